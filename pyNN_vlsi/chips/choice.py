"""Starting a Network on the chip asked for, or on the closest one that can hold it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pyNN_vlsi.chips import REFERENCE, REGISTRY, get_chip
from pyNN_vlsi.chips.calibration import Calibration
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.protocol import Chip, Session
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.network import Network
from pyNN_vlsi.options import Options


@dataclass(frozen=True)
class Choice:
    """A started session, and why "auto" passed over closer chips."""

    chip: str
    session: Session
    refusals: Sequence[Finding] = ()
    fell_back: bool = False


def start(network: Network, options: Options) -> Choice:
    """Map the network. A named chip never falls back."""
    name = options.chip
    if name == "auto" and isinstance(options.calibration, Path):
        name = Calibration.load(options.calibration).chip
    if name != "auto":
        return Choice(name, get_chip(name).start(network, options))
    if not network.neurons:
        return Choice(REFERENCE, get_chip(REFERENCE).start(network, options))
    refusals: list[Finding] = []
    for chip in _candidates(network):
        try:
            return Choice(chip.info.name, chip.start(network, options), refusals)
        except MappingError as error:
            if isinstance(options.die, Path):  # an imported die asks for its own chip
                raise
            refusals.append(Finding("note", "system", f"Not on {chip.info.name}: {error}"))
    # Biases set by hand mean nothing without a chip, so falling back would hide a slip in one.
    parts = [options, *network.neurons, *network.projections]
    if options.strict or any(part.biases for part in parts):  # type: ignore[attr-defined]
        listing = "\n".join(f"- {finding.message}" for finding in refusals)
        why = "strict=True" if options.strict else "its biases set by hand"
        raise MappingError(f"No chip can hold this network with {why}:\n{listing}")
    return Choice(REFERENCE, get_chip(REFERENCE).start(network, options), refusals, fell_back=True)


def _candidates(network: Network) -> list[Chip]:
    """The hardware chips, closest first: cell models count before synapse models."""

    def distance(chip: Chip) -> tuple[float, float]:
        models, lacking = chip.info.models, float("inf")
        return (
            sum(models.get(group.model, lacking) * group.size for group in network.neurons),
            sum(models.get(projection.model, lacking) for projection in network.projections),
        )

    chips = [get_chip(name) for name in REGISTRY if name != REFERENCE]
    return sorted((chip for chip in chips if chip.info.automatic), key=distance)
