"""Current sources on a chip: the host rewrites the bias of i_offset whenever a current steps."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.engine.currents import waveform
from pyNN_vlsi.engine.random import stream
from pyNN_vlsi.events import Injection
from pyNN_vlsi.network import CellGroup, Changes, Current, Network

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
    numbers = np.arange(first, first + steps)
    columns = np.arange(len(currents), dtype=np.int32)
    return Injection(
        np.concatenate([current.cells for current in currents]),
        np.repeat(columns, [len(current.cells) for current in currents]),
        np.hstack([_level(current, numbers, dt) for current in currents]),
    )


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


def _ends(current: Current) -> tuple[float, float]:
    """The strongest level, and the one furthest from it; the source may be off."""
    p = current.parameters
    values = np.append(p.get("amplitudes", p.get("amplitude", p.get("mean", 0.0))), 0.0)
    if current.model == "ACSource":
        values = np.append(p["offset"] + abs(p["amplitude"]) * np.array([1, -1]), 0.0)
    peak = values[np.abs(values).argmax()]
    return float(peak), float(values[np.abs(values - peak).argmax()])


def peaks(network: Network) -> Array:
    """For each cell id, the sum of its current sources' strongest levels, in nA."""
    total = np.zeros(network.size)
    for current in network.currents:
        np.add.at(total, current.cells, _ends(current)[0])
    return total


def excursions(network: Network, size: int) -> Array:
    """For each of `size` cell ids, the nA from its peak to the other end of its currents."""
    total = np.zeros(size)
    for current in network.currents:
        peak, other = _ends(current)
        np.add.at(total, current.cells, other - peak)
    return total


def driven(network: Network, size: int) -> Array:
    """For each of `size` cell ids, a label of the current sources that drive it; 0 for none."""
    mark = np.zeros(size + 1, np.uint64)
    for index, current in enumerate(network.currents):
        np.add.at(mark, current.cells, np.uint64(stream("driven", index)))
    return np.unique(mark, return_inverse=True)[1][:size]


class OffsetNetwork:
    """A twin of the script's Network whose i_offset includes the currents that flow just now."""

    def __init__(self, script: Network, apart: bool) -> None:
        self._apart = apart
        self._twins = {group: replace(group) for group in script.groups}
        self.network = Network(list(self._twins.values()), list(script.projections))
        self._injected = np.zeros(script.size)

    @property
    def flowing(self) -> Array:
        return np.pad(self._injected, (0, self.network.size - len(self._injected)))

    def follow(self, changes: Changes) -> Changes:
        """Copy the script's changes, and restate them for the twin."""
        for group in changes.groups:
            self._refresh(group)
        return replace(
            changes,
            groups={self._twins[group] for group in changes.groups},
            initialized=[(self._twins[group], *rest) for group, *rest in changes.initialized],  # type: ignore[misc]
        )

    def inject(self, injected: Array | float) -> Changes:
        """Let these currents flow, one for each of the script's cell ids."""
        injected = np.broadcast_to(injected, self._injected.shape)
        differs, self._injected = injected != self._injected, injected
        if not differs.any():
            return Changes()
        if self._apart:
            return Changes(injected=True)
        return self.follow(Changes(groups={g for g in self._twins if differs[g.span].any()}))

    def stretches(self, injection: Injection) -> Iterator[tuple[int, Changes]]:
        """The injection as stretches of steady current: the steps of each, and what it changes."""
        values = injection.values
        if not values.size:
            yield len(values), Changes()
            return
        starts = [0, *map(int, rewrites(injection))]
        for start, end in zip(starts, [*starts[1:], len(values)], strict=True):
            flowing = values[start, injection.column]
            total = np.bincount(injection.cells, flowing, len(self._injected))
            yield end - start, self.inject(total)

    def _refresh(self, group: CellGroup) -> None:
        given, current = group.parameters, self._injected[group.span]
        self._twins[group].parameters = twin = dict(given)
        if self._apart or not current.any():
            return
        if "i_offset" in given:
            twin["i_offset"] = given["i_offset"] + current
        else:  # a steady current only moves the resting potential
            twin["v_rest"] = (
                given["v_rest"] + current * group.completed["tau_m"] / group.completed["cm"]
            )
