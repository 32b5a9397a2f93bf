"""What a report says first, in a terminal and on a page. It is made from its dictionary."""

from pyNN_vlsi.options import AUTO, EFFECTS
from pyNN_vlsi.report import folding
from pyNN_vlsi.report.folding import Fold, Plain
from pyNN_vlsi.report.harm import Harm
from pyNN_vlsi.report.wording import counted


def headline(report: Plain) -> str:
    """The chip, dies, calibration, tuning and effects."""
    if not report["chips"]:
        fell_back = "No chip can hold this network, so it ran on " * (report["physical"] is False)
        return f"{fell_back}{report['chip']}: no hardware in use; {report['duration']:g} ms run"
    dies = list(dict.fromkeys(report["dies"]))
    calibration = {
        None: "uncalibrated", "auto": "calibrated", "original": "original calibration",
    }.get(report["calibration"], f"calibrated by {report['calibration']}")  # fmt: skip
    name = report["tuning"]
    tuning = {None: "no tuning", AUTO: "tuned"}.get(name, f"tuned by {name}")
    heat = "" if report["temperature"] is None else f", at {report['temperature']:g} C"
    effects = report["effects"]
    switched = "all" if len(effects) == len(EFFECTS) else ", ".join(effects) or "none"
    return (
        f"{report['chip']}: {counted(report['chips'], 'chip')} (die{'s' * (len(dies) > 1)} "
        f"{', '.join(dies)}), {calibration}, {tuning}{heat}; effects: {switched}; "
        f"{report['duration']:g} ms run"
    )


def verdict(report: Plain, advising: bool = True) -> str:
    """Empty if the run was not held against ideal."""
    if not report["verdict"]:
        return ""
    cut = f", in the first {report['judged_until']:g} ms" if report["judged_until"] else ""
    said = f"{report['verdict']}: {report['reason']} (error {report['error']:.2f}{cut})."
    return said + way_out(report, report["verdict"]) * advising


def way_out(report: Plain, grade: str) -> str:
    if grade not in ("off", "far") or not report["chips"] or report["tuning"] not in (None, AUTO):
        return ""
    if report["tuning"]:
        return " `pynn-vlsi tune` tries for longer."
    return ' To fit it to this input, use setup(tuning="auto") or --tuning auto.'


def none_close(report: Plain) -> str:
    grades = {score["verdict"] for score in report["scores"]}
    if not grades or not grades <= {"off", "far"} or report["verdict"] == "close":
        return ""
    return "No chip comes close to ideal for this network, without tuning."


def background(report: Plain, trial: bool = True) -> list[str]:
    """A failure of the script, the tuning's input, the chip's evidence, and the other chips."""
    lines = [f["message"] for f in report["findings"] if f["subject"] == "script"][:1]
    if report["mismatch"] != 1 and report["chips"]:
        is_off = "mismatch" not in report["effects"] and report["mismatch"]
        told = (
            f"The option mismatch={report['mismatch']:g} is ignored, since that effect is off.",
            f"This chip does not exist: it has {report['mismatch']:g} times the measured mismatch.",
        )
        lines.append(told[not is_off])
    if report["tuned_on"]:
        changed = any(finding["kind"] == "tuned" for finding in report["findings"])
        lines.append(
            f"It was tuned before the first run, on {report['tuned_on']}"
            + ("." if changed else "; nothing did better than the plain translation.")
        )
    if report["trust"] and report["chips"]:
        lines.append(f"Trust: {report['trust']}")
    if trial and (scores := report["scores"]):
        short = {True: "", False: ", too few chips"}
        listed = (
            f"{s['chip']} {s['verdict']} ({s['error']:.2f}{short[s['physical']]})" for s in scores
        )
        lines.append(f"In auto's trial of {scores[0]['duration']:g} ms: {', '.join(listed)}.")
    return lines


def lacks_chips(report: Plain) -> bool:
    chips = (r for r in report["resources"] if r["name"] == "chips" and r["available"] is not None)
    return any(r["used"] > r["available"] for r in chips)


def fit(report: Plain) -> str:
    """The answer for a network that does something which no physical system could."""
    return "No" if lacks_chips(report) else "In size, but not in this"


def nothing_likely(report: Plain) -> str:
    if report["verdict"] in ("off", "far"):
        return "no single change; `pynn-vlsi compare --explain` looks for the cause"
    return "nothing" if report["verdict"] == "close" else "nothing that is known so far"


def answers(report: Plain, folded: bool = True) -> tuple[list[Fold], list[Fold], list[Fold]]:
    """What no physical system could do, what is likely to matter, and the rest. Worst first."""
    harm = Harm(report["parameters"], report["verdict"], report["error_of_delays"])
    parts: tuple[list[Plain], list[Plain], list[Plain]] = [], [], []
    for finding in folding.changes(report):
        parts[0 if finding["kind"] == "virtual" else 1 if harm.matters(finding) else 2].append(
            finding
        )
    beyond, likely, merely = (
        folding.findings(part, harm)
        if folded
        else [folding.alone(finding) for finding in sorted(part, key=harm, reverse=True)]
        for part in parts
    )
    beyond.sort(key=lambda fold: bool(fold.about))
    # What the run has shown leads. A deviation is a symptom, whose cause the others give.
    likely.sort(
        key=lambda fold: (
            fold.kind != "untuned",
            fold.kind != "mismatched",
            fold.kind == "deviated",
        )
    )
    return beyond, likely, merely
