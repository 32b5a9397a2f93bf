"""What placing and translating changed about cells, biases and the system, in words."""

from collections.abc import Iterator, Mapping

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ccn import spec
from pyNN_vlsi.chips.ccn.calibration.solve import Aims
from pyNN_vlsi.chips.ccn.laws import INHIBITORY
from pyNN_vlsi.chips.ccn.mapping import by_hand
from pyNN_vlsi.chips.ccn.mapping.cells import INSTANT, NATIVE, Units, leaky_match, line_slope
from pyNN_vlsi.chips.ccn.mapping.place import Placement
from pyNN_vlsi.chips.ccn.mapping.synapses import Routes
from pyNN_vlsi.chips.findings import Finding, spread
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.chips.working_point import scaling
from pyNN_vlsi.network import CellGroup, Network, SynapseGroup

NOTICEABLE = 0.01  # a relative difference worth a line
LEAST_LEAK = (spec.PARASITIC_LEAK * spec.MEMBRANE + spec.I0_N * spec.LEAK_ASPECT) / spec.CHARGE
_ALPHA = "Each alpha-shaped input becomes an exponential of equal charge and mean delay."
_DELTA = f"Each voltage step becomes a current that decays in {INSTANT:g} ms."
_CONDUCTANCE = (
    "The chip has no conductances. Each becomes a current, as it would be halfway from reset to "
    'threshold, so it neither shunts nor saturates. chip="spikey" and chip="ifat" have them.'
)


def of_cells(
    request: Request,
    placement: Placement,
    units: Units,
    routes: Routes,
    aims: Aims,
    registers: Mapping[str, Array],
) -> Iterator[Finding]:
    """For each population, where its biases are not what its parameters ask for."""
    bank = registers["cell_bank"]
    split = np.bincount(registers["bank_chip"])[placement.chip] > 1
    trains = np.zeros(len(bank))
    trains[registers["train_cell"]] = registers["train_rate"]
    for group in request.network.neurons:
        cells = placement.index[group.span]
        own = Units(units.table[:, group.span])
        yield from _of_model(group)
        guest = placement.host[cells[0]] != cells[0] and "sharing" in request.options.effects
        yield from _of_sharing(group, own, aims, bank[cells], routes.fed[:, cells], guest)
        if not guest:
            yield from _of_ranges(group, own, registers, bank[cells], routes.fed[:, cells])
        if trains[cells].any():
            yield Finding(
                "approximated",
                group.subject,
                f"It shares its chip's leak of {aims.leak[bank[cells[0]]]:.3g} Hz but needs "
                f"{own.leak.mean():.3g} Hz. A regular train of {trains[cells].mean():,.0f} "
                "inhibitory events a second into each cell makes up the rest, in proportion to "
                "the cell's wired weight so that all begin to fire together.",
            )
        if (trains[cells] >= spec.EVENT_RATE).any():
            yield Finding(
                "clipped",
                group.subject,
                f"The train that stands in for its leak is cut to {spec.EVENT_RATE:,.0f} events a "
                "second, all that a chip takes, so it leaks less than asked. Lower its leak, or "
                "pin it to a chip of its own.",
                unmet=True,
            )
        if split[cells].any() and "sharing" in request.options.effects:
            yield Finding(
                "virtual",
                group.subject,
                "Cells on its chip need different biases, but a bias is global to a chip, so a "
                "virtual copy of the chip runs each set. To avoid that, give cells that will "
                "differ their own population, pinned to a chip of its own.",
                unmet=True,
            )


def of_gains(
    network: Network, placement: Placement, units: Units, factors: Array, routes: Routes
) -> Iterator[Finding]:
    """What was scaled for each leaky population. `factors` are as in a Translation."""
    fed = [routes.fed[INHIBITORY[:, 0] == sign].any(axis=0) for sign in (False, True)]
    for group in network.neurons:
        cells, slope = placement.index[group.span], line_slope(group.model)
        excitation, inhibition, leak = factors[:, cells]
        scaled = {
            "its excitatory weights": slope * excitation[fed[0][cells]],
            "its inhibitory weights": slope * inhibition[fed[1][cells]],
            "its constant leak": leak[(units.leak[group.span] > 0) & (fed[0] | fed[1])[cells]],
        }
        if (factors[:, cells] != 1).any():
            yield from scaling(group, scaled, "A constant leak is not the model's")
        elif slope != 1 and (fed[0] | fed[1])[cells].any():
            message = (
                f"Its weights are {slope:.2f} times those asked, for the straight line that is "
                "nearest to the model's rate-against-current curve."
            )
            yield Finding("approximated", group.subject, message)


def of_noise(network: Network, gains: Array) -> Iterator[Finding]:
    for group in network.neurons:
        if (np.abs(gains[group.span] - 1) > NOTICEABLE).any():
            message = (
                "The chip's membrane rests at v_reset, so the events of a noisy current are scaled "
                f"by {spread(gains[group.span])}. By theory, that current alone then fires the "
                "cells as it does the model."
            )
            yield Finding("approximated", group.subject, message)


def _of_model(group: CellGroup) -> Iterator[Finding]:
    parameters = group.completed
    if group.model != NATIVE:
        match, tau = leaky_match(), parameters["tau_m"].mean() / 1000
        message = (
            f"The leak of {group.model} grows with the membrane potential, but the chip's is "
            "constant, and its membrane rests at v_reset. The rate for i_offset alone is matched, "
            "and that for synaptic input near a working point. No line follows the "
            f"rate-against-current curve closer than {match.error / tau:.2g} Hz rms between 0 and "
            f"{match.top / tau:.0f} Hz. IF_constant_leak runs natively."
        )
        yield Finding("approximated", group.subject, message)
    for applies, message in (
        (group.model.endswith("alpha"), _ALPHA),
        (group.model.endswith("delta"), _DELTA),
        ("e_rev_E" in parameters, _CONDUCTANCE),
    ):
        if applies:
            yield Finding("approximated", group.subject, message)
    for name, values in group.initial.items():
        rest = parameters["v_reset"] if name == "v" else 0.0
        if np.abs(values - rest).max() > 1e-9:
            start = "v_reset" if name == "v" else "0"
            yield Finding(
                "dropped",
                group.subject,
                f"The chip cannot set {name}, which starts at {start} and not at the "
                f"{spread(values)} asked for.",
            )


def _of_sharing(
    group: CellGroup, own: Units, aims: Aims, bank: Array, fed: Array, guest: bool
) -> Iterator[Finding]:
    pairs = {"tau_refrac": (own.refractory, 1000 * aims.refractory[bank], "ms")}
    if not guest:
        drive = (aims.injection - aims.leak)[bank]
        pairs["the drive from i_offset and leak"] = (own.injection - own.leak, drive, "Hz")
    for name, row, kinds in (
        ("tau_syn_E", 0, (spec.EVENT_0, spec.EVENT_1, spec.SELF, spec.FIRST, spec.SECOND)),
        ("tau_syn_I", 1, (spec.EVENT_INH_0, spec.FROM_INH)),
    ):
        if used := [circuit for circuit in kinds if fed[circuit].any()]:
            pairs[name] = (own.tau[row], 1000 * aims.tau[used[0], bank], "ms")
    slower = 1000 * spec.TO_INH_SLOWER * aims.tau[spec.SELF, bank]
    if fed[spec.TO_INH].any() and not np.allclose(slower, own.tau[0], NOTICEABLE):
        yield Finding(
            "shared",
            group.subject,
            f"The wires to it share their time constant's bias with those between neighbours, so "
            f"its tau_syn_E is {spread(slower)} ms, not {spread(own.tau[0])}. The charge of each "
            "spike is kept.",
        )
    for name, (asked, given, unit) in pairs.items():
        if (np.abs(given - asked) > NOTICEABLE * np.abs(asked) + 1e-6).any():
            yield Finding(
                "shared",
                group.subject,
                f"One bias serves a whole chip, so {name} is {spread(given)} {unit} where "
                f"{spread(asked)} {unit} was asked for. Populations with parameters of their own "
                "get chips of their own.",
            )


def _of_ranges(
    group: CellGroup, own: Units, registers: Mapping[str, Array], bank: Array, fed: Array
) -> Iterator[Finding]:
    if group.model == NATIVE and (own.leak < LEAST_LEAK).any():
        yield Finding(
            "clipped",
            group.subject,
            f"The membrane leaks at least {LEAST_LEAK:.2g} Hz of firing, but i_leak asks for "
            f"{own.leak.min():.2g} Hz. Where there is an i_offset, it makes up the difference.",
        )
    slowest = {"nrf": "tau_refrac"} | {
        circuit.tau: "tau_syn_I" if circuit.inhibitory else "tau_syn_E"
        for circuit, cells in zip(spec.CIRCUITS, fed, strict=True)
        if cells.any()
    }
    for name, parameter in slowest.items():
        rail = spec.VDD if name in spec.P_TYPE else 0.0
        if (registers[name][bank] == rail).any():
            asked = group.completed.get(parameter, np.zeros(1))
            yield Finding(
                "clipped",
                group.subject,
                f"The bias {name} is at its rail, so {parameter} is as long as the chip can make "
                f"it, whatever the {spread(asked)} ms asked for.",
                unmet=True,
            )


def of_rescaling(network: Network, ends: Array) -> Iterator[Finding]:
    """Populations whose v_reset or v_thresh are no longer the rows of `ends`."""
    for group in network.neurons:
        now = np.array([group.parameters["v_reset"], group.parameters["v_thresh"]])
        if moved := np.abs(now - ends[:, group.span]).max(initial=0):
            yield Finding(
                "approximated",
                group.subject,
                "A membrane's floor stands for v_reset, and its top for v_thresh. These changed "
                f"between runs and the membranes kept their charge, so v jumped by up to "
                f"{moved:.3g} mV. Change them before the first run, or after reset().",
            )


def of_system(request: Request, placement: Placement) -> Iterator[Finding]:
    """What one physical system does not have enough of."""
    yield from placement.findings
    if placement.chips > spec.SYSTEM_CHIPS:
        message = (
            f"The network takes {placement.chips:,} chips, since a chip has "
            f"{placement.variant.neurons:,} neurons and one set of biases, but a physical system "
            f"has {spec.SYSTEM_CHIPS:.0f}. Use fewer cells, or fewer different parameters."
        )
        yield Finding("virtual", "system", message, unmet=True)
    probed = [g.ids[g.recorded["v"]] for g in request.network.neurons if "v" in g.recorded]
    chips = placement.chip[placement.index[np.concatenate([np.empty(0, int), *probed])]]
    if (most := np.bincount(chips).max(initial=0)) > 1:
        message = f"{most:,} membranes of one chip are recorded; a physical chip has one probe."
        yield Finding("virtual", "system", message, unmet=True)


def of_biases(
    request: Request, system: Mapping[str, float], registers: Mapping[str, Array]
) -> Iterator[Finding]:
    """Biases set by hand, and any outside the subthreshold range."""
    network = request.network
    owners: list[CellGroup | SynapseGroup] = [*network.groups, *network.projections]
    for subject, biases in [
        ("system", system),
        *((o.subject, o.biases) for o in owners if o.biases),
    ]:
        if used := [f"{name} = {v:g} V" for name, v in biases.items() if name in spec.RESTING]:
            listed = ", ".join(used) if len(used) < 6 else f"{len(used)} biases"
            message = f"Set by hand, in place of what the parameters translate to: {listed}."
            yield Finding("note", subject, message)
        if unused := sorted(biases.keys() - spec.RESTING.keys()):
            message = (
                f"These biases belong to circuits that are not emulated, and have no effect: "
                f"{', '.join(unused)}."
            )
            yield Finding("dropped", subject, message)
    if len(registers["bank_chip"]):
        volts = np.array([registers[name] for name in spec.RESTING])
        for name, low, high in zip(spec.RESTING, volts.min(axis=1), volts.max(axis=1), strict=True):
            if warning := by_hand.beyond_subthreshold(name, low, high):
                yield Finding("approximated", "system", warning)
