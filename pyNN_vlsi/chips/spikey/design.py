"""The traits of a chip without scatter."""

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.spikey import amplifier, laws, spec

# What every neuron adds to its voltage cells, in the order of spec.VOLTAGES.
SHIFTS = np.array([0, spec.RESET_SHIFT, spec.THRESHOLD_SHIFT, 0, 0])


def design(variant: spec.Variant, leak_currents: Array) -> dict[str, Array]:
    """What both dies and calibrations hold. The first axis is the neuron or the driver."""
    voltages = np.ones((spec.NEURONS, len(spec.VOLTAGES)))
    tau = laws.leak_table(laws.MEDIAN_TAU[None], leak_currents, variant)
    if variant.prototype:
        reach, shifts = np.full_like(tau, laws.LINEAR), 0 * SHIFTS
        gain = spec.PROTOTYPE_GAIN * np.array([1, spec.PROTOTYPE_INHIBITORY_FACTOR])
        knee, floor = 0.0, np.zeros(2)
        charge, leak = spec.PROTOTYPE_DECAY * spec.DAC_RANGE, spec.PROTOTYPE_RAMP_LEAK
    else:
        filed = laws.leak_table(laws.MEDIAN_TAU[None], laws.DIE_LEAK_CURRENTS, variant)
        (tau, reach), shifts = amplifier.behind(filed, leak_currents), SHIFTS
        gain = spec.EXCITATORY_GAIN * np.array([1, spec.INHIBITORY_GAIN_FACTOR])
        floor = spec.FLOOR * np.array([1, spec.INHIBITORY_FLOOR_FACTOR])
        knee, charge, leak = spec.KNEE, spec.RAMP_CHARGE, spec.RAMP_LEAK
    return {
        "voltage_gain": spec.VOLTAGE_GAIN * voltages,
        "voltage_offset": (spec.VOLTAGE_OFFSET + shifts) * voltages,
        "leak": np.repeat(tau, spec.NEURONS, axis=0),
        "leak_range": np.repeat(reach, spec.NEURONS, axis=0),
        "refractory_scale": np.full(spec.NEURONS, float(spec.REFRACTORY_SCALE)),
        "refractory_rate": np.full(spec.NEURONS, float(spec.REFRACTORY_RATE)),
        "input_gain": np.ones((spec.NEURONS, 2)),
        "gain": np.tile(gain, (spec.DRIVERS, 1)),
        "floor": np.tile(floor, (spec.DRIVERS, 1)),
        "knee": np.full(spec.DRIVERS, float(knee)),
        "charge": np.full(spec.DRIVERS, float(charge)),
        "ramp_leak": np.full(spec.DRIVERS, float(leak)),
        "stp": np.ones((spec.DRIVERS, 4)),  # the factors of capacitor.py
    }
