"""What one session has done, whatever the script records, clears or resets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.events import Events, Output, Probe
from pyNN_vlsi.network import Network
from pyNN_vlsi.reference.activity import (
    VOLTAGE_CELLS,
    Activity,
    Behaviour,
    learned,
    voltage_stride,
)


def membranes(probes: Sequence[Probe]) -> list[Probe]:
    """Of a run's probes, what is compared."""
    return [
        Probe("v", p.cells[:VOLTAGE_CELLS]) for p in probes if p.variable == "v" and len(p.cells)
    ]


@dataclass
class Log:
    """Trials between resets are laid end to end. Addresses are cell ids."""

    dt: float
    steps: int = 0
    trials: int = 0
    # By the index of each plastic projection: as it first ran, and as the last run left it.
    weights: dict[int, tuple[Array, Array]] = field(default_factory=dict)
    _trial_start: int = 0  # steps
    _spikes: list[Events] = field(default_factory=list)
    _probed: list[Probe] | None = None  # chosen at the first step
    _voltage: dict[int, list[Array]] = field(default_factory=dict)  # by the first id probed

    @property
    def duration(self) -> float:
        return round(self.steps * self.dt, 10)

    @property
    def spikes(self) -> Events:
        self._spikes = [Events.joined(self._spikes)]
        return self._spikes[0]

    @property
    def learned(self) -> list[Array]:
        """The change of each plastic projection's weights."""
        return [after - before for before, after in self.weights.values()]

    def counts(self, size: int) -> Array:
        """Of the cells with the first `size` ids."""
        return np.bincount(self.spikes.address, minlength=size)[:size].astype(float)

    def add(self, steps: int, output: Output, probes: Sequence[Probe] = ()) -> None:
        """A stretch, whose times count from the start of its trial."""
        spikes, stride = output.spikes, voltage_stride(self.dt)
        self._spikes.append(Events(spikes.address, spikes.time + self._trial_start * self.dt))
        if self._probed is None:
            self._probed = membranes(probes)
        first = -(self.steps - self._trial_start + 1) % stride
        for probe, values in zip(probes, output.samples, strict=True):
            for own in self._probed if probe.variable == "v" and len(probe.cells) else ():
                columns = np.searchsorted(probe.cells, own.cells).clip(max=len(probe.cells) - 1)
                if (probe.cells[columns] == own.cells).all():
                    kept = self._voltage.setdefault(int(own.cells[0]), [])
                    kept.append(values[first::stride, columns])
        self.trials += self.steps == self._trial_start
        self.steps += steps

    def reset(self) -> None:
        self._trial_start = self.steps

    def extend(self, later: "Log") -> None:
        """Add the runs of a later `setup` of the same network."""
        shift = self.duration
        self._spikes.append(Events(later.spikes.address, later.spikes.time + shift))
        for cell, samples in later._voltage.items():
            self._voltage.setdefault(cell, []).extend(samples)
        self.steps, self.trials = self.steps + later.steps, self.trials + later.trials
        self.weights = later.weights

    def activities(self, network: Network, sources: bool) -> Iterator[tuple[int, Activity]]:
        """Each population of neurons, or else of random sources, with its index."""
        events = self.spikes[self.spikes.address < network.size]  # without a tuning's relays
        owner = network.group_index(events.address)
        events = events[np.argsort(owner, kind="stable")]
        bounds = np.cumsum([0, *np.bincount(owner, minlength=len(network.groups))])
        voltages = {int(network.group_index(np.asarray(c))): v for c, v in self._voltage.items()}
        for index, group in enumerate(network.groups):
            if group.size and group.is_source == sources and group.model != "SpikeSourceArray":
                own = events[bounds[index] : bounds[index + 1]]
                voltage = np.concatenate(voltages.get(index) or [np.empty((0, 0))])
                spikes = Events(own.address - group.first, own.time)
                yield (
                    index,
                    Activity(group.label, group.model, group.size, self.duration, spikes, voltage),
                )

    def behaviour(self, network: Network, number: int = 0, many: bool = False) -> Behaviour:
        """Of the network with this number in a script. See `learned` for `many`."""
        weights = {
            index: (each.label, each.pre, each.post, *self.weights[index])
            for index, each in enumerate(network.projections)
            if index in self.weights
        }
        return Behaviour(
            {(number, index): own for index, own in self.activities(network, sources=False)},
            learned(number, weights, many),
            is_random=network.is_random,
            has_times=any(group.model == "SpikeSourceArray" for group in network.groups),
        )
