"""A placed network as bias voltages and routing tables."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ccn import spec
from pyNN_vlsi.chips.ccn.calibration.solve import Aims, Solver, injection, settle
from pyNN_vlsi.chips.ccn.devices import Devices
from pyNN_vlsi.chips.ccn.laws import INHIBITORY, Soma, Synapses, event_strength
from pyNN_vlsi.chips.ccn.mapping import by_hand, misfits, needs, noisy_currents
from pyNN_vlsi.chips.ccn.mapping.cells import Units, force
from pyNN_vlsi.chips.ccn.mapping.place import Placement
from pyNN_vlsi.chips.ccn.mapping.plan import Plan
from pyNN_vlsi.chips.ccn.mapping.synapses import Routes
from pyNN_vlsi.chips.configuration import Configuration
from pyNN_vlsi.chips.findings import Finding, Layout, Resource
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.events import Probe
from pyNN_vlsi.network import Changes, SynapseGroup

# A train that stands in for leak: the least leak in Hz worth one, and, where no projection has a
# say, the weight of its events and their time constant in s.
LEAST_TRAIN, TRAIN_WEIGHT, TRAIN_TAU = 0.5, 0.05, 0.005
_GRID_COLUMNS = {spec.SMALL: 32, spec.LARGE: spec.LARGE.row_length}


@dataclass(frozen=True)
class Translation:
    """The registers, and all that the report and the next translation need."""

    request: Request
    placement: Placement
    plan: Plan
    units: Units  # with the injected currents
    routes: Routes  # with compensation
    factors: Array  # on the units' excitation, inhibition and leak, for each placed cell
    noise_gains: Array  # for each cell id
    aims: Aims  # for each bank
    solver: Solver
    system_biases: dict[str, float]
    registers: Mapping[str, Array]
    jumps: Sequence[Finding]
    ends: Array  # the rows v_reset and v_thresh, for each cell id

    @property
    def devices(self) -> Devices:
        """The calibration's, for each cell."""
        return self.routes.of_cells

    @property
    def chips(self) -> int:
        return self.placement.chips

    @functools.cached_property
    def findings(self) -> Sequence[Finding]:
        request, placement = self.request, self.placement
        units = Units(self.units.table.copy())
        units.leak[placement.cells] *= self.factors[2]
        return [
            *misfits.of_cells(request, placement, units, self.routes, self.aims, self.registers),
            *misfits.of_gains(
                request.network, placement, self.plan.units, self.factors, self.routes
            ),
            *misfits.of_noise(request.network, self.noise_gains),
            *self.jumps,
            *self.plan.route_findings(),
            *misfits.of_system(request, placement),
            *misfits.of_biases(request, self.system_biases, self.registers),
        ]

    @property
    def resources(self) -> Sequence[Resource]:
        placement, variant = self.placement, self.placement.variant
        resources = [
            Resource("chips", self.chips, spec.SYSTEM_CHIPS),
            Resource("neurons", len(placement.cells), self.chips * variant.neurons),
        ]
        if variant.inhibitory:
            used = int((placement.neuron >= variant.excitatory).sum())
            resources.append(Resource("inhibitory neurons", used, self.chips * variant.inhibitory))
        return resources

    def layout(self, cells: int) -> Layout:
        placement, (chip, neuron) = self.placement, np.full((2, cells), -1)
        chip[placement.cells], neuron[placement.cells] = placement.chip, placement.neuron
        columns = _GRID_COLUMNS[placement.variant]
        return Layout(placement.variant.neurons // columns, columns, chip, neuron)

    def readout(self, probe: Probe, values: Array) -> Array:
        """The floor is v_reset, and the effective threshold v_thresh.

        The circuits give currents. A conductance is the one that the mapping turns into as much.
        """
        floor, top = self.ends[:, probe.cells]
        scaled = (top - floor) * values / spec.THRESHOLD
        if probe.variable == "v":
            return np.asarray(floor + scaled)
        network = self.request.network
        per_slope = np.zeros(network.size)
        for index in np.unique(network.group_index(probe.cells)):
            group = network.groups[index]
            per_slope[group.span] = (given := group.completed)["cm"]
            if probe.variable.startswith("gsyn"):
                drive = force(given, "e_rev_I" if probe.variable == "gsyn_inh" else "e_rev_E")
                per_slope[group.span] /= np.where(drive, drive, np.inf)
        converted = scaled * per_slope[probe.cells]
        return np.asarray(np.abs(converted) if probe.variable.startswith("gsyn") else converted)

    def learned_weights(self, configuration: Configuration) -> Mapping[SynapseGroup, Array]:
        return {}


def translate(
    request: Request, placement: Placement, last: Translation | None, changes: Changes | None
) -> Translation:
    """The biases anew. The last translation only saves working out again what has not changed."""
    network, options = request.network, request.options
    last = last if changes is not None else None
    plan = Plan.of(request, placement, last.plan if last else None, changes or Changes())
    routes, devices = plan.routes, plan.routes.of_cells
    units, own, bank = plan.under_current(request, placement)
    factors = plan.gains.of_banks[:, plan.bank]
    own = own.copy()
    own[needs.LEAK] *= factors[2]
    first = np.unique(bank, return_index=True)[1]  # the cell that decides each bank's biases
    first = placement.host[first] if "sharing" in options.effects else first
    chip = placement.chip[first]
    if last and routes is last.plan.routes and np.array_equal(chip, last.registers["bank_chip"]):
        solver = last.solver
    else:
        solver = Solver(routes.devices.take(chip), {}, bounded="ranges" in options.effects)
    aims = _aims(placement, plan, own, first)
    biases = solver.solve(aims)
    biases[spec.RING] = spec.VDD * placement.ring[chip]
    trains = _feed_inhibitory_neurons(placement, devices, routes, biases, own, bank, first)
    system_biases = last.system_biases if last else by_hand.for_system(options.biases)
    group = network.group_index(placement.cells)
    _override(biases, system_biases, by_hand.for_groups(network), group, bank)
    biases = dict(zip(biases, settle(np.array([*biases.values()]), options.effects), strict=True))

    if options.compensate:
        at_cell = {name: volts[bank] for name, volts in biases.items()}
        strength = event_strength(devices, at_cell) / factors[INHIBITORY[:, 0].astype(int)]
        routes = (last.routes if last and routes is last.plan.routes else routes).compensated(
            strength, options.effects
        )
    noise_gains = np.ones(network.size)
    if any(projection.carries_current for projection in network.projections):
        drive = np.zeros(network.size)
        drive[placement.cells] = own[needs.INJECTION] - own[needs.LEAK]
        noise_gains = noisy_currents.gains(request, routes.connections, units, drive)
        routes = routes.with_noise(noise_gains, options.effects)
    cells = {"cell_address": placement.cells, "cell_bank": bank, "cell_neuron": placement.neuron}
    registers = {**biases, "bank_chip": chip, **cells, **routes.registers, **trains}
    return Translation(
        request=request,
        placement=placement,
        plan=plan,
        units=units,
        routes=routes,
        factors=factors * np.vstack([plan.gains.of_cells[:, placement.cells], np.ones(len(bank))]),
        noise_gains=noise_gains,
        aims=aims,
        solver=solver,
        system_biases=system_biases,
        registers=registers,
        jumps=list(misfits.of_rescaling(network, last.ends)) if last else [],
        ends=np.array([network.gather("v_reset"), network.gather("v_thresh")]),
    )


def _aims(placement: Placement, plan: Plan, own: Array, first: Array) -> Aims:
    """For the banks of these cells. Synapses go by the plan's banks, which no current splits."""
    routes, bank = plan.routes, plan.bank
    banks = plan.gains.of_banks.shape[1]
    leader = np.zeros(banks, int)
    leader[bank[first]] = first
    chip = placement.chip[leader]
    weight, tau = routes.unit[:, chip], own[needs.TAU_E + INHIBITORY[:, 0]][:, leader] / 1000
    wired = np.flatnonzero(~routes.routed)
    kind = routes.circuit[wired].astype(np.int64) * banks + bank[routes.cell[wired]]
    strength = np.abs(routes.connections.weight[wired])
    weight[: spec.EVENT_0] = needs.means(kind, strength, spec.EVENT_0 * banks).reshape(
        spec.EVENT_0, banks
    )
    weight *= plan.gains.of_banks[INHIBITORY[:, 0].astype(int)]
    # Without neighbours to serve, the local time constant is free for the inhibitory neurons.
    alone = ~weight[: spec.TO_INH].any(axis=0) & (weight[spec.TO_INH] > 0)
    inhibitory = np.flatnonzero(placement.neuron >= placement.variant.excitatory)
    theirs = needs.means(bank[inhibitory], own[needs.TAU_E, inhibitory], banks) / 1000
    tau[spec.SELF] = np.where(alone, theirs / spec.TO_INH_SLOWER, tau[spec.SELF])
    guests = inhibitory[leader[bank[inhibitory]] != inhibitory]
    guests = guests[placement.host[guests] != guests]
    spare = bank[guests][weight[spec.EVENT_INH_0, bank[guests]] == 0]
    weight[spec.EVENT_INH_0, spare], tau[spec.EVENT_INH_0, spare] = TRAIN_WEIGHT, TRAIN_TAU
    injection, leak, refractory = own[: needs.TAU_E, first]
    synapses = np.array([tau, weight, routes.use[:, chip]])[:, :, bank[first]]
    return Aims(injection, leak, refractory / 1000, *synapses)


def _feed_inhibitory_neurons(
    placement: Placement,
    devices: Devices,
    routes: Routes,
    biases: dict[str, Array],
    own: Array,
    bank: Array,
    first: Array,
) -> dict[str, Array]:
    """Set the injection that each inhibitory neuron has to itself, and return the trains.

    A guest cannot have a leak of its own. Less leak is made up by injection, and more by a regular
    train of inhibitory events.
    """
    cells = np.flatnonzero(placement.neuron >= placement.variant.excitatory)
    if not len(cells):
        return {"train_cell": cells.astype(np.int32), "train_rate": np.empty(0)}
    banks, theirs = bank[cells], devices.take(cells)
    guest = (placement.host[cells] != cells) & (first[banks] != cells)
    soma, shared = Soma.of(theirs), {name: biases[name][banks] for name in ("nsf", "nlk", "pinj")}
    drive = own[needs.INJECTION, cells] - own[needs.LEAK, cells]
    # With a threshold in proportion to its own weight, each begins to fire at the same input.
    mean = routes.devices["weight"][spec.TO_INH, placement.chip[cells]]
    wired = routes.fed[spec.TO_INH, cells] & (drive < 0)
    drive = drive * np.where(wired, theirs["weight"][spec.TO_INH] / mean, 1)
    current = injection(soma, shared, drive, soma.total_leak(shared["nlk"]))
    volts = np.where(guest, np.minimum(soma.injection.gate(current), spec.VDD), shared["pinj"])
    for k, name in enumerate(spec.INHIBITORY_INJECTION):
        chosen = placement.neuron[cells] == placement.variant.excitatory + k
        biases[name][banks[chosen]] = volts[chosen]

    at_bias = {name: values[banks] for name, values in biases.items()}
    charge = Synapses.of(theirs).biased(at_bias).charge[spec.EVENT_INH_1]
    rate = np.where(-current > LEAST_TRAIN * spec.CHARGE, -current / charge, 0)
    return {
        "train_cell": cells[guest].astype(np.int32),
        "train_rate": np.minimum(rate[guest], spec.EVENT_RATE),
    }


def _override(
    biases: dict[str, Array],
    system: Mapping[str, float],
    chosen: list[dict[str, float]],
    group: Array,
    bank: Array,
) -> None:
    """Hand-set biases replace translated ones; those of a population come last."""
    for name in system.keys() & biases.keys():
        biases[name][:] = system[name]
    for index, own in enumerate(chosen):
        for name in own.keys() & biases.keys():
            biases[name][bank[group == index]] = own[name]
