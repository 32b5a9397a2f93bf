"""Which neuron of which chip plays each cell, and which synapses ride wires."""

from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ccn import spec
from pyNN_vlsi.chips.ccn.mapping import by_hand, needs
from pyNN_vlsi.chips.ccn.mapping.cells import Units
from pyNN_vlsi.chips.ccn.mapping.needs import Connections
from pyNN_vlsi.chips.ccn.mapping.pack import Packer, Part, spare_neurons
from pyNN_vlsi.chips.ccn.mapping.patterns import ROUTED, Patterns
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.neighbours import on_one_chip
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.engine.sorting import label_rows
from pyNN_vlsi.errors import MappingError

# Inhibitory cells join their partners' chip only if tau_syn_E agrees within this factor, and the
# refractory period within this many ms.
GUEST_TAU, GUEST_REFRACTORY = 1.5, 1.0
_SHARED = "a chip's weight and leak biases, which follow the cells and synapses of both"


@dataclass(frozen=True)
class Placement:
    """The cells that are neurons, in the order of their ids."""

    variant: spec.Variant
    cells: Array  # ids
    index: Array  # for each cell id, its place in these arrays; -1 for spike sources
    chip: Array
    neuron: Array
    # For each cell, the one whose biases it gets. That is itself, but for a *guest*: a population
    # that sits wholly on the inhibitory neurons of another's chip.
    host: Array
    wire: Array  # for each synapse, its wired circuit or patterns.ROUTED
    ring: Array  # for each chip
    # Under a Tuning, the synapses on the second excitatory circuit: a correction was found for
    # one circuit's mismatch, and must not move its synapse. Otherwise the weights decide.
    second: Array | None
    findings: list[Finding]

    @property
    def chips(self) -> int:
        return len(self.ring)


def place(variant: spec.Variant, request: Request) -> Placement:
    """Pinned populations first, then winner-take-all circuits, then the rest."""
    network = request.network
    units = Units.of(network, rough=True)
    connections = Connections.of(network, units)
    patterns = Patterns.of(variant, request, connections)
    cell_needs = needs.cell_needs(network, units)
    parts = _parts(request, cell_needs, patterns)
    packer = Packer(variant, network.size, request.calibrations)
    clusters = _clusters(variant, parts, patterns, cell_needs)
    clustered = {id(part) for cluster in clusters for part in cluster}
    loose = [part for own in parts.values() for part in own if id(part) not in clustered]
    pinned = [part for part in loose if part.group.pin is not None]
    pinned.sort(key=lambda p: (p.pin.chip is None, p.pin.neurons is None))
    for cluster in clusters:
        if chips := _pinned_chips(cluster):
            packer.put_cluster(cluster, chips.pop())
    for part in pinned:
        packer.put_pinned(part)
    for cluster in clusters:
        if not _pinned_chips(cluster):
            packer.put_cluster(cluster, packer.empty_chip())
    for part in loose:
        if part.group.pin is None:
            packer.put(part)

    cells = np.flatnonzero(packer.chip >= 0).astype(np.int32)
    index = np.full(network.size, -1, np.int32)
    index[cells] = np.arange(len(cells))
    chip, neuron = packer.chip[cells], packer.neuron[cells]
    host = np.arange(len(cells))
    for guest, first in packer.guests():
        host[index[guest.cells]] = index[first.cells[0]]
    wire, ring = patterns.wires(cells, chip, neuron)
    second = None
    if request.options.tuning is not None:
        target = packer.chip[connections.post]
        second = connections.on_second_circuit(target, wire == ROUTED, len(ring))
    findings = []
    if "sharing" in request.options.effects:
        # Without synapses, cells that come apart get biases of their own.
        fed = np.bincount(packer.chip[connections.post], minlength=len(ring))[chip] > 0
        findings = on_one_chip(network, _SHARED, cells[fed], chip[fed])
    return Placement(variant, cells, index, chip, neuron, host, wire, ring, second, findings)


def _pinned_chips(parts: list[Part]) -> set[int]:
    return {chip for part in parts if (chip := part.pin.chip) is not None}


def _parts(request: Request, cell_needs: Array, patterns: Patterns) -> dict[int, list[Part]]:
    """The parts of each population of neurons, by the index of its group."""
    network, c = request.network, patterns.connections
    groups = len(network.groups)
    target = np.repeat(np.arange(groups), [group.size for group in network.groups])[c.post]
    weight = np.where(c.is_input, 0, c.weight)
    typical = np.array([needs.means(target[w > 0], w[w > 0], groups) for w in (weight, -weight)])
    typical[typical == 0] = np.nan
    depressing = (c.load > 0) & (c.weight > 0)
    load = needs.means(target[depressing], c.load[depressing], groups)
    parts = {}
    for k, (group, biases) in enumerate(
        zip(network.groups, by_hand.for_groups(network), strict=True)
    ):
        if group.is_source:
            if group.pin is not None:
                raise MappingError(
                    f"{group.subject} is a spike source, which takes no neuron. Remove its pin."
                )
            continue
        own = cell_needs[:, group.span]
        driven = request.driven[group.span]
        first, level = label_rows(*own[: needs.REFRACTORY], driven)
        if group.pin is not None:  # a pin keeps a population together
            level, first = np.zeros_like(level), first[:1]
        wires = patterns.neighbours[k] * (len(first) == 1)
        shared = (*(f"{value:.6g}" for value in (*wires, load[k])), frozenset(biases.items()))
        reach = patterns.reach(k) if wires.any() else None
        parts[k] = [
            Part(
                group,
                group.ids[level == n],
                (*own[:, cell], *shared, driven[cell]),
                typical[:, k],
                reach,
            )
            for n, cell in enumerate(first)
        ]
    return parts


def _clusters(
    variant: spec.Variant, parts: dict[int, list[Part]], patterns: Patterns, cell_needs: Array
) -> list[list[Part]]:
    """Parts that can share a chip and its global inhibition; the inhibitory one comes last."""
    clusters, taken = [], set[int]()
    for inhibitor, others in patterns.inhibitors.items():
        members = [*others, inhibitor]
        if taken.intersection(members) or any(len(parts[k]) != 1 for k in others):
            continue
        hosts, group = [parts[k][0] for k in others], parts[inhibitor][0].group
        guest = Part(group, group.ids, (), np.full(2, np.nan), None)
        theirs, own = cell_needs[:, hosts[0].cells[0]], cell_needs[:, group.first]
        slower = abs(np.log(own[needs.TAU_E] / theirs[needs.TAU_E]))
        pins = [part.pin for part in (*hosts, guest)]
        if (
            spare_neurons(variant, hosts) >= 0
            and len({part.need for part in hosts}) == 1
            and (hosts[0].reach is None or slower <= np.log(GUEST_TAU))
            and abs(own[needs.REFRACTORY] - theirs[needs.REFRACTORY]) <= GUEST_REFRACTORY
            and all(pin.neurons is None and not pin.block for pin in pins)
            and len(_pinned_chips([*hosts, guest])) <= 1
        ):
            parts[inhibitor] = [guest]
            clusters.append([*hosts, guest])
            taken.update(members)
    return clusters
