"""Values that come with a unit, such as the spike trains of an earlier run, in PyNN's units."""

from typing import Any

import numpy as np
import quantities as pq
from pyNN import errors

_USUAL = ("ms", "mV", "nA", "nF", "uS", "Hz", "dimensionless")


def plain(value: Any, name: str, unit: str | None = None) -> Any:
    """A Quantity as plain numbers in `unit`, or in PyNN's usual one; anything else as it is."""
    if not isinstance(value, pq.Quantity):
        return value
    quantity = pq.Quantity(value.magnitude, value.units)  # a SpikeTrain rescales more strictly
    for candidate in (unit.replace("/", "1/", unit[0] == "/"),) if unit else _USUAL:
        try:
            return np.asarray(quantity.rescale(candidate).magnitude, dtype=float)[()]
        except ValueError:
            continue
    raise errors.InvalidParameterValueError(
        f"{name} is given in {value.dimensionality.string}. Give it in "
        f"{unit or 'the units of PyNN'}."
    )
