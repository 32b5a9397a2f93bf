"""A soft winner-take-all from the gain and time constant wanted (Neftci et al. 2011)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import pyNN_vlsi
from pyNN_vlsi.arrays import Array
from pyNN_vlsi.options import whole_number
from pyNN_vlsi.theory import Competition, LinearCell, RateModel, UnstableError

INHIBITORY_CELLS = 4
HIGHEST_EXCITATION = 0.9  # beyond it, mismatch alone makes parts of a ring run away


@dataclass(frozen=True)
class WinnerTakeAll:
    """Rings of excitatory cells that compete through shared inhibition, built in a script."""

    groups: Sequence[Any]  # a Population for each competitor
    inhibitory: Any
    projections: Sequence[Any]
    theory: Competition
    cell: LinearCell  # the excitatory cells
    sim: ModuleType

    @property
    def model(self) -> RateModel:
        """One unit for each group, and last the inhibitory one."""
        return self.theory.model(self.cell.tau_e, self.cell.tau_i, len(self.groups))

    def rates(self, inputs: ArrayLike) -> Array:
        """The groups' predicted steady rates for an input to each, all in Hz."""
        inputs = np.asarray(inputs, float)
        if inputs.shape != (len(self.groups),):
            raise ValueError(f"Give one input for each of the {len(self.groups)} groups.")
        return self.model.steady_state(np.append(inputs, 0.0))[:-1]

    def stimulate(self, group: int, input: float, w: float = 0.5, **timing: float) -> Any:
        """Feed a group `input` Hz from Poisson sources, one for each cell, and return them.

        Each source fires at `input` / `w`. `timing` may hold their `start` and `duration`.
        """
        if not 0 < w < math.inf:
            raise ValueError(f"w must be a number above 0, not {w!r}.")
        sim, target = self.sim, self.groups[group]
        label = f"{target.label} input"
        sources = sim.Population(
            target.size, sim.SpikeSourcePoisson(rate=input / w, **timing), label=label
        )
        synapse = sim.StaticSynapse(weight=self.cell.weight(w))
        sim.Projection(sources, target, sim.OneToOneConnector(), synapse, label=label)
        return sources


def soft_wta(
    gain: float = 1.0,
    time_constant: float = 100.0,
    *,
    groups: int = 2,
    size: int = 20,
    contrast_gain: float | None = None,
    threshold: float = 5.0,
    inhibitory_threshold: float = 50.0,
    label: str = "wta",
    sim: ModuleType = pyNN_vlsi,
) -> WinnerTakeAll:
    """Add a soft winner-take-all to the running script. The defaults give the paper's figure 10.

    gain
        1 / Lambda: how many Hz a lone winner gains for each Hz of input.
    time_constant
        In ms, with which that winner's rate settles.
    contrast_gain
        The gain for a difference between two active groups, and for one group before the
        inhibition sets in. It must be at least 1 and `gain`; the default is 2.5 times `gain`.
    threshold, inhibitory_threshold
        T_E and T_I in Hz. The inhibition sets in when the groups' rates add up to T_I.
    """
    groups, size = whole_number("groups", groups, 1), whole_number("size", size, 3)
    theory = _design(gain, contrast_gain, size, threshold, inhibitory_threshold)
    cell = LinearCell(threshold, *[_synaptic_tau(theory, time_constant)] * 2)
    inhibitory_cell = LinearCell(inhibitory_threshold, cell.tau_e, cell.tau_i)
    rings = [
        sim.Population(size, sim.IF_constant_leak(**cell.parameters), label=f"{label} {k}")
        for k in range(groups)
    ]
    inhibitory = sim.Population(
        theory.n_i, sim.IF_constant_leak(**inhibitory_cell.parameters), label=f"{label} inhibition"
    )
    neighbours = [(k, (k + side) % size) for k in range(size) for side in (-1, 1)]
    projections = [
        sim.Projection(
            pre,
            post,
            connector,
            sim.StaticSynapse(weight=cell.weight(w)),
            receptor_type="excitatory" if w > 0 else "inhibitory",
            label=f"{pre.label} to {post.label}",
        )
        for ring in rings
        for pre, post, connector, w in (
            (ring, ring, sim.FromListConnector(neighbours), theory.w_e),
            (ring, inhibitory, sim.AllToAllConnector(), theory.w_ei),
            (inhibitory, ring, sim.AllToAllConnector(), -theory.w_ie),
        )
        if w
    ]
    return WinnerTakeAll(rings, inhibitory, projections, theory, cell, sim)


def _design(gain: float, contrast: float | None, size: int, t_e: float, t_i: float) -> Competition:
    """Eq. 2.9 solved for the weights, with inhibitory cells that add up the groups' rates."""
    highest = 1 / (1 - HIGHEST_EXCITATION)
    if not 0 < gain <= highest * (1 + 1e-9):
        raise UnstableError(
            f"A gain of {gain!r} would be unstable: it must lie above 0 and at most {highest:g}, "
            f"where the recurrent excitation 2 w_E reaches {HIGHEST_EXCITATION:g}. For more, "
            "put two networks in series."
        )
    if contrast is None:
        contrast = min(max(2.5 * gain, 1.0), highest)
    if not contrast <= highest * (1 + 1e-9):
        raise UnstableError(
            f"A contrast_gain of {contrast!r} would be unstable: it may be at most {highest:g}."
        )
    if contrast < max(gain, 1):
        raise ValueError(
            f"contrast_gain is {contrast!r}, but must be at least 1 and at least the gain, "
            f"{gain:g}: inhibition can only lower a gain."
        )
    w_ie = (1 / gain - 1 / contrast) / INHIBITORY_CELLS
    return Competition((1 - 1 / contrast) / 2, 1 / size, w_ie, size, INHIBITORY_CELLS, t_e, t_i)


def _synaptic_tau(theory: Competition, time_constant: float) -> float:
    """The synapses' time constant with which the slowest mode of a lone winner has this one."""
    if not 0 < time_constant < math.inf:
        raise ValueError(f"time_constant must be a positive number of ms, not {time_constant!r}.")
    return float(-time_constant * theory.model(1.0, 1.0).eigenvalues().real.max())
