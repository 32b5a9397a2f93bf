"""A function without arguments, in the place of a script."""

import ast
import functools
import inspect
import io
import pickle
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from types import ModuleType
from typing import Any

from pyNN.random import AbstractRNG

from pyNN_vlsi.studies.harness.programs.source import ScriptError

RESULT = "result"  # the name of what it returns, unless that is a dictionary


@dataclass(frozen=True)
class Function:
    """Each run gets a copy of it and of all that it names, so a generator starts afresh."""

    name: str
    original: Callable[[], Any] | None  # stays in this process
    packed: bytes | None
    obstacle: str = ""  # to packing it
    source: str | None = None  # with that of the functions beside it which it calls

    @classmethod
    def of(cls, function: Callable[[], Any], copied: bool) -> "Function":
        inner = _inner(function)
        name = f"{getattr(inner, '__name__', type(inner).__name__)}()"
        if needed := _needed(function):
            raise ValueError(
                f"{name} needs {', '.join(needed)}, but it is called without arguments. Give it "
                "defaults, or pass functools.partial(function, ...)."
            )
        try:
            return cls(name, function, _packed(function) if copied else None, "", _source(inner))
        except Exception as error:  # whatever some object's __reduce__ raises
            return cls(name, function, None, f"{type(error).__name__}: {error}", _source(inner))

    def require_portable(self) -> None:
        if self.packed is None:
            raise ScriptError(
                f"{self.name} cannot be sent to other processes, since something that it takes "
                f"from outside cannot be copied ({self.obstacle}). Make that inside the function, "
                "or give jobs=0."
            )

    def __getstate__(self) -> dict[str, Any]:
        self.require_portable()
        return vars(self) | {"original": None}

    def call(self) -> dict[str, Any]:
        """What it returns, as variables. The backends of `sys.modules` stand in for its own."""
        function: Any = self.original
        if self.packed is not None:
            function = pickle.loads(self.packed)  # noqa: S301 (made by `of`)
        with _redirected(_inner(function)):
            returned = function()
        if isinstance(returned, Mapping):
            return dict(returned)
        return {} if returned is None else {RESULT: returned}


def takes_nothing(function: Callable[..., Any]) -> bool:
    try:
        return not inspect.signature(function).parameters
    except (TypeError, ValueError):
        return False


def _needed(function: Callable[..., Any]) -> list[str]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    optional = inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD
    return [p.name for p in parameters if p.default is p.empty and p.kind not in optional]


def _inner(function: Any) -> Any:
    while isinstance(function, functools.partial):
        function = function.func
    return inspect.unwrap(function)


def _packed(function: Callable[[], Any]) -> bytes:
    """With its code: another process cannot import a notebook, and may not find a module."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, AbstractRNG):  # its __getattr__ recurses without end on loading
                return object.__new__, (type(value),), vars(value), None, None, _fill
            return super().reducer_override(value)

    home = sys.modules.get(getattr(_inner(function), "__module__", None) or "__main__")
    with ExitStack() as stack:
        if home and home.__name__ not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(home)
            stack.callback(cloudpickle.unregister_pickle_by_value, home)
        Pickler(packed := io.BytesIO()).dump(function)
    pickle.loads(packed.getvalue())  # noqa: S301 (so that what cannot be loaded fails here)
    return packed.getvalue()


def _fill(made: Any, state: Mapping[str, Any]) -> None:
    vars(made).update(state)


def _source(function: Any) -> str | None:
    """Ends with a call, so that it reads as a script."""
    found, pending = {}, [function]
    try:
        while pending:
            each = pending.pop()
            found[each] = textwrap.dedent(inspect.getsource(each))
            named = inspect.getclosurevars(each).nonlocals.values()
            words = (n.id for n in ast.walk(ast.parse(found[each])) if isinstance(n, ast.Name))
            pending += [
                other
                for other in (*named, *map(each.__globals__.get, words))
                if inspect.isfunction(other) and other not in found
                if other.__globals__ is function.__globals__
            ]
    except (OSError, TypeError, ValueError, SyntaxError, AttributeError):
        return None
    call = f"{function.__name__}()\n" * function.__name__.isidentifier()
    return "\n".join([*found.values(), call])


@contextmanager
def _redirected(function: Any) -> Iterator[None]:
    """A backend that was imported before the study is still the real one."""

    def stand_in(value: Any) -> Any:
        if not isinstance(value, ModuleType):
            return value
        name = value.__name__.replace("pyNN_vlsi", "pyNN.vlsi", 1)
        return sys.modules.get(name, value) if name.startswith(("pyNN.", "spynnaker")) else value

    names = getattr(function, "__globals__", {})
    with ExitStack() as stack:
        for name, value in list(names.items()):
            if stand_in(value) is not value:
                stack.callback(names.__setitem__, name, value)
                names[name] = stand_in(value)
        for cell in getattr(function, "__closure__", None) or ():
            with suppress(ValueError):  # it is empty
                if stand_in(value := cell.cell_contents) is not value:
                    stack.callback(setattr, cell, "cell_contents", value)
                    cell.cell_contents = stand_in(value)
        yield
