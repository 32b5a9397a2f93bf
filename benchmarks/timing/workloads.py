"""The networks of the speed benchmark, as ordinary PyNN code for any simulator module."""

from collections.abc import Callable
from dataclasses import dataclass

import ifat_board
import numpy as np
from papers.bill_2010 import network


def vogels_abbott(sim, size=4000, conductances=True, inputs=80, rng=None):
    """The benchmarks of Brette et al. 2007, started by a kick or by a rest above threshold."""
    rng = rng or sim.NumpyRNG(1)
    shared = {"cm": 0.2, "tau_m": 20.0, "v_thresh": -50.0, "v_reset": -60.0, "tau_refrac": 5.0}
    shared |= {"tau_syn_E": 5.0, "tau_syn_I": 10.0}
    if conductances:
        celltype, weights = sim.IF_cond_exp(v_rest=-60.0, e_rev_I=-80.0, **shared), (0.004, 0.051)
    else:
        celltype, weights = sim.IF_curr_exp(v_rest=-49.0, **shared), (0.0162, -0.09)
    start = np.random.default_rng(1).uniform(-60, -50, size)
    cells = sim.Population(size, celltype, initial_values={"v": start})
    connector, split = sim.FixedProbabilityConnector(inputs / size, rng=rng), size * 4 // 5
    for pre, weight, receptor in zip(
        (cells[:split], cells[split:]), weights, ("excitatory", "inhibitory"), strict=True
    ):
        synapse = sim.StaticSynapse(weight=weight * 80 / inputs, delay=0.2)
        sim.Projection(pre, cells, connector, synapse, receptor_type=receptor)
    if conductances:
        kick = sim.Population(20, sim.SpikeSourcePoisson(rate=100.0, duration=50.0))
        synapse = sim.StaticSynapse(weight=0.1, delay=0.2)
        sim.Projection(kick, cells, sim.FixedProbabilityConnector(0.01, rng=rng), synapse)
    return [cells]


def brunel(sim):
    """Brunel 2000, model A with g = 5 and an input of twice the threshold rate."""
    celltype = sim.IF_curr_delta(
        tau_m=20.0, v_rest=0.0, v_reset=10.0, v_thresh=20.0, tau_refrac=2.0
    )
    cells = sim.Population(12_500, celltype, initial_values={"v": 0.0})
    noise = sim.Population(cells.size, sim.SpikeSourcePoisson(rate=20_000.0))
    sim.Projection(noise, cells, sim.OneToOneConnector(), sim.StaticSynapse(weight=0.1, delay=1.5))
    for pre, weight, receptor in (
        (cells[:10_000], 0.1, "excitatory"),
        (cells[10_000:], -0.5, "inhibitory"),
    ):
        connector = sim.FixedNumberPreConnector(
            pre.size // 10, with_replacement=True, rng=sim.NumpyRNG(1)
        )
        synapse = sim.StaticSynapse(weight=weight, delay=1.5)
        sim.Projection(pre, cells, connector, synapse, receptor_type=receptor)
    return [cells]


def block(sim):
    """One Spikey block: 192 cells with Poisson input and recurrent inhibition."""
    noise = sim.Population(64, sim.SpikeSourcePoisson(rate=20.0))
    celltype = sim.IF_cond_exp(
        cm=0.2, tau_m=10.0, v_reset=-70.0, v_thresh=-55.0, e_rev_I=-80.0, tau_refrac=1.0
    )
    cells = sim.Population(192, celltype)
    for pre, inputs, weight, receptor in (
        (noise, 32, 0.002, "excitatory"),
        (cells, 15, 0.003, "inhibitory"),
    ):
        connector = sim.FixedNumberPreConnector(inputs, rng=sim.NumpyRNG(1))
        synapse = sim.StaticSynapse(weight=weight, delay=1.5)
        sim.Projection(pre, cells, connector, synapse, receptor_type=receptor)
    return [cells]


def bill(sim):
    """The self-adjusting network of Bill et al. 2010, with its dynamic synapses.

    As on the paper's chip, thresholds and resets are not scattered: a Spikey block has only two.
    """
    return list(network.build(sim, network.Design(on_chip=True)).values())


def ccn(sim):
    """A soft winner-take-all on all 124 + 4 neurons of a CCN chip."""
    from pyNN.vlsi.synthesis import soft_wta

    wta = soft_wta(groups=1, size=124)
    wta.stimulate(0, 50.0)
    return [*wta.groups, wta.inhibitory]


def ifat(sim):
    """A full IFAT board: 9,600 neurons and 4 million probabilistic synapses."""
    return [ifat_board.build(sim)]


def stdp(sim):
    """1,000 Poisson inputs onto 100 cells through additive STDP, after Song et al. 2000."""
    noise = sim.Population(1000, sim.SpikeSourcePoisson(rate=15.0))
    celltype = sim.IF_cond_exp(
        cm=0.2, tau_m=10.0, v_rest=-74.0, v_reset=-60.0, v_thresh=-54.0, tau_refrac=2.0
    )
    cells = sim.Population(100, celltype)
    synapse = sim.STDPMechanism(
        sim.SpikePairRule(A_plus=0.01, A_minus=0.0105),
        sim.AdditiveWeightDependence(w_max=0.0002),
        weight=sim.RandomDistribution("uniform", (0, 0.0002), rng=sim.NumpyRNG(1)),
        delay=0.1,
    )
    sim.Projection(noise, cells, sim.AllToAllConnector(), synapse)
    return [cells]


@dataclass(frozen=True)
class Workload:
    build: Callable  # takes the simulator, returns the populations whose spikes are recorded
    duration: float  # ms
    systems: tuple[str, ...]
    is_large: bool = False  # enough for `ideal` to be timed on all cores too


_ALL = ("ideal", "single", "brian2", "nest")
WORKLOADS = {
    "block": Workload(block, 10_000, ("spikey", "ideal", "brian2", "nest")),
    "coba": Workload(vogels_abbott, 2000, _ALL, is_large=True),
    "cuba": Workload(lambda sim: vogels_abbott(sim, conductances=False), 2000, _ALL),
    "brunel": Workload(brunel, 500, _ALL, is_large=True),
    "stdp": Workload(stdp, 5000, _ALL),
    # pyNN.nest lacks the models of these three.
    "bill": Workload(bill, 10_000, ("spikey", "ideal", "brian2")),
    "ccn": Workload(ccn, 10_000, ("ccn", "ideal", "brian2")),
    "ifat": Workload(ifat, 1000, ("ifat", "ideal", "brian2")),
}
