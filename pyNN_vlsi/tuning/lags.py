"""How much later the spikes of one run come than those of another."""

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.events import Events
from pyNN_vlsi.reference.profile import TIMING_TAU

FARTHEST = 1000.0  # ms; stands for a spike that has no partner


def timing_error(gaps: Array) -> float:
    return float(np.mean(-np.expm1(-np.abs(gaps) / TIMING_TAU)))


def lags(spikes: Events, others: Events) -> Array:
    """For each spike, how many ms later the same cell's nearest one among the others comes."""
    if not len(spikes) or not len(others):
        return np.full(len(spikes), FARTHEST)
    # Cells are laid end to end, too far apart to meet.
    period = max(spikes.time[-1], others.time[-1]) + 2 * FARTHEST
    own = spikes.address * period + spikes.time
    line = np.concatenate([[-np.inf], np.sort(others.address * period + others.time), [np.inf]])
    after = np.searchsorted(line, own)
    early, late = line[after - 1] - own, line[after] - own
    return np.where(-early < late, early, late).clip(-FARTHEST, FARTHEST).round(6)


def shortest_interval(spikes: Events) -> float:
    """Between two spikes of a cell, leaving out the shortest twentieth."""
    order = np.argsort(spikes.address, kind="stable")
    intervals = np.diff(spikes.time[order])[np.diff(spikes.address[order]) == 0]
    return float(np.quantile(intervals, 0.05)) if len(intervals) else np.inf
