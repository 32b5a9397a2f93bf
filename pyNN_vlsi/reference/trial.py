"""A run of a copy of the network before the script's own, on the input as it stands.

Its length is bounded by counts of work, never by the clock, so it is the same on every machine.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips import REFERENCE, choice, noise_inputs, offsets
from pyNN_vlsi.chips.hardware import COARSEST_STEP
from pyNN_vlsi.chips.stimuli import Stimuli
from pyNN_vlsi.engine.sources import merge
from pyNN_vlsi.events import Probe
from pyNN_vlsi.network import Network
from pyNN_vlsi.options import Options
from pyNN_vlsi.reference.log import membranes
from pyNN_vlsi.reference.observed import Observed
from pyNN_vlsi.reference.replica import Variant

_STRETCH, _LONG_STRETCH = 50.0, 500.0  # ms, with a limit to look at and without
# Work is counted as the slowest chip's, in time steps of one neuron; 1e8 are about 0.4 s.
_STEP, _EVENT, _REWRITE, _DRAW = 200, 60, 1e6, 20

# Given the run so far and its work, whether to end it.
Limit = Callable[[Observed, float], bool]


def on_ideal(options: Options) -> Options:
    return replace(options, chip=REFERENCE, tuning=None, strict=False)


def fan_out(network: Network) -> Array:
    """For each cell id, the number of its synapses."""
    total = np.zeros(network.size)
    for projection in network.projections:
        np.add.at(total, projection.sources, np.diff(projection.row_start))
    return total


def run(
    network: Network,
    options: Options,
    duration: float,
    variants: Mapping[str, Variant] | None = None,
    limit: Limit | None = None,
    inputs: bool = False,
) -> Observed:
    """On the options' chip, for `duration` ms or up to the limit, with these replicas beside."""
    network = network.copy()
    observed = Observed(network, options, inputs=inputs)
    observed.attach(choice.start(network, options).session, variants or {})
    play(observed, options, duration, limit)
    return observed


def play(observed: Observed, options: Options, duration: float, limit: Limit | None = None) -> None:
    """Send the sources' spikes and currents, as the script's first run would."""
    network, dt = observed.network, options.timestep
    stimuli = Stimuli(network, dt, options.rng_seed, 0)
    for group in network.groups:
        if group.is_source:
            stimuli.tune(group)
    recording = [group for group in network.neurons if "v" in group.recorded]
    probes = membranes([Probe("v", group.ids[group.recorded["v"]]) for group in recording])
    neurons, targets = sum(group.size for group in network.neurons), fan_out(network) + 1
    noisy = sum(len(current.cells) for current in noise_inputs.noisy(network))
    total, work = max(round(duration / dt), 1), 0.0
    stretch = math.ceil((_STRETCH if limit else _LONG_STRETCH) / dt - 1e-6)
    for first in range(0, total, stretch):
        steps = min(stretch, total - first)
        sent = merge(list(stimuli.spikes(first + steps).values()))
        fired = observed.run(steps, sent, stimuli.injection(first, steps), probes).spikes
        if limit:
            work += steps * (max(dt / COARSEST_STEP, 1) * (_STEP + neurons) + _DRAW * noisy)
            work += _EVENT * (targets[sent.address].sum() + targets[fired.address].sum())
            levels = offsets.levels(network.currents, first, steps, dt)
            work += _REWRITE * len(offsets.rewrites(levels))
            if limit(observed, work):
                break
    observed.store_weights()
    observed.note_learning()
