"""The recorded data of one population in one segment. Cells are indices in the population."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.events import Events

_OPEN = np.iinfo(np.int64).max


class Log:
    """Knows, for each cell, the one stretch of steps of which it holds data."""

    def __init__(self, size: int) -> None:
        self.since = np.full(size, -1, np.int64)  # -1: it holds nothing
        self.until = np.full(size, _OPEN, np.int64)

    def has_gap(self, cells: Array, step: int) -> bool:
        """Whether one of these cells has data that ends before this step."""
        return bool((self.until[cells] < step).any())

    def open(self, cells: Array, step: int) -> Array:
        """Record these cells from this step on; return those that are new."""
        new = cells[self.since[cells] < 0]
        self.since[new], self.until[cells] = step, _OPEN
        return new

    def stop(self, wanted: Array, step: int) -> None:
        """Stop recording the cells within a mask."""
        cells = self.held(wanted)
        self.until[cells] = np.minimum(self.until[cells], step)
        self._forget(self.since == self.until)

    def held(self, wanted: Array) -> Array:
        """The recorded cells within a mask."""
        return np.flatnonzero(wanted & (self.since >= 0))

    def clear(self, wanted: Array, step: int) -> None:
        """Forget what the cells within a mask did before `step`."""
        self._forget(wanted & (self.until != _OPEN))
        self.since[self.held(wanted)] = step
        self._drop(wanted, step)

    def _forget(self, gone: Array) -> None:
        if gone.any():
            self.since[gone], self.until[gone] = -1, _OPEN
            self._drop(gone, _OPEN)

    def _drop(self, wanted: Array, step: int) -> None:
        raise NotImplementedError


class SpikeLog(Log):
    """Spikes, in time order."""

    def __init__(self, size: int) -> None:
        super().__init__(size)
        self._parts: list[Events] = []
        self.count = 0

    def add(self, spikes: Events) -> None:
        if len(spikes):
            self._parts.append(spikes)
            self.count += len(spikes)

    @property
    def spikes(self) -> Events:
        self._parts = [Events.joined(self._parts)]
        return self._parts[0]

    def _drop(self, wanted: Array, step: int) -> None:
        self._parts = [self.spikes[~wanted[self.spikes.address]]]
        self.count = len(self._parts[0])


class SignalLog(Log):
    """Samples of one variable: sample k is the value after k * `every` steps."""

    def __init__(self, size: int, every: int) -> None:
        super().__init__(size)
        self.every = every
        self._blocks: list[tuple[int, Array, Array]] = []  # first sample, cells, values

    def _sample_from(self, step: int) -> int:
        return -(-step // self.every)

    def add(self, step: int, cells: Array, values: Array) -> None:
        """Take the values after `step`, `step` + 1, ... steps, and keep those that are due."""
        first = self._sample_from(step)
        due = values[first * self.every - step :: self.every]
        if len(due):
            self._blocks.append((first, cells, np.array(due, dtype=float)))

    def table(self, cells: Array, end: int) -> tuple[int, Array]:
        """The first sample's step, and samples x cells up to step `end`; NaN if not recorded."""
        first = self._sample_from(int(self.since[cells].min()))
        end = min(end, int(self.until[cells].max()))
        table = np.full((max(end // self.every + 1 - first, 0), len(cells)), np.nan)
        column = np.full(len(self.since), -1)
        column[cells] = np.arange(len(cells))
        for start, held, values in self._blocks:
            kept = values[max(first - start, 0) :]
            rows = table[max(start - first, 0) :][: len(kept)]
            if np.array_equal(held, cells):
                rows[:] = kept[: len(rows)]
            else:
                rows[:, column[held][column[held] >= 0]] = kept[: len(rows), column[held] >= 0]
        return first * self.every, table

    def _drop(self, wanted: Array, step: int) -> None:
        """As in PyNN, the sample at `step` stays, to begin the next signal."""
        boundary, blocks = self._sample_from(step), []
        for start, held, values in self._blocks:
            gone = wanted[held]
            if not gone.all():
                blocks.append(
                    (start, held[~gone], values[:, ~gone]) if gone.any() else (start, held, values)
                )
            if gone.any() and start + len(values) > boundary:
                blocks.append((boundary, held[gone], values[boundary - start :, gone]))
        self._blocks = blocks


@dataclass
class Trial:
    """One Neo segment: the data between two resets, or a part of it if recording was resumed."""

    number: int
    spikes: SpikeLog
    part: int = 0
    signals: dict[str, SignalLog] = field(default_factory=dict)
    end: int = 0  # steps
    annotations: Mapping[str, Any] = field(default_factory=dict)
    origin: Mapping[str, Any] = field(default_factory=dict)  # the chip that it ran on
    began: datetime = field(default_factory=datetime.now)

    @property
    def logs(self) -> dict[str, Log]:
        return {"spikes": self.spikes, **self.signals}

    def holds(self, wanted: Array, names: Container[str] | None = None) -> bool:
        """Whether it has one of these variables, or any, of a cell within the mask."""
        logs = (log for name, log in self.logs.items() if names is None or name in names)
        return any(len(log.held(wanted)) for log in logs)
