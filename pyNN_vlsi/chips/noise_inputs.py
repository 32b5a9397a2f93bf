"""Noisy currents on a chip: the host sends their fluctuations as synaptic events.

No bias can be rewritten that fast, nor for each neuron. So each cell gets an excitatory and an
inhibitory input, and an event whenever the charge of its noise has moved by one quantum.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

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


@dataclass(eq=False)
class _Feed:
    """One NoisyCurrentSource, and what stands for it."""

    current: Current
    sources: CellGroup  # an excitatory one for each of its cells, then an inhibitory one
    projections: list[tuple[SynapseGroup, CellGroup]]
    owed: Array  # pC for each cell that no event has carried yet
    lift: Array  # nA for each cell, added to the noise


class NoiseInputs:
    """Adds its spike sources and projections to the Network that the chip is given."""

    def __init__(self, script: Network, twin: Network, options: Options) -> None:
        self._script, self._options = script, options
        self._feeds = [self._feed(current, twin) for current in noisy(script)]
        self.tune()

    @property
    def outdated(self) -> bool:
        """Whether noise now reaches cells that have no inputs for it."""
        fed = {feed.current: len(feed.owed) for feed in self._feeds}
        return any(fed.get(current) != len(current.cells) for current in noisy(self._script))

    def _feed(self, current: Current, twin: Network) -> _Feed:
        cells, size = current.cells, 2 * len(current.cells)
        window = {"start": np.zeros(size), "duration": np.full(size, 1e10)}
        label = f"noisy current {self._script.currents.index(current)}"
        parameters = {"rate": np.full(size, EVENT_RATE / 2), **window}
        sources = CellGroup(label, "SpikeSourcePoisson", twin.size, size, parameters)
        projections, owner = [], self._script.group_index(cells)
        for index in np.unique(owner).tolist():
            target, rows = self._script.groups[index], np.flatnonzero(owner == index)
            for half, receptor in enumerate(_RECEPTORS):
                projection = SynapseGroup(
                    f"{label} into {target.label}, {receptor}",
                    "StaticSynapse",
                    receptor,
                    sources.ids[half * len(cells) + rows],
                    np.arange(len(rows) + 1, dtype=np.int64),
                    cells[rows],
                    {"delay": compact(np.full(len(rows), self._options.min_delay))},
                    carries_current=True,
                )
                projections.append((projection, target))
        twin.groups.append(sources)
        twin.projections += [projection for projection, _ in projections]
        return _Feed(current, sources, projections, np.zeros(len(cells)), np.zeros(len(cells)))

    def tune(self) -> Changes:
        """Bring the weights up to date with the currents and the cells."""
        changes = Changes()
        for feed in self._feeds:
            quantum, hold = self._quantum(feed.current), self._hold(feed.current)
            for projection, target in feed.projections:
                cells = projection.post - target.first
                values = {name: value[cells] for name, value in target.completed.items()}
                values["i_offset"] = values.get("i_offset", 0) + feed.current.parameters["mean"]
                weight = quantum * _weight(target.model, values, projection.receptor, hold)
                if projection.receptor == "excitatory":
                    lift = feed.current.parameters["stdev"] * _lift(target.model, values, hold)
                    feed.lift[projection.sources - feed.sources.first] = lift
                if not np.array_equal(weight, projection.parameters.get("weight", ())):
                    projection.parameters["weight"] = compact(weight)
                    changes.projections[projection] = {"weight"}
        return changes

    def _hold(self, current: Current) -> float:
        dt = self._options.timestep
        return max(round(float(current.parameters["dt"]) / dt), 1) * dt

    def _quantum(self, current: Current) -> float:
        """The charge in pC that gives about EVENT_RATE, whether the noise is fast or slow."""
        interval = 1000 / EVENT_RATE
        span = min(np.sqrt(self._hold(current) * interval), interval * np.sqrt(2 / np.pi))
        return float(current.parameters["stdev"] * span)

    def reset(self) -> None:
        for feed in self._feeds:
            feed.owed[:] = 0

    def events(self, injection: Injection, levels: Injection, first: int) -> Iterator[Events]:
        """For each noisy current, the events of what `injection` has beyond `levels`."""
        dt, start = self._options.timestep, 0
        feeds = {feed.current: feed for feed in self._feeds}
        for current in self._script.currents if feeds else ():
            rows = slice(start, start := start + len(current.cells))
            if (feed := feeds.get(current)) and (quantum := self._quantum(current)):
                mean = levels.values[:, levels.column[rows][:1]]
                noise = injection.values[:, injection.column[rows]] - mean
                charge = (noise + feed.lift * (noise != 0)) * dt
                step, source = _crossings(np.ascontiguousarray(charge), feed.owed, quantum)
                yield Events(
                    (feed.sources.first + source).astype(np.int32), (first + step + 1) * dt
                )


def _weight(model: str, p: Mapping[str, Array], receptor: str, hold: float) -> Array:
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


def _lift(model: str, p: Mapping[str, Array], hold: float) -> Array | float:
    """The steady current, for each nA of noise, that makes up for the synapse's smoothing."""
    if not {"tau_syn_E", "tau_m"} <= p.keys():
        return 0.0
    smoothing = (p["tau_syn_E"] + p["tau_syn_I"]) / (1 if model.endswith("alpha") else 2)
    own = np.sqrt(hold / 2)
    return np.asarray(_LIFT * own * np.maximum(np.sqrt(smoothing) - own, 0) / p["tau_m"])


@kernel
def _crossings(charge: Array, owed: Array, quantum: float) -> tuple[Array, Array]:
    """The step and the source of each event, in time order. At most one for a cell in a step."""
    steps, cells = charge.shape
    step, source = np.empty(charge.size, np.int64), np.empty(charge.size, np.int64)
    count = 0
    for now in range(steps):
        for cell in range(cells):
            owed[cell] += charge[now, cell]
            if abs(owed[cell]) >= quantum:
                step[count], source[count] = now, cell if owed[cell] > 0 else cells + cell
                owed[cell] -= np.copysign(quantum, owed[cell])
                count += 1
    return step[:count], source[:count]
