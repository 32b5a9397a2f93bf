"""The differential-pair integrator synapse (Neftci et al. 2011, appendix B), in SI units."""

from dataclasses import dataclass, replace

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.devices.transistor import Value, with_toe, without_toe


@dataclass(frozen=True)
class Dpi:
    """Integrators whose output obeys tau dI/dt + I = (I_w / I_tau) I / (1 + y) rho(t).

    The paper has y = I / I_gain, which needs the same kappa in the pair as in the output
    transistor. They are of opposite types. If the output's is `power` times the pair's,
    y = (I / I_knee)^(1 / power), and the mean output grows with that power of the input. `i_gain`
    and `charge` then describe the linear synapse that agrees at the output `i_reference`.

    An output transistor with a `toe` has no single kappa. Then `fold` and `power`, and so `tau`,
    are those at `i_reference` too.
    """

    fold: Array  # C U_T / kappa: the charge on the capacitor that changes the output e-fold
    i_tau: Array
    i_weight: Array
    i_gain: Array
    i_dark: Array  # the output with an empty capacitor
    pulse: Array  # s, how long an event lets `i_weight` flow
    power: Value = 1.0
    i_reference: Value = 1.0
    toe: Value = 0.0

    @property
    def straight(self) -> "Dpi":
        """The integrator without a toe whose output, put through `with_toe`, is this one's."""
        if not np.any(self.toe):
            return self
        reference = without_toe(self.i_reference, self.toe)
        slope = 1 + self.toe / (reference + self.toe)
        return replace(
            self,
            fold=self.fold * slope,
            i_gain=self.i_gain * reference / self.i_reference,
            i_dark=reference * (self.i_dark / self.i_reference) ** (1 / slope),
            power=self.power / slope,
            i_reference=reference,
            toe=0.0,
        )

    @property
    def tau(self) -> Array:
        return self.fold / self.i_tau

    @property
    def kick(self) -> Array:
        """What one event adds to y + ln y: eq. B.1 over one pulse."""
        return self.i_weight * self.pulse / (self.fold * self.power)

    @property
    def i_knee(self) -> Array:
        """The output at which the pair shares the weight current equally."""
        return np.asarray(self.i_gain * (self.i_gain / self.i_reference) ** (self.power - 1))

    @property
    def charge(self) -> Array:
        """q_w, what one event delivers to the neuron in the linear range (eq. B.3)."""
        return self.pulse * self.i_weight * self.i_gain / self.i_tau

    @property
    def onset(self) -> Array:
        """The rate of events below which there is next to no output (eq. B.4)."""
        return self.i_tau / (self.i_weight * self.pulse)

    def mean_output(self, rate: Value) -> Array:
        """The steady current for events at this rate (eq. B.4)."""
        plain = self.straight
        y = np.maximum(rate / self.onset - 1, 0)
        return with_toe(plain.i_knee * y**plain.power, self.toe)

    def rate_for(self, output: Value) -> Array:
        """The inverse of `mean_output`."""
        plain = self.straight
        y = (without_toe(output, self.toe) / plain.i_knee) ** (1 / plain.power)
        return np.asarray(self.onset * (1 + y))

    def decayed(self, output: Value, time: Value) -> Array:
        """What is left of an output after this time without events."""
        left = np.exp(-time / self.straight.tau)
        return with_toe(without_toe(output, self.toe) * left, self.toe)
