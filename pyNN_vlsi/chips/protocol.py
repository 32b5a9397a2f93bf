"""What a chip offers to the rest of the package."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.calibration import Calibration
from pyNN_vlsi.chips.configuration import Conditions, Configuration, Dies
from pyNN_vlsi.chips.findings import Audit, Finding, Layout, Resource
from pyNN_vlsi.events import Events, Injection, Output, Probe
from pyNN_vlsi.network import Changes, Network, SynapseGroup
from pyNN_vlsi.options import DieName, Options


@dataclass(frozen=True)
class Reach:
    """What one synapse can do for a cell's adaptation."""

    decay: float = math.inf  # the longest, in ms
    # On a chip without time courses: in how many jumps it can come, and how small those should
    # be, as a share of the way from reset to threshold.
    jumps: float = math.inf
    smooth: float = 1.0


@dataclass(frozen=True)
class ChipInfo:
    """A chip's entry in the catalogue."""

    name: str
    summary: str
    # Cell and synapse classes that it runs, each with how far its circuits are from the model:
    # 0 native, 1 the same kind of dynamics, 2 matched in effect, 3 a rough likeness.
    # Every chip takes every spike source.
    models: Mapping[str, int]
    limits: Mapping[str, str] = field(default_factory=dict)  # for `pynn-vlsi chips`
    variables: tuple[str, ...] = ("v",)  # what a hardware chip can record besides spikes
    pulsed: bool = False  # its synapses act in instants, so their probes give a step's mean
    # How far the emulation deserves trust: against recordings, a circuit simulation, or a paper.
    trust: str = "Checked against a paper only."
    # The same as a rank, for "auto": 2 recordings of the chip, 1 a circuit simulation, 0 a paper.
    evidence: int = 0
    input_rate: float | None = None  # events a second into one chip, beyond which they are lost
    procedures: tuple[str, ...] = ()  # calibrations by name, besides "auto"
    temperatures: tuple[float, float] | None = None  # the range in Celsius, if it has a model of it
    latency: float | None = None  # ms from neuron to neuron, on a chip whose delays cannot be set
    input_latency: float = 0.0  # ms from a spike source to a neuron, on such a chip
    reach: Reach = Reach()
    own: tuple[str, ...] = ()  # cell parameters that each neuron can have for itself
    automatic: bool = True  # whether chip="auto" considers it
    revision: int = 1  # raised when a change to its die or calibration outdates cached files


class Session(Protocol):
    """A Network running on one kind of chip. Time starts at 0 and moves in whole steps."""

    @property
    def resources(self) -> Sequence[Resource]:
        """What the mapping uses. Like `layout`, it tells nothing of the dies."""

    @property
    def layout(self) -> Layout | None:
        """Where the mapping put the cells."""

    def update(self, changes: Changes) -> None:
        """Take up what the script changed; state and spikes in flight stay."""

    def run(
        self, steps: int, inputs: Events, injection: Injection, probes: Sequence[Probe]
    ) -> Output:
        """Advance from t to t + steps * dt.

        `inputs` are the sources' spikes after t and up to the end; those at time 0 come with
        the first stretch. The output has the neurons' spikes in the same interval, and samples
        in PyNN's units. Splitting a stretch changes nothing.
        """

    def read(self, probe: Probe) -> Array:
        """The probe's present values, without disturbing anything."""

    def reset(self) -> None:
        """Back to time 0 and the initial state, with new noise. Learned weights stay."""

    def store_weights(self) -> None:
        """Write learned weights, as they stand, into the Network."""

    def findings(self) -> Sequence[Finding]:
        """What has been changed or lost so far; cheap enough to ask after every run."""

    def audit(self) -> Audit:
        """Everything for the report, the findings included."""

    def configuration(self) -> Configuration:
        """What the chips hold now."""


class Chip(Protocol):
    """What the registry holds."""

    @property
    def info(self) -> ChipInfo: ...

    def start(self, network: Network, options: Options) -> Session:
        """Map the network, or raise MappingError."""


class Bench(Protocol):
    """The only way to measure a die. A driver for a physical chip could implement it."""

    def load(self, configuration: Configuration) -> None:
        """Write the registers of one chip, and start again from rest at time 0."""

    def run(
        self, duration: float, inputs: Events | None = None, probe: int | None = None
    ) -> Output:
        """Send events for `duration` biological ms, and read the spikes.

        `probe` is the address of the one membrane to sample, in V, at the time step of the
        loaded Configuration's conditions.
        """


class Emulator(Protocol):
    """The circuits of a system of dies. It sees registers and events, and nothing biological."""

    def load(self, configuration: Configuration) -> None:
        """Write new registers for the same placement; state and events in flight stay."""

    def run(self, steps: int, inputs: Events, probes: Sequence[Probe]) -> Output:
        """As `Session.run`, but with samples in hardware units."""

    def read(self, probe: Probe) -> Array:
        """The probe's present values in hardware units, without disturbing anything."""

    def configuration(self) -> Configuration:
        """The registers as they stand, with what the chip has learned."""

    def findings(self) -> Sequence[Finding]:
        """Events lost or slowed so far."""


class Translation(Protocol):
    """A placed Network in the chip's terms, and the way back."""

    @property
    def registers(self) -> Mapping[str, Array]: ...

    @property
    def chips(self) -> int:
        """How many chips the registers fill."""

    @property
    def findings(self) -> Sequence[Finding]:
        """What placing and translating changed."""

    @property
    def resources(self) -> Sequence[Resource]:
        """What is used of everything that can run out, "chips" included."""

    def layout(self, cells: int) -> Layout:
        """Where the cells sit, of a Network with this many."""

    def readout(self, probe: Probe, values: Array) -> Array:
        """Probed values, with cells on the last axis, in PyNN's units."""

    def learned_weights(self, configuration: Configuration) -> Mapping[SynapseGroup, Array]:
        """The weights of the plastic projections, in PyNN's units."""


# Gives the calibration of a system's n-th chip, measured only when asked for.
Calibrations = Callable[[int], Calibration]


@dataclass(frozen=True)
class Request:
    """All that placing and translating may see."""

    network: Network
    options: Options  # with the emulator's time step, which may be finer than the script's
    calibrations: Calibrations
    # For each cell id, a label of its current sources: cells with equal labels get equal currents
    # at all times, and 0 means none.
    driven: Array
    # For each cell id, the nA that current sources inject just now, on top of its i_offset. It may
    # change only the registers that carry it, and is zero when the cells are placed.
    injected: Array

    @property
    def is_plain(self) -> bool:
        """Whether a tuning of version 1 was measured on a translation without working points."""
        return self.options.tuning is not None and self.options.tuning.is_plain


@dataclass(frozen=True)
class Procedure:
    """Another way to calibrate, named in `ChipInfo.procedures`. Its entries are its own."""

    nominal: Callable[[], Calibration]  # what it would find on a die without scatter
    calibrate: Callable[[Bench], Calibration]
    adopt: Callable[[Bench, Path], Calibration]  # for an imported die, whose file has its results


class MakeDie(Protocol):
    def __call__(self, name: DieName, effects: frozenset[str], spread: float = 1.0) -> Any:
        """`spread` is a factor on every scatter of a numbered die."""


@dataclass(frozen=True)
class Stages:
    """A hardware chip, as one function for each stage. Placement and Die types are its own."""

    # Before the wall.
    nominal: Callable[[], Calibration]  # design values, with every unit usable
    calibrate: Callable[[Bench], Calibration]
    place: Callable[[Request], Any]
    # Given the last Translation and the Changes since (else None), it redoes only what it must.
    # New cell parameters come with a last Translation only while the membranes are running.
    translate: Callable[[Request, Any, Any, Changes | None], Translation]
    # Raises FileFormatError unless the registers are whole and legal under their effects.
    check: Callable[[Configuration], None]
    # Behind the wall. A die has scatter only with "mismatch", and failed units with "faults".
    make_die: MakeDie
    emulator: Callable[[Configuration, Dies, Conditions], Emulator]
    # Both sides, from the Request, Translation, Dies and Emulator: comparisons and settings.
    audit: Callable[[Request, Any, Dies, Any], Audit]
    procedures: Mapping[str, Procedure] = field(default_factory=dict)
    # Mends a calibration file of an earlier revision; the second argument gives a current one.
    upgrade: Callable[[Calibration, Callable[[], Calibration]], Calibration] | None = None
    # Restates the registers of an earlier revision's Configuration for today's dies of these names.
    migrate: Callable[[Configuration, list[DieName]], Configuration] | None = None
