"""What the drivers make of each projection's events, as far as a sample of its synapses tells."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.chips.spikey.mapping.cells import Cells
from pyNN_vlsi.chips.spikey.mapping.drivers import Wanted, known_ramps, set_drivers
from pyNN_vlsi.chips.spikey.mapping.place import Placement
from pyNN_vlsi.chips.spikey.registers import Registers, mean_by
from pyNN_vlsi.network import SynapseGroup

_SAMPLE = 64  # synapses


class Pulses(NamedTuple):
    """A mean for each projection."""

    longer: Array  # ms by which the ramp outlasts the model's synapse
    share: Array  # of the area that is the ramp's, which the next event cuts off
    scatter: Array  # the factor by which rounding raises the mean square of the weights


def sample_pulses(
    variant: spec.Variant,
    effects: frozenset[str],
    placement: Placement,
    cells: Cells,
    estimates: laws.Pool,
    drivers: Registers,
    driver: Array,
    wanted: Wanted,
    factor: Array,
    projections: Collection[SynapseGroup],
) -> Pulses:
    """`driver` and `factor`, the area for a unit of weight, are each synapse's."""
    places = [np.linspace(0, p.size - 1, min(p.size, _SAMPLE)).astype(int) for p in projections]
    label = np.repeat(np.arange(len(projections)), [len(place) for place in places])
    pairs = list(zip(projections, places, strict=True))
    sample = np.concatenate([placement.spans[p].start + place for p, place in pairs])
    # A weight that learns would change the settings as it does.
    weight = np.concatenate(
        [p.parameters["w_max" if p.components else "weight"][place] for p, place in pairs]
    )
    some = {name: column[driver[sample]] for name, column in drivers.items()}
    theirs = Wanted(*(column[driver[sample]] for column in wanted))
    _, ramp, step = set_drivers(variant, effects, estimates, some, theirs)
    neuron, step = placement.neuron[sample], np.maximum(step, 1e-30)
    asked = cells.decay[neuron, some["driver_inhibitory"].astype(int)] * ~cells.jumping[neuron]
    floor = known_ramps(variant, effects, estimates, some).floor
    level = np.abs(weight) * factor[sample] / step
    rounding = level % 1 * (1 - level % 1) * ("quantization" in effects)
    return Pulses(
        mean_by(label, ramp - asked),
        mean_by(label, (1 - floor / step).clip(0) * variant.is_curved(effects)),
        1 + mean_by(label, rounding * step**2) / (mean_by(label, (level * step) ** 2) + 1e-300),
    )
