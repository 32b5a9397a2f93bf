"""Current sources on a chip: the host rewrites the bias of i_offset whenever a current steps."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.events import Injection
from pyNN_vlsi.network import CellGroup, Changes, Network


class OffsetNetwork:
    """A twin of the script's Network whose i_offset includes the currents that flow just now."""

    def __init__(self, script: Network) -> None:
        self._twins = {group: replace(group) for group in script.groups}
        self.network = Network(list(self._twins.values()), list(script.projections))
        self._injected = np.zeros(script.size)
        # Placement sees each source's peak, so that it keeps driven cells apart from the others.
        peak = np.zeros(script.size)
        for current in script.currents:
            levels = current.parameters.get("amplitudes", current.parameters.get("amplitude"))
            levels = np.append(np.asarray(levels), 0.0)
            np.add.at(peak, current.cells, levels[np.abs(levels).argmax()])
        self.inject(peak)

    def follow(self, changes: Changes) -> Changes:
        """Copy the script's changes, and restate them for the twin."""
        for group in changes.groups:
            self._refresh(group)
        return replace(
            changes,
            groups={self._twins[group] for group in changes.groups},
            initialized=[(self._twins[group], *rest) for group, *rest in changes.initialized],  # type: ignore[misc]
        )

    def inject(self, injected: Array) -> Changes:
        """Let these currents flow, one for each cell id."""
        differs, self._injected = injected != self._injected, injected
        groups = {group for group in self._twins if differs[group.span].any()}
        return self.follow(Changes(groups=groups))

    def stretches(self, injection: Injection) -> Iterator[tuple[int, Changes]]:
        """The injection as stretches of steady current: the steps of each, and what it changes."""
        values = injection.values
        if not values.size:
            yield len(values), Changes()
            return
        starts = [0, *(np.flatnonzero((values[1:] != values[:-1]).any(axis=1)) + 1).tolist()]
        for start, end in zip(starts, [*starts[1:], len(values)], strict=True):
            levels = values[start, injection.column]
            yield end - start, self.inject(np.bincount(injection.cells, levels, self.network.size))

    def _refresh(self, group: CellGroup) -> None:
        twin = self._twins[group]
        twin.parameters = dict(group.parameters)
        if self._injected[group.span].any():
            twin.parameters["i_offset"] = group.parameters["i_offset"] + self._injected[group.span]
