"""The board on the bench, against the equations of Vogelstein et al. 2007."""

import numpy as np
import pyNN.vlsi as sim
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyNN_vlsi.chips.bench import EmulatedBench
from pyNN_vlsi.chips.configuration import Conditions
from pyNN_vlsi.chips.ifat import IFAT, registers, spec
from pyNN_vlsi.chips.ifat.silicon.die import make_die

ALL, INPUT = frozenset(sim.EFFECTS), 5000
UNIT = spec.UNIT_CAPACITANCE


def configure(neurons=1, **given):
    """Neurons at 0 V that fire at 4.2 V, and one route with one entry, unless given otherwise."""
    values = {"V_thresh": 3.5, "neuron": np.arange(neurons), "address": np.arange(neurons)}
    values |= {"target": 0, "n": 1, "p": 1, "burst": 1, "q": 7, "e": 200}
    values |= {"route_source": INPUT, "route_entries": 1, "route_repeats": 1}
    return sim.Configuration("ifat", registers.filled(**values | given), (), Conditions(1.0))


def run(configuration, times, duration, address=INPUT, effects=frozenset({"quantization"})):
    bench = EmulatedBench(IFAT.stages, make_die(0, effects), effects, seed=1)
    bench.load(configuration)
    inputs = sim.Events.ordered(np.broadcast_to(address, len(times)), np.array(times, float))
    output = bench.run(duration, inputs, probe=0)
    return output.spikes, output.samples[0][:, 0]


@given(st.lists(st.tuples(st.integers(0, 7), st.integers(0, 210), st.integers(0, 20)), min_size=1))
def test_events_share_charge_in_their_order(events):
    q, e, n = np.transpose(events)
    sources = INPUT + np.arange(len(events))
    configuration = configure(q=q, e=e, n=n, route_source=sources)
    v = run(configuration, range(len(events)), len(events), sources)[1]
    expected = 0.0
    for k, (code, dac, count) in enumerate(events):
        weight = (spec.PARASITIC + code) * UNIT
        for _ in range(count):
            expected = (expected + weight * dac * 5 / 256) / (1 + weight)  # eq. 8
        assert v[k] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("rate", [250.0, 4000.0, 64000.0])
def test_the_leak_equals_its_events_one_by_one(rate):
    v = run(configure(preset_e=200, leak_e=20, leak_rate=rate, n=0), [6.0, 7.0, 30.0], 60)[1]
    events = np.floor(np.arange(1, 61) * rate / 1000)
    assert v == pytest.approx((20 + 180 / (1 + 2 * UNIT) ** events) * 5 / 256, abs=1e-5)


def test_a_rest_above_threshold_fires_at_the_leak_event_that_crosses():
    configuration = configure(V_thresh=1.3, leak_e=128, leak_rate=1000, refractory=5.0)
    events = np.ceil(np.log(2.5 / (2.5 - 2.0)) / np.log1p(2 * UNIT))
    spikes = run(configuration, [], 3 * events + 12)[0]
    assert list(spikes.time) == [events, 2 * events + 5, 3 * events + 10]


@pytest.mark.parametrize(
    ("reach", "first", "hearers"),
    [
        (registers.SINGLE, 61, [61]),
        (registers.ROW, 120, range(120, 180)),
        (registers.COLUMN, 7, range(7, 2400, 60)),
        (registers.WHOLE_CHIP, 0, range(2400)),
    ],
)
def test_a_broadcast_reaches_its_row_column_or_chip(reach, first, hearers):
    configuration = configure(2400, V_thresh=0, n=10, target=first, route_reach=reach)
    assert list(run(configuration, [0.0], 2)[0].address) == list(hearers)


def test_releases_are_binomial():
    configuration = configure(2400, V_thresh=0, target=np.arange(2400), n=3, p=0.4, burst=3)
    spikes = run(configuration.replace(route_entries=2400), [0.0], 1)[0]
    assert len(spikes) / 2400 == pytest.approx(3 * 0.4**2 * 0.6 + 0.4**3, abs=0.03)  # two or more


def test_each_entry_draws_its_own_release_at_each_spike():
    size, turns = 203, 2000
    p = np.linspace(0.1, 0.9, size)
    configuration = configure(size, V_thresh=0, target=np.arange(size), p=p, burst=20)
    spikes = run(configuration.replace(route_entries=size), np.arange(turns), turns)[0]
    released = np.zeros((turns, size))
    released[spikes.time.astype(int) - 1, spikes.address] = 1
    scores = (released - p) / np.sqrt(p * (1 - p))
    assert np.abs(scores.sum(axis=0)).max() < 4.5 * np.sqrt(turns)
    # Independent draws: a sum over entries, or over spikes, has the variance of their number.
    assert scores.sum(axis=1).var() == pytest.approx(size, rel=0.12)
    assert scores.reshape(-1, 20, size).sum(axis=1).var() == pytest.approx(20, rel=0.05)
    for lag in (1, 16, 64):
        assert abs(np.mean(scores[:, lag:] * scores[:, :-lag])) < 0.01


def test_the_reversal_potential_is_as_noisy_as_assumed():
    effects = frozenset({"quantization", "noise"})
    v = run(configure(burst=255, e=100), np.arange(3000), 3000, effects=effects)[1]
    assert v.mean() == pytest.approx(100 * 5 / 256, abs=0.1 * spec.EVENT_NOISE)
    assert v.std() == pytest.approx(spec.EVENT_NOISE, rel=0.04)


def test_a_refractory_neuron_stays_at_its_reset_whatever_arrives():
    configuration = configure(V_thresh=0.3, V_reset=0.2, burst=20, refractory=4.0, leak_rate=3000)
    spikes, v = run(configuration, np.arange(11), 11)
    assert list(spikes.time) == [1, 6, 11]
    assert v == pytest.approx(0.2)


def test_simultaneous_events_are_served_in_a_random_order():
    configuration = configure(n=255, e=[0, 200], route_source=[INPUT, INPUT + 1])
    v = run(configuration, np.repeat(np.arange(400), 2), 400, np.tile([INPUT, INPUT + 1], 400))[1]
    assert np.mean(v > 2) == pytest.approx(0.5, abs=0.08)


def test_counting_events_reveals_thresholds_and_capacitors():
    calibration, die = sim.calibrate("ifat", 7), make_die(7, ALL)
    error = calibration["comparator_offset"] - die.comparator_offset
    assert np.sqrt(np.mean(error**2)) < 0.1 * spec.THRESHOLD_MISMATCH
    estimate = calibration["capacitors"] @ spec.SWITCHED.T
    assert np.abs(estimate / die.capacitance - 1).max() < 0.015
    assert not calibration.unusable["neurons"].any()


@pytest.mark.parametrize("die", range(3))
def test_the_bundled_calibrations_fit_their_dies(die):
    offset = sim.get_calibration("ifat", die)["comparator_offset"]
    assert offset == pytest.approx(make_die(die, ALL).comparator_offset, abs=0.004)


@pytest.mark.parametrize(
    "damage",
    [
        {"target": 2400},
        {"q": 8},
        {"p": 1.5},
        {"e": 256},
        {"e": 20.5},
        {"n": 1.5},
        {"route_entries": 2},
        {"target": 1, "route_reach": registers.ROW},
        {"leak_rate": np.nan},
        {"q": [1, 2]},
    ],
)
def test_illegal_registers_are_refused_by_name(damage):
    with pytest.raises(sim.FileFormatError, match=repr(next(iter(damage)))):
        run(configure().replace(**damage), [], 1)
