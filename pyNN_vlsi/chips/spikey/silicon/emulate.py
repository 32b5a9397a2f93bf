"""A system of Spikey dies, driven by its registers and by events."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from pyNN_vlsi.arrays import Array, lookup, pieces
from pyNN_vlsi.chips.configuration import Conditions, Configuration, Dies
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.chips.spikey import registers as tables
from pyNN_vlsi.chips.spikey.silicon import circuits, traffic
from pyNN_vlsi.chips.spikey.silicon.controller import Controller
from pyNN_vlsi.chips.spikey.silicon.crossbar import bundles, delay_steps, tune, wire
from pyNN_vlsi.chips.spikey.silicon.kernels import loop
from pyNN_vlsi.chips.spikey.silicon.tiles import Tiles
from pyNN_vlsi.engine.spike_log import Log, Spikes, Stretch
from pyNN_vlsi.events import GRID_TOLERANCE, Events, Output, Probe

_TUNING = (*tables.DRIVER_CODES, "weight")
_TABLES = {*tables.DRIVER_TABLE, *tables.SYNAPSE_TABLE, *tables.RULE_TABLE, tables.ROW_TIME}
_ROUTING = tuple(_TABLES - {*_TUNING})
_CONDUCTANCES = {"gsyn_exc": 0, "gsyn_inh": 1}
_CURRENTS = {"isyn_exc": ("gsyn_exc", spec.REVERSAL_E), "isyn_inh": ("gsyn_inh", spec.REVERSAL_I)}


class SpikeyEmulator:
    """Probes give "v" in V, and on the nominal membrane conductances in nS and currents in nA."""

    def __init__(
        self,
        variant: spec.Variant,
        configuration: Configuration,
        dies: Dies,
        conditions: Conditions,
    ) -> None:
        registers = configuration.registers
        self._variant, self._conditions = variant, conditions
        self._configuration = configuration
        chips, lines = tables.count_chips(registers), variant.is_curved(conditions.effects)
        self._dies = laws.Pool(dies, chips)
        self._tiles = Tiles(len(registers["neuron_index"]), chips, lines, conditions)
        self._limited = "bandwidth" in conditions.effects
        self._outputs = traffic.Outputs(variant, registers, self._limited)
        external = tables.source_neurons(registers) < 0
        self._inputs = traffic.Inputs(variant, registers, external, self._limited)
        self._controller: Controller | None = None
        self._weight: Array = np.empty(0)  # digital, as learned so far
        self._now = 0
        self._log = Log.empty()
        self._waiting = Spikes.none()  # inputs that are not yet due
        self._wire(registers)
        self._tiles.settle(self._write_neurons(registers))

    def load(self, configuration: Configuration) -> None:
        """Write new registers for the same placement; state and events in flight stay."""
        old = {**self._configuration.registers, "weight": self._weight}
        new = configuration.registers
        self._configuration = configuration

        def differs(names: Sequence[str]) -> bool:
            pairs = ((old.get(name, ()), new.get(name, ())) for name in names)
            return not all(was is now or np.array_equal(was, now) for was, now in pairs)

        if differs(tables.NEURON_CODES):
            self._write_neurons(new)
        if differs(_ROUTING):
            before = self._wiring
            self._wire(new)
            self._wiring.supplies[:] = before.supplies
            self._wiring.charge[:] = before.charge
            if len(before.rows) == len(self._wiring.rows):
                self._wiring.rows["last"] = before.rows["last"]
            if len(before.dynamics) == len(self._wiring.dynamics):
                for state in ("active", "time", "height"):
                    self._wiring.dynamics[state] = before.dynamics[state]
        elif differs(_TUNING):
            self._tune(new)

    def _drivers(self, registers: tables.Registers) -> circuits.DriverCircuits:
        effects = self._conditions.effects
        return circuits.driver_circuits(self._variant, registers, self._dies, effects)

    def _write_neurons(self, registers: tables.Registers) -> circuits.NeuronCircuits:
        effects = self._conditions.effects
        neurons = circuits.neuron_circuits(self._variant, registers, self._dies, effects)
        self._tiles.write(neurons)
        self._voltages = neurons.voltages
        return neurons

    def _wire(self, registers: tables.Registers) -> None:
        conditions, size = self._conditions, self._tiles.size
        sources = size + self._inputs.channels
        bundled = bundles(registers, self._sources(registers), sources, conditions)
        self._wiring, self._slot = wire(self._variant, registers, bundled, conditions)
        self._order = bundled.order
        self._planes: tuple[range, range] | None = None
        self._tune(registers)
        earlier, self._controller = self._controller, None
        if (registers["stdp_rule"] >= 0).any():
            delay = delay_steps(registers, conditions.effects, conditions.timestep)
            scatter = circuits.synapse_trait("sensor", registers, self._dies)
            self._controller = Controller(
                registers, self._sources(registers), delay, scatter, conditions.timestep, earlier
            )

    def _sources(self, registers: tables.Registers) -> Array:
        """The engine's number for each driver's source."""
        source = tables.source_neurons(registers)
        external = source < 0
        source[external] = self._tiles.size + self._inputs.channels_of(registers, external)
        return source

    def _tune(self, registers: tables.Registers) -> None:
        tiles, timestep = self._tiles, self._conditions.timestep
        tune(self._wiring, self._order, registers, self._drivers, tiles, timestep)
        if self._planes != tiles.planes:  # then the neurons have moved in memory
            self._planes, self._neurons = tiles.planes, tiles.for_engine()
            places = tiles.place(np.arange(tiles.size)).astype(np.uint32)
            for part in pieces(len(self._slot)):
                self._wiring.target[self._slot[part]] = places[registers["synapse_neuron"][part]]
        learns = (registers["stdp_rule"] >= 0).any()
        self._weight = registers["weight"].astype(float) if learns else registers["weight"]
        for part in pieces(len(self._weight)):
            self._apply_weights(part)

    def _apply_weights(self, which: Array | slice) -> None:
        gain = circuits.synapse_gain(self._configuration.registers, self._dies, which)
        self._wiring.weight[self._slot[which]] = self._weight[which] * gain

    def run(self, steps: int, inputs: Events, probes: Sequence[Probe]) -> Output:
        """Advance by whole steps."""
        start, stop = self._now, self._now + steps
        self._accept(inputs)
        taps = [self._taps(probe) for probe in probes]
        flat = np.concatenate([np.empty(0, np.int64), *(tap.ravel() for tap in taps)])
        samples = np.empty((steps, len(flat)), np.float32)
        fired = []
        while self._now < stop:
            fired.append(self._advance(stop, flat, samples[self._now - start :]))
        stamp, neuron = Spikes.joined(fired)
        registers = self._configuration.registers
        time = stamp * self._conditions.timestep
        kept = self._outputs.receive(time, neuron, registers["neuron_recorded"])
        spikes = Events(registers["neuron_address"][neuron[kept]].astype(np.int32), time[kept])
        parts = np.split(samples, np.cumsum([tap.size for tap in taps]), axis=1)
        traces = [
            self._measure(probe, part.reshape(steps, *tap.shape), start + 1)
            for probe, tap, part in zip(probes, taps, parts, strict=False)
        ]
        return Output(spikes, traces)

    def _accept(self, inputs: Events) -> None:
        if not len(inputs):
            return
        time, channel = self._inputs.send(inputs)
        stamp = np.ceil(time / self._conditions.timestep - GRID_TOLERANCE).astype(np.int64)
        arriving = Spikes(stamp, channel + self._tiles.size)
        self._waiting = Spikes.joined([self._waiting, arriving]).in_order()

    def _advance(self, stop: int, taps: Array, samples: Array) -> Spikes:
        """Run towards `stop`, as far as the log and the STDP controller allow."""
        start, controller = self._now, self._controller
        visit, due = controller.next_visit(start) if controller else (0, stop)
        stop = min(stop, due)
        inputs, _ = self._waiting.split(stop)
        stretch = Stretch(start, stop, inputs, taps, samples)
        log = self._log.prepared(stretch, self._wiring.delays, self._tiles.size)
        self._now, length = loop.advance(self._neurons, self._wiring, log, stretch)
        self._log = log._replace(length=length)
        _, self._waiting = self._waiting.split(self._now)
        if controller:
            controller.observe(self._log.entries(), start, self._now)
            if self._now == due and len(changed := controller.visit(visit, self._weight)):
                self._apply_weights(changed)
        new = self._log.entries(log.length)
        return new.pick(new.source < self._tiles.size)

    def _taps(self, probe: Probe) -> Array:
        """Places in the tiles, as fields x cells."""
        neuron = lookup(self._configuration["neuron_address"], probe.cells)
        if (neuron < 0).any():
            raise ValueError(f"No neuron has the address {probe.cells[neuron < 0][0]} to probe.")
        if probe.variable == "v":
            return self._tiles.place(neuron)[None]
        if probe.variable in _CURRENTS:
            conductance = Probe(_CURRENTS[probe.variable][0], probe.cells)
            return np.vstack([self._tiles.place(neuron), self._taps(conductance)])
        sign = _CONDUCTANCES[probe.variable]
        if self._tiles.lines:
            return self._tiles.place(neuron, (loop.LINE_E, loop.LINE_I)[sign] + loop.OUTPUT)[None]
        fields = self._tiles.field(np.array(self._tiles.planes[sign], int), np.array(sign))
        return self._tiles.place(neuron, fields[:, None])

    def _measure(self, probe: Probe, tapped: Array, first_stamp: int) -> Array:
        """Samples, as steps x fields x cells, the way the readout shows them."""
        if probe.variable in _CURRENTS:
            name, reversal = _CURRENTS[probe.variable]
            neuron = lookup(self._configuration["neuron_address"], probe.cells)
            conductance = self._measure(Probe(name, probe.cells), tapped[:, 1:], first_stamp)
            return np.asarray(conductance * (self._voltages[neuron, reversal] - tapped[:, 0]))
        if probe.variable != "v" and self._tiles.lines:
            return tapped[:, 0].astype(float) / self._tiles.per_step
        if probe.variable != "v":
            planes = np.array(self._tiles.planes[_CONDUCTANCES[probe.variable]])
            return np.maximum((tapped / self._tiles.scale(planes)[:, None]).sum(axis=1), 0)
        v = tapped[:, 0].astype(float)
        if "noise" in self._conditions.effects:
            time = (first_stamp + np.arange(len(v))) * self._conditions.timestep
            v += spec.RIPPLE_AMPLITUDE * np.sin(2 * np.pi / spec.RIPPLE_PERIOD * time)[:, None]
        if "quantization" in self._conditions.effects:
            v = np.rint(v / spec.ADC_STEP) * spec.ADC_STEP
        return v

    def read(self, probe: Probe) -> Array:
        """The probe's present values."""
        return self._measure(probe, self._neurons.tiles[self._taps(probe)][None], self._now)[0]

    def configuration(self) -> Configuration:
        """The registers, with the weights as learned."""
        registers = {**self._configuration.registers, "weight": self._weight.astype(float)}
        registers |= {name: np.asarray(registers[name], float) for name in ("drviout", "drvifall")}
        return dataclasses.replace(self._configuration, registers=registers)

    def findings(self) -> Sequence[Finding]:
        """Events lost or slowed so far."""
        merged = traffic.restarts(*self._wiring.charge)
        learning = self._controller.findings() if self._controller else ()
        return [*self._inputs.findings(), *merged, *self._outputs.findings(), *learning]
