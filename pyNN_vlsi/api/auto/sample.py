"""A small stand-in for a large network: some of its cells, fed with the reference's spikes."""

from dataclasses import replace

import numpy as np

from pyNN_vlsi.arrays import Array, constant, is_uniform
from pyNN_vlsi.events import Events
from pyNN_vlsi.network import CellGroup, Network, SynapseGroup
from pyNN_vlsi.options import Options
from pyNN_vlsi.reference import trial
from pyNN_vlsi.reference.observed import Observed

CELLS, POPULATIONS, SYNAPSES = 128, 8, 30_000
_BUDGET = 3e8  # neuron steps and synaptic events of the reference, about half a second
_MOST_SPIKES = 2e6


def sample(network: Network, options: Options, longest: float) -> tuple[Network, float]:
    """The stand-in, and for how many ms it has input."""
    spikes, duration = _activity(network, options, longest)
    picked = _pick(network)
    wanted = np.zeros(network.size, bool)
    for group, cells in picked:
        wanted[group.first + cells] = True
    inputs = _inputs(network, wanted)
    sources = np.unique(np.concatenate([np.empty(0, np.int32), *(pre for _, _, pre in inputs)]))
    groups = [_replay(sources, spikes)] if len(sources) else []
    new_id = np.full(network.size, -1, np.int32)
    for group, cells in picked:
        first = sum(earlier.size for earlier in groups)
        new_id[group.first + cells] = first + np.arange(len(cells))
        parts = {
            name: {key: values[cells] for key, values in getattr(group, name).items()}
            for name in ("parameters", "initial", "recorded")
        }
        groups.append(replace(group, first=first, size=len(cells), **parts))  # type: ignore[arg-type]
    projections = [
        _part(projection, which, np.searchsorted(sources, pre), new_id)
        for projection, which, pre in inputs
    ]
    currents = [replace(c, cells=new_id[c.cells[wanted[c.cells]]]) for c in network.currents]
    return Network(groups, projections, [c for c in currents if len(c.cells)]), duration


def _activity(network: Network, options: Options, longest: float) -> tuple[Events, float]:
    """The spikes of all cells, sources included, and the ms that they cover."""
    neurons, targets = sum(group.size for group in network.neurons), trial.fan_out(network)
    neurons += 20 * len(network.projections)  # each costs a call in every step

    def spikes(run: Observed) -> Events:
        assert run.inputs
        return Events.joined([run.inputs.spikes, run.log.spikes])

    def is_enough(run: Observed, _: float) -> bool:
        cells = spikes(run).address
        return len(cells) > _MOST_SPIKES or run.log.steps * neurons + targets[cells].sum() > _BUDGET

    run = trial.run(network, trial.on_ideal(options), longest, limit=is_enough, inputs=True)
    return spikes(run), run.log.duration


def _pick(network: Network) -> list[tuple[CellGroup, Array]]:
    """Evenly spaced cells of the largest populations."""
    neurons = [group for group in network.neurons if group.size]
    largest = set(sorted(neurons, key=lambda group: -group.size)[:POPULATIONS])
    fan_in = sum(p.size for p in network.projections) / sum(group.size for group in neurons)
    each = max(int(min(CELLS, SYNAPSES / max(fan_in, 1))) // len(largest), 1)
    return [
        (group, np.unique(np.linspace(0, group.size - 1, each).astype(np.int64)))
        for group in neurons
        if group in largest
    ]


def _inputs(network: Network, wanted: Array) -> list[tuple[SynapseGroup, Array, Array]]:
    """Each projection that reaches the wanted cells, with those synapses and their sources."""
    found = []
    for projection in network.projections:
        if len(which := np.flatnonzero(wanted[projection.post])):
            rows = np.searchsorted(projection.row_start, which, side="right") - 1
            found.append((projection, which, projection.sources[rows]))
    return found


def _replay(cells: Array, spikes: Events) -> CellGroup:
    spikes = spikes[np.isin(spikes.address, cells)]
    order = np.lexsort((spikes.time, spikes.address))
    trains = np.empty(len(cells), object)
    cuts = np.searchsorted(spikes.address[order], cells[1:])
    for k, train in enumerate(np.split(spikes.time[order], cuts)):
        trains[k] = train
    return CellGroup("the rest", "SpikeSourceArray", 0, len(cells), {"spike_times": trains})


def _part(projection: SynapseGroup, which: Array, pre: Array, new_id: Array) -> SynapseGroup:
    starts = np.flatnonzero(np.diff(pre, prepend=-1))

    def picked(tables: dict[str, Array]) -> dict[str, Array]:
        return {
            name: constant(values[0], len(which)) if is_uniform(values) else values[which]
            for name, values in tables.items()
        }

    return replace(
        projection,
        sources=pre[starts].astype(np.int32),
        row_start=np.append(starts, len(pre)).astype(np.int64),
        post=new_id[projection.post[which]],
        parameters=picked(projection.parameters),
        initial=picked(projection.initial),
    )
