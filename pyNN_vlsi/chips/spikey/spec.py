"""Spikey's constants. Times are biological; V and uA are the hardware's.

Conductances are in nS on the nominal membrane of 0.2 nF. The sources are the Electronic Vision(s)
Group's software, guidebook and calibration files for chip versions 4 and 5, and, for the
prototype, Bill et al. 2010 (Front. Comput. Neurosci. 4:129). Single neurons and drivers were
measured in two Heidelberg lab courses: on chip 544 (github.com/nikhil-garg/fp-lab), and on chip
539 (github.com/JanJakob1/FP).
"""

from dataclasses import dataclass

from pyNN_vlsi.chips.constants import assumed, derived, published
from pyNN_vlsi.devices.dac import Dac

_SOFTWARE = "the chip's software and guidebook"
_FILES = "the calibration files of 25 chips"
_BILL = "Bill et al. 2010"
_PINS = "the output pin files of 27 chips"
_INTERVALS = "fitted to the intervals of 192 neurons of chip 544"
_TRACES = "fitted to 18 PSPs of chip 539"
_DEPTHS = "fitted to nine IPSPs of chip 539, if its reversal is as low as a reset"
_STP_TABLE = "the software's table of short-term plasticity"
_HEIGHTS = "fitted to the filed drvifall and the EPSP heights of chip 544"

BLOCK_COUNT = published(2, "", _SOFTWARE)
NEURONS_PER_BLOCK = published(192, "", _SOFTWARE)
DRIVERS_PER_BLOCK = published(256, "", _SOFTWARE)
WEIGHT_BITS = published(4, "bit", _SOFTWARE)
DAC_BITS = published(10, "bit", _SOFTWARE)
DAC_RANGE = published(2.5, "uA or V", _SOFTWARE)
LEAST_CURRENT = published(0.02, "uA", f"below it a current cell is imprecise; {_SOFTWARE}")
CAPACITANCE = published(0.2, "nF", "the software's nominal value")

# Voltages
LOWEST_VOLTAGE = published(0.11, "V", "the usable range of the voltage cells")
HIGHEST_VOLTAGE = published(1.71, "V", "the usable range of the voltage cells")
VOLTAGE_GAIN = published(0.99, "", "mean of the voltage cells")
VOLTAGE_OFFSET = published(0.019, "V", "mean of the voltage cells")
VOLTAGE_GAIN_SD = published(0.007, "", "scatter of the voltage cells within a chip")
VOLTAGE_OFFSET_SD = published(0.010, "V", "scatter of the voltage cells within a chip")
NOMINAL_SLOPE = published(0.024, "V/mV", "the software's fixed voltage map")
NOMINAL_ORIGIN = derived(2.42, "V", "0 mV on that map, which puts -80 mV at 0.5 V")
VOLTAGE_MARGIN = assumed(0.04, "V", "kept free at both ends of the range, for trimming")
LEAST_SLOPE = assumed(0.008, "V/mV", "below it, distant reversal potentials are clipped instead")

# What each neuron makes of the shared voltages
REST_SD = derived(0.062, "V", f"of the leak amplifier's offset at 0.62 V and 2.5 uA, from {_PINS}")
REST_SD_AT = derived(0.62, "V", "-75 mV on the fixed map")
REST_FADING = derived(0.3, "1/V", f"the share of that offset lost at higher rests, from {_PINS}")
REST_GAIN_SD = derived(0.03, "", f"offsets at -75 and -55 mV correlate 0.97 in {_PINS}")
REST_DRIFT_SD = derived(0.022, "V", "of the offset, from 2.5 to 0.44 uA; four resting traces")
THRESHOLD_SHIFT = derived(-0.031, "V", "three neurons peak near -56.3 mV for -55")
THRESHOLD_SD = derived(0.014, "V", "those peaks scatter by 0.7 mV, with their voltage cells")
RESET_SHIFT = derived(-0.06, "V", "three neurons stay near -82.5 mV for -80")
RESET_SD = assumed(0.005, "V", "those plateaus scatter no more than their voltage cells")

# The leak amplifier: a differential pair, whose current saturates
CEILING = derived(1.16, "V", f"the highest rest that it follows; {_INTERVALS} and to its 75 Hz")
CEILING_LIFT = derived(0.05, "V/uA^2", f"at 2.5 uA it follows up to 1.45 V in {_PINS}")
CEILING_SHARE = derived(0.5, "", f"of a neuron's offset that its ceiling shares; {_INTERVALS}")
CEILING_SOFTNESS = assumed(0.072, "V", "about two thermal voltages over the slope factor")
LEAK_EXPONENT = derived(0.5, "", f"of its conductance in iLeak, the square law; {_INTERVALS}")
SMALL_SIGNAL_TAU = derived(0.83, "", f"over the filed tau_mem at 1.2 uA; {_INTERVALS}")
FILED_TAU_BIAS = derived(-1.6, "1/V", f"of ln tau_mem at 1.2 uA in the offset, from {_FILES}")
LEAK_ROUGHNESS = derived(0.047, "", "the filed quadratics miss their own points by about 4.7%")

# The filed tau_mem: an exponential fitted to the way from reset to threshold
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
LEAK_EXPONENT_LOW = assumed(1.0, "", "of the filed 1 / tau_mem in iLeak, where it was not measured")
LEAK_EXPONENT_HIGH = assumed(0.5, "", "likewise, above 1.2 uA: strong inversion")
FAILED_NEURONS = assumed(0.007, "", f"that never fire; the share of bad leak fits in {_FILES}")

# Refractory period: scale * exp(-rate * icb)
REFRACTORY_SCALE = published(1.94, "ms", "median of chip 603")
REFRACTORY_RATE = published(8.4, "1/uA", "median of chip 603")
REFRACTORY_SCALE_SD = derived(0.27, "", "of its logarithm, from the percentiles of chip 603")
REFRACTORY_RATE_SD = derived(0.24, "", "of its logarithm, from the percentiles of chip 603")
NOMINAL_ICB = published(0.2, "uA", "what the software writes, whatever tau_refrac")
REFRACTORY_KNEE = assumed(0.037, "uA", "where the published fit ends; below, it grows as 1/icb")

# Drivers: a voltage ramp, which the synapses turn into an exponential current (see ramps.py)
NOMINAL_DRVIOUT = published(1.5, "uA", _SOFTWARE)
NOMINAL_DRVIFALL = published(1.0, "uA", _SOFTWARE)
EXCITATORY_LSB = published(1.0, "nS", "the software's weight step")
INHIBITORY_LSB = published(4.0, "nS", "the software's weight step")
RAMP_CHARGE = derived(0.34, "uA ms", _TRACES)
RAMP_LEAK = derived(0.043, "uA", _TRACES)
RAMP_RISE = derived(0.094, "ms", f"the rising edge's area over the height; {_TRACES}")
KNEE_SOFTNESS = derived(0.18, "uA", _TRACES)
FLOOR = derived(1.3, "nS ms", f"of each unit of weight, whatever the ramp; {_TRACES}")
EXCITATORY_GAIN = derived(4.6, "nS/uA", _HEIGHTS)
INHIBITORY_GAIN_FACTOR = derived(4.3, "", f"over excitation; {_DEPTHS}")
INHIBITORY_FLOOR_FACTOR = derived(5, "", f"over excitation; {_DEPTHS}")
KNEE = derived(-0.35, "uA", f"the drviout at which a ramp reaches the synapses; {_HEIGHTS}")
KNEE_SD = derived(1.5, "uA", _HEIGHTS)
GAIN_SD = derived(0.6, "", f"of its logarithm; {_HEIGHTS}")
SIGN_SD = derived(0.35, "", "of ln gain between signs: a third of the variance in the files")
BLOCK_GAIN_SD = derived(0.2, "", "of its logarithm, from the filed left to right ratios")
CHARGE_SD = derived(0.4, "", "of its logarithm; fitted to the narrowest PSP of chip 539")
RAMP_LEAK_SD = assumed(0.4, "", "of its logarithm; leakage scatters widely")
SHAPE_SD = assumed(0.3, "", "of the logarithms of a driver's softness, rise and floor")
FAILED_DRIVERS = assumed(0.01, "", "the share whose ramp leaks too much for a slow decay")
FAILED_RAMP_LEAK = assumed(1.5, "uA", "leaves such a driver a fraction of a millisecond")
DRVIOUT_OFFSET_SD = assumed(0.002, "uA", "10% of the 0.02 uA below which cells are imprecise")
LEAST_DRVIOUT = assumed(0.04, "uA", "twice that; smaller weights use fewer levels instead")
SYNAPSE_CV = assumed(0.25, "", "scatter of single synapses, which no calibration removes")

# A neuron's two input lines: a capacitance on a current mirror, which is slow at small currents
LINE_CHARGE = derived(30, "nS ms", f"raises the excitatory conductance e-fold; {_TRACES}")
INHIBITORY_FACTOR = derived(3.7, "", f"on that charge; {_DEPTHS}")
LINE_TAIL = derived(85, "ms", f"its time constant without input; {_TRACES}")
LINE_SD = assumed(0.2, "", "of the logarithms of a line's gain, charge and tail")

# The original software's calibration
FILED_CURRENTS = (0.2, 1.2)  # uA, between which it measured tau_mem
TARGET_RATE = published(5, "Hz", "of a block's neurons, in the driver calibration")
TARGET_LEVEL = published(7, "", "the weight in the driver calibration")
EXCITATORY_INPUT = published(91.2, "Hz", "into an excitatory driver under calibration")
INHIBITORY_INPUT = published(97.8, "Hz", "into an inhibitory driver under calibration")
OPPOSING_INPUT = published(136.8, "Hz", "into the excitatory driver that opposes it")
LOWER_STOP = published(0.03, "uA", f"where a failed search ends, in {_FILES}")
UPPER_STOP = published(2.49, "uA", f"where a failed search ends, in {_FILES}")
MEDIAN_EXCITATORY_DRVIFALL = published(0.127, "uA", f"as calibrated, in {_FILES}")
MEDIAN_INHIBITORY_DRVIFALL = published(0.63, "uA", f"as calibrated, in {_FILES}")
EXCITATORY_SEARCH_SD = derived(0.04, "", "of ln area in one step of a search; the filed drviout")
INHIBITORY_SEARCH_SD = derived(0.5, "", "of ln area in one step of a search; the filed drviout")
FILED_INHIBITION_SD = derived(0.5, "", "of ln area: the two thirds that SIGN_SD leaves")
EXCITATORY_TARGET = derived(12.7, "nS ms", "of one level in that test, for that rate on our dies")
INHIBITORY_TARGET = derived(32, "nS ms", "of one level in that test; fitted to the filed drvifall")

# Short-term plasticity: a capacitor that a constant current empties (see capacitor.py)
STP_STEPS = (1 / 9, 3 / 11, 5 / 13, 7 / 15)  # from the capacitor ratios 1/8, 3/8, 5/8 and 7/8
STP_CAPACITANCE = derived(210, "ms uA/V", f"the times in {_STP_TABLE} over Vstdf / Vdtc")
STP_DRAIN = derived(0.47, "", "of Vstdf, lost in such a time; fitted to the recovery on chip 539")
DEPRESSION_GAIN = derived(4.0, "1/V", "fitted between one driver each of chips 539 and 666")
FACILITATION_GAIN = derived(0.3, "1/V", "fitted between one driver each of chips 539 and 544")
STP_GAIN_SD = derived(0.5, "", "of their logarithms; each of those pairs differs threefold")
STP_CV = published(0.1, "", f"of bias, step and the prototype's strength; {_BILL}, table 1")
STP_TAU_CV = published(0.2, "", f"{_BILL}, table 1")

# STDP
STDP_TAU = published(2.5, "ms", _SOFTWARE)
STDP_ROW_TIME = published(15, "ms", _SOFTWARE)
STDP_LEAST_THRESHOLD = assumed(1, "pairs", "a sensor cannot resolve less than one close pair")
STDP_THRESHOLD_CV = assumed(0.2, "", "scatter of the correlation sensors")

# Events and readout
INPUT_LATENCY = derived(1.1, "ms", f"from an external spike to its ramp; {_TRACES}")
CHIP_LATENCY = derived(2.9, "ms", "between neurons; fitted to the lap of the recorded synfire ring")
DRIVERS_PER_INPUT_GROUP = published(64, "", _SOFTWARE)
INPUT_RATE = published(30_000, "events/s", "when spread over three groups of drivers")
INPUT_GROUP_RATE = derived(10_000, "events/s", "a third of that")
INPUT_SLIP = published(0.05, "ms", "between colliding events of one group")
OUTPUT_RATE = derived(30_000, "events/s", "the link's packet rate")
QUEUE_DEPTH = published(128, "events", "of each output encoder; assumed for the inputs too")
ENCODERS = published(6, "", _SOFTWARE)
RIPPLE_PERIOD = published(2.5, "ms", "on the membrane readout, read off a plot")
RIPPLE_AMPLITUDE = derived(0.0042, "V", "0.35 mV from peak to peak on the fixed map")
MEMBRANE_NOISE = derived(0.0015, "V", "at 5 ms; a trace differs from the mean one by 0.05 mV")
CROSSTALK_RATE = derived(2000, "events/s", "of a chip, which double the noise's power; chip 544")
CROSSTALK_TAU = assumed(10, "ms", "over which that rate is averaged")
PROBE_STEP = derived(0.1, "ms", "the membrane readout's 96 MHz, rounded to the ripple's grid")
ADC_STEP = derived(0.0007, "V", "0.03 mV on the fixed map")

# The prototype. No trace of it shows a saturating leak, a knee or a slow line, so it has none.
PROTOTYPE_GAIN = assumed(1.25, "nS/uA", "reaches the weights of Bill et al. 2010")
PROTOTYPE_INHIBITORY_FACTOR = assumed(4, "", "like the software's weight steps")
PROTOTYPE_GAIN_SD = assumed(0.4, "", "of its logarithm; calibration removes it")
PROTOTYPE_RAMP_LEAK_SD = assumed(0.7, "", "of its logarithm; leakage scatters widely")
PROTOTYPE_RAMP_LEAK = assumed(0.01, "uA", "small beside the currents that its decays need")
PROTOTYPE_SYNAPSE_CV = assumed(0.05, "", "scatter of single synapses")
PROTOTYPE_REST_SD = assumed(0.005, "V", "a neuron's own error in rest")
PROTOTYPE_DECAY = published(30, "ms", f"{_BILL}; taken as the median driver's fastest")
PROTOTYPE_DECAY_SD = published(0.25, "", f"{_BILL}, table 1")
PROTOTYPE_SLOWEST_MEMBRANE = assumed(12, "ms", f"a stray leak; {_BILL} use 3.3 to 10 ms")
PROTOTYPE_THRESHOLD_SD = derived(0.057, "V", f"3 mV ({_BILL}) with -80 to 0 mV over the range")
PROTOTYPE_RESET_SD = derived(0.152, "V", f"8 mV ({_BILL}) with -80 to 0 mV over the range")
PROTOTYPE_HALVES = derived(0.044, "V", f"between the thresholds; fitted to figure 3D of {_BILL}")
PROTOTYPE_STRENGTH = published(0.78, "", f"{_BILL}, table 1; not adjustable")
PROTOTYPE_BIAS = published(0.83, "", f"{_BILL}, table 1; not adjustable")
PROTOTYPE_RECOVERY = published(480, "ms", f"{_BILL}, table 1; not adjustable")
PROTOTYPE_STP_CHARGE = assumed(75, "uA ms", "that time times Vdtc")
PROTOTYPE_STP_VOLTAGE = assumed(1.0, "V", "the Vstdf or Vfac that gives a strength or bias of 1")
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
    stray_leak: float  # 1/ms
    input_rate: float

    def is_curved(self, effects: frozenset[str]) -> bool:
        """Whether the leak saturates, the drivers have a floor and the input lines are slow."""
        return not self.prototype and "ranges" in effects


PRODUCTION = Variant("spikey", False, 0.0, INPUT_RATE)
PROTOTYPE = Variant("spikey-2010", True, 1 / PROTOTYPE_SLOWEST_MEMBRANE, PROTOTYPE_INPUT_RATE)
