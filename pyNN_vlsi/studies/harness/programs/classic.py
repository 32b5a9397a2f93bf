"""Python 2's division and built-in functions, for translated code alone."""

import builtins
import functools
import importlib
import io
import itertools
import operator
import sys
from collections.abc import Callable, Iterable
from decimal import ROUND_HALF_UP, Context, Decimal
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from pyNN_vlsi.studies.harness.programs import python2
from pyNN_vlsi.studies.harness.programs.source import Piece, decoded


def _is_whole(value: Any) -> bool:
    if isinstance(value, list | tuple | range):  # beside an array
        value = np.asarray(value)
    if isinstance(value, np.ndarray | np.generic):
        return value.dtype.kind in "biu"
    return isinstance(value, Integral)


def _divide(left: Any, right: Any) -> Any:
    if _is_whole(left) and _is_whole(right):
        return left // right
    for one, other, old in (left, right, "__div__"), (right, left, "__rdiv__"):
        if hasattr(one, old) and not hasattr(one, old.replace("div", "truediv")):
            return getattr(one, old)(other)
    return left / right


def _divide_in_place(left: Any, right: Any) -> Any:
    if _is_whole(left) and _is_whole(right):
        return operator.ifloordiv(left, right)
    return operator.itruediv(left, right) if hasattr(left, "__itruediv__") else _divide(left, right)


def _map(function: Callable[..., Any] | None, *sequences: Iterable[Any]) -> list[Any]:
    rows = itertools.zip_longest(*sequences)
    if function is None:
        return list(rows if len(sequences) > 1 else sequences[0])
    return list(itertools.starmap(function, rows))


def _filter(function: Callable[[Any], Any] | None, items: Iterable[Any]) -> Any:
    kept = filter(function, items)
    if isinstance(items, str):
        return "".join(kept)
    return tuple(kept) if isinstance(items, tuple) else list(kept)


def _round(number: Any, ndigits: int = 0) -> float:
    """Halves go away from zero, and the result is a float."""
    if not np.isfinite(number := float(number)):
        return number
    exact = Context(prec=1000, rounding=ROUND_HALF_UP)
    return float(exact.quantize(Decimal(number), Decimal(1).scaleb(-int(ndigits))))


def _sorted(items: Iterable[Any], cmp: Any = None, key: Any = None, reverse: Any = False) -> Any:
    if cmp is None:
        return sorted(items, key=key, reverse=reverse)
    rank = functools.cmp_to_key(cmp)
    return sorted(items, key=lambda item: rank(key(item) if key else item), reverse=reverse)


def _sort(owner: Any, /, *arguments: Any, **named: Any) -> Any:
    if type(owner) is not list:
        return owner.sort(*arguments, **named)
    owner[:] = _sorted(owner, *arguments, **named)
    return None


class _Binary(io.BufferedWriter):
    """To Python 2, text was bytes: csv wrote to a file opened with "wb"."""

    def write(self, content: Any) -> int:
        return super().write(content.encode() if isinstance(content, str) else content)


def _open(name: Any, mode: str = "r", *arguments: Any, **named: Any) -> Any:
    """A file that is only written takes text and bytes alike, as pickle and csv then needed."""
    mode = mode.replace("U", "") or "r"
    if mode.strip("bt") in ("w", "a") and not named:
        return _Binary(io.FileIO(name, mode.strip("bt")))
    return open(name, mode, *arguments, **named)


def _execfile(name: Any, *scopes: Any) -> None:
    path, caller = Path(name).absolute(), sys._getframe(1)
    text = decoded(path.read_bytes(), path)
    [piece] = python2.adapted([Piece(path, text, text)], presumed=True)
    code = compile(python2.tree_of(piece), piece.filename, "exec", dont_inherit=True)
    exec(code, *(scopes or (caller.f_globals, caller.f_locals)))  # noqa: S102 (the script asks)


BUILTINS = vars(builtins) | {
    "__divide__": _divide,
    "__divide_in_place__": _divide_in_place,
    "__sort__": _sort,
    "__next_of__": lambda source: source.next() if hasattr(source, "next") else next(source),
    "range": lambda *limits: list(range(*limits)),
    "xrange": range,
    "zip": lambda *sequences: list(zip(*sequences, strict=False)),
    "map": _map,
    "filter": _filter,
    "izip": zip,
    "imap": map,
    "ifilter": filter,
    "round": _round,
    "sorted": _sorted,
    "cmp": lambda one, other: int(one > other) - int(one < other),
    "reduce": functools.reduce,
    "apply": lambda function, arguments=(), named=None: function(*arguments, **named or {}),
    "long": int,
    "basestring": str,
    "raw_input": input,
    "open": _open,
    "file": _open,
    "execfile": _execfile,
    "reload": importlib.reload,
    "intern": sys.intern,
    "StandardError": Exception,
}
