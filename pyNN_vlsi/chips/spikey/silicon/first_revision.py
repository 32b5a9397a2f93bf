"""Configurations that were written for the first revision's dies.

Those had a linear leak and linear drivers, so the same currents meant other time constants and
weights. Their registers are restated, to mean on today's die what they meant then.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.configuration import Configuration
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.chips.spikey.design import SHIFTS
from pyNN_vlsi.chips.spikey.ramps import Ramps
from pyNN_vlsi.chips.spikey.registers import Registers, count_chips
from pyNN_vlsi.chips.spikey.silicon import circuits, scatter
from pyNN_vlsi.chips.spikey.silicon.die import LEAK_CURRENTS, make_die
from pyNN_vlsi.chips.spikey.silicon.imported import FIRST_RAMP_LEAK, MeasuredDie
from pyNN_vlsi.devices.mismatch import Draws
from pyNN_vlsi.options import DieName

_VARIANT = spec.PRODUCTION
# That revision's drivers: height = gain * drviout, and decay = charge / (drvifall + leak).
_GAIN, _CHARGE, _LEAK = np.array([1.25, 5.0]), 2.7, 0.01
_GAIN_SD, _CHARGE_SD, _LEAK_SD = 0.4, 0.4, 0.7
_WORKING = 2 / 3  # of the way from rest to threshold


def migrate(configuration: Configuration, names: list[DieName]) -> Configuration:
    """`names` are the dies of the chips, in turn."""
    registers, effects = configuration.registers, configuration.conditions.effects

    def pool(make: Callable[[DieName], Mapping[str, Array]]) -> laws.Pool:
        dies = {name: make(name) for name in names}
        return laws.Pool(lambda chip: dies[names[chip % len(names)]], count_chips(registers))

    old = pool(lambda name: _traits(name, "mismatch" in effects))
    new = pool(lambda name: make_die(_VARIANT, name, effects))
    changed = _neurons(registers, old, new, effects) | _synapses(registers, old, new, effects)
    return replace(configuration, registers={**registers, **changed}, revision=None)


def _traits(name: DieName, mismatch: bool) -> dict[str, Array]:
    measured = MeasuredDie.load(name) if isinstance(name, Path) else None
    draws = Draws(_VARIANT.name, f"chip {measured.number}" if measured else str(name))
    taus = (
        scatter.membrane_taus(draws, False)
        if mismatch
        else np.tile(laws.MEDIAN_TAU, (spec.NEURONS, 1))
    )
    leak = laws.leak_table(taus, laws.DIE_LEAK_CURRENTS, _VARIANT)
    gain = _GAIN * scatter.around(draws, "gain", (spec.DRIVERS, 2), _GAIN_SD * mismatch)
    gain *= scatter.block_gain(draws) ** mismatch
    charge = _CHARGE * scatter.around(draws, "charge", spec.DRIVERS, _CHARGE_SD * mismatch)
    ramp_leak = _LEAK * scatter.around(draws, "ramp leak", spec.DRIVERS, _LEAK_SD * mismatch)
    if measured and mismatch:
        tau, out, fall = (measured.measured[key] for key in ("tau_mem", "drviout", "drvifall"))
        medians = np.array([spec.MEDIAN_EXCITATORY_DRVIFALL, spec.MEDIAN_INHIBITORY_DRVIFALL])
        speed = (fall + FIRST_RAMP_LEAK) / (medians + FIRST_RAMP_LEAK)
        strength = speed * spec.NOMINAL_DRVIOUT / np.maximum(out, spec.LOWER_STOP)
        charge = np.where(out[:, 0] > 0, _CHARGE * np.sqrt(strength[:, 0]), charge)
        gain = np.where(out > 0, strength * _GAIN * _CHARGE / charge[:, None], gain)
        leak, ramp_leak = np.where(tau > 0, tau, leak), np.full(spec.DRIVERS, FIRST_RAMP_LEAK)
    return {"leak": leak, "gain": gain, "charge": charge, "ramp_leak": ramp_leak}


def _neurons(
    registers: Registers, old: laws.Pool, new: laws.Pool, effects: frozenset[str]
) -> dict[str, Array]:
    """The same voltages but for each neuron's offset, and the same leak at the working point."""
    unit = registers["neuron_chip"], registers["neuron_index"]
    volts = {name: spec.DAC.output(registers[name]) for name in ("iLeak", *spec.VOLTAGES)}
    tau = laws.membrane_tau(volts["iLeak"], laws.DIE_LEAK_CURRENTS, old("leak", *unit))
    distance = _WORKING * np.maximum(np.abs(volts["El"] - volts["Vt"]), 0.01)
    reach = new("leak_range", *unit) if _VARIANT.is_curved(effects) else np.array(laws.LINEAR)
    chords = distance[:, None] / laws.leak_slope(distance[:, None], new("leak", *unit), reach)
    current = laws.leak_current(tau, LEAK_CURRENTS, laws.falling(chords))
    shifted = zip(spec.VOLTAGES, SHIFTS, strict=True)
    return {
        "iLeak": spec.DAC.code(np.maximum(current, spec.DAC.step), effects),
        **{name: spec.DAC.code(volts[name] - shift, effects) for name, shift in shifted},
    }


def _synapses(
    registers: Registers, old: laws.Pool, new: laws.Pool, effects: frozenset[str]
) -> dict[str, Array]:
    """The same areas, and the nearest decays that the drivers have."""
    unit, sign = (
        (registers["driver_chip"], registers["driver_index"]),
        registers["driver_inhibitory"],
    )
    curved, row = _VARIANT.is_curved(effects), registers["synapse_driver"]
    out, fall = spec.DAC.output(registers["drviout"]), spec.DAC.output(registers["drvifall"])
    decay = old("charge", *unit) / np.maximum(fall + old("ramp_leak", *unit), 1e-9)
    area = old("gain", *unit, sign.astype(int)) * out * decay
    ramps = Ramps.of(new, *unit, sign, curved)
    fall = spec.DAC.output(spec.DAC.code(ramps.drvifall_for_decay(decay), effects))
    out = spec.DAC.output(spec.DAC.code(ramps.drviout_for_area(area, fall), effects))
    fall = ramps.drvifall_for_area(area, out).clip(-spec.DAC_RANGE, 1e3)
    codes = {"drviout": spec.DAC.code(out, effects), "drvifall": spec.DAC.code(fall, effects)}
    given = circuits.driver_circuits(_VARIANT, {**registers, **codes}, new, effects).area
    value = registers["weight"] * (area / np.maximum(given, 1e-30))[row]
    level = value / circuits.synapse_gain(registers, new)
    level = np.minimum(np.rint(level) if "quantization" in effects else level, spec.TOP_WEIGHT)
    # A plastic weight's level is also its place in the look-up tables.
    plastic = registers["stdp_rule"][row] >= 0
    return codes | {"weight": np.where(plastic, registers["weight"], level)}
