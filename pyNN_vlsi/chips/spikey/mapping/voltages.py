"""The codes of the shared voltages, and what each neuron then has."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.findings import Finding, Kind
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.chips.spikey import laws, spec
from pyNN_vlsi.chips.spikey.mapping.by_hand import by_hand
from pyNN_vlsi.chips.spikey.mapping.cells import CLEARANCE, REVERSALS, Cells, spans
from pyNN_vlsi.chips.spikey.mapping.voltage_maps import (
    HIGH,
    LOW,
    SAFE_GAP,
    VoltageMap,
    choose_map,
    highest_rest,
    own_map,
    rests_to_hold,
    steepest,
)
from pyNN_vlsi.chips.spikey.registers import starts
from pyNN_vlsi.engine.sorting import label_rows, stable_order

NEGLIGIBLE = 0.05  # mV

# A threshold out of reach stays above every other voltage.
_CEILING = HIGH + 0.8 * spec.VOLTAGE_MARGIN * (np.arange(len(spec.VOLTAGES)) == spec.THRESHOLD)
_REFINEMENTS = 3
_CLEAR = 0.02  # V between rest and threshold that calibration is sure of


class VoltageGroups:
    """Which neurons share their voltages, and the gains and offsets of those voltages."""

    def __init__(self, chip: Array, index: Array, request: Request, estimates: laws.Pool) -> None:
        shared = chip * spec.GROUPS + laws.voltage_group(index)
        sharing = "sharing" in request.options.effects
        self.first, self.of = label_rows(shared if sharing else np.arange(len(shared)))
        self._members, bounds = stable_order(self.of), starts(self.of, 0)
        self._starts, self._sizes = bounds[:-1], np.diff(bounds)[:, None]
        self.own_gain, self.own_offset = (
            estimates(name, chip, index) for name in ("voltage_gain", "voltage_offset")
        )
        self.gain, self.offset = self.average(self.own_gain), self.average(self.own_offset)

    def average(self, values: Array) -> Array:
        return np.asarray(np.add.reduceat(values[self._members], self._starts) / self._sizes)

    def greatest(self, values: Array) -> Array:
        return np.asarray(np.maximum.reduceat(values[self._members], self._starts))

    def by_hand(self, request: Request) -> Array:
        """The V set for each group and voltage, else NaN."""
        owners, count = list(spans(request.network)), len(self.first)
        return np.stack([by_hand(request, n, owners, self.of, count) for n in spec.VOLTAGES], 1)


@dataclass(frozen=True)
class Scales:
    """How mV become V. No injected current changes it."""

    groups: VoltageGroups
    hand: Array  # as from `VoltageGroups.by_hand`
    common: VoltageMap  # of each group
    own: VoltageMap  # of each neuron
    even: VoltageMap  # what that would be without offsets

    @classmethod
    def fixed(cls, request: Request, groups: VoltageGroups) -> "Scales":
        """The original software's."""
        own = VoltageMap.fixed(len(groups.of))
        return cls(groups, groups.by_hand(request), own[groups.first], own, own)


@dataclass(frozen=True)
class Voltages:
    """One entry for each neuron; rows are in the order of spec.VOLTAGES."""

    codes: Array
    scales: Scales
    reached: Array  # mV on its own map, as far as the calibration knows
    findings: list[Finding]

    @property
    def own(self) -> VoltageMap:
        return self.scales.own


class _Written(NamedTuple):
    """As in `Voltages`."""

    codes: Array
    aim: Array  # its cell's mV, as far as its group's map holds them
    target: Array  # its group's V
    volts: Array  # its own
    trimmed: Array  # whether the mapping makes up for the difference


def choose_scales(
    variant: spec.Variant, request: Request, cells: Cells, has_inputs: Array, groups: VoltageGroups
) -> Scales:
    bare, hand = cells.shifted(-cells.shift), groups.by_hand(request)
    curved = variant.is_curved(request.options.effects)
    limit = groups.average(steepest(cells)[:, None])[:, 0] if curved else None
    common = choose_map(_wanted(bare, groups), groups.average(rests_to_hold(cells)), limit)
    # A voltage set by hand brings the fixed map.
    common = common.where(np.asarray(np.isnan(hand).all(axis=1)), VoltageMap.fixed(len(hand)))
    written = _write(variant, request.options.effects, bare, has_inputs, groups, hand, common)
    plain = common[groups.of]
    own, even = (
        own_map(volts, written.aim, cells.fires, plain).where(written.trimmed, plain)
        for volts in (written.volts, written.target)
    )
    return Scales(groups, hand, common, own, even)


def set_voltages(
    variant: spec.Variant, request: Request, cells: Cells, has_inputs: Array, scales: Scales
) -> Voltages:
    groups, hand = scales.groups, scales.hand
    codes, aim, target, volts, trimmed = _write(
        variant, request.options.effects, cells, has_inputs, groups, hand, scales.common
    )
    free = np.isnan(hand)[groups.of]
    reached = scales.own.millivolts(np.where(trimmed[:, None], volts, target).T).T
    shared = np.where(free, scales.even.millivolts(target.T).T - aim, 0)
    findings = list(_findings(request, cells, shared, (aim - cells.voltages) * free))
    return Voltages(codes, scales, np.where(free, reached, cells.voltages), findings)


def _write(
    variant: spec.Variant,
    effects: frozenset[str],
    cells: Cells,
    has_inputs: Array,
    groups: VoltageGroups,
    hand: Array,
    common: VoltageMap,
) -> _Written:
    group, curved, free = groups.of, variant.is_curved(effects), np.isnan(hand)
    trimmed, top = np.asarray(free.all(axis=1)), highest_rest(curved)
    wanted, aim = _wanted(cells, groups), cells.voltages.copy()
    # A threshold out of reach was lowered, and no current may take the rest beyond it.
    for voltages, fires in (aim, cells.fires), (wanted, groups.greatest(cells.fires)):
        most = np.where(fires, np.inf, voltages[:, spec.THRESHOLD] - CLEARANCE)
        voltages[:, spec.REST] = np.minimum(voltages[:, spec.REST], most)
    target = common.volts(wanted)
    if "ranges" in effects:
        ceiling = np.tile(_CEILING, (len(trimmed), 1))
        ceiling[trimmed, spec.REST] = top  # the fixed map leaves the rest to the circuit
        target = target.clip(LOW, ceiling)
        aim = common[group].millivolts(common[group].volts(aim).clip(LOW, ceiling[group]).T).T
    held = (target - groups.offset) / groups.gain
    if not variant.prototype:
        nudge = trimmed * _nudge(cells, has_inputs, groups, held, common.slope)
        rest = held[:, spec.REST]
        rest[:] = (rest + nudge).clip(np.minimum(rest, spec.LOWEST_VOLTAGE), np.maximum(rest, top))
    written = held.copy()
    for _ in range(_REFINEMENTS * curved):
        written[:, spec.REST] += trimmed * (held - _held(written, curved))[:, spec.REST]
    codes = spec.DAC.code(np.where(free, written, hand), effects)[group]
    volts = groups.own_gain * _held(spec.DAC.output(codes), curved) + groups.own_offset
    # The prototype's published faults are those of single neurons, so they stay.
    return _Written(codes, aim, target[group], volts, trimmed[group] & (not variant.prototype))


def _wanted(cells: Cells, groups: VoltageGroups) -> Array:
    """Each group's mean voltages. Current-based cells leave the reversals to any others."""
    say = np.ones_like(cells.voltages)
    say[cells.current_based, REVERSALS] = 2.0**-30
    return np.asarray(groups.average(say * cells.voltages) / groups.average(say))


def _nudge(
    cells: Cells, has_inputs: Array, groups: VoltageGroups, held: Array, slope: Array
) -> Array:
    """The V on each group's rest that keep its neurons on their cells' side of the threshold.

    No leak silences a neuron that rests above its threshold, or makes one below it fire.
    """
    volts = groups.own_gain * held[groups.of] + groups.own_offset
    asked, actual = (x[:, spec.THRESHOLD] - x[:, spec.REST] for x in (cells.voltages, volts))
    clear = (asked * slope[groups.of]).clip(-_CLEAR, _CLEAR)
    down = groups.greatest((clear - actual) * (asked > 0))
    up = groups.greatest((actual - clear) * ((asked < 0) & ~has_inputs))
    # A group with cells on both sides would help some at the cost of the others.
    alike = np.abs(groups.average(np.sign(asked)[:, None])[:, 0]) == 1
    return np.asarray(alike * (up.clip(0, SAFE_GAP) - down.clip(0, SAFE_GAP)))


def _held(written: Array, curved: bool) -> Array:
    """The voltages that a neuron follows, at a small iLeak."""
    held = written.copy()
    held[:, spec.REST] = laws.held_rest(written[:, spec.REST], np.zeros(1), curved)
    return held


def jumps(request: Request, earlier: Voltages, own: VoltageMap) -> Iterator[Finding]:
    """What a change of the maps does to running membranes."""
    resting = earlier.reached[:, [spec.REST, spec.THRESHOLD]].min(axis=1)
    jump = np.abs(own.millivolts(earlier.own.volts(resting[:, None])[:, 0]) - resting)
    for population, span in spans(request.network) if jump.max(initial=0) > NEGLIGIBLE else ():
        if jump[span].max(initial=0) > NEGLIGIBLE:
            message = (
                "A parameter that changed in mid-run changed the map from mV to V. The membranes "
                f"kept their V: a resting one jumped by up to {jump[span].max():.2g} mV, and then "
                "settled. Set such values before the first run, or after reset()."
            )
            yield Finding("dropped", population.subject, message)


def moved(cells: Cells, span: slice, error: Array) -> str:
    """For a message: which voltages of these cells are off by how much; empty if none is."""
    worst = np.abs(error[span]).max(axis=0, initial=0)
    worst[REVERSALS] *= not cells.current_based[span].any()
    names = list(spec.VOLTAGES.values())
    names[spec.REST] += " (with its current)" * bool(cells.shift[span].any())
    pairs = zip(names, worst, strict=True)
    return ", ".join(f"{name} by up to {mv:.3g} mV" for name, mv in pairs if mv > NEGLIGIBLE)


def _findings(request: Request, cells: Cells, shared: Array, clipped: Array) -> Iterator[Finding]:
    causes: tuple[tuple[Kind, Array, str], ...] = (
        (
            "shared",
            shared,
            f"A chip has {spec.GROUPS} sets of voltages, so cells got the mean of their group; "
            "their leaks and weights make up for what they can. Use fewer different values.",
        ),
        (
            "clipped",
            clipped,
            "The chip's voltage range does not hold them all; conductances make up for what "
            "they can. Bring the values closer together.",
        ),
    )
    for kind, error, cause in causes:
        if np.abs(error).max(initial=0) > NEGLIGIBLE:
            for population, span in spans(request.network):
                if which := moved(cells, span, error):
                    yield Finding(kind, population.subject, f"Moved {which}. {cause}", True)
