"""SpiNNaker's functions."""

from typing import Any

from pyNN import common

import pyNN_vlsi as sim
from pyNN_vlsi.api.outdated import explained
from pyNN_vlsi.dialects.remarks import OUR_OPTIONS
from pyNN_vlsi.dialects.spinnaker.cells import accept
from pyNN_vlsi.dialects.spinnaker.populations import Population
from pyNN_vlsi.dialects.spinnaker.projections import Projection
from pyNN_vlsi.dialects.spinnaker.synapses import StaticSynapse

_TIMESTEPS = {None: 0.1, "auto": 1.0}  # ms
_SEEDS = ("grng_seed", "rng_seeds_seed", "rng_seeds")


def time_step(given: Any) -> Any:
    return _TIMESTEPS.get(given, given) if isinstance(given, str | None) else given


def setup(
    timestep: float | str | None = None,
    min_delay: float | str | None = "auto",
    max_delay: float | str | None = None,
    **options: Any,
) -> int:
    """As pyNN.vlsi's. The report lists `max_delay` and the options that are SpiNNaker's own."""
    rank = sim.setup(time_step(timestep), min_delay or "auto", **options)
    foreign = [*options.keys() - {*OUR_OPTIONS, *_SEEDS}, *(["max_delay"] if max_delay else [])]
    accept(*(f"setup({name}=)" for name in foreign))
    return rank


def name() -> str:
    return sim.simulator.name


def set_number_of_neurons_per_core(neuron_type: Any, max_permitted: Any) -> None:
    accept("set_number_of_neurons_per_core")


def set_number_of_synapse_cores(neuron_type: Any, n_synapse_cores: Any) -> None:
    accept("set_number_of_synapse_cores")


def set_allow_delay_extensions(neuron_type: Any, allow_delay_extensions: bool) -> None:
    accept("set_allow_delay_extensions")


def create(cellclass: Any, cellparams: Any = None, n: int = 1) -> Population:
    return Population(n, cellclass, cellparams)


def _connector(p_connect: float, rng: Any) -> Any:
    """Making a generator takes longer than all else that one `connect` does."""
    if p_connect == 1 and rng is None:
        return sim.AllToAllConnector()
    return sim.FixedProbabilityConnector(p_connect, rng=rng)


connect = explained(common.build_connect(Projection, _connector, StaticSynapse))
