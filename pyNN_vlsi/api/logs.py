"""The recorded data of one population in one segment. Cells are indices in the population."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.events import Events


class Log:
    """Knows since which step it holds data of each cell."""

    def __init__(self, size: int) -> None:
        self.since = np.full(size, -1)  # -1: never recorded

    def open(self, cells: Array, step: int) -> Array:
        """Start recording these cells; return those that are new."""
        new = cells[self.since[cells] < 0]
        self.since[new] = step
        return new

    def held(self, wanted: Array) -> Array:
        """The recorded cells within a mask."""
        return np.flatnonzero(wanted & (self.since >= 0))

    def clear(self, wanted: Array, step: int) -> None:
        """Forget what the cells within a mask did before `step`."""
        self.since[self.held(wanted)] = step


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

    def clear(self, wanted: Array, step: int) -> None:
        super().clear(wanted, step)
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
        table = np.full((max(end // self.every + 1 - first, 0), len(cells)), np.nan)
        column = np.full(len(self.since), -1)
        column[cells] = np.arange(len(cells))
        for start, held, values in self._blocks:
            kept = values[max(first - start, 0) :]
            rows = table[max(start - first, 0) :][: len(kept)]
            if np.array_equal(held, cells):
                rows[:] = kept
            else:
                rows[:, column[held][column[held] >= 0]] = kept[:, column[held] >= 0]
        return first * self.every, table

    def clear(self, wanted: Array, step: int) -> None:
        """As in PyNN, the sample at `step` stays, to begin the next signal."""
        super().clear(wanted, step)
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
    """The data between two resets: one Neo segment."""

    number: int
    spikes: SpikeLog
    signals: dict[str, SignalLog] = field(default_factory=dict)
    end: int = 0  # steps; set by the reset that closes it
    annotations: Mapping[str, Any] = field(default_factory=dict)
    began: datetime = field(default_factory=datetime.now)

    def is_spent(self, step: int) -> bool:
        """Whether everything up to `step` has been cleared, or nothing was recorded."""
        logs = (self.spikes, *self.signals.values())
        return not any(((log.since >= 0) & (log.since < step)).any() for log in logs)
