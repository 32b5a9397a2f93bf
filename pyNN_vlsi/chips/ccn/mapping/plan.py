"""All of a translation that no current source has a say in, and the banks while currents flow."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.afferents import Totals, totals
from pyNN_vlsi.chips.ccn.calibration.calibrate import estimates
from pyNN_vlsi.chips.ccn.devices import Devices
from pyNN_vlsi.chips.ccn.mapping import by_hand, needs, route_misfits
from pyNN_vlsi.chips.ccn.mapping.cells import Units
from pyNN_vlsi.chips.ccn.mapping.gains import Gains
from pyNN_vlsi.chips.ccn.mapping.needs import Connections
from pyNN_vlsi.chips.ccn.mapping.place import Placement
from pyNN_vlsi.chips.ccn.mapping.synapses import Routes, circuits, route
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.engine.sorting import label_rows
from pyNN_vlsi.network import Changes, SynapseGroup


@dataclass(frozen=True)
class Plan:
    """A function of the cells, the synapses, the placement and the options."""

    units: Units
    sums: Mapping[SynapseGroup, Totals]
    own: Array  # the `needs` of each placed cell
    bank: Array  # for each placed cell
    gains: Gains
    routes: Routes
    route_findings: Callable[[], Sequence[Finding]]  # worked out when first asked for

    @classmethod
    def of(
        cls, request: Request, placement: Placement, last: "Plan | None", changes: Changes
    ) -> "Plan":
        """What the changes leave as it was is taken from `last`."""
        if last and not changes.groups and not changes.projections:
            return last
        network, sharing = request.network, "sharing" in request.options.effects
        units, sums = (
            Units.of(network, rough=True),
            totals(network, last.sums if last else None, changes),
        )
        own = (needs.cell_needs(network, units) if sharing else units.table[:5])[:, placement.cells]
        bank = _banks(request, placement, own) if sharing else np.arange(own.shape[1])
        devices = last.routes.of_cells if last else _estimated_devices(request, placement)
        gains = Gains.of(request, placement, units, sums, bank, devices)
        routed = units.scaled(gains.of_cells)
        if last and not changes.projections:
            before = last.units.efficacy, last.gains.of_cells
            if np.array_equal(before, (units.efficacy, gains.of_cells)):
                return cls(units, sums, own, bank, gains, last.routes, last.route_findings)
        connections = Connections.of(network, units)
        circuit = circuits(placement, connections)
        if (gains.of_cells != 1).any():
            connections = Connections.of(network, routed)
        routes = route(request, placement, connections, circuit, devices)
        found = functools.cache(lambda: list(route_misfits.of_synapses(request, placement, routes)))
        return cls(units, sums, own, bank, gains, routes, found)

    def under_current(self, request: Request, placement: Placement) -> tuple[Units, Array, Array]:
        """The units, needs and banks with the injected currents. Only their drives differ."""
        injected = request.injected[placement.cells]
        if not injected.any():
            return self.units, self.own, self.bank
        units = Units.of(request.network, rough=True, injected=request.injected)
        # Cells that share a bias go on doing so while they get the same current.
        group = request.network.group_index(placement.cells)
        first, alike = label_rows(self.bank, group, self.own[0] - self.own[1], injected)
        own = self.own.copy()
        for row in needs.INJECTION, needs.LEAK:
            asked = needs.means(alike, units.table[row, placement.cells], len(first))
            own[row] = np.where(injected != 0, needs.rounded(asked)[alike], own[row])
        drives = own[: needs.REFRACTORY, placement.host]
        if "sharing" not in request.options.effects:
            return units, own, self.bank
        return units, own, label_rows(self.bank, *drives)[1]


def _estimated_devices(request: Request, placement: Placement) -> Devices:
    convert = functools.partial(estimates, placement.variant)
    return Devices.gathered(request.calibrations, placement.chip, placement.neuron, convert)


def _banks(request: Request, placement: Placement, own: Array) -> Array:
    """A chip has several banks only if a change has set its cells apart since they were placed."""
    kinds: dict[frozenset[tuple[str, float]], int] = {}
    chosen = by_hand.for_groups(request.network)
    kind = np.array([kinds.setdefault(frozenset(b.items()), len(kinds)) for b in chosen], int)
    kind = kind[request.network.group_index(placement.cells)]
    return label_rows(*np.vstack([placement.chip, own, kind])[:, placement.host])[1]
