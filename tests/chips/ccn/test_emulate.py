import numpy as np
import pyNN.vlsi as sim
import pytest
from scipy.integrate import quad, solve_ivp

from pyNN_vlsi.chips.ccn import registers, spec
from pyNN_vlsi.chips.configuration import Conditions

# The paper's constants and pyNCS's geometry, written out to check those in `spec` too.
U_T, C = 0.0256, 1.06e-12


def n_fet(volts):
    return 5.6e-14 * np.exp(0.76 * volts / U_T)


def p_fet(volts, rail=3.3):
    return 4.0e-16 * np.exp(0.69 * (rail - volts) / U_T)


def bench(biases, timestep=0.1, circuit=None, effects="none"):
    """A whole nominal chip; address 128 reaches one synapse circuit of neuron 0."""
    contents = registers.whole_chip(spec.SMALL, biases)
    if circuit is not None:
        route = (128, 0, circuit, 1.0, 0)
        contents |= {name: np.array([v]) for name, v in zip(registers.ROUTES, route, strict=True)}
    conditions = Conditions(timestep)
    rig = sim.get_bench("ccn", effects=effects)
    rig.load(sim.Configuration("ccn", contents, (), conditions))
    return rig


def events(times):
    return sim.Events(np.full(len(times), 128, np.int32), np.asarray(times, float))


@pytest.mark.parametrize(("timestep", "tolerance"), [(0.01, 0.004), (0.1, 0.004), (1.0, 0.015)])
@pytest.mark.parametrize(
    ("pinj", "nlk", "nrf"), [(2.86, 0, 0.5), (2.8, 0.18, 0.5), (2.75, 0.1, 0.2)]
)
def test_intervals_are_those_of_equation_2_1(timestep, tolerance, pinj, nlk, nrf):
    injection, leak = 0.22 * p_fet(pinj), 2.35 * n_fet(nlk) + 0.8 * C

    def slowness(v):
        feedback = spec.FEEDBACK_ASPECT * 4.0e-16 * np.exp(0.69 * (v - 0.75) / U_T)
        return C / (injection + leak * np.expm1(-v / U_T) + feedback)

    expected = quad(slowness, 0, 2.5, points=[0.1, 1.1])[0] + spec.REFRACTORY_CHARGE / n_fet(nrf)
    spikes = bench({"pinj": pinj, "nlk": nlk, "nrf": nrf}, timestep).run(1500.0).spikes
    interval = np.diff(spikes.time[spikes.address == 0]).mean()
    assert interval == pytest.approx(1000 * expected, rel=tolerance)


def test_a_weak_injection_settles_in_the_ohmic_region():
    injection, leak = 0.22 * p_fet(2.83), 2.35 * n_fet(0.19) + 0.8 * C
    v = bench({"pinj": 2.83, "nlk": 0.19}).run(200.0, probe=0).samples[0]
    assert v[-1, 0] == pytest.approx(-U_T * np.log1p(-injection / leak), rel=0.02)


def test_inhibition_stops_at_the_floor():
    rig = bench({"pinj": 2.8, "psynaerinhw": 2.45, "psynlocinhth": 0.1}, circuit=spec.EVENT_INH_0)
    v = rig.run(60.0, events([10.0]), probe=0).samples[0]
    assert v[99, 0] > 0.4
    assert v[-1, 0] == v.min() == 0


@pytest.mark.parametrize("rate", [5.0, 40.0, 400.0])
def test_a_synapse_follows_equation_b_1_through_its_onset(rate):
    weight, tau, gain = 0.38, 3.08, 3.0
    i_tau, i_gain, dark = 1.044 * p_fet(tau), 2.205 * p_fet(gain, 3.2), 2.205 * 4.0e-16
    i_weight = 1.243 * n_fet(0.89 * weight)
    time_constant = 0.326e-12 * U_T / (0.69 * i_tau)
    pulse = spec.PULSE_EVENT_0 * n_fet(0.4) / n_fet(0.22)
    current, charge, period = dark, 0.0, 1 / rate

    def growth(_, log_current):
        return i_weight / i_tau / time_constant / (1 + np.exp(log_current) / i_gain)

    times = np.arange(0, 0.4 - 1e-9, period)
    for _ in times:
        excess = np.exp(solve_ivp(growth, (0, pulse), [np.log(current)], rtol=1e-9).y[0, -1]) - dark
        charge += excess * time_constant * -np.expm1(-period / time_constant)
        current = dark + excess * np.exp(-period / time_constant)

    # A high threshold keeps the cell from firing; the injection holds it clear of the floor.
    biases = {"nsynstdw0": weight, "psynstdtau": tau, "nsynstdth": gain, "nsf": 3.3, "pinj": 2.9}
    fed, unfed = (
        bench(biases, circuit=spec.EVENT_0).run(400.0, events(1000 * t), probe=0).samples[0][-1, 0]
        for t in (times, times[:0])
    )
    linear = len(times) * pulse * i_weight * i_gain / i_tau
    assert fed - unfed == pytest.approx(charge / C, rel=0.03, abs=1e-4)
    assert (charge < 0.5 * linear) == (rate < 100)  # the lower rates feel the onset


def test_depression_lowers_each_event_and_recovers():
    biases = {"nsynstdw1": 0.6, "psynstdtau": 2.95, "nsynstdwd1": 0.26, "nsf": 3.3, "pinj": 2.88}
    use = -np.expm1(
        -(n_fet(0.26) - n_fet(0)) * spec.PULSE_EVENT_1 * n_fet(0.4) / n_fet(0.22)
        * 0.76 / (spec.DEPRESSION_CAPACITOR * U_T)
    )  # fmt: skip
    v = bench(biases, circuit=spec.EVENT_1).run(200.0, events([50, 150]), probe=0).samples[0][:, 0]
    first, second = (2 * v[k + 200] - v[k] - v[k + 400] for k in (499, 1499))  # less the drift
    assert 0.2 < use < 0.8
    assert second / first == pytest.approx(1 - use * np.exp(-0.1 / spec.RECOVERY), rel=0.02)


@pytest.mark.parametrize("ring", [0.0, 3.3])
def test_the_ring_switch_joins_the_ends_of_the_chain(ring):
    biases = {"nsynstdw0": 0.68, "nsynloclat1": 0.5, "ring1": ring}
    rig = bench(biases, circuit=spec.EVENT_0)
    v = rig.run(300.0, events([1.0, 2.0]), probe=123).samples[0]
    assert (v.max() > 0.01) == bool(ring)


@pytest.mark.parametrize("volts", [0.0, 1.0, 3.3])
def test_any_biases_within_the_supply_give_finite_results(volts):
    for names in (spec.RESTING, spec.P_TYPE, spec.RESTING.keys() - spec.P_TYPE):
        biases = dict.fromkeys(spec.RESTING, 3.3 - volts) | dict.fromkeys(names, volts)
        output = bench(biases, circuit=spec.EVENT_0).run(5.0, events([1.0, 2.0]), probe=0)
        assert np.isfinite(output.samples[0]).all()


def test_noise_jitters_intervals_by_one_percent():
    spikes = bench({"pinj": 2.83}, effects=["noise"]).run(1000.0).spikes
    intervals = np.concatenate([np.diff(spikes.time[spikes.address == n]) for n in range(124)])
    assert intervals.std() / intervals.mean() == pytest.approx(0.01 / 1.1, rel=0.15)


def test_events_beyond_the_bandwidth_are_lost_and_reported(script):
    rates = []
    for effects in ("none", ["bandwidth"]):
        s = script(effects=effects)
        cells = s.cells(100, threshold=1.0)
        sources = sim.Population(25, sim.SpikeSourcePoisson(rate=1000.0))
        s.connect(sources, cells, 0.004)
        sim.run(400)
        rates.append(s.rates(cells, 100).mean())
    assert rates[1] / rates[0] == pytest.approx(spec.EVENT_RATE / 2.5e6, rel=0.06)
    assert s.report().says("dropped", "routed events were lost")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"nlk": 3.4}, "'nlk' holds 3.4"),
        ({"cell_neuron": 5}, "same place"),
        ({"cell_bank": 1}, "'cell_bank' holds 1"),
        ({"cell_neuron": np.arange(128) / 2}, "whole numbers"),
        ({"route_cell": [0]}, "as long as"),
    ],
)
def test_illegal_registers_are_named(change, words):
    configuration = sim.Configuration("ccn", registers.whole_chip(spec.SMALL, {}))
    with pytest.raises(sim.FileFormatError, match=words):
        sim.get_bench("ccn").load(configuration.replace(**change))
