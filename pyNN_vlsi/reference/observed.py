"""A Session that is logged, with replicas that run beside it on the same input."""

from collections.abc import Mapping, Sequence
from typing import Any

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.protocol import Session
from pyNN_vlsi.errors import EmulationError
from pyNN_vlsi.events import Events, Injection, Output, Probe
from pyNN_vlsi.network import Changes, Network, SynapseGroup
from pyNN_vlsi.options import Options
from pyNN_vlsi.reference.log import Log, membranes
from pyNN_vlsi.reference.replica import Replica, Variant


class Observed:
    """Passes every call on. Its logs outlast a new mapping of the network."""

    def __init__(
        self, network: Network, options: Options, listening: bool = True, inputs: bool = False
    ) -> None:
        """Unless it is `listening`, its own log has only the time. `inputs` get a log too."""
        self.network, self._options, self._listening = network, options, listening
        self.log = Log(options.timestep)
        self.inputs = Log(options.timestep) if inputs else None
        self.beside: dict[str, Log] = {}  # of the replicas that have kept up
        self.failure: EmulationError | None = None  # of one that has not
        self._before: dict[SynapseGroup, Array] = {}
        self._after: dict[SynapseGroup, Array] = {}

    def attach(self, session: Session, variants: Mapping[str, Variant]) -> Any:
        """Stand in for a session, which has just been started."""
        if not self.log.steps:
            self.beside = {name: Log(self.log.dt) for name in variants}
        self.beside = {name: log for name, log in self.beside.items() if name in variants}
        self._session, self._noted = session, 0
        self._replicas = {n: Replica(self.network, self._options, variants[n]) for n in self.beside}
        return self

    def __getattr__(self, name: str) -> Any:
        return getattr(self._session, name)

    def update(self, changes: Changes) -> None:
        self._session.update(changes)
        for replica in self._replicas.values():
            replica.update(changes)

    def store_weights(self) -> None:
        self._session.store_weights()
        self._after = {each: each.parameters["weight"] for each in self._before}

    def reset(self) -> None:
        self._session.reset()
        for replica in self._replicas.values():
            replica.reset()
        for log in filter(None, (self.log, self.inputs, *self.beside.values())):
            log.reset()

    def run(
        self, steps: int, inputs: Events, injection: Injection, probes: Sequence[Probe]
    ) -> Output:
        for each in self.network.projections[self._noted :]:
            if each.components and each.size:
                self._before.setdefault(each, each.parameters["weight"])
        self._noted = len(self.network.projections)
        output = self._session.run(steps, inputs, injection, probes)
        spikes = getattr(self._session, "spikes", output.spikes)  # with a tuning's relays
        if self._listening:
            self.log.add(steps, Output(spikes, output.samples), probes)
        else:
            self.log.add(steps, Output(Events.none()))
        if self.inputs:
            self.inputs.add(steps, Output(inputs))
        few = membranes(probes)
        for name, replica in list(self._replicas.items()):
            try:
                self.beside[name].add(
                    steps, replica.run(steps, inputs, injection, few, spikes), few
                )
            except EmulationError as error:  # a model that runs away must not stop the chip
                del self._replicas[name], self.beside[name]
                self.failure = error
        return output

    def extend(self, later: "Observed") -> None:
        """Add the runs of a later `setup` of the same network."""
        self.log.extend(later.log)
        if self.inputs and later.inputs:
            self.inputs.extend(later.inputs)
        self.beside = {name: log for name, log in self.beside.items() if name in later.beside}
        for name, log in self.beside.items():
            log.extend(later.beside[name])
        self.failure = self.failure or later.failure

    def note_learning(self) -> None:
        """Put the weights into the logs: the session's as it last stored them."""
        found = [(self.beside[name], each.learned()) for name, each in self._replicas.items()]
        for log, after in (self.log, self._after), *found:
            log.weights = {
                index: (self._before[each], after[each])
                for index, each in enumerate(self.network.projections)
                if each in self._before and each in after
            }
