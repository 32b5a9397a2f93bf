"""Mean rate and irregularity of two standard networks, within 5% over seeds.

pyNN.nest and pyNN.brian2 take minutes to build the published sizes, so these networks have fewer
cells. Both simulators get the same connections, initial voltages and input spikes.
"""

import numpy as np
import pytest
from pyNN.random import NumpyRNG, RandomDistribution

pytestmark = pytest.mark.peers

TRANSIENT = 100.0  # ms


def wire(sim, cells, rng, inputs, weights, delay):
    """Four fifths of the cells excite, and the others inhibit."""
    split = cells.size * 4 // 5
    for pre, weight, receptor in zip(
        (cells[:split], cells[split:]), weights, ("excitatory", "inhibitory"), strict=True
    ):
        connector = sim.FixedNumberPreConnector(inputs * pre.size // cells.size, rng=rng)
        synapse = sim.StaticSynapse(weight=weight, delay=delay)
        sim.Projection(pre, cells, connector, synapse, receptor_type=receptor)


def vogels_abbott_conductances(sim, rng, size, duration):
    """Benchmark 1 of Brette et al. (2007), with its 80 inputs for each cell.

    A steady current keeps the activity from dying out, as it does in so small a network.
    """
    cell = sim.IF_cond_exp(
        cm=0.2, tau_m=20.0, v_rest=-60.0, v_reset=-60.0, v_thresh=-50.0, tau_refrac=5.0,
        tau_syn_E=5.0, tau_syn_I=10.0, e_rev_E=0.0, e_rev_I=-80.0, i_offset=0.2,
    )  # fmt: skip
    cells = sim.Population(size, cell)
    cells.initialize(v=RandomDistribution("uniform", (-60.0, -50.0), rng=rng))
    wire(sim, cells, rng, 80, (0.004, 0.051), delay=0.2)
    return cells


def vogels_abbott_currents(sim, rng, size, duration):
    """Benchmark 2 of Brette et al. (2007)."""
    cell = sim.IF_curr_exp(
        cm=0.2, tau_m=20.0, v_rest=-49.0, v_reset=-60.0, v_thresh=-50.0, tau_refrac=5.0,
        tau_syn_E=5.0, tau_syn_I=10.0,
    )  # fmt: skip
    cells = sim.Population(size, cell)
    cells.initialize(v=RandomDistribution("uniform", (-60.0, -50.0), rng=rng))
    wire(sim, cells, rng, 80, (0.0162, -0.09), delay=0.2)
    return cells


def brunel(sim, rng, size, duration):
    """Model A of Brunel (2000) at g = 5 and twice the threshold rate.

    It has a tenth of the inputs with three times the weight, which about keeps their variance.
    The drive has a tenth of the rate and ten times the weight.
    """
    cell = sim.IF_curr_delta(tau_m=20.0, v_rest=0.0, v_reset=10.0, v_thresh=20.0, tau_refrac=2.0)
    cells = sim.Population(size, cell, initial_values={"v": 0.0})
    wire(sim, cells, rng, 125, (0.3, -1.5), delay=1.5)
    steps = np.arange(3, round(duration * 10))
    trains = [steps[rng.next(len(steps)) < 0.2] / 10 + 0.05 for _ in range(size)]  # 2 kHz
    drive = sim.Population(size, sim.SpikeSourceArray(spike_times=trains))
    sim.Projection(drive, cells, sim.OneToOneConnector(), sim.StaticSynapse(weight=1.0, delay=1.5))
    return cells


def statistics(sim, network, seed, size, duration):
    """The mean rate in Hz, and the mean CV of the cells' intervals."""
    sim.setup()
    cells = network(sim, NumpyRNG(seed), size, duration)
    cells.record("spikes")
    sim.run(duration)
    trains = [train.magnitude for train in cells.get_data().segments[0].spiketrains]
    trains = [train[train > TRANSIENT] for train in trains]
    intervals = [np.diff(train) for train in trains if len(train) > 4]
    rate = np.mean([len(train) for train in trains]) / (duration - TRANSIENT) * 1000
    return rate, np.mean([each.std() / each.mean() for each in intervals])


@pytest.mark.parametrize(
    ("network", "peer", "size", "duration", "seeds"),
    [
        # Vogels-Abbott rates vary by 3% between runs of 2 s that differ only in rounding errors.
        (vogels_abbott_conductances, "nest", 1000, 3000.0, 5),
        (vogels_abbott_currents, "nest", 1000, 1000.0, 2),
        (brunel, "nest", 500, 500.0, 2),
        (vogels_abbott_currents, "brian2", 300, 2000.0, 8),
        (brunel, "brian2", 200, 500.0, 2),
    ],
)
def test_rate_and_irregularity(request, ideal, network, peer, size, duration, seeds):
    ours, theirs = (
        np.mean([statistics(sim, network, seed, size, duration) for seed in range(seeds)], axis=0)
        for sim in (ideal, request.getfixturevalue(peer))
    )
    print(f"{network.__name__}: rate and CV {ours.round(3)}, with {peer} {theirs.round(3)}")
    assert theirs[0] > 3.0
    np.testing.assert_allclose(ours, theirs, rtol=0.05)
