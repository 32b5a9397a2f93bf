"""A virtual probe of what a route's events do to their neurons. It repeats the route's own draws.

An event counts as excitatory if its E lies high between the neuron's reset and its threshold.
"""

import math
from typing import Any

import numpy as np

from pyNN_vlsi.chips.ifat.silicon.kernels import state
from pyNN_vlsi.chips.ifat.silicon.kernels.delivery import chance, releases
from pyNN_vlsi.chips.ifat.silicon.kernels.jumps import BATCH, draw
from pyNN_vlsi.chips.ifat.silicon.kernels.state import Board, Turn
from pyNN_vlsi.chips.ifat.silicon.kernels.switched_neuron import voltage
from pyNN_vlsi.engine.jit import inline
from pyNN_vlsi.engine.random import bits

# The sums of a step: -ln of the share of the way to E that the events leave, and the V they move.
SUMS = ("gsyn_exc", "gsyn_inh", "isyn_exc", "isyn_inh")
_HIGH = 0.75


@inline
def _events(control: Any, board: Board, turn: Turn, k: int) -> float:
    """How many events `delivery.send` makes of the route's entry k."""
    table, random = board.table, bits(turn.key, k)
    entry = turn.route.first + k
    n, p = np.int64(table.n[entry]), np.float64(table.p[entry])
    if turn.route.kind != state.METERED:
        return float(releases(n, p, random) * table.burst[entry] * (n > 1 or chance(random) < p))
    if not control.whole_events:
        return float(n * p * turn.gain)
    return float(int(n * p * turn.gain + chance(random)) * table.burst[entry])


@inline
def _add(board: Board, sums: Any, entry: int, neuron: int, events: float) -> None:
    table, spiker = board.table, board.neurons.spikers[neuron]
    ratio = np.float64(board.neurons.capacitance[neuron, table.q[entry]])
    effect = events * math.log1p(ratio * table.trim[entry] if len(table.trim) else ratio)
    e = table.e[entry] * table.e_step
    side = 0 if e > spiker.reset + _HIGH * (spiker.threshold - spiker.reset) else 1
    sums[side] += effect
    sums[2 + side] += (voltage(board.neurons, neuron) - e) * math.expm1(-effect)


@inline
def tally(control: Any, board: Board, turn: Turn) -> None:
    """Before the turn is sent, add it to the sums of the neurons that are probed."""
    route, traffic = turn.route, board.traffic
    row, load, released = control.step - traffic.first_step, control.load, 0
    for k in range(route.count):
        entry = route.first + k
        if route.has_jumps and k % BATCH == 0:
            released = draw(control, board, turn, k)
        for member in range(route.reach):
            neuron = board.table.target[entry] + member * route.stride
            if traffic.column[neuron] < 0:
                continue
            if route.has_jumps:
                sent = (released >> k % BATCH) & 1
                events = float(sent * np.int64(board.table.n[entry]) * board.table.burst[entry])
            else:
                events = _events(control, board, turn, k)
            _add(board, traffic.sums[row, traffic.column[neuron]], entry, neuron, events)
    control.load = load  # `draw` has counted the events, and sending will again
