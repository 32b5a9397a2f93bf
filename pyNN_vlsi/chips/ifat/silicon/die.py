"""One fabricated IFAT chip."""

from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ifat import spec
from pyNN_vlsi.devices.mismatch import Draws
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.options import DieName


@dataclass(frozen=True)
class Die:
    """The true values of each neuron."""

    comparator_offset: Array  # V from the threshold pin to the membrane voltage that fires
    capacitance: Array  # neurons x weight codes, in membrane capacitances


def make_die(name: DieName, effects: frozenset[str], spread: float = 1.0) -> Die:
    """A die by its number. None has failed neurons: the paper measures all 2,400 of a chip."""
    if not isinstance(name, int):
        raise MappingError(f"IFAT dies have numbers, but die={str(name)!r} is a file. Use die=0.")
    offset = np.full(spec.NEURONS, float(spec.COMPARATOR_OFFSET))
    capacitors = np.tile(spec.CAPACITORS, (spec.NEURONS, 1))
    if "mismatch" in effects:
        draws = Draws(spec.NAME, name, spread)
        offset += spec.THRESHOLD_MISMATCH * draws.normal("threshold", spec.NEURONS)
        offset -= spread * spec.THRESHOLD_GRADIENT * _quadrant_ramp(draws)
        scatter = spec.CAPACITOR_MISMATCH * np.sqrt(spec.UNIT_CAPACITANCE / spec.CAPACITORS)
        scatter[0] = spec.PARASITIC_MISMATCH
        capacitors *= 1 + scatter * draws.normal("capacitors", capacitors.shape)
    return Die(offset, capacitors @ spec.SWITCHED.T)


def _quadrant_ramp(draws: Draws) -> Array:
    """0 over three quadrants of the array, rising to 1 at the corner of the fourth."""
    up, right = np.where(draws.uniform("quadrant", 2) < 0.5, 1, -1)
    rows = np.maximum(up * np.linspace(-1, 1, spec.ROWS), 0)
    columns = np.maximum(right * np.linspace(-1, 1, spec.COLUMNS), 0)
    return np.outer(rows, columns).ravel()
