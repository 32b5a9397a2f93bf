"""A synapse as a table entry: the (E, n, p, q) with the same effect.

Effects are counted as -ln of the share of the way to E that is left, which adds up over events.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ifat import spec
from pyNN_vlsi.chips.ifat.mapping import by_hand, plasticity
from pyNN_vlsi.chips.ifat.mapping.cells import (
    FULL_SHARE,
    Cells,
    demand,
    is_quantal,
    receptor,
    sample,
    tau_syn,
)
from pyNN_vlsi.chips.ifat.mapping.place import Placement
from pyNN_vlsi.chips.ifat.mapping.scale import TOP, Scale
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.network import SynapseGroup
from pyNN_vlsi.options import Options

Columns = dict[str, Array]

_INSTANT_TOLERANCE = 0.05  # an instant synapse may be this far off, so that it never fails
_SLOW_TOLERANCE = 0.01  # a slow one has many events, and loses little if one fails
_NEARER = 1.5  # how many times nearer than the rail a current's E may be, to avoid failures
_FAR = 1e4  # V: the E of a current when nothing limits it
_BUS_COST = 0.02  # the error in weight that is worth as much as the fewest events possible
_REPEATED_BUS_COST = 0.2  # the same for a synapse that is sent many times
_SMOOTH = 12  # repeats; a slow synapse takes a larger weight code rather than more than these
_METERED_EVENTS = 8  # a plastic synapse takes a weight code that gives it about this many
_NOMINAL_STEPS = np.log1p(spec.SWITCHED @ spec.CAPACITORS)
_MOST = np.iinfo(np.uint16).max


@dataclass(frozen=True)
class Targets:
    """All that an entry depends on besides its own synapse."""

    options: Options
    placement: Placement
    cells: Cells
    scale: Scale
    match: Array  # mV by cell id: where an event has just the effect of the current it stands for
    gain: Array  # on the weights: a row for each receptor, by cell id

    @classmethod
    def plain(cls, options: Options, placement: Placement, cells: Cells, scale: Scale) -> "Targets":
        """With no gains, and currents matched halfway from reset to threshold."""
        halfway = cells.v_reset + cells.gap / 2
        return cls(options, placement, cells, scale, halfway, np.ones_like(cells.area))


def count_repeats(projection: SynapseGroup, targets: Targets) -> int:
    """How many times a slow synapse is sent: about once for each event, with the least noise."""
    post, values = sample(projection)
    tau = tau_syn(projection, targets.cells, post)
    if not tau.any() or "q" in projection.biases:
        return 1
    if projection.adapts:  # a cell near its threshold would fire in any gap
        return max(int(min(spec.MOST_REPEATS, tau.max() / spec.TIMER_TICK)), 1)
    rough = replace(
        targets, gain=np.broadcast_to(1.0, targets.gain.shape)
    )  # gains are fitted to the count
    goal, _, drive = _goals(projection, rough, post, plasticity.typical(projection, values), 1)
    needed = max(goal.mean(), 1e-12) / _NOMINAL_STEPS  # events, for each weight code
    # The margin lets a neuron with small capacitors do with the same weight code.
    repeats = np.ceil(1.05 * needed)
    p = needed / repeats
    if drive.any():
        p[p > 1.05 / _NEARER] = 1
    # What failures, and jumps in place of a smooth course, add to the membrane's variance.
    slowness = np.mean(tau / (tau + targets.cells.tau_m[post]))
    noise = (1 - p) / (p * repeats) + slowness / repeats**1.5
    best = repeats[np.where(repeats <= max(_SMOOTH, repeats[-1]), noise, np.inf).argmin()]
    if not targets.options.effects & {"quantization", "ranges"}:
        best = max(best, _SMOOTH)
    return max(int(min(best, spec.MOST_REPEATS, tau.max() / spec.TIMER_TICK)), 1)


def encode(
    projection: SynapseGroup,
    targets: Targets,
    post: Array,
    values: Mapping[str, Array],
    repeats: int,
) -> Columns:
    """The columns of the table for these synapses, and "clipped" for those that fall short."""
    effects, steps = targets.options.effects, targets.placement.steps[post]
    typical = plasticity.typical(projection, values)
    goal, e, drive = _goals(projection, targets, post, typical, repeats)
    if plasticity.is_plastic(projection):
        largest = goal * plasticity.largest(projection, values) / np.abs(typical["weight"])
        columns = _metered(goal, largest, steps, effects)
        plasticity.set_start(projection, values, columns, effects)
    elif is_quantal(projection):
        columns = _quantal(projection, goal, values, steps, effects)
    else:
        slow = tau_syn(projection, targets.cells, post) > 0
        tolerance = np.where(slow, _SLOW_TOLERANCE, _INSTANT_TOLERANCE)
        bus_cost = _REPEATED_BUS_COST if repeats > _SMOOTH / 2 else _BUS_COST
        columns = _static(goal, steps, effects, np.where(drive == 0, tolerance, 0), bus_cost)
        if "E" not in projection.biases:
            e = _nearer(columns, goal, e, drive)
    columns["trim"] = np.expm1(columns.pop("step")) / np.expm1(_pick(steps, columns["q"]))
    columns["e"] = spec.DAC.code(e, effects)
    columns["target"] = targets.placement.neuron[post]
    columns["clipped"] |= (drive != 0) & (goal >= -np.log1p(-FULL_SHARE))
    return columns | _by_hand(projection, values, len(post))


def _goals(
    projection: SynapseGroup,
    targets: Targets,
    post: Array,
    values: Mapping[str, Array],
    repeats: int,
) -> tuple[Array, Array, Array]:
    """For each repeat: the effect needed, its E in V, and for currents E minus the match point."""
    effects, scale = targets.options.effects, targets.scale
    asked = demand(projection, targets.cells, post, values)
    current = asked.is_current
    size = asked.size * targets.gain[receptor(projection), post] / repeats
    match = scale.volts(targets.match[post], post)
    rail = np.where(size >= 0, TOP, 0.0)
    if not effects & {"quantization", "ranges"}:
        rail = np.where(size >= 0, _FAR, -_FAR)
    e = np.where(current, rail, scale.volts(asked.e_rev, post))
    if "E" in projection.biases:
        e = np.full(len(post), projection.biases["E"])
    elif "ranges" in effects:
        if not projection.carries_current:  # for which no room is made
            _check_supply(projection, targets, post, e, asked.e_rev)
        # A neuron with a high threshold may find E just past the rail; more events make up for it.
        railed = np.clip(e, 0, TOP)
        size = size * np.divide(e - match, railed - match, np.ones(len(e)), where=railed != e)
        e = railed
    drive = np.where(current, e - match, 0)
    share = np.divide(size * scale.gain[post], drive, np.zeros(len(e)), where=drive != 0)
    return np.where(current, -np.log1p(-np.clip(share, 0, FULL_SHARE)), size), e, drive


def _check_supply(
    projection: SynapseGroup, targets: Targets, post: Array, e: Array, e_rev: Array
) -> None:
    # What calibration adds to a neuron's scale is no fault of the script's.
    placement, cells = targets.placement, targets.cells
    offset = placement.comparator_offset
    added = (offset - placement.chip_mean(offset)[placement.chip])[post]
    nominal = e - added * (e_rev - cells.v_reset[post]) / cells.gap[post]
    beyond = (nominal < -spec.DAC.step) | (nominal > spec.SUPPLY)
    if beyond.any():
        k = beyond.argmax()
        low, high = targets.scale.millivolts(np.array([0, TOP]), post[[k, k]])
        raise MappingError(
            f"{projection.subject} has a reversal potential of {e_rev[k]:g} mV, which is beyond "
            f"IFAT's supply: for its target, 0 to {spec.SUPPLY:g} V stand for {low:.4g} to "
            f"{high:.4g} mV. Bring the reversal potential nearer, or widen the target's gap from "
            "v_reset to v_thresh."
        )


def _pick(table: Array, q: Array) -> Array:
    return np.asarray(table[np.arange(len(q)), q])


def _most(effects: frozenset[str]) -> float:
    return spec.MOST_RELEASES if "ranges" in effects else _MOST


def _events(
    goal: Array, steps: Array, effects: frozenset[str], shortfall: Array, bus_cost: float
) -> Columns:
    """Few events that together come close to the goal, and fall short by at most a given share."""
    if "quantization" in effects:
        exact = np.maximum(goal, 1e-12)[:, None] / steps
        counts = np.clip(np.rint(exact), 1, None)
        counts = np.minimum(counts + (counts < exact * (1 - shortfall[:, None])), _most(effects))
        q = np.argmin(np.abs(counts / exact - 1) + bus_cost * counts / counts[:, -1:], axis=1)
        n, step = _pick(counts, q), _pick(steps, q)
    else:
        q, n, step = np.full(len(goal), spec.TOP_WEIGHT), np.ones(len(goal)), np.minimum(goal, 50)
        if "ranges" in effects:
            n = np.clip(np.ceil(goal / steps[:, -1]), 1, _most(effects))
            step = np.clip(goal / n, steps[:, 0], steps[:, -1])
    clipped = (n == _most(effects)) & (n * step < goal * (1 - _INSTANT_TOLERANCE))
    return {"n": n, "q": q, "step": step, "clipped": clipped}


def _static(
    goal: Array, steps: Array, effects: frozenset[str], tolerance: Array, bus_cost: float
) -> Columns:
    """n events; where they would do too much, p makes their mean effect right."""
    columns = _events(goal, steps, effects, tolerance, bus_cost)
    n, step = columns["n"], columns["step"]
    excess = n * step > goal * (1 + tolerance + 1e-9)
    p = np.divide(np.expm1(-goal / n), np.expm1(-step), np.ones(len(n)), where=excess)
    return columns | {"n": n * (goal > 0), "p": p, "burst": np.ones(len(n))}


def _nearer(columns: Columns, goal: Array, e: Array, drive: Array) -> Array:
    """For a current, a nearer E can take the place of p. Returns the new E."""
    supplied = -np.expm1(-columns["n"] * columns["step"])
    factor = np.divide(-np.expm1(-goal), supplied, np.ones(len(e)), where=supplied > 0)
    nearer = (drive != 0) & (factor < 1) & (factor >= 1 / _NEARER)
    columns["p"][nearer] = 1
    return np.where(nearer, e - drive * (1 - factor), e)


def _quantal(
    projection: SynapseGroup,
    goal: Array,
    values: Mapping[str, Array],
    steps: Array,
    effects: frozenset[str],
) -> Columns:
    """The script's own n and p, and the nearest weight; p falls only below the weakest event."""
    if values["n"].max(initial=0) > _most(effects):
        raise MappingError(
            f"{projection.subject} has n = {values['n'].max():g}, but an entry of IFAT's table "
            f"holds at most {_most(effects):g}. Use fewer, stronger releases."
        )
    columns = _events(goal, steps, effects, np.ones(len(goal)), _BUS_COST)
    too_weak = goal < np.minimum(columns["step"], steps[:, 0]) * (1 - _INSTANT_TOLERANCE)
    thinning = np.divide(
        np.expm1(-goal), np.expm1(-steps[:, 0]), np.ones(len(goal)), where=too_weak
    )
    return columns | {"n": values["n"], "p": values["p"] * thinning, "burst": columns["n"]}


def _metered(typical: Array, largest: Array, steps: Array, effects: frozenset[str]) -> Columns:
    """n p events at the largest weight, small enough to follow a weight that changes."""
    fine = (steps * _METERED_EVENTS <= typical[:, None]).sum(axis=1) - 1
    enough = (steps * _most(effects) < largest[:, None]).sum(axis=1)
    q = np.clip(np.maximum(fine, enough), 0, spec.TOP_WEIGHT)
    step = _pick(steps, q)
    n = np.clip(np.ceil(largest / step), 1, _most(effects))
    p = largest / (n * step)
    columns = {"n": n, "q": q, "step": step, "burst": np.ones(len(n))}
    return columns | {"p": np.minimum(p, 1), "clipped": p > 1 + _INSTANT_TOLERANCE}


def _by_hand(projection: SynapseGroup, values: Mapping[str, Array], size: int) -> Columns:
    given: dict[str, Array | float] = dict(by_hand.of_projection(projection))
    given.pop("E", None)
    if "q" in given:  # the weight has no say, so nothing is left to make up for
        own = {name: values.get(name, 1) for name in ("n", "p")}
        given = own | {"burst": 1, "trim": 1, "clipped": False} | given
    return {name: np.broadcast_to(value, size) for name, value in given.items()}
