"""The script's cells in the few terms that matter to IFAT, in PyNN's units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.network import CellGroup, Network, SynapseGroup

# A share of 1 would take endless events; this one leaves a ten-thousandth of the way.
FULL_SHARE = 0.9999
_SAMPLE = 512
_SYNAPTIC = ("v_reset", "v_thresh", "tau_m", "e_rev", "tau_syn", "area")


@dataclass(frozen=True)
class Cells:
    """Arrays by cell id, NaN for spike sources. Those of synapses have one row a receptor."""

    v_reset: Array
    v_thresh: Array
    v_rest: Array
    resistance: Array  # mV for each nA
    v_free: Array  # where the membrane settles without events: v_rest, moved by i_offset
    v_start: Array
    tau_m: Array
    tau_refrac: Array
    e_rev: Array  # NaN for current-based cells
    tau_syn: Array  # 0 for instant synapses
    area: Array  # the integral of a synapse of weight 1, over cm; 1 for instant synapses
    alpha: Array  # whether the time course is an alpha function

    @property
    def gap(self) -> Array:
        return np.asarray(self.v_thresh - self.v_reset)

    def height(self, v: Array) -> Array:
        """A voltage for each cell, with 0 at its reset and 1 at its threshold."""
        return np.asarray((v - self.v_reset) / self.gap)

    def same_synapses(self, other: "Cells") -> bool:
        """Whether a synapse would need the same table entry for both."""
        return all(getattr(self, n).tobytes() == getattr(other, n).tobytes() for n in _SYNAPTIC)


@dataclass(frozen=True)
class Demand:
    """What some synapses ask of their targets."""

    # Of a conductance, -ln of the share of the way to e_rev that one spike leaves.
    # Of a current, the step in mV.
    size: Array
    e_rev: Array  # NaN for currents

    @property
    def is_current(self) -> Array:
        return np.asarray(np.isnan(self.e_rev))


def describe(network: Network) -> Cells:
    """Gather the cells, refusing those that no threshold and reset can serve."""
    gather = replace(network, groups=[_completed(group) for group in network.groups]).gather
    tau_m, cm = gather("tau_m"), gather("cm", 1.0)
    tau_syn = np.array([gather("tau_syn_E", 0.0), gather("tau_syn_I", 0.0)])
    e_rev = np.array([gather("e_rev_E"), gather("e_rev_I")])
    v_reset, v_thresh = gather("v_reset"), gather("v_thresh")
    v_rest, resistance = gather("v_rest"), tau_m / cm
    v_free = v_rest + gather("i_offset", 0.0) * resistance
    v_start, alpha = v_free.copy(), np.zeros(network.size, bool)
    for group in network.neurons:
        v_start[group.span] = group.initial.get("v", v_free[group.span])
        alpha[group.span] = group.model.endswith("alpha")
    if (v_thresh > e_rev[0]).any():
        # A threshold out of reach is never met, so it need not take up the voltage range.
        top = np.max([*e_rev, v_free, v_start, v_reset + 1], axis=0)
        for projection in filter(is_quantal, network.projections):
            top = np.maximum(top, projection.parameters["e_rev"].max(initial=-np.inf))
        v_thresh = np.fmin(v_thresh, top + (top - v_reset) / 4)
    impossible = (v_thresh <= v_reset) | np.isinf(v_thresh)
    if impossible.any():
        cell = int(impossible.argmax())
        raise MappingError(
            f"{network.name_cell(cell)} has v_thresh = {v_thresh[cell]:g} mV and v_reset = "
            f"{v_reset[cell]:g} mV, but IFAT needs a finite threshold above the reset. Change one."
        )
    area = np.where(tau_syn > 0, tau_syn / cm * np.where(alpha, math.e, 1), 1)
    tau_refrac = gather("tau_refrac", 0.0)
    membrane = v_reset, v_thresh, v_rest, resistance, v_free, v_start, tau_m, tau_refrac
    return Cells(*membrane, e_rev, tau_syn, area, alpha)


def _completed(group: CellGroup) -> CellGroup:
    values = group.completed
    return group if values is group.parameters else replace(group, parameters=dict(values))


def is_quantal(projection: SynapseGroup) -> bool:
    return projection.model == "QuantalSynapse"


def receptor(projection: SynapseGroup) -> int:
    """The projection's row in the arrays of `Cells`."""
    return int(projection.receptor == "inhibitory")


def tau_syn(projection: SynapseGroup, cells: Cells, post: Array) -> Array:
    """The time constant of synapses onto these cells."""
    if projection.decay:
        return np.full(len(post), projection.decay)
    return (
        np.zeros(len(post)) if is_quantal(projection) else cells.tau_syn[receptor(projection), post]
    )


def demand(
    projection: SynapseGroup, cells: Cells, post: Array, values: Mapping[str, Array]
) -> Demand:
    """What synapses with these parameters ask of these cells; of a quantal one, for one release."""
    side = receptor(projection)
    e_rev = values["e_rev"] if is_quantal(projection) else cells.e_rev[side, post]
    weight = values["weight"]
    shares = (tau_syn(projection, cells, post) == 0) & ~np.isnan(e_rev)
    size = weight * cells.area[side, post]
    if shares.any():
        size = np.where(shares, -np.log1p(-np.minimum(weight, FULL_SHARE)), size)
    return Demand(size, e_rev)


def weight_of(projection: SynapseGroup, cells: Cells, post: Array, effect: Demand) -> Array:
    """The weight that would make this demand."""
    shares = (tau_syn(projection, cells, post) == 0) & ~effect.is_current
    linear = effect.size / cells.area[receptor(projection), post]
    return np.where(shares, -np.expm1(-np.abs(effect.size)), linear)


def spread(size: int) -> Array:
    """Indices of a fair sample: steps of the golden ratio follow no connector's pattern."""
    if size <= _SAMPLE:
        return np.arange(size)
    return (np.arange(_SAMPLE) * (math.sqrt(5) - 1) / 2 % 1 * size).astype(int)


def sample(projection: SynapseGroup) -> tuple[Array, dict[str, Array]]:
    """The targets and parameters of the synapses that `spread` picks."""
    some = spread(projection.size)
    return projection.post[some], {name: v[some] for name, v in projection.parameters.items()}
