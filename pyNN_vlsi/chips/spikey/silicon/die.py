"""One fabricated Spikey: the true traits of its neurons, drivers and synapses."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.spikey import amplifier, laws, spec
from pyNN_vlsi.chips.spikey.design import design
from pyNN_vlsi.chips.spikey.silicon import filed, scatter
from pyNN_vlsi.chips.spikey.silicon.imported import MeasuredDie
from pyNN_vlsi.devices.mismatch import Draws
from pyNN_vlsi.errors import FileFormatError
from pyNN_vlsi.options import DieName

Die = Mapping[str, Array]

_KNOTS = laws.CALIBRATED_LEAK_CURRENTS
# A die's leak tables also have a point between any two that a calibration measures.
LEAK_CURRENTS = np.sort(np.concatenate([_KNOTS, np.sqrt(_KNOTS[1:] * _KNOTS[:-1])]))
_DRIFT_AT = 0.44  # uA, at which "rest_drift" holds; at 2.5 uA there is none


@dataclass(frozen=True)
class Rest:
    """What sets the resting level of some neurons, in V."""

    gain: Array
    offset: Array  # of the voltage cell and the amplifier together
    own: Array  # the amplifier's part, near threshold
    drift: Array

    def level(self, written: Array, current: Array, curved: bool) -> Array:
        shortfall = 1 - np.sqrt(np.clip(current / spec.DAC_RANGE, 0, 1))
        drift = self.drift * shortfall / (1 - np.sqrt(_DRIFT_AT / spec.DAC_RANGE))
        # The ceiling clips the part of an offset that it does not share.
        clipped = (1 - spec.CEILING_SHARE) * (self.own + drift)
        held = laws.held_rest(written + clipped, current, curved) - clipped
        return np.asarray(self.gain * held + self.offset + drift)


def make_die(
    variant: spec.Variant, name: DieName, effects: frozenset[str], spread: float = 1.0
) -> Die:
    """A synthetic die, or one whose measured traits come from the file `name`."""
    mismatch, faults = "mismatch" in effects, "faults" in effects
    if not isinstance(name, Path):
        return _synthetic(variant, name, mismatch, faults, spread)
    if variant.prototype:
        raise FileFormatError(f'{name} is a die of chip "spikey", not of {variant.name!r}.')
    measured = MeasuredDie.load(name)
    draws = Draws(variant.name, f"chip {measured.number}")
    die = _plain(variant)
    if mismatch:
        die |= _scattered(variant, draws, die, measured)
    return die | {"dead": measured.dead & faults}


@lru_cache(maxsize=8)
def _synthetic(
    variant: spec.Variant, name: int, mismatch: bool, faults: bool, spread: float
) -> Die:
    draws, die = Draws(variant.name, name, spread), _plain(variant)
    if mismatch and variant.prototype:
        die |= scatter.prototype(draws, die, LEAK_CURRENTS)
    elif mismatch:
        die |= _scattered(variant, draws, die, None)
    if faults and not variant.prototype:  # Bill et al. used every neuron and driver
        die["dead"] = draws.uniform("dead", spec.NEURONS) < spec.FAILED_NEURONS
        leaky = draws.uniform("leaky", spec.DRIVERS) < spec.FAILED_DRIVERS
        die["ramp_leak"] = np.where(leaky, spec.FAILED_RAMP_LEAK, die["ramp_leak"])
    return die


def _plain(variant: spec.Variant) -> dict[str, Array]:
    """The design, with the traits that no calibration knows of."""
    die, synapses = design(variant, _KNOTS), (spec.DRIVERS, spec.COLUMNS)
    lines = np.ones((spec.NEURONS, 2))
    return die | {
        "leak": laws.resample(die["leak"], _KNOTS, LEAK_CURRENTS),
        "leak_range": laws.resample(die["leak_range"], _KNOTS, LEAK_CURRENTS),
        "rest_offset": np.zeros(spec.NEURONS),
        "rest_drift": np.zeros(spec.NEURONS),
        "line_charge": spec.LINE_CHARGE * lines * [1, spec.INHIBITORY_FACTOR],
        "line_tail": spec.LINE_TAIL * lines,
        "rise": np.full(spec.DRIVERS, float(spec.RAMP_RISE)),
        "softness": np.full(spec.DRIVERS, float(spec.KNEE_SOFTNESS)),
        "synapse": np.broadcast_to(1.0, synapses),
        "sensor": np.broadcast_to(1.0, synapses),
        "dead": np.zeros(spec.NEURONS, bool),
    }


def _scattered(
    variant: spec.Variant, draws: Draws, plain: Die, measured: MeasuredDie | None
) -> dict[str, Array]:
    """A production chip. What a real one's files tell takes the place of what is drawn."""
    die = scatter.neurons(draws, plain) | scatter.drivers(draws, plain)
    offset, tilt = scatter.rest_offsets(draws)
    tau_mem = laws.leak_table(scatter.membrane_taus(draws, True), laws.DIE_LEAK_CURRENTS, variant)
    if measured:
        offset, tilt = filed.rest_offsets(measured, offset, tilt)
        tau_mem = filed.tau_mem(measured, tau_mem)
        die |= filed.refractory(measured, die) | filed.drivers(measured, draws, die)
    cells = die["voltage_gain"].copy(), die["voltage_offset"].copy()
    die["voltage_gain"][:, spec.REST] += tilt
    die["voltage_offset"][:, spec.REST] += offset - tilt * spec.REST_SD_AT
    die["rest_offset"] = offset + tilt * (amplifier.THRESHOLD - spec.REST_SD_AT)
    tau, reach = amplifier.behind(tau_mem, LEAK_CURRENTS, _headroom(die, *cells))
    rough = scatter.around(draws, "roughness", tau.shape, spec.LEAK_ROUGHNESS)
    return die | {"leak": laws.falling(tau * rough), "leak_range": reach}


def _headroom(die: Die, cell_gain: Array, cell_offset: Array) -> Array:
    """How far each neuron rested above threshold when its tau_mem was filed, at LEAK_CURRENTS."""
    gain, offset = (die[name][:, [spec.REST]] for name in ("voltage_gain", "voltage_offset"))
    rest = Rest(gain, offset, die["rest_offset"][:, None], die["rest_drift"][:, None])
    written = ((amplifier.REST - cell_offset) / cell_gain)[:, [spec.REST]]
    level = rest.level(written, LEAK_CURRENTS.clip(*spec.FILED_CURRENTS), True)
    own = cell_offset[:, spec.THRESHOLD].reshape(spec.BLOCKS, -1, 2)
    own = (own - own.mean(axis=1, keepdims=True)).reshape(-1, 1)
    headroom = level - amplifier.THRESHOLD - spec.THRESHOLD_SHIFT - own
    # A neuron that did not fire had its rest raised until it did.
    return np.where(headroom > 0, headroom, spec.NOMINAL_SLOPE / 2)
