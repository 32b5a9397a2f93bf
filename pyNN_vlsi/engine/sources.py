"""Spike sources. Each emits its cells' spikes in time order, however the time is cut up.

Times are in ms and rates in 1/ms. `key` names the random stream. A source's `load` is
roughly how many events it handles in a ms, and `emit(until)` gives its new spikes up to that time.
"""

import math
from collections.abc import Sequence

import numpy as np

from pyNN_vlsi.arrays import Array, is_uniform
from pyNN_vlsi.engine import random
from pyNN_vlsi.engine.jit import inline, kernel
from pyNN_vlsi.events import Events

# Events are drawn in whole batches, so the same instructions and the same sums make each of them
# however the time is cut up.
_BATCH = 256


class Listed:
    """Given spike times, of which those up to `now` are past."""

    load = 0.0

    def __init__(self, ids: Array, times: Array, now: float) -> None:
        address = np.repeat(ids, [len(train) for train in times])
        self._events = Events.ordered(address, np.concatenate(list(times)))
        self._next = self._index(now)

    def _index(self, time: float) -> int:
        return int(np.searchsorted(self._events.time, time, side="right"))

    def emit(self, until: float) -> Events:
        first, self._next = self._next, self._index(until)
        return self._events[first : self._next]


class Poisson:
    """Poisson cells with a dead time, thinned from one stream for the whole population.

    The stream is in time order as drawn, so even millions of events a second need no sorting.
    """

    def __init__(self, first: int, key: int, ready: Array) -> None:
        self._first, self._key, self._ready = first, key, ready
        self._draws = 0  # before the batch at hand
        self._used = 0  # events of that batch

    def tune(self, now: float, hazard: Array, dead: Array, start: Array, stop: Array) -> None:
        """From `now` on, fire at the rate `hazard` within (start, stop] and past the dead time."""
        self.load = float(hazard.sum())
        self._share = np.empty(0) if is_uniform(hazard) else np.cumsum(hazard) / self.load
        self._end = float(stop.max())
        plain = not dead.any() and is_uniform(start) and is_uniform(stop)
        self._windows = np.empty((0, 3)) if plain else np.column_stack([start, stop, dead])
        self._draws, self._used = self._draws + self._used + 1, 0
        wait = -math.log(_uniform(~self._key, self._draws)) / self.load if self.load else math.inf
        self._time = self._next = max(now, float(start.min())) + wait  # the batch's first; the next

    def emit(self, until: float) -> Events:
        until = min(until, self._end)
        parts = []
        while self._next <= until:
            expected = (until - self._time) * self.load
            room = int(expected + 4 * math.sqrt(expected)) // _BATCH * _BATCH + _BATCH
            cell, time = np.empty(room, np.int32), np.empty(room + 1)
            time[0] = self._time
            due = _superposed(
                self._key, self._draws, until, 1 / self.load, self._share, self._first,
                len(self._ready), cell, time,
            )  # fmt: skip
            cell, new, whole = cell[self._used : due], time[self._used : due], due - due % _BATCH
            self._draws, self._used = self._draws + whole, due - whole
            self._time, self._next, count = float(time[whole]), float(time[due]), len(cell)
            if len(self._windows):
                count = _thin(cell, new, self._first, self._windows, self._ready)
            parts.append(Events(cell[:count], new[:count]))
        return Events.joined(parts)


@kernel
def _superposed(
    key: int, draw: int, until: float, mean_interval: float, share: Array, first: int, cells: int,
    address: Array, time: Array,
) -> int:  # fmt: skip
    """Fill the arrays with batches of events from `time[0]` on. Returns how many are due."""
    waits = np.empty(_BATCH, np.float32)
    for start in range(0, len(address), _BATCH):
        times, targets = time[start : start + _BATCH + 1], address[start : start + _BATCH]
        # Short loops let the processor overlap their long chains of arithmetic.
        for k in range(_BATCH):
            waits[k] = random.uniform(key, 2 * (draw + start + k) + 3)
        for k in range(_BATCH):
            waits[k] = random.minus_log(waits[k])
        _add_up(waits, mean_interval, times)
        if len(share):
            for k in range(_BATCH):
                pick = random.uniform(key, 2 * (draw + start + k) + 2)
                targets[k] = first + min(int(np.searchsorted(share, pick)), cells - 1)
        else:
            for k in range(_BATCH):
                pick = random.uniform(key, 2 * (draw + start + k) + 2)
                targets[k] = first + np.int32(pick * cells)
        if times[_BATCH] > until:
            return start + int(np.searchsorted(times, until, side="right"))
    return len(address)


@inline
def _add_up(waits: Array, unit: float, times: Array) -> None:
    """Go on from `times[0]`. Only every fourth sum has to wait for the one before."""
    t = times[0]
    for k in range(0, _BATCH, 4):
        total = 0.0
        for j in range(4):
            total += waits[np.uint64(k + j)]
            times[np.uint64(k + j + 1)] = t + total * unit
        t += total * unit


@kernel
def _thin(address: Array, time: Array, first: int, windows: Array, ready: Array) -> int:
    """Move the events that find their cell active and past its dead time to the front."""
    count = 0
    for k in range(len(address)):
        cell, t = address[k] - first, time[k]
        if windows[cell, 0] < t <= windows[cell, 1] and t >= ready[cell]:
            ready[cell] = t + windows[cell, 2]
            address[count], time[count] = address[k], t
            count += 1
    return count


@kernel
def _uniform(key: int, n: int) -> float:
    return random.uniform(key, n)


@kernel
def uniforms(key: int, cells: Array, draws: Array) -> Array:
    """For each k, draw number `draws[k]` of the stream of `cells[k]`."""
    values = np.empty(len(cells))
    for k in range(len(cells)):
        values[k] = random.uniform(random.bits(key, cells[k]), draws[k])
    return values


class Gamma:
    """Renewal cells whose hazard is that of a gamma distribution that may change with time."""

    def __init__(self, first: int, key: int, last: Array) -> None:
        self._first, self._key, self._last = first, key, last
        self._draws = np.zeros(len(last), np.int64)

    def tune(
        self, now: float, edges: Array, shape: Array, scale: Array, start: Array, stop: Array
    ) -> None:
        """From `edges[cell, k]` on, a cell has `shape[cell, k]` and `scale[cell, k]`.

        The last edge of every cell is infinite.
        """
        self._edges, self._shape, self._scale, self._stop = edges, shape, scale, stop
        self.load = float((1 / (shape * scale)).max(axis=1).sum())
        begin = np.maximum(np.maximum(start, edges[:, 0]), now)
        self._next = self._draw(np.arange(len(start)), begin)

    def _draw(self, cells: Array, begin: Array) -> Array:
        """Each cell's next spike, given none since its last and up to `begin`."""
        from scipy.special import gammaincc, gammainccinv

        self._draws[cells] += 1
        survival = uniforms(self._key, cells, self._draws[cells])
        spike, todo = np.full(len(cells), np.inf), np.arange(len(cells))
        bins = (self._edges[cells] <= begin[:, None]).sum(axis=1) - 1
        while len(todo):
            cell = cells[todo]
            shape, scale, last = self._shape[cell, bins], self._scale[cell, bins], self._last[cell]
            end = self._edges[cell, bins + 1]
            alive = gammaincc(shape, np.maximum(begin - last, 0) / scale)
            with np.errstate(all="ignore"):
                due = last + scale * gammainccinv(shape, survival * alive)
                # Far into the tail the survival underflows, and the hazard is 1 / scale.
                due = np.where(alive > 1e-290, due, begin - scale * np.log(survival))
                survival = survival * alive / gammaincc(shape, (end - last) / scale)
            spike[todo] = np.maximum(np.nan_to_num(due, nan=np.inf, posinf=np.inf), begin)
            later = (spike[todo] > end) & np.isfinite(end)
            todo, begin, bins = todo[later], end[later], bins[later] + 1
            survival = np.minimum(np.nan_to_num(survival[later], nan=1.0), 1.0)
        return np.where(spike <= self._stop[cells], spike, np.inf)

    def emit(self, until: float) -> Events:
        cells, times = [np.empty(0, np.int64)], [np.empty(0)]
        while len(due := np.flatnonzero(self._next <= until)):
            self._last[due] = self._next[due]
            cells.append(due)
            times.append(self._last[due])
            self._next[due] = self._draw(due, self._last[due])
        return Events.ordered(np.concatenate(cells) + self._first, np.concatenate(times))


def merge(parts: Sequence[Events]) -> Events:
    """Several ordered streams as one; at equal times the earlier stream goes first."""
    parts = [part for part in parts if len(part)]
    if len(parts) < 2:
        return Events.joined(parts)
    a, b = merge(parts[: len(parts) // 2]), merge(parts[len(parts) // 2 :])
    merged = Events(np.empty(len(a) + len(b), np.int32), np.empty(len(a) + len(b)))
    _merge(a.address, a.time, b.address, b.time, merged.address, merged.time)
    return merged


@kernel
def _merge(
    address_a: Array, time_a: Array, address_b: Array, time_b: Array, address: Array, time: Array
) -> None:
    a = b = 0
    while a < len(time_a) and b < len(time_b):
        first = time_a[a] <= time_b[b]
        address[a + b] = address_a[a] if first else address_b[b]
        time[a + b] = min(time_a[a], time_b[b])
        a += first
        b += 1 - first
    for k in range(a, len(time_a)):
        address[k + b], time[k + b] = address_a[k], time_a[k]
    for k in range(b, len(time_b)):
        address[a + k], time[a + k] = address_b[k], time_b[k]
