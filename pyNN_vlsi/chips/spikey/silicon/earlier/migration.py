"""Registers of an earlier revision, restated to mean on today's die what they meant then."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.configuration import Configuration
from pyNN_vlsi.chips.spikey import capacitor, laws, spec
from pyNN_vlsi.chips.spikey.ramps import Ramps
from pyNN_vlsi.chips.spikey.registers import Registers, count_chips, max_by, mean_by
from pyNN_vlsi.chips.spikey.silicon import circuits
from pyNN_vlsi.chips.spikey.silicon.die import make_die
from pyNN_vlsi.chips.spikey.silicon.earlier import first_revision, third_revision
from pyNN_vlsi.options import DieName

_VARIANT = spec.PRODUCTION
_FLOOR_SHARE = 0.2  # of a level's area, at most, under short-term plasticity
_PARTITIONS = np.linspace(0.25, 0.75, 5)[:, None]  # over which a ramp keeps its mean height
_GOLDEN = (np.sqrt(5) - 1) / 2


def migrate(configuration: Configuration, names: list[DieName]) -> Configuration:
    """`names` are the dies of the chips, in turn."""
    registers, effects = dict(configuration.registers), configuration.conditions.effects

    def pool(make: Callable[[DieName], Mapping[str, Array]]) -> laws.Pool:
        dies = {name: make(name) for name in names}
        return laws.Pool(lambda chip: dies[names[chip % len(names)]], count_chips(registers))

    new = pool(lambda name: make_die(_VARIANT, name, effects))
    if configuration.revision == 1:
        old = pool(lambda name: first_revision.traits(name, "mismatch" in effects))
        registers |= first_revision.neurons(registers, old, new, effects)
        area, decay = first_revision.drivers(registers, old)
        value = registers["weight"] / circuits.synapse_gain(registers, new)
    else:
        old = pool(lambda name: third_revision.traits(name, effects))
        drivers = circuits.driver_circuits(_VARIANT, registers, old, effects)
        area, decay = drivers.area, drivers.decay
        value = third_revision.level_value(registers["weight"], effects)
    biases, gain = _plasticity(registers, new, effects)
    registers |= biases | _synapses(registers, new, effects, area * gain, decay, value)
    return replace(configuration, registers=registers, revision=None)


def _plasticity(
    registers: Registers, new: laws.Pool, effects: frozenset[str]
) -> tuple[dict[str, Array], Array]:
    """The nearest biases, and the factor on each driver's area that makes up for the rest.

    The old biases meant what the prototype's still do.
    """
    chip, index, mode = (registers[name] for name in ("driver_chip", "driver_index", "stp_mode"))
    settings, dynamic = (mode, registers["stp_step"]), mode != spec.STATIC
    old = capacitor.circuits_of(spec.PROTOTYPE, *settings, capacitor.biases_in(registers))
    biases = capacitor.biases_for(_VARIANT, old)
    if "sharing" in effects:
        group = chip * spec.GROUPS + laws.plasticity_group(index)
        means = [mean_by(group, np.log(column), dynamic) for column in biases.T]
        biases = np.exp(np.column_stack(means))[group]
    biases = capacitor.settable(_VARIANT, effects, biases)
    now = capacitor.circuits_of(_VARIANT, *settings, biases, new("stp", chip, index))
    before, after = (
        (base + slope * _PARTITIONS).clip(0, 2).mean(axis=0)
        for base, slope in map(capacitor.line, (old, now))
    )
    after += _FLOOR_SHARE * _VARIANT.is_curved(effects) * (1 - after)
    gain = np.divide(before, after, out=np.ones(len(mode)), where=dynamic & (after > 0))
    return capacitor.codes_of(biases * dynamic[:, None], effects), gain


def _synapses(
    registers: Registers,
    new: laws.Pool,
    effects: frozenset[str],
    area: Array,
    decay: Array,
    value: Array,
) -> dict[str, Array]:
    """The same areas, and the nearest decays. A synapse had `value` times its driver's `area`."""
    row, learns = registers["synapse_driver"], registers["stdp_rule"] >= 0
    unit = registers["driver_chip"], registers["driver_index"], registers["driver_inhibitory"]
    curved = _VARIANT.is_curved(effects)
    ramps, top = Ramps.of(new, *unit, curved), area * max_by(row, value, len(area))
    levels = max_by(row, registers["weight"].astype(float), len(area))
    if curved:
        room = np.floor(_FLOOR_SHARE * top / ramps.floor).clip(1)
        levels = np.where(registers["stp_mode"] == spec.STATIC, levels, np.minimum(levels, room))
    # A learning weight's level is also its place in the look-up tables, so it stays.
    step = np.divide(top, levels, out=area.copy(), where=(levels > 0) & ~learns)
    fall = spec.DAC.output(spec.DAC.code(ramps.drvifall_for_decay(decay), effects))
    out = spec.DAC.output(spec.DAC.code(ramps.drviout_for_area(step, fall), effects))
    fall = ramps.drvifall_for_area(step, out).clip(-spec.DAC_RANGE, 1e3)
    codes = {"drviout": spec.DAC.code(out, effects), "drvifall": spec.DAC.code(fall, effects)}
    given = circuits.driver_circuits(_VARIANT, {**registers, **codes}, new, effects).area
    level = value * (area / np.maximum(given, 1e-30))[row]
    if "quantization" in effects:  # so that equal weights are not all rounded the same way
        level = np.floor(level + (0.5 + _GOLDEN * np.arange(len(level))) % 1)
    level = np.minimum(level, spec.TOP_WEIGHT)
    return codes | {"weight": np.where(learns[row], registers["weight"], level)}
