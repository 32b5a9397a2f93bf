"""Cells onto neurons and their inputs onto drivers, under Spikey's routing rules."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.findings import Finding, Resource
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.chips.spikey.mapping import short_term
from pyNN_vlsi.chips.spikey.mapping.cells import Cells, gather_cells
from pyNN_vlsi.chips.spikey.mapping.original import order, software
from pyNN_vlsi.chips.spikey.mapping.pack import Demand, pack, pack_evenly
from pyNN_vlsi.chips.spikey.mapping.pins import gather_pins
from pyNN_vlsi.chips.spikey.mapping.prices import ANY_ORDER, PLASTIC, prices_of
from pyNN_vlsi.chips.spikey.mapping.seats import Wishes, seat_anywhere, seat_in_blocks, seat_signals
from pyNN_vlsi.chips.spikey.mapping.similarity import signatures
from pyNN_vlsi.chips.spikey.mapping.voltage_maps import threshold_gaps
from pyNN_vlsi.chips.spikey.registers import starts
from pyNN_vlsi.engine.sorting import label_rows, label_rows_32
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.network import Network, SynapseGroup

# A signal's kind is its sign, plus twice one of these; a dynamic one adds its mode.
_STATIC, _TSODYKS, _NATIVE, _PLASTIC = 0, 0, 2, 5
_USES = np.array([spec.STATIC, *[spec.DEPRESSION, spec.FACILITATION] * 2, PLASTIC], np.int8)
_KINDS = 2 * (_PLASTIC + 1)


@dataclass(frozen=True)
class Lines:
    """The drivers in use."""

    source: Array
    chip: Array
    index: Array
    inhibitory: Array


@dataclass(frozen=True)
class Placement:
    """Neurons are in the order of their ids, and synapses in that of the projections."""

    ids: Array
    chip: Array
    index: Array
    lines: Lines
    line: Array  # of each synapse
    neuron: Array  # of each synapse
    has_inputs: Array  # of each neuron, besides those that stand for a current
    spans: dict[SynapseGroup, slice]
    chips: int
    findings: list[Finding]
    resources: list[Resource]

    def column(self, name: str) -> Array:
        """A parameter of each synapse; 0 where its model lacks it."""
        values = np.zeros(len(self.line))
        for projection, span in self.spans.items():
            values[span] = projection.parameters.get(name, 0.0)
        return values


def _kind(projection: SynapseGroup) -> Array | int:
    sign = int(projection.receptor == "inhibitory")
    if projection.model == "STDPMechanism":
        return sign + 2 * _PLASTIC
    if projection.model == "StaticSynapse" or not projection.size:
        return sign + 2 * _STATIC
    base = _NATIVE if projection.model == "SpikeySTPSynapse" else _TSODYKS
    return sign + 2 * (base + short_term.likely_mode(projection))


def _joined(parts: Iterator[Array]) -> Array:
    return np.concatenate([np.empty(0, np.int32), *parts])


def _signals(network: Network) -> tuple[Array, Array, Array]:
    """Each synapse's signal, and each signal's source and kind."""
    code = _joined(p.pre.astype(np.int64) * _KINDS + _kind(p) for p in network.projections)
    first, signal = label_rows_32(code)
    return signal, code[first] // _KINDS, (code[first] % _KINDS).astype(np.int8)


def place(variant: spec.Variant, request: Request) -> Placement:
    """Current sources have a say only where cells with different ones would share a rest."""
    placement = _place(variant, request, np.zeros_like(request.driven))
    group = placement.chip * spec.GROUPS + laws.voltage_group(placement.index)
    mixed = len(label_rows(group, request.driven[placement.ids])[0]) > len(np.unique(group))
    if mixed and not software.in_use(request):
        return _place(variant, request, request.driven)
    return placement


def _place(variant: spec.Variant, request: Request, driven: Array) -> Placement:
    network = request.network
    cells, pins = gather_cells(network), gather_pins(network)
    row_of = np.full(network.size, -1, np.int32)
    row_of[cells.ids] = np.arange(len(cells.ids))
    neuron = row_of[_joined(p.post for p in network.projections)]
    signal, source, kind = _signals(network)
    inputs = _inputs(network, cells.ids, neuron, signal)
    points = signatures(cells, driven[cells.ids])
    demand = Demand(cells.ids, inputs, source, row_of[source] >= 0, points, pins)
    wishes = _wishes(network, cells, points, row_of)
    block, index = _choose_blocks(variant, request, demand, wishes)
    line_block = block.astype(np.int32)[neuron]
    first, line = label_rows_32(line_block, signal)
    line_block, signal = line_block[first], signal[first]
    source, kind = source.astype(np.int32)[signal], kind[signal]
    del first, signal
    sender = row_of[source]
    sender[block[sender] // spec.BLOCKS != line_block // spec.BLOCKS] = -1
    if index is None:
        index = _seat_in_blocks(request, demand, wishes, block, line_block, sender)
    local, wanted = sender >= 0, np.full(len(sender), -1, np.int32)
    if software.in_use(request):
        wanted[:] = order.source_rows(network, source)
    side = line_block[local] % spec.BLOCKS
    wanted[local] = laws.local_driver(index[sender[local]], side) % spec.ROWS
    driver = _seat_lines(request, line_block, wanted, local, _USES[kind // 2])
    lines = Lines(source, line_block // spec.BLOCKS, driver, kind % 2 == 1)
    bounds = np.cumsum([0, *(projection.size for projection in network.projections)])
    spans = {p: slice(*bounds[k : k + 2]) for k, p in enumerate(network.projections)}
    chip = block // spec.BLOCKS
    chips = int(chip.max(initial=0)) + 1
    resources = [
        Resource("chips", chips, 1),
        Resource("neurons", len(chip), chips * spec.NEURONS),
        Resource("drivers", len(source), chips * spec.DRIVERS),
        Resource("synapses", sum(map(len, inputs)), chips * spec.DRIVERS * spec.COLUMNS),
    ]
    has_inputs = np.zeros(len(chip), bool)
    for projection, span in spans.items():
        has_inputs[neuron[span]] |= not projection.carries_current
    placement = Placement(
        cells.ids, chip, index, lines, line, neuron, has_inputs, spans, chips, [], resources
    )
    placement.findings.extend(_findings(request, placement, row_of))
    return placement


def _inputs(network: Network, ids: Array, neuron: Array, signal: Array) -> list[Array]:
    """The distinct signals of each neuron."""
    first = label_rows(neuron, signal)[0]
    target, signal = neuron[first], signal[first]
    bounds = starts(target, len(ids))
    fan_in = np.diff(bounds)
    if fan_in.max(initial=0) > spec.ROWS:
        raise MappingError(
            f"{network.name_cell(ids[fan_in.argmax()])} has {fan_in.max():,} inputs, but a Spikey "
            f'neuron has {spec.ROWS} synapses. Use fewer inputs, or chip="ifat", which has no '
            "such limit."
        )
    return np.split(signal, bounds[1:-1]) if len(ids) else []


def _wishes(network: Network, cells: Cells, points: Array, row_of: Array) -> Wishes:
    """So far without the blocks that each cell sends to."""
    strength = np.zeros((len(cells.ids) + 1, 2))  # the last row takes the spike sources'
    for projection in network.projections:
        sign, filled = int(projection.receptor == "inhibitory"), np.diff(projection.row_start) > 0
        area = np.abs(projection.parameters["weight"]) * cells.area[row_of[projection.post], sign]
        largest = np.maximum.reduceat(area, projection.row_start[:-1][filled])
        np.maximum.at(strength[:, sign], row_of[projection.sources[filled]], largest)
    sends = np.zeros((len(cells.ids), spec.BLOCKS), bool)
    return Wishes(
        points, threshold_gaps(cells), cells.tau_m, cells.tau_refrac, sends, strength[:-1]
    )


def _choose_blocks(
    variant: spec.Variant, request: Request, demand: Demand, wishes: Wishes
) -> tuple[Array, Array | None]:
    """Each cell's block, counted through the system, and its neuron if that is settled too."""
    index = None
    if software.in_use(request):
        index = order.seat_cells(request, demand.ids, demand.pins)
    elif not variant.prototype:
        many = demand.recurrent.sum() > spec.COLUMNS // 2
        if many and (block := pack_evenly(request, demand)) is not None:
            return block, None
        index = _seat_freely(request, demand, wishes)
    return (pack(request, demand), None) if index is None else (index // spec.COLUMNS, index)


def _seat_freely(request: Request, demand: Demand, wishes: Wishes) -> Array | None:
    """Each cell's neuron, if one block has drivers for all signals, so that any neuron will do."""
    senders = demand.source[demand.recurrent]
    if (
        not 0 < len(demand.ids) <= spec.NEURONS
        or len(demand.source) > spec.ROWS
        or len(np.unique(senders)) < len(senders)
        or (demand.pins.chip >= 0).any()
    ):
        return None
    sends = np.repeat(np.isin(demand.ids, senders)[:, None], spec.BLOCKS, axis=1)
    wishes, population = wishes._replace(sends=sends), request.network.group_index(demand.ids)
    return seat_anywhere(wishes, population, prices_of(request.calibrations(0)))


def _seat_in_blocks(
    request: Request, demand: Demand, wishes: Wishes, block: Array, line_block: Array, sender: Array
) -> Array:
    """Each cell's neuron within its chip. `sender` is a line's cell if on that chip, or -1."""
    chip, side = np.divmod(block, spec.BLOCKS)
    sends = np.zeros((len(block), spec.BLOCKS), bool)
    sends[sender[sender >= 0], line_block[sender >= 0] % spec.BLOCKS] = True
    wishes = wishes._replace(sends=sends)
    pinned = demand.pins.unit[demand.ids]
    index, by_chip = np.empty(len(block), int), np.argsort(chip, kind="stable")
    for here in np.split(by_chip, np.flatnonzero(np.diff(chip[by_chip])) + 1) if len(chip) else []:
        prices = prices_of(request.calibrations(int(chip[here[0]])))
        theirs = Wishes(*(column[here] for column in wishes))
        index[here] = seat_in_blocks(side[here], pinned[here], theirs, prices)
    return index


def _seat_lines(request: Request, block: Array, wanted: Array, local: Array, use: Array) -> Array:
    """Each line's driver within its chip: the row `wanted` of its block, if that is free."""
    row, bounds = np.empty(len(block), np.int32), starts(block, 0)
    for number in np.flatnonzero(np.diff(bounds)).tolist():
        span = slice(bounds[number], bounds[number + 1])
        if (count := span.stop - span.start) > spec.ROWS:  # only where nobody packed the blocks
            raise MappingError(
                f"In the order of creation, the cells of block {number} need {count:,} drivers for "
                f"their inputs, but a block has {spec.ROWS}. {order.WAY_OUT}"
            )
        if software.in_use(request):
            orders = ANY_ORDER
        else:
            orders = prices_of(request.calibrations(number // spec.BLOCKS)).orders[
                number % spec.BLOCKS
            ]
        seat_signals(wanted[span], local[span], use[span], orders, row[span])
    return np.asarray(block % spec.BLOCKS * spec.ROWS + row)


def _findings(request: Request, placement: Placement, row_of: Array) -> Iterator[Finding]:
    lines, sender = placement.lines, row_of[placement.lines.source]
    if placement.chips > 1:
        crossing = (sender >= 0) & (placement.chip[sender] != lines.chip)
        count = crossing[placement.line].sum()
        links = f"; the {count:,} synapses between chips use links that do not exist" * bool(count)
        yield Finding(
            "virtual",
            "system",
            f"The network takes {placement.chips:,} chips, since a block has {spec.COLUMNS} "
            f"neurons and {spec.ROWS} drivers for all their inputs. A physical system has one "
            f"chip{links}.",
            unmet=True,
        )
    looped = (sender >= 0) & (placement.chip[sender] == lines.chip)
    rows = lines.index[looped]
    looped[looped] = rows != laws.local_driver(placement.index[sender[looped]], rows // spec.ROWS)
    for projection, span in placement.spans.items():
        if count := looped[placement.line[span]].sum():
            yield Finding(
                "virtual",
                projection.subject,
                f"{count:,} synapses are routed through the host, which a physical system cannot "
                "do. A neuron reaches one driver in each block, with one sign and one kind of "
                "plasticity, and shares it with a neuron of the other block.",
                unmet=True,
            )
    if software.in_use(request):
        external = lines.source[sender < 0]
        moved = lines.index[sender < 0] % spec.ROWS != order.source_rows(request.network, external)
        if count := len(np.unique(external[moved])):
            message = (
                f"{count:,} spike sources got another driver than the original software's, which "
                "has run out, or serves a neuron, or another sign or plasticity of that source. "
                "That software would have refused the network, or mixed the two up."
            )
            yield Finding("virtual", "system", message, unmet=True)
        return
    unusable = laws.Pool(lambda chip: request.calibrations(chip).unusable, placement.chips)
    if count := unusable("drivers", lines.chip, lines.index).sum():
        yield Finding(
            "note",
            "system",
            f"{count:,} of the drivers in use failed their calibration; no better ones were free.",
        )
