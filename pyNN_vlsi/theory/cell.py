"""A threshold-linear unit as an IF_constant_leak cell (Neftci et al. 2011, eq. 2.8)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyNN_vlsi.arrays import Array

# The scale is free, so these are PyNN's usual values.
CM, V_RESET, V_THRESH = 1.0, -65.0, -50.0
CHARGE = CM * (V_THRESH - V_RESET)  # pC


@dataclass(frozen=True)
class LinearCell:
    """A cell that fires at max(sum of w * rate + `injection` - `threshold`, 0) Hz."""

    threshold: float  # Hz, T
    tau_e: float  # ms
    tau_i: float
    injection: float = 0.0  # Hz, b

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 <= value < math.inf or (name.startswith("tau") and value == 0):
                bound = "above 0" if name.startswith("tau") else "of at least 0"
                raise ValueError(f"{name} must be a finite number {bound}, not {value!r}.")

    @property
    def parameters(self) -> dict[str, float]:
        """For `IF_constant_leak(**parameters)`."""
        return {
            "cm": CM,
            "v_reset": V_RESET,
            "v_thresh": V_THRESH,
            "i_leak": self.threshold * CHARGE / 1000,
            "i_offset": self.injection * CHARGE / 1000,
            "tau_refrac": 0.0,
            "tau_syn_E": self.tau_e,
            "tau_syn_I": self.tau_i,
        }

    def weight(self, w: ArrayLike) -> Array | float:
        """PyNN's weight in nA for a synapse onto this cell; a negative w is inhibitory."""
        w = np.asarray(w, float)
        return (w * CHARGE / np.where(w < 0, self.tau_i, self.tau_e))[()]
