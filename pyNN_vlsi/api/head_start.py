"""On an empty cache, a second process compiles what every script will need after its mapping.

That is the sources' kernels and the ideal chip's, which the report and every trial run on.
"""

import atexit
import functools
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from pyNN_vlsi.engine import cache

_PACKAGE = Path(__file__).parents[1]
_LARGEST = _PACKAGE / "chips" / "ideal" / "tasks" / "loop.py"


@functools.cache
def begin() -> None:
    """Once in a process, which never waits for the other, and ends it at its own exit."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if not cache.is_cold(_LARGEST) or (os.cpu_count() or 1) < 2 or not is_python:
        return
    paths = os.pathsep.join(filter(None, [str(_PACKAGE.parent), os.environ.get("PYTHONPATH")]))
    environment = {
        **os.environ,
        "PYTHONPATH": paths,
        "NUMBA_CACHE_DIR": str(cache.kernel_folder().parent),
    }
    nowhere = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    with suppress(OSError):
        command = [sys.executable, "-P", "-m", __name__]
        other = subprocess.Popen(command, env=environment, **nowhere)  # type: ignore[call-overload]
        atexit.register(lambda: (other.kill(), other.wait()))


def _compile() -> None:
    # Not at the top, since `control` imports this module.
    from pyNN_vlsi.api import control, simulator
    from pyNN_vlsi.api.connectors import AllToAllConnector
    from pyNN_vlsi.api.populations import Population
    from pyNN_vlsi.api.projections import Projection
    from pyNN_vlsi.api.standardmodels.cells import IF_cond_exp, SpikeSourcePoisson
    from pyNN_vlsi.api.standardmodels.synapses import StaticSynapse

    control.setup(chip="ideal")
    noise, cells = Population(2, SpikeSourcePoisson()), Population(2, IF_cond_exp())
    state = simulator.state
    state.stimuli.tune(state.network.groups[0])
    state.stimuli.spikes(100_000)
    Projection(noise, cells, AllToAllConnector(), StaticSynapse(weight=0.001))
    control.run(1.0)


if __name__ == "__main__":
    cache.kernel_folder().mkdir(parents=True, exist_ok=True)
    with suppress(Timeout), FileLock(cache.kernel_folder() / "head-start.lock", timeout=0):
        _compile()
