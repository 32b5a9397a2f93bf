"""Cell models that no chip has, as a leaky cell and the current that each spike leaves behind."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.findings import Finding, spread
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.network import CellGroup

# Each such model, and the one whose synapses it has. A PointNeuron's receptors decide for it.
MODELS = {
    "EIF_cond_exp_isfa_ista": "IF_cond_exp",
    "EIF_cond_alpha_isfa_ista": "IF_cond_alpha",
    "IF_cond_exp_gsfa_grr": "IF_cond_exp",
    "PointNeuron": "IF_cond_exp",
    "Izhikevich": "IF_curr_delta",
    "Izhikevich_curr_exp": "IF_curr_exp",
    "Izhikevich_cond_exp": "IF_cond_exp",
}
_LEAKY = ("cm", "tau_m", "v_rest", "v_reset", "v_thresh", "tau_refrac", "i_offset")
_NANO = 1e-3  # µS in a nS
_REBOUND = 0.5  # of the leak: from here on, subthreshold adaptation gives a sag and a rebound
# Izhikevich 2003: dv/dt = 0.04 v^2 + 5 v + 140 - u. His figure 2 has regular and fast spiking at
# b = 0.2 and c = -65, bursts from c = -55, and rebound from b = 0.25.
_SQUARE, _SLOPE, _CONSTANT = 0.04, 5.0, 140.0
_BURSTING_RESET, _REBOUNDING_B = -57.0, 0.235
_UPSTROKE = 1.0  # ms from his threshold to the peak, roughly


@dataclass(frozen=True)
class Leaky:
    """By formula alone. Arrays have a value for each cell."""

    parameters: Mapping[str, Array]  # those of IF_curr_delta
    charge: Array  # pC that one spike's adaptation takes from the cell in all
    tau: Array  # ms that it lasts
    exact: bool = False  # whether the model is nothing but this leaky cell

    @property
    def rheobase(self) -> Array:
        p = self.parameters
        return np.asarray((p["v_thresh"] - p["v_rest"]) * p["cm"] / p["tau_m"])


def leaky(group: CellGroup) -> Leaky:
    """Raises MappingError for values with which the model does what no leaky cell can."""
    p = group.parameters
    if group.model.startswith("Izhikevich"):
        return _izhikevich(group)
    own = {name: p[name] for name in _LEAKY}
    if "q_sfa" in p:
        working = (p["v_reset"] + 2 * p["v_thresh"]) / 3
        charge = _NANO * p["q_sfa"] * p["tau_sfa"] * (working - p["e_rev_sfa"])
        _refuse(group, "q_sfa", charge < 0, "excites itself, which no adaptation does")
        # The relative refractory conductance holds the cell until it has fallen to the leak's.
        held = p["tau_rr"] * np.log1p(_NANO * p["q_rr"] * p["tau_m"] / p["cm"]) / 2
        return Leaky(own | {"tau_refrac": p["tau_refrac"] + held}, charge, p["tau_sfa"])
    if "tau_w" not in p:
        return Leaky(own, np.zeros(group.size), np.ones(group.size), exact=True)
    share = _NANO * p["a"] * p["tau_m"] / p["cm"]  # of the leak
    _refuse(group, "b", p["b"] < 0, "excites itself, which no adaptation does")
    _refuse(group, "a", share <= -0.9, "has next to no leak left")
    # With this threshold the leaky cell starts to fire at the current at which the model does.
    threshold = p["v_thresh"] + p["delta_T"] * np.log1p(share) - p["delta_T"]
    threshold = np.maximum(threshold, (p["v_thresh"] + p["v_reset"]) / 2)
    _refuse(group, "v_reset", p["v_reset"] >= p["v_thresh"], "is reset above v_thresh, and bursts")
    own |= {"tau_m": p["tau_m"] / (1 + share), "v_thresh": threshold}
    return Leaky(own, p["b"] * p["tau_w"], p["tau_w"])


def _izhikevich(group: CellGroup) -> Leaky:
    p = group.parameters
    room = (_SLOPE - p["b"]) ** 2 - 4 * _SQUARE * _CONSTANT
    _refuse(group, "c", p["c"] > _BURSTING_RESET, "fires in bursts")
    _refuse(group, "b", (room <= 0) | (p["b"] < 0), "is neither regular nor fast spiking")
    _refuse(group, "a", p["a"] <= 0, "never recovers")
    _refuse(group, "d", p["d"] < 0, "excites itself, which no adaptation does")
    cm = np.full(group.size, 1e-3 if group.model == "Izhikevich" else 1.0)
    rest = -(_SLOPE - p["b"] + np.sqrt(room)) / (2 * _SQUARE)
    # A jump from rest fires the cell beyond the other root, with u as it is at rest.
    threshold = np.maximum(-_SLOPE / _SQUARE - rest, p["c"] + 2)
    own = {
        "cm": cm,
        "tau_m": (threshold - rest) * 4 * _SQUARE / room,  # which keeps the rheobase
        "v_rest": rest,
        "v_reset": p["c"],
        "v_thresh": threshold,
        "tau_refrac": np.full(group.size, _UPSTROKE),
        "i_offset": p["i_offset"],
    }
    return Leaky(own, cm * p["d"] / p["a"], 1 / p["a"])


def _refuse(group: CellGroup, name: str, wrong: Array, what: str) -> None:
    if wrong.any():
        raise MappingError(
            f"{group.subject} has {name} = {spread(group.parameters[name][wrong])}, with which "
            f"{group.model} {what}. No chip has a circuit for that. Change {name}, or use "
            'chip="ideal".'
        )


def lost(group: CellGroup) -> Iterator[Finding]:
    """What the model does below threshold, and a leaky cell does not."""
    p = group.parameters
    if group.model.startswith("Izhikevich"):
        name, rebounds = "b", p["b"] > _REBOUNDING_B
    elif "tau_w" in p:
        name, rebounds = "a", _NANO * p["a"] * p["tau_m"] / p["cm"] > _REBOUND
    else:
        return
    if rebounds.any():
        message = (
            f"With {name} = {spread(p[name][rebounds])}, {rebounds.sum():,} of {group.size:,} "
            "cells would sag, resonate and rebound from inhibition. On the chip it is only a leak."
        )
        yield Finding("dropped", group.subject, message, unmet=True)
