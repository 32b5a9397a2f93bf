"""A chip on the bench, with the estimates as they stand, and the means to aim and to measure."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ccn import registers, spec
from pyNN_vlsi.chips.ccn.calibration.solve import Aims, Solver
from pyNN_vlsi.chips.ccn.devices import Devices
from pyNN_vlsi.chips.ccn.laws import Soma
from pyNN_vlsi.chips.configuration import Conditions, Configuration
from pyNN_vlsi.chips.protocol import Bench
from pyNN_vlsi.errors import CalibrationError
from pyNN_vlsi.events import Events

Volts = dict[str, float]

TIMESTEP = 0.1  # ms
LONGEST_WINDOW = 1500.0  # ms; with the settling, the paper's 2 s for each point
TAU = 0.05  # s; long against the intervals, so that rates are linear in the mean current
MOST_BEYOND = 10.0  # the largest toe, or factor on something else that the design lacks
_TRIES, _STRIDE, _NEAR = 14, 6.0, 1.4  # of a search: the most, the largest factor, and its goal


@dataclass
class Rig:
    variant: spec.Variant
    bench: Bench
    values: dict[str, Array]  # as in a Calibration
    intervals: int  # that a rate is measured over

    @property
    def devices(self) -> Devices:
        return Devices.of(self.values, self.variant.neurons)

    @property
    def mean(self) -> Devices:
        return self.devices.averaged(np.zeros(self.variant.neurons, int), 1)

    def aim(
        self,
        injection: float,
        leak: float = 0.0,
        refractory: float = 0.0,
        weights: Mapping[int, float] | None = None,
        tau: float = TAU,
    ) -> Volts:
        """The biases that should give these values on average, on all neurons."""
        weight = np.zeros((len(spec.CIRCUITS), 1))
        for circuit, value in (weights or {}).items():
            weight[circuit] = value
        soma = np.array([[injection], [leak], [refractory]])
        taus, unused = np.full_like(weight, tau), np.zeros_like(weight)
        aims = Aims(soma[0], soma[1], soma[2], taus, weight, unused)
        solved = Solver(self.mean, {}).solve(aims)
        biases = {name: float(volts[0]) for name, volts in solved.items()}
        return biases | injecting(biases["pinj"])

    def spikes(self, biases: Volts, duration: float, circuit: int, times: Array) -> Events:
        """From rest, with events at these times into one synapse of every neuron."""
        neurons = self.variant.neurons
        contents = registers.whole_chip(self.variant, biases)
        if len(times):
            contents |= registers.broadcast(self.variant, circuit)
        self.bench.load(Configuration(self.variant.name, contents, (), Conditions(TIMESTEP)))
        return self.bench.run(
            duration, Events(np.full(len(times), neurons, np.int32), times)
        ).spikes

    def rates(
        self,
        biases: Volts,
        expected: float,
        settling: float = 0.0,
        circuit: int = spec.EVENT_0,
        stimulus: float = 0.0,
    ) -> Array:
        """Each neuron's rate in Hz, from its mean interval after `settling` ms.

        The window suits the `expected` rate. `circuit` gets a regular train of `stimulus` Hz.
        """
        duration = settling + min(1000 * self.intervals / expected, LONGEST_WINDOW)
        times = np.arange(0, duration, 1000 / stimulus) if stimulus else np.empty(0)
        spikes = self.spikes(biases, duration, circuit, times)
        spikes, neurons = spikes[spikes.time > settling], self.variant.neurons
        first, last = np.full(neurons, np.inf), np.zeros(neurons)
        np.minimum.at(first, spikes.address, spikes.time)
        np.maximum.at(last, spikes.address, spikes.time)
        intervals = np.bincount(spikes.address, minlength=neurons) - 1
        return np.where(intervals > 0, 1000 * intervals / np.maximum(last - first, TIMESTEP), 0.0)

    def net_currents(self, rates: Array, nlk: float | Array = 0.0) -> Array:
        """What gives these rates, with neurons on the last axis."""
        soma = Soma.of(self.devices)
        return soma.net_current(spec.RESTING["nsf"], rates, soma.total_leak(nlk))

    def synaptic_currents(self, rates: Array, baseline: Array, circuit: int) -> Array:
        """What a circuit gave or took, from the net currents `baseline`; NaN for silent neurons."""
        soma, inhibitory = Soma.of(self.devices), spec.CIRCUITS[circuit].inhibitory
        leak = soma.total_leak(0.0)
        current = soma.synaptic_current(spec.RESTING["nsf"], rates, leak, baseline, inhibitory)
        return np.where(rates > 0, current, np.nan)


def injecting(volts: float) -> Volts:
    """The same injection bias for all neurons."""
    return dict.fromkeys(("pinj", *spec.INHIBITORY_INJECTION), volts)


def search(response: Callable[[float], float], what: str, start: float = 1.0) -> float:
    """The factor on a request that brings its response, as a share of the goal, to about 1.

    Design values may be far off on another process, where a first try shows nothing at all.
    """
    scale = start
    for _ in range(_TRIES):
        share = response(scale)
        if 1 / _NEAR < share < _NEAR:
            return scale
        scale /= float(np.clip(share, 1 / _STRIDE, _STRIDE))
    raise failure(what)


def failure(what: str) -> CalibrationError:
    return CalibrationError(
        f"The neurons did not follow the sweep of {what}, so this chip cannot be calibrated. "
        "Check the bench's connections and supply."
    )
