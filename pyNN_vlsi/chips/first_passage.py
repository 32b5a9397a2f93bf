"""The rates of integrate-and-fire neurons under noisy input, from their first-passage times.

Voltages are heights, with 0 at the reset and 1 at the threshold. Times are in ms and rates in Hz.
`noise` is the variance that the input adds to a perfect integrator in each ms.
"""

import functools

import numpy as np
from scipy.special import erfcx

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.constants import derived, published

BOUNDARY = published(1.0326, "", "|zeta(1/2)| / sqrt(2): Fourcaud and Brunel 2002")
FADING = derived(0.4, "", "fitted to simulations of a leaky cell, with tau_noise up to its tau")
_QUIET = 1e-4  # a spread that stands for none
_FURTHEST = 12.0  # spreads from the mean to the threshold; no cell fires from there


@functools.cache
def _siegert_table() -> tuple[Array, Array]:
    """The integral of Siegert's formula up to y, against arsinh(y)."""
    x = np.linspace(-20, np.arcsinh(_FURTHEST), 2**14)
    slope = np.sqrt(np.pi) * erfcx(-np.sinh(x)) * np.cosh(x)
    return x, np.append(0, np.cumsum(np.diff(x) * (slope[1:] + slope[:-1]) / 2))


def leaky_rate(
    mean: Array,
    noise: Array,
    tau: Array,
    tau_noise: Array,
    refractory: Array,
    white: Array | float = 0.0,
) -> Array:
    """A leaky cell that would settle at `mean` (Siegert's formula).

    Noise that lasts `tau_noise` acts as if threshold and reset were higher. To first order in
    sqrt(tau_noise / tau) this is Fourcaud and Brunel's shift. Beyond, the shift fades, and the
    spread is that of the free membrane. A share `white` of the noise does not last: the spectrum
    then levels off above 1 / (tau_noise sqrt(white)), which takes that much off the shift.
    """
    smoothing = tau / (tau + tau_noise)
    spread = np.maximum(np.sqrt(noise * tau * (white + (1 - white) * smoothing)), _QUIET)
    shift = BOUNDARY * np.sqrt(1 - smoothing) * smoothing**FADING
    shift = shift * (1 - np.sqrt(np.maximum(white, 0)))
    top = np.minimum((1 - mean) / spread + shift, _FURTHEST)
    upper, lower = (np.interp(np.arcsinh(y), *_siegert_table()) for y in (top, top - 1 / spread))
    return np.asarray(1000 / (refractory + tau * np.maximum(upper - lower, 1e-9)))


def constant_leak_rate(drift: Array, noise: Array, tau_noise: Array, refractory: Array) -> Array:
    """A perfect integrator above a floor at its reset (Fusi and Mattia 1999), `drift` in 1/ms.

    Noise that lasts moves the threshold and the reset up by the same shift, and the floor down.
    """
    noise = np.maximum(noise, _QUIET**4)
    gap = 2 * BOUNDARY * np.sqrt(noise * tau_noise)  # from the floor to the reset
    x = 2 * drift / noise
    x = np.where(np.abs(x) < 1e-4, 1e-4, np.maximum(x, -(_FURTHEST**2) / (1 + gap)))
    interval = 2 * (x + np.exp(-x * gap) * np.expm1(-x)) / (noise * x**2)
    return np.asarray(1000 / (refractory + interval))


def leaky_peak(tau: Array, lag: Array, alpha: Array) -> Array:
    """The share of an input's charge that a leaky membrane holds at its highest.

    The input is an exponential or an `alpha` function, whose charge comes after `lag` on average.
    """
    ratio = np.maximum(lag / tau / np.where(alpha, 2, 1), 1e-6)[..., None]
    time = np.geomspace(0.03, 20, 96)  # in the input's time constants
    rate = np.where(np.abs(1 - ratio) < 1e-3, 1e-3, 1 - ratio)
    slow, fast = np.exp((rate - 1) * time), np.exp(-time)
    course = np.where(alpha[..., None], (slow - fast) / rate - fast * time, slow - fast) / rate
    return np.asarray(course.max(axis=-1))


def constant_leak_charge(leak: Array, tau: Array) -> Array:
    """The charge of an exponential input that just lifts a perfect integrator to its threshold."""
    lost = np.maximum(leak * tau, 1e-9)
    charge = 1 + lost
    for _ in range(8):
        charge = 1 + lost * (1 + np.log(charge / lost))
    return np.asarray(charge)
