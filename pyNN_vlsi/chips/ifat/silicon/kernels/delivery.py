"""Sending a route's table entries to switched-capacitor neurons."""

import math
from typing import Any

import numpy as np

from pyNN_vlsi.chips.ifat.silicon.kernels import state
from pyNN_vlsi.chips.ifat.silicon.kernels.state import Board, Table, Turn
from pyNN_vlsi.chips.ifat.silicon.kernels.switched_neuron import move, power
from pyNN_vlsi.engine.jit import inline
from pyNN_vlsi.engine.native import prefetch, trailing_zeros
from pyNN_vlsi.engine.random import bits

_NOISE_SCALE = math.sqrt(12) * 2.0**-24  # gives a 24-bit number a variance of 1


@inline
def chance(random: np.uint64) -> float:
    """Uniform in [0, 1), from the upper 40 bits."""
    return np.int64(random >> np.uint64(24)) * 2.0**-40  # type: ignore[return-value]


@inline
def unit_noise(random: np.uint64) -> float:
    """Mean 0 and variance 1, from the lower 24 bits. Many events add up to a normal spread."""
    return (np.int64(random & np.uint64(2**24 - 1)) - 2**23) * _NOISE_SCALE  # type: ignore[return-value]


@inline
def releases(n: int, p: float, random: np.uint64) -> int:
    """How many of n sites release, each with probability p, in an entry found hopeful."""
    if n < 2 or p >= 1:
        return n
    count = np.int64(chance(random) < p)
    for site in range(1, n):
        count += chance(bits(random, site)) < p
    return count  # type: ignore[return-value]


@inline
def _fetch(table: Table, entry: int) -> None:
    """Ask for 64 entries ahead of their use: rows are too short for the processor to guess."""
    for k in range(entry, entry + 64, 16):
        prefetch(table.p, k)
        prefetch(table.target, k)
        prefetch(table.e, k)
    for k in range(entry, entry + 64, 32):
        prefetch(table.n, k)
        prefetch(table.burst, k)
    prefetch(table.q, entry)


@inline
def _hopeful(table: Table, turn: Turn, done: int, size: int) -> int:
    """A bit for each of up to 64 entries, unless its first draw shows that it sends nothing.

    A processor cannot foresee which releases fail, and pays less for this pass, which has no
    branch, than for guessing wrong.
    """
    first, metered = turn.route.first + done, turn.route.kind == state.METERED
    hopeful = 0
    for k in range(np.uint64(size)):
        entry = np.uint64(first) + k
        draw = chance(bits(turn.key, np.uint64(done) + k))
        n, p = table.n[entry], table.p[entry]
        sends = n * np.float64(p) * turn.gain + draw >= 1 if metered else (n > 1) | (draw < p)
        hopeful |= np.int64(sends) << np.int64(k)  # type: ignore[assignment]
    return hopeful


@inline
def send(control: Any, board: Board, turn: Turn) -> None:
    """Send a route's entries. Each event shares charge: V <- (Cm V + Cw E) / (Cm + Cw)."""
    table, route, gain = board.table, turn.route, turn.gain
    noise, trimmed = control.event_noise, len(table.trim) > 0
    metered = route.kind == state.METERED
    fractional = metered and not control.whole_events
    first, entries, sent = route.first, route.count, 0
    for member in range(route.reach):
        offset, sent = member * route.stride, 0  # a broadcast counts once
        for done in range(0, entries, 64):
            size = min(entries - done, 64)
            _fetch(table, first + done + 64 if done + 64 < entries else turn.following.first)
            left = -1 if size == 64 else (1 << size) - 1
            if not fractional:
                left = _hopeful(table, turn, done, size)
            while left:
                k = done + trailing_zeros(left)
                left &= left - 1
                entry, random = np.uint64(first + k), bits(turn.key, k)
                neuron = np.uint64(table.target[entry] + offset)
                n, p = np.int64(table.n[entry]), np.float64(table.p[entry])
                count = int(n * p * gain + chance(random)) if metered else releases(n, p, random)
                count *= table.burst[entry]
                sent += count
                capacitance = np.float64(board.neurons.capacitance[neuron, table.q[entry]])
                keep = 1 / (1 + (capacitance * table.trim[entry] if trimmed else capacitance))
                if fractional:
                    keep = keep ** (n * p * gain)
                elif count != 1:
                    keep = power(keep, count)
                e = table.e[entry] * table.e_step + noise * unit_noise(random)
                v = np.float32(e + (board.neurons.v[neuron] - e) * keep)
                move(control, board, neuron, v)
    control.load += sent
    control.lookups += entries
