"""A projection with STDP."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ideal.pathways import Pathway
from pyNN_vlsi.chips.ideal.population import Part, Population
from pyNN_vlsi.chips.ideal.projection import Projection
from pyNN_vlsi.chips.ideal.tasks import stdp
from pyNN_vlsi.chips.ideal.tasks.pathway import whole_steps
from pyNN_vlsi.chips.ideal.tasks.task import Task
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.network import STDP_EXPONENTS, SynapseGroup

_TIMING = {"delay", "dendritic_delay_fraction"}


class LearningProjection(Projection):
    """It learns in a copy of the weights, and hands that to the Network on request."""

    def __init__(
        self, group: SynapseGroup, populations: Iterable[Population], dt: float, key: int
    ) -> None:
        timing, dependence = group.components
        if timing != "SpikePairRule" or dependence not in STDP_EXPONENTS:
            raise MappingError(
                f"{group.subject} has {timing} with {dependence}. Use SpikePairRule with one of "
                f"{', '.join(STDP_EXPONENTS)}."
            )
        self._lags = range(0)
        self._seen = group.parameters["weight"]  # the Network's array, to tell if it is replaced
        self._stored_at = -1
        super().__init__(group, populations, dt, key)
        self.cursor = np.zeros(group.size, np.int64)  # each synapse's place in a History
        for pathway in self.pathways:
            part, synapses = pathway.part, pathway.synapses
            part.history = part.history or stdp.History(part.ids)
            self.cursor[synapses] = part.history.latest[group.post[synapses] - part.ids.start]

    @property
    def fixed(self) -> Mapping[str, float]:
        return STDP_EXPONENTS[self.group.components[1]]

    def change(self, names: set[str], step: int) -> None:
        self._settle(step)  # the past is judged by the old parameters
        if names & _TIMING and self._lags.stop > 1:
            self._call(stdp.flush, step)
        super().change(names, step)

    def store_weights(self, step: int) -> None:
        """Write the weights into the Network, unless the script has just set others there."""
        parameters = self.group.parameters
        if self.pathways and step != self._stored_at and parameters["weight"] is self._seen:
            self._settle(step)
            parameters["weight"] = self._seen = self.tables["weight"].copy()
            self._stored_at = step

    def _take(self, names: set[str]) -> None:
        super()._take(names)
        if self.pathways and names & _TIMING:
            steps = whole_steps(self.tables["delay"], 1 / self.dt)
            lags = stdp.lag_steps(steps, self.tables["dendritic_delay_fraction"])
            self._lags = range(int(lags.min()), int(lags.max()) + 1)
            for pathway in self.pathways:
                shape = (self._lags.stop, len(pathway.sources))
                pathway.arrays |= {
                    "waiting": np.zeros(shape, np.int32),
                    "repeats": np.zeros(shape, np.int32),
                    "queued": np.zeros(self._lags.stop, np.int64),
                }

    def _table(self, name: str) -> Array:
        if name != "weight":
            return super()._table(name)
        self._seen = self.group.parameters["weight"]
        return np.array(self._seen, float)

    def _settle(self, step: int) -> None:
        if self.pathways and (self.tables["dendritic_delay_fraction"] < 1).any():
            self._call(stdp.settle, step)

    def _call(self, function: Callable[..., None], step: int) -> None:
        for pathway in self.pathways:
            self._bind(function, pathway).call(step - 1)

    def _bind(self, function: Callable[..., None], pathway: Pathway, **more: Any) -> Task:
        assert pathway.part.history is not None
        taus = [self.tables["tau_plus"], self.tables["tau_minus"]]
        times = np.arange(stdp.TABULATED if max(map(len, taus)) == 1 else 0) * self.dt
        return super()._bind(
            function, pathway, always=True, history=pathway.part.history.entries,
            cursor=self.cursor, decays=[np.exp(-times / tau[0]) for tau in taus],
            tabulated=len(times), lags=self._lags.stop, least_lag=self._lags.start,
            bounded_per_spike=int(self.group.bounded_per_spike),
        )  # fmt: skip


def make_room(part: Part, projections: Sequence[LearningProjection], spikes: int) -> bool:
    """Ensure that a part's History can take more spikes. Returns whether it has moved."""
    if part.history is None or part.history.has_room(spikes):
        return False
    readers = [(p, way.synapses) for p in projections for way in p.pathways if way.part is part]
    oldest = part.history.latest.copy()
    for projection, synapses in readers:
        cells = projection.group.post[synapses] - part.ids.start
        np.minimum.at(oldest, cells, projection.cursor[synapses])
    # Pruning visits every synapse, so the more of them there are, the rarer it must be.
    moved = part.history.make_room(spikes + sum(len(each) for _, each in readers) // 16, oldest)
    for projection, synapses in readers:
        projection.cursor[synapses] = moved[projection.cursor[synapses]]
        projection.retarget()
    return True
