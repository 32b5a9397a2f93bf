"""Calibration of one die through the bench: its neurons, then its drivers and their plasticity."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from pyNN_vlsi import progress
from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.calibration import Calibration
from pyNN_vlsi.chips.protocol import Bench
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.chips.spikey.calibration import (
    measure_drivers,
    measure_neurons,
    measure_plasticity,
    prototype,
)
from pyNN_vlsi.chips.spikey.design import design
from pyNN_vlsi.chips.spikey.ramps import Ramps

_DIGITS = 5
_WEAKEST = 0.25  # of the design's gain, for a usable driver of the prototype
_LEAST_AREA = 0.5  # of the original calibration's target, which a usable driver reaches
_LEAKIEST = 0.75  # uA; with more, drvifall has little effect
# The traits that are still the same on the dies of the first revision, and on those of later ones.
_SINCE_FIRST = ("refractory_scale", "refractory_rate")
_SINCE_SECOND = (
    *_SINCE_FIRST,
    "voltage_gain",
    "voltage_offset",
    "leak",
    "leak_range",
    "input_gain",
)
_ADDED = ("leak_range", "input_gain", "floor", "knee", "stp")  # since the first


@cache
def nominal(variant: spec.Variant) -> Calibration:
    """The design values, with every unit usable."""
    unusable = {"neurons": np.zeros(spec.NEURONS, bool), "drivers": np.zeros(spec.DRIVERS, bool)}
    return Calibration(variant.name, design(variant, laws.CALIBRATED_LEAK_CURRENTS), unusable)


def calibrate(variant: spec.Variant, bench: Bench) -> Calibration:
    """Measure every neuron and driver. A unit that cannot be measured keeps the design values."""
    values = {name: trait.copy() for name, trait in nominal(variant).values.items()}
    with progress.bar(f"Calibrating {variant.name}", 2 + spec.BLOCKS, "step") as bar:
        gain, offset, failed = measure_neurons.measure_voltages(variant, bench)
        values["voltage_gain"], values["voltage_offset"] = gain, offset
        bar.update()
        failed |= ~_adopt(values, _times(variant, bench, gain, offset), slice(None))
        bar.update()
        poor = np.ones(spec.DRIVERS, bool)
        measure = prototype.measure_block if variant.prototype else measure_drivers.measure_block
        for block, neurons in enumerate(np.split(measure_neurons.ALL, spec.BLOCKS)):
            rows, good = (
                slice(block * spec.ROWS, (block + 1) * spec.ROWS),
                neurons[~failed[neurons]],
            )
            if len(good) and not variant.prototype:
                values["input_gain"][good] = measure_drivers.measure_lines(bench, values, good)
            if len(good):
                poor[rows] = ~_adopt(values, measure(bench, values, good), rows)
            if len(good) and not variant.prototype:
                _adopt(values, {"stp": measure_plasticity.measure_block(bench, values, good)}, rows)
            bar.update()
    poor |= (values["ramp_leak"] > _LEAKIEST) | _weak(variant, values)
    if variant.prototype and not failed.all():
        _leave_halves_unequal(gain, offset, failed)
    rounded = {name: significant(trait) for name, trait in values.items()}
    return Calibration(variant.name, rounded, {"neurons": failed, "drivers": poor})


def upgrade(
    variant: spec.Variant, old: Calibration, measure: Callable[[], Calibration]
) -> Calibration:
    """A calibration of an earlier revision, with whatever no longer holds measured again."""
    if variant.prototype:  # its dies are the same, and the newer traits are the design's
        return replace(old, values={**{n: nominal(variant)[n] for n in _ADDED}, **old.values})
    new, first = measure(), old.revision == 1
    kept = {name: old[name] for name in (_SINCE_FIRST if first else _SINCE_SECOND)}
    for name in ("voltage_gain", "voltage_offset") if first else ():
        kept[name] = np.hstack([new[name][:, : spec.REVERSAL_E], old[name][:, spec.REVERSAL_E :]])
    unusable = {kind: mask | old.unusable[kind] for kind, mask in new.unusable.items()}
    story = (
        "were more uniform. Its reversal potentials, refractory periods and unusable units were "
        "kept; rests, resets, thresholds, leaks and drivers"
        if first
        else "had other drivers. Its neurons and unusable units were kept; the drivers"
    )
    note = (
        f"The calibration file is from a release whose Spikey dies {story} were measured again. "
        "`pynn-vlsi calibrate` writes a current file."
    )
    return replace(old, values={**new.values, **kept}, unusable=unusable, notes=(note,))


def _times(variant: spec.Variant, bench: Bench, gain: Array, offset: Array) -> dict[str, Array]:
    scale, rate = measure_neurons.measure_refractory(variant, bench)
    times = {"refractory_scale": scale, "refractory_rate": rate}
    if variant.prototype:
        return times | {
            "leak": laws.falling(measure_neurons.measure_linear_leak(bench, gain, offset))
        }
    tau, reach = measure_neurons.measure_leak(bench, gain, offset)
    return times | {"leak": laws.falling(tau), "leak_range": reach}


def _weak(variant: spec.Variant, values: dict[str, Array]) -> Array:
    if variant.prototype:
        return np.asarray((values["gain"] < _WEAKEST * nominal(variant)["gain"]).any(axis=1))
    most = Ramps.in_table(values, 0).area(np.array(spec.UPPER_STOP), np.array(spec.LOWER_STOP))
    return np.asarray(most < _LEAST_AREA * spec.EXCITATORY_TARGET)


def _leave_halves_unequal(gain: Array, offset: Array, failed: Array) -> None:
    """Trim all thresholds by the half that fires first.

    The prototype's own calibration left one half less excitable, for reasons that Bill et al. 2010
    do not give. Trimming each half would remove the fault that their figures 3 and 7 show.
    """
    working = [half[~failed[half]] for half in np.split(measure_neurons.ALL, spec.BLOCKS)]
    threshold = gain[:, spec.THRESHOLD] + offset[:, spec.THRESHOLD]  # at 1 V
    first = min(filter(len, working), key=lambda half: threshold[half].mean())
    for trait in (gain, offset):
        trait[:, spec.THRESHOLD] = trait[first, spec.THRESHOLD].mean()


def _adopt(values: dict[str, Array], measured: dict[str, Array], units: slice) -> Array:
    """Take over the units whose measurements make sense, and say which they are."""
    # A knee may have either sign.
    table = np.column_stack([np.exp(v) if name == "knee" else v for name, v in measured.items()])
    sound = (np.isfinite(table) & (table > 0) & (table < 1e4)).all(axis=1)
    for name, trait in measured.items():
        values[name][units][sound] = trait[sound]
    return np.asarray(sound)


def significant(values: Array) -> Array:
    """Rounded to the digits that a file needs."""
    return np.array([float(f"{value:.{_DIGITS}g}") for value in values.flat]).reshape(values.shape)
