"""One ordinary PyNN network on `ideal`, and on a Spikey die: uncalibrated, calibrated, tuned.

Usage: python examples/demo.py [FIGURE]
"""

import sys
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pyNN.vlsi as sim

DURATION = 5000.0  # ms
SHOWN = 400.0  # ms
SYSTEMS = {
    "ideal": {"chip": "ideal"},
    "Spikey, uncalibrated": {"chip": "spikey", "calibration": None},
    "Spikey, calibrated": {"chip": "spikey"},
    "Spikey, tuned": {"chip": "spikey", "tuning": "auto"},
}


def experiment(**options):
    """192 cells with Poisson input and recurrent inhibition. Only `options` is ours."""
    sim.setup(timestep=0.1, **options)
    noise = sim.Population(64, sim.SpikeSourcePoisson(rate=20.0), label="noise")
    celltype = sim.IF_cond_exp(
        cm=0.2,
        tau_m=10.0,
        v_rest=-65.0,
        v_reset=-70.0,
        v_thresh=-55.0,
        e_rev_I=-80.0,
        tau_refrac=1.0,
    )
    cells = sim.Population(192, celltype, label="cells")
    drive = sim.FixedNumberPreConnector(32, rng=sim.NumpyRNG(1))
    feedback = sim.FixedNumberPreConnector(15, allow_self_connections=False, rng=sim.NumpyRNG(2))
    sim.Projection(noise, cells, drive, sim.StaticSynapse(weight=0.002, delay=1.0), label="drive")
    inhibition = sim.StaticSynapse(weight=0.003, delay=1.0)
    sim.Projection(cells, cells, feedback, inhibition, receptor_type="inhibitory", label="feedback")
    cells.record("spikes")
    cells[:1].record("v")
    sim.run(DURATION)
    return cells.get_data().segments[0]


def rates(segment):
    return np.array([len(train) for train in segment.spiketrains]) * 1000 / DURATION


def draw(results, path):
    figure, axes = plt.subplots(
        3,
        len(results),
        sharex="row",
        sharey="row",
        figsize=(14, 6.5),
        height_ratios=[2, 1, 1],
        layout="constrained",
    )
    bins = np.linspace(0, max(np.percentile(rates(s), 98) for s in results.values()) * 1.1, 40)
    colours = ("#333333", "#c8551b", "#1b6ec8", "#1d8a4e")
    for (name, segment), (raster, trace, histogram), colour in zip(
        results.items(), axes.T, colours, strict=True
    ):
        cells, times = segment.spiketrains.multiplexed
        raster.plot(times, cells - cells.min(), "|", markersize=2, color=colour)
        rate = rates(segment)
        raster.set(xlim=(0, SHOWN), title=f"{name}: {rate.mean():.1f} ± {rate.std():.1f} Hz")
        v = segment.analogsignals[0]
        trace.plot(v.times, v, linewidth=0.8, color=colour)
        trace.set(xlim=(0, SHOWN), xlabel="time (ms)")
        histogram.hist(np.minimum(rate, bins[-1]), bins, color=colour)
        histogram.set_xlabel("rate of a cell (Hz)")
    for axis, label in zip(axes[:, 0], ("cell", "v of cell 0 (mV)", "cells"), strict=True):
        axis.set_ylabel(label)
    figure.savefig(path, dpi=100)


def main(path="demo.png"):
    warnings.simplefilter("ignore", sim.HardwareWarning)  # the report follows
    results = {name: experiment(**options) for name, options in SYSTEMS.items()}
    print(sim.get_report(), end="\n\n")
    for name, segment in results.items():
        rate = rates(segment)
        print(f"{name:22}{rate.mean():6.1f} Hz, spread over cells {rate.std():.1f} Hz")
    draw(results, path)
    print(f"\nThe figure is in {path}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
