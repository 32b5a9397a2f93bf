"""pyNN.vlsi with sPyNNaker's names and habits: `import pyNN.vlsi.dialects.spinnaker as sim`."""

from typing import Any

from pyNN.space import Cuboid, Grid2D, Grid3D, Line, RandomStructure, Sphere, distance

import pyNN_vlsi
from pyNN_vlsi.dialects.remarks import refusing
from pyNN_vlsi.dialects.spinnaker import external_devices, extra_models
from pyNN_vlsi.dialects.spinnaker.cells import (
    MACHINE,
    IF_cond_exp,
    IF_curr_alpha,
    IF_curr_delta,
    IF_curr_exp,
    Izhikevich,
    SpikeSourceArray,
    SpikeSourcePoisson,
)
from pyNN_vlsi.dialects.spinnaker.connectors import (
    AllToAllConnector,
    ArrayConnector,
    DistanceDependentProbabilityConnector,
    FixedNumberPostConnector,
    FixedNumberPreConnector,
    FixedProbabilityConnector,
    FixedTotalNumberConnector,
    FromFileConnector,
    FromListConnector,
    IndexBasedProbabilityConnector,
    KernelConnector,
    OneToOneConnector,
)
from pyNN_vlsi.dialects.spinnaker.control import (
    connect,
    create,
    name,
    set_allow_delay_extensions,
    set_number_of_neurons_per_core,
    set_number_of_synapse_cores,
    setup,
)
from pyNN_vlsi.dialects.spinnaker.electrodes import (
    ACSource,
    DCSource,
    NoisyCurrentSource,
    StepCurrentSource,
)
from pyNN_vlsi.dialects.spinnaker.populations import Population, PopulationView
from pyNN_vlsi.dialects.spinnaker.projections import Projection
from pyNN_vlsi.dialects.spinnaker.synapses import StaticSynapse, STDPMechanism

SpiNNakerProjection = Projection

_MISSING = {
    "No chip here rewires itself. Use StaticSynapse or STDPMechanism.": (
        "StructuralMechanismStatic", "StructuralMechanismSTDP", "LastNeuronSelection",
        "RandomSelection", "DistanceDependentFormation", "RandomByWeightElimination",
    ),
    "Use KernelConnector or FromListConnector, with StaticSynapse.": (
        "ConvolutionConnector", "PoolDenseConnector", "Convolution", "PoolDense",
    ),
    "get_report() describes the emulated system.": ("get_machine",),
}  # fmt: skip
_REFUSED = {
    missing: refusing(missing, MACHINE, instead)
    for instead, names in _MISSING.items()
    for missing in names
}


def __getattr__(attribute: str) -> Any:
    """Every other name is pyNN.vlsi's own."""
    return _REFUSED.get(attribute) or getattr(pyNN_vlsi, attribute)


__all__ = [
    "ACSource",
    "AllToAllConnector",
    "ArrayConnector",
    "Cuboid",
    "DCSource",
    "DistanceDependentProbabilityConnector",
    "FixedNumberPostConnector",
    "FixedNumberPreConnector",
    "FixedProbabilityConnector",
    "FixedTotalNumberConnector",
    "FromFileConnector",
    "FromListConnector",
    "Grid2D",
    "Grid3D",
    "IF_cond_exp",
    "IF_curr_alpha",
    "IF_curr_delta",
    "IF_curr_exp",
    "IndexBasedProbabilityConnector",
    "Izhikevich",
    "KernelConnector",
    "Line",
    "NoisyCurrentSource",
    "OneToOneConnector",
    "Population",
    "PopulationView",
    "Projection",
    "RandomStructure",
    "STDPMechanism",
    "Sphere",
    "SpiNNakerProjection",
    "SpikeSourceArray",
    "SpikeSourcePoisson",
    "StaticSynapse",
    "StepCurrentSource",
    "connect",
    "create",
    "distance",
    "external_devices",
    "extra_models",
    "name",
    "set_allow_delay_extensions",
    "set_number_of_neurons_per_core",
    "set_number_of_synapse_cores",
    "setup",
]
__all__ += [other for other in (*pyNN_vlsi.__all__, *_REFUSED) if other not in __all__]
