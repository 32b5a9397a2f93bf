"""The judged runs on one die, population by population."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.network import CellGroup
from pyNN_vlsi.reference.error import Assessment, Part
from pyNN_vlsi.tuning.lags import FARTHEST, lags
from pyNN_vlsi.tuning.trials import Trial


@dataclass(frozen=True)
class Figures:
    """Of one population, as means over the runs."""

    rate: float  # Hz
    reference: float
    cell_seconds: float  # of all runs together, which turns a rate into a count
    cells: float  # the error of the rates, cell by cell
    timing: float | None  # ms from a spike of the reference to the cell's nearest: the median
    error: float

    @property
    def excess(self) -> float:
        """Of the rate, as a share of the reference's."""
        return (self.rate - self.reference) / max(self.reference, 1 / self.cell_seconds)

    @classmethod
    def of(cls, group: CellGroup, parts: Sequence[Part], trials: Sequence[Trial]) -> "Figures":
        def mean(values: Sequence[float | None]) -> float:
            return float(np.mean([value or 0 for value in values]))

        gaps = [np.empty(0)]
        for part, trial in zip(parts, trials, strict=True):
            if part.measures["timing"].error is not None:
                due = trial.models["reference"].spikes
                gaps.append(lags(due[np.isin(due.address, group.ids)], trial.chip.spikes))
        distances = np.abs(np.concatenate(gaps))
        typical = float(np.median(distances)) if len(distances) else FARTHEST
        return cls(
            mean([part.outcome.chip for part in parts]),
            mean([part.outcome.reference for part in parts]),
            group.size * sum(trial.duration for trial in trials) / 1000,
            mean([part.measures["cell_rates"].error for part in parts]),
            typical if typical < FARTHEST else None,
            mean([part.error for part in parts]),
        )


@dataclass(frozen=True)
class Judged:
    """The runs on one die."""

    trials: Sequence[Trial]
    assessments: Sequence[Assessment]
    populations: Sequence[Figures]

    @classmethod
    def of(
        cls, groups: Sequence[CellGroup], trials: Sequence[Trial], runs: Sequence[Assessment]
    ) -> "Judged":
        parts = zip(groups, zip(*(run.populations for run in runs), strict=True), strict=True)
        return cls(trials, runs, [Figures.of(group, own, trials) for group, own in parts])
