"""The options of `setup`, checked."""

import difflib
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from pathlib import Path
from typing import Any

EFFECTS = (
    "mismatch", "noise", "quantization", "sharing", "ranges", "delays", "bandwidth", "faults",
)  # fmt: skip
DEFAULT_SEED = 20110
AUTO = "auto"
MOST_MISMATCH = 4.0
PROCEDURES = ("auto", "original")  # calibrations that have a name instead of a file

DieName = int | Path  # a synthetic die's number, or the file of an imported one


@dataclass(frozen=True)
class Options:
    """How to run a Network."""

    timestep: float = 0.1  # ms
    min_delay: float = 0.1  # ms; a synapse with this delay asks for "as soon as possible"
    chip: str = "auto"
    die: DieName = 0
    calibration: str | Path | None = "auto"
    effects: frozenset[str] = frozenset(EFFECTS)
    strict: bool = False
    rng_seed: int = DEFAULT_SEED
    precision: str = "double"
    threads: int = 1
    # Biases set by hand on every chip: names and values, or a bias file.
    biases: Mapping[str, float] | Path = field(default_factory=dict)
    compensate: bool = False  # even out each neuron's mismatch through the routing
    temperature: float | None = None  # Celsius; None is the chip's nominal one
    tuning: Any = None  # a `chips.tuning.stored.Tuning`; or AUTO, which never reaches a chip
    mismatch: float = 1.0  # the factor on every scatter of a numbered die
    # Set by a dialect, not by `setup`: the script means these circuits, not PyNN's equations.
    written_for_chip: bool = False


OF_SETUP = tuple(option.name for option in fields(Options) if option.name != "written_for_chip")


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them all."""
    names = list(known)
    folded = {known_name.lower(): known_name for known_name in names}
    close = difflib.get_close_matches(str(name).lower(), folded, n=1)
    listing = f"Choose from {', '.join(map(repr, names))}."
    return f"Did you mean {folded[close[0]]!r}? {listing}" if close else listing


def parse_effects(effects: str | Iterable[str]) -> frozenset[str]:
    """The effects named by "all", "none", a list, or a string with commas."""
    if effects in ("all", "none"):
        return frozenset(EFFECTS if effects == "all" else ())
    if not isinstance(effects, Iterable):
        raise ValueError(f'effects must be "all", "none" or a list of names, not {effects!r}.')
    names = [n.strip() for n in effects.split(",")] if isinstance(effects, str) else list(effects)
    for name in names:
        if name not in EFFECTS:
            raise ValueError(f"There is no effect {name!r}. {suggestion(name, EFFECTS)}")
    return frozenset(names)


def parse_die(die: Any) -> DieName:
    """A die's number, also when written as text, or the path of its file."""
    if isinstance(die, str) and die.strip().removeprefix("-").isdecimal():
        die = int(die)
    if not isinstance(die, str | os.PathLike):
        return whole_number("die", die, 0)
    if not Path(die).is_file():
        raise FileNotFoundError(
            f"There is no die file {os.fspath(die)!r}. Give a die's number, such as die=0, or a "
            "file written by `pynn-vlsi import-spikey`."
        )
    return Path(die).resolve()


def whole_number(name: str, value: Any, least: int) -> int:
    """An option that must be an integer of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def positive_time(name: str, value: Any) -> float:
    """An option that must be a finite time above zero, in ms."""
    if not isinstance(value, Real) or not math.isfinite(value) or float(value) <= 0:
        raise ValueError(f"{name} must be a positive number of ms, not {value!r}.")
    return float(value)


def parse_temperature(value: Any) -> float | None:
    """Degrees Celsius, or None for the chip's nominal temperature."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not -273.15 < float(value) < 200:
        raise ValueError(
            f"temperature must be a number of degrees Celsius, such as 35.0, not {value!r}."
        )
    return float(value)


def parse_mismatch(value: Any) -> float:
    """A factor on the scatter; True and False are 1 and 0."""
    if not isinstance(value, Real) or not 0 <= float(value) <= MOST_MISMATCH:
        raise ValueError(
            f"mismatch must be a factor from 0 to {MOST_MISMATCH:g}, where 1 is the measured "
            f"chip, not {value!r}."
        )
    return float(value)
