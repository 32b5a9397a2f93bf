"""Where a leaky cell works, as far as its own parameters and its weights can tell.

Translation may not know the input. But whoever built the network chose weights at which its cells
fire, so the best guess is the input that makes a cell fire at about TYPICAL_RATE. A fixed list of
*scenarios* gives rates to the spike sources and to the other neurons. Each counts as much as those
rates are plausible, the cell feels its synapses, and its own rate is typical.
"""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.afferents import Afferents, Totals
from pyNN_vlsi.chips.constants import assumed
from pyNN_vlsi.chips.findings import Finding, spread
from pyNN_vlsi.chips.first_passage import leaky_peak, leaky_rate
from pyNN_vlsi.network import CellGroup, Network, SynapseGroup

TYPICAL_RATE = assumed(15.0, "Hz", "of a cell at work, in the models that PyNN is used for")
RATE_SPREAD = assumed(2.5, "", "the factor by which a cell's rate is typically off that")
SOURCE_SPREAD = assumed(10.0, "", "the same for a spike source, which may stand for many cells")
INHIBITION_SPREAD = assumed(1.4, "", "the same for inhibitory inputs over excitatory ones")
FELT = assumed(0.15, "", "of the way to the threshold: synapses are there to do more than this")
# What counts like a rate that is off by a factor of e, in the least-squares fit.
STIFFNESS = assumed(0.1, "", "the cost of each e-fold of a small factor: other input may come")
FAR = assumed(0.7, "", "the e-folds of a factor beyond which that cost rises steeply")
BALANCE = assumed(0.5, "", "that of each e-fold between the gains of the two signs")
SINGLE_SPIKE = assumed(3.0, "", "that of each e-fold by which one spike fails to fire its cell")
VOLLEY = assumed(2.0, "", "the same for all the synapses of a projection at once")
SAFETY = assumed(1.5, "", "standard deviations of the chip's scatter that either should clear")
LEAST_RATE = assumed(3.0, "Hz", "added to both rates, since errors below it hardly matter")
_ROUNDS, _NUDGE, _LONGEST_STEP = 7, 1e-4, 0.4
_SCENARIOS, _KEPT = 512, 64
_SILENT = 1e-6  # the weight of a scenario in which the cell does not fire at all
_REACH = 3.2  # spreads that the sources' rates cover, to either side


class Cells(NamedTuple):
    """Each pool's mean cell, as a column. In mV and ms."""

    tau_m: Array
    v_free: Array  # where it settles without input
    v_reset: Array
    swing: Array  # from reset to threshold
    refractory: Array

    @classmethod
    def of(cls, network: Network, pool: Array, injected: Array | None = None) -> "Cells":
        table = np.zeros((5, network.size))
        for group in network.neurons:
            if (pool[group.span] >= 0).any():
                p = group.completed
                current = p.get("i_offset", 0.0) + (0 if injected is None else injected[group.span])
                offset = current * p["tau_m"] / p.get("cm", 1.0)
                swing = np.clip(p["v_thresh"] - p["v_reset"], 1e-6, 1e6)
                own = p["tau_m"], p["v_rest"] + offset, p["v_reset"], swing
                table[:, group.span] = np.broadcast_arrays(*own, p.get("tau_refrac", 0.0))
        label, members = pool[pool >= 0], np.maximum(np.bincount(pool[pool >= 0]), 1)
        return cls(*((np.bincount(label, row[pool >= 0]) / members)[:, None] for row in table))


@dataclass(frozen=True)
class State:
    """The model under steady input, with a column for each scenario.

    Voltages are heights, with 0 at the reset and 1 at the threshold. Times are in ms.
    """

    # For each row of the Afferents.
    rates: Array  # Hz
    flow: Array  # the sizes of its events, for each ms; of a conductance, that over cm
    power: Array  # the same for their squares
    force: Array  # the height that an event of size 1 moves the membrane at `height`
    # For each pool.
    tau: Array  # of the membrane, with its conductances
    mean: Array  # where it would settle without a threshold
    height: Array  # where it works: the mean, as long as that is below the threshold
    noise: Array  # the variance that the input adds in each ms
    tau_noise: Array
    rate: Array  # Hz


class Volleys(NamedTuple):
    """For each pool, its strongest single spike and its strongest projection firing at once.

    Diffusion says little about these. One that fires the resting model should fire the chip too,
    in spite of the chip's scatter, and with the model's margin unless that is ample.
    """

    row: Array  # of the Afferents
    size: Array
    margin: Array  # 1 just fires the model
    cost: Array  # 0 where there is none

    def errors(self, margin: Array, scatter: Array) -> Array:
        """For the margins that they have on the chip, which scatter by this share."""
        fires = np.clip((self.margin - 0.97) / 0.05, 0, 1)  # as far as the theory can tell
        least = np.minimum(self.margin, 1) * (1 + fires * SAFETY * scatter)
        ample = np.maximum(np.sqrt(self.margin), 1 + 2 * SAFETY * scatter)
        wanted = np.maximum(np.minimum(self.margin, ample), least)
        return np.asarray(self.cost * np.minimum(np.log(margin / wanted), 0))


@dataclass(frozen=True)
class WorkingPoints:
    """For pools of leaky cells: populations, single cells, or whatever shares a setting."""

    cells: Cells
    afferents: Afferents

    @classmethod
    def of(
        cls, network: Network, sums: Mapping[SynapseGroup, Totals], pool: Array
    ) -> "WorkingPoints":
        """`pool` labels each cell id from 0, or is -1."""
        return cls(Cells.of(network, pool), Afferents.of(network, sums, pool))

    def summed(self, rows: Array) -> Array:
        """Values for the rows of the Afferents, added up for each pool."""
        pools, columns = len(self.cells.tau_m), rows.shape[1]
        bins = self.afferents.pool[:, None] * columns + np.arange(columns)
        return np.bincount(bins.ravel(), rows.ravel(), pools * columns).reshape(pools, columns)

    def by_sign(self, rows: Array) -> Array:
        """The same, for the excitatory rows and for the inhibitory ones."""
        inhibitory = self.afferents.inhibitory[:, None]
        return np.array([self.summed(rows * sign) for sign in (~inhibitory, inhibitory)])

    def at(self, rates: Array | float = TYPICAL_RATE) -> State:
        """With Poisson inputs at these rates in Hz: one for all, or rows x scenarios."""
        a, c = self.afferents, self.cells
        rates = rates + np.zeros((len(a.pool), 1))
        left, conducts = a.efficacy(rates), ~np.isnan(a.e_rev)[:, None]
        flow = a.first[:, None] * left * rates / 1000
        power = a.second[:, None] * left**2 * rates / 1000
        reversal = (a.e_rev[:, None] - c.v_reset[a.pool]) / c.swing[a.pool]
        pull = np.where(conducts, reversal, 1 / c.swing[a.pool])
        tau = 1 / (1 / c.tau_m + self.summed(flow * conducts))
        mean = tau * ((c.v_free - c.v_reset) / c.swing / c.tau_m + self.summed(flow * pull))
        height = np.minimum(mean, 1.0)
        force = pull - conducts * height[a.pool]
        noise, tau_noise = self.fluctuations(power * force**2, a.tau[:, None])
        rate = leaky_rate(mean, noise, tau, tau_noise, c.refractory)
        return State(rates, flow, power, force, tau, mean, height, noise, tau_noise, rate)

    def fluctuations(self, noise: Array, tau: Array) -> tuple[Array, Array]:
        """Each pool's noise and how long it lasts, from those of the rows."""
        total = self.summed(noise)
        return total, (self.summed(noise * np.sqrt(tau)) / np.maximum(total, 1e-300)) ** 2

    @functools.cached_property
    def likely(self) -> tuple[State, Array]:
        """Each pool's likeliest scenarios, and their weights, which add up to 1."""
        a, (sources, neurons, inhibition, prior) = self.afferents, _scenarios()
        rates = np.where(a.from_sources[:, None], sources, neurons)
        rates = rates * np.where(a.inhibitory[:, None], inhibition, 1)
        state = self.at(rates)
        off = np.log(state.rate / TYPICAL_RATE + 1e-300) / np.log(RATE_SPREAD)
        felt = (self.summed(np.abs(state.flow * state.force)) * state.tau) ** 2 + 1e-12
        weight = prior * (np.exp(-(off**2) / 2) + _SILENT) * felt / (felt + FELT**2)
        order = np.argsort(-weight, axis=1, kind="stable")[:, : _KEPT + 1]
        weight = np.take_along_axis(weight, order, axis=1)
        # A scenario enters with no weight, so that all results are continuous in the network.
        weight = weight[:, :-1] - weight[:, -1:] * (1 - 1e-9)
        state = self.at(np.take_along_axis(rates, order[a.pool, :-1], axis=1))
        return state, weight / weight.sum(axis=1, keepdims=True)

    def errors(self, rate: Array) -> Array:
        """How far a chip's rates in the likely scenarios are from the model's, weighted."""
        state, weight = self.likely
        return np.asarray(np.sqrt(weight) * np.log((rate + LEAST_RATE) / (state.rate + LEAST_RATE)))

    def volleys(self) -> Volleys:
        a, shape = self.afferents, (len(self.cells.swing), 2)
        tau_m, v_free, v_reset, swing, _ = (column[a.pool, 0] for column in self.cells)
        distance = v_reset + swing - v_free
        force = np.where(np.isnan(a.e_rev), 1, a.e_rev - v_free - distance / 2)
        peak = leaky_peak(tau_m, a.tau, a.alpha > 0.5)
        reach = force * peak / np.where(distance > 0, distance, np.inf)
        first = a.first * a.efficacy(np.zeros(len(a.pool))) * ~a.inhibitory
        found = Volleys(np.zeros(shape, int), np.ones(shape), np.ones(shape), np.zeros(shape))
        for k, (size, stake) in enumerate([(first / a.count, SINGLE_SPIKE), (first, VOLLEY)]):
            margin = size * reach
            rows = np.argsort(margin, kind="stable")
            rows = rows[margin[rows] > 0.5]  # the strongest is written last
            cost = stake * np.minimum(2 * margin[rows] - 1, 1)
            for table, values in zip(found, (rows, size[rows], margin[rows], cost), strict=True):
                table[a.pool[rows], k] = values
        return found


def least_squares(errors: Callable[[Array], Array], logs: Array, free: int) -> Array:
    """The logarithms of factors x pools, of which the first `free` are fitted from these.

    The first two are gains on excitation and inhibition. `errors` turns trials x factors x pools
    into trials x pools x all that should be zero. This is Gauss and Newton's method.
    """
    logs, nudges = logs.copy(), _NUDGE * np.eye(free + 1, len(logs), -1)[:, :, None]
    for _ in range(_ROUNDS):
        trials = logs + nudges
        own = trials.swapaxes(1, 2)
        prior = STIFFNESS * own * (1 + (own / FAR) ** 4), BALANCE * np.diff(own[..., :2])
        found = np.concatenate([errors(trials), *prior], axis=2)
        slopes = np.moveaxis(found[1:] - found[0], 0, 1) / _NUDGE
        curvature = slopes @ slopes.swapaxes(1, 2)
        step = np.linalg.solve(curvature, slopes @ found[0, :, :, None])[:, :, 0].T
        logs[:free] -= step / np.maximum(np.abs(step).max(axis=0) / _LONGEST_STEP, 1)
    return logs


def scaling(group: CellGroup, factors: Mapping[str, Array], why: str) -> Iterator[Finding]:
    """For the report: the factors that differ from 1, by the name of what they scale."""
    listed = [
        f"{name} by {spread(values)}"
        for name, values in factors.items()
        if (np.abs(values - 1) >= 0.005).any()
    ]
    if listed:
        message = (
            f"{why}, so translation scaled {' and '.join(listed)}. By theory it then fires as the "
            f"model does at its working point: under Poisson input that makes it fire at about "
            f"{TYPICAL_RATE:g} Hz. The run's own input played no part."
        )
        yield Finding("approximated", group.subject, message)


@functools.cache
def _scenarios() -> tuple[Array, Array, Array, Array]:
    """The rates of sources and of neurons, a factor on inhibitory ones, and how plausible that is.

    They fill the three dimensions evenly, by the additive recurrence of the plastic number.
    """
    steps = np.arange(_SCENARIOS) + 0.5
    sources = _REACH * (2 * steps / _SCENARIOS - 1)
    neurons, inhibition = ndtri(steps * 1.324717957 ** -np.array([[1], [2]]) % 1)
    return (
        TYPICAL_RATE * SOURCE_SPREAD**sources,
        TYPICAL_RATE * RATE_SPREAD**neurons,
        INHIBITION_SPREAD**inhibition,
        np.exp(-(sources**2) / 2),
    )
