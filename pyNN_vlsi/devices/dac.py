"""Digital-to-analog converters."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyNN_vlsi.arrays import Array


@dataclass(frozen=True)
class Dac:
    """A linear converter whose code 2**bits would give `full_scale`, in V or A."""

    bits: int
    full_scale: float

    @property
    def top(self) -> int:
        """The highest code."""
        return 2**self.bits - 1

    @property
    def step(self) -> float:
        return self.full_scale / 2**self.bits

    def output(self, code: ArrayLike) -> Array:
        return np.asarray(code, dtype=float) * self.step

    def code(self, value: ArrayLike, effects: frozenset[str]) -> Array:
        """The nearest code: fractional without "quantization", unbounded without "ranges"."""
        code = np.asarray(value, dtype=float) / self.step
        if "quantization" in effects:
            code = np.rint(code)
        return np.asarray(np.clip(code, 0, self.top) if "ranges" in effects else code)
