"""Populations that no synapse joins, but that share a part of the hardware."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.engine.sorting import label_rows
from pyNN_vlsi.network import Network

_NAMED = 4  # neighbours in one message


def circuits(network: Network) -> Array:
    """For each population, a label of those that synapses between neurons join it to."""
    count = len(network.groups)
    owner = np.repeat(np.arange(count), [group.size for group in network.groups])
    is_neuron = np.array([not group.is_source for group in network.groups], bool)
    ends = [np.empty((2, 0), int)]
    for projection in network.projections:
        senders = np.unique(owner[projection.sources[np.diff(projection.row_start) > 0]])
        if len(senders := senders[is_neuron[senders]]):
            lowest, highest = owner[[projection.post.min(), projection.post.max()]]
            targets = [lowest] if lowest == highest else np.unique(owner[projection.post])
            members = np.union1d(senders, targets)
            ends.append(np.stack([members[:-1], members[1:]]))
    pairs = np.hstack(ends)
    graph = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1])


def sharing(
    network: Network, what: str, unit: Array, user: Array, circuit: Array
) -> Iterator[Finding]:
    """A finding for each population that uses a unit together with those of other circuits.

    `unit` and `user` are pairs of a unit's number and a population's. `what` ends the message.
    """
    if not len(unit):
        return
    first = label_rows(unit, user)[0]
    uses = coo_array((np.ones(len(first)), (user[first], unit[first]))).tocsr()
    together = (uses @ uses.T).tocsr()
    for one, others in enumerate(np.split(together.indices, together.indptr[1:-1])):
        if len(others := np.sort(others[circuit[others] != circuit[one]])):
            names = ", ".join(network.groups[other].subject for other in others[:_NAMED])
            names += f" and {len(others) - _NAMED:,} more" * (len(others) > _NAMED)
            message = f"No synapse joins it to {names}, but they share {what}"
            yield Finding("shared", network.groups[one].subject, message)


def on_one_chip(network: Network, what: str, cells: Array, chip: Array) -> list[Finding]:
    """For chips whose settings `what` all their `cells` share."""
    if len(network.neurons) < 2:
        return []
    what = f"{what}. Pin them to different chips to keep them apart."
    return list(sharing(network, what, chip, network.group_index(cells), circuits(network)))
