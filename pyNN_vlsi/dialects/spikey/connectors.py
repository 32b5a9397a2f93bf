"""PyNN 0.6's connectors, which carry the weights and delays.

They draw from numpy's global generator, or the projection's, in the order of that software:
for one cell after the other, its partners, then their weights, then their delays.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyNN import errors

from pyNN_vlsi import files
from pyNN_vlsi.dialects.remarks import refusing
from pyNN_vlsi.dialects.spikey.cells import ID
from pyNN_vlsi.dialects.spikey.experiment import latest
from pyNN_vlsi.dialects.spikey.populations import Population
from pyNN_vlsi.dialects.spikey.random import RandomDistribution
from pyNN_vlsi.errors import FileFormatError

Row = tuple[ID, ID, Any, Any]  # source, target, weight, delay
Batches = Iterator[list[tuple[ID, ID]]]  # the pairs whose values are drawn together

_ADDRESS = r".*?\[([\d, ]+)\]"
_LINE = re.compile(rf"{_ADDRESS}\t{_ADDRESS}\t(\S+)\t(\S+)\s*")


def spread(value: Any, count: int, name: str) -> list[Any]:
    """One value for each synapse, from a number, a sequence or a RandomDistribution."""
    if hasattr(value, "next"):
        value = np.atleast_1d(value.next(count)) if count else []
    if np.ndim(value) == 0:
        return [value] * count
    if np.size(value) != count:
        raise errors.InvalidDimensionsError(
            f"The projection has {count} synapses, but {np.size(value)} {name} were given."
        )
    return list(np.ravel(value).tolist())


def converted(weights: Any, inhibitory: bool) -> Any:
    """That software draws from a copy of a distribution, which for inhibition it negates."""
    if not isinstance(weights, RandomDistribution):
        return weights
    if weights.boundaries is not None:
        latest().tell(
            "dropped",
            "As on the real chip, a connector ignores the boundaries of its weights' distribution, "
            "and a negative weight inhibits. randomizeWeights() keeps to them.",
        )
    given = list(weights.parameters)
    if inhibitory and len(given) == 2:
        if weights.name == "uniform" and min(given) >= 0:
            given = [-given[1], -given[0]]
        elif weights.name == "normal":
            given[0] = -abs(given[0])
    return RandomDistribution(weights.name, given, weights.rng)


class Connector:
    allow_self_connections = True

    def __init__(self, weights: Any = 0.0, delays: Any = None) -> None:
        self.weights, self.delays = weights, delays

    def batches(self, pre: Population, post: Population, rng: Any) -> Batches:
        raise NotImplementedError

    def allows(self, source: ID, target: ID) -> bool:
        return self.allow_self_connections or source != target

    def rows(self, pre: Population, post: Population, rng: Any, inhibitory: bool) -> list[Row]:
        given = {"weights": converted(self.weights, inhibitory), "delays": self.delays}
        drawn: dict[str, list[Any]] = {
            n: [] for n, value in given.items() if hasattr(value, "next")
        }
        pairs = []
        for batch in self.batches(pre, post, rng):
            pairs += batch
            for name, values in drawn.items():
                values += spread(given[name], len(batch), name)
        weights, delays = (spread(x, len(pairs), name) for name, x in (given | drawn).items())
        return [(*pair, w, d) for pair, w, d in zip(pairs, weights, delays, strict=True)]


class AllToAllConnector(Connector):
    def __init__(
        self, allow_self_connections: bool = True, weights: Any = 0.0, delays: Any = None
    ) -> None:
        super().__init__(weights, delays)
        self.allow_self_connections = allow_self_connections

    def batches(self, pre: Population, post: Population, rng: Any) -> Batches:
        for source in pre:
            yield [(source, target) for target in post if self.allows(source, target)]


class OneToOneConnector(Connector):
    def batches(self, pre: Population, post: Population, rng: Any) -> Batches:
        if pre.size != post.size:
            raise errors.InvalidDimensionsError(
                f"OneToOneConnector needs one size at both ends, not {pre.size} and {post.size}."
            )
        yield list(zip(pre, post, strict=True))


class FixedProbabilityConnector(Connector):
    def __init__(
        self,
        p_connect: float,
        allow_self_connections: bool = True,
        weights: Any = 0.0,
        delays: Any = None,
    ) -> None:
        super().__init__(weights, delays)
        self.p_connect, self.allow_self_connections = float(p_connect), allow_self_connections

    def batches(self, pre: Population, post: Population, rng: Any) -> Batches:
        for source in pre:
            chosen = post.index(rng.uniform(0, 1, post.size) < self.p_connect)
            yield [(source, target) for target in chosen if self.allows(source, target)]


class FixedNumberPostConnector(Connector):
    def __init__(
        self, n: Any, allow_self_connections: bool = True, weights: Any = 0.0, delays: Any = None
    ) -> None:
        super().__init__(weights, delays)
        self.n, self.allow_self_connections = n, allow_self_connections

    def batches(self, pre: Population, post: Population, rng: Any) -> Batches:
        for cell in pre:
            n = int(self.n.next() if hasattr(self.n, "next") else self.n)
            partners = list(post.index(rng.permutation(post.size)))
            if n < 0:
                raise errors.ConnectionError(f"A cell cannot have {n} partners. Give 0 or more.")
            if n > len(partners):
                cell.experiment.tell(
                    "clipped",
                    f"{type(self).__name__} asks for more partners than the {len(partners)} in "
                    f"{post.label!r}. As on the real chip, each is connected once.",
                )
            if not all(self.allows(cell, partner) for partner in partners[:n]):
                cell.experiment.tell(
                    "dropped",
                    f"As on the real chip, {type(self).__name__} ignores allow_self_connections, "
                    f"so cells of {post.label!r} connect to themselves. Use FromListConnector.",
                )
            yield [(cell, partner) for partner in partners[:n]]


class FixedNumberPreConnector(FixedNumberPostConnector):
    def batches(self, pre: Population, post: Population, rng: Any) -> Batches:
        for batch in super().batches(post, pre, rng):
            yield [(source, target) for target, source in batch]


class FromListConnector(Connector):
    """From rows of source address, target address, weight and delay."""

    def __init__(self, conn_list: Any) -> None:
        self.conn_list = list(conn_list)

    def rows(self, pre: Population, post: Population, rng: Any, inhibitory: bool) -> list[Row]:
        rows = []
        for number, row in enumerate(self.conn_list, 1):
            try:
                source, target, weight, delay = row
                rows.append((_at(pre, source), _at(post, target), weight, delay))
            except (ValueError, IndexError, TypeError) as error:
                raise errors.ConnectionError(
                    f"Connection {number} is {row!r} ({error}). Give the address of a source, "
                    "that of a target, a weight and a delay."
                ) from None
        return rows


def _at(population: Population, address: Any) -> ID:
    index = np.atleast_1d(address)
    if len(index) != population.ndim or (index != index.astype(int)).any():
        raise IndexError(f"{population.label!r} has the shape {population.dim}")
    return population[tuple(index.astype(int))]  # type: ignore[no-any-return]


class FromFileConnector(FromListConnector):
    """From a file that `Projection.saveConnections` has written."""

    def __init__(self, filename: files.PathLike, distributed: bool = False) -> None:
        self.conn_list = []
        for number, line in enumerate(files.read_text(filename).splitlines(), 1):
            if not line.strip() or line.startswith("#"):
                continue
            try:
                *ends, weight, delay = match.groups() if (match := _LINE.fullmatch(line)) else ()
                source, target = ([int(n) for n in re.findall(r"\d+", end)] for end in ends)
                self.conn_list.append((source, target, float(weight), float(delay)))
            except ValueError:
                raise FileFormatError(
                    f"Line {number} of {filename} is no connection. Write label[index] for the "
                    "source and the target, then weight and delay, with tabs between them."
                ) from None


DistanceDependentProbabilityConnector = refusing(
    "DistanceDependentProbabilityConnector",
    "Spikey",
    "Cells have no positions there. Compute the pairs, and use FromListConnector.",
)
