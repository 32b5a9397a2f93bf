"""Named groups of cells in one Population: their wiring, and what their spikes say."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

import pyNN_vlsi as sim
from pyNN_vlsi.arrays import Array
from pyNN_vlsi.options import suggestion
from pyNN_vlsi.theory import LinearCell

Name = TypeVar("Name", bound=Hashable)

CELLS = 16  # in each group, as in the paper
# From -1 to 1, in an order that gives every run of neighbours a mean near 0.
_SCATTER = np.linspace(-1, 1, CELLS)[7 * np.arange(CELLS) % CELLS]
# How far around its group a cell finds its first, second, ... source. The triangular numbers
# visit every cell, in so irregular an order that no wave can travel around the group.
_AHEAD = np.cumsum(np.arange(CELLS))[::-1]


@dataclass(frozen=True)
class Activity(Generic[Name]):
    """The spikes of some groups, in time order."""

    names: Sequence[Name]
    cell: Array  # the index in the Population; cell // CELLS is the group
    time: Array  # ms

    def rates(self, start: float, stop: float) -> Array:
        """The mean rate in Hz of each group's cells between two times."""
        if not start < stop:
            raise ValueError(f"A rate needs a start before its stop, not {start} and {stop} ms.")
        first, last = np.searchsorted(self.time, (start, stop), side="right")
        counts = np.bincount(self.cell[first:last] // CELLS, minlength=len(self.names))
        return np.asarray(1000 * counts / (CELLS * (stop - start)))

    def winner(self, start: float, stop: float, criterion: float) -> Name | None:
        """The one group above `criterion` Hz; None if there is none, or more than one."""
        active = np.flatnonzero(self.rates(start, stop) > criterion)
        return self.names[active[0]] if len(active) == 1 else None


class Groups(Generic[Name]):
    """A Population with CELLS cells for each name. Indexing by a name gives its cells."""

    def __init__(self, names: Iterable[Name], cell: LinearCell, label: str) -> None:
        self.names, self.cell = tuple(names), cell
        celltype = sim.IF_constant_leak(**cell.parameters)
        self._first = {name: CELLS * k for k, name in enumerate(self.names)}
        self.population = sim.Population(CELLS * len(self.names), celltype, label=label)

    def __getitem__(self, name: Name) -> Any:
        if name not in self._first:
            hint = suggestion(name, map(str, self.names))
            raise KeyError(f"Population {self.population.label!r} has no group {name!r}. {hint}")
        return self.population[self._first[name] : self._first[name] + CELLS]

    def indices(self, names: Iterable[Name]) -> Array:
        """The cells of these groups, as groups x CELLS."""
        return np.array([self._first[name] for name in names], int)[:, None] + np.arange(CELLS)

    def receive(self, pre: Any, sources: Array, targets: Array, event: float) -> None:
        """Synapses from any cells, between these indices, which are broadcast.

        Each event is worth `event` spikes; a negative one inhibits.
        """
        pairs = np.column_stack([np.ravel(ends) for ends in np.broadcast_arrays(sources, targets)])
        sim.Projection(
            pre,
            self.population,
            sim.FromListConnector(pairs, column_names=[]),
            sim.StaticSynapse(weight=self.cell.weight(event)),
            receptor_type="excitatory" if event > 0 else "inhibitory",
            label=f"{pre.label} to {self.population.label}",
        )

    def connect(
        self,
        post: "Groups[Any]",
        pairs: Sequence[tuple[Name, Any]],
        weight: float,
        event: float,
        spread: float = 0.0,
    ) -> None:
        """Join pairs of groups, with a mean of `weight` / `event` synapses onto each cell.

        The number varies evenly over a group, by the share `spread` either way.
        """
        if not pairs:
            return
        wanted = weight / abs(event) * (1 + spread * _SCATTER)
        counts = np.diff(np.rint(np.cumsum(wanted)), prepend=0)
        cell, synapse = np.nonzero(np.arange(counts.max()) < counts[:, None])
        heard = (cell + _AHEAD[synapse % CELLS]) % CELLS
        sources = self.indices(name for name, _ in pairs)[:, heard]
        targets = post.indices(name for _, name in pairs)[:, cell]
        post.receive(self.population, sources, targets, event)

    def activity(self, clear: bool = False) -> Activity[Name]:
        """The spikes recorded since the last reset or clearing."""
        trains = self.population.get_data("spikes", clear=clear).segments[-1].spiketrains
        if len(trains) != self.population.size:
            raise ValueError(
                f"Population {self.population.label!r} has no spikes on record for all its cells. "
                'Call its record("spikes"), then run.'
            )
        cell = np.repeat(np.arange(len(trains)), [len(train) for train in trains])
        time = np.concatenate([train.magnitude for train in trains])
        order = np.argsort(time, kind="stable")
        return Activity(self.names, cell[order], time[order])
