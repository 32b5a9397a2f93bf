"""The cell types. Each function takes a population through one step and returns who has fired.

Units are PyNN's: mV, ms, nA, nF and µS. Where PyNN leaves a detail open, it is as in NEST.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pyNN_vlsi.chips.ideal import stepped
from pyNN_vlsi.chips.ideal.equations.trace import State, Value, exp, maximum, minimum, where
from pyNN_vlsi.chips.ideal.integrate import JUMP, NOISE, PULL, SHARE, Cell, relax, solve
from pyNN_vlsi.chips.ideal.receptors import Receptor
from pyNN_vlsi.network import facets_parameters

Parameters = Mapping[str, Any]
NANO = 1e-3  # nS in µS


def _threshold(cell: Cell) -> Value:
    """Fire, reset, and hold v during the refractory period."""
    fired = (cell["v"] >= cell.p["v_thresh"]) & ~cell.held
    cell["v"] = where(fired | cell.held, cell.p["v_reset"], cell["v"])
    cell.count_down(fired, cell.p["tau_refrac"])
    return fired


def leaky(cell: Cell) -> Value:
    relax(cell, cell.applied(), 1 / cell.p["tau_m"], cell.p["v_rest"])
    return _threshold(cell)


def leaky_with_jumps(cell: Cell) -> Value:
    relax(cell, cell.applied(), 1 / cell.p["tau_m"], cell.p["v_rest"])
    cell["v"] += cell.inlet(JUMP)
    return _threshold(cell)


def constant_leak(cell: Cell) -> Value:
    relax(cell, cell.applied() - cell.p["i_leak"], leak=0.0, v_rest=0.0)
    cell["v"] = maximum(cell["v"], cell.p["v_reset"])
    return _threshold(cell)


def charge_sharing(cell: Cell) -> Value:
    """Each event moves v a share of the way to its reversal potential."""
    p = cell.p
    v = cell["v"] + (p["v_rest"] - cell["v"]) * -np.expm1(-cell.dt / p["tau_m"])
    v = v * (1.0 - cell.inlet(SHARE)) + cell.inlet(PULL)
    fired = v >= p["v_thresh"]
    cell["v"] = where(fired, p["v_reset"], v)
    return fired


def adapting(cell: Cell) -> Value:
    """Muller et al. (2007): each spike opens two conductances, in nS."""
    fired = leaky(cell)
    cell["g_s"] += where(fired, cell.p["q_sfa"], 0.0)
    cell["g_r"] += where(fired, cell.p["q_rr"], 0.0)
    return fired


def izhikevich(cell: Cell) -> Value:
    """Izhikevich (2003), by forward Euler steps and with a capacitance of 1 pF, as in NEST."""
    p, v, u = cell.p, cell["v"], cell["u"]
    v_new = v + cell.dt * (0.04 * v * v + 5.0 * v + 140.0 - u + 1000.0 * cell.applied())
    v_new += cell.inlet(JUMP)
    u_new = u + cell.dt * p["a"] * (p["b"] * v - u)
    fired = v_new >= 30.0
    cell["v"], cell["u"] = where(fired, p["c"], v_new), where(fired, u_new + p["d"], u_new)
    return fired


def izhikevich_with_receptors(cell: Cell) -> Value:
    """The same equations with a capacitance of 1 nF. The reset comes within the step."""
    p, applied = cell.p, cell.applied()

    def slopes(s: State) -> State:
        v, u = minimum(s["v"], 30.0), s["u"]
        current = applied + sum(r.current(s, v) for r in cell.receptors)
        return {"v": 0.04 * v * v + 5.0 * v + 140.0 - u + current, "u": p["a"] * (p["b"] * v - u)}

    def reset(s: State) -> State:
        after = {"v": p["c"], "u": s["u"] + p["d"], "fired": 1.0}
        return s | {name: where(s["v"] >= 30.0, value, s[name]) for name, value in after.items()}

    return solve(cell, slopes, {"v": 1e-4, "u": 1e-5}, reset, {"fired": 0.0})["fired"] > 0.0


def adaptive_exponential(cell: Cell) -> Value:
    """Brette and Gerstner (2005). The reset comes within the step, when v reaches its peak."""
    p, applied = cell.p, cell.applied()
    # From 12 slope factors above the threshold, v diverges within 1e-5 membrane time constants.
    peak = np.minimum(p["v_spike"], p["v_thresh"] + 12 * p["delta_T"])
    peak = np.where(p["delta_T"] > 0, peak, p["v_thresh"])
    sharpness = 1 / np.where(p["delta_T"] > 0, p["delta_T"], np.inf)

    def slopes(s: State) -> State:
        v = minimum(s["v"], peak)
        intrinsic = p["v_rest"] - v + p["delta_T"] * exp((v - p["v_thresh"]) * sharpness)
        current = applied - s["w"] + sum(r.current(s, v) for r in cell.receptors)
        dv = intrinsic * (1 / p["tau_m"]) + current * (1 / p["cm"])
        dw = (p["a"] * NANO * (v - p["v_rest"]) - s["w"]) * (1 / p["tau_w"])
        return {"v": where(s["held"] > 0.0, 0.0, dv), "w": dw}

    def reset(s: State) -> State:
        fires = (s["v"] >= peak) & (s["held"] <= 0.0)
        after = {"v": p["v_reset"], "w": s["w"] + p["b"], "held": p["tau_refrac"], "fired": 1.0}
        return s | {name: where(fires, value, s[name]) for name, value in after.items()}

    cell["v"] = where(cell.held, p["v_reset"], cell["v"])
    flags = {"held": cell["refractory"], "fired": 0.0}
    fired = solve(cell, slopes, {"v": 1e-4, "w": 1e-6}, reset, flags)["fired"] > 0.0
    cell.count_down(fired, p["tau_refrac"])
    return fired


def _ramp(x: Value) -> Value:
    """x / (exp(x) - 1), also near zero."""
    return where(abs(x) < 0.03, 1.0 + x * (x * (1 / 12) - 0.5), x / (exp(x) - 1.0))


def hodgkin_huxley(cell: Cell) -> Value:
    """Traub and Miles's channels, as in Brette et al. (2007)."""
    p, applied, before = cell.p, cell.applied(), cell["v"]

    def slopes(s: State) -> State:
        v, m, h, n = s["v"], s["m"], s["h"], s["n"]
        u = v - p["v_offset"]
        rates = {
            "m": (1.28 * _ramp((13.0 - u) * (1 / 4)), 1.4 * _ramp((u - 40.0) * (1 / 5))),
            "h": (0.128 * exp((17.0 - u) * (1 / 18)), 4.0 / (1.0 + exp((40.0 - u) * (1 / 5)))),
            "n": (0.16 * _ramp((15.0 - u) * (1 / 5)), 0.5 * exp((10.0 - u) * (1 / 40))),
        }
        current = (
            p["g_leak"] * (p["e_rev_leak"] - v)
            + p["gbar_Na"] * m * m * m * h * (p["e_rev_Na"] - v)
            + p["gbar_K"] * n * n * n * n * (p["e_rev_K"] - v)
            + sum(r.current(s, v) for r in cell.receptors)
            + applied
        )
        gates = {x: alpha - (alpha + beta) * s[x] for x, (alpha, beta) in rates.items()}
        return {"v": current * (1 / p["cm"])} | gates

    solve(cell, slopes, {"v": 1e-4, "m": 1e-5, "h": 1e-5, "n": 1e-5})
    # A spike is the first step that falls from a peak; the next 2 ms hold no other.
    falling = (cell["v"] >= p["v_offset"] + 30.0) & (cell["v"] < before)
    fired = falling & ~cell.held
    cell.count_down(fired, 2.0)
    return fired


def generalized(cell: Cell) -> Value:
    """Pozzorini et al. (2015): spike-triggered currents and thresholds, and escape noise."""
    p = cell.p
    terms = {
        kind: [
            (f"{kind} {i}", tau, step)
            for i, (tau, step) in enumerate(zip(p[f"tau_{kind}"], p[f"a_{kind}"], strict=True))
        ]
        for kind in ("eta", "gamma")
    }
    cell["i_eta"] = sum(cell[name] for name, _, _ in terms["eta"])
    cell["v_t"] = p["v_t_star"] + sum(cell[name] for name, _, _ in terms["gamma"])
    relax(cell, cell.applied() - cell["i_eta"], 1 / p["tau_m"], p["v_rest"])
    excess = (cell["v"] - cell["v_t"]) * (1 / np.maximum(p["delta_v"], 1e-12))
    fired = (exp(excess) * (p["lambda0"] * 1e-3 * cell.dt) > cell.inlet(NOISE)) & ~cell.held
    cell["v"] = where(cell.held, p["v_reset"], cell["v"])  # so v is reset one step after the spike
    cell.count_down(fired, p["tau_refrac"])
    for name, tau, step in terms["eta"] + terms["gamma"]:
        cell[name] = cell[name] * np.exp(-cell.dt / tau) + where(fired, step, 0.0)
    return fired


def _pair(conductance: bool, alpha: bool = False) -> Callable[[Parameters], list[Receptor]]:
    """The excitatory and the inhibitory receptor of a standard cell."""

    def receptors(p: Parameters) -> list[Receptor]:
        return [
            Receptor(
                name,
                f"{'gsyn' if conductance else 'isyn'}_{name[:3]}",
                tau_decay=p[f"tau_syn_{side}"],
                tau_rise=p[f"tau_syn_{side}"] if alpha else None,
                reversal=p[f"e_rev_{side}"] if conductance else None,
            )
            for name, side in (("excitatory", "E"), ("inhibitory", "I"))
        ]

    return receptors


def _adapting_receptors(p: Parameters) -> list[Receptor]:
    return [
        *_pair(conductance=True)(p),
        Receptor("sfa", "g_s", p["tau_sfa"], reversal=p["e_rev_sfa"], unit=NANO),
        Receptor("rr", "g_r", p["tau_rr"], reversal=p["e_rev_rr"], unit=NANO),
    ]


@dataclass(frozen=True)
class Model:
    step: Callable[[Cell], Value]
    receptors: Callable[[Parameters], list[Receptor]] = field(default=lambda p: [])
    complete: Callable[[Parameters], Parameters] = field(default=lambda p: p)
    noisy: bool = False  # reads NOISE
    inlets: tuple[str, ...] = ()  # where all events go, for a cell without receptors

    @property
    def shunting(self) -> bool:
        return SHARE in self.inlets


CELLS = {
    "IF_curr_exp": Model(leaky, _pair(conductance=False)),
    "IF_curr_alpha": Model(leaky, _pair(conductance=False, alpha=True)),
    "IF_curr_delta": Model(leaky_with_jumps, inlets=(JUMP,)),
    "IF_cond_exp": Model(leaky, _pair(conductance=True)),
    "IF_cond_alpha": Model(leaky, _pair(conductance=True, alpha=True)),
    "IF_cond_exp_gsfa_grr": Model(adapting, _adapting_receptors),
    "IF_facets_hardware1": Model(leaky, _pair(conductance=True), facets_parameters),
    "IF_constant_leak": Model(constant_leak, _pair(conductance=False)),
    "IF_cond_delta": Model(charge_sharing, inlets=(SHARE, PULL)),
    "EIF_cond_exp_isfa_ista": Model(adaptive_exponential, _pair(conductance=True)),
    "EIF_cond_alpha_isfa_ista": Model(adaptive_exponential, _pair(conductance=True, alpha=True)),
    "HH_cond_exp": Model(hodgkin_huxley, _pair(conductance=True)),
    "Izhikevich": Model(izhikevich, inlets=(JUMP,)),
    "Izhikevich_curr_exp": Model(izhikevich_with_receptors, _pair(conductance=False)),
    "Izhikevich_cond_exp": Model(izhikevich_with_receptors, _pair(conductance=True)),
    "GIF_cond_exp": Model(generalized, _pair(conductance=True), noisy=True),
}

# What SpiNNaker has in place of a step.
TICKS: dict[Callable[[Cell], Value], stepped.Tick] = {
    leaky: stepped.leaky,
    leaky_with_jumps: stepped.leaky,
    izhikevich_with_receptors: stepped.izhikevich,
}

# A PointNeuron's parts. For a receptor: its variable, and its parameters in Receptor's order.
NEURONS = {"LIF": leaky, "AdExp": adaptive_exponential}
RESPONSES = {
    "CurrExpPostSynapticResponse": ("isyn", "tau_syn", None, None),
    "CondExpPostSynapticResponse": ("gsyn", "tau_syn", None, "e_syn"),
    "CondAlphaPostSynapticResponse": ("gsyn", "tau_syn", "tau_syn", "e_syn"),
    "CondBetaPostSynapticResponse": ("gsyn", "tau_decay", "tau_rise", "e_syn"),
}


def point_neuron(neuron: str, responses: Mapping[str, str]) -> Model:
    """The model with this neuron and, for each receptor's name, this class of response."""

    def receptor(p: Parameters, name: str) -> Receptor:
        variable, *parameters = RESPONSES[responses[name]]
        decay, rise, reversal = (p[f"{name}.{x}"] if x else None for x in parameters)
        return Receptor(name, f"{name}.{variable}", decay, rise, reversal)

    return Model(NEURONS[neuron], lambda p: [receptor(p, name) for name in responses])
