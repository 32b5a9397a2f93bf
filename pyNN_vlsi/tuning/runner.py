"""Runs on the chip, within a budget."""

import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, wait
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from pyNN_vlsi.chips.tuning.stored import Tuning
from pyNN_vlsi.options import DieName
from pyNN_vlsi.reference.replica import Variant
from pyNN_vlsi.tuning.survey import Survey
from pyNN_vlsi.tuning.trials import Job, Trial

T = TypeVar("T")

Case = tuple[DieName, int]  # a die, and the number of an input
# Inputs are numbered. The search counts up from 1; these others are never tuned on.
CHOOSING, JUDGING = 1_000_000, 2_000_000
_BATCH = 3  # dies in each round of the search


@dataclass
class Runner:
    pool: Executor
    survey: Survey
    dies: Sequence[DieName]
    bar: Any
    runs: int = 0  # the budget
    deadline: float = math.inf  # on the monotonic clock
    used: int = 0
    _rounds: int = 0
    _seconds: list[float] = field(default_factory=list)  # that each run took

    @property
    def batch(self) -> int:
        return min(len(self.dies), _BATCH)

    @property
    def left(self) -> int:
        """How many more runs the budget allows, at the pace so far."""
        if self.deadline == math.inf or not self._seconds:
            return self.runs - self.used
        pace = min(self._seconds) if len(self._seconds) < 3 else float(np.median(self._seconds))
        return min(self.runs - self.used, int((self.deadline - time.monotonic()) / max(pace, 1e-3)))

    def next_cases(self) -> list[Case]:
        """A fresh input for each of the next few dies."""
        first, self._rounds = self._rounds * self.batch, self._rounds + 1
        return [(self.dies[k % len(self.dies)], k + 1) for k in range(first, first + self.batch)]

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """Something that is no run on the chip, and so costs none."""
        return self._gather([(function, *arguments)])[0]

    def trials(
        self, tunings: Sequence[Tuning], cases: Sequence[Case], judging: bool = False,
        **models: Variant,
    ) -> list[list[Trial]]:  # fmt: skip
        """Each tuning on each case, all at once.

        Runs for `judging` have controls of their own, and each tuning's first has a Report.
        """
        models |= self.survey.controls if judging else {}
        jobs: list[Job] = []
        for tuning in tunings:
            for k, (die, number) in enumerate(cases):
                options = {"chip": tuning.chip, "die": die, "tuning": tuning}
                job = self.survey.job(number, options, **models)
                jobs.append(replace(job, reporting=judging and not k))
        began = time.monotonic()
        done = self._gather([(self.survey.experiment, job) for job in jobs])
        self._seconds.append((time.monotonic() - began) / len(jobs))
        self.used += len(jobs)
        self.bar.update(len(jobs))
        return [done[k : k + len(cases)] for k in range(0, len(done), len(cases))]

    def _gather(self, calls: Sequence[tuple[Any, ...]]) -> list[Any]:
        futures = [self.pool.submit(*call) for call in calls]
        try:
            while wait(futures, timeout=1).not_done:
                self.bar.update(0)  # so that the bar shows during a long first run
            if any(future.cancelled() for future in futures):
                raise ConnectionError("The executor or scheduler has stopped. Start it again.")
            return [future.result() for future in futures]
        finally:
            for future in futures:
                future.cancel()

    def error(self, trials: Sequence[Trial]) -> float:
        """Against the reference: the mean over the runs."""
        return float(np.mean([self.survey.assess(trial).error for trial in trials]))

    def loss(self, trials: Sequence[Trial]) -> float:
        """What the search makes small: the error, or minus the variable."""
        if not self.survey.variable:
            return 1.0 if any(trial.failure for trial in trials) else self.error(trials)
        mean = value(trials)
        return math.inf if mean is None else -mean


def by_die(trials: Sequence[Trial], cases: Sequence[Case]) -> dict[DieName, list[Trial]]:
    grouped: dict[DieName, list[Trial]] = {}
    for trial, (die, _) in zip(trials, cases, strict=True):
        grouped.setdefault(die, []).append(trial)
    return grouped


def value(trials: Sequence[Trial]) -> float | None:
    """The mean of the variable, if every run gave it a finite value."""
    values = [trial.value for trial in trials if trial.value is not None]
    return float(np.mean(values)) if len(values) == len(trials) else None
