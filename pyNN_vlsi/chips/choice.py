"""Starting a Network on the chip asked for, or on the first in a ranking that can hold it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from pyNN_vlsi.chips import REFERENCE, REGISTRY, get_chip
from pyNN_vlsi.chips.admission import once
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
    notes: Sequence[Finding] = ()  # on the choice, and on options that the chip ignores
    refused: Mapping[str, str] = field(default_factory=dict)  # the reason of each other chip
    fell_back: bool = False
    scores: Sequence[Score] = ()  # of the candidates that "auto" tried, the preferred one first
    tuning: Tuning | None = None  # the one in force

    def findings(self) -> list[Finding]:
        told = once((chip, why) for chip, why in self.refused.items() if chip != self.chip)
        return [*(Finding("note", "system", f"Not on {c}: {why}") for c, why in told), *self.notes]


NOTHING_TO_TUNE = Finding("note", "system", "A tuning has no effect on the ideal chip.")
# Options that only the ideal chip has a use for, and those that only hardware has.
_OF_SIMULATION, _OF_HARDWARE = (
    ("precision", "threads"),
    ("die", "calibration", "effects", "compensate", "mismatch"),
)


def start(network: Network, options: Options, order: Sequence[Chip] | None = None) -> Choice:
    """Map the network. "auto" goes by `order`, else by models. A named chip never falls back."""
    choice = _start(network, options, order)
    return replace(choice, notes=[*choice.notes, *_ignored(choice.chip, options)])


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
    refused: dict[str, str] = {}
    for chip in candidates(network) if order is None else order:
        try:
            return Choice(chip.info.name, chip.start(network, options), refused=refused)
        except (MappingError, LimitError) as error:
            if isinstance(options.die, Path):  # an imported die asks for its own chip
                raise
            refused[chip.info.name] = str(error)
    # Biases set by hand mean nothing without a chip, so falling back would hide a slip in one.
    if options.strict or is_biased(network, options):
        why = "strict=True" if options.strict else "its biases set by hand"
        raise MappingError(f"No chip can hold this network with {why}:\n{listed(refused)}")
    return Choice(
        REFERENCE, get_chip(REFERENCE).start(network, options), (), refused, fell_back=True
    )


def listed(refused: Mapping[str, str]) -> str:
    return "\n".join(f"- Not on {chips}: {why}" for chips, why in once(refused.items()))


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
