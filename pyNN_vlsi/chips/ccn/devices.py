"""The transistors behind some neurons, whether a die's true ones or a calibration's estimates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ccn import spec
from pyNN_vlsi.devices.transistor import Transistor, Value

# Design values. Beyond the first four, each is a factor on the device of that name.
_SINGLE = {
    "i0_n": spec.I0_N, "kappa_n": spec.KAPPA_N, "i0_p": spec.I0_P, "kappa_p": spec.KAPPA_P,
    "injection": 1.0, "leak": 1.0, "refractory": 1.0, "feedback": 1.0, "membrane": 1.0,
    "depression": 1.0,
}  # fmt: skip
_FOR_EACH_CIRCUIT = ("weight", "slope", "tau", "gain")
_COUNT = len(spec.CIRCUITS)
_ROWS: dict[str, int | slice] = {name: row for row, name in enumerate(_SINGLE)} | {
    name: slice(len(_SINGLE) + k * _COUNT, len(_SINGLE) + (k + 1) * _COUNT)
    for k, name in enumerate(_FOR_EACH_CIRCUIT)
}
_DESIGN = np.array([*_SINGLE.values()] + [1.0] * _COUNT * len(_FOR_EACH_CIRCUIT))


@dataclass(frozen=True, eq=False)
class Devices:
    """One column for each neuron. Synapses' factors also have a row for each circuit."""

    table: Array

    def __getitem__(self, name: str) -> Array:
        return self.table[_ROWS[name]]

    @classmethod
    def of(cls, values: Mapping[str, Value], neurons: int) -> "Devices":
        """A chip's devices: these values, and the design values for all that are left out."""
        table = np.repeat(_DESIGN[:, None], neurons, axis=1)
        for name, value in values.items():
            table[_ROWS[name]] = value
        return cls(table)

    @classmethod
    def gathered(
        cls,
        source: Callable[[int], Any],
        chip: Array,
        neuron: Array,
        convert: Callable[[Any], "Devices"] = lambda devices: devices,
    ) -> "Devices":
        """The devices of cells on many chips, whose dies or calibrations `source` gives."""
        table = np.empty((len(_DESIGN), len(chip)))
        chips, index = np.unique(chip, return_inverse=True)
        entries = [source(int(number)) for number in chips]
        identity = np.array([id(entry) for entry in entries])[index]
        for key, entry in {id(entry): entry for entry in entries}.items():
            cells = identity == key
            table[:, cells] = convert(entry).table[:, neuron[cells]]
        return cls(table)

    def take(self, columns: Array | slice) -> "Devices":
        return Devices(self.table[:, columns])

    def averaged(self, group: Array, groups: int, **counted: Array) -> "Devices":
        """The mean of each group of columns. A mask by a factor's name picks those that count."""
        weights = np.ones_like(self.table)
        for name, mask in counted.items():
            weights[_ROWS[name]] = mask + 1e-12  # where none counts, all do
        bins = (np.arange(len(_DESIGN))[:, None] * groups + group).ravel()
        size = len(_DESIGN) * groups
        total = np.bincount(bins, (self.table * weights).ravel(), size)
        count = np.bincount(bins, weights.ravel(), size)
        return Devices((total / np.where(count > 0, count, 1)).reshape(len(_DESIGN), groups))

    def fet(self, p_type: bool | Array, size: Value, rail: Value = spec.VDD) -> Transistor:
        """Transistors of this W/L, mismatch included; `rail` is the source of a p-FET."""
        return Transistor(
            off=np.where(p_type, self["i0_p"], self["i0_n"]) * size,
            steepness=np.where(p_type, -self["kappa_p"], self["kappa_n"]) / spec.THERMAL_VOLTAGE,
            source=np.where(p_type, rail, 0.0),
            edge=np.where(p_type, spec.EDGE_P, spec.EDGE_N),
        )
