"""A model's receptors as the two that every chip's cells have."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.adaptation.cells import MODELS, Leaky
from pyNN_vlsi.network import CellGroup, SynapseGroup

SIDES = ("excitatory", "inhibitory")
REDIRECTED = ("PointNeuron", "Izhikevich")  # models whose weights a chip gets scaled
_SYNAPTIC = ("tau_syn_E", "tau_syn_I", "e_rev_E", "e_rev_I")
_UNUSED_TAU, _UNUSED_REVERSALS = 5.0, (0.0, -80.0)  # of a side that no receptor is on
LEAST_FORCE = 2.0  # mV


@dataclass(frozen=True)
class Receptor:
    """One of a PointNeuron's. Arrays have a value for each cell."""

    area: Array  # ms: the integral of an event of weight 1
    lag: Array  # ms, the mean time of that
    e_rev: Array | None  # None for a current

    @classmethod
    def of(cls, group: CellGroup, name: str) -> "Receptor":
        kind, prefix = group.components[1 + group.receptors.index(name)], f"{name}."
        p = {k.removeprefix(prefix): v for k, v in group.parameters.items() if k.startswith(prefix)}
        if "tau_rise" in p:
            fast, slow = np.sort([p["tau_rise"], p["tau_decay"] * (1 + 1e-9)], axis=0)
            return cls(slow * (slow / fast) ** (fast / (slow - fast)), fast + slow, p["e_syn"])
        area, lag = (math.e, 2) if "Alpha" in kind else (1, 1)
        return cls(area * p["tau_syn"], lag * p["tau_syn"], p.get("e_syn"))

    def side(self, cell: Leaky) -> int | None:
        """An index into SIDES; None if the weights' sign decides."""
        if self.e_rev is None:
            return None
        return int((self.e_rev - cell.parameters["v_thresh"]).mean() < 0)


def working(cell: Mapping[str, Array]) -> Array:
    """About the mean voltage of a cell that fires."""
    return np.asarray((cell["v_reset"] + 2 * cell["v_thresh"]) / 3)


def synaptic(group: CellGroup, cell: Leaky) -> tuple[str, dict[str, Array]]:
    """The model that stands for the group's, and the parameters of its synapses."""
    if group.model != "PointNeuron":
        p = group.parameters
        return MODELS[group.model], {name: p[name] for name in _SYNAPTIC if name in p}
    receptors, values = [Receptor.of(group, name) for name in group.receptors], {}
    conducts = any(each.e_rev is not None for each in receptors)
    for side, letter in enumerate("EI"):
        own = [each for each in receptors if each.side(cell) in (side, None)]
        lags = [each.lag for each in own] or [np.full(group.size, _UNUSED_TAU)]
        values[f"tau_syn_{letter}"] = min(lags, key=np.mean)
        if conducts:
            reversals = (each.e_rev for each in own if each.e_rev is not None)
            values[f"e_rev_{letter}"] = next(
                reversals, np.full(group.size, _UNUSED_REVERSALS[side])
            )
    return "IF_cond_exp" if conducts else "IF_curr_exp", values


def charge_of(model: str, cell: Mapping[str, Array], side: int) -> Array:
    """The pC that a weight of 1 gives a standing-in cell at its working voltage."""
    letter = "EI"[side]
    if f"tau_syn_{letter}" not in cell:
        return cell["cm"]
    area = cell[f"tau_syn_{letter}"] * (math.e if model.endswith("alpha") else 1)
    if f"e_rev_{letter}" not in cell:
        return np.asarray(area)
    sign = 1 - 2 * side
    force = np.maximum(sign * (cell[f"e_rev_{letter}"] - working(cell)), LEAST_FORCE)
    return np.asarray(sign * area * force)


def redirected(
    projection: SynapseGroup, group: CellGroup, cell: Leaky, stand_in: CellGroup
) -> tuple[int, Array, float | None]:
    """Its side, each cell's factor on weights that keeps their charge, and its `decay`."""
    if group.model != "PointNeuron":  # a jump, of a membrane that may have been enlarged
        return (
            SIDES.index(projection.receptor),
            cell.parameters["cm"] / stand_in.parameters["cm"],
            None,
        )
    receptor = Receptor.of(group, projection.receptor)
    side = receptor.side(cell)
    if side is None:
        side = int(projection.parameters["weight"].mean() < 0)
    force = 1.0 if receptor.e_rev is None else receptor.e_rev - working(cell.parameters)
    if receptor.e_rev is not None:  # as in `charge_of`
        force = (1 - 2 * side) * np.maximum((1 - 2 * side) * force, LEAST_FORCE)
    unit = charge_of(stand_in.model, {**stand_in.parameters, **cell.parameters}, side)
    return side, receptor.area * force / unit, float(receptor.lag.mean())
