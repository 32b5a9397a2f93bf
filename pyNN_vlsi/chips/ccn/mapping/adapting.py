"""The drive at which a constant-leak neuron that inhibits itself fires as the leaky cell does.

Inhibition holds a leaky cell near its threshold, where it leaks most, so the rate that the current
would give without it is no guide.
"""

from collections.abc import Mapping

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.adaptation.periodic import Periodic
from pyNN_vlsi.chips.adaptation.receptors import charge_of
from pyNN_vlsi.network import SynapseGroup

_ROUNDS = 8


def drive(model: str, cell: Mapping[str, Array], loop: SynapseGroup, w: Array, tau: Array) -> Array:
    """In Hz, for cells above their rheobase. On the chip, each spike takes `w` over `tau` ms."""
    assert loop.decay
    charge = -loop.parameters["weight"] * charge_of(model, cell, 1)
    period = Periodic(cell, charge, loop.decay).period(cell["i_offset"])
    start = pause = np.minimum(cell["tau_refrac"], period / 2)
    owed = np.abs(w) / -np.expm1(-period / tau) + 1e-30
    for _ in range(_ROUNDS):
        found = (1 + owed * (np.exp(-start / tau) - np.exp(-period / tau))) / (period - start)
        # The membrane lies at its floor until the inhibition has fallen below the drive.
        start = np.maximum(pause, tau * np.log(owed / tau / found))
    return np.asarray(1000 * found)
