"""Cells onto neurons. The table connects any neuron to any other, so only their number matters."""

from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.ifat import spec
from pyNN_vlsi.chips.neighbours import on_one_chip
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.network import CellGroup, Network, Pin

_PINNABLE_CHIPS = 64
_SHARED = "a chip's threshold and reset, which follow the cells and synapses of both"


@dataclass(frozen=True)
class Placement:
    """Where the cells sit, and what calibration knows of their neurons. Arrays go by cell id."""

    neuron: Array  # -1 for spike sources
    comparator_offset: Array  # V
    steps: Array  # cells x weight codes: ln(1 + Cw / Cm), which adds up over events
    cells: Array  # the ids of those that are not spike sources
    chips: int
    findings: list[Finding]

    @property
    def chip(self) -> Array:
        return self.neuron // spec.NEURONS

    def chip_mean(self, values: Array) -> Array:
        """For each chip, the mean of a value over its cells."""
        chip = self.chip[self.cells]
        total = np.bincount(chip, values[self.cells], self.chips)
        return np.asarray(total / np.maximum(np.bincount(chip, minlength=self.chips), 1))


class _FreeNeurons:
    """The usable neurons that no cell has taken; a chip's calibration is read on first need."""

    def __init__(self, request: Request) -> None:
        self._calibrations = request.calibrations
        self._masks: dict[int, Array] = {}

    def on(self, chip: int) -> Array:
        if chip not in self._masks:
            self._masks[chip] = ~self._calibrations(chip).unusable["neurons"]
        return self._masks[chip]

    def take(self, chip: int, count: int, start: int = 0) -> Array:
        """Up to `count` neurons of a chip."""
        taken = start + np.flatnonzero(self.on(chip)[start:])[:count]
        self.on(chip)[taken] = False
        return np.asarray(chip * spec.NEURONS + taken)


def place(request: Request) -> Placement:
    """Pinned populations first, then the others in order."""
    network = request.network
    free = _FreeNeurons(request)
    neuron = np.full(network.size, -1, np.int32)
    pins = {group: pin for group in network.neurons if (pin := group.pin) and _binds(pin)}
    for group in sorted(pins, key=lambda group: pins[group].neurons is None):
        neuron[group.span] = _pinned(group, pins[group], free)
    others = [group for group in network.neurons if group not in pins]
    # A population that starts its own row shares broadcasts with no other, but no chip is added
    # for that.
    cells = sum(group.size for group in network.neurons)
    in_rows = sum(-(-group.size // spec.COLUMNS) for group in network.neurons) * spec.COLUMNS
    own_rows = not pins and -(-in_rows // spec.NEURONS) == -(-cells // spec.NEURONS)
    cursor = 0
    for group in others:
        neuron[group.span] = _from(cursor, group.size, free)
        cursor = int(neuron[group.span].max(initial=cursor - 1)) + 1
        cursor += -cursor % spec.COLUMNS if own_rows else 0
    return _with_calibration(request, neuron)


def _binds(pin: Pin) -> bool:
    return any(choice is not None for choice in (pin.chip, pin.block, pin.neurons))


def _from(cursor: int, count: int, free: _FreeNeurons) -> Array:
    chip, start = divmod(cursor, spec.NEURONS)
    taken = np.empty(0, int)
    while len(taken) < count:
        taken = np.append(taken, free.take(chip, count - len(taken), start))
        chip, start = chip + 1, 0
    return taken


def _pinned(group: CellGroup, pin: Pin, free: _FreeNeurons) -> Array:
    chip = pin.chip or 0
    if pin.block:
        raise MappingError(
            f"{group.subject} is pinned to block {pin.block}, but an IFAT chip has no blocks. "
            "Pin it with chip= or neurons=."
        )
    if not 0 <= chip < _PINNABLE_CHIPS:
        raise MappingError(
            f"{group.subject} is pinned to chip {chip}, but IFAT takes pins on chips 0 to "
            f"{_PINNABLE_CHIPS - 1}. Use a lower number."
        )
    if pin.neurons is None:
        taken = free.take(chip, group.size)
        if len(taken) < group.size:
            raise MappingError(
                f"{group.subject} has {group.size} cells, but only {len(taken)} neurons are free "
                f"on chip {chip}, to which it is pinned. Use another chip, or remove the pin."
            )
        return taken
    for neuron in pin.neurons:
        if not (0 <= neuron < spec.NEURONS and free.on(chip)[neuron]):
            raise MappingError(
                f"{group.subject} is pinned to neuron {neuron} of chip {chip}, which is taken, "
                f"unusable or beyond the chip's {spec.NEURONS}. Choose another neuron."
            )
        free.on(chip)[neuron] = False
    return np.asarray(chip * spec.NEURONS + pin.neurons)


def _with_calibration(request: Request, neuron: Array) -> Placement:
    offset = np.full(len(neuron), float(spec.COMPARATOR_OFFSET))
    capacitors = np.tile(spec.CAPACITORS, (len(neuron), 1))
    cells = np.flatnonzero(neuron >= 0).astype(np.int32)
    chip, position = np.divmod(neuron[cells], spec.NEURONS)
    for index in np.unique(chip):
        calibration, here = request.calibrations(int(index)), chip == index
        offset[cells[here]] = calibration["comparator_offset"][position[here]]
        capacitors[cells[here]] = calibration["capacitors"][position[here]]
    steps = np.log1p(capacitors @ spec.SWITCHED.T)
    findings = on_one_chip(request.network, _SHARED, cells, chip)
    placement = Placement(neuron, offset, steps, cells, int(chip.max(initial=0)) + 1, findings)
    _check_tables(request.network, placement)
    return placement


def _check_tables(network: Network, placement: Placement) -> None:
    """A synapse takes an entry in the table of its target's board."""
    boards = spec.boards(placement.chips)
    board = placement.chip // spec.CHIPS
    used = np.zeros(boards, int)
    for projection in network.projections:
        used += (
            projection.size if boards == 1 else np.bincount(board[projection.post], None, boards)
        )
        if used.max() > spec.TABLE_ENTRIES:
            raise MappingError(
                f"{projection.subject} brings the synapses of one IFAT board to {used.max():,}, "
                f"but its table has {int(spec.TABLE_ENTRIES):,} entries. Use fewer synapses, or "
                'chip="ideal".'
            )
