"""Which run is the reference: `ideal`, or for a script written for a real chip, a flawless one.

Such a script's numbers are settings of circuits. Read as equations, they give another neuron.
"""

from typing import Any

from pyNN_vlsi.chips import REFERENCE
from pyNN_vlsi.options import Options

# What makes no sense without hardware, reset for a run that only needs the model.
NO_HARDWARE = {
    "chip": REFERENCE, "die": 0, "calibration": "auto", "strict": False, "biases": None,
    "tuning": None, "temperature": None, "mismatch": 1.0,
}  # fmt: skip
_FLAWS = frozenset({"mismatch", "noise", "faults"})


def shared_effects(options: Options) -> frozenset[str]:
    """The effects that the reference has too."""
    return options.effects - _FLAWS if options.written_for_chip else frozenset()


def changes(options: Options) -> dict[str, Any]:
    """The options of `setup` that turn a run with these into its reference."""
    if not options.written_for_chip:
        return dict(NO_HARDWARE)
    same = {"chip": options.chip, "die": options.die}
    return same | {"effects": shared_effects(options), "strict": False, "tuning": None}


def name(options: Options) -> str:
    return f"a flawless {options.chip}" if options.written_for_chip else REFERENCE


def notes(options: Options) -> list[str]:
    """What to tell of an unusual reference."""
    note = (
        f"The script was written for the real chip, so its reference is {name(options)}: the same "
        "circuits and settings, without mismatch, noise or faults. Tables call that ideal."
    )
    return [note] * options.written_for_chip
