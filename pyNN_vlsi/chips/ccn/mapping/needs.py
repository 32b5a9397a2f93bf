"""What cells and synapses ask of a chip, as whole arrays."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array, is_uniform
from pyNN_vlsi.chips.ccn.mapping.cells import DEPRESSING, Units
from pyNN_vlsi.network import Network

# Cells of one population share an injection bias when their drives differ by less than this
# fraction, or by less than this fraction of LEVEL_FLOOR Hz.
LEVEL_WIDTH, LEVEL_FLOOR = 0.04, 5.0
LEAST_SHARE = 1 / 256  # weights below this share of a chip's strongest do not move the split
INJECTION, LEAK, REFRACTORY, TAU_E, TAU_I = range(5)


def cell_needs(network: Network, units: Units) -> Array:
    """For each cell id, the five values above, as far as the cells of a population can differ.

    Their drives b - T can, in levels that go to different chips. The rest is their mean.
    """
    needs = units.table[:5].copy()
    for group in network.neurons:
        own = needs[:, group.span]
        if (own == own[:, :1]).all():
            continue
        drive = own[INJECTION] - own[LEAK]
        if not is_uniform(drive):
            level = np.rint(np.arcsinh(drive / LEVEL_FLOOR) / LEVEL_WIDTH)
            level = np.unique(2 * level + (drive > 0), return_inverse=True)[1]
            drive = (np.bincount(level, drive) / np.bincount(level))[level]
        common = np.minimum(own[INJECTION], own[LEAK]).mean()
        own[INJECTION], own[LEAK] = common + np.maximum(drive, 0), common + np.maximum(-drive, 0)
        own[REFRACTORY:] = own[REFRACTORY:].mean(axis=1, keepdims=True)
    return rounded(needs)


def rounded(needs: Array) -> Array:
    """So that rounding errors do not tell two needs apart."""
    mantissa, exponent = np.frexp(needs)
    return np.asarray(np.ldexp(np.round(mantissa, 10), exponent))


@dataclass(frozen=True)
class Connections:
    """All synapses of a network, projection after projection."""

    start: Array  # of each projection, and the total
    pre: Array
    post: Array
    weight: Array  # w, negative for inhibition
    delay: Array  # ms
    load: Array  # s, U tau_rec: steady input at the rate 1 / load halves the efficacy
    is_input: Array  # whether it only carries a noisy current, and so has no say in any bias

    @classmethod
    def of(cls, network: Network, units: Units) -> "Connections":
        projections = network.projections
        loads = (
            p.parameters["U"] * p.parameters["tau_rec"] / 1000
            if p.model == DEPRESSING
            else np.zeros(p.size)
            for p in projections
        )
        return cls(
            np.cumsum([0, *(p.size for p in projections)]),
            _joined((p.pre for p in projections), np.int32),
            _joined((p.post for p in projections), np.int32),
            _joined(map(units.weights, projections), float),
            _joined((p.parameters["delay"] for p in projections), float),
            _joined(loads, float),
            _joined((np.full(p.size, p.carries_current) for p in projections), bool),
        )

    def span(self, projection: int) -> slice:
        return slice(self.start[projection], self.start[projection + 1])

    def on_second_circuit(self, chip: Array, routed: Array, chips: int) -> Array:
        """The static excitatory synapses that take a chip's second event circuit.

        Depressing synapses have it to themselves. Without any, the weaker ones take it, and if all
        are alike, a noisy current does.
        """
        depressing = (self.load > 0) & (self.weight > 0)
        static = routed & (self.weight > 0) & ~depressing & ~self.is_input
        low, high = extremes(chip[static], self.weight[static], chips)
        split = np.sqrt(np.clip(low, LEAST_SHARE * high, high) * high) * (1 - 1e-6)
        split[chip[depressing]] = 0
        free = (split > 0) & (low >= split)
        return (static & (self.weight < split[chip])) | (self.is_input & free[chip])


def _joined(parts: Iterable[Array], dtype: type) -> Array:
    return np.concatenate([np.empty(0, dtype), *parts], dtype=dtype)


def means(group: Array, values: Array, groups: int) -> Array:
    """The mean of the values in each group; 0 for an empty one."""
    count = np.bincount(group, minlength=groups)
    return np.asarray(np.bincount(group, values, groups) / np.maximum(count, 1))


def extremes(group: Array, values: Array, groups: int) -> tuple[Array, Array]:
    """The least and greatest of positive values in each group; inf and 0 for an empty one."""
    low, high = np.full(groups, np.inf), np.zeros(groups)
    np.minimum.at(low, group, values)
    np.maximum.at(high, group, values)
    return low, high
