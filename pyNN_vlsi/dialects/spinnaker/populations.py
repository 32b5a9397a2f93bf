"""Populations with SpiNNaker's further arguments and methods, and its form of recorded data."""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import neo
import numpy as np
from pyNN.parameters import LazyArray

import pyNN_vlsi as sim
from pyNN_vlsi.api import populations, recording, simulator
from pyNN_vlsi.api.outdated import explained
from pyNN_vlsi.arrays import Array
from pyNN_vlsi.dialects import remarks
from pyNN_vlsi.dialects.spinnaker import neo_convertor
from pyNN_vlsi.dialects.spinnaker.cells import Habits, accept
from pyNN_vlsi.dialects.spinnaker.holders import Parameters
from pyNN_vlsi.events import Probe
from pyNN_vlsi.options import whole_number

_DIAGNOSTICS = ("packets-per-timestep", "rewiring")
_INHIBITORY_CURRENTS = ("isyn_inh", "inhibitory.isyn")
_OF_A_VIEW = (
    "get", "set", "initialize", "set_state", "record", "get_data", "spinnaker_get_data",
    "get_spike_counts", "size", "label",
)  # fmt: skip


def _listed(variables: str | Sequence[str]) -> list[str]:
    return [variables] if isinstance(variables, str) else list(variables)


class Recorder(recording.Recorder):
    """A signal has one sample for each step, and so none at the end of the run."""

    _blank: frozenset[str] = frozenset()  # recorded variables that the model does not have

    def _names(self, variables: str | Sequence[str]) -> list[str]:
        celltype = self.population.celltype
        parts = dict.fromkeys(getattr(celltype, "blank", ()), ("v",))  # for its sampling times
        parts |= getattr(celltype, "recorded_as", {})
        names = super()._names("all" if "all" in _listed(variables) else variables)
        return [part for name in names for part in parts.get(name, [name])]

    def record(self, variables: Any, *arguments: Any, **options: Any) -> None:
        names, celltype = _listed(variables), self.population.celltype
        asked = celltype.recordable if "all" in names else names
        if blank := set(getattr(celltype, "blank", ())).intersection(asked):
            self._blank |= blank
            message = "Its input acts at once, so gsyn_exc and gsyn_inh are recorded as NaN."
            remarks.remark("dropped", self.group.subject, message)
        accept(*(f"record({name!r})" for name in names if name in _DIAGNOSTICS))
        super().record([name for name in names if name not in _DIAGNOSTICS], *arguments, **options)

    def get(self, variables: Any, *arguments: Any, **options: Any) -> neo.Block:
        for name in set(_listed(variables)) & set(_DIAGNOSTICS):
            remarks.refuse(f"SpiNNaker's diagnostic {name!r}", "Remove what reads it.")
        block = super().get(variables, *arguments, **options)
        for segment in block.segments:
            for train in segment.spiketrains:
                train.annotations["source_id"] = train.annotations["channel_id"]
            segment.analogsignals = self._signals(segment.analogsignals, _listed(variables))
        return block

    def _signals(
        self, ours: Sequence[neo.AnalogSignal], names: list[str]
    ) -> list[neo.AnalogSignal]:
        signals = {signal.name: signal for signal in ours}
        for name, parts in getattr(self.population.celltype, "recorded_as", {}).items():
            if found := [signals.pop(part) for part in parts if part in signals]:
                size = sum(abs(signal.magnitude) for signal in found)
                signals[name] = found[0].duplicate_with_new_data(size)
                signals[name].array_annotate(**found[0].array_annotations)
        if self._blank and "v" in signals:
            for name in sorted(self._blank):
                signals[name] = signals["v"] * np.nan
            signals = {n: s for n, s in signals.items() if n in names or "all" in names}
        whole = self._every == 1 or not self._state.step % self._every
        for name, signal in signals.items():
            indices = signal.array_annotations["channel_index"]
            signal.annotate(channel_names=indices, source_ids=signal.annotations["channel_ids"])
            signal.name = name
        return [signal[:-1] if whole else signal for signal in signals.values()]


class ID(simulator.ID):
    """A cell, which on SpiNNaker is also a view of itself."""

    def __getattr__(self, name: str) -> Any:
        if name == "id":
            return self.parent.id_to_index(self)
        return getattr(self.as_view(), name) if name in _OF_A_VIEW else super().__getattr__(name)


class Cells(populations.Cells):
    """What a Population and a view of it share."""

    def _get_view(self, selector: Any, label: str | None = None) -> "PopulationView":
        return PopulationView(self, selector, label)

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(list(index) if isinstance(index, range) else index)
        if not isinstance(found, simulator.ID):
            return found
        cell = ID(found)
        cell.parent = found.parent
        return cell

    def __iter__(self) -> Iterator[ID]:
        return (self[index] for index in range(self.size))

    @explained
    def record(self, variables: Any, *arguments: Any, indexes: Any = None, **options: Any) -> None:
        """As PyNN's. `indexes` chooses some of the cells."""
        cells = self if indexes is None else self[list(indexes)]
        populations.Cells.record(cells, variables, *arguments, **options)

    @explained
    def set(self, **parameters: Any) -> None:
        """As PyNN's, but state variables such as v are taken too, and act at once."""
        scaling = parameters.keys() & set(getattr(self.celltype, "scaling_parameters", ()))
        if scaling and any(
            np.isin(p.post, self._ids).any() for p in self._state.network.projections
        ):
            remarks.refuse(
                f"a change of {min(scaling)} in connected cells of this type",
                "SpiNNaker's weights are converted with it. Set it before making the projections.",
            )
        variables = self.celltype.default_initial_values
        renamed = getattr(self.celltype, "renamed", {})
        state = {name: x for name, x in parameters.items() if renamed.get(name, name) in variables}
        if others := {name: x for name, x in parameters.items() if name not in state}:
            super().set(**others)
        (self.set_state if self._is_under_way else self.initialize)(**state)

    def get(self, parameter_names: Any, gather: bool = False, simplify: bool = True) -> Any:
        """A value for each cell, alike or not. Of a state variable, the initial values."""
        if not isinstance(parameter_names, str):
            return Parameters({name: self.get(name, gather, simplify) for name in parameter_names})
        name = getattr(self.celltype, "renamed", {}).get(parameter_names, parameter_names)
        if name in self._group.initial:
            values = self._next_initial.get(name, self._group.initial[name])[self._index]
            return np.abs(values) if name in _INHIBITORY_CURRENTS else values
        value = super().get(name, gather, simplify)
        is_one_cell = self.size == 1 and isinstance(self, PopulationView)
        return np.full(self.size, value) if isinstance(value, Real) and not is_one_cell else value

    def _evaluate(self, lazy: LazyArray, name: str) -> Array:
        values = super()._evaluate(lazy, name)
        return -np.abs(values) if name in _INHIBITORY_CURRENTS else values

    @property
    def _next_initial(self) -> dict[str, Array]:
        return self.recorder.population.next_initial  # type: ignore[no-any-return]

    @property
    def _is_under_way(self) -> bool:
        """Whether these cells have run since the last reset."""
        state = self._state
        now = state.segment_counter, state.step
        return state.running and self._exists and now != self.recorder.population.made_at

    @explained
    def initialize(self, **initial_values: Any) -> None:
        """Set state variables for the start. After a run, that is the next reset."""
        if not self._is_under_way or not initial_values:
            super().initialize(**initial_values)
            for name in self._next_initial.keys() & self._encoded(initial_values):
                self._next_initial[name][self._index] = self._group.initial[name][self._index]
        elif self.recorder.population.initializes_at_once:
            self.set_state(**initial_values)
        else:
            self._initialize_later(initial_values)

    def _encoded(self, values: Mapping[str, Any]) -> list[str]:
        return list(self.celltype.encode(dict.fromkeys(values, 0.0)))

    def _initialize_later(self, values: Mapping[str, Any]) -> None:
        initial, changes = self._group.initial, self._state.changes.initialized
        former, count = dict(initial), len(changes)
        try:
            super().initialize(**values)
            for name in self._encoded(values):
                later = self._next_initial.setdefault(name, former[name].copy())
                later[self._index] = initial[name][self._index]
        finally:
            initial.update(former)
            del changes[count:]
        message = (
            "As on SpiNNaker, initialize() after a run waits for the next reset(). To change the "
            "cells at once, use set_state()."
        )
        remarks.remark("note", self._group.subject, message)

    def set_state(self, **values: Any) -> None:
        """Set state variables now, but not for a later reset."""
        former = {name: initial.copy() for name, initial in self._group.initial.items()}
        super().initialize(**values)
        for name in self._encoded(values):
            self._next_initial.setdefault(name, former[name])

    @property
    def current_values(self) -> Parameters:
        """The state variables as they stand."""
        values = {name: initial[self._index] for name, initial in self._group.initial.items()}
        if self._is_under_way:
            session = self._state.prepare().session
            values = {name: session.read(Probe(name, self._ids)) for name in values}
        return Parameters(values | {n: abs(values[n]) for n in _INHIBITORY_CURRENTS if n in values})

    def get_spike_counts(self, gather: bool = True) -> dict[int, int]:
        """By the index in the Population."""
        counts = super().get_spike_counts(gather)
        return {cell - self._group.first: count for cell, count in counts.items()}

    def spinnaker_get_data(
        self, variable: Any, as_matrix: bool = False, view_indexes: Any = None
    ) -> Array:
        """The last segment as rows of index and time, and for a signal also its value."""
        (name,) = _listed(variable)
        block = (self if view_indexes is None else self[list(view_indexes)]).get_data(name)
        if as_matrix and name != "spikes":
            return np.asarray(block.segments[-1].filter(name=name)[0].magnitude)
        return neo_convertor.convert_data(block, name, run=-1)


class PopulationView(Cells, sim.PopulationView):
    __doc__ = sim.PopulationView.__doc__


class Population(Cells, sim.Population):
    """As PyNN's. Of the further arguments, `seed` names the random stream of a source."""

    _recorder_class = Recorder
    initializes_at_once = False

    def __init__(
        self,
        size: Any,
        cellclass: Any,
        cellparams: Mapping[str, Any] | None = None,
        structure: Any = None,
        initial_values: Mapping[str, Any] | None = None,
        label: str | None = None,
        additional_parameters: Mapping[str, Any] | None = None,
        **additional: Any,
    ) -> None:
        if isinstance(size, Real) and abs(float(size) - np.rint(float(size))) < 1e-3:
            size = round(float(size))  # scripts divide to get it
        if isinstance(cellclass, type):
            cellclass, cellparams = cellclass(**(cellparams or {})), None
        initial = {**getattr(cellclass, "initial", {}), **(initial_values or {})}
        self.next_initial: dict[str, Array] = {}  # for the next reset, where they differ
        self.made_at = simulator.state.segment_counter, simulator.state.step
        super().__init__(size, cellclass, cellparams or None, structure, initial, label)
        self._group.stepped = isinstance(cellclass, Habits) and not self._group.is_source
        self._state.after_reset.append(self._restore)
        further = {**(additional_parameters or {}), **additional}
        if self._group.is_source and further.get("seed") is not None:
            self._group.seed = whole_number("seed", further.pop("seed"), 0)
        accept(*(f"Population({name}=)" for name in further))

    def index_to_id(self, index: Any) -> Any:
        """Of one index, or of each in a list."""
        return self._ids[index].tolist()

    def _restore(self) -> None:
        values, self.next_initial = self.next_initial, {}
        self.initialize(**values)

    def set_max_atoms_per_core(self, *arguments: Any, **options: Any) -> None:
        accept("set_max_atoms_per_core")

    def add_placement_constraint(self, *arguments: Any, **options: Any) -> None:
        accept("add_placement_constraint")

    set_constraint = set_mapping_constraint = add_placement_constraint
    set_model_based_max_atoms_per_core = set_max_atoms_per_core


class EarlyPopulation(Population):
    """Up to sPyNNaker 6, `initialize` after a run is what `set_state` is now."""

    initializes_at_once = True
