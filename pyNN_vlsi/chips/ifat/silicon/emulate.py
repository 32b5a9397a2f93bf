"""IFAT boards at work, from their registers and their dies."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import starmap

import numpy as np

from pyNN_vlsi.arrays import Array, aligned
from pyNN_vlsi.chips.configuration import Conditions, Configuration, Dies
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.ifat import registers, spec
from pyNN_vlsi.chips.ifat.silicon import controller, traffic
from pyNN_vlsi.chips.ifat.silicon.kernels import state
from pyNN_vlsi.chips.ifat.silicon.kernels.jumps import BATCH, prepare
from pyNN_vlsi.chips.ifat.silicon.kernels.loop import advance
from pyNN_vlsi.chips.ifat.silicon.kernels.switched_neuron import PHASE_STEP
from pyNN_vlsi.chips.ifat.silicon.kernels.tally import SUMS
from pyNN_vlsi.engine.random import stream
from pyNN_vlsi.engine.vectors import WIDTH
from pyNN_vlsi.errors import EmulationError
from pyNN_vlsi.events import GRID_TOLERANCE, Events, Output, Probe

_OF_TABLE = registers.TYPES.keys() - registers.CHIP.keys() - registers.NEURON.keys()
_FIRST_QUEUE = 1024


class IfatEmulator:
    """The neurons of all chips, numbered through, with one table and one queue for them all."""

    def __init__(self, configuration: Configuration, dies: Dies, conditions: Conditions) -> None:
        self._conditions, self._written = conditions, configuration
        self._used = configuration["neuron"].astype(np.int32)
        self._boards = spec.boards(len(configuration["V_reset"]))
        self._controls = self._start_control()
        self._control = self._controls[0]
        self._neurons, self._offset = self._fabricate(dies)
        self._by_address = np.argsort(configuration["address"])
        empty, sampled = np.empty(0, np.int32), aligned((BATCH,), np.float32)
        wheel = np.full(state.WHEEL, -1, np.int32)
        self._queue = state.Queue(wheel, np.empty(0, state.PENDING), empty, sampled)
        self._table, self._routing = controller.take_up(configuration.registers, conditions)
        self._is_prepared = False  # not before a run, so that a mere report compiles nothing
        self._limit_activity()
        everyone = np.ones(len(self._used), bool)
        self._write_neurons(everyone, everyone)

    def _start_control(self) -> Array:
        conditions, controls = self._conditions, np.zeros(1, state.CONTROL)
        controls["key"] = stream(spec.NAME, conditions.seed, conditions.trial)
        controls["free"] = -1
        controls["whole_events"] = "quantization" in conditions.effects
        if "noise" in conditions.effects:
            controls["event_noise"] = spec.EVENT_NOISE
            controls["threshold_noise"] = spec.THRESHOLD_NOISE
        controls["clamp_events"] = spec.CLAMP_EVENTS
        window = max(round(spec.LOAD_WINDOW / conditions.timestep), 1)
        controls["window"] = window
        controls["capacity"] = self._boards * spec.BUS_RATE * window * conditions.timestep / 1000
        return controls

    def _fabricate(self, dies: Dies) -> tuple[state.Neurons, Array]:
        """The neurons, deaf unless in use, and the comparator offsets of those in use."""
        size = -(-len(self._written["V_reset"]) * spec.NEURONS // WIDTH) * WIDTH
        offset = np.empty(len(self._used))
        capacitance = np.zeros((size, spec.TOP_WEIGHT + 1), np.float32)
        chip, position = np.divmod(self._used, spec.NEURONS)
        for index in np.unique(chip):
            die, here = dies(int(index)), chip == index
            offset[here] = die.comparator_offset[position[here]]
            capacitance[self._used[here]] = die.capacitance[position[here]]
        spikers = np.zeros(size, state.SPIKER)
        spikers["waking"] = state.NEVER
        v, *others = aligned((7, size), np.float32)
        v[:], v[self._used] = np.nan, 0
        tiles = np.unique(self._used // WIDTH).astype(np.int64)
        waking = np.full(size // WIDTH, state.NEVER)
        return state.Neurons._make([v, *others, capacitance, spikers, tiles, waking]), offset

    def load(self, configuration: Configuration) -> None:
        """Write new registers for the same placement; state and events in flight stay."""
        before, self._written = self._written, configuration
        pairs = [(configuration[name], before[name]) for name in _OF_TABLE]
        rewritten = [pair for pair in pairs if pair[0] is not pair[1]]
        # The board itself rewrites a table that learns, so that one is always taken up.
        if rewritten and (len(before["stdp_route"]) or not all(starmap(np.array_equal, rewritten))):
            pending, values = self._queue.pending, configuration.registers
            in_flight = pending["due"] > self._control["step"]
            new = controller.take_up(values, self._conditions)
            prepare(new[0], new[1].routes, self._neurons.capacitance)
            self._prepare()
            self._table, self._routing, pending["route"][in_flight] = controller.take_over(
                (self._table, self._routing), new, pending["route"][in_flight]
            )
            self._limit_activity()
        chip = self._used // spec.NEURONS
        differs = {name: configuration[name] != before[name] for name in registers.NEURON}
        differs |= {name: (configuration[name] != before[name])[chip] for name in registers.CHIP}
        self._write_neurons(np.any(list(differs.values()), axis=0), differs["preset_serial"])

    def _prepare(self) -> None:
        if not self._is_prepared:
            prepare(self._table, self._routing.routes, self._neurons.capacitance)
        self._is_prepared = True

    def _write_neurons(self, changed: Array, preset: Array) -> None:
        """Take up the registers of some neurons in use; those in `preset` get a new voltage."""
        values = {name: self._written[name][changed] for name in registers.NEURON}
        used, timestep = self._used[changed], self._conditions.timestep
        neurons, chip = self._neurons, used // spec.NEURONS
        spikers, threshold = (
            neurons.spikers,
            self._written["V_thresh"][chip] + self._offset[changed],
        )
        noise = neurons.threshold[used] - spikers["threshold"][used].astype(np.float32)
        neurons.threshold[used], spikers["threshold"][used] = threshold + noise, threshold
        spikers["reset"][used] = self._written["V_reset"][chip]
        spikers["refractory"][used] = np.rint(values["refractory"] / timestep)
        spikers["address"][used] = values["address"]
        v = np.where(preset[changed], spec.DAC.output(values["preset_e"]), self._voltages(used))
        spikers["held"][used] = v
        neurons.v[used] = np.where(np.isnan(neurons.v[used]), np.nan, v)
        neurons.rest[used] = spec.DAC.output(values["leak_e"])
        events = np.rint(values["leak_rate"] * timestep / 1000 / PHASE_STEP) * PHASE_STEP
        whole, pace = np.divmod(events, 1)
        neurons.pace[used], neurons.phase[used] = pace, self._control["step"] * pace % 1
        effect = np.log1p(neurons.capacitance[used, 0].astype(float))
        neurons.fewer[used], neurons.more[used] = -np.expm1(-effect * [whole, whole + 1])
        self._control["leak_events"] = traffic.leak_load(self._written.registers) * timestep / 1000

    def _limit_activity(self) -> None:
        values, seconds = self._written, self._control["window"] * self._conditions.timestep / 1000
        heard = values["route_entries"] * registers.REACHES[values["route_reach"].astype(int), 0]
        synapses = heard[np.isin(values["route_source"], values["address"])].sum()
        rate = min(spec.AVALANCHE_RATE, 800 / self._conditions.timestep)  # one spike a step at most
        self._control["activity_limit"] = max(synapses * rate, spec.BUS_RATE) * seconds

    def run(self, steps: int, inputs: Events, probes: Sequence[Probe]) -> Output:
        """Advance by whole steps. Samples of "v" are in V; the others are `SUMS`, for each ms."""
        self._prepare()
        control, timestep = self._control, self._conditions.timestep
        membranes = [probe for probe in probes if probe.variable == "v"]
        probed = np.concatenate([self._used[:0], *map(self._neurons_of, membranes)])
        column = self._columns([probe for probe in probes if probe.variable != "v"])
        room = 2 * len(self._neurons.v)
        passage = state.Traffic(
            np.ceil(inputs.time / timestep - GRID_TOLERANCE).astype(np.int64),
            np.require(inputs.address, np.int32, ("C", "W")),
            np.empty(room, np.int64),
            np.empty(room, np.int32),
            probed,
            np.empty((steps, len(probed))),
            column,
            np.zeros((steps, column.max(initial=-1) + 1, len(SUMS)), np.float32),
            int(control["step"]) + 1,
        )
        control["inputs_read"] = control["spikes"] = control["spikes_sent"] = 0
        end = int(control["step"]) + steps
        while status := advance(self._controls, self._board(passage), end):
            if status == state.QUEUE_FULL:
                self._grow_queue()
            elif status == state.OUTPUT_FULL:
                passage = passage._replace(
                    spike_step=np.tile(passage.spike_step, 2),
                    spike_neuron=np.tile(passage.spike_neuron, 2),
                )
            else:
                self._stop_avalanche()
        fired = slice(control["spikes"])
        address = self._neurons.spikers["address"][passage.spike_neuron[fired]]
        cuts = np.cumsum([len(probe.cells) for probe in membranes], dtype=int)
        voltages = iter(np.split(passage.samples, cuts, axis=1))
        samples = [
            next(voltages)
            if probe.variable == "v"
            else passage.sums[:, column[self._neurons_of(probe)], SUMS.index(probe.variable)]
            / timestep
            for probe in probes
        ]
        return Output(Events.ordered(address, passage.spike_step[fired] * timestep), samples)

    def _columns(self, probes: Sequence[Probe]) -> Array:
        """`Traffic.column` for these probes of synapses."""
        column = np.full(len(self._neurons.v) if probes else 0, -1, np.int32)
        neurons = np.unique(np.concatenate([self._used[:0], *map(self._neurons_of, probes)]))
        column[neurons] = np.arange(len(neurons))
        return column

    def _board(self, passage: state.Traffic) -> state.Board:
        return state.Board(self._neurons, self._table, self._routing, self._queue, passage)

    def _grow_queue(self) -> None:
        old = self._queue.pending
        added = np.zeros(max(len(old), _FIRST_QUEUE), state.PENDING)
        added["next"] = np.append(len(old) + np.arange(1, len(added)), self._control["free"])
        self._control["free"] = len(old)
        self._control["spare"] += len(added)
        pending = np.concatenate([old, added])
        self._queue = self._queue._replace(pending=pending, order=np.empty(len(pending), np.int32))

    def _stop_avalanche(self) -> None:
        if not controller.has_loop(self._written.registers):
            self._control["activity_limit"] = np.inf  # hard driven, but it ends with its input
            return
        raise EmulationError(
            f"An avalanche has run away at {self._control['step'] * self._conditions.timestep:g} "
            f"ms: recurrently connected neurons fire at more than {spec.AVALANCHE_RATE:g} Hz on "
            "average and flood IFAT's bus. Use weaker excitation, more inhibition, longer delays, "
            "or a cell type with a longer tau_refrac."
        )

    def _neurons_of(self, probe: Probe) -> Array:
        address = self._written["address"]
        if not np.isin(probe.cells, address).all():
            raise ValueError(f"No neuron has the address {np.setdiff1d(probe.cells, address)[0]}.")
        found = np.searchsorted(address, probe.cells, sorter=self._by_address)
        return self._used[self._by_address[found]]

    def read(self, probe: Probe) -> Array:
        """Present membrane voltages in V. Between two steps, no event is under way."""
        if probe.variable != "v":
            return np.zeros(len(probe.cells))
        return self._voltages(self._neurons_of(probe))

    def _voltages(self, neurons: Array) -> Array:
        v = self._neurons.v[neurons]
        return np.where(np.isnan(v), self._neurons.spikers["held"][neurons], v)

    def configuration(self) -> Configuration:
        """The registers, with the p that learning has written."""
        if not len(self._written["stdp_route"]):
            return self._written
        learned = self._table.p[: len(self._written["p"])].copy()
        return replace(self._written, registers={**self._written.registers, "p": learned})

    def usage(self) -> traffic.Usage:
        control = self._control
        steps, window = int(control["step"]), int(control["window"])
        capacity = control["capacity"] / window  # in a step
        excess = control["past_excess"] + max(control["load"] - steps % window * capacity, 0)
        slowed = steps and "bandwidth" in self._conditions.effects
        return traffic.Usage(
            duration=steps * self._conditions.timestep / 1000,
            events=float(control["past_load"] + control["load"]),
            lookups=int(control["lookups"]),
            slowdown=float(1 + excess / (steps * capacity)) if slowed else 1.0,
        )

    def findings(self) -> Sequence[Finding]:
        return self.usage().findings()
