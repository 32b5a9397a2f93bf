"""`chip="auto"`: try the candidates briefly against the reference, and choose among the closest.

Trials are bounded by counts of work, never by the clock, and run on copies. So the choice depends
on the network and the options alone, and the run is the one that naming the chip would give.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pyNN_vlsi import progress
from pyNN_vlsi.api.auto.sample import sample
from pyNN_vlsi.chips import choice, host
from pyNN_vlsi.chips.admission import admit, admit_options
from pyNN_vlsi.chips.choice import Choice
from pyNN_vlsi.chips.findings import Finding, Resource, Score
from pyNN_vlsi.chips.pool import POOL_SIZE
from pyNN_vlsi.chips.protocol import Chip
from pyNN_vlsi.errors import EmulationError, LimitError, MappingError
from pyNN_vlsi.network import Network
from pyNN_vlsi.options import Options
from pyNN_vlsi.reference import trial
from pyNN_vlsi.reference.error import Yardstick
from pyNN_vlsi.reference.observed import Observed
from pyNN_vlsi.reference.replica import controls
from pyNN_vlsi.reference.verdict import GRADES, grade, verdict

SHORTEST, LONGEST = 200.0, 4000.0  # ms of a trial
WORK = 1e8  # of one; see `reference.trial`
# Neurons, synapses, and populations and projections together.
WHOLE = (5_000, 300_000, 200)  # up to here the whole network is tried
SAMPLED = (200_000, 20_000_000, 20_000)  # up to here a sample of it
_RUNAWAY = 4.0  # times the work, at which a chip's trial ends early
_DEAD = 0.9  # the error of a rate that is too low, from which a population counts as dead

_UNTRIED = Finding(
    "note",
    "system",
    'The network is too large for a trial, so "auto" took the chip with the closest circuits. '
    "`pynn-vlsi compare` tells how close the result is.",
)


@dataclass(frozen=True, order=True)
class _Standing:
    """A chip is preferred by the first of these in which it has less."""

    grade: int
    dead: bool
    virtual: bool  # it takes more chips than one system has
    blind: bool  # to something that the script records
    unproven: int  # by its evidence; in a trial that tells nothing, by its circuits instead
    distance: int  # of its circuits from the models


def start(network: Network, options: Options) -> Choice:
    """Map the network onto the chip that is named, or else onto the one that suits it."""
    chips = () if is_settled(network, options) else choice.candidates(network)
    if not any(_admits(chip, network, options) for chip in chips):
        return choice.start(network, options)
    if not _is_within(network, SAMPLED):
        chosen = choice.start(network, options)
        return replace(chosen, notes=[*chosen.notes, _UNTRIED])
    try:
        scores, refused, failed = _try(chips, network, options)
    except (EmulationError, LimitError, MemoryError):  # of the reference; the run itself will tell
        return choice.start(network, options)
    left = {chip.info.name: chip for chip in chips if chip.info.name not in failed}
    order = [left.pop(score.chip) for score in scores]
    chosen = choice.start(network, options, [*order, *left.values()])
    return replace(chosen, scores=scores, refused={**refused, **chosen.refused})


def is_settled(network: Network, options: Options) -> bool:
    """Whether the script names a chip, or does something that only one chip understands."""
    return (
        options.chip != "auto"
        or options.tuning is not None
        or isinstance(options.die, Path)
        or isinstance(options.calibration, Path)
        or options.compensate
        or not any(group.size for group in network.neurons)
        or any(group.pin for group in network.groups)
        or choice.is_biased(network, options)
    )


def _admits(chip: Chip, network: Network, options: Options) -> bool:
    try:
        admit_options(chip.info, options)
        admit(chip.info, network)
    except MappingError:
        return False
    return True


def _is_within(network: Network, limits: tuple[int, int, int]) -> bool:
    neurons = sum(group.size for group in network.neurons)
    synapses = sum(projection.size for projection in network.projections)
    sizes = neurons, synapses, len(network.groups) + len(network.projections)
    return all(size <= limit for size, limit in zip(sizes, limits, strict=True))


def _reference(network: Network, options: Options, longest: float) -> Observed:
    plain = trial.on_ideal(options)
    return trial.run(network, plain, longest, controls(network), lambda _, work: work > WORK)


def _try(
    chips: Sequence[Chip], whole: Network, options: Options
) -> tuple[list[Score], dict[str, str], set[str]]:
    """Scores, the preferred first; why the other chips have none; and those whose run failed."""
    # A bundled die stands in for one that would have to be calibrated first.
    assert isinstance(options.die, int)
    options = replace(options, die=options.die % POOL_SIZE, temperature=None)
    network, reference, brief = whole, None, 0.0
    if _is_within(whole, WHOLE):
        reference = _reference(whole, options, LONGEST)
    if reference is None or reference.log.duration < SHORTEST:
        # A sample has no loops, so only the whole network shows whether it runs away.
        brief = reference.log.duration if reference else 0.0
        network, duration = sample(whole, options, LONGEST)
        reference = _reference(network, options, duration)
    yardstick = Yardstick.beside(network, reference.log, reference.beside).without_artefact()
    duration, cells = reference.log.duration, sum(group.size for group in network.neurons)
    scale = sum(group.size for group in whole.neurons) / cells
    ranked, refused, failed = [], {}, set()
    for place, chip in enumerate(progress.track(chips, "trying the chips", "chip")):
        info = chip.info
        try:
            admit(info, whole)
            named = replace(options, chip=info.name)
            if brief:
                trial.run(whole, named, brief)
            run = trial.run(network, named, duration, limit=lambda _, work: work > _RUNAWAY * WORK)
        except (MappingError, EmulationError, LimitError) as reason:
            refused[info.name] = str(reason)
            failed |= {info.name} if isinstance(reason, EmulationError) else set()
            continue
        found = yardstick(run.log.behaviour(network))
        judged, physical = verdict([found]), _is_physical(run.resources, scale)
        rates = [part.outcome for part in found.populations]
        standing = _Standing(
            GRADES.index(grade(judged.error)),
            any((rate.difference or 0) < 0 and (rate.error or 0) > _DEAD for rate in rates),
            not physical,
            any(host.unrecordable(info, group) for group in whole.neurons),
            place if found.doubt else -info.evidence,
            place,
        )
        score = Score(
            info.name, judged.error, physical, duration, cells, judged.grade, judged.reason
        )
        ranked.append((standing, score))
    return [score for _, score in sorted(ranked, key=lambda each: each[0])], refused, failed


def _is_physical(used: Sequence[Resource], scale: float) -> bool:
    """Whether one system holds `scale` times the network."""
    resources = {resource.name: resource for resource in used}
    chips, needed = resources["chips"], resources["chips"].used
    if neurons := resources.get("neurons"):
        needed = max(needed, needed * scale * neurons.used / neurons.available)
    return bool(needed <= chips.available)
