"""Rasters of a state-machine circuit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyNN_vlsi.synthesis.groups import CELLS, Activity
from pyNN_vlsi.synthesis.trial import Trial

MOST_LABELS = 30  # on one axis


def new_figure(**options: Any) -> Any:
    """A matplotlib Figure that needs no display."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise ImportError("Plots need matplotlib. Install it: pip install matplotlib") from None
    return Figure(layout="constrained", **options)


def plot_activity(axes: Any, activity: Activity[Any], labels: Sequence[str]) -> None:
    """Each group's spikes in a band of its own, against time in s."""
    colours = (activity.cell // CELLS) % 10
    axes.scatter(
        activity.time / 1000, (activity.cell + 0.5) / CELLS, s=1.5, c=colours, cmap="tab10",
        vmin=-0.5, vmax=9.5, linewidths=0, rasterized=True,
    )  # fmt: skip
    every = -(-len(labels) // MOST_LABELS)
    shown = np.arange(0, len(labels), every)
    axes.set_yticks(shown + 0.5, labels[::every], parse_math=False, fontsize="small")
    axes.set_ylim(len(labels), 0)


def plot_trial(trial: Trial) -> Any:
    """A matplotlib Figure of the transition, state and output networks, with the symbols shaded."""
    panels: dict[str, tuple[Activity[Any], Sequence[str]]] = {}
    if spikes := trial.transition_spikes:
        panels["transitions"] = spikes, [f"{t.source}, {t.symbol}" for t in spikes.names]
    panels["states"] = trial.state_spikes, trial.state_spikes.names
    if trial.output_spikes:
        panels["outputs"] = trial.output_spikes, trial.output_spikes.names
    heights = [0.5 + 0.22 * min(len(labels), MOST_LABELS) for _, labels in panels.values()]
    width = np.clip(2 + 0.6 * len(trial.symbols), 8, 30)
    figure = new_figure(figsize=(width, sum(heights) + 0.7))
    column = figure.subplots(len(panels), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axes, (title, (activity, labels)) in zip(column, panels.items(), strict=True):
        for onset in trial.onsets:
            axes.axvspan(onset / 1000, (onset + trial.duration) / 1000, color="0.92", zorder=0)
        plot_activity(axes, activity, labels)
        axes.set_ylabel(title)
    middles = (trial.onsets + trial.duration / 2) / 1000
    top = column[0].secondary_xaxis("top")
    top.set_xticks(middles, trial.symbols, parse_math=False)
    if max(map(len, trial.symbols), default=0) > 6:
        top.tick_params(labelrotation=30)
    column[-1].set_xlim(left=trial.start / 1000)
    column[-1].set_xlabel("time (s)")
    figure.align_ylabels()
    return figure
