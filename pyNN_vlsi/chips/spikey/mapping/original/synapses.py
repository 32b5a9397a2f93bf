"""Calibrated driver currents, fixed weight steps, and that software's plasticity."""

from collections.abc import Iterator, Mapping

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.findings import Finding, spread
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.chips.spikey.mapping.by_hand import by_hand
from pyNN_vlsi.chips.spikey.mapping.cells import Cells
from pyNN_vlsi.chips.spikey.mapping.original import plasticity, software
from pyNN_vlsi.chips.spikey.mapping.place import Placement
from pyNN_vlsi.chips.spikey.mapping.synapses import (
    SynapseSettings,
    Targets,
    driver_table,
    synapse_table,
)
from pyNN_vlsi.chips.spikey.mapping.weights import digitize
from pyNN_vlsi.chips.spikey.registers import mean_by
from pyNN_vlsi.engine.sorting import label_rows


def set_synapses(
    variant: spec.Variant,
    request: Request,
    placement: Placement,
    targets: Targets,
    estimates: laws.Pool,
) -> SynapseSettings:
    effects, switches, cells = request.options.effects, software.Switches.of(request), targets.cells
    target = placement.neuron, placement.lines.inhibitory[placement.line].astype(np.int8)
    drivers, driver = driver_table(request, placement, cells)
    currents = _currents(request, placement, drivers, driver, estimates)
    short_term = plasticity.set_dynamics(variant, effects, placement, drivers, driver)
    rules, rule_findings = plasticity.set_learning(request, placement, drivers, driver)

    inhibitory_step = spec.INHIBITORY_LSB if switches.drivers else software.RAW_INHIBITORY_LSB
    height = cells.nominal_height * targets.drive
    area = height * cells.decay
    # Models that it did not know keep their area, on a synapse of the nominal time constant.
    height = np.where(cells.native[:, None], height, area / software.TAU_SYN)
    step = ([spec.EXCITATORY_LSB, inhibitory_step] / height)[target] / short_term.gain.clip(1e-30)
    first, crossing = label_rows(driver, placement.neuron)
    plastic = (rules["stdp_rule"] >= 0)[driver[first]]
    weights = digitize(effects, placement, cells, crossing, step, plastic)
    registers = drivers | short_term.registers | rules | currents
    registers |= synapse_table(placement, driver, first, weights)
    findings = [
        *weights.findings,
        *_ignored(placement, cells),
        *short_term.findings,
        *rule_findings,
    ]
    area = area[target] * short_term.gain
    load = mean_by(driver, area * np.abs(placement.column("weight"))) / (2 * software.TAU_SYN)
    return SynapseSettings(registers, weights, area, load, findings)


def _currents(
    request: Request,
    placement: Placement,
    drivers: Mapping[str, Array],
    driver: Array,
    estimates: laws.Pool,
) -> dict[str, Array]:
    unit = drivers["driver_chip"], drivers["driver_index"], drivers["driver_inhibitory"].astype(int)
    calibrated, codes = software.Switches.of(request).drivers, {}
    for name, default in (("drviout", spec.NOMINAL_DRVIOUT), ("drvifall", spec.NOMINAL_DRVIFALL)):
        hand = by_hand(request, name, placement.spans.items(), driver, len(unit[0]))
        current = np.where(np.isnan(hand), estimates(name, *unit) if calibrated else default, hand)
        codes[name] = software.truncated(current, request.options.effects)
    return codes


def _ignored(placement: Placement, cells: Cells) -> Iterator[Finding]:
    for projection, span in placement.spans.items():
        decay = cells.decay[placement.neuron[span], int(projection.receptor == "inhibitory")]
        if (decay != software.TAU_SYN).any():
            message = (
                f"A decay of {spread(decay)} ms is ignored: the original software gives each "
                f"driver the currents that it calibrated, for a nominal {software.TAU_SYN:g} ms. "
                'calibration="auto" sets it.'
            )
            yield Finding("dropped", projection.subject, message, unmet=True)
