"""What `get` returns: PyNN's lists, which can also be read in SpiNNaker's ways."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np


class Connections(list[Any]):
    """A tuple for each synapse, or for one name a number. Those numbers also act as an array."""

    def __init__(self, names: Sequence[str], rows: Iterable[tuple[Any, ...]]) -> None:
        super().__init__((row[0] for row in rows) if len(names) == 1 else rows)
        self._names = list(names)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, str) and len(self._names) > 1:
            if index not in self._names:
                raise KeyError(f"get() was asked for {self._names}, not for {index!r}.")
            return np.array([row[self._names.index(index)] for row in self])
        if len(self._names) == 1 and not isinstance(index, int | np.integer):
            return np.array(self)[index]
        return super().__getitem__(index)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"A list of synapses has no attribute {name!r}.")
        return getattr(np.array(self), name)

    def __reduce__(self) -> tuple[type, tuple[list[Any]]]:
        return list, (list(self),)  # so that a saved one opens without this package


class Parameters(list[Any]):
    """The values of each name, in their order or by that name."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        super().__init__(values.values())
        named = dict(values)
        self._named, self.keys, self.values = named, named.keys, named.values
        self.items = named.items

    def __getitem__(self, index: Any) -> Any:
        return self._named[index] if isinstance(index, str) else super().__getitem__(index)

    def __reduce__(self) -> tuple[type, tuple[dict[str, Any]]]:
        return Parameters, (self._named,)
