"""From the projections to driver currents and 4-bit weights.

What a synapse keeps is its area, the integral of its conductance, in nS ms on the nominal
membrane. A decay that is out of reach or shared is thus made up for in height.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pyNN_vlsi.arrays import Array, constant, pieces
from pyNN_vlsi.chips.afferents import Totals
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.chips.spikey.mapping import dynamics, learning, volleys
from pyNN_vlsi.chips.spikey.mapping.by_hand import DRIVER_BIASES, by_hand
from pyNN_vlsi.chips.spikey.mapping.cells import Cells
from pyNN_vlsi.chips.spikey.mapping.drivers import (
    Wanted,
    asked_decay,
    decay_findings,
    is_measured,
    known_ramps,
    least_step,
    set_drivers,
)
from pyNN_vlsi.chips.spikey.mapping.firing import Firing, Membranes, scaled
from pyNN_vlsi.chips.spikey.mapping.noise import carriers
from pyNN_vlsi.chips.spikey.mapping.place import Placement
from pyNN_vlsi.chips.spikey.mapping.pulses import sample_pulses
from pyNN_vlsi.chips.spikey.mapping.weights import Balance, Weights, digitize
from pyNN_vlsi.chips.spikey.registers import Registers, max_by, mean_by, sum_by
from pyNN_vlsi.engine.sorting import label_rows, label_rows_32
from pyNN_vlsi.network import SynapseGroup

_F = np.float32


@dataclass(frozen=True)
class SynapseSettings:
    registers: dict[str, Array]
    weights: Weights
    area: Array  # of each synapse's unit of weight in the model
    load: Array  # the nS that each driver's events meet on the input lines
    findings: list[Finding]
    sums: Mapping[SynapseGroup, Totals] = field(default_factory=dict)


@dataclass(frozen=True)
class Targets:
    """What each neuron asks of the synapses of each sign."""

    cells: Cells
    drive: Array  # the factor on weights that makes up for a wrong reversal potential
    membranes: Membranes | None

    def asks_the_same(self, other: "Targets") -> bool:
        return self is other or all(map(np.array_equal, self._values(), other._values()))

    def _values(self) -> list[Array]:
        cells = self.cells
        own = [cells.voltages, cells.tau_m, cells.tau_refrac, *(self.membranes or ())]
        return [cells.area, cells.decay, self.drive, *own * bool(self.membranes)]


class _Demand(NamedTuple):
    """What the synapses ask of their drivers.

    A large network has millions of each, so what only findings and reports use is in 32 bits.
    """

    # For each synapse.
    area: Array  # as in SynapseSettings
    factor: Array  # the area to give for each unit of weight
    # For each driver.
    plastic: Array
    decay: Array  # ms, that its synapses have in common
    lag: Array  # ms of that, which the input lines bring by themselves
    load: Array  # as in SynapseSettings
    short_term: dynamics.Dynamics


def _largest(placement: Placement) -> Array:
    """The size that each synapse's weight can reach."""
    largest = placement.column("weight")
    for projection, span in learning.plastic_spans(placement):
        largest[span] = projection.parameters["w_max"]
    return np.abs(largest, out=largest)


def _demand(
    variant: spec.Variant,
    effects: frozenset[str],
    placement: Placement,
    targets: Targets,
    estimates: laws.Pool,
    drivers: Registers,
    driver: Array,
    firing: Firing | None,
) -> _Demand:
    cells, inhibitory = targets.cells, drivers["driver_inhibitory"]
    target = placement.neuron, inhibitory[driver].view(np.uint8)
    area, conductance = (cells.area * targets.drive)[target], _largest(placement)
    decay = mean_by(driver, asked_decay(placement, cells.decay), area * conductance)
    short_term = dynamics.set_dynamics(
        variant, effects, placement, estimates, drivers, driver, decay, area
    )
    conductance *= area * short_term.gain
    load = laws.lone_load(mean_by(driver, conductance), inhibitory)
    del conductance
    background = firing.background() if firing else np.zeros_like(cells.area)
    if firing:
        load = np.maximum(load, mean_by(driver, background[target]))
    if targets.membranes and variant.is_curved(effects):
        noise = carriers(placement, cells, cells.area * targets.drive, background)
        area[noise.synapse] *= noise.factor
        load[driver[noise.synapse]] = noise.load
    lag = np.zeros(len(load))
    for part in pieces(len(load)) if variant.is_curved(effects) else ():
        lag[part] = laws.line_lag(load[part], inhibitory[part])

    factor = area / estimates("input_gain", placement.chip, placement.index)[target]
    plastic = np.zeros(len(load), bool)
    for _, span in learning.plastic_spans(placement):
        plastic[driver[span]] = True
    if plastic.any():
        # One level is w_max for a whole row, so its neurons cannot have factors of their own.
        plain = cells.area[target]
        factor = np.where(plastic[driver], plain * mean_by(driver, factor / plain)[driver], factor)
    # The report undoes only what turns a model's weight into a conductance.
    area = np.where(cells.current_based[:, None], cells.area * targets.drive, cells.area)[target]
    area *= short_term.gain
    factor *= short_term.gain
    return _Demand(area.astype(_F), factor, plastic, decay, lag, load.astype(_F), short_term)


def set_synapses(
    variant: spec.Variant,
    request: Request,
    placement: Placement,
    targets: Targets,
    estimates: laws.Pool,
    sums: Mapping[SynapseGroup, Totals],
) -> SynapseSettings:
    """`sums` are those of the projections that set the cells' working points, if any do."""
    effects, cells = request.options.effects, targets.cells
    curved = variant.is_curved(effects)
    drivers, driver = driver_table(request, placement, cells)
    count = len(drivers["driver_index"])
    hand = [
        by_hand(request, name, placement.spans.items(), driver, count) for name in DRIVER_BIASES
    ]
    first, crossing = label_rows_32(driver, placement.neuron)
    firing = Firing.of(request.network, sums, cells, targets.drive) if sums else None
    area, factor, plastic, decay, lag, load, short_term = _demand(
        variant, effects, placement, targets, estimates, drivers, driver, firing
    )

    def tops() -> Array:
        return max_by(driver[first], sum_by(crossing, _largest(placement) * factor), count)

    top, scalings = tops(), []
    if firing and targets.membranes:
        free = constant(np.nan, count)
        plain = Wanted(top, decay - lag, constant(0, count), free, free, short_term.levels)
        pulses = sample_pulses(
            variant, effects, placement, cells, estimates, drivers, driver, plain, factor, sums
        )
        factors = firing.factors(targets.membranes, pulses, curved)
        mismatch, more = "mismatch" in effects, {}
        if curved:
            more = volleys.raised(
                request.network, firing, targets.membranes, pulses, factors, mismatch
            )
        if more or (factors != 1).any():
            _scale(factor, factors, more, placement, driver)
            top, scalings = tops(), [*scaled(request.network, factors), *volleys.findings(more)]
        del plain
    room = constant(spec.TOP_WEIGHT, count)
    if plastic.any() and (
        curved or (is_measured(variant, effects) and "quantization" not in effects)
    ):
        ramps = known_ramps(variant, effects, estimates, drivers)
        room = top / least_step(variant, effects, ramps, decay)
    rules, levels, rule_findings = learning.set_learning(effects, placement, drivers, driver, room)
    wanted = Wanted(top, decay - lag, levels, hand[0], hand[1], short_term.levels)
    decay, lag = decay.astype(_F), lag.astype(_F)
    codes, ramp, unit = set_drivers(variant, effects, estimates, drivers, wanted)
    del top, wanted
    held = ~np.isnan(hand[1])
    ramp[held], lag[held] = decay[held], 0
    clipped = list(decay_findings(placement, driver, cells.decay, decay, ramp, lag))
    del decay, ramp, lag
    step = np.divide(unit[driver], np.maximum(factor, 1e-30, out=factor), out=factor)
    if (fixed := ~np.isnan(hand[0])).any():
        # With drviout set by hand, weights mean what they do in the original software.
        nominal = [spec.EXCITATORY_LSB, spec.INHIBITORY_LSB] / cells.nominal_height
        sign = drivers["driver_inhibitory"][driver].view(np.uint8)
        step = np.where(fixed[driver], nominal[placement.neuron, sign], step)
    row = driver[first]
    balance = Balance(first, unit[row] + 1e-30, len(cells.ids))
    del unit
    weights = digitize(effects, placement, cells, crossing, step, plastic[row], balance)
    registers = drivers | short_term.registers | rules | codes
    registers |= synapse_table(placement, driver, first, weights)
    findings = [*weights.findings, *clipped, *short_term.findings, *rule_findings]
    return SynapseSettings(registers, weights, area, load, [*scalings, *findings], sums)


def _scale(
    factor: Array,
    by_neuron: Array,
    further: Mapping[SynapseGroup, Array],
    placement: Placement,
    driver: Array,
) -> None:
    """Multiply each synapse's `factor` by that of its neuron and sign, and any `further` one."""
    more = np.ones(len(factor), _F)
    for projection, span in placement.spans.items():
        if not projection.carries_current:
            more[span] = by_neuron[placement.neuron[span], int(projection.receptor == "inhibitory")]
        if projection in further:
            more[span] *= further[projection][placement.neuron[span]]
    if plastic := learning.plastic_spans(placement):
        of_row = mean_by(driver, more)
        for _, span in plastic:  # as in `_demand`
            more[span] = of_row[driver[span]]
    factor *= more


def synapse_table(
    placement: Placement, driver: Array, first: Array, weights: Weights
) -> dict[str, Array]:
    """`first` is a synapse of each crossing."""
    return {
        "synapse_driver": driver[first].astype(np.int32, copy=False),
        "synapse_neuron": placement.neuron[first],
        "weight": weights.digital,
    }


def driver_table(
    request: Request, placement: Placement, cells: Cells
) -> tuple[dict[str, Array], Array]:
    """The routing part of the driver table, and each synapse's row of it."""
    options, lines = request.options, placement.lines
    apart = []
    if "delays" not in options.effects:
        apart.append(np.maximum(np.floor(placement.column("delay") / options.timestep + 0.5), 1))
    if "sharing" not in options.effects:
        sizes = [projection.size for projection in placement.spans]
        decay = asked_decay(placement, cells.decay)
        apart += [np.repeat(np.arange(len(sizes)), sizes), decay, *dynamics.requested(placement)]
    line: Array | slice = slice(None)
    driver, delays = placement.line, constant(0.0, len(lines.index))
    if apart:
        first, driver = label_rows(placement.line, *apart)
        line = placement.line[first]
        delays = apart[0][first] * options.timestep * ("delays" not in options.effects)
    table = {
        "driver_source": lines.source[line],
        "driver_chip": lines.chip[line],
        "driver_index": lines.index[line],
        "driver_inhibitory": lines.inhibitory[line],
        "delay": delays,
    }
    return table, driver
