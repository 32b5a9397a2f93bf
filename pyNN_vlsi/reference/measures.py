"""The ways in which a run can differ from another: of populations, learning and variables."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.reference.activity import Activity, Behaviour, Key
from pyNN_vlsi.reference.profile import (
    Profile,
    cell_rate_distance,
    rms,
    timing_distance,
    trace_distance,
)

VOLTAGE_SCALE = 10.0  # mV that count as wholly different: about the way from rest to threshold
OUTCOMES = ("rate", "change", "value")  # what a network does, as opposed to how and when
_NOTHING_LEARNED = 0.01  # of the largest weight


class Subject(NamedTuple):
    """What is measured."""

    noun: str  # "population", "projection" or "variable"
    key: Key | str


@dataclass(frozen=True)
class Reading:
    """One measure of one subject. NaN is what is not defined."""

    unit: str
    difference: float  # infinite if only the reference has a value of this shape
    scale: float  # the difference that counts as an error of 1
    values: tuple[float, float] | None = None  # the run's and the reference's; not for a distance


@dataclass(frozen=True)
class Measure:
    """A statistic of one run, which is a Profile's attribute, or a distance between two runs."""

    name: str
    unit: str
    scale: Callable[[Profile], float]
    distance: Callable[[Profile, Profile], float] | None = None


MEASURES = (
    Measure("rate", "Hz", lambda p: p.rate),
    Measure("irregularity", "", lambda p: 1),
    Measure("correlation", "", lambda p: 1),
    Measure("voltage", "mV", lambda p: VOLTAGE_SCALE),
    Measure("cell_rates", "Hz", lambda p: rms(p.cell_rates), cell_rate_distance),
    Measure("timing", "", lambda p: 1, timing_distance),
    Measure("trace", "mV", lambda p: VOLTAGE_SCALE, trace_distance),
)

Readings = dict[str, Reading]


def readings(run: Behaviour, reference: Behaviour) -> Iterator[tuple[Subject, Readings]]:
    """Every measure of all that both have."""
    for key, activity in run.neurons.items():
        if key in reference.neurons:
            yield Subject("population", key), _of_population(activity, reference.neurons[key])
    for key, learning in run.learning.items():
        if due := reference.learning.get(key):
            # Where next to nothing is learned, a chip's rounding is held against the weights.
            least = due.largest if rms(due.change) < _NOTHING_LEARNED * due.largest else 0.0
            found = _of_values(learning.change, due.change, ("change", "weights"), least)
            yield Subject("projection", key), found
    for name, values in run.variables.items():
        if name in reference.variables:
            found = _of_values(values, reference.variables[name], ("value", "elements"), 0.0)
            yield Subject("variable", name), found


def _of_population(activity: Activity, reference: Activity) -> Readings:
    run, base, found = activity.profile, reference.profile, {}
    for m in MEASURES:
        scale = max(m.scale(base), m.scale(run))
        if m.distance:
            found[m.name] = Reading(m.unit, m.distance(base, run), scale)
        else:
            ours, theirs = getattr(run, m.name), getattr(base, m.name)
            found[m.name] = Reading(m.unit, ours - theirs, scale, (ours, theirs))
    return found


def _of_values(values: Array, base: Array, names: tuple[str, str], least: float) -> Readings:
    """Their mean, and their elements one by one, as a share of their size or of `least`."""
    mean, expected = _mean(values), _mean(base)
    scale = max([least, *(rms(side) for side in (base, values) if math.isfinite(_mean(side)))])
    if math.isfinite(expected) and not math.isfinite(mean):
        return {names[0]: Reading("", math.inf, scale, (mean, expected))}
    found = {names[0]: Reading("", mean - expected, scale, (mean, expected))}
    if math.isfinite(expected) and max(base.size, values.size) > 1:
        distance = rms(values - base) if values.shape == base.shape else math.inf
        found[names[1]] = Reading("", distance, scale)
    return found


def _mean(values: Array) -> float:
    return float(values.mean()) if values.size and np.isfinite(values).all() else math.nan
