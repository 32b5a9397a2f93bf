"""Recorded data as Neo objects and files."""

import os
import shutil
from pathlib import Path
from typing import Any

import neo
import numpy as np
import quantities as pq
from neo.core.spiketrainlist import SpikeTrainList
from pyNN import recording

from pyNN_vlsi import files
from pyNN_vlsi.api.logs import Trial
from pyNN_vlsi.arrays import Array

_NIX_FORMATS = (".nix", ".h5")


def _time(population: Any, step: int) -> pq.Quantity:
    return pq.Quantity(round(step * population._state.dt, 10), pq.ms)


def to_segment(
    population: Any, trial: Trial, names: list[str], wanted: Array, description: str
) -> neo.Segment:
    """The named variables of the cells within the mask `wanted`."""
    segment = neo.Segment(
        name=f"segment{trial.number:03d}", description=description, rec_datetime=trial.began
    )
    segment.annotate(**trial.annotations)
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


def _trains(
    population: Any, trial: Trial, wanted: Array, segment: neo.Segment
) -> list[neo.SpikeTrain]:
    """Slices of one train, because Neo's constructor would take longer than the run."""
    log, t_stop = trial.spikes, _time(population, trial.end)
    spikes = log.spikes[np.argsort(log.spikes.address, kind="stable")]
    whole = neo.SpikeTrain(np.minimum(spikes.time, float(t_stop)), t_stop, units=pq.ms)
    bounds = np.searchsorted(spikes.address, np.arange(population._group.size + 1)).tolist()
    cells = log.held(wanted)
    starts = {step: _time(population, step) for step in set(log.since[cells].tolist())}
    trains = []
    for cell in cells.tolist():
        train = whole[bounds[cell] : bounds[cell + 1]]
        train.t_start, train.segment = starts[log.since[cell]], segment
        train.annotations = {
            "source_population": population.label,
            "source_index": cell,
            "channel_id": cell + population._group.first,
        }
        trains.append(train)
    return trains


def write_block(block: neo.Block, file: Any) -> None:
    """Write through a Neo IO, or atomically to a path in the format of its extension."""
    if not isinstance(file, str | os.PathLike):
        file.write_block(block)
        return
    with files.replacing(file) as scratch:
        if scratch.suffix not in _NIX_FORMATS:
            io = recording.get_io(str(scratch))
        elif Path(file).exists():  # as in PyNN, the block joins those that the file has
            io = neo.io.NixIO(shutil.copyfile(file, scratch), "rw")
        else:
            io = neo.io.NixIO(scratch, "ow")
        io.write_block(block)
        if hasattr(io, "close"):
            io.close()
