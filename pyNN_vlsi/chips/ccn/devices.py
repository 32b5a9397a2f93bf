"""The transistors behind some neurons, whether a die's true ones or a calibration's estimates."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ccn import spec
from pyNN_vlsi.devices.transistor import Transistor, Value

# Design values: those of the paper's laws. Beyond the first four, each is a factor on the device or
# the constant of that name. A slope is a factor on a kappa; the plain one is the weight's. "warmth"
# is the absolute temperature over the nominal one. "toe" is that of a square n-FET (see
# `with_toe`), and the output's has its own; each is the rate in Hz that its current is worth.
_SINGLE = {
    "i0_n": spec.I0_N, "kappa_n": spec.KAPPA_N, "i0_p": spec.I0_P, "kappa_p": spec.KAPPA_P,
    "injection": 1.0, "leak": 1.0, "refractory": 1.0, "feedback": 1.0, "membrane": 1.0,
    "feedback_slope": 1.0, "depression": 1.0, "parasitic": 1.0, "toe": 0.0,
    "warmth": 1.0, "inversion": 0.0, "drain_n": 0.0, "drain_p": 0.0, "junction": 0.0,
}  # fmt: skip
_FOR_EACH_CIRCUIT = {
    "weight": 1.0, "slope": 1.0, "tau": 1.0, "tau_slope": 1.0, "gain": 1.0, "gain_slope": 1.0,
    "power": 1.0, "output_toe": 0.0,
}  # fmt: skip
_COUNT = len(spec.CIRCUITS)
_ROWS: dict[str, int | slice] = {name: row for row, name in enumerate(_SINGLE)} | {
    name: slice(len(_SINGLE) + k * _COUNT, len(_SINGLE) + (k + 1) * _COUNT)
    for k, name in enumerate(_FOR_EACH_CIRCUIT)
}
_DESIGN = np.append([*_SINGLE.values()], np.repeat([*_FOR_EACH_CIRCUIT.values()], _COUNT))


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

    def at(self, celsius: float | None) -> "Devices":
        """The same devices at this temperature; None is the nominal one."""
        if celsius is None:
            return self
        table = self.table.copy()
        table[_ROWS["warmth"]] = 1 + (celsius - spec.TEMPERATURE) / spec.KELVIN
        return Devices(table)

    @property
    def thermal_voltage(self) -> Array:
        return spec.THERMAL_VOLTAGE * self["warmth"]

    @property
    def leakage(self) -> Array:
        """What the temperature makes of the currents that no bias controls."""
        return np.asarray(np.exp2((self["warmth"] - 1) * spec.KELVIN / spec.LEAK_DOUBLING))

    def fet(
        self, p_type: bool | Array, aspect: Value, factor: Value = 1.0, slope: Value = 1.0
    ) -> Transistor:
        """Transistors of this W/L, with factors on their current and their kappa."""
        i0, steepness = np.where(p_type, self["i0_p"], self["i0_n"]), self._steepness(p_type)
        source = np.where(p_type, spec.VDD, 0.0)
        # In a process with higher thresholds, the subthreshold range reaches further: to a
        # quarter of the specific current.
        threshold = source + np.log(_specific(p_type) / (4 * i0)) / steepness
        edge = np.where(
            p_type, np.minimum(threshold, spec.EDGE_P), np.maximum(threshold, spec.EDGE_N)
        )
        nominal = Transistor(i0 * (aspect * factor), steepness * slope, source, edge)
        if (self["warmth"] == 1).all():
            return nominal
        drift = np.where(p_type, spec.THRESHOLD_DRIFT_P, spec.THRESHOLD_DRIFT_N) * spec.KELVIN
        pivot = _specific(p_type) * aspect * np.exp(np.abs(steepness) * drift)
        return nominal.warmed(self["warmth"], pivot)

    def bending_fet(
        self, p_type: bool | Array, aspect: Value, factor: Value, slope: Value = 1.0
    ) -> Transistor:
        """The same, with moderate inversion as far as these devices have it."""
        fet = self.fet(p_type, aspect, factor, slope)
        if not self["inversion"].any():
            return fet
        specific = _specific(p_type) * aspect / np.maximum(self["inversion"], 1e-30)
        return dataclasses.replace(fet, specific=specific)

    def _steepness(self, p_type: bool | Array) -> Array:
        return np.where(p_type, -self["kappa_p"], self["kappa_n"]) / spec.THERMAL_VOLTAGE


def _specific(p_type: bool | Array) -> Array:
    return np.where(p_type, spec.SPECIFIC_P, spec.SPECIFIC_N)
