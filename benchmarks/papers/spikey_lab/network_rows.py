"""The rows on networks, and on the recordings of chip 666."""

import numpy as np
import rows
from spikey_lab import networks, recordings
from spikey_lab.device_rows import in_band

OVER_LEAK = (101, 90, 76, 58, 45, 31, 23, 11.7, 8.4, 6.8, 7.8)  # Hz
PEAKS = (7.5, 5.4, 4.3, 3.6, 3.5, 3.45, 3.45, 7.35)  # mV
# Each value with half the step in which it was read off its plot.
RECORDINGS = {
    ("EPSP", recordings.epsp): {
        "baseline, mV": (-76.6, 0.05),
        "height, mV": (6.6, 0.05),
        "onset, ms": (2.5, 0.25),
        "peak, ms": (7, 0.5),
        "half width, ms": (13.5, 0.25),
        "area, mV ms": (120, 5),
        "left at 20 ms, mV": (2.6, 0.05),
        "left at 30 ms, mV": (1.2, 0.05),
        "left at 50 ms, mV": (0.4, 0.05),
    },
    ("depression", recordings.depression): {
        **{f"peak {number}, mV": (peak, 0.05) for number, peak in enumerate(PEAKS, start=1)},
        "steady over first (fitted)": (0.46, 0.005),
        "lag of a peak, ms": (9.5, 1.5),
    },
    ("synfire ring", recordings.synfire): {
        "first spike, ms": (102, 0.5),
        "lap, ms (fitted)": (35.4, 0.45),  # half a time step for each link
        "spikes of an excitatory cell in a lap": (1, 0.25),
        "rest, mV": (-73.8, 0.05),
        "peak, mV (fitted)": (-56, 0.5),
        "reset, mV (fitted)": (-82.5, 0.25),
        "undershoot, mV": (-86, 0.5),
    },
}


def inhibition(dies, figures):
    rates, variations = np.stack([networks.recurrent_inhibition(die) for die in dies], axis=1)
    figures["inhibition"] = np.median(rates, axis=0)
    title = "recurrent inhibition: median error"
    error = np.median(np.abs(figures["inhibition"] / networks.RATES - 1))
    where = ", on other chips than the recorded one" * isinstance(dies, range)
    yield rows.between(f"{title} of the 25 rates{where} (predicted)", 0, error, high=0.2)
    error = np.median(np.abs(np.nanmedian(variations, axis=0) / networks.VARIATIONS - 1))
    yield rows.between(f"{title} of the 25 CVs (predicted)", 0, error, high=0.3)


def chain(dies):
    links, last = np.array([networks.faint_chain(die) for die in dies]).T
    yield rows.near("faint chain: links that fire (predicted)", networks.LINKS, np.median(links), 0)
    through = links == networks.LINKS
    time = np.median(last[through]) if through.any() else np.nan
    yield rows.near("faint chain: its last link, ms (predicted)", 145, time, 15)


def over_leak(dies, figures):
    rates = np.vstack([recordings.rate_over_leak(die) for die in dies])
    figures["over leak"] = np.percentile(rates, [5, 50, 95], axis=0)
    for g_leak, real, ours in zip(recordings.G_LEAK, OVER_LEAK, np.median(rates, 0), strict=True):
        yield rows.near(
            f"rate over g_leak: {g_leak} nS, Hz (predicted)", real, ours, max(0.3 * real, 3)
        )


def chip_666(dies, figures):
    for (title, record), published in RECORDINGS.items():
        ours = np.vstack([record(die) for die in dies])
        figures[title] = np.nanpercentile(ours, [5, 50, 95], axis=0)
        for (name, (real, slack)), band in zip(published.items(), figures[title].T, strict=True):
            mark = "" if name.endswith("(fitted)") else " (predicted)"
            yield in_band(f"{title}: {name}{mark}", real, band, slack)
        if record is recordings.synfire:
            running = np.isfinite(ours[:, 1]).mean()
            yield rows.between(
                f"{title}: share of rings that keep going (predicted)", "stable", running, 0.5
            )
