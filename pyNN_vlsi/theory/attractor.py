"""Persistent activity in a soft winner-take-all network (Neftci et al. 2013, methods)."""

import math
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.theory.rates import RateModel, UnstableError


@dataclass(frozen=True)
class Attractor:
    """Excitatory units that each excite themselves, and share one inhibitory unit.

    Weights join whole populations (w = M p q), and none is negative. Inputs, thresholds and rates
    are in Hz; an `input` is a steady b to the winning unit.
    """

    w_e: float  # from an excitatory unit to itself
    w_ei: float  # to the inhibitory unit
    w_ie: float  # and back
    t_e: float
    t_i: float

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not 0 <= value < math.inf:
                raise ValueError(f"{name} must be a finite number of at least 0, not {value!r}.")
        if self.stiffness <= 0:
            raise UnstableError(
                f"The gain is unstable: 1 - w_e + w_ie w_ei is {self.stiffness:g}, but must be "
                "above 0. Weaken the excitation, or strengthen the inhibition."
            )

    @property
    def stiffness(self) -> float:
        """Lambda: the input that raises the winner's rate by 1 Hz, once inhibition is active."""
        return 1 - self.w_e + self.w_ie * self.w_ei

    @property
    def knee(self) -> float:
        """The winner's rate at which inhibition begins."""
        return self.t_i / self.w_ei if self.w_ei else math.inf

    @property
    def sustaining_input(self) -> float:
        """The least input that keeps a winner active. Below 0, activity outlasts all input."""
        return self.t_e - (self.w_e - 1) * self.knee if self.w_e > 1 else self.t_e

    def rate(self, input: float = 0.0) -> float:
        """The steady rate of a unit that was active before: (c + b) / Lambda above the knee."""
        if input <= self.sustaining_input:
            return 0.0
        if input - self.t_e < (1 - self.w_e) * self.knee or not self.w_ei:
            return (input - self.t_e) / (1 - self.w_e)
        return (input + self.w_ie * self.t_i - self.t_e) / self.stiffness

    def rival_input(self, input: float = 0.0) -> float:
        """b_min: the least input that makes a silent unit fire beside the winner."""
        return self.t_e + self.w_ie * max(self.w_ei * self.rate(input) - self.t_i, 0)

    def model(self, tau_e: float, tau_i: float, units: int = 1) -> RateModel:
        """That many excitatory units and, last, the inhibitory one.

        `tau_i` in ms serves the synapses to and from the inhibitory unit, and `tau_e` the others.
        """
        weights = np.diag([self.w_e] * units + [0.0])
        weights[-1, :-1], weights[:-1, -1] = self.w_ei, -self.w_ie
        tau = np.full_like(weights, tau_i)
        tau[:-1, :-1] = tau_e
        return RateModel(weights, [-self.t_e] * units + [-self.t_i], tau)
