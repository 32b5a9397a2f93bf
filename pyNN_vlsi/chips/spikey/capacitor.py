"""What three biases make of a driver's short-term plasticity, and back.

Each event moves a capacitor by a share `step` of the way to Vstdf, and the constant current Vdtc
empties it. Its voltage lowers the ramp in depression; in facilitation, its distance from Vfac
raises it. With the voltage over Vstdf as the active partition, that is eq. 1 of Bill et al. 2010,
but for the straight recovery. The prototype has that equation as it stands.

A table of circuits has the columns MODE to TAU, and one of biases those of STP_CODES, in V and uA.
A driver's `factors` are those of its own strength, bias, step and time over the design's.
"""

from collections.abc import Mapping

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.spikey import spec
from pyNN_vlsi.chips.spikey.registers import STP_CODES

MODE, STRENGTH, BIAS, STEP, TAU = range(5)
VSTDF, VFAC, VDTC = range(3)
NOMINAL = np.ones((1, 4))  # factors
_TINY = 1e-9


def _gain(mode: Array) -> Array:
    return np.where(mode == spec.FACILITATION, spec.FACILITATION_GAIN, spec.DEPRESSION_GAIN)


def circuits_of(
    variant: spec.Variant, mode: Array, step: Array, biases: Array, factors: Array = NOMINAL
) -> Array:
    """The circuits of drivers with these settings."""
    high, reference, current = np.maximum(biases, _TINY).T
    if variant.prototype:
        strength, bias = high / spec.PROTOTYPE_STP_VOLTAGE, reference / spec.PROTOTYPE_STP_VOLTAGE
        tau = spec.PROTOTYPE_STP_CHARGE / current
    else:
        strength, bias = _gain(mode) * high, reference / high
        tau = spec.STP_CAPACITANCE * high / current
    circuits = np.column_stack([mode, np.column_stack([strength, bias, step, tau]) * factors])
    circuits[:, STEP] = np.minimum(circuits[:, STEP], 1)
    return circuits


def biases_for(variant: spec.Variant, circuits: Array, factors: Array = NOMINAL) -> Array:
    """The inverse of `circuits_of`, whatever the ranges."""
    strength, bias, _, tau = np.maximum(circuits[:, STRENGTH:] / factors, _TINY).T
    if variant.prototype:
        volts = spec.PROTOTYPE_STP_VOLTAGE
        return np.column_stack([strength * volts, bias * volts, spec.PROTOTYPE_STP_CHARGE / tau])
    high = strength / _gain(circuits[:, MODE])
    return np.column_stack([high, bias * high, spec.STP_CAPACITANCE * high / tau])


def held(variant: spec.Variant, effects: frozenset[str], biases: Array) -> Array:
    """The biases that reach the drivers: the voltage cells have a range."""
    if not variant.is_curved(effects):
        return biases
    low, high = spec.LOWEST_VOLTAGE, spec.HIGHEST_VOLTAGE
    return np.asarray(biases.clip([low, low, 0], [high, high, np.inf]))


def settable(variant: spec.Variant, effects: frozenset[str], biases: Array) -> Array:
    """The nearest biases that the chip makes with confidence."""
    if "ranges" not in effects:
        return biases
    if variant.prototype:
        fixed = np.zeros((len(biases), TAU + 1))
        fixed[:, STRENGTH], fixed[:, BIAS] = spec.PROTOTYPE_STRENGTH, spec.PROTOTYPE_BIAS
        fixed[:, TAU] = spec.PROTOTYPE_RECOVERY
        return biases_for(variant, fixed)
    within = held(variant, effects, biases)
    current = biases[:, VDTC] * within[:, VSTDF] / biases[:, VSTDF]
    within[:, VDTC] = current.clip(spec.LEAST_CURRENT, spec.DAC.output(spec.DAC.top))
    return within


def biases_in(registers: Mapping[str, Array]) -> Array:
    """The biases that these registers ask for."""
    return spec.DAC.output(np.stack([registers[name] for name in STP_CODES], axis=1))


def codes_of(biases: Array, effects: frozenset[str]) -> dict[str, Array]:
    """The inverse of `biases_in`."""
    return {name: spec.DAC.code(biases[:, k], effects) for k, name in enumerate(STP_CODES)}


def line(circuits: Array) -> tuple[Array, Array]:
    """A ramp's height is the first, plus the second times the active partition, within 0 to 2."""
    facilitating, strength = circuits[:, MODE] == spec.FACILITATION, circuits[:, STRENGTH]
    base = np.where(facilitating, 1 - strength * circuits[:, BIAS], 1.0)
    return base, np.where(facilitating, strength, -strength) * (circuits[:, MODE] != spec.STATIC)
