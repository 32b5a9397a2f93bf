"""The top of the page: what matters first. It is made from the dictionaries of results."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pyNN_vlsi.report import folding, opening
from pyNN_vlsi.report.comparison import MEASURES, defined, error, figures, parts
from pyNN_vlsi.report.drawings import bar
from pyNN_vlsi.report.markup import Markup, folded, joined, row, section, table, tag
from pyNN_vlsi.report.wording import counted

Plain = Mapping[str, Any]

MOST_ENTRIES = 200  # of a list that grows with the number of populations
_OPEN_FINDINGS, _OPEN_POPULATIONS, _LISTED_MEMBERS = 5, 2, 40
_GRADES = {
    "close": "is close to", "off": "is off from", "far": "is far from",
    "unknown": "cannot be judged against",
}  # fmt: skip


def left_out(total: int, noun: str, shown: int = MOST_ENTRIES) -> Markup | None:
    """A line that owns up to a shortened list."""
    if total <= shown:
        return None
    return tag("p.lead", f"Not shown: {counted(total - shown, f'more {noun}')}.")


def heading(report: Plain, comparison: Plain | None) -> Markup:
    if comparison:
        said = opening.way_out(report, comparison["verdict"])
        said = f"{comparison['reason']}.{said}"
    else:
        said = opening.verdict(report)
    return tag(
        "header",
        tag("p.brand", "pyNN.vlsi report"),
        tag("h1", _title(report, comparison)),
        (tag("p.advice", line) for line in [opening.none_close(report)] if line),
        comparison and comparison["fragile"] and tag("p.advice", comparison["fragile"]["message"]),
        said and tag("p", said),
        tag("p.lead", opening.headline(report)),
        (tag("p.lead", line) for line in opening.background(report, trial=False)),
        tag("div.tiles", _tiles(report, comparison)),
    )


def is_short(resource: Plain) -> bool:
    return resource["available"] is not None and resource["used"] > resource["available"]


def _title(report: Plain, comparison: Plain | None) -> str:
    chip, judged = report["chip"], comparison or report
    if report["physical"] is False and not report["chips"]:
        return f"No chip can hold this network, so it ran on {chip}"
    but = ", and takes more chips than one system has" * opening.lacks_chips(report)
    if not judged["verdict"]:
        return f"This network runs on {chip}{but}"
    against = judged.get("against", "ideal")
    return f"On {chip}, this network {_GRADES[judged['verdict']]} {against}{but}"


def _tile(title: str, value: str, remark: str, kind: str = "") -> Markup:
    return tag(f"div.tile.{kind}", tag("span", title), tag("b", value), tag("span", remark))


def _tiles(report: Plain, comparison: Plain | None) -> Iterator[Markup]:
    if (judged := comparison or report)["verdict"]:
        mood = {"close": "good", "unknown": ""}.get(judged["verdict"], "bad")
        remark = f"error {judged['error']:.2f}, from 0 to 1"
        yield _tile(f"Against {judged.get('against', 'ideal')}", judged["verdict"], remark, mood)
    _, likely, merely = opening.answers(report)
    yield _tile("Likely to matter", f"{len(likely):,}", f"of {len(likely) + len(merely):,} changes")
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
    whole = comparison["error"]
    top = max(whole, 0.05)

    def gained(left: float | None, kind: str = "") -> Markup | None:
        return None if left is None else bar(max(whole - left, 0) / top, kind)

    rows = [
        row(
            effect["name"],
            gained(effect["without"], "" if rank else "bad"),
            error(effect["without"]),
            error(effect["error"]),
            effect["measure"] and f"{MEASURES[effect['measure']]} of {effect['population']}",
        )
        for rank, effect in enumerate(ranking)
    ]
    remark = f"The circuits, against {comparison['against']}"
    rows.append(row("all", gained(residual, "plain"), error(residual), None, remark, kind="first"))
    tried = [
        row(
            r["action"],
            gained(r["error"]),
            error(r["error"]),
            r["reason"],
        )
        for r in comparison["tried"]
    ]
    return section(
        "Which effect matters",
        f"What is left of the error of {whole:.3f} without each effect, and what each does alone, "
        "against the same chip with none.",
        tag("p.advice", comparison["advice"]),
        table(("Effect", "Gain", "Without", "Alone", "Shows most in"), rows, "effects"),
        (tag("p", pair["message"]) for pair in comparison["pairs"]),
        (
            tag("p.lead", f"A run for {name} failed: {why}")
            for name, why in comparison["untested"].items()
        ),
        bool(tried) and table(("Remedy tried", "Gain", "Error", ""), tried, "effects"),
    )


def differences(comparison: Plain) -> Markup | None:
    against = comparison["against"]
    ranked = parts(comparison)
    header = ("", comparison["chip"], against, "Difference", "Spread", "Error")

    def listing(populations: Sequence[Plain]) -> Markup | None:
        return table(header, map(_measures, populations), "measures") if populations else None

    rest = ranked[_OPEN_POPULATIONS : MOST_ENTRIES // 2]
    return section(
        "How the activity differs",
        f"The spread is that of {against} itself over {counted(comparison['seeds'], 'seed')}. A "
        "marked row differs by more than that.",
        (tag("p.advice.plain", note) for note in comparison["notes"]),
        listing(ranked[:_OPEN_POPULATIONS]),
        folded(f"{len(rest):,} more", listing(rest)),
        left_out(len(ranked), "group", MOST_ENTRIES // 2),
    )


def _measures(part: Plain) -> Markup:
    unit = {"population": "cell", "projection": "plastic synapse", "variable": "value"}[
        part["noun"]
    ]
    title = tag("th", part["label"], tag("small", counted(part["size"], unit)), colspan=6)
    rows = [
        row(
            [MEASURES[name], tag("small", d["unit"])],
            *(figure != "-" and figure for figure in figures(name, d)),
            d["error"] is not None and bar(d["error"], "bad"),
            kind="differs" * d["differs"],
        )
        for name, d in defined(part).items()
    ]
    return joined(tag("tr.group", title), rows)


def findings(report: Plain) -> Iterator[Markup | None]:
    beyond, likely, merely = opening.answers(report)
    notes = folding.findings(f for f in report["findings"] if f["kind"] == "note")
    fit, nothing = opening.fit(report), opening.nothing_likely(report)
    for title, lead, folds, mood in (
        ("Does it fit one physical system?", fit + ":" if beyond else "Yes.", beyond, "warn"),
        ("What is likely to matter", None if likely else nothing.capitalize() + ".", likely, "bad"),
        ("What is merely so", None, merely + notes, "plain"),
    ):
        items = [_finding(fold, k < 20, mood) for k, fold in enumerate(folds[:MOST_ENTRIES])]
        first, rest = items[:_OPEN_FINDINGS], items[_OPEN_FINDINGS:]
        yield section(
            title,
            None,
            bool(lead and report["chips"]) and tag("p.lead", lead),
            bool(items) and tag("ul.findings", first),
            bool(rest) and folded(counted(len(rest), "more finding"), tag("ul.findings", rest)),
            left_out(len(folds), "finding"),
        )


def networks(reports: Sequence[Plain]) -> Markup | None:
    """A script's other networks."""
    cards = []
    for report in reports[:MOST_ENTRIES]:
        beyond, likely, merely = opening.answers(report)
        moods = (beyond, "warn"), (likely, "bad"), (merely, "plain")
        items = [_finding(fold, False, mood) for folds, mood in moods for fold in folds]
        told = f"Network {report['network']}. {opening.headline(report)}. {opening.verdict(report)}"
        listing = tag("ul.findings", items[:_LISTED_MEMBERS])
        cards += [tag("p", told), bool(items) and folded(counted(len(items), "finding"), listing)]
    return section("The script's other networks", None, *cards, left_out(len(reports), "network"))


def _finding(fold: folding.Fold, listing: bool, mood: str = "plain") -> Markup:
    members = fold.members if listing and len(fold.members) > 1 else ()
    lines = [
        tag("p", f"{m['subject']}: {folding.message_of(m)}") for m in members[:_LISTED_MEMBERS]
    ]
    each = folded(
        f"Each of the {len(members):,}", lines, left_out(len(members), "finding", _LISTED_MEMBERS)
    )
    text = tag("div", fold.about and tag("b", fold.about), fold.message, each)
    return tag("li", tag(f"span.badge.{mood}", fold.kind), text)


def tuning(report: Plain) -> Markup | None:
    folds = folding.findings(f for f in report["findings"] if f["kind"] == "tuned")
    items = [_finding(fold, listing=k < 20) for k, fold in enumerate(folds[:MOST_ENTRIES])]
    return section("What the tuning changed", None, bool(items) and tag("ul.findings", items))


def scores(report: Plain) -> Markup | None:
    if not (tried := report["scores"]):
        return None
    top = max(0.05, *(score["error"] for score in tried))
    rows = [
        row(
            score["chip"],
            bar(score["error"] / top, "" if score["chip"] == report["chip"] else "plain"),
            f"{score['error']:.3f}",
            f"{score['verdict']}: {score['reason']}."
            + " It takes more chips than one system has." * (not score["physical"]),
        )
        for score in tried
    ]
    trial = f"{counted(tried[0]['cells'], 'neuron')} for {tried[0]['duration']:g} ms"
    return section(
        "Why this chip",
        f"Each candidate ran {trial}, against ideal. Of chips with the same verdict, "
        "the one that is best checked against silicon is taken.",
        table(("Chip", "", "Error", "Verdict"), rows, "effects"),
    )
