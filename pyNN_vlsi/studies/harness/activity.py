"""One run of a script, in a form that is the same for every simulator."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.events import Events
from pyNN_vlsi.reference.activity import Activity, Behaviour, Key
from pyNN_vlsi.report import PopulationResult, Report


@dataclass(frozen=True)
class Horizon:
    """Where a script's last run ends. All that follows only handles the results."""

    networks: int
    duration: float  # ms, of the last network

    def is_reached(self, networks: int, duration: float) -> bool:
        return (networks, duration) >= (self.networks, self.duration - 1e-6)


@dataclass(frozen=True)
class Observation:
    """One run of a script."""

    behaviour: Behaviour
    wiring: Mapping[Key, int | None]  # a checksum a projection; None if chance has no part in it
    inputs: Mapping[Key, Activity] = field(default_factory=dict)  # from random sources
    replayable: bool = False  # whether lists of spikes can stand in for those sources
    longest_delay: float = 0.0  # ms
    reports: Mapping[int, Report] = field(default_factory=dict)  # by the networks' numbers
    controls: Mapping[str, Behaviour] = field(default_factory=dict)  # that ran beside it

    @property
    def horizon(self) -> Horizon:
        neurons = self.behaviour.neurons
        return Horizon(max(neurons)[0] + 1, neurons[max(neurons)].duration)


def checksum(pre: Array, post: Array | int) -> int:
    """Of synapses by their cells' indices. It adds up over parts, in any order."""
    pairs = (np.asarray(pre, np.int64) * 1_000_003 + post) % 2_147_483_647
    return int((pairs * pairs % 1_000_000_007).sum())


def showing(report: Report, neurons: Mapping[Key, Activity]) -> Report:
    """The report with the last network's spikes, recorded or not, in place of its own."""
    last = max((network for network, _ in neurons), default=0)
    populations: Sequence[PopulationResult] = [
        _filled(population, neurons.get((last, index)))
        for index, population in enumerate(report.populations)
    ]
    duration = max((a.duration for key, a in neurons.items() if key[0] == last), default=0.0)
    return replace(report, populations=populations, duration=duration)


def listed(reports: Mapping[int, Report]) -> list[dict[str, Any]]:
    """For the "networks" of a result's dictionary."""
    return [{"network": number} | report.to_dict() for number, report in reports.items()]


def of_reference(name: str, report: Report, neurons: Mapping[Key, Activity]) -> Report:
    """The same populations on a simulator, which has spikes to show and no hardware."""
    shown = showing(report, neurons)
    return Report(name, [], report.options, shown.duration, shown.populations, [], [], [], [], None)


def _filled(population: PopulationResult, activity: Activity | None) -> PopulationResult:
    if activity is None:
        return replace(population, recorded=np.empty(0, int), spikes=Events.none(), rate=None)
    return replace(
        population,
        recorded=population.first + np.arange(population.size),
        spikes=Events(activity.spikes.address + population.first, activity.spikes.time),
        rate=activity.rate,
    )
