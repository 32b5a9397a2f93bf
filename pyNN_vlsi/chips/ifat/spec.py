"""The IFAT board's constants. "The paper" is Vogelstein, Mallik, Vogelstein and Cauwenberghs 2007.

Capacitances are multiples of the membrane's, since only that ratio matters.
"""

import numpy as np

from pyNN_vlsi.chips.constants import assumed, derived, published
from pyNN_vlsi.devices.dac import Dac

NAME = "ifat"

ARRAY_COLUMNS = published(60, "neurons", "section V")
ARRAY_ROWS = published(40, "neurons", "section V")
BOARD_CHIPS = published(4, "chips", "section V-A")
TABLE_ENTRIES = published(4_194_304, "synapses", "section V-A")
BUS_RATE = published(1e6, "events/s", "section V-A")
SUPPLY = published(5.0, "V", "section V")
POWER = published(645e-6, "W", "section V, at the full rate of the bus")
EVENT_ENERGY = derived(POWER / BUS_RATE, "J", "the published power over the published rate")
WEIGHT_BITS = published(3, "bits", "section III-B")
DAC_BITS = published(8, "bits", "section V-A names the TLC7524")

TEST_RESET = assumed(0.5, "V", "the reset of section V-B; taken as the rest of section VI-B")
TEST_THRESHOLD = assumed(1.2, "V", "the threshold of section V-B, at the membrane")
TEST_REVERSAL = published(4.17, "V", "section V-B")
TEST_EVENTS = published(5, "events", "section V-B: to one spike, at the largest weight")
PARASITIC = assumed(2.0, "unit capacitors", 'section V-B calls it "relatively large"')
_CLIMB = (TEST_REVERSAL - TEST_RESET) / (TEST_REVERSAL - TEST_THRESHOLD)
UNIT_CAPACITANCE = derived(
    (_CLIMB ** (1 / (TEST_EVENTS - 0.5)) - 1) / (2**WEIGHT_BITS - 1 + PARASITIC),
    "membrane capacitances",
    "fitted so that the threshold is crossed halfway through the fifth event",
)
COMPARATOR_OFFSET = assumed(0.7, "V", "V_Tn of section IV-A; usual in 0.5 um CMOS")
HIGHEST_THRESHOLD = assumed(4.2, "V", "the comparator's load needs headroom")

THRESHOLD_MISMATCH = derived(0.014, "V", "fitted to the spread of figure 9, 0.0017 around 0.0210")
THRESHOLD_GRADIENT = assumed(0.03, "V", "at the corner of one quadrant; figure 9b has no scale")
CAPACITOR_MISMATCH = assumed(0.02, "of a unit capacitor", "small capacitors; falls with area")
PARASITIC_MISMATCH = assumed(0.03, "of the parasitic", "wiring matches less well than plates")
EVENT_NOISE = assumed(0.005, "V", "on the reversal potential as sampled: kT/C and pick-up")
THRESHOLD_NOISE = assumed(0.001, "V", "of the comparator, drawn anew after each spike")

MOST_RELEASES = assumed(255, "events", "n is one byte of a table entry")
SMOOTH_JUMP = assumed(0.02, "", "of the way to the threshold: less counts as a smooth course")
MOST_REPEATS = assumed(64, "times", "the controller sends an entry again for a slow synapse")
RULE_BITS = assumed(8, "bits", "significant, in each constant of a rule: a byte and a shift")
LEARNED_BITS = assumed(16, "bits", "of the p that STDP rewrites, as a share of its ceiling")
TIMER_TICK = assumed(0.1, "ms", "of the controller's timer for delays and refractory periods")
CLAMP_EVENTS = assumed(100, "events", "bring a membrane to within 1% of a chosen voltage")
LOAD_WINDOW = assumed(20.0, "ms", "the span over which the board adapts its pace to the load")
AVALANCHE_RATE = assumed(800.0, "Hz", "a mean rate that no network in working order sustains")
SMALLEST_GAP = assumed(0.12, "V", "from reset to threshold; well clear of the mismatch")

ROWS, COLUMNS, CHIPS = int(ARRAY_ROWS), int(ARRAY_COLUMNS), int(BOARD_CHIPS)
NEURONS = ROWS * COLUMNS
TOP_WEIGHT = 2 ** int(WEIGHT_BITS) - 1
DAC = Dac(int(DAC_BITS), SUPPLY)
# The parasitic, C0, C1 and C2 as designed, and which of them each weight code switches in.
CAPACITORS = UNIT_CAPACITANCE * np.array([PARASITIC, 1, 2, 4])
SWITCHED = np.array([[1, q & 1, q >> 1 & 1, q >> 2 & 1] for q in range(TOP_WEIGHT + 1)], float)


def boards(chips: int) -> int:
    """How many boards hold this many chips."""
    return max(-(-chips // CHIPS), 1)
