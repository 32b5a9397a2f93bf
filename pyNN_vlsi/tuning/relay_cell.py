"""Designing a relay neuron, and measuring on the die how long it takes to repeat a spike."""

from dataclasses import dataclass, replace

import numpy as np

from pyNN_vlsi.arrays import Array, constant
from pyNN_vlsi.chips import REFERENCE, get_chip
from pyNN_vlsi.chips.adaptation.cells import MODELS
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.events import Events, Injection
from pyNN_vlsi.network import CellGroup, Changes, Network, SynapseGroup
from pyNN_vlsi.options import Options
from pyNN_vlsi.reference.replica import FINE_STEP, resting

_ANY_WEIGHT = np.geomspace(1e-4, 1e3, 350)
_MULTIPLES = np.geomspace(1.3, 6, 12)  # of the least weight that fires the ideal cell
_FIRST_STAGE = 2.6  # such a multiple, for the neurons that send the test spikes
_PAIRS = 48
_LEAST_SHARE, _SLACK = 0.6, 0.07  # of relays that answer once: at least, and below the best
_CLEARANCE = 8.0  # mV that a relay rests below its threshold, at least


@dataclass(frozen=True)
class Relay:
    """A kind of relay neuron, and the weights at which nearly all such repeat a spike once."""

    model: str
    parameters: dict[str, float]
    hops: Array  # the typical ms from spike to spike, ascending
    weights: Array  # that give them


def design(network: Network, options: Options, period: float) -> Relay | None:
    """One whose refractory period is `period` ms, for the chip and die of the options.

    It has the voltages of the commonest cells, since a chip has few sets of those.
    """
    plain = [group for group in network.neurons if group.model not in MODELS]
    if not plain:
        return None
    like = max(plain, key=lambda group: group.size)
    values = {name: float(np.median(v)) for name, v in like.parameters.items()}
    rest = float(np.median(resting(like)))
    if rest > values["v_thresh"] - _CLEARANCE:
        rest = min(values["v_reset"], values["v_thresh"] - _CLEARANCE)
    tau_syn = period / (6 if like.model.endswith("alpha") else 3)
    own = {"v_rest": rest, "i_offset": 0.0, "tau_refrac": period, "tau_syn_E": tau_syn}
    own |= {"tau_m": 2 * period, "g_leak": 100 / period}
    values |= {name: round(value, 4) for name, value in own.items() if name in values}
    cells = _cells(like.model, values, 1, len(_ANY_WEIGHT))
    options = replace(options, timestep=FINE_STEP, min_delay=FINE_STEP, strict=False, tuning=None)
    ideal = Network([_source(), cells], [_links(np.zeros(cells.size, int), cells, _ANY_WEIGHT)])
    steps = round(8 * period / FINE_STEP)
    fired = get_chip(REFERENCE).start(ideal, options).run(steps, *_kick(steps)).spikes.address
    try:
        weights = _ANY_WEIGHT[fired.min() - 1] * _MULTIPLES if len(fired) else None
        return None if weights is None else _measure(like.model, values, weights, options, steps)
    except MappingError:
        return None


def _measure(
    model: str, values: dict[str, float], weights: Array, options: Options, steps: int
) -> Relay | None:
    """Neurons send the test spikes, since their drivers are not those of the inputs."""
    first, second = (_cells(model, values, 1 + k * _PAIRS, _PAIRS) for k in (0, 1))
    kicking = np.full(_PAIRS, weights[0] / _MULTIPLES[0] * _FIRST_STAGE)
    links = _links(first.ids, second, np.full(_PAIRS, weights[0]))
    network = Network([_source(), first, second], [_links(first.ids * 0, first, kicking), links])
    session = get_chip(options.chip).start(network, options)
    shares, hops = np.zeros((2, len(weights)))
    for k, weight in enumerate(weights):
        links.parameters["weight"] = constant(weight, _PAIRS)
        session.update(Changes(projections={links: {"weight"}}))
        spikes = session.run(steps, *_kick(steps)).spikes
        session.reset()
        sent, answered = np.bincount(spikes.address - 1, None, 2 * _PAIRS).reshape(2, -1) == 1
        times = np.bincount(spikes.address - 1, spikes.time, 2 * _PAIRS).reshape(2, -1)
        if (sent & answered).any():
            shares[k] = answered[sent].mean()
            hops[k] = np.median((times[1] - times[0])[sent & answered])
    if not (usable := shares >= max(shares.max() - _SLACK, _LEAST_SHARE)).any():
        return None
    return Relay(model, values, np.sort(hops[usable]).clip(FINE_STEP), weights[usable][::-1])


def _source() -> CellGroup:
    trains = np.empty(1, object)
    trains[0] = np.ones(1)
    return CellGroup("spike", "SpikeSourceArray", 0, 1, {"spike_times": trains})


def _kick(steps: int) -> tuple[Events, Injection, list]:  # type: ignore[type-arg]
    return Events(np.zeros(1, np.int32), np.ones(1)), Injection.none(steps), []


def _cells(model: str, values: dict[str, float], first: int, size: int) -> CellGroup:
    parameters = {name: constant(value, size) for name, value in values.items()}
    initial = {"v": parameters.get("v_rest", parameters["v_reset"])}
    receptors = ("excitatory", "inhibitory")
    return CellGroup(f"relays {first}", model, first, size, parameters, initial, receptors)


def _links(pre: Array, cells: CellGroup, weights: Array) -> SynapseGroup:
    """One synapse onto each of the cells; `pre` ascends."""
    sources, counts = np.unique(pre, return_counts=True)
    return SynapseGroup(
        f"to {cells.label}", "StaticSynapse", "excitatory", sources.astype(np.int32),
        np.cumsum([0, *counts]), cells.ids,
        {"weight": weights, "delay": constant(FINE_STEP, cells.size)},
    )  # fmt: skip
