"""The calibration of the chip's own software: voltage cells, tau_mem, then drivers by rate.

It knows nothing of a neuron's own offsets, and by default it skips the refractory period.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache

import numpy as np

from pyNN_vlsi import progress
from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.calibration import Calibration
from pyNN_vlsi.chips.protocol import Bench
from pyNN_vlsi.chips.spikey import amplifier, laws, spec
from pyNN_vlsi.chips.spikey.calibration import calibrate, measure_neurons, original_drivers
from pyNN_vlsi.chips.spikey.calibration.rig import rig, trace, written
from pyNN_vlsi.chips.spikey.design import SHIFTS

_VARIANT = spec.PRODUCTION
_CURRENTS = written(1 / np.linspace(1 / spec.FILED_CURRENTS[0], 1 / spec.FILED_CURRENTS[1], 7))
_RAISES = 12  # of the rest, by 1 mV each; higher, the leak no longer follows
_LEAST_POINTS = 4


@cache
def nominal() -> Calibration:
    """What the procedure would find on a chip without scatter."""
    design = calibrate.nominal(_VARIANT)
    taus = laws.leak_table(laws.MEDIAN_TAU[None], _CURRENTS, _VARIANT)
    targets = enumerate((spec.EXCITATORY_TARGET, spec.INHIBITORY_TARGET))
    out = np.full((spec.DRIVERS, 2), float(spec.NOMINAL_DRVIOUT))
    fall = [
        original_drivers.under_test(design.values, sign).drvifall_for_area(
            np.array(area), out[:, sign]
        )
        for sign, area in targets
    ]
    values = {
        "voltage_gain": design["voltage_gain"],
        "voltage_offset": design["voltage_offset"] - SHIFTS,
        "leak_fit": np.repeat(_quadratics(taus), spec.NEURONS, axis=0),
        "refractory_fit": np.zeros((spec.NEURONS, 2)),
        "drviout": out,
        "drvifall": np.stack(fall, axis=1).clip(spec.LOWER_STOP, spec.UPPER_STOP),
    }
    return replace(design, values=values)


def measure(bench: Bench) -> Calibration:
    """Follow the procedure on the bench."""
    ours = calibrate.calibrate(_VARIANT, bench)
    failed = ours.unusable["neurons"]
    with progress.bar("Calibrating as the original did", len(_CURRENTS) + 1, "step") as bar:
        values = {
            **nominal().values,
            **_cells(ours["voltage_gain"], ours["voltage_offset"], failed),
        }
        taus = []
        for current in _CURRENTS:
            taus.append(_tau_mem(bench, values, current))
            bar.update()
        values["leak_fit"] = _quadratics(np.stack(taus, axis=1))
        values["drviout"], values["drvifall"] = original_drivers.search(bench, values, ours.values)
        bar.update()
    return _calibration(values, failed)


def adopt(bench: Bench, filed: Mapping[str, Array]) -> Calibration:
    """A real chip's filed values, with the voltage cells measured, which its files lack."""
    gain, offset, failed = measure_neurons.measure_voltages(_VARIANT, bench)
    known = filed["drviout"] > 0
    values = {
        **_cells(gain, offset, failed),
        "leak_fit": filed["leak_fit"],
        "refractory_fit": filed["refractory"],
        "drviout": np.where(known, filed["drviout"], spec.NOMINAL_DRVIOUT),
        "drvifall": np.where(known, filed["drvifall"], spec.NOMINAL_DRVIFALL),
    }
    present = np.repeat(~failed.reshape(spec.BLOCKS, -1).all(axis=1), spec.ROWS)
    calibration = _calibration(values, failed)
    if not (missing := np.count_nonzero(~known[present].all(axis=1))):
        return calibration
    note = (
        f"The chip's files have no currents for {missing} drivers, which therefore run "
        f"uncalibrated, at a drviout of {spec.NOMINAL_DRVIOUT:g} and a drvifall of "
        f"{spec.NOMINAL_DRVIFALL:g} uA."
    )
    return replace(calibration, notes=(note,))


def _calibration(values: Mapping[str, Array], failed: Array) -> Calibration:
    rounded = {name: calibrate.significant(trait) for name, trait in values.items()}
    unusable = {"neurons": failed, "drivers": np.zeros(spec.DRIVERS, bool)}
    return Calibration(_VARIANT.name, rounded, unusable)


def _cells(gain: Array, offset: Array, failed: Array) -> dict[str, Array]:
    """The voltage cells alone. The original read them at a pin; here, their neurons' mean does."""
    cells = {name: nominal()[name].copy() for name in ("voltage_gain", "voltage_offset")}
    group = laws.voltage_group(measure_neurons.ALL)
    for number in np.unique(group[~failed]):
        working = (group == number) & ~failed
        cells["voltage_gain"][group == number] = gain[working].mean(axis=0)
        cells["voltage_offset"][group == number] = offset[working].mean(axis=0) - SHIFTS
    return cells


def _tau_mem(bench: Bench, cells: Mapping[str, Array], current: float) -> Array:
    """Each neuron's fitted time constant, at the lowest rest that makes it fire; else NaN."""
    tau = np.full(spec.NEURONS, np.nan)
    duration = 2.5 * round(50 / current)  # ms, for about twenty spikes
    for raised in range(_RAISES):
        pending = np.flatnonzero(np.isnan(tau))
        rest = amplifier.REST + raised * spec.NOMINAL_SLOPE
        for first in range(0, len(pending), 16):
            batch = pending[first : first + 16]
            volts = original_drivers.corrected(cells, batch, rest)
            biases = volts | {"iLeak": current, "icb": spec.NOMINAL_ICB}
            bench.load(rig(_VARIANT, batch, spec.PROBE_STEP, biases))
            tau[batch] = [_fit(trace(bench, neuron, duration)) for neuron in batch]
    return tau


def _fit(v: Array) -> float:
    """The exponential through the mean way from one spike to the next."""
    resets = np.flatnonzero(np.diff(v) < -0.2) + 1
    if len(resets) < 5:
        return np.nan
    after, before = (round(time / spec.PROBE_STEP) for time in amplifier.SKIPPED)
    way = np.arange(after, np.diff(resets).min() - before)
    if len(way) < 8:
        return np.nan
    tau = float(amplifier.fitted_tau(v[resets[:-1, None] + way].mean(axis=0), spec.PROBE_STEP))
    return tau if 0 < tau < 1000 else np.nan


def _quadratics(taus: Array) -> Array:
    """a, b and c of 1 / iLeak = a tau^2 + b tau + c; zeros where too few currents gave a tau."""
    fits = np.zeros((len(taus), 3))
    for neuron, tau in enumerate(taus):
        if np.count_nonzero(known := np.isfinite(tau)) >= _LEAST_POINTS:
            fits[neuron] = np.polyfit(tau[known], 1 / _CURRENTS[known], 2)
    return fits
