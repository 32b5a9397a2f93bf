"""The maps from mV to V.

A voltage group gets the map that suits the mean of its cells. Each neuron then gets a map of its
own, on which its own threshold and rest, offsets included, are those of its cell.

Both are chosen for the cells without any current, so a current can step while membranes run.
"""

from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.spikey import spec
from pyNN_vlsi.chips.spikey.mapping.cells import Cells

LOW = spec.LOWEST_VOLTAGE + spec.VOLTAGE_MARGIN
HIGH = spec.HIGHEST_VOLTAGE - spec.VOLTAGE_MARGIN
SAFE_GAP = 4 * spec.REST_SD  # V from rest to threshold that hardly any neuron's offset bridges

_HIGHEST_REST = 1.05  # V that a saturating leak still follows closely
_WIDEST = (HIGH - LOW) / spec.LEAST_SLOPE  # mV
_NARROWEST = 20.0  # mV
# V from rest or reset to threshold. More would drive a leak further into saturation, and less would
# let offsets count more. A slow leak saturates sooner, so the swing falls with the root of tau_m.
_SWING, _SWING_AT = 0.3, 10.0  # at this tau_m, in ms
_STEEPEST = 0.05  # V/mV
_HEADROOM = 0.5  # swings by which a current can take the rest below itself, and above threshold
# A neuron's own slope: what an error in reset counts beside one in rest, the squared mV that
# speak for the group's slope, and how far it may depart from that.
_RESET_WEIGHT, _INERTIA, _STRETCH = 0.1, 1.0, 2.0


@dataclass(frozen=True)
class VoltageMap:
    """V = origin + slope * mV, for each voltage group or for each neuron."""

    origin: Array
    slope: Array

    @classmethod
    def fixed(cls, size: int) -> "VoltageMap":
        """The original software's."""
        return cls(np.full(size, spec.NOMINAL_ORIGIN), np.full(size, spec.NOMINAL_SLOPE))

    def __getitem__(self, which: Array | slice) -> "VoltageMap":
        return VoltageMap(self.origin[which], self.slope[which])

    def where(self, keep: Array, other: "VoltageMap") -> "VoltageMap":
        return VoltageMap(*np.where(keep, [self.origin, self.slope], [other.origin, other.slope]))

    def volts(self, millivolts: Array) -> Array:
        """With the groups or neurons on the first of two axes."""
        return np.asarray(self.origin[:, None] + self.slope[:, None] * millivolts)

    def millivolts(self, volts: Array) -> Array:
        """With the groups or neurons on the last axis."""
        return np.asarray((volts - self.origin) / self.slope)


def highest_rest(curved: bool) -> float:
    """In V."""
    return _HIGHEST_REST if curved else HIGH


def threshold_gaps(cells: Cells) -> Array:
    """About the V from rest to threshold that each cell would have in a group of its like."""
    slope = (HIGH - LOW) / np.ptp(cells.voltages, axis=1).clip(_NARROWEST)
    gap = cells.voltages[:, spec.THRESHOLD] - cells.voltages[:, spec.REST]
    return np.asarray(gap * np.median(np.minimum(slope, steepest(cells)))) if len(gap) else gap


def steepest(cells: Cells) -> Array:
    """The slope, in V/mV, that suits each cell's leak."""
    slope = _SWING * np.sqrt(_SWING_AT / cells.tau_m).clip(0.6, 2) / cells.swing
    gap = np.abs(cells.voltages[:, spec.THRESHOLD] - cells.bare_rest)
    slope = np.maximum(slope, SAFE_GAP / gap.clip(SAFE_GAP / _STEEPEST))
    return np.where(cells.fires, slope, spec.NOMINAL_SLOPE / 2).clip(spec.LEAST_SLOPE)


def rests_to_hold(cells: Cells) -> Array:
    """For each cell, the lowest and highest rest that any map holds, then both with its i_offset.

    A rest far above threshold need not be held: a faster leak gives the same current.
    """
    bare, rest = cells.bare_rest, cells.voltages[:, spec.REST]
    top = np.where(cells.fires, np.maximum(bare, cells.voltages[:, spec.THRESHOLD]), bare)
    low, high = bare - _HEADROOM * cells.swing, top + _HEADROOM * cells.swing
    highest = np.where(cells.fires, high, np.maximum(high, rest))
    return np.column_stack([low, high, np.minimum(low, rest), highest])


def choose_map(wanted: Array, rests: Array, limit: Array | None) -> VoltageMap:
    """The steepest map that holds a group's voltages and `rests`, so that errors count the least.

    A `limit` on the slope comes with a leak that saturates, and that follows a rest only so far.
    """
    usual = _holding(wanted, rests[:, :2], limit)
    if np.array_equal(rests[:, :2], rests[:, 2:]):
        return VoltageMap(usual[0] + usual[1], usual[2])
    # An i_offset moves the map only as far as it must.
    least, spare, slope = _holding(wanted, rests[:, 2:], limit)
    return VoltageMap((usual[0] + usual[1]).clip(least, least + 2 * spare), slope)


def _holding(wanted: Array, rests: Array, limit: Array | None) -> tuple[Array, Array, Array]:
    """The least origin, half of the V by which it may be higher, and the slope."""
    held = np.column_stack([wanted, rests])
    working = np.minimum(wanted[:, [spec.REST, spec.RESET]].max(axis=1), wanted[:, spec.THRESHOLD])
    lowest = held.min(axis=1)
    high = np.minimum(held.max(axis=1), np.maximum(lowest, working - _WIDEST / 3) + _WIDEST)
    low, top = np.maximum(lowest, high - _WIDEST), highest_rest(limit is not None)
    rest = np.minimum(rests[:, 1], np.minimum(high, low + (top - LOW) / spec.LEAST_SLOPE))
    slope = (HIGH - LOW) / np.maximum(high - low, _NARROWEST)
    slope = np.minimum(slope, (top - LOW) / np.maximum(rest - low, 1e-9))
    if limit is not None:
        slope = np.minimum(slope, limit)
    free = np.minimum(HIGH - LOW - slope * (high - low), top - LOW - slope * (rest - low))
    return LOW - slope * low, free.clip(0) / 2, slope


def own_map(volts: Array, aim: Array, fires: Array, common: VoltageMap) -> VoltageMap:
    """The map through each neuron's threshold that comes closest to its rest and reset."""
    anchor = np.where(fires, spec.THRESHOLD, spec.REST)[:, None]
    pivot_volts, pivot = (np.take_along_axis(x, anchor, axis=1) for x in (volts, aim))
    others = [spec.REST, spec.RESET]
    rise, lever = (volts - pivot_volts)[:, others], (aim - pivot)[:, others]
    weight = fires[:, None] * np.array([1, _RESET_WEIGHT])
    slope = (weight * rise * lever).sum(axis=1) + _INERTIA * common.slope
    slope /= (weight * lever**2).sum(axis=1) + _INERTIA
    slope = slope.clip(common.slope / _STRETCH, common.slope * _STRETCH)
    return VoltageMap(pivot_volts[:, 0] - slope * pivot[:, 0], slope)
