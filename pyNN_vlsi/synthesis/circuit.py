"""A StateMachine as ordinary Populations and Projections (Neftci et al. 2013, figure 1)."""

import warnings
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

import pyNN_vlsi as sim
from pyNN_vlsi.arrays import Array
from pyNN_vlsi.options import positive_time
from pyNN_vlsi.synthesis.design import LATCHING, Design
from pyNN_vlsi.synthesis.groups import Groups
from pyNN_vlsi.synthesis.machine import StateMachine, Transition
from pyNN_vlsi.synthesis.trial import GAP, SYMBOL, Trial
from pyNN_vlsi.theory import Attractor

# The options of `setup` that the circuit is made for. Its fastest synapse lasts ten such steps.
SETUP: dict[str, Any] = {"timestep": 1.0, "chip": "ccn-2048", "compensate": True}

# q, the spikes that one event is worth. A chip has one bias for each, so a weight w = M p q is
# set by the number of synapses alone.
EVENT = 1 / 8  # between excitatory cells
INHIBITORY_EVENT = 1 / 4  # to and from inhibitory cells, where most events flow
# Identical cells would fire in step, and the silence between two volleys would end a state. So
# the cells of a group differ by these shares in their own excitation, whatever the mismatch.
SPREAD, INHIBITORY_SPREAD = 0.2, 0.1


class StateCircuit:
    """Adds a machine's circuit to the running script; call `sim.setup(**SETUP)` first.

    Transitions drive `next_states`, and listen to `states`, which is coupled to it. These two,
    `transitions`, `outputs` and `inhibition` are Groups; `transitions` and `outputs` are None if
    the machine has none. A `label` goes before those of the Populations.
    """

    def __init__(self, machine: StateMachine, design: Design = LATCHING, label: str = "") -> None:
        options = sim.simulator.state.options
        if "mismatch" in options.effects and not options.compensate:
            warnings.warn(
                "Mismatch breaks a state machine unless the routing evens it out. "
                "Use setup(compensate=True), or setup(**SETUP).",
                stacklevel=2,
            )
        self.machine, self.design, self._label = machine, design, label
        self.states = self._groups(machine.states, "states")
        self.next_states = self._groups(machine.states, "next states")
        self.transitions: Groups[Transition] | None = None
        self.outputs: Groups[str] | None = None
        if machine.transitions:
            self.transitions = self._groups(machine.transitions, "transitions")
        if machine.outputs:
            self.outputs = self._groups(machine.outputs, "outputs")
        networks = filter(None, (self.states, self.next_states, self.transitions, self.outputs))
        self.inhibition = Groups(networks, design.inhibitory_cell, self._named("inhibition"))
        # One source for each symbol, and a last one that starts the machine.
        self._sources = sim.Population(
            len(machine.symbols) + 1, sim.SpikeSourceArray(), label=self._named("symbols")
        )
        self._wire_states()
        if self.transitions:
            self._wire_transitions(self.transitions)
        if self.outputs:
            self._wire_outputs(self.outputs)

    def listen(self, symbol: str, cells: Any, rate: float) -> None:
        """Let other cells give a symbol too, by firing `rate` spikes a second between them."""
        self.machine.parse([symbol])
        if not 0 < rate < np.inf:
            raise ValueError(f"rate must be a positive number of spikes a second, not {rate!r}.")
        assert self.transitions is not None  # since the symbol is known
        targets = self.transitions.indices(t for t in self.transitions.names if t.symbol == symbol)
        sources = np.arange(cells.size)[:, None, None]
        self.transitions.receive(cells, sources, targets, self.design.symbol_input / rate)

    def start(self) -> None:
        """Stimulate the initial state during the next 300 ms that the script runs."""
        times = sim.get_current_time() + _burst(self.design.target_input, SYMBOL)
        self._sources[-1:].set(spike_times=sim.Sequence(times))

    def run(
        self, symbols: str | Iterable[str], duration: float = SYMBOL, gap: float = GAP
    ) -> Trial:
        """Enter the initial state, then give each symbol for `duration` ms, with `gap` ms after it.

        The simulation goes on from its present time. The Trial takes the recorded spikes with it.
        """
        words = self.machine.parse(symbols)
        duration, gap = positive_time("duration", duration), positive_time("gap", gap)
        start = sim.get_current_time()
        edges = start + SYMBOL + gap + (duration + gap) * np.arange(len(words) + 1)
        onsets, burst = edges[:-1], _burst(self.design.symbol_input, duration)
        trains = [
            sim.Sequence((onsets[[word == symbol for word in words], None] + burst).ravel())
            for symbol in self.machine.symbols
        ]
        if trains:
            self._sources[:-1].set(spike_times=trains)
        self.start()
        sim.run_until(edges[-1])
        return Trial(
            self.machine, words, start, onsets, duration, gap,
            self.states.activity(clear=True),
            self.transitions.activity(clear=True) if self.transitions else None,
            self.outputs.activity(clear=True) if self.outputs else None,
        )  # fmt: skip

    def _named(self, part: str) -> str:
        return f"{self._label} {part}".strip()

    def _groups(self, names: Sequence[Any], part: str) -> Groups[Any]:
        return Groups(names, self.design.cell, self._named(part))

    def _compete(self, network: Groups[Any], weights: Attractor) -> None:
        inwards = [(name, network) for name in network.names]
        network.connect(self.inhibition, inwards, weights.w_ei, INHIBITORY_EVENT, INHIBITORY_SPREAD)
        outwards = [(network, name) for name in network.names]
        self.inhibition.connect(network, outwards, weights.w_ie, -INHIBITORY_EVENT)

    def _wire_states(self) -> None:
        design, states = self.design, self.machine.states
        for network, twin in (self.states, self.next_states), (self.next_states, self.states):
            _sustain(network, states, design.alpha)
            network.connect(twin, [(state, state) for state in states], design.gamma, EVENT)
            self._compete(network, design.state)
        initial = self.next_states.indices([self.machine.initial])
        self.next_states.receive(self._sources, np.array(self._sources.size - 1), initial, EVENT)
        self.states.population.record("spikes")

    def _wire_transitions(self, network: Groups[Transition]) -> None:
        design, every = self.design, network.names
        moves = [t for t in every if t.target != t.source]
        _sustain(network, moves, design.transition.w_e)
        _sustain(network, [t for t in every if t.target == t.source], design.loop_excitation)
        self._compete(network, design.transition)
        self.states.connect(network, [(t.source, t) for t in every], design.from_state, EVENT)
        network.connect(self.next_states, [(t, t.target) for t in moves], design.to_target, EVENT)
        source = {symbol: k for k, symbol in enumerate(self.machine.symbols)}
        sources = np.array([[source[t.symbol]] for t in every])
        network.receive(self._sources, sources, network.indices(every), EVENT)
        network.population.record("spikes")

    def _wire_outputs(self, network: Groups[str]) -> None:
        design, machine = self.design, self.machine
        _sustain(network, network.names, design.output.w_e)
        self._compete(network, design.output)
        self.states.connect(network, list(machine.state_outputs.items()), design.to_output, EVENT)
        if self.transitions:
            giving = [(t, t.output) for t in machine.transitions if t.output is not None]
            self.transitions.connect(network, giving, design.to_output, EVENT)
        network.population.record("spikes")


def _sustain(network: Groups[Any], names: Sequence[Any], weight: float) -> None:
    """Let these groups excite themselves."""
    network.connect(network, [(name, name) for name in names], weight, EVENT, SPREAD)


def _burst(input: float, duration: float) -> Array:
    """Regular spike times in ms that give a cell `input` Hz through one synapse."""
    interval = 1000 * EVENT / input
    return np.arange(interval, duration, interval)
