"""The rows on single neurons and drivers. The model was fitted to all of them."""

import numpy as np
import rows
from spikey_lab import devices

HEIGHTS = {5: 0.61, 25: 1.03, 50: 5.35, 75: 17.9, 90: 33.5}  # mV at each percentile, on chip 544


def median(measure, dies, *settings):
    return np.nanmedian([measure(die, *settings) for die in dies], axis=0)


def within_factor(name, published, measured, factor):
    low, high = (float(f"{bound:.3g}") for bound in (published / factor, published * factor))
    return rows.between(name, published, measured, low, high)


def neurons(dies):
    scatter = median(devices.resting_scatter, dies)
    for rest, real, ours in zip(
        devices.RESTS, (2.77, 2.67, 2.57, 2.37, 2.16), scatter, strict=True
    ):
        yield rows.near(f"offsets: SD at a rest of {rest} mV", real, ours, 0.3)
    ratio, spread, left, variation = median(devices.intervals, dies)
    yield rows.near("intervals: over the filed tau_mem", 0.70, ratio, 0.1)
    yield rows.near("intervals: SD of ln", 0.35, spread, 0.07)
    yield rows.near("intervals: what tau_mem leaves of that", 0.25, left, 0.07)
    tau, spread = median(devices.calibrated_leak, dies)
    yield rows.near("leak calibrated for 10 ms: median, ms", 11.2, tau, 1.5)
    yield within_factor("leak calibrated for 10 ms: SD of ln", 0.07, spread, 1.5)
    alone, trace = median(devices.noise, dies)
    yield within_factor("noise: interval CV when 192 fire", 0.019, variation, 1.5)
    yield rows.between("noise: interval CV alone", "0.005 to 0.013", alone, 0.005, 0.013)
    yield within_factor("noise: one trace from the mean one, mV", 0.05, trace, 1.5)
    for rest, real in ((-30, 72.9), (-35, 75)):
        rate = median(devices.driven_rate, dies, rest)
        yield rows.near(f"saturation: Hz at a rest of {rest} mV", real, rate, round(real / 10, 1))


def raw_drivers(dies, figures):
    heights = np.array([devices.raw_heights(die) for die in dies])
    yield rows.near("raw EPSPs: SD of ln height", 1.45, np.median(np.log(heights).std(axis=1)), 0.3)
    figures["heights"] = np.percentile(heights, list(HEIGHTS), axis=1)
    for (percentile, real), ours in zip(HEIGHTS.items(), figures["heights"], strict=True):
        yield within_factor(f"raw EPSPs: percentile {percentile}, mV", real, np.median(ours), 1.5)


def one_driver(dies):
    for setting, published in devices.PSPS.items():
        shapes = [
            np.percentile(devices.psp_shapes(die, setting), [5, 50, 95], axis=1) for die in dies
        ]
        title = "{} PSP at drviout {} and drvifall {}".format(*setting)
        bands = np.median(shapes, axis=0).T
        for name, real, band in zip(("mV", "half width, ms"), published, bands, strict=True):
            if real:
                yield in_band(f"{title}: {name}", real, band)


def driver_search(dies):
    excitatory, inhibitory = median(devices.driver_search, dies)
    stops = ("drvifall's lower", "drvifall's upper", "drviout's lower", "drviout's upper")
    for sign, ours, real in (
        ("excitatory", excitatory, (0.127, 0.308, 0.002, 0, 0.089)),
        ("inhibitory", inhibitory, (0.63, 0.127, 0.14, 0.141, 0.032)),
    ):
        yield within_factor(f"{sign} calibration: median drvifall, uA", real[0], ours[0], 1.5)
        for stop, share, measured in zip(stops, real[1:], ours[1:], strict=True):
            yield rows.near(f"{sign} calibration: share at {stop} stop", share, measured, 0.1)


def in_band(name, real, band, slack=0.0):
    """A row that holds if the real value lies in our central 90%. `band` has the median too."""
    low, middle, high = band
    ok = bool(low - slack <= real <= high + slack)
    return rows.Row(name, real, float(middle), f"ours: {low:.4g} to {high:.4g}", ok)


def chip_544(die, data, figures):
    """Neuron by neuron, on the die imported from that chip's files."""
    ours = devices.mean_intervals(devices.free_running(die))
    real = np.loadtxt(data / "spikey-lab/chip544_intervals.csv", delimiter=",", skiprows=1)[:, 1]
    figures["intervals"], fired = (real, ours), np.isfinite(ours)
    yield rows.between("chip 544: share of neurons that fire", 1, fired.mean(), 0.98)
    for name, scale in (("intervals", np.array), ("ln intervals", np.log)):
        correlation = np.corrcoef(scale(real[fired]), scale(ours[fired]))[0, 1]
        yield rows.between(f"chip 544: correlation of {name}", 1, correlation, 0.8)
