"""Four recordings of Spikey chip 666, repeated with the same settings.

They are from the Electronic Vision(s) Group's guidebook and demos (github.com/electronicvisions:
hbp-sp9-guidebook, spikey_demo). Each function returns one row of figures for every circuit tried.
"""

from functools import partial

import numpy as np
import pyNN.vlsi as sim
from spikey_lab import lab, networks

CIRCUITS = 48  # pairs of a driver and a neuron
RINGS = 10  # each one neuron further on
REPEATS = 5  # of a stimulus, each a fifth of the readout's ripple later
G_LEAK = (2, 10, 18, 34, 50, 74, 98, 154, 202, 234, 250)  # nS
DEPRESSING_TRAIN = np.array([100, 150, 200, 250, 300, 350, 400, 700])


def _responses(die, train, period, level, model=sim.StaticSynapse, **biases):
    """The mean membrane trace of each circuit over one period, as circuits x samples."""
    lab.start(die)
    sources, cells = sim.Population(CIRCUITS, sim.SpikeSourceArray()), lab.neurons(CIRCUITS)
    lab.connect(sources, cells, sim.OneToOneConnector(), level, model=model).set_biases(**biases)
    period += 0.5
    times = (period * np.arange(REPEATS)[:, None] + train).ravel()
    bench, traces = lab.on_bench(die), []
    for turn, (source, cell) in enumerate(zip(sources, cells, strict=True)):
        sent = turn * period * REPEATS + times
        v = lab.probe(bench, cell, period * REPEATS, [source] * len(times), sent)
        traces.append(v.reshape(REPEATS, -1).mean(axis=0))
    return np.array(traces)


def epsp(die):
    """Baseline, height, onset, peak time, half width, area, and the rest at 20, 30 and 50 ms."""
    v = _responses(die, np.array([50]), 200, 7, drviout=1.5, drvifall=0.8)
    baseline = v[:, : lab.at(50)].mean(axis=1)
    v = v[:, lab.at(50) :] - baseline[:, None]
    height = v.max(axis=1, keepdims=True)
    samples = [(v > 0.1 * height).argmax(axis=1), v.argmax(axis=1), (v > height / 2).sum(axis=1)]
    timed = lab.TIMESTEP * np.array([*samples, v.sum(axis=1)])
    return np.column_stack([baseline, height, *timed, v[:, [lab.at(t) for t in (20, 30, 50)]]])


def depression(die):
    """The eight peaks above rest, the steady state over the first, and the lag of the first."""
    model = partial(sim.TsodyksMarkramSynapse, U=0.4, tau_rec=100.0)
    v = _responses(die, DEPRESSING_TRAIN, 1500, 15, model)
    v -= v[:, : lab.at(100)].mean(axis=1, keepdims=True)
    windows = np.stack([v[:, lab.at(t) : lab.at(t + 50)] for t in DEPRESSING_TRAIN], axis=1)
    peaks = windows.max(axis=2)
    lag = lab.TIMESTEP * windows[:, 0].argmax(axis=1)
    return np.column_stack([peaks, peaks[:, 6] / peaks[:, 0], lag])


def rate_over_leak(die, duration=10_000.0):
    """The mean rate of 32 neurons, in Hz, at each of G_LEAK."""
    rates = []
    for g_leak in G_LEAK:
        lab.start(die, calibTauMem=0)
        sources = sim.Population(64, sim.SpikeSourcePoisson(rate=10.0))
        cells = lab.neurons(32, g_leak=g_leak)
        lab.connect(sources, cells, sim.FixedNumberPreConnector(16, rng=sim.NumpyRNG(1)), 7)
        rates.append(1000 * np.mean([len(t) for t in lab.trains(cells, duration)]) / duration)
    return np.array([rates])


def synfire(die):
    """First spike, time for a lap, spikes of a cell in a lap; rest, peak, reset and lowest mV."""
    return np.array([_ring(die, offset) for offset in range(RINGS)])


def _ring(die, offset):
    kick, cells = networks.build_chain(die, 10, 5, 10, 7, closed=True, offset=offset)
    cells.set_biases(icb=0.02)
    v = lab.probe(lab.on_bench(die), cells[0], 500, kick.all_cells, np.full(kick.size, 100))
    trains = lab.trains(cells, 500)[: networks.LINKS * networks.LINK_SIZE]
    head = np.sort(np.concatenate(trains[: networks.LINK_SIZE]))
    laps = head[np.diff(head, prepend=-np.inf) > 10]
    lap = np.diff(laps).mean() if len(laps) > 2 else np.nan
    spikes = np.mean([len(train) for train in trains]) * lap / 400
    first, reset = head[0] if len(head) else np.nan, v[np.diff(v).argmin() + 1]
    return first, lap, spikes, v[: lab.at(100)].mean(), v.max(), reset, v.min()
