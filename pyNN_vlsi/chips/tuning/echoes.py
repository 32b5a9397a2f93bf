"""Inputs that the host sends late, to make up a delay."""

import numpy as np

from pyNN_vlsi.arrays import ranges
from pyNN_vlsi.chips.tuning.corrections import Detours
from pyNN_vlsi.engine.sources import merge
from pyNN_vlsi.events import Events


class Echoes:
    """`first` is the id of the first."""

    def __init__(self, detours: Detours, first: int) -> None:
        self._order = np.argsort(detours.echo_source, kind="stable")
        self._source, self.lag = detours.echo_source[self._order], detours.echo_lag
        self._first = first
        self.reset()

    def reset(self) -> None:
        self._waiting = Events.none()

    def add_to(self, inputs: Events, end: float) -> Events:
        """The inputs of a stretch, with the echoes that are due by its end, in ms."""
        if not len(self._source):
            return inputs
        low, high = (np.searchsorted(self._source, inputs.address, s) for s in ("left", "right"))  # type: ignore[call-overload]
        echo = self._order[ranges(low, high - low)]
        waiting = Events.ordered(
            np.concatenate([self._waiting.address, self._first + echo]),
            np.concatenate([self._waiting.time, inputs.time.repeat(high - low) + self.lag[echo]]),
        )
        due = int(np.searchsorted(waiting.time, end, side="right"))
        self._waiting = waiting[due:]
        return merge([inputs, waiting[:due]])
