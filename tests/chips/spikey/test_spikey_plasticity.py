"""Short-term plasticity against its equations, and STDP against formulas and NEST."""

import re

import numpy as np
import pyNN.vlsi as sim
import pytest

from pyNN_vlsi.chips.spikey import SPIKEY

TRAIN = np.array([10.0, 60, 110, 160, 210, 260, 700])
WITHOUT_MISMATCH = ["quantization", "sharing", "delays"]
LATENCY = 1.1  # ms
STEP = 1e-5  # uS: too little to move a membrane


def efficacies(synapse, effects):
    """The jump of the conductance at each spike of TRAIN, over the weight."""
    sim.setup(chip="spikey", effects=effects)
    source = sim.Population(1, sim.SpikeSourceArray(spike_times=TRAIN))
    cell = sim.Population(1, sim.IF_cond_exp(tau_syn_E=3.0))
    sim.Projection(source, cell, sim.AllToAllConnector(), synapse)
    cell.record("gsyn_exc")
    sim.run(750)
    g = np.asarray(cell.get_data().segments[0].analogsignals[0])[:, 0]
    return np.array([g[int(10 * time) :][:100].max() for time in TRAIN]) / (0.01 * np.exp(-0.1 / 3))


@pytest.mark.parametrize(("mode", "step"), [("depression", 0.11), ("facilitation", 0.27)])
def test_the_native_synapse_follows_equation_1_of_bill_et_al(mode, step):
    synapse = sim.SpikeySTPSynapse(
        weight=0.01, mode=mode, strength=0.78, bias=0.83, step=step, tau=480
    )
    active = [0.0]
    for interval in np.diff(TRAIN):
        active.append((active[-1] + step * (1 - active[-1])) * np.exp(-interval / 480))
    change = np.array(active) - 0.83 if mode == "facilitation" else -np.array(active)
    assert efficacies(synapse, "none") == pytest.approx(1 + 0.78 * change, rel=0.01)


@pytest.mark.parametrize(
    ("use", "recovery", "facilitation", "tolerance"),
    [(0.5, 100, 0, 0.05), (0.25, 700, 0, 0.05), (0.1, 1, 300, 0.2), (0.3, 0, 0, 0.05)],
)
def test_tsodyks_markram_is_fitted_and_its_misfit_reported(use, recovery, facilitation, tolerance):
    u, x, expected = 0.0, 1.0, []
    for interval in np.diff(TRAIN, append=1000):
        u += use * (1 - u)
        expected.append(u * x)
        x = 1 - (1 - x * (1 - u)) * np.exp(-interval / max(recovery, 1e-9))
        u *= np.exp(-interval / max(facilitation, 1e-9))
    synapse = sim.TsodyksMarkramSynapse(
        weight=0.01, U=use, tau_rec=recovery, tau_facil=facilitation
    )
    assert efficacies(synapse, ["sharing"]) == pytest.approx(expected, rel=tolerance)
    assert any("misses the model's by" in f.message for f in sim.get_report().findings)


def steady_state(use, recovery, facilitation, period):
    u = use / (1 - (1 - use) * np.exp(-period / max(facilitation, 1e-9)))
    rests = np.exp(-period / recovery)
    return u * (1 - rests) / (1 - (1 - u) * rests)


@pytest.mark.parametrize("model", [(0.5, 100, 0), (0.25, 300, 0), (0.2, 10, 100), (0.1, 1, 300)])
def test_on_a_die_the_steady_efficacy_is_the_models_or_as_far_off_as_reported(model):
    periods, parameters = (
        np.array([100, 50, 20]),
        dict(zip(("U", "tau_rec", "tau_facil"), model, strict=True)),
    )
    times = np.concatenate([2000 * k + np.arange(1, 2000, gap) for k, gap in enumerate(periods)])
    sim.setup(chip="spikey", die=1)
    sources = sim.Population(64, sim.SpikeSourceArray(spike_times=times))
    cells = sim.Population(64, sim.IF_cond_exp(tau_syn_E=2.0, v_thresh=-20.0))
    synapse = sim.TsodyksMarkramSynapse(weight=0.1, **parameters)
    sim.Projection(sources, cells, sim.OneToOneConnector(), synapse)
    cells.record("gsyn_exc")
    sim.run(6000)
    g = np.asarray(cells.get_data().segments[0].analogsignals[0])[1:].reshape(3, -1, 64)
    efficacy = np.median(g[:, 10_000:].mean(axis=1), axis=1) * periods / (0.1 * 2.0)
    error = efficacy / steady_state(*model, periods) - 1
    (message,) = (f.message for f in sim.get_report().findings if "steady efficacy" in f.message)
    reported = np.array(re.findall(r"([+-]\d+)% at", message), float) / 100
    assert error == pytest.approx(reported, abs=0.15)
    assert np.abs(error).max() < 0.25 or model[2] == 300  # a driver facilitates twofold at most


def test_the_bench_finds_each_drivers_strength_and_time():
    known = sim.get_calibration("spikey", 0)
    strength, _, step, time = SPIKEY.stages.make_die(0, frozenset(sim.EFFECTS))["stp"].T
    error = np.log(known["stp"][:, [0, 3]] / np.column_stack([strength, step * time]))
    assert np.sqrt(np.mean(error[~known.unusable["drivers"]] ** 2)) < 0.2 * np.log(strength).std()


def test_projections_that_share_the_biases_are_told():
    sim.setup(chip="spikey", calibration=None)
    cells = sim.Population(1, sim.IF_cond_exp())
    for recovery in 100.0, 500.0:
        synapse = sim.TsodyksMarkramSynapse(weight=0.05, tau_rec=recovery)
        sim.Projection(
            sim.Population(100, sim.SpikeSourceArray()), cells, sim.AllToAllConnector(), synapse
        )
    assert sum("share Vstdf" in f.message for f in sim.get_report().findings) == 2


def learner(trains, forced, dependence=sim.AdditiveWeightDependence, amplitude=0.01, start=7):
    """Plastic synapses onto cells that a teacher makes fire about 2 ms after `forced`."""
    sim.setup(chip="spikey", effects=WITHOUT_MISMATCH)
    sources = sim.Population(len(trains), sim.SpikeSourceArray(spike_times=trains))
    teachers = sim.Population(len(forced), sim.SpikeSourceArray(spike_times=forced))
    cell = sim.IF_cond_exp(cm=0.2, tau_m=5.0, tau_syn_E=1.2, tau_refrac=5.0, v_thresh=-60.0)
    cells = sim.Population(len(forced), cell)
    sim.Projection(teachers, cells, sim.OneToOneConnector(), sim.StaticSynapse(weight=0.04))
    mechanism = sim.STDPMechanism(
        timing_dependence=sim.SpikePairRule(2.5, 2.5, amplitude, amplitude),
        weight_dependence=dependence(w_min=0.0, w_max=15 * STEP),
        weight=start * STEP,
    )
    cells.record("spikes")
    return cells, sim.Projection(sources, cells, sim.AllToAllConnector(), mechanism)


def levels(projection):
    return (projection.get("weight", format="array") / STEP).round(6)


@pytest.mark.parametrize("lead", [2.0, -3.0, 20.0])
def test_pairs_move_a_weight_as_the_additive_rule_would(lead):
    forced = 50.0 * np.arange(1, 101)
    cells, projection = learner([forced - lead], [forced])
    sim.run(5100)
    lag = np.asarray(cells.get_data().segments[0].spiketrains[0]) - (forced - lead + LATENCY)
    change = 15 * 0.01 * (np.sign(lag) * np.exp(-np.abs(lag) / 2.5)).sum()
    assert abs(change) > 3 or lead == 20
    assert levels(projection).item() == pytest.approx(7 + change, abs=1)
    assert any("nearest neighbours" in f.message for f in sim.get_report().findings)


def test_learned_weights_stay_until_they_are_set():
    forced = 50.0 * np.arange(1, 61)
    cells, projection = learner([forced - 1], [forced])
    sim.run(3100)
    learned = levels(projection)
    assert learned > 9
    sim.reset()
    cells.set(v_rest=-66.0)
    sim.run(1)
    assert levels(projection) == learned
    sim.run(3100)
    projection.set(weight=learned * STEP)
    sim.run(1)
    assert levels(projection) == learned


@pytest.mark.peers
@pytest.mark.parametrize(
    "dependence", [sim.AdditiveWeightDependence, sim.MultiplicativeWeightDependence]
)
def test_stdp_gives_the_weights_of_nests_hardware_synapse(dependence):
    nest = pytest.importorskip("nest")
    random, grid, end = np.random.default_rng(0), np.arange(100, 200_000) / 10, 20_006.0
    # NEST evaluates a synapse only at a presynaptic spike, so each train starts and ends with one.
    trains = [np.r_[1.0, grid[random.random(len(grid)) < 0.004], end - 3] for _ in range(8)]
    forced = [grid[random.random(len(grid)) < 0.003] for _ in range(4)]
    cells, projection = learner(trains, forced, dependence, amplitude=0.04)
    sim.run(end)
    ours, registers = levels(projection), sim.get_configuration()
    fired = [np.asarray(train) for train in cells.get_data().segments[0].spiketrains]
    rows = registers["driver_index"][registers["stdp_rule"] >= 0]

    def parrots(times):
        spikes = [{"spike_times": (train - 0.1).round(1)} for train in times]
        neurons = nest.Create("parrot_neuron", len(times))
        nest.Connect(
            nest.Create("spike_generator", len(times), spikes),
            neurons,
            "one_to_one",
            {"delay": 0.1},
        )
        return neurons

    nest.ResetKernel()
    # NEST adds its delay to the postsynaptic spikes; the chip's latency delays the others.
    pre, post = parrots([t + LATENCY for t in trains]), parrots([t - 0.1 for t in fired])
    model = "stdp_facetshw_synapse_hom"
    shared = {
        "tau_plus": 2.5, "tau_minus_stdp": 2.5, "Wmax": 15.0, "driver_readout_time": 15.0,
        "synapses_per_driver": 1, "no_synapses": int(np.ptp(rows)) + 1,
        "lookuptable_0": registers["stdp_causal"][0].astype(int).tolist(),
        "lookuptable_1": registers["stdp_acausal"][0].astype(int).tolist(),
        "configbit_0": [0, 0, 1, 1], "configbit_1": [1, 1, 0, 0],  # compare the difference
        "a_thresh_th": float(registers["stdp_threshold"][0]), "a_thresh_tl": 0.0,
    }  # fmt: skip
    nest.SetDefaults(model, shared)
    nest.Connect(
        pre,
        post,
        syn_spec={"synapse_model": model, "weight": 7.0, "delay": 0.1, "receptor_type": 1},
    )
    for source, row in zip(pre, rows - rows.min(), strict=True):
        nest.GetConnections(source).set(init_flag=True, next_readout_time=15.0 * row)
    nest.Simulate(end + 1)
    theirs = [[nest.GetConnections(i, j).weight for j in post] for i in pre]
    assert len(np.unique(ours)) > 4
    assert ours == pytest.approx(np.array(theirs))
