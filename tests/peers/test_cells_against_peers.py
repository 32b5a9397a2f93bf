"""Every cell type that a peer runs: voltage within 0.05 mV, first spikes within one step."""

import numpy as np
import pytest

pytestmark = pytest.mark.peers


def standard(name, **parameters):
    return lambda sim, **more: getattr(sim, name)(**parameters, **more)


def composed(neuron, response, fast, slow):
    def make(sim, **more):
        kind = getattr(sim, response)
        return sim.PointNeuron(getattr(sim, neuron)(**more), fast=kind(**fast), slow=kind(**slow))

    return make


FAST, SLOW = {"tau_syn": 2.0, "e_syn": 0.0}, {"tau_syn": 9.0, "e_syn": -80.0}
BOTH, NEST, BRIAN2 = ("nest", "brian2"), ("nest",), ("brian2",)
# The cell type, the weights onto its two receptors, a current that makes it fire, and the peers.
CELLS = {
    "IF_curr_exp": (standard("IF_curr_exp"), (0.8, -0.5), 1.3, BOTH),
    "IF_curr_alpha": (standard("IF_curr_alpha"), (2.0, -1.0), 1.3, BOTH),
    "IF_curr_delta": (standard("IF_curr_delta"), (3.0, -2.0), 1.3, BOTH),
    "IF_cond_exp": (standard("IF_cond_exp"), (0.015, 0.1), 1.3, BOTH),
    "IF_cond_alpha": (standard("IF_cond_alpha"), (0.05, 0.3), 1.3, BOTH),
    "IF_cond_exp_gsfa_grr": (standard("IF_cond_exp_gsfa_grr"), (0.015, 0.1), 2.0, BOTH),
    "IF_facets_hardware1": (standard("IF_facets_hardware1"), (0.002, 0.01), 0.6, NEST),
    "EIF_cond_exp": (standard("EIF_cond_exp_isfa_ista"), (0.008, 0.03), 1.0, BOTH),
    "EIF_cond_alpha": (standard("EIF_cond_alpha_isfa_ista"), (0.003, 0.01), 1.0, BOTH),
    "EIF_sharp": (standard("EIF_cond_exp_isfa_ista", delta_T=0.0), (0.008, 0.03), 1.0, NEST),
    "EIF_high_peak": (standard("EIF_cond_exp_isfa_ista", v_spike=0.0), (0.008, 0.03), 1.0, NEST),
    "HH_cond_exp": (standard("HH_cond_exp"), (0.02, 0.02), 0.3, BOTH),
    "Izhikevich": (standard("Izhikevich"), (3.0, -2.0), 0.01, BOTH),
    # With so sharp a threshold, the spikes no longer depend on the random numbers.
    "GIF_cond_exp": (standard("GIF_cond_exp", delta_v=1e-4), (0.015, 0.1), 2.5, NEST),
    "LIF_currents": (
        composed("LIF", "CurrExpPostSynapticResponse", {"tau_syn": 2.0}, {"tau_syn": 9.0}),
        (1.5, -0.3), 1.3, BOTH,
    ),
    "LIF_exp": (
        composed("LIF", "CondExpPostSynapticResponse", FAST, SLOW), (0.03, 0.03), 1.3, BRIAN2,
    ),
    "AdExp_alpha": (
        composed("AdExp", "CondAlphaPostSynapticResponse", FAST, SLOW), (0.005, 0.01), 1.0, BOTH,
    ),
    "AdExp_beta": (
        composed(
            "AdExp", "CondBetaPostSynapticResponse", {"tau_rise": 0.3, "tau_decay": 2.0},
            {"tau_rise": 2.0, "tau_decay": 9.0, "e_syn": -80.0},
        ),
        (0.01, 0.01), 1.0, NEST,
    ),
}  # fmt: skip


def respond(sim, name, dt, duration=60.0, **options):
    """Cell 0 gets synaptic input that stays below threshold, and cell 1 a step of current."""
    make, weights, current, _ = CELLS[name]
    sim.setup(dt, **options)
    cells = sim.Population(2, make(sim))
    trains = ([5.0, 11.0, 30.0, 30.5], [18.0, 33.0])
    for train, weight, receptor in zip(
        trains, weights, cells.celltype.receptor_types, strict=False
    ):
        sim.Projection(
            sim.Population(1, sim.SpikeSourceArray(spike_times=train)), cells,
            sim.FromListConnector([(0, 0)]), sim.StaticSynapse(weight=weight, delay=1.0),
            receptor_type=receptor,
        )  # fmt: skip
    cells[1:].inject(sim.DCSource(amplitude=current, start=2.0))
    cells.record(["v", "spikes"])
    sim.run(duration)
    data = cells.get_data().segments[0]
    assert len(data.spiketrains[0]) == 0
    return data.filter(name="v")[0].magnitude, data.spiketrains[1].magnitude


def run_by(peer):
    return [name for name, (*_, peers) in CELLS.items() if peer in peers]


@pytest.mark.parametrize("name", run_by("nest"))
@pytest.mark.parametrize(("dt", "precision"), [(0.1, "double"), (0.1, "single"), (0.5, "double")])
def test_voltage_and_first_spikes_against_nest(ideal, nest, name, dt, precision):
    v, spikes = respond(ideal, name, dt, precision=precision)
    expected_v, expected_spikes = respond(nest, name, dt)
    assert np.ptp(expected_v[:, 0]) > 2.0
    # At long steps, NEST's rule for Hodgkin-Huxley cells overlooks their brief spikes.
    assert len(expected_spikes) >= 2 or (name, dt) == ("HH_cond_exp", 0.5)
    assert len(spikes) == len(expected_spikes)
    np.testing.assert_allclose(v[:, 0], expected_v[:, 0], atol=0.05, rtol=0)
    np.testing.assert_allclose(spikes[:3], expected_spikes[:3], atol=1.001 * dt, rtol=0)


@pytest.mark.parametrize("name", run_by("brian2"))
def test_voltage_and_first_spike_against_brian2(ideal, brian2, name):
    """Brian2 takes Euler steps, so they are short here, and it differs from NEST in timing.

    It dates a spike to the beginning of its step, and lets input act one step later. Its
    refractory period also ends a step earlier, so later spikes drift.
    """
    dt = 0.01
    v, spikes = respond(ideal, name, dt, 40.0)
    expected_v, expected_spikes = respond(brian2, name, dt, 40.0)
    first, expected_first, steps = spikes[0], expected_spikes[0] + dt, 1
    if name == "HH_cond_exp":
        # Brian2 reports the rise of a spike, and NEST its peak. Euler steps lag on that rise.
        steps = 2
        first, expected_first = (np.argmax(x[:, 1] > -40.0) * dt for x in (v, expected_v))
    assert first == pytest.approx(expected_first, abs=1.001 * steps * dt)
    if name != "EIF_cond_alpha":  # to which pyNN.brian2 gives exponential conductances
        assert np.ptp(expected_v[:, 0]) > 2.0
        np.testing.assert_allclose(v[:-1, 0], expected_v[1:, 0], atol=0.05, rtol=0)


@pytest.mark.parametrize(
    "name", ["IF_cond_alpha", "IF_cond_exp_gsfa_grr", "EIF_cond_exp", "GIF_cond_exp", "Izhikevich"]
)
def test_every_recordable_variable_while_firing_against_nest(ideal, nest, name):
    def record(sim):
        make, weights, current, _ = CELLS[name]
        sim.setup()
        cell = sim.Population(1, make(sim, i_offset=current))
        source = sim.Population(1, sim.SpikeSourceArray(spike_times=[5.0, 20.0]))
        for weight, receptor in zip(weights, cell.celltype.receptor_types, strict=True):
            synapse = sim.StaticSynapse(weight=weight, delay=1.0)
            sim.Projection(source, cell, sim.AllToAllConnector(), synapse, receptor_type=receptor)
        cell.record(cell.celltype.recordable)
        sim.run(50.0)
        return {s.name: s.magnitude[1:] for s in cell.get_data().segments[0].analogsignals}

    ours, theirs = record(ideal), record(nest)
    assert ours.keys() == theirs.keys()
    for variable, expected in theirs.items():
        tolerance = 0.005 * np.ptp(expected)
        np.testing.assert_allclose(ours[variable], expected, atol=tolerance, err_msg=variable)


def test_escape_noise_gives_the_rate_and_irregularity_of_nest(ideal, nest):
    def intervals(sim):
        sim.setup()
        cells = sim.Population(100, sim.GIF_cond_exp(i_offset=3.0, delta_v=3.0, lambda0=20.0))
        cells.record("spikes")
        sim.run(1500.0)
        trains = cells.get_data().segments[0].spiketrains
        return np.concatenate([np.diff(train.magnitude) for train in trains])

    ours, theirs = intervals(ideal), intervals(nest)
    assert ours.mean() == pytest.approx(theirs.mean(), rel=0.02)
    assert ours.std() == pytest.approx(theirs.std(), rel=0.05)
