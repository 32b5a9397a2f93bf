"""Address events routed through a look-up table to switched-capacitor neurons.

No neuron is visited unless an event, or an alarm for its own leak, is due. A neuron that crosses
its threshold holds its request and hears nothing more in that step.
"""

import math
from typing import Any

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.engine import event_state as state
from pyNN_vlsi.engine.address_learning import depress, potentiate, release
from pyNN_vlsi.engine.event_state import Neurons, Queue, Routing, Table, Traffic
from pyNN_vlsi.engine.jit import bare_kernel, inline
from pyNN_vlsi.engine.random import bits, normal
from pyNN_vlsi.engine.switched_neuron import (
    NEVER,
    earliest_crossing,
    leak_events,
    leaked_voltage,
    power,
    voltage,
)
from pyNN_vlsi.engine.tasks.native import trailing_zeros

_NOISE_SCALE = math.sqrt(12) * 2.0**-24  # gives a 24-bit number a variance of 1


@inline
def _chance(random: np.uint64) -> float:
    """Uniform in [0, 1), from the upper 40 bits."""
    return np.int64(random >> np.uint64(24)) * 2.0**-40  # type: ignore[return-value]


@inline
def _noise(random: np.uint64) -> float:
    """Mean 0 and variance 1, from the lower 24 bits. Many events add up to a normal spread."""
    return (np.int64(random & np.uint64(2**24 - 1)) - 2**23) * _NOISE_SCALE  # type: ignore[return-value]


@inline
def _releases(n: int, p: float, random: np.uint64) -> int:
    """How many of n sites release, each with probability p."""
    count = np.int64(_chance(random) < p) * min(n, 1)
    if n > 1:
        if p >= 1:
            return n
        for site in range(1, n):
            count += _chance(bits(random, site)) < p
    return count  # type: ignore[return-value]


@inline
def _set_alarm(control: Any, neurons: Neurons, neuron: int) -> None:
    due = earliest_crossing(neurons.membranes[neuron], control.step)
    block = neuron // state.ALARM_BLOCK
    neurons.alarms[neuron] = due
    neurons.block_alarms[block] = min(neurons.block_alarms[block], due)
    control.next_alarm = min(control.next_alarm, due)


@inline
def _move(
    control: Any, neurons: Neurons, traffic: Traffic, neuron: int, membrane: Any, v: float
) -> None:
    """Give a neuron its new voltage, and note a request if that is above threshold."""
    membrane.v = v
    if v >= membrane.threshold:
        membrane.deaf_until = NEVER
        traffic.spike_neuron[control.spikes] = neuron
        control.spikes += 1
    elif membrane.rest > membrane.threshold:
        _set_alarm(control, neurons, neuron)


@inline
def _ring_alarms(control: Any, neurons: Neurons, traffic: Traffic) -> None:
    """Bring up to date the neurons that their leak may have fired by now."""
    step, alarms = control.step, neurons.alarms
    control.next_alarm = NEVER
    for block in range(len(neurons.block_alarms)):
        if neurons.block_alarms[block] <= step:
            earliest = NEVER
            for neuron in range(block * state.ALARM_BLOCK, (block + 1) * state.ALARM_BLOCK):
                if alarms[neuron] <= step:
                    alarms[neuron] = NEVER
                    membrane = neurons.membranes[neuron]
                    v = voltage(membrane, step)
                    membrane.leaked = max(leak_events(membrane, step), membrane.leaked)
                    if step > membrane.deaf_until:
                        _move(control, neurons, traffic, neuron, membrane, v)
                    else:
                        alarms[neuron] = membrane.deaf_until + 1
                earliest = min(earliest, alarms[neuron])
            neurons.block_alarms[block] = earliest
        control.next_alarm = min(control.next_alarm, neurons.block_alarms[block])


@inline
def _hopeful(table: Table, first: int, size: int, done: int, key: int, gain: float) -> int:
    """A bit for each of up to 64 entries, unless its first draw shows that it sends nothing.

    A processor cannot foresee which releases fail, and pays less for this pass, which has no
    branch, than for guessing wrong. `gain` is negative for entries that are not metered.
    """
    hopeful = 0
    for k in range(np.uint64(size)):
        entry = np.uint64(first) + k
        chance, n, p = _chance(bits(key, np.uint64(done) + k)), table.n[entry], table.p[entry]
        sends = n * np.float64(p) * gain + chance >= 1 if gain >= 0 else (n > 1) | (chance < p)
        hopeful |= np.int64(sends) << np.int64(k)  # type: ignore[assignment]
    return hopeful


@inline
def _send(
    control: Any,
    neurons: Neurons,
    table: Table,
    traffic: Traffic,
    route: Any,
    gain: float,
    key: int,
) -> None:
    """Send a route's entries. Each event shares charge: V <- (Cm V + Cw E) / (Cm + Cw)."""
    step, noise, trimmed = control.step, control.event_noise, len(table.trim) > 0
    metered = route.kind == state.METERED
    fractional = metered and not control.whole_events
    first, entries, sent = route.first, route.count, 0
    for member in range(route.reach):
        offset, sent = member * route.stride, 0  # a broadcast counts once
        for done in range(0, entries, 64):
            size = min(entries - done, 64)
            left = -1 if size == 64 else (1 << size) - 1
            if not fractional:
                left = _hopeful(table, first + done, size, done, key, gain if metered else -1.0)
            while left:
                k = done + trailing_zeros(left)
                left &= left - 1
                entry, random = np.uint64(first + k), bits(key, k)
                neuron = np.uint64(table.target[entry] + offset)
                membrane = neurons.membranes[neuron]
                n, p = np.int64(table.n[entry]), np.float64(table.p[entry])
                count = int(n * p * gain + _chance(random)) if metered else _releases(n, p, random)
                count *= table.burst[entry]
                sent += count
                if step <= membrane.deaf_until:
                    continue
                capacitance = np.float64(membrane.capacitance[table.q[entry]])
                keep = 1 / (1 + (capacitance * table.trim[entry] if trimmed else capacitance))
                keep = keep ** (n * p * gain) if fractional else power(keep, count)
                e = table.e[entry] * table.e_step + noise * _noise(random)
                leaks = leak_events(membrane, step)
                v = leaked_voltage(membrane, leaks)
                membrane.leaked = leaks
                _move(control, neurons, traffic, np.int64(neuron), membrane, e + (v - e) * keep)
    control.load += sent
    control.lookups += entries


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
        part = item.repeat + _chance(bits(bits(control.key, -1), control.repeats_timed))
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
            place = int(_chance(bits(key, count)) * (count + 1))
            queue.order[count] = queue.order[place]
            queue.order[place] = index
            count += 1
        else:
            item.next = queue.wheel[slot]
            queue.wheel[slot] = index
        index = following
    return count


@inline
def _serve(
    control: Any, neurons: Neurons, table: Table, routing: Routing, queue: Queue, traffic: Traffic
) -> None:
    """Carry out every route that is due in this step."""
    step = control.step
    key = bits(control.key, 2 * step)
    for turn in range(_arbitrate(queue, step, key)):
        index = queue.order[turn]
        item = queue.pending[index]
        route = routing.routes[item.route]
        if route.kind >= state.PRE:
            _learn(table, routing, route, step)
        else:
            _send(control, neurons, table, traffic, route, item.gain, bits(key, -1 - turn))
        item.repeat += 1
        if item.repeat < route.repeats:
            _schedule(control, routing, queue, index)
        else:
            item.next, control.free = control.free, index
            control.spare += 1


@inline
def _acknowledge(control: Any, neurons: Neurons, traffic: Traffic) -> None:
    """Reset the neurons that made a request in this step."""
    step = control.step
    for spike in range(control.spikes_sent, control.spikes):
        neuron = traffic.spike_neuron[spike]
        membrane, spiker = neurons.membranes[neuron], neurons.spikers[neuron]
        traffic.spike_step[spike] = step
        membrane.v = spiker.reset
        membrane.deaf_until = step + spiker.refractory
        membrane.leaked = leak_events(membrane, membrane.deaf_until)
        noise = normal(bits(control.key, 2 * step + 1), neuron)
        membrane.threshold = spiker.threshold + control.threshold_noise * noise
        if membrane.rest > membrane.threshold:
            _set_alarm(control, neurons, neuron)
        if spiker.refractory > 0:
            control.load += control.clamp_events


@inline
def _look_up(
    control: Any, neurons: Neurons, routing: Routing, queue: Queue, traffic: Traffic
) -> bool:
    """Queue the routes of this step's spikes and inputs. False if the queue is too small."""
    step = control.step
    while True:
        own = control.spikes_sent < control.spikes
        read = control.inputs_read
        if own:
            address = neurons.spikers[traffic.spike_neuron[control.spikes_sent]].address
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
                control.activity += own * route.count * route.reach
                if route.rule >= 0:
                    item.gain = release(routing.short_term[route.rule], step)
            _schedule(control, routing, queue, index)
        control.spikes_sent += own
        control.inputs_read += not own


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
def advance(
    controls: Array,
    neurons: Neurons,
    table: Table,
    routing: Routing,
    queue: Queue,
    traffic: Traffic,
    end: int,
) -> int:
    """Run until step `end` is over, or say why not; the next call goes on from there."""
    control = controls[0]
    while True:
        if not _look_up(control, neurons, routing, queue, traffic):
            return state.QUEUE_FULL
        if control.activity > control.activity_limit:
            return state.AVALANCHE
        if control.step == end:
            return state.DONE
        if control.spikes + len(neurons.membranes) > len(traffic.spike_neuron):
            return state.OUTPUT_FULL
        control.step += 1
        if control.next_alarm <= control.step:
            _ring_alarms(control, neurons, traffic)
        if queue.wheel[control.step % state.WHEEL] >= 0:
            _serve(control, neurons, table, routing, queue, traffic)
        _acknowledge(control, neurons, traffic)
        _count_load(control)
        row = len(traffic.samples) - 1 - (end - control.step)
        for k in range(len(traffic.probed)):
            traffic.samples[row, k] = voltage(neurons.membranes[traffic.probed[k]], control.step)
