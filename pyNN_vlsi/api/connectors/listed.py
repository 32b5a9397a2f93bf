"""Connectors that are given every synapse, in a list or a file."""

import os
from typing import Any

import numpy as np
from pyNN import connectors, errors
from pyNN.recording.files import StandardTextFile

from pyNN_vlsi.api.connection_files import read_connections
from pyNN_vlsi.api.synapse_values import at_synapses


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
                f"{name!r} in {origin} is not a parameter of "
                f"{type(projection.synapse_type).__name__}, "
                f"which has {', '.join(space.keys())}."
            )
    table = np.asarray(table, dtype=float)
    if not table.size:
        return
    for column, (end, size) in enumerate(zip(("source", "target"), projection.shape, strict=True)):
        index = table[:, column]
        if len(bad := np.flatnonzero(~((index >= 0) & (index < size) & (index == np.rint(index))))):
            raise errors.ConnectionError(
                f"Connection {bad[0] + 1} of {origin} has the {end} index {index[bad[0]]:g}, which "
                "is "
                f"out of range: use whole numbers from 0 to {size - 1}."
            )
    pre, post = table[:, 0].astype(np.int32), table[:, 1].astype(np.int32)
    values = {name: table[:, 2 + k] for k, name in enumerate(names)}
    for name, lazy in space.items():
        if name not in values:
            values[name] = at_synapses(lazy, len(table), lambda: (pre, post))
    projection._wiring.add_all(pre, projection._post_ids[post], values)
