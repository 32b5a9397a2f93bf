"""The script's projections, and the bundles in which chips get them when they are very many.

A chip spends time on each projection: in mapping, in every step, and in the report. Old scripts
make one for each synapse, so small ones that are alike are joined before any chip sees them.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from pyNN_vlsi.arrays import Array, compact, inverse, is_uniform
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.network import CellGroup, Network, SynapseGroup

MANY = 200  # up to so many small projections stay as the script made them
FEW = 64  # bundles that are worth telling apart
SMALL = 4096  # synapses; a larger projection outweighs what it costs to have one

Ends = tuple[tuple[CellGroup, ...], tuple[CellGroup, ...]]


class Bundle:
    """One SynapseGroup with the synapses of several."""

    def __init__(self, members: Sequence[SynapseGroup]) -> None:
        pre = np.concatenate([member.pre for member in members])
        post = np.concatenate([member.post for member in members])
        order = np.lexsort((post, pre))
        sources, counts = np.unique(pre, return_counts=True)

        def joined(tables: list[dict[str, Array]]) -> dict[str, Array]:
            return {
                name: compact(np.concatenate([table[name] for table in tables])[order])
                for name in tables[0]
            }

        self.group = replace(
            members[0],
            label=f"{members[0].label} and {len(members) - 1:,} more",
            sources=sources,
            row_start=np.append(0, np.cumsum(counts, dtype=np.int64)),
            post=post[order],
            parameters=joined([member.parameters for member in members]),
            initial=joined([member.initial for member in members]),
            biases=dict(members[0].biases),
        )
        bounds, places = np.cumsum([0, *(m.size for m in members)]).tolist(), inverse(order)
        self.places = {m: places[bounds[k] : bounds[k + 1]] for k, m in enumerate(members)}
        self._copied: set[str] = set()  # arrays that no chip has seen yet

    def write(self, member: SynapseGroup, name: str) -> None:
        if name not in self._copied:
            self.group.parameters[name] = self.group.parameters[name].copy()
            self._copied.add(name)
        self.group.parameters[name][self.places[member]] = member.parameters[name]

    def hand_over(self) -> None:
        for name in self._copied:
            self.group.parameters[name] = compact(self.group.parameters[name])
        self._copied.clear()


class Projections:
    """Keeps the Network's list of projections. Adding one takes no look at the others."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._ends: dict[SynapseGroup, Ends] = {}  # of the script's own, in the order of creation
        self._bundles: list[Bundle] = []
        self._bundle_of: dict[SynapseGroup, Bundle] = {}
        self._settled = 0  # so many entries of the Network's list have been offered to a chip
        self._labels: set[str] = set()
        self._repeats = Counter[str]()
        self._delays: tuple[float, float] | None = None
        self._unseen: list[SynapseGroup] = []  # whose delays are not yet in that range
        self._delays_changed = False
        self.synapses = 0
        self.outdated = False  # whether a bundle's projections are no longer alike

    @property
    def are_many(self) -> bool:
        return len(self._ends) >= MANY

    def distinct(self, label: str) -> str:
        """Projections between the same ends get the same label, but a report tells them apart."""
        name = label
        while name in self._labels:
            name = f"{label} ({self._repeats[label] + 2})"
            self._repeats[label] += name in self._labels
        return name

    def add(
        self, group: SynapseGroup, pre: tuple[CellGroup, ...], post: tuple[CellGroup, ...]
    ) -> None:
        self._ends[group] = pre, post
        self._labels.add(group.label)
        self._unseen.append(group)
        self._network.projections.append(group)
        self.synapses += group.size

    @property
    def delays(self) -> tuple[float, float] | None:
        """The shortest and the longest, if there is a synapse."""
        if self._delays_changed:
            self._delays, self._unseen = None, list(self._network.projections)
        for delays in (group.parameters["delay"] for group in self._unseen if group.size):
            low, high = self._delays or (np.inf, 0.0)
            self._delays = min(low, float(delays.min())), max(high, float(delays.max()))
        self._unseen, self._delays_changed = [], False
        return self._delays

    def is_bundled(self, group: SynapseGroup) -> bool:
        return group in self._bundle_of

    def fetch_weights(self, group: SynapseGroup) -> None:
        """Give a projection what its bundle has learned."""
        if group.components and (bundle := self._bundle_of.get(group)):
            group.parameters["weight"] = bundle.group.parameters["weight"][bundle.places[group]]

    def pass_on(self, group: SynapseGroup, changed: Mapping[str, Array]) -> SynapseGroup:
        """Take up a projection's new parameters. Returns the group that the chip knows them in."""
        self._delays_changed |= "delay" in changed
        if not (bundle := self._bundle_of.get(group)):
            return group
        for name in changed:
            bundle.write(group, name)
        return bundle.group

    def pass_on_initial(self, group: SynapseGroup, name: str) -> tuple[SynapseGroup, str, Array]:
        """Put a projection's initial values into its bundle, and say where."""
        bundle = self._bundle_of[group]
        values = np.full(bundle.group.size, bundle.group.initial.get(name, np.nan))
        values[bundle.places[group]] = group.initial[name]
        bundle.group.initial[name] = values
        return bundle.group, name, bundle.places[group]

    def bundle(self, anew: bool) -> None:
        """Before a chip reads the Network: bundle the new projections or, for a new start, all."""
        listed = self._network.projections
        if anew or self.outdated:
            self.outdated = False
            for group in self._bundle_of:
                self.fetch_weights(group)
            listed[:] = self._ends
            self._bundles, self._bundle_of, self._settled = [], {}, 0
        for bundle in self._bundles:
            bundle.hand_over()
        new = listed[self._settled :]
        for members in self._alike([group for group in new if group.size <= SMALL]):
            self._bundles.append(bundle := Bundle(members))
            self._bundle_of.update(dict.fromkeys(members, bundle))
        known_as = (self._bundle_of[g].group if g in self._bundle_of else g for g in new)
        listed[self._settled :] = dict.fromkeys(known_as)
        self._settled = len(listed)

    def _alike(self, groups: list[SynapseGroup]) -> Iterable[list[SynapseGroup]]:
        """Bundles keep their ends and their dynamics apart as long as that leaves few enough."""
        if len(groups) <= MANY:
            return []
        keys = [(self._kind(group), _dynamics(group), self._ends[group]) for group in groups]
        for length in 3, 2, 1:
            alike: dict[Hashable, list[SynapseGroup]] = {}
            for key, group in zip(keys, groups, strict=True):
                alike.setdefault(key[:length], []).append(group)
            if len(alike) <= FEW:
                break
        return [members for members in alike.values() if len(members) > 1]

    def _kind(self, group: SynapseGroup) -> Hashable:
        """What the synapses of one SynapseGroup must have in common."""
        pre, post = self._ends[group]
        return (
            (group.model, group.components, group.receptor, group.bounded_per_spike),
            (frozenset(group.initial), frozenset(group.biases.items())),
            (frozenset(cells.is_source for cells in pre), frozenset(cells.model for cells in post)),
        )

    def findings(self) -> list[Finding]:
        if not self._bundles:
            return []
        message = (
            f"{len(self._bundle_of):,} small projections are mapped and reported in bundles of "
            f"those that are alike: {len(self._bundles):,} in all, each named after its first."
        )
        return [Finding("note", "system", message)]


def _dynamics(group: SynapseGroup) -> Hashable:
    return tuple(
        float(values[0]) if len(values) and is_uniform(values) else None
        for name, values in group.parameters.items()
        if name not in ("weight", "delay")
    )
