"""Per-cell arrays boiled down to the figures that a report prints."""

import math
from typing import Any

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.findings import Comparison, Setting


def _number(value: float) -> float | None:
    """JSON has no NaN or infinity."""
    return float(value) if math.isfinite(value) else None


def statistics(values: Array) -> dict[str, float | None]:
    """Mean, standard deviation and range; None where there is no finite figure."""
    values = np.asarray(values, dtype=float)
    if not values.size:
        return dict.fromkeys(("mean", "sd", "min", "max"))
    low, high = values.min(), values.max()
    with np.errstate(invalid="ignore"):
        mean, sd = (low, 0.0) if low == high else (values.mean(), values.std())
    return {"mean": _number(mean), "sd": _number(sd), "min": _number(low), "max": _number(high)}


def summarise_comparison(comparison: Comparison) -> dict[str, Any]:
    """Both sides' statistics, and the root mean square of their difference."""
    with np.errstate(invalid="ignore"):
        error = np.asarray(comparison.actual, dtype=float) - comparison.requested
    return {
        "subject": comparison.subject,
        "parameter": comparison.parameter,
        "unit": comparison.unit,
        "count": int(error.size),
        "requested": statistics(comparison.requested),
        "actual": statistics(comparison.actual),
        "rms_error": _number(np.sqrt(np.mean(error**2))) if error.size else None,
    }


def summarise_setting(setting: Setting) -> dict[str, Any]:
    """A bias's statistics over the units that have it."""
    count = int(np.size(setting.values))
    return {
        "name": setting.name,
        "unit": setting.unit,
        "count": count,
        **statistics(setting.values),
    }
