"""Current sources with SpiNNaker's arguments and defaults."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import pyNN_vlsi as sim
from pyNN_vlsi.api import simulator
from pyNN_vlsi.api.notices import advise
from pyNN_vlsi.arrays import Array
from pyNN_vlsi.dialects import remarks
from pyNN_vlsi.dialects.spinnaker.cells import accept
from pyNN_vlsi.events import is_on_grid

# In the order of the arguments.
DEFAULTS: dict[str, dict[str, Any]] = {
    "DCSource": dict.fromkeys(("amplitude", "start", "stop"), 0.0),
    "ACSource": dict.fromkeys(("start", "stop", "amplitude", "offset", "frequency", "phase"), 0.0),
    "StepCurrentSource": {"times": [], "amplitudes": []},
    "NoisyCurrentSource": dict.fromkeys(("mean", "stdev", "start", "stop"), 0.0) | {"dt": 1.0},
}


def arguments(model: str, given: Sequence[Any], named: Mapping[str, Any]) -> dict[str, Any]:
    """All parameters of a source, by name."""
    defaults = DEFAULTS[model]
    if len(given) > len(defaults):
        raise TypeError(f"{model} takes by position: {', '.join(defaults)}.")
    return {**defaults, **dict(zip(defaults, given, strict=False)), **named}


class Source:
    """Mixed into a current source, before it."""

    def __init__(self, *given: Any, **named: Any) -> None:
        super().__init__(**arguments(self.standard_name(), given, named))  # type: ignore[attr-defined]

    def _on_grid(self, parameters: dict[str, Array]) -> dict[str, Array]:
        """Times are cut down to whole steps."""
        dt, cut = simulator.state.dt, dict(parameters)
        for name in cut.keys() & {"start", "stop", "times"}:
            times = cut[name]
            cut[name] = np.where(is_on_grid(times, dt), times, np.floor(times / dt) * dt)
        given = parameters.get("times", np.empty(0))
        if len(given) == len(cut.get("amplitudes", ())) > 0 and (np.diff(given) > 0).all():
            last = np.diff(np.rint(cut["times"] / dt), append=np.inf) > 0
            cut = {name: values[last] for name, values in cut.items()}
        return super()._on_grid(cut)  # type: ignore[misc, no-any-return]

    def inject_into(self, cells: Any) -> None:
        super().inject_into(cells)  # type: ignore[misc]
        if self.get_parameters().get("stop") == 0:  # type: ignore[attr-defined]
            message = (
                f"As on SpiNNaker, a {type(self).__name__} stops at 0 ms unless it is given a "
                "stop, so no current flows. Give it one."
            )
            remarks.remark("note", "system", message)
            advise(message)


class DCSource(Source, sim.DCSource):
    pass


class ACSource(Source, sim.ACSource):
    pass


class StepCurrentSource(Source, sim.StepCurrentSource):
    pass


class NoisyCurrentSource(Source, sim.NoisyCurrentSource):
    """`rng` seeds SpiNNaker's generator. Here the noise follows from `setup`'s `rng_seed`."""

    def __init__(self, *given: Any, rng: Any = None, **named: Any) -> None:
        count = len(DEFAULTS["NoisyCurrentSource"])
        if len(given) == count + 1:
            given, rng = given[:count], given[count]
        super().__init__(*given, **named)
        if rng is not None:
            accept("NoisyCurrentSource(rng=)")
