"""The result of `compare` and `explain`."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from pyNN_vlsi import files
from pyNN_vlsi.reference.error import Assessment, Part
from pyNN_vlsi.report import Report
from pyNN_vlsi.report.comparison import to_text
from pyNN_vlsi.report.html import to_html, to_notebook
from pyNN_vlsi.studies.compare.advice import Remedy, described
from pyNN_vlsi.studies.compare.effects import Effect, Pair
from pyNN_vlsi.studies.compare.fragility import Fragility
from pyNN_vlsi.studies.harness.activity import listed

VERSION = 1


@dataclass(frozen=True, repr=False)
class CompareResult:
    """What `compare` and `explain` return. Print it, or call `to_dict` or `to_html`."""

    report: Report  # of the chip, for the script's last network
    reference: Report  # the same populations, with the reference's name and spikes
    seeds: int
    same_connectivity: bool
    same_inputs: bool
    error: float  # from 0, the reference's behaviour, to 1
    populations: Sequence[Part]
    notes: Sequence[str] = ()
    # From `explain` only.
    effects: Sequence[Effect] | None = None  # worst first
    residual: float | None = None  # the error left with all effects off
    advice: str | None = None
    untested: Mapping[str, str] = field(default_factory=dict)  # effects with a run that failed
    pairs: Sequence[Pair] = ()
    tried: Sequence[Remedy] = ()  # best first
    # From both. They come last, since callers may give the earlier fields by position.
    projections: Sequence[Part] = ()  # the plastic ones, by what they learned
    variables: Sequence[Part] = ()
    fragile: Fragility | None = None
    script: Path | None = None
    verdict: str = "unknown"  # or "close", "off" or "far"
    reason: str = ""  # the clause that goes with it
    networks: Mapping[int, Report] = field(default_factory=dict)  # all that ran, by their numbers

    @property
    def differs(self) -> bool:
        """Whether any one measure differs by more than chance explains."""
        return Assessment(self.populations, self.projections, self.variables).differs

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for `json.dumps`."""
        plain = {
            "version": VERSION,
            "verdict": self.verdict,
            "reason": self.reason,
            "chip": self.report.chip,
            "against": self.reference.chip,
            "seeds": self.seeds,
            "same_connectivity": self.same_connectivity,
            "same_inputs": self.same_inputs,
            "error": self.error,
            "differs": self.differs,
            "populations": [asdict(population) for population in self.populations],
            "projections": [asdict(projection) for projection in self.projections],
            "variables": [asdict(variable) for variable in self.variables],
            "fragile": self.fragile and asdict(self.fragile) | {"message": self.fragile.message},
            "notes": list(self.notes),
        }
        if self.effects is not None:
            plain["effects"] = [asdict(effect) for effect in self.effects]
            plain["pairs"] = [
                asdict(pair) | {"names": list(pair.names), "message": described(pair)}
                for pair in self.pairs
            ]
            plain["tried"] = [asdict(remedy) for remedy in self.tried]
            plain |= {"residual": self.residual, "advice": self.advice, "untested": self.untested}
        return plain | {"report": self.report.to_dict(), "networks": listed(self.networks)}

    def to_html(self, path: files.PathLike | None = None) -> str:
        """One self-contained page, also written to `path` if that is given."""
        page = to_html(self.report, self.reference, self.to_dict())
        if path is not None:
            files.protect([self.script], [path])
            files.write_text(path, page)
        return page

    def _repr_html_(self) -> str:
        return to_notebook(self.report, self.reference, self.to_dict())

    def to_text(self, full: bool = False) -> str:
        """What printing shows, in under 40 lines; or with `full`, everything."""
        return to_text(self.to_dict(), full)

    def __repr__(self) -> str:
        return self.to_text()
