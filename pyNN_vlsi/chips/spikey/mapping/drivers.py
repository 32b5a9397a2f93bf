"""The currents with which a driver gives a conductance of the area and the decay wanted.

Areas are in nS ms on the nominal membrane, and currents in uA.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyNN_vlsi.arrays import Array, pieces
from pyNN_vlsi.chips.findings import Finding, Kind, spread
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.chips.spikey.mapping.place import Placement
from pyNN_vlsi.chips.spikey.ramps import Ramps
from pyNN_vlsi.chips.spikey.registers import Registers, code_type

_NOTABLE = 0.1  # relative error of a decay
_LONGEST_STRETCH = 2.0  # of a decay, for a driver that cannot reach the height
_BRIEF = 0.4  # ms: a shorter ramp gains nothing, since the input line is slower
_ABOVE_FLOOR = 1.3  # the least area, in floors; calibration knows those less well
_CLEAR_OF_KNEE = 1.0  # from where on an error in a sharp knee hardly counts
_FAULTY_LEAK = 6 * spec.RAMP_LEAK
_MOST = float(spec.DAC.output(spec.DAC.top))


class Drive(NamedTuple):
    """One entry for each driver."""

    registers: dict[str, Array]
    decay: Array  # ms of the ramp, as far as the calibration knows
    step: Array  # the area of one level


class Wanted(NamedTuple):
    """What the synapses ask of each driver."""

    area: Array  # of the largest weight
    decay: Array  # of the ramp
    levels: Array  # that the largest weight must take; 0 leaves that free
    drviout: Array  # set by hand, else NaN
    drvifall: Array
    most_levels: Array  # that the largest weight may take, if that is free


def is_measured(variant: spec.Variant, effects: frozenset[str]) -> bool:
    """Whether drivers must keep to the currents at which their calibration was made.

    That also holds without the effect "ranges", as long as their knees and leaks scatter.
    """
    return not variant.prototype and bool(effects & {"ranges", "mismatch"})


def known_ramps(
    variant: spec.Variant, effects: frozenset[str], estimates: laws.Pool, drivers: Registers
) -> Ramps:
    """These drivers as calibrated. That was with every effect, also those that are now off."""
    unit = drivers["driver_chip"], drivers["driver_index"], drivers["driver_inhibitory"]
    ramps = Ramps.of(estimates, *unit, variant.is_curved(effects))
    if "faults" in effects or variant.prototype:
        return ramps
    return replace(ramps, leak=np.where(ramps.leak > _FAULTY_LEAK, spec.RAMP_LEAK, ramps.leak))


def step_range(ramps: Ramps) -> tuple[Array, Array]:
    """The least and the greatest area of one level, of drivers that have a floor."""
    fastest = ramps.area(np.asarray(spec.LEAST_DRVIOUT), np.asarray(_MOST))
    least = np.maximum(fastest, _ABOVE_FLOOR * ramps.floor)
    return least, np.maximum(least, ramps.area(np.asarray(_MOST), np.asarray(0.0)))


def least_step(variant: spec.Variant, effects: frozenset[str], ramps: Ramps, decay: Array) -> Array:
    """The least area of one level that each driver gives with confidence."""
    if variant.is_curved(effects):
        return step_range(ramps)[0]
    fall = ramps.drvifall_for_decay(decay)
    if is_measured(variant, effects):
        return ramps.area(ramps.knee + _CLEAR_OF_KNEE, fall.clip(spec.LEAST_CURRENT))
    return ramps.area(ramps.knee + spec.LEAST_DRVIOUT, fall)


def set_drivers(
    variant: spec.Variant,
    effects: frozenset[str],
    estimates: laws.Pool,
    drivers: Registers,
    wanted: Wanted,
) -> Drive:
    """Currents with which each driver's largest weight takes the highest level that it can."""
    kinds = code_type(effects), code_type(effects), np.float32, np.float64
    columns: list[Array] = [np.empty(len(wanted.area), kind) for kind in kinds]
    for part in pieces(len(wanted.area)):
        ramps = known_ramps(variant, effects, estimates, {n: x[part] for n, x in drivers.items()})
        solved = _solve(variant, effects, ramps, Wanted(*(x[part] for x in wanted)))
        for column, values in zip(columns, solved, strict=True):
            column[part] = values
    out, fall, decay, step = columns
    return Drive({"drviout": out, "drvifall": fall}, decay, step)


def _solve(
    variant: spec.Variant, effects: frozenset[str], ramps: Ramps, wanted: Wanted
) -> tuple[Array, Array, Array, Array]:
    """The codes of drviout and drvifall, and the decay and the step that they give."""
    free_out, free_fall = np.isnan(wanted.drviout), np.isnan(wanted.drvifall)
    curved, least = variant.is_curved(effects), least_step(variant, effects, ramps, wanted.decay)
    levels = np.floor(wanted.area / least).clip(1, wanted.most_levels)
    step = np.maximum(wanted.area / np.where(wanted.levels > 0, wanted.levels, levels), 1e-12)
    if "quantization" not in effects:  # a weight may then be less than one level
        step = np.where(wanted.levels > 0, step, np.maximum(step, least))
    fall = _drvifall(effects, curved, ramps, wanted.decay, np.where(free_out, step, np.nan))
    if is_measured(variant, effects) and not curved:
        fall = fall.clip(spec.LEAST_CURRENT)
    fall_code = spec.DAC.code(np.where(free_fall, fall, wanted.drvifall), effects)
    # A decay set by hand is meant to change the area, so the height does not make up for it.
    fall = np.where(free_fall, spec.DAC.output(fall_code), fall)
    out = ramps.drviout_for_area(step, fall)
    if "quantization" in effects:  # upwards, or the largest weight would not fit
        codes = out / spec.DAC.step
        lowest = 1 if curved else np.floor(ramps.knee / spec.DAC.step) + 1
        out = spec.DAC.output(np.ceil(np.where(wanted.levels > 0, codes - 0.5, codes)).clip(lowest))
    out_code = spec.DAC.code(np.where(free_out, out, wanted.drviout), effects)
    given = ramps.area(spec.DAC.output(out_code), fall)
    # Plastic weights count in equal parts of w_max, whatever the DAC's steps make of that.
    near = (wanted.levels > 0) & (out_code < spec.DAC.top) & ((given < 1.1 * step) | (not curved))
    decay = ramps.decay(spec.DAC.output(fall_code))
    return out_code, fall_code, decay, np.where(near, step, given)


def _drvifall(
    effects: frozenset[str], curved: bool, ramps: Ramps, decay: Array, step: Array
) -> Array:
    """The current for this decay, unless drviout could then not give the area `step`."""
    if "ranges" not in effects:
        return ramps.drvifall_for_decay(decay)
    fall = ramps.drvifall_for_decay(np.maximum(decay, _BRIEF * curved))
    slowest = 0.0 if curved else ramps.drvifall_for_decay(_LONGEST_STRETCH * decay)
    if curved:
        fall = np.fmax(fall, spec.LEAST_CURRENT)
        fall = np.fmax(fall, ramps.drvifall_for_area(step, np.asarray(spec.LEAST_DRVIOUT)))
    enough = ramps.drvifall_for_area(1.03 * step, np.asarray(_MOST))
    return np.asarray(np.fmin(fall, np.maximum(enough, slowest)).clip(0, _MOST))


def asked_decay(placement: Placement, of_cells: Array) -> Array:
    """Each synapse's, from each neuron's by sign."""
    decay = np.empty(len(placement.neuron))
    for projection, span in placement.spans.items():
        sign = int(projection.receptor == "inhibitory")
        decay[span] = projection.decay or of_cells[placement.neuron[span], sign]
    return decay


def decay_findings(
    placement: Placement, driver: Array, asked: Array, common: Array, ramp: Array, lag: Array
) -> Iterator[Finding]:
    """`driver` is each synapse's, `asked` each neuron's by sign, and the rest each driver's."""
    for projection, span in placement.spans.items():
        mine, sign = driver[span], int(projection.receptor == "inhibitory")
        own = asked[:, sign].astype(np.float32)[placement.neuron[span]]
        own[:] = projection.decay or own
        shared, total = common[mine], ramp[mine] + lag[mine]
        drawn_out = (total > shared) & (lag[mine] > ramp[mine])
        causes: tuple[tuple[Kind, Array, Array, str], ...] = (
            ("shared", own, shared, "share a driver with cells of another tau_syn"),
            (
                "clipped",
                shared,
                np.where(drawn_out, shared, total),
                "have a driver that cannot give their decay at their weight",
            ),
        )
        for kind, before, after, cause in causes:
            error = after / before
            np.abs(np.log(error, out=error), out=error)
            if count := np.count_nonzero(error > _NOTABLE):
                worst = error.argmax()
                message = (
                    f"{count:,} of {len(error):,} synapses {cause}: at worst, {before[worst]:.3g} "
                    f"ms became {after[worst]:.3g} ms. Their heights were scaled to keep the area."
                )
                # A few slow or weak drivers are scatter; many are a limit of the design.
                unmet = kind == "shared" or count > len(error) / 2
                yield Finding(kind, projection.subject, message, bool(unmet))
        if (slow := drawn_out & (total > (1 + _NOTABLE) * shared)).any():
            message = (
                f"A neuron's input line is slow at small conductances: {slow.sum():,} synapses "
                f"take about {np.median(total[slow]):.2g} ms to decay, for {spread(shared[slow])} "
                "ms. The area is kept, so PSPs are lower and longer."
            )
            yield Finding("approximated", projection.subject, message)
