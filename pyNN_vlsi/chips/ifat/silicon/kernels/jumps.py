"""The usual routes, in which one draw decides each entry: `delivery.send`, several times faster.

What each entry does is worked out beforehand, as a jump. A route's jumps lie side by side, in a row
for each of their four numbers, so sending reads one stretch of memory and draws in whole vectors.
"""

from typing import Any

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ifat.silicon.kernels import state
from pyNN_vlsi.chips.ifat.silicon.kernels.state import Board, Table, Turn
from pyNN_vlsi.chips.ifat.silicon.kernels.switched_neuron import move, power
from pyNN_vlsi.engine import vectors
from pyNN_vlsi.engine.jit import inline, kernel
from pyNN_vlsi.engine.native import prefetch, trailing_zeros
from pyNN_vlsi.engine.vectors import WIDTH, fill, load, store, where_above

# With probability P, a neuron goes SHARE of the way to E. WORD is no float: its bits hold that
# neuron, above a byte for the number of events that this takes.
WORD, P, SHARE, E = range(4)
ROWS = 4
BATCH = 64  # entries whose draws fill one word
_AHEAD, _LINE = 128, 16  # entries that are fetched before their use; numbers in a cache line
_MOST_EVENTS, _MOST_NEURONS = 2**8 - 1, 2**24
_U = np.uint64


@inline
def _fits(table: Table, route: Any) -> bool:
    for entry in range(route.first, route.first + route.count):
        n = np.int64(table.n[entry])
        if (n > 1 and table.p[entry] < 1) or n * table.burst[entry] > _MOST_EVENTS:
            return False
    return route.kind == state.RELEASE and route.reach == 1  # type: ignore[no-any-return]


@kernel
def prepare(table: Table, routes: Array, capacitance: Array) -> None:
    """Fill in the table's jumps, and mark the routes that have them."""
    for route in routes:
        route.has_jumps = len(capacitance) <= _MOST_NEURONS and _fits(table, route)
        first, count = route.first, route.count * route.has_jumps
        jumps = table.jumps[ROWS * first : ROWS * (first + count)].reshape(ROWS, count)
        for k, entry in enumerate(range(first, first + count)):
            neuron, events = table.target[entry], np.int64(table.n[entry]) * table.burst[entry]
            ratio = np.float64(capacitance[neuron, table.q[entry]])
            if len(table.trim):
                ratio *= table.trim[entry]
            table.words[ROWS * first + WORD * count + k] = np.int64(neuron) << 8 | events
            jumps[P, k], jumps[E, k] = table.p[entry], table.e[entry] * table.e_step
            jumps[SHARE, k] = 1 - power(1 / (1 + ratio), events)


@inline
def draw(control: Any, board: Board, turn: Turn, done: int) -> int:
    """A bit for each entry of a batch that releases. Its E, with noise, is left in `sampled`."""
    jumps, count = board.table.jumps, turn.route.count
    start, noise = ROWS * turn.route.first + done, fill(control.event_noise * 12**0.5)
    released, sent = 0, fill(0.0)
    for k in range(0, min(count - done, BATCH), WIDTH):
        chance, spread = vectors.two_uniforms(turn.key, done + k)
        p = load(jumps, start + P * count + k)
        p = where_above(fill(count - done - k), vectors.lane_numbers(), p, fill(0.0))
        released |= vectors.bits_above(p, chance) << k
        events = vectors.low_bytes(load(jumps, start + WORD * count + k))
        sent = sent + where_above(p, chance, events, fill(0.0))
        e = load(jumps, start + E * count + k) + noise * (spread - fill(0.5))
        store(board.queue.sampled, k, e)
    control.load += vectors.total(sent)
    return released


@inline
def send_jumps(control: Any, board: Board, turn: Turn) -> None:
    table, first, count = board.table, turn.route.first, turn.route.count
    sampled, v, following = board.queue.sampled, board.neurons.v, turn.following
    # Memory is slow to answer, so each jump that is taken asks for a part of the following route.
    for k in range(ROWS * count, ROWS * min(following.count, _AHEAD), _LINE):
        prefetch(table.jumps, ROWS * following.first + k)
    for done in range(0, count, BATCH):
        words, shares = _U(ROWS * first + done), _U(ROWS * first + SHARE * count + done)
        ahead = ROWS * (following.first + min(done, following.count))
        released = draw(control, board, turn, done)
        while released:
            lane = trailing_zeros(released)
            released &= released - 1
            prefetch(table.jumps, ahead + ROWS * lane)
            neuron = _U(table.words[words + _U(lane)]) >> _U(8)
            now, share = v[neuron], table.jumps[shares + _U(lane)]
            move(control, board, neuron, now + (sampled[_U(lane)] - now) * share)
    control.lookups += count
