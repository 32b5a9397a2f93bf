"""Calibration from firing rates alone (Neftci et al. 2011, section 2.4).

Each experiment aims its biases with what is known so far, turns the rates into net currents, and
fits a law to the population's mean. What is left over is each neuron's own factor.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pyNN_vlsi import progress
from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.calibration import Calibration
from pyNN_vlsi.chips.ccn import spec
from pyNN_vlsi.chips.ccn.calibration import decays, somata, synapses
from pyNN_vlsi.chips.ccn.calibration.rig import MOST_BEYOND, Rig
from pyNN_vlsi.chips.ccn.devices import Devices
from pyNN_vlsi.chips.protocol import Bench
from pyNN_vlsi.errors import CalibrationError

INTERVALS = 100  # between spikes, that each rate is measured over
_BEYOND_THE_LAWS = ("inversion", "drain_n", "drain_p", "toe")  # 0 by design
_FOR_THE_CHIP = (
    "i0_n", "kappa_n", "i0_p", "kappa_p", "parasitic", "feedback_slope", *_BEYOND_THE_LAWS,
)  # fmt: skip
_FOR_EACH_NEURON = ("injection", "leak", "refractory", "weight")
_FOR_EACH_CIRCUIT = ("slope", "tau", "tau_slope", "gain", "gain_slope", "power", "output_toe")
_IN_REVISION_1 = ("i0_n", "kappa_n", "i0_p", "kappa_p", "slope", *_FOR_EACH_NEURON)
_PLAUSIBLE = dict.fromkeys(  # e-folds from the design value
    ("kappa_n", "kappa_p", "slope", "tau_slope", "gain_slope", "feedback_slope", "power"), 1.0
)


def nominal(variant: spec.Variant) -> Calibration:
    """The design values."""
    design = Devices.of({}, variant.neurons)
    values = {name: design[name][0] for name in _FOR_THE_CHIP}
    values |= {name: design[name] for name in _FOR_EACH_NEURON}
    values |= {name: design[name][:, :1] for name in _FOR_EACH_CIRCUIT}
    return Calibration(variant.name, {name: np.array(value) for name, value in values.items()})


def upgrade(variant: spec.Variant, old: Calibration, _: Callable[[], Calibration]) -> Calibration:
    """A calibration of an earlier revision, with the design values for what it did not measure."""
    note = (
        f"The calibration of {old.chip} die {old.die} is from an earlier version, which fitted "
        "simpler laws. It serves as it is; `pynn-vlsi calibrate` "
        "makes a closer one."
    )
    return replace(old, values=_completed(variant, old), notes=(*old.notes, note))


def _completed(variant: spec.Variant, calibration: Calibration) -> dict[str, Array]:
    newer = {k: value for k, value in nominal(variant).values.items() if k not in _IN_REVISION_1}
    return newer | dict(calibration.values)


def estimates(variant: spec.Variant, calibration: Calibration) -> Devices:
    """The devices as a calibration has them, which may come from a user's file."""
    design, values = nominal(variant).values, _completed(variant, calibration)
    for name, expected in design.items():
        found = values.get(name)
        if found is None or found.shape != expected.shape:
            problem = f"is missing, or lacks the shape {expected.shape}"
        elif not _plausible(name, found, expected):
            problem = "is too far from the design value to be a measurement"
        else:
            continue
        raise CalibrationError(
            f"In the calibration of {calibration.chip} die {calibration.die}, {name!r} {problem}. "
            "Make a new one with `pynn-vlsi calibrate`."
        )
    return Devices.of({name: values[name] for name in design}, variant.neurons)


def _plausible(name: str, found: Array, design: Array) -> bool:
    if name in (*_BEYOND_THE_LAWS, "output_toe"):
        return bool(((found >= 0) & (found <= MOST_BEYOND)).all())
    return bool((np.abs(np.log(np.maximum(found / design, 1e-9))) < _PLAUSIBLE.get(name, 12)).all())


def mean_neuron(variant: spec.Variant, calibration: Calibration) -> Devices:
    """One column: each device's mean over the neurons that have it."""
    excitatory = np.arange(variant.neurons) < variant.excitatory
    present = (np.arange(len(spec.CIRCUITS))[:, None] == spec.TO_INH) != excitatory
    everything = np.zeros(variant.neurons, int)
    return estimates(variant, calibration).averaged(
        everything, 1, injection=excitatory, weight=present
    )


def calibrate(variant: spec.Variant, bench: Bench, intervals: int = INTERVALS) -> Calibration:
    """I0 and kappa of both transistor types, then every kind of synapse.

    A bench without noise can do with a few `intervals`.
    """
    rig = Rig(variant, bench, dict(nominal(variant).values), intervals)
    somata.measure(rig)
    events = [circuit for circuit in variant.circuits if circuit >= spec.EVENT_0]
    for circuit in progress.track(events, "Calibrating event synapses"):
        scale = decays.measure(rig, circuit, synapses.find_scale(rig, circuit))
        synapses.measure_event_synapse(rig, circuit, scale)
    decays.lend_to_wires(rig)
    for experiment in progress.track(synapses.WIRED, "Calibrating wired synapses"):
        synapses.measure_wires(rig, experiment)
    rounded = np.vectorize(lambda value: float(f"{value:.5g}"))
    return Calibration(variant.name, {k: rounded(v) for k, v in rig.values.items()})
