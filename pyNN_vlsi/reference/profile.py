"""Statistics of one population's activity, and distances between two.

The tests hold them to Elephant's, whose import alone takes longer than most comparisons.
"""

import math
from functools import cached_property

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.events import Events

SAMPLE_CELLS = 100  # evenly spaced, for irregularity, correlation and timing
CORRELATION_BIN = 5.0  # ms
_COPIES = 10
TIMING_TAU = 5.0  # ms


class Profile:
    """The statistics of an Activity, each worked out once. NaN where one is not defined."""

    def __init__(self, size: int, duration: float, spikes: Events, membranes: Array) -> None:
        self.size, self.duration, self.spikes, self.membranes = size, duration, spikes, membranes
        self.rate = 1000 * len(spikes) / size / duration
        self.voltage = float(membranes.mean()) if membranes.size else math.nan

    @cached_property
    def cell_rates(self) -> Array:
        return 1000 * np.bincount(self.spikes.address, minlength=self.size) / self.duration

    @cached_property
    def sample(self) -> Events:
        """The spikes of the sampled cells, cell by cell. An address is a place in the sample."""
        size, spikes = self.size, self.spikes
        cells = np.unique(np.linspace(0, size - 1, SAMPLE_CELLS).astype(int))
        spikes = spikes[np.isin(spikes.address, cells)]
        spikes = spikes[np.lexsort((spikes.time, spikes.address))]
        return Events(np.searchsorted(cells, spikes.address), spikes.time)

    @cached_property
    def irregularity(self) -> float:
        """The mean coefficient of variation of the intervals, over cells that have two."""
        sample = self.sample
        within = np.diff(sample.address) == 0
        cell, intervals = sample.address[1:][within], np.diff(sample.time)[within]
        counts = np.bincount(cell)
        means = np.bincount(cell, intervals) / np.maximum(counts, 1)
        squares = np.bincount(cell, (intervals - means[cell]) ** 2)
        known = (counts > 1) & (means > 0)
        values = np.sqrt(squares[known] / counts[known]) / means[known]
        return float(values.mean()) if len(values) else math.nan

    @cached_property
    def correlation(self) -> float:
        """The mean correlation coefficient of binned spike counts, over pairs of active cells."""
        # A volley that the edge of a bin cuts in two seems less correlated. So the run is laid
        # end to end several times, each with the edges elsewhere.
        period = math.ceil(self.duration / CORRELATION_BIN) + 1 / _COPIES  # in bins
        total, sample = round(period * _COPIES), self.sample
        starts = period * np.arange(_COPIES) + 1e-3 / CORRELATION_BIN
        bins = np.add.outer(starts, sample.time / CORRELATION_BIN).astype(int).clip(0, total - 1)
        places, counts = np.unique(sample.address * total + bins, return_counts=True)
        cell, bins = np.divmod(places, total)
        means = np.bincount(cell, counts) / total
        variances = np.bincount(cell, counts**2) / total - means**2
        varying = variances > 1e-12
        if (cells := np.count_nonzero(varying)) < 2:
            return math.nan
        # The variance of the sum of standardised counts is the sum of all their correlations.
        weights = varying / np.sqrt(np.where(varying, variances, 1))
        summed = np.bincount(bins, counts * weights[cell], total)
        return float((summed.var() - cells) / (cells * (cells - 1)))


def cell_rate_distance(a: Profile, b: Profile) -> float:
    """The root mean square difference of each cell's rate, in Hz."""
    return rms(a.cell_rates - b.cell_rates)


def timing_distance(a: Profile, b: Profile) -> float:
    """The squared van Rossum distance, as a share of what unrelated spikes would have.

    A shift of all spikes by t gives 1 - exp(-t / TIMING_TAU).
    """
    # Cells are laid end to end, too far apart to meet.
    period = max(a.duration, b.duration) + 30 * TIMING_TAU
    x, y = ((side.sample.time + period * side.sample.address) / TIMING_TAU for side in (a, b))
    unrelated = _overlap(x, x) + _overlap(y, y)
    return max(1 - 2 * _overlap(x, y) / unrelated, 0.0) if unrelated else math.nan


def _overlap(x: Array, y: Array) -> float:
    """The sum of exp(-|x - y|) over all pairs, for ascending times."""

    def one_way(early: Array, late: Array, ties: bool) -> float:
        logs = np.logaddexp.accumulate(np.append(-np.inf, early))
        before = np.searchsorted(early, late, side="right" if ties else "left")
        return float(np.exp(logs[before] - late).sum())

    return one_way(x, y, ties=True) + one_way(y, x, ties=False)


def trace_distance(a: Profile, b: Profile) -> float:
    """The root mean square difference of the recorded membranes, in mV."""
    one, other = a.membranes, b.membranes
    if not one.size or one.shape[1] != other.shape[1]:
        return math.nan
    return rms(one[: len(other)] - other[: len(one)])


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
