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
from pyNN_vlsi.chips.ccn.mapping import by_hand, needs
from pyNN_vlsi.chips.ccn.mapping.cells import NATIVE, Units
from pyNN_vlsi.chips.ccn.mapping.place import Placement
from pyNN_vlsi.chips.constants import assumed
from pyNN_vlsi.chips.first_passage import constant_leak_charge, constant_leak_rate
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.chips.working_point import WorkingPoints, least_squares
from pyNN_vlsi.engine.sorting import label_rows
from pyNN_vlsi.network import SynapseGroup

ALIKE = assumed(0.02, "", "gains on one chip that differ by less need no routing by chance")
# Gauss-Hermite quadrature over the neurons' scatter: that of excitation, and all the rest.
_STRONGER = np.sqrt(3) * np.array([-1.0, 0, 1, -1, 0, 1])[:, None, None, None]
_OTHERWISE = np.array([-1.0, -1, -1, 1, 1, 1])[:, None, None, None]
_SHARES = np.array([1, 4, 1, 1, 4, 1])[:, None, None, None] / 12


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
        for total in () if request.is_plain or request.options.biases else sums.values():
            fitted[total.targets[total.first != 0]] = True
        for population, biases in zip(network.groups, by_hand.for_groups(network), strict=True):
            left = population.model == NATIVE or biases
            fitted[population.span] = not left and fitted[population.span].any()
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
        a, state = points.afferents, points.likely[0]
        self._points, self._members = points, np.bincount(pool)

        def mean(values: Array) -> Array:
            return needs.means(pool, values, len(self._members))

        self._injection, self._leak = (mean(hz)[:, None] / 1000 for hz in units.table[:2])
        self._refractory = points.cells.refractory
        side, cell = a.inhibitory.astype(int), np.searchsorted(ids, a.cell)
        step = (units.efficacy[side, cell] / a.area)[:, None]  # w for an event of size 1
        self._drift = points.by_sign(state.flow * step)
        self._noise = points.by_sign(state.power * step**2)
        self._root_tau = np.sqrt([mean(tau) for tau in units.tau])[:, :, None]
        self._fed = np.vstack([self._noise.any(axis=2), np.ones(len(self._members), bool)])
        factors = [*devices["weight"][[spec.EVENT_0, spec.EVENT_INH_0]], devices["leak"]]
        factors.append(devices["injection"])
        self._scatter = np.array([mean(f**2) / mean(f) ** 2 - 1 for f in factors])[:, :, None]
        self._scatter = np.maximum(self._scatter, 0)
        self._scatter[:2] *= not request.options.compensate
        self._volleys = points.volleys()
        self._charge = np.maximum(self._volleys.size * step[self._volleys.row, 0], 1e-9)

    def shared(self, site: Array, sites: int) -> tuple[Array, Array]:
        """The factors of each site, whose pools have one leak; and each pool's gains beyond."""

        def common(factors: Array) -> Array:
            counted = self._fed * self._members
            total = np.array([np.bincount(site, row, sites) for row in factors * counted])
            return total / np.maximum([np.bincount(site, row, sites) for row in counted], 1)

        factors = least_squares(self._errors, np.zeros((3, len(site))), 3)
        if (crowded := np.bincount(site)[site] > 1).any():
            start = np.vstack([factors[:2], common(factors)[2, site]])
            factors = np.where(crowded, least_squares(self._errors, start, 2), factors)
        shared = common(factors)
        beyond = ((factors - shared[:, site]) * self._fed)[:2]
        return shared, beyond - np.clip(beyond, -ALIKE, ALIKE)

    def _errors(self, factors: Array) -> Array:
        """Trials x pools x all that should be zero."""
        scale = np.exp(factors)[..., None]
        drifts, leak = scale[:, :2] * self._drift, scale[:, 2] * self._leak
        noises = scale[:, :2] ** 2 * self._noise
        tau = (noises * self._root_tau).sum(axis=1) / np.maximum(noises.sum(axis=1), 1e-300)
        spread = np.sqrt(np.log1p(self._scatter[0]))
        excitation = np.exp(_STRONGER * spread - spread**2 / 2)
        others = zip(self._scatter[1:], (drifts[:, 1], leak, self._injection), strict=True)
        drift = excitation * drifts[:, 0] + drifts[:, 1] + self._injection - leak
        drift += _OTHERWISE * np.sqrt(sum(scatter * part**2 for scatter, part in others))
        noise = excitation**2 * noises[:, 0] + noises[:, 1]
        rate = (_SHARES * constant_leak_rate(drift, noise, tau**2, self._refractory)).sum(axis=0)
        margin = scale[:, 0] * self._charge / constant_leak_charge(leak, self._root_tau[0] ** 2)
        errors = self._points.errors(rate), self._volleys.errors(margin, spread)
        return np.concatenate(errors, axis=2)
