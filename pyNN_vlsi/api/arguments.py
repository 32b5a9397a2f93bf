"""From the arguments of `setup` to Options."""

import difflib
import math
import os
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from pyNN_vlsi.api.units import plain
from pyNN_vlsi.chips import REFERENCE, REGISTRY
from pyNN_vlsi.chips.pool import die_label
from pyNN_vlsi.chips.tuning.check import check_place, first_die
from pyNN_vlsi.chips.tuning.stored import Tuning
from pyNN_vlsi.options import (
    AUTO,
    DEFAULT_SEED,
    OF_SETUP,
    PROCEDURES,
    Options,
    parse_die,
    parse_effects,
    parse_mismatch,
    parse_temperature,
    positive_time,
    suggestion,
    whole_number,
)

_OURS = [*OF_SETUP, "max_delay"]
# Other backends' options that look like a slip for one of ours.
_FOREIGN = {"spike_precision", "recording_precision", "rng_type", "calibIcb", "calibTauMem"}
_NEST_SEEDS = ("grng_seed", "rng_seeds_seed", "rng_seeds")
# Slips that spelling alone does not reveal.
_MEANT = {"dt": "timestep", "seed": "rng_seed", "hardware": "chip", "backend": "chip"}


def parse(timestep: Any, min_delay: Any, given: Mapping[str, Any]) -> Options:
    """Checked options; the environment supplies the default chip and die."""
    _refuse_near_misses(given)
    if isinstance(timestep, str):
        raise ValueError(f"setup() takes the time step first. Write setup(chip={timestep!r}).")
    timestep = positive_time("timestep", plain(timestep, "timestep", "ms"))
    min_delay = timestep if min_delay == "auto" else positive_time("min_delay", min_delay)
    if min_delay < timestep:
        raise ValueError(
            f"min_delay ({min_delay:g} ms) must be at least timestep ({timestep:g} ms)."
        )
    given = _with_tuning(given)
    chip = given.get("chip", os.environ.get("PYNN_VLSI_CHIP") or "auto")
    mismatch = parse_mismatch(given.get("mismatch", 1.0))
    return Options(
        timestep=timestep,
        min_delay=min_delay,
        chip=_choice("chip", chip, ("auto", *REGISTRY)),
        die=parse_die(given.get("die", os.environ.get("PYNN_VLSI_DIE") or 0)),
        calibration=_calibration(given.get("calibration", "auto")),
        effects=parse_effects(given.get("effects", "all"))
        - ({"mismatch"} if not mismatch else set()),
        strict=_switch("strict", given.get("strict", False)),
        rng_seed=_seed(given),
        precision=_choice("precision", given.get("precision", "double"), ("double", "single")),
        threads=whole_number("threads", given.get("threads") or 1, 1),
        biases=_biases(given.get("biases")),
        compensate=_switch("compensate", given.get("compensate", False)),
        temperature=parse_temperature(given.get("temperature")),
        tuning=given.get("tuning"),
        mismatch=mismatch,
    )


def overruled(given: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """The script's options under a study's, whose tuning brings its own chip and die."""
    replaced = ("chip", "die") if isinstance(overrides.get("tuning"), Tuning) else ()
    return {name: value for name, value in given.items() if name not in replaced} | dict(overrides)


def _with_tuning(given: Mapping[str, Any]) -> Mapping[str, Any]:
    """With the tuning read, and with its chip and die. The ideal chip has nothing to tune."""
    if (tuning := given.get("tuning")) is None or (isinstance(tuning, str) and tuning == AUTO):
        return given
    if not isinstance(tuning, Tuning):
        tuning = Tuning.load(_file("tuning", tuning, '"auto", None'))
    chip = tuning.chip if given.get("chip", "auto") == "auto" else given["chip"]
    if given.get("chip") == REFERENCE:
        return {**given, "tuning": tuning}
    die = parse_die(given["die"]) if "die" in given else first_die(tuning)
    check_place(tuning, chip, die_label(die))
    return {**given, "tuning": tuning, "chip": chip, "die": die}


def parse_max_delay(max_delay: Any, options: Options) -> float | None:
    """The longest delay allowed, in ms; None for "auto"."""
    if max_delay == "auto":
        return None
    if positive_time("max_delay", max_delay) < options.min_delay:
        raise ValueError(
            f"max_delay ({max_delay:g} ms) must be at least min_delay ({options.min_delay:g} ms)."
        )
    return float(max_delay)


def bias_values(biases: Mapping[str, Any]) -> dict[str, float]:
    """Biases set by hand, as finite numbers. The chip checks their names and ranges."""
    for name, value in biases.items():
        if not isinstance(value, Real) or not math.isfinite(value):
            raise ValueError(f"The bias {name!r} must be a finite number, not {value!r}.")
    return {name: float(value) for name, value in biases.items()}


def _refuse_near_misses(given: Mapping[str, Any]) -> None:
    for name in given.keys() - {*_OURS, *_FOREIGN, *_NEST_SEEDS}:
        close = difflib.get_close_matches(name.lower(), _OURS, n=1, cutoff=0.75)
        close += [ours for ours in _OURS if name.lower().startswith(f"{ours}_")]
        close += [ours for ours in _OURS if sorted(name.lower()) == sorted(ours)]
        if meant := _MEANT.get(name, close[0] if close else None):
            raise ValueError(f"setup() has no option {name!r}. Did you mean {meant!r}?")


def _choice(option: str, value: Any, known: tuple[str, ...]) -> str:
    if value not in known:
        raise ValueError(f"There is no {option} {value!r}. {suggestion(value, known)}")
    return str(value)


def _switch(option: str, value: Any) -> bool:
    if value not in (True, False):
        raise ValueError(f"{option} must be True or False, not {value!r}.")
    return bool(value)


def _seed(given: Mapping[str, Any]) -> int:
    for name in ("rng_seed", *_NEST_SEEDS):
        if (seed := given.get(name)) is not None:
            return whole_number(name, seed[0] if name == "rng_seeds" else seed, 0)
    return DEFAULT_SEED


def _file(option: str, path: Any, alternatives: str) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"{option} must be {alternatives} or a file's path, not {path!r}.")
    if not Path(path).is_file():
        raise FileNotFoundError(
            f"There is no {option} file {os.fspath(path)!r}. Check the path, or use {alternatives}."
        )
    return Path(path).resolve()


def _calibration(value: Any) -> str | Path | None:
    if value in (*PROCEDURES, None):
        return value
    return _file("calibration", value, '"auto", "original", None')


def _biases(value: Any) -> dict[str, float] | Path:
    if value is None or isinstance(value, Mapping):
        return bias_values(value or {})
    return _file("biases", value, "a dictionary")
