"""Giving a script the backend of our choice, whichever it imports."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from types import ModuleType
from typing import Any
from unittest.mock import patch

import pyNN
from pyNN import utility
from pyNN.utility import script_tools

import pyNN_vlsi
from pyNN_vlsi.api import arguments
from pyNN_vlsi.api.control import supervised
from pyNN_vlsi.api.simulator import Observer, Supervision
from pyNN_vlsi.chips import REFERENCE
from pyNN_vlsi.chips.tuning.check import first_die
from pyNN_vlsi.chips.tuning.stored import Tuning
from pyNN_vlsi.dialects.imports import stand_ins
from pyNN_vlsi.dialects.spikey.experiment import fresh_station
from pyNN_vlsi.options import Options, suggestion, whole_number
from pyNN_vlsi.studies.harness.script import ONE_AT_A_TIME, LastRun, modules

BACKENDS = (
    "vlsi", "nest", "brian2", "brian", "neuron", "arbor", "mock", "neuroml", "spiNNaker",
)  # fmt: skip


def checked(options: Mapping[str, Any]) -> dict[str, Any]:
    """Options for `setup`, refused now if they are wrong, and not from within the script.

    Beside them may stand "network", the number of the one that a study is about.
    """
    known = [name for name in Options.__dataclass_fields__ if name not in ("timestep", "min_delay")]
    given = dict(options)
    number = given.pop("network", None)
    for name in given:
        if name not in known:
            raise ValueError(
                f"There is no option {name!r}. {suggestion(name, [*known, 'network'])}"
            )
    parsed = arguments.parse(0.1, "auto", given)
    chosen = {} if number is None else {"network": whole_number("network", number, 1)}
    return {name: getattr(parsed, name) for name in given} | chosen  # paths are now absolute


@contextmanager
def on_vlsi(
    options: Mapping[str, Any], *observers: Observer, own: Mapping[str, Any] | None = None
) -> Iterator[None]:
    """Every backend is pyNN.vlsi, and `options` win over those that the script gives.

    `own` are further ones for the options' "network" alone, or for all if they name none.
    """
    overrides = dict(options)
    number, exceptions = overrides.pop("network", None), {}
    if number is None:
        overrides |= own or {}
    else:
        exceptions[number] = dict(own or {})
    tuning = overrides.get("tuning")
    if isinstance(tuning, Tuning) and (tuned := tuning.network_number or number):
        # The other networks run on its chip and die, as they did when it was found.
        die = (
            {}
            if "die" in overrides or overrides.get("chip") == REFERENCE
            else {"die": first_die(tuning)}
        )
        overrides = {"chip": tuning.chip, **die, **overrides, "tuning": None}
        exceptions[tuned] = {"tuning": tuning} | exceptions.get(tuned, {})
    with (
        ONE_AT_A_TIME,
        supervised(Supervision(overrides, (LastRun(), *observers), exceptions)),
        standing_in("vlsi", vars(pyNN_vlsi), "pyNN_vlsi.api"),
    ):
        yield


@contextmanager
def standing_in(name: str, namespace: Mapping[str, Any], package: str) -> Iterator[None]:
    """Make every `pyNN.<backend>` a module with these names, and with the package's submodules.

    An import of SpiNNaker or of the real Spikey gets its dialect of that module.
    """
    facade = ModuleType(f"pyNN.{name}")
    vars(facade).update(namespace, __name__=facade.__name__)
    inner = {
        full.removeprefix(package): module
        for full, module in list(sys.modules.items())
        if full.startswith(f"{package}.")
    }
    for suffix, module in inner.items():
        if suffix.count(".") == 1:
            vars(facade).setdefault(suffix[1:], module)
    aliases = {f"pyNN.{backend}": facade for backend in BACKENDS}
    for backend in BACKENDS[1:]:  # the submodules of pyNN.vlsi are always its own
        aliases |= {f"pyNN.{backend}{suffix}": module for suffix, module in inner.items()}
    aliases |= stand_ins(facade)
    vars(facade)["dialects"] = aliases["pyNN.vlsi.dialects"]
    get_simulator = script_tools.get_simulator

    def choosing(*declared: Any) -> Any:
        words = sys.argv
        at = next((k for k, word in enumerate(words) if k and word in BACKENDS), None)
        words[slice(1, 1) if at is None else slice(at, at + 1)] = [name]
        return get_simulator(*declared)

    with ExitStack() as stack:
        stack.enter_context(modules(aliases))
        stack.enter_context(fresh_station(facade))
        for backend in *BACKENDS, "hardware":
            stack.enter_context(
                patch.object(pyNN, backend, aliases[f"pyNN.{backend}"], create=True)
            )
        for owner in utility, script_tools:
            stack.enter_context(patch.object(owner, "get_simulator", choosing))
        yield
