"""The array type of every signature, and the helpers for arrays that all layers share."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
_PIECE = 2**15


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


def objects(items: list[Any]) -> Array:
    """One entry for each item, also if the items are arrays themselves."""
    array = np.empty(len(items), dtype=object)
    for k, item in enumerate(items):
        array[k] = item
    return array


def pieces(size: int) -> Iterator[slice]:
    """A long table piece by piece, which bounds the memory of what is worked out on the way."""
    return (slice(first, first + _PIECE) for first in range(0, size, _PIECE))


def ranges(first: Array, count: Array) -> Array:
    """The ranges of `count` numbers from each `first`, end to end."""
    starts = np.repeat(first - (np.cumsum(count, dtype=np.int64) - count), count)
    return np.asarray(starts + np.arange(len(starts), dtype=np.int64))


def inverse(order: Array) -> Array:
    """Where a permutation puts each entry."""
    places = np.empty_like(order)
    places[order] = np.arange(len(order), dtype=order.dtype)
    return places


def lookup(known: Array, wanted: Array) -> Array:
    """Where each of the whole numbers `wanted` first stands in `known`, or -1."""
    if not len(known):
        return np.full(len(wanted), -1, np.int64)
    if min(known.min(), wanted.min(initial=0)) >= 0 and known.max() < len(wanted):
        table = np.full(int(known.max()) + 2, -1, np.int64)  # many times faster than a search
        table[known[::-1].astype(np.int64)] = np.arange(len(known))[::-1]
        return table[np.minimum(wanted, len(table) - 1).astype(np.int32, copy=False)]
    order = np.argsort(known, kind="stable")
    found = order[np.minimum(np.searchsorted(known[order], wanted), len(known) - 1)]
    return np.where(known[found] == wanted, found, -1)


def aligned(shape: tuple[int, ...], dtype: Any = np.float64) -> Array:
    """Zeros that begin on a cache line, so that no vector straddles two."""
    size = math.prod(map(int, shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)
