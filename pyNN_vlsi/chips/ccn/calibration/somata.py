"""The neuron's transistors: the two sweeps of figure 4, and the refractory period."""

import functools

import numpy as np
from scipy.optimize import least_squares

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ccn import spec
from pyNN_vlsi.chips.ccn.calibration.rig import MOST_BEYOND, Rig, Volts, failure, injecting, search
from pyNN_vlsi.chips.ccn.laws import Soma

# In Hz, outwards from the first, so that each point is aimed with the fit of those before it.
INJECTIONS = (40.0, 20.0, 80.0, 10.0, 160.0, 5.0)
# Each against one of the injections. Those that nearly cancel it show the drains' effect.
LEAKS = ((30.0, 160.0), (12.0, 20.0), (60.0, 80.0), (28.0, 40.0), (5.0, 10.0), (50.0, 160.0))
REFRACTORY, BEHIND_REFRACTORY = 0.01, 160.0  # s, Hz
# What bends the sweeps' straight lines: the least and the most that each value may be, what it is
# expected to be, and how far from that, against an error of 1%.
_BENDS = {
    "parasitic": (0.01, 10, 1, 0.7),
    "feedback_slope": (0.4, 2.5, 1, 0.3),
    "drain_p": (0, 2.5, 1, 0.4),
    "inversion": (0, MOST_BEYOND, 1, 3),
    "toe": (0, MOST_BEYOND, 0, 1.5),
}


def measure(rig: Rig) -> None:
    """The n-FETs' drains are too slight to fit, so `spec` stands in."""
    rig.values |= {name: np.array(1.0) for name in ("inversion", "drain_n", "drain_p")}
    # Until the n-FETs are known, the refractory period may be far longer than it is meant to be.
    for fixed in ({"nrf": spec.RESTING["nrf"]}, {}):
        sweeps = _Sweeps(rig, fixed)
        sweeps.injection()
        sweeps.leak()
        if not fixed:
            sweeps.fit_bends()
        _refractory_period(rig)


class _Sweeps:
    """The rates at each bias."""

    def __init__(self, rig: Rig, fixed: Volts) -> None:
        self._rig, self._fixed = rig, fixed
        self._pinj: dict[float, float] = {}  # for each of INJECTIONS
        self._injected: dict[float, Array] = {}  # by pinj
        self._leaking: dict[tuple[float, float], Array] = {}  # by pinj and nlk

    def injection(self) -> None:
        rig, first = self._rig, INJECTIONS[0]
        rates = functools.cache(lambda scale: self._rates(rig.aim(scale * first), first))
        scale = search(lambda scale: rates(scale).mean() / first, "injection")
        self._pinj[first] = rig.aim(scale * first)["pinj"]
        self._injected[self._pinj[first]] = rates(scale)
        for injection in INJECTIONS[1:]:
            self._fit_injection()
            biases = rig.aim(injection)
            self._pinj[injection] = biases["pinj"]
            self._injected[biases["pinj"]] = self._rates(biases, injection)
        self._fit_injection()

    def leak(self) -> None:
        rig, (first, against) = self._rig, LEAKS[0]

        @functools.cache
        def rates(leak: float, injection: float, scale: float) -> tuple[float, Array]:
            biases = rig.aim(0.0, scale * leak) | injecting(self._pinj[injection])
            return biases["nlk"], self._rates(biases, (injection - leak) / 2)

        free = self._injected[self._pinj[against]]
        scale = search(lambda s: (free - rates(first, against, s)[1]).mean() / first, "leak")
        for leak, injection in LEAKS:
            nlk, measured = rates(leak, injection, 1.0 if self._leaking else scale)
            self._leaking[self._pinj[injection], nlk] = measured
            self._fit_leak()

    def fit_bends(self) -> None:
        """Find the second-order values that leave both sweeps straight."""
        least, most, usual, spread = np.transpose([*_BENDS.values()])

        def errors(raised: Array) -> Array:
            factors = raised - 1  # the solver's steps are relative, and would vanish near 0
            self._rig.values |= dict(zip(_BENDS, map(np.array, factors), strict=True))
            for _ in range(3):  # each sweep's currents depend a little on what both reveal
                misses = np.concatenate([self._fit_injection(), self._fit_leak()])
            return np.concatenate([misses / 0.01, (factors - usual) / spread])

        start, bounds = np.full(len(_BENDS), 2.0), (least + 1, most + 1)
        fit = least_squares(
            errors, start, bounds=bounds, x_scale=spread, diff_step=0.01, max_nfev=8
        )
        errors(fit.x)

    def _rates(self, biases: Volts, expected: float) -> Array:
        return self._rig.rates(biases | self._fixed, expected)

    def _fit_injection(self) -> Array:
        rates, soma = np.array([*self._injected.values()]), Soma.of(self._rig.devices)
        currents = self._rig.net_currents(rates) + soma.total_leak(0.0)
        return self._fit("injection", np.array([*self._injected]), currents, rates > 0)

    def _fit_leak(self) -> Array:
        rig, (pinj, nlk) = self._rig, np.transpose([*self._leaking])
        rates, free = np.array([*self._leaking.values()]), [self._injected[v] for v in pinj]
        lost = rig.net_currents(np.array(free)) - rig.net_currents(rates, nlk[:, None])
        return self._fit("leak", nlk, lost + Soma.of(rig.devices).leak.current(0.0), rates > 0)

    def _fit(self, device: str, volts: Array, currents: Array, valid: Array) -> Array:
        """One kappa for the type of transistor, and an off current for each neuron.

        Returns each point's mean distance from that law, in e-folds.
        """
        values, kind = self._rig.values, "p" if device == "injection" else "n"
        fet = getattr(Soma.of(self._rig.devices), device)
        valid = valid & (currents > 0)
        # What the currents would be without the bends of the law.
        straight = fet.off * np.exp(fet.steepness * (fet.gate(currents) - fet.source))
        seen, shown = valid.any(axis=0), valid.any(axis=1)
        if not seen.any():
            raise failure(device)
        drive, straight = np.abs(volts - fet.source) / spec.THERMAL_VOLTAGE, np.log(straight)
        # Each neuron has a line of its own, through the points at which it fired.
        weights = valid[:, seen] / valid[:, seen].sum(axis=0)
        x, y = drive[:, None] - drive @ weights, straight[:, seen]
        y = y - (weights * y).sum(axis=0)
        if (weights * x**2).sum() > 1e-9:
            values[f"kappa_{kind}"] = np.array((weights * x * y).sum() / (weights * x**2).sum())
        kappa = values[f"kappa_{kind}"]
        # A neuron's own parasitic leak is unknown, and matters least beside the largest currents.
        sure = weights * np.exp(kappa * (drive - drive.max()))[:, None]
        left = straight[:, seen] - kappa * drive[:, None]
        off = np.exp((sure * left).sum(axis=0) / sure.sum(axis=0))
        aspect = spec.INJECTION_ASPECT if device == "injection" else spec.LEAK_ASPECT
        values[f"i0_{kind}"] = np.array(off.mean() / aspect)
        values[device] = np.ones(valid.shape[1])
        values[device][seen] = off / off.mean()
        return np.asarray(
            (weights * (y - kappa * x)).sum(axis=1) / np.where(shown, weights.sum(1), 1)
        )


def _refractory_period(rig: Rig) -> None:
    """How much longer the intervals get with a long refractory period."""
    rate = BEHIND_REFRACTORY
    short, long = rig.aim(rate), rig.aim(rate, refractory=REFRACTORY)
    fast, slow = rig.rates(short, rate), rig.rates(long, rate / 4)
    seen = (slow > 0) & (fast > slow)
    expected = Soma.of(rig.devices).refractory_period(long["nrf"])
    rig.values["refractory"][seen] *= expected[seen] / (1 / slow[seen] - 1 / fast[seen])
