"""What a chip has to tell the report."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from pyNN_vlsi.arrays import Array

Kind = Literal[
    "dropped",  # events, synapses or values that are lost
    "mismatched",  # cells that the die's scatter silences, or drives to twice their rate
    "untuned",  # a Tuning did not meet these cells, or this input
    "clipped",  # outside a range
    "shared",  # one setting serves cells or synapses that asked for several
    "delayed",
    "approximated",  # the circuit is not the model
    "deviated",  # a parameter ends more than 10% from its request, for whatever reason
    "rounded",
    "virtual",  # works here, but not on one physical system
    "tuned",  # changed on purpose, by a Tuning
    "note",  # nothing changed, but worth knowing
]

# Stressed in the report, and worth a further warning when they first happen in a later run.
GRAVE = ("dropped", "mismatched", "untuned", "clipped", "shared")

_NUMBERS = str.maketrans("", "", "0123456789.,-+%")


def spread(values: Array) -> str:
    """For a message: one value, or the least to the greatest."""
    low, high = f"{values.min():.3g}", f"{values.max():.3g}"
    return low if low == high else f"{low} to {high}"


@dataclass(frozen=True)
class Finding:
    """One way in which the run differs from what was asked."""

    kind: Kind
    subject: str  # a group's `subject`, or "system"
    message: str  # whole sentences: the limit, the value asked, what was done, a way out
    unmet: bool = False  # one physical system could not do this: an error under strict=True
    earlier: bool = False  # true of an earlier run, but no longer

    @property
    def topic(self) -> tuple[str, ...]:
        """What findings that differ only in their numbers have in common."""
        return self.kind, self.subject, self.message.translate(_NUMBERS)


@dataclass(frozen=True)
class Score:
    """How one candidate of "auto" did in a short trial beside the reference."""

    chip: str
    error: float  # see `reference.error`
    physical: bool  # one physical system has enough chips
    duration: float  # ms of the trial
    cells: int  # neurons tried: all, or a sample of a large network
    verdict: str = ""
    reason: str = ""  # the clause that goes with it


@dataclass(frozen=True)
class Resource:
    """Something that can run out."""

    name: str
    used: float
    available: float  # on the chips in use; for "chips", in one physical system


@dataclass(frozen=True)
class Comparison:
    """A parameter as requested, beside what the die's circuits do, in PyNN's units."""

    subject: str
    parameter: str
    unit: str
    requested: Array
    actual: Array


@dataclass(frozen=True)
class Setting:
    """A bias or a figure of the system, in hardware units."""

    name: str
    values: Array  # one for each chip, neuron or driver that has it
    unit: str


@dataclass(frozen=True)
class Layout:
    """Where the cells sit, for drawing. A chip is a grid of neurons."""

    rows: int
    columns: int
    chip: Array  # for each cell id; -1 for spike sources
    neuron: Array  # for each cell id: row * columns + column


@dataclass(frozen=True)
class Audit:
    """Both sides of the wall, side by side."""

    findings: Sequence[Finding] = ()
    resources: Sequence[Resource] = ()
    comparisons: Sequence[Comparison] = ()
    settings: Sequence[Setting] = ()
    # The session fills these in.
    layout: Layout | None = None
    dies: Sequence[str] = ()  # the die of each chip in use
