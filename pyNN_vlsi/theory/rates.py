"""Networks of threshold-linear units (Neftci et al. 2011, eq. 2.7 and appendix A)."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyNN_vlsi.arrays import Array

RUNAWAY = 1e6  # Hz
# Stretches, in the longest time constant, after each of which the rates may have settled.
_PATIENCE = np.array([10, 20, 40, 80, 160, 320])
Input = ArrayLike | Callable[[float], ArrayLike]


class UnstableError(ValueError):
    """The rates do not settle, or a gain was asked for at which they would not."""


class RateModel:
    """Units that fire at max(weights @ x + drive, 0) Hz, where x follows the rates with `tau`.

    weights
        `weights[i, k]` is w from unit k to unit i, negative for inhibition. A stack of such
        matrices stands for several kinds of synapse between the same units.
    drive
        b - T in Hz, one number or one for each unit.
    tau
        In ms: one number, one for each presynaptic unit (eq. A.7), or one a weight (eq. A.6).
    refractory
        In ms. It turns a rate r into r / (1 + r * refractory).

    Every method takes an `input` in Hz, which adds to the drive. A `start` gives the rates that
    the units had for a long time before; the default is silence.
    """

    def __init__(
        self, weights: ArrayLike, drive: ArrayLike, tau: ArrayLike, refractory: ArrayLike = 0.0
    ) -> None:
        stack = np.array(weights, float, ndmin=3)
        if stack.ndim != 3 or stack.shape[1] != stack.shape[2] or not np.isfinite(stack).all():
            raise ValueError(
                f"weights must be a square matrix of finite numbers, not {np.shape(weights)}."
            )
        self.size = stack.shape[1]
        self.weights: Array = stack.sum(axis=0)
        self.drive = self._vector("drive", drive)
        self.refractory = self._vector("refractory", refractory)
        taus = _fitted("tau", tau, stack.shape)
        if (taus <= 0).any() or (self.refractory < 0).any():
            raise ValueError("tau must be above 0 ms, and refractory at least 0 ms.")
        # Synapses with the same source and time constant share one variable (figure 11).
        kind, post, pre = np.nonzero(stack)
        variables, index = np.unique(pre + 1j * taus[kind, post, pre], return_inverse=True)
        self._source, self._tau = variables.real.astype(int), variables.imag
        self._coupling = np.zeros((self.size, len(variables)))
        np.add.at(self._coupling, (post, index), stack[kind, post, pre])

    def steady_state(self, input: ArrayLike = 0.0, start: ArrayLike = 0.0) -> Array:
        """The rates in Hz at which the units settle. UnstableError if they do not."""
        drive = self.drive + self._vector("input", input)
        x = self._vector("start", start)[self._source]
        if not len(x):
            return self._rates(x, drive)
        for duration in _PATIENCE * self._tau.max():
            x = self._integrate(x, lambda _: drive, np.array([0, duration]), np.inf, 1e-4)[-1]
            rates = self._fixed_point(self._rates(x, drive), drive)
            if rates is not None and np.allclose(x, rates[self._source], rtol=1e-2, atol=1e-2):
                growth = self._eigenvalues(self.weights @ rates + drive).real.max()
                if growth <= 1e-9:
                    return rates
                if np.allclose(x, rates[self._source], rtol=1e-4, atol=1e-4):
                    raise UnstableError(
                        "The rates are balanced on an unstable state, from which the least "
                        "difference would carry them away. Give a `start` that breaks the tie."
                    )
        raise UnstableError(
            "The rates keep oscillating or drifting. Make the inhibition faster or the recurrent "
            "excitation weaker; time_course() shows what they do."
        )

    def time_course(self, times: ArrayLike, input: Input = 0.0, start: ArrayLike = 0.0) -> Array:
        """The rates at these ascending times in ms, as times x units, from `start` at time 0.

        `input` may be a function of the time.
        """
        times = np.array(times, float, ndmin=1)
        if times.ndim != 1 or not len(times) or not (np.diff(times, prepend=0) >= 0).all():
            raise ValueError("times must be a list of ascending times in ms, from 0 on.")

        def drive(time: float) -> Array:
            return self.drive + self._vector("input", input(time) if callable(input) else input)

        x = self._vector("start", start)[self._source]
        # Steps no longer than the fastest synapse cannot miss a pulse of input that matters.
        longest = self._tau.min(initial=np.inf) / 2 if callable(input) else np.inf
        states = self._integrate(x, drive, times, longest, 1e-7)
        return np.array([self._rates(x, drive(t)) for x, t in zip(states, times, strict=True)])

    def gain(self, input: ArrayLike = 0.0, start: ArrayLike = 0.0) -> Array:
        """`gain[i, k]`: the change of unit i's steady rate for each Hz more input to unit k."""
        slopes = self._slopes(self._net(self.steady_state(input, start), input))
        return np.linalg.solve(np.eye(self.size) - slopes[:, None] * self.weights, np.diag(slopes))

    def eigenvalues(self, active: ArrayLike | None = None) -> Array:
        """In 1/ms, while the units in the mask `active` are above threshold; by default all."""
        mask = self._vector("active", True if active is None else active) > 0
        return self._eigenvalues(np.where(mask, 1e-12, -1.0))

    def is_stable(self, active: ArrayLike | None = None) -> bool:
        """Whether every disturbance dies away while these units are above threshold."""
        return bool((self.eigenvalues(active).real < -1e-12).all())

    def time_constant(self, input: ArrayLike = 0.0, start: ArrayLike = 0.0) -> float:
        """In ms, of the slowest approach to the steady state."""
        values = self._eigenvalues(self._net(self.steady_state(input, start), input)).real
        slowest = values.max(initial=-np.inf)
        return float(-1 / slowest) if slowest < 0 else np.inf

    def _vector(self, name: str, values: Any) -> Array:
        return _fitted(name, values, (self.size,))

    def _net(self, rates: Array, input: ArrayLike) -> Array:
        return np.asarray(self.weights @ rates + self.drive + self._vector("input", input))

    def _activation(self, net: Array) -> Array:
        linear = np.maximum(net, 0)
        return np.asarray(linear / (1 + linear * self.refractory / 1000))

    def _slopes(self, net: Array) -> Array:
        return np.asarray((net > 0) / (1 + np.maximum(net, 0) * self.refractory / 1000) ** 2)

    def _rates(self, x: Array, drive: Array) -> Array:
        return self._activation(self._coupling @ x + drive)

    def _jacobian(self, net: Array) -> Array:
        response = (self._slopes(net)[:, None] * self._coupling)[self._source]
        return np.asarray((response - np.eye(len(self._tau))) / self._tau[:, None])

    def _eigenvalues(self, net: Array) -> Array:
        return np.linalg.eigvals(self._jacobian(net))

    def _fixed_point(self, rates: Array, drive: Array) -> Array | None:
        """The solution of eq. 2.7 that Newton's method finds from these rates, if any."""
        for _ in range(20):
            net = self.weights @ rates + drive
            error = self._activation(net) - rates
            if np.abs(error).max() <= 1e-10 * (1 + np.abs(rates).max()):
                return self._activation(net)
            matrix = np.eye(self.size) - self._slopes(net)[:, None] * self.weights
            rates = rates + np.linalg.lstsq(matrix, error, rcond=None)[0]
        return None

    def _integrate(
        self, x: Array, drive: Callable[[float], Array], times: Array, longest: float, error: float
    ) -> Sequence[Array]:
        from scipy.integrate import solve_ivp

        if not len(x) or times[-1] == 0:
            return [x] * len(times)

        def headroom(_: float, x: Array) -> float:
            return RUNAWAY - x.max()

        headroom.terminal = True  # type: ignore[attr-defined]
        distinct, index = np.unique(times, return_inverse=True)
        solution = solve_ivp(
            lambda t, x: (self._rates(x, drive(t))[self._source] - x) / self._tau,
            (0, times[-1]), x, "LSODA", distinct, events=headroom, max_step=longest,
            jac=lambda t, x: self._jacobian(self._coupling @ x + drive(t)), rtol=error, atol=error,
        )  # fmt: skip
        if solution.status:
            raise UnstableError(
                f"The gain is unstable: rates pass {RUNAWAY:,.0f} Hz and keep growing. Weaken the "
                "recurrent excitation, or strengthen the inhibition."
            )
        return list(solution.y.T[index])


def _fitted(name: str, values: Any, shape: tuple[int, ...]) -> Array:
    array = np.asarray(values, float)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must hold finite numbers.")
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise ValueError(
            f"{name} has the shape {array.shape}, which does not fit {shape[-1]} units."
        ) from None
