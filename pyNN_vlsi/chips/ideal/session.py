"""A Network running on its own equations."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips import spinnaker_steps
from pyNN_vlsi.chips.configuration import Configuration
from pyNN_vlsi.chips.findings import Audit, Finding, Resource
from pyNN_vlsi.chips.ideal.integrate import INJECTED
from pyNN_vlsi.chips.ideal.learning import LearningProjection, make_room
from pyNN_vlsi.chips.ideal.population import SMALLEST_PART, Part, Population
from pyNN_vlsi.chips.ideal.projection import Projection
from pyNN_vlsi.chips.ideal.tasks import electrodes
from pyNN_vlsi.chips.ideal.tasks.loop import Loop, Raster, Work
from pyNN_vlsi.chips.ideal.tasks.task import Task
from pyNN_vlsi.engine.random import stream
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.events import GRID_TOLERANCE, Events, Injection, Output, Probe
from pyNN_vlsi.network import CellGroup, Changes, Network, SynapseGroup
from pyNN_vlsi.options import Options


class IdealSession:
    """See `chips.protocol.Session`."""

    resources: Sequence[Resource] = ()
    layout = None

    def __init__(self, network: Network, options: Options) -> None:
        self._network, self._dt = network, options.timestep
        # A thread without a core of its own would hold up the others in every step.
        self._options = replace(options, threads=min(options.threads, _cores()))
        self._trial, self._step = 0, 0
        self._work: list[Work] | None = None  # made again after every change
        self._begin()

    def update(self, changes: Changes) -> None:
        moved = {self._populations[g] for g in changes.groups if g in self._populations}
        for population in moved:
            population.read_parameters()
        for group, variable, which in changes.initialized:
            if group in self._populations:
                self._populations[group].initialize(variable, which)
        changed = [self._projections[g] for g in changes.projections if g in self._projections]
        for projection in changed:
            projection.change(changes.projections[projection.group], self._step)
        for synapses, variable, places in changes.initialized_synapses:
            if synapses in self._projections:
                self._projections[synapses].initialize(variable, places)
        for projection in changed + self._add_new():
            moved |= projection.make_rings(self._step)
        for projection in self._projections.values():
            if not moved.isdisjoint(projection.targets):
                projection.retarget()
        self._work = None

    def run(
        self, steps: int, inputs: Events, injection: Injection, probes: Sequence[Probe]
    ) -> Output:
        start, stop = self._step, self._step + steps
        samples = [np.empty((steps, len(probe.cells))) for probe in probes]
        before, after = list(self._injectors(injection)), list(self._samplers(probes, samples))
        # Step -1 delivers the spikes at time 0. Any other acts from the end of its step.
        step = start if start or not steps else -1
        bounds = np.searchsorted(
            inputs.time, (np.arange(step, stop + 1) + GRID_TOLERANCE) * self._dt, "right"
        )
        bounds[0], bounds[-1] = 0, len(inputs)
        sources = np.require(inputs.address, np.int32, ["C", "W"])
        spikes = []
        while step < stop:
            cells, counts = self._loop.advance(self._tasks(before, after), step, sources, bounds)
            ends = np.arange(step + 1, step + 1 + len(counts), dtype=np.int64)
            spikes.append(Events(cells, np.repeat(ends * self._dt, counts)))
            self._step = step = step + len(counts)
            bounds = bounds[len(counts) :]
        for population in self._populations.values():
            population.check_finite(stop * self._dt)
        return Output(Events.joined(spikes), samples)

    def read(self, probe: Probe) -> Array:
        values = np.empty(len(probe.cells))
        for population, _, where, cells in self._locate(probe.cells):
            values[where] = population.values(probe.variable)[cells]
        return values

    def reset(self) -> None:
        self.store_weights()
        self._trial += 1
        self._begin()

    def store_weights(self) -> None:
        for projection in self._learning:
            projection.store_weights(self._step)

    def findings(self) -> Sequence[Finding]:
        found = [f for projection in self._projections.values() for f in projection.rounding]
        found += [f for population in self._populations.values() for f in population.rounding]
        network = self._network
        found += spinnaker_steps.on_ideal(network, self._dt)
        pinned = [group.subject for group in network.groups if group.pin]
        biased = [group.subject for group in network.groups if group.biases]
        biased += [group.subject for group in network.projections if group.biases]
        biased += ["system"] if self._options.biases else []
        for subjects, what in ((pinned, "Pins"), (biased, "Biases")):
            message = f"{what} have no effect on the ideal chip, which has no circuits."
            found += [Finding("note", subject, message) for subject in subjects]
        return found

    def audit(self) -> Audit:
        return Audit(self.findings())

    def configuration(self) -> Configuration:
        raise MappingError(
            "The ideal chip solves the model's equations and has no registers, so there is no "
            'configuration. Choose a hardware chip, as in setup(chip="spikey").'
        )

    def _begin(self) -> None:
        self._step = 0
        self._key = stream(self._options.rng_seed, "ideal", self._trial)
        self._populations: dict[CellGroup, Population] = {}
        self._projections: dict[SynapseGroup, Projection] = {}
        self._learning: list[LearningProjection] = []
        self._parts: list[tuple[Population, Part]] = []
        self._loop = Loop(Raster([]))
        self.update(Changes())

    def _add_new(self) -> list[Projection]:
        """Take up the populations and projections that are new; returns the latter."""
        new = [g for g in self._network.neurons if g.size and g not in self._populations]
        for group in new:
            self._populations[group] = Population(group, self._options, self._key)
        if new:
            self._share_out()
        populations, known, self._projections = self._populations.values(), self._projections, {}
        for index, synapses in enumerate(self._network.projections):
            kind = LearningProjection if synapses.model == "STDPMechanism" else Projection
            self._projections[synapses] = known.get(synapses) or kind(
                synapses, populations, self._dt, stream(self._key, "synapses", index)
            )
        projections = self._projections.values()
        self._learning = [p for p in projections if isinstance(p, LearningProjection)]
        return [p for p in projections if p.group not in known]

    def _share_out(self) -> None:
        """Give each part to the thread that has the fewest cells so far."""
        self._parts = [(p, part) for p in self._populations.values() for part in p.parts]
        size = sum(len(part.ids) for _, part in self._parts)
        loads = [0] * max(1, min(self._options.threads, size // SMALLEST_PART))
        for _, part in self._parts:
            part.thread = loads.index(min(loads))
            loads[part.thread] += len(part.ids)
        self._loop = Loop(Raster([(part.ids, part.thread) for _, part in self._parts]))

    def _tasks(self, before: list[tuple[int, Task]], after: list[tuple[int, Task]]) -> list[Work]:
        """Each thread's work, with more tasks around its updates."""
        for _, part in self._parts:
            if make_room(part, self._learning, self._loop.capacity):
                self._work = None
        self._work = self._work or self._schedule()
        return [
            Work(
                [task for owner, task in before if owner == thread]
                + each.updates
                + [task for owner, task in after if owner == thread],
                each.deliveries,
            )
            for thread, each in enumerate(self._work)
        ]

    def _schedule(self) -> list[Work]:
        work = [Work() for _ in range(1 + max((part.thread for _, part in self._parts), default=0))]
        for population, part in self._parts:
            work[part.thread].updates += population.tasks(part, self._loop.raster)
            if part.history:
                work[part.thread].deliveries.append(part.history.task())
        for projection in self._projections.values():
            for pathway in projection.pathways:
                work[pathway.part.thread].deliveries.append(projection.task(pathway))
        return work

    def _locate(self, ids: Array) -> Iterator[tuple[Population, Part, Array, Array]]:
        """For each part with some of the cells: their places in `ids` and in their population."""
        if not len(ids):
            return
        lowest, highest = ids.min(), ids.max()
        for population, part in self._parts:
            if part.ids.start <= highest and part.ids.stop > lowest:
                where = np.flatnonzero((ids >= part.ids.start) & (ids < part.ids.stop))
                if len(where):
                    yield population, part, where, ids[where] - population.group.first

    def _injectors(self, injection: Injection) -> Iterator[tuple[int, Task]]:
        table = np.ascontiguousarray(injection.values, float)
        for population, part, where, cells in self._locate(injection.cells):
            if population.accept_current():
                self._work = None
            inlet, columns = population.rings[INJECTED][0], injection.column[where]
            yield part.thread, electrodes.injection(inlet, cells, table, columns, self._step)

    def _samplers(self, probes: Sequence[Probe], tables: list[Array]) -> Iterator[tuple[int, Task]]:
        for probe, table in zip(probes, tables, strict=True):
            for population, part, where, cells in self._locate(probe.cells):
                values = population.values(probe.variable)
                yield part.thread, electrodes.sampling(values, cells, table, where, self._step)


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
