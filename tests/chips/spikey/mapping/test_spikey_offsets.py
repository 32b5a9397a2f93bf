"""What the mapping does about each neuron's offsets, and about coarse weights."""

import numpy as np
import pyNN.vlsi as sim
import pytest

from pyNN_vlsi.chips.protocol import Request


def actual(parameter):
    return next(c.actual for c in sim.get_report().comparisons if c.parameter == parameter)


def gaps(die):
    """The V from each neuron's rest to its threshold, as calibrated, about its group's mean."""
    known = sim.get_calibration("spikey", die)
    volts = 0.7 * known["voltage_gain"] + known["voltage_offset"]
    gap = (volts[:, 2] - volts[:, 0]).reshape(2, 96, 2)
    return (gap - gap.mean(axis=1, keepdims=True)).ravel()


@pytest.mark.parametrize("die", range(3))
def test_like_cells_take_the_neurons_with_the_least_offsets(die):
    sim.setup(chip="spikey", die=die)
    sim.Population(192, sim.IF_cond_exp())
    used = gaps(die)[sim.get_configuration()["neuron_index"]]
    assert used.std() < 0.45 * gaps(die).std()  # the middle half of a Gaussian has 0.38


def test_unlike_cells_take_neurons_that_differ_as_they_do():
    sim.setup(chip="spikey", effects=["mismatch", "sharing", "faults"])
    thresholds = np.linspace(-54, -46, 200)
    sim.Population(200, sim.IF_cond_exp(v_thresh=thresholds)).pin(chip=0)
    index = sim.get_configuration()["neuron_index"]
    group = 2 * (index // 192) + index % 2
    for number in np.unique(group):
        mine = group == number
        if mine.sum() > 20:
            assert np.corrcoef(thresholds[mine], gaps(0)[index[mine]])[0, 1] > 0.3


def test_each_neuron_shows_its_cells_rest_and_threshold():
    def spread(calibration):
        sim.setup(chip="spikey", calibration=calibration)
        sim.Population(300, sim.IF_cond_exp())
        return (actual("v_thresh") - actual("v_rest")).std()

    assert spread("auto") < spread(None) / 4


def test_each_neurons_sum_of_small_weights_is_kept(monkeypatch):
    monkeypatch.setattr(Request, "is_plain", True)  # without the factors of a working point
    sim.setup(chip="spikey", effects=["quantization", "ranges"])
    sources = sim.Population(40, sim.SpikeSourceArray())
    cells = sim.Population(50, sim.IF_cond_exp())
    weights = np.random.default_rng(0).uniform(0, 0.006, (40, 50))
    sim.Projection(sources, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=weights))
    given = actual("weight").reshape(40, 50)
    weights *= 56 / (56 + actual("e_rev_E"))  # the same current at the working point, -56 mV
    level = given[given > 0].min()
    assert sim.get_configuration()["weight"].max() < 6
    assert np.abs((given - weights).sum(axis=0)).max() < 1.2 * level


@pytest.mark.parametrize(("lag", "missed"), [(0.0, False), (12.0, True)])
def test_pairs_outside_the_stdp_window_are_reported(lag, missed):
    sim.setup(chip="spikey")
    times = 100.0 * np.arange(1, 40)
    pre, teacher = (
        sim.Population(1, sim.SpikeSourceArray(spike_times=t)) for t in (times, times + lag)
    )
    cell = sim.Population(1, sim.IF_cond_exp(cm=0.2, tau_refrac=20.0))
    sim.Projection(teacher, cell, sim.AllToAllConnector(), sim.StaticSynapse(weight=0.04))
    bounds = sim.AdditiveWeightDependence(w_max=0.004)
    synapse = sim.STDPMechanism(sim.SpikePairRule(A_plus=0.02), bounds, weight=0.001)
    plastic = sim.Projection(pre, cell, sim.AllToAllConnector(), synapse)
    sim.run(4000)
    sim.reset()
    text = " ".join(f.message for f in sim.get_report().findings)
    assert ("Nothing will be learned" in text) == missed
    assert (plastic.get("weight", format="array").item() < 0.0015) == missed
