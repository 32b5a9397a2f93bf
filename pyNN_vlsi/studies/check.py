"""Mapping a script's network to each chip, without running it."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from pyNN_vlsi import progress
from pyNN_vlsi.chips import REFERENCE, REGISTRY, choice, declared, get_chip
from pyNN_vlsi.chips.admission import once
from pyNN_vlsi.chips.findings import Audit, Finding, Resource
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.options import AUTO, PROCEDURES
from pyNN_vlsi.report import folding, html, markup
from pyNN_vlsi.report.harm import Harm
from pyNN_vlsi.report.sheet import Section, laid_out, table
from pyNN_vlsi.report.summary import summarise_comparison
from pyNN_vlsi.report.wording import WIDTH, wrapped
from pyNN_vlsi.studies.harness.backends import checked
from pyNN_vlsi.studies.harness.drafts import Draft, drafts, may_have_several
from pyNN_vlsi.studies.harness.script import Program, Script
from pyNN_vlsi.studies.harness.seeds import script_seed

VERSION = 1
MOST_NETWORKS = 4
_LONGEST_REMARK = 4  # lines
_HEADER = "chip", "fits", "chips", "runs out first"


@dataclass(frozen=True)
class Fit:
    """One chip's answer."""

    chip: str
    fits: bool
    chips: int | None = None  # how many the network takes
    limit: Resource | None = None  # what is closest to running out
    unmet: Sequence[str] = ()  # what one physical system could not do as asked
    reason: str | None = None  # why it does not fit
    overload: str | None = None  # if the sources declare more events than it takes


@dataclass(frozen=True, repr=False)
class CheckResult:
    """What `check` returns. Print it, or call `to_dict`."""

    neurons: int
    sources: int
    synapses: int
    chips: Sequence[Fit]
    notes: Sequence[str] = ()  # on the script, whichever the chip
    network: int = 1  # its number in the script
    later: Sequence["CheckResult"] = ()  # of the script's further networks

    @property
    def fits(self) -> bool:
        """Whether each network can be held by one of the chips."""
        return any(fit.fits for fit in self.chips) and all(each.fits for each in self.later)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for `json.dumps`."""
        networks = [asdict(replace(each, later=())) for each in (self, *self.later)]
        for each in networks:
            del each["later"]
        return {"version": VERSION, "fits": self.fits, **networks[0], "networks": networks}

    def _repr_html_(self) -> str:
        return html.fragment(map(_section, (self, *self.later)))

    def __repr__(self) -> str:
        return self.to_text()

    def to_text(self, full: bool = False) -> str:
        """What printing shows; or with `full`, every change on every chip."""
        if self.later:
            each = (replace(self, later=()), *self.later)
            return "\n\n".join(f"Network {one.network}: {one.to_text(full)}" for one in each)
        lines = [_counts(self), "", *table([_HEADER, *map(_row, self.chips)])]
        most = None if full else _LONGEST_REMARK
        sections = [
            Section(
                fit.chip, [wrapped(remark, "- ", WIDTH - 2, most) for remark in _remarks(fit, full)]
            )
            for fit in sorted(self.chips, key=lambda fit: not fit.overload)
            if not fit.reason
        ]
        refusals = once((fit.chip, fit.reason) for fit in self.chips if fit.reason)
        sections += [
            Section(chips, [wrapped(why, "- ", WIDTH - 2, most)]) for chips, why in refusals
        ]
        notes = Section("Notes", [wrapped(note, "- ", WIDTH - 2, most) for note in self.notes])
        return laid_out(lines, [*sections, notes], full)


def _counts(result: CheckResult) -> str:
    return f"{result.neurons:,} neurons, {result.sources:,} sources, {result.synapses:,} synapses"


def _section(result: CheckResult) -> markup.Markup | None:
    remarks = {fit.chip: _remarks(fit, False) for fit in result.chips} | {"Notes": result.notes}
    return markup.section(
        f"Network {result.network}",
        _counts(result),
        markup.table(_HEADER, (markup.row(*_row(fit)) for fit in result.chips), ""),
        (
            markup.folded(title, markup.tag("ul", (markup.tag("li", line) for line in lines)))
            for title, lines in remarks.items()
            if lines
        ),
    )


def _remarks(fit: Fit, full: bool) -> Sequence[str]:
    if full:
        return fit.unmet
    return [
        first + f" ({len(like):,} more like it.)" * bool(like)
        for first, *like in folding.gathered(fit.unmet, folding.pattern)
    ]


def _row(fit: Fit) -> tuple[str, ...]:
    answer = "no" if not fit.fits else "with changes" if fit.unmet else "yes"
    answer = "input overloaded" if fit.overload else answer
    limit = fit.limit and f"{fit.limit.name}: {fit.limit.used:,.0f} of {fit.limit.available:,.0f}"
    return fit.chip, answer, f"{fit.chips:,}" if fit.chips else "-", limit or "-"


def check(
    script: Program,
    arguments: Iterable[object] = (),
    *,
    chip: str | Iterable[str] | None = None,
    network: int | None = None,
    **options: Any,
) -> CheckResult:
    """Follow a script up to its first run, and map its network to each chip.

    A script that calls `setup` several times runs on the ideal chip, to get to its later networks.

    :param script: the path of a script or notebook, or a function without arguments.
    :param arguments: the script's own command line.
    :param chip: one or several names; by default every hardware chip.
    :param network: the only one to map, counted from 1 by the script's calls of `setup`.
    :param options: those of `setup`, such as die and strict. They win over the script's.
    """
    names = [chip] if isinstance(chip, str) else list(chip or ())
    options = checked(options | {"network": network})
    if options.get("tuning") not in (None, AUTO) and not names:
        names = [options["tuning"].chip]
    names = names or [name for name in REGISTRY if name != REFERENCE]
    for name in names:
        get_chip(name)
    loaded = Script.read(script, arguments)
    most = MOST_NETWORKS + 1 if network is None and may_have_several(loaded) else 1
    # The ideal chip takes any network, should the script ask for a report before its run.
    options, seed = options | {"chip": REFERENCE}, script_seed(options)
    found = portable = drafts(loaded, options, seed, most)
    # A script for one chip's own software asks for its calibration, which other chips go without.
    foreign = [
        name
        for name in names
        if "calibration" not in options
        and found[0].options.calibration
        in set(PROCEDURES) - {AUTO, *get_chip(name).info.procedures}
    ]
    if foreign:
        portable = drafts(loaded, options | {"calibration": AUTO}, seed, most)
    pairs = list(zip(found, portable, strict=False))[:MOST_NETWORKS]
    first, *later = (_checked(own, other, names, foreign) for own, other in pairs)
    if len(found) > MOST_NETWORKS:
        note = f"The script has more networks than these {MOST_NETWORKS}. --network N picks one."
        first = replace(first, notes=[*first.notes, note])
    return replace(first, later=later)


def _checked(own: Draft, portable: Draft, names: list[str], foreign: list[str]) -> CheckResult:
    neurons = sum(group.size for group in own.network.neurons)
    return CheckResult(
        neurons,
        own.network.size - neurons,
        sum(projection.size for projection in own.network.projections),
        [
            _fit(portable if name in foreign else own, name)
            for name in progress.track(names, "mapping", "chip")
        ],
        list(dict.fromkeys([*own.remarks, *portable.remarks])),
        own.number,
    )


def _fit(draft: Draft, chip: str) -> Fit:
    network, options = draft.network.copy(), replace(draft.options, chip=chip)
    if options.tuning == AUTO:  # it takes runs to find one
        options = replace(options, tuning=None)
    try:
        audit = choice.start(network, options).session.audit()
    except (MappingError, ValueError) as error:  # a die, calibration or bias file fits one chip
        return Fit(options.chip, False, reason=str(error))
    # The chips are left out: they are what it takes when something else has run out.
    finite = [
        Resource(r.name, float(r.used), float(r.available))
        for r in audit.resources
        if 0 < r.available < float("inf") and r.name != "chips"
    ]
    layout = audit.layout if "bandwidth" in options.effects else None
    lost = list(declared.overload(get_chip(chip).info, network, layout)) if layout else []
    if lost and options.strict:
        return Fit(chip, False, reason=lost[0].message)
    return Fit(
        options.chip,
        fits=True,
        chips=len(audit.dies),
        limit=max(finite, key=lambda r: r.used / r.available, default=None),
        unmet=[f"{f.subject}: {f.message}" for f in (*lost, *_worst_first(audit)) if f.unmet],
        overload=lost[0].message if lost else None,
    )


def _worst_first(audit: Audit) -> list[Finding]:
    harm = Harm([summarise_comparison(comparison) for comparison in audit.comparisons])
    return sorted(audit.findings, key=lambda f: (f.kind != "virtual", -harm(vars(f))))
