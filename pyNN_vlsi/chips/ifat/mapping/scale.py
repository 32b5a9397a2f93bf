"""Each chip's threshold and reset, and with them each cell's scale from mV to V.

A cell's own v_reset and v_thresh fall on its neuron's reset and threshold, so cells that differ
in them lose nothing by sharing a chip, and a known threshold offset only changes the scale.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array, is_uniform
from pyNN_vlsi.chips.ifat import spec
from pyNN_vlsi.chips.ifat.mapping import by_hand, plasticity
from pyNN_vlsi.chips.ifat.mapping.cells import Cells, demand, is_quantal, receptor, sample, tau_syn
from pyNN_vlsi.chips.ifat.mapping.place import Placement
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.network import Network

TOP = float(spec.DAC.output(spec.DAC.top))
_HEADROOM = 0.15  # V at the top, for neurons whose threshold, and so whose scale, is larger
_WIDEST_GAP = 2.0  # V
# An event moves the membrane by a share of its distance to E, so a current is imitated from the
# middle of the supply, with a gap that is small beside the distance to either rail.
_WIDEST_CURRENT_GAP = 0.6  # V
_GAP_RATIO = 2 ** (1 / 3)  # between the gaps that currents may ask for
# The heights to which an injected current can take the resting potential, at the least.
_ROOM = (-1.0, 4.0)
_SMALLEST_STEP = spec.CAPACITORS[0] * TOP / 2  # V


@dataclass(frozen=True)
class Window:
    """For each chip, in V."""

    reset: Array
    v_thresh: Array  # at the pin

    def same(self, other: "Window") -> bool:
        return np.array_equal([self.reset, self.v_thresh], [other.reset, other.v_thresh])


@dataclass(frozen=True)
class Scale:
    """For each cell id: V = origin + gain * mV."""

    origin: Array
    gain: Array

    @classmethod
    def of(cls, window: Window, chip: Array, offset: Array, cells: Cells) -> "Scale":
        """The scale of neurons with these comparator offsets."""
        gap = np.maximum(window.v_thresh[chip] + offset - window.reset[chip], spec.DAC.step)
        gain = gap / cells.gap
        return cls(window.reset[chip] - gain * cells.v_reset, gain)

    def volts(self, millivolts: Array, cells: Array) -> Array:
        return np.asarray(self.origin[cells] + self.gain[cells] * millivolts)

    def millivolts(self, volts: Array, cells: Array) -> Array:
        return np.asarray((volts - self.origin[cells]) / self.gain[cells])


def choose_window(
    request: Request, placement: Placement, cells: Cells, given: Mapping[str, Array]
) -> Window:
    """The widest gaps that leave room for every reversal potential, and for currents to come.

    A new window moves every membrane of its chip, so it follows weights and offsets only in steps.
    """
    low, high = _reversal_range(request.network, cells)
    wish = _current_gaps(request.network, cells)
    loose = np.clip([cells.height(cells.v_free), cells.height(cells.v_start)], -4, 5)
    low, high = np.fmin(low, np.floor(loose.min(axis=0))), np.fmax(high, np.ceil(loose.max(axis=0)))
    offset, rest = placement.chip_mean(placement.comparator_offset), cells.height(cells.v_rest)
    reset, gap = np.zeros(placement.chips), np.full(placement.chips, _WIDEST_GAP)
    for chip in np.unique(placement.chip[placement.cells]):
        here = placement.chip == chip
        reset[chip], gap[chip] = _fit(
            low[here].min(), high[here].max(), wish[here].max(), float(np.median(rest[here]))
        )
    given_reset = by_hand.of_chips(request, placement, given, "V_reset")
    given_pin = by_hand.of_chips(request, placement, given, "V_thresh")
    reset = np.where(np.isnan(given_pin), reset, np.maximum(given_pin + offset - gap, 0))
    reset = np.where(np.isnan(given_reset), reset, given_reset)
    pin = np.clip(reset + gap - offset, 0, spec.HIGHEST_THRESHOLD - spec.COMPARATOR_OFFSET)
    window = Window(reset, np.where(np.isnan(given_pin), pin.round(9), given_pin))
    _check_gaps(request.network, placement, window, offset)
    return window


def _fit(below: float, above: float, wish: float, rest: float) -> tuple[float, float]:
    """A reset and a gap in V for these heights; `wish` is the gap that currents ask for, or 0."""
    step, top = spec.DAC.step, TOP - _HEADROOM
    lowest_threshold = spec.COMPARATOR_OFFSET + 0.1
    gap = min((top - step) / (above - below), (top - lowest_threshold) / (above - 1))
    gap = max(min(gap, wish or _WIDEST_GAP), spec.SMALLEST_GAP)
    reset = max(min((TOP - gap) / 2, top - above * gap), step - below * gap, lowest_threshold - gap)
    reset = min(reset, spec.HIGHEST_THRESHOLD - 0.1 - gap)
    # The usual resting potential falls on a DAC code.
    return reset - (reset + rest * gap) % step, gap


def _reversal_range(network: Network, cells: Cells) -> tuple[Array, Array]:
    """For each cell, the lowest and highest height that its synapses or a current pull towards."""
    low, high = (np.full(network.size, height) for height in _ROOM)
    for projection in network.projections:
        if not projection.size or "E" in projection.biases or projection.carries_current:
            continue
        reached = np.zeros(network.size, bool)
        reached[projection.post] = True
        reversals = [cells.e_rev[receptor(projection)]]
        if is_quantal(projection):
            own = projection.parameters["e_rev"]
            reversals = [own[0]] if is_uniform(own) else [own.min(), own.max()]
        for e_rev in reversals:
            height = np.where(reached, cells.height(e_rev), np.nan)
            low, high = np.fmin(low, height), np.fmax(high, height)
    return low, high


def _current_gaps(network: Network, cells: Cells) -> Array:
    """For each current-based cell, the gap in V at which its weakest synapse is one event."""
    currents = np.isnan(cells.e_rev[0])
    wish = np.zeros(network.size)
    for projection in network.projections:
        if projection.carries_current:
            continue
        post, values = sample(projection)
        if plasticity.learns(projection):
            values = plasticity.midway(values)
        asked = demand(projection, cells, post, values)
        moving = asked.is_current & (asked.size != 0)
        if moving.any():
            parts = np.where(tau_syn(projection, cells, post) > 1, 4, 1)  # if slow, a few events
            step = np.mean((np.abs(asked.size) / parts / cells.gap[post])[moving])
            wish[projection.post] = np.maximum(wish, _SMALLEST_STEP / step)[projection.post]
    # A rest away from the reset needs a wide gap, or threshold mismatch would misplace it.
    drive = np.abs(cells.height(cells.v_free))
    wish = np.where(wish > 0, np.maximum(wish, drive * _WIDEST_CURRENT_GAP), np.inf)
    narrower = np.maximum(
        np.rint(np.log(_WIDEST_CURRENT_GAP / np.minimum(wish, TOP)) / np.log(_GAP_RATIO)), 0
    )
    return np.where(currents, _WIDEST_CURRENT_GAP / _GAP_RATIO**narrower, 0)


def _check_gaps(network: Network, placement: Placement, window: Window, offset: Array) -> None:
    gap = (window.v_thresh + offset - window.reset)[placement.chip[placement.cells]]
    narrow = gap < spec.DAC.step
    if narrow.any():
        cell = placement.cells[narrow.argmax()]
        chip = placement.chip[cell]
        raise MappingError(
            f"The chip of {network.name_cell(cell)} has V_reset = {window.reset[chip]:.3g} V, but "
            f"fires at {window.v_thresh[chip] + offset[chip]:.3g} V. Lower V_reset or raise "
            "V_thresh."
        )
