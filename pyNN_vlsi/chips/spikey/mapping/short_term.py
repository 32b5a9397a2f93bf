"""Short-term plasticity: how near the driver's one circuit comes to the script's synapse models.

Models are compared by their mean efficacy over parts of regular and irregular trains at several
rates. The weight makes the steady state right, and the circuit the course, as far as it can.
"""

import math
from functools import cache
from itertools import product

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.spikey import capacitor, spec
from pyNN_vlsi.chips.spikey.capacitor import MODE, STEP, TAU
from pyNN_vlsi.engine.jit import kernel
from pyNN_vlsi.engine.sorting import label_rows
from pyNN_vlsi.network import SynapseGroup

# The parameters of the two models. Those of the first are the columns of a circuit.
NATIVE = ("mode", "strength", "bias", "step", "tau")
TSODYKS = ("U", "tau_rec", "tau_facil")


STEADY_RATES = np.array([10, 20, 50])  # Hz, of the regular trains
_RATES = np.array([2, 5, 10, 20, 40, 80])  # Hz, of the irregular ones
_PARTS = np.repeat(np.arange(5), [1, 2, 5, 12, 16])  # of each spike of a train
_SPIKES = len(_PARTS)
# Quantiles of the exponential distribution, well shuffled; the last part has each one once.
_QUANTILES = -np.log(((7 * np.arange(_SPIKES) + 10) % 16 + 0.5) / 16)
_INTERVALS = 1000 * np.hstack([_QUANTILES[:, None] / _RATES, np.ones((_SPIKES, 1)) / STEADY_RATES])
_SHARES = 1 / np.bincount(_PARTS)[_PARTS]
# A response holds the trains side by side for each part. These columns are the first event's, and
# the steady states of the regular trains.
TELLING = [0, *range(-len(STEADY_RATES), 0)]
# The weights of the parts and the trains. The factor on a driver's weights follows the steady state
# alone, and most of all in the irregular trains of a network.
_IMPORTANCE = np.outer([1, 1, 1, 1, 6], [0.3, 0.6, 1.5, 2, 2, 0.6, 1, 1, 1]).ravel() / 100
_IN_GAIN = np.outer([0, 0, 0, 0, 1], [0, 0.2, 1, 2.5, 2.5, 0.2, 0.2, 0.2, 0.2]).ravel() / 7
_SLIGHT = 0.03  # of the greatest efficacy; errors in smaller ones count less
_MOST_FITS = 1000
_FLOOR_SHARES = (0.1, 0.4)  # below these, weights have too few levels; above, plasticity fades


@kernel
def _respond(base: Array, slope: Array, step: Array, rate: Array, straight: bool) -> Array:
    """As columns x circuits, so that the innermost loops take several circuits at once."""
    count = _INTERVALS.shape[1]
    response, active = np.zeros((len(_IMPORTANCE), len(base))), np.zeros(len(base))
    for train in range(count):
        active[:] = 0
        for spike in range(_SPIKES):
            mean, gap = response[_PARTS[spike] * count + train], _INTERVALS[spike, train]
            for row in range(len(base)):
                mean[row] += _SHARES[spike] * min(max(base[row] + slope[row] * active[row], 0), 2)
                charged = active[row] + step[row] * (1 - active[row])
                active[row] = max(charged - straight * gap * rate[row], 0)
            for row in range(0 if straight else len(base)):
                active[row] *= math.exp(-gap * rate[row])
    return response


def circuit_response(circuits: Array, straight: bool, floor: Array | float = 0.0) -> Array:
    """The response of each row of `circuits`, whose recovery is `straight` or exponential.

    `floor` is the share of a static event's area that plasticity leaves alone.
    """
    rate = (spec.STP_DRAIN if straight else 1) / np.maximum(circuits[:, TAU], 1e-9)
    heights = _respond(*capacitor.line(circuits), circuits[:, STEP].copy(), rate, straight)
    return np.asarray((floor + (1 - floor) * heights).T)


def tsodyks_response(models: Array) -> Array:
    """The response of each row of U, tau_rec, tau_facil and tau_syn (Tsodyks et al. 2000)."""
    use, recovery, facilitation, decay = np.maximum(models, 1e-9).T[:, :, None]
    decay = np.where(np.isclose(decay, recovery), decay * 1.001, decay)
    u, active, inactive = np.zeros((3, len(models), _INTERVALS.shape[1]))
    means = np.zeros((len(models), _PARTS[-1] + 1, _INTERVALS.shape[1]))
    for interval, part, share in zip(_INTERVALS, _PARTS, _SHARES, strict=True):
        u = u + use * (1 - u)
        efficacy = u * (1 - active - inactive)
        means[:, part] += share * efficacy
        active = active + efficacy
        stays, rests = np.exp(-interval / decay), np.exp(-interval / recovery)
        inactive = inactive * rests + active * recovery / (recovery - decay) * (rests - stays)
        active, u = active * stays, u * np.exp(-interval / facilitation)
    return means.reshape(len(models), len(_IMPORTANCE))


def match(wanted: Array, response: Array) -> tuple[Array, Array]:
    """Row by row, the best factor on `response`, and the RMS error left in the logarithm."""
    error = _logarithm(wanted) - _logarithm(response)
    shift = error @ _IN_GAIN
    return np.exp(shift), np.sqrt((error - shift[..., None]) ** 2 @ _IMPORTANCE)


def _logarithm(response: Array) -> Array:
    squares = np.square(response, dtype=np.float32)
    squares += _SLIGHT**2 * squares.max(axis=-1, keepdims=True) + 1e-36
    return np.asarray(0.5 * np.log(squares), float)


def _shape(response: Array) -> Array:
    """Points whose distances are the errors of `match`."""
    logarithm = _logarithm(response)
    return np.asarray((logarithm - (logarithm @ _IN_GAIN)[:, None]) * np.sqrt(_IMPORTANCE))


def tolerable_floor(wanted: Array) -> Array:
    """The share of a driver's area that may be floor: the model's least efficacy over its most."""
    return np.asarray((wanted.min(axis=1) / (wanted.max(axis=1) + 1e-30)).clip(*_FLOOR_SHARES))


def nearest_step(step: Array, effects: frozenset[str]) -> Array:
    """The nearest one that the capacitors give."""
    steps = np.array(spec.STP_STEPS)
    return (
        steps[np.abs(step[:, None] - steps).argmin(axis=1)] if "quantization" in effects else step
    )


@cache
def _catalogue(variant: spec.Variant, effects: frozenset[str], floor: float) -> tuple[Array, Array]:
    """A grid of the circuits that a nominal driver has, and the shapes of their responses."""
    depths = (*np.linspace(0.1, 1, 10), 1.25, 1.6, 2.0)
    shapes = [(spec.DEPRESSION, strength, 0.0) for strength in depths]
    # A first efficacy near 0 would be a small difference of two mismatched terms.
    for strength, first in product((0.25, 0.5, 0.8, 1.2, 1.8), (0.15, 0.25, 0.4, 0.6, 1)):
        shapes.append((spec.FACILITATION, strength, (1 - first) / strength))
    steps = spec.STP_STEPS if "quantization" in effects else np.arange(0.05, 1, 0.05)
    taus = np.geomspace(11, 4500, 64)
    grid = np.array([(*shape, step, tau) for shape, step, tau in product(shapes, steps, taus)])
    biases = capacitor.settable(variant, effects, capacitor.biases_for(variant, grid))
    grid = capacitor.circuits_of(variant, grid[:, MODE], grid[:, STEP], biases)
    grid = grid[label_rows(*grid.round(6).T)[0]]
    return grid, _shape(circuit_response(grid, variant.is_curved(effects), floor))


def fit(models: Array, variant: spec.Variant, effects: frozenset[str]) -> Array:
    """The best circuit of a nominal driver for each row of Tsodyks-Markram parameters."""
    resolution = 0.01  # models that differ by less than this share one fit
    while True:
        first, label = label_rows(*np.rint(np.log(models + 1e-3) / resolution).T)
        if len(first) <= _MOST_FITS:
            break
        resolution *= 2
    wanted = tsodyks_response(models[first])
    best, effects = np.empty((len(first), len(NATIVE))), effects & {"quantization", "ranges"}
    floors = tolerable_floor(wanted).round(1) * variant.is_curved(effects)
    for floor in np.unique(floors):
        grid, shapes = _catalogue(variant, effects, float(floor))
        nearness = 2 * _shape(wanted[floors == floor]) @ shapes.T - (shapes**2).sum(axis=1)
        best[floors == floor] = grid[nearness.argmax(axis=1)]
    return np.asarray(best[label])


def likely_mode(projection: SynapseGroup) -> Array:
    """Whether the synapses will depress or facilitate, for choosing their drivers."""
    if projection.model == "SpikeySTPSynapse":
        return spec.DEPRESSION + projection.parameters["mode"].astype(int)
    model = np.array([[*(projection.parameters[name].mean() for name in TSODYKS), 0]])
    return fit(model, spec.PRODUCTION, frozenset({"quantization", "ranges"}))[0, MODE].astype(int)
