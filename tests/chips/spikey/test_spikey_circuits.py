"""The mechanisms that real chips' recordings call for, on the bench, against their formulas."""

import numpy as np
import pyNN.vlsi as sim
import pytest
from scipy.integrate import quad

from pyNN_vlsi.chips.configuration import Conditions
from pyNN_vlsi.chips.spikey import SPIKEY, laws, spec
from pyNN_vlsi.chips.spikey.calibration.rig import input_address, rig, written
from pyNN_vlsi.chips.spikey.design import design
from pyNN_vlsi.chips.spikey.ramps import Ramps
from pyNN_vlsi.events import Events, Probe

NOMINAL = design(spec.PRODUCTION, laws.CALIBRATED_LEAK_CURRENTS)


def conductance(times, effects, level=15, duration=1500, mode=spec.STATIC, **biases):
    """The excitatory conductance of a nominal neuron, in nS every 0.1 ms, and the findings."""
    effects = frozenset(effects)
    configuration = rig(spec.PRODUCTION, [0], 0.1, biases, [0], level=level, mode=mode)
    die = SPIKEY.stages.make_die(0, effects)
    emulator = SPIKEY.stages.emulator(configuration, lambda _: die, Conditions(0.1, effects))
    inputs = Events(input_address(np.zeros(len(times))), np.array(times, float))
    output = emulator.run(10 * duration, inputs, [Probe("gsyn_exc", np.array([0], np.int32))])
    return output.samples[0][:, 0], emulator.findings()


def area(out, fall):
    """Of one unit of weight, well above the knee."""
    length = spec.RAMP_RISE + spec.RAMP_CHARGE / (written(fall) + spec.RAMP_LEAK)
    return spec.FLOOR + spec.EXCITATORY_GAIN * (written(out) - spec.KNEE) * length


@pytest.mark.parametrize(("out", "fall"), [(0.6, 2.5), (1.5, 0.5), (2.4, 0.03)])
def test_a_line_keeps_the_area_of_a_ramp(out, fall):
    g, _ = conductance([1], {"ranges"}, drviout=out, drvifall=fall)
    assert 0.1 * g.sum() == pytest.approx(15 * area(out, fall), rel=0.01)


def test_drvifall_sets_the_height_and_leaves_the_tail():
    """On chip 539, 0.1 uA gave 4.6 times the height of 0.5 uA, and 1.2 times its tail at 50 ms."""
    slow, fast = (conductance([1], {"ranges"}, drviout=2.4, drvifall=f)[0] for f in (0.1, 0.5))
    assert slow.max() > 1.5 * fast.max()
    assert slow[510] / fast[510] == pytest.approx(1.2, abs=0.25)
    exponential = spec.LINE_CHARGE / spec.LINE_TAIL / np.expm1(100 / spec.LINE_TAIL)
    assert fast[1010] == pytest.approx(exponential, rel=0.3)


def test_a_level_gives_its_share():
    low, top = (conductance([1], {"ranges"}, level)[0].sum() for level in (2, 15))
    assert low / top == pytest.approx(2 / 15, rel=0.01)


@pytest.mark.parametrize("period", [1, 4, 30])
def test_an_event_restarts_the_ramp_and_the_report_gives_the_loss(period):
    fall, times = 0.05, 1 + period * np.arange(10)
    train, findings = conductance(times, {"ranges"}, drviout=1.5, drvifall=fall)
    decay = spec.RAMP_CHARGE / (written(fall) + spec.RAMP_LEAK)
    cut = 0.9 * np.exp(-period / decay) * (1 - spec.FLOOR / area(1.5, fall))
    assert 0.1 * train.sum() == pytest.approx(150 * area(1.5, fall) * (1 - cut), rel=0.01)
    reported = [(f"lost {cut:.0%} of" in f.message, f.unmet) for f in findings]
    assert reported == [(True, cut > 0.25)] * (period < 30)


def test_without_ranges_events_add_up():
    one, train = (conductance(1 + np.arange(n), {"bandwidth"}, duration=100) for n in (1, 10))
    assert train[0].sum() == pytest.approx(10 * one[0].sum(), rel=0.01)
    assert not train[1]


def test_the_mean_area_of_a_poisson_train():
    times = np.sort(np.random.default_rng(0).uniform(1, 10_000, 2000))
    g, _ = conductance(times, {"ranges"}, duration=10_500, drviout=1.5, drvifall=0.05)
    mean = Ramps.in_table(NOMINAL, 0).at(200).area(written(1.5), written(0.05))[0]
    assert 0.1 * g.sum() == pytest.approx(2000 * 15 * mean, rel=0.03)


def heights(times, mode, **biases):
    """The sum of the ramps' heights, in static ones."""
    g, _ = conductance(times, {"ranges"}, mode=mode, drviout=2.4, drvifall=0.3, **biases)
    return (0.1 * g.sum() / 15 - len(times) * spec.FLOOR) / (area(2.4, 0.3) - spec.FLOOR)


@pytest.mark.parametrize("gap", [20, 60, 80, 120])
def test_depression_recovers_in_a_straight_line_and_spares_the_floor(gap):
    left = 7 / 15 * 0.8 - spec.STP_DRAIN * gap * 1.9 / spec.STP_CAPACITANCE  # V
    second = np.clip(1 - spec.DEPRESSION_GAIN * left, 0, 1)
    found = heights([1, 1 + gap], spec.DEPRESSION, Vstdf=0.8, Vdtc=1.9)
    assert found == pytest.approx(1 + second, abs=0.02)


@pytest.mark.parametrize(("asked", "reference"), [(0.5, 0.5), (2.4, spec.HIGHEST_VOLTAGE)])
def test_facilitation_is_measured_from_vfac(asked, reference):
    volts = np.array([0, 7 / 15 * 1.5 - spec.STP_DRAIN * 50 * 2.0 / spec.STP_CAPACITANCE])
    found = heights([1, 51], spec.FACILITATION, Vstdf=1.5, Vfac=asked, Vdtc=2.0)
    assert found == pytest.approx(sum(1 + spec.FACILITATION_GAIN * (volts - reference)), abs=0.02)


def interval(rest):
    bench = sim.get_bench("spikey", effects=["ranges"])
    current = laws.CALIBRATED_LEAK_CURRENTS[2]
    bench.load(
        rig(spec.PRODUCTION, [0], 0.01, {"El": rest, "Er": 0.2, "Vt": 0.6, "iLeak": current})
    )
    return np.diff(bench.run(200).spikes.time).mean()


def test_the_leak_saturates():
    volts = (
        NOMINAL["voltage_gain"][0, :3] * written([0.8, 0.2, 0.6]) + NOMINAL["voltage_offset"][0, :3]
    )
    rest, reset, threshold = volts
    tau, reach = NOMINAL["leak"][0, 2], NOMINAL["leak_range"][0, 2]
    expected, _ = quad(lambda v: tau * np.hypot(1 / (rest - v), 1 / reach), reset, threshold)
    assert interval(0.8) == pytest.approx(expected, rel=0.01)
    assert expected > 1.4 * tau * np.log((rest - reset) / (rest - threshold))


def test_a_rest_above_the_ceiling_drives_no_harder():
    assert interval(1.7) == pytest.approx(interval(1.45), rel=0.01)
