"""The start of a run, kept so that the report can play it again on replicas.

A run only leaves a record. The replicas wait for a report, and go on from there for the next one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.events import GRID_TOLERANCE, Events, Injection, Output, Probe
from pyNN_vlsi.network import CellGroup, Changes, Network, SynapseGroup, frozen
from pyNN_vlsi.options import Options
from pyNN_vlsi.reference.log import Log, membranes
from pyNN_vlsi.reference.replica import Replica, Variant

# These bound the replay's time and the record's memory.
MOST_CELL_TIME = 4e6  # neurons x ms
MOST_VALUES = 2_000_000  # events, injected currents, samples and changed parameters
MOST_SYNAPSES = 2_000_000
_ENTRY = 500  # what any entry of the record counts as, in values


@dataclass(frozen=True)
class _Change:
    """Changes with their values, and with indices in place of the script's own objects."""

    groups: dict[int, CellGroup]
    projections: dict[int, tuple[SynapseGroup, set[str]]]
    initialized: list[tuple[int, str, Array]]


class _Player:
    """One replica, and how far it has come."""

    def __init__(self, start: Network, options: Options, variant: Variant) -> None:
        self._network, self.log, self.done = start.copy(), Log(options.timestep), 0
        self.replica = Replica(self._network, options, variant)

    def run(self, steps: int, inputs: Events, injection: Injection, probes: list[Probe]) -> None:
        self.log.add(steps, self.replica.run(steps, inputs, injection, probes), probes)

    def reset(self) -> None:
        self.replica.reset()
        self.log.reset()

    def update(self, change: _Change) -> None:
        cells, changes = self._network.groups, Changes()
        for index, group in change.groups.items():
            own = cells[index]
            own.parameters = dict(group.parameters)
            own.initial.update(group.initial)
            own.biases.update(group.biases)
            changes.groups.add(own)
        for index, (projection, names) in change.projections.items():
            mine = self._network.projections[index]
            mine.parameters |= {n: v for n, v in projection.parameters.items() if n in names}
            mine.initial = projection.initial
            mine.biases.update(projection.biases)
            changes.projections[mine] = names
        changes.initialized = [(cells[k], name, at) for k, name, at in change.initialized]
        self.replica.update(changes)

    def learned(self) -> dict[int, Array]:
        weights = self.replica.learned()
        return {k: weights[p] for k, p in enumerate(self._network.projections) if p in weights}


class Replay:
    """Follows one mapping, from its first run until its record is full or the network grows."""

    def __init__(self, network: Network, options: Options, wanted: bool) -> None:
        self._network, self._options, self._open = network, options, wanted
        self.start: Network | None = None  # the network as it first ran
        self.log = Log(options.timestep)  # of the run itself, as far as it was followed
        self.is_whole, self.too_large = True, False
        self._record: list[Callable[[_Player], None]] = []
        self._players: dict[str, _Player] = {}
        self._learned: dict[int, Array] = {}
        self._values = 0

    def before_run(self) -> None:
        if not self._open or self.start:
            return
        network = self._network
        self.too_large = sum(each.size for each in network.projections) > MOST_SYNAPSES
        self._open = not self.too_large
        if self._open:
            self.start = network.copy()
            parts = network.groups, network.projections
            self._index = {part: k for some in parts for k, part in enumerate(some)}
            neurons = max(sum(group.size for group in network.neurons), 1)
            self._most_steps = int(MOST_CELL_TIME / neurons / self._options.timestep) + 1

    def ran(
        self,
        first: int,
        steps: int,
        inputs: Events,
        injection: Injection,
        probes: Sequence[Probe],
        output: Output,
    ) -> None:
        """A stretch from step `first` of its trial has given this output."""
        self.is_whole &= self._open
        if not self._open:
            return
        # Cut by the step, so that the record does not depend on where the stretches end.
        ends = (first + 1 + np.arange(steps) + GRID_TOLERANCE) * self._options.timestep
        due, fired = (np.searchsorted(e.time, ends, side="right") for e in (inputs, output.spikes))
        few = membranes(probes)
        each = injection.values.shape[1] + sum(len(probe.cells) for probe in few)
        values = self._values + due + fired + each * (1 + np.arange(steps))
        kept = min(int(np.searchsorted(values, MOST_VALUES)), self._most_steps - self.log.steps)
        if kept:
            currents = replace(injection, values=injection.values[:kept])
            entry = partial(_Player.run, steps=kept, inputs=inputs[: due[kept - 1]], probes=few)
            self._record.append(partial(entry, injection=currents))
            samples = [values[:kept] for values in output.samples]
            self.log.add(kept, Output(output.spikes[: fired[kept - 1]], samples), probes)
            self._values = int(values[kept - 1])
        self.is_whole = kept == steps
        self._open = self.is_whole and len(self._record) < MOST_VALUES // _ENTRY

    def note_weights(self) -> None:
        """The Network has just been given what the chip learned."""
        plastic = enumerate(self._network.projections) if self.start and self.is_whole else ()
        self._learned = {k: p.parameters["weight"] for k, p in plastic if p.components and p.size}

    def changed(self, changes: Changes) -> None:
        """The script has changed the network between two runs."""
        if not self._open or not self.start:
            return
        touched = {*changes.groups, *(group for group, _, _ in changes.initialized)}
        self._values += sum(g.size for g in touched) + sum(p.size for p in changes.projections)
        self._open = not changes.structure and self._values < MOST_VALUES
        if self._open:
            change = _Change(
                {self._index[group]: frozen(group) for group in touched},
                {self._index[p]: (frozen(p), names) for p, names in changes.projections.items()},
                [(self._index[group], name, cells) for group, name, cells in changes.initialized],
            )
            self._record.append(partial(_Player.update, change=change))
            if any("weight" in names and p.components for p, names in changes.projections.items()):
                self.note_weights()
        else:
            self._learned = {}

    def reset(self) -> None:
        if self._open and self.start:
            self._record.append(_Player.reset)
            self.log.reset()

    def on(self, name: str, variant: Variant) -> Log:
        """What a replica does with the same input and changes. Its name must tell its variant."""
        assert self.start
        player = self._players.pop(name, None) or _Player(self.start, self._options, variant)
        for entry in self._record[player.done :]:
            entry(player)
        player.done, self._players[name] = len(self._record), player
        # Learning is compared only if the whole run is.
        start = self.start.projections
        for log, after in (self.log, self._learned), (player.log, player.learned()):
            known = [k for k in after if k in self._learned and k < len(start)]
            log.weights = {k: (start[k].parameters["weight"], after[k]) for k in known}
        return player.log
