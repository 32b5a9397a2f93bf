"""What the script asked, beside what the dies' circuits do."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.findings import Audit, Comparison, Finding, Setting
from pyNN_vlsi.chips.protocol import Dies, Emulator, Request
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.chips.spikey.mapping.cells import spans
from pyNN_vlsi.chips.spikey.mapping.leak import Course
from pyNN_vlsi.chips.spikey.mapping.learning import pair_areas, plastic_spans
from pyNN_vlsi.chips.spikey.mapping.translate import SpikeyTranslation
from pyNN_vlsi.chips.spikey.registers import NEURON_CODES, STP_CODES, Registers
from pyNN_vlsi.chips.spikey.silicon import circuits
from pyNN_vlsi.chips.spikey.silicon.crossbar import delay_steps
from pyNN_vlsi.chips.spikey.silicon.imported import MeasuredDie
from pyNN_vlsi.network import SynapseGroup

_CELL_UNITS = {"tau_m": "ms", "g_leak": "nS", "tau_refrac": "ms", "i_offset": "nA"}
_CELL_UNITS |= dict.fromkeys(spec.VOLTAGES.values(), "mV")

_Row = tuple[str, str, Array, Array]  # of a Comparison, without its subject


def audit(
    variant: spec.Variant,
    request: Request,
    translation: SpikeyTranslation,
    dies: Dies,
    emulator: Emulator,
) -> Audit:
    registers, placement = emulator.configuration().registers, translation.placement
    pool = laws.Pool(dies, placement.chips)
    neurons = circuits.neuron_circuits(variant, registers, pool, request.options.effects)
    return Audit(
        findings=[*_failures(request, neurons.dead), *_origins(request)],
        comparisons=[
            *_cell_comparisons(request, translation, neurons),
            *_synapse_comparisons(variant, request, translation, registers, pool),
        ],
        settings=list(_settings(translation, registers)),
    )


def _failures(request: Request, dead: Array) -> Iterator[Finding]:
    for group, span in spans(request.network):
        if count := dead[span].sum():
            message = (
                f"{count:,} of {group.size:,} cells sit on failed neurons and never fire. With "
                'calibration="auto", cells avoid such neurons unless they are pinned there.'
            )
            yield Finding("dropped", group.subject, message, unmet=True)


def _origins(request: Request) -> Iterator[Finding]:
    if isinstance(request.options.die, Path):
        die = MeasuredDie.load(request.options.die)
        origins = "; ".join(f"{name}: {origin}" for name, origin in die.origins().items())
        yield Finding("note", "system", f"The die stands for real chip {die.number} ({origins}).")


def _cell_comparisons(
    request: Request, translation: SpikeyTranslation, neurons: circuits.NeuronCircuits
) -> Iterator[Comparison]:
    """`cm` has none: it only scales the weights and i_offset."""
    cells, own = translation.cells, translation.neurons.voltages.own
    voltages, reach = own.millivolts(neurons.voltages.T).T, neurons.reach / own.slope
    course = Course.of(cells, voltages, translation.placement.has_inputs)
    tau = course.time_constant(neurons.tau, reach)
    actual = dict(zip(spec.VOLTAGES.values(), voltages.T, strict=True))
    actual |= {
        "i_offset": cells.cm * (actual["v_rest"] - cells.bare_rest) / tau
        - request.injected[cells.ids],
        "v_rest": actual["v_rest"] - cells.shift,
        "tau_m": tau,
        "g_leak": 1000 * cells.cm / tau,
        "tau_refrac": neurons.refractory,
    }
    for group, span in spans(request.network):
        # Any threshold out of the membrane's reach does what an infinite one would.
        asked = {**group.completed, "v_thresh": cells.voltages[span, spec.THRESHOLD]}
        for name, unit in _CELL_UNITS.items():
            if name in asked and (name != "i_offset" or asked[name].any()):
                yield Comparison(group.subject, name, unit, asked[name], actual[name][span])


def _synapse_comparisons(
    variant: spec.Variant,
    request: Request,
    translation: SpikeyTranslation,
    registers: Registers,
    pool: laws.Pool,
) -> Iterator[Comparison]:
    """An actual weight is the one that gives the model's synapse the area of the circuit's.

    So it includes every factor by which translation made up for something else.
    """
    weights, placement, options = (
        translation.synapses.weights,
        translation.placement,
        request.options,
    )
    drivers = circuits.driver_circuits(variant, registers, pool, options.effects)
    delay = delay_steps(registers, options.effects, options.timestep) * options.timestep
    level = circuits.synapse_gain(registers, pool) * drivers.area[registers["synapse_driver"]]
    decays = drivers.decay
    if variant.is_curved(options.effects):
        decays = decays + laws.line_lag(translation.synapses.load, registers["driver_inhibitory"])
    sensor = (
        circuits.synapse_trait("sensor", registers, pool) if plastic_spans(placement) else level
    )
    for projection, span in placement.spans.items():
        if not projection.size:
            continue
        crossing, asked, cells = weights.crossing[span], projection.parameters, translation.cells
        driver, neuron = registers["synapse_driver"][crossing], placement.neuron[span]
        step = level[crossing] / np.maximum(translation.synapses.area[span], 1e-30)
        step = np.copysign(step * weights.share[span], weights.step[span])
        unit = cells.weight_unit(neuron[0])
        rows = [
            ("weight", unit, asked["weight"], registers["weight"][crossing] * step),
            ("delay", "ms", asked["delay"], delay[driver]),
        ]
        if projection.decay or not cells.jumping[neuron[0]]:
            decay = cells.decay[neuron, int(projection.receptor == "inhibitory")]
            decay[:] = projection.decay or decay
            rows.append(("tau_syn", "ms", decay, decays[driver]))
        if projection.model == "STDPMechanism":
            rule = registers["stdp_rule"][driver]
            rows += _learning_rows(projection, registers, rule, sensor[crossing], step, unit)
        elif projection.model != "StaticSynapse":
            rows += _short_term_rows(projection, drivers, driver)
        yield from (Comparison(projection.subject, *row) for row in rows)


def _short_term_rows(
    projection: SynapseGroup, drivers: circuits.DriverCircuits, driver: Array
) -> list[_Row]:
    """In depression, the actual U is the share of its area that an event takes from the next."""
    asked = projection.parameters
    mode, strength, bias, step, tau = drivers.plasticity[driver].T
    if projection.model == "TsodyksMarkramSynapse":
        floor = drivers.floor / np.maximum(drivers.area, 1e-30)
        taken = np.minimum(strength * step, 1) * (1 - floor[driver])
        return [
            ("U", "", asked["U"], np.choose(mode.astype(int), [asked["U"], taken, step])),
            ("tau_rec", "ms", asked["tau_rec"], tau * (mode == spec.DEPRESSION)),
            ("tau_facil", "ms", asked["tau_facil"], tau * (mode == spec.FACILITATION)),
        ]
    rows = [
        ("strength", "", asked["strength"], strength),
        ("step", "", asked["step"], step),
        ("tau", "ms", asked["tau"], tau),
    ]
    return rows + [("bias", "", asked["bias"], bias)] * bool(asked["mode"].any())


def _learning_rows(
    projection: SynapseGroup,
    registers: Registers,
    rule: Array,
    sensor: Array,
    step: Array,
    unit: str,
) -> list[_Row]:
    """An actual amplitude is the one that gives the model's window the area of the circuit's."""
    used, rule = np.unique(rule, return_inverse=True)
    causal, acausal, tau, threshold = (
        registers[f"stdp_{name}"][used] for name in ("causal", "acausal", "tau", "threshold")
    )
    asked, top = projection.parameters, max(int(causal.max()), 1)
    rows = [
        ("tau_plus", "ms", asked["tau_plus"], tau[rule]),
        ("tau_minus", "ms", asked["tau_minus"], tau[rule]),
        ("w_min", unit, asked["w_min"], acausal.min(axis=1)[rule] * step),
        ("w_max", unit, asked["w_max"], causal.max(axis=1)[rule] * step),
    ]
    for side, (name, table) in enumerate({"A_plus": causal, "A_minus": acausal}.items()):
        levels = side + np.arange(top // 4, top - top // 4)  # where no bound cuts a step short
        model = pair_areas(projection, levels * step.mean())[side].mean() * asked["w_max"].mean()
        move = (table[:, levels] - levels).mean(axis=1)
        area = (move * tau / threshold)[rule] * step / sensor
        rows.append((name, "", asked[name], asked[name].mean() * area / (model or np.inf)))
    return rows


def _settings(translation: SpikeyTranslation, registers: Registers) -> Iterator[Setting]:
    for name in (*NEURON_CODES, "drviout", "drvifall"):
        if len(registers[name]):
            yield Setting(
                name, spec.DAC.output(registers[name]), "V" if name in spec.VOLTAGES else "uA"
            )
    if (dynamic := registers["stp_mode"] != spec.STATIC).any():
        for name, unit in zip(STP_CODES, ("V", "V", "uA"), strict=True):
            yield Setting(name, spec.DAC.output(registers[name][dynamic]), unit)
    if len(slope := translation.neurons.voltages.own.slope):
        yield Setting("voltage scale", slope, "V/mV")
