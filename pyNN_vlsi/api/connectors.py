"""PyNN's connectors, without pre x post arrays. PyNN's own documentation of each applies.

With a NumpyRNG they draw the same numbers in the same order as on other backends.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from typing import Any

import numpy as np
from pyNN import connectors, errors, random
from pyNN.parameters import LazyArray
from pyNN.recording.files import StandardTextFile

from pyNN_vlsi.api.connection_files import read_connections
from pyNN_vlsi.api.random import adopt_native, drawing, generator_from
from pyNN_vlsi.api.synapse_values import at_synapses
from pyNN_vlsi.arrays import Array


class ByColumn(connectors.MapConnector):
    """Connects one target after another."""

    def _standard_connect(
        self, projection: Any, columns: Callable[[], Iterable[Any]], distance_map: Any = None
    ) -> None:
        if self.location_selector is not None:
            raise errors.NoModelAvailableError("Point neurons have no locations to connect to.")
        space = self._parameters_from_synapse_type(projection, distance_map)
        varying = {name: adopt_native(v) for name, v in space.items() if not v.is_homogeneous}
        fixed = {
            name: v.evaluate(simplify=True) for name, v in space.items() if name not in varying
        }
        projection._wiring.expect(self._expected(*projection.shape), len(varying))
        for column, sources in enumerate(columns()):
            rows = np.asarray(sources)
            if rows.dtype == bool:
                rows = np.flatnonzero(np.broadcast_to(rows, projection.pre.size))
            if len(rows):
                values = {name: lazy[rows, column] for name, lazy in varying.items()}
                target = projection._post_ids[column]
                projection._wiring.add_column(rows.astype(np.int32), target, fixed | values)
            if self.callback:
                self.callback((column + 1) / projection.post.size)

    def _expected(self, pre: int, post: int) -> float:
        """How many synapses there will be, if that is known beforehand."""
        return 0

    def _get_connection_map_no_self_connections(self, projection: Any) -> LazyArray:
        pre, post = projection.pre._ids, projection.post._ids
        return LazyArray(lambda i, j: pre[i] != post[j], shape=projection.shape)


def _own_rows(ids: Array, among: Array) -> Array:
    """For each cell id, its index in `among`, or -1."""
    index = np.full(max(ids.max(), among.max()) + 1, -1)
    index[among] = np.arange(len(among))
    return index[ids]


class AllToAllConnector(ByColumn, connectors.AllToAllConnector):
    __doc__ = connectors.AllToAllConnector.__doc__

    def _expected(self, pre: int, post: int) -> float:
        return pre * post


class OneToOneConnector(ByColumn, connectors.OneToOneConnector):
    __doc__ = connectors.OneToOneConnector.__doc__

    def connect(self, projection: Any) -> None:
        self._standard_connect(projection, lambda: np.arange(min(projection.shape))[:, None])


class FixedProbabilityConnector(ByColumn, connectors.FixedProbabilityConnector):
    __doc__ = connectors.FixedProbabilityConnector.__doc__

    def _expected(self, pre: int, post: int) -> float:
        return pre * post * min(self.p_connect, 1)

    def connect(self, projection: Any) -> None:
        if self.allow_self_connections == "NoMutual" and projection.pre != projection.post:
            raise errors.ConnectionError('"NoMutual" needs the same cells as source and target.')
        self._standard_connect(projection, lambda: self._columns(projection))

    def _columns(self, projection: Any) -> Iterator[Array]:
        size, p, draw = projection.pre.size, min(self.p_connect, 1), None
        if isinstance(self.rng, random.NativeRNG):
            generator = generator_from(self.rng)
        else:  # through a LazyArray's comparison as in PyNN, which decides whether rng advances
            uniform = random.RandomDistribution("uniform", (0, 1), rng=self.rng)
            draw = (LazyArray(uniform, projection.shape) < p).base_value.next
        for own in _own_rows(projection.post._ids, projection.pre._ids):
            if draw:
                rows = np.flatnonzero(draw(size) < p)
            else:
                rows = generator.choice(
                    size, generator.binomial(size, p), replace=False, shuffle=False
                )
            if self.allow_self_connections is not True:
                rows = rows[rows > own if self.allow_self_connections else rows != own]
            yield rows


class ByChance(ByColumn):
    """A connector that draws through `self.rng` itself."""

    def connect(self, projection: Any) -> None:
        self.rng: Any = drawing(self.rng)
        super().connect(projection)


class DistanceDependentProbabilityConnector(
    ByChance, connectors.DistanceDependentProbabilityConnector
):
    __doc__ = connectors.DistanceDependentProbabilityConnector.__doc__


class IndexBasedProbabilityConnector(ByChance, connectors.IndexBasedProbabilityConnector):
    __doc__ = connectors.IndexBasedProbabilityConnector.__doc__


class DisplacementDependentProbabilityConnector(
    ByChance, connectors.DisplacementDependentProbabilityConnector
):
    __doc__ = connectors.DisplacementDependentProbabilityConnector.__doc__


class ArrayConnector(ByColumn, connectors.ArrayConnector):
    __doc__ = connectors.ArrayConnector.__doc__

    def connect(self, projection: Any) -> None:
        if np.shape(self.array) != projection.shape:
            raise errors.InvalidDimensionsError(
                f"The array has the shape {np.shape(self.array)}, but the projection needs "
                f"{projection.shape}: one row for each source, one column for each target."
            )
        self._connect_with_map(
            projection, LazyArray(self.array != np.zeros((), bool), projection.shape)
        )


class CloneConnector(ByColumn, connectors.CloneConnector):
    __doc__ = connectors.CloneConnector.__doc__


class ByNumber(ByColumn, connectors.FixedNumberConnector):
    """PyNN's own draws where they do what was asked; else ours, whose cost follows the synapses."""

    def connect(self, projection: Any) -> None:
        if self.allow_self_connections == "NoMutual":
            raise errors.ConnectionError(f'{type(self).__name__} does not support "NoMutual".')
        projection._wiring.expect(self._expected(*projection.shape))
        if isinstance(self.rng, random.NativeRNG) or self.n == 0 or self._pynn_strays(projection):
            self._standard_connect(projection, lambda: self._columns(projection))
        else:
            super().connect(projection)

    def _pynn_strays(self, projection: Any) -> bool:
        """PyNN avoids self-connections only between identical ends."""
        overlap = bool(np.isin(projection.pre._ids, projection.post._ids).any())
        return not self.allow_self_connections and overlap and projection.pre != projection.post

    def _rng_uniform_int_exclude(self, n: int, size: int, exclude: int) -> Array:
        drawn, again = np.empty(n, int), np.arange(n)
        while len(again):
            drawn[again] = self.rng.next(len(again), "uniform_int", {"low": 0, "high": size})
            again = again[drawn[again] == exclude]
            if size == 1:
                raise errors.ConnectionError("A single cell has no partner but itself.")
        return drawn

    def _count(self) -> int:
        return self.n if isinstance(self.n, int) else int(self.n.next())

    def _partners(self, cells: Array, among: Array) -> Iterator[Array]:
        """For each cell, `n` indices into `among`."""
        generator = generator_from(self.rng)
        for own in _own_rows(cells, among):
            barred = own >= 0 and not self.allow_self_connections
            picks = self._pick(generator, len(among) - barred, self._count())
            yield picks + (picks >= own) if barred else picks

    def _pick(self, generator: np.random.Generator, size: int, n: int) -> Array:
        if n and not size:
            raise errors.ConnectionError("A single cell has no partner but itself.")
        if self.with_replacement or not n:
            return generator.integers(max(size, 1), size=n)
        rest = generator.choice(size, n % size, replace=False, shuffle=False)
        return np.concatenate([np.arange(n - n % size) % size, rest])


def _by_target(sources: Array, targets: Array, size: int) -> list[Array]:
    order = np.argsort(targets, kind="stable")
    return np.split(sources[order], np.searchsorted(targets[order], np.arange(1, size)))


class FixedNumberPreConnector(ByNumber, connectors.FixedNumberPreConnector):
    __doc__ = connectors.FixedNumberPreConnector.__doc__

    def _expected(self, pre: int, post: int) -> float:
        return post * self.n if isinstance(self.n, int) else 0

    def _columns(self, projection: Any) -> Iterable[Array]:
        return self._partners(projection.post._ids, projection.pre._ids)


class FixedNumberPostConnector(ByNumber, connectors.FixedNumberPostConnector):
    __doc__ = connectors.FixedNumberPostConnector.__doc__

    def _expected(self, pre: int, post: int) -> float:
        return pre * self.n if isinstance(self.n, int) else 0

    def _columns(self, projection: Any) -> Iterable[Array]:
        rows = [
            row.astype(np.int32)
            for row in self._partners(projection.pre._ids, projection.post._ids)
        ]
        sources = np.repeat(np.arange(len(rows), dtype=np.int32), [len(row) for row in rows])
        return _by_target(sources, np.concatenate(rows), projection.post.size)


class FixedTotalNumberConnector(ByNumber, connectors.FixedTotalNumberConnector):
    """Makes `n` connections in all, between cells chosen at random."""

    def _expected(self, pre: int, post: int) -> float:
        return self.n if isinstance(self.n, int) else 0

    def _pynn_strays(self, projection: Any) -> bool:
        """PyNN ignores both switches, and cannot draw `n`."""
        return not (
            self.allow_self_connections and self.with_replacement and isinstance(self.n, int)
        )

    def _columns(self, projection: Any) -> Iterable[Array]:
        pre, post = projection.shape
        own = _own_rows(projection.post._ids, projection.pre._ids)
        barred = np.flatnonzero((own >= 0) & (not self.allow_self_connections))
        barred = barred * pre + own[barred]  # pairs are numbered target * pre + source
        pairs = self._pick(generator_from(self.rng), pre * post - len(barred), self._count())
        pairs += np.searchsorted(barred - np.arange(len(barred)), pairs, side="right")
        return _by_target(pairs % pre, pairs // pre, post)


class FromListConnector(connectors.FromListConnector):
    __doc__ = connectors.FromListConnector.__doc__

    def connect(self, projection: Any) -> None:
        _connect_listed(self, projection, self.conn_list, self.column_names, "the list")


class FromFileConnector(connectors.FromFileConnector):
    """Connects from a text file of rows "i j weight delay", such as `Projection.save` writes.

    A first line like `# columns = ["i", "j", "weight", "U"]` names other columns.
    """

    def __init__(
        self,
        file: Any,
        distributed: bool = False,
        location_selector: Any = None,
        safe: bool = True,
        callback: Any = None,
    ) -> None:
        connectors.Connector.__init__(self, location_selector, safe, callback)
        self.file, self.distributed = file, distributed

    def connect(self, projection: Any) -> None:
        path = self.file.name if isinstance(self.file, StandardTextFile) else self.file
        if isinstance(path, str | os.PathLike):
            path = f"{os.fspath(path)}.0" if self.distributed else os.fspath(path)
            table, names = read_connections(path, projection.synapse_type.get_parameter_names())
        else:  # one of PyNN's binary files, which the script itself has chosen to open
            columns = self.file.get_metadata().get("columns", ("weight", "delay"))
            path, names = self.file.name, [name for name in columns if name not in ("i", "j")]
            table = np.atleast_2d(self.file.read())
        _connect_listed(self, projection, table, names, path)


def _connect_listed(connector: Any, projection: Any, table: Any, names: Any, origin: str) -> None:
    space = connector._parameters_from_synapse_type(projection)
    for name in names:
        if name not in space.keys():  # noqa: SIM118 (a ParameterSpace has no `in`)
            raise ValueError(
                f"{name!r} in {origin} is not a parameter of {type(projection.synapse_type).__name__}, "
                f"which has {', '.join(space.keys())}."
            )
    table = np.asarray(table, dtype=float)
    if not table.size:
        return
    for column, (end, size) in enumerate(zip(("source", "target"), projection.shape, strict=True)):
        index = table[:, column]
        if len(bad := np.flatnonzero(~((index >= 0) & (index < size) & (index == np.rint(index))))):
            raise errors.ConnectionError(
                f"Connection {bad[0] + 1} of {origin} has the {end} index {index[bad[0]]:g}, which is "
                f"out of range: use whole numbers from 0 to {size - 1}."
            )
    pre, post = table[:, 0].astype(np.int32), table[:, 1].astype(np.int32)
    values = {name: table[:, 2 + k] for k, name in enumerate(names)}
    for name, lazy in space.items():
        if name not in values:
            values[name] = at_synapses(lazy, len(table), lambda: (pre, post))
    projection._wiring.add_all(pre, projection._post_ids[post], values)


def ours(connector: Any) -> Any:
    """The connector, as our class of the same name if it was taken from `pyNN.connectors`."""
    kind = type(connector)
    if kind.__module__ != connectors.__name__ or kind.__name__ not in globals():
        return connector
    connector = copy(connector)
    connector.__class__ = globals()[kind.__name__]
    return connector
