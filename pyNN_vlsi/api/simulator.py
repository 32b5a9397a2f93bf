"""The state of one `setup`: its Network, its clock, and the session that runs it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import is_not
from typing import TYPE_CHECKING, Any

from pyNN import common

from pyNN_vlsi import progress, terminal
from pyNN_vlsi.api import mapping
from pyNN_vlsi.api.bundles import Projections
from pyNN_vlsi.api.checks import check_together
from pyNN_vlsi.api.notices import Notices
from pyNN_vlsi.api.pacing import Pace, uninterrupted
from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips import REFERENCE, choice
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.stimuli import Stimuli
from pyNN_vlsi.engine.sources import merge
from pyNN_vlsi.errors import EmulationError, LimitError, MappingError
from pyNN_vlsi.events import GRID_TOLERANCE
from pyNN_vlsi.limits import MAX_RECORDING_BYTES, require_memory
from pyNN_vlsi.network import CellGroup, Changes, Network
from pyNN_vlsi.options import AUTO, Options
from pyNN_vlsi.reference.replay import Replay

if TYPE_CHECKING:
    from pyNN_vlsi.tuning.quick import Tuned

name = "pyNN.vlsi"


class ID(int, common.IDMixin):
    """A cell."""


class Observer:
    """Follows a script through its networks, and may step in. By default it does nothing."""

    def initializing(self, population: Any, values: Mapping[str, Any]) -> Mapping[str, Any]:
        """The initial values to give a Population, in place of those that the script gives."""
        return values

    def connected(self, state: "State", projection: Any) -> None:
        """A Projection has been made."""

    def mapped(self, state: "State", chosen: choice.Choice) -> choice.Choice:
        """The mapping to use, in place of the one just made."""
        return chosen

    def before_run(self, state: "State") -> None:
        """The script has asked for a run."""

    def after_run(self, state: "State") -> None:
        """A run has reached its end, or its next callback."""


@dataclass(frozen=True)
class Supervision:
    """What outlasts `setup`: options that win over the script's, and observers."""

    overrides: Mapping[str, Any] = field(default_factory=dict)
    observers: Sequence[Observer] = ()
    # Further such options for single networks, by their numbers.
    exceptions: Mapping[int, Mapping[str, Any]] = field(default_factory=dict)

    def options_of(self, network: int) -> dict[str, Any]:
        return {**self.overrides, **self.exceptions.get(network, {})}


class State(common.control.BaseState):
    """Every `setup` makes a new State; populations keep theirs, and so their data."""

    mpi_rank = 0
    num_processes = 1

    def __init__(
        self,
        options: Options,
        supervision: Supervision,
        delay_limit: float | None = None,
        auto_delay: bool = True,
        number: int = 1,
    ) -> None:
        super().__init__()
        terminal.tolerate()
        self.options, self.dt = options, options.timestep
        self.supervision, self.number = supervision, number  # among a script's networks
        self.delay_limit, self._auto_delay = delay_limit, auto_delay
        self.network, self.changes = Network(), Changes()
        self.populations: list[Any] = []  # alive even if the script keeps no name for them
        self.cells: dict[CellGroup, Array] | None = {}  # their IDs, once asked for
        self.projections = Projections(self.network)
        self.remarks: dict[str, Finding] = {}  # a dialect's, for the report
        self.after_reset: list[Callable[[], None]] = []  # what a dialect restores then
        self.recorders: list[Any] = []
        self.write_on_end: list[Any] = []
        self.electrodes: list[Any] = []  # the current sources that record
        self.segment_counter = 0
        self.native_rngs = 0
        self._learning = False  # whether the session may hold newer weights than the Network
        self.choice: choice.Choice | None = None
        self.tuned: Tuned | None = None  # if the Choice's tuning was found here
        self.replay = Replay(self.network, options, wanted=False)
        self.last_trial = 0.0  # ms that the last one before a reset lasted
        self._has_run = False
        self._mapped_input: list[Array] = []
        self._pace, self._notices = Pace(self.dt), Notices()
        self._rewind()

    def retire(self) -> None:
        """Let go of all that holds this State in turn, so that it is freed with its last user."""
        self.populations, self.cells, self.electrodes, self.write_on_end = [], None, [], []
        self.after_reset = []

    def _rewind(self) -> None:
        self.running, self.t, self.step = False, 0.0, 0
        self._failure: BaseException | None = None
        seed = self.options.rng_seed
        self.stimuli = Stimuli(self.network, self.dt, seed, self.segment_counter)
        self.untuned = {group: None for group in self.network.groups if group.is_source}

    @property
    def now(self) -> float:
        """The end of the last whole step, in ms. `t` may lie a part of a step beyond it."""
        return round(self.step * self.dt, 10)

    @property
    def min_delay(self) -> float:
        delays = self.projections.delays
        return delays[0] if delays and self._auto_delay else self.options.min_delay

    @property
    def max_delay(self) -> float:
        delays = self.projections.delays
        return self.delay_limit or (delays[1] if delays else self.options.min_delay)

    def group_changed(self, group: CellGroup) -> None:
        """Note that a group is new, or has new parameters."""
        if group.is_source:
            self.untuned[group] = None
        else:
            self.changes.groups.add(group)

    def store_weights(self) -> None:
        """Bring the Network's learned weights up to date."""
        if self.choice and self._learning:
            self.choice.session.store_weights()
            self.replay.note_weights()
        self._learning = False

    def prepare(self) -> choice.Choice:
        """Map the network, or bring its mapping up to date."""
        for group in (*self.changes.groups, *self.untuned):
            check_together(group)
        if self.choice is None or (self.changes.structure and not self.step) or self._is_stale():
            self.store_weights()
            self.projections.bundle(anew=True)
            self.choice = self._map()
        elif self.changes:
            self.projections.bundle(anew=False)
            self._update(self.choice)
        self.changes = Changes()
        return self.choice

    def _is_stale(self) -> bool:
        """Whether the mapping was made only to be looked at, and the script has moved on."""
        if self._has_run or self.options.tuning not in (None, AUTO):
            return False
        now, then = self._input(), self._mapped_input
        return bool(self.changes) or len(now) != len(then) or any(map(is_not, now, then))

    def _input(self) -> list[Array]:
        """The arrays that describe the input, on which "auto" depends. None is ever altered."""
        network = self.network
        sources = [group.parameters for group in network.groups if group.is_source]
        currents = [{**each.parameters, "cells": each.cells} for each in network.currents]
        return [values for table in sources + currents for values in table.values()]

    def _map(self) -> choice.Choice:
        with progress.doing("mapping the network"):
            chosen, self.tuned = mapping.start(self.network, self.options)
        self._mapped_input = self._input()
        for observer in self.supervision.observers:
            chosen = observer.mapped(self, chosen)
        self._notices.new_mapping()
        self.replay = Replay(self.network, self.options, wanted=chosen.chip != REFERENCE)
        return chosen

    def _update(self, chosen: choice.Choice) -> None:
        try:
            chosen.session.update(self.changes)
            self.replay.changed(self.changes)
        except MappingError:
            if self.step or self.options.chip != "auto":
                raise
            self.choice = self._map()

    def findings(self) -> list[Finding]:
        """What the API itself has to report, beside the chip."""
        return [
            *(self.choice.findings() if self.choice else ()),
            *(self.tuned.findings(self.network) if self.tuned else ()),
            *self.stimuli.findings(),
            *self.projections.findings(),
            *self.remarks.values(),
        ]

    @property
    def origin(self) -> dict[str, Any]:
        """Where the data comes from, for Neo's annotations."""
        chosen, die = self.choice, self.options.die
        return {
            "chip": chosen.chip if chosen else self.options.chip,
            "die": die if isinstance(die, int) else str(die),
            "tuned": bool(chosen and chosen.tuning),
        }

    def run_until(self, time: float) -> None:
        for observer in self.supervision.observers:
            observer.before_run(self)
        self._run_until(time)
        for observer in self.supervision.observers:
            observer.after_run(self)

    def _run_until(self, time: float) -> None:
        if self._failure is not None:
            raise EmulationError(
                f"The last run stopped with {type(self._failure).__name__} in the middle of a "
                "step. Its data is readable; call reset() before running again."
            )
        end = max(math.floor(time / self.dt + GRID_TOLERANCE), self.step)
        self._require_room(end - self.step)
        chosen = self.prepare()
        for group in self.untuned:  # only now, so that a look at the report draws nothing
            self.stimuli.tune(group)
        self.untuned = {}
        for recorder in self.recorders:
            recorder.begin(chosen.session)
        self.running, self._learning = True, True
        self._advance(chosen, end - self.step)
        self.t = self.now if time / self.dt - end < GRID_TOLERANCE else float(time)
        self._notices.warn(chosen, self.options, [*chosen.session.findings(), *self.findings()])

    def _require_room(self, steps: int) -> None:
        needed = 8 * steps * sum(recorder.samples_per_step for recorder in self.recorders)
        what = f"Recording {steps * self.dt:,.0f} ms of the chosen variables"
        advice = "Record fewer cells, set a sampling_interval, or run in parts and clear the data."
        if needed > MAX_RECORDING_BYTES:
            raise LimitError(
                f"{what} would take {needed / 2**30:,.0f} GiB, but one run may record at most "
                f"{MAX_RECORDING_BYTES // 2**30} GiB. {advice}"
            )
        require_memory(2 * needed, what, advice)  # get_data makes a copy

    def _advance(self, chosen: choice.Choice, steps: int) -> None:
        probes = [probe for recorder in self.recorders for probe in recorder.probes]
        load = self.stimuli.load + sum(len(probe.cells) for probe in probes)
        require_memory(
            40 * load, "One step of the sources' spikes", "Lower their rates, which are in Hz."
        )
        for length in self._pace.stretches(steps, load, chosen.chip):
            with uninterrupted():
                try:
                    self._stretch(chosen, length, probes)
                except BaseException as error:
                    self._failure = error
                    if isinstance(error, EmulationError) and self.options.chip == AUTO:
                        error.args = (f"{error}{mapping.way_out(chosen)}",)
                    raise
            for recorder in self.recorders:
                recorder.require_room()

    def _stretch(self, chosen: choice.Choice, steps: int, probes: list[Any]) -> None:
        emitted = self.stimuli.spikes(self.step + steps)
        injection = self.stimuli.injection(self.step, steps)
        inputs = merge(list(emitted.values()))
        self.replay.before_run()
        output = chosen.session.run(steps, inputs, injection, probes)
        self.replay.ran(self.step, steps, inputs, injection, probes, output)
        samples = iter(output.samples)
        for recorder in self.recorders:
            recorder.take(emitted.get(recorder.group, output.spikes), samples)
        for electrode in self.electrodes:
            electrode.take(steps)
        self.step, self._has_run = self.step + steps, True
        self.t = self.now

    def reset(self) -> None:
        """Back to time 0; parameters, learned weights and recorded data stay."""
        if self.choice and self.running:
            self.store_weights()
            self.choice.session.reset()
            self.replay.reset()
        self.last_trial = self.now or self.last_trial
        self.segment_counter += 1
        self._rewind()
        for restore in self.after_reset:
            restore()


state = State(Options(), Supervision())
