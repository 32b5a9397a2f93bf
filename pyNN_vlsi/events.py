"""What enters and leaves a run: spikes, injected currents and probed variables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array

# A spike at time t belongs to the step that ends at ceil(t / dt - GRID_TOLERANCE) * dt.
GRID_TOLERANCE = 1e-6


def is_on_grid(time: Array | float, dt: float) -> Array:
    """Whether each time is a whole number of steps."""
    return np.abs(time / dt - np.rint(time / dt)) < GRID_TOLERANCE


@dataclass(frozen=True)
class Events:
    """Spikes in time order. An address is a cell's id; times are biological ms."""

    address: Array  # int32
    time: Array  # float64

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, which: Array | slice) -> "Events":
        return Events(self.address[which], self.time[which])

    @classmethod
    def none(cls) -> "Events":
        return cls(np.empty(0, np.int32), np.empty(0))

    @classmethod
    def ordered(cls, address: Array, time: Array) -> "Events":
        """Events from unordered arrays; simultaneous ones go by address."""
        order = np.lexsort((address, time))
        return cls(np.asarray(address, np.int32)[order], np.asarray(time, float)[order])

    @classmethod
    def joined(cls, parts: Sequence["Events"]) -> "Events":
        """Consecutive stretches of events as one."""
        if len(parts) < 2:
            return parts[0] if parts else cls.none()
        return cls(
            np.concatenate([part.address for part in parts]),
            np.concatenate([part.time for part in parts]),
        )


@dataclass(frozen=True)
class Injection:
    """Currents for one stretch: in step s, `cells[k]` gets `values[s, column[k]]` nA.

    A cell may be listed more than once; its currents add.
    """

    cells: Array  # int32
    column: Array  # int32
    values: Array  # float64, steps x columns

    @classmethod
    def none(cls, steps: int) -> "Injection":
        return cls(np.empty(0, np.int32), np.empty(0, np.int32), np.empty((steps, 0)))


SYNAPTIC = ("gsyn_exc", "gsyn_inh", "isyn_exc", "isyn_inh")  # variables that a Probe may name


@dataclass(frozen=True)
class Probe:
    """One variable, by its PyNN name, of some cells of one population."""

    variable: str
    cells: Array  # int32 ids, ascending


@dataclass(frozen=True)
class Output:
    """What one stretch produced."""

    spikes: Events
    samples: Sequence[Array] = ()  # for each probe, steps x cells: the value as each step ends
