"""From the parameters of threshold-linear units to bias voltages (eq. 2.8, read backwards)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ccn import spec
from pyNN_vlsi.chips.ccn.circuits import INHIBITORY, Biases, Soma, Synapses, stacked
from pyNN_vlsi.chips.ccn.devices import Devices

HEADROOM = 0.05  # V; a weight bias stays this far inside the subthreshold range if it can
SHORTEST_REFRACTORY = 1e-6  # s; stands for none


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


def solve(
    aims: Aims, devices: Devices, fixed: Mapping[str, float], bounded: bool = True
) -> dict[str, Array]:
    """Every bias. Those that are `fixed` stay; the others lie within the supply if `bounded`."""
    start = spec.RESTING | dict(fixed)
    biases = {name: np.full(len(aims.leak), value) for name, value in start.items()}
    low, high = (0.0, spec.VDD) if bounded else (-np.inf, np.inf)

    def put(name: str, volts: Array) -> None:
        if name not in fixed:
            biases[name] = np.minimum(np.maximum(volts, low), high)

    soma = Soma.of(devices)
    charge = soma.charge(biases["nsf"])
    put("nlk", soma.leak.gate(aims.leak * charge - soma.parasitic))
    leak = soma.total_leak(biases["nlk"])
    put("pinj", soma.injection.gate(injection(soma, biases, aims.injection - aims.leak, leak)))
    biases["pinj"] = np.where(aims.injection > 0, biases["pinj"], start["pinj"])
    period = np.maximum(aims.refractory, SHORTEST_REFRACTORY)
    put("nrf", soma.refractory.gate(spec.REFRACTORY_CHARGE / period))

    synapses = Synapses.of(devices)
    volts = synapses.tau.gate(synapses.fold / aims.tau)
    for name, circuit in TAU_LEADERS.items():
        put(name, volts[circuit])
    pulse = synapses.pulse_width(biases)
    # Eq. B.3 fixes the product of the weight and gain currents.
    product = aims.weight * charge * synapses.tau.current(stacked(biases, "tau")) / pulse
    for name, volts in _gains(synapses, product, biases).items():
        put(name, volts)
    volts = synapses.weight.gate(product / synapses.gain.current(stacked(biases, "gain")))
    for name, circuit in WEIGHT_LEADERS.items():
        put(name, volts[circuit])
    for circuit, name in spec.DEPRESSION.items():
        drain = -np.log1p(-aims.use[circuit]) * synapses.depression_fold / pulse[circuit]
        put(name, synapses.depression.gate(drain + synapses.depression.off))
    return biases


def injection(soma: Soma, biases: Biases, drive: Array, leak: Array) -> Array:
    """The current in A that, against this leak current, gives b - T = `drive` Hz."""
    return leak + soma.net_current(biases["nsf"], drive, leak)


def _gains(synapses: Synapses, product: Array, biases: Biases) -> dict[str, Array]:
    """Gains as low as the weight transistors allow, since a gain current is also an offset."""
    highest = synapses.weight.edge + np.where(INHIBITORY, HEADROOM, -HEADROOM)
    needed = product / synapses.weight.current(highest)
    least = synapses.gain.current(stacked(biases, "gain"))
    volts = synapses.gain.gate(np.maximum(needed, least))
    strongest = {True: np.min, False: np.max}
    return {
        name: strongest[name in spec.P_TYPE](volts[family], axis=0)
        for name, family in _GAIN_FAMILIES.items()
    }
