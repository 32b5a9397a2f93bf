"""The three biases of short-term plasticity that serve a group of unequal drivers best."""

from dataclasses import dataclass, replace

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.spikey import capacitor, spec
from pyNN_vlsi.chips.spikey.capacitor import VFAC
from pyNN_vlsi.chips.spikey.mapping import short_term
from pyNN_vlsi.chips.spikey.registers import mean_by, starts

_SAMPLE = 16  # drivers of a group, by which its biases are judged
# In ln Vstdf, ln Vfac and ln Vdtc. Staying put comes first, and so wins a tie.
_AXES = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1]])
_MOVES = np.vstack([np.zeros(3), _AXES, -_AXES])
_STRIDES = (0.8, 0.8, 0.4, 0.4, 0.2, 0.2, 0.1, 0.05)
_NEGLIGIBLE = 1e-4  # misfit


@dataclass(frozen=True)
class Plastic:
    """Drivers with short-term plasticity, as far as the calibration knows them."""

    variant: spec.Variant
    effects: frozenset[str]
    # One row for each driver.
    wanted: Array  # the model's response
    mode: Array
    steps: Array  # those that it may take, in columns
    factors: Array  # see capacitor.py
    floor: Array  # the share of its area that plasticity leaves alone

    def __getitem__(self, rows: Array) -> "Plastic":
        names = ("wanted", "mode", "steps", "factors", "floor")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def response(self, biases: Array, step: Array) -> Array:
        circuits = capacitor.circuits_of(self.variant, self.mode, step, biases, self.factors)
        straight = self.variant.is_curved(self.effects)
        return short_term.circuit_response(circuits, straight, self.floor)

    def best(self, biases: Array) -> tuple[Array, Array, Array]:
        """Under these biases, each driver's best step, the factor on its weights and its misfit."""
        responses = np.array([self.response(biases, step) for step in self.steps.T])
        gain, misfit = short_term.match(self.wanted, responses)
        choice = misfit.argmin(axis=0), np.arange(len(biases))
        return self.steps.T[choice], gain[choice], misfit[choice]


def share(drivers: Plastic, own: Array, group: Array) -> Array:
    """Each driver's biases once its group has one set. `own` are those that it would choose.

    A search starts from their geometric mean, and lowers the squared misfit of a sample.
    """
    group = np.unique(group, return_inverse=True)[1]
    means = np.column_stack([np.exp(mean_by(group, np.log(column))) for column in own.T])
    facilitating = drivers.mode == spec.FACILITATION  # the others have no use for Vfac
    means[:, VFAC] = mean_by(group, own[:, VFAC], facilitating)
    sample = _sample(group, np.lexsort((own[:, 0], drivers.mode, group)))
    count = len(means)
    # Every group's sample once for each move.
    trial = (np.arange(len(_MOVES))[:, None] * count + group[sample]).ravel()
    judges = drivers[np.tile(sample, len(_MOVES))]
    for stride in _STRIDES:
        moved = (means * np.exp(stride * _MOVES)[:, None]).reshape(-1, 3)
        moved = capacitor.settable(drivers.variant, drivers.effects, moved)
        misfit = np.sqrt(mean_by(trial, judges.best(moved[trial])[2] ** 2)).reshape(-1, count)
        misfit[0] -= _NEGLIGIBLE
        means = moved.reshape(-1, count, 3)[misfit.argmin(axis=0), np.arange(count)]
    return np.asarray(means[group])


def _sample(group: Array, order: Array) -> Array:
    """Up to _SAMPLE rows of each group, evenly spaced in `order`, which sorts by group."""
    bounds = starts(group, 0)
    places = bounds[:-1, None] + np.diff(bounds)[:, None] * (np.arange(_SAMPLE) + 0.5) / _SAMPLE
    return np.asarray(order[np.unique(places.astype(int))])
