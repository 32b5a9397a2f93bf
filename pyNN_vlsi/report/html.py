"""The report as one page, with no script and nothing to fetch."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib.resources import files
from typing import Any

from pyNN_vlsi.report import details, overview
from pyNN_vlsi.report.contents import Contents
from pyNN_vlsi.report.markup import Markup, tag

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">"""


def to_html(
    report: Contents,
    reference: Contents | None = None,
    comparison: Mapping[str, Any] | None = None,
    untuned: Contents | None = None,
    others: Sequence[Mapping[str, Any]] = (),
) -> str:
    """A whole document.

    `reference` has the same populations, with the spikes to show beside the chip's. `comparison`
    is the dictionary of a `compare` result. `untuned` has the spikes without the run's tuning.
    `others` are the dictionaries of the script's other networks.
    """
    return document(
        f"{report.chip}: pyNN.vlsi report", _parts(report, reference, comparison, untuned, others)
    )


def to_notebook(
    report: Contents,
    reference: Contents | None = None,
    comparison: Mapping[str, Any] | None = None,
    untuned: Contents | None = None,
    others: Sequence[Mapping[str, Any]] = (),
) -> str:
    """The same as a fragment, whose styles reach nothing outside it."""
    return fragment(_parts(report, reference, comparison, untuned, others))


def document(title: str, parts: Iterable[Any]) -> str:
    """A whole page of these sections."""
    head = f"{_HEAD}\n<title>{escape(title)}</title>{_style()}</head>"
    return f'{head}\n<body style="margin:0">{_content(parts, "whole")}</body></html>\n'


def fragment(parts: Iterable[Any]) -> str:
    return _style() + _content(parts, "cell")


def _style() -> str:
    return f"<style>{files(__package__).joinpath('page.css').read_text('utf-8')}</style>"


def _parts(
    report: Contents,
    reference: Contents | None,
    comparison: Mapping[str, Any] | None,
    untuned: Contents | None,
    others: Sequence[Mapping[str, Any]],
) -> Iterable[Any]:
    plain = comparison["report"] if comparison else report.to_dict()
    return (
        overview.heading(plain, comparison),
        comparison and overview.effects(comparison),
        comparison and overview.differences(comparison),
        overview.findings(plain),
        overview.networks(comparison["networks"][:-1] if comparison else others),
        overview.tuning(plain),
        overview.scores(plain),
        details.rasters(report, reference, comparison, untuned),
        details.parameters(report, plain),
        details.placement(report, plain),
        details.biases(plain),
    )


def _content(parts: Iterable[Any], kind: str) -> Markup:
    # The last class keeps a notebook from reading a label's dollar signs as mathematics.
    return tag(f"div.pynn-vlsi.{kind}.tex2jax_ignore.mathjax_ignore", tag("article", parts))
