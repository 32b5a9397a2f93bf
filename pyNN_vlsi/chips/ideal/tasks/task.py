"""A task: a C function `(arguments, step, rows, count)`, and the arguments that it is called with.

`rows[:count]` are the cells that have just fired, counted from the start of the task's `listens`.
Tasks index bare pointers, without bounds checks: whoever builds one answers for the sizes.
"""

import ctypes
import functools
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import types
from numba.extending import models, register_model

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.engine.jit import callback

INT, REAL = types.int64, types.float64
INTS, IDS, REALS = (types.CPointer(kind) for kind in (INT, types.int32, REAL))
SINGLES, BYTES = types.CPointer(types.float32), types.CPointer(types.uint8)
TABLES = types.CPointer(REALS)  # given as a list of float64 arrays

_SIGNATURE = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p, ctypes.c_int64] * 2)
_DTYPES: dict[types.Type, np.dtype] = {
    INTS: np.dtype(np.int64),
    IDS: np.dtype(np.int32),
    REALS: np.dtype(np.float64),
    SINGLES: np.dtype(np.float32),
    BYTES: np.dtype(np.uint8),
}


@dataclass(frozen=True)
class Task:
    function: int  # address
    arguments: Array  # int64 words
    keeps: Sequence[object]  # whatever those addresses point to
    listens: range = range(0)  # the ids of the cells whose spikes it takes
    always: bool = False  # a listening task that must also run when none of them has fired

    def call(self, step: int) -> None:
        """Run it once, outside the loop and with no spikes."""
        _SIGNATURE(self.function)(self.arguments.ctypes.data, step, None, 0)


class _Struct(types.Record):
    """A record with pointers among its fields, which numpy's records cannot have."""

    @property
    def dtype(self) -> np.dtype:
        return np.dtype([(name, np.int64) for name in self.fields])

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """Numba's own symbol for a record varies by process, so cached tasks could swap places."""
        return f"Struct{zlib.crc32(self.name.encode())}", ()


register_model(_Struct)(models.RecordModel)


class Arguments:
    """The layout of a task's arguments, which the task reads as attributes."""

    def __init__(self, **fields: types.Type) -> None:
        self.fields = fields
        members: Any = [
            (n, {"type": t, "offset": 8 * i}) for i, (n, t) in enumerate(fields.items())
        ]
        self.record = _Struct(members, 8 * len(fields), aligned=True)

    def bind(
        self,
        function: Callable[..., None],
        listens: range = range(0),
        always: bool = False,
        **values: Any,
    ) -> Task:
        """The function, compiled, with these values. Fields that are left out are zero."""
        words = dict.fromkeys(self.fields, 0)
        keeps = list(values.values())
        for name, value in values.items():
            kind = self.fields[name]
            if kind is TABLES:
                keeps.append(np.array([address(table, REALS) for table in value], np.int64))
                words[name] = address(keeps[-1], INTS)
            elif kind is REAL:
                words[name] = int(np.float64(value).view(np.int64))
            else:
                words[name] = value if kind is INT else address(value, kind)
        arguments = np.array(list(words.values()), np.int64)
        return Task(_compiled(function, self).address, arguments, keeps, listens, always)


def for_each_precision(names: Sequence[str], **fields: types.Type) -> dict[np.dtype, Arguments]:
    """Layouts that differ in the named arrays, which have the cells' own precision."""
    return {
        _DTYPES[kind]: Arguments(**dict.fromkeys(names, kind), **fields)
        for kind in (REALS, SINGLES)
    }


def address(array: Array, kind: types.Type) -> int:
    """Where a contiguous array of the kind's element type begins."""
    if array.dtype != _DTYPES[kind] or not array.flags.c_contiguous:
        raise TypeError(f"A task needs a contiguous {_DTYPES[kind]} array, not {array.dtype}.")
    return array.ctypes.data


@functools.cache
def _compiled(function: Callable[..., None], layout: Arguments) -> Any:
    return callback(types.void(layout.record, INT, IDS, INT), function)
