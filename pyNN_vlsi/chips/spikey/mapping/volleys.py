"""Weights with which a spike, or a few at once, still fire a resting cell.

An idle input line holds back the first part of a pulse for tens of ms, so an equal area gives a
much lower peak. A projection that fires the model at one stroke is raised until it fires the
neuron too. That spoils steady input through the same weights. So it is done only where the network
speaks for volleys: a cell has few such synapses, or they are links of a feed-forward chain.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.afferents import Afferents
from pyNN_vlsi.chips.constants import assumed
from pyNN_vlsi.chips.findings import Finding, spread
from pyNN_vlsi.chips.first_passage import leaky_peak
from pyNN_vlsi.chips.spikey import spec
from pyNN_vlsi.chips.spikey.mapping.firing import Firing, Membranes
from pyNN_vlsi.chips.spikey.mapping.pulses import Pulses
from pyNN_vlsi.chips.spikey.registers import mean_by
from pyNN_vlsi.network import Network, SynapseGroup

FEW = assumed(4, "synapses", "onto a cell, which are taken to fire together if that fires it")
MANY = assumed(6, "synapses", "from which on they are not")
DISPERSION = assumed(0.25, "", "of tau_m: how far slow PSPs spread the spikes of a volley")

_GAINS = np.geomspace(0.5, 4, 13)
_TIMES = np.append(0, np.geomspace(0.01, 3, 16))  # in units of the membrane's time constant
_FIRES = (0.95, 1.0)  # margins between which the theory cannot tell


def raised(
    network: Network,
    firing: Firing,
    membranes: Membranes,
    pulses: Pulses,
    factors: Array,
    mismatch: bool,
) -> dict[SynapseGroup, Array]:
    """For some projections, each neuron's factor on top of its own `factors`."""
    points, population = firing.populations, firing.population
    volleys, rows = points.volleys(), points.afferents
    count = np.maximum([0, 1] * rows.count[volleys.row], 1)  # of the synapses that fire
    fires = np.interp(volleys.margin, _FIRES, (0, 1)) * (volleys.cost > 0)
    if not fires.any():
        return {}
    # On its way from rest, a membrane meets both its fastest leak and that of the working point.
    tau = np.sqrt(points.cells.tau_m * mean_by(population, membranes.tau)[:, None])
    lag = rows.tau[volleys.row]
    ramp = np.maximum(lag + pulses.longer[rows.projection[volleys.row]], 0)
    ramp += DISPERSION * tau * (count > 1) * ~rows.from_sources[volleys.row]
    area = 1000 * spec.CAPACITANCE * volleys.size * mean_by(population, firing.size[:, 0])[:, None]
    gains = _GAINS[:, None, None]
    apart = _line_peak(area * gains, tau), leaky_peak(tau, ramp, np.zeros(ramp.shape, bool))
    peak = (apart[0] ** -2 + apart[1] ** -2 - 1) ** -0.5  # their widths add in squares
    model = leaky_peak(points.cells.tau_m, lag, rows.alpha[volleys.row])
    margins = volleys.margin * gains * peak / model
    # No calibration knows single synapses, nor how much each line holds back.
    scatter = np.hypot(spec.SYNAPSE_CV / np.sqrt(count), spec.LINE_SD * (1 - apart[0])) * mismatch
    # How far each gain falls short, and so how many steps of the gains it takes.
    lacking = -volleys._replace(cost=np.ones(1)).errors(margins, scatter)[:-1]
    steps = (lacking / np.diff(np.log(margins), axis=0)).clip(0, 1).sum(axis=0)
    needed = _GAINS[0] * (_GAINS[1] / _GAINS[0]) ** steps
    belief = fires * np.interp(rows.count[volleys.row], (FEW, MANY), (1, 0))
    weak = needed[:, 1] > mean_by(population, factors[:, 0])
    chained = _chained(network, rows, volleys.row[:, 1], fires[:, 1] > 0, weak)
    belief[chained, 1] = fires[chained, 1]
    found: dict[SynapseGroup, Array] = {}
    for pool, kind in np.argwhere(belief):
        projection = rows.projections[rows.projection[volleys.row[pool, kind]]]
        more, mine = found.setdefault(projection, np.ones(len(factors))), population == pool
        lack = (needed[pool, kind] / factors[mine, 0]) ** belief[pool, kind]
        more[mine] = np.maximum(more[mine], lack.round(3))
    return {projection: more for projection, more in found.items() if more.max() > 1}


def _chained(network: Network, rows: Afferents, row: Array, fires: Array, weak: Array) -> Array:
    """The populations at both ends of a `weak` link, if volleys fire both and neither is in a loop.

    `row` is that of each population's strongest volley.
    """
    chained, count = np.zeros(len(row), bool), len(row)
    if not (links := np.flatnonzero(fires & weak & ~rows.from_sources[row])).size:
        return chained
    # Spike sources count as one more population, which nothing fires.
    is_neuron = np.array([not group.is_source for group in network.groups])
    pool = np.where(is_neuron, np.cumsum(is_neuron) - 1, count)
    last = np.array([p.sources[np.diff(p.row_start) > 0][-1] for p in rows.projections])
    sender = pool[network.group_index(last)][rows.projection]
    graph = coo_array((np.ones(len(sender)), (sender, rows.pool)), (count + 1, count + 1))
    loop = connected_components(graph, connection="strong")[1]
    member = np.append(fires, False)
    member[rows.pool[loop[sender] == loop[rows.pool]]] = False
    links = links[member[links] & member[sender[row[links]]]]
    chained[links] = chained[sender[row[links]]] = True
    return chained


def _line_peak(area: Array, tau: Array) -> Array:
    """The share of an instant pulse of so many nS ms that a membrane holds at its highest."""
    charge = np.maximum(area / spec.LINE_CHARGE, 1e-6)[..., None]
    fading = np.exp(-tau[..., None] * _TIMES / spec.LINE_TAIL)
    left = np.minimum(-np.log(np.maximum(1 + np.expm1(-charge) * fading, 1e-300)), charge)
    held = np.cumsum(-np.diff(left) * np.exp((_TIMES[1:] + _TIMES[:-1]) / 2), axis=-1)
    return np.asarray((held * np.exp(-_TIMES[1:]) / charge).max(axis=-1))


def findings(more: dict[SynapseGroup, Array]) -> Iterator[Finding]:
    for projection, factors in more.items():
        message = (
            "One volley of it fires the resting model, but an idle input line draws a pulse out. "
            f"So translation scaled each weight by a further {spread(factors[factors > 1])}. "
            "Steady input through it acts that much too strongly."
        )
        yield Finding("approximated", projection.subject, message)
