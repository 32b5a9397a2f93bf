"""A projection's entries, ordered into routes: runs of entries that a spike sets off at once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array, constant, inverse, is_uniform
from pyNN_vlsi.chips.ifat import registers, spec
from pyNN_vlsi.chips.ifat.mapping import plasticity
from pyNN_vlsi.chips.ifat.mapping.cells import tau_syn
from pyNN_vlsi.chips.ifat.mapping.synapses import Columns, Targets, encode
from pyNN_vlsi.network import SynapseGroup

_BLOCK = 2**16  # synapses at a time, which bounds the memory that translating takes
_TAU_GRID = 0.1  # unlike time constants are rounded to powers of e to this


@dataclass(frozen=True)
class Block:
    """The routes of some consecutive sources."""

    synapses: slice
    entries: Columns
    routes: Columns  # with the registers of their rules
    entry_of: Array | None  # for each synapse; None if they are in order
    clipped: int


def spans(projection: SynapseGroup) -> Iterator[tuple[slice, slice]]:
    """The projection in pieces of moderate size: whole rows, and their synapses."""
    start, first = projection.row_start, 0
    while start[first] < projection.size:
        last = max(int(np.searchsorted(start, start[first] + _BLOCK, "right")) - 1, first + 1)
        if start[last] > start[first]:
            yield slice(first, last), slice(int(start[first]), int(start[last]))
        first = last


def blocks(projection: SynapseGroup, targets: Targets, repeats: int) -> Iterator[Block]:
    """Translate a projection, piece by piece."""
    alike = _by_target(projection, targets, repeats)
    for rows, synapses in spans(projection):
        post = projection.post[synapses]
        values = {name: column[synapses] for name, column in projection.parameters.items()}
        if alike:
            entries = {name: column[post] for name, column in alike.items()}
        else:
            entries = encode(projection, targets, post, values, repeats)
        clipped = int(entries.pop("clipped").sum())
        lengths = np.diff(projection.row_start[rows.start : rows.stop + 1])
        keys = _route_keys(projection, targets, post, values, repeats)
        keys["route_source"] = np.repeat(projection.sources[rows], lengths)
        order, routes = _group(keys)
        entry_of = None
        if order is not None:
            entries = {name: column[order] for name, column in entries.items()}
            entry_of = inverse(order)
        block = Block(synapses, entries, routes, entry_of, clipped)
        yield block if plasticity.is_plastic(projection) else _broadcast(block, targets)


def _by_target(projection: SynapseGroup, targets: Targets, repeats: int) -> Columns:
    """If an entry depends on its target alone, the entry for each cell id; else nothing."""
    values = {name: column for name, column in projection.parameters.items() if name != "delay"}
    size = len(targets.placement.neuron)
    if projection.size <= size or not all(map(is_uniform, values.values())):
        return {}
    reached = np.zeros(size, bool)
    reached[projection.post] = True
    post = np.flatnonzero(reached)
    values = {name: constant(column[0], len(post)) for name, column in values.items()}
    columns = encode(projection, targets, post, values, repeats)
    index = np.maximum(np.cumsum(reached) - 1, 0)
    return {
        name: column.astype(registers.TYPES.get(name, bool))[index]
        for name, column in columns.items()
    }


def _route_keys(
    projection: SynapseGroup, targets: Targets, post: Array, values: Columns, repeats: int
) -> Columns:
    """For each synapse, the registers that a whole route shares."""
    options, size = targets.options, len(post)
    delay = values["delay"][:1] if is_uniform(values["delay"]) else values["delay"]
    tau = tau_syn(projection, targets.cells, post)
    if not is_uniform(tau) and len(np.unique(tau)) > 8:
        grid = np.rint(np.log(np.maximum(tau, 1e-9)) / _TAU_GRID)
        tau = np.where(tau > 0, np.exp(grid * _TAU_GRID), 0)
    delay = registers.on_timer(delay, options.timestep, options.effects, 1)
    keys = {
        "route_delay": np.broadcast_to(delay, size),
        "route_tau": tau,
        "route_shape": targets.cells.alpha[post] & (not projection.decay),
        "route_repeats": constant(repeats, size),
        "route_reach": constant(registers.SINGLE, size),
    }
    rule = plasticity.rule(projection, values, tau)
    return keys | {name: registers.in_rule(rule[name], options.effects) for name in rule}


def _group(keys: Columns) -> tuple[Array | None, Columns]:
    """The order that brings equal keys together, if they are not already, and their routes."""
    source = keys["route_source"]
    varying = [key for key in keys.values() if key is not source and not is_uniform(key)]
    order = np.lexsort([*varying, source]) if varying else None
    begins = np.zeros(len(source), bool)
    begins[0] = True
    for key in [*varying, source]:
        ordered = key if order is None else key[order]
        begins[1:] |= ordered[1:] != ordered[:-1]
    first = np.flatnonzero(begins)
    routes = {name: key[first if order is None else order[first]] for name, key in keys.items()}
    return order, routes | {"route_entries": np.diff(first, append=len(source))}


def _broadcast(block: Block, targets: Targets) -> Block:
    """One entry for a whole chip, row or column, where all its neurons in use get the same."""
    entries, lengths = block.entries, block.routes["route_entries"]
    target = entries["target"]
    same = all(is_uniform(column) for column in entries.values() if column is not target)
    if not same or entries["p"][0] < 1:  # one draw would decide for all
        return block
    size = targets.placement.chips * spec.NEURONS
    in_use = targets.placement.neuron[targets.placement.cells]
    for reach in (registers.WHOLE_CHIP, registers.ROW, registers.COLUMN):
        members = np.bincount(registers.line_start(in_use, reach), minlength=size)
        # The first route settles most cases cheaply.
        for count in (1, len(lengths)):
            base = np.repeat(np.arange(count) * size, lengths[:count])
            reached = base + target[: len(base)]
            lines, first, entry_of, heard = np.unique(
                registers.line_start(reached, reach), True, True, True
            )
            whole = (heard == members[lines % size]).all() and len(np.unique(reached)) == len(base)
            if not whole or len(lines) * registers.REACHES[reach, 0] > 4 * len(base):
                break
        else:
            merged = {name: column[first] for name, column in entries.items()}
            routes = {
                "route_entries": np.bincount(lines // size),
                "route_reach": np.full(len(lengths), reach),
            }
            entry_of = entry_of if block.entry_of is None else entry_of[block.entry_of]
            merged["target"] = lines % size
            return Block(block.synapses, merged, block.routes | routes, entry_of, block.clipped)
    return block
