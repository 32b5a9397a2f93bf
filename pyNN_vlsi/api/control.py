"""Setting up, running and ending."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pyNN import common

from pyNN_vlsi.api import arguments, head_start, simulator
from pyNN_vlsi.api.units import plain
from pyNN_vlsi.chips import REFERENCE


def setup(timestep: float = 0.1, min_delay: float | str = "auto", **options: Any) -> int:
    """Start a new network. Times are in ms.

    :param chip: "auto", "ideal", "spikey", "spikey-2010", "ccn", "ccn-2048" or "ifat".
    :param die: a die's number, or the file of one imported from a real chip.
    :param calibration: "auto", None for the nominal design values, a file, or on Spikey
        "original", for the chip as its own software ran it.
    :param effects: "all", "none", or a list of the hardware effects to switch on.
    :param strict: raise MappingError wherever one physical system could not do what was asked.
    :param rng_seed: of temporal noise and spike sources; None is a fixed default.
    :param precision: "double" or "single", for "ideal".
    :param threads: how many processor cores "ideal" may use.
    :param biases: biases set by hand on every chip, as a dictionary or a bias file.
    :param compensate: even out each CCN neuron's mismatch through routing probabilities.
    :param temperature: of the CCN chips, in degrees Celsius.
    :param mismatch: a factor on every scatter of a numbered die; 1 is the measured chip.
    :param tuning: "auto", to fit the network to its input before the first run; or a file from
        `pynn-vlsi tune`, which names its chip and die.

    PYNN_VLSI_CHIP and PYNN_VLSI_DIE set the defaults. Other backends' options are ignored.
    """
    supervision = simulator.state.supervision
    # A setup() that nothing was built in makes no network.
    number = simulator.state.number + bool(simulator.state.network.groups)
    given = arguments.overruled(options, supervision.options_of(number))
    parsed = arguments.parse(timestep, min_delay, given)
    limit = arguments.parse_max_delay(options.get("max_delay", "auto"), parsed)
    if parsed.chip != REFERENCE:
        head_start.begin()
    simulator.state.retire()
    simulator.state = simulator.State(parsed, supervision, limit, min_delay == "auto", number)
    return rank()


@contextmanager
def supervised(supervision: simulator.Supervision) -> Iterator[None]:
    """A fresh simulator under this supervision, and afterwards the former one, untouched."""
    former = simulator.state
    options = arguments.parse(0.1, "auto", supervision.options_of(1))
    simulator.state = simulator.State(options, supervision)
    try:
        yield
    finally:
        simulator.state.retire()
        simulator.state = former


def end(compatible_output: bool = True) -> None:
    """Write the files named in `record(..., to_file=...)`. Data and the report stay readable."""
    pending = simulator.state.write_on_end
    while pending:
        cells, variables, path = pending[0]
        cells.write_data(path, variables)
        del pending[0]


def run_until(time_point: float, callbacks: Any = None) -> float:
    """Run until `time_point`, in ms, and return the time reached.

    A callback is called with the time, and returns the time at which it wants to be called next.
    """
    return float(_run_until(_time(time_point), callbacks))


def run(simtime: float, callbacks: Any = None) -> float:
    """Run for `simtime` ms, and return the time reached; see `run_until` for callbacks."""
    if (duration := _time(simtime)) < -simulator.state.dt / 2:
        raise ValueError(
            f"A run cannot last {duration:g} ms. Give a positive time, or call reset()."
        )
    return run_until(simulator.state.t + duration, callbacks)


def _time(value: Any) -> float:
    time = plain(value, "The time of a run", "ms")
    if isinstance(time, str) or not math.isfinite(time):
        raise ValueError(f"A run needs a finite number of ms, such as run(100.0), not {value!r}.")
    return float(time)


_, _run_until = common.build_run(simulator)
run_for = run
reset = common.build_reset(simulator)
initialize = common.initialize
(
    get_current_time, get_time_step, get_min_delay, get_max_delay, num_processes, rank,
) = common.build_state_queries(simulator)  # fmt: skip
