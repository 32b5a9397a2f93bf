"""Putting the script's network on a chip: choosing one, and tuning on it if that is asked for."""

from dataclasses import replace
from typing import TYPE_CHECKING

from pyNN_vlsi.api import auto
from pyNN_vlsi.chips import REFERENCE, choice, get_chip
from pyNN_vlsi.chips.choice import Choice
from pyNN_vlsi.network import Network
from pyNN_vlsi.options import AUTO, Options

if TYPE_CHECKING:
    from pyNN_vlsi.tuning.quick import Tuned


def start(network: Network, options: Options) -> tuple[Choice, "Tuned | None"]:
    """The mapping, and its tuning if one was found for it here."""
    if options.tuning is None:
        return auto.start(network, options), None
    from pyNN_vlsi.tuning import quick

    if options.tuning == AUTO:
        chosen, outdated = auto.start(network, replace(options, tuning=None)), None
        if chosen.chip == REFERENCE:
            return replace(chosen, notes=[*chosen.notes, choice.NOTHING_TO_TUNE]), None
    else:
        chosen, outdated = choice.start(network, options), options.tuning
        if chosen.chip == REFERENCE or not outdated.is_outdated(get_chip(chosen.chip).info):
            return chosen, None
    named = replace(options, chip=chosen.chip)
    if not any(group.size for group in network.neurons):
        return chosen, None
    if (tuned := quick.tune(network, named, outdated)) is None:
        return chosen, None
    started = choice.start(network, replace(named, tuning=tuned.tuning))
    return replace(chosen, session=started.session, tuning=tuned.tuning), tuned


def way_out(chosen: Choice) -> str:
    """To add to the error that ends a run on a chip which "auto" chose."""
    if chosen.chip == REFERENCE:
        return ""
    others = [*(score.chip for score in chosen.scores if score.chip != chosen.chip), REFERENCE]
    names = " or ".join(f'"{name}"' for name in others)
    return f' "auto" chose {chosen.chip} on a trial that did not show this. Use chip={names}.'
