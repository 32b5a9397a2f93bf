"""MOS transistors as current sources (Neftci et al. 2011, eqs. 2.10 and 2.11)."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array

Value = float | Array


def with_toe(straight: Value, toe: Value) -> Array:
    """The current of a transistor whose kappa doubles below the current `toe`.

    Far above it, the current falls short of the exponential law's, `straight`, by `toe`.
    """
    return np.asarray(straight * (straight / np.maximum(straight + toe, 1e-300)))


def without_toe(current: Value, toe: Value) -> Array:
    """The inverse of `with_toe`."""
    return np.asarray(current + np.sqrt(np.maximum(current * (current + 4 * toe), 0))) / 2


@dataclass(frozen=True)
class Transistor:
    """Saturated transistors of either type. The fields broadcast against each other.

    The current is exponential in the gate voltage up to `edge`. Beyond it the square law of strong
    inversion takes over, with the same value and slope at the edge.

    With a `specific` current I_s it bends earlier, through moderate inversion: an exponential
    current I becomes I_s ln^2(1 + sqrt(I / I_s)), the interpolation of the EKV model.
    """

    off: Value  # A, with the gate at the source: I0 W / L
    steepness: Value  # 1/V: kappa / U_T, negative for a p-FET
    source: Value  # V
    edge: Value  # V, the gate voltage at which the subthreshold range ends
    specific: Value | None = None  # A

    def current(self, v_gate: Value) -> Array:
        """The drain current in A."""
        drive = self.steepness * (v_gate - self.source)
        weak = np.minimum(drive, self._reach)
        current = self.off * np.exp(weak) * (1 + (drive - weak) / 2) ** 2
        if self.specific is None:
            return np.asarray(current)
        root = np.logaddexp(0, (drive + np.log(self.off / self.specific)) / 2)
        return np.asarray(np.minimum(current, self.specific * root**2))

    def gate(self, current: Value) -> Array:
        """The gate voltage that gives this current. For none, it is that of the source."""
        wanted = np.asarray(current) > 0
        current = np.where(wanted, current, self.off)
        folds = np.log(current / self.off)
        weak = np.minimum(folds, self._reach)
        drive = weak + 2 * np.expm1((folds - weak) / 2)
        if self.specific is not None:
            root = np.sqrt(current / self.specific)
            bent = 2 * (root + np.log(-np.expm1(-root))) - np.log(self.off / self.specific)
            drive = np.where(wanted, np.maximum(drive, bent), 0.0)
        return np.asarray(self.source + drive / self.steepness)

    def warmed(self, warmth: Value, pivot: Value) -> "Transistor":
        """At `warmth` times the absolute temperature, at which the current `pivot` stays the same.

        U_T grows in proportion to the temperature, and the threshold falls along a line. So the
        subthreshold lines of all temperatures cross in one point, and turn about it.
        """
        off = self.off * (pivot / self.off) ** (1 - 1 / warmth)
        return dataclasses.replace(self, off=off, steepness=self.steepness / warmth)

    @property
    def _reach(self) -> Value:
        return self.steepness * (self.edge - self.source)


@dataclass(frozen=True, kw_only=True)
class ToedTransistor(Transistor):
    """Steeper at small currents; see `with_toe`."""

    toe: Value  # A

    @classmethod
    def of(cls, plain: Transistor, toe: Array) -> Transistor:
        return cls(**vars(plain), toe=toe) if toe.any() else plain

    def current(self, v_gate: Value) -> Array:
        return with_toe(super().current(v_gate), self.toe)

    def gate(self, current: Value) -> Array:
        return super().gate(without_toe(np.maximum(current, 0), self.toe))
