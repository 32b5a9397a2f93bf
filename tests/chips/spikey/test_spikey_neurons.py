"""Neurons and single synapses on Spikey, against the equations of PyNN's models."""

import re

import numpy as np
import pyNN.vlsi as sim
import pytest

CELL = {"cm": 0.5, "tau_m": 15.0, "v_rest": -65.0, "v_reset": -70.0, "v_thresh": -50.0}


def trace(cells, name="v"):
    return np.asarray(cells.get_data().segments[-1].filter(name=name)[0])


def actual(parameter):
    return next(c.actual for c in sim.get_report().comparisons if c.parameter == parameter)


def kinds(unmet_only=False):
    return {f.kind for f in sim.get_report().findings if f.unmet or not unmet_only}


def voltage_codes():
    return np.column_stack([sim.get_configuration()[name] for name in ("El", "Er", "Vt")])


def one_psp(cell, weight, receptor="excitatory", **options):
    sim.setup(chip="spikey", **options)
    source = sim.Population(1, sim.SpikeSourceArray(spike_times=[10.0]))
    cells = sim.Population(1, cell)
    synapse = sim.StaticSynapse(weight=weight, delay=4.0)
    sim.Projection(source, cells, sim.AllToAllConnector(), synapse, receptor_type=receptor)
    cells.record(["v", "gsyn_exc", "gsyn_inh"])
    sim.run(400)
    return cells


@pytest.mark.parametrize(("effects", "tolerance"), [("none", 0.01), ("all", 0.04)])
def test_a_current_gives_the_rate_of_the_model(effects, tolerance):
    sim.setup(chip="spikey", effects=effects)
    cells = sim.Population(20, sim.IF_cond_exp(i_offset=1.0, tau_refrac=4.0, **CELL))
    cells.record("spikes")
    sim.run(3000)
    period = 4 + 15 * np.log((30 + 5) / (30 - 15))
    assert cells.mean_spike_count() == pytest.approx(3000 / period, rel=tolerance)


@pytest.mark.parametrize("tau", [1.0, 2.7, 5.0, 12.0, 30.0])
@pytest.mark.parametrize(
    ("receptor", "name"), [("excitatory", "gsyn_exc"), ("inhibitory", "gsyn_inh")]
)
def test_a_conductance_decays_as_asked(tau, receptor, name):
    cell = sim.IF_cond_exp(tau_syn_E=tau, tau_syn_I=tau, **CELL)
    g = trace(one_psp(cell, 0.004, receptor, effects="none"), name)[:, 0]
    time = 0.1 * np.arange(len(g)) - 14
    expected = np.where(time > 0.05, 0.004 * np.exp(-np.abs(time) / tau), 0)
    assert np.abs(g - expected).max() < 0.01 * 0.004


def test_the_latency_replaces_the_delay():
    g = trace(one_psp(sim.IF_cond_exp(), 0.004, effects=["delays"]), "gsyn_exc")[:, 0]
    assert 0.1 * np.argmax(g > 1e-6) == pytest.approx(10 + 1.1 + 0.1)
    assert "delayed" in kinds(unmet_only=True)


@pytest.mark.parametrize(
    ("cell", "area"),
    [
        (sim.IF_cond_exp(tau_syn_E=0.3, **CELL), 0.3),  # faster than any input line
        (sim.IF_cond_exp(tau_syn_E=40.0, **CELL), 40.0),  # slower than any driver
        (sim.IF_cond_exp(tau_syn_E=5.0, e_rev_E=400.0, **CELL), 5.0),  # beyond the voltage range
        (sim.IF_cond_alpha(tau_syn_E=2.0, **CELL), 2 * np.e),
    ],
)
def test_a_synapse_keeps_its_charge_where_the_circuit_differs(cell, area):
    weight = 0.015 / max(area * (cell.parameter_space["e_rev_E"].base_value + 57) / 100, 1)
    g = trace(one_psp(cell, weight, effects=["ranges"]), "gsyn_exc")[:, 0]
    force = cell.parameter_space["e_rev_E"].base_value + 57
    charge = 0.1 * g.sum() * (actual("e_rev_E").item() + 57)
    assert charge == pytest.approx(weight * area * force, rel=0.05)
    subjects = {
        f.subject[:10] for f in sim.get_report().findings if f.kind in ("clipped", "approximated")
    }
    assert "projection" in subjects


def test_a_decay_beyond_the_drivers_is_clipped_and_reported():
    one_psp(sim.IF_cond_exp(tau_syn_E=40.0, **CELL), 0.015)
    assert actual("tau_syn") < 20
    assert "clipped" in kinds(unmet_only=True)


def test_a_membrane_that_is_too_fast_is_clipped_and_reported():
    sim.setup(chip="spikey")
    sim.Population(5, sim.IF_cond_exp(tau_m=0.5))
    assert actual("tau_m").min() > 1
    assert "clipped" in kinds(unmet_only=True)


def test_a_threshold_out_of_reach_silences_the_cell():
    cells = one_psp(sim.IF_cond_exp(v_thresh=np.inf, cm=0.2), 0.04, effects=["ranges"])
    v = trace(cells)[:, 0]
    assert v.max() > -45
    assert np.diff(v).min() > -1


@pytest.mark.parametrize(("sets", "shared"), [(4, False), (5, True)])
def test_a_chip_has_four_sets_of_voltages(sets, shared):
    sim.setup(chip="spikey", effects=["sharing"])
    rests = -70.0 + 3 * (np.arange(10 * sets) % sets)
    sim.Population(len(rests), sim.IF_cond_exp(v_rest=rests))
    assert np.allclose(actual("v_rest"), rests) != shared
    assert len(np.unique(voltage_codes(), axis=0)) <= 4
    assert ("shared" in kinds(unmet_only=True)) == shared


def test_a_current_step_moves_the_membrane_without_a_jump():
    sim.setup(chip="spikey", effects="none")
    cells = sim.Population(1, sim.IF_cond_exp(**CELL))
    sim.DCSource(amplitude=0.3, start=20, stop=200).inject_into(cells)
    cells.record("v")
    sim.run(100)
    time = np.maximum(0.1 * np.arange(1001) - 20, 0)
    assert trace(cells)[:, 0] == pytest.approx(-65 + 9 * -np.expm1(-time / 15), abs=0.1)


def test_biases_set_by_hand_reach_the_registers():
    sim.setup(chip="spikey", effects=["quantization"], biases={"icb": 0.2})
    source, cells = (
        sim.Population(1, sim.SpikeSourceArray()),
        sim.Population(3, sim.IF_facets_hardware1()),
    )
    cells.set_biases(iLeak=0.5, Ex=1.58)
    synapse = sim.StaticSynapse(weight=0.007)
    sim.Projection(source, cells, sim.AllToAllConnector(), synapse).set_biases(
        drviout=1.5, drvifall=0.8
    )
    configuration = sim.get_configuration()
    for name, value in {
        "icb": 0.2,
        "iLeak": 0.5,
        "Ex": 1.58,
        "drviout": 1.5,
        "drvifall": 0.8,
    }.items():
        assert configuration[name] * 2.5 / 1024 == pytest.approx(value, abs=0.0013)
    assert (configuration["weight"] == 7).all()
    assert actual("e_rev_E") == pytest.approx(-35, abs=0.3)


@pytest.mark.parametrize(
    ("biases", "words"), [({"ileak": 1}, "iLeak"), ({"iLeak": 3}, "0 to 2.5 uA")]
)
def test_impossible_biases_are_refused(biases, words):
    sim.setup(chip="spikey")
    sim.Population(1, sim.IF_cond_exp()).set_biases(**biases)
    with pytest.raises(sim.MappingError, match=words):
        sim.run(1)


def test_weights_keep_their_mean_and_use_all_levels():
    sim.setup(chip="spikey", effects=["quantization", "ranges"])
    sources, cells = (
        sim.Population(30, sim.SpikeSourceArray()),
        sim.Population(150, sim.IF_cond_exp()),
    )
    weights = np.where(np.arange(150) == 0, 0.03, 0.0005) * np.ones((30, 1))  # a quarter step
    sim.Projection(sources, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=weights))
    assert set(sim.get_configuration()["weight"]) <= {0, 1, 14, 15}
    assert actual("weight").mean() == pytest.approx(weights.mean(), rel=0.05)


@pytest.mark.parametrize(
    ("sources", "rate", "lost"), [(1, 20_000, 0.5), (8, 3000, 0), (8, 7500, 0.5)]
)
def test_input_beyond_the_links_is_dropped_and_counted(sources, rate, lost):
    sim.setup(chip="spikey", effects=["bandwidth"])
    inputs = sim.Population(sources, sim.SpikeSourcePoisson(rate=rate))
    cell = sim.Population(1, sim.IF_cond_exp())
    sim.Projection(inputs, cell, sim.AllToAllConnector(), sim.StaticSynapse(weight=1e-5))
    sim.run(1000)
    text = " ".join(f.message for f in sim.get_report().findings).replace(",", "")
    counts = re.search(r"(\d+) of (\d+) input events were lost", text)
    assert (int(counts[1]) / int(counts[2]) if counts else 0) == pytest.approx(lost, abs=0.03)


@pytest.mark.parametrize(("chip", "ceiling"), [("spikey", 30_000), ("spikey-2010", 300 * 300 / 3)])
def test_the_readout_has_a_ceiling(chip, ceiling):
    sim.setup(chip=chip, effects=["bandwidth"])
    cells = sim.Population(300, sim.IF_cond_exp(i_offset=6.0))
    cells.record("spikes")
    sim.run(1500)
    early = cells.mean_spike_count()
    sim.run(1000)
    assert 300 * (cells.mean_spike_count() - early) == pytest.approx(ceiling, rel=0.02)
    assert "dropped" in kinds(unmet_only=True)


def test_the_prototypes_excitation_halves_under_load():
    def mean_conductance(effects):
        sim.setup(chip="spikey-2010", effects=effects, calibration=None)
        inputs = sim.Population(50, sim.SpikeSourcePoisson(rate=1000))
        cell = sim.Population(1, sim.IF_facets_hardware1())
        sim.Projection(inputs, cell, sim.AllToAllConnector(), sim.StaticSynapse(weight=1e-5))
        cell.record("gsyn_exc")
        sim.run(600)
        return trace(cell, "gsyn_exc")[4000:].mean()

    assert mean_conductance(["faults"]) / mean_conductance("none") == pytest.approx(0.5, abs=0.02)
