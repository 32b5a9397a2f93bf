"""Conductance-based neurons whose synapses hang on row drivers.

A row has one source, delay, decay time and short-term plasticity; its synapses differ only in
weight. Time is in steps, and conductances are per step and per unit of capacitance.

Neurons lie in tiles of `WIDTH` lanes. A tile holds the fields below, then one plane for each
exponential of the excitatory synapses' current, then those of the inhibitory one.
"""

import math
from typing import NamedTuple

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.engine.jit import bare_kernel, inline
from pyNN_vlsi.engine.random import bits
from pyNN_vlsi.engine.spike_log import Log, Stretch, append
from pyNN_vlsi.engine.vectors import WIDTH, any_above, fill, load, root, store, where_above

V, HOLD, LEAK, REST, REVERSAL_E, REVERSAL_I, THRESHOLD, RESET, REFRACTORY, SATURATION = range(10)
# Each input line has these fields, from LINE_E or LINE_I on. CHARGE is the exponent over POWER, and
# BIAS is in the same unit; SIZE is that unit as a conductance, and SCALE its inverse.
CHARGE, BIAS, SCALE, SIZE, OUTPUT = range(5)
LINE_E, LINE_I, PLANES = 10, 15, 20
POWER = 16  # a line's exponential is (1 + x / POWER) ** POWER, by four squarings
NOISE_WINDOWS = 4096  # each step reads the noise table from one of this many places
_USUAL_PLANES = 4
_BATCH = 12 * WIDTH  # neurons
_FLOOR = 1e-20  # added to decaying variables, to keep them clear of denormal numbers

# A row's synapses reach from its `first` to that of the next. The share `ramp` of its `terms` is
# one course, which falls at `rate` and which each spike starts again: the latest at the step
# `last`, modulo 2^32.
ROW = np.dtype(
    [
        ("first", "i4"), ("plane", "i4"), ("last", "u4"), ("rate", "f4"), ("ramp", "f4"),
        ("terms", "f4", 3),
    ],
    align=True,
)  # fmt: skip
LONG_AGO = 2**31
_ENDED = 7.0  # time constants, after which less than 0.1% of a ramp is left
# A spike scales a row's weights by `base + slope * active`, limited to 0..2; then `active` moves
# by `step` towards 1. It relaxes to 0 at `rate`, or else falls by `drain` in each step. A row with
# `load` tires its supply. `height` is where its ramp last started.
DYNAMICS = np.dtype(
    [
        ("base", "f4"), ("slope", "f4"), ("step", "f4"), ("rate", "f4"), ("load", "f4"),
        ("supply", "i4"), ("active", "f8"), ("time", "i8"), ("height", "f4"), ("drain", "f4"),
    ],
    align=True,
)  # fmt: skip
# Efficacy falls from 1 towards `floor` as `load` grows; `load` relaxes at `rate`.
SUPPLY = np.dtype([("floor", "f8"), ("rate", "f8"), ("load", "f8"), ("time", "i8")])


class Neurons(NamedTuple):
    tiles: Array  # float32, flat
    size: int
    decay: Array  # float32: the factor of each plane in one step
    excitatory_planes: int
    noise: Array  # float32: voltage kicks, NOISE_WINDOWS more than there are lanes
    noise_key: int
    lines: bool  # whether the synapses' currents pass the input lines
    crosstalk: Array  # one float64: the noise power that recent spikes add, over its own
    crosstalk_gain: float  # of one spike
    crosstalk_decay: float  # in one step


class Wiring(NamedTuple):
    """Sources are numbered with the neurons first."""

    delays: Array  # int64, the distinct ones, each at least 1
    row_start: Array  # int64: the rows of a source and delay, at source * len(delays) + delay
    rows: Array  # of ROW, and one more
    dynamics: Array  # of DYNAMICS, for each row; empty if none has any
    target: Array  # uint32: where the V of each synapse's neuron lies in the tiles
    weight: Array  # float32
    supplies: Array  # of SUPPLY
    charge: Array  # float64: what the spikes' ramps would have given alone, and what restarts cut


@inline
def _efficacy(row: Array, supply: Array, now: int) -> float:
    scale = 1.0
    if row["slope"] != 0:
        active = max(row["active"] + (row["time"] - now) * row["drain"], 0.0)
        if row["rate"] > 0:
            active *= math.exp((row["time"] - now) * row["rate"])
        scale = min(max(row["base"] + row["slope"] * active, 0.0), 2.0)
        row["active"] = active + row["step"] * (1.0 - active)
        row["time"] = now
    if row["load"] > 0:
        drawn = supply["load"] * math.exp((supply["time"] - now) * supply["rate"])
        scale *= supply["floor"] + (1.0 - supply["floor"]) / (1.0 + drawn)
        supply["load"] = drawn + row["load"]
        supply["time"] = now
    return scale


@inline
def _deliver(wiring: Wiring, index: int, tiles: Array, now: int) -> None:
    """Send a spike through a row. It adds what lifts the row's ramp back to its height."""
    row, target, weight = wiring.rows[index], wiring.target, wiring.weight
    age, row["last"] = np.uint32(now - row["last"]) * row["rate"], now
    height, left = 1.0, math.exp(-age) if age < _ENDED else 0.0
    if len(wiring.dynamics):
        own = wiring.dynamics[index]
        height, left = _efficacy(own, wiring.supplies[own["supply"]], now), left * own["height"]
        own["height"] = max(height, left)
    cut = row["ramp"] * min(left, height)
    scale = 1.0 + row["ramp"] * (height - 1.0) - cut
    wiring.charge[0] += scale + cut
    wiring.charge[1] += cut
    terms = row["terms"]
    fast, middle = np.float32(scale * terms[0]), np.float32(scale * terms[1])
    slow = np.float32(scale * terms[2])
    plane = np.uint64(row["plane"] * WIDTH)
    # Unsigned indices spare the checks for negative ones.
    for synapse in range(np.uint64(row["first"]), np.uint64(wiring.rows[index + 1]["first"])):
        at, strength = plane + target[synapse], weight[synapse]
        tiles[at] += strength * fast
        tiles[at + np.uint64(WIDTH)] += strength * middle
        if slow != 0:
            tiles[at + np.uint64(2 * WIDTH)] += strength * slow


@inline
def _decay(tiles: Array, tile: int, decay: Array, plane: int) -> Array:
    """A plane's value before it decays."""
    at = tile + (PLANES + plane) * WIDTH
    term = load(tiles, at)
    store(tiles, at, term * fill(decay[np.uint64(plane)]) + fill(_FLOOR))
    return term


@inline
def _current(tiles: Array, tile: int, decay: Array, first: int, last: int) -> Array:
    """The sum of some planes, which then decay."""
    total = zero = fill(0.0)
    # Nearly all drivers need the first few planes, and a loop of known length is unrolled.
    if last - first >= _USUAL_PLANES:
        for plane in range(_USUAL_PLANES):
            total = total + _decay(tiles, tile, decay, first + plane)
        first += _USUAL_PLANES
    if first < last:  # the slowest few need one more, which costs less than entering a loop
        total = total + _decay(tiles, tile, decay, first)
        first += 1
        while first < last:
            total = total + _decay(tiles, tile, decay, first)
            first += 1
    return where_above(total, zero, total, zero)


@inline
def _line(tiles: Array, line: int) -> None:
    """Turn the synapses' current in a line's OUTPUT into the conductance of this step.

    The current charges the line, and a mirror that is exponential in that charge drains it. So
    all of it comes out, and the faster the more there is. The drain has a limit, to stay stable.
    """
    at, one = line + OUTPUT * WIDTH, fill(1.0)
    arriving = load(tiles, at) * load(tiles, line + SCALE * WIDTH)
    charge = load(tiles, line + CHARGE * WIDTH) + arriving
    base = one + charge
    rise = base * base
    rise = rise * rise
    rise = rise * rise
    drain, most = load(tiles, line + BIAS * WIDTH) * (rise * rise - one), base * fill(1 / POWER)
    drain = where_above(drain, most, most, drain)
    store(tiles, line + CHARGE * WIDTH, charge - drain)
    store(tiles, at, drain * load(tiles, line + SIZE * WIDTH))


@inline
def _conductances(neurons: Neurons, start: int, stop: int) -> None:
    """Bring the OUTPUT of the tiles that begin from `start` to `stop` up to date."""
    tiles, decay, split = neurons.tiles, neurons.decay, neurons.excitatory_planes
    stride = (PLANES + len(decay)) * WIDTH
    tile = start
    while tile < stop:
        store(tiles, tile + (LINE_E + OUTPUT) * WIDTH, _current(tiles, tile, decay, 0, split))
        inhibition = _current(tiles, tile, decay, split, len(decay))
        store(tiles, tile + (LINE_I + OUTPUT) * WIDTH, inhibition)
        tile += stride
    tile = start
    while neurons.lines and tile < stop:
        _line(tiles, tile + LINE_E * WIDTH)
        _line(tiles, tile + LINE_I * WIDTH)
        tile += stride


@inline
def _integrate(tiles: Array, tile: int, noise: Array) -> bool:
    """One step of a tile's membranes; whether one of them is above threshold.

    All lanes take the same instructions, so `where_above` stands for `if`.
    """
    zero, one = fill(0.0), fill(1.0)
    v, hold = load(tiles, tile + V * WIDTH), load(tiles, tile + HOLD * WIDTH)
    g_e = load(tiles, tile + (LINE_E + OUTPUT) * WIDTH)
    g_i = load(tiles, tile + (LINE_I + OUTPUT) * WIDTH)
    distance = load(tiles, tile + REST * WIDTH) - v
    saturation = distance * load(tiles, tile + SATURATION * WIDTH)
    # Saturation divides the leak by `loss`. All else is multiplied by it, to spare that division.
    leak, loss = load(tiles, tile + LEAK * WIDTH), root(one + saturation * saturation)
    excitation = g_e * (load(tiles, tile + REVERSAL_E * WIDTH) - v)
    inhibition = g_i * (load(tiles, tile + REVERSAL_I * WIDTH) - v)
    current = leak * distance + loss * (excitation + inhibition)
    # exp(-g) as 1 / (1 + g + g^2 / 2): second order, and stable for any conductance.
    g = leak + loss * (g_e + g_i)
    half = loss + g * fill(0.5)
    v = where_above(hold, zero, v, v + current * half / (loss * loss + g * half) + noise)
    store(tiles, tile + V * WIDTH, v)
    store(tiles, tile + HOLD * WIDTH, where_above(hold, zero, hold - one, zero))
    return any_above(v, load(tiles, tile + THRESHOLD * WIDTH))


@inline
def _fire(tiles: Array, tile: int, first: int, size: int, log: Log, logged: int, stamp: int) -> int:
    """Reset and log the tile's neurons that are above threshold; return the log's length."""
    for lane in range(min(WIDTH, size - first)):
        at = tile + lane
        if tiles[at + V * WIDTH] > tiles[at + THRESHOLD * WIDTH]:
            # A reset above threshold would otherwise fire through the hold.
            tiles[at + V * WIDTH] = min(tiles[at + RESET * WIDTH], tiles[at + THRESHOLD * WIDTH])
            tiles[at + HOLD * WIDTH] = tiles[at + REFRACTORY * WIDTH]
            logged = append(log, logged, stamp, first + lane)
    return logged


@bare_kernel
def advance(neurons: Neurons, wiring: Wiring, log: Log, stretch: Stretch) -> tuple[int, int]:
    """Run the stretch, or until the log is nearly full; return the step reached and its length.

    The log receives the neurons' spikes and the inputs. The taps are places in the tiles.
    """
    tiles, size, decay = neurons.tiles, neurons.size, neurons.decay
    delays, inputs = wiring.delays, stretch.inputs
    stride = (PLANES + len(decay)) * WIDTH
    cursors, logged, taken = log.cursors, log.length, 0
    for now in range(stretch.start, stretch.stop):
        if logged + size + len(inputs.stamp) - taken > len(log.stamp):
            return now, logged
        while taken < len(inputs.stamp) and inputs.stamp[taken] <= now:
            logged = append(log, logged, now, inputs.source[taken])
            taken += 1
        for line in range(len(delays)):
            while cursors[line] < logged and log.stamp[cursors[line]] + delays[line] <= now:
                bundle = log.source[cursors[line]] * len(delays) + line
                cursors[line] += 1
                for index in range(wiring.row_start[bundle], wiring.row_start[bundle + 1]):
                    _deliver(wiring, index, tiles, now)
        window = np.int64(bits(neurons.noise_key, now) % np.uint64(NOISE_WINDOWS))
        loudness = fill(math.sqrt(1.0 + neurons.crosstalk[0]))
        before = logged
        # Short loops let the processor overlap the tiles' slow divisions; a batch stays in cache.
        for start in range(0, size, _BATCH):
            stop = min(start + _BATCH, size)
            _conductances(neurons, start // WIDTH * stride, (stop - 1) // WIDTH * stride + 1)
            tile = start // WIDTH * stride
            for first in range(start, stop, WIDTH):
                if _integrate(tiles, tile, loudness * load(neurons.noise, window + first)):
                    logged = _fire(tiles, tile, first, size, log, logged, now + 1)
                tile += stride
        added = neurons.crosstalk_gain * (logged - before) + _FLOOR
        neurons.crosstalk[0] = neurons.crosstalk[0] * neurons.crosstalk_decay + added
        for tap in range(len(stretch.taps)):
            stretch.samples[now - stretch.start, tap] = tiles[stretch.taps[tap]]
    return stretch.stop, logged
