"""The report for a terminal."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any

from pyNN_vlsi.options import EFFECTS
from pyNN_vlsi.report.wording import WIDTH, counted

# A network of many small populations repeats itself; `to_dict` and `to_html` hold everything.
MOST_SUBJECTS = 12


def to_text(report: Mapping[str, Any]) -> str:
    """The dictionary of `Report.to_dict` as sections of text."""
    sections = {
        "What the hardware changed": _findings(
            [f for f in report["findings"] if f["kind"] != "note"]
        ),
        "Notes": _findings([f for f in report["findings"] if f["kind"] == "note"]),
        "Resources": table([_resource(resource) for resource in report["resources"]]),
        "Parameters": _parameters(report["parameters"]),
        "Recorded rates": table(
            [
                (repr(p["label"]), f"{p['size']:,} {p['model']}", f"{p['rate']:.2f} Hz")
                for p in report["populations"]
                if p["rate"] is not None
            ]
        ),
    }
    lines = [headline(report)]
    for title, body in sections.items():
        if rows := [f"  {line}" for line in body]:
            lines += ["", title, *rows]
    return "\n".join(lines)


def headline(report: Mapping[str, Any]) -> str:
    """The chip, dies, calibration and effects in one line."""
    if not report["chips"]:
        return f"{report['chip']}: no hardware in use; {report['duration']:g} ms run"
    dies = list(dict.fromkeys(report["dies"]))
    calibration = {None: "uncalibrated", "auto": "calibrated"}.get(
        report["calibration"], f"calibrated by {report['calibration']}"
    )
    effects = report["effects"]
    switched = "all" if len(effects) == len(EFFECTS) else ", ".join(effects) or "none"
    return (
        f"{report['chip']}: {counted(report['chips'], 'chip')} (die{'s' * (len(dies) > 1)} "
        f"{', '.join(dies)}), {calibration}; effects: {switched}; {report['duration']:g} ms run"
    )


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows of text as lines with aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def spread(statistics: Mapping[str, float | None]) -> str:
    """A mean, with its standard deviation if it has one."""
    if statistics["mean"] is None:
        return "-"
    return f"{statistics['mean']:.4g}" + (f" +- {statistics['sd']:.2g}" if statistics["sd"] else "")


def _resource(resource: Mapping[str, Any]) -> tuple[str, str]:
    used, available = resource["used"], resource["available"]
    return resource["name"], f"{used:,.10g}" + (
        "" if available is None else f" of {available:,.10g}"
    )


def grouped(findings: Sequence[Mapping[str, Any]]) -> dict[tuple[str, str], list[str]]:
    """The subjects of each kind and message."""
    subjects: dict[tuple[str, str], list[str]] = {}
    for finding in findings:
        message = "In an earlier run: " * finding["earlier"] + finding["message"]
        subjects.setdefault((finding["kind"], message), []).append(finding["subject"])
    return subjects


def _findings(findings: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    for (kind, message), names in grouped(findings).items():
        more = f" and {len(names) - MOST_SUBJECTS} more" if len(names) > MOST_SUBJECTS else ""
        about = "" if names == ["system"] else f"{', '.join(names[:MOST_SUBJECTS])}{more}: "
        tag = "" if kind == "note" else f"[{kind}] "
        yield from textwrap.wrap(f"- {tag}{about}{message}", WIDTH - 2, subsequent_indent="  ")


def _parameters(parameters: Sequence[Mapping[str, Any]]) -> list[str]:
    subjects = [(name, list(rows)) for name, rows in groupby(parameters, lambda p: p["subject"])]
    rows = [
        (
            "" if k else subject,
            p["parameter"],
            spread(p["requested"]),
            spread(p["actual"]),
            p["unit"],
        )
        for subject, group in subjects[:MOST_SUBJECTS]
        for k, p in enumerate(group)
    ]
    lines = table([("", "", "requested", "actual", ""), *rows]) if rows else []
    if len(subjects) > MOST_SUBJECTS:
        lines.append(f"... and {len(subjects) - MOST_SUBJECTS} more, in to_dict() and to_html()")
    return lines
