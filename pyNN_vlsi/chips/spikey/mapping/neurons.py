"""From the cells' parameters to leak currents, refractory currents and factors on the weights.

The voltages are shared, and each neuron has offsets. What it has of its own makes up for that: its
leak and its weights are set to give the model's currents around the cell's working point.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.findings import Finding, spread
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.chips.spikey.mapping.by_hand import by_hand
from pyNN_vlsi.chips.spikey.mapping.cells import REVERSALS, Cells, spans
from pyNN_vlsi.chips.spikey.mapping.firing import Membranes
from pyNN_vlsi.chips.spikey.mapping.leak import Course, time_constants
from pyNN_vlsi.chips.spikey.mapping.place import Placement
from pyNN_vlsi.chips.spikey.mapping.voltages import Scales, Voltages, set_voltages

_CURRENTS = laws.CALIBRATED_LEAK_CURRENTS
_SHUNTING = 1.0  # mV from a reversal potential, within which no factor restores a current
_WEIGHT_FACTORS = (0.1, 10.0)
_CURVED = 1.1  # tau_m over the time constant close to rest, from which on the report says so


@dataclass(frozen=True)
class NeuronSettings:
    """One entry for each neuron."""

    currents: dict[str, Array]  # the codes of iLeak and icb
    voltages: Voltages
    drive: Array  # for each sign, the factor on weights that makes up for a wrong reversal
    findings: list[Finding]
    membranes: Membranes | None = None  # if the weights are to make up for them

    @property
    def codes(self) -> dict[str, Array]:
        columns = np.ascontiguousarray(self.voltages.codes.T)
        return self.currents | dict(zip(spec.VOLTAGES, columns, strict=True))


def set_neurons(
    variant: spec.Variant,
    request: Request,
    placement: Placement,
    cells: Cells,
    estimates: laws.Pool,
    scales: Scales,
) -> NeuronSettings:
    unit, effects = (placement.chip, placement.index), request.options.effects
    curved = variant.is_curved(effects)
    voltages = set_voltages(variant, request, cells, placement.has_inputs, scales)
    course = Course.of(cells, voltages.reached, placement.has_inputs)
    tau = cells.tau_m / course.factor(Course.of(cells, cells.voltages, placement.has_inputs))
    near_rest = estimates("leak", *unit)
    reach = estimates("leak_range", *unit) if curved else None
    leak = _CURRENTS, time_constants(course, voltages.own.slope, near_rest, reach)
    hold = estimates("refractory_scale", *unit), estimates("refractory_rate", *unit)
    codes, chosen, findings = {}, {}, [*voltages.findings]
    for name, parameter, wanted, traits, inverse, law in (
        ("iLeak", "tau_m", tau, leak, laws.leak_current, laws.membrane_tau),
        (
            "icb",
            "tau_refrac",
            cells.tau_refrac,
            hold,
            laws.refractory_current,
            laws.refractory_period,
        ),
    ):
        hand = by_hand(request, name, spans(request.network), np.arange(len(tau)), len(tau))
        needed = inverse(wanted, *traits)
        codes[name] = _code(np.where(np.isnan(hand), needed, hand), effects)
        chosen[name] = spec.DAC.output(_code(needed, effects))
        # A correction that is out of reach is left to the report's comparisons.
        asked = getattr(cells, parameter)
        plain = inverse(asked, *traits)
        outside = ((plain > spec.DAC_RANGE) | (plain < spec.DAC.step)) & np.isnan(hand)
        if outside.any():
            given = np.where(outside, law(spec.DAC.output(codes[name]), *traits), asked)
            findings += _out_of_reach(request, name, parameter, asked, given)
    if curved:
        current = spec.DAC.output(codes["iLeak"])
        times = (laws.membrane_tau(current, _CURRENTS, table) for table in (near_rest, leak[1]))
        findings += _saturation(request, cells, *times)
    membranes = None
    # The prototype's published faults stay, and a plain tuning was measured without this.
    if not variant.prototype and not request.is_plain:
        ranges = laws.leak_range(chosen["iLeak"], _CURRENTS, estimates("leak_range", *unit), curved)
        membranes = Membranes(
            voltages.reached,
            laws.membrane_tau(chosen["iLeak"], _CURRENTS, near_rest),
            ranges / voltages.own.slope,
            laws.refractory_period(chosen["icb"], *hold),
        )
    return NeuronSettings(codes, voltages, drive(cells, voltages.reached), findings, membranes)


def _code(current: Array, effects: frozenset[str]) -> Array:
    code = spec.DAC.code(current, effects)
    return np.maximum(code, 1) if effects & {"ranges", "quantization"} else code


def drive(cells: Cells, reached: Array) -> Array:
    """For each sign, the factor on a conductance that restores its current at the working point."""
    force, actual = ((x - cells.working[:, None])[:, REVERSALS] for x in (cells.voltages, reached))
    sound = (force * actual > 0) & (np.abs(force) > _SHUNTING)
    return np.divide(force, actual, out=np.ones_like(force), where=sound).clip(*_WEIGHT_FACTORS)


def _saturation(request: Request, cells: Cells, near_rest: Array, tau: Array) -> Iterator[Finding]:
    for population, span in spans(request.network):
        if np.median(tau[span] / near_rest[span]) > _CURVED:
            message = (
                f"Spikey's leak saturates. It gives the current of tau_m at "
                f"{spread(cells.working[span])} mV; close to rest, a typical membrane relaxes in "
                f"{np.median(near_rest[span]):.3g} ms."
            )
            yield Finding("approximated", population.subject, message)


def _out_of_reach(
    request: Request, bias: str, parameter: str, wanted: Array, given: Array
) -> Iterator[Finding]:
    error = np.abs(given - wanted)
    error *= error > 0.02 * wanted + 0.01
    for population, span in spans(request.network):
        if count := np.count_nonzero(error[span]):
            worst = span.start + error[span].argmax()
            message = (
                f"{parameter} is out of the reach of {bias} for {count:,} cells: at worst, "
                f"{wanted[worst]:.3g} ms became {given[worst]:.3g} ms."
            )
            yield Finding("clipped", population.subject, message, unmet=True)
