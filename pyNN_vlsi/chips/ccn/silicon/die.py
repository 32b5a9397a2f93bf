"""Synthetic dies, drawn from the scatter in `spec`."""

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ccn import spec
from pyNN_vlsi.chips.ccn.devices import Devices
from pyNN_vlsi.devices.mismatch import Draws
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.options import DieName

_TYPICAL_FOLDS = 4  # e-folds above the off current at which time constants and gains are used


def make_die(
    variant: spec.Variant, name: DieName, effects: frozenset[str], spread: float = 1.0
) -> Devices:
    """Every transistor of one chip. No failed units have been published, so there are none."""
    if not isinstance(name, int):
        raise MappingError(
            f"The die file {str(name)!r} cannot be used with chip={variant.name!r}, which has "
            "synthetic dies only. Give a number, such as die=0."
        )
    if "mismatch" not in effects:
        return Devices.of({}, variant.neurons)
    draws = Draws(variant.name, name, spread)
    neurons, circuits = variant.neurons, (len(spec.CIRCUITS), 1)
    synapses = (len(spec.CIRCUITS), neurons)
    values = {
        "i0_n": spec.I0_N * draws.factor("i0_n", (), spec.I0_SPREAD),
        "i0_p": spec.I0_P * draws.factor("i0_p", (), spec.I0_SPREAD),
        "kappa_n": spec.KAPPA_N * draws.factor("kappa_n", (), spec.KAPPA_SPREAD),
        "kappa_p": spec.KAPPA_P * draws.factor("kappa_p", (), spec.KAPPA_SPREAD),
        "injection": draws.factor("injection", neurons, spec.INJECTION_MISMATCH),
        "membrane": draws.factor("membrane", neurons, spec.CAPACITOR_MISMATCH),
        # A pulse's width acts only through its product with the weight current.
        "weight": draws.factor("weight", synapses, spec.WEIGHT_MISMATCH)
        * draws.factor("pulse", circuits, spec.PULSE_SPREAD),
        "slope": draws.factor("slope", circuits, spec.KAPPA_SPREAD),
        "tau": draws.factor("tau", synapses, spec.TAU_MISMATCH),
        "gain": draws.factor("gain", synapses, spec.TRANSISTOR_MISMATCH),
    }
    for part in ("leak", "refractory", "feedback", "depression"):
        values[part] = draws.factor(part, neurons, spec.TRANSISTOR_MISMATCH)
    return Devices.of(values | _beyond_the_laws(draws, values, neurons), neurons)


def _beyond_the_laws(draws: Draws, values: dict[str, Array], neurons: int) -> dict[str, Array]:
    """What the paper's equations leave out.

    Its constants were fitted to a chip that had all this, so they hold at typical currents.
    """
    circuits = (len(spec.CIRCUITS), 1)
    more = {"power": draws.factor("power", circuits, spec.POWER_SPREAD)}
    for name in ("inversion", "drain_n", "drain_p"):
        more[name] = draws.factor(name, (), spec.SECOND_ORDER_SPREAD)
    for name in ("parasitic", "junction"):
        more[name] = draws.factor(name, neurons, spec.LEAKAGE_MISMATCH)
    for name in ("tau", "gain"):
        slope = more[f"{name}_slope"] = draws.factor(f"{name}_slope", circuits, spec.SHAPE_SPREAD)
        more[name] = values[name] * np.exp((1 - slope) * _TYPICAL_FOLDS)
    specific = spec.SPECIFIC_P * spec.INJECTION_ASPECT / more["inversion"]
    root = np.sqrt(spec.REFERENCE_CURRENT / specific)
    more["injection"] = values["injection"] * (np.expm1(root) / root) ** 2
    return more
