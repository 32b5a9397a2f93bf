"""The original software's constants, and its switches in `setup(biases=...)`."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.constants import assumed, published
from pyNN_vlsi.chips.protocol import Request
from pyNN_vlsi.chips.spikey import spec

_SOFTWARE = "the chip's software"

EXCITATORY_REVERSAL = published(1.58, "V", f"{_SOFTWARE}, whatever e_rev_E is")
LEAK_PER_CONDUCTANCE = published(0.01, "uA/nS", f"{_SOFTWARE}, without its leak calibration")
ICB = published(0.2, "uA", f"{_SOFTWARE}, without its calibration of the refractory period")
RAW_INHIBITORY_LSB = published(16.0, "nS", f"{_SOFTWARE}, without its driver calibration")
TAU_SYN = published(5.0, "ms", f"the nominal value in {_SOFTWARE}")
TAU_REFRAC = published(1.0, "ms", f"the nominal value in {_SOFTWARE}")
STDP_THRESHOLD = assumed(8, "pairs", "20 pairs 1 ms apart, worth 13, suffice on the real chip")

# Its table of short-term plasticity, for each mode and capacitor: a time constant in ms, with the
# Vstdf and Vfac, in V, and the Vdtc, in uA, that it wrote for that.
STP_TABLE: dict[int, tuple[dict[int, tuple[float, float, float]], ...]] = {
    spec.DEPRESSION: (
        {},
        {90: (1.3, 0.1, 2.5), 130: (1.3, 0.1, 1.9), 180: (0.7, 0.1, 0.7), 300: (1.3, 0.1, 0.7)},
        {
            80: (0.7, 0.1, 2.5), 100: (0.45, 0.1, 0.7), 140: (0.8, 0.1, 1.3),
            180: (0.7, 0.1, 0.7), 200: (1.3, 0.1, 1.3), 220: (1.15, 0.1, 1.3),
            250: (1.5, 0.1, 1.3), 360: (1.15, 0.1, 0.7), 450: (1.5, 0.1, 0.7),
        },
        {
            40: (0.7, 0.1, 2.1), 50: (0.7, 0.1, 1.8), 80: (0.8, 0.1, 2.5),
            110: (0.8, 0.1, 1.9), 150: (0.8, 0.1, 1.3), 220: (1.15, 0.1, 1.3),
            250: (0.8, 0.1, 0.7), 380: (1.15, 0.1, 0.7), 900: (0.45, 0.1, 0.1),
        },
    ),
    spec.FACILITATION: (
        {
            70: (0.8, 1.5, 0.1), 100: (0.1, 1.5, 0.1), 130: (1.5, 1.5, 2.0),
            150: (0.45, 1.5, 0.1), 190: (1.15, 2.0, 0.73),
        },
        {
            35: (0.5, 2.4, 0.1), 50: (0.5, 2.4, 0.6), 90: (0.1, 2.0, 0.73),
            100: (0.1, 2.0, 0.1), 130: (0.45, 2.0, 0.1), 150: (1.5, 1.5, 1.37),
        },
        {90: (0.8, 2.5, 1.37), 110: (1.5, 2.0, 2.0), 150: (0.8, 1.5, 2.0), 200: (1.15, 2.0, 0.73)},
        {
            90: (0.45, 1.5, 1.37), 100: (1.5, 2.0, 2.0), 150: (1.5, 2.5, 1.37),
            180: (1.15, 2.0, 0.73),
        },
    ),
}  # fmt: skip

ROW_TIME = "autoSTDPFrequency"
TABLES = [
    [f"{side}{level}" for level in range(spec.TOP_WEIGHT + 1)] for side in ("causal", "acausal")
]
# The whole numbers that it takes besides biases, each with the largest: for the chip, and for STDP.
SWITCHES = {
    "calibTauMem": 1,
    "calibSynDrivers": 1,
    "calibIcb": 1,
    "mappingOffset": spec.NEURONS - 1,
}
TABLE_ENTRIES = dict.fromkeys((name for table in TABLES for name in table), spec.TOP_WEIGHT)


@dataclass(frozen=True)
class Switches:
    leak: bool  # whether each calibration is used
    drivers: bool
    refractory: bool
    offset: int  # the first neuron in use

    @classmethod
    def of(cls, request: Request) -> "Switches":
        given = request.options.biases
        assert isinstance(given, Mapping)
        return cls(
            bool(given.get("calibTauMem", True)),
            bool(given.get("calibSynDrivers", True)),
            bool(given.get("calibIcb", False)),
            int(given.get("mappingOffset", 0)),
        )


def in_use(request: Request) -> bool:
    return request.options.calibration == "original"


def truncated(value: ArrayLike, effects: frozenset[str]) -> Array:
    """The DAC's code, cut off rather than rounded."""
    code = spec.DAC.code(value, effects - {"quantization"})
    return np.floor(code + 1e-9) if "quantization" in effects else code
