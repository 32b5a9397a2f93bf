"""Creating, connecting and recording single cells."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from pyNN import errors

from pyNN_vlsi.dialects.spikey.cells import ID, listed, make_cells
from pyNN_vlsi.dialects.spikey.experiment import Synapse, latest, station
from pyNN_vlsi.dialects.spikey.synapses import SynapseDynamics
from pyNN_vlsi.options import suggestion, whole_number

_SIGNS = ("excitatory", "inhibitory")


def create(
    cellclass: Any,
    cellparams: Mapping[str, Any] | None = None,
    n: int = 1,
    param_dict: Mapping[str, Any] | None = None,
    paramDict: Mapping[str, Any] | None = None,
) -> ID | list[ID]:
    """One cell, or a list of `n`."""
    parameters = cellparams or param_dict or paramDict
    cells = make_cells(cellclass, parameters, whole_number("n", n, 1), None, None)
    return cells[0] if n == 1 else cells


def join(
    source: ID, target: ID, weight: Any, delay: Any, sign: str | None, dynamics: Any, label: str
) -> None:
    """Make one synapse. A negative weight inhibits, whichever `sign` is named."""
    if sign is not None and sign not in _SIGNS:
        raise errors.ConnectionError(
            f"There is no synapse type {sign!r}. {suggestion(sign, _SIGNS)}"
        )
    if target < 0:
        raise errors.ConnectionError("A spike source cannot be a target. The source comes first.")
    if dynamics is not None and not isinstance(dynamics, SynapseDynamics):
        raise TypeError("Write synapse_dynamics=SynapseDynamics(fast=..., slow=...).")
    weight, delay = float(weight or 0), None if delay is None else float(delay)
    inhibitory = weight < 0 or sign == "inhibitory"
    latest().connect(source, target, Synapse(abs(weight), inhibitory, delay, dynamics, label))


def connect(
    source: Any,
    target: Any,
    weight: float | None = None,
    delay: float | None = None,
    synapse_type: str | None = None,
    p: float = 1,
    rng: Any = None,
    synapse_dynamics: SynapseDynamics | None = None,
) -> int:
    """Connect each source to each target with probability `p`, and return the number made."""
    targets, made = listed(target), 0
    for pre in listed(source):
        draws = (rng or station).uniform(0, 1, len(targets)) if p < 1 else np.zeros(len(targets))
        for index in np.flatnonzero(draws < p):
            join(pre, targets[index], weight, delay, synapse_type, synapse_dynamics, "connect()")
            made += 1
    return made


def setWeight(source: Any, target: Any, w: float) -> int:
    return connect(source, target, w)


def set(cells: Any, cellclass: Any, param: Any, val: Any = None) -> None:
    """Set one parameter, or a dictionary of them."""
    for cell in listed(cells):
        cell.set_parameters(**({param: val} if isinstance(param, str) else param))


def record(source: Any, filename: Any = "") -> None:
    """Record spikes. Each run writes them to the file, if one is named, as rows of time and id."""
    latest().recorded |= {int(cell): os.fspath(filename or "") for cell in listed(source)}
    latest().chip_changed = True


def stopRecording(source: Any) -> None:
    for cell in listed(source):
        latest().recorded.pop(cell, None)
    latest().chip_changed = True


def record_v(source: Any, filename: Any = "") -> None:
    """Record one membrane into `membraneOutput`. Of several, the last one named counts."""
    experiment = latest()
    for cell in listed(source):
        if cell < 0:
            raise TypeError("A spike source has no membrane. Give record_v a neuron.")
        if experiment.probed and experiment.probed[0] != cell:
            experiment.tell(
                "note",
                "record_v named several neurons. As on the real chip, membraneOutput holds only "
                "the last one named before the run.",
            )
        experiment.probed = int(cell), os.fspath(filename or "")
        experiment.chip_changed = True


def findRecordableNeurons(neuronList: Any) -> list[ID]:
    """All of them, on the chip versions 4 and 5."""
    return listed(neuronList)


def poisson(
    start: float, duration: float, freq: float, prng: Any, sorted: bool = True
) -> list[float]:
    """A Poisson train in ms, at `freq` Hz."""
    times = prng.uniform(start, start + duration, prng.poisson(duration * freq / 1000))
    return list((np.sort(times) if sorted else times).tolist())
