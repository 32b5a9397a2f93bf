"""Listening between the API and the chip, whatever the script records, clears or resets."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

from pyNN_vlsi.api import results
from pyNN_vlsi.api.simulator import Observer, State
from pyNN_vlsi.chips.choice import Choice
from pyNN_vlsi.reference.activity import Activity, Behaviour, Key, Learning
from pyNN_vlsi.reference.observed import Observed
from pyNN_vlsi.reference.replica import Variant
from pyNN_vlsi.report import Report
from pyNN_vlsi.studies.harness.activity import Horizon
from pyNN_vlsi.studies.harness.script import Enough, ScriptError


@dataclass(frozen=True)
class Take:
    """One of the script's networks, and all that has happened in it."""

    state: State
    observed: Observed
    place: int  # among the networks that ran, from 0

    def finish(self) -> Observed:
        """With the learned weights in its logs."""
        self.state.store_weights()
        self.observed.note_learning()
        return self.observed

    def report(self) -> Report:
        """If the script ends with a reset, this has the rates of the trial before it."""
        report = results.report_of(self.state)
        if self.state.step:
            return report
        rates = zip(report.populations, self.state.recorders, strict=True)
        populations = [replace(each, rate=recorder.last_rate) for each, recorder in rates]
        return replace(report, duration=self.state.last_trial, populations=populations)


@dataclass
class Tap(Observer):
    """Collects a Take for each network that runs."""

    network: int | None = None  # the number of the only one to attend to
    listening: bool = True
    keeping_inputs: bool = False
    beside: Callable[[State, Choice], Mapping[str, Variant]] | None = None  # replicas to run
    horizon: Horizon | None = None  # where to end the script
    _takes: list[Take] = field(default_factory=list)

    def attends(self, state: State) -> bool:
        return self.network in (None, state.number)

    @property
    def every(self) -> list[Take]:
        """Of all networks that have run."""
        return [take for take in self._takes if take.observed.log.steps]

    @property
    def takes(self) -> list[Take]:
        """Of those that it attends to."""
        return [take for take in self.every if self.attends(take.state)]

    def mapped(self, state: State, chosen: Choice) -> Choice:
        takes, wanted = self._takes, self.attends(state)
        if takes and not takes[-1].observed.log.steps:
            takes.pop()
        if not takes or takes[-1].state is not state:
            listening, inputs = self.listening and wanted, self.keeping_inputs
            observed = Observed(state.network, state.options, listening, inputs)
            takes.append(Take(state, observed, len(takes)))
        variants = self.beside(state, chosen) if self.beside and wanted else {}
        return replace(chosen, session=takes[-1].observed.attach(chosen.session, variants))

    def after_run(self, state: State) -> None:
        takes, horizon = self._takes, self.horizon
        if horizon and takes and horizon.is_reached(len(takes), takes[-1].observed.log.duration):
            raise Enough

    def require_network(self, script: str) -> None:
        if self.network and not self.takes:
            raise no_such_network(script, self.network, [t.state.number for t in self.every])

    def behaviour(self, replica: str | None = None) -> Behaviour:
        """Of all networks together: on their chips, or else in a replica, where that kept up."""
        parts = []
        for take in self.takes:
            observed, state = take.finish(), take.state
            if log := observed.beside.get(replica) if replica else observed.log:
                parts.append(log.behaviour(state.network, take.place, state.projections.are_many))
        learning: dict[Key, Learning] = {k: v for part in parts for k, v in part.learning.items()}
        return Behaviour(
            _distinct(each for part in parts for each in part.neurons.items()),
            learning,
            is_random=any(part.is_random for part in parts),
            has_times=any(part.has_times for part in parts),
        )

    def replicas(self) -> dict[str, Behaviour]:
        names = dict.fromkeys(name for take in self.takes for name in take.observed.beside)
        return {name: self.behaviour(name) for name in names}

    def inputs(self) -> dict[Key, Activity]:
        """What the random sources of all networks sent."""
        return _distinct(
            ((take.place, index), activity)
            for take in self.every
            if (log := take.observed.inputs)
            for index, activity in log.activities(take.state.network, sources=True)
        )

    def reports(self) -> dict[int, Report]:
        """By their numbers: of the networks that ran, or else of the one that was built."""
        return {take.state.number: take.report() for take in self.takes} or {
            1: results.get_report()
        }


def no_such_network(script: str, wanted: int, numbers: Iterable[int]) -> ScriptError:
    last = max(numbers, default=0)
    known = f"Its last is number {last}" if last else "It runs none"
    return ScriptError(f"{script} runs no network number {wanted}. {known}.")


def _distinct(activities: Iterable[tuple[Key, Activity]]) -> dict[Key, Activity]:
    """Labels are made unique, since they name columns and rows."""
    gathered, labels = {}, set()
    for key, activity in activities:
        label, copy = activity.label, 1
        while label in labels:
            label = f"{activity.label} ({(copy := copy + 1)})"
        labels.add(label)
        gathered[key] = replace(activity, label=label)
    return gathered
