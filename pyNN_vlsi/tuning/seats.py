"""Giving other neurons to the cells that no knob can mend."""

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.network import Network
from pyNN_vlsi.tuning.designs import Fit


class Seats:
    """Where the cells sit. To move one, all are pinned, so that the others keep their neurons."""

    def __init__(self, fit: Fit, network: Network, dies: int) -> None:
        self.neuron = np.empty(0, np.int32)  # for each cell id; empty until a cell has moved
        self._places, self._spare = np.empty(0, np.int32), np.empty(0, bool)
        is_free = not any(group.pin for group in network.neurons)
        if fit.layout and fit.chips == 1 and dies == 1 and is_free:
            self._places = np.full(network.size, -1, np.int32)
            for group in network.neurons:
                self._places[group.span] = fit.layout.neuron[group.span]
            self._spare = np.ones(fit.layout.rows * fit.layout.columns, bool)
            self._spare[self._places[self._places >= 0]] = False

    def others(self, stuck: Array) -> Array | None:
        """The places with the stuck cells on spare neurons; None if none can move."""
        places, spare = self._places.copy(), self._spare.copy()
        for cell in np.flatnonzero(stuck) if len(places) else ():
            # Neighbours share the most, and on some chips only every second one does.
            free = np.flatnonzero(spare)
            if len(free := free[(free - places[cell]) % 2 == 0]):
                places[cell] = free[np.abs(free - places[cell]).argmin()]
                spare[places[cell]] = False
        return None if np.array_equal(places, self._places) else places

    def take(self, places: Array) -> Array:
        """Move there, and say which cells moved. A neuron that was left is not used again."""
        moved = places != self._places
        self._spare[places[moved]] = False
        self.neuron = self._places = places
        return np.asarray(moved)
