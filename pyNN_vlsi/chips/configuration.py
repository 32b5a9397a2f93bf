"""What one could write to the real chips, and its file."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyNN_vlsi import documents
from pyNN_vlsi.arrays import Array
from pyNN_vlsi.errors import FileFormatError
from pyNN_vlsi.files import PathLike
from pyNN_vlsi.options import (
    DEFAULT_SEED,
    EFFECTS,
    parse_effects,
    parse_mismatch,
    parse_temperature,
    positive_time,
    suggestion,
    whole_number,
)

VERSION = 2  # it adds "host" and "mismatch"; a file with neither is written as version 1

Dies = Callable[[int], Any]  # gives the die of a system's n-th chip, made only when asked for


@dataclass(frozen=True)
class Conditions:
    """How an emulator runs; none of this is written to a chip."""

    timestep: float = 0.1  # biological ms
    effects: frozenset[str] = frozenset(EFFECTS)
    seed: int = DEFAULT_SEED  # of temporal noise
    trial: int = 0  # each reset() starts a new one, with new noise
    temperature: float | None = None  # Celsius; None is the chip's nominal one
    mismatch: float = 1.0  # the factor on the scatter of the dies


@dataclass(frozen=True, eq=False)
class Host:
    """What the host does for a tuned network: it sends inputs late, and hides the relays."""

    echo_source: Array  # the address of each input that is sent again,
    echo_lag: Array  # so many ms later,
    echo_address: Array  # under this address; they are consecutive
    relay_address: Array

    @classmethod
    def of(cls, arrays: Mapping[str, Array], path: PathLike) -> "Host":
        """From a file's arrays, which may have been edited."""
        names = [each.name for each in dataclasses.fields(cls)]
        if set(arrays) == set(names) and all(array.ndim == 1 for array in arrays.values()):
            source, lag, address, relays = (arrays[name] for name in names)
            whole = all(ids.dtype.kind in "iu" for ids in (source, address, relays))
            whole = whole and all((array >= 0).all() for array in arrays.values())
            if whole and len(source) == len(lag) == len(address) and (np.diff(address) == 1).all():
                return cls(source, lag, address, relays)
        raise FileFormatError(f"{path}: the entry 'host' is damaged. Write the file again.")


@dataclass(frozen=True, eq=False)
class Configuration:
    """DAC codes, biases, digital weights and routing tables, for all chips of a system.

    The routing tables name inputs and outputs by address, which is the cell's id. `dies` and
    `conditions` say what the registers were translated for, so that a run can be replayed.
    """

    chip: str
    registers: Mapping[str, Array]
    dies: tuple[str, ...] = ()  # one for each chip
    conditions: Conditions = Conditions()
    revision: int | None = None  # of the chip's model, if known; files without one are of the first
    host: Host | None = None

    def __getitem__(self, name: str) -> Array:
        if name not in self.registers:
            raise KeyError(f"There is no register {name!r}. {suggestion(name, self.registers)}")
        return self.registers[name]

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Configuration)
            and (self.chip, self.dies, self.conditions)
            == (other.chip, other.dies, other.conditions)
            and _same(self.registers, other.registers)
            and _same(*(vars(each.host) if each.host else {} for each in (self, other)))
        )

    def replace(self, **registers: Any) -> "Configuration":
        """A copy with other values in some registers; one number fills a whole register."""
        new = dict(self.registers)
        for name, value in registers.items():
            old = self[name]
            new[name] = np.asarray(value) if np.ndim(value) else np.full(old.shape, value)
            if np.array_equal(new[name].astype(old.dtype), new[name]):
                new[name] = new[name].astype(old.dtype)
        return dataclasses.replace(self, registers=new)

    def save(self, path: PathLike) -> None:
        """Write a versioned JSON file, atomically."""
        body = {
            "chip": self.chip,
            "revision": self.revision,
            "dies": self.dies,
            "timestep": self.conditions.timestep,
            "effects": [name for name in EFFECTS if name in self.conditions.effects],
            "rng_seed": self.conditions.seed,
            "trial": self.conditions.trial,
            "registers": documents.pack(self.registers),
        }
        if self.conditions.temperature is not None:
            body = {"temperature": self.conditions.temperature, **body}
        if self.host:
            body["host"] = documents.pack(vars(self.host))
        if self.conditions.mismatch != 1:
            body["mismatch"] = self.conditions.mismatch
        documents.write(
            path, "configuration", VERSION if body.keys() & {"host", "mismatch"} else 1, body
        )

    @classmethod
    def load(cls, path: PathLike) -> "Configuration":
        """Read a file written by `save`."""
        document = documents.read(path, "configuration", VERSION)
        effects = documents.entry(document, "effects", list, path)
        try:
            conditions = Conditions(
                positive_time("timestep", document.get("timestep")),
                parse_effects(effects),
                whole_number("rng_seed", document.get("rng_seed"), 0),
                whole_number("trial", document.get("trial"), 0),
                parse_temperature(document.get("temperature")),
                parse_mismatch(document.get("mismatch", 1.0)),
            )
            if (revision := document.get("revision", 1)) is not None:
                revision = whole_number("revision", revision, 1)
        except (ValueError, OverflowError) as error:
            raise FileFormatError(f"{path}: {error}") from None
        return cls(
            documents.entry(document, "chip", str, path).strip().lower(),
            documents.unpack(document, "registers", path),
            tuple(map(str, documents.entry(document, "dies", list, path))),
            conditions,
            revision,
            Host.of(documents.unpack(document, "host", path), path) if "host" in document else None,
        )


def _same(one: Mapping[str, Array], other: Mapping[str, Array]) -> bool:
    return one.keys() == other.keys() and all(np.array_equal(one[k], other[k]) for k in one)
