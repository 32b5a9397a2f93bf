"""Where circuits that no synapse joins still act on each other's settings."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.neighbours import circuits, sharing
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.chips.spikey.mapping.cells import Cells
from pyNN_vlsi.chips.spikey.mapping.original import software
from pyNN_vlsi.chips.spikey.mapping.place import Placement
from pyNN_vlsi.chips.spikey.mapping.voltages import VoltageGroups
from pyNN_vlsi.network import Network

_PIN = "Pin them to different blocks to keep them apart."
_VOLTAGES = f"a set of voltages, which follows the cells and currents of both. {_PIN}"
_DRIVERS = (
    "synapse drivers, which follow the weights and cells of both. Give each its own spike sources "
    "to keep them apart."
)
_SHORT_TERM = f"the biases of short-term plasticity, which follow the synapses of both. {_PIN}"
_RULE = "the chip's one STDP rule."
_SUPPLY = "the supply of the excitatory drivers, which weakens under the events of both."
_CROSSTALK = Finding(
    "note",
    "system",
    "Circuits that no synapse joins still share the substrate: the spikes of each add a little to "
    "the others' membrane noise. That moves single spikes, but hardly a rate.",
)


@dataclass(frozen=True)
class Neighbours:
    """The unconnected circuits of one placement."""

    population: Array  # of each neuron
    circuit: Array  # of each population; empty if no voltages can be shared
    lasting: list[Finding]  # whatever the cells' parameters

    @classmethod
    def of(cls, variant: spec.Variant, request: Request, placement: Placement) -> "Neighbours":
        network, effects = request.network, request.options.effects
        population, circuit = network.group_index(placement.ids), circuits(network)
        if len(np.unique(circuit[population])) < 2:
            return cls(population, circuit[:0], [])
        shared = list(_synapse_settings(request, placement)) if "sharing" in effects else []
        if variant.prototype and "faults" in effects:
            excited = placement.neuron[~placement.lines.inhibitory[placement.line]]
            shared.append((_SUPPLY, placement.chip[excited], excited))
        findings = [
            finding
            for what, unit, neuron in shared
            for finding in sharing(network, what, unit, population[neuron], circuit)
        ]
        findings += [_CROSSTALK] * ("noise" in effects)
        return cls(population, circuit if "sharing" in effects else circuit[:0], findings)

    def findings(self, network: Network, cells: Cells, groups: VoltageGroups) -> list[Finding]:
        """A set of voltages counts only while its cells ask for different ones."""
        if not len(self.circuit):
            return self.lasting
        asked = np.column_stack([cells.voltages, cells.bare_rest, cells.tau_m])
        mixed = np.asarray((asked != asked[groups.first][groups.of]).any(axis=1))
        mixed = groups.greatest(mixed)[groups.of]
        users = groups.of[mixed], self.population[mixed]
        return [*sharing(network, _VOLTAGES, *users, self.circuit), *self.lasting]


def _synapse_settings(request: Request, placement: Placement) -> Iterator[tuple[str, Array, Array]]:
    """Each kind of shared setting, with the unit and the neuron of each synapse that uses one."""
    lines = placement.lines
    if not software.in_use(request):  # its drivers do not follow the weights
        yield _DRIVERS, placement.line, placement.neuron
    biases = lines.chip * spec.GROUPS + laws.plasticity_group(lines.index)
    for what, unit, models in (
        (_SHORT_TERM, biases, ("TsodyksMarkramSynapse", "SpikeySTPSynapse")),
        (_RULE, lines.chip, ("STDPMechanism",)),
    ):
        users = np.zeros(len(placement.line), bool)
        for projection, span in placement.spans.items():
            users[span] = projection.model in models
        yield what, unit[placement.line[users]], placement.neuron[users]
