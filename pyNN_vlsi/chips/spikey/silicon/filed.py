"""The traits of a real chip, as far as its calibration files reveal them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.spikey import spec
from pyNN_vlsi.chips.spikey.ramps import Ramps
from pyNN_vlsi.chips.spikey.silicon.filed_curves import vetted
from pyNN_vlsi.chips.spikey.silicon.imported import OFFSET_AT, MeasuredDie
from pyNN_vlsi.devices.mismatch import Draws

Traits = Mapping[str, Array]

_INSIDE = 0.005  # uA from a stop
_SHORTFALL_SD = 0.7  # of ln area, for a driver that never reached its target


class Search(NamedTuple):
    """What the original calibration's search is taken to have met. Pairs are by sign."""

    areas: tuple[float, float]  # nS ms of one level
    rates: tuple[float, float]  # Hz of the trains in which ramps restarted
    gain: float  # nS/uA of a typical excitatory driver


_SEARCH = Search(
    (spec.EXCITATORY_TARGET, spec.INHIBITORY_TARGET),
    (spec.EXCITATORY_INPUT, spec.INHIBITORY_INPUT),
    spec.EXCITATORY_GAIN,
)


def rest_offsets(die: MeasuredDie, offset: Array, tilt: Array) -> tuple[Array, Array]:
    """As `scatter.rest_offsets`, whose results stand in for what is unknown."""
    # The last point lies above the leak's ceiling at working currents.
    volts = spec.NOMINAL_ORIGIN + spec.NOMINAL_SLOPE * np.array(OFFSET_AT[:-1])
    measured = die.measured["offset"][:, :-1] * spec.NOMINAL_SLOPE
    slope, level = np.polyfit(volts - spec.REST_SD_AT, measured.T, 1)
    known = measured.any(axis=1)
    return np.where(known, level, offset), np.where(known, slope, tilt)


def tau_mem(die: MeasuredDie, drawn: Array) -> Array:
    """The filed curves, without any plunge."""
    table = vetted(die.measured["tau_mem"])
    return np.where(table[:, :1] > 0, table, drawn)


def refractory(die: MeasuredDie, drawn: Traits) -> dict[str, Array]:
    names = ("refractory_scale", "refractory_rate")
    fits = zip(names, die.measured["refractory"].T, strict=True)
    return {name: np.where(fit > 0, fit, drawn[name]) for name, fit in fits}


def drivers(
    die: MeasuredDie, draws: Draws, drawn: Traits, search: Search = _SEARCH
) -> dict[str, Array]:
    """Knees and gains with which the filed currents meet the original calibration's target."""
    out, fall = die.measured["drviout"].T, die.measured["drvifall"].T
    # At the lower stop of drviout the test neurons missed their rate, whatever the driver did.
    sound = out > spec.LOWER_STOP + _INSIDE
    unit = Ramps(
        np.ones(spec.DRIVERS), drawn["knee"], drawn["charge"], drawn["ramp_leak"], 0.0,
        drawn["rise"], drawn["softness"], search.rates[0],
    )  # fmt: skip
    error = spec.EXCITATORY_SEARCH_SD * draws.normal("search", spec.DRIVERS)
    shortfall = _SHORTFALL_SD * np.abs(draws.normal("shortfall", spec.DRIVERS))
    error -= np.where(out[0] > spec.UPPER_STOP - _INSIDE, shortfall, 0)
    area = _above_floor(search.areas[0] * np.exp(error), drawn["floor"][:, 0])
    likely = _likely_knee(draws, unit, area / search.gain, out[0], fall[0])
    knee = np.where(sound[0], likely, drawn["knee"])
    unit = replace(unit, knee=knee)
    excitatory = np.where(sound[0], area / unit.area(out[0], fall[0]), drawn["gain"][:, 0])

    area = _above_floor(search.areas[1], drawn["floor"][:, 1])
    filed = np.log(area / unit.at(search.rates[1]).area(out[1], fall[1]) / excitatory)
    usable = sound[0] & sound[1] & (out[1] < spec.UPPER_STOP - _INSIDE)
    ratio = np.log(drawn["gain"][:, 1] / drawn["gain"][:, 0])
    for block in np.split(np.arange(spec.DRIVERS), spec.BLOCKS):
        if len(known := block[usable[block]]) > spec.ROWS / 2:
            ratio[block] += np.median(filed[known]) - np.median(ratio[block])
    # The inhibitory search was noisy, so the same ramp's excitatory result counts for more.
    trust = spec.SIGN_SD**2 / (spec.SIGN_SD**2 + spec.FILED_INHIBITION_SD**2)
    ratio += np.where(usable, trust * (filed - ratio), 0)
    return {"knee": knee, "gain": np.stack([excitatory, excitatory * np.exp(ratio)], axis=1)}


def _above_floor(area: Array | float, floor: Array) -> Array:
    return np.asarray(np.maximum(area - floor, 0.1 * area))


def _likely_knee(draws: Draws, unit: Ramps, area: Array, out: Array, fall: Array) -> Array:
    """One area does not fix both knee and gain, so each knee is drawn from those that it allows.

    `area` is over the typical gain.
    """
    z = np.linspace(-4, 4, 161)[:, None]
    knees = spec.KNEE + spec.KNEE_SD * z
    gain = area / replace(unit, knee=knees).area(out, fall)
    surprise = z**2 + (np.log(gain) / spec.GAIN_SD) ** 2
    chance = np.cumsum(np.exp((surprise.min(axis=0) - surprise) / 2), axis=0)
    chosen = (chance < chance[-1] * draws.uniform("likely knee", spec.DRIVERS)).sum(axis=0)
    return np.asarray(knees[chosen, 0])
