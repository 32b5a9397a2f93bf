"""The Network that a chip gets in place of one with models that it has no circuits for."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyNN_vlsi.arrays import Array, compact, constant
from pyNN_vlsi.chips.adaptation import cells, receptors, steady
from pyNN_vlsi.chips.adaptation.cells import MODELS
from pyNN_vlsi.chips.findings import Finding, spread
from pyNN_vlsi.chips.protocol import Reach
from pyNN_vlsi.network import CellGroup, Changes, Network, SynapseGroup

_WEIGHTS = ("weight", "w_min", "w_max")
_MOST_LOOPS = 8  # synapses of one cell onto itself


def is_needed(network: Network) -> bool:
    return any(group.model in MODELS for group in network.groups)


class Substitution:
    """Follows the script's Network, and never writes into it. The cells keep their ids."""

    def __init__(
        self, script: Network, delay: float, reach: Reach | None = None, latency: float = 0.0
    ) -> None:
        """A cell's synapse onto itself asks for `delay`, and gets the chip's `latency`.

        Without a `reach` nothing is fitted, and no such synapse is added.
        """
        self._script, self._delay, self._reach, self._latency = script, delay, reach, latency
        self.network = Network(currents=script.currents)
        self._groups: dict[CellGroup, CellGroup] = {}
        self._leaky: dict[CellGroup, cells.Leaky] = {}
        self._fits: dict[CellGroup, tuple[list[Array], steady.Fit]] = {}  # with what they are for
        self._loops: dict[CellGroup, list[SynapseGroup]] = {}
        self._redirected: dict[SynapseGroup, tuple[SynapseGroup, Array]] = {}  # with its factors
        self.follow(Changes(structure=True))

    def follow(self, changes: Changes) -> Changes:
        """Take up the script's changes, and restate them."""
        script = self._script
        touched = script.groups if changes.structure else changes.groups
        fresh = [group for group in touched if group.model in MODELS]
        named = {self._own(p): names for p, names in changes.projections.items()}
        for group in fresh:
            named |= {loop: {"weight", "delay"} for loop in self._restate(group)}
        asked = script.projections if changes.structure or fresh else changes.projections
        sides = [own.receptor for own, _ in self._redirected.values()]
        for projection in asked:
            if self._redirect(projection, changes.projections.get(projection, set())):
                named[self._own(projection)] = named.get(self._own(projection), set()) | {"weight"}
        loops = [loop for own in self._loops.values() for loop in own]
        has_grown = changes.structure or len(loops) != sum(
            p.adapts for p in self.network.projections
        )
        has_grown |= sides != [own.receptor for own, _ in self._redirected.values()]
        if has_grown:
            self.network.groups[:] = [self._groups.get(group, group) for group in script.groups]
            self.network.projections[:] = [
                *map(self._own, script.projections),
                *loops,
            ]
        return replace(
            changes,
            structure=has_grown,
            groups={self._groups.get(group, group) for group in changes.groups},
            projections=named,
            initialized=[(self._groups.get(g, g), name, at) for g, name, at in changes.initialized],
            initialized_synapses=[
                (self._own(p), n, at) for p, n, at in changes.initialized_synapses
            ],
        )

    def _own(self, projection: SynapseGroup) -> SynapseGroup:
        return self._redirected[projection][0] if projection in self._redirected else projection

    def _restate(self, group: CellGroup) -> list[SynapseGroup]:
        """Returns its synapses onto itself, if they are others."""
        cell = self._leaky[group] = cells.leaky(group)
        model, synaptic = receptors.synaptic(group, cell)
        own = self._groups.setdefault(
            group, replace(group, receptors=receptors.SIDES, components=())
        )
        own.model, own.pin, own.parameters = model, group.pin, {**cell.parameters, **synaptic}
        if cell.exact or self._reach is None or not group.size:
            return []
        decay = min(float(np.exp(np.log(cell.tau).mean())), self._reach.decay)
        values = [values for name, values in group.parameters.items() if name != "i_offset"]
        is_known = group in self._fits and all(map(np.array_equal, values, self._fits[group][0]))
        needed = self._loops_needed(cell)
        if not is_known:
            e_rev, jumps = synaptic.get("e_rev_I"), max(needed, 1) * self._reach.jumps
            found = steady.fitted(group, cell, e_rev, decay, self._latency, jumps)
            self._fits[group] = values, found
        fit = self._fits[group][1]
        p = own.parameters = own.parameters | dict(fit.parameters)
        if is_known:
            return []
        loops = self._loops.setdefault(group, [])
        while len(loops) < needed:
            label = f"adaptation of {group.label}" + f" ({len(loops) + 1})" * bool(loops)
            rows = group.ids, np.arange(group.size + 1), group.ids
            loops.append(SynapseGroup(label, "StaticSynapse", "inhibitory", *rows, {}, adapts=True))
        for loop in loops:
            weight = -fit.charge / receptors.charge_of(model, p, 1) / len(loops)
            loop.parameters = {
                "weight": compact(weight),
                "delay": constant(self._delay, group.size),
            }
            loop.decay = decay
        return loops

    def _loops_needed(self, cell: cells.Leaky) -> int:
        assert self._reach
        p, reach = cell.parameters, self._reach
        swings = np.mean(cell.charge / p["cm"] / (p["v_thresh"] - p["v_reset"]))
        return min(math.ceil(swings / reach.jumps / reach.smooth), _MOST_LOOPS) or int(swings > 0)

    def _redirect(self, projection: SynapseGroup, names: set[str]) -> bool:
        """Bring one onto REDIRECTED cells up to date. Returns whether its factors are others."""
        script = self._script
        if not projection.size or not any(g.model in receptors.REDIRECTED for g in self._groups):
            return False
        factors, found = np.ones(projection.size), []
        owner = script.group_index(projection.post)
        for index in np.unique(owner).tolist():
            if (group := script.groups[index]).model in receptors.REDIRECTED:
                side, each, lag = receptors.redirected(
                    projection, group, self._leaky[group], self._groups[group]
                )
                factors[owner == index] = each[projection.post[owner == index] - group.first]
                found.append((side, lag))
        if not found:
            return False
        own, before = self._redirected.get(projection, (replace(projection), None))
        is_new = before is None or not np.array_equal(before, factors)
        own.receptor, own.decay = receptors.SIDES[found[0][0]], found[0][1]
        own.parameters = own.parameters | {
            name: compact(values * factors) if name in _WEIGHTS else values
            for name, values in projection.parameters.items()
            if is_new or name in names
        }
        self._redirected[projection] = own, factors
        return is_new

    def give_back_weights(self) -> None:
        """Write what the redirected projections have learned into the script's."""
        for projection, (own, factors) in self._redirected.items():
            if projection.components:
                projection.parameters["weight"] = own.parameters["weight"] / factors

    def findings(self) -> Iterator[Finding]:
        for group, own in self._groups.items():
            if group.model == "PointNeuron":
                message = (
                    f"Its receptors become the two of {own.model}. Each synapse keeps its charge "
                    "near threshold and its mean time, as an exponential."
                )
                yield Finding("approximated", group.subject, message)
            if group in self._fits:
                yield from self._of_fit(group, own, self._fits[group][1])
                yield from cells.lost(group)

    def _of_fit(self, group: CellGroup, own: CellGroup, fit: steady.Fit) -> Iterator[Finding]:
        p, loops, tau = own.parameters, self._loops[group], self._leaky[group].tau
        count = "a slow synapse" if len(loops) == 1 else f"{len(loops)} slow synapses"
        adapts = f" with {count} from each cell onto itself" if loops else ""
        values = ", ".join(f"{name} = {spread(p[name])}" for name in fit.parameters)
        message = (
            f"{group.model} becomes {own.model}{adapts}. With {values}, its steady rates are "
            f"{fit.misfit:.0%} from the model's, before the chip's own errors."
        )
        yield Finding("approximated", group.subject, message)
        if loops and (decay := loops[0].decay or 0) < steady.BRIEF * tau.mean():
            name = next(n for n in ("tau_w", "tau_sfa", "a") if n in group.parameters)
            message = (
                f"Adaptation lasts {decay:.3g} ms on this chip, where {name} asks for "
                f"{spread(tau)} ms. The steady rate is kept, by a less sensitive membrane. The "
                "transient is lost: the cells answer a step with their late rate at once."
            )
            yield Finding("clipped", group.subject, message, unmet=True)
        if fit.bursting:
            reset = "c" if "c" in group.parameters else "v_reset"
            message = (
                f"With their {reset}, {fit.bursting:,} of {group.size:,} cells would fire in "
                "bursts. On the chip they fire regularly, at about the same mean rate."
            )
            yield Finding("dropped", group.subject, message, unmet=True)
