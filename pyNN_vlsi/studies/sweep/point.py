"""One run of a sweep, of a function or of a script, as a worker carries it out."""

import hashlib
import inspect
import math
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from pyNN_vlsi.options import suggestion
from pyNN_vlsi.studies.harness.backends import checked, on_vlsi
from pyNN_vlsi.studies.harness.runs import place
from pyNN_vlsi.studies.harness.script import (
    ONE_AT_A_TIME,
    Script,
    ScriptError,
    execute,
    one_line,
    own_traceback,
)
from pyNN_vlsi.studies.harness.seeds import repeatable, script_seed
from pyNN_vlsi.studies.harness.tap import Tap
from pyNN_vlsi.studies.sweep import variables
from pyNN_vlsi.studies.sweep.journal import Outcome

RESERVED = ("status", "passed", "error")
# The axes of a script's sweep that are options of setup.
_OPTION_AXES = {"seed": "rng_seed"} | {
    name: name
    for name in (
        "die",
        "chip",
        "effects",
        "calibration",
        "compensate",
        "precision",
        "temperature",
        "mismatch",
        "tuning",
    )
}


class _Unfinished(ScriptError):
    """The script failed after a run, whose rates its row still gets."""

    def __init__(self, failure: ScriptError, results: Mapping[str, Any]) -> None:
        super().__init__(str(failure), failure.summary)
        self.results = results


def plain(value: Any, name: str, infinite: bool = False) -> Any:
    """A value as JSON and CSV can hold it. NaN becomes None, as does infinity unless `infinite`."""
    if isinstance(value, np.ndarray | np.generic):
        value = np.asarray(value).tolist()
    if isinstance(value, list | tuple):
        return [plain(item, name, infinite) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return value if infinite and math.isinf(value) else None
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, str | int | float):
        return value
    raise ValueError(
        f"{name} is a {type(value).__name__}, which does not fit a table. Use numbers, text, "
        "True, False, None, or lists of those."
    )


def storable(point: Mapping[str, Any]) -> dict[str, Any]:
    """A point of the grid, as its row and the journal hold it."""
    return {name: plain(v, f"A value of {name!r}", infinite=True) for name, v in point.items()}


def attempt(function: Callable[..., Any], point: Mapping[str, Any]) -> Outcome:
    """Call the function for one point of the grid. A failure is an outcome too."""
    stored = storable(point)
    try:
        with ONE_AT_A_TIME:
            return Outcome(stored, _results(function(**point), stored))
    except ScriptError as error:
        so_far = _results(error.results, stored) if isinstance(error, _Unfinished) else {}
        return Outcome(stored, so_far, error.summary, str(error))
    except (Exception, SystemExit) as error:
        return Outcome(stored, error=one_line(error), details=own_traceback(error))


def _results(returned: Any, point: Mapping[str, Any]) -> dict[str, Any]:
    named = returned if isinstance(returned, Mapping) else {"result": returned}
    results = {str(name): plain(value, f"The result {name!r}") for name, value in named.items()}
    for name, value in results.items():
        if name in RESERVED or point.get(name, value) != value:
            raise ValueError(f"The result {name!r} has the name of another column. Rename it.")
    return results


@dataclass(frozen=True)
class ScriptRun:
    """A script as a function of a sweep's axes, which returns its populations' rates."""

    script: Script
    options: Mapping[str, Any]
    measures: Sequence[str]  # variables of the script to return too
    # Names in the criterion: variables of the script, unless they turn out to be columns.
    wanted: Sequence[str] = ()

    def check(self, grid: Mapping[str, Sequence[Any]]) -> None:
        """Refuse an axis that would change nothing, or a value that no run could take."""
        for name, values in grid.items():
            if self._is_argument(name):
                continue
            if self.is_option(name):
                for value in values:
                    checked({_OPTION_AXES[name]: value})
            elif kind := self.kind(name):
                for value in values:
                    variables.check(name, kind, value)
            elif self.script.function:
                raise ValueError(
                    f"{self.script.name} takes no argument {name!r}, and that is no option. "
                    f"{suggestion(name, _OPTION_AXES)}"
                )
            else:
                known = [*self.script.variables(), *_OPTION_AXES]
                raise ValueError(
                    f"{self.script.name} assigns no variable {name!r} at its top level, and "
                    f"no argument holds {{{name}}}. {suggestion(name, known)}"
                )

    def is_option(self, name: str) -> bool:
        """These became options late, so a script's own use of their names comes first."""
        if name in ("temperature", "tuning", "mismatch"):
            return not self._is_argument(name) and name not in self.script.variables()
        return name in _OPTION_AXES

    def kind(self, name: str) -> variables.Kind | None:
        """Of the script's variable, if the axis is one."""
        known = self.script.initial_values()
        if name not in known or self._is_argument(name) or self.is_option(name):
            return None
        return variables.kind_of(known.pop(name), known)

    def _is_argument(self, name: str) -> bool:
        return any(f"{{{name}}}" in argument for argument in self.script.arguments)

    def __call__(self, /, **point: Any) -> dict[str, Any]:
        options, arguments, assigned = dict(self.options), self.script.arguments, {}
        for name, value in point.items():
            arguments = tuple(word.replace(f"{{{name}}}", str(value)) for word in arguments)
            if self.is_option(name):
                options[_OPTION_AXES[name]] = value
            elif not self._is_argument(name):
                assigned[name] = value.item() if isinstance(value, np.generic) else value
        script = replace(self.script, arguments=arguments, assigned=assigned)
        options = checked(options)  # which reads a tuning, for its seed
        tap = Tap(options.get("network"))
        failures: list[ScriptError] = []
        with on_vlsi(options, tap), repeatable(script_seed(options)):
            ended = execute(script, place(options), quiet=True, failures=failures)
        neurons = tap.behaviour().neurons.values()
        if failures and not neurons:
            raise failures[0]
        tap.require_network(script.name)
        if not neurons:
            raise ScriptError(f"{script.name} ran no neurons. It must call run().")
        mean = np.average([a.rate for a in neurons], weights=[a.size for a in neurons])
        results = {"mean_rate": mean} | {f"rate_{a.label}": a.rate for a in neurons}
        if failures:
            raise _Unfinished(failures[0], results)
        for name in self.measures:
            if name not in ended:
                raise ScriptError(f"{script.name} ended without a variable {name!r}.")
        taken: Collection[str] = {*results, *point}
        wanted = ended if self.script.function else self.wanted  # all that it returns
        found = [name for name in wanted if name in ended and name not in taken]
        return results | {name: ended[name] for name in (*self.measures, *found)}


def identity(function: Callable[..., Any]) -> dict[str, Any]:
    """What must not have changed if a sweep is to be resumed."""
    if isinstance(function, ScriptRun):
        return {
            "script": _digest(function.script.source),
            "arguments": function.script.arguments,
            "options": {
                name: sorted(value) if isinstance(value, frozenset) else str(value)
                for name, value in function.options.items()
            },
        }
    if isinstance(function, partial):
        given = [*enumerate(function.args), *function.keywords.items()]
        simple = {str(k): repr(v) for k, v in given if isinstance(v, str | int | float | None)}
        return identity(function.func) | {"arguments": simple}
    try:
        return {"function": _digest(inspect.getsource(function).strip().encode())}
    except (OSError, TypeError):
        return {"function": getattr(function, "__qualname__", type(function).__qualname__)}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
