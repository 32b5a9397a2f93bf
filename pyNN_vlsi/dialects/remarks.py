"""What a dialect has to tell the report, and how it refuses."""

from collections.abc import Iterable
from typing import NoReturn
from weakref import WeakKeyDictionary

from pyNN import errors

from pyNN_vlsi.api import simulator
from pyNN_vlsi.chips.findings import Finding, Kind
from pyNN_vlsi.options import OF_SETUP

# The options of `setup` that every dialect passes on.
OUR_OPTIONS = frozenset(OF_SETUP) - {"timestep", "min_delay"}

_accepted: WeakKeyDictionary[simulator.State, set[str]] = WeakKeyDictionary()


def accept(machine: str, names: Iterable[str]) -> None:
    """Add to the one finding that lists what only tunes the other machine."""
    listed = _accepted.setdefault(simulator.state, set())
    listed.update(names)
    if listed:
        message = f"Accepted without effect, since they only tune {machine}: "
        finding = Finding("note", "system", message + ", ".join(sorted(listed)) + ".")
        simulator.state.remarks["accepted"] = finding


def remark(kind: Kind, subject: str, message: str) -> None:
    """Add a finding to the present network's report, once."""
    simulator.state.remarks[f"{subject}: {message}"] = Finding(kind, subject, message)


def refuse(what: str, instead: str) -> NoReturn:
    """For what would change the network, and cannot be honoured."""
    raise errors.NoModelAvailableError(f"pyNN.vlsi does not offer {what}. {instead}")


def refusing(name: str, machine: str, instead: str) -> type:
    """A class or function of the other machine that can be imported and named, but not called."""

    def make(cls: type, *arguments: object, **options: object) -> NoReturn:
        refuse(f"{machine}'s {name}", instead)

    return type(name, (), {"__new__": make, "__doc__": f"Not available. {instead}"})
