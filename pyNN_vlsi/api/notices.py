"""Warnings: the one that points to the report, and advice on likely slips."""

import sys
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import ClassVar

from pyNN_vlsi.chips import REFERENCE
from pyNN_vlsi.chips.choice import Choice
from pyNN_vlsi.chips.findings import GRAVE, Finding
from pyNN_vlsi.errors import HardwareWarning
from pyNN_vlsi.options import AUTO, Options


class Notices:
    """Remembers what the user has been told."""

    _last_choice: ClassVar[str | None] = None  # of "auto", in this process

    def __init__(self) -> None:
        self.new_mapping()

    def new_mapping(self) -> None:
        self._told: set[str] | None = None

    def warn(self, choice: Choice, options: Options, findings: Sequence[Finding]) -> None:
        """Warn once for a mapping, and again only if a later run loses something in a new way."""
        kinds = Counter(finding.kind for finding in findings if finding.kind != "note")
        told, self._told = self._told, {*(self._told or ()), *kinds}
        changes = [f"{count} {kind}" for kind, count in kinds.items()]
        before = Notices._last_choice
        if (
            is_choice := told is None
            and options.chip == AUTO
            and bool(choice.scores or choice.refused)
        ):
            Notices._last_choice = choice.chip
        if told is None and choice.fell_back:
            reason = choice.findings()[0].message.partition(". ")[0]
            text = f"No chip can hold this network, so it runs on {REFERENCE}. {reason}."
        elif told is None and choice.chip != REFERENCE and (kinds or options.effects or is_choice):
            found = f" (findings: {', '.join(changes)})" if changes else ""
            text = f"The network runs on {choice.chip}, which changes it{found}."
        elif any(kind not in told and kind in GRAVE for kind in kinds) if told else kinds:
            text = (
                f"On {choice.chip}, not everything runs as asked (findings: {', '.join(changes)})."
            )
        else:
            return
        text += " See print(sim.get_report())."
        if is_choice and before not in (None, choice.chip):
            # Without a registry, no filter takes it for a repetition.
            line = sys._getframe(_script_level() - 1)
            text = f'"auto" chose another chip than before, which was {before}. {text}'
            place = line.f_code.co_filename, line.f_lineno, line.f_globals.get("__name__")
            warnings.warn_explicit(text, HardwareWarning, *place)
        else:
            warnings.warn(text, HardwareWarning, stacklevel=_script_level())


def advise(message: str) -> None:
    """Warn of something that PyNN allows but that is rarely meant."""
    warnings.warn(message, stacklevel=_script_level())


def _script_level() -> int:
    """The stack level of the user's own line."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("pyNN"):
        level, frame = level + 1, frame.f_back
    return level
