"""The three biases of short-term plasticity that serve a group of unequal drivers best."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.spikey import capacitor, spec
from pyNN_vlsi.chips.spikey.capacitor import VFAC, VSTDF
from pyNN_vlsi.chips.spikey.mapping import short_term
from pyNN_vlsi.chips.spikey.registers import mean_by, starts
from pyNN_vlsi.engine.sorting import label_rows

_SAMPLE = 16  # drivers of a group, by which its biases are judged
# In ln Vstdf, ln Vfac and ln Vdtc. Staying put comes first, and so wins a tie.
_AXES = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1]])
_MOVES = np.vstack([np.zeros(3), _AXES, -_AXES])
_STRIDES = (0.8, 0.8, 0.4, 0.4, 0.2, 0.2, 0.1, 0.05)
_MOST_SEARCHES = 64  # with more groups, similar ones share a search
_PIECE = 512  # drivers, whose responses stay in the cache
_TINY = 1e-12
_NEGLIGIBLE = 1e-4  # misfit


class Match(NamedTuple):
    """One row for each driver."""

    step: Array
    gain: Array  # on its weights
    misfit: Array
    ratio: Array  # its efficacy over the model's, in the columns short_term.TELLING


@dataclass(frozen=True)
class Plastic:
    """Drivers with short-term plasticity, as far as the calibration knows them."""

    variant: spec.Variant
    effects: frozenset[str]
    responses: Array  # of the distinct models
    # One row for each driver.
    model: Array  # its row of `responses`
    mode: Array
    steps: Array  # those that it may take, in columns
    factors: Array  # see capacitor.py
    floor: Array  # the share of its area that plasticity leaves alone

    def __getitem__(self, rows: Array | slice) -> "Plastic":
        names = ("model", "mode", "steps", "factors", "floor")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def best(self, biases: Array) -> Match:
        """What each driver does under these biases, with the step that suits it."""
        parts = (slice(first, first + _PIECE) for first in range(0, len(biases), _PIECE))
        found = [self[part]._best(biases[part]) for part in parts]
        return Match(*map(np.concatenate, zip(*found, strict=True)))

    def _best(self, biases: Array) -> Match:
        wanted, straight = self.responses[self.model], self.variant.is_curved(self.effects)
        circuits = (
            capacitor.circuits_of(self.variant, self.mode, step, biases, self.factors)
            for step in self.steps.T
        )
        given = np.array([short_term.circuit_response(c, straight, self.floor) for c in circuits])
        gain, misfit = short_term.match(wanted, given)
        choice, shown = (misfit.argmin(axis=0), np.arange(len(biases))), short_term.TELLING
        ratio = (gain[choice][:, None] * given[choice][:, shown] + _TINY) / (
            wanted[:, shown] + _TINY
        )
        return Match(self.steps.T[choice], gain[choice], misfit[choice], ratio)


def share(drivers: Plastic, own: Array, group: Array) -> Array:
    """Each driver's biases once its group has one set. `own` are those that it would choose.

    A search starts from their geometric mean, and lowers the squared misfit of a sample.
    """
    group = np.unique(group, return_inverse=True)[1]
    means = np.column_stack([np.exp(mean_by(group, np.log(column))) for column in own.T])
    facilitating = drivers.mode == spec.FACILITATION  # the others have no use for Vfac
    means[:, VFAC] = mean_by(group, own[:, VFAC], facilitating)
    means = capacitor.settable(drivers.variant, drivers.effects, means)
    course = np.diff(np.log(drivers.responses[:, short_term.TELLING] + _TINY))[drivers.model]
    traits = [mean_by(group, column) for column in (*course.T, 4 * drivers.floor, 4 * facilitating)]
    first, kind = _kinds(np.column_stack([np.log(means), *traits]))
    rows = np.flatnonzero(first[kind[group]] == group)
    found = _search(drivers[rows], own[rows], kind[group[rows]], means[first])
    biases = means * (found / means[first])[kind]
    return np.asarray(capacitor.settable(drivers.variant, drivers.effects, biases)[group])


def _kinds(traits: Array) -> tuple[Array, Array]:
    """The groups for which there is a search, and the one that each group follows."""
    first = kind = np.arange(len(traits))
    resolution = 0.05
    while len(first) > _MOST_SEARCHES:
        first, kind = label_rows(*np.rint(traits / resolution).T)
        resolution *= 1.4
    return first, kind


def _search(drivers: Plastic, own: Array, group: Array, biases: Array) -> Array:
    """Better biases for each group than these."""
    sample, count = _sample(group, np.lexsort((own[:, VSTDF], drivers.mode, group))), len(biases)
    # Every group's sample once for each move.
    trial = (np.arange(len(_MOVES))[:, None] * count + group[sample]).ravel()
    judges = drivers[np.tile(sample, len(_MOVES))]
    for stride in _STRIDES:
        moved = (biases * np.exp(stride * _MOVES)[:, None]).reshape(-1, 3)
        moved = capacitor.settable(drivers.variant, drivers.effects, moved)
        misfit = np.sqrt(mean_by(trial, judges.best(moved[trial]).misfit ** 2)).reshape(-1, count)
        misfit[0] -= _NEGLIGIBLE
        biases = moved.reshape(-1, count, 3)[misfit.argmin(axis=0), np.arange(count)]
    return biases


def _sample(group: Array, order: Array) -> Array:
    """Up to _SAMPLE rows of each group, evenly spaced in `order`, which sorts by group."""
    bounds = starts(group, 0)
    places = bounds[:-1, None] + np.diff(bounds)[:, None] * (np.arange(_SAMPLE) + 0.5) / _SAMPLE
    return np.asarray(order[np.unique(places.astype(int))])
