"""What the script asked for, beside what the registers make the dies do."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array, compact, constant, is_uniform
from pyNN_vlsi.chips.configuration import Configuration
from pyNN_vlsi.chips.findings import Audit, Comparison, Resource, Setting
from pyNN_vlsi.chips.ifat import registers, spec
from pyNN_vlsi.chips.ifat.mapping import plasticity, routes
from pyNN_vlsi.chips.ifat.mapping.cells import (
    Demand,
    demand,
    is_quantal,
    receptor,
    tau_syn,
    weight_of,
)
from pyNN_vlsi.chips.ifat.mapping.translate import IfatTranslation
from pyNN_vlsi.chips.ifat.silicon.emulate import IfatEmulator
from pyNN_vlsi.chips.protocol import Dies, Request
from pyNN_vlsi.chips.weight_units import weight_units
from pyNN_vlsi.network import CellGroup, SynapseGroup

# The register that holds each parameter of a rule.
_RULES = {name: f"stp_{name}" for name in ("U", "tau_rec", "tau_facil")}
_RULES |= {
    name: f"stdp_{name}"
    for name in ("tau_plus", "tau_minus", "A_plus", "A_minus", "mu_plus", "mu_minus")
}
_RULES["dendritic_delay_fraction"] = "stdp_dendritic"


@dataclass(frozen=True)
class _Truth:
    """The dies' values by cell id, with the registers and the way back from them."""

    offset: Array
    capacitance: Array
    values: Configuration
    translation: IfatTranslation
    injected: Array


def audit(
    request: Request, translation: IfatTranslation, dies: Dies, emulator: IfatEmulator
) -> Audit:
    """Voltages are given as recordings give them, through each cell's calibrated scale."""
    network, placement = request.network, translation.targets.placement
    offset = np.zeros(network.size)
    capacitance = np.zeros((network.size, spec.TOP_WEIGHT + 1))
    position = placement.neuron % spec.NEURONS
    for chip in np.unique(placement.chip[placement.cells]):
        die, here = dies(int(chip)), placement.chip == chip
        offset[here], capacitance[here] = (
            die.comparator_offset[position[here]],
            die.capacitance[position[here]],
        )
    values, usage = emulator.configuration(), emulator.usage()
    truth = _Truth(offset, capacitance, values, translation, request.injected)
    comparisons = [row for group in network.neurons for row in _of_cells(group, truth)]
    for projection, unit in weight_units(network).items():
        comparisons += _of_synapses(projection, unit, truth)
    buses = spec.boards(placement.chips) * spec.BUS_RATE
    return Audit(
        resources=[Resource("bus events a second", usage.rate / usage.slowdown, buses)],
        comparisons=comparisons,
        settings=[
            Setting("V_thresh", values["V_thresh"], "V"),
            Setting("V_reset", values["V_reset"], "V"),
            Setting("E_rest", spec.DAC.output(values["leak_e"]), "V"),
            Setting("leak_rate", values["leak_rate"], "1/s"),
            Setting("table entries read", np.array([usage.lookups]), ""),
            Setting("bus events", np.array([usage.events]), ""),
            Setting("slowdown", np.array([usage.slowdown]), ""),
            Setting("power", np.array([1e6 * usage.power]), "uW"),
        ],
    )


def _of_cells(group: CellGroup, truth: _Truth) -> Iterator[Comparison]:
    targets, values, ids = truth.translation.targets, truth.values, group.ids
    index, chip = np.searchsorted(values["address"], ids), targets.placement.chip[ids]
    asked: dict[str, Array | float] = {
        "i_offset": 0.0,
        "cm": 1.0,
        **group.completed,
        "initial v": truth.translation.cells.v_start[ids],
    }
    volts = {
        "v_thresh": values["V_thresh"][chip] + truth.offset[ids],
        "v_reset": values["V_reset"][chip],
        "v_rest": spec.DAC.output(values["leak_e"][index]),
        "initial v": spec.DAC.output(values["preset_e"][index]),
    }
    actual = {name: targets.scale.millivolts(v, ids) for name, v in volts.items()}
    with np.errstate(divide="ignore"):
        actual["tau_m"] = 1000 / (values["leak_rate"][index] * np.log1p(truth.capacitance[ids, 0]))
    actual["v_rest"] -= (asked["i_offset"] + truth.injected[ids]) * asked["tau_m"] / asked["cm"]
    actual["tau_refrac"] = values["refractory"][index]
    if "g_leak" in asked:
        actual["g_leak"] = 1000 * asked["cm"] / actual.pop("tau_m")
    for name, value in actual.items():
        if name in group.parameters or name == "initial v":
            unit = "mV" if name in volts else "nS" if name == "g_leak" else "ms"
            yield Comparison(group.subject, name, unit, np.asarray(asked[name]), value)


def _of_synapses(projection: SynapseGroup, weight_unit: str, truth: _Truth) -> Iterator[Comparison]:
    part, asked = truth.translation.table.parts[projection], dict(projection.parameters)
    actual = _measure_all(projection, truth)
    cells, side = truth.translation.targets.cells, receptor(projection)
    of_targets = {
        "e_rev": cells.e_rev[side],
        "tau_syn": tau_syn(projection, cells, np.arange(len(cells.gap))),
    }
    of_routes = {"delay": part.routes["route_delay"]}
    if tau_syn(projection, cells, projection.post[:1]).any():
        of_routes["tau_syn"] = part.routes["route_tau"]
    for name, register in _RULES.items():
        if name in asked and len(part.routes[register]):
            of_routes[name] = part.routes[register]
    for name, column in of_routes.items():
        if is_uniform(column):
            actual[name] = constant(column[0], projection.size)
        else:
            actual[name] = part.of_synapses(np.repeat(column, part.routes["route_entries"]))
    units = {"weight": weight_unit, "e_rev": "mV", "delay": "ms"}
    for name, column in actual.items():
        if name not in asked:
            asked[name] = compact(of_targets[name][projection.post])
        if not np.isnan(asked[name][0]):
            unit = "ms" if name.startswith("tau") else units.get(name, "")
            yield Comparison(projection.subject, name, unit, asked[name], column)


def _measure_all(projection: SynapseGroup, truth: _Truth) -> dict[str, Array]:
    """Piece by piece; a column takes no memory until its values differ."""
    actual: dict[str, Array] = {}
    for _, synapses in routes.spans(projection):
        for name, column in _measure(projection, synapses, truth).items():
            whole = actual.setdefault(name, constant(column[0], projection.size))
            if not whole.flags.writeable and (column != whole[0]).any():
                whole = actual[name] = whole.astype(np.float32)
            if whole.flags.writeable:
                whole[synapses] = column
    return actual


def _measure(projection: SynapseGroup, synapses: slice, truth: _Truth) -> dict[str, Array]:
    """The mean effect that the entries of some synapses have, as a weight; and their E in mV."""
    targets, part = truth.translation.targets, truth.translation.table.parts[projection]
    post, scale = projection.post[synapses], targets.scale
    entry = {
        name: part.of_synapses(truth.values[name][part.entries], synapses)
        for name in registers.ENTRY | (registers.TRIM if len(truth.values["trim"]) else {})
    }
    asked = {name: column[synapses] for name, column in projection.parameters.items()}
    n, p = entry["n"].astype(float), entry["p"].astype(float)
    step = entry["burst"] * np.log1p(truth.capacitance[post, entry["q"]] * entry.get("trim", 1))
    e_rev = scale.millivolts(spec.DAC.output(entry["e"].astype(float)), post)
    used = np.ones(len(post))  # the share of its weight that a synapse's first spike has
    if is_quantal(projection):
        measured = {"n": n, "p": p}
    elif plasticity.is_plastic(projection):
        used = np.maximum(asked.get("U", used), 1e-9)
        measured, step = {}, n * p * used * step
    else:
        measured, step = {}, -n * np.log1p(np.maximum(p * np.expm1(-step), -1 + 1e-12))
    current = demand(projection, targets.cells, post, asked).is_current
    size = np.where(current, -np.expm1(-step) * (e_rev - targets.match[post]), step) * part.repeats
    weight = weight_of(
        projection, targets.cells, post, Demand(size, np.where(current, np.nan, e_rev))
    )
    return {"weight": weight / used, "e_rev": e_rev, **measured}
