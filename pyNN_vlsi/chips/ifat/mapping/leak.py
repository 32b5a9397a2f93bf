"""What the controller does for each neuron: leak events, a refractory period, a first voltage."""

from collections.abc import Iterator, Mapping

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.ifat import registers, spec
from pyNN_vlsi.chips.ifat.mapping.cells import Cells
from pyNN_vlsi.chips.ifat.mapping.place import Placement
from pyNN_vlsi.chips.ifat.mapping.scale import TOP, Scale, Window
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.network import CellGroup
from pyNN_vlsi.options import Options


def shares_leak(options: Options) -> bool:
    """Whether like cells get the same leak events, which can then be broadcast."""
    return "sharing" in options.effects and not options.compensate


def neuron_registers(
    request: Request,
    placement: Placement,
    cells: Cells,
    window: Window,
    scale: Scale,
    by_hand: Mapping[str, Array],
) -> tuple[dict[str, Array], list[Finding]]:
    """The registers of the neurons in use, in the order of their cells."""
    options, ids, chip = request.options, placement.cells, placement.chip
    step, leak_scale = placement.steps[:, 0], scale
    if shares_leak(options):
        step = placement.chip_mean(step)[chip]
        offset = placement.chip_mean(placement.comparator_offset)[chip]
        leak_scale = Scale.of(window, chip, offset, cells)
    v_free = cells.v_free + request.injected * cells.resistance
    rest = leak_scale.volts(v_free[ids], ids)
    rate = 1000 / (cells.tau_m * step)[ids]
    start = scale.volts(cells.v_start[ids], ids)
    beyond = np.zeros((3, request.network.size), bool)
    if "ranges" in options.effects:
        beyond[:2, ids] = np.abs(np.array([rest, start]) - TOP / 2) > TOP / 2 + spec.DAC.step
        # More events towards the rail give the same drift halfway from reset to threshold.
        middle = leak_scale.volts((cells.v_reset + cells.gap / 2)[ids], ids)
        railed = np.clip(rest, 0, TOP)
        rate *= np.divide(rest - middle, railed - middle, np.ones(len(ids)), where=railed != rest)
        beyond[2, ids], rate = rate > spec.BUS_RATE, np.minimum(rate, spec.BUS_RATE)
    if "E_rest" in by_hand:
        rest = np.where(np.isnan(by_hand["E_rest"][ids]), rest, by_hand["E_rest"][ids])
    if "leak_rate" in by_hand:
        rate = np.where(np.isnan(by_hand["leak_rate"][ids]), rate, by_hand["leak_rate"][ids])
    values = {
        "neuron": placement.neuron[ids],
        "address": ids,
        "leak_rate": rate.round(3),
        "leak_e": spec.DAC.code(rest, options.effects).round(6),
        "refractory": registers.on_timer(
            cells.tau_refrac[ids], options.timestep, options.effects, 0
        ),
        "preset_e": spec.DAC.code(start, options.effects),
    }
    groups = request.network.neurons
    return values, [f for group in groups for f in _findings(group, options, v_free, beyond)]


def _findings(
    group: CellGroup, options: Options, v_free: Array, beyond: Array
) -> Iterator[Finding]:
    far_rest, far_start, too_fast = beyond[:, group.span]
    if too_fast.any():
        yield Finding(
            "clipped",
            group.subject,
            f"The leak of {too_fast.sum()} cells would need more events than the bus carries, and "
            f"is slower. Use a tau_m above {1000 / spec.BUS_RATE / spec.CAPACITORS[0]:.1g} ms.",
            unmet=True,
        )
    if far_rest.any():
        yield Finding(
            "clipped",
            group.subject,
            f"v_rest and the currents would hold {far_rest.sum()} cells at up to "
            f"{max(v_free[group.span][far_rest], key=abs):.4g} mV, beyond the supply. Their "
            "leak pulls towards the rail instead, and faster, so tau_m is shorter than asked.",
            unmet=True,
        )
    if far_start.any():
        yield Finding(
            "clipped",
            group.subject,
            f"The initial v of {far_start.sum()} cells lies beyond the supply, and they start at "
            "the rail. Initialize v nearer to v_reset.",
            unmet=True,
        )
    if "quantization" in options.effects:
        message = (
            f"The initial v is set in steps of the DAC, {1000 * spec.DAC.step:.1f} mV on chip."
        )
        yield Finding("rounded", group.subject, message)
    if shares_leak(options) and "mismatch" in options.effects and group.size > 1:
        yield Finding(
            "shared",
            group.subject,
            "Like cells share their leak events, so mismatch stays in tau_m and v_rest. "
            "compensate=True gives each cell its own, at a cost in bus load.",
        )
    for variable, values in group.initial.items():
        if variable != "v" and np.any(values):
            message = f"IFAT's synapses hold no state, so the initial {variable} is left out."
            yield Finding("dropped", group.subject, message, unmet=True)
