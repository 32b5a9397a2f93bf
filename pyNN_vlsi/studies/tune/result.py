"""What `tune` returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pyNN_vlsi import files
from pyNN_vlsi.chips.tuning.stored import Tuning
from pyNN_vlsi.reference import standard
from pyNN_vlsi.reference.error import Part
from pyNN_vlsi.reference.verdict import verdict
from pyNN_vlsi.report import Report
from pyNN_vlsi.report import tuning as shown
from pyNN_vlsi.studies.tune.diagnosis import unmended
from pyNN_vlsi.studies.tune.figures import Figures, Judged
from pyNN_vlsi.tuning.course import Outcome
from pyNN_vlsi.tuning.runner import by_die, value
from pyNN_vlsi.tuning.search import Search
from pyNN_vlsi.tuning.survey import Survey

VERSION = 1


@dataclass(frozen=True, repr=False)
class TuneResult:
    """What `tune` returns. Print it, or call `to_dict` or `to_html`."""

    tuning: Tuning  # for `setup(tuning=...)`; it changes nothing if nothing helped
    summary: Mapping[str, Any]
    rasters: shown.Rasters
    report: Report | None  # of a tuned run; None after Ctrl-C
    output: Path | None = None

    @property
    def chip(self) -> str:
        return self.tuning.chip

    @property
    def before(self) -> float:
        """The error without the tuning, from 0 to 1: the mean over the runs judged."""
        return float(self.summary["before"]["error"])

    @property
    def after(self) -> float:
        """The same with the tuning."""
        return float(self.summary["after"]["error"])

    @property
    def verdict(self) -> str:
        """With the tuning: "close", "off", "far" or "unknown"."""
        return str(self.summary["verdict"])

    @property
    def improved(self) -> bool:
        return bool(self.summary["improved"])

    @property
    def interrupted(self) -> bool:
        return bool(self.summary["interrupted"])

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, ready for `json.dumps`."""
        return {**self.summary, "output": self.output and str(self.output)}

    def to_text(self, full: bool = False) -> str:
        """For a terminal; with `full`, no list is shortened."""
        return shown.to_text(self.to_dict(), full)

    def to_html(self, path: files.PathLike | None = None) -> str:
        """One self-contained page, also written to `path` if that is given."""
        page = shown.to_html(self.to_dict(), self.rasters, self.report)
        if path is not None:
            files.write_text(path, page)
        return page

    def _repr_html_(self) -> str:
        return shown.to_notebook(self.to_dict(), self.rasters, self.report)

    def __repr__(self) -> str:
        return self.to_text()


def conclude(
    script: str, searches: Sequence[Search], outcome: Outcome, tolerance: float
) -> TuneResult:
    search, cases, tuning = outcome.search, outcome.cases, outcome.kept
    runner, survey = search.runner, search.runner.survey
    before, after = outcome.before, outcome.after if outcome.improved else outcome.before
    untuned, tuned = (
        [
            Judged.of(survey.populations, own, [survey.assess(trial) for trial in own])
            for own in by_die(side, cases).values()
        ]
        for side in (before, after)
    )
    sides = {"before": _side(survey, untuned, tolerance), "after": _side(survey, tuned, tolerance)}
    left = list(unmended(search, tuned, tolerance))
    summary = {
        "version": VERSION,
        "verdict": sides["after"]["verdict"],
        "reason": sides["after"]["reason"],
        "script": script,
        "network": survey.network_number,
        "chip": tuning.chip,
        "dies": [_plain(die) for die in runner.dies],
        "test_dies": [_plain(die) for die in by_die(after, cases)],
        "seeds": [survey.seed(number) for _, number in cases],
        "new_input": survey.varies and not outcome.interrupted,
        "runs": runner.used,
        "interrupted": outcome.interrupted,
        "improved": outcome.improved,
        "tolerance": tolerance,
        "maximize": survey.variable,
        "reference_value": survey.value,
        **sides,
        "populations": _populations(survey, untuned, tuned),
        "learning": _learning(untuned, tuned),
        "relays": tuning.detours.relays,
        "changes": [
            {"subject": finding.subject, "message": finding.message}
            for finding in after[0].findings
            if finding.kind == "tuned"
        ],
        # With a variable, the reference's behaviour was not the goal.
        "unmended": [each for each in left if not survey.variable or each["subject"] == "system"],
        "tried": [_tried(each) for each in searches if each.rounds],
        "notes": list(survey.notes),
    }
    spikes = {
        "ideal": after[0].models["reference"].spikes,
        "before": before[0].chip.spikes,
        "after": after[0].chip.spikes,
    }
    rasters = shown.Rasters(survey.network.neurons, spikes, survey.duration)
    return TuneResult(tuning, summary, rasters, after[0].report)


def _plain(die: int | Path) -> int | str:
    return die if isinstance(die, int) else str(die)


def _side(survey: Survey, dies: Sequence[Judged], tolerance: float) -> dict[str, Any]:
    def works(die: Judged) -> bool:
        """If every population's rate is within the tolerance, or else the variable is."""
        if any(trial.failure for trial in die.trials):
            return False
        if not survey.variable:
            return all(abs(each.excess) <= tolerance for each in die.populations)
        reached, goal = value(die.trials), survey.value
        return reached is not None and (goal is None or reached >= goal - tolerance * abs(goal))

    runs = [run for die in dies for run in die.assessments]
    judged = verdict(runs, standard.name(survey.options))
    return {
        "error": judged.error,
        "errors": [run.error for run in runs],
        "verdict": judged.grade,
        "reason": judged.reason,
        "value": value([trial for die in dies for trial in die.trials]),
        "yield": float(np.mean([works(die) for die in dies])),
    }


def _populations(
    survey: Survey, before: Sequence[Judged], after: Sequence[Judged]
) -> list[dict[str, Any]]:
    def figures(parts: Sequence[Figures]) -> dict[str, float | None]:
        timing = [part.timing for part in parts if part.timing is not None]
        return {
            "rate": float(np.mean([part.rate for part in parts])),
            "rate_error": float(np.mean([abs(part.excess) for part in parts])),
            "cell_error": float(np.mean([part.cells for part in parts])),
            "timing": float(np.median(timing)) if timing else None,
        }

    return [
        {
            "label": group.label,
            "size": group.size,
            "reference": float(np.mean([die.populations[k].reference for die in after])),
            "before": figures([die.populations[k] for die in before]),
            "after": figures([die.populations[k] for die in after]),
        }
        for k, group in enumerate(survey.populations)
    ]


def _learning(before: Sequence[Judged], after: Sequence[Judged]) -> list[dict[str, Any]]:
    """In the first run judged."""

    def figures(part: Part) -> dict[str, float | None]:
        return {
            "change": part.outcome.chip,
            "reference": part.outcome.reference,
            "error": part.error,
        }

    sides = (side[0].assessments[0].projections for side in (before, after))
    return [
        {"label": one.label, "before": figures(one), "after": figures(other)}
        for one, other in zip(*sides, strict=False)
    ]


def _tried(search: Search) -> dict[str, Any]:
    design = search.design
    return {
        "chip": design.blank.chip,
        "chips": design.fit.chips,
        "physical": design.fit.physical,
        "relays": design.blank.detours.relays,
        "echoes": design.blank.detours.echoes,
        "errors": [each.error for each in search.rounds],
    }
