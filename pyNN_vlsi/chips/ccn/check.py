"""Whether a Configuration is whole and legal."""

from collections.abc import Mapping

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ccn import spec
from pyNN_vlsi.chips.ccn.registers import CELLS, FRACTIONAL, MOST_CHIPS, ROUTES, TRAINS
from pyNN_vlsi.chips.configuration import Configuration
from pyNN_vlsi.errors import FileFormatError

_BANKS = ("bank_chip", *spec.RESTING)
MOST_ADDRESSES = 2**26
LONGEST_DELAY = 2**30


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
        if values.size and values.dtype.kind not in ("iuf" if name in FRACTIONAL else "iu"):
            kind = "numbers" if name in FRACTIONAL else "whole numbers"
            raise FileFormatError(f"The register {name!r} must hold {kind}, not {values.dtype}.")
