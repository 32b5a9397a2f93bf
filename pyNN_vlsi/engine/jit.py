"""The compiler settings that all kernels share."""

from collections.abc import Callable
from typing import Any

import numba

# Fused multiply-adds only: reordering sums would make results depend on how a run is split.
_FLAGS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "nsz"}}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use and cache on disk, in the user's cache if the package is read-only.

    Numba notices edits to a kernel's own file only, not to the files of what it calls.
    """
    return numba.njit(cache=True, nogil=True, **_FLAGS)(function)


def bare_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that allocates nothing, and so passes arrays on without counting references."""
    return numba.njit(cache=True, nogil=True, _nrt=False, **_FLAGS)(function)  # type: ignore[call-overload]


def callback(signature: Any, function: Callable[..., Any]) -> Any:
    """A cached C function that kernels call by its `address`."""
    return numba.cfunc(signature, cache=True, **_FLAGS)(function)


def inline(function: Callable[..., Any]) -> Any:
    """A small function that becomes part of the kernels that call it."""
    return numba.njit(forceinline=True, **_FLAGS)(function)
