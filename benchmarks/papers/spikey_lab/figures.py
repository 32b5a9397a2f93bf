"""Real recordings as black dots, and ours in colour."""

import numpy as np
from matplotlib.figure import Figure
from spikey_lab import device_rows, network_rows, networks, recordings, spike_rows


def _band(axis, x, band, real, **labels):
    low, median, high = band
    axis.errorbar(x, median, [median - low, high - median], fmt="_", capsize=3, label="ours, 90%")
    axis.plot(x, real, "k.", label="real")
    axis.set(**labels)
    axis.legend()


def _heights(axis, ours):
    band, real = np.percentile(ours, [5, 50, 95], axis=1), list(device_rows.HEIGHTS.values())
    labels = {"title": "raw EPSPs", "xlabel": "percentile of drivers", "ylabel": "mV"}
    _band(axis, list(device_rows.HEIGHTS), band, real, yscale="log", **labels)


def _intervals(axis, both):
    axis.plot(*both, ".")
    axis.axline((10, 10), (20, 20), color="k", linewidth=0.5)
    axis.set(title="192 neurons of chip 544", xlabel="real interval (ms)", ylabel="ours (ms)")


def _inhibition(axis, ours):
    for level, rates, real in zip(networks.LEVELS, ours, networks.RATES, strict=True):
        (line,) = axis.loglog(networks.INPUTS, rates, label=f"level {level}")
        axis.plot(networks.INPUTS, real, "o", color=line.get_color(), markeredgecolor="k")
    axis.set(title="recurrent inhibition (dots are real)", xlabel="inputs of a neuron", ylabel="Hz")
    axis.legend()


def _over_leak(axis, band):
    labels = {"title": "rate over g_leak", "xlabel": "g_leak (nS)", "ylabel": "Hz"}
    _band(axis, recordings.G_LEAK, band, network_rows.OVER_LEAK, **labels)


def _depression(axis, band):
    labels = {"title": "depression", "xlabel": "input spike (ms)", "ylabel": "peak (mV)"}
    _band(axis, recordings.DEPRESSING_TRAIN, band[:, :8], network_rows.PEAKS, **labels)


def _recovery(axis, bands):
    low, median, high = np.transpose(bands)
    times, real = list(spike_rows.RECOVERY), [row[1] for row in spike_rows.RECOVERY.values()]
    axis.errorbar(times, median, [median - low, high - median], fmt="_", capsize=3, label="ours")
    axis.plot(times, real, "k.", label="real")
    axis.set(title="recovery after 100 ms", xlabel="tau_rec (ms)", ylabel="second PSP over first")
    axis.legend()


_PANELS = {
    "heights": _heights,
    "intervals": _intervals,
    "recovery": _recovery,
    "inhibition": _inhibition,
    "over leak": _over_leak,
    "depression": _depression,
}


def draw(figures, path):
    """A panel for everything that was measured."""
    names = [name for name in _PANELS if name in figures]
    lines = -(-len(names) // 3)
    figure = Figure(figsize=(12, 3.5 * lines), layout="constrained")
    for place, name in enumerate(names, start=1):
        _PANELS[name](figure.add_subplot(lines, 3, place), figures[name])
    figure.savefig(path, dpi=90)
