"""The waveforms of current sources, in nA, as pure functions of the step number."""

from collections.abc import Mapping

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.engine import random
from pyNN_vlsi.engine.jit import kernel


def waveform(
    model: str, p: Mapping[str, Array], steps: Array, dt: float, key: int, targets: int
) -> Array:
    """The current during each of `steps`: one column, or for noise one for each target."""
    if model == "StepCurrentSource":
        levels = np.concatenate([[0.0], p["amplitudes"]])
        return levels[np.searchsorted(np.rint(p["times"] / dt), steps, side="right"), None]
    elapsed = steps - np.rint(p["start"] / dt)
    if model == "DCSource":
        level = np.full((len(steps), 1), p["amplitude"])
    elif model == "ACSource":
        angle = 2 * np.pi * p["frequency"] * elapsed * dt / 1000 + np.radians(p["phase"])
        level = (p["offset"] + p["amplitude"] * np.sin(angle))[:, None]
    else:
        draws = (np.maximum(elapsed, 0) // max(np.rint(p["dt"] / dt), 1)).astype(np.int64)
        level = p["mean"] + p["stdev"] * _noise(key, draws, max(targets, 1))
    active = (elapsed >= 0) & (steps < np.rint(p["stop"] / dt))
    return np.where(active[:, None], level, 0.0)


@kernel
def _noise(key: int, draws: Array, targets: int) -> Array:
    values = np.empty((len(draws), targets))
    for step in range(len(draws)):
        held = step > 0 and draws[step] == draws[step - 1]
        for k in range(targets):
            values[step, k] = (
                values[step - 1, k] if held else random.normal(random.bits(key, k), draws[step])
            )
    return values
