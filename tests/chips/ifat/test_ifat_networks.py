"""PyNN scripts on IFAT, against formulas and against `ideal`."""

import numpy as np
import pyNN.vlsi as sim
import pytest

ALL_TO_ALL = sim.AllToAllConnector()


def driven(chip, cell, synapse, rate=20.0, inhibition=None, **options):
    """The mean rate of cells with 50 Poisson inputs each, and their projection."""
    sim.setup(chip=chip, **options)
    cells = sim.Population(40, cell)
    noise = sim.Population(300, sim.SpikeSourcePoisson(rate=rate))
    connector = sim.FixedNumberPreConnector(50, rng=sim.NumpyRNG(1))
    projection = sim.Projection(noise, cells, connector, synapse)
    if inhibition:
        delay = sim.RandomDistribution("uniform", (1, 3), rng=sim.NumpyRNG(2))
        synapse = sim.StaticSynapse(weight=inhibition, delay=delay)
        sim.Projection(noise, cells, connector, synapse, receptor_type="inhibitory")
    cells.record("spikes")
    sim.run(1000)
    return cells.mean_spike_count(), projection


def one_input(cell, synapse, times=(1.0,), size=1, **options):
    sim.setup(chip="ifat", **options)
    cells = sim.Population(size, cell, label="cells")
    source = sim.Population(1, sim.SpikeSourceArray(spike_times=list(times)))
    cells.record(["v", "spikes"])
    return cells, sim.Projection(source, cells, ALL_TO_ALL, synapse, label="input")


def voltage(cells):
    return cells.get_data().segments[0].analogsignals[0].magnitude[:, 0]


def setting(name):
    return next(row.values[0] for row in sim.get_report().settings if row.name == name)


def static(weight):
    return sim.StaticSynapse(weight=weight, delay=1.0)


@pytest.mark.parametrize(
    ("cell", "weight", "rate", "inhibition"),
    [
        (sim.IF_cond_delta(), 0.02, 20, None),
        (sim.IF_cond_delta(), 0.1, 20, 0.2),
        (sim.IF_cond_exp(tau_refrac=5.0), 0.01, 20, 0.01),
        (sim.IF_cond_exp(), 0.0002, 600, None),
        (sim.IF_cond_alpha(), 0.03, 20, None),
        (sim.IF_curr_exp(), 0.2, 20, None),
        (sim.IF_curr_alpha(), 0.8, 20, None),
        (sim.IF_curr_delta(), 0.05, 400, None),
        (sim.IF_curr_delta(), 3.0, 20, -3.0),
    ],
)
@pytest.mark.parametrize(("effects", "tolerance"), [("all", 0.15), ("none", 0.05)])
def test_rates_follow_ideal(cell, weight, rate, inhibition, effects, tolerance):
    expected = driven("ideal", cell, static(weight), rate, inhibition)[0]
    # Each step is taken back a moment later, which a theory of independent inputs cannot know.
    tuning = "auto" if inhibition == -weight and effects == "all" else None
    found = driven("ifat", cell, static(weight), rate, inhibition, effects=effects, tuning=tuning)[
        0
    ]
    assert expected > 10
    assert found == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize("i_offset", [1.0, 3.0, 30.0])
@pytest.mark.parametrize("model", [sim.IF_curr_exp, sim.IF_cond_exp])
def test_a_steady_current_fires_at_the_leaky_integrators_rate(model, i_offset):
    period = 2 + 20 * np.log(20 * i_offset / (20 * i_offset - 15))
    found = driven("ifat", model(i_offset=i_offset, tau_refrac=2.0), static(0.0))[0]
    assert found == pytest.approx(1000 / period, rel=0.05)


def test_a_quantal_synapse_keeps_its_n_and_p_and_moves_v_by_its_weight():
    synapse = sim.QuantalSynapse(weight=0.1, n=3, e_rev=-80.0, delay=2.0)
    cells, projection = one_input(sim.IF_cond_delta(), synapse)
    sim.run(3)
    assert voltage(cells)[-2:] == pytest.approx([-65, -80 + 15 * 0.9**3], abs=0.25)
    projection.set(p=0.25)
    configuration = sim.get_configuration()
    assert (configuration["n"][0], configuration["p"][0]) == (3, 0.25)


def test_short_term_depression_follows_tsodyks_and_markram():
    synapse = sim.TsodyksMarkramSynapse(weight=2.0, U=0.5, tau_rec=100.0, delay=1.0)
    cells = one_input(sim.IF_curr_delta(tau_m=1e6), synapse, (1.0, 51.0), effects="none")[0]
    sim.run(60)
    second = 1 - 0.5 * np.exp(-0.5)
    assert voltage(cells)[[300, 600]] + 65 == pytest.approx([1, 1 + second], abs=0.01)


@pytest.mark.parametrize(
    "dependence", [sim.AdditiveWeightDependence, sim.MultiplicativeWeightDependence]
)
def test_stdp_learns_as_on_ideal(dependence):
    changes = []
    for chip in ("ideal", "ifat"):
        rule, bounds = sim.SpikePairRule(20.0, 20.0, 0.01, 0.02), dependence(w_min=0, w_max=0.01)
        synapse = sim.STDPMechanism(rule, bounds, weight=0.005, delay=1.0)
        projection = driven(chip, sim.IF_cond_exp(), synapse)[1]
        changes.append(np.array(projection.get("weight", "list", with_address=False)) - 0.005)
    assert changes[0].mean() < -5e-4
    assert changes[1].mean() == pytest.approx(changes[0].mean(), rel=0.12)


def test_a_spike_in_flight_keeps_its_weight_and_delay():
    synapse = sim.StaticSynapse(weight=0.1, delay=500.0)
    cells, projection = one_input(sim.IF_cond_delta(), synapse, effects="none")
    sim.run(5)
    projection.set(weight=0.0, delay=1.0)
    sim.run(496)
    assert voltage(cells)[-2:] == pytest.approx([-65, -58.5], abs=0.01)


def test_like_entries_for_whole_rows_become_broadcasts():
    cells = one_input(sim.IF_cond_delta(), static(0.5), size=120, calibration=None)[0]
    sim.Population(30, sim.IF_cond_delta())
    sim.run(3)
    assert list(sim.get_configuration()["target"]) == [0, 60]
    assert cells.mean_spike_count() == 1


@pytest.mark.parametrize(("effects", "slowdown"), [("all", 4), ("mismatch", 1)])
def test_a_high_load_slows_the_board_at_the_published_power(effects, slowdown):
    synapse = sim.QuantalSynapse(weight=0.02, n=100, e_rev=-70.0)
    options = {"effects": effects, "biases": {"leak_rate": 0}}
    one_input(sim.IF_cond_delta(), synapse, np.arange(100.0), 40, **options)[1].set_biases(q=2)
    sim.run(100)
    assert setting("slowdown") == pytest.approx(slowdown, rel=0.02)
    assert setting("power") == pytest.approx(645 * 4 / slowdown, rel=0.02)
    said = any("slower than real time" in row.message for row in sim.get_report().findings)
    assert said == (slowdown > 1)


def test_an_avalanche_is_an_error_but_a_hard_driven_chain_is_not():
    cells = one_input(sim.IF_cond_delta(), static(0.5), np.arange(0, 100, 0.2), 100)[0]
    sim.Projection(cells, sim.Population(100, sim.IF_cond_delta()), ALL_TO_ALL, static(0.1))
    sim.run(100)
    assert cells.mean_spike_count() > 490
    cells = one_input(sim.IF_cond_delta(), static(0.5), size=100)[0]
    sim.Projection(cells, cells, ALL_TO_ALL, sim.StaticSynapse(weight=0.1))
    with pytest.raises(sim.EmulationError, match="avalanche"):
        sim.run(1e6)


def test_compensation_takes_mismatch_out_of_the_leak():
    spreads = []
    for compensate in (False, True):
        one_input(sim.IF_cond_delta(), static(0.0), size=200, compensate=compensate)
        sim.run(1)
        tau = next(row for row in sim.get_report().comparisons if row.parameter == "tau_m")
        spreads.append(tau.actual.std() / 20)
    assert spreads[0] == pytest.approx(0.03, abs=0.006)
    assert spreads[1] < 0.005


def test_pins_and_biases_reach_the_registers():
    cells, projection = one_input(sim.IF_cond_delta(), static(0.1), size=2)
    cells.pin(chip=1, neurons=[7, 3])
    cells.set_biases(V_thresh=0.6, V_reset=0.4, leak_rate=100)
    projection.set_biases(q=3, n=2, E=2.5)
    sim.run(1)
    found = sim.get_configuration()
    assert list(found["neuron"]) == [2407, 2403]
    assert (found["V_thresh"][1], found["V_reset"][1], found["leak_rate"][0]) == (0.6, 0.4, 100)
    assert [found[name][0] for name in "qnpe"] == [3, 2, 1, 128]


def test_auto_takes_ifat_for_more_inputs_than_spikey_has():
    sim.setup(chip="auto")
    sources = sim.Population(300, sim.SpikeSourcePoisson())
    sim.Projection(sources, sim.Population(1, sim.IF_cond_exp()), ALL_TO_ALL, static(0.001))
    sim.run(1)
    assert sim.get_configuration().chip == "ifat"


@pytest.mark.parametrize(
    ("synapse", "biases", "message"),
    [
        (
            sim.QuantalSynapse(weight=0.1, e_rev=2000.0),
            {},
            "2000 mV, which is beyond IFAT's supply",
        ),
        (sim.QuantalSynapse(weight=0.1, n=300), {}, "n = 300"),
        (sim.StaticSynapse(weight=0.1), {"E": 5.5}, "E to 5.5"),
        (sim.StaticSynapse(weight=0.1), {"p": 1.5}, "p to 1.5"),
        (sim.StaticSynapse(weight=0.1), {"Q": 1}, "Did you mean 'q'"),
        (sim.TsodyksMarkramSynapse(weight=0.1), {"q": 1}, "is plastic"),
    ],
)
def test_a_refusal_names_the_projection(synapse, biases, message):
    one_input(sim.IF_cond_delta(), synapse)[1].set_biases(**biases)
    with pytest.raises(sim.MappingError, match=f"projection 'input'.*{message}"):
        sim.run(1)


def test_a_full_table_names_the_projection():
    sim.setup(chip="ifat")
    cells = sim.Population(2049, sim.IF_cond_delta())
    sim.Projection(cells, cells, ALL_TO_ALL, static(0.01), label="dense")
    with pytest.raises(sim.MappingError, match=r"projection 'dense'.*4,198,401.*4,194,304"):
        sim.run(1)


def test_a_second_board_is_virtual():
    sim.setup(chip="ifat", strict=True)
    sim.Population(9601, sim.IF_cond_delta())
    with pytest.raises(sim.MappingError, match="5 chips, and a board has 4"):
        sim.run(1)


def test_a_neuron_with_many_kinds_of_entry_gets_each_one():
    weights = np.linspace(0.01, 0.03, 12)
    sim.setup(chip="ifat", effects="none")
    cell = sim.Population(1, sim.IF_cond_delta(tau_m=1e6))
    sources = sim.Population(12, sim.SpikeSourceArray(spike_times=[[k + 1.0] for k in range(12)]))
    sim.Projection(sources, cell, ALL_TO_ALL, static(weights[:, None]))
    cell.record("v")
    sim.run(14)
    assert voltage(cell)[25::10] == pytest.approx(-65 * np.cumprod(1 - weights), abs=0.01)
