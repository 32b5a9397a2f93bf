"""Our versioned JSON files: a format name, a version, and named arrays."""

import json
import re
from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from pyNN_vlsi import files
from pyNN_vlsi.arrays import Array
from pyNN_vlsi.errors import FileFormatError, LimitError

MAX_DEPTH = 32
_TYPES = (
    "bool", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "float32", "float64",
)  # fmt: skip
_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)

T = TypeVar("T")


def write(path: files.PathLike, kind: str, version: int, body: Mapping[str, Any]) -> None:
    """Store `body`, in which a dictionary of arrays goes through `pack`."""
    document = {"format": f"pynn-vlsi {kind}", "version": version, **body}
    files.write_text(path, _lay_out(document, 0) + "\n")


def read(path: files.PathLike, kind: str, newest: int) -> dict[str, Any]:
    """A document of this kind, of any version up to `newest`."""
    text = files.read_text(path)
    _check_depth(text, path)
    try:
        document = json.loads(text, object_pairs_hook=_unique_keys)
    except ValueError as error:
        raise FileFormatError(
            f"{path} is not a whole {kind} file: {error}. It may be truncated or edited; "
            "restore it or write it again."
        ) from None
    found = document.get("format") if isinstance(document, dict) else None
    if found != f"pynn-vlsi {kind}":
        what = f"its format is {found!r}" if found else 'it has no "format"'
        raise FileFormatError(f"{path} is not a pynn-vlsi {kind} file: {what}. Check the path.")
    version = entry(document, "version", int, path)
    if not 1 <= version <= newest:
        raise FileFormatError(
            f"{path} has {kind} format version {version}, but this release reads up to version "
            f"{newest}. Upgrade pyNN.vlsi."
        )
    return document


def entry(document: Mapping[str, Any], key: str, kind: type[T], path: files.PathLike) -> T:
    """One entry of a document, which must be there and of this type."""
    value = document.get(key)
    if type(value) is not kind:
        problem = f"is not of type {kind.__name__}" if key in document else "is missing"
        raise FileFormatError(f"{path}: the entry {key!r} {problem}. Write the file again.")
    return value


def pack(arrays: Mapping[str, Array]) -> dict[str, Any]:
    """Arrays as JSON values. JSON has no NaN or infinity, so they are refused."""
    for name, array in arrays.items():
        if array.dtype.name not in _TYPES or not np.isfinite(array).all():
            raise ValueError(f"The array {name!r} must hold finite numbers to be stored.")
    return {
        name: {"type": array.dtype.name, "shape": array.shape, "data": array.ravel().tolist()}
        for name, array in arrays.items()
    }


def unpack(document: Mapping[str, Any], key: str, path: files.PathLike) -> dict[str, Array]:
    """The arrays that `pack` stored under `key`."""
    arrays = {}
    for name, stored in entry(document, key, dict, path).items():
        try:
            arrays[name] = _array(stored)
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            problem = f"it has no {error}" if isinstance(error, KeyError) else error
            raise FileFormatError(
                f"{path}: the array {name!r} is damaged: {problem}. Write the file again."
            ) from None
    return arrays


def _array(stored: Mapping[str, Any]) -> Array:
    if stored["type"] not in _TYPES:
        raise ValueError(f"{stored['type']!r} is not a known type")
    data = np.array(stored["data"])
    if data.ndim != 1 or data.dtype.kind not in "biuf" or not np.isfinite(data).all():
        raise ValueError("its data is not a list of finite numbers")
    with np.errstate(all="ignore"):
        array = data.astype(stored["type"])
    if not (np.isfinite(array) if array.dtype.kind == "f" else array == data).all():
        raise ValueError(f"its data does not fit the type {stored['type']}")
    if any(type(length) is not int or length < 0 for length in stored["shape"]):
        raise ValueError("its shape is not a list of lengths")
    return array.reshape(stored["shape"])


def _lay_out(value: Any, depth: int) -> str:
    """JSON with one line for each header entry and each array."""
    if not isinstance(value, Mapping) or not value or depth > 1:
        return json.dumps(value, allow_nan=False, separators=(",", ":"))
    indent = " " * depth
    lines = (f"{indent} {json.dumps(k)}: {_lay_out(v, depth + 1)}" for k, v in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for key, value in pairs:
        if key in entries:
            raise ValueError(f"the entry {key!r} stands twice")
        entries[key] = value
    return entries


def _check_depth(text: str, path: files.PathLike) -> None:
    depth = 0
    for bracket in re.finditer(r"[][{}]", _STRING.sub("", text)):
        depth += 1 if bracket.group() in "[{" else -1
        if depth > MAX_DEPTH:
            raise LimitError(
                f"{path} is nested more than {MAX_DEPTH} levels deep, which no file of ours is. "
                "Check that it is the right file."
            )
