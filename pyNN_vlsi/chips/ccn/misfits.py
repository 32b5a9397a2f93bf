"""What placing and translating changed, in words."""

from collections.abc import Iterator, Mapping

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ccn import by_hand, needs, spec
from pyNN_vlsi.chips.ccn.place import Placement
from pyNN_vlsi.chips.ccn.routing import MOST_USE, Routes
from pyNN_vlsi.chips.ccn.solve import Aims
from pyNN_vlsi.chips.ccn.units import DEPRESSING, NATIVE, Units, leaky_match
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.network import CellGroup, SynapseGroup

NOTICEABLE = 0.01  # a relative difference worth a line
LEAST_LEAK = (spec.PARASITIC_LEAK * spec.MEMBRANE + spec.I0_N * spec.LEAK_ASPECT) / spec.CHARGE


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
                "inhibitory events a second into each cell makes up the rest.",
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


def _of_model(group: CellGroup) -> Iterator[Finding]:
    parameters = group.parameters
    if group.model != NATIVE:
        match, tau = leaky_match(), parameters["tau_m"].mean() / 1000
        shape = " Each alpha-shaped current becomes an exponential of equal charge and mean delay."
        yield Finding(
            "approximated",
            group.subject,
            f"The leak of {group.model} grows with the membrane potential, but the chip's is "
            "constant, and its membrane rests at v_reset. The rate for i_offset alone is matched. "
            f"For synaptic input the rate-against-current curve is off by {match.error / tau:.2g} "
            f"Hz rms between 0 and {match.top / tau:.0f} Hz. IF_constant_leak runs natively."
            + shape
            * (group.model == "IF_curr_alpha"),
        )
    for name, values in group.initial.items():
        rest = parameters["v_reset"] if name == "v" else 0.0
        if np.abs(values - rest).max() > 1e-9:
            start = "v_reset" if name == "v" else "0"
            yield Finding(
                "dropped",
                group.subject,
                f"The chip cannot set {name}, which starts at {start} and not at the "
                f"{_span(values)} asked for.",
            )


def _of_sharing(
    group: CellGroup, own: Units, aims: Aims, bank: Array, fed: Array, guest: bool
) -> Iterator[Finding]:
    pairs = {"tau_refrac": (own.refractory, 1000 * aims.refractory[bank], "ms")}
    if not guest:
        drive = (aims.injection - aims.leak)[bank]
        pairs["the drive from i_offset and leak"] = (own.injection - own.leak, drive, "Hz")
    for name, row, circuit in (("tau_syn_E", 0, spec.EVENT_0), ("tau_syn_I", 1, spec.EVENT_INH_0)):
        wires = slice(spec.TO_INH) if row == 0 else slice(spec.FROM_INH, spec.EVENT_0)
        if fed[circuit : circuit + 2].any() or fed[wires].any():
            leader = circuit if fed[circuit : circuit + 2].any() else wires.start or 0
            pairs[name] = (own.tau[row], 1000 * aims.tau[leader, bank], "ms")
    if fed[spec.TO_INH].any():
        given = 1000 * spec.TO_INH_SLOWER * aims.tau[spec.SELF, bank]
        pairs["tau_syn_E of the wires from the excitatory neurons"] = (own.tau[0], given, "ms")
    for name, (asked, given, unit) in pairs.items():
        if (np.abs(given - asked) > NOTICEABLE * np.abs(asked) + 1e-6).any():
            yield Finding(
                "shared",
                group.subject,
                f"One bias serves a whole chip, so {name} is {_span(given)} {unit} where "
                f"{_span(asked)} {unit} was asked for. Populations with parameters of their own "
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
            yield Finding(
                "clipped",
                group.subject,
                f"The bias {name} is at its rail, so {parameter} is as long as the chip can make "
                f"it, whatever the {_span(group.parameters[parameter])} ms asked for.",
                unmet=True,
            )


def of_synapses(request: Request, placement: Placement, routes: Routes) -> Iterator[Finding]:
    """For each projection, what the wires and the mapper make of it."""
    options, connections = request.options, routes.connections
    wired = ~routes.routed
    kind = routes.circuit.astype(np.int64) * placement.chips + placement.chip[routes.cell]
    weight = np.abs(connections.weight)
    mean = needs.means(kind[wired], weight[wired], len(spec.CIRCUITS) * placement.chips)
    for index, projection in enumerate(request.network.projections):
        if not projection.size:
            continue
        span = connections.span(index)
        on_wire, asked, count = wired[span], weight[span], routes.count[span]
        subject = projection.subject
        if on_wire.any():
            yield from _of_wires(subject, routes.circuit[span][on_wire], projection.size)
            off = np.abs(mean[kind[span]] - asked)[on_wire] > NOTICEABLE * asked[on_wire]
            if off.any() and "sharing" in options.effects:
                message = (
                    f"{off.sum():,} wired synapses get the mean weight of their kind of wire, "
                    "which has one bias. Weights that differ before the first run are routed."
                )
                yield Finding("shared", subject, message)
        yield from _of_counts(subject, asked[~on_wire], count[~on_wire], options.effects)
        delay = connections.delay[span]
        late = delay > options.min_delay * (1 + 1e-9)
        if "delays" not in options.effects:
            late &= on_wire
        if late.any():
            message = (
                f"The chip has no delay lines: events arrive within {spec.MAPPER_LATENCY * 1e6:g} "
                f"us, not after {_span(delay[late])} ms. Leave the delay at its minimum, or use "
                "slower synapses."
            )
            yield Finding("delayed", subject, message, unmet=True)
        if projection.model == DEPRESSING:
            yield from _of_depression(projection, placement, routes, span)


def _of_wires(subject: str, circuit: Array, synapses: int) -> Iterator[Finding]:
    names = ", ".join(spec.CIRCUITS[c].weight for c in np.unique(circuit) if c != spec.THIRD)
    message = f"{len(circuit):,} of its {synapses:,} synapses use the chip's wires ({names})."
    yield Finding("note", subject, message)
    if (circuit == spec.THIRD).any():
        message = (
            "One bias serves second and third neighbours, so the third get 0.37 of the weight of "
            "the second on average."
        )
        yield Finding("shared", subject, message)


def _of_counts(
    subject: str, weight: Array, count: Array, effects: frozenset[str]
) -> Iterator[Finding]:
    lost = (weight > 0) & (count == 0)
    if lost.any():
        yield Finding(
            "dropped",
            subject,
            f"{lost.sum():,} synapses are too weak for the smallest routing probability, "
            f"1/{spec.PROBABILITY_STEPS:.0f}, beside the other weights on their chip. Narrow the "
            "range of weights, or pin their cells to a chip of their own.",
            unmet=True,
        )
    if (count == spec.MOST_REPEATS).any():
        message = (
            f"The mapper repeats an event at most {spec.MOST_REPEATS:.0f} times, too few for "
            f"{(count == spec.MOST_REPEATS).sum():,} of its weights. Raise the weight bias."
        )
        yield Finding("clipped", subject, message, unmet=True)
    count = count[count > 0]
    if "sharing" in effects and (np.abs(count - 1) > 1e-6).any():
        yield Finding(
            "shared",
            subject,
            f"Its weights share a bias, so the mapper sends {_span(count)} events for each spike, "
            "as repeats and by chance. The weights are right on average.",
        )


def _of_depression(
    projection: SynapseGroup, placement: Placement, routes: Routes, span: slice
) -> Iterator[Finding]:
    subject, parameters = projection.subject, projection.parameters
    if (parameters["tau_facil"] > 0).any():
        message = (
            f"The chip has no facilitation, so tau_facil = {_span(parameters['tau_facil'])} ms has "
            'no effect. chip="spikey" has it.'
        )
        yield Finding("dropped", subject, message, unmet=True)
    if not routes.connections.load[span].any():
        return
    if (routes.connections.weight[span] < 0).any():
        message = (
            "Inhibitory synapses cannot depress, so each event has the strength of the first, "
            'weight times U. chip="spikey" can depress them.'
        )
        yield Finding("dropped", subject, message, unmet=True)
        return
    use = routes.use[spec.EVENT_1, placement.chip[routes.cell[span]]]
    fit = "It is at its limit, short of" if (use >= MOST_USE).any() else "That matches"
    yield Finding(
        "approximated",
        subject,
        f"All depressing inputs of a cell share one circuit, which recovers in "
        f"{1000 * spec.RECOVERY:g} ms (tau_rec is {_span(parameters['tau_rec'])}) and loses "
        f"{_span(use)} of its strength with each event (U is {_span(parameters['U'])}). {fit} the "
        "model's steady state for inputs that fire alike; the first event is matched, and the "
        "course between the two is not.",
    )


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


def _span(values: Array) -> str:
    low, high = f"{np.min(values):.3g}", f"{np.max(values):.3g}"
    return low if low == high else f"{low} to {high}"
