"""A Tuning, and its file."""

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from pyNN_vlsi import documents
from pyNN_vlsi.chips.protocol import ChipInfo
from pyNN_vlsi.chips.tuning.corrections import Corrections, Detours, arrays
from pyNN_vlsi.chips.tuning.outline import Outline, Part
from pyNN_vlsi.errors import FileFormatError
from pyNN_vlsi.files import PathLike
from pyNN_vlsi.options import EFFECTS, Options

VERSION = 2
MOST_FACTOR = 1000.0  # and its inverse is the least
_MOST_SHIFT = 100.0  # mV
_MOST_LAG = 1e5  # ms
_BOUNDS = {
    "v_rest": (-_MOST_SHIFT, _MOST_SHIFT),
    "neuron": (-1, math.inf),
    "sender": (-1, math.inf),
} | dict.fromkeys(("echo_source", "relay_parent"), (0, math.inf))
_BOUNDS |= dict.fromkeys(("echo_lag", "relay_lag", "relay_weight"), (0, _MOST_LAG))


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """Corrections for one network on one die, or on many."""

    chip: str
    dies: Sequence[str]  # those tuned on: numbers, or digests of files. Several suit any die.
    network: Outline
    conditions: Mapping[str, str] = field(default_factory=dict)  # see `conditions`
    detours: Detours = field(default_factory=Detours)
    corrections: Corrections = field(default_factory=Corrections)
    die_file: str = ""  # where the first die's file was, if it is an imported one
    # If the script draws its network from generators that it does not seed: the seed they had.
    script_seed: int | None = None
    # Version 1 only: whether its corrections lay on top of weights that were fitted to the input.
    rehearsal: bool = False
    name: str = "The tuning"  # for messages; not stored
    network_number: int | None = None  # if it is for one of a script's several, counted from 1
    version: int = VERSION  # of the format, which tells what the corrections were measured on

    def __repr__(self) -> str:
        """With a digest, by which a sweep tells whether it may resume."""
        content = [*arrays(self.detours).values(), *arrays(self.corrections).values()]
        digest = hashlib.sha256(b"|".join(array.tobytes() for array in content)).hexdigest()[:12]
        return f"<Tuning {digest} for {self.chip}, die {', '.join(self.dies)}>"

    @property
    def is_blank(self) -> bool:
        """Whether it leaves everything to the mapping."""
        content = [*arrays(self.detours).values(), *arrays(self.corrections).values()]
        return not self.is_plain and not any(map(len, content))

    @property
    def is_plain(self) -> bool:
        """Whether it was measured on a translation without working points, and needs that."""
        return self.version == 1 and not self.rehearsal

    def is_outdated(self, info: ChipInfo) -> bool:
        """Whether it was measured on a fit to the input, or on circuits, that are gone."""
        revision = self.conditions.get("chip revision", str(info.revision))
        return self.version == 1 and (self.rehearsal or revision != str(info.revision))

    def save(self, path: PathLike) -> None:
        """Write a versioned JSON file, atomically."""
        body = {
            "chip": self.chip,
            "dies": list(self.dies),
            "die_file": self.die_file,
            "script_seed": self.script_seed,
            **(
                {"rehearsal": self.rehearsal}
                if self.version == 1
                else {"network": self.network_number}
            ),
            "conditions": dict(self.conditions),
            "populations": _laid_out(self.network.populations),
            "projections": _laid_out(self.network.projections),
            "relay_model": self.detours.relay_model,
            "relay_parameters": dict(self.detours.relay_parameters),
            "detours": _packed(self.detours),
            "corrections": _packed(self.corrections),
        }
        documents.write(path, "tuning", self.version, body)

    @classmethod
    def load(cls, path: PathLike) -> "Tuning":
        """Read a file written by `save` or by `pynn-vlsi tune`."""
        document = documents.read(path, "tuning", VERSION)
        dies = documents.entry(document, "dies", list, path)
        if not dies or not all(type(die) in (str, int) for die in dies):
            raise _damaged(path, "'dies' is not a list of dies")
        seed = document.get("script_seed")
        if seed is not None and documents.entry(document, "script_seed", int, path) < 0:
            raise _damaged(path, "'script_seed' is negative")
        number, version = document.get("network"), document["version"]
        if number is not None and documents.entry(document, "network", int, path) < 1:
            raise _damaged(path, "'network' is not a number from 1")
        parameters = documents.entry(document, "relay_parameters", dict, path)
        if not all(type(v) in (int, float) and abs(v) < 1e300 for v in parameters.values()):
            raise _damaged(path, "'relay_parameters' are not all finite numbers")
        relays: dict[str, Any] = {
            "relay_model": documents.entry(document, "relay_model", str, path),
            "relay_parameters": parameters,
        }
        return cls(
            documents.entry(document, "chip", str, path).strip().lower(),
            [str(die).strip() for die in dies],
            Outline(_parts(document, "populations", path), _parts(document, "projections", path)),
            _texts(document, "conditions", path),
            Detours(**_unpacked(document, "detours", Detours(), path), **relays),
            Corrections(**_unpacked(document, "corrections", Corrections(), path)),
            documents.entry(document, "die_file", str, path),
            seed,
            version == 1 and documents.entry(document, "rehearsal", bool, path),
            str(path),
            number,
            version,
        )


def conditions(info: ChipInfo, options: Options) -> dict[str, str]:
    """What a Tuning is made under, beside its chip, die and network."""
    source, effects = options.calibration, [e for e in EFFECTS if e in options.effects]
    return {
        "chip revision": str(info.revision),
        "calibration": source if isinstance(source, str) else "a file" if source else "none",
        "effects": "all" if len(effects) == len(EFFECTS) else ", ".join(effects) or "none",
        "mismatch": f"{options.mismatch:g}",
        "compensate": str(options.compensate),
        "temperature": f"{options.temperature:g}" if options.temperature is not None else "nominal",
    }


def _damaged(path: PathLike, problem: str) -> FileFormatError:
    return FileFormatError(f"{path} is damaged: {problem}. Make it again with `pynn-vlsi tune`.")


def _laid_out(parts: Sequence[Part]) -> dict[str, dict[str, str]]:
    return {str(k): {"name": part.subject, **part.traits} for k, part in enumerate(parts)}


def _parts(document: Mapping[str, Any], key: str, path: PathLike) -> list[Part]:
    stored = documents.entry(document, key, dict, path)
    found = [dict(_texts(stored, str(k), path)) for k in range(len(stored))]
    return [Part(traits.pop("name", f"number {k}"), traits) for k, traits in enumerate(found)]


def _texts(document: Mapping[str, Any], key: str, path: PathLike) -> dict[str, str]:
    stored = documents.entry(document, key, dict, path)
    return {name: documents.entry(stored, name, str, path) for name in stored}


def _packed(part: Detours | Corrections) -> dict[str, Any]:
    return documents.pack({name: array for name, array in arrays(part).items() if len(array)})


def _unpacked(
    document: Mapping[str, Any], key: str, empty: Detours | Corrections, path: PathLike
) -> dict[str, Any]:
    found, known = documents.unpack(document, key, path), arrays(empty)
    for name, array in found.items():
        if name not in known:
            raise _damaged(path, f"{name!r} is not one of the {key}")
        if array.ndim != 1 or array.dtype != known[name].dtype:
            raise _damaged(path, f"{name!r} is not a list of {known[name].dtype}")
        low, high = _BOUNDS.get(name, (1 / MOST_FACTOR, MOST_FACTOR))
        if len(outside := array[(array < low) | (array > high)]):
            raise _damaged(path, f"{name!r} holds {outside[0]:g}, outside {low:g} to {high:g}")
    return found
