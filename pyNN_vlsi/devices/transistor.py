"""MOS transistors as current sources (Neftci et al. 2011, eqs. 2.10 and 2.11)."""

from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array

Value = float | Array


@dataclass(frozen=True)
class Transistor:
    """Saturated transistors of either type. The fields broadcast against each other.

    The current is exponential in the gate voltage up to `edge`. Beyond it the square law of strong
    inversion takes over, with the same value and slope at the edge.
    """

    off: Value  # A, with the gate at the source: I0 W / L
    steepness: Value  # 1/V: kappa / U_T, negative for a p-FET
    source: Value  # V
    edge: Value  # V, the gate voltage at which the subthreshold range ends

    def current(self, v_gate: Value) -> Array:
        """The drain current in A."""
        drive = self.steepness * (v_gate - self.source)
        weak = np.minimum(drive, self._reach)
        return np.asarray(self.off * np.exp(weak) * (1 + (drive - weak) / 2) ** 2)

    def gate(self, current: Value) -> Array:
        """The gate voltage that gives this current. For none, it is that of the source."""
        folds = np.log(np.where(np.asarray(current) > 0, current / self.off, 1.0))
        weak = np.minimum(folds, self._reach)
        return np.asarray(self.source + (weak + 2 * np.expm1((folds - weak) / 2)) / self.steepness)

    @property
    def _reach(self) -> Value:
        return self.steepness * (self.edge - self.source)
