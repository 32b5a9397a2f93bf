"""What a Configuration of these chips holds, and its check.

- A *bank* is one set of biases. Each bias is a register in V with an entry for each bank, and
  `bank_chip` names its chip. A physical chip has one bank.
- `cell_address`, `cell_bank` and `cell_neuron` list the neurons in use.
- The mapper sends each event from `route_source` (an address) to the synapse `route_circuit` of
  `route_cell` (an index into the cells), `route_count` times on average, after `route_delay` steps.
- The host sends regular trains of `train_rate` Hz to the second inhibitory event synapse of the
  cells `train_cell`.
"""

from collections.abc import Mapping

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ccn import spec
from pyNN_vlsi.chips.configuration import Configuration
from pyNN_vlsi.errors import FileFormatError

CELLS = ("cell_address", "cell_bank", "cell_neuron")
ROUTES = ("route_source", "route_cell", "route_circuit", "route_count", "route_delay")
TRAINS = ("train_cell", "train_rate")
_BANKS = ("bank_chip", *spec.RESTING)
_FRACTIONAL = {"route_count", "train_rate", *spec.RESTING}
MOST_ADDRESSES = 2**26
MOST_CHIPS = 2**20
LONGEST_DELAY = 2**30


def whole_chip(variant: spec.Variant, biases: Mapping[str, float]) -> dict[str, Array]:
    """One chip with these biases and no routes, whose neurons have the addresses from 0."""
    registers = {
        name: np.empty(0, float if name in _FRACTIONAL else np.int32) for name in ROUTES + TRAINS
    }
    registers |= {name: np.array([value]) for name, value in (spec.RESTING | dict(biases)).items()}
    neurons = np.arange(variant.neurons, dtype=np.int32)
    return registers | {
        "bank_chip": np.zeros(1, np.int32),
        "cell_address": neurons,
        "cell_bank": np.zeros_like(neurons),
        "cell_neuron": neurons,
    }


def check(variant: spec.Variant, configuration: Configuration) -> None:
    """Raise FileFormatError unless the registers are whole and legal under their effects."""
    for table in (_BANKS, CELLS, ROUTES, TRAINS):
        _check_table(configuration.registers, table)
    effects = configuration.conditions.effects
    cells, banks = len(configuration["cell_address"]), len(configuration["bank_chip"])
    supply = (0, spec.VDD) if "ranges" in effects else (-spec.VDD, 2 * spec.VDD)
    bounds = dict.fromkeys(spec.RESTING, supply) | {
        "bank_chip": (0, (len(configuration.dies) or MOST_CHIPS) - 1),
        "cell_address": (0, MOST_ADDRESSES),
        "cell_bank": (0, banks - 1),
        "cell_neuron": (0, variant.neurons - 1),
        "route_source": (0, MOST_ADDRESSES),
        "route_cell": (0, cells - 1),
        "route_circuit": (spec.EVENT_0, max(variant.circuits)),
        "route_count": (0, spec.MOST_REPEATS),
        "route_delay": (0, 0 if "delays" in effects else LONGEST_DELAY),
        "train_cell": (0, cells - 1 if spec.EVENT_INH_1 in variant.circuits else -1),
        "train_rate": (0, spec.EVENT_RATE),
    }
    for name, (low, high) in bounds.items():
        values = configuration[name]
        outside = ~((values >= low) & (values <= high))
        if outside.any():
            raise FileFormatError(
                f"The register {name!r} holds {values[outside][0]:g}, but on chip "
                f"{variant.name!r} it must lie between {low:g} and {high:g}."
            )
    chip = configuration["bank_chip"][configuration["cell_bank"]].astype(np.int64)
    site = chip * variant.neurons + configuration["cell_neuron"]
    for name, values in (("cell_address", configuration["cell_address"]), ("cell_neuron", site)):
        if len(np.unique(values)) < cells:
            raise FileFormatError(f"The register {name!r} gives two cells the same place.")


def _check_table(registers: Mapping[str, Array], names: tuple[str, ...]) -> None:
    for name in names:
        if name not in registers:
            raise FileFormatError(f"The register {name!r} is missing.")
        values = registers[name]
        if values.ndim != 1 or values.shape != registers[names[0]].shape:
            raise FileFormatError(
                f"The register {name!r} has the shape {values.shape}, but it must be a list as "
                f"long as {names[0]!r}."
            )
        if values.size and values.dtype.kind not in ("iuf" if name in _FRACTIONAL else "iu"):
            kind = "numbers" if name in _FRACTIONAL else "whole numbers"
            raise FileFormatError(f"The register {name!r} must hold {kind}, not {values.dtype}.")
