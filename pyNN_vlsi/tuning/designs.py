"""The ways to lay a network on the chips that are worth tuning: as it is, and with Detours."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

from pyNN_vlsi.chips import REFERENCE, get_chip
from pyNN_vlsi.chips.calibration import Calibration
from pyNN_vlsi.chips.choice import candidates
from pyNN_vlsi.chips.findings import Layout
from pyNN_vlsi.chips.pool import die_label
from pyNN_vlsi.chips.tuning.corrections import Detours
from pyNN_vlsi.chips.tuning.session import TunedSession
from pyNN_vlsi.chips.tuning.stored import Tuning, conditions
from pyNN_vlsi.errors import LimitError, MappingError
from pyNN_vlsi.network import Network
from pyNN_vlsi.options import Options
from pyNN_vlsi.reference.error import Assessment
from pyNN_vlsi.reference.replica import Latency
from pyNN_vlsi.reference.verdict import OFF
from pyNN_vlsi.tuning import relay_cell, relays
from pyNN_vlsi.tuning.relay_cell import Relay
from pyNN_vlsi.tuning.runner import Runner
from pyNN_vlsi.tuning.survey import none_holds

_MOST_VIRTUAL = 8  # chips of a system that cannot exist, for it to be tried beside one that can
_MATTERS = 0.03  # the error, beyond chance, from which delays are worth making up
_HOPELESS = 0.3  # the error that they must take away, for the plain network not to be tried
_HELPS = 0.7  # the share of that error which Detours may leave


@dataclass(frozen=True)
class Fit:
    """How a network sits on a chip: only what its mapping chose."""

    chips: int
    physical: bool
    layout: Layout | None


@dataclass(frozen=True)
class Design:
    blank: Tuning  # with the Detours, and no Corrections
    fit: Fit
    latency: Latency | None  # if the chip's delays cannot be set
    # How perfect neurons would do with the delays that it gives.
    at_best: Assessment | None = None
    relay: Relay | None = None
    lacking: int = 0  # relays and echoes that would have helped, but did not fit

    @property
    def untuned(self) -> Tuning:
        return replace(self.blank, detours=Detours())


def fit(network: Network, options: Options, tuning: Tuning) -> Fit | str:
    """Map the network without running it; or the chip's refusal."""
    try:
        options = replace(options, chip=tuning.chip, tuning=None)
        session = TunedSession(get_chip(tuning.chip), network, options, tuning)
    except (MappingError, LimitError) as refusal:
        return str(refusal)
    chips = next(resource for resource in session.resources if resource.name == "chips")
    return Fit(int(chips.used), chips.used <= chips.available, session.layout)


def fitted(runner: Runner, tuning: Tuning) -> Fit | str:
    options = replace(runner.survey.options, die=runner.dies[0])
    return runner.call(fit, runner.survey.network, options, tuning)


def designs(runner: Runner) -> list[Design]:
    """Of the chip that the script or the caller names, or else of all that hold the network."""
    fitting, refusals = [], []
    for chip in _chips(runner):
        empty = blank(runner, chip)
        if isinstance(plain := fitted(runner, empty), str):
            refusals.append((chip, plain))
        else:
            fitting.append((empty, plain))
    if not fitting:
        raise none_holds(refusals)
    if any(plain.physical for _, plain in fitting):
        fitting = [each for each in fitting if each[1].physical or each[1].chips <= _MOST_VIRTUAL]
    return [design for each in fitting for design in _with_delays(runner, *each)]


def _chips(runner: Runner) -> Sequence[str]:
    options = runner.survey.options
    if options.chip not in ("auto", REFERENCE):
        return [options.chip]
    if isinstance(options.calibration, Path):
        return [Calibration.load(options.calibration).chip]
    names = [chip.info.name for chip in candidates(runner.survey.network)]
    return names[:1] if isinstance(runner.dies[0], Path) else names


def blank(runner: Runner, chip: str) -> Tuning:
    survey, first = runner.survey, runner.dies[0]
    return Tuning(
        chip,
        [die_label(die) for die in runner.dies],
        survey.outline,
        conditions(get_chip(chip).info, survey.options),
        die_file=str(first) if isinstance(first, Path) else "",
        script_seed=survey.script_seed,
        network_number=survey.network_number,
    )


def _with_delays(runner: Runner, blank: Tuning, plain: Fit) -> Iterator[Design]:
    """Detours are first tried on perfect neurons, and may take no further chip of a full system."""
    survey, info = runner.survey, get_chip(blank.chip).info
    if info.latency is None or "delays" not in survey.options.effects:
        yield Design(blank, plain, None)
        return
    latency = Latency(info.input_latency, info.latency)

    def preview(detours: Detours) -> Assessment:
        variant = replace(survey.variant, fine=True, latency=latency, detours=detours)
        job = replace(survey.on_ideal(0, preview=variant), measuring=False)
        return survey.assess(runner.call(survey.experiment, job), "preview")

    assert survey.chance
    assert survey.reference
    direct = preview(Detours())
    design = Design(blank, plain, latency, direct)
    # A reference that a little scatter upsets altogether says nothing about chance.
    chance = survey.chance.error if survey.chance.error <= OFF else 0
    if (harm := direct.error - chance) <= _MATTERS:
        yield design
        return
    options = replace(survey.options, chip=blank.chip, die=runner.dies[0])
    measured = cache(partial(runner.call, relay_cell.design, survey.network, options))
    plans = partial(
        relays.plans, survey.network, options.timestep, latency, survey.reference.spikes, measured
    )
    longer: dict[int, Design] = {}  # by their numbers of relays
    for sluggish in True, False:  # only runs can tell which
        for detours, relay in plans(sluggish):
            if detours.relays in longer:
                break
            if (at_best := preview(detours)).error - chance > _HELPS * harm:
                continue
            room = fitted(runner, tuning := replace(blank, detours=detours))
            if not isinstance(room, str) and (room.physical or room.chips <= plain.chips):
                longer[detours.relays] = Design(
                    tuning, room, latency, at_best, relay, design.lacking
                )
                break
            if not longer:
                design = replace(design, lacking=detours.relays + detours.echoes)
    if not any(
        each.at_best and direct.error - each.at_best.error > _HOPELESS for each in longer.values()
    ):
        yield design
    yield from longer.values()
