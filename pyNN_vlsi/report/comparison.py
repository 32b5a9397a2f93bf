"""The dictionary of a `compare` result, for a terminal."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pyNN_vlsi.reference.measures import OUTCOMES
from pyNN_vlsi.reference.verdict import CLOSE
from pyNN_vlsi.report import opening, text
from pyNN_vlsi.report.folding import Plain
from pyNN_vlsi.report.sheet import Section, laid_out, table, tabulated
from pyNN_vlsi.report.wording import WIDTH, counted, figure, measured, shortened, wrapped

_NOUNS = {"populations": "population", "projections": "projection", "variables": "variable"}
MEASURES = {
    "rate": "Rate",
    "irregularity": "Irregularity (CV)",
    "correlation": "Correlation",
    "voltage": "Mean voltage",
    "cell_rates": "Rates, cell by cell",
    "timing": "Spike timing",
    "trace": "Voltage trace",
    "change": "Mean change of weight",
    "weights": "Learning, synapse by synapse",
    "value": "Value",
    "elements": "Values, one by one",
}


def parts(comparison: Plain) -> list[Plain]:
    """Populations, plastic projections and variables, each with its "noun". Worst first."""
    found = [{**part, "noun": noun} for key, noun in _NOUNS.items() for part in comparison[key]]
    return sorted(found, key=lambda part: -part["error"])


def figures(name: str, difference: Plain) -> list[str]:
    """The chip's value, the reference's, their difference and the spread."""
    shown = figure if name in ("change", "weights", "value", "elements") else measured
    return [shown(difference[key]) for key in ("chip", "reference", "difference", "spread")]


def defined(part: Plain) -> dict[str, Plain]:
    return {
        name: d
        for name, d in part["measures"].items()
        if d["differs"] or (d["chip"], d["reference"], d["difference"]) != (None, None, None)
    }


def headline(comparison: Plain) -> str:
    return f"{comparison['verdict']}: {comparison['reason']} (error {comparison['error']:.2f})."


def to_text(comparison: Plain, full: bool = False) -> str:
    report, fragile, explained = (
        comparison["report"],
        comparison["fragile"],
        "effects" in comparison,
    )
    said = [headline(comparison)]
    if not explained:  # or else the advice tells these
        said += [fragile["message"]] if fragile else []
        said[0] += opening.way_out(report, comparison["verdict"])
    said += [opening.none_close(report), opening.headline(report), *opening.background(report)]
    notes = [wrapped(note, "- ", WIDTH - 2) for note in comparison["notes"]]
    fits, likely, merely = text.questions(report, full)
    sections = [
        *_explanation(comparison),
        fits,
        replace(likely, ahead=2 - explained),
        Section("Limits of this comparison", notes),
        _differences(comparison, parts(comparison), full),
        merely,
        text.networks(comparison["networks"][:-1]),
        *(s for s in text.details(report, full) if full or s.title == "Notes"),
    ]
    return laid_out(text.paragraphs(said, full), sections, full)


def _differences(comparison: Plain, ranked: Sequence[Plain], full: bool) -> Section:
    """Unless it is `full`, only outcomes, and what differs in the two worst parts."""
    rows = [
        ("", "", comparison["chip"], comparison["against"], "difference", "spread", "", "error")
    ]
    heights = []
    for rank, part in enumerate(ranked):
        is_worst = rank < 2 and "effects" not in comparison
        shown = [
            (name, d)
            for name, d in defined(part).items()
            if full or name in OUTCOMES or (is_worst and (d["error"] or 0) > CLOSE)
        ]
        label = repr(part["label"] if full else shortened(part["label"], 24))
        rows += [
            ("" if k else label, name, *figures(name, d), d["unit"], error(d["error"]))  # type: ignore[misc]
            for k, (name, d) in enumerate(shown)
        ]
        heights.append(len(shown))
    header, *body = table(rows)
    lines, seeds = iter(body), counted(comparison["seeds"], "seed")
    items = [[next(lines) for _ in range(height)] for height in heights if height]
    return Section(f"Differences; the spread is over {seeds}", items, [header], ahead=2)


def _explanation(comparison: Plain) -> Iterator[Section]:
    if "effects" not in comparison:
        return
    yield Section("Advice", [wrapped(comparison["advice"], width=WIDTH - 2, most=5)])
    rows = [
        (
            e["name"],
            error(e["without"]),
            error(e["error"]),
            f"most in {e['measure']} of {shortened(e['population'], 30)!r}" if e["measure"] else "",
        )
        for e in comparison["effects"]
    ]
    rows.insert(0, ("all", error(comparison["residual"]), "", ""))
    remarks = [pair["message"] for pair in comparison["pairs"]]
    remarks += [f"A run for {name} failed: {why}" for name, why in comparison["untested"].items()]
    header, *lines = table([("", "without", "alone", ""), *rows])
    yield Section(
        "Effects: the error left without each, and that of each alone against the chip with none",
        [
            *([line] for line in lines),
            *([shortened(r, WIDTH - 2)] for r in remarks if r not in comparison["advice"]),
        ],
        [header],
        ahead=4,
    )
    tried = [
        (r["action"], error(r["error"]), shortened(r["reason"] or "", 60))
        for r in comparison["tried"]
    ]
    yield tabulated("Remedies tried, and the error that each left", tried)


def error(value: float | None) -> str:
    return "-" if value is None else f"{value:.3f}"
