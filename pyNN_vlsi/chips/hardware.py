"""The one path of every hardware run: place, translate, emulate. It keeps the wall."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips import host, offsets, spinnaker_steps
from pyNN_vlsi.chips.adaptation.cells import MODELS
from pyNN_vlsi.chips.adaptation.network import Substitution, is_needed
from pyNN_vlsi.chips.admission import admit, admit_models, admit_options, admit_signs
from pyNN_vlsi.chips.configuration import Conditions, Configuration
from pyNN_vlsi.chips.findings import Audit, Finding, Layout, Resource
from pyNN_vlsi.chips.noise_inputs import NoiseInputs
from pyNN_vlsi.chips.pool import Pool
from pyNN_vlsi.chips.protocol import ChipInfo, Request, Stages, Translation
from pyNN_vlsi.engine.sources import merge
from pyNN_vlsi.errors import CalibrationError, FileFormatError, LimitError, MappingError
from pyNN_vlsi.events import GRID_TOLERANCE, Events, Injection, Output, Probe
from pyNN_vlsi.limits import require_memory
from pyNN_vlsi.network import Changes, Network
from pyNN_vlsi.options import Options

# No circuit knows the script's time step, so a coarser one is divided. In ms.
COARSEST_STEP = 0.1
_BYTES_A_SYNAPSE = 70  # the least that any chip takes at the peak of its mapping


@dataclass(frozen=True)
class HardwareChip:
    """A Chip made of stages."""

    info: ChipInfo
    stages: Stages

    def __post_init__(self) -> None:
        """A chip also runs the models that others stand in for, if less closely than those."""
        own = self.info.models
        more = {name: max(own[like], 2) for name, like in MODELS.items() if like in own}
        object.__setattr__(self, "info", replace(self.info, models={**more, **own}))

    def start(self, network: Network, options: Options) -> "HardwareSession":
        return HardwareSession(self, network, options)


class HardwareSession:
    """A Network on a system of dies of one kind."""

    def __init__(self, chip: HardwareChip, network: Network, options: Options) -> None:
        self._info, self._stages, self._options = chip.info, chip.stages, options
        self._asked = self._script = network  # the second has only models that the circuits have
        self._substitution: Substitution | None = None
        admit_options(chip.info, options)
        spread = options.mismatch if "mismatch" in options.effects else 1.0
        self._pool = Pool(
            chip.info, chip.stages, options.die, options.calibration, options.effects, spread
        )
        self._substeps = math.ceil(options.timestep / COARSEST_STEP - GRID_TOLERANCE) or 1
        self._conditions = Conditions(
            options.timestep / self._substeps,
            options.effects,
            options.rng_seed,
            temperature=options.temperature if chip.info.temperatures else None,
            mismatch=spread,
        )
        self._earlier: dict[tuple[str, ...], Finding] = {}
        self._step = 0
        self._may_have_learned = False
        self._map()

    def _map(self) -> None:
        if not self._substitution and is_needed(self._asked):
            self._substitute()
        script = self._script
        admit(self._info, script)
        network = Network(list(script.groups), list(script.projections))
        noise = NoiseInputs(script, network, self._options)
        request = Request(
            network,
            replace(self._options, timestep=self._conditions.timestep),
            self._pool.calibration,
            offsets.driven(script, network.size),
            np.zeros(network.size),
        )
        with self._within_memory():
            placement: Any = self._stages.place(request)
            self._adopt(self._stages.translate(request, placement, None, None))
            self._noise, self._request, self._placement = noise, request, placement
            self._first_placement, self._first_sharing = placement, self._sharing(self._translation)
            if isinstance(self._options.calibration, Path):
                self._vet_calibration()
            self._cells_changed = False
            self._switch_on()

    def _substitute(self) -> None:
        info, options = self._info, self._options
        admit_models(info, self._asked)
        if options.calibration in info.procedures:
            raise MappingError(
                f"calibration={options.calibration!r} knows only the cells of the chip's own "
                'software. Use calibration="auto" for adapting cells and PointNeuron.'
            )
        reach = info.reach if "ranges" in options.effects else replace(info.reach, decay=math.inf)
        latency = (info.latency or 0.0) if "delays" in options.effects else 0.0
        self._substitution = Substitution(self._asked, options.min_delay, reach, latency)
        self._script = self._substitution.network

    @contextmanager
    def _within_memory(self) -> Iterator[None]:
        synapses = sum(projection.size for projection in self._script.projections)
        what = f"Mapping {synapses:,} synapses to {self._info.name}"
        advice = 'Use fewer synapses, or chip="ideal", which needs the least.'
        require_memory(_BYTES_A_SYNAPSE * synapses, what, advice)
        try:
            yield
        except MemoryError:
            raise LimitError(f"{what} needs more memory than is free. {advice}") from None

    def _sharing(self, translation: Translation) -> set[Finding]:
        """Where cells that sit together ask for different settings."""
        subjects, kinds = {group.subject for group in self._script.neurons}, ("shared", "virtual")
        return {f for f in translation.findings if f.kind in kinds and f.subject in subjects}

    @property
    def _may_move(self) -> bool:
        """A tuning's corrections are for the circuits on which they were found."""
        return not self._step and self._options.tuning is None

    def _prepare_trial(self) -> None:
        """At time 0, put changed cells where they first sat, or apart if they no longer agree."""
        if not self._may_move:
            return
        driven = offsets.driven(self._script, self._request.network.size)
        if not self._cells_changed and np.array_equal(driven, self._request.driven):
            return
        self._close_translation()
        self._noise.tune()
        request = replace(self._request, driven=driven, injected=np.zeros(len(driven)))
        placement = self._first_placement
        translation = self._stages.translate(request, placement, None, None)
        if self._sharing(translation) - self._first_sharing:
            with suppress(MappingError):  # where there is no room, the cells stay and share
                apart = self._stages.place(request)
                placement, translation = apart, self._stages.translate(request, apart, None, None)
        self._adopt(translation)
        self._request, self._placement, self._cells_changed = request, placement, False
        self._switch_on()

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
            self._info.name, translation.registers, dies, self._conditions, self._info.revision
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
        if self._substitution:
            self.store_weights()
            changes = self._substitution.follow(changes)
        if changes.structure:
            self._map_again()
            return
        for projection in changes.projections:
            admit_signs(self._info, self._script, projection)
        self._cells_changed |= bool(changes.groups)
        if not (self._may_move and self._cells_changed):
            self._translate_again(changes)
        self._prepare_trial()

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

    def _close_translation(self) -> None:
        """Keep what was learned and found under a translation that is about to be replaced."""
        self.store_weights()
        if self._has_run:
            self._remember(self._translation.findings)

    def _translate_again(self, changes: Changes) -> None:
        if not changes:
            return
        self._close_translation()
        # Before the membranes run, new cell parameters need not go on from the old settings.
        last = (None, None) if changes.groups and not self._step else (self._translation, changes)
        self._adopt(self._stages.translate(self._request, self._placement, *last))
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
            if self._substitution:
                self._substitution.give_back_weights()
        self._may_have_learned = False

    def run(
        self, steps: int, inputs: Events, injection: Injection, probes: Sequence[Probe]
    ) -> Output:
        if self._noise.outdated:
            self._map_again()
        self._prepare_trial()
        self._translate_again(self._noise.tune())
        dt, parts = self._options.timestep, []
        levels = offsets.levels(self._script.currents, self._step, steps, dt)
        inputs = merge([inputs, self._noise.events(injection, levels, self._step)])
        probed = [probe for probe in probes if probe.variable in self._info.variables]
        samples: list[list[Array]] = [[] for _ in probed]
        for length, flowing in offsets.stretches(levels, self._request.network.size):
            if not np.array_equal(flowing, self._request.injected):
                self._request = replace(self._request, injected=flowing)
                self._translate_again(Changes(injected=True))
            end = (self._step + length + GRID_TOLERANCE) * dt
            due = int(np.searchsorted(inputs.time, end, side="right"))
            output = self._emulate(length, inputs[:due], probed)
            inputs = inputs[due:]
            parts.append(output.spikes)
            for probe, taken, values in zip(probed, samples, output.samples, strict=True):
                ends = values[self._substeps - 1 :: self._substeps]
                if self._info.pulsed and probe.variable != "v":
                    ends = values.reshape(length, self._substeps, len(probe.cells)).mean(axis=1)
                taken.append(self._translation.readout(probe, ends))
        if self._options.strict:
            self._enforce([*self._emulator.findings(), *self._own_findings()])
        found = map(np.concatenate, samples)
        return Output(
            Events.joined(parts),
            [
                next(found)
                if probe.variable in self._info.variables
                else np.full((steps, len(probe.cells)), np.nan)
                for probe in probes
            ],
        )

    def _emulate(self, steps: int, inputs: Events, probes: Sequence[Probe]) -> Output:
        if self._origin:
            inputs = Events(inputs.address, inputs.time - self._origin)
        output = self._emulator.run(steps * self._substeps, inputs, probes)
        self._step += steps
        self._has_run = self._may_have_learned = True
        return replace(
            output, spikes=Events(output.spikes.address, output.spikes.time + self._origin)
        )

    def read(self, probe: Probe) -> Array:
        if probe.variable not in self._info.variables:
            return np.full(len(probe.cells), np.nan)
        return self._translation.readout(probe, self._emulator.read(probe))

    def reset(self) -> None:
        self.store_weights()
        self._remember(self._emulator.findings())
        self._conditions = replace(self._conditions, trial=self._conditions.trial + 1)
        self._written, self._step = self.configuration(), 0
        self._noise.reset()
        self._switch_on()
        self._prepare_trial()

    def _own_findings(self) -> list[Finding]:
        return [
            *(self._substitution.findings() if self._substitution else ()),
            *host.findings(self._info, self._script),
            *spinnaker_steps.on_circuits(self._script, self._options.timestep),
            *self._pool.findings(),
        ]

    @property
    def resources(self) -> Sequence[Resource]:
        return self._translation.resources

    @property
    def layout(self) -> Layout:
        whole = self._translation.layout(self._request.network.size)
        size = self._script.size  # without the inputs for noise
        return replace(whole, chip=whole.chip[:size], neuron=whole.neuron[:size])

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
            layout=self.layout,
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
