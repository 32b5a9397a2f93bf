"""The largest networks that we accept, and a look at free memory before large allocations."""

import ctypes
import sys

import psutil

from pyNN_vlsi.errors import LimitError

MAX_CELLS = 10_000_000
MAX_SYNAPSES = 2**31 - 1
MAX_DELAY_STEPS = 30_000
MAX_RECORDING_BYTES = 64 * 2**30

# Below this a look at the free memory costs more than the allocation.
_SMALL_BYTES = 32 * 2**20
_CONTAINER_CAP = "/sys/fs/cgroup/memory.max"


def require_memory(needed: float, what: str, advice: str) -> None:
    """Refuse `what` if it needs more bytes than this process can still get."""
    if needed > _SMALL_BYTES and needed > (free := free_memory()):
        raise LimitError(
            f"{what} would need about {needed / 1e9:,.2f} GB, but only {free / 1e9:,.2f} GB of "
            f"memory is free. {advice}"
        )


def return_freed_memory(needed: float) -> None:
    """Before a large allocation: glibc keeps the holes of freed arrays, but cannot put it there."""
    if needed > _SMALL_BYTES and sys.platform == "linux":
        getattr(ctypes.CDLL(None), "malloc_trim", lambda _: None)(ctypes.c_size_t(0))


def free_memory() -> int:
    """Bytes left in the machine, in a container and under `ulimit -v`, whichever is least."""
    free = [psutil.virtual_memory().available]
    process = psutil.Process()
    if hasattr(process, "rlimit") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) >= 0:
        free.append(cap - process.memory_info().vms)
    try:
        with open(_CONTAINER_CAP) as container:
            free.append(int(container.read()) - process.memory_info().rss)
    except (OSError, ValueError):
        pass  # no container, or one without a cap
    return max(min(free), 0)
