"""Whether a Configuration is one that IFAT boards can hold."""

from collections.abc import Mapping

import numpy as np

from pyNN_vlsi.arrays import Array, ranges
from pyNN_vlsi.chips.configuration import Configuration
from pyNN_vlsi.chips.ifat import registers, spec
from pyNN_vlsi.errors import FileFormatError

Bounds = dict[str, tuple[float, float]]

_CODES = ("e", "leak_e", "preset_e")
_LARGEST = 1e9
_HUGE = 1e38  # fits a float32
_ADDRESSES = 2**27
_LONGEST = 1e6  # ms


def check(configuration: Configuration) -> None:
    """Raise FileFormatError unless the registers are whole, and legal under their effects."""
    values, effects = configuration.registers, configuration.conditions.effects
    _check_lengths(values)
    bounds = _bounds(values, effects)
    for name, kind in registers.TYPES.items():
        low, high = bounds.get(name, (0, _LARGEST))
        array = values[name]
        outside = ~((array >= low) & (array <= high))
        _require(
            not outside.any(), name, f"holds {array[outside][:1]}, outside {low:g} to {high:g}"
        )
        if np.issubdtype(kind, np.integer):
            _require(array.dtype.kind in "iu" or not array.size, name, "must hold whole numbers")
        elif name in _CODES and "quantization" in effects:
            _require(bool((array % 1 == 0).all()), name, "must hold whole DAC codes")
    for name in ("neuron", "address", "stp_route", "stdp_route"):
        _require(len(np.unique(values[name])) == len(values[name]), name, "holds a number twice")
    _check_routes(values)


def _require(condition: bool, name: str, problem: str) -> None:
    if not condition:
        raise FileFormatError(
            f"The register {name!r} of this IFAT configuration {problem}. Correct it, or take a "
            "new configuration from get_configuration()."
        )


def _check_lengths(values: Mapping[str, Array]) -> None:
    for name in values:
        _require(name in registers.TYPES, name, "is not one of the board's")
    for group in registers.GROUPS:
        first = next(iter(group))
        for name in group:
            _require(name in values, name, "is missing")
            _require(values[name].ndim == 1, name, "must be a list of numbers")
            _require(len(values[name]) == len(values[first]), name, f"is not as long as {first!r}")
    _require(len(values["V_reset"]) > 0, "V_reset", "needs a value for each chip")
    _require(len(values["trim"]) in (0, len(values["q"])), "trim", "is not as long as 'q'")


def _bounds(values: Mapping[str, Array], effects: frozenset[str]) -> Bounds:
    neurons, routes = len(values["V_reset"]) * spec.NEURONS, len(values["route_source"])
    limited = "ranges" in effects
    events = spec.MOST_RELEASES if limited else np.iinfo(np.uint16).max
    bounds: Bounds = {
        "V_thresh": (0, spec.HIGHEST_THRESHOLD - spec.COMPARATOR_OFFSET),
        "V_reset": (0, spec.SUPPLY) if limited else (-_LARGEST, _LARGEST),
        "q": (0, spec.TOP_WEIGHT),
        "route_reach": (0, len(registers.REACHES) - 1),
        "route_repeats": (1, spec.MOST_REPEATS),
        "leak_rate": (0, _HUGE),
        "trim": (1, 1) if "quantization" in effects else (0, _HUGE),
        "stdp_ceiling": (1 / _HUGE, 1),
    }
    bounds |= dict.fromkeys(("neuron", "target"), (0, neurons - 1))
    bounds |= dict.fromkeys(("address", "route_source"), (0, _ADDRESSES))
    bounds |= dict.fromkeys(("stp_route", "stdp_route"), (0, routes - 1))
    bounds |= dict.fromkeys(("n", "burst"), (0, events))
    bounds |= dict.fromkeys(("route_delay", "route_tau"), (0, _LONGEST))
    bounds |= dict.fromkeys(_CODES, (0, spec.DAC.top) if limited else (-_LARGEST, _LARGEST))
    bounds |= dict.fromkeys(("stdp_A_plus", "stdp_A_minus"), (-_LARGEST, _LARGEST))
    return bounds | dict.fromkeys(
        ("p", "route_shape", "stp_U", "stdp_floor", "stdp_dendritic"), (0, 1)
    )


def _check_routes(values: Mapping[str, Array]) -> None:
    count, target = values["route_entries"].astype(int), values["target"].astype(int)
    _require(count.sum() == len(target), "route_entries", "does not add up to the table's length")
    board = np.bincount(target // (spec.CHIPS * spec.NEURONS), minlength=1)
    _require(board.max() <= spec.TABLE_ENTRIES, "target", "has more entries than a board's table")
    reach = np.repeat(values["route_reach"], count)
    for line in range(1, len(registers.REACHES)):
        first = target[reach == line]
        whole = np.array_equal(registers.line_start(first, line), first)
        _require(
            whole, "target", "of a broadcast is not the first neuron of its row, column or chip"
        )
    plastic = values["stdp_route"].astype(int)
    ceilings = len(values["stdp_ceiling"]) == count[plastic].sum()
    _require(ceilings, "stdp_ceiling", "needs a value for each entry that learns")
    learning = target[ranges(registers.first_entries(values)[plastic], count[plastic])]
    _require(bool(np.isin(learning, values["neuron"]).all()), "target", "learns from no neuron")
