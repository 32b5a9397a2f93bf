"""The short-term plasticity settings of the drivers."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyNN_vlsi.arrays import Array, constant
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.spikey import capacitor, laws, spec
from pyNN_vlsi.chips.spikey.capacitor import MODE, STEP
from pyNN_vlsi.chips.spikey.mapping import short_term
from pyNN_vlsi.chips.spikey.mapping.drivers import known_ramps, step_range
from pyNN_vlsi.chips.spikey.mapping.place import Placement
from pyNN_vlsi.chips.spikey.mapping.shared_biases import Match, Plastic, share
from pyNN_vlsi.chips.spikey.registers import Registers, max_by, mean_by
from pyNN_vlsi.engine.sorting import label_rows
from pyNN_vlsi.network import SynapseGroup

PARAMETERS = {"TsodyksMarkramSynapse": short_term.TSODYKS, "SpikeySTPSynapse": short_term.NATIVE}
_TOLERATED_MISFIT = 0.25  # of the median driver; beyond it, the chip does not do what was asked
_EXACT = 0.005  # misfit


@dataclass(frozen=True)
class Dynamics:
    registers: dict[str, Array]  # for each driver
    gain: Array  # for each synapse: the factor on its weight
    levels: Array  # for each driver: the most that its largest weight may take
    findings: list[Finding]


class Settings(NamedTuple):
    """One row for each driver."""

    mode: Array
    step: Array
    biases: Array

    @classmethod
    def static(cls, count: int) -> "Settings":
        mode, step = np.full(count, spec.STATIC, np.int8), np.full(count, spec.STP_STEPS[0])
        return cls(mode, step, np.zeros((count, 3)))

    def registers(self, effects: frozenset[str]) -> dict[str, Array]:
        codes = capacitor.codes_of(self.biases, effects)
        return {"stp_mode": self.mode, "stp_step": self.step, **codes}


def requested(placement: Placement) -> Array:
    """Each synapse's parameters of short-term plasticity, as columns; none for a static network."""
    dynamic = [(p, span) for p, span in placement.spans.items() if p.model in PARAMETERS]
    values = np.zeros((len(short_term.NATIVE) * bool(dynamic), len(placement.line)))
    for projection, span in dynamic:
        for column, name in enumerate(PARAMETERS[projection.model]):
            values[column, span] = projection.parameters[name]
    return values


def set_dynamics(
    variant: spec.Variant,
    effects: frozenset[str],
    placement: Placement,
    estimates: laws.Pool,
    drivers: Registers,
    driver: Array,
    decay: Array,
    area: Array,
) -> Dynamics:
    """`decay` is each driver's. `driver` is each synapse's row of the table `drivers`, and `area`
    what its unit of weight stands for."""
    count = len(decay)
    spans = {p: span for p, span in placement.spans.items() if p.model in PARAMETERS and p.size}
    if not spans:
        alike = Settings.static(1).registers(effects)
        registers = {name: np.broadcast_to(value, count) for name, value in alike.items()}
        return Dynamics(registers, constant(1.0, len(driver)), constant(spec.TOP_WEIGHT, count), [])
    tsodyks, native = np.zeros((2, count), bool)
    for projection, span in spans.items():
        (native if projection.model == "SpikeySTPSynapse" else tsodyks)[driver[span]] = True
    rows, row = np.flatnonzero(tsodyks | native), np.cumsum(tsodyks | native) - 1
    values = requested(placement)
    means = np.stack([mean_by(driver, column) for column in values], axis=1)
    # Within a driver, the weight can follow a synapse's own U.
    gain, follows = np.where(tsodyks[driver], 0.0, 1.0), (tsodyks & (means[:, 0] > 0))[driver]
    np.divide(values[0], means[driver, 0], out=gain, where=follows)
    sign = drivers["driver_inhibitory"][driver].view(np.uint8)
    line = estimates("input_gain", placement.chip, placement.index)[placement.neuron, sign]
    top = max_by(driver, np.abs(placement.column("weight")) * gain * area / line, count)
    mine = {name: column[rows] for name, column in drivers.items()}
    asked = _asked(means[rows], decay[rows], tsodyks[rows])
    chosen, most, fit = _solve(variant, effects, estimates, mine, asked, tsodyks[rows], top[rows])

    settings, factor = Settings.static(count), np.ones(count)
    levels = np.full(count, float(spec.TOP_WEIGHT))
    found = *chosen, fit.gain, most
    for column, part in zip((*settings, factor, levels), found, strict=True):
        column[rows] = part
    findings: list[Finding] = []
    for projection, span in spans.items():
        findings += _misfit(projection, fit, row[np.flatnonzero(np.bincount(driver[span]))])
        if not np.allclose(values[:, span].T, means[driver[span]]):
            message = (
                "The synapses of one driver share its short-term plasticity, so they got the mean "
                "of their parameters. Give all synapses of a source the same ones."
            )
            findings.append(Finding("shared", projection.subject, message, unmet=True))
    if "sharing" in effects and not (variant.prototype and "ranges" in effects):
        findings += _sharing(spans, _groups(drivers), driver)
    return Dynamics(settings.registers(effects), gain * factor[driver], levels, findings)


def _groups(drivers: Registers) -> Array:
    within = laws.plasticity_group(drivers["driver_index"])
    return np.asarray(drivers["driver_chip"] * spec.GROUPS + within)


def _asked(means: Array, decay: Array, tsodyks: Array) -> Array:
    """Rows for `short_term.tsodyks_response`, with a column to spare, and else circuits."""
    means[tsodyks, len(short_term.TSODYKS)] = decay[tsodyks].round(3)
    means[~tsodyks, MODE] = spec.DEPRESSION + means[~tsodyks, MODE].round()
    return means.round(9)  # means of equal values may differ in their last digits


def _wanted(asked: Array, tsodyks: Array) -> tuple[Array, Array]:
    """The responses of the distinct models, and each driver's row of them."""
    first, label = label_rows(tsodyks, *asked.T)
    asked, tsodyks = asked[first], tsodyks[first]
    native = short_term.circuit_response(asked[~tsodyks], False)
    wanted = np.empty((len(first), native.shape[1]))
    wanted[~tsodyks] = native
    wanted[tsodyks] = short_term.tsodyks_response(asked[tsodyks, :-1])
    return wanted, label


def _solve(
    variant: spec.Variant,
    effects: frozenset[str],
    estimates: laws.Pool,
    drivers: Registers,
    asked: Array,
    tsodyks: Array,
    top: Array,
) -> tuple[Settings, Array, Match]:
    """The drivers' settings, their most levels, and how near they come.

    `top` is the area of each one's largest weight, at an efficacy of 1.
    """
    circuits, (wanted, model) = asked.copy(), _wanted(asked, tsodyks)
    if tsodyks.any():
        circuits[tsodyks] = short_term.fit(asked[tsodyks, :-1], variant, effects)
    steps = short_term.nearest_step(circuits[:, STEP], effects)[:, None]
    if "quantization" in effects:
        steps = np.where(tsodyks[:, None], spec.STP_STEPS, steps)

    # A ramp's floor neither depresses nor facilitates, so few large levels leave more that does.
    ramps, curved = known_ramps(variant, effects, estimates, drivers), variant.is_curved(effects)
    levels, peak = np.full(len(top), float(spec.TOP_WEIGHT)), top * wanted.max(axis=1)[model]
    if curved:
        room = peak * short_term.tolerable_floor(wanted)[model] / ramps.floor
        levels = np.rint(room).clip(1, levels)

    def floor(area: Array) -> Array:
        step = (area / levels).clip(*step_range(ramps)) if curved else 1
        return np.asarray((area > 0) * ramps.floor / step)

    factors = estimates("stp", drivers["driver_chip"], drivers["driver_index"])
    plastic = Plastic(
        variant, effects, wanted, model, circuits[:, MODE], steps, factors, floor(peak)
    )
    biases = capacitor.settable(variant, effects, capacitor.biases_for(variant, circuits, factors))
    if "sharing" in effects:
        biases = share(plastic, biases, _groups(drivers))
    biases = capacitor.biases_in(capacitor.codes_of(biases, effects))
    # The floor's share depends on the factor on the weights, which depends on the step.
    fit = replace(plastic, floor=floor(top * plastic.best(biases).gain)).best(biases)
    fit = replace(plastic, steps=fit.step[:, None], floor=floor(top * fit.gain)).best(biases)
    return Settings(plastic.mode, fit.step, biases), levels, fit


def _misfit(projection: SynapseGroup, fit: Match, rows: Array) -> Iterator[Finding]:
    """`rows` are the projection's drivers."""
    usual, worst = np.median(fit.misfit[rows]), fit.misfit[rows].max()
    if worst <= _EXACT and projection.model == "SpikeySTPSynapse":
        return
    # Single synapses scatter on top of this, which moves a median but not a geometric mean.
    error = np.expm1(np.log(fit.ratio[rows]).mean(axis=0))
    rates = zip(error[1:], short_term.STEADY_RATES, strict=True)
    steady = ", ".join(f"{off:+.0%} at {rate} Hz" for off, rate in rates)
    message = (
        "A driver either depresses or facilitates, with one of four steps, and with biases that "
        f"half a block shares. Over trains of 2 to 80 Hz, the efficacy misses the "
        f"model's by {usual:.1%} RMS on the median driver, and by {worst:.1%} on the worst. In "
        f"regular trains, the typical steady efficacy is off by {steady}; that of a first "
        f"event by {error[0]:+.0%}."
    )
    yield Finding("approximated", projection.subject, message, bool(usual > _TOLERATED_MISFIT))


def _sharing(spans: dict[SynapseGroup, slice], group: Array, driver: Array) -> Iterator[Finding]:
    used = {projection: np.unique(group[driver[span]]) for projection, span in spans.items()}
    users = np.bincount(np.concatenate(list(used.values())))
    for projection, groups in used.items():
        if users[groups].max() > 1:
            message = (
                "Its drivers share Vstdf, Vfac and Vdtc with those of another projection, so the "
                "biases of short-term plasticity were chosen for them together."
            )
            yield Finding("shared", projection.subject, message)
