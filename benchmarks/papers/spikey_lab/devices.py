"""Single neurons and drivers of real chips, to which the model was fitted.

The sources are the output pin files of 27 chips (github.com/electronicvisions/PyNN), and two
Heidelberg lab courses, on chip 544 (github.com/nikhil-garg/fp-lab) and on chip 539
(github.com/JanJakob1/FP).
"""

import numpy as np
import pyNN.vlsi as sim
from scipy.optimize import curve_fit
from spikey_lab import lab

RESTS = (-80, -75, -65, -55, -45)
# Receptor, drviout and drvifall, with the height and the half width of chip 539's PSP.
PSPS = {
    ("excitatory", 2.4, 0.1): (16.1, 11.5),
    ("excitatory", 2.4, 0.5): (3.48, 15.1),
    ("excitatory", 2.4, 1.0): (1.64, 21.3),
    ("excitatory", 2.4, 1.5): (1.10, 25.5),
    ("excitatory", 2.4, 2.5): (0.82, 29.8),
    ("excitatory", 1.8, 1.5): (0.70, 31.9),
    ("excitatory", 1.2, 1.5): (0.35, 39.5),
    ("excitatory", 0.45, 1.5): (0.21, 46.9),
    ("inhibitory", 1.5, 0.5): (0.66, None),
    ("inhibitory", 1.5, 1.0): (0.45, None),
    ("inhibitory", 1.5, 1.5): (0.38, None),
    ("inhibitory", 1.5, 2.5): (0.29, None),
}
_PERIOD = 200  # ms between inputs


def resting_scatter(die):
    """The SD of a block's resting levels at each of RESTS, with the greatest leak."""
    scatter = []
    for rest in RESTS:
        lab.start(die)
        cells = lab.neurons(lab.BLOCK, v_rest=rest, v_thresh=-30.0)
        cells.set_biases(iLeak=2.5)
        bench = lab.on_bench(die)
        scatter.append(np.std([lab.probe(bench, cell, 10).mean() for cell in cells]))
    return scatter


def free_running(die, size=lab.BLOCK):
    """The spikes of neurons that rest above threshold, at an iLeak of 0.2 uA."""
    lab.start(die, calibTauMem=0)
    return lab.trains(lab.neurons(size, v_rest=-50.0, v_thresh=-61.0, e_rev_I=-75.0), 200)


def mean_intervals(trains):
    return np.array([np.diff(train).mean() if len(train) > 1 else np.nan for train in trains])


def intervals(die):
    """The median over the filed tau_mem, the SD of ln, what tau_mem leaves of that, and the CV."""
    trains = free_running(die)
    a, b, c = sim.get_calibration("spikey", die, "original")["leak_fit"][: lab.BLOCK].T
    with np.errstate(all="ignore"):
        excess = 1 / 0.2 - c
        tau = np.log(2 * excess / (b + np.sqrt(b**2 + 4 * a * excess)))
    interval = np.log(mean_intervals(trains))
    known = np.isfinite(tau + interval)
    tau, interval = tau[known], interval[known]
    left = interval - np.polyval(np.polyfit(tau, interval, 1), tau)
    variation = np.nanmean([lab.variation(train) for train in trains])
    return np.exp(np.median(interval - tau)), interval.std(), left.std(), variation


def noise(die):
    """The interval CV of a neuron that fires alone, and a trace's difference from the mean one."""
    alone = lab.variation(free_running(die, 1)[0])
    lab.start(die)
    cell = lab.neurons(1)[0]
    traces = lab.probe(lab.on_bench(die), cell, 20 * _PERIOD).reshape(20, -1)
    return alone, np.sqrt(traces.var(axis=0, ddof=1).mean())


def calibrated_leak(die):
    """The median and the SD of ln of the fitted tau_mem, for a target of 10 ms."""
    lab.start(die)
    cells = lab.neurons(64, v_rest=-52.0)
    bench, taus = lab.on_bench(die), []
    for cell in cells:
        v = lab.probe(bench, cell, 300)
        resets = np.flatnonzero(np.diff(v) < -10) + 1
        if len(resets) > 4:
            way = np.arange(lab.at(2), np.diff(resets).min() - lab.at(0.5))
            mean = v[resets[:-1, None] + way].mean(axis=0)
            fit, _ = curve_fit(_relaxation, lab.TIMESTEP * way, mean, (-50, 30, 10))
            taus.append(fit[2])
    return np.median(taus), np.log(taus).std()


def _relaxation(time, end, swing, tau):
    return end - swing * np.exp(-time / tau)


def driven_rate(die, rest):
    lab.start(die)
    trains = lab.trains(lab.neurons(lab.BLOCK, v_rest=rest), 1000)
    return np.mean([len(train) for train in trains])


def _mean_psps(die, receptor, drviout, drvifall, repeats, effects):
    """Neuron 42's mean trace for each driver at level 15, as drivers x samples."""
    lab.start(die, mappingOffset=42)
    sources = sim.Population(lab.DRIVERS, sim.SpikeSourceArray())
    cell = lab.neurons(1, v_thresh=-30.0)
    projection = lab.connect(sources, cell, sim.AllToAllConnector(), 15, receptor)
    projection.set_biases(drviout=drviout, drvifall=drvifall)
    # A first input lets the line forget the driver before.
    senders = np.repeat(sources.all_cells, 1 + repeats)
    times = _PERIOD * np.arange(len(senders))
    v = lab.probe(lab.on_bench(die, effects), cell[0], _PERIOD * len(times), senders, times)
    return v.reshape(lab.DRIVERS, 1 + repeats, -1)[:, 1:].mean(axis=1)


def raw_heights(die):
    """The EPSP from peak to peak of each uncalibrated driver, with the readout's ripple."""
    return np.ptp(_mean_psps(die, "excitatory", 1.05, 0.2, 6, "all"), axis=1)


def psp_shapes(die, setting):
    """Each driver's height and half width. The real traces are smoothed means of 5,000 inputs."""
    v = _mean_psps(die, *setting, 1, lab.NOISELESS)
    v = np.abs(v - v[:, -lab.at(30) :].mean(axis=1, keepdims=True))
    height = v.max(axis=1)
    return height, lab.TIMESTEP * (v > height[:, None] / 2).sum(axis=1)


def driver_search(die):
    """For each sign: the median drvifall, and the shares at its stops and at those of drviout."""
    found = sim.get_calibration("spikey", die, "original")
    fall, out = found["drvifall"], found["drviout"]
    stops = [stop.mean(axis=0) for stop in (fall < 0.035, fall > 2.48, out < 0.035, out > 2.48)]
    return np.array([np.median(fall, axis=0), *stops]).T
