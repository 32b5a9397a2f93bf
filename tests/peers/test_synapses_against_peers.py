"""Every synapse type that a peer runs: voltage within 0.05 mV, learned weights within 1%."""

import numpy as np
import pytest

pytestmark = pytest.mark.peers

TRAIN = [10.0, 20.0, 23.0, 60.0, 61.0, 140.0]


def voltages(sim, synapse, size=1, cell="IF_cond_exp", receptor="excitatory", train=TRAIN):
    sim.setup()
    source = sim.Population(1, sim.SpikeSourceArray(spike_times=train))
    cells = sim.Population(size, getattr(sim, cell)(v_thresh=50.0, tau_syn_I=12.0))
    projection = sim.Projection(
        source, cells, sim.AllToAllConnector(), synapse(sim), receptor_type=receptor
    )
    if sim.name == "nest" and isinstance(projection.synapse_type, sim.MultiQuantalSynapse):
        # NEST does not start from n and U, and rejects the float that `initialize` makes of `a`.
        projection.nest_connections.set(a=5, u=0.3)
    cells.record("v")
    sim.run(160.0)
    return cells.get_data().segments[0].analogsignals[0].magnitude


@pytest.mark.parametrize("receptor", ["excitatory", "inhibitory"])
@pytest.mark.parametrize(("use", "tau_rec", "tau_facil"), [(0.5, 200.0, 0.0), (0.1, 30.0, 500.0)])
def test_tsodyks_markram_against_nest(ideal, nest, use, tau_rec, tau_facil, receptor):
    def synapse(sim):
        return sim.TsodyksMarkramSynapse(
            weight=0.3, delay=1.5, U=use, tau_rec=tau_rec, tau_facil=tau_facil
        )

    expected = voltages(nest, synapse, receptor=receptor)
    assert np.ptp(expected) > 2.0
    np.testing.assert_allclose(voltages(ideal, synapse, receptor=receptor), expected, atol=0.05)


def test_off_grid_spikes_and_delays_against_nest(ideal, nest):
    def respond(sim):
        sim.setup()
        source = sim.Population(1, sim.SpikeSourceArray(spike_times=[2.01, 7.05, 12.09]))
        cells = sim.Population(3, sim.IF_curr_delta())
        rows = [(0, cell, 2.0, delay) for cell, delay in enumerate([0.32, 0.37, 1.25])]
        sim.Projection(source, cells, sim.FromListConnector(rows), receptor_type="excitatory")
        cells.record("v")
        sim.run(20.0)
        return cells.get_data().segments[0].analogsignals[0].magnitude

    np.testing.assert_allclose(respond(ideal), respond(nest), atol=0.05)


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        ("SimpleStochasticSynapse", {"p": 0.3}),
        ("MultiQuantalSynapse", {"n": 5, "U": 0.3, "tau_rec": 80.0, "tau_facil": 50.0}),
    ],
)
def test_stochastic_synapses_against_nest(ideal, nest, model, parameters):
    def synapse(sim):
        return getattr(sim, model)(weight=0.2, delay=1.0, **parameters)

    ours, theirs = (voltages(sim, synapse, 2000, "IF_curr_exp") for sim in (ideal, nest))
    assert np.ptp(theirs.mean(axis=1)) > 0.4
    np.testing.assert_allclose(ours.mean(axis=1), theirs.mean(axis=1), atol=0.05)
    np.testing.assert_allclose(ours.std(axis=1), theirs.std(axis=1), atol=0.05)


def learn(sim, dependence, fraction, w_min, dt):
    sim.setup(dt)
    rng = np.random.default_rng(2)
    trains = [np.sort(rng.choice(np.arange(5.0, 390.0, 0.7), 20, replace=False)) for _ in range(4)]
    # In mid-step: through rounding errors, pyNN.nest delays some spikes that are on the grid.
    sources = sim.Population(4, sim.SpikeSourceArray(spike_times=[t - dt / 2 for t in trains]))
    # A teacher sets when the cells fire.
    lessons = [np.arange(5.0, 395.0, 0.7 * n) + 0.3 - dt / 2 for n in (17, 29, 53)]
    teacher = sim.Population(3, sim.SpikeSourceArray(spike_times=lessons))
    cells = sim.Population(3, sim.IF_curr_exp(tau_syn_E=0.1, tau_refrac=2.0))
    strong = sim.StaticSynapse(weight=2000.0, delay=0.1)
    sim.Projection(teacher, cells, sim.OneToOneConnector(), strong)
    synapse = sim.STDPMechanism(
        sim.SpikePairRule(tau_plus=15.0, tau_minus=25.0, A_plus=0.03, A_minus=0.025),
        getattr(sim, dependence)(w_min=w_min, w_max=0.02),
        dendritic_delay_fraction=fraction, weight=0.01, delay=1.5,
    )  # fmt: skip
    projection = sim.Projection(sources, cells, sim.AllToAllConnector(), synapse)
    sim.run(400.0)
    return projection.get("weight", format="array")


@pytest.mark.parametrize(
    "dependence",
    [
        "AdditiveWeightDependence",
        "MultiplicativeWeightDependence",
        "AdditivePotentiationMultiplicativeDepression",
        "GutigWeightDependence",
    ],
)
def test_stdp_against_nest(ideal, nest, dependence):
    ours, theirs = (learn(sim, dependence, 1.0, 0.0, 0.1) for sim in (ideal, nest))
    assert abs(theirs / 0.01 - 1).max() > 0.1
    np.testing.assert_allclose(ours, theirs, rtol=0.01)


def test_additive_stdp_with_axonal_delays_against_brian2(ideal, brian2):
    """pyNN.brian2 applies the additive rule whichever dependence it is given."""
    ours, theirs = (
        learn(sim, "AdditiveWeightDependence", 0, 0.004, 0.02) for sim in (ideal, brian2)
    )
    assert abs(theirs / 0.01 - 1).max() > 0.1
    np.testing.assert_allclose(ours, theirs, rtol=0.01)
