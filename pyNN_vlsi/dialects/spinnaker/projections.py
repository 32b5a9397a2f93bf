"""Projections whose receptor gives the sign, and whose weights are SpiNNaker's."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np
from pyNN import errors

import pyNN_vlsi as sim
from pyNN_vlsi.api import simulator
from pyNN_vlsi.api.notices import advise
from pyNN_vlsi.api.outdated import explained
from pyNN_vlsi.arrays import Array, compact
from pyNN_vlsi.dialects import remarks
from pyNN_vlsi.dialects.spinnaker.cells import accept
from pyNN_vlsi.dialects.spinnaker.connectors import Computed
from pyNN_vlsi.dialects.spinnaker.holders import Connections
from pyNN_vlsi.dialects.spinnaker.synapses import StaticSynapse
from pyNN_vlsi.events import GRID_TOLERANCE

_WEIGHTS = ("weight", "w_min", "w_max")
_ENDS = {"source": "presynaptic_index", "target": "postsynaptic_index"}


@explained
class Projection(sim.Projection):
    """As PyNN's, but a weight's sign does not count, and `get` returns none."""

    _static_synapse_class: Any = StaticSynapse

    def __init__(
        self,
        presynaptic_population: Any,
        postsynaptic_population: Any,
        connector: Any,
        synapse_type: Any = None,
        source: Any = None,
        receptor_type: str | None = None,
        space: Any = None,
        label: str | None = None,
        download_synapses: bool = False,
        partition_id: str | None = None,
    ) -> None:
        pre, post = (
            end.as_view() if isinstance(end, simulator.ID) else end
            for end in (presynaptic_population, postsynaptic_population)
        )
        connector, synapse_type, later = _take_lists(connector, synapse_type)
        super().__init__(pre, post, connector, synapse_type, source, receptor_type, space, label)
        group = self._group
        self._first_weights = group.parameters["weight"]
        if group.components:
            self._state.after_reset.append(self._forget)
            group.bounded_per_spike = (
                getattr(synapse_type, "sums_changes", False)
                and "AdditiveWeightDependence" in group.components
                and synapse_type.dendritic_delay_fraction == 1
            )
        if later:
            self.set(**later)
        given = {"download_synapses": download_synapses, "partition_id": partition_id}
        accept(*(f"Projection({name}=)" for name, value in given.items() if value))

    def _store(self, parameters: Mapping[str, Array]) -> None:
        super()._store(parameters)
        if "weight" in parameters:
            self._first_weights = self._group.parameters["weight"]

    def _forget(self) -> None:
        """A reset loads the weights again that the script gave."""
        self._store({"weight": self._first_weights})

    def _guess_receptor_type(self) -> None:
        self.receptor_type = self.post.receptor_types[0]

    def _scales(self, post: Array) -> Array:
        """For each of these targets, PyNN's weight with the effect of SpiNNaker's weight of 1."""
        scales = np.ones(len(post))
        for cells in getattr(self.post, "populations", [self.post]):
            group, celltype = cells._group, cells.celltype
            scale = 1.0
            if hasattr(celltype, "weight_scale"):
                scale = celltype.weight_scale(group.parameters, self.receptor_type)
            if self.receptor_type == "inhibitory" and not celltype.conductance_based:
                scale = -scale
            own = (post >= group.first) & (post < group.first + group.size)
            scales[own] = np.broadcast_to(scale, group.size)[post[own] - group.first]
        return scales

    def _received(self, parameters: dict[str, Array], post: Array) -> dict[str, Array]:
        converted, subject = dict(parameters), f"projection {self.label!r}"
        if len(post) and "weight" in parameters:
            self._tell_signs(parameters["weight"], subject)
        for name in parameters.keys() & set(_WEIGHTS):
            converted[name] = compact(np.abs(parameters[name]) * self._scales(post))
        least = self._state.options.min_delay
        delays = parameters.get("delay", np.empty(0))
        if short := np.count_nonzero(delays < least - GRID_TOLERANCE * self._state.dt):
            converted["delay"] = compact(np.maximum(delays, least))
            message = (
                f"As on SpiNNaker, {short:,} delays are raised to the minimum of {least:g} ms."
            )
            remarks.remark("clipped", subject, message)
        return converted

    def _tell_signs(self, weights: Array, subject: str) -> None:
        if weights.min() < 0 and (self.receptor_type != "inhibitory" or weights.max() > 0):
            message = (
                "As on SpiNNaker, the signs of the weights do not count, so all of them are "
                f'{self.receptor_type}. Only receptor_type="inhibitory" inhibits.'
            )
            remarks.remark("note", subject, message)
            advise(f"{subject}: {message}")

    def _values(self, name: str, places: Array, *arguments: Any, **options: Any) -> Array:
        values = super()._values(name, places, *arguments, **options)
        return values / self._scales(self._group.post[places]) if name in _WEIGHTS else values

    def get(
        self,
        attribute_names: str | Sequence[str],
        format: str,
        gather: Any = True,
        with_address: bool = True,
        multiple_synapses: str = "last",
    ) -> Any:
        names = [attribute_names] if isinstance(attribute_names, str) else list(attribute_names)
        if format != "list":
            one_or_all = names[0] if len(names) == 1 else names
            return super().get(one_or_all, format, gather, with_address, multiple_synapses)
        for name in set(names) - _ENDS.keys():
            self._stored(name)
        names = [*_ENDS, *names] if with_address else names
        return Connections(names, self._get_attributes_as_list([_ENDS.get(n, n) for n in names]))

    get.__doc__ = sim.Projection.get.__doc__

    def set_download_synapses(self, download_synapses: bool) -> None:
        accept("set_download_synapses")


def _take_lists(connector: Any, synapse_type: Any) -> tuple[Any, Any, dict[str, Any]]:
    """SpiNNaker takes a flat list with a value for each synapse. PyNN does so only in `set`."""
    if isinstance(synapse_type, type) or not hasattr(synapse_type, "with_values"):
        return connector, synapse_type, {}
    given = {"weight": synapse_type.weight, "delay": synapse_type.delay}
    lists = {n: v for n, v in given.items() if isinstance(v, list | tuple | np.ndarray)}
    lists = {name: values for name, values in lists.items() if np.ndim(values) == 1}
    if not lists:
        return connector, synapse_type, {}
    plain = synapse_type.with_values(**{name: values[0] for name, values in lists.items()})
    if not isinstance(connector, sim.FromListConnector) or isinstance(connector, Computed):
        return connector, plain, lists
    connector = copy(connector)  # here the values follow the list's own order
    for name, values in lists.items():
        if len(values) != len(connector.conn_list):
            raise errors.InvalidDimensionsError(
                f"The list has {len(connector.conn_list)} connections, but there are "
                f"{len(values)} values of {name}."
            )
        if name not in connector.column_names:
            connector.conn_list = np.column_stack([connector.conn_list, values])
            connector.column_names = (*connector.column_names, name)
    return connector, plain, {}
