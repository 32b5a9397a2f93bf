"""The original driver calibration, with its target, stops and scatter, in seconds.

The original bisects each driver's drvifall, and then its drviout, until the block's neurons fire at
5 Hz: hours of measurement. Here a few drivers find the area that gives that rate. Each driver's
bisection then runs on its measured law, with the noise of a rate measurement in every decision.

The inhibitory area is not searched for: on our dies, 40% of what real chips' filed currents give
would meet the rate. It keeps the ratio to the excitatory one that those currents imply.
"""

from collections.abc import Callable, Mapping

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.protocol import Bench
from pyNN_vlsi.chips.spikey import spec
from pyNN_vlsi.chips.spikey.calibration.rig import input_address, rig
from pyNN_vlsi.chips.spikey.ramps import Ramps
from pyNN_vlsi.engine.random import stream
from pyNN_vlsi.events import Events

Traits = Mapping[str, Array]

_DEFAULTS = {"El": -75, "Er": -80, "Vt": -55, "Ex": -35, "Ei": -80}  # mV on the fixed map
_TAU_MEM = 10.0  # ms
_LOWEST, _HALVINGS = 0.02, 7  # uA; the bisection then ends at spec.LOWER_STOP or spec.UPPER_STOP
_REFERENCES, _TURN = 6, 2000.0  # drivers, and the ms that each one fires
_REFERENCE_FALL = np.array(spec.MEDIAN_EXCITATORY_DRVIFALL)


def corrected(cells: Traits, neurons: Array, rest: float | None = None) -> dict[str, Array]:
    """What to write for the software's default voltages, or for another rest in V."""
    volts = spec.NOMINAL_ORIGIN + spec.NOMINAL_SLOPE * np.array(list(_DEFAULTS.values()))
    if rest is not None:
        volts[spec.REST] = rest
    given = (volts - cells["voltage_offset"][neurons]) / cells["voltage_gain"][neurons]
    return dict(zip(_DEFAULTS, given.T, strict=True))


def under_test(traits: Traits, sign: int) -> Ramps:
    """All drivers, at the rate that they meet in this calibration."""
    return Ramps.in_table(traits, sign).at((spec.EXCITATORY_INPUT, spec.INHIBITORY_INPUT)[sign])


def search(bench: Bench, original: Traits, ours: Traits) -> tuple[Array, Array]:
    """Each driver's drviout and drvifall, for both signs. `ours` has the measured laws."""
    random = np.random.default_rng(stream("original drivers", str(ours["knee"].sum())))
    ramps = [under_test(ours, sign) for sign in range(2)]
    blocks = [_target(bench, original, ramps[0], block, random) for block in range(spec.BLOCKS)]
    target = np.repeat(blocks, spec.ROWS)
    excitatory = _bisect(ramps[0], target, spec.EXCITATORY_SEARCH_SD, random)
    # An inhibitory driver works against a random excitatory one, and cancels its surplus.
    first = np.arange(spec.DRIVERS) // spec.ROWS * spec.ROWS
    opposing = first + random.integers(spec.ROWS, size=spec.DRIVERS)
    faster = ramps[0].at(spec.OPPOSING_INPUT).area(*excitatory) * spec.OPPOSING_INPUT
    excess = faster / (target * spec.EXCITATORY_INPUT) - 1
    surplus = excess[opposing] / np.median(excess)
    target *= spec.INHIBITORY_TARGET / spec.EXCITATORY_TARGET
    inhibitory = _bisect(ramps[1], target * surplus, spec.INHIBITORY_SEARCH_SD, random)
    out, fall = np.stack([excitatory, inhibitory], axis=2)
    return out, fall


def _bisect(ramps: Ramps, target: Array, noise: float, random: np.random.Generator) -> Array:
    """drviout and drvifall."""

    def halve(raise_it: Callable[[Array], Array]) -> Array:
        low, high = np.full((2, spec.DRIVERS), [[_LOWEST], [spec.DAC_RANGE]])
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            up = raise_it(middle)
            low, high = np.where(up, middle, low), np.where(up, high, middle)
        return np.asarray((low + high) / 2)

    def too_strong(out: Array, fall: Array) -> Array:
        return np.asarray(ramps.area(out, fall) * random.lognormal(0, noise, spec.DRIVERS) > target)

    fall = halve(lambda fall: too_strong(np.array(spec.NOMINAL_DRVIOUT), fall))
    return np.stack([halve(lambda out: ~too_strong(out, fall)), fall])


def _target(
    bench: Bench, original: Traits, ramps: Ramps, block: int, random: np.random.Generator
) -> float:
    """The excitatory area that gives the block's neurons the target rate."""
    neurons, rows = (block * size + np.arange(size) for size in (spec.COLUMNS, spec.ROWS))
    inverse = np.polyval(original["leak_fit"][neurons].T, _TAU_MEM)
    if not (inverse > 0).any():
        return spec.EXCITATORY_TARGET
    leak = np.divide(
        1, inverse, np.full(len(neurons), np.median(1 / inverse[inverse > 0])), where=inverse > 0
    )
    biases = corrected(original, neurons) | {"iLeak": leak, "icb": np.array(spec.NOMINAL_ICB)}

    def drviout(area: float) -> Array:
        return ramps.drviout_for_area(np.array(area), _REFERENCE_FALL)

    # The references are the drivers that best reach half and twice the usual area.
    low, high = (drviout(factor * spec.EXCITATORY_TARGET)[rows] for factor in (0.5, 2))
    references = rows[np.argsort(np.maximum(-low, high - spec.DAC_RANGE))[:_REFERENCES]]
    total = _REFERENCES * _TURN
    times = random.uniform(0, total, round(spec.EXCITATORY_INPUT * total / 1000))
    train = Events.ordered(input_address(references[(times // _TURN).astype(int)]), times)

    def too_small(area: float) -> bool:
        driven = biases | {"drviout": drviout(area)[references], "drvifall": _REFERENCE_FALL}
        bench.load(rig(spec.PRODUCTION, neurons, 0.1, driven, references, False, spec.TARGET_LEVEL))
        return 1000 * len(bench.run(total, train).spikes) < spec.TARGET_RATE * len(neurons) * total

    return _solve(too_small, spec.EXCITATORY_TARGET)


def _solve(too_small: Callable[[float], bool], guess: float) -> float:
    """Bisection within a factor of 2.5 of the guess."""
    step = np.log(2.5)
    for _ in range(6):
        step /= 2
        guess *= np.exp(step if too_small(guess) else -step)
    return float(guess)
