"""A cooperative and competitive network under uniform input (Neftci et al. 2011, eq. 2.9)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.theory.rates import RateModel, UnstableError


@dataclass(frozen=True)
class Competition:
    """A ring of `n_e` excitatory cells that share `n_i` inhibitory ones. No weight is negative."""

    w_e: float  # from each first neighbour
    w_ei: float  # from each excitatory cell to each inhibitory one
    w_ie: float  # and back
    n_e: int
    n_i: int = 4
    t_e: float = 0.0  # Hz, the thresholds
    t_i: float = 0.0
    w_self: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 <= value < math.inf:
                raise ValueError(f"{name} must be a finite number of at least 0, not {value!r}.")
        if self.excitation >= 1:
            raise UnstableError(
                f"The gain is unstable: 2 w_e + w_self is {self.excitation:g}, but uniform "
                "activity is only sure to be stable below 1. Lower them, or study the network "
                "with RateModel."
            )

    @property
    def excitation(self) -> float:
        """lambda_E."""
        return 2 * self.w_e + self.w_self

    @property
    def inhibition(self) -> float:
        """lambda_I."""
        return self.n_i * self.n_e * self.w_ie * self.w_ei

    @property
    def gain(self) -> float:
        """1 / Lambda: the slope above the knee."""
        return 1 / (1 - self.excitation + self.inhibition)

    @property
    def open_gain(self) -> float:
        """The slope below the knee."""
        return 1 / (1 - self.excitation)

    @property
    def knee(self) -> float:
        """The input in Hz at which the inhibitory cells begin to fire."""
        pull = self.n_e * self.w_ei
        return self.t_e + self.t_i * (1 - self.excitation) / pull if pull else math.inf

    def rates(self, input: ArrayLike) -> tuple[Array, Array]:
        """The steady excitatory and inhibitory rates for an input b, all in Hz."""
        b = np.asarray(input, float)
        free = np.maximum(b - self.t_e, 0) * self.open_gain
        held = (b + self.t_i * self.n_i * self.w_ie - self.t_e) * self.gain
        excitatory = np.where(b < self.knee, free, held)
        return excitatory, np.maximum(self.n_e * self.w_ei * excitatory - self.t_i, 0)

    def model(self, tau_e: float, tau_i: float, groups: int = 1) -> RateModel:
        """Units for `groups` such rings and, last, for the inhibition that they share."""
        weights = np.diag([self.excitation] * groups + [0.0])
        weights[-1, :-1], weights[:-1, -1] = self.n_e * self.w_ei, -self.n_i * self.w_ie
        return RateModel(weights, [-self.t_e] * groups + [-self.t_i], [tau_e] * groups + [tau_i])
