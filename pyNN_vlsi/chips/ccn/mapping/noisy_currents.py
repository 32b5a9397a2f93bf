"""The gain on the events that carry a noisy current to a leaky cell.

The model rests near its threshold and the neuron at its floor, so the neuron needs more noise to
fire as often. Only the routes of those events change, and they follow the current's mean.
"""

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ccn.mapping import by_hand
from pyNN_vlsi.chips.ccn.mapping.cells import NATIVE, Units, leaky_match
from pyNN_vlsi.chips.ccn.mapping.needs import Connections
from pyNN_vlsi.chips.first_passage import constant_leak_rate, leaky_rate
from pyNN_vlsi.chips.noise_inputs import EVENT_RATE
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.chips.working_point import LEAST_RATE, STIFFNESS, Cells

_LOGS = np.linspace(-0.7, 1.4, 85)  # of the gains that are tried


def gains(request: Request, connections: Connections, units: Units, drive: Array) -> Array:
    """For each cell id. `drive` is b - T in Hz, as the biases have it."""
    network, chosen = request.network, connections.is_input
    squares = np.bincount(connections.post[chosen], connections.weight[chosen] ** 2, network.size)
    for group, biases in zip(network.groups, by_hand.for_groups(network), strict=True):
        squares[group.span] *= group.model != NATIVE and not biases
    found, ids = np.ones(network.size), np.flatnonzero(squares)
    if request.is_plain or request.options.biases or not len(ids):
        return found
    pool = np.full(network.size, -1)
    pool[ids] = np.arange(len(ids))
    cells, tau = Cells.of(network, pool, request.injected), units.tau[:, ids].mean(0)[:, None]
    noise = squares[ids, None] * EVENT_RATE / 2 / 1000
    mean = (cells.v_free - cells.v_reset) / cells.swing
    wanted = leaky_rate(mean, noise / leaky_match().slope ** 2, cells.tau_m, tau, cells.refractory)
    tried = noise * np.exp(2 * _LOGS)
    rates = constant_leak_rate(drive[ids, None] / 1000, tried, tau, cells.refractory)
    cost = np.log((rates + LEAST_RATE) / (wanted + LEAST_RATE)) ** 2 + (STIFFNESS * _LOGS) ** 2
    found[ids] = np.exp(_LOGS[cost.argmin(axis=1)])
    return found
