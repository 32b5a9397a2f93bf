"""Requests, and what the netlist and the emulator make of the biases translated from them.

The calibration uses none of these points.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid
from spice_bench import netlist
from spice_bench.bench import variant

from pyNN_vlsi import biases
from pyNN_vlsi.chips.ccn import registers, spec
from pyNN_vlsi.chips.ccn.calibration import calibrate
from pyNN_vlsi.chips.ccn.calibration.synapses import with_onset
from pyNN_vlsi.chips.ccn.laws import Soma, Synapses
from pyNN_vlsi.chips.ccn.silicon.emulate import Emulator
from pyNN_vlsi.chips.configuration import Conditions, Configuration
from pyNN_vlsi.events import Events

TIMESTEP = 0.1  # ms
CIRCUITS = list(netlist.SYNAPSES)
_INTERVALS, _SAMPLES = 5, 50  # of a rate, and of a decay
_SETTLING, _WATCHED = 6, 1.5  # time constants


class Request(NamedTuple):
    """In the units of `biases.PARAMETERS`. Both synapses get a regular train of `events` Hz."""

    injection: float = 0.0
    leak: float = 0.0
    excitation: float = 0.0  # w
    inhibition: float = 0.0
    events: float = 0.0
    tau: float = 20.0
    onset: float | None = None  # Hz; without it, as low as translation can keep it

    @property
    def rate(self):
        """Eq. 2.7."""
        return self.injection - self.leak + (self.excitation - self.inhibition) * self.events

    def biases(self, calibration, told=True):
        """The product's translation; None stands for the paper's transistors.

        It is `told` the rate of events, or else takes the synapses to be linear.
        """
        wanted = {"injection": self.injection, "leak": self.leak, "tau_refrac": 0.0}
        wanted |= {"w_event0": self.excitation, "w_event_inh": self.inhibition}
        wanted |= {"tau_event": self.tau, "tau_event_inh": self.tau}
        rate = self.events if told and self.events else None
        volts = biases.to_biases(wanted, calibration and _whole_chip(calibration), event_rate=rate)
        return volts if self.onset is None else _with_onset(volts, calibration, self.onset)


def _with_onset(volts, calibration, onset):
    """Less weight current and as much more gain."""
    mean = calibrate.mean_neuron(spec.SMALL, _whole_chip(calibration))
    for circuit in CIRCUITS:
        volts = with_onset(Synapses.of(mean), circuit, volts, onset)
    return volts


def _whole_chip(calibration):
    """The few neurons, repeated to fill a chip, each with a twin of its inhibitory synapse."""
    values = {
        name: value[..., np.arange(spec.SMALL.neurons) % value.shape[-1]]
        if design.shape[-1:] == (spec.SMALL.neurons,)
        else value
        for name, design in calibrate.nominal(spec.SMALL).values.items()
        for value in [calibration[name]]
    }
    circuits = np.arange(len(spec.CIRCUITS))
    circuits[spec.EVENT_INH_1] = spec.EVENT_INH_0
    values = {name: value[circuits] if value.ndim == 2 else value for name, value in values.items()}
    return dataclasses.replace(calibration, values=values)


def _configuration(neurons, volts, celsius, circuits):
    contents = registers.whole_chip(variant(neurons), volts)
    tables = [registers.broadcast(variant(neurons), circuit) for circuit in circuits]
    if tables:
        contents |= {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    return Configuration("ccn", contents, (), Conditions(TIMESTEP, temperature=celsius))


def _train(neurons, rate, duration):
    times = np.arange(0, duration, 1000 / rate) if rate else np.empty(0)
    return Events(np.full(len(times), neurons, np.int32), times)


def mean_rate(bench, request, volts, celsius=None):
    """Over the neurons, in Hz, from their mean intervals once the synapses have settled."""
    weights = request.excitation, request.inhibition
    fed = [circuit for circuit, weight in zip(CIRCUITS, weights, strict=True) if weight]
    settling = _SETTLING * request.tau if fed else 0.0
    duration = settling + 1000 * (_INTERVALS + 1) / min(request.rate, 60)
    bench.load(_configuration(bench.neurons, volts, celsius, fed))
    spikes = bench.run(duration, _train(bench.neurons, request.events, duration)).spikes
    trains = [
        spikes.time[(spikes.address == n) & (spikes.time > settling)] for n in range(bench.neurons)
    ]
    return np.mean([1000 * (len(t) - 1) / np.ptp(t) if len(t) > 1 else 0.0 for t in trains])


class Response(NamedTuple):
    """Means over the neurons: excitatory, then inhibitory."""

    weight: np.ndarray  # w: the charge of each event of a steady train, over C Theta
    tau: np.ndarray  # ms, of the decay after that train
    onset: np.ndarray  # Hz: I_tau over the charge that an event draws through the weight (eq. B.4)


class Netlist:
    """A SpiceBench, and its synapses as ammeters show them."""

    def __init__(self, bench, calibration):
        self.bench = bench
        request = Request(injection=spec.REFERENCE_RATE)
        rate = mean_rate(bench, request, request.biases(calibration))
        currents = [each[0, -1] for _, each in bench.clamp(1.0, Events.none(), ["i(vinjected)"])]
        self._spike_charge = np.mean(currents) / rate  # C Theta

    def response(self, request, volts, celsius=None):
        period, neurons = 1000 / request.events, self.bench.neurons
        end = period * (np.ceil(_SETTLING * request.tau / period) + 1)
        decay = end + np.linspace(0, _WATCHED * request.tau, _SAMPLES)
        self.bench.load(_configuration(neurons, volts, celsius, CIRCUITS))
        meters = ["i(v{}out)", "@m{}tau[id]", "@m{}weight[id]"]
        meters = [meter.format(x) for meter in meters for x in netlist.SYNAPSES.values()]
        train, found = _train(neurons, request.events, end - period / 2), []
        for time, currents in self.bench.clamp(decay[-1], train, meters):
            totals = cumulative_trapezoid(currents, time / 1000, initial=0)
            charges = [np.diff(np.interp([end - period, end], time, each))[0] for each in totals]
            output, leaked, drawn = np.reshape(charges, (3, -1))
            falling = [np.log(np.interp(decay, time, each)) for each in currents[: len(CIRCUITS)]]
            tau = -1 / np.polyfit(decay, np.transpose(falling), 1)[0]
            found.append([output / self._spike_charge, tau, request.events * leaked / drawn])
        return Response(*np.mean(found, axis=0))


class Emulated:
    """The emulator, on a die that has the constants of a calibration. It is its own bench."""

    def __init__(self, calibration, neurons):
        self.bench, self.neurons = self, neurons
        self._die = calibrate.estimates(variant(neurons), calibration)
        request = Request(injection=spec.REFERENCE_RATE)
        volts = request.biases(calibration)
        current = Soma.of(self._die).injection.current(volts["pinj"]).mean()
        self._spike_charge = current / mean_rate(self, request, volts)  # as the Netlist's

    def load(self, configuration):
        conditions = dataclasses.replace(configuration.conditions, effects=frozenset())
        self._emulator = Emulator(
            variant(self.neurons), configuration, lambda _: self._die, conditions
        )

    def run(self, duration, inputs):
        return self._emulator.run(round(duration / TIMESTEP), inputs, [])

    def response(self, request, volts, celsius=None):
        """From the laws that set up the emulator's kernel, which has no ammeters."""
        columns = {name: np.array([value]) for name, value in volts.items()}
        dpi = Synapses.of(self._die.at(celsius)).biased(columns)
        output = dpi.mean_output(request.events)
        times = np.linspace(0, _WATCHED * request.tau, _SAMPLES)
        falling = np.log([dpi.decayed(output, time / 1000)[CIRCUITS].ravel() for time in times])
        tau = -1 / np.polyfit(times, falling, 1)[0].reshape(len(CIRCUITS), -1)
        weight = output[CIRCUITS] / (request.events * self._spike_charge)
        return Response(*(x.mean(axis=1) for x in (weight, tau, dpi.onset[CIRCUITS])))
