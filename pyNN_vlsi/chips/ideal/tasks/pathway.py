"""What all synapse tasks share: their arguments, and the way into a target's ring of inputs.

A pathway is the part of a projection that ends on one thread's share of one population. A spike
is weighed when it is sent and added to the slot of the step in which it arrives, so later changes
of weights and delays leave it alone. Times are in steps; a spike of step s has the stamp s + 1.
"""

from typing import Any

import numpy as np

from pyNN_vlsi.chips.ideal.tasks.task import (
    BYTES,
    IDS,
    INT,
    INTS,
    REAL,
    REALS,
    SINGLES,
    TABLES,
    for_each_precision,
)
from pyNN_vlsi.engine.jit import inline
from pyNN_vlsi.engine.native import prefetch

PATHWAY = for_each_precision(
    ["ring", "pull"],
    # Row r has the synapses begin[r] to end[r] of the projection's own arrays.
    begin=INTS, end=INTS, post=IDS,
    # Parameter j of synapse k is parameters[j][k * strides[j]].
    parameters=TABLES, strides=INTS,
    narrow=INT, narrow_delays=SINGLES,  # if narrow, these stand in for the table of delays
    rate=REAL,  # steps in a millisecond
    # The targets' input, `ring`: `slots` rows of `width` cells, from the id `first` on.
    slots=INT, width=INT, first=INT,
    # For targets that an event moves a share of the way to a reversal potential, v becomes
    # v * (1 - ring) + pull.
    shunting=INT, reversal=REALS,
    target_tau=REALS,  # each target's synaptic time constant, in ms
    last=INTS, spikes=INTS,  # for each row: the stamp of its last spike, and the number so far
    state=REALS, shared=INT,  # the rule's variables: for each synapse, or if shared for each row
    tally=BYTES, low=INT, cells=INT,  # see `tallies`: a count for the cells from the id `low` on
    key=INT,  # of the random stream
    # Pair STDP alone; see `stdp`.
    history=INTS, cursor=INTS, decays=TABLES, tabulated=INT, bounded_per_spike=INT,
    waiting=IDS, queued=INTS, repeats=IDS, lags=INT, least_lag=INT, rows=INT,
)  # fmt: skip

WEIGHT, DELAY = 0, 1  # the first parameters of every rule; the delay is in ms
LINE = 16  # targets in a cache line

# Just over a half, so that a delay midway between two steps rounds up however it is computed.
ROUND_UP = 0.5 + 1e-7


@inline
def parameter(path: Any, which: int, k: int) -> float:
    return path.parameters[which][k * path.strides[which]]


@inline
def delay_steps(path: Any, k: int) -> int:
    delay = np.float64(path.narrow_delays[k]) if path.narrow else parameter(path, DELAY, k)
    return max(1, min(int(delay * path.rate + ROUND_UP), path.slots))


@inline
def arrival(path: Any, slot: int, delay: int) -> int:
    """Plus a cell's id, this indexes the ring `delay` steps after the present slot."""
    later = slot + delay
    return (later - path.slots if later >= path.slots else later) * path.width - path.first


@inline
def shunt(path: Any, index: int, share: float, reversal: float) -> None:
    """Follow the events that are already in a slot by one more."""
    path.ring[index] += share * (1.0 - path.ring[index])
    path.pull[index] += share * (reversal - path.pull[index])


@inline
def deposit(path: Any, offset: int, k: int, weight: float) -> None:
    """Give the target of synapse k an event, in the slot that `arrival` has found."""
    cell = path.post[k]
    if path.shunting:
        shunt(path, offset + cell, weight, path.reversal[cell - path.first])
    else:
        path.ring[offset + cell] += weight


@inline
def send(path: Any, slot: int, k: int, efficacy: float) -> None:
    """Send a multiple of its weight through one synapse."""
    offset = arrival(path, slot, delay_steps(path, k))
    deposit(path, offset, k, efficacy * parameter(path, WEIGHT, k))


@inline
def send_row(path: Any, slot: int, row: int, efficacy: float) -> None:
    """Send the same multiple of their weights through all synapses of a row."""
    begin, end = path.begin[row], path.end[row]
    if path.shunting or path.strides[DELAY]:
        for k in range(begin, end):
            send(path, slot, k, efficacy)
        return
    ring, post, weights = path.ring, path.post, path.parameters[WEIGHT]
    offset = arrival(path, slot, delay_steps(path, 0))
    if path.strides[WEIGHT]:
        for k in range(begin, end):
            ring[offset + post[k]] += efficacy * weights[k]
    else:
        weight = efficacy * weights[0]
        for k in range(begin, end):
            ring[offset + post[k]] += weight


@inline
def fetch_rows(path: Any, rows: Any, count: int) -> None:
    """Ask for the beginnings of all rows at once, rather than wait for memory once for each."""
    if path.end[rows[0]] - path.begin[rows[0]] < 4:  # short rows are not worth a second pass
        return
    for i in range(count):
        begin = path.begin[rows[i]]
        for k in range(begin, min(path.end[rows[i]], begin + 5 * LINE), LINE):
            prefetch(path.post, k)


@inline
def note_spike(path: Any, row: int, step: int) -> int:
    """Count a row's spike; returns the steps since its last one."""
    elapsed = step + 1 - path.last[row]
    path.last[row] = step + 1
    path.spikes[row] += 1
    return elapsed


def whole_steps(delays: Any, rate: float) -> Any:
    """`delay_steps` for arrays."""
    return np.maximum(np.floor(delays * rate + ROUND_UP), 1.0)
