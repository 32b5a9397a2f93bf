"""Cells and synapses as threshold-linear units (Neftci et al. 2011, eqs. 2.7 and 2.8)."""

import functools
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ccn.mapping import adapting
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.network import Network, SynapseGroup

NATIVE = "IF_constant_leak"
CELL_MODELS = (NATIVE, "IF_curr_exp", "IF_curr_alpha")
# These have no threshold-linear form of their own, and fit only near one working point.
ROUGH_MODELS = (
    "IF_curr_delta", "IF_cond_exp", "IF_cond_alpha", "IF_cond_delta", "IF_facets_hardware1",
)  # fmt: skip
INSTANT = 0.5  # ms: the time constant that stands for an instant synapse
DEPRESSING = "TsodyksMarkramSynapse"


class Match(NamedTuple):
    """The line slope * max(u - knee, 0) nearest to a leaky neuron's rate times tau_m.

    u is how far the input would lift the membrane above threshold, in units of the distance from
    reset to threshold. In these units every leaky neuron has the same curve.
    """

    slope: float
    knee: float
    error: float  # root mean square
    top: float  # the highest rate in the fit


def leaky_rate(u: Array) -> Array:
    """A leaky integrate-and-fire neuron's rate times tau_m, before the refractory period."""
    return np.asarray((u > 0) / np.log1p(1 / np.where(u > 0, u, 1)))


@functools.cache
def leaky_match() -> Match:
    """The least-squares fit from no input to three times the threshold current."""
    u = np.linspace(-1, 2, 301)
    knees = np.linspace(-0.6, 0, 61)
    rate, lines = leaky_rate(u), np.maximum(u - knees[:, None], 0)
    slopes = lines @ rate / (lines**2).sum(axis=1)
    errors = np.sqrt(((slopes[:, None] * lines - rate) ** 2).mean(axis=1))
    best = errors.argmin()
    return Match(float(slopes[best]), float(knees[best]), float(errors[best]), float(rate[-1]))


@dataclass(frozen=True)
class Units:
    """Cells in the units of the theory. Each row of the table is one of the properties."""

    table: Array

    injection = property(lambda self: self.table[0], doc="b, in Hz")
    leak = property(lambda self: self.table[1], doc="T, in Hz")
    refractory = property(lambda self: self.table[2], doc="in ms")
    tau = property(lambda self: self.table[3:5], doc="in ms: excitatory, inhibitory")
    efficacy = property(lambda self: self.table[5:7], doc="w for each unit of weight, likewise")

    @classmethod
    def of(cls, network: Network, rough: bool = False, injected: Array | None = None) -> "Units":
        """A column for each cell id; zeros for spike sources.

        `rough` admits ROUGH_MODELS. `injected` has nA for each cell id, on top of its i_offset.
        """
        table = np.zeros((7, network.size))
        for group in network.neurons:
            values = group.completed
            if injected is not None and (current := injected[group.span]).any():
                values = {**values, "i_offset": values.get("i_offset", 0.0) + current}
            table[:, group.span] = cls.of_model(group.model, values, group.subject, rough).table
        if any(projection.decay for projection in network.projections):
            table[3:5] = _common_taus(network, table[3:5])
        for loop in (projection for projection in network.projections if projection.adapts):
            group = network.groups[int(network.group_index(loop.post[0]))]
            if (firing := table[0, group.span] > 0).any():
                values = dict(group.parameters)
                if injected is not None:
                    values["i_offset"] = values["i_offset"] + injected[group.span]
                w, tau = cls(table).weights(loop), table[4, group.span]
                table[0, group.span] = firing * adapting.drive(group.model, values, loop, w, tau)
        return cls(table)

    @classmethod
    def of_model(
        cls, model: str, parameters: Mapping[str, Array], subject: str, rough: bool = False
    ) -> "Units":
        """Cells of one PyNN model; `subject` names them in errors."""
        if model not in CELL_MODELS and not (rough and model in ROUGH_MODELS):
            raise MappingError(
                f"{subject} is of type {model}, which has no threshold-linear form. "
                f"Use {', '.join(CELL_MODELS)}."
            )
        swing = parameters["v_thresh"] - parameters["v_reset"]
        if not (np.isfinite(swing) & (swing > 0)).all():
            raise MappingError(
                f"{subject} needs a finite v_thresh above v_reset, since a constant-leak neuron "
                'charges from the one to the other. Give it one, or use chip="ideal".'
            )
        if "tau_syn_E" in parameters:
            tau = np.array([parameters["tau_syn_E"], parameters["tau_syn_I"]])
            efficacy = tau / (parameters["cm"] * swing)
        else:
            tau, efficacy = np.full((2, *swing.shape), INSTANT), np.array([1 / swing] * 2)
        if "e_rev_E" in parameters:
            efficacy = efficacy * [force(parameters, side) for side in ("e_rev_E", "e_rev_I")]
        if model == NATIVE:
            charge = parameters["cm"] * swing  # pC
            offset, leak = (1000 * parameters[name] / charge for name in ("i_offset", "i_leak"))
            injection = np.maximum(offset, 0) + np.maximum(-leak, 0)
            leak = injection - (offset - leak)
        else:
            drive = _leaky_drive(parameters, swing)
            injection, leak = np.maximum(drive, 0), np.maximum(-drive, 0)
            efficacy = efficacy * leaky_match().slope
        if model.endswith("alpha"):  # the same charge, after the same mean delay
            tau, efficacy = 2 * tau, math.e * efficacy
        return cls(
            np.vstack([injection, leak, parameters.get("tau_refrac", 0 * swing), tau, efficacy])
        )

    def scaled(self, gains: Array) -> "Units":
        """With gains on excitation and on inhibition, each a row."""
        return Units(np.vstack([self.table[:5], self.efficacy * gains]))

    def scale(self, projection: SynapseGroup) -> Array:
        """What turns each synapse's weight into w, the spikes that one fresh event is worth."""
        scale = self.efficacy[int(projection.receptor == "inhibitory")][projection.post]
        return scale * projection.parameters["U"] if projection.model == DEPRESSING else scale

    def weights(self, projection: SynapseGroup) -> Array:
        """w for each synapse, negative for inhibition."""
        return self.scale(projection) * projection.parameters["weight"]


def line_slope(model: str) -> float:
    """The gain on all weights that `Units` gives cells of this model."""
    return 1.0 if model == NATIVE else leaky_match().slope


def force(parameters: Mapping[str, Array], reversal: str) -> Array:
    """The driving force in mV with which a conductance becomes a current.

    It is that halfway to threshold, but a reversal potential below threshold always inhibits.
    """
    e_rev, v_thresh = parameters[reversal], parameters["v_thresh"]
    halfway = e_rev - (parameters["v_reset"] + v_thresh) / 2
    return np.where(e_rev < v_thresh, np.minimum(halfway, (e_rev - v_thresh) / 2), halfway)


def _leaky_drive(parameters: Mapping[str, Array], swing: Array) -> Array:
    """b - T in Hz. Without synaptic input, it gives the leaky neuron's own rate, or its silence."""
    resting = parameters["v_rest"]
    if "i_offset" in parameters:
        resting = resting + parameters["i_offset"] * parameters["tau_m"] / parameters["cm"]
    u = (resting - parameters["v_thresh"]) / swing
    match = leaky_match()
    # Below threshold, go from the matched line at u = -1 to no drive at all at u = 0.
    silent = match.slope * np.minimum(u - match.knee, u * (1 + match.knee))
    return np.asarray(1000 * np.where(u > 0, leaky_rate(u), silent) / parameters["tau_m"])


def _common_taus(network: Network, own: Array) -> Array:
    """A neuron has one time constant for each sign: the geometric mean, by its synapses' charge."""
    charge, logs = np.zeros((2, *own.shape))
    for projection in network.projections:
        side, post = int(projection.receptor == "inhibitory"), projection.post
        size = np.abs(projection.parameters.get("w_max", projection.parameters["weight"]))
        charge[side] += np.bincount(post, size, network.size)
        tau = projection.decay or own[side, post]
        logs[side] += np.bincount(post, size * np.log(tau), network.size)
    taus = own.copy()
    for group, side in itertools.product(network.neurons, range(2)):
        if total := charge[side, group.span].sum():
            taus[side, group.span] = np.exp(logs[side, group.span].sum() / total)
    return taus
