"""The common part of the SpiNNaker dialect on NEST or Brian2, for `compare`."""

from copy import copy, deepcopy
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
from pyNN import errors

from pyNN_vlsi.dialects.spinnaker import cells, control, electrodes, synapses

_OURS_ONLY = ("IF_curr_alpha", "IF_curr_delta", "Izhikevich", "KernelConnector")
_TUNING = (
    control.set_number_of_neurons_per_core,
    control.set_number_of_synapse_cores,
    control.set_allow_delay_extensions,
)


def _refuse(what: str) -> None:
    raise errors.NoModelAvailableError(
        f"The peers lack SpiNNaker's form of {what}. Compare against ideal, which has it."
    )


def names(sim: ModuleType) -> dict[str, Any]:
    """What replaces or joins the peer's own names."""

    class Population(sim.Population):  # type: ignore[name-defined, misc]
        def __init__(self, size: Any, *arguments: Any, **named: Any) -> None:
            known = ("cellclass", "cellparams", "structure", "initial_values", "label")
            named = {name: value for name, value in named.items() if name in known}
            super().__init__(size if isinstance(size, tuple) else round(size), *arguments, **named)

        def record(self, variables: Any, *arguments: Any, **named: Any) -> None:
            wanted = [variables] if isinstance(variables, str) else variables or ()
            kept = [name for name in wanted if name in self.celltype.recordable]
            super().record(variables if variables in ("all", None) else kept, *arguments, **named)

        def set_max_atoms_per_core(self, *arguments: Any, **named: Any) -> None:
            pass

        add_placement_constraint = set_max_atoms_per_core

    class SpikeSourceArray(sim.SpikeSourceArray):  # type: ignore[name-defined, misc]
        def __init__(self, spike_times: Any = None) -> None:
            super().__init__(spike_times=cells.trains(spike_times))

    def setup(
        timestep: Any = None, min_delay: Any = None, max_delay: Any = None, **rest: Any
    ) -> Any:
        return sim.setup(control.time_step(timestep), min_delay or "auto", **rest)

    def static(weight: Any = 0.0, delay: Any = None) -> Any:
        return sim.StaticSynapse(weight=weight, delay=delay)

    def stdp(timing_dependence: Any, weight_dependence: Any, *arguments: Any, **named: Any) -> Any:
        if isinstance(weight_dependence, sim.AdditiveWeightDependence):
            timing_dependence = synapses.in_shares(timing_dependence, weight_dependence)
        return sim.STDPMechanism(timing_dependence, weight_dependence, *arguments, **named)

    def projection(
        presynaptic_population: Any,
        postsynaptic_population: Any,
        connector: Any,
        synapse_type: Any = None,
        source: Any = None,
        receptor_type: str = "excitatory",
        **named: Any,
    ) -> Any:
        negative = receptor_type == "inhibitory" and not postsynaptic_population.conductance_based
        connector, synapse_type = _signed(connector, synapse_type or static(), negative)
        return sim.Projection(
            presynaptic_population, postsynaptic_population, connector, synapse_type, source,
            receptor_type, **named,
        )  # fmt: skip

    def source(name: str, *arguments: Any, rng: Any = None, **named: Any) -> Any:
        return getattr(sim, name)(**electrodes.arguments(name, arguments, named))

    return {
        **{name: partial(source, name) for name in electrodes.DEFAULTS},
        **{name: lambda *_, name=name, **__: _refuse(name) for name in _OURS_ONLY},
        **{function.__name__: function for function in _TUNING},
        "Population": Population,
        "Projection": projection,
        "SpikeSourceArray": SpikeSourceArray,
        "StaticSynapse": static,
        "STDPMechanism": stdp,
        "setup": setup,
        "name": lambda: sim.__name__,
    }


def _signed(connector: Any, synapse_type: Any, negative: bool) -> tuple[Any, Any]:
    """Copies whose weights have the sign that PyNN wants."""
    sign, columns = -1 if negative else 1, list(getattr(connector, "column_names", None) or ())
    if "weight" in columns:
        connector, column = copy(connector), 2 + columns.index("weight")
        connector.conn_list = np.array(connector.conn_list, float)
        connector.conn_list[:, column] = sign * abs(connector.conn_list[:, column])
    if hasattr(synapse_type, "weight_dependence"):
        if negative:
            _refuse("STDP on inhibitory currents")
        return connector, synapse_type
    synapse_type = deepcopy(synapse_type)
    synapse_type.parameter_space["weight"].apply(lambda weights: sign * np.abs(weights))
    return connector, synapse_type
