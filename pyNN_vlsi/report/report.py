"""The report of one mapping and its runs."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, get_args

from pyNN_vlsi import files
from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.findings import Comparison, Finding, Kind, Layout, Resource, Setting
from pyNN_vlsi.events import Events
from pyNN_vlsi.options import EFFECTS, Options
from pyNN_vlsi.report.summary import summarise_comparison, summarise_setting
from pyNN_vlsi.report.text import to_text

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
class Report:
    """What the hardware made of a network. Print it, or call `to_dict` or `to_html`."""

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

    def __post_init__(self) -> None:
        gravity = get_args(Kind).index
        object.__setattr__(self, "findings", sorted(self.findings, key=lambda f: gravity(f.kind)))

    def to_dict(self) -> dict[str, Any]:
        """The report as plain values, ready for `json.dumps`."""
        options = self.options
        return {
            "version": VERSION,
            "chip": self.chip,
            "chips": len(self.dies),
            "die": _plain(options.die),
            "dies": list(self.dies),
            "calibration": _plain(options.calibration),
            "effects": [name for name in EFFECTS if name in options.effects],
            "rng_seed": options.rng_seed,
            "timestep": options.timestep,
            "duration": self.duration,
            "populations": [
                {"label": p.label, "model": p.model, "size": p.size, "rate": p.rate}
                for p in self.populations
            ],
            "findings": [{**asdict(f), "unmet": bool(f.unmet)} for f in self.findings],
            "resources": [
                {"name": r.name, "used": _count(r.used), "available": _count(r.available)}
                for r in self.resources
            ],
            "parameters": [summarise_comparison(comparison) for comparison in self.comparisons],
            "settings": [summarise_setting(setting) for setting in self.settings],
        }

    def to_html(self, path: files.PathLike | None = None) -> str:
        """One self-contained page, also written to `path` if that is given."""
        from pyNN_vlsi.report.html import to_html

        page = to_html(self)
        if path is not None:
            files.write_text(path, page)
        return page

    def _repr_html_(self) -> str:
        from pyNN_vlsi.report.html import to_notebook

        return to_notebook(self)

    def __repr__(self) -> str:
        return to_text(self.to_dict())


def _plain(value: object) -> object:
    return str(value) if isinstance(value, Path) else value


def _count(value: float) -> float | None:
    if value == float("inf"):
        return None
    return int(value) if value == int(value) else float(value)
