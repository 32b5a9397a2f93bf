"""What the dies have beyond the paper's laws, and a calibration that starts far from the truth."""

import dataclasses
from pathlib import Path

import numpy as np
import pyNN.vlsi as sim
import pytest
from scipy.integrate import quad

from pyNN_vlsi import biases
from pyNN_vlsi.chips import get_chip
from pyNN_vlsi.chips.bench import EmulatedBench
from pyNN_vlsi.chips.ccn import registers, spec
from pyNN_vlsi.chips.ccn.calibration.calibrate import calibrate
from pyNN_vlsi.chips.ccn.devices import Devices

U_T, C = 0.0256, 1.06e-12
OLD = Path(__file__).parents[2] / "stored" / "calibration-1-ccn.json"


def bench_with(**values):
    return EmulatedBench(get_chip("ccn").stages, Devices.of(values, 128), frozenset(), 0)


def run(bench, volts, duration, circuit=spec.EVENT_0, rate=0.0):
    contents = registers.whole_chip(spec.SMALL, volts) | registers.broadcast(spec.SMALL, circuit)
    bench.load(sim.Configuration("ccn", contents))
    times = np.arange(0, duration, 1000 / rate) if rate else np.empty(0)
    return bench.run(duration, sim.Events(np.full(len(times), 128, np.int32), times), probe=0)


def rate_of(output, after=0.0):
    times = output.spikes.time[(output.spikes.address == 0) & (output.spikes.time > after)]
    return 1000 / np.diff(times).mean()


def test_the_drains_slow_a_neuron_whose_currents_nearly_cancel():
    injection = 0.22 * 4.0e-16 * np.exp(0.69 * 0.52 / U_T)
    leak = 2.35 * 5.6e-14 * np.exp(0.76 * 0.222 / U_T) + 0.8 * C

    def slowness(v):
        feedback = spec.FEEDBACK_ASPECT * 4.0e-16 * np.exp(0.69 * (v - 0.75) / U_T)
        drained = leak * (1 + spec.DRAIN_N * (v - 0.55)) * -np.expm1(-v / U_T)
        return C / (injection * (1 - spec.DRAIN_P * (v - 0.55)) - drained + feedback)

    volts = {"pinj": 2.78, "nlk": 0.222}
    real, plain = (rate_of(run(bench_with(drain_n=k, drain_p=k), volts, 600.0)) for k in (1, 0))
    assert real == pytest.approx(1 / quad(slowness, 0, 2.5, points=[0.1, 1.1])[0], rel=0.01)
    assert real < 0.95 * plain


@pytest.mark.parametrize("power", [0.7, 1.0, 1.2])
def test_a_synapse_gives_a_power_of_its_input_that_is_linear_at_the_reference(power):
    volts = biases.to_biases({"w_event0": 0.1, "tau_event": 10.0})
    # An ammeter: a large membrane that never fires, and so ramps with the mean current.
    bench = bench_with(power=power, membrane=100.0, parasitic=0.0)
    for rate in (125.0, 500.0, 2000.0):
        v = run(bench, volts, 240.0, rate=rate).samples[0][:, 0]
        current = 100 * C * (v[-1] - v[-801]) / 0.08
        assert current / (50 * 1.1 * C) == pytest.approx((rate / 500) ** power, rel=0.03)


def test_an_output_with_a_toe_falls_short_of_the_straight_law_by_it():
    toe, volts = 5.0, biases.to_biases({"injection": 100, "w_event_inh": 0.1, "tau_event_inh": 10})
    bench = bench_with(output_toe=toe, membrane=100.0, parasitic=0.0)

    def hertz(rate):
        v = run(bench, volts, 480.0, spec.EVENT_INH_0, rate).samples[0][:, 0]
        return 100 * (v[-1] - v[-2001]) / 0.2 / 1.1

    # The plain integrator with the same value and slope where it is worth 50 Hz, at 500 Hz.
    reference = (50 + np.sqrt(50**2 + 4 * 50 * toe)) / 2
    for rate in (100.0, 500.0, 800.0):
        straight = reference * (rate / 500) ** ((reference + toe) / (reference + 2 * toe))
        assert hertz(0.0) - hertz(rate) == pytest.approx(straight**2 / (straight + toe), rel=0.04)


def test_calibration_finds_a_process_far_from_the_design():
    stranger = {"i0_p": 6e-17, "kappa_p": 0.56, "i0_n": 9e-14, "kappa_n": 0.48, "inversion": 1.0}
    power = np.array([[0.75 if circuit.inhibitory else 1.15] for circuit in spec.CIRCUITS])
    stranger |= {"toe": 1.0, "output_toe": 2.0 * (power < 1)}
    bench = bench_with(**stranger, drain_p=1.0, tau=0.4, gain=0.2, gain_slope=1.2, power=power)
    few = dataclasses.replace(spec.SMALL, circuits=(spec.EVENT_0, spec.EVENT_INH_0))
    calibration = calibrate(few, bench, intervals=20)
    wanted = {"injection": 90.0, "leak": 20.0, "w_event0": 0.4, "w_event_inh": 0.3}
    wanted |= {"tau_event": 20.0, "tau_event_inh": 50.0}
    volts = biases.to_biases(wanted, calibration, event_rate=120.0)
    for circuit, expected in ((spec.EVENT_0, 70 + 48), (spec.EVENT_INH_0, 70 - 36)):
        measured = rate_of(run(bench, volts, 800.0, circuit, 120.0), after=400.0)
        assert measured == pytest.approx(expected, rel=0.05)
    assert not len(run(bench, biases.to_biases(wanted), 800.0, rate=120.0).spikes)


def injected(script, chip="ccn", **options):
    s = script(chip, **options)
    cells = s.cells(20, threshold=5.0, injection=55.0)
    sim.run(500)
    return s, cells


@pytest.mark.parametrize("chip", ["ccn", "ccn-2048"])
def test_heat_speeds_up_neurons_and_synapses_by_percents_a_kelvin(script, chip):
    rates, taus = [], []
    for celsius in (20, 35):
        s, cells = injected(script, chip, temperature=celsius)
        rates.append(s.rates(cells, 0).mean())
        taus.append(s.report().actual(cells, "tau_syn_E").mean())
        assert s.report().says("deviated", f"run at {celsius} degrees")
    # The netlist in benchmarks/spice.py, with its lower kappas, has 5.2% and -7.3%.
    assert 0.05 < np.log(rates[1] / rates[0]) / 15 < 0.07
    assert -0.1 < np.log(taus[1] / taus[0]) / 15 < -0.07


def test_the_nominal_temperature_changes_nothing(script):
    rates = []
    for celsius in (None, 25):
        s, cells = injected(script, temperature=celsius)
        rates.append(s.rates(cells, 0).tolist())
        assert not s.report().says("deviated", "degrees")
    assert rates[0] == rates[1]


def test_a_saved_configuration_replays_at_its_temperature(script, tmp_path):
    _, cells = injected(script, temperature=40)
    sim.get_configuration().save(tmp_path / "warm.json")
    assert len(sim.replay(tmp_path / "warm.json", None, 500)) == sum(
        cells.get_spike_counts().values()
    )


def test_a_temperature_beyond_the_range_is_refused(script):
    with pytest.raises(sim.MappingError, match="0 to 70"):
        injected(script, temperature=80)


def test_a_calibration_of_the_first_revision_keeps_its_values_and_aims_synapses(script):
    s = script(die=1, calibration=OLD)
    cells = s.cells(60)
    s.drive(cells, 0.5)
    sim.run(1500)
    assert s.rates(cells).mean() == pytest.approx(45, rel=0.1)
    assert s.report().says("note", "earlier version")
    old = sim.Calibration.load(OLD)
    assert s.report().settings["kappa_p, calibrated"] == old["kappa_p"]
    back = biases.to_parameters(biases.to_biases({"w_first": 0.3}, old), old)
    assert back["w_first"] == pytest.approx(0.3)
