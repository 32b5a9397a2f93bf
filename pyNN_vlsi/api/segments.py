"""Recorded data as Neo objects and files."""

import gc
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

import neo
import numpy as np
import quantities as pq
from neo.core.baseneo import MergeError
from neo.core.spiketrainlist import SpikeTrainList
from pyNN import recording

from pyNN_vlsi import files
from pyNN_vlsi.api.logs import Trial
from pyNN_vlsi.arrays import Array

_NIX_FORMATS = (".nix", ".h5")
_MS, _HZ = pq.ms.dimensionality, pq.Hz.dimensionality


def _time(population: Any, step: int) -> pq.Quantity:
    return pq.Quantity(round(step * population._state.dt, 10), _MS)


def to_segment(
    population: Any, trial: Trial, names: list[str], wanted: Array, description: str
) -> neo.Segment:
    """The named variables of the cells within the mask `wanted`."""
    title = f"segment{trial.number:03d}" + (f".{trial.part}" if trial.part else "")
    segment = neo.Segment(name=title, description=description, rec_datetime=trial.began)
    segment.annotate(**deepcopy({**trial.origin, **trial.annotations}))
    if "spikes" in names:
        segment.spiketrains = SpikeTrainList(_trains(population, trial, wanted, segment), segment)
    for name, log in trial.signals.items():
        if name in names and len(cells := log.held(wanted)):
            first, table = log.table(cells, trial.end)
            signal = neo.AnalogSignal(
                table,
                units=population.celltype.units[name] or "dimensionless",
                t_start=_time(population, first),
                sampling_period=_time(population, log.every),
                name=name,
                channel_ids=cells + population._group.first,
                source_population=population.label,
                array_annotations={"channel_index": cells},
            )
            segment.analogsignals.append(signal)
    return segment


@contextmanager
def _without_collection() -> Iterator[None]:
    """Python looks for cycles again and again while many objects are made; once is enough."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_without_collection()
def _trains(
    population: Any, trial: Trial, wanted: Array, segment: neo.Segment
) -> list[neo.SpikeTrain]:
    """Made without Neo's constructor, which would take longer than the run."""
    log, dt = trial.spikes, population._state.dt
    spikes = log.spikes[np.argsort(log.spikes.address, kind="stable")]
    bounds = np.searchsorted(spikes.address, np.arange(population._group.size + 1)).tolist()
    cells = log.held(wanted)
    starts, stops = log.since[cells].tolist(), np.minimum(log.until[cells], trial.end).tolist()
    trains = []
    for cell, start, stop in zip(cells.tolist(), starts, stops, strict=True):
        times = np.minimum(spikes.time[bounds[cell] : bounds[cell + 1]], round(stop * dt, 10))
        train = pq.Quantity(times, _MS).view(neo.SpikeTrain)
        train.t_start, train.t_stop = _time(population, start), _time(population, stop)
        train.sampling_rate, train.segment = pq.Quantity(1.0, _HZ), segment
        train.annotations = {
            "source_population": population.label,
            "source_index": cell,
            "channel_id": cell + population._group.first,
        }
        trains.append(train)
    return trains


def merged(blocks: Sequence[neo.Block], sizes: Sequence[int]) -> neo.Block:
    """The blocks of an assembly's members as one. Signals that cover other times stay apart."""
    signals: dict[str, list[neo.AnalogSignal]] = {}
    for block, offset in zip(blocks, np.cumsum([0, *sizes]), strict=False):
        for segment in block.segments:
            for signal in segment.analogsignals:
                signal.array_annotations["channel_index"] += offset
                signal.segment = None
                _join(signals.setdefault(segment.name, []), signal)
            segment.analogsignals = []
    whole = blocks[0]
    for block in blocks[1:]:
        whole.merge(block)
    segments = sorted(whole.segments, key=lambda s: [int(n) for n in re.findall(r"\d+", s.name)])
    for segment in segments:
        segment.analogsignals = signals.get(segment.name, [])
    filled = [segment for segment in segments if segment.analogsignals or len(segment.spiketrains)]
    whole.segments = filled or segments[-1:]
    return whole


def _join(signals: list[neo.AnalogSignal], new: neo.AnalogSignal) -> None:
    for k, signal in enumerate(signals):
        if (signal.name, len(signal)) == (new.name, len(new)):
            with suppress(MergeError):
                signals[k] = signal.merge(new)
                return
    signals.append(new)


def write_block(block: neo.Block, file: Any) -> None:
    """Write through a Neo IO, or atomically to a path in the format of its extension."""
    if not isinstance(file, str | os.PathLike):
        file.write_block(block)
        return
    with files.replacing(file) as scratch:
        if scratch.suffix not in _NIX_FORMATS:
            io = recording.get_io(str(scratch))
        elif Path(file).is_file():  # as in PyNN, the block joins those that the file has
            io = neo.io.NixIO(shutil.copyfile(file, scratch), "rw")
        else:
            io = neo.io.NixIO(scratch, "ow")
        io.write_block(block)
        if hasattr(io, "close"):
            io.close()
