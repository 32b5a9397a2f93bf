"""Running a script on a chip."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyNN_vlsi import files
from pyNN_vlsi.api.simulator import State
from pyNN_vlsi.chips import REFERENCE
from pyNN_vlsi.chips.choice import Choice
from pyNN_vlsi.reference.replica import Variant
from pyNN_vlsi.report import Report
from pyNN_vlsi.report.html import to_html, to_notebook
from pyNN_vlsi.report.text import to_text
from pyNN_vlsi.studies.harness.activity import listed, of_reference, showing
from pyNN_vlsi.studies.harness.backends import checked, on_vlsi
from pyNN_vlsi.studies.harness.runs import place
from pyNN_vlsi.studies.harness.script import Program, Script, ScriptError, execute
from pyNN_vlsi.studies.harness.seeds import repeatable, script_seed
from pyNN_vlsi.studies.harness.tap import Tap


class ScriptWarning(UserWarning):
    """The script failed after a run."""


@dataclass(frozen=True, repr=False)
class RunResult:
    """What `run` returns. Print it, or call `to_dict` or `to_html`."""

    report: Report  # of the script's last network, or of the one that was asked for
    variables: Mapping[str, Any] = field(default_factory=dict)  # as it ended, or what it returned
    reference: Report | None = None  # the same network and input on the ideal chip
    failure: ScriptError | None = None  # what stopped the script after a run, if anything
    script: Path | None = None
    untuned: Report | None = None  # of a tuned run: the same die and input without the tuning
    networks: Mapping[int, Report] = field(default_factory=dict)  # all that ran, by their numbers

    def to_dict(self) -> dict[str, Any]:
        """As `Report.to_dict`, with the same of each network under "networks"."""
        networks = listed(self.networks)
        return (networks[-1] if networks else self.report.to_dict()) | {"networks": networks}

    def to_text(self, full: bool = False) -> str:
        """As `Report.to_text`."""
        return to_text(self.to_dict(), full)

    def to_html(self, path: files.PathLike | None = None) -> str:
        """One self-contained page, also written to `path` if that is given."""
        page = to_html(self.report, self.reference, None, self.untuned, listed(self.networks)[:-1])
        if path is not None:
            files.protect([self.script], [path])
            files.write_text(path, page)
        return page

    def _repr_html_(self) -> str:
        others = listed(self.networks)[:-1]
        return to_notebook(self.report, self.reference, None, self.untuned, others)

    def __repr__(self) -> str:
        return self.to_text()


def run(
    script: Program,
    arguments: Iterable[object] = (),
    *,
    rasters: bool = True,
    network: int | None = None,
    **options: Any,
) -> RunResult:
    """Run a PyNN script once, in this process, whichever backend it imports.

    A script that fails after a run still gets its report, with a warning and `failure`.

    :param script: the path of a script or notebook, or a function without arguments.
    :param arguments: the script's own command line.
    :param rasters: keep all neurons' spikes for the HTML page, and those of the same network on
        the ideal chip, which runs alongside. Without, the report has what the script recorded.
    :param network: the only one to report, counted from 1 by the script's calls of `setup`.
    :param options: those of `setup`, such as chip and die. They win over the script's.
    """
    loaded = Script.read(script, arguments, copied=False)
    options = checked(options | {"network": network})
    tap = Tap(options.get("network"), listening=rasters, beside=_beside if rasters else None)
    seeded = "rng_seed" in options or options.get("tuning") not in (None, "auto")
    failures: list[ScriptError] = []
    seeding = repeatable(script_seed(options)) if seeded else nullcontext()
    with on_vlsi(options, tap), seeding:
        variables = execute(loaded, place(options), quiet=False, failures=failures)
        tap.require_network(loaded.name)
        reports = tap.reports()
    report = reports[max(reports)]
    if failure := next(iter(failures), None):
        warnings.warn(str(failure), ScriptWarning, stacklevel=2)
    if not report.populations:
        raise ScriptError(
            f"{loaded.name} built no network. It must import a PyNN backend and create "
            "populations when it runs as the main program."
        )
    if not rasters or not tap.takes:
        return RunResult(report, variables, None, failure, loaded.path, None, reports)
    last = tap.takes[-1].observed
    reference, untuned = (
        of_reference(name, report, log.behaviour(last.network).neurons)
        if (log := last.beside.get(key))
        else None
        for name, key in ((REFERENCE, REFERENCE), (f"{report.chip}, untuned", "untuned"))
    )
    shown = showing(report, last.log.behaviour(last.network).neurons)
    reports[max(reports)] = shown
    return RunResult(shown, variables, reference, failure, loaded.path, untuned, reports)


def _beside(state: State, chosen: Choice) -> dict[str, Variant]:
    untuned = {"untuned": Variant(options={"chip": chosen.chip})} if chosen.tuning else {}
    return {} if chosen.chip == REFERENCE else {REFERENCE: Variant(), **untuned}
