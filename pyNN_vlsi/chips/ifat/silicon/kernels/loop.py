"""Address events routed through a look-up table to switched-capacitor neurons.

In each step the neurons leak, and then the routes that are due take turns. A neuron that crosses
its threshold holds its request and hears nothing more in that step.
"""

from typing import Any

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ifat.silicon.kernels import state
from pyNN_vlsi.chips.ifat.silicon.kernels.address_learning import depress, potentiate, use_resources
from pyNN_vlsi.chips.ifat.silicon.kernels.delivery import chance, send
from pyNN_vlsi.chips.ifat.silicon.kernels.jumps import send_jumps
from pyNN_vlsi.chips.ifat.silicon.kernels.state import Board, Queue, Routing, Table, Turn
from pyNN_vlsi.chips.ifat.silicon.kernels.switched_neuron import leak, reset, voltage
from pyNN_vlsi.chips.ifat.silicon.kernels.tally import tally
from pyNN_vlsi.engine.jit import bare_kernel, inline
from pyNN_vlsi.engine.native import prefetch, rarely
from pyNN_vlsi.engine.random import bits, normal


@inline
def _learn(table: Table, routing: Routing, route: Any, step: int) -> None:
    rule = routing.pair_rules[route.rule]
    for k in range(route.first, route.first + route.count):
        if route.kind == state.PRE:
            depress(routing.traces[routing.paired[k]], rule, table.p, step)
        else:
            potentiate(routing.traces[routing.paired[k]], rule, table.p, step)


@inline
def _schedule(control: Any, routing: Routing, queue: Queue, index: int) -> None:
    """Put a pending route on the wheel for its next repeat, which is after this step.

    Each repeat falls at random within its part of the time course. Fixed times would add up over
    a volley into pulses, and those lock a recurrent network into synchrony.
    """
    step, item = control.step, queue.pending[index]
    route = routing.routes[item.route]
    lag = 0
    if route.tau > 0:
        control.repeats_timed += 1
        part = item.repeat + chance(bits(bits(control.key, -1), control.repeats_timed))
        course = routing.courses[route.course, int(part / route.repeats * routing.courses.shape[1])]
        lag = int(route.tau * course + 0.5)
    item.due = max(item.sent + route.delay + lag, step + 1)
    item.next = queue.wheel[item.due % state.WHEEL]
    queue.wheel[item.due % state.WHEEL] = index


@inline
def _arbitrate(queue: Queue, step: int, key: int) -> int:
    """Take what is due off the wheel, into `queue.order` in a random order. Returns how many."""
    slot = step % state.WHEEL
    index, count = queue.wheel[slot], 0
    queue.wheel[slot] = -1
    while index >= 0:
        item = queue.pending[index]
        following = item.next
        if item.due == step:
            place = int(chance(bits(key, count)) * (count + 1))
            queue.order[count] = queue.order[place]
            queue.order[place] = index
            count += 1
        else:
            item.next = queue.wheel[slot]
            queue.wheel[slot] = index
        index = following
    return count


@inline
def _fetch_turns(routing: Routing, queue: Queue, turn: int, last: int) -> None:
    """Ask memory for what later turns need: first an item, and two turns on for its route."""
    prefetch(queue.pending, queue.order[min(turn + 5, last)])
    route = queue.pending[queue.order[min(turn + 3, last)]].route
    prefetch(routing.routes, route)
    prefetch(routing.routes, route + 1)  # a route can reach into the next cache line


@inline
def _serve(control: Any, board: Board) -> None:
    """Carry out every route that is due in this step."""
    step, routing, queue = control.step, board.routing, board.queue
    key = bits(control.key, 2 * step)
    turns = _arbitrate(queue, step, key)
    scout = queue.wheel[(step + 1) % state.WHEEL]
    for turn in range(turns):
        _fetch_turns(routing, queue, turn, turns - 1)
        if scout >= 0:  # walks the next step's list, so that `_arbitrate` finds it in the cache
            scout = queue.pending[scout].next
            prefetch(queue.pending, scout)
        index = queue.order[turn]
        item = queue.pending[index]
        route = routing.routes[item.route]
        if route.kind >= state.PRE:
            _learn(board.table, routing, route, step)
        else:
            following = routing.routes[queue.pending[queue.order[min(turn + 1, turns - 1)]].route]
            own = Turn(route, item.gain, bits(key, -1 - turn), following)
            if rarely(len(board.traffic.column) > 0):
                tally(control, board, own)
            if route.has_jumps:
                send_jumps(control, board, own)
            else:
                send(control, board, own)
        item.repeat += 1
        if item.repeat < route.repeats:
            _schedule(control, routing, queue, index)
        else:
            item.next, control.free = control.free, index
            control.spare += 1


@inline
def _acknowledge(control: Any, board: Board) -> None:
    """Reset the neurons that made a request in this step."""
    step, neurons, traffic = control.step, board.neurons, board.traffic
    for spike in range(control.spikes_sent, control.spikes):
        neuron = traffic.spike_neuron[spike]
        spiker, traffic.spike_step[spike] = neurons.spikers[neuron], step
        reset(neurons, neuron, step)
        noise = normal(bits(control.key, 2 * step + 1), neuron)
        neurons.threshold[neuron] = spiker.threshold + control.threshold_noise * noise
        if spiker.refractory > 0:
            control.load += control.clamp_events


@inline
def _look_up(control: Any, board: Board) -> bool:
    """Queue the routes of this step's spikes and inputs. False if the queue is too small."""
    step, routing, queue, traffic = control.step, board.routing, board.queue, board.traffic
    while True:
        own = control.spikes_sent < control.spikes
        read = control.inputs_read
        if own:
            address = board.neurons.spikers[traffic.spike_neuron[control.spikes_sent]].address
        elif read < len(traffic.input_step) and traffic.input_step[read] <= step:
            address = traffic.input_address[read]
        else:
            return True
        first = last = 0
        if 0 <= address < len(routing.source_start) - 1:
            first, last = routing.source_start[address], routing.source_start[address + 1]
        if last - first > control.spare:
            return False
        control.spare -= last - first
        for k in range(first, last):
            index = control.free
            item, route = queue.pending[index], routing.routes[routing.by_source[k]]
            control.free = item.next
            item.sent, item.route, item.repeat, item.gain = step, routing.by_source[k], 0, 1.0
            if route.kind < state.PRE:
                if own:
                    control.activity += route.count * route.reach
                if route.rule >= 0:
                    item.gain = use_resources(routing.short_term[route.rule], step)
            _schedule(control, routing, queue, index)
        if own:
            control.spikes_sent += 1
        else:
            control.inputs_read += 1


@inline
def _count_load(control: Any) -> None:
    control.load += control.leak_events
    if control.step % control.window == 0:
        control.past_load += control.load
        control.past_excess += max(control.load - control.capacity, 0.0)
        control.load = control.activity = 0.0


# The loop allocates nothing. With Numba's runtime, every call above would count the references to
# each array in its tuples, which costs more than the events.
@bare_kernel
def advance(controls: Array, board: Board, end: int) -> int:
    """Run until step `end` is over, or say why not; the next call goes on from there."""
    control, neurons, traffic = controls[0], board.neurons, board.traffic
    while True:
        if not _look_up(control, board):
            return state.QUEUE_FULL
        if control.activity > control.activity_limit:
            return state.AVALANCHE
        if control.step == end:
            return state.DONE
        if control.spikes + len(neurons.v) > len(traffic.spike_neuron):
            return state.OUTPUT_FULL
        control.step += 1
        leak(control, board)
        if board.queue.wheel[control.step % state.WHEEL] >= 0:
            _serve(control, board)
        _acknowledge(control, board)
        _count_load(control)
        row = len(traffic.samples) - 1 - (end - control.step)
        for k in range(len(traffic.probed)):
            traffic.samples[row, k] = voltage(neurons, traffic.probed[k])
