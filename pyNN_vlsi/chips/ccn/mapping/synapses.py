"""Weights as routing probabilities and repeats: w = M p q (Neftci et al. 2013).

A chip has one weight bias q for each of its three kinds of event synapse. Every synapse that no
wire carries becomes a route that sends w / q events for each spike.
"""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ccn import spec
from pyNN_vlsi.chips.ccn.calibration.calibrate import mean_neuron
from pyNN_vlsi.chips.ccn.devices import Devices
from pyNN_vlsi.chips.ccn.mapping import needs
from pyNN_vlsi.chips.ccn.mapping.needs import Connections
from pyNN_vlsi.chips.ccn.mapping.patterns import ROUTED
from pyNN_vlsi.chips.ccn.mapping.place import Placement
from pyNN_vlsi.chips.ccn.registers import ROUTES
from pyNN_vlsi.chips.protocol import Request

# Among unequal weights, no event is worth more of a spike than this, so that whether one
# is forwarded decides little.
COARSEST_EVENT = 0.25
MOST_USE = 0.95  # of its efficacy, that one event can take from a synapse
POPULATION = 16  # cells whose mean leak is within about 3% of their chip's
_CIRCUITS = len(spec.CIRCUITS)


@dataclass(frozen=True)
class Routes:
    """How each synapse reaches its cell, and what that asks of each chip."""

    connections: Connections
    # For each synapse.
    cell: Array  # the target, as an index into the Placement
    circuit: Array
    routed: Array
    count: Array  # events for each spike; 1 on a wire
    delay: Array  # steps
    # Circuits x cells.
    fed: Array  # whether any synapse ends there
    strength: Array  # the w of one event, as the counts assume it
    # Circuits x chips, for the biases to aim at.
    unit: Array  # the w of one event
    use: Array
    devices: Devices  # one column for each chip
    of_cells: Devices  # the calibration's, one column for each cell

    @functools.cached_property
    def registers(self) -> dict[str, Array]:
        columns = (self.connections.pre, self.cell, self.circuit, self.count, self.delay)
        return {name: column[self.routed] for name, column in zip(ROUTES, columns, strict=True)}

    def compensated(self, strength: Array, effects: frozenset[str]) -> "Routes":
        """With counts that make up for each synapse circuit's own strength."""
        if np.array_equal(strength[self.fed], self.strength[self.fed]):
            return self
        count = _counts(self.connections, strength[self.circuit, self.cell], self.routed, effects)
        return dataclasses.replace(self, strength=strength, count=count)

    def with_noise(self, gains: Array, effects: frozenset[str]) -> "Routes":
        """With a gain for each cell id on the events of its noisy currents."""
        strength = self.strength[self.circuit, self.cell] / gains[self.connections.post]
        count = _counts(self.connections, strength, self.routed, effects)
        count = np.where(self.connections.is_input, count, self.count)
        return self if np.array_equal(count, self.count) else dataclasses.replace(self, count=count)


def circuits(placement: Placement, connections: Connections) -> Array:
    """For each synapse, its wire or its event circuit."""
    chip, routed = placement.chip[placement.index[connections.post]], placement.wire == ROUTED
    second = placement.second
    if second is None:
        second = connections.on_second_circuit(chip, routed, placement.chips)
    excitatory = np.where(second | (connections.load > 0), spec.EVENT_1, spec.EVENT_0)
    events = np.where(connections.weight < 0, spec.EVENT_INH_0, excitatory).astype(np.int8)
    return np.where(routed, events, placement.wire)


def route(
    request: Request,
    placement: Placement,
    connections: Connections,
    circuit: Array,
    devices: Devices,
) -> Routes:
    """`devices` are the calibration's, for each cell."""
    options, cells, chips = request.options, len(placement.cells), placement.chips
    cell = placement.index[connections.post]
    chip, weight = placement.chip[cell], np.abs(connections.weight)
    routed = placement.wire == ROUTED
    kind = circuit.astype(np.int64) * chips + chip
    heard = weight > 0
    if connections.is_input.any():  # a noisy current sets only a bias that nothing else needs
        taken = np.bincount(kind[heard & ~connections.is_input], minlength=_CIRCUITS * chips)
        heard &= ~connections.is_input | (taken[kind] == 0)
    unit = _unit_weights(kind[heard], weight[heard], _CIRCUITS * chips)
    count = _counts(connections, unit[kind], routed, options.effects)
    unit = unit.reshape(_CIRCUITS, chips)
    use = np.zeros_like(unit)
    use[spec.EVENT_1] = _use(connections, placement, cell, count)
    delay = np.zeros(len(cell), np.int32)
    if "delays" not in options.effects:
        delay[routed] = np.rint(connections.delay[routed] / options.timestep)
    fed = np.zeros((_CIRCUITS, cells), bool)
    fed[circuit[heard], cell[heard]] = True
    mean = _mean_devices(request, placement, devices, fed)
    fed[circuit[weight > 0], cell[weight > 0]] = True
    strength = unit[:, placement.chip]
    return Routes(
        connections, cell, circuit, routed, count, delay, fed, strength, unit, use, mean, devices
    )


def _mean_devices(request: Request, placement: Placement, devices: Devices, fed: Array) -> Devices:
    """What each chip's biases aim at: the mean over the neurons and synapses in use.

    With compensation, a chip that holds a population aims at the mean of all its neurons, so that
    its biases do not depend on the routing. Injection and wires cannot be compensated.
    """
    excitatory = placement.neuron < placement.variant.excitatory
    used = devices.averaged(placement.chip, placement.chips, weight=fed, injection=excitatory)
    if request.options.compensate:
        chips = np.flatnonzero(np.bincount(placement.chip) >= POPULATION)
        convert = functools.partial(mean_neuron, placement.variant)
        whole = Devices.gathered(request.calibrations, chips, 0 * chips, convert)
        whole["injection"][:] = used["injection"][chips]
        whole["weight"][: spec.EVENT_0] = used["weight"][: spec.EVENT_0, chips]
        used.table[:, chips] = whole.table
    return used


def _counts(
    connections: Connections, strength: Array, routed: Array, effects: frozenset[str]
) -> Array:
    count = np.abs(connections.weight) / np.where(strength > 0, strength, 1)
    if {"quantization", "sharing"} <= effects:
        count = np.rint(count * spec.PROBABILITY_STEPS) / spec.PROBABILITY_STEPS
    return np.where(routed, np.minimum(count, spec.MOST_REPEATS), 1.0)


def _unit_weights(kind: Array, weight: Array, kinds: int) -> Array:
    """The mean weight, with which the mapper sends as many events as the network has."""
    low, high = needs.extremes(kind, weight, kinds)
    mean = needs.means(kind, weight, kinds)
    unit = np.where(high > low * (1 + 1e-6), np.minimum(mean, COARSEST_EVENT), mean)
    return np.asarray(np.maximum(unit, 4 * high / spec.MOST_REPEATS))


def _use(connections: Connections, placement: Placement, cell: Array, count: Array) -> Array:
    """The depression that gives the model's steady state when all inputs fire alike.

    A cell's depressing inputs share one circuit, whose recovery time is fixed.
    """
    chosen = (connections.load > 0) & (connections.weight > 0)
    events = np.bincount(cell[chosen], count[chosen], len(placement.cells))[cell[chosen]]
    use = connections.load[chosen] / (spec.RECOVERY * np.maximum(events, 1e-9))
    return np.minimum(needs.means(placement.chip[cell[chosen]], use, placement.chips), MOST_USE)
