"""The registers of a Spikey system: four tables that list only the units in use.

A driver stands in its table once. Without the effects "sharing" or "delays" it may stand there
several times, with other settings for other synapses.
"""

from collections.abc import Mapping

import numpy as np

from pyNN_vlsi.arrays import Array, lookup, pieces
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.engine.sorting import label_rows

Registers = Mapping[str, Array]

NEURON_CODES = ("iLeak", "icb", *spec.VOLTAGES)
NEURON_TABLE = ("neuron_address", "neuron_chip", "neuron_index", "neuron_recorded", *NEURON_CODES)
STP_CODES = ("Vstdf", "Vfac", "Vdtc")
DRIVER_CODES = ("drviout", "drvifall", *STP_CODES)
# `driver_source` is an address. `stp_step` is the share C itself. `stdp_rule` is a row of the rule
# table, or -1. `delay`, in ms, counts only without the effect "delays".
DRIVER_TABLE = (
    "driver_source", "driver_chip", "driver_index", "driver_inhibitory", "stp_mode", "stp_step",
    "stdp_rule", "delay", *DRIVER_CODES,
)  # fmt: skip
# The first two are rows of the tables above.
SYNAPSE_TABLE = ("synapse_driver", "synapse_neuron", "weight")
# The threshold is in close pairs, the time constant in ms; a look-up table has 16 entries.
RULE_TABLE = ("stdp_threshold", "stdp_tau", "stdp_causal", "stdp_acausal")
# An optional column of that table: the ms that the controller spends on a row, if more than usual.
ROW_TIME = "stdp_row_time"


def code_type(effects: frozenset[str]) -> type:
    """For the long columns of codes and weights. Whole numbers up to 2,048 need only 16 bits."""
    return np.float16 if {"quantization", "ranges"} <= effects else np.float64


def count_chips(registers: Registers) -> int:
    """How many chips the registers fill."""
    return int(registers["neuron_chip"].max(initial=0)) + 1


def source_neurons(registers: Registers) -> Array:
    """For each driver, its source's row in the neuron table; -1 for an external source."""
    return lookup(registers["neuron_address"], registers["driver_source"]).astype(np.int32)


def is_local(registers: Registers) -> Array:
    """For each driver, whether its events stay on the chip."""
    source, index = source_neurons(registers), registers["driver_index"]
    local = (source >= 0) & (registers["neuron_chip"][source] == registers["driver_chip"])
    sender, row = registers["neuron_index"][source[local]], index[local]
    local[local] = row == laws.local_driver(sender, row // spec.ROWS)
    return np.asarray(local)


def latencies(registers: Registers) -> Array:
    """For each driver, the ms from a spike to its ramp. A virtual link adds nothing."""
    return np.where(source_neurons(registers) < 0, spec.INPUT_LATENCY, spec.CHIP_LATENCY)


def schedule(chip: Array, index: Array) -> tuple[Array, Array]:
    """For plastic drivers: each one's turn in its block's round, and the rows in that round."""
    first, block = label_rows(chip, index // spec.ROWS)
    lowest = spec.DRIVERS - max_by(block, spec.DRIVERS - index, len(first))
    turn = index - lowest[block]
    return turn.astype(int), 1 + max_by(block, turn, len(first)).astype(int)[block]


def mean_by(label: Array, values: Array, weights: Array | None = None) -> Array:
    """The mean of `values` for each label; the plain one where all weights are zero."""
    total, count = (np.zeros(label.max(initial=-1) + 1) for _ in range(2))
    for part in pieces(len(label)):
        share = 1.0 if weights is None else weights[part] + 1e-30
        np.add.at(total, label[part], values[part] * share)
        np.add.at(count, label[part], share)
    return np.divide(total, count, out=total, where=count > 0)


def sum_by(label: Array, values: Array) -> Array:
    """The sum of `values` for each label, without the copy that `bincount` makes of them."""
    total = np.zeros(label.max(initial=-1) + 1)
    np.add.at(total, label, values)
    return total


def max_by(label: Array, values: Array, size: int) -> Array:
    """The largest of the non-negative `values` for each of `size` labels."""
    largest = np.zeros(size)
    np.maximum.at(largest, label, values)
    return largest


def starts(label: Array, size: int) -> Array:
    """Where each of `size` labels begins once sorted, and where the last one ends."""
    bounds = np.zeros(max(label.max(initial=-1) + 1, size) + 1, np.int64)
    np.add.at(bounds[1:], label, 1)
    return np.cumsum(bounds, out=bounds)
