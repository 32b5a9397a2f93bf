"""What no hardware chip can do, and how the host stands in for it, in words."""

from collections.abc import Iterator

import numpy as np

from pyNN_vlsi.chips import noise_inputs, offsets
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.protocol import ChipInfo
from pyNN_vlsi.events import SYNAPTIC
from pyNN_vlsi.network import CellGroup, Network

_STEPPED = (
    "The chip has no electrodes, so current sources act as instant changes of i_offset, with "
    "that parameter's limits. Real biases take time to write and to settle."
)
_SINE = (
    f"An ACSource becomes a staircase of {offsets.STEPS_OF_A_SINE} levels a period, each held for "
    f"at least {offsets.SHORTEST_HOLD:g} ms, so it fades above 200 Hz."
)
_NOISE = (
    "A NoisyCurrentSource keeps its mean, and its fluctuations arrive as about "
    f"{noise_inputs.EVENT_RATE:g} synaptic events a second for each cell, through two inputs of "
    "its own. They give about the same variance and, with the membrane lifted by a part of its "
    "standard deviation, the same rate. In conductance-based cells they add conductance."
)
_PROBED = (
    "Synaptic conductances or currents are recorded; a physical chip has no probe for them. The "
    "samples show what the circuits give, with every factor of the mapping."
)
_PULSES = " Its synapses act in instants, so they are pulses, each spread over its time step."


def unrecordable(info: ChipInfo, group: CellGroup) -> list[str]:
    """The variables that the script records, and that the chip has no probe for."""
    known = ("spikes", *info.variables)
    return [name for name, cells in group.recorded.items() if name not in known and cells.any()]


def findings(info: ChipInfo, script: Network) -> Iterator[Finding]:
    models = {current.model for current in script.currents if len(current.cells)}
    if models:
        yield Finding("virtual", "system", _STEPPED, unmet=True)
    if "ACSource" in models:
        yield Finding("approximated", "system", _SINE)
    if noise_inputs.noisy(script):
        yield Finding("approximated", "system", _NOISE)
    probes = [name for name in SYNAPTIC if name in info.variables]
    if any(np.any(group.recorded.get(name, 0)) for group in script.neurons for name in probes):
        yield Finding("virtual", "system", _PROBED + _PULSES * info.pulsed, unmet=True)
    for group in script.neurons:
        for variable in unrecordable(info, group):
            message = (
                f"{info.name} has no probe for {variable!r}, so its samples are NaN. It records "
                f'spikes, {", ".join(info.variables)}; chip="ideal" records everything.'
            )
            yield Finding("dropped", group.subject, message, unmet=True)
    for projection in script.projections:
        for variable in projection.initial if projection.size else ():
            message = f"Plasticity starts from rest, so the initial {variable} is left out."
            yield Finding("dropped", projection.subject, message, unmet=True)
