"""The refusals that all hardware chips share."""

import re
from collections.abc import Iterable
from pathlib import Path

from pyNN_vlsi.arrays import is_uniform
from pyNN_vlsi.chips import REFERENCE, REGISTRY, get_chip
from pyNN_vlsi.chips.protocol import ChipInfo
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.network import CellGroup, Network, SynapseGroup
from pyNN_vlsi.options import Options

# Every chip runs these.
_CELL_TYPES = "IF_cond_exp, IF_curr_exp or, with adaptation, EIF_cond_exp_isfa_ista"
_SYNAPSE_TYPES = "StaticSynapse or TsodyksMarkramSynapse"


def admit_options(info: ChipInfo, options: Options) -> None:
    """Raise MappingError for a calibration, mismatch or temperature that the chip does not have."""
    if isinstance(name := options.calibration, str) and name not in ("auto", *info.procedures):
        raise MappingError(
            f'{info.name} has no calibration {name!r}. Use calibration="auto", or a chip that has.'
        )
    if options.mismatch != 1 and isinstance(options.die, Path):
        raise MappingError(
            f"The die {options.die.name} is a real chip's, whose mismatch is what it is. Leave "
            "mismatch out, or use a numbered die."
        )
    if info.temperatures and options.temperature is not None:
        low, high = info.temperatures
        if not low <= options.temperature <= high:
            raise MappingError(
                f"The model of {info.name} holds from {low:g} to {high:g} degrees Celsius, not at "
                f"{options.temperature:g}. Choose a temperature in that range."
            )


def admit(info: ChipInfo, network: Network) -> None:
    """Raise MappingError if the chip has no circuit for a part of the network."""
    admit_models(info, network)
    for projection in network.projections:
        admit_signs(info, network, projection)


def admit_models(info: ChipInfo, network: Network) -> None:
    parts: list[CellGroup | SynapseGroup] = [*network.neurons, *network.projections]
    for part in parts:
        if part.model not in info.models:
            offered = _CELL_TYPES if isinstance(part, CellGroup) else _SYNAPSE_TYPES
            able = [name for name in REGISTRY if part.model in get_chip(name).info.models]
            chips = " or ".join(f'"{name}"' for name in sorted(able, key=REFERENCE.__eq__))
            raise MappingError(
                f"{part.subject} uses {part.model}, for which {info.name} has no circuit. Use "
                f"{offered}, or chip={chips}."
            )


def once(refusals: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    """From each chip's name and reason: each reason once, with all the chips that give it."""
    alike: dict[str, list[tuple[str, str]]] = {}
    for chip, reason in sorted(refusals, key=lambda each: list(REGISTRY).index(each[0])):
        general = re.sub(rf"(?<![\w'\"-]){re.escape(chip)}(?![\w'\"-])", "the chip", reason)
        alike.setdefault(general, []).append((chip, reason))
    return [
        (", ".join(chip for chip, _ in some), general) if len(some) > 1 else some[0]
        for general, some in alike.items()
    ]


def admit_signs(info: ChipInfo, network: Network, projection: SynapseGroup) -> None:
    """A synapse circuit has one sign, also where a connector's `safe=False` let others through."""
    if not projection.size:
        return
    target = network.groups[int(network.group_index(projection.post[0]))]
    if target.model == "PointNeuron":  # its receptors get their signs first
        return
    negative = projection.receptor == "inhibitory" and "e_rev_I" not in target.parameters
    weights = projection.parameters["weight"]
    weights = weights[:1] if is_uniform(weights) else weights
    if weights.max() > 0 if negative else weights.min() < 0:
        raise MappingError(
            f"{projection.subject} has weights of the wrong sign for its {projection.receptor} "
            f"receptor, but a synapse of {info.name} has one sign. Use one projection for each "
            'sign, or chip="ideal".'
        )
