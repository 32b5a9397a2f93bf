"""The time loop, on one thread or several.

In each step a thread updates its cells, posts which have fired, waits for the others' post, and
delivers all those spikes to its own cells. No two threads write to one cell and every cell takes
its input in the same order, so the number of threads does not change a result.
"""

import functools
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pyNN_vlsi.arrays import Array, aligned, inverse
from pyNN_vlsi.chips.ideal.tasks.task import Task
from pyNN_vlsi.engine import native
from pyNN_vlsi.engine.jit import bare_kernel, inline

WORD = 64  # cells whose spikes share an int64
_APART = 32  # numbers between those of two threads, which must not share or border on a cache line
# A thread has two boxes for its post, for even and for odd steps. Each holds an int64, the step
# after the one that it tells of, and then int32: the cells that fired, ascending, up to an _END.
# Between cores every cache line is slow, and so the usual post needs only one.
_CELLS, _END = 2, 2**31 - 1
_SPINS = 2000  # looks at another thread's clock before this one offers its core
_ABANDONED = 2**62  # the clock of a thread that has failed: nobody waits for it
# A Task as the loop reads it. It listens to `width` cells from the id `low` on.
_TASK = np.dtype([(name, "i8") for name in ("function", "arguments", "low", "width", "always")])
# The spikes of the cells from `first` on are the `valid` bits of the word at `place` of the Raster.
_WORD = np.dtype([(name, "i8") for name in ("first", "valid", "place", "thread")])


class _Shared(NamedTuple):
    """What all threads of one call work from."""

    bits: Array  # these two are the Raster's
    neurons: int
    start: int  # these three are the arguments of `Loop.advance`
    inputs: Array
    bounds: Array
    boxes: Array  # int32: even and odd steps x threads x room
    give_way: int  # address of the function that offers a core


class _Thread(NamedTuple):
    """What one thread has to itself."""

    number: int
    words: Array  # _WORD, of the cells that it updates
    updates: Array  # _TASK
    deliveries: Array  # _TASK
    log: Array  # the neurons that fired,
    counts: Array  # and how many in each step
    rows: Array  # scratch: the spikes that one task listens to
    read: Array  # scratch: how far it has read each thread's post


@dataclass
class Work:
    """What one thread does in each step."""

    updates: list[Task] = field(default_factory=list)
    deliveries: list[Task] = field(default_factory=list)


class Raster:
    """One bit for each neuron, set if it has just fired. Each thread's bits lie apart."""

    def __init__(self, parts: Sequence[tuple[range, int]]) -> None:
        """Each part is some ids, and the thread that updates them."""
        cells = [(cell, ids.stop, thread) for ids, thread in parts for cell in ids[::WORD]]
        first, stop, thread = np.array(sorted(cells), np.int64).reshape(-1, 3).T
        self.words = np.zeros(len(first), _WORD)
        self.words["first"], self.words["thread"] = first, thread
        self.words["valid"] = np.where(stop - first < WORD, 2 ** ((stop - first) % WORD) - 1, -1)
        self.words["place"] = inverse(np.argsort(thread, kind="stable")) + _APART * thread
        self.bits = aligned((self.words["place"].max(initial=0) + _APART,), np.int64)
        self.size = sum(len(ids) for ids, _ in parts)

    def bits_from(self, cell: int) -> Array:
        """As one row. The cell must be the first of a word."""
        return self.bits[None, self.words["place"][np.searchsorted(self.words["first"], cell)] :]


class Loop:
    """Runs tasks on the neurons of one Raster."""

    def __init__(self, raster: Raster) -> None:
        self.raster = raster
        self._crowded_until = 0.0
        self._boxes = np.empty((2, 0, 0), np.int32)

    @property
    def capacity(self) -> int:
        """The most spikes that one call of `advance` returns."""
        return 4 * self.raster.size + 2**17

    def advance(
        self, work: Sequence[Work], start: int, inputs: Array, bounds: Array
    ) -> tuple[Array, Array]:
        """Run from step `start` until `bounds` is used up or the log is full.

        The sources `inputs[bounds[n]:bounds[n + 1]]` fire as step start + n ends. Step -1 only
        delivers them. Returns the neurons that fired, and their number in each step that was run.
        """
        began, used, was_compiled = time.monotonic(), time.thread_time(), bool(_advance.signatures)
        if began < self._crowded_until:
            updates = [task for each in work for task in each.updates]
            work = [Work(updates, [task for each in work for task in each.deliveries])]
        result = self._run(work, start, inputs, bounds)
        # Threads that compete with other programs for cores wait a time slice in every step.
        # One thread is then far faster, so it takes over for a while.
        taken = time.monotonic() - began
        if len(work) > 1 and was_compiled and time.thread_time() - used < 0.4 * taken:
            self._crowded_until = time.monotonic() + 10 * taken
        return result

    def _run(
        self, work: Sequence[Work], start: int, inputs: Array, bounds: Array
    ) -> tuple[Array, Array]:
        raster, words = self.raster, self.raster.words
        if self._boxes.shape[1] != len(work):
            room = (raster.size // _APART + 3) * _APART
            self._boxes = aligned((2, len(work), room), np.int32)
        clocks = self._boxes.view(np.int64)[:, :, 0]
        clocks[:], self._boxes[:, :, _CELLS] = start, _END
        logs = np.empty((len(work), self.capacity), np.int32)
        counts = np.empty((len(work), len(bounds) - 1), np.int64)
        room = raster.size + int(np.diff(bounds).max()) + 1
        shared = _Shared(
            bits=raster.bits,
            neurons=raster.size,
            start=start,
            inputs=inputs,
            bounds=bounds,
            boxes=self._boxes,
            give_way=_yield_address(),
        )
        done: list[int] = []

        def run(thread: int) -> None:
            try:
                own = _Thread(
                    number=thread,
                    words=words[words["thread"] == thread] if len(work) > 1 else words,
                    updates=_table(work[thread].updates),
                    deliveries=_table(work[thread].deliveries),
                    log=logs[thread],
                    counts=counts[thread],
                    rows=np.empty(room, np.int32),
                    read=np.empty(len(work) + _APART, np.int64),
                )
                done.append(_advance(shared, own))
            finally:
                clocks[:, thread] = _ABANDONED

        others = [threading.Thread(target=run, args=(n,), daemon=True) for n in range(1, len(work))]
        try:
            for other in others:
                other.start()
            run(0)
        finally:
            clocks[:] = _ABANDONED
            for other in filter(threading.Thread.is_alive, others):
                other.join()
        if len(done) < len(work):
            raise RuntimeError("A thread of the simulation failed. Use setup(threads=1).")
        fired = counts[0, : done[0]]
        return logs[0, : fired.sum()].copy(), fired


_yield_address = functools.cache(native.yield_address)


def _table(tasks: Sequence[Task]) -> Array:
    rows = [
        (
            task.function,
            task.arguments.ctypes.data,
            task.listens.start,
            len(task.listens),
            task.always,
        )
        for task in tasks
    ]
    return np.array(rows, _TASK)


@inline
def _post(shared: _Shared, own: _Thread, step: int) -> None:
    """Tell all threads which of this one's cells have fired."""
    count = 0
    for word in own.words:
        fired = shared.bits[np.uint64(word.place)] & word.valid
        while fired:
            own.rows[count] = word.first + native.trailing_zeros(fired)
            count += 1
            fired &= fired - 1
    # All at once, since each look of a waiting thread takes the cache line away.
    box = shared.boxes[step & 1, own.number]
    for k in range(count):
        box[_CELLS + k] = own.rows[k]
    box[_CELLS + count] = _END
    native.publish(np.int64(box.ctypes.data), step + 1)


@inline
def _collect(shared: _Shared, own: _Thread, step: int, end: int) -> int:
    """Wait for the post of all threads, and merge it into the log; returns its new end."""
    boxes, read = shared.boxes[step & 1], own.read
    for thread in range(len(boxes)):
        read[thread], spins = _CELLS, 0
        while native.observe(np.int64(boxes[thread].ctypes.data)) <= step:
            spins += 1
            if spins > _SPINS:
                native.call(shared.give_way, (0,))
    while end < len(own.log):
        lowest = 0
        for thread in range(1, len(boxes)):
            if boxes[thread, read[thread]] < boxes[lowest, read[lowest]]:
                lowest = thread
        if boxes[lowest, read[lowest]] == _END:
            break
        own.log[end] = boxes[lowest, read[lowest]]
        read[lowest] += 1
        end += 1
    return end


@inline
def _span(cells: Array, begin: int, end: int) -> tuple[np.int32, np.int32]:
    """The lowest and the highest of cells[begin:end]."""
    lowest, highest = np.int32(_END), np.int32(-1)
    for i in range(end - begin):
        cell = cells[np.uint64(begin + i)]
        lowest, highest = min(lowest, cell), max(highest, cell)
    return lowest, highest


@inline
def _select(task: Any, cells: Array, begin: int, end: int, rows: Array, count: int) -> int:
    """Append those of cells[begin:end] that a task listens to, without a branch to mispredict."""
    low, size = task.low, np.uint64(task.width)
    for i in range(begin, end):
        row = cells[np.uint64(i)] - low
        rows[np.uint64(count)] = row
        count += np.uint64(row) < size  # type: ignore[assignment]
    return count


@inline
def _take(task: Any, cells: Array, begin: int, end: int, rows: Array, count: int) -> int:
    """As `_select`, in vectors, if the task listens to them all."""
    low = np.int32(task.low)
    for i in range(end - begin):
        rows[np.uint64(count + i)] = cells[np.uint64(begin + i)] - low
    return count + end - begin


@bare_kernel
def _advance(shared: _Shared, own: _Thread) -> int:
    """Returns the number of steps that were run."""
    inputs, bounds, rows = shared.inputs, shared.bounds, own.rows
    end = 0
    for n in range(len(own.counts)):
        if end + shared.neurons > len(own.log):
            return n
        step, begin = shared.start + n, end
        if step >= 0:
            for task in own.updates:
                native.call(task.function, (task.arguments, step, np.int64(0), np.int64(0)))
            _post(shared, own, step)
            end = _collect(shared, own, step, end)
        own.counts[n] = end - begin
        lowest, highest = _span(inputs, bounds[n], bounds[n + 1])  # most tasks need not look
        for task in own.deliveries:
            count = _select(task, own.log, begin, end, rows, 0)
            if task.low <= lowest and task.low + task.width > highest:
                count = _take(task, inputs, bounds[n], bounds[n + 1], rows, count)
            elif task.low <= highest and task.low + task.width > lowest:
                count = _select(task, inputs, bounds[n], bounds[n + 1], rows, count)
            if count or task.always:
                address = np.int64(rows.ctypes.data)
                native.call(task.function, (task.arguments, step, address, count))
    return len(own.counts)
