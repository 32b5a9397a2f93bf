"""The first revision's dies, which had a linear leak, linear drivers and next to no offsets."""

from pathlib import Path

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.chips.spikey.design import SHIFTS
from pyNN_vlsi.chips.spikey.registers import Registers
from pyNN_vlsi.chips.spikey.silicon import scatter
from pyNN_vlsi.chips.spikey.silicon.die import LEAK_CURRENTS
from pyNN_vlsi.chips.spikey.silicon.imported import FIRST_RAMP_LEAK, MeasuredDie
from pyNN_vlsi.devices.mismatch import Draws
from pyNN_vlsi.options import DieName

_VARIANT = spec.PRODUCTION
# That revision's drivers: height = gain * drviout, and decay = charge / (drvifall + leak).
_GAIN, _CHARGE, _LEAK = np.array([1.25, 5.0]), 2.7, 0.01
_GAIN_SD, _CHARGE_SD, _LEAK_SD = 0.4, 0.4, 0.7
_WORKING = 2 / 3  # of the way from rest to threshold


def traits(name: DieName, mismatch: bool) -> dict[str, Array]:
    """The leaks and the drivers as they were."""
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


def neurons(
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


def drivers(registers: Registers, old: laws.Pool) -> tuple[Array, Array]:
    """Each driver's area for one unit of weight, and its decay."""
    unit, sign = (
        (registers["driver_chip"], registers["driver_index"]),
        registers["driver_inhibitory"],
    )
    out, fall = spec.DAC.output(registers["drviout"]), spec.DAC.output(registers["drvifall"])
    decay = old("charge", *unit) / np.maximum(fall + old("ramp_leak", *unit), 1e-9)
    return old("gain", *unit, sign.astype(int)) * out * decay, decay
