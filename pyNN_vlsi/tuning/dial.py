"""Step sizes that adapt to how an error answers."""

import numpy as np

from pyNN_vlsi.arrays import Array

FIRST_RATE, LONGEST_STEP = 0.6, 0.35


class Dial:
    """Step sizes that grow while an error keeps its sign, and shrink when it turns."""

    def __init__(self, size: int, rate: float = FIRST_RATE, longest: float = LONGEST_STEP) -> None:
        self._rate, self._last = np.full(size, rate), np.zeros(size)
        self._first, self._longest = rate, longest

    def step(self, error: Array) -> Array:
        slow = (error * self._last > 0) & (np.abs(error) > np.abs(self._last) / 2)
        self._rate *= np.where(error * self._last < 0, 0.5, np.where(slow, 1.5, 1))
        self._rate = self._rate.clip(self._first / 40, self._first * 8)
        self._last = np.where(error != 0, error, self._last)
        return np.asarray((self._rate * error).clip(-self._longest, self._longest))

    def begin_at(self, rate: Array) -> None:
        self._rate = rate.astype(float)

    def forget(self, which: Array) -> None:
        self._rate[which], self._last[which] = self._first, 0
