"""Two networks recorded on chip 539 in a Heidelberg lab course (github.com/JanJakob1/FP)."""

import numpy as np
import pyNN.vlsi as sim
from spikey_lab import lab

INPUTS, LEVELS = (5, 10, 25, 50, 100), (1, 2, 4, 8, 15)
# Under recurrent inhibition, as LEVELS x INPUTS.
RATES = np.array(
    [
        [41.0, 31.4, 19.6, 11.8, 8.6],
        [34.5, 24.9, 15.0, 8.9, 4.9],
        [28.6, 21.7, 12.2, 7.2, 4.3],
        [25.5, 19.5, 10.3, 6.0, 3.2],
        [23.1, 17.0, 9.1, 5.2, 3.0],
    ]
)
VARIATIONS = np.array(
    [
        [0.11, 0.17, 0.40, 0.45, 0.56],
        [0.17, 0.36, 0.56, 0.60, 0.87],
        [0.28, 0.28, 0.98, 0.97, 2.6],
        [0.38, 0.35, 1.08, 0.96, 1.5],
        [0.51, 0.66, 1.18, 0.88, 0.36],
    ]
)
LINKS, LINK_SIZE = 9, 10


def _inhibited(die, level, inputs, duration):
    lab.start(die)
    cells = lab.neurons(lab.BLOCK, v_rest=-30.0)
    connector = sim.FixedNumberPreConnector(inputs, rng=sim.NumpyRNG(1000 * level + inputs))
    lab.connect(cells, cells, connector, level, "inhibitory")
    trains = lab.trains(cells, duration)
    rate = 1000 * np.mean([len(train) for train in trains]) / duration
    return rate, np.nanmean([lab.variation(train) for train in trains])


def recurrent_inhibition(die, duration=10_000.0):
    """The mean rate and the mean CV, each as LEVELS x INPUTS."""
    grid = [[_inhibited(die, level, inputs, duration) for inputs in INPUTS] for level in LEVELS]
    return np.moveaxis(grid, 2, 0)


def build_chain(die, stimulus, excitation, to_inhibitory, inhibition, closed, offset=0):
    """Links of excitatory cells, each with its own inhibition. Returns sources and cells."""
    lab.start(die, mappingOffset=offset)
    kick = sim.Population(LINK_SIZE, sim.SpikeSourceArray(spike_times=[100.0]))
    cells = lab.neurons(2 * LINKS * LINK_SIZE)
    groups = [cells[first : first + LINK_SIZE] for first in range(0, cells.size, LINK_SIZE)]
    excitatory, inhibitory, every = groups[:LINKS], groups[LINKS:], sim.AllToAllConnector()
    for target in (excitatory[0], inhibitory[0]):
        lab.connect(kick, target, every, stimulus)
    for link in range(LINKS):
        if link or closed:
            lab.connect(excitatory[link - 1], excitatory[link], every, excitation)
            lab.connect(excitatory[link - 1], inhibitory[link], every, to_inhibitory)
        lab.connect(inhibitory[link], excitatory[link], every, inhibition, "inhibitory")
    return kick, cells


def faint_chain(die):
    """How many links fire on very small weights, and when the ninth does."""
    _, cells = build_chain(die, 2, 2, 1, 15, closed=False)
    trains = lab.trains(cells, 300)[: LINKS * LINK_SIZE]
    links = [np.concatenate(trains[k : k + LINK_SIZE]) for k in range(0, len(trains), LINK_SIZE)]
    return sum(len(link) > 0 for link in links), np.median(links[-1]) if len(links[-1]) else np.nan
