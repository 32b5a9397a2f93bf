"""The gains with which a neuron that gets jumps fires as a cell with smooth synapses does.

Jumps at random times and events sent by chance add white noise, and a current that is imitated by
a conductance adds leak. First-passage theory gives the rate with and without these in each
scenario of a population's working point. A gain on each sign brings the two together.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.afferents import Totals, totals
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.first_passage import leaky_rate
from pyNN_vlsi.chips.ifat import spec
from pyNN_vlsi.chips.ifat.mapping import plasticity
from pyNN_vlsi.chips.ifat.mapping.cells import receptor, sample
from pyNN_vlsi.chips.ifat.mapping.synapses import Targets, count_repeats, encode
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.chips.working_point import WorkingPoints, least_squares, scaling
from pyNN_vlsi.network import Changes, Network, SynapseGroup

_NATIVE = "IF_cond_delta"
_STEP = 0.01  # of a gain's logarithm; a new gain means writing its synapses again


class Jumps(NamedTuple):
    """How a projection's spikes are sent without gains, on average."""

    repeats: int
    events: float  # in each repeat; of a plastic synapse, at the weight that the theory counts
    variance: float  # of their number, over its square; NaN if it is rounded at random
    reversal: float  # as a height

    @classmethod
    def of(cls, projection: SynapseGroup, plain: Targets) -> "Jumps":
        if plasticity.learns(projection):
            projection = replace(projection, parameters=plasticity.midway(projection.parameters))
        (post, values), repeats = sample(projection), count_repeats(projection, plain)
        entry = encode(projection, plain, post, values, repeats)
        events, cells = entry["n"] * entry["p"], plain.cells
        variance = (events * (1 - entry["p"])).sum() / max((events**2).sum(), 1e-12)
        e_rev = plain.scale.millivolts(spec.DAC.output(entry["e"]), post)
        reversal = np.mean((e_rev - cells.v_reset[post]) / cells.gap[post])
        if plasticity.is_plastic(projection):
            variance = np.nan if "quantization" in plain.options.effects else 0
        return cls(repeats, events.mean(), variance, reversal)


@dataclass(frozen=True)
class Gains:
    values: Array  # a row for each receptor, by cell id
    sums: Mapping[SynapseGroup, Totals]
    jumps: Mapping[SynapseGroup, Jumps]

    @classmethod
    def of(
        cls, request: Request, plain: Targets, last: "Gains | None", changes: Changes
    ) -> "Gains":
        """`last` is only a cache, and must be for the same `plain` targets."""
        network, values = request.network, np.ones((2, request.network.size))
        fitted = np.full(network.size, not (request.is_plain or request.options.biases))
        for group in network.groups:
            fitted[group.span] &= not (group.is_source or group.model == _NATIVE or group.biases)
        if not fitted.any():
            return cls(values, {}, {})
        sums, fed = totals(network, last.sums if last else None, changes), np.zeros_like(fitted)
        for projection, total in sums.items():
            fed[total.targets[total.first != 0]] = True
            fitted[total.targets] &= not projection.biases and projection.model != "QuantalSynapse"
        kept = last.jumps if last else {}
        jumps = {
            p: kept[p] if p in kept and p not in changes.projections else Jumps.of(p, plain)
            for p, total in sums.items()
            if fitted[total.targets].any()
        }
        if len(ids := np.flatnonzero(fitted & fed)):
            pool = np.full(network.size, -1)
            pool[ids] = np.unique(network.group_index(ids), return_inverse=True)[1]
            points = WorkingPoints.of(network, {p: sums[p] for p in jumps}, pool)
            logs = _fit(points, np.array([*jumps.values()])[points.afferents.projection].T)
            values[:, ids] = np.exp(_STEP * np.rint(logs / _STEP))[:, pool[ids]]
        return cls(values, sums, jumps)

    def findings(self, network: Network) -> Iterator[Finding]:
        fed = np.zeros((2, network.size), bool)
        for projection, total in self.sums.items():
            fed[receptor(projection), total.targets] = True
        for group in network.neurons if self.sums else ():
            gains, used = self.values[:, group.span], fed[:, group.span]
            scaled = {
                f"its {name} weights": gains[side, used[side]]
                for side, name in enumerate(("excitatory", "inhibitory"))
            }
            yield from scaling(
                group, scaled, "Jumps towards a voltage are not the model's synapses"
            )


def _fit(points: WorkingPoints, jumps: Array) -> Array:
    """The logarithms of the gains, as signs x pools. `jumps` has a column for each afferent."""
    a, cells, state = points.afferents, points.cells, points.likely[0]
    repeats, events, variance, reversal = jumps[:, :, None]
    events = np.maximum(events * a.efficacy(state.rates), 1e-9)
    rounding = np.maximum(events * (1 - events), (events > 0.5) / 6) / events**2
    variance = np.where(np.isnan(variance), rounding, variance)
    # A current has its size halfway to the threshold.
    is_current = np.isnan(a.e_rev)[:, None]
    size = np.where(is_current, 1 / (cells.swing[a.pool] * (reversal - 0.5)), 1)
    flow = state.flow * size
    free = (cells.v_free - cells.v_reset) / cells.swing / cells.tau_m
    # Imitated currents hold the membrane elsewhere than the model's, and their size follows it.
    settled = (free + points.summed(flow * reversal)) / (1 / cells.tau_m + points.summed(flow))
    height = np.where(is_current, np.minimum(settled, 1)[a.pool], state.height[a.pool])
    power = state.power * (size * (reversal - height)) ** 2
    slow = power * (1 - 1 / repeats) * (a.tau[:, None] > 0)
    rows = flow, flow * reversal, power, slow, slow * np.sqrt(a.tau[:, None])
    sums = np.array([points.by_sign(row) for row in (*rows, power * variance / repeats)])
    # A jump overshoots the threshold by a third of its size, which a smooth synapse does not.
    lifting = ~a.inhibitory[:, None] * np.maximum(flow * (reversal - height), 0)
    jumping = (lifting > 0) * (a.tau[:, None] > 0) * power * (1 + variance) / repeats
    top = 1 + points.summed(jumping) / np.maximum(points.summed(lifting), 1e-300) / 3
    volleys = points.volleys()
    spikes = np.column_stack([np.ones(len(top)), a.count[volleys.row[:, 1]]])
    scatter = np.sqrt((variance[:, :1] / repeats)[volleys.row, 0] / spikes)

    def errors(logs: Array) -> Array:
        gain = np.exp(logs)[..., None]
        conductance, pull, noise, slow, lasting, chance = (
            (gain**order * part).sum(axis=1)
            for order, part in zip((1, 1, 2, 2, 2, 1), sums, strict=True)
        )
        tau, noise = 1 / (1 / cells.tau_m + conductance), np.maximum(noise + chance, 1e-300)
        tau_noise, white = (lasting / np.maximum(slow, 1e-300)) ** 2, 1 - slow / noise
        mean = tau * (free + pull) / top
        rate = leaky_rate(mean, noise / top**2, tau, tau_noise, cells.refractory, white)
        margin = gain[:, 0] * volleys.margin
        return np.concatenate([points.errors(rate), volleys.errors(margin, scatter)], axis=2)

    return least_squares(errors, np.zeros((2, len(cells.swing))), 2)
