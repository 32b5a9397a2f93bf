"""The file of a die imported from a real chip: what was measured, and where nothing was."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi import documents
from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.errors import FileFormatError
from pyNN_vlsi.files import PathLike

KIND, VERSION = "spikey die", 2
# Zero stands for a value that was not measured.
SHAPES = {
    "tau_mem": (spec.NEURONS, len(laws.DIE_LEAK_CURRENTS)),  # ms at each of those currents
    "refractory": (spec.NEURONS, 2),  # scale in ms and rate in 1/uA
    "offset": (spec.NEURONS, 5),  # of the rest, in mV on the fixed map, at each of OFFSET_AT
    "leak_fit": (spec.NEURONS, 3),  # a, b and c of 1 / iLeak = a tau^2 + b tau + c, as filed
    "drviout": (spec.DRIVERS, 2),  # uA for each sign, as filed
    "drvifall": (spec.DRIVERS, 2),
}
_FILED = ("leak_fit", "refractory", "drviout", "drvifall")
OFFSET_AT = (-80, -75, -65, -55, -45)  # mV
_SIGNED = {"offset": 40.0, "leak_fit": 1e6}  # with their greatest sizes
# Version 1 held one strength for each driver and sign, which went as (drvifall + this) / drviout.
FIRST_RAMP_LEAK = 0.25  # uA
PLAUSIBLE = (1e-4, 1e5)


@dataclass(frozen=True)
class MeasuredDie:
    """Traits without a measurement are drawn as for a synthetic die, seeded by `number`."""

    number: int
    measured: Mapping[str, Array]
    dead: Array  # neurons that are absent or failed

    @property
    def filed(self) -> dict[str, Array]:
        """What the chip's own software read from its files; all that a calibration may see."""
        return {name: self.measured[name] for name in _FILED}

    def origins(self) -> dict[str, str]:
        """For each trait, how much of it is measured and how much drawn."""
        tau, refractory, out = (self.measured[n] > 0 for n in ("tau_mem", "refractory", "drviout"))
        working = ~self.dead
        present = np.repeat(working.reshape(spec.BLOCKS, -1).any(axis=1), spec.ROWS)
        parts = {
            "tau_mem": (tau[working, 0], "neurons"),
            "refractory period": (refractory[working, 0], "neurons"),
            "resting offset": (self.measured["offset"][working].any(axis=1), "neurons"),
            "excitatory strength": (out[present, 0], "drivers"),
            "inhibitory strength": (out[present, 1], "drivers"),
        }
        return {
            "usable neurons": f"{working.sum()} of {spec.NEURONS}",
            **{
                name: f"measured for {known.sum()} {units}, drawn for {(~known).sum()}"
                for name, (known, units) in parts.items()
            },
            "other voltages, input lines, single synapses, plasticity": "drawn",
        }

    def save(self, path: PathLike) -> None:
        """Write a versioned JSON file, atomically."""
        body = {
            "number": self.number,
            "origins": self.origins(),
            "values": documents.pack({**self.measured, "dead": self.dead}),
        }
        documents.write(path, KIND, VERSION, body)

    @classmethod
    def load(cls, path: PathLike) -> "MeasuredDie":
        """Read a file written by `pynn-vlsi import-spikey`."""
        document = documents.read(path, KIND, VERSION)
        values = documents.unpack(document, "values", path)
        if document["version"] == 1:
            _check(path, values, {"strength": SHAPES["drviout"], "tau_mem": SHAPES["tau_mem"]})
            values |= _from_first_version(values["tau_mem"], values["strength"])
        _check(path, values, SHAPES | {"dead": (spec.NEURONS,)})
        if ((values["drviout"] > 0) != (values["drvifall"] > 0)).any():
            raise _damaged(path, "a driver has only one of 'drviout' and 'drvifall'")
        for name in ("tau_mem", "refractory"):
            if np.ptp((values[name] > 0).astype(int), axis=1).any():
                raise _damaged(path, f"a row of {name!r} is zero only in part")
        dead = values["dead"].astype(bool)
        if dead.all():
            raise _damaged(path, "no neuron works")
        measured = {name: values[name].astype(float) for name in SHAPES}
        return cls(documents.entry(document, "number", int, path), measured, dead)


def _check(
    path: PathLike, values: Mapping[str, Array], shapes: Mapping[str, tuple[int, ...]]
) -> None:
    for name, shape in shapes.items():
        if name not in values or values[name].shape != shape:
            raise _damaged(path, f"{name!r} must be an array of shape {shape}")
        known = values[name][values[name] != 0]
        low, high = (-_SIGNED[name], _SIGNED[name]) if name in _SIGNED else PLAUSIBLE
        if ((known < low) | (known > high)).any():
            raise _damaged(path, f"{name!r} holds a negative or absurd value")


def _from_first_version(tau_mem: Array, strength: Array) -> dict[str, Array]:
    """The filed values again, from what version 1 had made of them. It had no offsets."""
    currents, fits = laws.DIE_LEAK_CURRENTS, np.zeros(SHAPES["leak_fit"])
    inside = (currents > 0.999 * spec.FILED_CURRENTS[0]) & (currents < spec.FILED_CURRENTS[1])
    for neuron in np.flatnonzero(tau_mem.all(axis=1)):
        terms = np.vander(tau_mem[neuron, inside], 3)
        fits[neuron] = np.linalg.lstsq(terms, 1 / currents[inside], rcond=None)[0]
    medians = np.array([spec.MEDIAN_EXCITATORY_DRVIFALL, spec.MEDIAN_INHIBITORY_DRVIFALL])
    speed = np.maximum(strength, PLAUSIBLE[0]) * (medians + FIRST_RAMP_LEAK)
    fall = np.clip(speed - FIRST_RAMP_LEAK, spec.LOWER_STOP, spec.UPPER_STOP)
    out = spec.NOMINAL_DRVIOUT * (fall + FIRST_RAMP_LEAK) / speed
    return {
        "offset": np.zeros(SHAPES["offset"]),
        "leak_fit": fits,
        "drviout": np.where(strength > 0, out.clip(spec.LOWER_STOP, spec.UPPER_STOP), 0),
        "drvifall": np.where(strength > 0, fall, 0),
    }


def _damaged(path: PathLike, problem: str) -> FileFormatError:
    return FileFormatError(f"{path}: {problem}. Run `pynn-vlsi import-spikey` again.")
