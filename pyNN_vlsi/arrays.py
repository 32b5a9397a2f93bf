"""The array type of every signature, and helpers for values that are the same everywhere."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def constant(value: float, size: int) -> Array:
    """A read-only array of one repeated value that takes no memory."""
    return np.broadcast_to(np.float64(value), (size,))


def is_uniform(values: Array) -> bool:
    """Whether a one-dimensional array holds one value; immediate for a `constant`."""
    return values.size == 0 or values.strides == (0,) or bool((values == values[0]).all())


def compact(values: ArrayLike) -> Array:
    """The values as floats, held as a `constant` if they are all equal."""
    array = np.asarray(values, dtype=float)
    return constant(array[0], array.size) if array.size and is_uniform(array) else array
