"""Constant-leak neurons with positive feedback, behind differential-pair integrators.

Voltages are in V and times in steps; a current is the voltage that it adds in one step. What every
step touches lies in one flat float32 array of tiles, each with a row of LANES cells for each
variable, because only constant offsets into one array let the compiler vectorise the update.
"""

import math
from typing import NamedTuple

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.engine import random
from pyNN_vlsi.engine.jit import bare_kernel, inline
from pyNN_vlsi.engine.spike_log import Log, Stretch, append

LANES = 64
INTEGRATORS = 10  # the most that a cell can have

# The rows of a tile. At TRIGGER, the feedback alone would fire the cell within one step; it grows
# e-fold every FOLD volts. FED and DRAINED, the sums of the synapses of each sign, and RISE and NEAR
# are scratch. DRAIN_P and DRAIN_N say how much each volt on the membrane changes those currents.
V, HOLD, INJECTION, LEAK, TRIGGER, FOLD, INVERSE_FOLD, FED, DRAINED, RISE, NEAR = range(11)
DRAIN_P, DRAIN_N, QUIET_TRIGGER, REFRACTORY = range(11, 15)
OUTPUT = 15  # the first of a row for each integrator: its current above the dark current
LOSS = OUTPUT + INTEGRATORS  # likewise: the share of the output that one step takes away
ROWS = LOSS + INTEGRATORS
TILE = ROWS * LANES

# What only events touch, for each integrator of each cell.
SYNAPSE = np.dtype(
    [
        ("slot", np.uint32),  # of the output, in the tiles
        ("bus", np.int32),  # that its events queue for, or -1
        ("kick", np.float32),  # what an event adds to y + ln y
        ("gain", np.float32),  # negative for inhibition
        ("dark", np.float32),
        ("power", np.float32),  # y^power = output / gain + dark
        ("spared", np.float32),  # the share of its efficacy that an event leaves
        ("efficacy", np.float64),
        ("last", np.int64),  # the step of the last depressing event
    ],
    align=True,
)

_F = np.float32
_U = np.uint64
_TINY = _F(1e-25)  # keeps decaying outputs away from denormal numbers


class Cells(NamedTuple):
    """The neurons and their synapses."""

    tiles: Array  # float32
    in_use: Array  # bool, tiles x INTEGRATORS
    address: Array  # int32, for each cell
    synapses: Array  # SYNAPSE
    inhibitory: Array  # bool, for each integrator
    toes: Array  # float32, likewise: that of its output transistor, which passes less than OUTPUT
    thermal_voltage: float
    middle: float  # V on the membrane, at which the currents have their stated values
    jitter: float  # V, the standard deviation of the trigger from one spike to the next
    recovery: float  # the time constant of depression
    key: int


class Routes(NamedTuple):
    """Where events go: a row for each address, ordered by delay."""

    row_start: Array  # int64
    synapse: Array  # uint32
    events: Array  # float32, the mean number of events sent for each one received
    delay: Array  # int32
    delays: Array  # int32, the distinct ones
    whole: bool  # whether a fractional count is a probability, or else a weaker event
    key: int


class Buses(NamedTuple):
    """Queues that serve one event every `service` steps, and drop what would wait too long."""

    busy_until: Array  # float64
    sent: Array  # float64
    dropped: Array  # float64
    service: float
    patience: float


class Circuits(NamedTuple):
    """Everything that an event passes on its way."""

    cells: Cells
    routes: Routes
    buses: Buses


@inline
def _decay(x: np.float32) -> np.float32:
    """exp(-x) within 6% up to x = 7, and 2e-10 from 32 on; a true exp would not vectorise."""
    z = max(min(x * _F(1 / 32), _F(1)), _F(-0.1))
    y = _F(1) - z * (_F(1) - _F(0.5) * z)
    y *= y
    y *= y
    y *= y
    y *= y
    return y * y


@inline
def _sum_synapses(cells: Cells, tile: int) -> None:
    tiles, base = cells.tiles, _U(tile * TILE)
    for k in range(INTEGRATORS):
        if cells.in_use[tile, k]:
            total = base + _U((DRAINED if cells.inhibitory[k] else FED) * LANES)
            output, toe = base + _U((OUTPUT + k) * LANES), cells.toes[k] + _TINY
            for lane in range(LANES):
                i = output + _U(lane)
                current = tiles[i]
                tiles[total + _U(lane)] += current * (abs(current) / (abs(current) + toe))
                tiles[i] = current - (current * tiles[i + _U(INTEGRATORS * LANES)] - _TINY)


@inline
def _charge_membranes(
    tiles: Array, base: np.uint64, inverse_thermal: np.float32, middle: np.float32
) -> bool:
    """Eq. 2.1 for one step. Cells close to firing are marked and left to `_upswing`.

    The loop must have no branches, or it would not vectorise: each `if` only picks a value.
    """
    zero, half, one = _F(0), _F(0.5), _F(1)
    any_near = False
    for lane in range(LANES):
        i = base + _U(lane)
        v, hold = tiles[i + _U(V * LANES)], tiles[i + _U(HOLD * LANES)]
        leak, trigger = tiles[i + _U(LEAK * LANES)], tiles[i + _U(TRIGGER * LANES)]
        free = max(one - hold, zero)  # the share of the step after the refractory period
        feeding = one + tiles[i + _U(DRAIN_P * LANES)] * (middle - v)
        draining = one - tiles[i + _U(DRAIN_N * LANES)] * (middle - v)
        fed = (tiles[i + _U(FED * LANES)] + tiles[i + _U(INJECTION * LANES)]) * feeding
        net = (fed + (tiles[i + _U(DRAINED * LANES)] - leak) * draining) * free
        # Near the floor the leak transistor is ohmic. The quotient keeps a large leak stable.
        relief = leak * draining * free * _decay((v + half * max(net, zero)) * inverse_thermal)
        rise = net + relief / (one + half * relief * inverse_thermal)
        feedback = _decay((trigger - v - half * rise) * tiles[i + _U(INVERSE_FOLD * LANES)])
        boost = tiles[i + _U(FOLD * LANES)] * feedback * (one + feedback * (half + half * feedback))
        near = (feedback > half) | (v + rise > trigger)
        tiles[i + _U(V * LANES)] = v if near else max(v + rise + boost, zero)
        tiles[i + _U(HOLD * LANES)] = max(hold - one, zero)
        tiles[i + _U(FED * LANES)] = tiles[i + _U(DRAINED * LANES)] = zero
        tiles[i + _U(RISE * LANES)] = rise
        tiles[i + _U(NEAR * LANES)] = one if near else zero
        any_near |= near
    return any_near


@inline
def _upswing(tiles: Array, i: int) -> bool:
    """One exact step, and whether the cell fired.

    y = exp((trigger - V) / fold) obeys dy/dt = -s y - 1, and the spike comes when y reaches 0.
    """
    trigger, fold = np.float64(tiles[i + TRIGGER * LANES]), np.float64(tiles[i + FOLD * LANES])
    rise = np.float64(tiles[i + RISE * LANES])
    s = max(rise / fold, -500.0) if rise != 0 else 1e-12
    y = math.exp((trigger - tiles[i + V * LANES]) / fold)
    when = math.log1p(s * y) / s if s * y > -1 else math.inf
    if when >= 1:
        y += (y + 1 / s) * math.expm1(-s)
        tiles[i + V * LANES] = max(trigger - fold * math.log(max(y, 1e-6)), 0.0)
        return False
    # The rest of the step counts, so that rates do not depend on the time step.
    hold = tiles[i + REFRACTORY * LANES] - (1 - when)
    tiles[i + HOLD * LANES] = max(hold, 0.0)
    tiles[i + V * LANES] = min(max(-hold, 0.0) * max(rise, 0.0), trigger)
    return True


@inline
def _growth(x: float, kick: float) -> float:
    """The d at which x + d + ln(x + d) exceeds x + ln x by `kick`."""
    if kick < 0.25 * (1 + x):
        middle = x * (1 + x + 0.5 * kick)
        return kick * middle / (1 + x + middle)
    target = x + math.log(x) + kick
    root = target - math.log(target) if target > 1 else math.log1p(math.exp(target))
    for _ in range(2):  # Newton's method
        root *= (1 + target - math.log(root)) / (1 + root)
    return root - x


@inline
def _power_less_one(u: float, power: float) -> float:
    """(1 + u)^power - 1. For the small u of most events, a Pade form is within 0.3% and faster."""
    if u < 0.25:
        return power * u * (1 + u * (power + 1) / 6) / (1 + u * (2 - power) / 3)
    return math.expm1(power * math.log1p(u))


@inline
def _admit(buses: Buses, bus: int, events: float, now: int) -> float:
    """How many of these events find room in the queue."""
    busy = max(buses.busy_until[bus], now)
    buses.sent[bus] += events
    if busy + events * buses.service > now + buses.patience:
        room = max(math.floor((now + buses.patience - busy) / buses.service), 0.0)
        buses.dropped[bus] += events - room
        events = room
    buses.busy_until[bus] = busy + events * buses.service
    return events


@inline
def _stimulate(cells: Cells, index: int, events: float, now: int) -> None:
    synapse = cells.synapses[index]
    if synapse.spared < 1:
        lack = (1 - synapse.efficacy) * math.exp((synapse.last - now) / cells.recovery)
        left = np.float64(synapse.spared) ** events
        events = (1 - lack) * (1 - left) / (1 - synapse.spared)
        synapse.efficacy, synapse.last = (1 - lack) * left, now
    output = np.float64(cells.tiles[synapse.slot])
    x = max(output / synapse.gain, 0.0) + synapse.dark
    if synapse.power == 1:
        growth = _growth(x, events * synapse.kick)
    else:
        y = np.float64(max(_F(x) ** (_F(1) / synapse.power), _TINY))
        growth = x * _power_less_one(_growth(y, events * synapse.kick) / y, synapse.power)
    cells.tiles[synapse.slot] = output + synapse.gain * growth


@inline
def _deliver(circuits: Circuits, log: Log, entry: int, now: int) -> None:
    """Send an entry of the log along those of its routes on which it arrives now."""
    cells, routes = circuits.cells, circuits.routes
    address, delay = log.source[entry], now - log.stamp[entry]
    start, stop = routes.row_start[address], routes.row_start[address + 1]
    upper = stop if len(routes.delays) > 1 else start
    while start < upper:
        middle = (start + upper) // 2
        if routes.delay[middle] < delay:
            start = middle + 1
        else:
            upper = middle
    key = random.bits(routes.key, log.forgotten + entry)
    for route in range(_U(start), _U(stop)):
        if routes.delay[route] != delay:
            break
        events = np.float64(routes.events[route])
        if routes.whole and events != np.floor(events):
            events = np.floor(events + random.uniform(key, route))
        index = routes.synapse[route]
        if events > 0 and cells.synapses[index].bus >= 0:
            events = _admit(circuits.buses, cells.synapses[index].bus, events, now)
        if events > 0:
            _stimulate(cells, index, events, now)


@bare_kernel
def advance(circuits: Circuits, log: Log, stretch: Stretch) -> tuple[int, int]:
    """Run the stretch, or until the log is nearly full; return the step reached and its length.

    The log receives the cells' spikes and the inputs. The taps are places in the tiles.
    """
    cells, delays, inputs = circuits.cells, circuits.routes.delays, stretch.inputs
    tiles, in_use = cells.tiles, cells.in_use
    inverse_thermal, middle = _F(1 / cells.thermal_voltage), _F(cells.middle)
    cursors, logged, taken = log.cursors, log.length, 0
    for now in range(stretch.start, stretch.stop):
        if logged + len(cells.address) + len(inputs.stamp) - taken > len(log.stamp):
            return now, logged
        while taken < len(inputs.stamp) and inputs.stamp[taken] <= now:
            logged = append(log, logged, now, inputs.source[taken])
            taken += 1
        for line in range(len(delays)):
            while cursors[line] < logged and log.stamp[cursors[line]] + delays[line] <= now:
                _deliver(circuits, log, cursors[line], now)
                cursors[line] += 1
        for tile in range(len(in_use)):
            _sum_synapses(cells, tile)
            if not _charge_membranes(tiles, _U(tile * TILE), inverse_thermal, middle):
                continue
            for lane in range(LANES):
                i = tile * TILE + lane
                if tiles[_U(i + NEAR * LANES)] != 0 and _upswing(tiles, i):
                    address = cells.address[tile * LANES + lane]
                    logged = append(log, logged, now + 1, address)
                    noise = cells.jitter * random.normal(random.bits(cells.key, address), now)
                    tiles[i + TRIGGER * LANES] = tiles[i + QUIET_TRIGGER * LANES] + noise
        for tap in range(len(stretch.taps)):
            stretch.samples[now - stretch.start, tap] = tiles[stretch.taps[tap]]
    return stretch.stop, logged
