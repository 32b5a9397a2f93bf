"""Telling whether two runs of a script drew the same connections."""

from typing import Any

import numpy as np

from pyNN_vlsi.api.simulator import Observer, State
from pyNN_vlsi.reference.activity import Key
from pyNN_vlsi.studies.harness.activity import checksum
from pyNN_vlsi.studies.harness.tap import Tap


class Checksums(Observer):
    """Notes each projection's wiring, to tell whether two runs drew the same."""

    def __init__(self) -> None:
        self._found: dict[State, list[int]] = {}

    def connected(self, state: State, projection: Any) -> None:
        places = np.arange(len(projection))
        pre = projection._values("presynaptic_index", places)
        post = projection._values("postsynaptic_index", places)
        self._found.setdefault(state, []).append(checksum(pre, post))

    def of(self, tap: Tap) -> dict[Key, int | None]:
        """Those of the networks that ran."""
        return {
            (take.place, index): value
            for take in tap.takes
            for index, value in enumerate(self._found.get(take.state, ()))
        }
