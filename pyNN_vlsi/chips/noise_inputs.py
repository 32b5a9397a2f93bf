"""Noisy currents on a chip: the host sends their fluctuations as synaptic events.

No bias can be rewritten that fast, nor for each neuron. So each cell gets an excitatory and an
inhibitory input, and an event whenever the charge of its noise has moved by one quantum.
"""

import math
from collections.abc import Mapping

import numpy as np

from pyNN_vlsi.arrays import Array, compact
from pyNN_vlsi.engine.jit import kernel
from pyNN_vlsi.events import Events, Injection
from pyNN_vlsi.network import CellGroup, Changes, Current, Network, SynapseGroup
from pyNN_vlsi.options import Options

EVENT_RATE = 200.0  # Hz for each cell: a Spikey block's worth about fills that chip's input
_LEAST_FORCE = 2.0  # mV between the working point and a reversal potential
# Smoothed noise crosses a threshold less often at the same variance, as if the threshold were
# higher by a multiple of sd * sqrt(tau_syn / tau_m) (Fourcaud and Brunel 2002). This multiple is
# fitted to seven simulated working points of a leaky cell, whose rates it brings within 20%.
_LIFT = 0.9
_RECEPTORS = {"excitatory": "E", "inhibitory": "I"}


def noisy(network: Network) -> list[Current]:
    """The current sources that fluctuate."""
    return [
        current
        for current in network.currents
        if current.model == "NoisyCurrentSource"
        and len(current.cells)
        and current.parameters["stdev"] > 0
    ]


class NoiseInputs:
    """Adds its spike sources and projections to the Network that the chip is given.

    A *feed* is one cell of one noisy current. It has an excitatory source and, after all of those,
    an inhibitory one.
    """

    def __init__(self, script: Network, twin: Network, options: Options) -> None:
        self._script, self._options = script, options
        self._fed = {current: len(current.cells) for current in noisy(script)}
        self._cells = np.concatenate([np.empty(0, np.int32), *(c.cells for c in self._fed)])
        self._first, feeds = twin.size, len(self._cells)
        self._projections: list[tuple[SynapseGroup, CellGroup]] = []
        self._owed = np.zeros(feeds)  # pC that no event has carried yet
        self._lift = np.zeros(feeds)  # nA, added to the noise
        if feeds:
            self._connect(twin)
        self.tune()

    @property
    def outdated(self) -> bool:
        """Whether noise now reaches cells that have no inputs for it."""
        return any(self._fed.get(current) != len(current.cells) for current in noisy(self._script))

    def _connect(self, twin: Network) -> None:
        cells, size = self._cells, 2 * len(self._cells)
        window = {"start": np.zeros(size), "duration": np.full(size, 1e10)}
        parameters = {"rate": np.full(size, EVENT_RATE / 2), **window}
        sources = CellGroup("noisy currents", "SpikeSourcePoisson", twin.size, size, parameters)
        owner = self._script.group_index(cells)
        for index in np.unique(owner).tolist():
            target, rows = self._script.groups[index], np.flatnonzero(owner == index)
            for half, receptor in enumerate(_RECEPTORS):
                projection = SynapseGroup(
                    f"noisy current into {target.label}, {receptor}",
                    "StaticSynapse",
                    receptor,
                    sources.ids[half * len(cells) + rows],
                    np.arange(len(rows) + 1, dtype=np.int64),
                    cells[rows],
                    {"delay": compact(np.full(len(rows), self._options.min_delay))},
                    carries_current=True,
                )
                self._projections.append((projection, target))
        twin.groups.append(sources)
        twin.projections += [projection for projection, _ in self._projections]

    def _of_feeds(self, name: str) -> Array:
        values = [float(current.parameters[name]) for current in self._fed]
        return np.repeat(values, list(self._fed.values()))

    def tune(self) -> Changes:
        """Bring the weights up to date with the currents and the cells."""
        changes, dt, interval = Changes(), self._options.timestep, 1000 / EVENT_RATE
        if not self._fed:
            return changes
        mean, stdev = self._of_feeds("mean"), self._of_feeds("stdev")
        hold = np.maximum(np.rint(self._of_feeds("dt") / dt), 1) * dt
        # The charge in pC that gives about EVENT_RATE, whether the noise is fast or slow.
        self._quantum = stdev * np.minimum(np.sqrt(hold * interval), interval * np.sqrt(2 / np.pi))
        for projection, target in self._projections:
            cells, own = (
                projection.post - target.first,
                (projection.sources - self._first) % len(mean),
            )
            values = {name: value[cells] for name, value in target.completed.items()}
            values["i_offset"] = values.get("i_offset", 0) + mean[own]
            weight = self._quantum[own] * _weight(
                target.model, values, projection.receptor, hold[own]
            )
            self._lift[own] = stdev[own] * _lift(target.model, values, hold[own])
            if not np.array_equal(weight, projection.parameters.get("weight", ())):
                projection.parameters["weight"] = compact(weight)
                changes.projections[projection] = {"weight"}
        return changes

    def reset(self) -> None:
        self._owed[:] = 0

    def events(self, injection: Injection, levels: Injection, first: int) -> Events:
        """Those of what `injection` has beyond `levels`."""
        if not self._fed:
            return Events.none()
        currents, dt = self._script.currents, self._options.timestep
        starts = dict(
            zip(currents, np.cumsum([0, *(len(c.cells) for c in currents)]), strict=False)
        )
        rows = np.concatenate([starts[c] + np.arange(count) for c, count in self._fed.items()])
        step, source = _crossings(
            injection.values, injection.column[rows], levels.values, levels.column[rows],
            self._lift, self._owed, self._quantum, dt,
        )  # fmt: skip
        return Events((self._first + source).astype(np.int32), (first + step + 1) * dt)


def _weight(model: str, p: Mapping[str, Array], receptor: str, hold: Array) -> Array:
    """The weight of an event that moves the membrane as 1 pC of noise does."""
    side = _RECEPTORS[receptor]
    sign = 1.0 if side == "E" else -1.0
    if f"tau_syn_{side}" not in p:
        return np.asarray(sign / p["cm"])
    tau = p[f"tau_syn_{side}"]
    area, smoothing = (math.e * tau, 2 * tau) if model.endswith("alpha") else (tau, tau)
    # The synapse smooths what it carries, which would lower the membrane's variance.
    weight = np.sqrt(1 + smoothing / (p.get("tau_m", np.inf) + hold / 2)) / area
    if f"e_rev_{side}" not in p:
        return np.asarray(sign * weight)
    steady = p["v_rest"] + p["i_offset"] * p["tau_m"] / p["cm"]
    firing = (p["v_reset"] + 2 * p["v_thresh"]) / 3  # about the mean of a cell that does
    force = sign * (p[f"e_rev_{side}"] - np.minimum(steady, firing))
    return np.asarray(weight / np.maximum(force, _LEAST_FORCE))


def _lift(model: str, p: Mapping[str, Array], hold: Array) -> Array | float:
    """The steady current, for each nA of noise, that makes up for the synapse's smoothing."""
    if not {"tau_syn_E", "tau_m"} <= p.keys():
        return 0.0
    smoothing = (p["tau_syn_E"] + p["tau_syn_I"]) / (1 if model.endswith("alpha") else 2)
    own = np.sqrt(hold / 2)
    return np.asarray(_LIFT * own * np.maximum(np.sqrt(smoothing) - own, 0) / p["tau_m"])


@kernel
def _crossings(
    values: Array, column: Array, levels: Array, level: Array, lift: Array, owed: Array,
    quantum: Array, dt: float,
) -> tuple[Array, Array]:  # fmt: skip
    """The step and the source of each event, in time order. At most one for a feed in a step."""
    steps, feeds = len(values), len(column)
    step, source = np.empty(steps * feeds, np.int64), np.empty(steps * feeds, np.int64)
    count = 0
    for now in range(steps):
        for feed in range(feeds):
            noise = values[now, column[feed]] - levels[now, level[feed]]
            if noise != 0:
                owed[feed] += (noise + lift[feed]) * dt
            if abs(owed[feed]) >= quantum[feed] > 0:
                step[count], source[count] = now, feed if owed[feed] > 0 else feeds + feed
                owed[feed] -= np.copysign(quantum[feed], owed[feed])
                count += 1
    return step[:count], source[:count]
