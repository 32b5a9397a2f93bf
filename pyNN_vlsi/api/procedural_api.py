"""PyNN's procedural API."""

from typing import Any

from pyNN import common

from pyNN_vlsi.api import simulator
from pyNN_vlsi.api.connectors import FixedProbabilityConnector
from pyNN_vlsi.api.populations import Population
from pyNN_vlsi.api.projections import Projection
from pyNN_vlsi.api.standardmodels.synapses import StaticSynapse

create = common.build_create(Population)
connect = common.build_connect(Projection, FixedProbabilityConnector, StaticSynapse)
record = common.build_record(simulator)
set = common.set


def record_v(source: Any, filename: str) -> None:
    """Record the membrane potential to a file."""
    record(["v"], source, filename)


def record_gsyn(source: Any, filename: str) -> None:
    """Record the synaptic conductances to a file."""
    record(["gsyn_exc", "gsyn_inh"], source, filename)
