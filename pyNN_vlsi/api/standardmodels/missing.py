"""Models that other backends have and no chip here does. Using one says what to do instead."""

from typing import Any

from pyNN import errors

from pyNN_vlsi.api.standardmodels.base import Model


def _missing(name: str, instead: str) -> type:
    def refuse(self: Any, *args: Any, **kwargs: Any) -> None:
        raise errors.NoModelAvailableError(f"pyNN.vlsi does not offer {name}. {instead}")

    return type(name, (Model,), {"__init__": refuse, "__doc__": f"Not available. {instead}"})


_STANDARD = "Use one of PyNN's standard models; list_standard_models() names the cell types."

ElectricalSynapse = _missing("ElectricalSynapse", "No chip has gap junctions; use a StaticSynapse.")
MultiCompartmentNeuron = _missing("MultiCompartmentNeuron", "Use a PointNeuron.")
Vogels2011Rule = _missing("Vogels2011Rule", "Use SpikePairRule.")
SmallWorldConnector = _missing("SmallWorldConnector", "Build the graph, and use FromListConnector.")
native_cell_type = _missing("another simulator's native cell types", _STANDARD)
native_synapse_type = _missing("another simulator's native synapse types", _STANDARD)
native_electrode_type = _missing("another simulator's native electrodes", _STANDARD)
