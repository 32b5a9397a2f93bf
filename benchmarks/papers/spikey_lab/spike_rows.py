"""The rows on one driver of chip 539, spike by spike. Each real figure is a single sweep."""

import numpy as np
import rows
from spikey_lab import single_spikes

# For each tau_rec at U 0.6: the weight's level, and the second and the last PSP over the first.
RECOVERY = {
    10: (15, 1.15, 1.02),
    100: (10, 1.14, 1.16),
    150: (10, 0.63, 1.34),
    200: (10, 0.08, 0.19),
    500: (15, 0.09, 0.07),
}
_USES = np.array([0.2, 0.4, 0.6, 0.8, 1.0])
_SLACK = 0.2  # of a ratio; heights were read to 0.15 to 0.3 mV


def _in_range(name, real, ours, slack):
    """`ours` has a row for each die; the range is that of the median die's twelve synapses."""
    low, middle, high = np.median(np.nanpercentile(ours, [0, 50, 100], axis=1), axis=1)
    ok = bool(low - slack <= real <= high + slack)
    return rows.Row(name, real, float(middle), f"ours: {low:.2f} to {high:.2f}, +-{slack:g}", ok)


def _heights(dies, *settings, **dynamics):
    return np.array([single_spikes.heights(die, *settings, **dynamics) for die in dies])


def fast_trains(dies):
    fast, slow = (np.array([single_spikes.plateau(die, gap) for die in dies]) for gap in (5, 10))
    name = "fast train: plateau at 5 ms over that at 10 ms (predicted)"
    yield rows.between(name, 2.2, np.median(fast / slow), 1.6)
    yield _in_range("fast train: plateau at 10 ms, mV (predicted)", 1.41, slow, 0.3)


def recovery(dies, figures):
    figures["recovery"] = []
    for tau, (level, second, last) in RECOVERY.items():
        heights = _heights(dies, level, U=0.6, tau_rec=float(tau))
        ratios = heights / heights[:, :, :1]
        figures["recovery"].append(np.nanpercentile(ratios[:, :, 1], [0, 50, 100]))
        for name, real, spike in ("second", second, 1), ("last", last, -1):
            title = f"recovery at tau_rec {tau} ms: {name} PSP over the first (fitted)"
            yield _in_range(title, real, ratios[:, :, spike], _SLACK)


def levels(dies):
    areas = [np.concatenate([single_spikes.first_area(die, use) for die in dies]) for use in _USES]
    exponent = np.polyfit(np.log(_USES), np.log(np.median(areas, axis=1)), 1)[0]
    yield rows.between("levels: exponent of a PSP's area (predicted)", "1.2 to 1.4", exponent, 1.0)


def facilitation(dies):
    heights = [_heights(dies, 10, U=use, tau_facil=100.0) for use in _USES[:4]]
    first = np.array([np.mean(one[:, :, 0]) for one in heights])
    name = "facilitation: greatest ratio of first PSPs as U rises by 0.2 (predicted)"
    yield rows.between(name, 0.8, (first[1:] / first[:-1]).max(), high=1.0)
    first, fourth = heights[2][:, :, 0], heights[2][:, :, 3]
    yield _in_range("facilitation: fourth PSP over the first (fitted)", 1.2, fourth / first, _SLACK)
    yield _in_range("facilitation: first PSP, mV (predicted)", 8.1, first, 0.3)
