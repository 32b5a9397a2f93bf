"""The gains and the leak with which a constant-leak neuron fires as a leaky cell does.

No straight line fits a leaky cell everywhere, and fluctuations bend the two curves differently.
First-passage theory gives both rates in each scenario of the cell's working point, and three
factors bring them together: on excitation, on inhibition and on the leak.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.afferents import Totals
from pyNN_vlsi.chips.ccn import spec
from pyNN_vlsi.chips.ccn.devices import Devices
from pyNN_vlsi.chips.ccn.mapping import needs
from pyNN_vlsi.chips.ccn.mapping.cells import NATIVE, Units
from pyNN_vlsi.chips.ccn.mapping.place import Placement
from pyNN_vlsi.chips.constants import assumed
from pyNN_vlsi.chips.first_passage import constant_leak_charge, constant_leak_rate, leaky_peak
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.chips.working_point import WorkingPoints
from pyNN_vlsi.engine.sorting import label_rows
from pyNN_vlsi.network import SynapseGroup

# What counts like a rate that is off by a factor of e, in the least-squares fit.
STIFFNESS = assumed(0.1, "", "the cost of each e-fold of a factor: other input may come")
BALANCE = assumed(0.3, "", "that of each e-fold between the gains of the two signs")
SINGLE_SPIKE = assumed(3.0, "", "that of each e-fold by which one spike fails to fire its cell")
VOLLEY = assumed(1.0, "", "the same for all the synapses of a projection at once")
LEAST_RATE = assumed(1.0, "Hz", "added to both rates, since errors below it hardly matter")
ALIKE = assumed(0.02, "", "gains on one chip that differ by less need no routing by chance")
_ROUNDS, _NUDGE, _LONGEST_STEP = 7, 1e-4, 0.4
# Gauss-Hermite quadrature, over the neurons' scatter.
_NODES, _SHARES = np.sqrt(3) * np.array([-1.0, 0, 1]), np.array([1, 4, 1]) / 6


@dataclass(frozen=True)
class Gains:
    """Factors on the straight line of `Units`."""

    of_banks: Array  # rows: on the excitatory weight biases, the inhibitory ones, and the leak
    of_cells: Array  # rows: on the routes of each sign, by cell id, where a bank's do not suit

    @classmethod
    def of(
        cls,
        request: Request,
        placement: Placement,
        units: Units,
        sums: Mapping[SynapseGroup, Totals],
        bank: Array,
        devices: Devices,
    ) -> "Gains":
        """The cells of one population on one bank are fitted together."""
        network = request.network
        if "sharing" not in request.options.effects:  # each cell has a bank, but needs no fit
            group = network.group_index(placement.cells)
            site = label_rows(placement.chip, group)[1]
        else:
            site = bank
        of_sites, of_cells = np.ones((3, site.max(initial=-1) + 1)), np.ones((2, network.size))
        fitted = np.zeros(network.size, bool)
        for total in () if request.is_plain else sums.values():
            fitted[total.targets[total.first != 0]] = True
        for population in network.groups:
            fitted[population.span] = population.model != NATIVE and fitted[population.span].any()
        if len(ids := np.flatnonzero(fitted)):
            cells, pool = placement.index[ids], np.full(network.size, -1)
            first, pool[ids] = label_rows(site[cells], network.group_index(ids))
            points = WorkingPoints.of(network, sums, pool)
            fit = _Fit(
                request, points, Units(units.table[:, ids]), ids, pool[ids], devices.take(cells)
            )
            shared, own = fit.shared(site[cells[first]], of_sites.shape[1])
            of_sites, of_cells[:, ids] = np.exp(shared), np.exp(own)[:, pool[ids]]
        of_banks = np.ones((3, bank.max(initial=-1) + 1))
        of_banks[:, bank] = of_sites[:, site]
        return cls(of_banks, of_cells)


class _Fit:
    """Pools of cells. Factors are logarithms, in arrays of (trials x) 3 x pools."""

    def __init__(
        self,
        request: Request,
        points: WorkingPoints,
        units: Units,
        ids: Array,
        pool: Array,
        devices: Devices,
    ) -> None:
        """`units`, `ids`, `pool` and `devices` have a column for each cell."""
        a, (state, weight) = points.afferents, points.likely
        self._members = np.bincount(pool)

        def mean(values: Array) -> Array:
            return needs.means(pool, values, len(self._members))

        self._wanted, self._root = np.log(state.rate + LEAST_RATE), np.sqrt(weight)
        self._injection, self._leak = (mean(hz)[:, None] / 1000 for hz in units.table[:2])
        self._refractory = points.cells.refractory
        side, cell = a.inhibitory.astype(int), np.searchsorted(ids, a.cell)
        step = (units.efficacy[side, cell] / a.area)[:, None]  # w for an event of size 1
        signs = np.array([~a.inhibitory, a.inhibitory])[:, :, None]
        self._drift, self._noise = (
            np.array([points.summed(rows * sign) for sign in signs])
            for rows in (state.flow * step, state.power * step**2)
        )
        self._root_tau = np.sqrt([mean(tau) for tau in units.tau])[:, :, None]
        self._fed = np.vstack([self._noise.any(axis=2), np.ones(len(self._members), bool)])
        factors = [*devices["weight"][[spec.EVENT_0, spec.EVENT_INH_0]], devices["leak"]]
        factors.append(devices["injection"])
        self._scatter = np.array([mean(f**2) / mean(f) ** 2 - 1 for f in factors])[:, :, None]
        self._scatter[:2] *= not request.options.compensate
        alpha = np.array([g.model.endswith("alpha") for g in request.network.groups])
        self._volleys = _volleys(points, step[:, 0], alpha[request.network.group_index(a.cell)])

    def shared(self, site: Array, sites: int) -> tuple[Array, Array]:
        """The factors of each site, whose pools have one leak; and each pool's gains beyond."""

        def common(factors: Array) -> Array:
            counted = self._fed * self._members
            total = np.array([np.bincount(site, row, sites) for row in factors * counted])
            return total / np.maximum([np.bincount(site, row, sites) for row in counted], 1)

        factors = self._solved(np.zeros((3, len(site))), 3)
        if (crowded := np.bincount(site)[site] > 1).any():
            start = np.vstack([factors[:2], common(factors)[2, site]])
            factors = np.where(crowded, self._solved(start, 2), factors)
        shared = common(factors)
        beyond = ((factors - shared[:, site]) * self._fed)[:2]
        return shared, beyond - np.clip(beyond, -ALIKE, ALIKE)

    def _solved(self, factors: Array, free: int) -> Array:
        """Gauss and Newton's method, for the first `free` factors."""
        nudges = _NUDGE * np.eye(free + 1, 3, -1)[:, :, None]
        for _ in range(_ROUNDS):
            errors = self._errors(factors + nudges)
            slopes = np.moveaxis(errors[1:] - errors[0], 0, 1) / _NUDGE
            curvature = slopes @ slopes.swapaxes(1, 2)
            step = np.linalg.solve(curvature, slopes @ errors[0, :, :, None])[:, :, 0].T
            factors[:free] -= step / np.maximum(np.abs(step).max(axis=0) / _LONGEST_STEP, 1)
        return factors

    def _errors(self, factors: Array) -> Array:
        """Trials x pools x all that should be zero."""
        scale = np.exp(factors)[..., None]
        drifts, leak = scale[:, :2] * self._drift, scale[:, 2] * self._leak
        noises = scale[:, :2] ** 2 * self._noise
        noise = noises.sum(axis=1)
        tau = ((noises * self._root_tau).sum(axis=1) / np.maximum(noise, 1e-300)) ** 2
        variance = (self._scatter[:2] * drifts**2).sum(axis=1)
        variance += self._scatter[2] * leak**2 + self._scatter[3] * self._injection**2
        drift = drifts.sum(axis=1) + self._injection - leak
        drift = drift + _NODES[:, None, None, None] * np.sqrt(np.maximum(variance, 0))
        rates = constant_leak_rate(drift, noise, tau, self._refractory)
        rate = (_SHARES[:, None, None, None] * rates).sum(axis=0)
        size, cost = self._volleys
        needed = constant_leak_charge(leak, self._root_tau[0] ** 2)
        return np.concatenate(
            [
                self._root * (np.log(rate + LEAST_RATE) - self._wanted),
                cost * np.minimum(np.log(scale[:, 0] * size / needed), 0),
                STIFFNESS * factors.swapaxes(1, 2),
                BALANCE * (factors[:, 0] - factors[:, 1])[:, :, None],
            ],
            axis=2,
        )


def _volleys(points: WorkingPoints, step: Array, alpha: Array) -> tuple[Array, Array]:
    """For each pool, its strongest single spike and its strongest volley: the w, and the cost.

    Diffusion says little about these. One that fires the resting model should fire the chip too,
    with half of the model's margin, which is taken off the w here.
    """
    a, cells = points.afferents, points.cells
    tau_m, v_free, v_reset, swing, _ = (column[a.pool, 0] for column in cells)
    distance = v_reset + swing - v_free
    force = np.where(np.isnan(a.e_rev), 1, a.e_rev - v_free - distance / 2)
    reach = force * leaky_peak(tau_m, a.tau, alpha) / np.where(distance > 0, distance, np.inf)
    first = a.first * a.efficacy(np.zeros(len(a.pool))) * ~a.inhibitory
    size, cost = np.ones((len(cells.swing), 2)), np.zeros((len(cells.swing), 2))
    for k, (charge, stake) in enumerate([(first / a.count, SINGLE_SPIKE), (first, VOLLEY)]):
        margin = charge * reach  # 1 just fires the model
        rows = np.argsort(margin, kind="stable")
        rows = rows[(margin[rows] > 0.5) & (step[rows] > 0)]  # the strongest is written last
        margin = margin[rows]
        size[a.pool[rows], k] = (charge * step)[rows] / np.minimum(margin, np.sqrt(margin))
        cost[a.pool[rows], k] = stake * np.minimum(2 * margin - 1, 1)
    return size, cost
