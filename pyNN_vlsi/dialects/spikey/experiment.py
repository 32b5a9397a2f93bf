"""What a script has described since `setup`, and what its last run gave."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np

import pyNN_vlsi
from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.findings import Kind
from pyNN_vlsi.chips.spikey import spec

MACHINE = "the real Spikey's host and readout"
SWITCHES = {"calibTauMem": True, "calibSynDrivers": True, "calibIcb": False}


@dataclass(eq=False)
class Group:
    """Cells of one type that were created in a row, and become one population."""

    label: str
    kind: type
    cells: list[Any] = field(default_factory=list)
    open: bool = False  # made by `create`, whose next call may add to it


@dataclass(eq=False)
class Synapse:
    """A pair of cells has at most one."""

    weight: float  # µS, without a sign
    inhibitory: bool
    delay: float | None  # ms; None for the chip's own
    dynamics: Any
    label: str
    learned: float | None = None  # µS


@dataclass
class Output:
    """Each run replaces it. The names are those of the module's variables."""

    membraneOutput: Array = field(default_factory=lambda: np.empty(0))
    timeMembraneOutput: Array = field(default_factory=lambda: np.empty(0))
    spikeOutput: tuple[Array, Array] | None = None  # ids and times, in the order of time
    inputs: tuple[Array, Array] | None = None  # the same for the sources
    duration: float = 0.0  # ms

    @property
    def numInputSpikes(self) -> int:
        return len(self.inputs[0]) if self.inputs else 0


@dataclass
class Experiment:
    """Neurons have the ids 0, 1, ... and sources -1, -2, ..., in the order of creation."""

    options: dict[str, Any]  # for pyNN.vlsi's setup
    timestep: float = 0.1
    switches: dict[str, bool] = field(default_factory=SWITCHES.copy)
    offset: int = 0
    permutation: list[int] = field(default_factory=list)
    avoid_spikes: bool = False
    minimum_interval: float = 0.0  # ms; closer spikes of a neuron are left out of the output
    # Set by hand: "icb" of all neurons; the STDP controller's tables and "autoSTDPFrequency".
    icb: float | None = None
    controller: dict[str, float] = field(default_factory=dict)
    # Driver currents in µA, by their name, the source, its target's block, and the sign.
    currents: dict[tuple[str, int, int, bool], float] = field(default_factory=dict)

    groups: list[Group] = field(default_factory=list)
    neurons: list[Any] = field(default_factory=list)
    sources: list[Any] = field(default_factory=list)
    synapses: dict[tuple[int, int], Synapse] = field(default_factory=dict)
    recorded: dict[int, str] = field(default_factory=dict)  # each cell's file, or ""
    probed: tuple[int, str] | None = None
    # That software sends only what has changed: else the input repeats, and learned weights stay.
    input_changed: bool = True
    chip_changed: bool = True

    accepted: set[str] = field(default_factory=set)
    remarks: dict[str, Kind] = field(default_factory=dict)
    output: Output = field(default_factory=Output)
    version: int | None = None  # of the die, once it is known
    ended: bool = False

    def cell(self, id: int) -> Any:
        return self.neurons[id] if id >= 0 else self.sources[-1 - id]

    def step(self, inhibitory: bool) -> float:
        """The µS of one level of a synapse."""
        if not inhibitory:
            return float(spec.EXCITATORY_LSB) / 1000
        return float(spec.INHIBITORY_LSB) / 1000 * (1 if self.switches["calibSynDrivers"] else 4)

    def connect(self, source: Any, target: Any, synapse: Synapse) -> None:
        pair = int(source), int(target)
        if pair in self.synapses and self.synapses[pair].label != synapse.label:
            self.tell(
                "note",
                "Some pairs of cells were connected twice. As on the real chip, the later "
                "synapse replaces the earlier one.",
            )
        self.synapses[pair] = synapse
        self.chip_changed = True
        self.input_changed |= pair[0] < 0

    def tell(self, kind: Kind, message: str) -> None:
        """For the report of every run that follows."""
        self.remarks[message] = kind


@dataclass
class Station:
    """What outlasts `setup`."""

    backend: ModuleType = pyNN_vlsi
    runs: int = 0  # each has noise of its own
    experiment: Experiment | None = None
    generator: np.random.RandomState | None = None  # of `connect`

    def seed(self, seed: int) -> None:
        self.generator = np.random.RandomState(seed)

    def uniform(self, low: float, high: float, count: int) -> Array:
        """Without `rng_seeds`, numpy's global generator gives the seed, but is not moved on."""
        if self.generator is None:
            self.generator = np.random.RandomState()
            self.generator.set_state(np.random.get_state())
            self.generator.seed(self.generator.randint(2**31))
        return self.generator.uniform(low, high, count)


station = Station()


def latest() -> Experiment:
    """The experiment since the last `setup`, also after `end`."""
    if station.experiment is None:
        raise RuntimeError("The Spikey dialect needs setup() before anything else. Call it first.")
    return station.experiment


@contextmanager
def fresh_station(backend: ModuleType) -> Iterator[None]:
    """For one script: as in a new process, but with another backend underneath."""
    former = vars(station).copy()
    vars(station).update(vars(Station(backend)))
    try:
        yield
    finally:
        vars(station).update(former)
