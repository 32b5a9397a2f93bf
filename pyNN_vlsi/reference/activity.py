"""What networks did, population by population, in a form that is the same for every simulator."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.events import Events
from pyNN_vlsi.reference.profile import Profile

VOLTAGE_CELLS = 10  # of each population, among those that the script records
_VOLTAGE_INTERVAL = 0.5  # ms

Key = tuple[int, int]  # which of the networks that ran, and which population or projection of it


@dataclass(frozen=True)
class Activity:
    """One population. Trials between resets are laid end to end."""

    label: str
    model: str
    size: int
    duration: float  # ms
    spikes: Events  # an address is an index in the population
    voltage: Array  # mV, samples x cells; empty unless the script records v

    @property
    def rate(self) -> float:
        """The mean over all cells, in Hz."""
        return 1000 * len(self.spikes) / self.size / self.duration

    @cached_property
    def profile(self) -> Profile:
        return Profile(self.size, self.duration, self.spikes, self.voltage)

    def trains(self, cells: Array) -> list[Array]:
        """The spike times of some cells."""
        spikes = self.spikes[np.isin(self.spikes.address, cells)]
        spikes = spikes[np.argsort(spikes.address, kind="stable")]
        return np.split(spikes.time, np.searchsorted(spikes.address, cells[1:]))


@dataclass(frozen=True)
class Learning:
    """One plastic projection."""

    label: str
    change: Array  # of each weight, from the first run to the last, by source and then by target
    largest: float  # weight, before or after


@dataclass(frozen=True)
class Behaviour:
    """One run, of one network or of a script's several."""

    neurons: Mapping[Key, Activity]
    learning: Mapping[Key, Learning] = field(default_factory=dict)
    variables: Mapping[str, Array] = field(default_factory=dict)  # of a script, as it ended
    is_random: bool = False  # whether it has random sources, currents or synapses
    has_times: bool = False  # whether it has sources whose spike times the script gives


# A plastic projection's label, the ids of its synapses' cells, and the weights before and after.
Weights = tuple[str, Array, Array, Array, Array]


def learned(network: int, projections: Mapping[int, Weights], many: bool) -> dict[Key, Learning]:
    """By the projections' indices; or as one, if the network has so `many` that it bundles them."""
    if many and projections:
        _, *columns = zip(*projections.values(), strict=True)
        pre, post, before, after = map(np.concatenate, columns)
        projections = {0: ("all plastic synapses", pre, post, before, after)}
    return {
        (network, index): Learning(
            label,
            (after - before)[np.lexsort((post, pre))],
            float(max(np.abs(before).max(), np.abs(after).max())),
        )
        for index, (label, pre, post, before, after) in projections.items()
    }


def voltage_stride(timestep: float) -> int:
    """How many steps lie between two samples that are kept."""
    return max(round(_VOLTAGE_INTERVAL / timestep), 1)
