"""Fitting populations onto chips whose biases they can share."""

import dataclasses
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ccn import spec
from pyNN_vlsi.chips.ccn.registers import MOST_CHIPS
from pyNN_vlsi.chips.protocol import Calibrations
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.network import CellGroup, Pin

# Populations share a chip only if their excitatory, and their inhibitory, weights lie within
# these factors; beyond them the routing probabilities of the weaker get too coarse.
WEIGHT_SPAN = np.array([64.0, 16.0])

Need = tuple[object, ...]  # equal for parts that can share biases; the last is their `driven`


@dataclass(frozen=True)
class Part:
    """Cells of one population that need the same biases."""

    group: CellGroup
    cells: Array
    need: Need
    weights: Array  # the typical excitatory and inhibitory weight of their inputs, or NaN
    reach: int | None  # how far their wires go; None for cells without wires

    @property
    def pin(self) -> Pin:
        return self.group.pin or Pin()


@dataclass
class _Chip:
    free: Array  # for each neuron
    first: Part | None = None  # which decides the biases
    guests: list[Part] = field(default_factory=list)
    weakest: Array = field(default_factory=lambda: np.full(2, np.nan))
    strongest: Array = field(default_factory=lambda: np.full(2, np.nan))

    def suits(self, part: Part) -> bool:
        strongest = np.fmax(self.strongest, part.weights)
        return not (strongest > WEIGHT_SPAN * np.fmin(self.weakest, part.weights)).any()


def spare_neurons(variant: spec.Variant, parts: list[Part]) -> int:
    """How many excitatory neurons are left when these parts lie side by side, out of reach."""
    gaps = sum(part.reach or 0 for part in parts[1:])
    return variant.excitatory - gaps - sum(len(part.cells) for part in parts)


class Packer:
    """First fit. `chip` and `neuron` have an entry for each cell id, and -1 until it is placed."""

    def __init__(self, variant: spec.Variant, cells: int, calibrations: Calibrations) -> None:
        self.variant, self._calibrations = variant, calibrations
        self.chip, self.neuron = np.full((2, cells), -1, np.int32)
        self._chips: dict[int, _Chip] = {}
        self._open: dict[Need, list[int]] = {}  # the chips with room, by need
        self._numbers = itertools.count()

    def empty_chip(self) -> int:
        return next(number for number in self._numbers if number not in self._chips)

    def guests(self) -> Iterator[tuple[Part, Part]]:
        """Each part on the inhibitory neurons of another's chip, and that other."""
        for chip in self._chips.values():
            first = chip.first or chip.guests[0]
            yield from ((guest, first) for guest in chip.guests if guest is not first)

    def put(self, part: Part) -> None:
        """Anywhere, and in one piece if a chip (or for wired cells, a row) is large enough."""
        piece = self.variant.neurons if part.reach is None else self.variant.row_length
        for start in range(0, len(part.cells), piece):
            cut = dataclasses.replace(part, cells=part.cells[start : start + piece])
            for number in self._candidates(cut):
                if (neurons := self._room(number, cut)) is not None:
                    self._take(number, cut, neurons)
                    break

    def put_cluster(self, parts: list[Part], number: int) -> None:
        """A chip of their own for these parts, with the last on the inhibitory neurons.

        Competitors share their biases, so each takes the most average neurons in its stretch.
        """
        if number in self._chips:
            raise MappingError(
                f"{parts[0].group.subject} is pinned to chip {number}, whose global inhibition "
                "another circuit uses. Pin it to another chip."
            )
        self._check_chip(parts[0], number)
        *hosts, guest = parts
        circuits = [spec.FIRST, spec.FROM_INH, spec.EVENT_0]
        scatter = self._calibrations(number)["weight"][circuits, : self.variant.excitatory]
        scatter = scatter / scatter.mean(axis=1, keepdims=True) - 1
        sums = np.pad(scatter, ((0, 0), (1, 0))).cumsum(axis=1)
        slack, start = spare_neurons(self.variant, hosts) // len(hosts), 0
        for part in hosts:
            size, choices = len(part.cells), start + np.arange(slack + 1)
            best = choices[((sums[:, choices + size] - sums[:, choices]) ** 2).sum(axis=0).argmin()]
            self._take(number, part, best + np.arange(size))
            start += size + slack + (part.reach or 0)
        self._take(number, guest, self.variant.excitatory + np.arange(len(guest.cells)))
        if number in self._open[parts[0].need]:
            self._open[parts[0].need].remove(number)

    def put_pinned(self, part: Part) -> None:
        """Exactly where the pin says, or not at all."""
        subject, pin = part.group.subject, part.pin
        wanted = self._pinned_neurons(part)
        if pin.chip is not None:
            self._check_chip(part, pin.chip)
        for number in self._candidates(part) if pin.chip is None else [pin.chip]:
            chip = self._chips.get(number)
            neurons = self._room(number, part, pin.block) if wanted is None else wanted
            if neurons is None and part.reach is not None:  # then without its wires
                neurons = self._room(number, dataclasses.replace(part, reach=None), pin.block)
            if neurons is None or (chip is not None and not chip.free[neurons].all()):
                if pin.chip is None and chip is not None:
                    continue
                place = "chip" if pin.block is None else "block"
                raise MappingError(
                    f"{subject} needs {len(part.cells)} neurons where it is pinned, but they are "
                    f"not free: a {place} has {len(self._block(pin.block))}, and other populations "
                    "may be pinned there. Pin it elsewhere, or split it."
                )
            other = chip.first if chip is not None else None
            # Other current sources may yet give the same current, so they are no reason to refuse.
            unlike = other and other.need[:-1] != part.need[:-1]
            if other and unlike and (neurons < self.variant.excitatory).any():
                raise MappingError(
                    f"{subject} and {other.group.subject} are pinned to chip {number}, but they "
                    "need different biases, and every bias is global to a chip. Give them equal "
                    "parameters and neighbour connections, or different chips."
                )
            self._take(number, part, neurons)
            return

    def _candidates(self, part: Part) -> Iterator[int]:
        yield from [n for n in self._open.get(part.need, []) if self._chips[n].suits(part)]
        yield self.empty_chip()

    def _block(self, block: int | None) -> Array:
        neurons = np.arange(self.variant.neurons)
        return neurons if block is None else neurons.reshape(self.variant.rows, -1)[block]

    def _room(self, number: int, part: Part, block: int | None = None) -> Array | None:
        """Free neurons for the part. Wired cells need a run in one row, with idle ones around."""
        variant, size = self.variant, len(part.cells)
        free = np.zeros(variant.neurons, bool)
        free[self._block(block)] = True
        if number in self._chips:
            free &= self._chips[number].free
        if part.reach is None:
            neurons = np.flatnonzero(free)[:size]
            return neurons if len(neurons) == size else None
        rows = free[: variant.excitatory].reshape(variant.rows, -1)
        taken = np.pad(~rows, ((0, 0), (part.reach + 1, part.reach))).cumsum(axis=1)
        span = size + 2 * part.reach
        row, column = np.nonzero(taken[:, span:] == taken[:, :-span])
        return row[0] * variant.row_length + column[0] + np.arange(size) if len(row) else None

    def _take(self, number: int, part: Part, neurons: Array) -> None:
        chip = self._chips.setdefault(number, _Chip(np.ones(self.variant.neurons, bool)))
        self.chip[part.cells], self.neuron[part.cells] = number, neurons
        chip.free[neurons] = False
        chip.weakest = np.fmin(chip.weakest, part.weights)
        chip.strongest = np.fmax(chip.strongest, part.weights)
        if (neurons >= self.variant.excitatory).all() and (
            chip.first is None or chip.first.need != part.need
        ):
            chip.guests.append(part)
        elif chip.first is None:
            chip.first = part
            self._open.setdefault(part.need, []).append(number)
        if chip.first and not chip.free.any() and number in self._open[chip.first.need]:
            self._open[chip.first.need].remove(number)

    def _check_chip(self, part: Part, number: int) -> None:
        if not 0 <= number < MOST_CHIPS:
            raise MappingError(
                f"{part.group.subject} is pinned to chip {number}, but chips are numbered from 0 "
                f"to {MOST_CHIPS - 1}."
            )

    def _pinned_neurons(self, part: Part) -> Array | None:
        subject, pin, variant = part.group.subject, part.pin, self.variant
        if pin.block is not None and not 0 <= pin.block < variant.rows:
            raise MappingError(
                f"{subject} is pinned to block {pin.block}, but the blocks of chip "
                f"{variant.name!r} are its rows, 0 to {variant.rows - 1}."
            )
        if pin.neurons is None:
            return None
        block, neurons = self._block(pin.block), np.asarray(pin.neurons)
        outside = (neurons < 0) | (neurons >= len(block))
        if outside.any() or not len(np.unique(neurons)) == len(neurons) == len(part.cells):
            raise MappingError(
                f"{subject} must be pinned to {len(part.cells)} different neurons between 0 and "
                f"{len(block) - 1}, not to {np.array2string(neurons, threshold=8)}."
            )
        return block[neurons]
