"""What the script asks of each neuron, in one form for all cell models."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.spikey import spec
from pyNN_vlsi.network import CellGroup, Network

CURRENT_BASED = ("IF_curr_exp", "IF_curr_alpha", "IF_curr_delta")
ALPHA = ("IF_cond_alpha", "IF_curr_alpha")
JUMPING = ("IF_curr_delta", "IF_cond_delta")
REVERSALS = slice(spec.REVERSAL_E, spec.REVERSAL_I + 1)
JUMP_DECAY = 1.0  # ms: what a jump of the membrane asks of a driver
CLEARANCE = 5.0  # mV above all other voltages, of a threshold out of reach

_MEMBRANE = [spec.REST, spec.RESET, spec.THRESHOLD]
_SWING = (5.0, 40.0)  # mV: the least and the most that a membrane is taken to move
# How far the reversal potentials of a current-based cell lie from its working point, in swings.
# Further makes its conductances more like currents, but leaves the swing fewer volts.
_DISTANCES = (3.0, -2.5)


@dataclass(frozen=True)
class Cells:
    """One entry for each neuron, in the order of the ids and in PyNN's units."""

    ids: Array
    cm: Array
    tau_m: Array
    tau_refrac: Array
    voltages: Array  # in the order of spec.VOLTAGES, with `shift` in the resting voltage
    shift: Array  # of the resting voltage by steady currents
    bare_rest: Array  # without any current
    fires: Array  # whether the threshold is within the membrane's reach
    working: Array  # where the membrane spends the time that decides when it fires
    swing: Array  # how far it moves on its way there
    native: Array  # whether its conductances are exponentials, like the circuit's
    jumping: Array  # whether an event makes its membrane jump
    current_based: Array  # then the reversal potentials are our choice
    # For each sign, the exponential conductance with the same area and mean time as a synapse's:
    # its time constant, and its height in uS for each unit of weight.
    decay: Array
    height: Array

    @cached_property
    def nominal_height(self) -> Array:
        """`height` in nS on the nominal membrane."""
        return np.asarray((1000 * spec.CAPACITANCE / self.cm)[:, None] * self.height)

    @cached_property
    def area(self) -> Array:
        """For each sign and unit of weight, in nS ms on the nominal membrane."""
        return np.asarray(self.nominal_height * self.decay)

    def shifted(self, shift: Array) -> "Cells":
        """The same cells with a further current, which moves their rests by so many mV."""
        voltages, total = self.voltages.copy(), self.shift + shift
        voltages[:, spec.REST] = self.bare_rest + total
        working = _working_range(voltages, self.fires)[0]
        return replace(self, voltages=voltages, shift=total, working=working)

    def weight_unit(self, neuron: int) -> str:
        """That of the synapses onto one neuron."""
        units = ("mV", "nA") if self.current_based[neuron] else ("", "uS")
        return units[not self.jumping[neuron]]


def spans(network: Network) -> Iterator[tuple[CellGroup, slice]]:
    """Each population of neurons, with its part of the arrays of `Cells`."""
    first = 0
    for group in network.neurons:
        yield group, slice(first, first + group.size)
        first += group.size


def _parameters(group: CellGroup) -> Mapping[str, Array | float]:
    """A population's parameters, with stand-ins for those that its model has no use for."""
    unused = {"tau_syn_E": JUMP_DECAY, "tau_syn_I": JUMP_DECAY, "e_rev_E": 0.0, "e_rev_I": 0.0}
    unused |= {"cm": spec.CAPACITANCE, "tau_refrac": 0.0, "i_offset": 0.0}
    return {**unused, **group.completed}


def gather_cells(network: Network) -> Cells:
    groups = network.neurons
    parameters, sizes = [_parameters(group) for group in groups], [group.size for group in groups]

    def column(name: str) -> Array:
        parts = (np.broadcast_to(each[name], n) for each, n in zip(parameters, sizes, strict=True))
        return np.concatenate([np.empty(0), *parts])

    def among(models: tuple[str, ...]) -> Array:
        return np.repeat(np.array([group.model in models for group in groups], bool), sizes)

    ids = np.concatenate([np.empty(0, np.int32), *(group.ids for group in groups)])
    cm, tau_m = column("cm"), column("tau_m")
    shift = column("i_offset") * tau_m / cm
    voltages = np.stack([column(name) for name in spec.VOLTAGES.values()], axis=1)
    current_based, alpha, jumping = among(CURRENT_BASED), among(ALPHA), among(JUMPING)
    fires = _fires(voltages, shift, current_based)
    # The reversals that we choose do not follow i_offset, so that it can step in mid-run.
    centre, swing = _working_range(voltages, fires)
    voltages[current_based, REVERSALS] = (centre[:, None] + swing[:, None] * _DISTANCES)[
        current_based
    ]
    bare_rest = voltages[:, spec.REST].copy()
    voltages[:, spec.REST] += shift
    working = _working_range(voltages, fires)[0]
    working = np.where(current_based, working.clip(centre - swing, centre + swing), working)
    force = (voltages[:, REVERSALS] - working[:, None])[current_based]
    # All thresholds above the other voltages are the same to the membrane: out of its reach.
    highest = np.delete(voltages, spec.THRESHOLD, axis=1).max(axis=1)
    voltages[:, spec.THRESHOLD] = np.minimum(voltages[:, spec.THRESHOLD], highest + CLEARANCE)
    decay = np.stack([column("tau_syn_E"), column("tau_syn_I")], axis=1)
    decay[alpha] *= 2
    height = np.ones_like(decay)
    height[alpha] = math.e / 2
    height[jumping] = cm[jumping, None] / JUMP_DECAY
    height[current_based] /= np.abs(force)
    return Cells(
        ids, cm, tau_m, column("tau_refrac"), voltages, shift, bare_rest, fires, working, swing,
        ~(current_based | alpha | jumping), jumping, current_based, decay, height,
    )  # fmt: skip


def _fires(voltages: Array, shift: Array, current_based: Array) -> Array:
    """Whether synapses, i_offset or an ordinary current could take a membrane to its threshold."""
    rest = voltages[:, spec.REST]
    reach = np.where(current_based, rest + 3 * _SWING[1], voltages[:, spec.REVERSAL_E])
    return np.asarray(
        voltages[:, spec.THRESHOLD] < np.maximum(reach, rest + np.maximum(shift, _SWING[1]))
    )


def _working_range(voltages: Array, fires: Array) -> tuple[Array, Array]:
    """`Cells.working` and `Cells.swing`."""
    rest, reset, threshold = voltages[:, _MEMBRANE].T
    start = (np.minimum(reset, threshold) + np.minimum(rest, threshold)) / 2
    working = np.where(fires, start + 0.6 * np.minimum(threshold - start, _SWING[1]), rest)
    return working, (threshold - np.minimum(rest, reset)).clip(*_SWING)
