"""A Network written out for Brian2's C++ standalone mode, synapse for synapse.

It is written as a Brian2 user would for speed: Euler steps, literal constants for whatever is
uniform, one delay for a whole projection, and PoissonInput for dense background input.
Quantities are plain numbers in PyNN's units.
"""

import brian2 as b2
import numpy as np

from pyNN_vlsi.arrays import is_uniform

_DECAY = "dge/dt = -ge / (tau_syn_E * ms) : 1\ndgi/dt = -gi / (tau_syn_I * ms) : 1"
_LEAK = "(v_rest - v) / tau_m"
# For each model: dv/dt in mV/ms, further equations, and what a weight `{w}` does to a target.
CELLS = {
    "IF_cond_exp": (
        f"{_LEAK} + (ge * (e_rev_E - v) + gi * (e_rev_I - v)) / c_m",
        _DECAY,
        "{g}_post += {w}",
    ),
    "IF_curr_exp": (f"{_LEAK} + (ge + gi) / c_m", _DECAY, "{g}_post += {w}"),
    "IF_constant_leak": ("(ge + gi + i_offset - i_leak) / c_m", _DECAY, "{g}_post += {w}"),
    "IF_curr_delta": (_LEAK, "", "v_post += {w}"),
    "IF_cond_delta": (_LEAK, "", "v_post += {w} * (e_rev - v_post)"),
}
_PARTITION = """
partition *= exp((last - t) / (tau * ms))
last = t
factor = clip(1 + strength * (mode * (partition - bias) - (1 - mode) * partition), 0, 2)
partition += step * (1 - partition)
"""
_TRACES = """
dpre_trace/dt = -pre_trace / (tau_plus * ms) : 1 (event-driven)
dpost_trace/dt = -post_trace / (tau_minus * ms) : 1 (event-driven)
"""
# For each model: further equations, code before the effect, the weight, code for a target's spike.
SYNAPSES = {
    "StaticSynapse": ("", "", "weight", None),
    "QuantalSynapse": ("", "", "weight * int(rand() < p)", None),
    "SpikeySTPSynapse": ("partition : 1\nlast : second", _PARTITION, "weight * factor", None),
    "STDPMechanism": (
        _TRACES,
        "pre_trace += A_plus * w_max\nweight = clip(weight - post_trace, w_min, w_max)",
        "weight",
        "post_trace += A_minus * w_max\nweight = clip(weight + pre_trace, w_min, w_max)",
    ),
}
_OURS = {"cm": "c_m"}  # Brian2 reads cm as a centimetre
DENSE_RATE = 1000.0  # Hz


def _split(parameters):
    """The uniform values, the others, and the equations that declare those."""
    parameters = {_OURS.get(name, name): values for name, values in parameters.items()}
    uniform = {name: float(values[0]) for name, values in parameters.items() if is_uniform(values)}
    varying = {name: np.array(values) for name, values in parameters.items() if name not in uniform}
    return uniform, varying, "".join(f"\n{name} : 1" for name in varying)


def _neurons(group):
    uniform, varying, declared = _split(group.parameters)
    slope, others, _ = CELLS[group.model]
    rests = "tau_refrac" in group.parameters
    cells = b2.NeuronGroup(
        group.size,
        f"dv/dt = ({slope}) / ms : 1 {'(unless refractory)' * rests}\n{others}{declared}",
        threshold="v >= v_thresh",
        reset="v = v_reset",
        refractory=rests
        and (uniform["tau_refrac"] * b2.ms if "tau_refrac" in uniform else "tau_refrac * ms"),
        method="euler",
        namespace=uniform,
    )
    cells.set_states({"v": group.initial["v"], **varying})
    if group.model == "IF_constant_leak":
        cells.run_regularly("v = clip(v, v_reset, inf)", when="before_thresholds")
    return cells


def _poisson(group):
    rate, duration = group.parameters["rate"], group.parameters["duration"][0]
    rates = f"{rate[0]} * Hz * int(t < {duration} * ms)" if duration < 1e9 else rate * b2.Hz
    return b2.PoissonGroup(group.size, rates)


def _synapses(projection, source, target, groups):
    uniform, varying, declared = _split(projection.parameters)
    equations, before, weight, on_post = SYNAPSES[projection.model]
    effect = CELLS[target.model][2].format(g=f"g{projection.receptor[0]}", w=weight)
    delay = uniform.pop("delay") * b2.ms
    synapses = b2.Synapses(
        groups[source], groups[target], equations + declared, on_pre=f"{before}\n{effect}",
        on_post=on_post, delay=delay, namespace=uniform,
    )  # fmt: skip
    synapses.connect(i=projection.pre - source.first, j=projection.post - target.first)
    synapses.set_states(varying)
    return synapses


def twin(network):
    """A Brian2 Network, and the monitors of the populations that record spikes."""
    dense = [g for g in network.groups if g.is_source and g.parameters["rate"][0] > DENSE_RATE]
    groups = {
        g: _poisson(g) if g.is_source else _neurons(g) for g in network.groups if g not in dense
    }
    parts = list(groups.values())
    for projection in network.projections:
        ends = network.group_index(np.array([projection.sources[0], projection.post[0]]))
        source, target = (network.groups[index] for index in ends)
        if source in dense:
            rate, weight = source.parameters["rate"][0], projection.parameters["weight"][0]
            parts.append(
                b2.PoissonInput(groups[target], "v", 1000, rate / 1000 * b2.Hz, float(weight))
            )
        else:
            parts.append(_synapses(projection, source, target, groups))
    monitors = [
        b2.SpikeMonitor(cells) for group, cells in groups.items() if "spikes" in group.recorded
    ]
    return b2.Network(*parts, *monitors), monitors
