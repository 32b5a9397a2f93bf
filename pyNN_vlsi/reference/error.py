"""The error of a run against the reference. Everything that shows or ranks by one gets it here."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.network import Network
from pyNN_vlsi.reference.activity import Behaviour
from pyNN_vlsi.reference.chance import Chance
from pyNN_vlsi.reference.log import Log
from pyNN_vlsi.reference.measures import OUTCOMES, Reading, Readings, Subject, readings
from pyNN_vlsi.reference.replica import BOTH, VOLTAGES

FINER = 0.25  # the share of a part's error that its worst measure has; its outcome has the rest
FEWEST_SPIKES = 20  # of a network with random input, for anything to be judged
_IN_TIME = ("timing", "trace")
_REPEATABLE = 0.3  # the timing error that a control may have, for timing to count
_ARTEFACT = 0.2  # the change of a rate, from scattered initial voltages, that marks one


@dataclass(frozen=True)
class Difference:
    """One measure of one population, projection or variable. None is what is not defined."""

    unit: str
    chip: float | None = None  # None for a distance
    reference: float | None = None
    difference: float | None = None
    # From seed to seed: a statistic's standard deviation, or the mean distance.
    spread: float | None = None
    error: float | None = None  # from 0 to 1; None if it does not count
    differs: bool = False  # by more than another seed would


@dataclass(frozen=True)
class Part:
    """One population, plastic projection or variable, on the chip and on the reference."""

    label: str
    size: int
    error: float
    measures: Mapping[str, Difference]

    @property
    def outcome(self) -> Difference:
        """Its rate, its mean change of weight, or its value."""
        return next(d for name, d in self.measures.items() if name in OUTCOMES)


@dataclass(frozen=True)
class Assessment:
    """One run against the reference."""

    populations: Sequence[Part]
    projections: Sequence[Part]
    variables: Sequence[Part]
    certain: Sequence[float] = ()  # each part's error, without what chance explains
    doubt: str = ""  # why the reference cannot serve, if so

    @property
    def parts(self) -> list[Part]:
        return [*self.populations, *self.projections, *self.variables]

    @property
    def error(self) -> float:
        return combined([part.error for part in self.parts])

    @property
    def differs(self) -> bool:
        return any(difference.differs for _, _, difference in self.differences())

    def differences(self) -> Iterator[tuple[Part, str, Difference]]:
        for part in self.parts:
            for name, difference in part.measures.items():
                yield part, name, difference


def combined(errors: Sequence[float]) -> float:
    """Halfway between the worst and the mean, so that no crowd hides one part that differs."""
    return (max(errors) + float(np.mean(errors))) / 2 if errors else 0.0


def _part_error(outcome: float, finer: Sequence[float]) -> float:
    return outcome + FINER * max(max(finer, default=0.0) - outcome, 0.0)


@dataclass(frozen=True)
class Yardstick:
    """A run of the reference, and what chance does to it. Call it with a run, to assess that."""

    reference: Behaviour
    chance: Chance  # from its controls
    controls: Mapping[str, Behaviour]
    seeds: Chance | None = None  # from runs on other input, for `differs`
    name: str = "ideal"

    @classmethod
    def of(cls, reference: Behaviour, controls: Mapping[str, Behaviour]) -> "Yardstick":
        """`controls` are the runs that `replica.controls` names."""
        return cls(reference, Chance([reference, *controls.values()]), controls)

    @classmethod
    def beside(cls, network: Network, reference: Log, controls: Mapping[str, Log]) -> "Yardstick":
        """The same from the logs of one network."""
        runs = {name: log.behaviour(network) for name, log in controls.items()}
        return cls.of(reference.behaviour(network), runs)

    def without_artefact(self) -> "Yardstick":
        return self.scattered() if self.artefact() else self

    def scattered(self) -> "Yardstick":
        """The same from scattered initial voltages."""
        both = {BOTH: self.controls[BOTH]} if BOTH in self.controls else {}
        return Yardstick.of(self.controls[VOLTAGES], both)

    def artefact(self) -> str:
        """Words for a reference whose rates depend on its cells starting in lockstep."""
        apart = self.controls[VOLTAGES].neurons if VOLTAGES in self.controls else {}
        for key in sorted(apart.keys() & self.reference.neurons.keys()):
            own = self.reference.neurons[key]
            late = [(a.spikes.time > a.duration / 2).sum() for a in (own, apart[key])]
            if abs(late[0] - late[1]) > max(_ARTEFACT * late[0], 4 * math.sqrt(sum(late))):
                return (
                    f"{own.label!r} fires at {own.rate:.3g} Hz on {self.name} only because "
                    "identical cells start in lockstep, which no chip's do; from scattered "
                    f"voltages it fires at {apart[key].rate:.3g} Hz"
                )
        return ""

    def silence(self) -> str:
        """Words for a reference in which too little fires."""
        spikes = sum(len(activity.spikes) for activity in self.reference.neurons.values())
        if not spikes:
            return f"nothing fires on {self.name}, so it is no yardstick"
        if self.reference.is_random and spikes < FEWEST_SPIKES:
            return f"{self.name} gives only {spikes} spike{'s' * (spikes > 1)}, too few to judge by"
        return ""

    def __call__(self, run: Behaviour) -> Assessment:
        parts: dict[str, list[Part]] = {"population": [], "projection": [], "variable": []}
        certain = []
        for subject, found in readings(run, self.reference):
            measures = {name: self._difference(subject, name, r) for name, r in found.items()}
            errors = {name: d.error or 0.0 for name, d in measures.items()}
            outcome = next(name for name in OUTCOMES if name in found)
            own, finer = errors.pop(outcome), list(errors.values())
            parts[subject.noun].append(
                Part(*_label_and_size(run, subject), _part_error(own, finer), measures)
            )
            sure, enough = self._certainty(run, subject, outcome, found)
            # A rate that is off by chance takes the cells' rates and their timing with it.
            beyond = [error - own * (not sure) for error in finer]
            certain.append(_part_error(own * sure, beyond * enough))
        populations, projections, variables = parts.values()
        doubt = self.silence() or self.artefact()
        return Assessment(populations, projections, variables, certain, doubt)

    def _difference(self, subject: Subject, name: str, reading: Reading) -> Difference:
        """An outcome counts in full, and any other measure as far as it exceeds the controls'."""
        seeds, size = self.seeds or self.chance, abs(reading.difference)
        slack = 0.0 if name in OUTCOMES else self.chance.widest(subject, name)
        error = max(size - slack, 0.0) / (reading.scale or math.inf) if size < math.inf else 1.0
        if math.isnan(size + slack) or (name in _IN_TIME and not self._is_timed(subject)):
            error = math.nan
        figures = (
            *(reading.values or (math.nan, math.nan)),
            reading.difference,
            seeds.spread(subject, name),
            min(error, 1.0),
        )
        chip, due, difference, spread, share = (
            float(x) if math.isfinite(x) else None for x in figures
        )
        differs = seeds.differs(subject, name, reading)
        return Difference(reading.unit, chip, due, difference, spread, share, differs)

    def _is_timed(self, subject: Subject) -> bool:
        """Whether the times of its spikes are the script's doing, and not chance's."""
        is_meant = self.reference.has_times or not self.reference.is_random
        return is_meant and not self.chance.widest(subject, "timing") >= _REPEATABLE

    def _certainty(
        self, run: Behaviour, subject: Subject, outcome: str, found: Readings
    ) -> tuple[bool, bool]:
        """Whether its outcome is off beyond chance, and whether finer measures have enough data."""
        chance = self.seeds if self.seeds and subject.noun == "variable" else self.chance
        sure = chance.excess(subject, outcome, found[outcome]) > 0
        if subject.noun != "population" or not self.reference.is_random:
            return sure, True
        counts = [len(side.neurons[subject.key].spikes) for side in (run, self.reference)]  # type: ignore[index]
        beyond_counting = abs(counts[0] - counts[1]) > 2 * math.sqrt(max(counts))
        return sure and beyond_counting, min(counts) >= FEWEST_SPIKES


def _label_and_size(run: Behaviour, subject: Subject) -> tuple[str, int]:
    key = subject.key
    if isinstance(key, str):
        return key, run.variables[key].size
    if subject.noun == "projection":
        return run.learning[key].label, run.learning[key].change.size
    return run.neurons[key].label, run.neurons[key].size
