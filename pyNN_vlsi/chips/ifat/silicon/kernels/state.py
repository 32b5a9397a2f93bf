"""The data that the event loop works on. Times are in steps and voltages in V."""

from typing import Any, NamedTuple

import numpy as np

from pyNN_vlsi.arrays import Array

# Why the loop returned.
DONE, QUEUE_FULL, OUTPUT_FULL, AVALANCHE = range(4)
# What a route does: send n events with probability p each; send n p events, to the nearest whole
# number on average; or tell plastic synapses of a spike on one of their two sides.
RELEASE, METERED, PRE, POST = range(4)
WHEEL = 4096  # slots of the timing wheel; a longer wait goes round more than once
NEVER = 2**62

# Consecutive table entries that a spike of one source sets off together.
ROUTE = np.dtype(
    [
        ("first", "i8"),  # in the table; for PRE and POST, in `paired`
        ("count", "i4"),
        ("kind", "i4"),
        ("has_jumps", "i4"),
        ("rule", "i4"),  # in `pair_rules` for PRE and POST, else in `short_term`, or -1
        ("reach", "i4"),  # each entry is heard by this many neurons,
        ("stride", "i4"),  # this far apart
        ("delay", "i4"),
        ("repeats", "i4"),  # the entries are sent this often,
        ("course", "i4"),  # spread over this row of `courses`,
        ("tau", "f8"),  # whose times are multiples of this
    ],
    align=True,
)
# What only a spike needs of a neuron. It stays at `held` until the step `waking`.
SPIKER = np.dtype(
    [(name, "f8") for name in ("threshold", "reset", "held")]
    + [(name, "i8") for name in ("refractory", "waking", "address")]
)
# A route that a spike has set off and that waits for its turn.
PENDING = np.dtype(
    [
        ("due", "i8"),
        ("sent", "i8"),
        ("gain", "f4"),
        ("route", "i4"),
        ("repeat", "i4"),
        ("next", "i4"),  # in the same slot of the wheel, or among the free ones; -1 at the end
    ]
)
# The loop's single values, as one record.
CONTROL = np.dtype(
    [
        ("step", "i8"),
        ("key", "i8"),  # of the random numbers
        ("free", "i8"),  # the first unused PENDING
        ("spare", "i8"),  # how many are unused
        ("inputs_read", "i8"),
        ("spikes", "i8"),  # in the output
        ("spikes_sent", "i8"),  # of those, how many have been looked up
        ("repeats_timed", "i8"),  # numbers their random draws
        ("whole_events", "i8"),  # whether METERED routes round their counts
        ("event_noise", "f8"),  # rms, on each reversal potential as sampled
        ("threshold_noise", "f8"),  # rms
        ("clamp_events", "f8"),  # bus events that end a refractory period
        ("leak_events", "f8"),  # bus events a step
        ("window", "i8"),  # steps over which load and activity are counted
        ("capacity", "f8"),  # bus events in a window
        ("activity_limit", "f8"),  # table entries that neurons may set off in a window
        ("activity", "f8"),
        ("load", "f8"),  # bus events in the present window
        ("past_load", "f8"),  # bus events in all earlier windows,
        ("past_excess", "f8"),  # and how many of them were beyond capacity
        ("lookups", "i8"),  # table entries read
    ]
)


class Neurons(NamedTuple):
    """The first seven are float32. A tile is a vector's worth of neurons."""

    v: Array
    threshold: Array  # with the comparator's present noise
    rest: Array  # the reversal potential of the leak events
    # A step has a whole number of leak events, or one more when `phase` passes 1.
    phase: Array
    pace: Array  # what a step adds to it
    fewer: Array  # the share of the way to rest that those events take the membrane,
    more: Array  # and with the one more
    capacitance: Array  # float32, neurons x weight codes
    spikers: Array  # SPIKER
    tiles: Array  # int64, those with a neuron in use
    waking: Array  # int64, for each tile: the earliest of its neurons'


class Table(NamedTuple):
    """The look-up table, one array a column."""

    target: Array  # int32
    n: Array  # uint16
    p: Array  # float32
    burst: Array  # uint16, events for each release
    q: Array  # uint8
    trim: Array  # float32 factor on the capacitance of q; empty where there is none
    e: Array  # float32, in steps of `e_step`
    e_step: float
    jumps: Array  # float32, for the routes that have them; see `jumps`
    words: Array  # the same memory as uint32


class Routing(NamedTuple):
    routes: Array  # ROUTE
    by_source: Array  # int32 indices of the routes, ordered by their source's address
    source_start: Array  # int64, into `by_source` for each address, and one more
    courses: Array  # float64 rows of times that cut a time course into parts of equal area
    short_term: Array  # SHORT_TERM
    pair_rules: Array  # PAIR_RULE
    traces: Array  # TRACES
    paired: Array  # int32 indices of traces


class Queue(NamedTuple):
    wheel: Array  # int32, the first PENDING of each slot
    pending: Array  # PENDING
    order: Array  # int32 scratch, as long as `pending`
    sampled: Array  # float32 scratch: the reversal potentials of a batch of jumps


class Traffic(NamedTuple):
    """What enters and leaves one call."""

    input_step: Array  # int64, ascending
    input_address: Array  # int32
    spike_step: Array  # int64
    spike_neuron: Array  # int32
    probed: Array  # int32 neurons
    samples: Array  # float64, steps x probed; the last row belongs to the last step
    # For `tally`. Both are empty unless synapses are probed.
    column: Array  # int32, for each neuron: its place in the sums, or -1
    sums: Array  # float32, steps x places x SUMS
    first_step: int


class Board(NamedTuple):
    """All arrays that the loop works on."""

    neurons: Neurons
    table: Table
    routing: Routing
    queue: Queue
    traffic: Traffic


class Turn(NamedTuple):
    """One sending of a route."""

    route: Any  # ROUTE
    gain: float  # from short-term plasticity
    key: int  # of its random numbers
    following: Any  # the ROUTE of the next turn
