"""The fabrication scatter of a die's neurons, drivers and synapses."""

import math
from collections.abc import Mapping

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.devices.mismatch import Draws, Shape

Traits = Mapping[str, Array]

_SYNAPSES = (spec.DRIVERS, spec.COLUMNS)
_STP_CV = np.array([spec.STP_CV, spec.STP_CV, spec.STP_CV, spec.STP_TAU_CV])


def around(draws: Draws, name: str, shape: Shape, log_sd: float) -> Array:
    """Log-normal factors with a median of 1."""
    return np.asarray(np.exp(log_sd * draws.normal(name, shape)))


def _bounded(draws: Draws, name: str, shape: Shape) -> Array:
    """Normal within two standard deviations, and uniform for the rest (Bill et al. 2010)."""
    z = draws.normal(name, shape)
    again = draws.spread * (4 * draws.uniform(f"{name} again", shape) - 2)
    return np.where(np.abs(z) > 2 * draws.spread, again, z)


def _voltage_cells(draws: Draws) -> tuple[Array, Array]:
    """The errors in gain and in offset of the cells that serve each neuron."""
    group, cells = laws.voltage_group(np.arange(spec.NEURONS)), (spec.GROUPS, len(spec.VOLTAGES))
    gain = spec.VOLTAGE_GAIN_SD * draws.normal("voltage gain", cells)
    return gain[group], spec.VOLTAGE_OFFSET_SD * draws.normal("voltage offset", cells)[group]


def _refractory(draws: Draws, design: Traits) -> dict[str, Array]:
    scale = around(draws, "refractory scale", spec.NEURONS, spec.REFRACTORY_SCALE_SD)
    rate = around(draws, "refractory rate", spec.NEURONS, spec.REFRACTORY_RATE_SD)
    return {
        "refractory_scale": design["refractory_scale"] * scale,
        "refractory_rate": design["refractory_rate"] * rate,
    }


def _plasticity(draws: Draws, variant: spec.Variant) -> dict[str, Array]:
    z = _bounded(draws, "stp", (spec.DRIVERS, 4))
    factors = 1 + _STP_CV * z
    if not variant.prototype:
        factors[:, 0] = np.exp(spec.STP_GAIN_SD * z[:, 0])
    return {"stp": factors, "sensor": draws.factor("sensor", _SYNAPSES, spec.STDP_THRESHOLD_CV)}


def block_gain(draws: Draws) -> Array:
    block = around(draws, "block gain", (spec.BLOCKS, 2), spec.BLOCK_GAIN_SD)
    return np.repeat(block, spec.ROWS, axis=0)


def neurons(draws: Draws, design: Traits) -> dict[str, Array]:
    """All but the leak amplifiers' conductance, range and offset."""
    gain, offset = _voltage_cells(draws)
    own = [0, spec.RESET_SD, spec.THRESHOLD_SD, 0, 0] * draws.normal("neuron offset", offset.shape)
    lines = {
        name: design[name] * around(draws, name, (spec.NEURONS, 2), spec.LINE_SD)
        for name in ("input_gain", "line_charge", "line_tail")
    }
    return {
        "voltage_gain": design["voltage_gain"] + gain,
        "voltage_offset": design["voltage_offset"] + offset + own,
        "rest_drift": spec.REST_DRIFT_SD * draws.normal("rest drift", spec.NEURONS),
        **_refractory(draws, design),
        **lines,
    }


def rest_offsets(draws: Draws) -> tuple[Array, Array]:
    """Each leak amplifier's offset in V at spec.REST_SD_AT, and its slope in the rest."""
    offset = spec.REST_SD * draws.normal("rest", spec.NEURONS)
    tilt = spec.REST_GAIN_SD * draws.normal("rest gain", spec.NEURONS)
    return offset, tilt - spec.REST_FADING * offset


def membrane_taus(draws: Draws, biased: bool) -> Array:
    """Each neuron's filed tau_mem at 0.2, 0.5 and 1.2 uA.

    One mismatch term rules low currents and a second high ones; a small third bends the curve.
    If `biased`, a part of the second is the error that the neuron's offset causes in the fit.
    """
    low_middle, low_high = spec.TAU_CORRELATION_200_500, spec.TAU_CORRELATION_200_1200
    second = math.sqrt(1 - low_high**2)
    middle = (spec.TAU_CORRELATION_500_1200 - low_middle * low_high) / second
    bend = math.sqrt(1 - low_middle**2 - middle**2)
    terms = np.array([[1, low_middle, low_high], [0, middle, second], [0, bend, 0]])
    z = draws.normal("tau", (spec.NEURONS, 3))
    if biased:
        part = spec.FILED_TAU_BIAS * spec.REST_SD / (second * spec.LOG_TAU_SD_AT_1200_NA)
        z[:, 1] = math.sqrt(1 - part**2) * z[:, 1] + part * draws.normal("rest", spec.NEURONS)
    within = [spec.LOG_TAU_SD_AT_200_NA, spec.LOG_TAU_SD_AT_500_NA, spec.LOG_TAU_SD_AT_1200_NA]
    between = [spec.CHIP_TAU_CV_AT_200_NA, spec.CHIP_TAU_CV_AT_500_NA, spec.CHIP_TAU_CV_AT_1200_NA]
    ratio = (
        spec.BLOCK_TAU_RATIO + spec.BLOCK_TAU_RATIO_SD * draws.normal("block tau") / draws.spread
    )
    at_high = math.log(spec.BLOCK_TAU_RATIO_AT_1200_NA) / math.log(spec.BLOCK_TAU_RATIO)
    side = np.repeat([0.5, -0.5], spec.COLUMNS)[:, None]
    log_factor = (
        z @ terms * within
        + draws.normal("chip tau") * np.array(between)
        + side * draws.spread * np.log(ratio) * np.array([1, 1, at_high])
    )
    return np.asarray(laws.MEDIAN_TAU * np.exp(log_factor))


def drivers(draws: Draws, design: Traits) -> dict[str, Array]:
    """One ramp serves both signs, so a driver that excites weakly also inhibits weakly."""
    spreads = {"charge": spec.CHARGE_SD, "ramp_leak": spec.RAMP_LEAK_SD}
    spreads |= {"rise": spec.SHAPE_SD, "softness": spec.SHAPE_SD}
    gain = around(draws, "gain", (spec.DRIVERS, 1), spec.GAIN_SD) * block_gain(draws)
    gain[:, 1] *= around(draws, "inhibitory gain", spec.DRIVERS, spec.SIGN_SD)
    return {
        **{
            name: design[name] * around(draws, name, spec.DRIVERS, s) for name, s in spreads.items()
        },
        "gain": design["gain"] * gain,
        "floor": design["floor"] * around(draws, "floor", (spec.DRIVERS, 1), spec.SHAPE_SD),
        "knee": design["knee"] + spec.KNEE_SD * draws.normal("knee", spec.DRIVERS),
        "synapse": draws.factor("synapse", _SYNAPSES, spec.SYNAPSE_CV),
        **_plasticity(draws, spec.PRODUCTION),
    }


def prototype(draws: Draws, design: Traits, leak_currents: Array) -> dict[str, Array]:
    """The scatter of table 1 in Bill et al. 2010, and the step between the chip's halves."""
    gain, offset = _voltage_cells(draws)
    own = [spec.PROTOTYPE_REST_SD, spec.PROTOTYPE_RESET_SD, spec.PROTOTYPE_THRESHOLD_SD, 0.0, 0.0]
    offset += own * _bounded(draws, "neuron offset", offset.shape)
    # The published spread and the step between the halves already include the voltage cells.
    halves = offset[:, spec.THRESHOLD].reshape(spec.BLOCKS, -1)
    step = (
        draws.spread
        * spec.PROTOTYPE_HALVES
        * np.sign(draws.normal("halves"))
        * np.array([[-0.5], [0.5]])
    )
    offset[:, spec.THRESHOLD] = (halves - halves.mean(axis=1, keepdims=True) + step).ravel()
    gain[:, spec.THRESHOLD] = 0
    strength = around(draws, "gain", (spec.DRIVERS, 2), spec.PROTOTYPE_GAIN_SD)
    charge = 1 + spec.PROTOTYPE_DECAY_SD * _bounded(draws, "charge", spec.DRIVERS)
    leak = around(draws, "ramp leak", spec.DRIVERS, spec.PROTOTYPE_RAMP_LEAK_SD)
    return {
        "voltage_gain": design["voltage_gain"] + gain,
        "voltage_offset": design["voltage_offset"] + offset,
        "leak": laws.leak_table(membrane_taus(draws, False), leak_currents, spec.PROTOTYPE),
        "gain": design["gain"] * strength * block_gain(draws),
        "knee": -spec.DRVIOUT_OFFSET_SD * draws.normal("drviout", spec.DRIVERS),
        "charge": design["charge"] * charge,
        "ramp_leak": design["ramp_leak"] * leak,
        "synapse": draws.factor("synapse", _SYNAPSES, spec.PROTOTYPE_SYNAPSE_CV),
        **_refractory(draws, design),
        **_plasticity(draws, spec.PROTOTYPE),
    }
