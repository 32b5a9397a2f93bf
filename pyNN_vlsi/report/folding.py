"""Like findings, parameters and populations as one entry, so that a report stays short."""

import math
import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from pyNN_vlsi.report.deviations import parameter_of
from pyNN_vlsi.report.summary import relative_error
from pyNN_vlsi.report.wording import counted, shortened

Plain = Mapping[str, Any]
T = TypeVar("T")

_NUMBER = r"[-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?"
# Figures, ranges of them and quoted labels: what like findings differ in.
_PARTICULARS = re.compile(rf"(?<!\w)(?:{_NUMBER}(?: to {_NUMBER})?|'[^']*'(?!\w))")


def pattern(message: str) -> str:
    """What like messages have in common."""
    return _PARTICULARS.sub("", message)


def gathered(entries: Iterable[T], key: Callable[[T], Hashable]) -> list[list[T]]:
    """The entries with one key together, in the order in which the keys first come."""
    groups: dict[Hashable, list[T]] = {}
    for entry in entries:
        groups.setdefault(key(entry), []).append(entry)
    return list(groups.values())


def named(subjects: Iterable[str], width: int = 60) -> str:
    """All the subjects if they fit, or else the first and a count."""
    first, *rest = dict.fromkeys(subjects)
    whole = ", ".join([first, *rest])
    if len(whole) <= width:
        return whole
    more = f" and {len(rest):,} more" * bool(rest)
    return shortened(first, width - len(more)) + more


@dataclass(frozen=True)
class Fold:
    """Findings that say the same of several subjects, perhaps with other figures."""

    kind: str
    unmet: bool
    about: str  # empty for the system
    message: str
    members: Sequence[Plain]


def changes(report: Plain) -> list[Plain]:
    """The findings that tell what the hardware changed."""
    return [finding for finding in report["findings"] if finding["kind"] not in ("note", "tuned")]


def message_of(finding: Plain) -> str:
    return "In an earlier run: " * bool(finding["earlier"]) + str(finding["message"])


def alone(finding: Plain) -> Fold:
    about = "" if finding["subject"] == "system" else finding["subject"]
    return Fold(finding["kind"], finding["unmet"], about, message_of(finding), [finding])


def findings(entries: Iterable[Plain], harm: Callable[[Plain], float] | None = None) -> list[Fold]:
    """The entries of a report's "findings", folded. With a `harm`, the worst speak, and lead."""
    if harm:
        entries = sorted(entries, key=lambda entry: (-harm(entry), -_largest_figure(entry)))
    return [_fold(like) for like in gathered(entries, _likeness)]


def _largest_figure(finding: Plain) -> float:
    """Among like findings that no parameter tells apart, the worse has the larger figures."""
    figures = re.findall(rf"(?<![\w']){_NUMBER}", finding["message"])
    return sum(abs(float(figure.replace(",", ""))) for figure in figures)


def _likeness(finding: Plain) -> Hashable:
    if finding["kind"] == "deviated" and finding["subject"] != "system":
        return "deviated"
    message = message_of(finding)
    if finding["subject"] == "system":  # each of these is another matter
        return finding["kind"], message
    return finding["kind"], finding["unmet"], pattern(message)


def _fold(members: Sequence[Plain]) -> Fold:
    first = alone(members[0])
    if len(members) == 1:
        return first
    if first.kind == "deviated":
        return Fold(
            first.kind, False, first.about, f"{first.message} {_deviations(members[1:])}", members
        )
    if len({message_of(member) for member in members}) == 1:
        about = first.about and named(member["subject"] for member in members)
        return Fold(first.kind, first.unmet, about, first.message, members)
    about = f"{shortened(first.about, 45)} (and {len(members) - 1:,} like it)"
    return Fold(first.kind, first.unmet, about, first.message, members)


def _deviations(members: Sequence[Plain]) -> str:
    counts = Counter((m["subject"].partition(" ")[0], parameter_of(m["message"])) for m in members)
    names: dict[str, list[str]] = {}
    for (noun, name), count in counts.most_common():
        names.setdefault(counted(count, noun), []).append(name)
    listed = "; ".join(f"{', '.join(some)} in {where}" for where, some in names.items())
    return f"So do values of {listed}."


def parameters(entries: Iterable[Plain]) -> list[Plain]:
    """The entries of "parameters", pooled where they ask the same. Largest errors first."""

    def request(entry: Plain) -> Hashable:
        return entry["parameter"], entry["unit"], f"{entry['requested']['mean'] or 0:.2g}"

    pooled = [_pooled(members) for members in gathered((e for e in entries if e["count"]), request)]
    return sorted(pooled, key=relative_error, reverse=True)


def _pooled(members: Sequence[Plain]) -> Plain:
    total = sum(member["count"] for member in members)
    shares = [(member["count"] / total, member) for member in members]

    def statistics(side: str) -> dict[str, float | None]:
        if any(member[side]["mean"] is None for member in members):
            return {"mean": None, "sd": None}
        origin = members[0][side]["mean"]  # so that equal means leave no dust
        mean = origin + sum(share * (m[side]["mean"] - origin) for share, m in shares)
        squares = (
            share * ((m[side]["sd"] or 0) ** 2 + (m[side]["mean"] - mean) ** 2)
            for share, m in shares
        )
        return {"mean": mean, "sd": math.sqrt(sum(squares))}

    return {
        **members[0],
        "subject": named((member["subject"] for member in members), 38),
        "count": total,
        "requested": statistics("requested"),
        "actual": statistics("actual"),
        "rms_error": math.sqrt(sum(share * (m["rms_error"] or 0) ** 2 for share, m in shares)),
    }


def populations(entries: Iterable[Plain]) -> list[list[Plain]]:
    """The entries of "populations" that differ only in the numbers in their labels."""
    return gathered(entries, lambda p: (p["model"], p["size"], re.sub(r"\d+", "", p["label"])))
