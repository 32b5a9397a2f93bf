"""Recording: which cells to probe, and what to keep of each stretch."""

import weakref
from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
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
from pyNN_vlsi.network import CellGroup
from pyNN_vlsi.options import positive_time


class Recorder:
    """Stands in for `pyNN.recording.Recorder`, with arrays where that has sets of cells.

    `clear=True` deletes only what the call returns, so a view never loses another's data.
    """

    group: CellGroup  # set once the population has its cells

    def __init__(self, population: Any) -> None:
        # Both hold the recorder. Without a cycle, its data is freed as soon as they are let go.
        self._population, self._state = weakref.ref(population), weakref.proxy(simulator.state)
        self.sampling_interval = self._state.dt
        self.file: Any = None
        self.probes: list[Probe] = []
        self._closed: list[Trial] = []
        self._trial = Trial(self._state.segment_counter, SpikeLog(population.size))
        self._asked: set[str] = set()  # every variable ever recorded
        self._due = True  # whether `begin` has something to do
        self._cleared = np.zeros(2)  # since the last reset: spikes, and the sum of their seconds
        self.last_rate: float | None = None  # of the last trial before a reset

    @property
    def population(self) -> Any:
        return self._population()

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
        self._trial.origin = self._state.origin
        if not self._due:
            return
        self.probes, self._due, step = [], False, self._state.step
        self._stop_the_others(step)
        for name, mask in self.group.recorded.items():
            cells = np.flatnonzero(mask).astype(np.int32)
            if name == "spikes":
                self._trial.spikes.open(cells, step)
                continue
            log = self._trial.signals.setdefault(name, SignalLog(self.group.size, self._every))
            self.probes.append(Probe(name, cells + self.group.first))
            if len(new := log.open(cells, step)):
                log.add(step, new, session.read(Probe(name, new + self.group.first))[None])

    def _stop_the_others(self, step: int) -> None:
        """A train or signal covers one stretch of time, so resuming one begins a new segment."""
        trial, resumed = self._trial, False
        for name, log in trial.logs.items():
            mask = self.group.recorded.get(name, np.zeros(self.group.size, bool))
            log.stop(~mask, step)
            resumed |= log.has_gap(mask, step)
        if resumed:
            self._close(trial.number, trial.part + 1)

    def _close(self, number: int, part: int) -> None:
        """Close the present segment, and begin the one of this number."""
        trial, everyone = self._trial, self._mask(None)
        trial.end = self._state.step
        for log in trial.logs.values():
            log.stop(everyone, trial.end)
        if trial.holds(everyone):
            self._closed.append(trial)
        self._trial = Trial(number, SpikeLog(self.group.size), part, origin=trial.origin)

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
        """At a reset: close the segment."""
        for trial in self._since_reset():
            trial.annotations = deepcopy(dict(annotations or {}))
        if self._state.step:
            self.last_rate, self._cleared = self.rate(), np.zeros(2)
        self._close(self._state.segment_counter + 1, 0)
        self._due = True

    def _since_reset(self) -> list[Trial]:
        earlier = self._closed[-self._trial.part :] if self._trial.part else []
        return [*(trial for trial in earlier if trial.number == self._trial.number), self._trial]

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
        present = [self._trial] if self._state.running else []
        trials = [trial for trial in self._closed + present if trial.holds(wanted, names)]
        trials = trials or present  # as on other backends, segments[0] exists after any run
        self._advise_if_empty(names)
        block = neo.Block(name=self.population.label, description=self.population.describe())
        block.segments = [
            to_segment(self.population, trial, names, wanted, block.description) for trial in trials
        ]
        block.rec_datetime = trials[0].began if trials else datetime.now()
        origin = trials[-1].origin if trials else self._state.origin
        block.annotate(**deepcopy({**origin, **self.metadata, **(annotations or {})}))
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
        self._trial.end, held = self._state.step, self._held()
        for trial in (*self._closed, self._trial):
            for name, log in trial.logs.items():
                if name in names:
                    log.clear(wanted, trial.end)
        self._closed = [trial for trial in self._closed if trial.holds(self._mask(None))]
        self._cleared += held - self._held()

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
        cells, spikes = self.present_spikes()
        recorded = self._mask(cells) | self.group.recorded.get("spikes", False)
        cells = np.flatnonzero(recorded & self._mask(filter_ids))
        counts = np.bincount(spikes.address - self.group.first, minlength=self.group.size)
        return dict(zip((cells + self.group.first).tolist(), counts[cells].tolist(), strict=True))

    def present_spikes(self) -> tuple[Array, Events]:
        """Since the last reset, and not cleared: the recorded ids, and their spikes."""
        logs, first = [trial.spikes for trial in self._since_reset()], self.group.first
        held = np.any([log.since >= 0 for log in logs], axis=0)
        spikes = Events.joined([log.spikes for log in logs])
        return np.flatnonzero(held) + first, Events(spikes.address + first, spikes.time.copy())

    def _held(self) -> Array:
        """The number of those spikes, and the sum of the seconds that their cells were recorded."""
        logs, now = [trial.spikes for trial in self._since_reset()], self._state.step
        steps = sum((np.minimum(g.until, now) - g.since)[g.since >= 0].sum() for g in logs)
        return np.array([sum(log.count for log in logs), steps * self._state.dt / 1000])

    def rate(self) -> float | None:
        """Of the recorded cells since the last reset, in Hz. Cleared spikes count too."""
        spikes, seconds = self._held() + self._cleared
        return float(spikes / seconds) if seconds > 0 else None
