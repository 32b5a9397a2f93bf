"""The synapses' time constants, from how the intervals recover once a train of events has ended."""

import functools

import numpy as np
from scipy.optimize import minimize_scalar

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ccn import spec
from pyNN_vlsi.chips.ccn.calibration.rig import Rig, Volts, failure
from pyNN_vlsi.chips.ccn.calibration.synapses import EVENT_TAU, STIMULUS, event_biases, goal
from pyNN_vlsi.chips.ccn.laws import INHIBITORY, Soma, Synapses

TAUS = (EVENT_TAU, 0.08, 0.007)  # s; each is aimed with the fit of those before it
# The neuron samples the current once for each spike: at least at this rate in Hz, and this often in
# a time constant.
BASELINE, _SAMPLES = 150.0, 2.0
_DRIVEN, _WATCHED = 2.0, 3.0  # time constants


def measure(rig: Rig, circuit: int, scale: float) -> float:
    """Fit the law of an event synapse's time constant.

    `scale` is the factor that requests for its weight still need. Returns what it is afterwards.
    """
    name, values = spec.CIRCUITS[circuit].tau, rig.values
    resting = functools.cache(lambda rate: rig.net_currents(rig.rates(rig.aim(rate), rate)))
    drives: list[float] = []  # e-folds: by the design, and as measured
    folds: list[float] = []
    design = Synapses.of(rig.mean)
    for tau in TAUS:
        rate = max(BASELINE, _SAMPLES / tau)
        biases = event_biases(rig, circuit, rate, scale * goal(circuit), tau)
        measured = _time_constant(rig, circuit, biases, tau, resting(rate))
        if not drives:  # the charge of an event follows the time constant, which was just as wrong
            scale *= measured / tau
        fet, current = design.tau, design.fold / measured
        drives.append(np.asarray(fet.steepness * (biases[name] - fet.source))[circuit, 0])
        folds.append((fet.steepness * (fet.gate(current) - fet.source))[circuit, 0])
        slope = np.polyfit(drives, folds, 1)[0] if len(drives) > 1 else 1.0
        values["tau_slope"][circuit] = slope
        values["tau"][circuit] = np.exp(np.mean(folds) - slope * np.mean(drives))
    return scale


def lend_to_wires(rig: Rig) -> None:
    """No event reaches a wired synapse from outside. It gets the law of its measured kin."""
    present = np.isin(np.arange(len(spec.CIRCUITS)), rig.variant.circuits)
    for wire in rig.variant.wires:
        kin = present & (INHIBITORY[:, 0] == INHIBITORY[wire, 0])
        kin[: spec.EVENT_0] = False
        if kin.any():
            rig.values["tau"][wire] = np.exp(np.log(rig.values["tau"][kin]).mean())
            rig.values["tau_slope"][wire] = rig.values["tau_slope"][kin].mean()


def _time_constant(rig: Rig, circuit: int, biases: Volts, tau: float, baseline: Array) -> float:
    """In s: one for all neurons, each with an amplitude of its own."""
    times = np.arange(0, 1000 * _DRIVEN * tau, 1000 / STIMULUS)
    end = times[-1] + 1.0
    spikes = rig.spikes(biases, end + 1000 * _WATCHED * tau, circuit, times)
    spikes = spikes[spikes.time > end]
    order = np.argsort(spikes.address, kind="stable")
    neuron, time = spikes.address[order], (spikes.time[order] - end) / 1000
    whole = neuron[1:] == neuron[:-1]
    neuron, start, stop = neuron[1:][whole], time[:-1][whole], time[1:][whole]
    if np.bincount(neuron).max(initial=0) < 2:
        raise failure(spec.CIRCUITS[circuit].tau)
    soma = Soma.of(rig.devices.take(neuron))
    net = soma.net_current(spec.RESTING["nsf"], 1 / (stop - start), soma.total_leak(0.0))
    charge = (net - baseline[neuron]) * (stop - start) / spec.CHARGE

    def unexplained(log_tau: float) -> float:
        shape = np.exp(-start / np.exp(log_tau)) - np.exp(-stop / np.exp(log_tau))
        fitted, norm = np.bincount(neuron, shape * charge), np.bincount(neuron, shape**2)
        return float(-np.sum(fitted[norm > 0] ** 2 / norm[norm > 0]))

    bounds = np.log(tau / 8), np.log(tau * 8)
    return float(np.exp(minimize_scalar(unexplained, bounds=bounds, method="bounded").x))
