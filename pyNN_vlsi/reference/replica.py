"""A private copy of the script's network that follows it: on `ideal`, or changed in one respect."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from pyNN_vlsi.arrays import Array, compact
from pyNN_vlsi.chips import REFERENCE, choice
from pyNN_vlsi.chips.tuning.corrections import Corrections, Detours
from pyNN_vlsi.chips.tuning.twin import Twin
from pyNN_vlsi.engine.random import stream
from pyNN_vlsi.engine.sources import merge
from pyNN_vlsi.events import GRID_TOLERANCE, Events, Injection, Output, Probe
from pyNN_vlsi.network import CellGroup, Changes, Network, SynapseGroup
from pyNN_vlsi.options import Options
from pyNN_vlsi.reference import standard

FINE_STEP = 0.1  # ms, to stand for circuits, which have no time step
SCATTER = 0.01  # of each cell's parameters in a control; every chip has more
# The controls' names. The last is the control of the second, should that become the reference.
PARAMETERS, VOLTAGES, BOTH = "parameters", "initial voltages", "both"

_SCATTERED = ("cm", "tau_m", "g_leak", "i_offset", "i_leak")
_WIDEST_SWING = 30.0  # mV; a threshold further away is there to keep the cell from firing


class Latency(NamedTuple):
    """The delays of a chip on which they cannot be set, in ms."""

    inputs: float
    neurons: float

    def of(self, from_neuron: Array) -> Array:
        return np.where(from_neuron, self.neurons, self.inputs).clip(FINE_STEP)


@dataclass(frozen=True)
class Variant:
    """How a Replica differs from the reference."""

    scattered_start: bool = False  # cells in `lockstep` start anywhere from reset to threshold
    scatter: float = 0.0  # of each cell's parameters
    draw: int = 0  # which scatter
    fine: bool = False  # in time steps of at most FINE_STEP
    latency: Latency | None = None  # in place of every delay
    detours: Detours = field(default_factory=Detours)  # which add to that latency
    corrections: Corrections = field(default_factory=Corrections)
    # Each cell hears the chip's neurons instead of the model's. It then shows what its neuron
    # should have done with the input that it really got.
    shadow: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)  # such as a chip, in place of ideal


def controls(network: Network, scattered_start: bool = False) -> dict[str, Variant]:
    """Runs on the same input that lack only a simulator's exactness. They show what is chance."""
    both = Variant(scattered_start=True, scatter=SCATTER)
    if scattered_start:
        return {BOTH: both}
    if any(map(lockstep, network.neurons)):
        apart = Variant(scattered_start=True)
        return {PARAMETERS: Variant(scatter=SCATTER), VOLTAGES: apart, BOTH: both}
    return {PARAMETERS: Variant(scatter=SCATTER), "again": Variant(scatter=SCATTER, draw=1)}


def fine_step(timestep: float) -> float:
    return timestep / max(math.ceil(timestep / FINE_STEP - GRID_TOLERANCE), 1)


def resting(group: CellGroup) -> Array:
    """Where each membrane would settle without synaptic input, in mV."""
    p = group.parameters
    if "v_reset" not in p:
        return np.full(group.size, np.nan)
    if "i_leak" in p:  # a constant leak has no such voltage: the cell fires, or lies at its floor
        return np.where(p["i_offset"] > p["i_leak"], 2 * p["v_thresh"] - p["v_reset"], p["v_reset"])
    if "i_offset" in p and "tau_m" in p:
        return np.asarray(p["v_rest"] + p["i_offset"] * p["tau_m"] / p["cm"])
    return p.get("v_rest", p["v_reset"])


def lockstep(group: CellGroup) -> bool:
    """Whether the cells fire by themselves, and all start from one voltage."""
    start = group.initial.get("v")
    if group.size < 2 or start is None or not {"v_thresh", "v_reset"} <= group.parameters.keys():
        return False
    return bool(np.ptp(start) == 0 and (resting(group) > group.parameters["v_thresh"]).all())


class Replica:
    """Takes the same calls as the script's Session, and never writes into the script's Network."""

    def __init__(self, script: Network, options: Options, variant: Variant) -> None:
        self._variant, self._script_size, self._seed = variant, script.size, options.rng_seed
        self._dt = fine_step(options.timestep) if variant.fine else options.timestep
        self._substeps = round(options.timestep / self._dt)
        self._twin = twin = Twin(script, variant.detours if variant.shadow else Detours(), self._dt)
        network, self._size = twin.network, twin.network.size
        for group in network.groups if self._substeps > 1 else ():
            group.stepped = False
        twin.correct(variant.corrections)
        self._scatter_start(script.neurons)
        self._scatter(network.neurons)
        plain = replace(options, chip=REFERENCE, timestep=self._dt, tuning=None, strict=False)
        if options.written_for_chip:  # it has its own delays, and no room for further sources
            plain = replace(options, **standard.changes(options))
            self._variant = variant = replace(variant, shadow=False, latency=None)
        if variant.shadow:
            _listen_to_chip(network)
        self._set_delays()
        self._session = choice.start(network, replace(plain, **variant.options)).session
        self._step = 0

    def _random(self, purpose: object, group: CellGroup) -> np.random.Generator:
        return np.random.default_rng(stream(self._seed, "control", str(purpose), group.first))

    def _scatter_start(self, groups: Iterable[CellGroup]) -> None:
        for group in groups if self._variant.scattered_start else ():
            own = self._twin.groups[group]
            own.initial = dict(group.initial)
            if lockstep(group):
                ends = group.parameters["v_reset"], group.parameters["v_thresh"]
                own.initial["v"] = self._random("start", group).uniform(*ends)

    def _scatter(self, groups: Iterable[CellGroup]) -> None:
        """A voltage's zero is arbitrary, so the threshold moves by a share of the way to it."""
        for group in groups if self._variant.scatter else ():
            values, random = group.parameters, self._random(self._variant.draw, group)
            *shares, shift = random.normal(0, self._variant.scatter, (6, group.size))
            for name, share in zip(_SCATTERED, shares, strict=True):
                if name in values:
                    values[name] = compact(values[name] * (1 + share))
            if {"v_thresh", "v_reset"} <= values.keys():
                swing = (values["v_thresh"] - values["v_reset"]).clip(0, _WIDEST_SWING)
                values["v_thresh"] = values["v_thresh"] + swing * shift

    def _set_delays(self) -> None:
        latency, detours, first = self._variant.latency, self._variant.detours, 0
        if latency is None:
            return
        is_neuron = self._twin.network.is_neuron[: self._size]
        if self._variant.shadow:  # the chip's spikes take the ids after the twin's own
            is_neuron = np.tile(is_neuron, 2)
        for projection in self._twin.network.projections:
            delay = latency.of(is_neuron[projection.pre])
            if len(detours.sender) and not self._variant.shadow:  # as if they were perfect
                sender = detours.sender[first : (first := first + projection.size)]
                lag = detours.lag[np.maximum(sender - self._script_size, 0)]
                delay = delay + np.where(sender < 0, 0, lag)
            projection.parameters["delay"] = compact(delay)

    def update(self, changes: Changes) -> None:
        self._session.store_weights()
        followed = self._twin.follow(changes)
        self._scatter(followed.groups)
        self._scatter_start({group for group, _, _ in changes.initialized})
        self._set_delays()
        self._session.update(followed)

    def reset(self) -> None:
        self._session.reset()
        self._twin.echoes.reset()
        self._step = 0

    def run(
        self,
        steps: int,
        inputs: Events,
        injection: Injection,
        probes: Sequence[Probe],
        chip: Events | None = None,
    ) -> Output:
        """One stretch. A shadow needs the spikes that the chip's neurons gave in it."""
        each = self._substeps
        self._step += steps * each
        inputs = self._twin.echoes.add_to(inputs, (self._step + GRID_TOLERANCE) * self._dt)
        if self._variant.shadow and chip is not None:
            inputs = merge([inputs, Events(chip.address + np.int32(self._size), chip.time)])
        injection = replace(injection, values=injection.values.repeat(each, axis=0))
        output = self._session.run(steps * each, inputs, injection, probes)
        return replace(output, samples=[values[each - 1 :: each] for values in output.samples])

    def learned(self) -> dict[SynapseGroup, Array]:
        """The weights of each of the script's plastic projections."""
        self._session.store_weights()
        return self._twin.learned()


def _listen_to_chip(network: Network) -> None:
    """Add a source for every cell, and let it take over the synapses that a neuron sends."""
    size, is_neuron = network.size, network.is_neuron
    network.groups.append(CellGroup("chip", "SpikeSourceArray", size, size, {}))
    for projection in network.projections:
        moved = projection.sources + size * is_neuron[projection.sources]
        projection.sources = moved.astype(np.int32)
