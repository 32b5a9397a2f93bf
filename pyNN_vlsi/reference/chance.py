"""What chance might give, judged from a few repeats of a run."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyNN_vlsi.reference.activity import Activity, Behaviour
from pyNN_vlsi.reference.measures import Reading, Readings, Subject, readings

TOLERANCE = 0.05  # of a measure's scale; less than this beyond chance is not called a difference
# The probability of passing a margin by chance, for one measure over all populations.
_RISK, _RISK_OF_VALUES = 0.004, 0.02
_WIDEST = 8.0  # standard deviations; with two or three seeds, Student's t would excuse anything
_COUNT_SIGMAS = 3.0
_STRETCHES = 8
_ANSCOMBE = 3 / 8  # under the root, this makes a count's variance the same at any mean


@dataclass(frozen=True)
class Interval:
    """The values that chance explains, and the spread from seed to seed."""

    low: float
    high: float
    spread: float  # a statistic's standard deviation, or the mean of a distance

    def excess(self, value: float) -> float:
        return float(np.max([self.low - value, value - self.high, 0]))

    def reaching(self, high: float) -> "Interval":
        return replace(self, high=max(self.high, high))


UNKNOWN = Interval(-math.inf, math.inf, math.nan)


class Chance:
    """How far the further runs stray from the first, measure by measure."""

    def __init__(self, runs: Sequence[Behaviour]) -> None:
        base = runs[0]
        found: dict[Subject, list[Readings]] = {}
        for run in runs:
            for subject, own in readings(run, base):
                found.setdefault(subject, []).append(own)
        peers = Counter(subject.noun for subject in found)
        activities = {
            key: [run.neurons[key] for run in runs if key in run.neurons] for key in base.neurons
        }
        noisy = base.is_random or any(map(vary, activities.values()))
        self._widest: dict[tuple[Subject, str], float] = {}
        self._intervals: dict[Subject, dict[str, Interval]] = {}  # of differences from the first
        for subject, rows in found.items():
            luck = self._intervals[subject] = {}
            for name, first in rows[0].items():
                strays = [row[name].difference if name in row else math.nan for row in rows]
                self._widest[subject, name] = float(np.max(np.abs(strays[1:]), initial=0))
                lenient = first.values and subject.noun != "population"
                risk = (_RISK_OF_VALUES if lenient else _RISK) / peers[subject.noun]
                luck[name] = (
                    of_statistic(strays, risk) if first.values else of_distance(strays[1:], risk)
                )
            if not isinstance(subject.key, str) and subject.noun == "population":
                _allow_for_counts(luck, activities[subject.key], noisy, len(activities))

    def _interval(self, subject: Subject, name: str) -> Interval:
        return self._intervals.get(subject, {}).get(name, UNKNOWN)

    def widest(self, subject: Subject, name: str) -> float:
        """The largest difference that any of the runs has. NaN if one leaves it undefined."""
        return self._widest.get((subject, name), 0.0)

    def spread(self, subject: Subject, name: str) -> float:
        return self._interval(subject, name).spread

    def excess(self, subject: Subject, name: str, reading: Reading) -> float:
        """The part of a difference that a further run would not have."""
        interval = self._interval(subject, name)
        if interval is UNKNOWN or math.isnan(reading.difference):
            return 0.0
        return min(interval.excess(reading.difference), abs(reading.difference))

    def differs(self, subject: Subject, name: str, reading: Reading) -> bool:
        return bool(self.excess(subject, name, reading) > TOLERANCE * reading.scale)


def _allow_for_counts(
    luck: dict[str, Interval], runs: Sequence[Activity], noisy: bool, populations: int
) -> None:
    """In a `noisy` network, a spike or two more than in all of these runs may still be chance."""
    base = runs[0]
    spare = 0 if not noisy else 1 if any(len(run.spikes) for run in runs) else 2
    rate = of_rate(runs, spare, populations)
    luck["rate"] = replace(rate, low=rate.low - base.rate, high=rate.high - base.rate)
    # What chance allows the whole population, it also allows its cells and their timing.
    single = (spare + bool(spare)) * 1000 / base.duration / math.sqrt(base.size)
    typical = np.nan_to_num(luck["cell_rates"].spread)
    common = (rate.high - rate.low) / 2
    luck["cell_rates"] = luck["cell_rates"].reaching(math.hypot(typical, common, single))
    if luck["timing"] is not UNKNOWN:
        stray = spare / (len(base.profile.sample) + 1)
        luck["timing"] = luck["timing"].reaching(np.nan_to_num(luck["timing"].spread) + stray)


def _margin(values: Sequence[float], risk: float) -> float:
    """How far above their mean a further value lies, with no more than this probability."""
    if len(values) < 2:
        return 0.0
    from scipy.special import stdtrit

    sigmas = stdtrit(len(values) - 1, 1 - risk) * math.sqrt(1 + 1 / len(values))
    return float(min(sigmas, _WIDEST) * np.std(values, ddof=1))


def of_statistic(values: Sequence[float], risk: float) -> Interval:
    """From its value in each run. `risk` is the probability of a false alarm."""
    if not np.isfinite(values).all():  # some seeds leave it undefined, so it rests on a few spikes
        return UNKNOWN
    mean, margin = float(np.mean(values)), _margin(values, risk / 2)
    spread = float(np.std(values, ddof=1)) if len(values) > 1 else math.nan
    return Interval(mean - margin, mean + margin, spread)


def of_distance(values: Sequence[float], risk: float) -> Interval:
    """From the distances of the further runs to the first."""
    if not values:
        return Interval(0, 0, math.nan)
    if not np.isfinite(values).all():
        return UNKNOWN
    mean = float(np.mean(values))
    return Interval(0, mean + _margin(values, risk), mean)


def of_rate(runs: Sequence[Activity], spare: int, populations: int) -> Interval:
    """From the counts' own statistics, with `spare` spikes more either way.

    A variance from five counts is often far too small. The counts in parts of the run give a
    steadier one, which holds where it is plausible: volleys that cross an edge inflate it.
    """
    duration = runs[0].duration
    counts = np.array([len(run.spikes) * duration / run.duration for run in runs])
    mean, hertz = float(counts.mean()), 1000 / duration / runs[0].size
    if len(runs) < 2:
        return Interval((mean - spare) * hertz, (mean + spare) * hertz, math.nan)
    parts = [np.histogram(run.spikes.time, _STRETCHES, (0, run.duration))[0] for run in runs]
    whole, pooled = counts.var(ddof=1), np.var(parts, axis=0, ddof=1).sum()
    variance = max(whole, min(pooled, max(mean, 6 * whole)))
    # The more populations, the more chances of a false alarm.
    sigmas = math.sqrt((_COUNT_SIGMAS**2 + 2 * math.log(populations)) * (1 + 1 / len(runs)))
    root = math.sqrt(mean + _ANSCOMBE)
    reach = sigmas * math.sqrt(variance) / (2 * root)
    low, high = (max(root + side * reach, 0) ** 2 - _ANSCOMBE + side * spare for side in (-1, 1))
    return Interval(low * hertz, high * hertz, math.sqrt(whole) * hertz)


def vary(runs: Sequence[Activity]) -> bool:
    """Whether the seeds give other spikes, and not just the same a few steps away."""
    first = runs[0].spikes.time
    return any(
        len(run.spikes) != len(first) or not np.allclose(run.spikes.time, first, 0, 1.01)
        for run in runs[1:]
    )
