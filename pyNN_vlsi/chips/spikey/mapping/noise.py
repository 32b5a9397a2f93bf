"""The synapses that carry a noisy current, on input lines that smooth it further."""

from typing import NamedTuple

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.noise_inputs import EVENT_RATE
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.chips.spikey.mapping.cells import Cells
from pyNN_vlsi.chips.spikey.mapping.place import Placement

_ROUNDS = 4  # larger weights make the lines faster
_MOST = 3.0  # where more would only shunt more


class Carriers(NamedTuple):
    """One entry for each synapse that carries noise."""

    synapse: Array
    factor: Array  # on its weight, which keeps the membrane's variance
    load: Array  # the mean nS on its line


def carriers(placement: Placement, cells: Cells, area: Array, background: Array) -> Carriers:
    """`area` is that of a unit of weight, and `background` other inputs' nS, by neuron and sign."""
    spans = [np.r_[span] for p, span in placement.spans.items() if p.carries_current]
    if not spans:
        return Carriers(np.empty(0, int), np.empty(0), np.empty(0))
    synapse = np.concatenate(spans)
    inhibitory = placement.lines.inhibitory[placement.line[synapse]]
    neuron, own = placement.neuron[synapse], np.zeros_like(area)
    np.add.at(own, (neuron, inhibitory.astype(int)), np.abs(placement.column("weight")[synapse]))
    own *= area * EVENT_RATE / 2 / 1000
    # Both signs get one factor, or their means would no longer cancel.
    tau, factor = cells.tau_m[:, None], np.ones((len(area), 1))
    for _ in range(_ROUNDS):
        lasts = np.maximum(cells.decay, laws.line_lag(background + factor * own, np.arange(2)))
        # Unlike the current that they stand for, the conductances shunt.
        kept = 1 / (1 + tau * factor * own.sum(axis=1, keepdims=True) / (1000 * spec.CAPACITANCE))
        variance = kept**2 * (tau + cells.decay) / (kept * tau + lasts)
        factor = np.minimum(variance.mean(axis=1, keepdims=True) ** -0.5, _MOST)
    load = (background + factor * own)[neuron, inhibitory.astype(int)]
    return Carriers(synapse, factor[neuron, 0], load)
