"""The report for a terminal."""

from collections.abc import Sequence

from pyNN_vlsi.report import folding, opening
from pyNN_vlsi.report.folding import Fold, Plain
from pyNN_vlsi.report.sheet import Section, laid_out, tabulated
from pyNN_vlsi.report.sheet import table as table
from pyNN_vlsi.report.wording import WIDTH, figure, shortened, wrapped

_LONGEST_FINDING = 3  # lines
_LONGEST_OPENING = 3  # lines of each sentence


def to_text(report: Plain, full: bool = False) -> str:
    """The dictionary of `Report.to_dict` as an opening and sections."""
    said = [opening.none_close(report), opening.headline(report), opening.verdict(report)]
    lines = paragraphs([*said, *opening.background(report)], full)
    if not (others := report.get("networks", [])[:-1]):
        return laid_out(lines, [*questions(report, full), *details(report, full)], full)
    lines.insert(0, f"Network {report['network']}, the last of {len(others) + 1:,}:")
    if full:
        earlier = (f"Network {each['network']}:\n{to_text(each, full)}\n\n" for each in others)
        return "".join(earlier) + laid_out(
            lines, questions(report, full) + details(report, full), full
        )
    return laid_out(
        lines, [*questions(report, full), networks(others), *details(report, full)], full
    )


def paragraphs(texts: Sequence[str], full: bool) -> list[str]:
    most = None if full else _LONGEST_OPENING
    return [line for text in texts for line in wrapped(text, "", WIDTH, most, "  ")]


def questions(report: Plain, full: bool) -> list[Section]:
    """Does it fit one physical system, what is likely to matter, and what is merely so."""
    beyond, likely, merely = opening.answers(report, folded=not full)
    is_hardware, fit = bool(report["chips"]), f"Fits one physical {report['chip']} system"
    # The table of parameters tells these.
    merely = [fold for fold in merely if full or fold.kind != "deviated" or not fold.about]
    return [
        Section(
            f"{fit}? {opening.fit(report)}" if beyond else fit,
            [_finding(fold, full, 2) for fold in beyond],
            empty="yes" * is_hardware,
        ),
        Section(
            "Likely to matter",
            [_finding(fold, full) for fold in likely],
            ahead=3,
            empty=opening.nothing_likely(report) * is_hardware,
        ),
        Section("Merely so", [_brief(fold, full) for fold in merely]),
    ]


def networks(reports: Sequence[Plain]) -> Section:
    """A script's other networks in a few lines each."""
    items = []
    for report in reports:
        neurons = [p for p in report["populations"] if not p["model"].startswith("SpikeSource")]
        labels = folding.named([repr(p["label"]) for p in neurons] or ["no neurons"], 30)
        told = [
            f"{report['network']}: {labels} on {report['chip']}.",
            opening.verdict(report, False),
        ]
        beyond, likely, merely = opening.answers(report)
        folds = [*likely, *beyond, *(fold for fold in merely if fold.kind != "deviated")]
        briefs = [f"  {shortened(_brief(fold, False)[0], WIDTH - 4)}" for fold in folds]
        items.append(wrapped(" ".join(told), "", WIDTH - 2, 2, "  ") + briefs[: 3 // len(reports)])
    return Section("The other networks; --network N shows one in full", items, ahead=2)


def details(report: Plain, full: bool) -> list[Section]:
    def listed(kind: str) -> list[list[str]]:
        entries = [f for f in report["findings"] if f["kind"] == kind and f["subject"] != "script"]
        folds = map(folding.alone, entries) if full else folding.findings(entries)
        return [_finding(fold, full, 2) for fold in folds]

    used = "; ".join(" ".join(_resource(resource)) for resource in report["resources"])
    return [
        _rates([p for p in report["populations"] if p["rate"] is not None], full),
        Section("What the tuning changed", listed("tuned")),
        Section("Notes", listed("note")),
        _parameters(report["parameters"], full),
        tabulated("Resources", [_resource(resource) for resource in report["resources"]])
        if full
        else Section("Resources", [], empty=shortened(used, WIDTH - len("Resources: "))),
        tabulated("Biases", [(s["name"], spread(s), s["unit"]) for s in report["settings"] * full]),
    ]


def spread(statistics: Plain) -> str:
    """A mean, with its standard deviation if it has one."""
    if statistics["mean"] is None:
        return "-"
    mean, sd = statistics["mean"], statistics["sd"] or 0
    return f"{mean:.4g}" + f" +- {sd:.2g}" * bool(sd > 1e-9 * abs(mean))


def _mark(fold: Fold) -> str:
    return f"{'!' if fold.unmet else '-'} " + f"[{fold.kind}] " * (
        fold.kind not in ("note", "tuned")
    )


def _finding(fold: Fold, full: bool, most: int = _LONGEST_FINDING) -> list[str]:
    mark, about = _mark(fold), f"{fold.about}: " * bool(fold.about)
    return wrapped(mark[2:] + about + fold.message, mark[:2], WIDTH - 2, None if full else most)


def _brief(fold: Fold, full: bool) -> list[str]:
    """Unless it is `full`, its first sentence in one line."""
    if full:
        return _finding(fold, full)
    labels = [member["subject"].split(" ", 1)[-1] for member in fold.members]
    about = f"{folding.named(labels, 32)}: " if fold.about else ""
    first = fold.message.partition(". ")[0].removesuffix(".")
    return [shortened(f"{_mark(fold)}{about}{first}.", WIDTH - 2)]


def _resource(resource: Plain) -> tuple[str, str]:
    used, available = resource["used"], resource["available"]
    return resource["name"], f"{used:,.10g}" + (
        "" if available is None else f" of {available:,.10g}"
    )


def _parameters(parameters: Sequence[Plain], full: bool) -> Section:
    rows = [
        (p["subject"], p["parameter"], spread(p["requested"]), spread(p["actual"]), p["unit"])
        for p in (parameters if full else folding.parameters(parameters))
    ]
    title = "Parameters" if full else "Parameters, largest errors first"
    return tabulated(title, rows, ("", "", "requested", "actual", ""))


def _rates(recorded: Sequence[Plain], full: bool) -> Section:
    few = full or len(recorded) <= 6
    rows = []
    for members in [[p] for p in recorded] if few else folding.populations(recorded):
        rates = [member["rate"] for member in members]
        shown = dict.fromkeys(f"{r:.2f}" if r >= 1 else figure(r) for r in (min(rates), max(rates)))
        labels = [repr(member["label"]) for member in members]
        cells = f"{members[0]['size']:,} {members[0]['model']}" + " each" * (len(members) > 1)
        name = labels[0] if full else folding.named(labels, 45)
        rows.append((name, cells, f"{' to '.join(shown)} Hz"))
    return tabulated("Recorded rates", rows)
