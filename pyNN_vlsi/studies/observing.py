"""One run of a script on pyNN.vlsi, as a worker process carries it out."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

import numpy as np

from pyNN_vlsi.api import simulator
from pyNN_vlsi.api.populations import Population
from pyNN_vlsi.api.projections import Projection
from pyNN_vlsi.studies.activity import Horizon, Key, Observation, checksum
from pyNN_vlsi.studies.backends import on_vlsi
from pyNN_vlsi.studies.chance import nudged, repeat_seed, repeatable
from pyNN_vlsi.studies.script import Script, ScriptError, execute
from pyNN_vlsi.studies.tap import Tap

Checksums = dict[simulator.State, list[int]]


def place(options: Mapping[str, Any]) -> str:
    """How messages say where a script ran."""
    return f"on {options.get('chip', 'pyNN.vlsi')}"


def script_seed(options: Mapping[str, Any]) -> int:
    """The seed of the generators that the script does not seed itself."""
    return int(options.get("rng_seed", 0))


def observe_first(script: Script, options: Mapping[str, Any], for_peer: bool) -> Observation:
    """The whole script, with its report and with what a peer needs to do the same."""
    tap = Tap(keeping_inputs=for_peer)
    with on_vlsi(options), _conditions(script_seed(options), 0, tap) as checksums:
        execute(script, place(options), quiet=True)
        if not (neurons := tap.neurons()):
            raise ScriptError(
                f"{script.path.name} ran no neurons, so there is nothing to compare. It must "
                "import a PyNN backend, build a network and call run()."
            )
        projections = [p for take in tap.takes for p in take.state.network.projections if p.size]
        return Observation(
            neurons,
            _wiring(tap, checksums),
            inputs=tap.inputs(),
            replayable=all(take.trials == 1 for take in tap.takes),
            longest_delay=max((float(p.parameters["delay"].max()) for p in projections), default=0),
            report=tap.report(),
        )


def observe_again(
    script: Script, options: Mapping[str, Any], horizon: Horizon, rng_seed: int, repeat: int = 0
) -> Observation:
    """The script up to its last run. A `repeat` above 0 has other noise and random input."""
    tap = Tap(horizon=horizon)
    reseeded = {"rng_seed": repeat_seed(rng_seed, repeat)} if repeat else {}
    with on_vlsi({**options, **reseeded}), _conditions(script_seed(options), repeat, tap) as sums:
        execute(script, place(options), quiet=True)
    return Observation(tap.neurons(), _wiring(tap, sums))


@contextmanager
def _conditions(seed: int, repeat: int, tap: Tap) -> Iterator[Checksums]:
    checksums: Checksums = {}
    initialise = Projection.__init__

    def noting(projection: Projection, *args: Any, **kwargs: Any) -> None:
        initialise(projection, *args, **kwargs)
        places = np.arange(len(projection))
        ends = (
            projection._values(end, places) for end in ("presynaptic_index", "postsynaptic_index")
        )
        checksums.setdefault(simulator.state, []).append(checksum(*ends))

    with (
        repeatable(seed),
        nudged(Population, repeat),
        tap.installed(),
        patch.object(Projection, "__init__", noting),
    ):
        yield checksums


def _wiring(tap: Tap, checksums: Checksums) -> dict[Key, int | None]:
    return {
        (number, index): value
        for number, take in enumerate(tap.takes)
        for index, value in enumerate(checksums.get(take.state, ()))
    }
