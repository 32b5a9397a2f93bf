"""The modules that a script for another machine imports, as dialects."""

from collections.abc import Mapping
from types import ModuleType
from typing import Any

import pyNN_vlsi
from pyNN_vlsi.dialects import spikey, spinnaker
from pyNN_vlsi.dialects.spinnaker import (
    neo_convertor,
    peer,
    splitter_components,
    spynnaker_plotting,
)
from pyNN_vlsi.dialects.spinnaker.populations import EarlyPopulation
from pyNN_vlsi.dialects.spinnaker.synapses import SharesSTDPMechanism

_SPYNNAKER = ("pyNN.spiNNaker", "spynnaker", "spynnaker.pyNN", "pyNN.vlsi.dialects.spinnaker")
_UP_TO_VERSION_6 = ("spynnaker8", "spynnaker7", "spynnaker7.pyNN")
_SPIKEY = ("pyNN.hardware.spikey", "pyNN.hardware.stage1", "pyNN.vlsi.dialects.spikey")
_WITHIN_SPYNNAKER = {
    "extra_models": spinnaker.extra_models,
    "external_devices": spinnaker.external_devices,
    "spynnaker_plotting": spynnaker_plotting,
    "utilities.neo_convertor": neo_convertor,
    "extra_algorithms.splitter_components": splitter_components,
}


def stand_ins(backend: ModuleType) -> dict[str, ModuleType]:
    """Entries for `sys.modules`, on top of `backend`: pyNN.vlsi's names, or a peer's."""
    is_ours = backend.simulator is pyNN_vlsi.simulator
    names = vars(backend) | {name: getattr(spinnaker, name) for name in spinnaker.__all__}
    early = {"STDPMechanism": SharesSTDPMechanism, "Population": EarlyPopulation}
    if not is_ours:
        names, early = vars(backend) | peer.names(backend), {"STDPMechanism": backend.STDPMechanism}
    names["__all__"] = [name for name in spinnaker.__all__ if name in names]
    modules: dict[str, ModuleType] = dict.fromkeys(_SPIKEY, spikey)
    for root in *_SPYNNAKER, *_UP_TO_VERSION_6:
        modules[root] = _package(root, names | early if root in _UP_TO_VERSION_6 else names)
        modules |= {f"{root}.{name}": module for name, module in _WITHIN_SPYNNAKER.items()}
    for name in list(modules):
        _link(modules, name)
    return modules


def _package(name: str, names: Mapping[str, Any]) -> ModuleType:
    module = ModuleType(name)
    vars(module).update(names, __name__=name, __path__=[], __spec__=None)
    return module


def _link(modules: dict[str, ModuleType], name: str) -> None:
    """Make a module an attribute of its packages, up to those that exist anyway."""
    parent, _, child = name.rpartition(".")
    if parent not in ("", "pyNN", "pyNN.vlsi"):
        vars(modules.setdefault(parent, _package(parent, {}))).setdefault(child, modules[name])
        _link(modules, parent)
