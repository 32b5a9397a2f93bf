"""The result of a tuning, as text and as a page. Both are made from its dictionary."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyNN_vlsi.events import Events
from pyNN_vlsi.network import CellGroup
from pyNN_vlsi.report import details, drawings, html
from pyNN_vlsi.report.contents import Contents
from pyNN_vlsi.report.markup import Markup, folded, row, section, table, tag
from pyNN_vlsi.report.wording import counted, figure, shortened, wrapped

Plain = Mapping[str, Any]

_ROWS, _ENTRIES = 12, 6  # in a terminal
_RASTERS, _OPEN_RASTERS, _RASTER_CELLS, _RASTER_SPIKES = 8, 3, 40, 800
_PAGE_ENTRIES, _OPEN_ENTRIES = 200, 6
_HEADER = ("Population", "Ideal, Hz", "Chip, Hz", "Rate error", "Cell by cell", "Timing, ms")
_TONES = {"ideal": "reference", "before": "bad", "after": ""}


@dataclass(frozen=True)
class Rasters:
    populations: Sequence[CellGroup]
    spikes: Mapping[str, Events]  # "ideal", "before" and "after"
    duration: float  # ms


def _dies(dies: Sequence[object]) -> str:
    first = dies[0]
    if len(dies) > 2 and isinstance(first, int) and dies == list(range(first, first + len(dies))):
        return f"dies {first}-{dies[-1]}"
    return f"die{'s' * (len(dies) > 1)} {', '.join(map(str, dies))}"


def _title(result: Plain) -> str:
    where = f"{result['chip']}, {_dies(result['dies'])}"
    if not result["improved"]:
        return f"On {where}, nothing did better than no tuning"
    which = f"network {result['network']} of " if result["network"] else ""
    return f"Tuned {which}{result['script']} on {where}"


def _judged(result: Plain) -> str:
    runs = counted(result["runs"], "run")
    if result["interrupted"]:
        return f"Interrupted after {runs}. These are the first and the best of them, not a test."
    dies = f" and on {_dies(result['test_dies'])}" if len(result["dies"]) > 1 else ""
    if result["new_input"]:
        return f"{runs}; judged on {counted(len(result['seeds']), 'seed')}{dies}, not tuned on."
    return f"{runs}; judged on the input that it was tuned on{dies}: the script has no other."


def _verdict(result: Plain) -> str:
    return f"{result['verdict']}: {result['reason']}."


def _headlines(result: Plain) -> Iterator[tuple[str, str, str, str]]:
    """A name, before, after, and a remark."""
    before, after = result["before"], result["after"]
    if name := result["maximize"]:
        remark = f"{figure(result['reference_value'])} on ideal"
        yield name, figure(before["value"]), figure(after["value"]), remark
    remark = f"untuned, it is {before['verdict']}"
    if len(after["errors"]) > 1 and not result["interrupted"]:
        own = f"{before['errors'][0]:.3f} -> {after['errors'][0]:.3f}"
        remark = f"the mean; {own} in the first run, which has the script's own seed"
    yield "Error", f"{before['error']:.3f}", f"{after['error']:.3f}", remark
    if len(result["dies"]) > 1:
        what = name or "every rate"
        remark = f"dies with {what} within {result['tolerance']:.0%} of ideal's"
        yield "Yield", f"{before['yield']:.0%}", f"{after['yield']:.0%}", remark


def _rows(result: Plain, arrow: str) -> list[tuple[str, ...]]:
    """What is still furthest off comes first, if there are many."""
    populations = result["populations"]
    if len(populations) > _ROWS:
        populations = sorted(populations, key=lambda p: -p["after"]["rate_error"])

    def pair(population: Plain, name: str, share: bool = False) -> str:
        values = [population[side][name] for side in ("before", "after")]
        if values[1] is None:
            return "-"
        return arrow.join(f"{v:.1%}" if share else figure(v and round(v, 3)) for v in values)

    return [
        (
            p["label"],
            figure(p["reference"]),
            pair(p, "rate"),
            pair(p, "rate_error", share=True),
            pair(p, "cell_error", share=True),
            pair(p, "timing"),
        )
        for p in populations
    ]


def _lists(result: Plain) -> dict[str, list[tuple[str, str]]]:
    """Titles, each with subjects and sentences."""
    tried = [
        f"{each['chip']}{' with detours' * bool(each['relays'] + each['echoes'])} "
        f"{min(each['errors']):.3f}{'' if each['physical'] else ' (too many chips)'}"
        for each in result["tried"]
    ]
    notes = [f"The least errors of the designs tried: {'; '.join(tried)}."] * (len(tried) > 1)
    return {
        "Learning": [
            (
                f"projection {each['label']!r}",
                f"Weights change by {figure(each['after']['reference'])} on ideal, by "
                f"{figure(each['before']['change'])} before and by "
                f"{figure(each['after']['change'])} after, on average.",
            )
            for each in result["learning"]
        ],
        "What it could not mend": [
            (each["subject"], f"{each['symptom']} {each['cause']}") for each in result["unmended"]
        ],
        "What the tuning changed": [(c["subject"], c["message"]) for c in result["changes"]],
        "Notes": [("system", note) for note in (*result["notes"], *notes)],
    }


def to_text(result: Plain, full: bool) -> str:
    lines = [*wrapped(_verdict(result)), f"{_title(result)}.", _judged(result), ""]
    lines += [f"{name}: {a} -> {b} ({remark})" for name, a, b, remark in _headlines(result)]
    rows = [(shortened(label, 24), *rest) for label, *rest in _rows(result, " -> ")]
    cells = [_HEADER, *rows[: None if full else _ROWS]]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines += ["", *("  ".join(map(str.ljust, each, widths)).rstrip() for each in cells)]
    lines += _more(len(rows) - len(cells) + 1)
    for title, entries in _lists(result).items():
        lines += ["", title] if entries else []
        for subject, text in (kept := entries[: None if full else _ENTRIES]):
            lines += wrapped(text if subject == "system" else f"{subject}: {text}", "  - ")
        lines += _more(len(entries) - len(kept))
    if result["output"]:
        lines += ["", f"Wrote {result['output']}. Use it with --tuning, or setup(tuning=...)."]
    return "\n".join(lines)


def _more(count: int) -> list[str]:
    return [f"  ... and {count:,} more, with --full"] if count else []


def to_html(result: Plain, rasters: Rasters, report: Contents | None) -> str:
    """A whole document."""
    return html.document(f"{result['chip']}: pyNN.vlsi tuning", _parts(result, rasters, report))


def to_notebook(result: Plain, rasters: Rasters, report: Contents | None) -> str:
    return html.fragment(_parts(result, rasters, report))


def _parts(result: Plain, rasters: Rasters, report: Contents | None) -> Iterator[Markup | None]:
    tone = "good" if result["improved"] else "plain"
    tiles = [
        tag(f"div.tile.{tone}", tag("span", name), tag("b", f"{a} → {b}"), tag("span", remark))
        for name, a, b, remark in _headlines(result)
    ]
    for name, count, remark in (
        ("Not mended", len(result["unmended"]), "populations and projections"),
        ("Relays", result["relays"], "neurons added to make up delays"),
    ):
        tiles.append(
            tag("div.tile", tag("span", name), tag("b", f"{count:,}"), tag("span", remark))
        )
    title, lead = (
        tag("h1", _title(result)),
        [tag("p", _verdict(result)), tag("p.lead", _judged(result))],
    )
    yield tag("header", tag("p.brand", "pyNN.vlsi tuning"), title, lead, tag("div.tiles", tiles))
    rows = [row(*cells) for cells in _rows(result, " → ")[:_PAGE_ENTRIES]]
    yield section("Before → after", None, table(_HEADER, rows, "tuning"))
    cards = [_card(group, rasters) for group in rasters.populations[:_RASTERS] if group.size]
    rest = cards[_OPEN_RASTERS:]
    more = bool(rest) and folded(counted(len(rest), "more population"), rest)
    yield section("Spikes", None, tag("div", cards[:_OPEN_RASTERS]), more)
    for heading, entries in _lists(result).items():
        first, others = entries[:_OPEN_ENTRIES], entries[_OPEN_ENTRIES:_PAGE_ENTRIES]
        yield section(
            heading, None, _listing(first), folded(f"{len(others)} more", _listing(others))
        )
    if report:
        yield details.placement(report, report.to_dict())


def _listing(entries: Sequence[tuple[str, str]]) -> Markup | None:
    items = [
        tag(
            "li", tag("div", subject != "system" and tag("b", subject), text), style="display:block"
        )
        for subject, text in entries
    ]
    return tag("ul.findings", items) if items else None


def _card(group: CellGroup, rasters: Rasters) -> Markup:
    cells = group.ids[np.unique(np.linspace(0, group.size - 1, _RASTER_CELLS).astype(int))]
    window = rasters.duration
    for spikes in rasters.spikes.values():  # a shorter stretch shows more than a blot would
        times = spikes.time[np.isin(spikes.address, cells)]
        if len(times) > _RASTER_SPIKES:
            window = min(window, max(float(f"{times[_RASTER_SPIKES]:.2g}"), 1.0))
    axis = ["0", f"{len(cells)} of {group.size:,} cells", f"{window:,.10g} ms"]
    panels = []
    for name, spikes in rasters.spikes.items():
        rate = 1000 * np.isin(spikes.address, group.ids).sum() / group.size / rasters.duration
        panels.append(
            tag(
                f"figure.{_TONES[name]}",
                tag("figcaption", tag("b", name), tag("span", f"{figure(rate)} Hz")),
                drawings.raster(spikes, cells, window),
                tag("div.axis", (tag("span", text) for text in axis)),
            )
        )
    columns = "grid-template-columns:repeat(auto-fit,minmax(min(14em,100%),1fr))"
    title = tag("h3", group.label, tag("small", group.model))
    return tag("div.card", title, tag("div.pair", panels, style=columns))
