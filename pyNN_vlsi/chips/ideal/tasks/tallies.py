"""Static synapses of one weight and one delay that bring many events a step.

Their events are counted, a byte for each cell, and weighed afterwards. Bytes stay in the
processor's fastest cache, which a row of the ring does not.
"""

from typing import Any

import numpy as np

from pyNN_vlsi.chips.ideal.tasks.pathway import (
    LINE,
    WEIGHT,
    arrival,
    delay_steps,
    fetch_rows,
    parameter,
)
from pyNN_vlsi.engine.jit import inline
from pyNN_vlsi.engine.native import prefetch, rarely

DENSE = 0.05  # the share of a population that a row must reach
_SWEPT = 16  # cells for each event, up to which it is faster to weigh them all


@inline
def _count(tally: Any, cell: int, ring: Any, offset: int, weight: float) -> None:
    after = np.uint8(tally[cell] + 1)
    tally[cell] = after
    if rarely(after == 0):
        ring[offset + cell] += 256 * weight


@inline
def _weigh(tally: Any, cell: int, ring: Any, offset: int, weight: float) -> None:
    ring[offset + cell] += weight * tally[cell]
    tally[cell] = 0


def one_to_one(path: Any, step: int, rows: Any, count: int) -> None:
    """Row r has one synapse, onto the r-th cell after the target of row 0."""
    tally, ring, weight = path.tally, path.ring, parameter(path, WEIGHT, 0)
    offset = arrival(path, step % path.slots, delay_steps(path, 0)) + path.low
    first = path.post[path.begin[0]] - path.low
    for i in range(count):
        _count(tally, first + rows[i], ring, offset, weight)
    if count * _SWEPT < path.cells:
        for i in range(count):
            _weigh(tally, first + rows[i], ring, offset, weight)
        return
    for cell in range(path.cells):
        _weigh(tally, cell, ring, offset, weight)


def dense(path: Any, step: int, rows: Any, count: int) -> None:
    tally, ring, weight = path.tally, path.ring, parameter(path, WEIGHT, 0)
    post, begin, end, low, events = path.post, path.begin, path.end, path.low, 0
    offset = arrival(path, step % path.slots, delay_steps(path, 0)) + low
    fetch_rows(path, rows, count)
    for i in range(count):
        k, stop = begin[rows[i]], end[rows[i]]
        events += stop - k
        ahead = begin[rows[min(i + 1, count - 1)]] - k  # the next row loads while this one is sent
        while k + LINE <= stop:
            prefetch(post, k + ahead)
            for j in range(LINE):
                _count(tally, post[k + j] - low, ring, offset, weight)
            k += LINE
        while k < stop:
            _count(tally, post[k] - low, ring, offset, weight)
            k += 1
    if events * _SWEPT < path.cells:
        for i in range(count):
            for k in range(begin[rows[i]], end[rows[i]]):
                _weigh(tally, post[k] - low, ring, offset, weight)
        return
    for cell in range(path.cells):
        _weigh(tally, cell, ring, offset, weight)
