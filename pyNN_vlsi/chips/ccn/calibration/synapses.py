"""The synapses' strengths, from steady rates (eqs. 2.13 to 2.16)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ccn import spec
from pyNN_vlsi.chips.ccn.calibration.rig import MOST_BEYOND, TAU, Rig, Volts, failure, search
from pyNN_vlsi.chips.ccn.calibration.solve import WEIGHT_LEADERS
from pyNN_vlsi.chips.ccn.devices import Devices
from pyNN_vlsi.chips.ccn.laws import Synapses
from pyNN_vlsi.chips.ccn.wires import wired_pairs
from pyNN_vlsi.devices.transistor import without_toe


class Experiment(NamedTuple):
    circuits: tuple[int, ...]  # that share a weight bias
    injection: float  # Hz
    weight: float  # the strongest


class Point(NamedTuple):
    biases: Volts
    arriving: Array  # Hz, circuits x neurons
    current: Array  # A, that the synapses gave or took; NaN where that cannot be told


WIRED = (
    Experiment((spec.SELF,), 40.0, 0.25),
    Experiment((spec.FIRST,), 40.0, 0.16),  # eq. 2.14
    Experiment((spec.SECOND, spec.THIRD), 40.0, 0.12),
    Experiment((spec.TO_INH,), 40.0, 0.02),  # eq. 2.15
    Experiment((spec.FROM_INH,), 120.0, 0.06),  # eq. 2.16
)
LEVELS = (0.25, 0.5, 1.0)  # of the strongest weight
STIMULUS, EVENT_TAU = 200.0, 0.03  # Hz and s, for the event synapses
ONSET = 20.0  # Hz; where it is put to be measured
_ONSET_TRIES, _NEAR_ONSET = 5, 1.4
_SETTLING, _SLOW_SETTLING = 7, 14  # time constants; a slow train takes long to leave the dark
_ERROR, _FAR_ERROR = 0.01, 0.1  # of a current; and of the laws, far from where they will be used
# What a fit may move, and how far that is expected to go: in e-folds, or for the toe in Hz.
_WEIGHT_LAW = {"weight": 3.0, "slope": 0.3}
_POWER_LAW = {"gain": 3.0, "gain_slope": 0.3, "slope": 0.3, "power": 0.3, "output_toe": 3.0}
_WHOLE_LAW = _POWER_LAW | _WEIGHT_LAW


def goal(circuit: int) -> float:
    """The strongest input to an event synapse, in Hz."""
    return 90.0 if spec.CIRCUITS[circuit].inhibitory else 100.0


def event_biases(
    rig: Rig, circuit: int, injection: float, drive: float, tau: float = EVENT_TAU
) -> Volts:
    """Biases with which the stimulus should be worth `drive` Hz."""
    leader = WEIGHT_LEADERS[spec.CIRCUITS[circuit].weight]
    return _for_circuit(rig, circuit).aim(injection, weights={leader: drive / STIMULUS}, tau=tau)


def _for_circuit(rig: Rig, circuit: int) -> Rig:
    """A view in which all circuits of this sign have this one's estimates, whichever leads."""
    sign = spec.CIRCUITS[circuit].inhibitory
    kin = [k for k, other in enumerate(spec.CIRCUITS) if other.inhibitory == sign]
    values = dict(rig.values)
    for name in (*_WHOLE_LAW, "tau", "tau_slope"):
        values[name] = values[name].copy()
        values[name][kin] = values[name][circuit]
    return Rig(rig.variant, rig.bench, values, rig.intervals)


class _EventSynapse:
    """Measurements of one circuit against a steady injection."""

    def __init__(self, rig: Rig, circuit: int) -> None:
        self._rig, self._circuit = rig, circuit
        self.injection = 150.0 if spec.CIRCUITS[circuit].inhibitory else 30.0
        self._baseline = rig.net_currents(rig.rates(rig.aim(self.injection), self.injection))

    def point(self, biases: Volts, stimulus: float = STIMULUS) -> Point:
        rig = self._rig
        settling = 1000 * EVENT_TAU * (_SLOW_SETTLING if stimulus < STIMULUS else _SETTLING)
        rates = rig.rates(biases, stimulus / 4, settling, self._circuit, stimulus)
        current = rig.synaptic_currents(rates, self._baseline, self._circuit)
        return Point(biases, np.full((1, len(rates)), stimulus), current)

    def biases(self, share: float) -> Volts:
        return event_biases(self._rig, self._circuit, self.injection, share * goal(self._circuit))

    def scale(self, start: float) -> tuple[float, Point]:
        """What a request must be multiplied by to reach the goal, and the point that does."""
        points = []

        def response(scale: float) -> float:
            points.append(self.point(self.biases(scale)))
            # A neuron that inhibition has silenced got far too much.
            drive = np.nan_to_num(points[-1].current / spec.CHARGE, nan=2 * self.injection)
            return float(np.median(drive) / goal(self._circuit))

        return search(response, spec.CIRCUITS[self._circuit].weight, start), points[-1]


def find_scale(rig: Rig, circuit: int) -> float:
    """How much more than its goal must be asked of an event synapse, before it is calibrated."""
    return _EventSynapse(rig, circuit).scale(start=0.2)[0]


def measure_event_synapse(rig: Rig, circuit: int, start: float) -> None:
    """Vary the weight bias, the rate of events and the gain, and fit eq. B.4 with its power."""
    synapse = _EventSynapse(rig, circuit)
    scale, full = synapse.scale(start)
    points = [full, synapse.point(full.biases, STIMULUS / 4)]
    synapses, gain = Synapses.of(rig.mean), spec.CIRCUITS[circuit].gain
    has_room = 0 < _scaled(synapses, circuit, full.biases, gain=1 / 3)[gain] < spec.VDD
    for share in (1 / 3, 1 / 10):
        by_gain = {"gain": share} if has_room else {"weight": share / 3, "gain": 3.0}
        for factors in (by_gain, {"weight": share}):
            points.append(synapse.point(_scaled(synapses, circuit, full.biases, **factors)))
    rig.values["gain"][circuit] /= scale
    _fit(rig, [circuit], points, _POWER_LAW)
    _fit(rig, [circuit], points, _WHOLE_LAW, _near_onset(rig, circuit, synapse))
    _fit_neurons(rig, [circuit], points)


def _near_onset(rig: Rig, circuit: int, synapse: _EventSynapse) -> list[Point]:
    """A fast and a slow train, with so little weight current that the onset is near ONSET.

    Only there do weight and gain act differently. Each try tells more nearly where that is.
    """
    rates, pair = (STIMULUS, STIMULUS / 3), []
    for _ in range(_ONSET_TRIES):
        synapses = Synapses.of(rig.mean)
        biases = with_onset(synapses, circuit, synapse.biases(0.6), ONSET)
        tried = [synapse.point(biases, rate) for rate in rates]
        if not (told := _told(tried)).any():
            break
        pair, toe = tried, synapses.toe[circuit, 0]
        fast, slow = (without_toe(point.current[told].mean(), toe) for point in pair)
        share = min(slow / fast, 0.9) ** (1 / synapses.power[circuit, 0])
        excess = max((rates[1] - share * rates[0]) / (1 - share) / ONSET, 1 / 6)  # eq. B.4
        rig.values["weight"][circuit] /= excess ** synapses.slope[circuit, 0]
        rig.values["gain"][circuit] *= excess ** synapses.slope[circuit, 0]
        if 1 / _NEAR_ONSET < excess < _NEAR_ONSET:
            break
    return pair


def with_onset(synapses: Synapses, circuit: int, biases: Volts, onset: float) -> Volts:
    """The same charge, from less weight current and more gain, with the onset at this rate."""
    dpi = synapses.biased({name: np.array([volts]) for name, volts in biases.items()})
    trade = ((onset / dpi.onset) ** synapses.slope)[circuit, 0]
    return _scaled(synapses, circuit, biases, weight=1 / trade, gain=trade)


def _scaled(synapses: Synapses, circuit: int, biases: Volts, **factors: float) -> Volts:
    """With these factors on the currents of the circuit's "weight" and "gain" biases."""
    biases = dict(biases)
    for role, factor in factors.items():
        fet, name = getattr(synapses, role), getattr(spec.CIRCUITS[circuit], role)
        volts = fet.gate(factor * fet.current(biases[name]))[circuit, 0]
        biases[name] = float(np.clip(volts, 0, spec.VDD))
    return biases


def measure_wires(rig: Rig, experiment: Experiment) -> None:
    """Sweep one weight bias, and fit its slope and each neuron's factor."""
    circuits = [circuit for circuit in experiment.circuits if circuit in rig.variant.circuits]
    if not circuits:
        return
    injection, neuron = experiment.injection, np.arange(rig.variant.neurons)
    baseline = rig.net_currents(rig.rates(rig.aim(injection), injection))
    chip, ring = np.zeros_like(neuron), np.zeros(len(neuron), bool)
    pairs = [wired_pairs(rig.variant, circuit, chip, neuron, ring) for circuit in circuits]
    points = []
    for level in LEVELS:
        biases = rig.aim(injection, weights={circuits[0]: level * experiment.weight})
        rates = rig.rates(biases, injection / 2, settling=10_000 * TAU)
        arriving = np.array([np.bincount(post, rates[pre], len(neuron)) for pre, post in pairs])
        current = rig.synaptic_currents(rates, baseline, circuits[0])
        points.append(Point(biases, arriving, np.where(arriving.any(axis=0), current, np.nan)))
    _fit(rig, circuits, points, _WEIGHT_LAW)
    _fit_neurons(rig, circuits, points)


def _predicted(mean: Devices, circuits: list[int], points: list[Point]) -> Array:
    """The currents, as points x neurons, if every synapse were the mean one."""
    volts = {name: np.array([point.biases[name] for point in points]) for name in spec.RESTING}
    dpi = Synapses.of(mean).biased(volts)
    arriving = np.zeros((len(points[0].current), len(spec.CIRCUITS), len(points)))
    arriving[:, circuits] = np.transpose([point.arriving for point in points])
    return np.asarray(dpi.mean_output(arriving).sum(axis=1).T)


def _fit(
    rig: Rig,
    circuits: list[int],
    points: list[Point],
    free: dict[str, float],
    pair: Sequence[Point] = (),
) -> None:
    """Move the free values of these circuits until they give the population's mean currents.

    Of the `pair`, it is mostly the ratio that counts.
    """
    steady = _told(points)
    if not steady.any():
        raise failure(spec.CIRCUITS[circuits[0]].weight)
    singles, points = len(points), [_mean_of(point, steady) for point in points]
    if pair and (told := steady & _told(pair)).any():
        points += [_mean_of(point, told) for point in pair]
    measured = np.array([point.current[0] for point in points])
    if not spec.CIRCUITS[circuits[0]].inhibitory:  # whose output is a p-FET
        free = {name: spread for name, spread in free.items() if name != "output_toe"}
    start, spread = rig.mean, np.array([*free.values()])
    is_toe = np.array([name == "output_toe" for name in free])

    def move(values: Devices | dict[str, Array], moves: Array) -> None:
        for name, step, anew in zip(free, moves, is_toe, strict=True):
            values[name][circuits] = step if anew else values[name][circuits] * np.exp(step)

    def errors(moves: Array) -> Array:
        mean = Devices(start.table.copy())
        move(mean, moves)
        misses = _predicted(mean, circuits, points)[:, 0] - measured
        relative = misses / np.maximum(measured, measured.max() / 8)
        first, second = relative[singles:].reshape(-1, 2).T
        sure = np.concatenate([relative[:singles], first - second]) / _ERROR
        return np.concatenate([sure, first / _FAR_ERROR, moves / spread])

    bounds = np.where(is_toe, 0, -3 * spread), np.where(is_toe, MOST_BEYOND, 3 * spread)
    move(rig.values, least_squares(errors, 1.0 * is_toe, x_scale=spread, bounds=bounds).x)


def _told(points: Sequence[Point]) -> Array:
    """The neurons whose current is known at all of these points."""
    return np.asarray(np.isfinite([point.current for point in points]).all(axis=0))


def _mean_of(point: Point, counted: Array) -> Point:
    arriving = point.arriving[:, counted].mean(axis=1, keepdims=True)
    return Point(point.biases, arriving, point.current[counted].mean(keepdims=True))


def _fit_neurons(rig: Rig, circuits: list[int], points: list[Point]) -> None:
    """A neuron that never showed its synapse keeps the mean."""
    measured = np.array([point.current for point in points])
    predicted = np.where(np.isfinite(measured), _predicted(rig.mean, circuits, points), 0.0)
    found, norm = np.nansum(measured * predicted, axis=0), (predicted**2).sum(axis=0)
    ratio = np.divide(found, norm, out=np.ones_like(norm), where=(found > 0) & (norm > 0))
    rig.values["weight"][circuits] *= ratio ** (1 / rig.values["power"][circuits])
