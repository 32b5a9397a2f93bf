"""Measurements of the input lines and the drivers, from the level at which they hold a membrane.

One pulse leaves a long tail on a line, but a fast train makes the line fast. The mean conductance
is then the pulse's area times the rate, and the leak's current at that level reveals it. A
faster train cuts its own ramps short, and so tells how long they are.
"""

from collections.abc import Callable, Mapping

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.protocol import Bench
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.chips.spikey.calibration.rig import input_address, rig, trace, written
from pyNN_vlsi.chips.spikey.design import design
from pyNN_vlsi.chips.spikey.ramps import Ramps
from pyNN_vlsi.events import Events

Known = Mapping[str, Array]

_KNOT = -2  # of the leak table: 1.2 uA, where the leak is nearly linear
_SIGNS = ({"El": 0.4, "Ex": 1.5}, {"El": 1.0, "Ei": 0.2})
_SLOW, _FAST = 3 * spec.RIPPLE_PERIOD, spec.RIPPLE_PERIOD / 2  # ms between pulses
WINDOW, SETTLED = 60.0, 30.0  # ms of a driver's train, and until it counts
_AIM = 20.0  # nS
# Sign, drviout, drvifall and period. The first is repeated on many neurons.
Point = tuple[int, float, float, float]
_POINTS: tuple[Point, ...] = (
    (0, 2.5, 0.1, _SLOW), (0, 1.8, 0.1, _SLOW), (0, 1.2, 0.1, _SLOW), (0, 0.6, 0.1, _SLOW),
    (0, 0.0, 0.1, _SLOW), (0, 2.5, 0.02, _SLOW), (0, 2.5, 0.6, _SLOW), (0, 0.0, 2.5, _SLOW),
    (0, 2.5, 0.1, _FAST), (0, 2.5, 0.02, _FAST),
    (1, 2.5, 0.3, _SLOW), (1, 1.2, 0.3, _SLOW), (1, 0.0, 2.5, _SLOW),
)  # fmt: skip
# Single synapses scatter, and a neuron may be odd, so no estimate rests on one of them.
_PROBES, _MANY_PROBES = 3, 20
_ODD = 3.5 * spec.SYNAPSE_CV  # in ln area, from the probes' median
_ERROR = 0.04  # of ln area, at one point


def _conductance(v: Array, rest: float, known: Known, neuron: int, sign: int) -> Array:
    """The mean conductance in nS that holds each row of samples where it is."""
    which, volts = spec.REVERSAL_E + sign, written(_SIGNS[sign]["Ei" if sign else "Ex"])
    reversal = known["voltage_gain"][neuron, which] * volts + known["voltage_offset"][neuron, which]
    leak = laws.leak_slope(
        v - rest, known["leak"][neuron, _KNOT], known["leak_range"][neuron, _KNOT]
    )
    force = np.sign(reversal - rest) * np.maximum(np.abs(reversal - v), 0.01)
    return np.asarray(np.maximum(1000 * spec.CAPACITANCE * (leak / force).mean(axis=-1), 0.01))


def _load(
    bench: Bench,
    neurons: Array,
    drivers: Array,
    sign: int,
    level: Array,
    own: Mapping[str, float],
    mode: int = spec.STATIC,
) -> None:
    biases = {"iLeak": laws.CALIBRATED_LEAK_CURRENTS[_KNOT], **_SIGNS[sign], **own}
    bench.load(rig(spec.PRODUCTION, neurons, spec.PROBE_STEP, biases, drivers, sign, level, mode))


def measure_lines(bench: Bench, known: Known, good: Array) -> Array:
    """The gain of both lines of one block's `good` neurons, over that block's median."""
    drivers = good[0] // spec.COLUMNS * spec.ROWS + np.arange(0, spec.ROWS, 2)
    gains = np.empty((len(good), 2))
    for sign in range(2):
        _load(bench, good, drivers, sign, np.array(1), {"drviout": 0.8, "drvifall": 1.0})
        rests = [trace(bench, neuron, 20.0).mean() for neuron in good]
        times = np.arange(0, 40, 20 / len(drivers))
        address = input_address(np.resize(drivers, len(times)))
        # Two turns come first, for the lines to settle.
        for turn, place in enumerate([0, 0, *range(len(good))]):
            pulses = Events(address, 20.0 * len(good) + 40.0 * turn + times + 0.01)
            v = trace(bench, good[place], 40.0, pulses)
            gains[place, sign] = _conductance(v, rests[place], known, good[place], sign)
    return np.asarray(gains / np.median(gains, axis=0))


def areas(
    bench: Bench,
    known: Known,
    neuron: int,
    point: Point,
    guess: Array,
    mode: int = spec.STATIC,
    plasticity: Mapping[str, float] | None = None,
) -> Array:
    """Each driver's area for one unit of weight, as one neuron sees it."""
    sign, out, fall, period = point
    level = np.clip(np.rint(_AIM * period / guess), 1, spec.TOP_WEIGHT)
    # In order of strength, what one train leaves behind resembles the next.
    order = np.argsort(level * guess)
    drivers = neuron // spec.COLUMNS * spec.ROWS + order
    biases = {"drviout": out, "drvifall": fall, **(plasticity or {})}
    _load(bench, np.array([neuron]), drivers, sign, level[order], biases, mode)
    rest = trace(bench, neuron, 2 * WINDOW).mean()
    address = np.repeat(input_address(drivers), round(WINDOW / period))
    pulses = Events(address, 2 * WINDOW + 0.01 + period * np.arange(len(address)))
    v = trace(bench, neuron, WINDOW * spec.ROWS, pulses).reshape(spec.ROWS, -1)
    found = np.empty(spec.ROWS)
    found[order] = period * _conductance(
        v[:, round(SETTLED / spec.PROBE_STEP) :], rest, known, neuron, sign
    )
    return np.asarray(found / (level * known["input_gain"][neuron, sign]))


def most_typical(known: Known, good: Array) -> Array:
    """The neurons, from the most typical to the least."""
    traits = np.log(np.column_stack([known["leak"][good, _KNOT], known["input_gain"][good]]))
    return np.asarray(good[np.argsort(np.abs(traits - np.median(traits, axis=0)).max(axis=1))])


def measure_block(bench: Bench, known: Known, good: Array) -> dict[str, Array]:
    """The traits of one block's drivers, seen by its `good` neurons."""
    probes = most_typical(known, good)
    measured: list[Array] = []
    for point in _POINTS:
        guess = areas(bench, known, probes[0], point, np.full(spec.ROWS, _AIM * point[3] / 4))
        many = _PROBES if measured else _MANY_PROBES
        measured.append(np.log([areas(bench, known, n, point, guess) for n in probes[:many]]))
    # The first few probes' own synapses err alike at every point; the many tell by how much.
    # A trimmed mean would be too low, since synapses are log-normal.
    usual = np.abs(measured[0] - np.sort(measured[0], axis=0)[len(measured[0]) // 2]) < _ODD
    error = measured[0][:_PROBES] - np.log(np.exp(measured[0]).mean(axis=0, where=usual))
    log_areas = np.array([np.median(seen[:_PROBES] - error, axis=0) for seen in measured])
    gain, inhibiting, floor, inhibitory_floor, knee, leak, charge = _fit(log_areas)
    return {
        "gain": np.exp(np.stack([gain, inhibiting], axis=1)),
        "floor": np.exp(np.stack([floor, inhibitory_floor], axis=1)),
        "knee": knee,
        "ramp_leak": np.exp(leak),
        "charge": np.exp(charge),
    }


def _predict(traits: Array) -> Array:
    """Ln area, as points x drivers. The traits are in the order of `measure_block`'s."""
    sign = np.array([point[0] for point in _POINTS])
    out, fall, period = np.array([point[1:] for point in _POINTS]).T[:, :, None]
    leak, charge = np.exp(traits[5:])
    ramps = Ramps(np.exp(traits[sign]), traits[4], charge, leak, np.exp(traits[2 + sign]))
    return np.asarray(np.log(ramps.area_in_train(written(out), written(fall), period)))


def _fit(log_areas: Array) -> Array:
    nominal = design(spec.PRODUCTION, laws.CALIBRATED_LEAK_CURRENTS)
    sizes = np.log([*nominal["gain"][0], *nominal["floor"][0]])
    usual = np.array([*sizes, spec.KNEE, *np.log([spec.RAMP_LEAK, spec.RAMP_CHARGE])])[:, None]
    spreads = np.array([1, 1, 0.5, 0.5, spec.KNEE_SD, 0.7, spec.CHARGE_SD])
    return least_squares(_predict, log_areas, usual, _ERROR / spreads)


def least_squares(
    predict: Callable[[Array], Array], measured: Array, usual: Array, stiffness: Array
) -> Array:
    """The traits of all drivers at once, held near the `usual` ones where the points say little.

    `stiffness` is a point's error over each trait's spread. Drivers are the last axis.
    """
    traits, weight = np.repeat(usual, measured.shape[1], axis=1), stiffness**2
    nudges = 1e-4 * np.eye(len(usual))[:, :, None]
    for _ in range(40):
        now = predict(traits)
        slopes = np.stack([(predict(traits + nudge) - now).T / 1e-4 for nudge in nudges], axis=1)
        pull = slopes @ (measured - now).T[:, :, None] + (weight * (usual - traits).T)[:, :, None]
        step = np.linalg.solve(slopes @ slopes.transpose(0, 2, 1) + np.diag(weight), pull)[:, :, 0]
        traits += (0.7 * step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / 0.4, 1)).T
    return traits
