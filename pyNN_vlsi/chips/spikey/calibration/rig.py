"""Configurations for measurements on the bench. A neuron's address is its index."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.configuration import Conditions, Configuration
from pyNN_vlsi.chips.protocol import Bench
from pyNN_vlsi.chips.spikey import spec
from pyNN_vlsi.events import Events

_QUIET = {"El": 0.6, "Er": 0.4, "Vt": 1.7, "Ex": 1.6, "Ei": 0.2, "iLeak": 0.5, "icb": 2.5}
_DRIVEN = {"drviout": 1.0, "drvifall": 1.0, "Vstdf": 0.0, "Vfac": 0.0, "Vdtc": 1.0}


def input_address(driver: ArrayLike) -> Array:
    """The address of the events that a driver takes."""
    return np.asarray(spec.NEURONS + np.asarray(driver), np.int32)


def written(value: ArrayLike) -> Array:
    """The V or uA that the DAC gives when asked for `value`."""
    return spec.DAC.output(spec.DAC.code(value, frozenset({"quantization", "ranges"})))


def trace(bench: Bench, neuron: int, duration: float, inputs: Events | None = None) -> Array:
    """One membrane, in V."""
    return np.asarray(bench.run(duration, inputs, int(neuron)).samples[0][:, 0])


def rig(
    variant: spec.Variant,
    neurons: ArrayLike,
    timestep: float,
    biases: Mapping[str, ArrayLike],
    drivers: ArrayLike = (),
    inhibitory: ArrayLike = False,
    level: ArrayLike = spec.TOP_WEIGHT,
    mode: int = spec.STATIC,
) -> Configuration:
    """Recorded neurons, each with a synapse from those of `drivers` in its block.

    Biases are in V and uA; those not given leave the neurons at rest and silent. The sign and
    the weight's level may differ between drivers. Short-term plasticity has the largest step.
    """
    neurons, drivers = np.asarray(neurons, np.int32), np.asarray(drivers, np.int32)
    row, column = np.nonzero(drivers[:, None] // spec.ROWS == neurons // spec.COLUMNS)
    registers = {
        "neuron_address": neurons,
        "neuron_chip": np.zeros_like(neurons),
        "neuron_index": neurons,
        "neuron_recorded": np.ones(len(neurons), bool),
        "driver_source": input_address(drivers),
        "driver_chip": np.zeros_like(drivers),
        "driver_index": drivers,
        "driver_inhibitory": np.full(len(drivers), inhibitory, bool),
        "stp_mode": np.full(len(drivers), mode, np.int8),
        "stp_step": np.full(len(drivers), spec.STP_STEPS[-1]),
        "stdp_rule": np.full_like(drivers, -1),
        "delay": np.full(len(drivers), float(spec.INPUT_LATENCY)),
        "synapse_driver": row.astype(np.int32),
        "synapse_neuron": column.astype(np.int32),
        "weight": np.full(len(drivers), level, float)[row],
        "stdp_threshold": np.empty(0),
        "stdp_tau": np.empty(0),
        "stdp_causal": np.empty((0, spec.TOP_WEIGHT + 1)),
        "stdp_acausal": np.empty((0, spec.TOP_WEIGHT + 1)),
    }
    for name, value in {**_QUIET, **_DRIVEN, **biases}.items():
        size = len(neurons if name in _QUIET else drivers)
        registers[name] = np.full(size, np.rint(written(value) / spec.DAC.step))
    return Configuration(variant.name, registers, conditions=Conditions(timestep))
