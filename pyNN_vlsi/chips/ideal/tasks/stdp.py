"""All-to-all pair STDP, computed when a presynaptic spike passes (Morrison et al. 2007).

A synapse sees a presynaptic spike after the axonal part of its delay, and a postsynaptic one after
the dendritic part. It catches up with its target's spikes from a `History`, so rows are only ever
read in order and no table by target is needed. If the axon is the longer part, target spikes that
matter are still to come when the source fires, and the spike waits for them: that is its lag.
"""

import math
from typing import Any

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ideal.tasks.pathway import WEIGHT, arrival, delay_steps, deposit, parameter
from pyNN_vlsi.chips.ideal.tasks.task import INTS, Arguments, Task
from pyNN_vlsi.engine.jit import inline

FRACTION, TAU_PLUS, TAU_MINUS, A_PLUS, A_MINUS, W_MIN, W_MAX, MU_PLUS, MU_MINUS = range(2, 11)
# The state of a synapse: each side's trace as its last spike left it, and the source's last stamp.
PRE_TRACE, POST_TRACE, LAST_PRE, VARIABLES = 0, 1, 2, 3
TABULATED = 2**13  # steps for which the decay of a trace is looked up

_NEVER = 2**62
_HISTORY = Arguments(entries=INTS, latest=INTS, used=INTS)


class History:
    """The spikes of some cells, as one chain for each cell.

    An entry is a spike's stamp, the index of the cell's next entry, and that entry's stamp. Each
    chain begins with a dummy.
    """

    def __init__(self, cells: range) -> None:
        self.cells = cells
        self.entries = np.tile(np.array([0, 0, _NEVER]), (len(cells), 1))
        self.latest = np.arange(len(cells), dtype=np.int64)
        self.used = np.array([len(cells)], np.int64)

    def task(self) -> Task:
        return _HISTORY.bind(
            _remember, self.cells, entries=self.entries, latest=self.latest, used=self.used
        )

    def has_room(self, spikes: int) -> bool:
        return self.used[0] + spikes <= len(self.entries)

    def make_room(self, spikes: int, oldest: Array) -> Array:
        """Drop what precedes each cell's entry `oldest`. Returns the old entries' new indices."""
        entries = self.entries[: self.used[0]]
        # Every entry finds the end of its chain by pointer doubling, and thereby its cell.
        end = np.where(entries[:, 2] == _NEVER, np.arange(len(entries)), entries[:, 1])
        while not np.array_equal(further := end[end], end):
            end = further
        needed_from = np.empty(len(entries), np.int64)
        needed_from[self.latest] = oldest
        keep = np.arange(len(entries)) >= needed_from[end]
        moved = np.cumsum(keep, dtype=np.int64) - 1
        self.used[0] = used = moved[-1] + 1
        self.entries = np.empty((2 * (used + spikes), 3), np.int64)
        self.entries[:used] = entries[keep]
        self.entries[:used, 1] = moved[self.entries[:used, 1]]
        self.latest = moved[self.latest]
        return moved


def _remember(history: Any, step: int, rows: Any, count: int) -> None:
    entries = history.entries
    for i in range(count):
        new, old = history.used[0], history.latest[rows[i]]
        entries[3 * new], entries[3 * new + 1], entries[3 * new + 2] = step + 1, 0, _NEVER
        entries[3 * old + 1], entries[3 * old + 2] = new, step + 1
        history.latest[rows[i]] = new
        history.used[0] = new + 1


def lag_steps(delay: Any, fraction: Any) -> Any:
    """How long a spike waits, for arrays of delays in steps; the same as `_lag`."""
    return np.clip(np.ceil((1.0 - 2.0 * fraction) * delay - 1e-6), 0, delay - 1)


@inline
def _lag(delay: int, shift: float) -> int:
    return min(max(math.ceil(-shift - 1e-6), 0), delay - 1)


@inline
def _shift(path: Any, k: int, delay: int) -> float:
    """The dendritic less the axonal delay: what the synapse adds to t_post - t_pre."""
    shift = (2.0 * parameter(path, FRACTION, k) - 1.0) * delay
    whole = np.floor(shift + 0.5)
    return whole if abs(shift - whole) < 1e-6 else shift


@inline
def _decay(path: Any, tau: int, k: int, steps: float) -> float:
    whole = int(steps)
    if whole == steps and 0 <= whole < path.tabulated:
        return path.decays[tau - TAU_PLUS][whole]
    return math.exp(-steps / (parameter(path, tau, k) * path.rate))


@inline
def _towards(path: Any, k: int, weight: float, bound: float, amount: float, mu: float) -> float:
    """The weight after a step towards a bound (Gütig et al. 2003), in units of w_max."""
    low, high = parameter(path, W_MIN, k), parameter(path, W_MAX, k)
    room, unit = bound - weight, abs(high if high else low)
    if mu == 1.0:
        weight += amount * room
    elif unit:
        direction = math.copysign(unit, high - low if bound == high else low - high)
        weight += amount * direction * (math.pow(max(room / direction, 0.0), mu) if mu else 1.0)
    return weight if path.bounded_per_spike else _bounded(path, k, weight)


@inline
def _bounded(path: Any, k: int, weight: float) -> float:
    low, high = parameter(path, W_MIN, k), parameter(path, W_MAX, k)
    return min(max(weight, min(low, high)), max(low, high))


@inline
def _catch_up(path: Any, k: int, shift: float, until: float) -> None:
    """Potentiate for the target's spikes with stamps up to `until`."""
    state, history, at = path.state, path.history, VARIABLES * k
    weights = path.parameters[WEIGHT]
    while history[3 * path.cursor[k] + 2] <= until:
        entry = 3 * path.cursor[k]
        before, stamp = history[entry], history[entry + 2]
        path.cursor[k] = history[entry + 1]
        gap = stamp + shift - state[at + LAST_PRE]
        # A source's spike that came at the same moment or later is no cause of this one.
        causes = state[at + PRE_TRACE] if gap > 0.0 else max(state[at + PRE_TRACE] - 1.0, 0.0)
        amount = parameter(path, A_PLUS, k) * causes * _decay(path, TAU_PLUS, k, gap)
        weights[k] = _towards(
            path, k, weights[k], parameter(path, W_MAX, k), amount, parameter(path, MU_PLUS, k)
        )
        fading = _decay(path, TAU_MINUS, k, float(stamp - before))
        state[at + POST_TRACE] = state[at + POST_TRACE] * fading + 1.0


@inline
def _transmit(path: Any, k: int, stamp: int, shift: float) -> float:
    """Take a synapse through a presynaptic spike; returns the weight that it transmits."""
    _catch_up(path, k, shift, stamp - shift)
    state, weights, at = path.state, path.parameters[WEIGHT], VARIABLES * k
    gap = stamp - shift - path.history[3 * path.cursor[k]]
    causes = state[at + POST_TRACE] if gap > 0.0 else state[at + POST_TRACE] - 1.0
    if causes > 0.0:
        amount = parameter(path, A_MINUS, k) * causes * _decay(path, TAU_MINUS, k, gap)
        weights[k] = _towards(
            path, k, weights[k], parameter(path, W_MIN, k), amount, parameter(path, MU_MINUS, k)
        )
    if path.bounded_per_spike:
        weights[k] = _bounded(path, k, weights[k])
    fading = _decay(path, TAU_PLUS, k, stamp - state[at + LAST_PRE])
    state[at + PRE_TRACE], state[at + LAST_PRE] = state[at + PRE_TRACE] * fading + 1.0, stamp
    return weights[k]


@inline
def _release(path: Any, step: int, age: int, least: int, most: int) -> None:
    """Send the spikes of `age` steps ago through the synapses with a lag in this range."""
    queue, slot = (step - age) % path.lags, step % path.slots
    base = queue * path.rows
    for i in range(path.queued[queue]):
        row = path.waiting[base + i]
        for _ in range(path.repeats[base + row]):
            for k in range(path.begin[row], path.end[row]):
                delay = delay_steps(path, k)
                shift = _shift(path, k, delay)
                if least <= _lag(delay, shift) <= most:
                    weight = _transmit(path, k, step + 1 - age, shift)
                    deposit(path, arrival(path, slot, delay - age), k, weight)


def pair_rule(path: Any, step: int, rows: Any, count: int) -> None:
    """The task. Spikes queue by step: `waiting` lists the rows, `repeats` counts their spikes."""
    queue = step % path.lags
    base = queue * path.rows
    for i in range(path.queued[queue]):
        path.repeats[base + path.waiting[base + i]] = 0
    size = 0
    for i in range(count):
        if not path.repeats[base + rows[i]]:
            path.waiting[base + size] = rows[i]
            size += 1
        path.repeats[base + rows[i]] += 1
    path.queued[queue] = size
    for age in range(path.least_lag, path.lags):
        _release(path, step, age, age, age)


def flush(path: Any, step: int, rows: Any, count: int) -> None:
    """After `step`, send all waiting spikes on their way, as the delays are about to change."""
    for age in range(path.lags - 1, -1, -1):
        _release(path, step, age, age + 1, path.lags)
    for queue in range(path.lags):
        path.queued[queue] = 0
    for i in range(path.lags * path.rows):
        path.repeats[i] = 0


def settle(path: Any, step: int, rows: Any, count: int) -> None:
    """After `step`, potentiate for the target spikes that no source spike can still precede.

    That changes no later result. Synapses whose delay is all dendritic wait for their source's
    next spike, because those of NEST do.
    """
    for row in range(path.rows):
        for k in range(path.begin[row], path.end[row]):
            if parameter(path, FRACTION, k) < 1.0:
                delay = delay_steps(path, k)
                shift = _shift(path, k, delay)
                _catch_up(path, k, shift, step + 1 - _lag(delay, shift) - shift)
