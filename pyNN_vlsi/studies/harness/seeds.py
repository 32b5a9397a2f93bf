"""Making runs of a script alike where it leaves things to chance, and unlike on purpose."""

import itertools
import random
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

import numpy as np
from pyNN.parameters import LazyArray
from pyNN.random import NativeRNG, NumpyRNG

from pyNN_vlsi.api.simulator import Observer
from pyNN_vlsi.engine.random import stream

NUDGE = 0.01  # mV: far below anything that a chip resolves, and enough to set off chaos


def script_seed(options: Mapping[str, Any]) -> int:
    """The seed of the generators that the script does not seed itself."""
    tuned = getattr(options.get("tuning"), "script_seed", None)  # a tuning suits one draw
    return int(options.get("rng_seed", 0) if tuned is None else tuned)


@contextmanager
def repeatable(seed: int) -> Iterator[None]:
    """Seed the generators that the script does not seed. Those that it does stay as they are."""
    pynn_made, numpy_made = itertools.count(), itertools.count()
    initialise, default_rng = NumpyRNG.__init__, np.random.default_rng
    base = seed

    def seeded(self: NumpyRNG, seed: int | None = None, parallel_safe: bool = True) -> None:
        initialise(self, seed, parallel_safe)
        if seed is None:
            self.rng.seed(stream(base, "NumpyRNG", next(pynn_made)) % 2**32)

    def seeded_default(seed: Any = None) -> np.random.Generator:
        return default_rng(stream(base, "numpy", next(numpy_made)) if seed is None else seed)

    before = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(stream(seed, "global") % 2**32)
    try:
        with (
            patch.object(NumpyRNG, "__init__", seeded),
            patch.object(np.random, "default_rng", seeded_default),
        ):
            yield
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])


class Nudge(Observer):
    """Starts the membranes a hair's breadth elsewhere in every run but number 0.

    Without this, a network with no random input would repeat exactly, however chaotic it is.
    """

    def __init__(self, repeat: int) -> None:
        self._generator, self._width = np.random.default_rng(repeat), NUDGE * bool(repeat)

    def initializing(self, population: Any, values: Mapping[str, Any]) -> Mapping[str, Any]:
        if "v" not in values or isinstance(getattr(values["v"], "rng", None), NativeRNG):
            return values
        exact = LazyArray(values["v"], (population.size,), float).evaluate()
        return {**values, "v": exact + self._generator.normal(0, self._width, population.size)}
