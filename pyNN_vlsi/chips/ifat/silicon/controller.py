"""The board's controller: the table and routes in the registers, as the event loop takes them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pyNN_vlsi.arrays import Array, ranges
from pyNN_vlsi.chips.configuration import Conditions
from pyNN_vlsi.chips.ifat import registers, spec
from pyNN_vlsi.chips.ifat.silicon.kernels import address_learning as learning
from pyNN_vlsi.chips.ifat.silicon.kernels import state
from pyNN_vlsi.chips.ifat.silicon.kernels.jumps import ROWS
from pyNN_vlsi.chips.ifat.silicon.kernels.state import Routing, Table
from pyNN_vlsi.engine.vectors import WIDTH

Registers = Mapping[str, Array]


def take_up(values: Registers, conditions: Conditions) -> tuple[Table, Routing]:
    """The table and its routes. `jumps.prepare` completes them for a run."""
    return _table(values), _routing(values, conditions)


def _table(values: Registers) -> Table:
    """The table, which shares the registers' memory unless it is going to be rewritten."""
    types = registers.ENTRY | registers.TRIM
    columns = {name: np.require(values[name], kind, ("C", "W")) for name, kind in types.items()}
    if len(values["stdp_route"]):
        columns["p"] = columns["p"].copy()
    jumps = np.zeros(ROWS * len(columns["p"]) + WIDTH, np.float32)  # a vector may read past them
    return Table(**columns, e_step=spec.DAC.step, jumps=jumps, words=jumps.view(np.uint32))


def _routing(values: Registers, conditions: Conditions) -> Routing:
    """The routes of the registers, followed by those that learning needs."""
    timestep = conditions.timestep
    routes = np.zeros(len(values["route_source"]), state.ROUTE)
    routes["first"], routes["count"] = registers.first_entries(values), values["route_entries"]
    routes["reach"], routes["stride"] = registers.REACHES[values["route_reach"].astype(int)].T
    routes["delay"] = np.maximum(np.rint(values["route_delay"] / timestep), 1)
    routes["repeats"], routes["tau"] = values["route_repeats"], values["route_tau"] / timestep
    routes["course"] = values["route_shape"]
    routes["rule"] = -1
    short, paired = (values[name].astype(int) for name in ("stp_route", "stdp_route"))
    routes["kind"][short] = routes["kind"][paired] = state.METERED
    routes["rule"][short] = np.arange(len(short))
    short_term = _rules(values, "stp", learning.SHORT_TERM_FIELDS, learning.SHORT_TERM, timestep)
    extra, extra_source, rules, traces, listed = _learning(values, routes[paired], timestep)
    rules["levels"] = registers.learned_levels(conditions.effects)
    source = np.concatenate([values["route_source"].astype(int), extra_source])
    by_source = np.argsort(source, kind="stable").astype(np.int32)
    start = np.concatenate([[0], np.cumsum(np.bincount(source))]).astype(np.int64)
    routes = np.concatenate([routes, extra], dtype=state.ROUTE)
    return Routing(routes, by_source, start, registers.COURSES, short_term, rules, traces, listed)


def _rules(
    values: Registers, prefix: str, fields: tuple[str, ...], kind: np.dtype, timestep: float
) -> Array:
    rules = np.zeros(len(values[f"{prefix}_route"]), kind)
    for name in fields:
        rules[name] = values[f"{prefix}_{name}"] / (timestep if name.startswith("tau") else 1)
    return rules


def _learning(values: Registers, plastic: Array, timestep: float) -> tuple[Array, ...]:
    """Routes that tell plastic synapses of spikes, their sources, and what they work on."""
    rules = _rules(values, "stdp", learning.PAIR_FIELDS, learning.PAIR_RULE, timestep)
    traces = np.zeros(plastic["count"].sum(), learning.TRACES)
    if not len(plastic):
        return plastic, np.empty(0, int), rules, traces, np.empty(0, np.int32)
    rules, rule = np.unique(rules, return_inverse=True)
    traces["entry"] = ranges(plastic["first"], plastic["count"])
    traces["ceiling"] = values["stdp_ceiling"]
    # The dendritic part of the delay holds up the target's spike, and the rest the source's.
    dendritic = np.rint(plastic["delay"] * values["stdp_dendritic"]).astype(int)
    pre = _telling(state.PRE, plastic["count"], rule, plastic["delay"] - dendritic)
    address = np.zeros(values["neuron"].max() + 1, int)
    address[values["neuron"]] = values["address"]
    listeners = [address[values["target"][traces["entry"]]]]
    keys = np.array(listeners + [np.repeat(key, plastic["count"]) for key in (rule, dendritic)])
    order = np.lexsort(keys)
    first = np.flatnonzero(np.diff(keys[:, order], prepend=-1).any(axis=0))
    target, *shared = keys[:, order[first]]
    post = _telling(state.POST, np.diff(first, append=len(order)), *shared)
    post["first"] += len(traces)
    source = np.concatenate([values["route_source"][values["stdp_route"]], target])
    listed = np.concatenate([np.arange(len(traces)), order]).astype(np.int32)
    return np.concatenate([pre, post], dtype=state.ROUTE), source, rules, traces, listed


def _telling(kind: int, count: Array, rule: Array, lag: Array) -> Array:
    routes = np.zeros(len(count), state.ROUTE)
    routes["first"], routes["count"], routes["rule"] = np.cumsum(count) - count, count, rule
    routes["kind"], routes["delay"], routes["repeats"] = kind, lag + 1, 1
    return routes


def take_over(
    old: tuple[Table, Routing], new: tuple[Table, Routing], in_flight: Array
) -> tuple[Table, Routing, Array]:
    """Carry the state of plasticity and the routes in flight over to a new table.

    A spike that is under way ends with the entries that it set off, which are kept behind the
    new ones. Returns the table, the routing, and the new index of each route in flight.
    """
    (old_table, old_routing), (table, routing) = old, new
    if len(old_routing.short_term) == len(routing.short_term):
        for name in ("active", "inactive", "use", "last"):
            routing.short_term[name] = old_routing.short_term[name]
    same_pairs = np.array_equal(old_routing.paired, routing.paired)
    if same_pairs:
        for name in ("pre", "post", "pre_step", "post_step"):
            routing.traces[name] = old_routing.traces[name]
    indices, index = np.unique(in_flight, return_inverse=True)
    retired = old_routing.routes[indices]
    retired["has_jumps"] = False
    sending = retired["kind"] < state.PRE
    retired["count"] *= sending | (same_pairs & (retired["rule"] < len(routing.pair_rules)))
    retired["rule"] *= retired["count"] > 0
    count = retired["count"][sending]
    entries = ranges(retired["first"][sending], count)
    retired["first"][sending] = len(table.target) + np.cumsum(count) - count
    if len(entries):
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(table, name), getattr(old_table, name)[entries]])
            for name in registers.ENTRY | (registers.TRIM if len(old_table.trim) else {})
        }
        table = table._replace(**columns)
    routes = np.concatenate([routing.routes, retired], dtype=state.ROUTE)
    return table, routing._replace(routes=routes), len(routing.routes) + index


def has_loop(values: Registers) -> bool:
    """Whether some neuron's spike can come back to it."""
    from scipy.sparse import coo_array, csgraph

    neuron, size = values["neuron"].astype(np.int32), len(values["V_reset"]) * spec.NEURONS
    source, reach = values["route_source"], values["route_reach"].astype(np.int32)
    # The nodes: the neurons; then rows, columns and chips, by their first neuron; then addresses.
    reaches = len(registers.REACHES)
    address = reaches * size + values["address"]
    tails = [np.repeat(reaches * size + source, values["route_entries"]), neuron]
    heads = [np.repeat(reach * size, values["route_entries"]) + values["target"], address]
    for line in range(1, reaches):
        tails.append(line * size + registers.line_start(neuron, line))
        heads.append(neuron)
    tail, head = np.concatenate(tails, dtype=np.int32), np.concatenate(heads, dtype=np.int32)
    nodes = int(max(tail.max(), head.max())) + 1
    graph = coo_array((np.ones(len(tail), bool), (tail, head)), (nodes, nodes))
    return bool(csgraph.connected_components(graph, connection="strong")[0] < nodes)
