"""Measurements of short-term plasticity, from a driver's plastic trains beside its static one.

Both pass the same synapse, whose scatter thus drops out. A steady train cannot tell a small step
from a strong discharge, so the step keeps the design's value and the time stands for both.
"""

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.protocol import Bench
from pyNN_vlsi.chips.spikey import capacitor, spec
from pyNN_vlsi.chips.spikey.calibration import measure_drivers
from pyNN_vlsi.chips.spikey.calibration.measure_drivers import SETTLED, WINDOW, Known
from pyNN_vlsi.chips.spikey.calibration.rig import written
from pyNN_vlsi.chips.spikey.ramps import Ramps
from pyNN_vlsi.chips.spikey.registers import STP_CODES

_OUT, _FALL, _PERIOD = 2.5, 0.2, 3 * spec.RIPPLE_PERIOD
# Mode, Vstdf, Vfac and Vdtc. Weak and strong drivers each need some that leave them half way.
_POINTS = (
    (spec.DEPRESSION, 0.12, 0.12, 0.02), (spec.DEPRESSION, 0.3, 0.12, 0.02),
    (spec.DEPRESSION, 0.12, 0.12, 1.5), (spec.DEPRESSION, 0.12, 0.12, 2.5),
    (spec.DEPRESSION, 0.2, 0.12, 2.5), (spec.FACILITATION, 0.12, 1.2, 0.02),
    (spec.FACILITATION, 1.2, 0.12, 0.02),
)  # fmt: skip
_PROBES = 2
_ERROR = 0.02  # of an area over the static one
_MEASURED = [0, 1, 3]  # of the factors
_SPREADS = np.array([spec.STP_GAIN_SD, spec.STP_CV, spec.STP_TAU_CV])


def measure_block(bench: Bench, known: Known, good: Array) -> Array:
    """The factors of capacitor.py for one block's drivers, seen by its `good` neurons."""
    rows = good[0] // spec.COLUMNS * spec.ROWS + np.arange(spec.ROWS)
    ramps, point = Ramps.in_table(known, 0), (0, _OUT, _FALL, _PERIOD)
    area = ramps.area_in_train(written(_OUT), written(_FALL), _PERIOD)
    floor, ratios = (ramps.floor / area)[rows], []
    for neuron in measure_drivers.most_typical(known, good)[:_PROBES]:
        setup = bench, known, neuron, point, area[rows]
        plastic = [
            measure_drivers.areas(*setup, mode, dict(zip(STP_CODES, biases, strict=True)))
            for mode, *biases in _POINTS
        ]
        ratios.append(plastic / measure_drivers.areas(*setup))
    measured = np.mean(ratios, axis=0)

    def predict(traits: Array) -> Array:
        return np.asarray(floor + (1 - floor) * _heights(_factors(traits)))

    usual = np.zeros((len(_MEASURED), 1))
    return _factors(measure_drivers.least_squares(predict, measured, usual, _ERROR / _SPREADS))


def _factors(traits: Array) -> Array:
    factors = np.ones((traits.shape[1], 4))
    factors[:, _MEASURED] = np.exp(traits.T)
    return factors


def _heights(factors: Array) -> Array:
    """The mean height of the ramps that count, as points x drivers."""
    settings = np.repeat(_POINTS, len(factors), axis=0)
    mode, step = settings[:, 0], np.full(len(settings), spec.STP_STEPS[-1])
    own = np.tile(factors, (len(_POINTS), 1))
    circuits = capacitor.circuits_of(spec.PRODUCTION, mode, step, written(settings[:, 1:]), own)
    (base, slope), drained = capacitor.line(circuits), _PERIOD / circuits[:, capacitor.TAU]
    active, heights = np.zeros(len(settings)), []
    for _ in range(round(WINDOW / _PERIOD)):
        heights.append((base + slope * active).clip(0, 2))
        active = np.maximum(active + step * (1 - active) - spec.STP_DRAIN * drained, 0)
    counted = np.mean(heights[round(SETTLED / _PERIOD) :], axis=0)
    return np.asarray(counted.reshape(len(_POINTS), -1))
