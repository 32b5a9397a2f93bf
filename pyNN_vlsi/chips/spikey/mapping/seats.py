"""Which neuron each cell, and which driver each signal, gets within one chip."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.chips.spikey.mapping.prices import FAILED_NEURON, Prices
from pyNN_vlsi.chips.spikey.mapping.similarity import best_split, classify

ROOMY = 5 * spec.COLUMNS // 6  # senders into a block that leave a choice of drivers

# What a seat costs besides its `Prices`, from the worst defect to a mere preference.
_NO_DRIVER = 1e3
_WRONG_GROUP = 1e2
_WASTED = 20  # of taking drivers that a working neuron of the other block could have had
_TOO_SLOW = 10  # for each e-fold by which a neuron's leak falls short
_TOO_WEAK = 4  # for each time by which a driver falls short, up to twice
_HEADROOM = 2.0  # on a weight, for the corrections that it will get
_COARSE = 0.08  # the relative error of a refractory period that costs 1
_TOLERATED = (spec.REST_SD / 2, spec.REST_SD)  # V of offset that cost 1, by the gap to threshold
_LEFT = 1e-6  # the right block wins a tie, since version 4 has no other

_NEURONS = np.arange(spec.NEURONS)
_SIDE, _GROUP = _NEURONS // spec.COLUMNS, laws.voltage_group(_NEURONS)
_REACH = laws.local_driver(_NEURONS[:, None], np.arange(spec.BLOCKS))  # by neuron and block
# The neuron of the other block that competes for the same two drivers.
_RIVAL = (_NEURONS + spec.COLUMNS) % spec.NEURONS ^ 1
# The voltage groups in an order in which rivals follow each other.
_PAIRED = (3, 0, 2, 1)


class Wishes(NamedTuple):
    """What the cells of one chip need of their neurons."""

    points: Array  # voltage signatures
    gap: Array  # V from rest to threshold
    tau_m: Array
    tau_refrac: Array
    sends: Array  # for each block, whether the cell has targets there
    strength: Array  # for each sign, the largest area that it sends, in nS ms


@dataclass(frozen=True)
class _Seating:
    index: Array
    flawless: bool  # every cell has a working neuron, its drivers and its voltage group


def seat_in_blocks(side: Array, pinned: Array, wishes: Wishes, prices: Prices) -> Array:
    """The index of each cell of one chip, in its block `side` and at its column if `pinned`."""
    parity = _parities(side, pinned, wishes.points, prices)
    group = np.arange(spec.GROUPS)
    allowed = (parity[:, None] < 0) | (parity[:, None] == group % 2)
    fixed = np.where(pinned >= 0, side * spec.COLUMNS + pinned, -1)
    urgency = np.bincount(side)[side]
    crowded = wishes.sends.sum(axis=0).max() > ROOMY
    costs = prices.neurons + crowded * _WASTED * (prices.neurons[_RIVAL] < FAILED_NEURON)
    return _seat(side, fixed, allowed, 2 * side + parity, urgency, wishes, costs, prices).index


def seat_anywhere(wishes: Wishes, population: Array, prices: Prices) -> Array | None:
    """Seats for cells that would run in either block, or None if some would fare badly.

    With both blocks to choose from, half of the neurons can be left out. Where there is room,
    populations get voltages of their own, since a script may set them apart later.
    """
    size = len(population)
    free = np.full(size, -1)
    apart = np.column_stack([wishes.points, 1e-4 * np.unique(population, return_inverse=True)[1]])
    for points in [apart] * (size <= 2 * spec.COLUMNS // 3) + [wishes.points]:
        kind = classify(points, spec.GROUPS)[-1]
        sizes = np.bincount(kind)
        allowed = _share_groups(sizes)[kind]
        urgency = -allowed.sum(axis=1)
        seating = _seat(free, free, allowed, kind, urgency, wishes, prices.neurons, prices)
        if seating.flawless:
            return seating.index
    return None


def _share_groups(sizes: Array) -> Array:
    """For each class of cells, the voltage groups that are its own."""
    count = np.ones(len(sizes), int)
    for _ in range(spec.GROUPS - len(sizes)):
        count[np.argmax(sizes / count)] += 1
    order = np.argsort(-sizes, kind="stable")
    owned = np.zeros((len(sizes), spec.GROUPS), bool)
    owned[np.repeat(order, count[order]), _PAIRED] = True
    return owned


def _seat(
    side: Array, fixed: Array, allowed: Array, kind: Array, urgency: Array,
    wishes: Wishes, costs: Array, prices: Prices,
) -> _Seating:  # fmt: skip
    """Cells of one `kind` will share voltages, so each wants the offset that it lacks from them."""
    _, kind = np.unique(kind + 4 * spec.GROUPS * side, return_inverse=True)
    offset = wishes.gap - (np.bincount(kind, wishes.gap) / np.bincount(kind))[kind]
    order = np.lexsort((-np.abs(offset), -urgency, -wishes.sends.sum(axis=1), fixed < 0))
    tolerance = (np.abs(wishes.gap) / 4).clip(*_TOLERATED)
    index = fixed.astype(np.int64)
    cells = _Cells(
        side.astype(np.int64), allowed, offset, tolerance, np.log(wishes.tau_m), wishes.tau_refrac,
        wishes.sends, _HEADROOM * wishes.strength,
    )  # fmt: skip
    neurons = _Neurons(
        costs + _LEFT * (_SIDE == 0), prices.offset, np.log(prices.fastest), prices.longest
    )
    drivers = _Drivers(prices.drivers.astype(float), prices.strongest)
    flawless = _take_cheapest(order, cells, neurons, drivers, index)
    return _Seating(index, flawless)


class _Cells(NamedTuple):
    side: Array  # -1 for either
    allowed: Array  # for each voltage group
    offset: Array
    tolerance: Array
    log_tau: Array
    refractory: Array
    sends: Array
    strength: Array


class _Drivers(NamedTuple):
    cost: Array
    strongest: Array


class _Neurons(NamedTuple):
    cost: Array
    offset: Array
    log_fastest: Array
    longest: Array


def _take_cheapest(
    order: Array, cells: _Cells, neurons: _Neurons, drivers: _Drivers, index: Array
) -> bool:
    """Give each cell in turn the cheapest neuron that is left, unless it has one."""
    own, least, taken = _own_costs(cells, neurons, drivers), 0.0, neurons.cost
    wired = drivers.cost[_REACH.T]  # by block and neuron
    for cell, sends in zip(order.tolist(), cells.sends[order].tolist(), strict=True):
        blocks = [block for block, does in enumerate(sends) if does]
        if index[cell] < 0:
            cost = own[cell] + taken
            for block in blocks:
                cost += wired[block]
            index[cell] = cost.argmin()
            least = max(least, cost[index[cell]])
        taken[index[cell]] = np.inf
        for block in blocks:
            wired[block, _REACH[:, block] == _REACH[index[cell], block]] = _NO_DRIVER
    return bool(least < _WRONG_GROUP)


def _own_costs(cells: _Cells, neurons: _Neurons, drivers: _Drivers) -> Array:
    """For each cell and neuron, what does not depend on the other cells."""
    misfit = np.abs(neurons.offset - cells.offset[:, None]) / cells.tolerance[:, None]
    cost = np.minimum(misfit**2, _WASTED + misfit)
    cost += _TOO_SLOW * (neurons.log_fastest - cells.log_tau[:, None]).clip(0, 1)
    code = neurons.longest / np.maximum(cells.refractory, 1e-9)[:, None]
    cost += np.minimum(((code / np.maximum(np.rint(code), 1) - 1) / _COARSE) ** 2, _TOO_SLOW)
    cost += _WRONG_GROUP * ~cells.allowed[:, _GROUP]
    for block, sends in enumerate(cells.sends.T):
        strongest = drivers.strongest[_REACH[:, block]]
        need = np.maximum(*(cells.strength[sends, k, None] / strongest[:, k] for k in (0, 1)))
        cost[sends] += _TOO_WEAK * (need - 1).clip(0, 2)
    side = cells.side[:, None]
    return np.where((side < 0) | (side == _SIDE), cost, np.inf)


def _parities(side: Array, pinned: Array, points: Array, prices: Prices) -> Array:
    """0 or 1 for the cells of a block with several voltages, and -1 for the others."""
    parity = np.full(len(side), -1)
    if (points == points[0]).all():
        return parity
    working = (prices.neurons < FAILED_NEURON).reshape(spec.BLOCKS, -1, 2).sum(axis=1)
    for block in np.unique(side):
        members = np.flatnonzero(side == block)
        most = max(working[block].min(), (len(members) + 1) // 2)
        saved, upper = best_split(points[members], most)
        if saved > 0:
            fixed = pinned[members] >= 0
            flip = 2 * (upper[fixed] != pinned[members][fixed] % 2).sum() > fixed.sum()
            parity[members] = upper ^ flip
    return parity


def seat_signals(wanted: Array, local: Array, use: Array, orders: Array, row: Array) -> None:
    """Fill `row` with the driver, within one block, of each of its signals.

    -1 in `wanted` takes any. Of several signals that want one driver, a local one comes first.
    """
    taken, row[:] = np.zeros(orders.shape[1], bool), -1
    asking = np.flatnonzero(wanted >= 0)
    asking = asking[np.argsort(~local[asking], kind="stable")]
    drivers, first = np.unique(wanted[asking], return_index=True)
    row[asking[first]], taken[drivers] = drivers, True
    for kind in reversed(range(len(orders))):
        signals = np.flatnonzero((use == kind) & (row < 0))
        row[signals] = orders[kind][~taken[orders[kind]]][: len(signals)]
        taken[row[signals]] = True
