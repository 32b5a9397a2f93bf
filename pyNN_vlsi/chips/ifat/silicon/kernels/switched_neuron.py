"""A switched-capacitor neuron (Vogelstein et al. 2007): its leak, its spike and its reset.

Voltages are in V, capacitances are multiples of the membrane's, and time is in steps. A neuron
that hears nothing, from its request to the end of its refractory period, has NaN for a voltage. No
event changes that and no threshold lies below it, so sending need not ask who is listening.
"""

from typing import Any

import numpy as np

from pyNN_vlsi.chips.ifat.silicon.kernels.state import NEVER, Board, Neurons
from pyNN_vlsi.engine.jit import inline
from pyNN_vlsi.engine.native import rarely
from pyNN_vlsi.engine.vectors import WIDTH, any_above, fill, load, store, where_above

PHASE_STEP = 2.0**-23  # phases and paces are multiples of it, so that float32 adds them exactly


@inline
def move(control: Any, board: Board, neuron: np.uint64, v: np.float32) -> None:
    """Give a neuron its new voltage, or note a request if that is above threshold."""
    board.neurons.v[neuron] = v
    if rarely(v > board.neurons.threshold[neuron]):
        board.neurons.v[neuron] = np.nan
        board.traffic.spike_neuron[control.spikes] = neuron
        control.spikes += 1


@inline
def reset(neurons: Neurons, neuron: int, step: int) -> None:
    """Hold a neuron that has made a request at its reset, until its refractory period is over."""
    spiker, tile = neurons.spikers[neuron], neuron // WIDTH
    spiker.held, spiker.waking = spiker.reset, step + spiker.refractory + 1
    neurons.waking[tile] = min(neurons.waking[tile], spiker.waking)


@inline
def _wake(neurons: Neurons, tile: int, step: int) -> None:
    neurons.waking[tile] = NEVER
    for neuron in range(tile * WIDTH, (tile + 1) * WIDTH):
        spiker = neurons.spikers[neuron]
        if spiker.waking <= step:
            neurons.v[neuron], spiker.waking = spiker.held, NEVER
        neurons.waking[tile] = min(neurons.waking[tile], spiker.waking)


@inline
def leak(control: Any, board: Board) -> None:
    """Begin a step: end refractory periods, and send each neuron the leak events that are due."""
    neurons, step, last = board.neurons, control.step, fill(1 - PHASE_STEP)
    for tile in neurons.tiles:
        if neurons.waking[np.uint64(tile)] <= step:
            _wake(neurons, tile, step)
        at = tile * WIDTH
        phase = load(neurons.phase, at) + load(neurons.pace, at)
        store(neurons.phase, at, where_above(phase, last, phase - fill(1.0), phase))
        share = where_above(phase, last, load(neurons.more, at), load(neurons.fewer, at))
        v = load(neurons.v, at)
        v = v + (load(neurons.rest, at) - v) * share
        store(neurons.v, at, v)
        if any_above(v, load(neurons.threshold, at)):
            for neuron in range(at, at + WIDTH):
                move(control, board, np.uint64(neuron), neurons.v[neuron])


@inline
def voltage(neurons: Neurons, neuron: int) -> float:
    """The voltage as a step ends."""
    v = neurons.v[neuron]
    return neurons.spikers[neuron].held if np.isnan(v) else v  # type: ignore[no-any-return]


@inline
def power(keep: float, events: int) -> float:
    """keep ** events, by squaring. Counts below 4 vary at random, so they take no branch."""
    square = keep * keep
    result = (keep if events & 1 else 1.0) * (square if events & 2 else 1.0)
    while events > 3:
        events >>= 1
        square *= square
        result *= square if events & 2 else 1.0
    return result
