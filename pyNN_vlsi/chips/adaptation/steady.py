"""Fitting a leaky cell that inhibits itself to a model's steady rates under constant currents.

The model's rates come from the ideal chip, for single cells. No input of the script plays a part.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pyNN_vlsi.arrays import Array, compact
from pyNN_vlsi.chips import REFERENCE, get_chip
from pyNN_vlsi.chips.adaptation.cells import Leaky
from pyNN_vlsi.chips.adaptation.periodic import Periodic
from pyNN_vlsi.events import Events, Injection
from pyNN_vlsi.network import CellGroup, Network
from pyNN_vlsi.options import Options

_RATES = np.array([5.0, 10, 15, 22, 32, 45, 65, 90]) / 1000  # a ms; the currents aim at these
_SETTLING, _LONGEST = 3.0, 1500.0  # time constants and ms before the rates are read
_READING = 700.0  # ms
_MOST_KINDS = 256  # of cells in a population that are fitted; others take the nearest one's result
_BURSTS = 2.0  # the longest steady interval over the shortest, in a cell that bursts
_FITTED = ("v_thresh", "tau_refrac", "charge", "tau_m", "cm")
# What counts like a rate that is off by a factor of e: an e-fold of each of those. Where adaptation
# cannot last, a larger and slower membrane must do its work.
_STIFFNESS = np.array([0.15, 0.05, 0.1, 100.0, 100.0])
_STIFFNESS_IF_BRIEF = np.array([0.7, 0.05, 0.3, 0.05, 0.05])
BRIEF = 0.8  # of the model's time constant, below which adaptation counts as that
_SLOWEST, _LONGEST_PAUSE = 25.0, 10.0  # ms: the fit keeps within what every chip's cells reach
_ROUNDS, _NUDGE, _LONGEST_STEP = 12, 1e-4, 0.5
_LEAST_PAUSE = 0.5  # ms that the fit of a refractory period starts from


@dataclass(frozen=True)
class Fit:
    """Arrays have a value for each cell."""

    parameters: Mapping[str, Array]  # those that differ from the formula's
    charge: Array  # pC at the working voltage, of the synapse onto itself
    misfit: float  # of the steady rates, as an RMS share
    bursting: int  # cells whose model does not fire regularly


def fitted(
    group: CellGroup, cell: Leaky, e_rev: Array | None, decay: float, latency: float, jumps: float
) -> Fit:
    """For a synapse as in `Periodic`, which is a conductance if it has a reversal potential."""
    first, kind = _kinds(group)
    start = {
        **cell.parameters,
        "charge": cell.charge,
        **({} if e_rev is None else {"e_rev_I": e_rev}),
    }
    start["tau_refrac"] = np.maximum(start["tau_refrac"], _LEAST_PAUSE)
    some = {name: values[first, None] for name, values in start.items()}
    slope = some["charge"] + some["cm"] * (some["v_thresh"] - some["v_reset"])  # nA a spike a ms
    currents = cell.rheobase[first, None] + 1.2 * slope * _RATES
    period, bursts = _periods(group, first, currents, float(cell.tau.max()))
    known, is_brief = np.nan_to_num(period, nan=100.0), decay < BRIEF * cell.tau.mean()
    stiffness = _STIFFNESS_IF_BRIEF if is_brief else _STIFFNESS

    def errors(logs: Array) -> Array:
        p = _scaled(some, np.exp(logs)[..., None])
        needed = Periodic(p, p["charge"], decay, latency, jumps).current(known)
        beyond = [
            3 * np.log(p[name] / np.maximum(some[name], most)).clip(0)
            for name, most in (("tau_m", _SLOWEST), ("tau_refrac", _LONGEST_PAUSE))
        ]
        off = np.where(np.isnan(period), 0, (needed - currents) * known / slope)
        return np.hstack([off, stiffness * logs.T, *beyond])

    logs = np.zeros((len(_FITTED), len(first)))
    nudges = _NUDGE * np.eye(len(_FITTED))[..., None]
    for done in range(_ROUNDS):  # Gauss and Newton's method, with ever shorter steps
        found = errors(logs)
        slopes = np.stack([errors(logs + nudge) - found for nudge in nudges], axis=1) / _NUDGE
        step = np.linalg.solve(slopes @ slopes.swapaxes(1, 2), slopes @ found[..., None])[..., 0].T
        logs -= step / np.maximum(np.abs(step).max(axis=0) / _LONGEST_STEP * 1.3**done, 1)
    misfit = float(np.sqrt(np.mean(errors(logs)[:, : len(_RATES)] ** 2)))
    found_values = _scaled(start, np.exp(logs[:, kind].round(4)))
    own = {name: compact(found_values[name]) for name in _FITTED}
    return Fit(own, own.pop("charge"), misfit, int(bursts[kind].sum()))


def _scaled(values: Mapping[str, Array], factors: Array) -> dict[str, Array]:
    """With a factor on each of _FITTED; on the threshold, as seen from the reset."""
    scaled = {name: values[name] * factor for name, factor in zip(_FITTED, factors, strict=True)}
    swing = values["v_thresh"] - values["v_reset"]
    return {**values, **scaled, "v_thresh": values["v_reset"] + swing * factors[0]}


def _kinds(group: CellGroup) -> tuple[Array, Array]:
    """The indices of the cells to fit, and for each cell the place of the nearest among them."""
    columns = [values for name, values in group.parameters.items() if name != "i_offset"]
    table = np.column_stack([np.zeros(group.size), *(c for c in columns if np.ptp(c))])
    first = np.sort(np.unique(table, axis=0, return_index=True)[1])
    first = first[np.linspace(0, len(first) - 1, min(len(first), _MOST_KINDS)).astype(int)]
    if len(first) == 1:
        return first, np.zeros(group.size, int)
    from scipy.spatial import KDTree

    table = table[:, 1:] / table[:, 1:].std(axis=0)
    return first, KDTree(table[first]).query(table)[1]


def _periods(group: CellGroup, cells: Array, currents: Array, tau: float) -> tuple[Array, Array]:
    """The model's steady intervals in ms, NaN where it has none; and which of the cells burst."""
    each = np.repeat(cells, currents.shape[1])
    parameters = {name: values[each] for name, values in group.parameters.items()}
    parameters["i_offset"] = currents.ravel()
    start = parameters.get("v_reset", parameters.get("c"))
    initial = {name: np.zeros(len(each)) for name in group.initial} | {"v": start}
    if "u" in initial:
        initial["u"] = parameters["b"] * start
    alone = CellGroup(group.label, group.model, 0, len(each), parameters, initial)  # type: ignore[arg-type]
    alone = replace(alone, receptors=group.receptors, components=group.components)
    options, settling = Options(chip=REFERENCE), min(_SETTLING * tau, _LONGEST) + 100
    session = get_chip(REFERENCE).start(Network([alone]), options)
    steps = round((settling + _READING) / options.timestep)
    spikes = session.run(steps, Events.none(), Injection.none(steps), []).spikes
    spikes = spikes[spikes.time > settling]
    spikes = spikes[np.argsort(spikes.address, kind="stable")]
    within = np.diff(spikes.address) == 0
    owner, intervals = spikes.address[1:][within], np.diff(spikes.time)[within]
    counts = np.bincount(owner, minlength=len(each))
    period = np.bincount(owner, intervals, len(each)) / np.where(counts, counts, np.nan)
    longest, shortest = np.zeros(len(each)), np.full(len(each), np.inf)
    np.maximum.at(longest, owner, intervals)
    np.minimum.at(shortest, owner, intervals)
    uneven = (longest > _BURSTS * shortest).reshape(currents.shape)
    return period.reshape(currents.shape), uneven.any(axis=1)
