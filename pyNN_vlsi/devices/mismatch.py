"""Fabrication scatter as a pure function of names, the same on every machine and numpy."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from pyNN_vlsi.arrays import Array

Shape = int | tuple[int, ...]


@dataclass(frozen=True)
class Draws:
    """The random numbers of one die. Each quantity has a stream of its own, by name."""

    chip: str
    die: int | str
    spread: float = 1.0  # a factor on every standard deviation

    def uniform(self, name: str, shape: Shape = ()) -> Array:
        """Uniform between 0 and 1, both excluded."""
        source = hashlib.shake_256(f"{self.chip}/{self.die}/{name}".encode())
        words = np.frombuffer(source.digest(4 * int(np.prod(shape))), "<u4")
        return ((words + 0.5) * 2.0**-32).reshape(shape)

    def normal(self, name: str, shape: Shape = ()) -> Array:
        """Normal, with a standard deviation of `spread`."""
        return np.asarray(self.spread * ndtri(self.uniform(name, shape)))

    def factor(self, name: str, shape: Shape, cv: float) -> Array:
        """Log-normal with mean 1: threshold scatter acts exponentially on a current."""
        sigma = math.sqrt(math.log1p(cv**2))
        return np.asarray(np.exp(sigma * self.normal(name, shape) - (self.spread * sigma) ** 2 / 2))
