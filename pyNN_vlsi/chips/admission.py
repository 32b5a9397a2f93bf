"""The refusals that all hardware chips share."""

from pyNN_vlsi.arrays import is_uniform
from pyNN_vlsi.chips.protocol import ChipInfo
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.network import CellGroup, Network, SynapseGroup

STEADY_CURRENTS = ("DCSource", "StepCurrentSource")

_WAY_OUT = 'or chip="ideal"; `pynn-vlsi check` tells which chips can hold the network.'


def admit(info: ChipInfo, network: Network) -> None:
    """Raise MappingError if the chip has no circuit for a part of the network."""
    parts: list[CellGroup | SynapseGroup] = [*network.neurons, *network.projections]
    for part in parts:
        if part.model not in info.models:
            raise MappingError(
                f"{part.subject} uses {part.model}, but {info.name} runs only "
                f"{', '.join(info.models)}. Use one of those, {_WAY_OUT}"
            )
    for group in network.neurons:
        for variable, cells in group.recorded.items():
            if variable not in ("spikes", *info.variables) and cells.any():
                raise MappingError(
                    f"{group.subject} records {variable!r}, but {info.name} can record only "
                    f"spikes, {', '.join(info.variables)}. Record those, {_WAY_OUT}"
                )
    admit_currents(info, network)
    for projection in network.projections:
        admit_signs(info, network, projection)


def admit_currents(info: ChipInfo, network: Network) -> None:
    """A chip has no electrodes: a current exists only as a bias that the host rewrites."""
    for current in network.currents:
        for index in set(network.group_index(current.cells).tolist()):
            group = network.groups[index]
            if current.model not in STEADY_CURRENTS or "i_offset" not in group.parameters:
                raise MappingError(
                    f"{group.subject} receives a {current.model}, but {info.name} has no "
                    f"electrodes: it can only step the i_offset of a cell type that has one. Use "
                    f"{' or '.join(STEADY_CURRENTS)} on such cells, spike sources, {_WAY_OUT}"
                )


def admit_signs(info: ChipInfo, network: Network, projection: SynapseGroup) -> None:
    """A synapse circuit has one sign, also where a connector's `safe=False` let others through."""
    if not projection.size:
        return
    target = network.groups[int(network.group_index(projection.post[0]))]
    negative = projection.receptor == "inhibitory" and "e_rev_I" not in target.parameters
    weights = projection.parameters["weight"]
    weights = weights[:1] if is_uniform(weights) else weights
    if weights.max() > 0 if negative else weights.min() < 0:
        raise MappingError(
            f"{projection.subject} has weights of the wrong sign for its {projection.receptor} "
            f"receptor, but a synapse of {info.name} has one sign. Use one projection for each "
            f"sign, {_WAY_OUT}"
        )
