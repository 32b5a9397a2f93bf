"""The one path of every hardware run: place, translate, emulate. It keeps the wall."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.admission import admit, admit_currents, admit_signs
from pyNN_vlsi.chips.configuration import Conditions, Configuration
from pyNN_vlsi.chips.findings import Audit, Finding
from pyNN_vlsi.chips.offsets import OffsetNetwork
from pyNN_vlsi.chips.pool import Pool
from pyNN_vlsi.chips.protocol import ChipInfo, Request, Stages, Translation
from pyNN_vlsi.errors import CalibrationError, FileFormatError, MappingError
from pyNN_vlsi.events import GRID_TOLERANCE, Events, Injection, Output, Probe
from pyNN_vlsi.network import Changes, Network
from pyNN_vlsi.options import Options

_STEPPED = Finding(
    "virtual",
    "system",
    "The chip has no electrodes, so current sources act as instant changes of i_offset, with "
    "that parameter's limits. Real biases take time to write and to settle.",
    unmet=True,
)


@dataclass(frozen=True)
class HardwareChip:
    """A Chip made of stages."""

    info: ChipInfo
    stages: Stages

    def start(self, network: Network, options: Options) -> "HardwareSession":
        return HardwareSession(self, network, options)


class HardwareSession:
    """A Network on a system of dies of one kind."""

    def __init__(self, chip: HardwareChip, network: Network, options: Options) -> None:
        self._info, self._stages, self._script, self._options = (
            chip.info,
            chip.stages,
            network,
            options,
        )
        self._pool = Pool(chip.info, chip.stages, options.die, options.calibration, options.effects)
        self._conditions = Conditions(options.timestep, options.effects, options.rng_seed)
        self._earlier: dict[tuple[str, ...], Finding] = {}
        self._step = 0
        self._may_have_learned = False
        self._map()

    def _map(self) -> None:
        admit(self._info, self._script)
        offsets = OffsetNetwork(self._script)
        request = Request(offsets.network, self._options, self._pool.calibration)
        placement: Any = self._stages.place(request)
        self._adopt(self._stages.translate(request, placement, None, None))
        self._offsets, self._request, self._placement = offsets, request, placement
        if isinstance(self._options.calibration, Path):
            self._vet_calibration()
        self._switch_on()
        self._translate_again(offsets.inject(np.zeros(self._script.size)))

    def _vet_calibration(self) -> None:
        """A user's file may have been edited, and absurd estimates give illegal registers."""
        try:
            self._stages.check(self._written)
        except FileFormatError as error:
            raise CalibrationError(
                f"The values in {self._options.calibration} cannot be right: {error} Make the "
                "file again with `pynn-vlsi calibrate`."
            ) from None

    def _adopt(self, translation: Translation) -> None:
        self._enforce([*translation.findings, *self._own_findings()])
        self._translation, self._has_run = translation, False
        dies = tuple(self._pool.label(chip) for chip in range(translation.chips))
        self._written = Configuration(
            self._info.name, translation.registers, dies, self._conditions
        )

    def _switch_on(self) -> None:
        self._emulator = self._stages.emulator(self._written, self._pool.die, self._conditions)
        self._origin = self._step * self._options.timestep  # the time of the emulator's 0

    def _enforce(self, findings: Sequence[Finding]) -> None:
        if self._options.strict and (unmet := [f for f in findings if f.unmet]):
            listing = "\n".join(f"- {finding.subject}: {finding.message}" for finding in unmet)
            raise MappingError(
                f"One physical {self._info.name} system cannot do what was asked:\n{listing}\n"
                "Change the network, or use strict=False to run it as closely as the chip can."
            )

    def _remember(self, findings: Sequence[Finding]) -> None:
        """Keep what shaped the data so far, although it is about to stop being true."""
        self._earlier.update((f.topic, f) for f in findings if f.kind != "note")

    def update(self, changes: Changes) -> None:
        if changes.structure:
            self._map_again()
            return
        if changes.recording:
            admit(self._info, self._script)
        for projection in changes.projections:
            admit_signs(self._info, self._script, projection)
        self._translate_again(self._offsets.follow(changes))

    def _map_again(self) -> None:
        self.store_weights()
        self._remember([*self._translation.findings, *self._emulator.findings()])
        if self._step:
            message = (
                f"The network grew at {self._step * self._options.timestep:g} ms and was placed "
                "again: membranes and synapses started from rest, and spikes in flight were lost. "
                "Build the whole network before the first run."
            )
            restart = Finding("dropped", "system", message, unmet=True)
            self._enforce([restart])
            self._remember([restart])
        self._map()

    def _translate_again(self, changes: Changes) -> None:
        if not changes:
            return
        self.store_weights()
        if self._has_run:
            self._remember(self._translation.findings)
        self._adopt(
            self._stages.translate(self._request, self._placement, self._translation, changes)
        )
        if self._step:
            self._emulator.load(self._written)
        else:
            self._switch_on()

    def store_weights(self) -> None:
        # Once after a run: from then on the script may have set other weights.
        if self._may_have_learned and any(p.components for p in self._request.network.projections):
            learned = self._translation.learned_weights(self._emulator.configuration())
            for projection, weights in learned.items():
                projection.parameters["weight"] = weights
        self._may_have_learned = False

    def run(
        self, steps: int, inputs: Events, injection: Injection, probes: Sequence[Probe]
    ) -> Output:
        admit_currents(self._info, self._script)
        parts = []
        for length, changes in self._offsets.stretches(injection):
            self._translate_again(changes)
            end = (self._step + length + GRID_TOLERANCE) * self._options.timestep
            due = int(np.searchsorted(inputs.time, end, side="right"))
            parts.append(self._emulate(length, inputs[:due], probes))
            inputs = inputs[due:]
        if self._options.strict:
            self._enforce([*self._emulator.findings(), *self._own_findings()])
        samples = [
            self._translation.readout(probe, np.concatenate([part.samples[k] for part in parts]))
            for k, probe in enumerate(probes)
        ]
        return Output(Events.joined([part.spikes for part in parts]), samples)

    def _emulate(self, steps: int, inputs: Events, probes: Sequence[Probe]) -> Output:
        if self._origin:
            inputs = Events(inputs.address, inputs.time - self._origin)
        output = self._emulator.run(steps, inputs, probes)
        self._step += steps
        self._has_run = self._may_have_learned = True
        return replace(
            output, spikes=Events(output.spikes.address, output.spikes.time + self._origin)
        )

    def read(self, probe: Probe) -> Array:
        return self._translation.readout(probe, self._emulator.read(probe))

    def reset(self) -> None:
        self.store_weights()
        self._remember(self._emulator.findings())
        self._conditions = replace(self._conditions, trial=self._conditions.trial + 1)
        self._written, self._step = self.configuration(), 0
        self._switch_on()

    def _own_findings(self) -> list[Finding]:
        """What no hardware chip can do."""
        found = [_STEPPED] if any(len(current.cells) for current in self._script.currents) else []
        for projection in self._script.projections:
            for variable in projection.initial if projection.size else ():
                message = f"Plasticity starts from rest, so the initial {variable} is left out."
                found.append(Finding("dropped", projection.subject, message, unmet=True))
        return found

    def findings(self) -> list[Finding]:
        now = [*self._translation.findings, *self._emulator.findings(), *self._own_findings()]
        current = {finding.topic for finding in now}
        return now + [
            replace(finding, earlier=True)
            for topic, finding in self._earlier.items()
            if topic not in current
        ]

    def audit(self) -> Audit:
        audit = self._stages.audit(self._request, self._translation, self._pool.die, self._emulator)
        return replace(
            audit,
            findings=list(dict.fromkeys([*self.findings(), *audit.findings])),
            resources=[*self._translation.resources, *audit.resources],
            dies=self._written.dies,
        )

    def configuration(self) -> Configuration:
        return replace(
            self._written,
            registers=self._emulator.configuration().registers,
            conditions=self._conditions,
        )
