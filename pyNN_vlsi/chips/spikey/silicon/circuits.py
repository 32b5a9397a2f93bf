"""What the registers make the circuits do, given the traits of their chips."""

from dataclasses import dataclass, replace

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.spikey import capacitor, laws, spec
from pyNN_vlsi.chips.spikey.ramps import Ramps
from pyNN_vlsi.chips.spikey.registers import Registers
from pyNN_vlsi.chips.spikey.silicon.die import LEAK_CURRENTS, Rest


@dataclass(frozen=True)
class NeuronCircuits:
    """One entry for each row of the neuron table."""

    voltages: Array  # V, in the order of spec.VOLTAGES
    tau: Array  # ms, close to rest
    reach: Array  # V, the leak's range
    input_gain: Array  # for each sign, like the next two
    line_charge: Array  # nS ms
    line_tail: Array  # ms
    refractory: Array  # ms
    dead: Array  # never fires


@dataclass(frozen=True)
class DriverCircuits:
    """One entry for each row of the driver table."""

    area: Array  # nS ms for each unit of weight, of a lone event
    floor: Array | float  # the part of that which no restart and no plasticity changes
    decay: Array  # ms
    plasticity: Array  # the circuits of capacitor.py


def neuron_circuits(
    variant: spec.Variant, registers: Registers, dies: laws.Pool, effects: frozenset[str]
) -> NeuronCircuits:
    unit = registers["neuron_chip"], registers["neuron_index"]
    written = spec.DAC.output(np.stack([registers[name] for name in spec.VOLTAGES], axis=1))
    if "ranges" in effects:
        reach = np.array([spec.LOWEST_VOLTAGE, spec.HIGHEST_VOLTAGE])
        written = written.clip(*(reach - spec.VOLTAGE_OFFSET) / spec.VOLTAGE_GAIN)
    leak, icb = spec.DAC.output(registers["iLeak"]), spec.DAC.output(registers["icb"])
    curved = variant.is_curved(effects)
    gain, offset = dies("voltage_gain", *unit), dies("voltage_offset", *unit)
    own = dies("rest_offset", *unit), dies("rest_drift", *unit)
    rest, voltages = Rest(gain[:, spec.REST], offset[:, spec.REST], *own), gain * written + offset
    voltages[:, spec.REST] = rest.level(written[:, spec.REST], leak, curved)
    return NeuronCircuits(
        voltages=voltages,
        tau=laws.membrane_tau(leak, LEAK_CURRENTS, dies("leak", *unit)),
        reach=laws.leak_range(leak, LEAK_CURRENTS, dies("leak_range", *unit), curved),
        input_gain=dies("input_gain", *unit),
        line_charge=dies("line_charge", *unit),
        line_tail=dies("line_tail", *unit),
        refractory=laws.refractory_period(
            icb, dies("refractory_scale", *unit), dies("refractory_rate", *unit)
        ),
        dead=dies("dead", *unit),
    )


def driver_circuits(
    variant: spec.Variant, registers: Registers, dies: laws.Pool, effects: frozenset[str]
) -> DriverCircuits:
    unit = registers["driver_chip"], registers["driver_index"]
    curved = variant.is_curved(effects)
    ramps = Ramps.of(dies, *unit, registers["driver_inhibitory"], curved)
    if curved:
        ramps = replace(ramps, rise=dies("rise", *unit), softness=dies("softness", *unit))
    out, fall = spec.DAC.output(registers["drviout"]), spec.DAC.output(registers["drvifall"])
    mode, step = registers["stp_mode"], registers["stp_step"]
    biases = capacitor.held(variant, effects, capacitor.biases_in(registers))
    return DriverCircuits(
        area=ramps.area(out, fall),
        floor=ramps.floor,
        decay=ramps.decay(fall),
        plasticity=capacitor.circuits_of(variant, mode, step, biases, dies("stp", *unit)),
    )


def synapse_trait(
    trait: str, registers: Registers, dies: laws.Pool, which: Array | slice = slice(None)
) -> Array:
    """A trait of the crossings at which these rows of the synapse table sit."""
    driver, neuron = registers["synapse_driver"][which], registers["synapse_neuron"][which]
    unit = registers["driver_chip"][driver], registers["driver_index"][driver]
    return dies(trait, *unit, registers["neuron_index"][neuron] % spec.COLUMNS)


def synapse_gain(
    registers: Registers, dies: laws.Pool, which: Array | slice = slice(None)
) -> Array:
    """The factor on these synapses' weights: their own, and that of their neuron's input line."""
    neuron = registers["synapse_neuron"][which]
    sign = registers["driver_inhibitory"][registers["synapse_driver"][which]].view(np.uint8)
    unit = registers["neuron_chip"][neuron], registers["neuron_index"][neuron], sign
    gain = synapse_trait("synapse", registers, dies, which).astype(np.float32)
    gain *= dies("input_gain", *unit)
    return gain
