"""What a report holds, apart from the ways to show it."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, get_args

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.findings import Comparison, Finding, Kind, Layout, Resource, Score, Setting
from pyNN_vlsi.events import Events
from pyNN_vlsi.options import EFFECTS, Options
from pyNN_vlsi.report.examination import Outcome
from pyNN_vlsi.report.summary import summarise_comparison, summarise_setting

VERSION = 1


@dataclass(frozen=True)
class PopulationResult:
    """A population, and the spikes that it has recorded since the last reset or clear."""

    label: str
    model: str
    first: int  # id of its first cell
    size: int
    recorded: Array  # ids of the cells whose spikes are recorded
    spikes: Events
    rate: float | None  # Hz, the mean over those cells


@dataclass(frozen=True, repr=False)
class Contents:
    """One mapping and its runs."""

    chip: str
    dies: Sequence[str]  # one for each chip in use
    options: Options
    duration: float  # ms since the last reset
    populations: Sequence[PopulationResult]
    findings: Sequence[Finding]  # gravest first
    resources: Sequence[Resource]
    comparisons: Sequence[Comparison]
    settings: Sequence[Setting]
    layout: Layout | None
    trust: str = ""  # what the chip's emulation has been checked against
    scores: Sequence[Score] = ()  # of the candidates that "auto" tried, the preferred one first
    fell_back: bool = False  # whether "auto" found no chip
    outcome: Outcome | None = None  # None before a run, and on the ideal chip
    tuned_on: str = ""  # the input, if the tuning was found before this network's first run

    def __post_init__(self) -> None:
        gravity = get_args(Kind).index
        object.__setattr__(self, "findings", sorted(self.findings, key=lambda f: gravity(f.kind)))

    @property
    def physical(self) -> bool | None:
        """Whether one physical system could do as asked. None if no hardware was asked for."""
        if not self.dies:
            return False if self.fell_back else None
        return not any(finding.unmet for finding in self.findings)

    @property
    def verdict(self) -> str | None:
        """Against the ideal chip: "close", "off", "far" or "unknown". None without an `outcome`."""
        return self.outcome.verdict.grade if self.outcome else None

    def to_dict(self) -> dict[str, Any]:
        """The report as plain values, ready for `json.dumps`."""
        options, outcome = self.options, self.outcome
        return {
            "version": VERSION,
            "chip": self.chip,
            "chips": len(self.dies),
            "die": _plain(options.die),
            "dies": list(self.dies),
            "calibration": _plain(options.calibration),
            "effects": [name for name in EFFECTS if name in options.effects],
            "mismatch": options.mismatch,
            "temperature": options.temperature,
            "tuning": None if options.tuning is None or not self.dies else options.tuning.name,
            "tuned_on": self.tuned_on or None,
            "rng_seed": options.rng_seed,
            "timestep": options.timestep,
            "duration": self.duration,
            "physical": self.physical,
            "verdict": self.verdict,
            "reason": outcome and outcome.verdict.reason,
            "error": outcome and outcome.verdict.error,
            "error_of_delays": outcome and outcome.of_delays,
            "judged_until": outcome and outcome.cut,
            "trust": self.trust,
            "scores": [asdict(score) for score in self.scores],
            "populations": [
                {"label": p.label, "model": p.model, "size": p.size, "rate": p.rate}
                for p in self.populations
            ],
            "findings": [{**vars(f), "unmet": bool(f.unmet)} for f in self.findings],
            "resources": [
                {"name": r.name, "used": _count(r.used), "available": _count(r.available)}
                for r in self.resources
            ],
            "parameters": [summarise_comparison(comparison) for comparison in self.comparisons],
            "settings": [summarise_setting(setting) for setting in self.settings],
        }


def _plain(value: object) -> object:
    return str(value) if isinstance(value, Path) else value


def _count(value: float) -> float | None:
    if value == float("inf"):
        return None
    return int(value) if value == int(value) else float(value)
