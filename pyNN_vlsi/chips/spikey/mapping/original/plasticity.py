"""Short-term plasticity from that software's table, and STDP by steps of one level."""

from collections.abc import Iterator, Mapping

import numpy as np

from pyNN_vlsi.arrays import Array, constant
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.chips.spikey import capacitor, spec
from pyNN_vlsi.chips.spikey.capacitor import MODE, STEP
from pyNN_vlsi.chips.spikey.mapping import dynamics, learning, short_term
from pyNN_vlsi.chips.spikey.mapping.dynamics import Settings
from pyNN_vlsi.chips.spikey.mapping.original import software
from pyNN_vlsi.chips.spikey.mapping.place import Placement
from pyNN_vlsi.chips.spikey.registers import STP_CODES, Registers, schedule
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.network import SynapseGroup

_NO_TIME = 1e-3  # ms; a time constant up to this one stands for none
_LEVELS = np.arange(spec.TOP_WEIGHT + 1.0)


def set_dynamics(
    variant: spec.Variant,
    effects: frozenset[str],
    placement: Placement,
    drivers: Registers,
    driver: Array,
) -> dynamics.Dynamics:
    """The last synapse of a driver sets its capacitor, and the last of all the chip's biases."""
    count = len(drivers["driver_index"])
    settings, gain, asked = Settings.static(count), np.ones(len(driver)), {}
    for projection, span in placement.spans.items():
        if projection.model in dynamics.PARAMETERS and projection.size:
            native = projection.model == "SpikeySTPSynapse"
            asked[projection], gain[span] = (
                (_native(variant, effects, projection), 1.0) if native else _tabled(projection)
            )
            for column, values in zip(settings, asked[projection], strict=True):
                column[driver[span]] = values
    dynamic = settings.mode != spec.STATIC
    if "sharing" in effects and dynamic.any():
        settings.biases[dynamic] = settings.biases[driver[dynamic[driver]][-1]]
    findings: list[Finding] = []
    for projection, own in asked.items():
        given = Settings(*(column[driver[placement.spans[projection]]] for column in settings))
        findings += _changes(variant, effects, projection, own, given)
    registers = settings.registers(effects)
    for name, values in zip(STP_CODES, settings.biases.T, strict=True):
        registers[name] = software.truncated(values, effects)
    return dynamics.Dynamics(registers, gain, constant(spec.TOP_WEIGHT, count), findings)


def _circuits(projection: SynapseGroup) -> Array:
    circuits = np.column_stack([projection.parameters[name] for name in short_term.NATIVE])
    circuits[:, MODE] += spec.DEPRESSION
    return circuits


def _native(variant: spec.Variant, effects: frozenset[str], projection: SynapseGroup) -> Settings:
    """It had no such synapse; this one gets the biases of a nominal driver."""
    circuits = _circuits(projection)
    biases = capacitor.settable(variant, effects, capacitor.biases_for(variant, circuits))
    return Settings(circuits[:, MODE], short_term.nearest_step(circuits[:, STEP], effects), biases)


def _tabled(projection: SynapseGroup) -> tuple[Settings, Array]:
    """Each synapse's entry of the table, and the factor on its weight."""
    given = projection.parameters
    use, facilitates = given["U"], given["tau_facil"] > _NO_TIME
    tau = np.where(facilitates, given["tau_facil"], given["tau_rec"])
    mode = np.where(facilitates, spec.FACILITATION, spec.DEPRESSION) * (tau > _NO_TIME)
    size = np.searchsorted(spec.STP_STEPS[:-1], use, side="right")
    biases = np.zeros((projection.size, 3))
    for table_mode, tables in software.STP_TABLE.items():
        for number in range(len(tables)):
            # It has no table for the weakest depression, and failed there.
            table = tables[number] or tables[number + 1]
            mine = (mode == table_mode) & (size == number)
            nearest = np.abs(tau[mine, None] - list(table)).argmin(axis=1)
            biases[mine] = np.array(list(table.values()))[nearest]
    settings = Settings(mode, np.array(spec.STP_STEPS)[size], biases)
    return settings, np.where(facilitates, 1 - use, use)


def _changes(
    variant: spec.Variant,
    effects: frozenset[str],
    projection: SynapseGroup,
    own: Settings,
    given: Settings,
) -> Iterator[Finding]:
    if not (dynamic := own.mode != spec.STATIC).any():
        return
    mode, step, (high, reference, current) = (column[dynamic][-1] for column in given)
    became = (
        f"a step of {step:.2f}, Vstdf {high:.3g} V, Vfac {reference:.3g} V and Vdtc "
        f"{current:.3g} uA"
    )
    if projection.model == "TsodyksMarkramSynapse":
        kind, factor = (
            ("facilitation", "1 - U") if mode == spec.FACILITATION else ("depression", "U")
        )
        message = (
            f"The original software takes the capacitor above U and the nearest entry of its "
            f"table: {kind} with {became}. It multiplies the weights by {factor}. Nothing is "
            'fitted to the model; calibration="auto" does that.'
        )
        yield Finding("approximated", projection.subject, message)
        rule = projection.parameters
        if ((rule["tau_facil"] > _NO_TIME) & (rule["tau_rec"] > _NO_TIME)).any():
            message = "tau_rec is ignored: a driver that facilitates cannot also depress."
            yield Finding("dropped", projection.subject, message, unmet=True)
    elif variant.is_curved(effects):
        message = (
            "The biases are the nearest to those of a nominal driver, which recovers in a straight "
            f'line: {became}. Nothing is fitted to the model; calibration="auto" does that.'
        )
        yield Finding("approximated", projection.subject, message)
    alike = np.isclose(np.column_stack(own), np.column_stack(given), rtol=0.05)
    alike[:, 2 + capacitor.VFAC] |= own.mode != spec.FACILITATION
    if not alike[dynamic].all():
        message = (
            "The original software writes one setting of short-term plasticity for the whole chip, "
            f"that of the last synapse, and one capacitor for each driver: here {became}."
        )
        yield Finding("shared", projection.subject, message, unmet=True)


def set_learning(
    request: Request, placement: Placement, drivers: Registers, driver: Array
) -> tuple[dict[str, Array], list[Finding]]:
    """One rule for every row from the first plastic one of a block to the last."""
    plastic = learning.plastic_spans(placement)
    number = np.full(len(drivers["driver_index"]), -1, np.int32)
    if not plastic:
        return learning.rule_table(number, []), []
    settings = _settings(request, [projection for projection, _ in plastic])
    steps = (_LEVELS + np.array([[1], [-1]])).clip(0, spec.TOP_WEIGHT)
    tables = np.array(
        [
            [settings.get(name, default) for name, default in zip(*pair, strict=True)]
            for pair in zip(software.TABLES, steps, strict=True)
        ]
    )
    row_time = settings.get(software.ROW_TIME, spec.STDP_ROW_TIME)
    rule = learning.Rule(software.STDP_THRESHOLD, spec.STDP_TAU, tables, tables, row_time=row_time)
    index = drivers["driver_index"]
    for _, span in plastic:
        number[driver[span]] = 0
    asked = number == 0
    for block in range(spec.BLOCKS) if "sharing" in request.options.effects else ():
        if len(rows := index[asked & (index // spec.ROWS == block)]):
            number[(index >= rows.min()) & (index <= rows.max())] = 0
    period = schedule(drivers["driver_chip"][asked], index[asked])[1].max() * row_time
    findings = list(_learning_findings(placement, ((number == 0) & ~asked)[driver], period))
    return learning.rule_table(number, [rule]), findings


def _settings(request: Request, plastic: list[SynapseGroup]) -> dict[str, float]:
    """The look-up tables' entries and the controller's pace, as far as they are set by hand."""
    assert isinstance(request.options.biases, Mapping)
    settings: dict[str, float] = {}
    for projection in plastic:
        learning.refuse_other_rules(projection)
        for name, value in projection.biases.items():
            shared = name in software.TABLE_ENTRIES or name == software.ROW_TIME
            if shared and settings.setdefault(name, value) != value:
                raise MappingError(
                    f"{projection.subject} sets {name} to {value:g}, but a chip has one STDP rule, "
                    f"and another projection sets it to {settings[name]:g}. Use one value."
                )
    return {**request.options.biases, **settings}


def _learning_findings(placement: Placement, between: Array, period: float) -> Iterator[Finding]:
    for projection, span in placement.spans.items():
        if projection.model == "STDPMechanism" and projection.size:
            message = (
                "The original software ignores the rule's amplitudes, time constants and bounds. "
                f"Nearest neighbours pair in windows of {spec.STDP_TAU:g} ms. A weight follows the "
                "look-up table, by default one level up or down, once one direction leads by "
                f"{software.STDP_THRESHOLD:g} close pairs, and at most once in {period:,.0f} ms."
            )
            yield Finding("approximated", projection.subject, message)
        elif count := between[span].sum():
            message = (
                f"{count:,} synapses lie in rows between plastic ones, and so they learn too. "
                "Create the sources of the plastic projections one after another."
            )
            yield Finding("shared", projection.subject, message, unmet=True)
