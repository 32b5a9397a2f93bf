"""The circuits of a system of dies, from registers and events alone."""

from collections.abc import Callable, Sequence

import numpy as np

from pyNN_vlsi.arrays import Array, lookup
from pyNN_vlsi.chips.ccn import registers, spec
from pyNN_vlsi.chips.ccn.devices import Devices
from pyNN_vlsi.chips.ccn.laws import INHIBITORY, MIDDLE, Soma, Synapses, injection_bias
from pyNN_vlsi.chips.ccn.silicon.kernels import loop as engine
from pyNN_vlsi.chips.ccn.wires import wired_pairs
from pyNN_vlsi.chips.configuration import Conditions, Configuration
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.engine.random import stream
from pyNN_vlsi.engine.spike_log import Log, Spikes, Stretch
from pyNN_vlsi.events import GRID_TOLERANCE, Events, Output, Probe

_CIRCUITS = len(spec.CIRCUITS)
_OF_SYNAPSES = np.array(["syn" in name or "pls" in name for name in spec.RESTING])
_LARGEST = 1e12  # V in one step; biases far outside their range must not overflow a float32


class Emulator:
    """The neurons in use. The idle ones are taken to be silent."""

    def __init__(
        self,
        variant: spec.Variant,
        configuration: Configuration,
        dies: Callable[[int], Devices],
        conditions: Conditions,
    ) -> None:
        self._variant, self._conditions = variant, conditions
        self._dt = conditions.timestep / 1000
        self._address = configuration["cell_address"].astype(np.int32)
        self._neuron = configuration["cell_neuron"].astype(np.int64)
        self._chip = configuration["bank_chip"][configuration["cell_bank"].astype(int)].astype(int)
        self.devices = Devices.gathered(dies, self._chip, self._neuron).at(conditions.temperature)
        self.soma, self.synapses = Soma.of(self.devices), Synapses.of(self.devices)
        self._cells = self._cells_at_rest()
        busy_until, sent, dropped = np.zeros((3, self._chip.max(initial=0) + 1))
        service = 1 / (spec.EVENT_RATE * self._dt)
        self._buses = engine.Buses(
            busy_until, sent, dropped, service=service, patience=spec.QUEUE * service
        )
        self._log, self._step = Log.empty(), 0
        self._waiting = Spikes.none()  # inputs that came as the last stretch ended
        self._synapse_volts = np.empty(0)
        self._routed: list[Array] = []
        self.load(configuration)

    def load(self, configuration: Configuration) -> None:
        """Write new registers for the same placement; state and events in flight stay."""
        self._configuration = configuration
        bank = configuration["cell_bank"].astype(int)
        volts = np.array([configuration[name] for name in spec.RESTING], float)[:, bank]
        self.biases = dict(zip(spec.RESTING, volts, strict=True))
        self._bias_somata()
        if not np.array_equal(volts[_OF_SYNAPSES], self._synapse_volts):
            self._synapse_volts = volts[_OF_SYNAPSES]
            self._bias_synapses()
        # A wire whose weight bias lies at its rail carries nothing, and needs no route.
        weights = [spec.CIRCUITS[circuit].weight for circuit in self._variant.wires]
        live = np.array([self.biases[name] != spec.RESTING[name] for name in weights])
        ring = self.biases[spec.RING] > spec.VDD / 2
        routed = [live, ring, *(configuration[name] for name in (*registers.ROUTES, "train_cell"))]
        if not self._routed or not all(
            new is old or np.array_equal(new, old)
            for new, old in zip(routed, self._routed, strict=True)
        ):
            self._routed = routed
            self._connect(live, ring)

    def run(self, steps: int, inputs: Events, probes: Sequence[Probe]) -> Output:
        """Advance by whole steps; see `_measure` for the samples."""
        start, stop = self._step, self._step + steps
        self._waiting = self._incoming(inputs, start, stop)
        slots = [self._taps(probe) for probe in probes]
        probed = np.concatenate([np.empty(0, np.int64), *(part.ravel() for part in slots)])
        samples = np.empty((steps, len(probed)))
        parts = []
        while self._step < stop:
            parts.append(self._advance(stop, probed, samples[self._step - start :]))
        fired = Spikes.joined(parts)
        tapped = np.split(samples, np.cumsum([part.size for part in slots], dtype=int), axis=1)
        return Output(
            Events(fired.source.astype(np.int32), fired.stamp * self._conditions.timestep),
            [
                self._measure(probe, values.reshape(steps, *part.shape))
                for probe, part, values in zip(probes, slots, tapped, strict=False)
            ],
        )

    def _advance(self, stop: int, taps: Array, samples: Array) -> Spikes:
        """Run towards `stop`, as far as the log allows."""
        stretch = Stretch(self._step, stop, self._waiting, taps, samples)
        log = self._log.prepared(stretch, self._routes.delays, len(self._address))
        circuits = engine.Circuits(self._cells, self._routes, self._buses)
        self._step, length = engine.advance(circuits, log, stretch)
        self._log = log._replace(length=length)
        _, self._waiting = self._waiting.split(self._step)
        new = self._log.entries(log.length)
        return new.pick(~self._is_input[new.source])

    def read(self, probe: Probe) -> Array:
        tapped = self._cells.tiles[self._taps(probe)].astype(float)
        return self._measure(probe, tapped[None])[0]  # type: ignore[no-any-return]

    def configuration(self) -> Configuration:
        return self._configuration

    def findings(self) -> Sequence[Finding]:
        return [*self._lost_events(), *self._drift()]

    def _drift(self) -> list[Finding]:
        celsius = self._conditions.temperature
        if celsius is None or celsius == spec.TEMPERATURE or not len(self._address):
            return []
        nominal = self.devices.at(spec.TEMPERATURE)
        typical = Soma.of(nominal).injection.gate(spec.REFERENCE_CURRENT)
        injection = self.soma.injection.current(typical).mean() / spec.REFERENCE_CURRENT
        tau = self.synapses.biased(self.biases).tau / Synapses.of(nominal).biased(self.biases).tau
        message = (
            f"The chips run at {celsius:g} degrees Celsius, with biases found at "
            f"{spec.TEMPERATURE:g}. An injection worth {spec.REFERENCE_RATE:g} Hz is then "
            f"{injection:.2g} times as strong, and the synapses' time constants are about "
            f"{np.median(tau):.2g} times as long. Leave out `temperature` to run as calibrated."
        )
        return [Finding("deviated", "system", message)]

    def _lost_events(self) -> list[Finding]:
        sent, dropped = self._buses.sent, self._buses.dropped
        if not dropped.any():
            return []
        message = (
            f"{dropped.sum():,.0f} of {sent.sum():,.0f} routed events were lost, most of them "
            f"before chip {dropped.argmax()}: a chip takes {spec.EVENT_RATE:,.0f} events a second "
            f"and queues {spec.QUEUE:,.0f}. Use fewer and stronger inputs, or pin the cells to "
            "more chips."
        )
        return [Finding("dropped", "system", message, unmet=True)]

    def _cells_at_rest(self) -> engine.Cells:
        effects, count = self._conditions.effects, len(self._address)
        tile, lane = np.divmod(np.arange(count), engine.LANES)
        self._slot = tile * engine.TILE + lane
        tiles = np.zeros((-(-count // engine.LANES), engine.ROWS, engine.LANES), np.float32)
        tiles[:, [engine.TRIGGER, engine.QUIET_TRIGGER]] = 1  # spare lanes never get there
        tiles[:, engine.INVERSE_FOLD] = 100
        circuit = np.arange(_CIRCUITS)[:, None]
        synapses = np.zeros((_CIRCUITS, count), engine.SYNAPSE)
        synapses["slot"] = self._slot + (engine.OUTPUT + circuit) * engine.LANES
        queued = (circuit >= spec.EVENT_0) & ("bandwidth" in effects)
        synapses["bus"] = np.where(queued, self._chip, -1)
        synapses["efficacy"] = 1
        toes = self.synapses.toe * self._dt / self.soma.capacitance
        return engine.Cells(
            tiles=tiles.ravel(),
            in_use=np.zeros((len(tiles), engine.INTEGRATORS), bool),
            address=self._address,
            synapses=synapses.ravel(),
            inhibitory=INHIBITORY.ravel(),
            toes=(toes.sum(axis=1) / max(count, 1)).astype(np.float32),
            thermal_voltage=float(self.soma.thermal_voltage.max(initial=0)),
            middle=MIDDLE,
            jitter=float(spec.THRESHOLD_JITTER) if "noise" in effects else 0.0,
            recovery=spec.RECOVERY / self._dt,
            key=stream("ccn threshold", self._conditions.seed, self._conditions.trial),
        )

    def _bias_somata(self) -> None:
        soma, biases, tiles = self.soma, self.biases, self._cells.tiles
        volts = self._dt / soma.capacitance
        injection = soma.injection.current(injection_bias(biases, self._neuron, self._variant))
        trigger = soma.threshold(biases["nsf"], soma.fold / volts).astype(np.float32)
        quiet = tiles[self._slot + engine.QUIET_TRIGGER * engine.LANES]
        noisy = tiles[self._slot + engine.TRIGGER * engine.LANES]
        rows = {
            engine.INJECTION: injection * volts,
            engine.LEAK: soma.total_leak(biases["nlk"]) * volts,
            engine.DRAIN_P: soma.drain_p,
            engine.DRAIN_N: soma.drain_n,
            engine.TRIGGER: np.where(trigger == quiet, noisy, trigger + (noisy - quiet)),
            engine.QUIET_TRIGGER: trigger,
            engine.FOLD: soma.fold,
            engine.INVERSE_FOLD: 1 / soma.fold,
            engine.REFRACTORY: soma.refractory_period(biases["nrf"]) / self._dt,
        }
        for row, values in rows.items():
            tiles[self._slot + row * engine.LANES] = np.minimum(values, _LARGEST)

    def _bias_synapses(self) -> None:
        dpi = self.synapses.biased(self.biases).straight
        synapses = self._cells.synapses.reshape(_CIRCUITS, -1)
        loss = -np.expm1(-self._dt / dpi.tau)
        self._cells.tiles[synapses["slot"] + engine.INTEGRATORS * engine.LANES] = loss
        gain = np.maximum(dpi.i_knee * dpi.tau * loss / self.soma.capacitance, 1 / _LARGEST**2)
        synapses["gain"] = np.where(INHIBITORY, -1, 1) * np.minimum(gain, _LARGEST)
        synapses["kick"] = np.minimum(dpi.kick, _LARGEST)
        synapses["dark"] = np.minimum(dpi.i_dark / dpi.i_knee, _LARGEST)
        synapses["power"] = dpi.power
        synapses["spared"] = 1 - self.synapses.use(self.biases, dpi.pulse)

    def _connect(self, live: Array, ring: Array) -> None:
        """Join the mapper's table, the live wires and the trains into one table of routes."""
        mapper = [self._configuration[name] for name in registers.ROUTES]
        tables = [mapper]
        for wire, targets in zip(self._variant.wires, live, strict=True):
            if targets.any():
                pre, post = wired_pairs(self._variant, wire, self._chip, self._neuron, ring)
                pre, post = pre[targets[post]], post[targets[post]]
                tables.append(_direct(self._address[pre], post, wire))
        self._first_train = 1 + int(max(self._address.max(initial=0), mapper[0].max(initial=0)))
        paced = self._configuration["train_cell"]
        tables.append(_direct(self._first_train + np.arange(len(paced)), paced, spec.EVENT_INH_1))
        source, cell, circuit, count, delay = map(np.concatenate, zip(*tables, strict=True))
        source, cell, circuit, delay = (a.astype(np.int64) for a in (source, cell, circuit, delay))
        order = np.argsort(source * (delay.max(initial=0) + 1) + delay, kind="stable")
        rows = np.bincount(source, minlength=self._first_train + len(paced))
        self._routes = engine.Routes(
            row_start=np.concatenate([[0], np.cumsum(rows)]),
            synapse=(circuit * len(self._address) + cell)[order].astype(np.uint32),
            events=count[order].astype(np.float32),
            delay=delay[order].astype(np.int32),
            delays=np.unique(delay).astype(np.int32),
            whole="sharing" in self._conditions.effects,
            key=stream("ccn mapper", self._conditions.seed, self._conditions.trial),
        )
        self._cells.in_use[cell // engine.LANES, circuit] = True
        self._is_input = np.ones(len(rows), bool)
        self._is_input[self._address] = False

    def _incoming(self, inputs: Events, start: int, stop: int) -> Spikes:
        """Every event from outside, in order."""
        known = (inputs.address >= 0) & (inputs.address < self._first_train)
        known[known] = self._is_input[inputs.address[known]]
        arrival = np.ceil(inputs.time[known] / self._conditions.timestep - GRID_TOLERANCE)
        steps = [self._waiting.stamp, np.clip(arrival, start, stop)]
        addresses = [self._waiting.source, inputs.address[known]]
        for train, rate in enumerate(self._configuration["train_rate"] * self._dt):
            if rate > 0:
                due = np.ceil(np.arange(int(start * rate), int(stop * rate) + 2) / rate)
                steps.append(due[(due > start) & (due <= stop)])
                addresses.append(np.full(len(steps[-1]), self._first_train + train))
        return Spikes(np.concatenate(steps).astype(np.int64), np.concatenate(addresses)).in_order()

    def _probed(self, probe: Probe) -> Array:
        cell = lookup(self._address, probe.cells)
        if (cell < 0).any():
            raise ValueError(f"No neuron has the address {probe.cells[cell < 0][0]} to probe.")
        return cell

    def _taps(self, probe: Probe) -> Array:
        """Places in the tiles, as rows x cells: the membrane, and then the probed synapses."""
        rows = np.append(engine.V, engine.OUTPUT + _circuits(probe))
        return np.asarray(self._slot[self._probed(probe)] + rows[:, None] * engine.LANES)

    def _measure(self, probe: Probe, tapped: Array) -> Array:
        """From steps x rows x cells: V, or the V/ms by which the synapses move the membrane."""
        v, outputs = tapped[:, 0], tapped[:, 1:]
        if probe.variable == "v":
            return v
        toes = self._cells.toes[_circuits(probe), None] + 1 / _LARGEST
        passed = outputs * abs(outputs) / (abs(outputs) + toes)
        is_inhibitory = probe.variable.endswith("inh")
        drain = -self.soma.drain_n if is_inhibitory else self.soma.drain_p
        factor = 1 + np.broadcast_to(drain, len(self._address))[self._probed(probe)] * (MIDDLE - v)
        return np.asarray(passed.sum(axis=1) * factor / self._conditions.timestep)


def _circuits(probe: Probe) -> Array:
    """The synapse circuits that a probe adds up."""
    of_sign = INHIBITORY.ravel() == probe.variable.endswith("inh")
    return np.flatnonzero(of_sign & (probe.variable != "v"))


def _direct(source: Array, cell: Array, circuit: int) -> list[Array]:
    """Routes that pass each event on once and at once."""
    ones = np.ones(len(cell), np.int32)
    return [source, cell, np.full_like(ones, circuit), ones, np.zeros_like(ones)]
