"""Spikey's constants. Times are biological; V and uA are the hardware's.

Conductances are in nS on the nominal membrane of 0.2 nF. The sources are the Electronic Vision(s)
Group's software, guidebook and calibration files for chip versions 4 and 5, and, for the
prototype, Bill et al. 2010 (Front. Comput. Neurosci. 4:129).
"""

from dataclasses import dataclass

from pyNN_vlsi.chips.constants import assumed, derived, published
from pyNN_vlsi.devices.dac import Dac

_SOFTWARE = "the chip's software and guidebook"
_FILES = "the calibration files of 25 chips"
_BILL = "Bill et al. 2010"

BLOCK_COUNT = published(2, "", _SOFTWARE)
NEURONS_PER_BLOCK = published(192, "", _SOFTWARE)
DRIVERS_PER_BLOCK = published(256, "", _SOFTWARE)
WEIGHT_BITS = published(4, "bit", _SOFTWARE)
DAC_BITS = published(10, "bit", _SOFTWARE)
DAC_RANGE = published(2.5, "uA or V", _SOFTWARE)
CAPACITANCE = published(0.2, "nF", "the software's nominal value")

# Voltages
LOWEST_VOLTAGE = published(0.11, "V", "the usable range of the voltage cells")
HIGHEST_VOLTAGE = published(1.71, "V", "the usable range of the voltage cells")
VOLTAGE_GAIN = published(0.99, "", "mean of the voltage cells")
VOLTAGE_OFFSET = published(0.019, "V", "mean of the voltage cells")
VOLTAGE_GAIN_SD = published(0.007, "", "scatter of the voltage cells within a chip")
VOLTAGE_OFFSET_SD = published(0.010, "V", "scatter of the voltage cells within a chip")
NEURON_OFFSET_SD = assumed(0.005, "V", "a neuron's own error in rest, reset and threshold")
NOMINAL_SLOPE = published(0.024, "V/mV", "the software's fixed voltage map")
NOMINAL_ORIGIN = derived(2.42, "V", "0 mV on that map, which puts -80 mV at 0.5 V")
VOLTAGE_MARGIN = assumed(0.04, "V", "kept free at both ends of the range, for trimming")
LEAST_SLOPE = assumed(0.008, "V/mV", "below it, distant reversal potentials are clipped instead")

# Leak
TAU_AT_200_NA = published(22.1, "ms", f"median of version 5 in {_FILES}")
TAU_AT_500_NA = published(8.96, "ms", f"median of version 5 in {_FILES}")
TAU_AT_1200_NA = published(3.27, "ms", f"median of version 5 in {_FILES}")
LOG_TAU_SD_AT_200_NA = published(0.36, "", f"within a chip, in {_FILES}")
LOG_TAU_SD_AT_500_NA = published(0.33, "", f"within a chip, in {_FILES}")
LOG_TAU_SD_AT_1200_NA = published(0.20, "", f"within a chip, in {_FILES}")
TAU_CORRELATION_200_500 = published(0.94, "", f"of ln tau at two currents, in {_FILES}")
TAU_CORRELATION_200_1200 = published(0.32, "", f"of ln tau at two currents, in {_FILES}")
TAU_CORRELATION_500_1200 = derived(0.5, "", "of ln tau at two currents, in eight chips' files")
CHIP_TAU_CV_AT_200_NA = published(0.12, "", f"between the medians of version 5 in {_FILES}")
CHIP_TAU_CV_AT_500_NA = published(0.11, "", f"between the medians of version 5 in {_FILES}")
CHIP_TAU_CV_AT_1200_NA = published(0.055, "", f"between the medians of version 5 in {_FILES}")
BLOCK_TAU_RATIO = published(0.92, "", f"left over right up to 0.5 uA, in {_FILES}")
BLOCK_TAU_RATIO_SD = published(0.06, "", f"between chips, in {_FILES}")
BLOCK_TAU_RATIO_AT_1200_NA = published(0.98, "", f"left over right, in {_FILES}")
LEAK_EXPONENT_LOW = assumed(1.0, "", "below 0.2 uA, conductance follows current: weak inversion")
LEAK_EXPONENT_HIGH = assumed(0.5, "", "above 1.2 uA, it follows the root: strong inversion")
FAILED_NEURONS = derived(0.007, "", f"the share of bad leak fits in {_FILES}")

# Refractory period: scale * exp(-rate * icb)
REFRACTORY_SCALE = published(1.94, "ms", "median of chip 603")
REFRACTORY_RATE = published(8.4, "1/uA", "median of chip 603")
REFRACTORY_SCALE_SD = derived(0.27, "", "of its logarithm, from the percentiles of chip 603")
REFRACTORY_RATE_SD = derived(0.24, "", "of its logarithm, from the percentiles of chip 603")
REFRACTORY_KNEE = assumed(0.037, "uA", "where the published fit ends; below, it grows as 1/icb")

# Drivers: height = gain * drviout * weight, decay = charge / (drvifall + ramp leak)
NOMINAL_DRVIOUT = published(1.5, "uA", _SOFTWARE)
EXCITATORY_LSB = published(1.0, "nS", "the software's weight step")
INHIBITORY_LSB = published(4.0, "nS", "the software's weight step")
RAMP_CHARGE = derived(2.7, "uA ms", "fitted to the shape of the EPSP recorded on chip 666")
FILED_RAMP_LEAK = derived(0.25, "uA", "fitted to the quartiles and limits of the filed drvifall")
MEDIAN_EXCITATORY_DRVIFALL = published(0.127, "uA", f"as calibrated, in {_FILES}")
MEDIAN_INHIBITORY_DRVIFALL = published(0.63, "uA", f"as calibrated, in {_FILES}")
EXCITATORY_GAIN = derived(1.25, "nS/uA", "the median filed driver gives the calibration's 5 Hz")
INHIBITORY_GAIN = derived(5.0, "nS/uA", "four times that, like the software's weight steps")
GAIN_SD = derived(0.4, "", "of its logarithm; half the variance of the filed drivers in a block")
CHARGE_SD = derived(0.4, "", "of its logarithm; the other half, common to both signs")
BLOCK_GAIN_SD = derived(0.2, "", "of its logarithm, from the filed left to right ratios")
RAMP_LEAK = assumed(0.01, "uA", "of synthetic dies; lets them reach the decays that scripts use")
RAMP_LEAK_SD = assumed(0.7, "", "of its logarithm; leakage scatters widely")
FAILED_DRIVERS = assumed(0.01, "", "the share whose ramp leaks too much for a slow decay")
FAILED_RAMP_LEAK = assumed(1.5, "uA", "leaves such a driver about 2 ms at most")
DRVIOUT_OFFSET_SD = assumed(0.002, "uA", "10% of the 0.02 uA below which cells are imprecise")
LEAST_DRVIOUT = assumed(0.04, "uA", "twice that; smaller weights use fewer levels instead")
SYNAPSE_CV = assumed(0.05, "", "scatter of single synapses, which no calibration removes")

# Short-term plasticity
STP_STEPS = (1 / 9, 3 / 11, 5 / 13, 7 / 15)  # from the capacitor ratios 1/8, 3/8, 5/8 and 7/8
STP_SHORTEST = published(35, "ms", "the software's table of time constants")
STP_LONGEST = published(900, "ms", "the software's table of time constants")
STP_CHARGE = assumed(75, "uA ms", "recovery time times Vdtc; spans that table with the DAC")
STP_VOLTAGE = assumed(1.0, "V", "the Vstdf or Vfac that gives a strength or bias of 1")
STP_CV = published(0.1, "", f"of strength, bias and step; {_BILL}, table 1")
STP_TAU_CV = published(0.2, "", f"{_BILL}, table 1")

# STDP
STDP_TAU = published(2.5, "ms", _SOFTWARE)
STDP_ROW_TIME = published(15, "ms", _SOFTWARE)
STDP_LEAST_THRESHOLD = assumed(1, "pairs", "a sensor cannot resolve less than one close pair")
STDP_THRESHOLD_CV = assumed(0.2, "", "scatter of the correlation sensors")

# Events and readout
INPUT_LATENCY = published(2.5, "ms", "external spike to EPSP onset, read off a plot")
CHIP_LATENCY = derived(2.2, "ms", "between neurons; fitted to the lap of the recorded synfire ring")
DRIVERS_PER_INPUT_GROUP = published(64, "", _SOFTWARE)
INPUT_RATE = published(30_000, "events/s", "when spread over three groups of drivers")
INPUT_GROUP_RATE = derived(10_000, "events/s", "a third of that")
INPUT_SLIP = published(0.05, "ms", "between colliding events of one group")
OUTPUT_RATE = derived(30_000, "events/s", "the link's packet rate")
QUEUE_DEPTH = published(128, "events", "of each output encoder; assumed for the inputs too")
ENCODERS = published(6, "", _SOFTWARE)
RIPPLE_PERIOD = published(2.5, "ms", "on the membrane readout, read off a plot")
RIPPLE_AMPLITUDE = derived(0.0042, "V", "0.35 mV from peak to peak on the fixed map")
MEMBRANE_NOISE = derived(0.001, "V", "at 10 ms; what the ripple leaves of 0.13 mV on the fixed map")
ADC_STEP = derived(0.0007, "V", "0.03 mV on the fixed map")

# The prototype
PROTOTYPE_DECAY = published(30, "ms", f"{_BILL}; taken as the median driver's fastest")
PROTOTYPE_DECAY_SD = published(0.25, "", f"{_BILL}, table 1")
PROTOTYPE_SLOWEST_MEMBRANE = assumed(12, "ms", f"a stray leak; {_BILL} use 3.3 to 10 ms")
PROTOTYPE_THRESHOLD_SD = derived(0.057, "V", f"3 mV ({_BILL}) with -80 to 0 mV over the range")
PROTOTYPE_RESET_SD = derived(0.152, "V", f"8 mV ({_BILL}) with -80 to 0 mV over the range")
PROTOTYPE_HALVES = derived(0.044, "V", f"between the thresholds; fitted to figure 3D of {_BILL}")
PROTOTYPE_STRENGTH = published(0.78, "", f"{_BILL}, table 1; not adjustable")
PROTOTYPE_BIAS = published(0.83, "", f"{_BILL}, table 1; not adjustable")
PROTOTYPE_RECOVERY = published(480, "ms", f"{_BILL}, table 1; not adjustable")
PROTOTYPE_LEAST_EFFICACY = published(0.5, "", f"of excitation under load; {_BILL}")
PROTOTYPE_HALF_LOAD = assumed(1000, "events/s", "of excitatory drivers, for half of that loss")
PROTOTYPE_LOAD_TAU = assumed(100, "ms", "over which the load is averaged")
PROTOTYPE_INPUT_RATE = derived(768, "events/s", f"12 Hz on 64 channels; {_BILL}")
PROTOTYPE_OUTPUT_RATE = derived(300, "events/s", f"three neurons at the 100 Hz of {_BILL}")
PROTOTYPE_RECORDABLE = published(3, "neurons", f"in one run; {_BILL}")

BLOCKS, COLUMNS, ROWS = int(BLOCK_COUNT), int(NEURONS_PER_BLOCK), int(DRIVERS_PER_BLOCK)
NEURONS, DRIVERS = BLOCKS * COLUMNS, BLOCKS * ROWS
GROUPS = 2 * BLOCKS  # even and odd units of each block share their voltages
TOP_WEIGHT = 2 ** int(WEIGHT_BITS) - 1
DAC = Dac(int(DAC_BITS), DAC_RANGE)

# The shared voltages under the chip's names, with PyNN's.
VOLTAGES = {"El": "v_rest", "Er": "v_reset", "Vt": "v_thresh", "Ex": "e_rev_E", "Ei": "e_rev_I"}
REST, RESET, THRESHOLD, REVERSAL_E, REVERSAL_I = range(5)
STATIC, DEPRESSION, FACILITATION = range(3)


@dataclass(frozen=True)
class Variant:
    """What differs between the production chip and the prototype."""

    name: str
    prototype: bool
    ramp_charge: float
    stray_leak: float  # 1/ms
    threshold_sd: float
    reset_sd: float
    input_rate: float


PRODUCTION = Variant(
    "spikey", False, RAMP_CHARGE, 0.0, NEURON_OFFSET_SD, NEURON_OFFSET_SD, INPUT_RATE
)
PROTOTYPE = Variant(
    "spikey-2010",
    True,
    PROTOTYPE_DECAY * DAC_RANGE,
    1 / PROTOTYPE_SLOWEST_MEMBRANE,
    PROTOTYPE_THRESHOLD_SD,
    PROTOTYPE_RESET_SD,
    PROTOTYPE_INPUT_RATE,
)
