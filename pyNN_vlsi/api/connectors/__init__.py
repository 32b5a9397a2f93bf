"""PyNN's connectors, without pre x post arrays. PyNN's own documentation of each applies.

With a NumpyRNG they draw the same numbers in the same order as on other backends.
"""

from copy import copy
from typing import Any

from pyNN import connectors

from pyNN_vlsi.api.connectors.by_column import (
    AllToAllConnector,
    ArrayConnector,
    CloneConnector,
    DisplacementDependentProbabilityConnector,
    DistanceDependentProbabilityConnector,
    FixedProbabilityConnector,
    IndexBasedProbabilityConnector,
    OneToOneConnector,
)
from pyNN_vlsi.api.connectors.by_number import (
    FixedNumberPostConnector,
    FixedNumberPreConnector,
    FixedTotalNumberConnector,
)
from pyNN_vlsi.api.connectors.listed import FromFileConnector, FromListConnector

__all__ = [
    "AllToAllConnector",
    "ArrayConnector",
    "CloneConnector",
    "DisplacementDependentProbabilityConnector",
    "DistanceDependentProbabilityConnector",
    "FixedNumberPostConnector",
    "FixedNumberPreConnector",
    "FixedProbabilityConnector",
    "FixedTotalNumberConnector",
    "FromFileConnector",
    "FromListConnector",
    "IndexBasedProbabilityConnector",
    "OneToOneConnector",
]


def ours(connector: Any) -> Any:
    """The connector, as our class of the same name if it was taken from `pyNN.connectors`."""
    kind = type(connector)
    if kind.__module__ != connectors.__name__ or kind.__name__ not in __all__:
        return connector
    connector = copy(connector)
    connector.__class__ = globals()[kind.__name__]
    return connector
