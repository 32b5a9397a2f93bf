"""Requested values beside what the die's circuits make of the biases."""

from collections.abc import Iterator

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ccn import spec
from pyNN_vlsi.chips.ccn.laws import INHIBITORY, event_strength, injection_bias
from pyNN_vlsi.chips.ccn.mapping.cells import DEPRESSING, NATIVE, line_slope
from pyNN_vlsi.chips.ccn.mapping.translate import Translation
from pyNN_vlsi.chips.ccn.silicon.emulate import Emulator
from pyNN_vlsi.chips.findings import Audit, Comparison, Setting
from pyNN_vlsi.chips.protocol import Dies, Request
from pyNN_vlsi.chips.weight_units import weight_units
from pyNN_vlsi.devices.dpi import Dpi


def audit(request: Request, translation: Translation, dies: Dies, emulator: Emulator) -> Audit:
    """Comparisons and settings."""
    dpi = emulator.synapses.biased(emulator.biases)
    strength = event_strength(emulator.devices, emulator.biases)
    return Audit(
        comparisons=[
            *_of_cells(translation, emulator, dpi),
            *_of_synapses(translation, emulator, dpi, strength),
        ],
        settings=list(_settings(translation, emulator)),
    )


def _of_cells(translation: Translation, emulator: Emulator, dpi: Dpi) -> Iterator[Comparison]:
    placement, registers = translation.placement, translation.registers
    soma, biases = emulator.soma, emulator.biases
    injection = soma.injection.current(injection_bias(biases, placement.neuron, placement.variant))
    leak = soma.total_leak(biases["nlk"])
    paced = registers["train_cell"]
    leak[paced] += dpi.charge[spec.EVENT_INH_1, paced] * registers["train_rate"]
    drive = soma.rate(biases["nsf"], injection - leak, leak)
    leak = leak / soma.charge(biases["nsf"])
    refractory = 1000 * soma.refractory_period(biases["nrf"])
    threshold = soma.threshold(biases["nsf"]) / spec.THRESHOLD
    taus = [1000 * _mean_tau(dpi, translation.routes.fed, inhibitory) for inhibitory in (0, 1)]
    for group in translation.request.network.neurons:
        cells, asked = placement.index[group.span], group.completed
        swing = asked["v_thresh"] - asked["v_reset"]
        stretch = 2 if group.model.endswith("alpha") else 1
        actual = {
            "v_thresh": ("mV", asked["v_reset"] + swing * threshold[cells]),
            "v_reset": ("mV", np.array(asked["v_reset"])),
            "v_rest": ("mV", np.array(asked["v_reset"])),  # the floor
            "tau_refrac": ("ms", refractory[cells]),
            "tau_syn_E": ("ms", taus[0][cells] / stretch),
            "tau_syn_I": ("ms", taus[1][cells] / stretch),
        }
        if group.model == NATIVE:
            nanoamps = asked["cm"] * swing / 1000  # for each Hz
            # The two biases also carry the injected current, which is no part of either parameter.
            fed, drained = (translation.units.table - translation.plan.units.table)[:2, group.span]
            actual["i_leak"] = ("nA", (leak[cells] - drained) * nanoamps)
            actual["i_offset"] = ("nA", (np.maximum(drive + leak, 0)[cells] - fed) * nanoamps)
        for name, (unit, values) in actual.items():
            if name in group.parameters:
                yield Comparison(group.subject, name, unit, np.array(asked[name]), values)
        units = translation.units
        wanted = (units.injection - units.leak)[group.span]
        yield Comparison(group.subject, "drive", "Hz", wanted, drive[cells])


def _mean_tau(dpi: Dpi, fed: Array, inhibitory: int) -> Array:
    """Over a cell's circuits of one sign that get input, or else its first event synapse."""
    counted = (fed & (inhibitory == INHIBITORY)).astype(float)
    counted[spec.EVENT_INH_0 if inhibitory else spec.EVENT_0] += ~counted.any(axis=0)
    return np.asarray((counted * dpi.tau).sum(axis=0) / counted.sum(axis=0))


def _of_synapses(
    translation: Translation, emulator: Emulator, dpi: Dpi, strength: Array
) -> Iterator[Comparison]:
    request, routes = translation.request, translation.routes
    use = emulator.synapses.use(emulator.biases, dpi.pulse)
    units, groups = weight_units(request.network), request.network.groups
    slope = np.repeat([line_slope(group.model) for group in groups], [g.size for g in groups])
    for index, projection in enumerate(request.network.projections):
        span, asked = routes.connections.span(index), projection.parameters
        port = routes.circuit[span], routes.cell[span]
        w = strength[port] * routes.count[span] * np.where(INHIBITORY[port[0], 0], -1, 1)
        scale = translation.units.scale(projection) / slope[projection.post]  # its charge alone
        latency = 1000 * spec.MAPPER_LATENCY * routes.routed[span]
        actual = {
            "weight": (units.get(projection, "nA"), w / np.where(scale != 0, scale, np.inf)),
            "delay": ("ms", np.maximum(routes.delay[span] * request.options.timestep, latency)),
        }
        if projection.model == DEPRESSING:
            actual["tau_facil"] = ("ms", np.zeros(projection.size))
            actual["U"] = ("", use[port])
            actual["tau_rec"] = ("ms", 1000 * spec.RECOVERY * (use[port] > 0))
        for name, (unit, values) in actual.items():
            yield Comparison(projection.subject, name, unit, np.array(asked[name]), values)


def _settings(translation: Translation, emulator: Emulator) -> Iterator[Setting]:
    placement = translation.placement
    for name in spec.RESTING:
        yield Setting(name, translation.registers[name], "V")
    wired = int((~translation.routes.routed).sum())
    yield Setting("wired synapses", np.array([wired]), "")
    yield Setting("routed synapses", np.array([len(placement.wire) - wired]), "")
    first = np.unique(placement.chip, return_index=True)[1]
    for name, unit in (("kappa_n", ""), ("kappa_p", ""), ("i0_n", "A"), ("i0_p", "A")):
        yield Setting(f"{name}, true", emulator.devices[name][first], unit)
        yield Setting(f"{name}, calibrated", translation.devices[name][first], unit)
    soma, biases = emulator.soma, emulator.biases
    pinj = injection_bias(biases, placement.neuron, placement.variant)
    yield Setting("injection current", soma.injection.current(pinj), "A")
    yield Setting("leak current", soma.leak.current(biases["nlk"]), "A")
