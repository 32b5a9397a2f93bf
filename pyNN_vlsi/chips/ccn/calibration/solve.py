"""From the parameters of threshold-linear units to bias voltages (eq. 2.8, read backwards)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ccn import spec
from pyNN_vlsi.chips.ccn.devices import Devices
from pyNN_vlsi.chips.ccn.laws import INHIBITORY, Biases, Soma, Synapses, stacked

HEADROOM = 0.05  # V; a weight bias stays this far inside the subthreshold range if it can
SHORTEST_REFRACTORY = 1e-5  # s; stands for none, since a shorter reset may not empty the membrane
_ROUNDS = 8


def _leaders(role: str) -> dict[str, int]:
    """For each bias with this role, the first circuit that it serves; the others follow."""
    return {getattr(c, role): k for k, c in reversed(list(enumerate(spec.CIRCUITS)))}


TAU_LEADERS, WEIGHT_LEADERS = _leaders("tau"), _leaders("weight")
_GAIN_FAMILIES = {
    name: [k for k, circuit in enumerate(spec.CIRCUITS) if circuit.gain == name]
    for name in _leaders("gain")
}


@dataclass(frozen=True)
class Aims:
    """What some sets of biases should bring about, with a column for each set."""

    injection: Array  # Hz, b
    leak: Array  # Hz, T
    refractory: Array  # s
    # Circuits x columns. Circuits that share a bias get what the first of them asks for.
    tau: Array  # s
    weight: Array  # w
    use: Array  # the share of its efficacy that an event takes from a synapse


def settle(volts: Array, effects: frozenset[str]) -> Array:
    """The voltages that the converters put out when asked for these."""
    if "quantization" in effects:
        volts = spec.DAC.output(spec.DAC.code(volts, frozenset({"quantization"})))
    return np.clip(volts, 0, spec.VDD) if "ranges" in effects else volts


class Solver:
    """Finds every bias for one set of devices; asked again, it skips unchanged synapses.

    Biases that are `fixed` stay. The others lie within the supply if `bounded`.
    """

    def __init__(self, devices: Devices, fixed: Mapping[str, float], bounded: bool = True) -> None:
        self._soma, self._synapses = Soma.of(devices), Synapses.of(devices)
        self._fixed, self._start = fixed, spec.RESTING | dict(fixed)
        self._low, self._high = (0.0, spec.VDD) if bounded else (-spec.VDD, 2 * spec.VDD)
        self._biases = {name: np.full_like(self._soma.fold, v) for name, v in self._start.items()}
        self._charge = self._soma.charge(self._biases["nsf"])
        self._aimed = np.empty(0)

    def solve(self, aims: Aims) -> dict[str, Array]:
        self._aim_somata(aims)
        self._aim_synapses(aims)
        return {name: volts.copy() for name, volts in self._biases.items()}

    def solve_at(self, aims: Aims, rate: float) -> dict[str, Array]:
        """The same, for event synapses that get events at `rate` Hz.

        Each of them alone then moves the neuron's rate by w times that, although neither the
        synapse nor the neuron is quite linear.
        """
        biases, drive, weight = self.solve(aims), aims.injection - aims.leak, aims.weight.copy()
        leak = self._soma.total_leak(biases["nlk"])
        moved = drive + np.where(INHIBITORY, -rate, rate) * weight
        before = self._soma.net_current(biases["nsf"], drive, leak)
        wanted = self._soma.synaptic_current(biases["nsf"], moved, leak, before, INHIBITORY)
        for _ in range(_ROUNDS):  # the gain, and with it the onset, depends on the weight
            dpi = self._synapses.biased(self.solve(replace(aims, weight=weight)))
            needed = dpi.rate_for(wanted) / rate
            mended = np.where(wanted > 0, needed * dpi.charge / self._charge, 0.0)
            weight[spec.EVENT_0 :] = mended[spec.EVENT_0 :]
        return self.solve(replace(aims, weight=weight))

    def _aim_somata(self, aims: Aims) -> None:
        soma, biases = self._soma, self._biases
        self._put("nlk", soma.leak.gate(aims.leak * self._charge - soma.parasitic))
        leak = soma.total_leak(biases["nlk"])
        current = injection(soma, biases, aims.injection - aims.leak, leak)
        self._put("pinj", soma.injection.gate(np.where(aims.injection > 0, current, 0.0)))
        period = np.maximum(aims.refractory, SHORTEST_REFRACTORY)
        self._put("nrf", soma.refractory.gate(spec.REFRACTORY_CHARGE / period))

    def _aim_synapses(self, aims: Aims) -> None:
        aimed = np.array([aims.tau, aims.weight, aims.use])
        if np.array_equal(aimed, self._aimed):
            return
        synapses, biases, self._aimed = self._synapses, self._biases, aimed
        volts = synapses.tau.gate(synapses.fold / aims.tau)
        for name, circuit in TAU_LEADERS.items():
            self._put(name, volts[circuit])
        pulse = synapses.pulse_width(biases)
        # Eq. B.3 fixes the product of the weight and gain currents.
        product = aims.weight * self._charge * synapses.tau.current(stacked(biases, "tau")) / pulse
        least = np.array([[self._start[circuit.gain]] for circuit in spec.CIRCUITS])
        for name, volts in _gains(synapses, product, least).items():
            self._put(name, volts)
        volts = synapses.weight.gate(product / synapses.gain.current(stacked(biases, "gain")))
        for name, circuit in WEIGHT_LEADERS.items():
            self._put(name, volts[circuit])
        for circuit, name in spec.DEPRESSION.items():
            drain = -np.log1p(-aims.use[circuit]) * synapses.depression_fold / pulse[circuit]
            self._put(name, synapses.depression.gate(drain + synapses.depression.off))

    def _put(self, name: str, volts: Array) -> None:
        if name not in self._fixed:
            self._biases[name] = np.minimum(np.maximum(volts, self._low), self._high)


def injection(soma: Soma, biases: Biases, drive: Array, leak: Array) -> Array:
    """The current in A that, against this leak current, gives b - T = `drive` Hz."""
    return leak + soma.net_current(biases["nsf"], drive, leak)


def _gains(synapses: Synapses, product: Array, least: Array) -> dict[str, Array]:
    """Gains as low as the weight transistors allow, since a gain current is also an offset."""
    highest = synapses.weight.edge + np.where(INHIBITORY, HEADROOM, -HEADROOM)
    needed = product / synapses.weight.current(highest)
    volts = synapses.gain.gate(np.maximum(needed, synapses.gain.current(least)))
    strongest = {True: np.min, False: np.max}
    return {
        name: strongest[name in spec.P_TYPE](volts[family], axis=0)
        for name, family in _GAIN_FAMILIES.items()
    }
