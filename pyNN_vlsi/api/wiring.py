"""Collecting a projection's synapses, as connectors make them, into compressed rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyNN_vlsi.arrays import Array, compact, constant, is_uniform
from pyNN_vlsi.engine.sorting import deal
from pyNN_vlsi.errors import LimitError
from pyNN_vlsi.limits import MAX_SYNAPSES, require_memory

# Large enough that the allocator returns a freed block to the system at once.
_BLOCK = 2**22
_ADVICE = "Connect fewer cells, or lower the connection probability."


@dataclass
class _Block:
    """Synapses in the order of arrival: `counts[k]` in a row go to cell `targets[k]`."""

    rows: Array
    targets: Array
    counts: Array
    parameters: dict[str, Array]


class Wiring:
    """Holds 4 bytes a synapse, and 8 for each parameter that is not uniform."""

    def __init__(self, rows: int, existing: int, subject: str) -> None:
        self._rows, self._existing, self._subject = rows, existing, subject
        self._blocks: list[_Block] = []
        self._columns: list[tuple[Array, int, Mapping[str, Any]]] = []
        self._waiting = self.size = 0

    def expect(self, synapses: float, varying: int = 0) -> None:
        """Refuse now if this many more synapses, with so many varying parameters, are too many."""
        total = self._existing + self.size + synapses
        if total > MAX_SYNAPSES:
            raise LimitError(
                f"With {self._subject} the network would have about {total:,.0f} synapses, but at "
                f"most {MAX_SYNAPSES:,} are accepted. {_ADVICE}"
            )
        needed = synapses * (4 + 8 * varying) + (self.size + synapses) * (8 if varying else 4)
        require_memory(
            needed, f"{self._subject}, with {self.size + synapses:,.0f} synapses,", _ADVICE
        )

    def add_column(self, rows: Array, target: int, parameters: Mapping[str, Any]) -> None:
        """Synapses from some rows to one cell; a parameter is one value, or one for each."""
        self._columns.append((rows, target, parameters))
        self._waiting += len(rows)
        if self._waiting >= _BLOCK:
            self._flush()

    def add_all(self, rows: Array, targets: Array, parameters: Mapping[str, Array]) -> None:
        """Synapses in any order."""
        order = np.argsort(targets, kind="stable")
        cells, counts = np.unique(targets, return_counts=True)
        ordered = {name: v if is_uniform(v) else v[order] for name, v in parameters.items()}
        self._append(_Block(rows[order].astype(np.int32), cells, counts, ordered))

    def _append(self, block: _Block) -> None:
        self._blocks.append(block)
        self.size += len(block.rows)

    def _flush(self) -> None:
        if self._waiting:
            rows, targets, given = zip(*self._columns, strict=True)
            counts = np.array([len(column) for column in rows])
            parameters = {name: _joined([g[name] for g in given], counts) for name in given[0]}
            self.expect(self._waiting, sum(v.strides != (0,) for v in parameters.values()))
            joined = np.concatenate(rows, dtype=np.int32, casting="unsafe")
            self._append(_Block(joined, np.array(targets), counts, parameters))
        self._columns, self._waiting = [], 0

    def finish(self, names: list[str]) -> tuple[Array, Array, dict[str, Array]]:
        """Each row's start, and each synapse's target and parameters. A row's targets ascend."""
        self._flush()
        row_start = np.zeros(self._rows + 1, np.int64)
        for block in self._blocks:
            row_start[1:] += np.bincount(block.rows, minlength=self._rows)
        np.cumsum(row_start, out=row_start)
        # One attribute at a time, freeing as we go, keeps the peak of memory low.
        parameters = {name: self._gather(name, row_start) for name in names}
        post, cursor = np.empty(self.size, np.int32), row_start[:-1].copy()
        for block in self._blocks:
            deal(block.rows, np.repeat(block.targets.astype(np.int32), block.counts), cursor, post)
        arrival = np.concatenate([[], *(block.targets for block in self._blocks)])
        self._blocks = []
        if (np.diff(arrival) < 0).any():
            order = np.lexsort((post, np.repeat(np.arange(self._rows), np.diff(row_start))))
            post = post[order]
            parameters = {name: v if is_uniform(v) else v[order] for name, v in parameters.items()}
        return row_start, post, parameters

    def _gather(self, name: str, row_start: Array) -> Array:
        parts = [block.parameters.pop(name) for block in self._blocks]
        if not parts:
            return np.empty(0)
        if all(is_uniform(part) and part[0] == parts[0][0] for part in parts):
            return constant(parts[0][0], self.size)
        values, cursor = np.empty(self.size), row_start[:-1].copy()
        for block in self._blocks:
            deal(block.rows, np.array(parts.pop(0)), cursor, values)
        return values


def _joined(values: list[Any], counts: Array) -> Array:
    if all(value is values[0] for value in values) and np.ndim(values[0]) == 0:
        return constant(values[0], int(counts.sum()))
    return compact(np.concatenate(list(map(_spread, values, counts))))


def _spread(value: Any, count: int) -> Array:
    return value if np.shape(value) == (count,) else np.full(count, np.reshape(value, ()))
