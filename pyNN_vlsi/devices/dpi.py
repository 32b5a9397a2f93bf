"""The differential-pair integrator synapse (Neftci et al. 2011, appendix B), in SI units."""

from dataclasses import dataclass

from pyNN_vlsi.arrays import Array


@dataclass(frozen=True)
class Dpi:
    """Integrators whose output obeys tau dI/dt + I = (I_w / I_tau) I / (1 + I / I_gain) rho(t)."""

    fold: Array  # C U_T / kappa: the charge on the capacitor that changes the output e-fold
    i_tau: Array
    i_weight: Array
    i_gain: Array
    i_dark: Array  # the output with an empty capacitor
    pulse: Array  # s, how long an event lets `i_weight` flow

    @property
    def tau(self) -> Array:
        return self.fold / self.i_tau

    @property
    def kick(self) -> Array:
        """What one event adds to x + ln x, where x = I / I_gain: eq. B.1 over one pulse."""
        return self.i_weight * self.pulse / self.fold

    @property
    def charge(self) -> Array:
        """q_w, what one event delivers to the neuron in the linear range (eq. B.3)."""
        return self.pulse * self.i_weight * self.i_gain / self.i_tau
