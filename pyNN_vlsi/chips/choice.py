"""Starting a Network on the chip asked for, or on the first in a ranking that can hold it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pyNN_vlsi.chips import REFERENCE, REGISTRY, get_chip
from pyNN_vlsi.chips.calibration import Calibration
from pyNN_vlsi.chips.findings import Finding, Score
from pyNN_vlsi.chips.protocol import Chip, Session
from pyNN_vlsi.chips.tuning.session import TunedSession
from pyNN_vlsi.chips.tuning.stored import Tuning
from pyNN_vlsi.errors import LimitError, MappingError
from pyNN_vlsi.network import Network
from pyNN_vlsi.options import Options


@dataclass(frozen=True)
class Choice:
    """A started session, and why "auto" passed over the other chips."""

    chip: str
    session: Session
    refusals: Sequence[Finding] = ()  # and then other notes on the choice
    fell_back: bool = False
    scores: Sequence[Score] = ()  # of the candidates that "auto" tried, the preferred one first
    tuning: Tuning | None = None  # the one in force


NOTHING_TO_TUNE = Finding("note", "system", "A tuning has no effect on the ideal chip.")
# Options that only the ideal chip has a use for, and those that only hardware has.
_OF_SIMULATION, _OF_HARDWARE = (
    ("precision", "threads"),
    ("die", "calibration", "effects", "compensate"),
)


def start(network: Network, options: Options, order: Sequence[Chip] | None = None) -> Choice:
    """Map the network. "auto" goes by `order`, else by models. A named chip never falls back."""
    choice = _start(network, options, order)
    return replace(choice, refusals=[*choice.refusals, *_ignored(choice.chip, options)])


def _ignored(chip: str, options: Options) -> Iterator[Finding]:
    if options.temperature is not None and not get_chip(chip).info.temperatures:
        message = f"{chip} has no model of temperature, so it ignores that option."
        yield Finding("dropped", "system", message)
    idle = _OF_HARDWARE if chip == REFERENCE else _OF_SIMULATION
    if given := [name for name in idle if getattr(options, name) != getattr(Options(), name)]:
        lacks = "has no circuits" if chip == REFERENCE else "is not the ideal chip"
        message = f"{chip} {lacks}, so it ignores the option{'s' * (len(given) > 1)} "
        yield Finding("note", "system", f"{message}{', '.join(given)}.")


def _start(network: Network, options: Options, order: Sequence[Chip] | None) -> Choice:
    name = options.chip
    if options.tuning is not None and name == REFERENCE:
        return Choice(name, get_chip(name).start(network, options), [NOTHING_TO_TUNE])
    if options.tuning is not None:
        session = TunedSession(get_chip(name), network, options, options.tuning)
        return Choice(name, session, tuning=options.tuning)
    if name == "auto" and isinstance(options.calibration, Path):
        name = Calibration.load(options.calibration).chip
    if name != "auto":
        return Choice(name, get_chip(name).start(network, options))
    if not network.neurons:
        return Choice(REFERENCE, get_chip(REFERENCE).start(network, options))
    refusals: list[Finding] = []
    for chip in candidates(network) if order is None else order:
        try:
            return Choice(chip.info.name, chip.start(network, options), refusals)
        except (MappingError, LimitError) as error:
            if isinstance(options.die, Path):  # an imported die asks for its own chip
                raise
            refusals.append(refusal(chip, error))
    # Biases set by hand mean nothing without a chip, so falling back would hide a slip in one.
    if options.strict or is_biased(network, options):
        listing = "\n".join(f"- {finding.message}" for finding in refusals)
        why = "strict=True" if options.strict else "its biases set by hand"
        raise MappingError(f"No chip can hold this network with {why}:\n{listing}")
    return Choice(REFERENCE, get_chip(REFERENCE).start(network, options), refusals, fell_back=True)


def refusal(chip: Chip, error: Exception) -> Finding:
    return Finding("note", "system", f"Not on {chip.info.name}: {error}")


def is_biased(network: Network, options: Options) -> bool:
    """Whether any bias is set by hand."""
    parts = [options, *network.neurons, *network.projections]
    return any(part.biases for part in parts)  # type: ignore[attr-defined]


def candidates(network: Network) -> list[Chip]:
    """The hardware chips, closest circuits first: cell models count before synapse models."""

    def distance(chip: Chip) -> tuple[float, float]:
        models, lacking = chip.info.models, float("inf")
        return (
            sum(models.get(group.model, lacking) * group.size for group in network.neurons),
            sum(models.get(projection.model, lacking) for projection in network.projections),
        )

    chips = [get_chip(name) for name in REGISTRY if name != REFERENCE]
    return sorted((chip for chip in chips if chip.info.automatic), key=distance)
