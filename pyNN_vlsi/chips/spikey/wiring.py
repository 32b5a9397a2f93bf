"""The drivers and synapses in the layout of the engine."""

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.configuration import Conditions
from pyNN_vlsi.chips.spikey import spec
from pyNN_vlsi.chips.spikey.circuits import DriverCircuits
from pyNN_vlsi.chips.spikey.registers import (
    Registers,
    count_chips,
    inverse,
    label_rows,
    stable_order,
    starts,
)
from pyNN_vlsi.chips.spikey.tiles import Tiles
from pyNN_vlsi.engine import driven, exponentials


def delay_steps(circuits: DriverCircuits, timestep: float) -> Array:
    """Each driver's delay on the time grid."""
    return np.maximum(np.floor(circuits.delay / timestep + 0.5), 1).astype(np.int64)


def wire(
    variant: spec.Variant,
    registers: Registers,
    circuits: DriverCircuits,
    source: Array,
    sources: int,
    tiles: Tiles,
    conditions: Conditions,
) -> tuple[driven.Wiring, Array]:
    """The wiring, with its weights still zero, and where each synapse of the table went.

    `source` is the engine's number for each driver's source. Adds planes to `tiles`.
    """
    steps = delay_steps(circuits, conditions.timestep)
    first, line = label_rows(steps)
    delays = steps[first]
    bundle = source * len(delays) + line
    order = stable_order(bundle)
    row = inverse(order)[registers["synapse_driver"]]
    by_row = stable_order(row)
    rows = _rows(registers, circuits, tiles, conditions.timestep)
    if variant.prototype and "faults" in conditions.effects:
        rows["load"] = _load(registers)
    rows = rows.take(order)
    bounds = starts(row, len(rows))
    rows["first"], rows["last"] = bounds[:-1], bounds[1:]
    supplies = np.zeros(count_chips(registers), driven.SUPPLY)
    supplies["floor"] = spec.PROTOTYPE_LEAST_EFFICACY
    supplies["rate"] = conditions.timestep / spec.PROTOTYPE_LOAD_TAU
    target = tiles.place(registers["synapse_neuron"][by_row]).astype(np.uint32)
    weight = np.zeros(len(row), np.float32)
    row_start = starts(bundle, sources * len(delays))
    return driven.Wiring(delays, row_start, rows, target, weight, supplies), inverse(by_row)


def _rows(registers: Registers, circuits: DriverCircuits, tiles: Tiles, timestep: float) -> Array:
    first, terms = exponentials.decompose(circuits.decay)
    inhibitory = registers["driver_inhibitory"]
    tiles.widen(first, inhibitory)
    rows = np.zeros(len(first), driven.ROW)
    rows["plane"] = tiles.field(first, inhibitory)
    scale = tiles.scale(first[:, None] + np.arange(exponentials.TERMS))
    rows["terms"] = terms * scale * circuits.height[:, None]
    # Bill et al. 2010, eq. 1
    facilitating = registers["stp_mode"] == spec.FACILITATION
    rows["base"] = 1 - facilitating * circuits.strength * circuits.bias
    rows["slope"] = np.where(facilitating, circuits.strength, -circuits.strength)
    rows["step"], rows["rate"] = circuits.step, timestep / circuits.recovery
    rows["supply"] = registers["driver_chip"]
    return rows


def _load(registers: Registers) -> Array:
    """What one event adds to the prototype's load, which is 1 at spec.PROTOTYPE_HALF_LOAD."""
    _, driver = label_rows(registers["driver_chip"], registers["driver_index"])
    event = 1000 / (spec.PROTOTYPE_HALF_LOAD * spec.PROTOTYPE_LOAD_TAU)
    return np.where(registers["driver_inhibitory"], 0, event / np.bincount(driver)[driver])
