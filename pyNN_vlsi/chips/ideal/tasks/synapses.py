"""Static, dynamic and stochastic synapses, one task for each rule.

The constants above a rule index its parameters, which follow the weight and the delay.
"""

import math
from typing import Any

from pyNN_vlsi.chips.ideal.tasks.pathway import (
    DELAY,
    LINE,
    WEIGHT,
    arrival,
    delay_steps,
    fetch_rows,
    note_spike,
    parameter,
    send,
    send_row,
    shunt,
)
from pyNN_vlsi.engine.jit import inline
from pyNN_vlsi.engine.native import prefetch, trailing_zeros
from pyNN_vlsi.engine.random import bits, uniform
from pyNN_vlsi.engine.short_term import Resources, Rule, release, remaining


def static(path: Any, step: int, rows: Any, count: int) -> None:
    slot = step % path.slots
    fetch_rows(path, rows, count)
    if path.shunting or path.strides[WEIGHT] or path.strides[DELAY]:
        for i in range(count):
            send_row(path, slot, rows[i], 1.0)
        return
    ring, post, begin, end = path.ring, path.post, path.begin, path.end
    offset, weight = arrival(path, slot, delay_steps(path, 0)), parameter(path, WEIGHT, 0)
    for i in range(count):
        k, stop = begin[rows[i]], end[rows[i]]
        ahead = begin[rows[min(i + 1, count - 1)]] - k  # the next row loads while this one is sent
        while k + LINE <= stop:
            prefetch(post, k + ahead)
            for j in range(LINE):
                ring[offset + post[k + j]] += weight
            k += LINE
        while k < stop:
            ring[offset + post[k]] += weight
            k += 1


@inline
def _short_term(path: Any, step: int, rows: Any, count: int, efficacy: Any) -> None:
    """Deliver through a rule `efficacy(path, synapse, unit of state, elapsed ms)`."""
    slot = step % path.slots
    fetch_rows(path, rows, count)
    for i in range(count):
        row = rows[i]
        elapsed = note_spike(path, row, step) / path.rate
        if not path.shared:
            for k in range(path.begin[row], path.end[row]):
                send(path, slot, k, efficacy(path, k, k, elapsed))
        elif path.begin[row] < path.end[row]:
            send_row(path, slot, row, efficacy(path, path.begin[row], row, elapsed))


USE, TAU_REC, TAU_FACIL, SITES = 2, 3, 4, 5


@inline
def _released(path: Any, k: int, unit: int, elapsed: float) -> float:
    """Active resources decay with the synaptic time constant of their target."""
    rule = Rule(
        U=parameter(path, USE, k),
        tau_rec=parameter(path, TAU_REC, k),
        tau_facil=parameter(path, TAU_FACIL, k),
        tau_inact=path.target_tau[path.post[k] - path.first],
    )
    state, at = path.state, 3 * unit
    released, after = release(rule, Resources(state[at], state[at + 1], state[at + 2]), elapsed)
    state[at], state[at + 1], state[at + 2] = after
    return released


def tsodyks_markram(path: Any, step: int, rows: Any, count: int) -> None:
    _short_term(path, step, rows, count, _released)


FACILITATES, STRENGTH, BIAS, STEP, TAU = 2, 3, 4, 5, 6


@inline
def _modulation(path: Any, k: int, unit: int, elapsed: float) -> float:
    """Bill et al. (2010), eq. 1, with the partition as the spike finds it."""
    partition = path.state[unit] * remaining(elapsed, parameter(path, TAU, k))
    path.state[unit] = partition + parameter(path, STEP, k) * (1.0 - partition)
    change = partition - parameter(path, BIAS, k) if parameter(path, FACILITATES, k) else -partition
    return min(max(1.0 + parameter(path, STRENGTH, k) * change, 0.0), 2.0)


def active_partition(path: Any, step: int, rows: Any, count: int) -> None:
    _short_term(path, step, rows, count, _modulation)


@inline
def _spike_key(path: Any, row: int) -> int:
    """The stream of a row's latest spike, in which each synapse has its own number."""
    return bits(path.key, path.spikes[row])  # type: ignore[return-value]


@inline
def _successes(key: int, k: int, draw: int, trials: int, probability: float) -> int:
    """A binomial number that depends only on the spike, the synapse and `draw` (0 or 1)."""
    if trials < 1:
        return 0
    total = int(uniform(key, 2 * k + draw) < probability)
    for trial in range(1, trials):
        total += uniform(bits(key, 2 * k + draw), trial) < probability  # type: ignore[arg-type]
    return total


PROBABILITY, EVENTS, REVERSAL = 2, 3, 4


def bernoulli(path: Any, step: int, rows: Any, count: int) -> None:
    slot = step % path.slots
    for i in range(count):
        row = rows[i]
        note_spike(path, row, step)
        key = _spike_key(path, row)
        for k in range(path.begin[row], path.end[row]):
            send(path, slot, k, _successes(key, k, 0, 1, parameter(path, PROBABILITY, k)))


@inline
def _single_chances(path: Any, slot: int, row: int, key: int) -> None:
    """A row of equal quantal synapses with n = 1. Draws come 64 at a time, without a branch."""
    weight, reversal = parameter(path, WEIGHT, 0), parameter(path, REVERSAL, 0)
    probability, end = parameter(path, PROBABILITY, 0), path.end[row]
    offset = arrival(path, slot, delay_steps(path, 0))
    for first in range(path.begin[row], end, 64):
        released = 0
        for k in range(min(end - first, 64)):
            released |= int(uniform(key, 2 * (first + k)) < probability) << k
        while released:
            shunt(path, offset + path.post[first + trailing_zeros(released)], weight, reversal)
            released &= released - 1


def quantal(path: Any, step: int, rows: Any, count: int) -> None:
    """Vogelstein et al. (2007): n chances of an event that moves v towards its own reversal."""
    slot, alike = step % path.slots, parameter(path, EVENTS, 0) == 1
    for which in range(REVERSAL + 1):
        alike &= path.strides[which] == 0
    for i in range(count):
        row = rows[i]
        note_spike(path, row, step)
        key = _spike_key(path, row)
        if alike:
            _single_chances(path, slot, row, key)
            continue
        for k in range(path.begin[row], path.end[row]):
            trials = int(parameter(path, EVENTS, k))
            events = _successes(key, k, 0, trials, parameter(path, PROBABILITY, k))
            weight = parameter(path, WEIGHT, k)
            share = weight * events if trials < 2 else 1.0 - math.pow(1.0 - weight, events)
            index = arrival(path, slot, delay_steps(path, k)) + path.post[k]
            shunt(path, index, share, parameter(path, REVERSAL, k))


def release_sites(path: Any, step: int, rows: Any, count: int) -> None:
    """Fuhrmann et al. (2002): each full site releases with probability u, and refills at random."""
    slot, state = step % path.slots, path.state
    for i in range(count):
        row = rows[i]
        elapsed = note_spike(path, row, step) / path.rate
        key = _spike_key(path, row)
        for k in range(path.begin[row], path.end[row]):
            sites = int(parameter(path, SITES, k))
            u, full = state[2 * k], min(int(state[2 * k + 1]), sites)
            if path.spikes[row] > 1:
                u *= remaining(elapsed, parameter(path, TAU_FACIL, k))
                u += parameter(path, USE, k) * (1.0 - u)
                refill = 1.0 - remaining(elapsed, parameter(path, TAU_REC, k))
                full += _successes(key, k, 1, sites - full, refill)
            released = _successes(key, k, 0, full, u)
            state[2 * k], state[2 * k + 1] = u, full - released
            send(path, slot, k, released)
