"""NativeRNG: random numbers with which connectors need not visit every pair of cells."""

from typing import Any

import numpy as np
from pyNN import random
from pyNN.parameters import LazyArray

from pyNN_vlsi.api import simulator
from pyNN_vlsi.engine.random import stream


class NativeRNG(random.NumpyRNG, random.NativeRNG):
    """Builds connections in a time that follows their number. They differ from other backends'.

    Without a seed, the draws follow from `setup`'s `rng_seed`.
    """

    def __init__(self, seed: int | None = None, parallel_safe: bool = True) -> None:
        if seed is None:
            state = simulator.state
            state.native_rngs += 1
            seed = stream(state.options.rng_seed, "native", state.native_rngs) % 2**32
        super().__init__(seed, parallel_safe)

    def __deepcopy__(self, memo: Any) -> "NativeRNG":
        """PyNN copies parameters before it draws; a copy would repeat the same numbers."""
        return self


def drawing(rng: Any) -> Any:
    """The generator itself, or ours in place of `pyNN.random.NativeRNG`, which cannot draw."""
    if type(rng) is not random.NativeRNG:
        return rng
    return rng.__dict__.setdefault("_ours", NativeRNG(rng.seed))


def adopt_native(lazy: LazyArray) -> LazyArray:
    """The array, able to draw."""
    if isinstance(lazy.base_value, random.RandomDistribution):
        lazy.base_value.rng = drawing(lazy.base_value.rng)
    return lazy


def generator_from(rng: Any) -> np.random.Generator:
    """A numpy generator seeded by the next draws of a PyNN one."""
    return np.random.default_rng(drawing(rng).next(4, "uniform_int", {"low": 0, "high": 2**31}))
