"""An error as a grade, and one sentence in the user's terms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.reference.error import Assessment, Part, combined
from pyNN_vlsi.reference.measures import OUTCOMES

CLOSE, OFF = 0.1, 0.3  # the largest error of each grade
_BEYOND_CHANCE = 0.6  # the share of an error that must be, for it to be graded
GRADES = ("close", "off", "far", "unknown")

_FINER = {
    "cell_rates": "the cells of {label} are {error:.0%} from their rates on {name}, one by one",
    "timing": "{label} fires at other times than on {name}",
    "trace": "the membranes of {label} are {difference:.2g} mV from those on {name}",
    "voltage": "the membranes of {label} average {chip:.3g} mV, against {reference:.3g} on {name}",
    "irregularity": "the intervals of {label} have a CV of {chip:.2f}, against {reference:.2f} on "
    "{name}",
    "correlation": "{label} has a correlation of {chip:.2f}, against {reference:.2f} on {name}",
    "weights": "the synapses of {label} learn {error:.0%} otherwise than on {name}, one by one",
    "elements": "the values of {label} are {error:.0%} from those on {name}, one by one",
}


@dataclass(frozen=True)
class Verdict:
    grade: str  # one of GRADES
    error: float
    reason: str  # a clause

    def __str__(self) -> str:
        return f"{self.grade}: {self.reason}"


def grade(error: float) -> str:
    return "close" if error <= CLOSE else "off" if error <= OFF else "far"


def verdict(runs: Sequence[Assessment], name: str = "ideal") -> Verdict:
    """Of one run, or of the mean of several. `name` is the reference's."""
    error = float(np.mean([run.error for run in runs]))
    typical = min(runs, key=lambda run: abs(run.error - error))
    if all(run.doubt for run in runs):
        busiest = max(typical.populations, key=lambda part: part.error, default=None)
        rate = busiest and busiest.outcome.chip
        here = f"; here {busiest.label!r} fires at {rate:.3g} Hz" if busiest and rate else ""
        return Verdict("unknown", error, typical.doubt + here)
    certain = np.mean([combined(run.certain) for run in runs])
    if error > CLOSE >= certain and certain < _BEYOND_CHANCE * error:
        worst = _described(typical, max(typical.parts, key=lambda part: part.error), name)
        return Verdict("unknown", error, f"{worst}, but the run cannot tell that from chance")
    ranks = typical.certain if error > CLOSE else [part.error for part in typical.parts]
    worst = _described(typical, typical.parts[int(np.argmax(ranks))], name, error <= CLOSE)
    return Verdict(grade(error), error, worst)


def _described(run: Assessment, part: Part, name: str, brief: bool = False) -> str:
    """Its outcome; or its worst measure, if that makes most of its error."""
    label, outcome = repr(part.label), part.outcome
    measure, worst = max(part.measures.items(), key=lambda each: each[1].error or 0)
    if not brief and measure not in OUTCOMES and (outcome.error or 0) < part.error / 2:
        return _FINER[measure].format(label=label, name=name, **vars(worst))
    chip, reference = (
        "no number" if v is None else _figure(v) for v in (outcome.chip, outcome.reference)
    )
    if any(part is each for each in run.populations):
        return f"{label} fires at {chip} Hz, against {reference} Hz on {name}"
    if any(part is each for each in run.projections):
        return f"the weights of {label} change by {chip}, against {reference} on {name}"
    return f"{label} is {chip}, against {reference} on {name}"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 999.5 else f"{value + 0.0:.3g}"
