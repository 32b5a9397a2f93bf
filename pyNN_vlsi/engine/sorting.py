"""Sorting and grouping large tables of small whole numbers, by counting."""

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.engine.jit import kernel

FEW = 20_000  # entries, for which numpy is quick enough and no kernel need be compiled


def stable_order(keys: Array, order: Array | None = None) -> Array:
    """A stable argsort, of the entries taken in `order` if that is given.

    It takes linear time for whole numbers that are not far above their count.
    """
    order = np.arange(len(keys), dtype=np.int64) if order is None else order
    if keys.dtype.kind != "i" or len(keys) < FEW or keys.min() < 0 or keys.max() > 8 * len(keys):
        return np.asarray(order[np.argsort(keys[order], kind="stable")])
    kind = np.int32 if 8 * len(keys) < 2**31 else np.int64
    ordered, cursor = np.empty(len(keys), np.int64), np.zeros(int(keys.max()) + 2, kind)
    _deal_indices(np.require(keys, kind, ("C", "W")), order, cursor, ordered)
    return ordered


def label_rows(*columns: Array) -> tuple[Array, Array]:
    """The first row of each distinct combination, in sorted order, and each row's combination."""
    order = np.arange(len(columns[0]), dtype=np.int64)
    for column in reversed(columns):
        order = stable_order(column, order)
    new, label = np.zeros(len(order), bool), np.empty(len(order), np.int64)
    if len(order) < FEW:
        new[:1] = True
        for ordered in (column[order] for column in columns):
            new[1:] |= ordered[1:] != ordered[:-1]
        label[order] = np.cumsum(new) - 1
        return order[new], label
    for column in columns:
        kind = np.float64 if column.dtype.kind == "f" else np.int64
        _mark_changes(np.ascontiguousarray(column, kind), order, new)
    return order[: _number(order, new, label)], label


def label_rows_32(*columns: Array) -> tuple[Array, Array]:
    """`label_rows` in 32 bits: a large network has millions of each."""
    first, label = label_rows(*columns)
    return first.astype(np.int32), label.astype(np.int32)


@kernel
def _deal_indices(keys: Array, order: Array, cursor: Array, ordered: Array) -> None:
    for key in keys:
        cursor[key + 1] += 1
    for key in range(1, len(cursor)):
        cursor[key] += cursor[key - 1]
    for index in order:
        ordered[cursor[keys[index]]] = index
        cursor[keys[index]] += 1


@kernel
def _mark_changes(column: Array, order: Array, new: Array) -> None:
    for k in range(len(order)):
        new[k] |= k == 0 or column[order[k]] != column[order[k - 1]]


@kernel
def _number(order: Array, new: Array, label: Array) -> int:
    """Label the rows, and move the first of each label to the front of `order`."""
    count = 0
    for k in range(len(order)):
        row = order[k]
        order[count] = row
        count += new[k]
        label[row] = count - 1
    return count


@kernel
def deal(rows: Array, values: Array, cursor: Array, dealt: Array) -> None:
    """Append each value to its row, whose next free place is in `cursor`."""
    for k in range(len(rows)):
        dealt[cursor[rows[k]]] = values[k]
        cursor[rows[k]] += 1
