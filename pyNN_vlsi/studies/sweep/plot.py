"""A sweep as a picture: each result against one axis, with every run as a point."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from pyNN_vlsi import files
from pyNN_vlsi.options import suggestion

Row = Mapping[str, Any]

_REPEATS = ("die", "seed")  # axes whose values are samples, not settings
_MOST_PANELS, _MOST_LINES = 4, 10
_FORMATS = (".png", ".svg", ".pdf")
_YIELD = "yield"


def require_plotting(path: files.PathLike) -> None:
    """To ask before the sweep, not after it."""
    if find_spec("matplotlib") is None:
        raise ImportError('A plot needs matplotlib. Install it, or the extra "plot".')
    if Path(path).suffix.lower() not in _FORMATS:
        raise ValueError(f"Cannot draw into {Path(path).name!r}. Use {', '.join(_FORMATS)}.")


def draw(rows: Sequence[Row], axes: Sequence[str], results: Sequence[str], x: str | None) -> Any:
    """A matplotlib Figure. The other axes make its lines, which join the means."""
    from matplotlib.figure import Figure

    x = _abscissa(rows, axes, x)
    others = [a for a in axes if a not in (x, *_REPEATS) and len(_values(rows, a)) > 1]
    lines: dict[str, list[Row]] = {}
    for row in rows:
        lines.setdefault(", ".join(f"{name}={row[name]}" for name in others), []).append(row)
    shown, ticks = results[:_MOST_PANELS], _values(rows, x)
    is_numeric = all(map(_is_number, ticks))
    figure = Figure(figsize=(7, 1.4 + 2.4 * len(shown)), layout="constrained")
    panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    for panel, name in zip(panels, shown, strict=True):
        for k, (label, own) in enumerate(list(lines.items())[:_MOST_LINES]):
            means = {}
            for place, tick in enumerate(ticks):
                at = tick if is_numeric else place
                values = _outcomes([row for row in own if row[x] == tick], name)
                if values:
                    means[at] = np.mean(values)
                if name != _YIELD:
                    panel.plot([at] * len(values), values, "o", color=f"C{k}", alpha=0.45, ms=4)
            style = "o-" if name == _YIELD else "_" if x in _REPEATS else "-"
            panel.plot(
                sorted(means),
                [means[at] for at in sorted(means)],
                style,
                color=f"C{k}",
                label=_text(label) or None,
            )
        is_rate = name == "mean_rate" or name.startswith("rate_")
        panel.set_ylabel(_text(name) + " (Hz)" * is_rate)
        panel.spines[["top", "right"]].set_visible(False)
        if name == _YIELD:
            panel.set(ylim=(-0.04, 1.04), ylabel="share that meets the criterion")
    if others:
        panels[0].legend(frameon=False)
    if not is_numeric:
        panels[-1].set_xticks(range(len(ticks)), [_text(str(tick)) for tick in ticks])
    elif all(isinstance(tick, int) for tick in ticks):
        panels[-1].xaxis.get_major_locator().set_params(integer=True)
    panels[-1].set_xlabel(_text(x))
    left_out = {
        "failed runs": sum(row["status"] != "ok" for row in rows),
        "results": len(results) - len(shown),
        "lines": len(lines) - _MOST_LINES,
    }
    if told := [f"{count} {noun}" for noun, count in left_out.items() if count > 0]:
        figure.suptitle(f"Not shown: {', '.join(told)}", fontsize="small")
    return figure


def save(figure: Any, path: files.PathLike) -> None:
    with files.replacing(path) as scratch:
        figure.savefig(scratch, dpi=120, format=Path(path).suffix[1:].lower())


def plottable(rows: Sequence[Row], axes: Sequence[str], columns: Sequence[str]) -> list[str]:
    """The yield if there is a criterion, and the script's own numbers; or else the rates."""
    found = [
        name
        for name in columns
        if name not in (*axes, "passed") and any(isinstance(row[name], Real) for row in rows)
    ]
    own = [name for name in found if name != "mean_rate" and not name.startswith("rate_")]
    rates = [name for name in found if name != "mean_rate"]
    chosen = own or (rates if 0 < len(rates) < _MOST_PANELS else found[:1])
    return [_YIELD] * ("passed" in columns) + chosen


def _abscissa(rows: Sequence[Row], axes: Sequence[str], x: str | None) -> str:
    """By default the setting with the most values, and numbers before words."""
    if x is not None and x not in axes:
        raise ValueError(f"The sweep has no axis {x!r}. {suggestion(x, axes)}")

    def merit(name: str) -> tuple[bool, bool, bool, int]:
        values = _values(rows, name)
        return len(values) > 1, name not in _REPEATS, all(map(_is_number, values)), len(values)

    return x or max(axes, key=merit)


def _outcomes(rows: Sequence[Row], name: str) -> list[float]:
    if name != _YIELD:
        return [row[name] for row in rows if isinstance(row[name], Real)]
    passing: dict[object, bool] = {}  # a die must pass with every seed
    for number, row in enumerate(rows):
        die = str(row.get("die", number))
        passing[die] = passing.get(die, True) and bool(row["passed"])
    return list(map(float, passing.values()))


def _values(rows: Sequence[Row], axis: str) -> list[Any]:
    return list({repr(row[axis]): row[axis] for row in rows}.values())


def _is_number(value: Any) -> bool:
    return (
        isinstance(value, Real) and not isinstance(value, bool) and bool(np.isfinite(float(value)))
    )


def _text(label: str) -> str:
    """So that matplotlib takes no part of a user's label for mathematics."""
    return label.replace("$", r"\$")
