"""Try a PyNN network on emulated analog neuromorphic chips: `import pyNN.vlsi as sim`."""

from importlib import import_module
from types import ModuleType

from pyNN import random, space
from pyNN.connectors import CSAConnector
from pyNN.network import Network
from pyNN.parameters import ArrayParameter, Sequence
from pyNN.random import GSLRNG, NumpyRNG, RandomDistribution
from pyNN.space import Space

from pyNN_vlsi import errors
from pyNN_vlsi.api import outdated as _outdated
from pyNN_vlsi.api import simulator
from pyNN_vlsi.api.assemblies import Assembly
from pyNN_vlsi.api.connectors import (
    AllToAllConnector,
    ArrayConnector,
    CloneConnector,
    DisplacementDependentProbabilityConnector,
    DistanceDependentProbabilityConnector,
    FixedNumberPostConnector,
    FixedNumberPreConnector,
    FixedProbabilityConnector,
    FixedTotalNumberConnector,
    FromFileConnector,
    FromListConnector,
    IndexBasedProbabilityConnector,
    OneToOneConnector,
)
from pyNN_vlsi.api.control import (
    end,
    get_current_time,
    get_max_delay,
    get_min_delay,
    get_time_step,
    initialize,
    num_processes,
    rank,
    reset,
    run,
    run_for,
    run_until,
    setup,
)
from pyNN_vlsi.api.populations import Population, PopulationView
from pyNN_vlsi.api.procedural_api import connect, create, record, record_gsyn, record_v
from pyNN_vlsi.api.procedural_api import (
    set as set,  # not in __all__: a star import must not hide the builtin
)
from pyNN_vlsi.api.projections import Projection
from pyNN_vlsi.api.random import NativeRNG
from pyNN_vlsi.api.results import get_configuration, get_report, get_tuning
from pyNN_vlsi.api.standardmodels.cells import (
    LIF,
    AdExp,
    AlphaPSR,
    BetaPSR,
    CondAlphaPostSynapticResponse,
    CondBetaPostSynapticResponse,
    CondExpPostSynapticResponse,
    CurrExpPostSynapticResponse,
    EIF_cond_alpha_isfa_ista,
    EIF_cond_exp_isfa_ista,
    ExpPSR,
    GIF_cond_exp,
    HH_cond_exp,
    IF_cond_alpha,
    IF_cond_delta,
    IF_cond_exp,
    IF_cond_exp_gsfa_grr,
    IF_constant_leak,
    IF_curr_alpha,
    IF_curr_delta,
    IF_curr_exp,
    IF_facets_hardware1,
    Izhikevich,
    PointNeuron,
    SpikeSourceArray,
    SpikeSourceGamma,
    SpikeSourceInhGamma,
    SpikeSourcePoisson,
    SpikeSourcePoissonRefractory,
    list_standard_models,
)
from pyNN_vlsi.api.standardmodels.electrodes import (
    ACSource,
    DCSource,
    NoisyCurrentSource,
    StepCurrentSource,
)
from pyNN_vlsi.api.standardmodels.missing import (
    ElectricalSynapse,
    MultiCompartmentNeuron,
    SmallWorldConnector,
    Vogels2011Rule,
    native_cell_type,
    native_electrode_type,
    native_synapse_type,
)
from pyNN_vlsi.api.standardmodels.synapses import (
    AdditivePotentiationMultiplicativeDepression,
    AdditiveWeightDependence,
    GutigWeightDependence,
    MultiplicativeWeightDependence,
    MultiQuantalSynapse,
    QuantalSynapse,
    SimpleStochasticSynapse,
    SpikePairRule,
    SpikeySTPSynapse,
    StaticSynapse,
    STDPMechanism,
    StochasticTsodyksMarkramSynapse,
    TsodyksMarkramSynapse,
)
from pyNN_vlsi.chips.calibration import Calibration
from pyNN_vlsi.chips.configuration import Configuration
from pyNN_vlsi.chips.tuning.stored import Tuning
from pyNN_vlsi.errors import (
    CalibrationError,
    EmulationError,
    FileFormatError,
    HardwareWarning,
    LimitError,
    MappingError,
    TuningError,
)
from pyNN_vlsi.events import Events
from pyNN_vlsi.laboratory import calibrate, get_bench, get_calibration, replay
from pyNN_vlsi.options import EFFECTS
from pyNN_vlsi.report import Report

__version__ = "0.1.0"


def __getattr__(name: str) -> ModuleType:
    """The other public modules, loaded on first use so that a plain script starts quickly."""
    if name in ("biases", "studies", "synthesis", "theory"):
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"pyNN.vlsi has no {name!r}. {_outdated.for_missing(name)}".rstrip())


__all__ = [
    "EFFECTS",
    "GSLRNG",
    "LIF",
    "ACSource",
    "AdExp",
    "AdditivePotentiationMultiplicativeDepression",
    "AdditiveWeightDependence",
    "AllToAllConnector",
    "AlphaPSR",
    "ArrayConnector",
    "ArrayParameter",
    "Assembly",
    "BetaPSR",
    "CSAConnector",
    "Calibration",
    "CalibrationError",
    "CloneConnector",
    "CondAlphaPostSynapticResponse",
    "CondBetaPostSynapticResponse",
    "CondExpPostSynapticResponse",
    "Configuration",
    "CurrExpPostSynapticResponse",
    "DCSource",
    "DisplacementDependentProbabilityConnector",
    "DistanceDependentProbabilityConnector",
    "EIF_cond_alpha_isfa_ista",
    "EIF_cond_exp_isfa_ista",
    "ElectricalSynapse",
    "EmulationError",
    "Events",
    "ExpPSR",
    "FileFormatError",
    "FixedNumberPostConnector",
    "FixedNumberPreConnector",
    "FixedProbabilityConnector",
    "FixedTotalNumberConnector",
    "FromFileConnector",
    "FromListConnector",
    "GIF_cond_exp",
    "GutigWeightDependence",
    "HH_cond_exp",
    "HardwareWarning",
    "IF_cond_alpha",
    "IF_cond_delta",
    "IF_cond_exp",
    "IF_cond_exp_gsfa_grr",
    "IF_constant_leak",
    "IF_curr_alpha",
    "IF_curr_delta",
    "IF_curr_exp",
    "IF_facets_hardware1",
    "IndexBasedProbabilityConnector",
    "Izhikevich",
    "LimitError",
    "MappingError",
    "MultiCompartmentNeuron",
    "MultiQuantalSynapse",
    "MultiplicativeWeightDependence",
    "NativeRNG",
    "Network",
    "NoisyCurrentSource",
    "NumpyRNG",
    "OneToOneConnector",
    "PointNeuron",
    "Population",
    "PopulationView",
    "Projection",
    "QuantalSynapse",
    "RandomDistribution",
    "Report",
    "STDPMechanism",
    "Sequence",
    "SimpleStochasticSynapse",
    "SmallWorldConnector",
    "Space",
    "SpikePairRule",
    "SpikeSourceArray",
    "SpikeSourceGamma",
    "SpikeSourceInhGamma",
    "SpikeSourcePoisson",
    "SpikeSourcePoissonRefractory",
    "SpikeySTPSynapse",
    "StaticSynapse",
    "StepCurrentSource",
    "StochasticTsodyksMarkramSynapse",
    "TsodyksMarkramSynapse",
    "Tuning",
    "TuningError",
    "Vogels2011Rule",
    "calibrate",
    "connect",
    "create",
    "end",
    "errors",
    "get_bench",
    "get_calibration",
    "get_configuration",
    "get_current_time",
    "get_max_delay",
    "get_min_delay",
    "get_report",
    "get_time_step",
    "get_tuning",
    "initialize",
    "list_standard_models",
    "native_cell_type",
    "native_electrode_type",
    "native_synapse_type",
    "num_processes",
    "random",
    "rank",
    "record",
    "record_gsyn",
    "record_v",
    "replay",
    "reset",
    "run",
    "run_for",
    "run_until",
    "setup",
    "simulator",
    "space",
]
