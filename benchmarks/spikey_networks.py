"""Ordinary one-block networks: 192 cells, Poisson input and recurrent inhibition.

Connections and input spikes are drawn here, so that every simulator gets the same ones.
"""

from dataclasses import dataclass, field

import numpy as np

EXCITATORY, INHIBITORY = 144, 48
DURATION = 5000.0  # ms


@dataclass(frozen=True)
class Recipe:
    """Weights are in uS. `recurrent` is the weight between the cells' excitatory synapses."""

    model: str
    parameters: dict[str, float]
    input_weight: float
    inhibition: float
    recurrent: float = 0.0
    sources: int = 64
    rate: float = 30.0  # Hz
    input_share: float = 0.25  # of the sources that reach a cell
    # Tsodyks-Markram parameters, of the input's synapses and of the recurrent ones.
    input_dynamics: dict[str, float] = field(default_factory=dict)
    dynamics: dict[str, float] = field(default_factory=dict)

    @property
    def is_dynamic(self):
        return bool(self.input_dynamics or self.dynamics)


_SMALL = {"cm": 0.2, "tau_m": 10.0, "v_rest": -65.0, "v_thresh": -55.0, "v_reset": -75.0}
_SMALL |= {"e_rev_I": -80.0, "tau_refrac": 1.0}
_VOGELS = {"cm": 0.2, "tau_m": 20.0, "v_rest": -49.0, "v_thresh": -50.0, "v_reset": -60.0}
_VOGELS |= {"e_rev_I": -80.0, "tau_refrac": 5.0, "tau_syn_I": 10.0}
_FAST = {"tau_syn_E": 2.0, "tau_syn_I": 2.0, "cm": 0.5, "i_offset": 0.2}
_DEPRESSING = {"U": 0.5, "tau_rec": 100.0}

RECIPES = {
    "PyNN's defaults": Recipe("IF_cond_exp", {}, 0.008, 0.02),
    "small cells": Recipe("IF_cond_exp", _SMALL, 0.002, 0.004),
    "fluctuation-driven": Recipe("IF_cond_exp", _SMALL, 0.0025, 0.004, rate=12.0),
    "recurrent excitation": Recipe("IF_cond_exp", _SMALL, 0.002, 0.006, recurrent=0.0005),
    "rest above threshold": Recipe("IF_cond_exp", _VOGELS, 0.001, 0.004, recurrent=0.0005),
    "fast synapses, i_offset": Recipe("IF_cond_exp", _FAST, 0.006, 0.02),
    "alpha synapses": Recipe("IF_cond_alpha", {"tau_syn_E": 2.0, "tau_syn_I": 3.0}, 0.008, 0.02),
    "slow synapses": Recipe("IF_facets_hardware1", {}, 0.0008, 0.001),
    "depressing input": Recipe("IF_cond_exp", _SMALL, 0.009, 0.004, input_dynamics=_DEPRESSING),
    "depressing inhibition": Recipe(
        "IF_cond_exp", _SMALL, 0.002, 0.03, dynamics={"U": 0.25, "tau_rec": 700.0}
    ),
    "all depressing": Recipe(
        "IF_cond_exp", {}, 0.04, 0.06, 0.005, input_dynamics=_DEPRESSING, dynamics=_DEPRESSING
    ),
}


def connect(sim, random, pre, post, share, weight, receptor, dynamics):
    pairs = np.argwhere(random.random((pre.size, post.size)) < share)
    synapse = sim.TsodyksMarkramSynapse if dynamics else sim.StaticSynapse
    connector = sim.FromListConnector(pairs.tolist())
    synapse = synapse(weight=weight, delay=2.0, **dynamics)
    return sim.Projection(pre, post, connector, synapse, receptor_type=receptor)


def poisson_trains(random, recipe, duration):
    steps = np.arange(10, round(10 * duration))
    return [
        steps[random.random(len(steps)) < recipe.rate / 10_000] / 10 for _ in range(recipe.sources)
    ]


def build(sim, recipe, duration, seed=1, other_input=False, **options):
    """The cells. `other_input` keeps the connections, and draws other spikes."""
    sim.setup(timestep=0.1, **options)
    random = np.random.default_rng(seed)
    trains = poisson_trains(random, recipe, duration)
    if other_input:
        trains = poisson_trains(np.random.default_rng([seed, 1]), recipe, duration)
    sources = sim.Population(recipe.sources, sim.SpikeSourceArray(spike_times=trains))
    cells = sim.Population(EXCITATORY + INHIBITORY, getattr(sim, recipe.model)(**recipe.parameters))
    cells.record("spikes")
    for pre, share, weight, receptor, dynamics in (
        (sources, recipe.input_share, recipe.input_weight, "excitatory", recipe.input_dynamics),
        (cells[:EXCITATORY], 0.1, recipe.recurrent, "excitatory", recipe.dynamics),
        (cells[EXCITATORY:], 0.25, recipe.inhibition, "inhibitory", recipe.dynamics),
    ):
        if weight:
            connect(sim, random, pre, cells, share, weight, receptor, dynamics)
    return cells


def cell_rates(sim, recipe, duration=DURATION, seed=1, **options):
    """Each cell's rate in Hz, after the first second."""
    cells = build(sim, recipe, duration, seed, **options)
    sim.run(duration)
    ids, times = cells.get_data().segments[0].spiketrains.multiplexed
    sim.end()
    late = np.asarray(ids, int)[np.asarray(times) > 1000] - int(cells.first_id)
    return 1000 * np.bincount(late, minlength=cells.size) / (duration - 1000)


def errors(rates, reference):
    """Of the population's rate, and the RMS over the cells; both relative to the mean rate."""
    mean = reference.mean()
    return rates.mean() / mean - 1, np.sqrt(np.mean((rates - reference) ** 2)) / mean
