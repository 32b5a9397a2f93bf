"""Factors on each neuron's weights, with which it fires as its cell would.

Equal areas give equal mean currents, but a rate also follows the fluctuations, and those differ.
An input line smooths small conductances; a ramp may be shorter than tau_syn; a saturating leak
pulls back less close to the threshold; few levels make equal weights unequal; and the conductances
that stand for currents shunt. Besides, an event cuts off the ramp of the one before.

First-passage theory gives the rates of both the model and the circuit, under the Poisson inputs
that the weights make likely. The run's own input plays no part.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.afferents import Afferents, Totals
from pyNN_vlsi.chips.constants import assumed
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.first_passage import leaky_rate
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.chips.spikey.mapping.cells import REVERSALS, Cells, spans
from pyNN_vlsi.chips.spikey.mapping.pulses import Pulses
from pyNN_vlsi.chips.working_point import (
    LEAST_RATE,
    TYPICAL_RATE,
    State,
    WorkingPoints,
    least_squares,
    scaling,
)
from pyNN_vlsi.network import Network, SynapseGroup

FASTEST_INPUT = assumed(100.0, "Hz", "of one driver; a cell that needs more is taken as idle")

_INPUTS = 4  # likely ones, for each population
_DIGITS = 3  # of a factor, which is thus exactly 1 where the circuit is the model
_NANOSIEMENS = 1000 * spec.CAPACITANCE  # of a conductance of 1/ms
_NODES = 0.5 + np.array([-1, 1]) / np.sqrt(12)  # of Gauss: a line through them fits a curve best
_SPREADS = 2  # of its fluctuations, by which a membrane falls below its mean


class Membranes(NamedTuple):
    """Each neuron as far as the calibration knows, in mV and ms, without biases set by hand."""

    voltages: Array  # in the order of spec.VOLTAGES
    tau: Array  # close to rest
    reach: Array  # the leak's range
    refractory: Array


@dataclass(frozen=True)
class Firing:
    """The model's cells. Those of one population have their inputs' rates in common."""

    populations: WorkingPoints
    population: Array  # of each cell
    cells: WorkingPoints
    state: State  # of the cells, under a few equally likely inputs
    size: Array  # for each cell and sign: the circuit's conductance for an event of size 1

    @classmethod
    def of(
        cls, network: Network, sums: Mapping[SynapseGroup, Totals], cells: Cells, drive: Array
    ) -> "Firing":
        """`drive` is the factor that each neuron's weights of each sign already have."""
        sizes = [group.size for group in network.neurons]
        population, pools = np.repeat(np.arange(len(sizes)), sizes), np.full((2, network.size), -1)
        pools[:, cells.ids] = population, np.arange(len(population))
        pooled, single = (WorkingPoints.of(network, sums, pool) for pool in pools)
        state = single.at(_likely_rates(pooled, population, single.afferents))
        # A current's size is in mV, and has the sign of its driving force.
        force = cells.voltages[:, REVERSALS] - cells.working[:, None]
        size = np.divide(drive, force, out=drive.copy(), where=cells.current_based[:, None])
        return cls(pooled, population, single, state, size)

    def background(self) -> Array:
        """For each neuron and sign, the mean nS on its line. An idle one gets the typical rate."""
        rows, busy = self.cells.afferents, self.state.rate / (self.state.rate + LEAST_RATE)
        idle = rows.first * rows.efficacy(np.full(len(rows.pool), TYPICAL_RATE))
        flow = self.cells.by_sign(self.state.flow) * busy
        flow += self.cells.by_sign(idle[:, None] * TYPICAL_RATE / 1000) * (1 - busy)
        return np.asarray(_NANOSIEMENS * np.abs(flow.mean(axis=2).T * self.size))

    def factors(self, membranes: Membranes, pulses: Pulses, lines: bool) -> Array:
        """For each neuron and sign. `lines` is whether the input lines are slow."""
        circuit, wanted = self._circuit(membranes, pulses, lines), self.state.rate + LEAST_RATE

        def errors(logs: Array) -> Array:
            ratios = (circuit.rate(np.exp(logs)) + LEAST_RATE) / wanted
            return np.asarray(np.log(ratios) / np.sqrt(wanted.shape[1]))

        logs = least_squares(errors, np.zeros((2, len(wanted))), 2)
        fed = self.cells.by_sign(np.abs(self.state.flow)).any(axis=2)
        return np.asarray(np.exp(logs * fed).round(_DIGITS).T)

    def _circuit(self, membranes: Membranes, pulses: Pulses, lines: bool) -> "_Circuit":
        state, rows = self.state, self.cells.afferents
        size = self.size[rows.pool, rows.inhibitory.astype(int), None]
        longer, share, scatter = (x[rows.projection, None] for x in pulses)
        decay = np.maximum(rows.tau[:, None] + longer, 0)
        # A ramp has ended before the next event with this chance. More events thus add less.
        whole = 1 / (1 + state.rates / 1000 * decay)
        flow = np.abs(state.flow * size) * (1 - share * (1 - whole))
        power = state.power * scatter * (size * (1 - share * (1 - whole**2))) ** 2
        flow, power, lasting = map(self.cells.by_sign, (flow, power, power * np.sqrt(decay)))
        rest, reset, threshold, *reversals = membranes.voltages.T[:, :, None]
        tau, reach, refractory = (x[:, None] for x in membranes[1:])
        swing = np.maximum(threshold - reset, 1e-6)
        # The linear leak that is closest to the circuit's, where the model's membrane lingers.
        spread = np.sqrt(state.noise * state.tau**2 / (state.tau + state.tau_noise) / 2)
        depth = np.maximum(np.abs(1 - np.minimum(state.mean, 2)) + _SPREADS * spread, 1e-3)
        heights = 1 - depth * _NODES[:, None, None]
        high, low = laws.leak_slope((rest - reset) / swing - heights, tau, reach / swing)
        leak = np.maximum((low - high) / (heights[0] - heights[1]), 1e-9)
        return _Circuit(
            flow, power, (lasting / np.maximum(power, 1e-300)) ** 2,
            (np.array(reversals) - reset) / swing, leak, low + leak * heights[1], refractory, lines,
        )  # fmt: skip


def _likely_rates(points: WorkingPoints, population: Array, rows: Afferents) -> Array:
    """For the `rows` of single cells, from the `points` of their populations."""
    (state, weight), theirs, count = points.likely, points.afferents, len(points.cells.swing)
    # The scenarios, from the weakest to the strongest, are merged into parts of equal weight.
    order = np.argsort(state.mean, axis=1, kind="stable")
    below = np.take_along_axis(weight, order, axis=1).cumsum(axis=1)[:, :, None]
    parts = np.diff((_INPUTS * below - np.arange(_INPUTS)).clip(0, 1), axis=1, prepend=0)
    logs = np.log(np.take_along_axis(state.rates, order[theirs.pool], axis=1))
    rates = np.minimum(np.exp((logs[:, None] @ parts[theirs.pool])[:, 0]), FASTEST_INPUT)
    keys = theirs.projection * count + theirs.pool
    return np.asarray(rates[keys.searchsorted(rows.projection * count + population[rows.pool])])


class _Circuit(NamedTuple):
    """Each neuron under each likely input, in the units of a `State`."""

    # For each sign.
    flow: Array
    power: Array
    decay: Array
    reversal: Array
    # The leak moves the membrane by drift - leak * height in each ms.
    leak: Array
    drift: Array
    refractory: Array
    lines: bool

    def rate(self, factors: Array) -> Array:
        """With these factors on the weights, as trials x signs x neurons."""
        flow, power = self.flow * factors[..., None], self.power * factors[..., None] ** 2
        tau = 1 / (self.leak + flow.sum(axis=1))
        mean = tau * (self.drift + (flow * self.reversal).sum(axis=1))
        noise, lasts = power * (self.reversal - np.minimum(mean, 1)[:, None]) ** 2, self.decay
        if self.lines:
            lasts = lasts + laws.line_lag(_NANOSIEMENS * flow, np.arange(2)[:, None, None])
        total = noise.sum(axis=1)
        lasts = ((noise * np.sqrt(lasts)).sum(axis=1) / np.maximum(total, 1e-300)) ** 2
        return leaky_rate(mean, total, tau, lasts, self.refractory)


def scaled(network: Network, factors: Array) -> Iterator[Finding]:
    """For the report."""
    why = "Spikey's synapses and leak make a membrane fluctuate otherwise than the model's"
    for group, span in spans(network):
        names = "each excitatory weight", "each inhibitory weight"
        yield from scaling(group, dict(zip(names, factors[span].T, strict=True)), why)
