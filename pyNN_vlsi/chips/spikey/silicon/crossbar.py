"""The drivers and synapses in the layout of the engine."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pyNN_vlsi.arrays import Array, inverse, pieces
from pyNN_vlsi.chips.configuration import Conditions
from pyNN_vlsi.chips.spikey import capacitor, spec
from pyNN_vlsi.chips.spikey.registers import DRIVER_TABLE, Registers, count_chips, latencies, starts
from pyNN_vlsi.chips.spikey.silicon.circuits import DriverCircuits
from pyNN_vlsi.chips.spikey.silicon.kernels import exponentials, loop
from pyNN_vlsi.chips.spikey.silicon.tiles import Tiles
from pyNN_vlsi.engine.sorting import label_rows, stable_order
from pyNN_vlsi.limits import return_freed_memory

_FORGETFUL = 1e9  # the rate of a row whose events add up, as if each had a ramp of its own


def delay_steps(registers: Registers, effects: frozenset[str], timestep: float) -> Array:
    """Each driver's delay on the time grid."""
    delay = latencies(registers) if "delays" in effects else registers["delay"]
    steps = np.empty(len(delay), np.int32)
    for part in pieces(len(delay)):
        steps[part] = np.floor(delay[part] / timestep + 0.5).clip(1, 2**31 - 1)
    return steps


class Bundles(NamedTuple):
    """The drivers, by source and delay."""

    delays: Array  # the distinct ones
    start: Array  # where those of each source and delay begin
    order: Array


def bundles(registers: Registers, source: Array, sources: int, conditions: Conditions) -> Bundles:
    """`source` is the engine's number for each driver's source."""
    steps = delay_steps(registers, conditions.effects, conditions.timestep)
    delays = np.unique(steps).astype(np.int64)
    bundle = np.searchsorted(delays, steps)
    bundle += source * np.int64(len(delays))
    order = stable_order(bundle).astype(np.int32)
    return Bundles(delays, starts(bundle, sources * len(delays)), order)


def wire(
    variant: spec.Variant, registers: Registers, bundled: Bundles, conditions: Conditions
) -> tuple[loop.Wiring, Array]:
    """The wiring, not yet tuned, and where each synapse of the table went."""
    delays, row_start, order = bundled
    slot, bounds = _slots(inverse(order)[registers["synapse_driver"]], len(order))
    return_freed_memory(len(bounds) * loop.ROW.itemsize)
    rows = np.zeros(len(bounds), loop.ROW)
    rows["first"], rows["last"] = bounds, loop.LONG_AGO
    loaded = variant.prototype and "faults" in conditions.effects
    is_dynamic = loaded or (registers["stp_mode"] != spec.STATIC).any()
    dynamics = np.zeros(len(order) if is_dynamic else 0, loop.DYNAMICS)
    if loaded:
        dynamics["supply"], dynamics["load"] = (
            registers["driver_chip"][order],
            _load(registers)[order],
        )
    supplies = np.zeros(count_chips(registers), loop.SUPPLY)
    supplies["floor"] = spec.PROTOTYPE_LEAST_EFFICACY
    supplies["rate"] = conditions.timestep / spec.PROTOTYPE_LOAD_TAU
    target, weight = np.zeros(len(slot), np.uint32), np.zeros(len(slot), np.float32)
    wiring = loop.Wiring(delays, row_start, rows, dynamics, target, weight, supplies, np.zeros(2))
    return wiring, slot


def _slots(row: Array, count: int) -> tuple[Array, Array]:
    """Where the synapses go that are in these rows, and where each row begins."""
    return inverse(stable_order(row).astype(np.int32)), starts(row, count).astype(np.int32)


def tune(
    wiring: loop.Wiring,
    order: Array,
    registers: Registers,
    circuits_of: Callable[[Registers], DriverCircuits],
    tiles: Tiles,
    timestep: float,
) -> None:
    """Give the rows, which are the drivers in this order, their analog settings.

    Adds to `tiles` the planes that their decays need.
    """
    rows = wiring.rows[:-1]
    for part in pieces(len(order)):
        drivers = {name: registers[name][order[part]] for name in DRIVER_TABLE}
        circuits = circuits_of(drivers)
        _tune(rows[part], drivers, circuits, tiles, timestep)
        if len(wiring.dynamics):
            _tune_dynamics(wiring.dynamics[part], circuits.plasticity, tiles.lines, timestep)
    for part in pieces(len(order)):
        inhibitory = registers["driver_inhibitory"][order[part]]
        rows["plane"][part] = tiles.field(rows["plane"][part], inhibitory)


def _tune(
    rows: Array, drivers: Registers, circuits: DriverCircuits, tiles: Tiles, timestep: float
) -> None:
    """Leaves places of the grid in "plane", since later drivers may still move the fields."""
    decompose = exponentials.decompose_coarsely if tiles.lines else exponentials.decompose
    first, terms = decompose(circuits.decay)
    tiles.widen(first, len(terms), drivers["driver_inhibitory"])
    rows["plane"], height = first, circuits.area / circuits.decay
    rows["ramp"] = 1 - circuits.floor / circuits.area if tiles.lines else 1
    rows["rate"] = timestep / circuits.decay if tiles.lines else _FORGETFUL
    for k, term in enumerate(terms):
        rows["terms"][:, k] = term * tiles.scale(first + k) * height


def _tune_dynamics(rows: Array, circuits: Array, straight: bool, timestep: float) -> None:
    rows["base"], rows["slope"] = capacitor.line(circuits)
    rows["step"], pace = circuits[:, capacitor.STEP], timestep / circuits[:, capacitor.TAU]
    rows["rate"], rows["drain"] = (0, spec.STP_DRAIN * pace) if straight else (pace, 0)


def _load(registers: Registers) -> Array:
    """What one event adds to the prototype's load, which is 1 at spec.PROTOTYPE_HALF_LOAD."""
    _, driver = label_rows(registers["driver_chip"], registers["driver_index"])
    event = 1000 / (spec.PROTOTYPE_HALF_LOAD * spec.PROTOTYPE_LOAD_TAU)
    return np.where(registers["driver_inhibitory"], 0, event / np.bincount(driver)[driver])
