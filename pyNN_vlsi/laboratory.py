"""Working with a die directly: calibrating it, measuring it, replaying a Configuration on it."""

import warnings
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any

import neo
import numpy as np

from pyNN_vlsi.chips import get_chip, pool
from pyNN_vlsi.chips.bench import EmulatedBench
from pyNN_vlsi.chips.calibration import Calibration
from pyNN_vlsi.chips.configuration import Configuration
from pyNN_vlsi.chips.hardware import HardwareChip
from pyNN_vlsi.chips.protocol import Bench
from pyNN_vlsi.chips.tuning.corrections import Detours
from pyNN_vlsi.chips.tuning.echoes import Echoes
from pyNN_vlsi.errors import HardwareWarning
from pyNN_vlsi.events import GRID_TOLERANCE, Events
from pyNN_vlsi.files import PathLike
from pyNN_vlsi.options import (
    DEFAULT_SEED,
    DieName,
    parse_die,
    parse_effects,
    positive_time,
    whole_number,
)

_REPLAY_STEPS = 10_000  # between two looks at Ctrl-C


def _hardware(name: str) -> HardwareChip:
    chip = get_chip(name)
    if not isinstance(chip, HardwareChip):
        raise ValueError(
            f"{name} has no dies. Choose a hardware chip; `pynn-vlsi chips` lists them."
        )
    return chip


def _procedure(chip: HardwareChip, name: str) -> str:
    if name not in (known := ("auto", *chip.info.procedures)):
        raise ValueError(
            f"{chip.info.name} has no calibration {name!r}. Choose from: {', '.join(known)}."
        )
    return name


def calibrate(chip: str, die: int | PathLike = 0, procedure: str = "auto") -> Calibration:
    """Measure a die now. `save` the result of "auto" to use it with `setup(calibration=...)`."""
    hardware = _hardware(chip)
    procedure = _procedure(hardware, procedure)
    return deepcopy(pool.measure(hardware.info, hardware.stages, parse_die(die), procedure))


def get_calibration(chip: str, die: int | PathLike = 0, procedure: str = "auto") -> Calibration:
    """What `setup(calibration=procedure)` uses: bundled, cached, or measured now."""
    hardware = _hardware(chip)
    procedure = _procedure(hardware, procedure)
    return pool.find(hardware.info, hardware.stages, parse_die(die), procedure)


def get_bench(
    chip: str,
    die: int | PathLike = 0,
    effects: str | Iterable[str] = "all",
    rng_seed: int | None = None,
) -> Bench:
    """A bench with one die on it: load a Configuration, send events, read spikes and a membrane."""
    stages, switched = _hardware(chip).stages, parse_effects(effects)
    seed = DEFAULT_SEED if rng_seed is None else whole_number("rng_seed", rng_seed, 0)
    return EmulatedBench(stages, stages.make_die(parse_die(die), switched), switched, seed)


def replay(
    configuration: Configuration | PathLike,
    inputs: Events | Mapping[int, Any] | Iterable[neo.SpikeTrain] | None,
    duration: float,
    *,
    die: int | PathLike | None = None,
    rng_seed: int | None = None,
) -> Events:
    """Run a Configuration for `duration` ms, without its script, and return the neurons' spikes.

    `inputs` are the sources' spikes: their recorded spike trains, or times by cell id. The die,
    the effects and the noise are those that the Configuration was made for, unless given.
    """
    if not isinstance(configuration, Configuration):
        configuration = Configuration.load(configuration)
    stages, conditions = _hardware(configuration.chip).stages, configuration.conditions
    stages.check(configuration)
    if rng_seed is not None:
        conditions = replace(conditions, seed=whole_number("rng_seed", rng_seed, 0))
    names, current = _die_names(configuration, die), _hardware(configuration.chip).info.revision
    if stages.migrate and (configuration.revision or current) < current:
        warnings.warn(
            f"This Configuration is from a release whose {configuration.chip} dies had other "
            "circuits. Its biases and weights are restated for today's, but its spikes "
            "will differ. Run its script again for a current one.",
            HardwareWarning,
            stacklevel=2,
        )
        configuration = stages.migrate(configuration, names)
    dies = {
        name: stages.make_die(name, conditions.effects, conditions.mismatch) for name in set(names)
    }
    emulator = stages.emulator(
        configuration, lambda chip: dies[names[chip % len(names)]], conditions
    )
    events, dt, parts = _events(inputs), conditions.timestep, []
    if (host := configuration.host) and len(host.echo_address):
        late = Echoes(Detours(host.echo_source, host.echo_lag), int(host.echo_address[0]))
        events = late.add_to(events, np.inf)
    steps = int(positive_time("duration", duration) / dt + GRID_TOLERANCE)
    for first in range(0, steps, _REPLAY_STEPS):
        end = min(first + _REPLAY_STEPS, steps)
        due = int(np.searchsorted(events.time, (end + GRID_TOLERANCE) * dt, side="right"))
        parts.append(emulator.run(end - first, events[:due], []).spikes)
        events = events[due:]
    spikes = Events.joined(parts)
    if host:
        spikes = spikes[~np.isin(spikes.address, host.relay_address)]
    return Events(spikes.address, spikes.time.round(10))


def _die_names(configuration: Configuration, die: int | PathLike | None) -> list[DieName]:
    if die is not None:
        first = parse_die(die)
        if isinstance(first, Path) or str(first) not in configuration.dies[:1]:
            return [pool.member(first, chip) for chip in range(pool.POOL_SIZE)]
    if not all(label.isdecimal() for label in configuration.dies):
        raise ValueError("This Configuration is for an imported die. Give its file as die=...")
    return [int(label) for label in configuration.dies] or [0]


def _events(inputs: Any) -> Events:
    if isinstance(inputs, Events):
        events = Events.ordered(inputs.address, inputs.time)
    else:
        trains = (
            list(inputs.items())
            if isinstance(inputs, Mapping)
            else [
                (train.annotations["channel_id"], train)
                for train in (() if inputs is None else inputs)
            ]
        )
        times = [
            np.asarray(t.rescale("ms") if hasattr(t, "rescale") else t, float) for _, t in trains
        ]
        address = np.repeat([int(cell) for cell, _ in trains], [len(train) for train in times])
        events = Events.ordered(address, np.concatenate([[], *times]))
    if not (np.isfinite(events.time) & (events.time >= 0) & (events.address >= 0)).all():
        raise ValueError("Input events need cell ids and finite times of at least 0 ms.")
    return events
