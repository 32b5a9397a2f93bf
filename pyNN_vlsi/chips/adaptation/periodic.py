"""A leaky cell that inhibits itself, firing regularly under a constant current."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.adaptation.receptors import LEAST_FORCE, working

_NODES = np.linspace(1, 0, 25) ** 2  # back from the spike, as shares of the time of charging
_LATE = 0.25  # of an interval; assumed
_LONGEST, _HALVINGS = 5000.0, 16  # ms, and the steps of the search for a period


@dataclass(frozen=True)
class Periodic:
    """Its arrays broadcast against each other, and against a period."""

    cell: Mapping[str, Array]  # the parameters of IF_curr_delta; with e_rev_I, of a conductance
    charge: Array  # pC that one spike's inhibition takes at the working voltage
    decay: float  # ms that it lasts
    latency: float = 0.0  # ms before it sets in
    jumps: float = np.inf  # in which it comes, at random times

    def current(self, period: Array) -> Array:
        """The nA that give this period. The membrane's course is linear in them."""
        p = self.cell
        charging = np.maximum(period - p["tau_refrac"], period / 100)[..., None]
        cm, tau_m, v_rest = (p[name][..., None] for name in ("cm", "tau_m", "v_rest"))
        time = period[..., None] - charging * _NODES
        # The share of a spike's charge that has been taken by then, with that of earlier spikes.
        spikes, since = np.divmod(time - self.latency - 1e-9, period[..., None])
        taken = spikes + np.exp(-since / self.decay) / np.expm1(-period[..., None] / self.decay)
        span, part = np.diff(time), np.diff(taken) * self.charge[..., None] / cm
        leak, pull = span / tau_m, span / tau_m * v_rest
        if "e_rev_I" in p:
            share = part / np.maximum(working(p) - p["e_rev_I"], LEAST_FORCE)[..., None]
            leak, pull = leak + share, pull + share * p["e_rev_I"][..., None]
        else:
            pull = pull - part
        whole = leak.sum(axis=-1)
        left = np.exp(np.cumsum(leak, axis=-1) - whole[..., None]) * -np.expm1(-leak) / leak
        reached = p["v_reset"] * np.exp(-whole) + (left * pull).sum(axis=-1)
        # Jumps are shot noise, whose highest peak late in the interval fires the cell early.
        tau, drift = span[..., -1] / leak[..., -1], part[..., -1] / span[..., -1]
        variance = self.charge / p["cm"] / self.jumps * drift * tau / 2
        peak = np.sqrt(2 * variance * np.log(np.maximum(_LATE * period / tau, 1)))
        return np.asarray((p["v_thresh"] - peak - reached) / (left * span / cm).sum(axis=-1))

    def period(self, current: Array) -> Array:
        """The inverse, in ms."""
        short, long = self.cell["tau_refrac"] + 0.1 + 0 * current, np.full(len(current), _LONGEST)
        for _ in range(_HALVINGS):
            middle = np.sqrt(short * long)
            is_enough = self.current(middle) <= current
            short, long = np.where(is_enough, short, middle), np.where(is_enough, middle, long)
        return np.asarray(np.sqrt(short * long))
