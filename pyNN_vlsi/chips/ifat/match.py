"""The voltage at which an event has just the effect of the current that it stands for."""

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ifat.cells import Cells
from pyNN_vlsi.chips.ifat.scale import Scale
from pyNN_vlsi.chips.protocol import Request


def match_points(request: Request, cells: Cells, scale: Scale) -> Array:
    """In mV, by cell id."""
    return cells.v_reset + cells.gap / 2
