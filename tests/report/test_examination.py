"""The finding for cells that mismatch silences, or drives to twice their rate."""

import re

import numpy as np
import pyNN.vlsi as sim
import pytest

from pyNN_vlsi.reference import replay
from pyNN_vlsi.report import examination

CELLS = 40


def relays(chip, effects, weight, change=False):
    """Each cell has one synapse of its own. Returns the counts, which no report has seen."""
    sim.setup(chip=chip, effects=effects, calibration=None)
    cell = sim.IF_curr_exp(cm=0.25, tau_m=10.0, tau_refrac=5.0)
    cells = sim.Population(CELLS, cell, label="cells")
    sources = sim.Population(CELLS, sim.SpikeSourceArray(spike_times=np.arange(10.0, 400, 80)))
    synapse = sim.StaticSynapse(weight=0.01 if change else weight, delay=1.0)
    projection = sim.Projection(sources, cells, sim.OneToOneConnector(), synapse)
    cells.record("spikes")
    if change:
        sim.run(20)
        sim.reset()
        projection.set(weight=weight)
    sim.run(400)
    counts = np.array(list(cells.get_spike_counts().values()))
    cells.get_data(clear=True)
    return counts


def mismatched():
    return [f.message for f in sim.get_report().findings if f.kind == "mismatched"]


# A spike of 1 nA raises the membrane by 10 mV, and the threshold is 15 mV away.
@pytest.mark.parametrize("chip", ["spikey", "ccn"])
@pytest.mark.parametrize("change", [False, True])
def test_cells_that_miss_a_spike_which_is_just_enough(chip, change):
    assert (relays(chip, "none", 1.65, change) == 5).all()
    assert not mismatched()
    silent = (relays(chip, ["mismatch"], 1.65, change) == 0).sum()
    [message] = mismatched()
    assert int(re.search(r"silences (\d+) of 40", message)[1]) == silent > 0
    assert mismatched() == [message]


@pytest.mark.parametrize("chip", ["spikey", "ccn"])
def test_cells_that_answer_a_spike_which_is_just_too_small(chip):
    """The other half must fire, so that no mapping can scale all weights into safety."""
    short = np.arange(CELLS) % 2 == 0
    weights = np.diag(np.where(short, 1.35, 1.65))
    firing = (relays(chip, ["mismatch"], weights)[short] >= examination.LEAST_SPIKES).sum()
    [message] = mismatched()
    assert 0 < int(re.search(r"doubles the rate of (\d+) of 40", message)[1]) >= firing > 0


def test_silence_that_the_network_asks_for_is_no_finding():
    assert not relays("ccn", "all", 0.01).any()
    assert not mismatched()


def test_counts_that_chance_scatters_are_not_blamed():
    rng = np.random.default_rng(0)
    assert examination.blamed(*rng.poisson(4, (3, 2000))) == (0, 0)
    assert examination.blamed(*rng.negative_binomial(2, 0.1, (3, 2000))) == (0, 0)
    counts, matched, ideal = rng.poisson(40, (3, 2000))
    counts[:7], counts[7:10] = 0, 200
    assert examination.blamed(counts, matched, ideal) == (7, 3)


def test_the_replay_is_bounded(monkeypatch):
    monkeypatch.setattr(replay, "MOST_CELL_TIME", CELLS * 300)
    relays("ccn", ["mismatch"], 1.65)
    assert "in the first 300" in mismatched()[0]
