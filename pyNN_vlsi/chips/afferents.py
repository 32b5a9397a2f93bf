"""What the weights say about each cell's input, summed so that any rates can be put in.

Nothing here knows how fast or when a source fires.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array, is_uniform
from pyNN_vlsi.network import Changes, Network, SynapseGroup


@dataclass(frozen=True)
class Totals:
    """One projection, summed over the synapses of each of its targets."""

    targets: Array  # cell ids
    count: Array
    first: Array  # the sum of the mean weights
    second: Array  # the sum of their mean squares
    from_sources: bool  # whether most of its senders are spike sources, not neurons

    @classmethod
    def of(cls, projection: SynapseGroup, is_source: Array) -> "Totals":
        values, lowest = projection.parameters, int(projection.post.min())
        # A weight that learns counts as halfway between its bounds, so learning moves no setting.
        learns = bool(projection.components)
        weight = (values["w_min"] + values["w_max"]) / 2 if learns else values["weight"]
        post = projection.post - lowest
        count = np.bincount(post)
        if projection.model == "QuantalSynapse":
            releases = values["n"] * values["p"]
            squares = releases * (releases + 1 - values["p"])
            moments = [np.bincount(post, w) for w in (weight * releases, weight**2 * squares)]
        elif is_uniform(weight):
            moments = [count * weight[0], count * weight[0] ** 2]
        else:
            moments = [np.bincount(post, w) for w in (weight, weight**2)]
        reached = np.flatnonzero(count)
        senders = is_source[projection.sources[np.diff(projection.row_start) > 0]]
        first, second = (moment[reached] for moment in moments)
        return cls(lowest + reached, count[reached], first, second, bool(senders.mean() > 0.5))


def totals(
    network: Network,
    last: Mapping[SynapseGroup, Totals] | None = None,
    changes: Changes | None = None,
) -> dict[SynapseGroup, Totals]:
    """Of each projection that has synapses and stands for no current; `last` is only a cache."""
    kept = last if last and changes is not None else {}
    stale = changes.projections if changes is not None else {}
    is_source = np.repeat([g.is_source for g in network.groups], [g.size for g in network.groups])
    found = {
        p: kept[p] if p in kept and p not in stale else Totals.of(p, is_source)
        for p in network.projections
        if p.size and not p.carries_current
    }
    # A cell that only its own spikes reach has no input to make a working point of.
    reached = [total.targets for p, total in found.items() if not p.adapts]
    return {
        p: total
        for p, total in found.items()
        if not p.adapts or any(np.isin(total.targets, cells).any() for cells in reached)
    }


@dataclass(frozen=True)
class Afferents:
    """A row for each projection and pool of cells that it reaches, for the pool's mean cell.

    An event's size is the step that it gives a perfect integrator: in mV for a current, and as a
    share of the way to `e_rev` for a conductance.
    """

    projections: list[SynapseGroup]
    projection: Array  # an index into those
    pool: Array
    cell: Array  # the id of one of the targets
    inhibitory: Array
    from_sources: Array
    count: Array  # synapses
    first: Array  # the sum of their sizes
    second: Array  # and of the squares
    area: Array  # the size of a weight of 1
    e_rev: Array  # mV; NaN for a current
    tau: Array  # ms, the mean lag of an event's charge
    alpha: Array  # 1 if its course is an alpha function, else 0

    @classmethod
    def of(cls, network: Network, sums: Mapping[SynapseGroup, Totals], pool: Array) -> "Afferents":
        """`pool` has a label from 0 for each cell id, or -1 to leave the cell out."""
        area, tau, e_rev, alpha = _receptors(network)
        members, rows = np.bincount(pool[pool >= 0]), [np.empty((12, 0))]
        for index, (projection, total) in enumerate(sums.items()):
            side, kept = int(projection.receptor == "inhibitory"), pool[total.targets] >= 0
            cells = total.targets[kept]
            pools, one, row = np.unique(pool[cells], return_index=True, return_inverse=True)
            size, reversal = area[side, cells], e_rev[side, cells]
            if projection.model == "QuantalSynapse":
                reversal = np.full(len(cells), projection.parameters["e_rev"].mean())
            moments = total.count[kept], total.first[kept] * size, total.second[kept] * size**2
            labels = index, pools, cells[one], side, total.from_sources
            summed = [np.bincount(row, values) / members[pools] for values in moments]
            lasts, is_alpha = tau[side, cells], alpha[side, cells]
            if projection.decay:
                lasts, is_alpha = np.full(len(cells), projection.decay), np.zeros(len(cells))
            traits = size, reversal, lasts, is_alpha
            means = [np.bincount(row, values) / np.bincount(row) for values in traits]
            rows.append(np.array([*np.broadcast_arrays(*labels), *summed, *means], float))
        table = np.hstack(rows)
        return cls(list(sums), *table[:3].astype(int), *table[3:5].astype(bool), *table[5:])

    def efficacy(self, rates: Array) -> Array:
        """What short-term plasticity leaves of each row's weights, in its steady state.

        `rates` are those of Poisson trains in Hz, with the rows on the first axis.
        """
        left = np.ones_like(rates)
        for index, projection in enumerate(self.projections):
            if projection.model in ("TsodyksMarkramSynapse", "SpikeySTPSynapse"):
                rows = self.projection == index
                left[rows] = _steady_efficacy(projection, rates[rows] / 1000)
        return left


def _receptors(network: Network) -> Array:
    """By receptor and cell id: the `area`, `tau`, `e_rev` and `alpha` of the Afferents."""
    table = np.zeros((4, 2, network.size))
    for group in network.neurons:
        values = group.completed
        area, lag = (math.e, 2) if group.model.endswith("alpha") else (1, 1)
        for side, name in enumerate("EI"):
            tau, own = values.get(f"tau_syn_{name}"), table[:, side, group.span]
            own[0] = 1 if tau is None else area * tau / values["cm"]
            own[1] = 0 if tau is None else lag * tau
            own[2], own[3] = values.get(f"e_rev_{name}", np.nan), lag > 1
    return table


def _steady_efficacy(projection: SynapseGroup, rate: Array) -> Array:
    """For the projection's mean rule, with `rate` in 1/ms."""
    rule = {
        name: values[0] if is_uniform(values) else values.mean()
        for name, values in projection.parameters.items()
        if name not in ("weight", "delay")
    }
    if projection.model == "SpikeySTPSynapse":  # Bill et al. 2010, eq. 1
        active = 1 - 1 / (1 + rule["step"] * rate * rule["tau"])
        change = active - rule["bias"] if rule["mode"] > 0.5 else -active
        return np.asarray(np.maximum(1 + rule["strength"] * change, 0))
    facilitated = rate * rule["tau_facil"]  # Tsodyks, Pawelzik and Markram 1998
    use = rule["U"] * (1 + facilitated) / (1 + rule["U"] * facilitated)
    return np.asarray(use / (1 + use * rate * rule["tau_rec"]))
