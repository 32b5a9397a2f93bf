"""The top of the page: what matters first. It is made from the dictionaries of results."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pyNN_vlsi.chips.findings import GRAVE
from pyNN_vlsi.report.drawings import bar
from pyNN_vlsi.report.markup import Markup, folded, joined, row, section, table, tag
from pyNN_vlsi.report.text import grouped, headline
from pyNN_vlsi.report.wording import counted, measured

Plain = Mapping[str, Any]

MOST_ENTRIES = 200  # of a list that grows with the number of populations
_OPEN_FINDINGS, _OPEN_POPULATIONS, _NAMED_SUBJECTS = 4, 2, 6
_MEASURES = {
    "rate": "Rate",
    "irregularity": "Irregularity (CV)",
    "correlation": "Correlation",
    "voltage": "Mean voltage",
    "cell_rates": "Rates, cell by cell",
    "timing": "Spike timing",
    "trace": "Voltage trace",
}


def left_out(total: int, noun: str, shown: int = MOST_ENTRIES) -> Markup | None:
    """A line that owns up to a shortened list."""
    if total <= shown:
        return None
    return tag("p.lead", f"Not shown: {counted(total - shown, f'more {noun}')}.")


def heading(report: Plain, comparison: Plain | None) -> Markup:
    return tag(
        "header",
        tag("p.brand", "pyNN.vlsi report"),
        tag("h1", _verdict(report, comparison)),
        tag("p.lead", headline(report)),
        tag("div.tiles", _tiles(report, comparison)),
    )


def _changes(report: Plain) -> list[Plain]:
    return [finding for finding in report["findings"] if finding["kind"] != "note"]


def is_short(resource: Plain) -> bool:
    return resource["available"] is not None and resource["used"] > resource["available"]


def _verdict(report: Plain, comparison: Plain | None) -> str:
    chip = report["chip"]
    if comparison:
        verb = "differs from" if comparison["differs"] else "behaves as on"
        short = any(r["name"] == "chips" and is_short(r) for r in report["resources"])
        but = ", but takes more chips than one system has" * (short and not comparison["differs"])
        return f"On {chip}, this network {verb} {comparison['against']}{but}"
    if any(finding["unmet"] for finding in report["findings"]):
        return f"One physical {chip} system could not run this network as asked"
    if _changes(report):
        return f"This network fits {chip}, with changes"
    return f"This network fits {chip}"


def _tile(title: str, value: str, remark: str, kind: str = "") -> Markup:
    return tag(f"div.tile.{kind}", tag("span", title), tag("b", value), tag("span", remark))


def _tiles(report: Plain, comparison: Plain | None) -> Iterator[Markup]:
    if comparison:
        mood = "bad" if comparison["differs"] else "good"
        remark = "from 0 (chance) to 1"
        yield _tile(
            f"Error against {comparison['against']}", f"{comparison['error']:.2f}", remark, mood
        )
    changes = _changes(report)
    grave = sum(finding["kind"] in GRAVE for finding in changes)
    yield _tile("Changes", f"{len(changes):,}", f"{grave:,} dropped, clipped or shared")
    sizes = [(p["size"], p["model"].startswith("SpikeSource")) for p in report["populations"]]
    neurons = sum(size for size, is_source in sizes if not is_source)
    where = f"on {counted(report['chips'], 'chip')}, " if report["chips"] else ""
    sources = counted(sum(size for size, _ in sizes) - neurons, "source")
    yield _tile("Neurons", f"{neurons:,}", f"{where}with {sources}")
    limited = [r for r in report["resources"] if r["available"] and r["name"] != "chips"]
    if limited:
        fullest = max(limited, key=lambda r: r["used"] / r["available"])
        yield _tile(
            "Fullest resource", f"{fullest['used'] / fullest['available']:.0%}", fullest["name"]
        )


def effects(comparison: Plain) -> Markup | None:
    if "effects" not in comparison:
        return None
    ranking, residual = comparison["effects"], comparison["residual"]
    top = max([residual, 0.05, *(effect["error"] for effect in ranking)])
    rows = [
        row(
            effect["name"],
            bar(effect["error"] / top, "" if rank else "bad"),
            f"{effect['error']:.3f}",
            effect["measure"] and f"{_MEASURES[effect['measure']]} of {effect['population']}",
        )
        for rank, effect in enumerate(ranking)
    ]
    rows += [row(name, None, "-", why) for name, why in comparison["untested"].items()]
    remark = f"The circuits, against {comparison['against']}"
    rows.append(
        row("all off", bar(residual / top, "plain"), f"{residual:.3f}", remark, kind="first")
    )
    return section(
        "Which effect matters",
        "Each effect on its own, against the same chip with none.",
        tag("p.advice", comparison["advice"]),
        table(("Effect", "", "Error", "Shows most in"), rows, "effects"),
    )


def differences(comparison: Plain) -> Markup | None:
    against = comparison["against"]
    ranked = sorted(comparison["populations"], key=lambda population: -population["error"])
    header = ("", comparison["chip"], against, "Difference", "Spread", "Error")

    def listing(populations: Sequence[Plain]) -> Markup | None:
        return table(header, map(_measures, populations), "measures") if populations else None

    rest = ranked[_OPEN_POPULATIONS : MOST_ENTRIES // 2]
    return section(
        "How the activity differs",
        f"The spread is that of {against} itself over {counted(comparison['seeds'], 'seed')}. Only "
        "what clearly exceeds it counts as error.",
        (tag("p.advice.plain", note) for note in comparison["notes"]),
        listing(ranked[:_OPEN_POPULATIONS]),
        folded(counted(len(rest), "more population"), listing(rest)),
        left_out(len(ranked), "population", MOST_ENTRIES // 2),
    )


def _measures(population: Plain) -> Markup:
    title = tag(
        "th", population["label"], tag("small", counted(population["size"], "cell")), colspan=6
    )
    rows = [
        row(
            [_MEASURES[name], tag("small", d["unit"])],
            *(d[side] is not None and measured(d[side]) for side in ("chip", "reference")),
            measured(d["difference"]),
            measured(d["spread"]),
            d["error"] is not None and bar(d["error"], "bad"),
            kind="differs" * d["differs"],
        )
        for name, d in population["measures"].items()
        if (d["chip"], d["reference"], d["difference"]) != (None, None, None)
    ]
    return joined(tag("tr.group", title), rows)


def findings(report: Plain) -> Markup | None:
    subjects = grouped(report["findings"])
    items = [_finding(kind, message, names) for (kind, message), names in subjects.items()]
    first = min(sum(kind != "note" for kind, _ in subjects), _OPEN_FINDINGS) or len(items)
    rest = items[first:MOST_ENTRIES]
    return section(
        "What the hardware changed",
        None,
        bool(items) and tag("ul.findings", items[: min(first, MOST_ENTRIES)]),
        bool(rest) and folded(counted(len(rest), "more finding"), tag("ul.findings", rest)),
        left_out(len(items), "finding"),
    )


def _finding(kind: str, message: str, subjects: Sequence[str]) -> Markup:
    more = len(subjects) - _NAMED_SUBJECTS
    about = ", ".join(subjects[:_NAMED_SUBJECTS]) + f" and {more:,} more" * (more > 0)
    mood = "bad" if kind in GRAVE else "plain" if kind == "note" else "warn"
    text = tag("div", about != "system" and tag("b", about), message)
    return tag("li", tag(f"span.badge.{mood}", kind), text)
