"""One run of a script on NEST or Brian2, made as like our own run as the script allows."""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from importlib.util import find_spec
from typing import Any
from unittest.mock import patch

import numpy as np
from pyNN import common, errors
from pyNN.models import BaseModelType
from pyNN.parameters import Sequence
from pyNN.random import NativeRNG
from pyNN.recording import Variable
from pyNN.standardmodels.synapses import STDPMechanism

import pyNN_vlsi
from pyNN_vlsi.api.bundles import MANY
from pyNN_vlsi.arrays import Array
from pyNN_vlsi.engine.random import repeat_seed
from pyNN_vlsi.events import GRID_TOLERANCE, Events
from pyNN_vlsi.options import Options
from pyNN_vlsi.reference.activity import (
    VOLTAGE_CELLS,
    Activity,
    Behaviour,
    Key,
    Learning,
    learned,
    voltage_stride,
)
from pyNN_vlsi.report import Report
from pyNN_vlsi.studies.harness.activity import Horizon, Observation, checksum
from pyNN_vlsi.studies.harness.backends import standing_in
from pyNN_vlsi.studies.harness.runs import numbers
from pyNN_vlsi.studies.harness.script import Enough, Script, ScriptError, diverted, execute
from pyNN_vlsi.studies.harness.seeds import Nudge, repeatable

INSTALL = {"nest": "pip install nest-simulator", "brian2": "pip install brian2"}
_UNKNOWN_WIRING = -1  # no checksum is negative


@dataclass(frozen=True)
class Plan:
    """What our own run has shown about the script."""

    horizon: Horizon
    longest_delay: float
    script_seed: int
    rng_seed: int
    inputs: Mapping[Key, Activity] = field(default_factory=dict)  # to replay
    measures: Collection[str] = ()  # variables of the script, which then runs to its end


def require(peer: str) -> None:
    """Say how to install the peer, if it is missing."""
    if find_spec(peer) is None:
        raise ImportError(
            f"{peer} is not installed. Install it with `{INSTALL[peer]}`, or compare against "
            "ideal, which solves the same equations."
        )


def observe(script: Script, peer: str, plan: Plan, repeat: int) -> Observation:
    """The script up to its last run. The process must serve this peer alone."""
    try:
        with open(os.devnull, "w") as nowhere, diverted(nowhere, errors=True):  # banners
            backend = import_module(f"pyNN.{peer}")
    except Exception as error:
        raise ImportError(
            f"pyNN.{peer} cannot be imported ({type(error).__name__}: {error}). Repair it with "
            f"`{INSTALL[peer]}`, or compare against ideal."
        ) from None
    watch = _Watch(backend, peer, plan, repeat)
    with repeatable(plan.script_seed), watch.installed():
        variables = execute(script, f"on {peer}", quiet=True)
    watch.close_network()
    if not watch.neurons:
        raise ScriptError(
            f"{script.name} ran no neurons on {peer}. It must get its backend by an import "
            "of pyNN.vlsi or pyNN.<simulator>, or from get_simulator."
        )
    values = numbers(script, variables, list(plan.measures))
    return Observation(Behaviour(watch.neurons, watch.learning, values), watch.wiring, plan.inputs)


class _Watch:
    """Follows the script through the peer's networks, with recorders of its own."""

    def __init__(self, backend: Any, peer: str, plan: Plan, repeat: int) -> None:
        self._backend, self._peer, self._plan = backend, peer, plan
        self._seed = repeat_seed(plan.rng_seed, repeat)
        self._state, self._nudge = backend.simulator.state, Nudge(repeat)
        self.neurons: dict[Key, Activity] = {}
        self.wiring: dict[Key, int | None] = {}
        self.learning: dict[Key, Learning] = {}
        self._network = 0
        self._open_network()

    def _open_network(self) -> None:
        self._populations: list[Any] = []
        self._replayed: list[Any] = []
        self._recorders: dict[int, Any] = {}
        self._checksums: list[int | None] = []
        self._plastic: dict[int, Any] = {}
        self._before: dict[int, Array] = {}
        self._duration = 0.0

    def close_network(self) -> None:
        if self._duration:
            for index, recorder in self._recorders.items():
                self.neurons[self._network, index] = _activity(recorder, self._state.dt)
            self.wiring |= {(self._network, k): sum for k, sum in enumerate(self._checksums)}
            weights = {}
            for index, before in self._before.items():
                pre, post, after = _weights(self._plastic[index])
                weights[index] = "", pre, post, before, after
            self.learning |= learned(self._network, weights, len(self._checksums) >= MANY)
            self._network += 1
        self._open_network()

    @contextmanager
    def installed(self) -> Iterator[None]:
        backend = self._backend
        namespace = {name: self._borrowed(name) for name in pyNN_vlsi.__all__} | vars(backend)
        namespace["setup"] = self._setup
        with ExitStack() as stack:
            for owner, name, hook in (
                (backend.Population, "__init__", self._make_population),
                (backend.Population, "initialize", self._initialize),
                (backend.Projection, "__init__", self._make_projection),
                (backend.Projection, "_convergent_connect", self._connect),
                (common.BasePopulation, "set", self._set),
                (type(self._state), "run_until", self._run_until),
            ):
                stack.enter_context(patch.object(owner, name, _around(getattr(owner, name), hook)))
            for owner, name in (
                (backend.Population, "pin"),
                (backend.Population, "set_biases"),
                (backend.Projection, "set_biases"),
            ):  # as on the ideal chip, these have nothing to act on
                stack.enter_context(patch.object(owner, name, lambda *_, **__: None, create=True))
            stack.enter_context(standing_in(self._peer, namespace, backend.__name__))
            yield

    def _borrowed(self, name: str) -> Any:
        """What a script written for pyNN.vlsi gets under a name that the peer lacks."""

        def refuse(*args: Any, **kwargs: Any) -> None:
            raise errors.NoModelAvailableError(
                f"{self._peer} has no {name}. Compare against ideal, which runs every model."
            )

        if name == "get_report":
            return lambda: Report(
                self._peer, [], Options(), self._state.t, [], [], [], [], [], None
            )
        if name == "get_tuning":
            return lambda: None
        ours = getattr(pyNN_vlsi, name)
        return refuse if isinstance(ours, type) and issubclass(ours, BaseModelType) else ours

    def _setup(self, timestep: float = 0.1, min_delay: Any = "auto", **options: Any) -> int:
        self.close_network()
        if min_delay == "auto":  # else NEST sends its sources' spikes late by the shortest delay
            min_delay = timestep
        if options.get("max_delay", "auto") == "auto":
            options["max_delay"] = timestep * np.ceil(
                max(self._plan.longest_delay, min_delay, 10) / timestep
            )
        options.pop("rng_seeds_seed", None)
        return int(self._backend.setup(timestep, min_delay, **options | {"rng_seed": self._seed}))

    def _make_population(
        self, make: Any, population: Any, size: Any, cellclass: Any, *args: Any, **kwargs: Any
    ) -> None:
        heard = self._plan.inputs.get((self._network, len(self._populations)))
        if heard is not None:
            cellclass = self._backend.SpikeSourceArray(spike_times=self._listed(heard))
            args = (None, *args[1:]) if args else args
            kwargs.pop("cellparams", None)
            self._replayed.append(population)
        make(population, size, cellclass, *args, **kwargs)
        self._populations.append(population)

    def _initialize(self, initialize: Any, population: Any, **values: Any) -> None:
        initialize(population, **self._nudge.initializing(population, values))

    def _listed(self, heard: Activity) -> list[Sequence]:
        """Our sources' spikes, each in the same step if the peer can send it there."""
        dt, trains = self._state.dt, []
        for times in heard.trains(np.arange(heard.size)):
            steps = np.ceil(times / dt - GRID_TOLERANCE)
            if self._peer == "nest":  # its spikes pass a relay, which takes the shortest delay
                steps = np.maximum(steps, round(self._state.min_delay / dt) + 1)
            else:  # Brian2 names a step by its start, and takes one spike of a cell in each
                order = np.arange(len(steps))
                steps = np.maximum.accumulate(np.maximum(steps - 1, 0) - order) + order
            trains.append(Sequence(steps * dt))
        return trains

    def _set(self, set_parameters: Any, cells: Any, **parameters: Any) -> None:
        """Replayed spikes already show every change of rate."""
        whole = getattr(cells, "grandparent", cells)
        if not any(whole is population for population in self._replayed):
            set_parameters(cells, **parameters)

    def _make_projection(self, make: Any, projection: Any, *args: Any, **kwargs: Any) -> None:
        self._checksums.append(None)
        make(projection, *args, **kwargs)
        if isinstance(getattr(projection._connector, "rng", None), NativeRNG):
            self._checksums[-1] = _UNKNOWN_WIRING
        if isinstance(projection.synapse_type, STDPMechanism) and len(projection):
            self._plastic[len(self._checksums) - 1] = projection

    def _connect(
        self, connect: Any, projection: Any, sources: Array, target: int, *args: Any, **kwargs: Any
    ) -> None:
        self._checksums[-1] = (self._checksums[-1] or 0) + checksum(sources, int(target))
        connect(projection, sources, target, *args, **kwargs)

    def _run_until(self, run_until: Any, state: Any, time: float) -> None:
        for index, population in enumerate(self._populations):
            if index not in self._recorders and population.celltype.receptor_types:
                self._recorders[index] = _recorder(population)
        if self._peer == "brian2" and not self._duration:
            # Only now, since Brian2 shares numpy's global generator with the script.
            import_module("brian2").seed(self._seed)
        for index in self._plastic.keys() - self._before.keys():
            self._before[index] = _weights(self._plastic[index])[2]
        began = state.t
        run_until(state, time)
        self._duration += max(time - began, 0)
        plan = self._plan
        if not plan.measures and plan.horizon.is_reached(self._network + 1, self._duration):
            raise Enough


def _around(original: Any, hook: Any) -> Any:
    return lambda *args, **kwargs: hook(original, *args, **kwargs)


def _weights(projection: Any) -> tuple[Array, Array, Array]:
    """The ids of each synapse's cells, and its weight, by source and then by target."""
    rows, columns, weights = np.array(projection.get("weight", "list"), float).T
    pre = np.array(projection.pre.all_cells, int)[rows.astype(int)]
    post = np.array(projection.post.all_cells, int)[columns.astype(int)]
    order = np.lexsort((post, pre))
    return pre[order], post[order], weights[order]


def _recorder(population: Any) -> Any:
    """A second recorder, which the script neither sees nor clears."""
    recorder = population._recorder_class(population)
    recorder.record("spikes", population.all_cells)
    probed = sorted(population.recorder.recorded.get(Variable("v", None, None), ()))
    if probed:
        recorder.record("v", probed[:VOLTAGE_CELLS])
    return recorder


def _activity(recorder: Any, dt: float) -> Activity:
    population, stride = recorder.population, voltage_stride(dt)
    parts, voltage, duration = [], [], 0.0
    for segment in recorder.get("all").segments:
        ids, times = segment.spiketrains.multiplexed
        cells = np.asarray(ids, int) - int(population.first_id)
        parts.append(Events.ordered(cells, np.asarray(times, float) + duration))
        voltage += [np.asarray(signal)[stride::stride] for signal in segment.analogsignals]
        duration += float(segment.spiketrains.t_stop)
    return Activity(
        population.label, type(population.celltype).__name__, population.size, duration,
        Events.joined(parts), np.concatenate(voltage or [np.empty((0, 0))]),
    )  # fmt: skip
