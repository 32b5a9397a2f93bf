"""How the circuits answer their currents, and back.

These laws serve both sides of the wall, but a die has traits that no calibration has, and finer
tables. Currents are in uA and times in biological ms.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.spikey import spec

MEASURED_LEAK_CURRENTS = np.array([0.2, 0.5, 1.2])
MEDIAN_TAU = np.array([spec.TAU_AT_200_NA, spec.TAU_AT_500_NA, spec.TAU_AT_1200_NA])
# A die's file tabulates each neuron's filed tau_mem at these currents.
DIE_LEAK_CURRENTS = np.concatenate([[0.01, 0.03, 0.06, 0.12], np.geomspace(0.2, 1.2, 73), [2.5]])
CALIBRATED_LEAK_CURRENTS = spec.DAC.step * np.array([12, 36, 82, 130, 205, 285, 380, 492, 1023])
LINEAR = 100.0  # V: the range of a leak that does not saturate
_TINY = 1e-9


def interpolate(x: Array, knots: Array, values: Array) -> Array:
    """Row by row, log-log interpolation that goes on straight beyond the ascending knots."""
    x = np.maximum(x, _TINY)
    rows = np.arange(len(x))
    left = (x[:, None] > knots[..., 1:-1]).sum(axis=1)
    x0, x1, y0, y1 = (
        table[rows, place] if table.ndim > 1 else table[place]
        for table in (knots, values)
        for place in (left, left + 1)
    )
    share = np.clip(np.log(x / x0) / np.log(x1 / x0), -100, 100)
    return np.asarray(y0 * (y1 / y0) ** share)


def membrane_tau(current: Array, currents: Array, table: Array) -> Array:
    """Each neuron's time constant close to rest, from its row of a table over `currents`."""
    return interpolate(current, currents, table)


def leak_current(tau: Array, currents: Array, table: Array) -> Array:
    """The inverse of `membrane_tau`."""
    return interpolate(tau, table[:, ::-1], currents[::-1])


def resample(table: Array, currents: Array, wanted: Array) -> Array:
    """A table over `currents`, at the `wanted` ones instead."""
    columns = [interpolate(np.full(len(table), current), currents, table) for current in wanted]
    return np.stack(columns, axis=1)


def leak_range(current: Array, currents: Array, table: Array, curved: bool) -> Array:
    """The distance from rest, in V, at which each leak has 71% of its greatest current."""
    return interpolate(current, currents, table) if curved else np.full(len(current), LINEAR)


def leak_slope(distance: Array, tau: Array, reach: Array) -> Array:
    """V/ms towards rest, `distance` V below it. `reach` is the leak's range."""
    return np.asarray(distance / (tau * np.sqrt(1 + (distance / reach) ** 2)))


def travel_time(start: Array, end: Array, tau: Array | float, reach: Array) -> Array:
    """The time that the leak alone takes from one positive distance below rest to a smaller one."""
    far, near = np.hypot(1, start / reach), np.hypot(1, end / reach)
    return np.asarray(tau * (far - near + np.log(start / end * (1 + near) / (1 + far))))


def held_rest(written: Array, current: Array | float, curved: bool) -> Array:
    """The rest, in V as written, that a leak at this iLeak follows. Gain and offset come after."""
    if not curved:
        return written
    excess = (written - spec.CEILING - spec.CEILING_LIFT * current**2) / spec.CEILING_SOFTNESS
    return np.asarray(written - spec.CEILING_SOFTNESS * np.logaddexp(0, excess))


def line_lag(conductance: Array, inhibitory: Array) -> Array:
    """The time constant that an input line adds at this mean conductance, in nS."""
    charge = spec.LINE_CHARGE * np.where(inhibitory, spec.INHIBITORY_FACTOR, 1)
    return np.asarray(charge / (conductance + charge / spec.LINE_TAIL))


def lone_load(area: Array, inhibitory: Array) -> Array:
    """The nS on an idle line, once half of a pulse of so many nS ms has passed it."""
    charge = spec.LINE_CHARGE * np.where(inhibitory, spec.INHIBITORY_FACTOR, 1)
    return np.asarray(charge / spec.LINE_TAIL * np.expm1(np.minimum(area / (2 * charge), 20)))


def falling(table: Array) -> Array:
    """A leak table made to fall strictly with the current, so that it can be inverted."""
    tilt = 1.002 ** np.arange(table.shape[-1])
    return np.asarray(np.minimum.accumulate(table * tilt, axis=-1) / tilt)


def extend_leak(
    inside: Callable[[Array], Array], currents: Array, variant: spec.Variant, bounds: Array
) -> Array:
    """A leak table from a law of tau that holds between two currents."""
    held = np.clip(currents, *bounds)
    exponent = np.where(currents < held, spec.LEAK_EXPONENT_LOW, spec.LEAK_EXPONENT_HIGH)
    tau = inside(held) * (held / currents) ** exponent
    return falling(1 / (1 / tau + variant.stray_leak))


def leak_table(tau: Array, currents: Array, variant: spec.Variant) -> Array:
    """A leak table through each neuron's time constants at 0.2, 0.5 and 1.2 uA."""
    curve = np.linalg.solve(np.vander(np.log(MEASURED_LEAK_CURRENTS)), np.log(tau).T).T
    return extend_leak(
        lambda held: np.exp(curve @ np.vander(np.log(held), 3).T),
        currents,
        variant,
        MEASURED_LEAK_CURRENTS[[0, -1]],
    )


def refractory_period(icb: Array, scale: Array, rate: Array) -> Array:
    """Exponential in icb above the knee; below, the time to charge a capacitor with it."""
    stretch = np.maximum(spec.REFRACTORY_KNEE / np.maximum(icb, _TINY), 1)
    return np.asarray(scale * np.exp(-rate * np.maximum(icb, spec.REFRACTORY_KNEE)) * stretch)


def refractory_current(period: Array, scale: Array, rate: Array) -> Array:
    """The inverse of `refractory_period`."""
    period = np.maximum(period, _TINY)
    at_knee = scale * np.exp(-rate * spec.REFRACTORY_KNEE)
    long = spec.REFRACTORY_KNEE * at_knee / period
    return np.where(period > at_knee, long, np.log(scale / period) / rate)


def voltage_group(neuron: Array) -> Array:
    """Which of a chip's four sets of voltages serves each neuron."""
    return np.asarray(2 * (neuron // spec.COLUMNS) + neuron % 2)


def plasticity_group(driver: Array) -> Array:
    """Which of a chip's four sets of short-term plasticity biases serves each driver."""
    return np.asarray(2 * (driver // spec.ROWS) + driver % 2)


def local_driver(neuron: Array, block: Array) -> Array:
    """The one driver of `block` that a neuron of the same chip can reach."""
    column = neuron % spec.COLUMNS
    return np.asarray(block * spec.ROWS + (column ^ (neuron // spec.COLUMNS != block)))


class Pool:
    """The dies, or the calibrations, of a system's chips; many chips share few of them."""

    def __init__(self, entry: Callable[[int], Any], chips: int) -> None:
        entries = [entry(chip) for chip in range(max(chips, 1))]
        distinct = {id(one): one for one in entries}
        order = {key: index for index, key in enumerate(distinct)}
        self._entries: list[Mapping[str, Array]] = list(distinct.values())
        self._which = np.array([order[id(one)] for one in entries])
        self._tables: dict[str, Array] = {}

    def __call__(self, trait: str, chip: Array, *unit: Array) -> Array:
        """One trait of the given units, each on its own chip."""
        if len(self._entries) == 1:
            return self._entries[0][trait][unit]
        if trait not in self._tables:
            self._tables[trait] = np.stack([one[trait] for one in self._entries])
        table, row = self._tables[trait], self._which[chip]
        for length, index in zip(table.shape[1:], unit, strict=False):
            row = row * length + index
        return table.reshape(-1, *table.shape[1 + len(unit) :]).take(row, axis=0)
