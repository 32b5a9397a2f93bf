"""A placed network as IFAT's registers, and the way back."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.configuration import Configuration
from pyNN_vlsi.chips.findings import Finding, Layout, Resource
from pyNN_vlsi.chips.ifat import spec
from pyNN_vlsi.chips.ifat.mapping import by_hand, plasticity
from pyNN_vlsi.chips.ifat.mapping.cells import Cells, describe, receptor
from pyNN_vlsi.chips.ifat.mapping.gains import Gains
from pyNN_vlsi.chips.ifat.mapping.leak import neuron_registers
from pyNN_vlsi.chips.ifat.mapping.place import Placement
from pyNN_vlsi.chips.ifat.mapping.scale import Scale, Window, choose_window
from pyNN_vlsi.chips.ifat.mapping.synapses import Targets
from pyNN_vlsi.chips.ifat.mapping.table import Table, build_table
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.events import Probe
from pyNN_vlsi.network import Changes, Network, SynapseGroup

_TIMERS = Finding(
    "note",
    "system",
    "Delays, refractory periods, first voltages and the repeats of slow synapses rest on firmware "
    "that we assume; the paper describes none of them.",
)
_RESCALED = Finding(
    "approximated",
    "system",
    "A change of the cells, of their synapses or of a bias gave some cells a new scale. "
    "Their membranes kept their voltage on the chip, so v jumped; reset() or initialize() sets it.",
)


@dataclass(frozen=True)
class IfatTranslation:
    """The registers, and what went into them."""

    registers: Mapping[str, Array]
    findings: Sequence[Finding]
    cells: Cells
    window: Window
    plain: Targets
    gains: Gains
    targets: Targets
    table: Table

    @property
    def chips(self) -> int:
        return self.targets.placement.chips

    @property
    def resources(self) -> Sequence[Resource]:
        synapses = sum(projection.size for projection in self.table.parts)
        return [
            Resource("chips", self.chips, spec.CHIPS),
            Resource("neurons", len(self.registers["neuron"]), self.chips * spec.NEURONS),
            Resource("synapses", synapses, spec.boards(self.chips) * int(spec.TABLE_ENTRIES)),
        ]

    def layout(self, cells: int) -> Layout:
        chip, neuron = self.targets.placement.chip[:cells], self.targets.placement.neuron[:cells]
        position = np.where(neuron < 0, -1, neuron % spec.NEURONS)
        return Layout(spec.ROWS, spec.COLUMNS, chip, position)

    def readout(self, probe: Probe, values: Array) -> Array:
        """Events count as the conductance, or the current, that would do as much in their step."""
        scale, cells = self.targets.scale, probe.cells
        if probe.variable == "v":
            return scale.millivolts(values, cells)
        cm = self.cells.tau_m[cells] / self.cells.resistance[cells]
        return np.asarray(values * (cm if "gsyn" in probe.variable else cm / scale.gain[cells]))

    def learned_weights(self, configuration: Configuration) -> Mapping[SynapseGroup, Array]:
        # What p could not hold stays in the weight, so that small changes by the script add up.
        weights = {}
        for projection, part in self.table.parts.items():
            if plasticity.learns(projection):
                share = configuration["p"][part.entries] / part.routes["stdp_ceiling"]
                share = plasticity.stored(part.of_synapses(share), self.targets.options.effects)
                weights[projection] = plasticity.weight_at(
                    share + part.unstored, projection.parameters
                )
        return weights


def translate(
    request: Request,
    placement: Placement,
    previous: IfatTranslation | None,
    changes: Changes | None,
) -> IfatTranslation:
    """Translate the network. The table is kept as far as the changes leave it right."""
    if previous is None or changes is None or changes.structure:
        previous, changes = None, Changes()
    cells, given = describe(request.network), by_hand.of_cells(request)
    window, plain = _plain(request, placement, cells, given, previous, changes)
    neurons, findings = neuron_registers(request, placement, cells, window, plain.scale, given)
    same = previous if previous and plain is previous.plain else None
    if same and not changes.groups and not changes.projections:
        gains = same.gains
    else:
        gains = Gains.of(request, plain, same.gains if same else None, changes)
    targets, projections = replace(plain, gain=gains.values), request.network.projections
    unchanged = {p for p in projections if same and not plasticity.learns(p)}
    unchanged -= changes.projections.keys()
    if same and (moved := gains.values != same.gains.values).any():
        unchanged = {p for p in unchanged if not moved[receptor(p)][p.post].any()}
    if previous is not None and len(unchanged) == len(projections):
        table = previous.table
    else:
        table = build_table(projections, targets, previous.table if previous else None, unchanged)
    findings += [finding for part in table.parts.values() for finding in part.findings]
    findings += [
        *gains.findings(request.network),
        *placement.findings,
        *_virtual(request.network, placement),
    ]
    if previous is not None and _rescaled(previous, targets):
        findings.append(_RESCALED)
    values = {"V_thresh": window.v_thresh, "V_reset": window.reset, **neurons, **table.registers}
    values["preset_serial"] = _preset_serials(placement, previous, changes)
    return IfatTranslation(values, findings, cells, window, plain, gains, targets, table)


def _plain(
    request: Request,
    placement: Placement,
    cells: Cells,
    given: Mapping[str, Array],
    previous: IfatTranslation | None,
    changes: Changes,
) -> tuple[Window, Targets]:
    """The chips' windows, and the targets without gains: the previous object, if it serves."""
    if previous and not (changes.groups or changes.projections or changes.initialized):
        return previous.window, previous.plain
    window = choose_window(request, placement, cells, given)
    if previous and window.same(previous.window) and cells.same_synapses(previous.plain.cells):
        return window, previous.plain
    scale = Scale.of(window, placement.chip, placement.comparator_offset, cells)
    return window, Targets.plain(request.options, placement, cells, scale)


def _virtual(network: Network, placement: Placement) -> Iterator[Finding]:
    if placement.chips > spec.CHIPS:
        message = (
            f"The network takes {placement.chips} chips, and a board has {spec.CHIPS}. It runs on "
            f"{spec.boards(placement.chips)} boards, between which events pass freely."
        )
        yield Finding("virtual", "system", message, unmet=True)
    if network.neurons:
        yield _TIMERS
    probed = sum(int(np.sum(group.recorded.get("v", 0))) for group in network.neurons)
    if probed > 1:
        message = f"{probed} membranes are recorded, but the real board shows one at a time."
        yield Finding("virtual", "system", message, unmet=True)


def _rescaled(previous: IfatTranslation, targets: Targets) -> bool:
    old, new = previous.targets.scale, targets.scale
    return old is not new and not np.allclose(
        [old.origin, old.gain], [new.origin, new.gain], equal_nan=True
    )


def _preset_serials(
    placement: Placement, previous: IfatTranslation | None, changes: Changes
) -> Array:
    serial = np.zeros(len(placement.neuron), np.int32)
    if previous is not None:
        serial[placement.cells] = previous.registers["preset_serial"]
    for group, variable, indices in changes.initialized:
        serial[group.first + indices] += variable == "v"
    return np.asarray(serial[placement.cells])
