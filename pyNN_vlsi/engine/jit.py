"""The compiler settings that all kernels share."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numba
from numba.core import event
from numba.core.ccallback import CFunc

from pyNN_vlsi import progress
from pyNN_vlsi.engine.cache import cache_for

if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    raise ImportError(
        "NUMBA_DISABLE_JIT is set, but pyNN.vlsi's kernels use machine instructions that plain "
        "Python lacks. Unset it, or set it to 0."
    )

# Fused multiply-adds only: reordering sums would make results depend on how a run is split.
_FLAGS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "nsz"}}


class _Compiling(event.Listener):
    """Says why the first run takes longer."""

    def __init__(self) -> None:
        self._under_way = ExitStack()
        self._depth = 0  # Numba compiles in one thread at a time

    def on_start(self, compiling: event.Event) -> None:
        if not self._depth and compiling.data["dispatcher"].__module__.startswith("pyNN_vlsi"):
            self._under_way.enter_context(progress.doing("compiling, for the first use only"))
        self._depth += 1

    def on_end(self, compiled: event.Event) -> None:
        self._depth -= 1
        if not self._depth:
            self._under_way.close()


event.register("numba:compile", _Compiling())


def _cached(function: Callable[..., Any], **flags: Any) -> Any:
    compiled: Any = numba.njit(nogil=True, **_FLAGS, **flags)(function)
    compiled._cache = cache_for(function)
    return compiled


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, and keep the code on disk for as long as its sources stay."""
    return _cached(function)


def bare_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that allocates nothing, and so passes arrays on without counting references."""
    return _cached(function, _nrt=False)


def callback(signature: Any, function: Callable[..., Any]) -> Any:
    """A cached C function that kernels call by its `address`."""
    compiled: Any = CFunc(function, (signature.args, signature.return_type), {}, dict(_FLAGS))
    compiled._cache = cache_for(function)
    compiled.compile()
    return compiled


def inline(function: Callable[..., Any]) -> Any:
    """A small function that becomes part of the kernels that call it."""
    return numba.njit(forceinline=True, **_FLAGS)(function)
