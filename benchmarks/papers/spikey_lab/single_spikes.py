"""One driver spike by spike, as a Heidelberg lab course recorded it on chip 539.

The source is github.com/JanJakob1/FP. The course used one synapse for depression and one for
facilitation; each function here returns one row for each of twelve. Like the course's,
they are single sweeps.
"""

from functools import partial

import numpy as np
import pyNN.vlsi as sim
from scipy.ndimage import uniform_filter1d
from spikey_lab import lab

SYNAPSES = 12
TRAIN = np.array([100, 200, 300, 400, 600])  # ms
_PERIOD = 3000  # ms from one synapse's train to the next one's
_RIPPLE = 2.5  # ms, the period of the probe's ripple, which is smoothed away
_NEURON, _DEPRESSING, _FACILITATING = 42, 42, 3  # the course's neuron and sources


def _traces(die, train, level, **dynamics):
    """The membranes above rest, as synapses x samples. Both neuron and source count upwards."""
    lab.start(die, mappingOffset=_NEURON)
    first = _FACILITATING if "tau_facil" in dynamics else _DEPRESSING
    sources = sim.Population(first + SYNAPSES, sim.SpikeSourceArray())[first:]
    cells = lab.neurons(SYNAPSES)
    model = partial(sim.TsodyksMarkramSynapse, **{"tau_rec": 0.0} | dynamics)
    lab.connect(sources, cells, sim.OneToOneConnector(), level, model=model)
    bench = lab.on_bench(die)
    v = np.array(
        [
            lab.probe(bench, cell, _PERIOD, [source] * len(train), turn * _PERIOD + train)
            for turn, (source, cell) in enumerate(zip(sources, cells, strict=True))
        ]
    )
    v = uniform_filter1d(v, lab.at(_RIPPLE))
    return v - v[:, : lab.at(100)].mean(axis=1, keepdims=True)


def heights(die, level, train=TRAIN, **dynamics):
    """Each PSP's peak above the level at its spike, in mV."""
    v = _traces(die, train, level, **dynamics)
    windows = np.stack([v[:, lab.at(time) : lab.at(time + 50)] for time in train], axis=1)
    return windows.max(axis=2) - windows[:, :, 0]


def plateau(die, spacing):
    """The mV at which a fast depressing train holds the membrane."""
    v = _traces(die, np.arange(100, 400, spacing), 15, U=0.4, tau_rec=100.0)
    return v[:, lab.at(250) : lab.at(400)].mean(axis=1)


def first_area(die, use):
    """The first PSP's mV ms in 98 ms. U makes the level 15 U."""
    v = _traces(die, TRAIN[:1], 15, U=use, tau_rec=100.0)
    return lab.TIMESTEP * v[:, lab.at(100) : lab.at(198)].sum(axis=1)
