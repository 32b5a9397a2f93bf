"""Recording: which cells to probe, and what to keep of each stretch."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

import neo
import numpy as np
from pyNN import errors, recording

from pyNN_vlsi.api import simulator
from pyNN_vlsi.api.logs import SignalLog, SpikeLog, Trial
from pyNN_vlsi.api.notices import advise
from pyNN_vlsi.api.segments import to_segment, write_block
from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.protocol import Session
from pyNN_vlsi.events import Events, Probe, is_on_grid
from pyNN_vlsi.limits import require_memory
from pyNN_vlsi.options import positive_time


class Recorder:
    """Stands in for `pyNN.recording.Recorder`, with arrays where that has sets of cells.

    `clear=True` deletes only what the call returns, so a view never loses another's data.
    """

    def __init__(self, population: Any) -> None:
        self.population, self._state = population, simulator.state
        self.sampling_interval = self._state.dt
        self.file: Any = None
        self.probes: list[Probe] = []
        self._closed: list[Trial] = []
        self._trial = Trial(self._state.segment_counter, SpikeLog(population.size))
        self._asked: set[str] = set()  # every variable ever recorded
        self._cleared = False
        self._due = True  # whether `begin` has something to do

    @property
    def group(self) -> Any:
        return self.population._group

    @property
    def recorded(self) -> dict[Any, set[Any]]:
        """The recorded cells of each variable, as other backends give them."""
        return {
            recording.Variable(name, None, None): set(self.population.all_cells[mask])
            for name, mask in self.group.recorded.items()
        }

    def _mask(self, ids: Array | None) -> Array:
        mask = np.full(self.group.size, ids is None)
        if ids is not None:
            mask[np.asarray(ids, dtype=np.int64) - self.group.first] = True
        return mask

    def _names(self, variables: str | Sequence[str]) -> list[str]:
        celltype = self.population.celltype
        if variables == "all":
            return list(celltype.recordable)
        return [variables] if isinstance(variables, str) else list(variables)

    def record(
        self,
        variables: Any,
        ids: Array,
        sampling_interval: float | None = None,
        locations: Any = None,
    ) -> None:
        if locations is not None:
            raise errors.NoModelAvailableError("Point neurons have no locations to record from.")
        names = self._names(variables)
        for name in names:
            if not self.population.can_record(name):
                raise errors.RecordingError(name, self.population.celltype)
        if sampling_interval is not None and names != ["spikes"]:
            self._set_interval(positive_time("sampling_interval", sampling_interval))
        self._asked.update(names)
        for name in names:
            self.group.recorded[name] = self._mask(ids) | self.group.recorded.get(name, False)
        self._due = self._state.changes.recording = True

    def _set_interval(self, interval: float) -> None:
        steps = interval / self._state.dt
        if not is_on_grid(interval, self._state.dt) or round(steps) < 1:
            raise ValueError(
                f"sampling_interval ({interval:g} ms) must be a whole number of time steps "
                f"({self._state.dt:g} ms)."
            )
        sampled = self.group.recorded.keys() - {"spikes"} or self._trial.signals
        if sampled and round(steps) != self._every:
            raise ValueError(
                f"{self.group.subject} is already sampled every {self.sampling_interval:g} ms. "
                "All its cells and variables must be recorded with the same sampling interval."
            )
        self.sampling_interval = interval

    @property
    def _every(self) -> int:
        return round(self.sampling_interval / self._state.dt)

    @property
    def samples_per_step(self) -> float:
        masks = (mask for name, mask in self.group.recorded.items() if name != "spikes")
        return sum(map(np.count_nonzero, masks)) / self._every

    def reset(self) -> None:
        """Stop recording; the data so far stays."""
        self.group.recorded.clear()
        self._due = self._state.changes.recording = True

    def begin(self, session: Session) -> None:
        """Before a run: open the logs of newly recorded cells, with their first sample."""
        self._cleared = False
        if not self._due:
            return
        self.probes, self._due, step = [], False, self._state.step
        for name, mask in self.group.recorded.items():
            cells = np.flatnonzero(mask).astype(np.int32)
            if name == "spikes":
                self._trial.spikes.open(cells, step)
                continue
            log = self._trial.signals.setdefault(name, SignalLog(self.group.size, self._every))
            self.probes.append(Probe(name, cells + self.group.first))
            if len(new := log.open(cells, step)):
                log.add(step, new, session.read(Probe(name, new + self.group.first))[None])

    def take(self, spikes: Events, samples: Iterator[Array]) -> None:
        """Keep this population's share of a stretch that starts at the state's step."""
        group = self.group
        for probe in self.probes:
            log = self._trial.signals[probe.variable]
            log.add(self._state.step + 1, probe.cells - group.first, next(samples))
        if len(spikes) and "spikes" in group.recorded:
            cells = spikes.address - group.first
            ours = np.flatnonzero((cells >= 0) & (cells < group.size))
            ours = ours[group.recorded["spikes"][cells[ours]]]
            # Rounding removes the float dust of step * dt; a source's own times stay as given.
            times = spikes.time[ours] if group.is_source else spikes.time[ours].round(10)
            self._trial.spikes.add(Events(cells[ours], times))

    def require_room(self) -> None:
        """Stop a run while its spikes can still be read."""
        count = self._trial.spikes.count
        if count > 1_000_000:
            require_memory(
                48 * count,
                f"Reading the {count:,} spikes that {self.group.subject} has recorded",
                "Record fewer cells, or run in parts with get_data(clear=True).",
            )

    def store_to_cache(self, annotations: Mapping[str, Any] | None = None) -> None:
        """At a reset: close the segment, unless all of it has been fetched and cleared."""
        step = self._state.step
        if step and not (self._cleared and self._trial.is_spent(step)):
            self._trial.end, self._trial.annotations = step, dict(annotations or {})
            self._closed.append(self._trial)
        self._trial = Trial(self._state.segment_counter + 1, SpikeLog(self.group.size))
        self._due = True

    def get(
        self,
        variables: Any,
        gather: bool = False,
        filter_ids: Array | None = None,
        clear: bool = False,
        annotations: Mapping[str, Any] | None = None,
        locations: Any = None,
    ) -> neo.Block:
        names, wanted = self._names(variables), self._mask(filter_ids)
        self._trial.end = self._state.step
        trials = [*self._closed, self._trial] if self._state.running else self._closed
        self._advise_if_empty(names)
        block = neo.Block(name=self.population.label, description=self.population.describe())
        block.segments = [
            to_segment(self.population, trial, names, wanted, block.description) for trial in trials
        ]
        block.rec_datetime = trials[0].began if trials else datetime.now()
        block.annotate(**{**self.metadata, **(annotations or {})})
        if clear:
            self.clear(variables, filter_ids)
        return block

    def _advise_if_empty(self, names: list[str]) -> None:
        if not self._asked.intersection(names):
            advise(
                f"{self.group.subject} has not recorded {' or '.join(map(repr, names))}. Call "
                "record() before run()."
            )
        elif not (self._state.running or self._state.segment_counter):
            advise("There is no data before the first run. Call run() first.")

    def clear(self, variables: Any = "all", filter_ids: Array | None = None) -> None:
        names, wanted = self._names(variables), self._mask(filter_ids)
        self._trial.end = self._state.step
        for trial in (*self._closed, self._trial):
            for name, log in {"spikes": trial.spikes, **trial.signals}.items():
                if name in names:
                    log.clear(wanted, trial.end)
                    if trial is not self._trial:
                        log.since[wanted] = -1
        self._closed = [trial for trial in self._closed if not trial.is_spent(trial.end)]
        self._cleared = True

    @property
    def metadata(self) -> dict[str, Any]:
        return {
            "size": self.group.size,
            "first_index": 0,
            "last_index": self.group.size,
            "first_id": self.group.first,
            "last_id": self.group.first + self.group.size - 1,
            "label": self.population.label,
            "simulator": simulator.name,
            **self.population.annotations,
            "dt": self._state.dt,
            "mpi_processes": 1,
        }

    def write(
        self,
        variables: Any,
        file: Any = None,
        gather: bool = False,
        filter_ids: Array | None = None,
        clear: bool = False,
        annotations: Mapping[str, Any] | None = None,
        locations: Any = None,
    ) -> None:
        write_block(self.get(variables, gather, filter_ids, False, annotations), file or self.file)
        if clear:  # only now, so that a failed write loses nothing
            self.clear(variables, filter_ids)

    def count(
        self, variable: str, gather: bool = True, filter_ids: Array | None = None
    ) -> dict[int, int]:
        self._advise_if_empty([variable])
        recorded = self._trial.spikes.since >= 0
        recorded |= self.group.recorded.get("spikes", False)
        cells = np.flatnonzero(recorded & self._mask(filter_ids))
        counts = np.bincount(self._trial.spikes.spikes.address, minlength=self.group.size)
        return dict(zip((cells + self.group.first).tolist(), counts[cells].tolist(), strict=True))

    @property
    def spike_log(self) -> SpikeLog:
        """The spikes of the present segment."""
        return self._trial.spikes
