"""Current sources on a chip: the host rewrites the biases that carry one whenever it steps."""

from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.engine.currents import waveform
from pyNN_vlsi.engine.random import stream
from pyNN_vlsi.events import Injection
from pyNN_vlsi.network import Current, Network

STEPS_OF_A_SINE = 16  # keeps 99% of its amplitude
SHORTEST_HOLD = 1.0  # ms between two rewrites for a sine


def hold(current: Current, dt: float) -> int:
    """For how many time steps each level of an ACSource is held."""
    period = 1000 / max(abs(float(current.parameters["frequency"])), 1e-6)
    return max(round(max(period / STEPS_OF_A_SINE, SHORTEST_HOLD) / dt), 1)


def levels(currents: Sequence[Current], first: int, steps: int, dt: float) -> Injection:
    """What biases can follow: a sine as a staircase of its means, and of noise its mean."""
    currents = [current for current in currents if len(current.cells)]
    if not currents:
        return Injection.none(steps)
    numbers, kinds = np.arange(first, first + steps), [_kind(current) for current in currents]
    columns = {kind: k for k, kind in enumerate(dict.fromkeys(kinds))}
    return Injection(
        np.concatenate([current.cells for current in currents]),
        np.repeat([columns[kind] for kind in kinds], [len(c.cells) for c in currents]).astype(
            np.int32
        ),
        np.hstack(
            [_level(c, numbers, dt) for c in dict(zip(kinds, currents, strict=True)).values()]
        ),
    )


def _kind(current: Current) -> Hashable:
    """Noisy currents that differ only in their draws have one level. Cells often have one each."""
    if current.model != "NoisyCurrentSource":
        return current
    return tuple(float(current.parameters[name]) for name in ("mean", "start", "stop"))


def _level(current: Current, steps: Array, dt: float) -> Array:
    p = current.parameters
    if current.model == "NoisyCurrentSource":
        return waveform("DCSource", {**p, "amplitude": p["mean"]}, steps, dt, 0, 1)
    if current.model != "ACSource":
        return waveform(current.model, p, steps, dt, 0, 1)
    length = hold(current, dt)
    middle = steps - (steps - np.rint(p["start"] / dt)) % length + (length - 1) / 2
    amplitude = p["amplitude"] * np.sinc(p["frequency"] * length * dt / 1000)
    endless = {**p, "amplitude": amplitude, "stop": np.array(np.inf)}
    flowing = waveform("DCSource", {**p, "amplitude": np.array(1.0)}, steps, dt, 0, 1)
    return np.asarray(flowing * waveform("ACSource", endless, middle, dt, 0, 1))


def rewrites(injection: Injection) -> list[int]:
    """The steps, after the first, at which some level changes."""
    values = injection.values
    return list(np.flatnonzero((values[1:] != values[:-1]).any(axis=1)) + 1)


def _strongest(current: Current) -> float:
    p = current.parameters
    values = np.append(p.get("amplitudes", p.get("amplitude", p.get("mean", 0.0))), 0.0)
    if current.model == "ACSource":
        values = np.append(p["offset"] + abs(p["amplitude"]) * np.array([1, -1]), 0.0)
    return float(values[np.abs(values).argmax()])


def peaks(network: Network) -> Array:
    """For each cell id, the sum of its current sources' strongest levels, in nA."""
    total = np.zeros(network.size)
    for current in network.currents:
        np.add.at(total, current.cells, _strongest(current))
    return total


def driven(network: Network, size: int) -> Array:
    """For each of `size` cell ids, a label of the current sources that drive it; 0 for none."""
    mark = np.zeros(size + 1, np.uint64)
    firsts: dict[Hashable, int] = {}
    for place, current in enumerate(network.currents):
        index = firsts.setdefault(_kind(current), place)
        np.add.at(mark, current.cells, np.uint64(stream("driven", index)))
    return np.unique(mark, return_inverse=True)[1][:size]


def stretches(injection: Injection, size: int) -> Iterator[tuple[int, Array]]:
    """As stretches of steady current: the steps of each, and the nA for each of `size` cell ids."""
    values = injection.values
    starts = [0, *map(int, rewrites(injection))] if values.size else [0]
    for start, end in zip(starts, [*starts[1:], len(values)], strict=True):
        flowing = values[start, injection.column] if values.size else None
        yield end - start, np.bincount(injection.cells, flowing, size).astype(float)
