"""The drivers of the third revision's dies, whose neurons were today's.

They had other constants and compressive levels. They also lost the events of the next 6 ms after
each, which no register can make up for.
"""

from pathlib import Path

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.spikey import spec
from pyNN_vlsi.chips.spikey.silicon import filed, scatter
from pyNN_vlsi.chips.spikey.silicon.die import make_die
from pyNN_vlsi.chips.spikey.silicon.imported import MeasuredDie
from pyNN_vlsi.devices.mismatch import Draws
from pyNN_vlsi.options import DieName

_GAIN, _LEVEL_EXPONENT = 5.5, 0.62
_DESIGN = {
    "gain": (_GAIN, 1.1 * _GAIN), "floor": (1.2, 2.4), "knee": -0.35, "charge": 0.335,
    "ramp_leak": 0.07, "rise": 0.08, "softness": 0.2,
}  # fmt: skip
_SEARCH = filed.Search(areas=(15.2, 7.4), rates=(0.0, 0.0), gain=_GAIN)


def traits(name: DieName, effects: frozenset[str]) -> dict[str, Array]:
    """The die as it was."""
    today = make_die(spec.PRODUCTION, name, effects)
    die = {**today, **{trait: np.full(today[trait].shape, v) for trait, v in _DESIGN.items()}}
    measured = MeasuredDie.load(name) if isinstance(name, Path) else None
    if "mismatch" in effects:
        draws = Draws(spec.PRODUCTION.name, f"chip {measured.number}" if measured else str(name))
        die |= scatter.drivers(draws, die)
        die |= filed.drivers(measured, draws, die, _SEARCH) if measured else {}
    failed = today["ramp_leak"] == spec.FAILED_RAMP_LEAK
    return die | {"ramp_leak": np.where(failed, spec.FAILED_RAMP_LEAK, die["ramp_leak"])}


def level_value(level: Array, effects: frozenset[str]) -> Array:
    """The units of weight that a level gave."""
    exponent = _LEVEL_EXPONENT if spec.PRODUCTION.is_curved(effects) else 1
    return np.asarray(spec.TOP_WEIGHT * (level.astype(float) / spec.TOP_WEIGHT) ** exponent)
