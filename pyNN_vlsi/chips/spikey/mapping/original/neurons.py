"""The fixed voltage map, and that software's leak and refractory currents."""

from collections.abc import Iterator

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.findings import Finding, Kind, spread
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.chips.spikey.mapping.by_hand import by_hand
from pyNN_vlsi.chips.spikey.mapping.cells import Cells, spans
from pyNN_vlsi.chips.spikey.mapping.neurons import NeuronSettings, drive
from pyNN_vlsi.chips.spikey.mapping.original import software
from pyNN_vlsi.chips.spikey.mapping.place import Placement
from pyNN_vlsi.chips.spikey.mapping.voltages import Scales, Voltages, moved

_REVERSAL = (software.EXCITATORY_REVERSAL - spec.NOMINAL_ORIGIN) / spec.NOMINAL_SLOPE  # mV


def set_neurons(
    variant: spec.Variant,
    request: Request,
    placement: Placement,
    cells: Cells,
    estimates: laws.Pool,
    scales: Scales,
) -> NeuronSettings:
    unit, size = (placement.chip, placement.index), len(cells.ids)
    voltages = _voltages(request, cells, scales)
    switches = software.Switches.of(request)
    leak = _leak(cells.tau_m, estimates("leak_fit", *unit) * switches.leak)
    fit = estimates("refractory_fit", *unit) * switches.refractory
    codes, findings = {}, [*voltages.findings]
    for name, parameter, current in (
        ("iLeak", "tau_m", leak),
        ("icb", "tau_refrac", _icb(cells.tau_refrac, fit)),
    ):
        hand = by_hand(request, name, spans(request.network), np.arange(size), size)
        current = np.where(np.isnan(hand), current, hand)
        most = spec.DAC_RANGE if "ranges" in request.options.effects else np.inf
        codes[name] = software.truncated(current.clip(0, most), request.options.effects)
        findings += _clipped(request, name, parameter, current, (current < 0) | (current > most))
        if name == "icb":
            findings += _ignored(request, cells, np.isnan(hand) & ~fit.any(axis=1))
    # That software knew no current-based cells; they keep their currents at the working point.
    factor = np.where(cells.current_based[:, None], drive(cells, voltages.reached), 1.0)
    return NeuronSettings(codes, voltages, factor, findings)


def _voltages(request: Request, cells: Cells, scales: Scales) -> Voltages:
    """The first cell of each group sets its voltages."""
    effects, groups, fixed = request.options.effects, scales.groups, scales.own
    asked = cells.voltages.copy()
    asked[:, spec.REVERSAL_E] = _REVERSAL
    first = asked[groups.first][groups.of]
    target = fixed.volts(first)
    if "ranges" in effects:
        target = target.clip(spec.LOWEST_VOLTAGE, spec.HIGHEST_VOLTAGE)
    hand = scales.hand[groups.of]
    free = np.isnan(hand)
    written = (target - groups.offset[groups.of]) / groups.gain[groups.of]
    codes = software.truncated(np.where(free, written, hand), effects)
    reached = fixed.millivolts(np.where(free, target, hand).T).T
    clipped = (reached - first) * free
    clipped[:, spec.THRESHOLD] *= cells.fires
    causes: tuple[tuple[Kind, Array, str], ...] = (
        (
            "shared",
            (first - asked) * free,
            "The first cell among the even or the odd neurons of a block sets their voltages.",
        ),
        ("clipped", clipped, "The fixed map reaches from -96 to -30 mV."),
    )
    findings = [
        Finding(kind, population.subject, f"Moved {which}. {cause}", unmet=True)
        for population, span in spans(request.network)
        for kind, error, cause in causes
        if (which := moved(cells, span, error))
    ]
    return Voltages(codes, scales, reached, findings)


def _leak(tau: Array, fit: Array) -> Array:
    """iLeak from a quadratic of 1 / iLeak in tau; without one, in proportion to g_leak."""
    a, b, c = fit.T
    with np.errstate(divide="ignore"):
        fitted = 1 / ((a * tau + b) * tau + c)
    plain = software.LEAK_PER_CONDUCTANCE * 1000 * spec.CAPACITANCE / tau
    return np.where(fit.any(axis=1), np.nan_to_num(fitted, posinf=1e9), plain)


def _icb(period: Array, fit: Array) -> Array:
    known = fit.all(axis=1)
    scale, rate = np.where(known, fit.T, 1.0)
    return np.where(known, np.log(scale / np.maximum(period, 1e-9)) / rate, software.ICB)


def _clipped(
    request: Request, bias: str, parameter: str, current: Array, outside: Array
) -> Iterator[Finding]:
    for population, span in spans(request.network):
        if outside[span].any():
            message = (
                f"For their {parameter}, {outside[span].sum():,} cells would need an {bias} of "
                f"{spread(current[span][outside[span]])} uA, which was clipped to between 0 and "
                f"{spec.DAC_RANGE:g} uA."
            )
            yield Finding("clipped", population.subject, message, unmet=True)


def _ignored(request: Request, cells: Cells, fixed_icb: Array) -> Iterator[Finding]:
    """What that software could not set, unless it is left at that software's nominal value."""
    for population, span in spans(request.network):
        reversal = cells.voltages[span, spec.REVERSAL_E][~cells.current_based[span]]
        period = cells.tau_refrac[span][fixed_icb[span]]
        if not np.all(np.isclose(reversal, 0) | np.isclose(reversal, _REVERSAL)):
            message = (
                f"e_rev_E = {spread(reversal)} mV is ignored: the original software always writes "
                f'what is {_REVERSAL:.0f} mV on its map. calibration="auto" sets it.'
            )
            yield Finding("dropped", population.subject, message, unmet=True)
        if not np.allclose(period, software.TAU_REFRAC):
            message = (
                f"tau_refrac = {spread(period)} ms is ignored: the original software writes an icb "
                f'of {software.ICB:g} uA, unless it has a calibration for it and "calibIcb" is on. '
                'calibration="auto" sets it.'
            )
            yield Finding("dropped", population.subject, message, unmet=True)
