"""A placed network as Spikey's registers, and the way back."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.afferents import totals
from pyNN_vlsi.chips.configuration import Configuration
from pyNN_vlsi.chips.findings import Finding, Layout, Resource, spread
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.chips.spikey.mapping.by_hand import check_biases
from pyNN_vlsi.chips.spikey.mapping.cells import (
    ALPHA,
    CURRENT_BASED,
    JUMPING,
    REVERSALS,
    Cells,
    gather_cells,
    spans,
)
from pyNN_vlsi.chips.spikey.mapping.learning import plastic_spans
from pyNN_vlsi.chips.spikey.mapping.neighbours import Neighbours
from pyNN_vlsi.chips.spikey.mapping.neurons import NeuronSettings, set_neurons
from pyNN_vlsi.chips.spikey.mapping.original import neurons as original_neurons
from pyNN_vlsi.chips.spikey.mapping.original import software
from pyNN_vlsi.chips.spikey.mapping.original import synapses as original_synapses
from pyNN_vlsi.chips.spikey.mapping.place import Placement
from pyNN_vlsi.chips.spikey.mapping.synapses import SynapseSettings, Targets, set_synapses
from pyNN_vlsi.chips.spikey.mapping.voltages import Scales, VoltageGroups, choose_scales, jumps
from pyNN_vlsi.chips.spikey.registers import latencies
from pyNN_vlsi.events import Probe
from pyNN_vlsi.network import Changes, Network, SynapseGroup

_GRID_COLUMNS = 24  # a block is drawn as 8 such rows
_ORIGINAL = Finding(
    "approximated",
    "system",
    "The chip runs as under its own software: cells in the order of creation, a fixed map on which "
    "excitation reverses at -35 mV, fixed weight steps, and drivers calibrated to a rate. Nothing "
    'makes up for a neuron\'s offsets; calibration="auto" comes closer to the model.',
)
_COMPENSATE = Finding(
    "note",
    "system",
    "compensate=True is ignored: Spikey has no routing probabilities. Its default mapping always "
    "corrects each neuron and driver from the calibration, and a tuning trims what is left.",
)


@dataclass(frozen=True)
class SpikeyTranslation:
    registers: Mapping[str, Array]
    findings: Sequence[Finding]
    placement: Placement
    cells: Cells  # with the currents that are injected just now, like `neurons`
    neurons: NeuronSettings
    jumps: Mapping[str, Finding]  # since time 0, by subject
    # The rest knows of no injected current. A later translation reuses what it would find again.
    steady: NeuronSettings
    targets: Targets
    synapses: SynapseSettings
    delayed: list[Finding]
    neighbours: Neighbours

    @property
    def chips(self) -> int:
        return self.placement.chips

    @property
    def resources(self) -> Sequence[Resource]:
        return self.placement.resources

    def layout(self, cells: int) -> Layout:
        placement, (chip, index) = self.placement, np.full((2, cells), -1)
        chip[placement.ids], index[placement.ids] = placement.chip, placement.index
        return Layout(spec.NEURONS // _GRID_COLUMNS, _GRID_COLUMNS, chip, index)

    def readout(self, probe: Probe, values: Array) -> Array:
        """Probed V as mV, and nS or nA on the nominal membrane as the cell's uS or nA."""
        neuron = np.searchsorted(self.cells.ids, probe.cells)
        if probe.variable == "v":
            return self.neurons.voltages.own[neuron].millivolts(values)
        if probe.variable.startswith("isyn"):
            values = values / self.neurons.voltages.own[neuron].slope
        return np.asarray(values * self.cells.cm[neuron] / (1000 * spec.CAPACITANCE))

    def learned_weights(self, configuration: Configuration) -> Mapping[SynapseGroup, Array]:
        """The weights of the plastic projections, in PyNN's units."""
        weights = self.synapses.weights
        return {
            projection: weights.read(configuration["weight"], span)
            for projection, span in plastic_spans(self.placement)
        }


def translate(
    variant: spec.Variant,
    request: Request,
    placement: Placement,
    earlier: SpikeyTranslation | None,
    changes: Changes | None,
) -> SpikeyTranslation:
    check_biases(request)
    if earlier and earlier.placement is not placement:
        earlier = None
    original = software.in_use(request)
    estimates = laws.Pool(request.calibrations, placement.chips)
    settle = partial(original_neurons.set_neurons if original else set_neurons, variant, request)
    if earlier and changes is not None and not changes.groups:
        cells, targets, steady = earlier.targets.cells, earlier.targets, earlier.steady
    else:
        cells = gather_cells(request.network)
        scales = _scales(variant, request, placement, cells, estimates, earlier)
        steady = settle(placement, cells, estimates, scales)
        targets = Targets(cells, steady.drive, steady.membranes)
    neurons = steady
    if (injected := request.injected[cells.ids]).any():
        # The leak amplifier is the current source, so this changes only El and iLeak.
        cells = cells.shifted(injected * cells.tau_m / cells.cm)
        neurons = settle(placement, cells, estimates, steady.voltages.scales)
    if (
        earlier
        and changes is not None
        and not changes.projections
        and not plastic_spans(placement)  # their weights change without a word from the script
        and targets.asks_the_same(earlier.targets)
    ):
        synapses = earlier.synapses
    elif original:
        synapses = original_synapses.set_synapses(variant, request, placement, targets, estimates)
    else:
        last = earlier.synapses.sums if earlier else None
        sums = totals(request.network, last, changes) if targets.membranes else {}
        synapses = set_synapses(variant, request, placement, targets, estimates, sums)
    registers = neurons.codes | synapses.registers
    registers |= {
        "neuron_address": cells.ids,
        "neuron_chip": placement.chip.astype(np.int32),
        "neuron_index": placement.index.astype(np.int32),
        "neuron_recorded": _recorded(request.network, "spikes")[cells.ids],
    }
    if (
        earlier
        and changes is not None
        and not any("delay" in n for n in changes.projections.values())
    ):
        delayed = earlier.delayed
    else:
        delayed = list(_delay_findings(request, placement, registers, synapses))
    jumped = dict(earlier.jumps) if earlier else {}
    if earlier and steady is not earlier.steady:
        found = jumps(request, earlier.neurons.voltages, steady.voltages.own)
        jumped |= {finding.subject: finding for finding in found}
    beside = earlier.neighbours if earlier else Neighbours.of(variant, request, placement)
    findings = [
        *placement.findings,
        *neurons.findings,
        *jumped.values(),
        *synapses.findings,
        *delayed,
        *beside.findings(request.network, cells, steady.voltages.scales.groups),
        *_model_findings(request.network, placement, targets.cells, steady),
        *[_ORIGINAL] * original,
        *[_COMPENSATE] * request.options.compensate,
        *_readout_findings(variant, request.network, registers),
    ]
    return SpikeyTranslation(
        registers, findings, placement, cells, neurons, jumped, steady, targets, synapses, delayed,
        beside,
    )  # fmt: skip


def _scales(
    variant: spec.Variant,
    request: Request,
    placement: Placement,
    cells: Cells,
    estimates: laws.Pool,
    earlier: SpikeyTranslation | None,
) -> Scales:
    if earlier:
        groups = earlier.steady.voltages.scales.groups
    else:
        groups = VoltageGroups(placement.chip, placement.index, request, estimates)
    if software.in_use(request):
        return Scales.fixed(request, groups)
    return choose_scales(variant, request, cells, placement.has_inputs, groups)


def _recorded(network: Network, variable: str) -> Array:
    mask = np.zeros(network.size, bool)
    for group in network.neurons:
        mask[group.span] = group.recorded.get(variable, False)
    return mask


def _delay_findings(
    request: Request,
    placement: Placement,
    registers: Mapping[str, Array],
    synapses: SynapseSettings,
) -> Iterator[Finding]:
    if "delays" not in request.options.effects:
        return
    latency = latencies(registers)
    slack = request.options.timestep / 2
    for projection, span in placement.spans.items():
        asked = projection.parameters["delay"]
        given = latency[registers["synapse_driver"][synapses.weights.crossing[span]]]
        if (off := (given > asked + slack) | (given < asked - slack)).any():
            message = (
                f"Delays cannot be set: {spread(asked[off])} ms became {spread(given[off])} ms. "
                f"Spikey takes {spec.CHIP_LATENCY:g} ms between neurons and "
                f"{spec.INPUT_LATENCY:g} ms from spike sources."
            )
            chosen = asked[off] > request.options.min_delay + slack
            yield Finding("delayed", projection.subject, message, unmet=bool(chosen.any()))


def _model_findings(
    network: Network, placement: Placement, cells: Cells, neurons: NeuronSettings
) -> Iterator[Finding]:
    for group, span in spans(network):
        if placement.has_inputs[span].any():
            for message in _other_synapses(group.model, cells.working[span], neurons, span):
                yield Finding("approximated", group.subject, message)
        rest = cells.voltages[span, spec.REST]
        lost = [
            name
            for name, values in group.initial.items()
            if np.abs(values - (rest if name == "v" else 0)).max(initial=0) > 1e-6
        ]
        if lost:
            message = (
                f"The initial {' and '.join(lost)} cannot be set. Cells start at rest, with "
                "i_offset already acting; those that rest above threshold are already firing."
            )
            yield Finding("dropped", group.subject, message)


def _other_synapses(
    model: str, working: Array, neurons: NeuronSettings, span: slice
) -> Iterator[str]:
    if model in ALPHA:
        yield (
            "A driver's conductance jumps and decays. Each alpha function became the "
            "exponential with its area and mean time, whose time constant is 2 tau_syn."
        )
    if model in JUMPING:
        yield (
            "A membrane cannot jump. Each event became the briefest conductance that its driver "
            "gives, with the same charge."
        )
    if model in CURRENT_BASED:
        above, below = np.abs(neurons.voltages.reached[span][:, REVERSALS].T - working).mean(axis=1)
        yield (
            f"Spikey's synapses are conductances. They give the currents asked at {spread(working)}"
            f" mV; for each mV above that, excitation is {1 / max(above, 1):.1%} weaker and "
            f"inhibition {1 / max(below, 1):.1%} stronger."
        )


def _readout_findings(
    variant: spec.Variant, network: Network, registers: Mapping[str, Array]
) -> Iterator[Finding]:
    if (membranes := _recorded(network, "v").sum()) > 1:
        message = f"{membranes:,} membranes are recorded; a physical chip shows one in each run."
        yield Finding("virtual", "system", message, unmet=True)
    recorded = int(registers["neuron_recorded"].sum())
    if variant.prototype and recorded > spec.PROTOTYPE_RECORDABLE:
        message = (
            f"The spikes of {recorded:,} neurons are recorded; the prototype shows those of "
            f"{spec.PROTOTYPE_RECORDABLE:g}, so it would take "
            f"{np.ceil(recorded / spec.PROTOTYPE_RECORDABLE):,.0f} runs."
        )
        yield Finding("virtual", "system", message, unmet=True)
