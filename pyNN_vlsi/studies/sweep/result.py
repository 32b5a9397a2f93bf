"""The result of `sweep`: its rows, and the share of dies that meet the criterion."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyNN_vlsi import files
from pyNN_vlsi.options import suggestion
from pyNN_vlsi.report import html, markup
from pyNN_vlsi.report.overview import left_out
from pyNN_vlsi.report.sheet import printable, table
from pyNN_vlsi.report.wording import figure
from pyNN_vlsi.studies.sweep import plot
from pyNN_vlsi.studies.sweep.journal import VERSION, Row, point_key

_PRINTED_ROWS, _PRINTED_COLUMNS = 40, 9


@dataclass(frozen=True, repr=False)
class SweepResult:
    """What `sweep` returns. `pandas.DataFrame(result.rows)` is its table."""

    axes: Sequence[str]
    columns: Sequence[str]
    rows: Sequence[Row]  # one for each run, in the order of the grid
    resumed: int  # how many of them an earlier sweep had finished
    tracebacks: Sequence[str | None]  # one for each run that failed
    output: Path | None

    @property
    def failed(self) -> int:
        return len(self.tracebacks)

    @property
    def share(self) -> float | None:
        """Of the dies, those on which every run meets the criterion; None without a criterion."""
        return self._tally(self.rows)["share"] if "passed" in self.columns else None

    @property
    def shares(self) -> list[dict[str, Any]]:
        """The same for each combination of the axes other than die and seed."""
        groups: dict[str, tuple[Row, list[Row]]] = {}
        for row in self.rows if "passed" in self.columns else ():
            point = {name: row[name] for name in self.axes if name not in ("die", "seed")}
            groups.setdefault(point_key(point), (point, []))[1].append(row)
        return [{"parameters": point, **self._tally(rows)} for point, rows in groups.values()]

    def _tally(self, rows: Sequence[Row]) -> dict[str, Any]:
        """Without an axis "die", each run counts as one."""
        passing: dict[str, bool] = {}
        for number, row in enumerate(rows):
            die = str(row["die"] if "die" in self.axes else number)
            passing[die] = passing.get(die, True) and row["passed"]
        passed = sum(passing.values())
        return {"passed": passed, "of": len(passing), "share": passed / len(passing)}

    def to_dict(self) -> dict[str, Any]:
        """Plain values, ready for `json.dumps`."""
        return {
            "version": VERSION,
            "output": self.output and str(self.output),
            "runs": len(self.rows),
            "resumed": self.resumed,
            "failed": self.failed,
            "share": self.share,
            "shares": _finite(self.shares),
            "rows": _finite(list(self.rows)),
        }

    def _repr_html_(self) -> str:
        header, *body = self._table(_PRINTED_ROWS, None)
        rows = markup.table(header, (markup.row(*cells) for cells in body), "")
        more = left_out(len(self.rows), "row", _PRINTED_ROWS)
        totals = (markup.tag("p", printable(line)) for line in self._totals())
        return html.fragment([markup.section("Sweep", None, totals, rows, more)])

    def plot(
        self, path: files.PathLike | None = None, *, x: str | None = None, y: str | None = None
    ) -> Any:
        """A matplotlib Figure of the results against an axis, also written to `path` if given.

        :param x: the axis; by default the one with the most values, other than die and seed.
        :param y: the one column to draw, or "yield".
        """
        plot.require_plotting(path or "any.png")
        results = plot.plottable(self.rows, self.axes, self.columns)
        if y is not None and y not in (known := dict.fromkeys([*results, *self.columns])):
            raise ValueError(f"The sweep has no result {y!r}. {suggestion(y, known)}")
        if not (results := [y] if y else results):
            raise ValueError("No run of the sweep gave a number, so there is nothing to draw.")
        figure = plot.draw(self.rows, self.axes, results, x)
        if path is not None:
            plot.save(figure, path)
        return figure

    def __repr__(self) -> str:
        return self.to_text()

    def to_text(self, full: bool = False) -> str:
        """What printing shows; or with `full`, every row and column."""
        rows, columns = (len(self.rows), None) if full else (_PRINTED_ROWS, _PRINTED_COLUMNS)
        lines = table(self._table(rows, columns)) + ["..."] * (len(self.rows) > rows)
        return printable("\n".join([*lines, "", *self._totals()]))

    def _table(self, rows: int, columns: int | None) -> list[list[str]]:
        shown = [name for name in self.columns if name not in ("passed", "status", "error")]
        shown = shown[:columns] + ["passed"] * ("passed" in self.columns)
        body = [
            [*(_printed(row[name]) for name in shown), (row["error"] or "")[:70]]
            for row in self.rows[:rows]
        ]
        return [[*shown, ""], *body]

    def _totals(self) -> list[str]:
        lines = [f"Runs: {len(self.rows):,} ({self.resumed:,} resumed, {self.failed:,} failed)"]
        lines += [f"Table: {self.output}"] * bool(self.output)
        counted = "dies" if "die" in self.axes else "runs"
        for each in self.shares:
            given = ", ".join(f"{name}={value}" for name, value in each["parameters"].items())
            lines.append(
                f"{given}{': ' * bool(given)}{each['passed']} of {each['of']} {counted} "
                f"({each['share']:.0%}) meet the criterion"
            )
        return lines


def _finite(value: Any) -> Any:
    """JSON has no infinity, so such a value of an axis becomes text."""
    if isinstance(value, dict):
        return {name: _finite(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return str(value) if isinstance(value, float) and math.isinf(value) else value


def _printed(value: Any) -> str:
    return figure(value) if value is None or isinstance(value, float) else str(value)[:30]
