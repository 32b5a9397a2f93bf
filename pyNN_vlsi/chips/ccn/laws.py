"""From bias voltages to currents, charges and times, in SI units.

Given a die's devices these laws drive the emulator; given a calibration's, they predict it. With
the design values they are the paper's.
"""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.ccn import spec
from pyNN_vlsi.chips.ccn.devices import Devices
from pyNN_vlsi.devices.dpi import Dpi
from pyNN_vlsi.devices.transistor import ToedTransistor, Transistor, Value

Biases = Mapping[str, Array]  # V, one value for each column of the Devices


def _column(field: str) -> Array:
    return np.array([getattr(circuit, field) for circuit in spec.CIRCUITS])[:, None]


MIDDLE = spec.THRESHOLD / 2  # V on the membrane, at which the transistors' laws hold
_TYPICAL_WEIGHT = 1e-7  # A
INHIBITORY = _column("inhibitory")
_CAPACITOR, _SLOPE = _column("capacitor"), _column("slope")
_TAU, _WEIGHT, _OUTPUT = (_column(f"{part}_aspect") for part in ("tau", "weight", "output"))
# A pulse lasts until its bias transistor has drained this charge.
PULSE_CHARGE = (
    _column("pulse_width")
    * spec.I0_N
    * np.exp(spec.KAPPA_N * spec.PULSE_REFERENCE / spec.THERMAL_VOLTAGE)
)


def stacked(biases: Biases, role: str) -> Array:
    """Every circuit's "weight", "tau", "gain" or "pulse" bias, as circuits x columns."""
    return np.array([biases[getattr(circuit, role)] for circuit in spec.CIRCUITS])


def injection_bias(biases: Biases, neuron: Array, variant: spec.Variant) -> Array:
    """The bias that feeds each of these neurons."""
    choices = np.array([biases[name] for name in ("pinj", *spec.INHIBITORY_INJECTION)])
    return choices[np.maximum(neuron - variant.excitatory + 1, 0), np.arange(len(neuron))]


@dataclass(frozen=True)
class Soma:
    """The neuron of eq. 2.1, short of its biases."""

    injection: Transistor
    leak: Transistor
    refractory: Transistor
    capacitance: Array
    i_feedback: Array
    fold: Array  # V over which the feedback grows e-fold: U_T / kappa
    thermal_voltage: Array
    parasitic: Array  # the leak that no bias controls
    # 1/V. As the membrane rises past MIDDLE, p-FETs feed it less and n-FETs drain it more.
    drain_p: Array
    drain_n: Array

    @classmethod
    def of(cls, devices: Devices) -> "Soma":
        capacitance = spec.MEMBRANE * devices["membrane"]
        leak = devices.bending_fet(False, spec.LEAK_ASPECT, devices["leak"])
        feedback = devices.fet(True, spec.FEEDBACK_ASPECT, devices["feedback"]).off
        slope = devices["feedback_slope"]  # it leaves the threshold at the reference current alone
        return cls(
            injection=devices.bending_fet(True, spec.INJECTION_ASPECT, devices["injection"]),
            leak=ToedTransistor.of(leak, spec.CHARGE * spec.LEAK_ASPECT * devices["toe"]),
            refractory=devices.bending_fet(False, 1.0, devices["refractory"]),
            capacitance=capacitance,
            i_feedback=feedback * (feedback / spec.REFERENCE_CURRENT) ** (slope - 1),
            fold=devices.thermal_voltage / (devices["kappa_p"] * slope),
            thermal_voltage=devices.thermal_voltage,
            parasitic=spec.PARASITIC_LEAK * capacitance * devices["parasitic"] * devices.leakage,
            drain_p=spec.DRAIN_P * devices["drain_p"],
            drain_n=spec.DRAIN_N * devices["drain_n"],
        )

    def total_leak(self, nlk: Value) -> Array:
        return self.leak.current(nlk) + self.parasitic

    def refractory_period(self, nrf: Value) -> Array:
        return spec.REFRACTORY_CHARGE / self.refractory.current(nrf)

    def threshold(self, nsf: Value, net: Value = spec.REFERENCE_CURRENT) -> Array:
        """Theta: where a neuron without feedback would fire, given the same net current."""
        return np.asarray(nsf + self.fold * np.log(net / self.i_feedback))

    def charge(self, nsf: Value) -> Array:
        """C Theta."""
        return self.capacitance * self.threshold(nsf)

    def rate(self, nsf: Value, net: Array, leak: Array, inhibition: Value = 0.0) -> Array:
        """Eq. 2.3 before the refractory period, continued below zero for a negative net current.

        `net` is what is left at MIDDLE after the `leak` and the synapses' `inhibition`.
        """
        # A neuron with less than the sag stalls; half its rate stands in, so there is an inverse.
        loss, sag = self._sag(nsf, net, leak + inhibition)
        with np.errstate(all="ignore"):
            steady = np.where(sag > 0, sag / np.arctanh(sag / np.maximum(net - loss, sag)), net)
        steady = np.where(net > 0, np.maximum(steady, net / 2), net)
        return np.asarray(steady / self._charge_at(nsf, net, leak))

    def net_current(self, nsf: Value, rate: Array, leak: Array, inhibition: Value = 0.0) -> Array:
        """The inverse of `rate`."""
        net = rate * self.charge(nsf)
        for _ in range(4):
            steady = rate * self._charge_at(nsf, net, leak)
            loss, sag = self._sag(nsf, net, leak + inhibition)
            with np.errstate(all="ignore"):
                raised = np.minimum(sag / np.tanh(sag / steady) + loss, 2 * steady)
            net = np.where((rate > 0) & (sag > 0), raised, steady)
        return net

    def synaptic_current(
        self, nsf: Value, rate: Array, leak: Array, before: Array, inhibitory: bool | Array
    ) -> Array:
        """The size of the current that brings this rate about, from the net current `before`."""
        current = np.abs(self.net_current(nsf, rate, leak) - before)
        for _ in range(2):
            current = np.abs(self.net_current(nsf, rate, leak, inhibitory * current) - before)
        return np.asarray(current)

    def _sag(self, nsf: Value, net: Array, drained: Array) -> tuple[Array, Array]:
        """What the drains take off the net current: by half the threshold, and from there on."""
        conductance = self.drain_p * (net + drained) + self.drain_n * drained
        half = np.maximum(self.threshold(nsf, np.maximum(net, spec.CHARGE)), self.fold) / 2
        return conductance * (half - MIDDLE), conductance * half

    def _charge_at(self, nsf: Value, net: Array, leak: Array) -> Array:
        """The charge between two spikes: the feedback adds to it, the ohmic leak saves some."""
        firing = net > 0
        current = np.where(firing, net, spec.REFERENCE_CURRENT)
        saved = self.thermal_voltage * np.log1p(np.where(firing, leak, 0.0) / current)
        return np.asarray(
            self.capacitance * np.maximum(self.threshold(nsf, current) - saved, self.fold)
        )


@dataclass(frozen=True)
class Synapses:
    """Every synapse circuit short of its biases, as circuits x columns."""

    tau: Transistor
    weight: Transistor
    gain: Transistor
    pulse: Transistor
    depression: Transistor
    fold: Array  # C U_T / kappa
    dark: Array  # the output with an empty capacitor
    junction: Array  # leaks from the capacitor, beside the current of `tau`
    power: Array
    slope: Array  # of the weight's law, over that of its transistor
    toe: Array  # of the output

    @classmethod
    def of(cls, devices: Devices) -> "Synapses":
        """The weights follow the laws that the chip's authors measured, so they do not bend."""
        output = devices.fet(~INHIBITORY, _OUTPUT)
        tau = devices.bending_fet(~INHIBITORY, _TAU, devices["tau"], devices["tau_slope"])
        return cls(
            tau=ToedTransistor.of(tau, spec.CHARGE * INHIBITORY * _TAU * devices["toe"]),
            weight=devices.fet(INHIBITORY, _WEIGHT, devices["weight"], _SLOPE * devices["slope"]),
            gain=_gain(devices),
            pulse=devices.fet(False, 1.0),
            depression=devices.fet(False, 1.0, devices["depression"]),
            fold=_CAPACITOR / np.abs(output.steepness),
            dark=np.asarray(output.off),
            junction=spec.JUNCTION_LEAK * devices["junction"] * devices.leakage,
            power=devices["power"],
            slope=devices["slope"],
            toe=spec.CHARGE * devices["output_toe"],
        )

    def pulse_width(self, biases: Biases) -> Array:
        return np.asarray(PULSE_CHARGE / self.pulse.current(stacked(biases, "pulse")))

    def biased(self, biases: Biases) -> Dpi:
        """The laws of `weight` and `gain` give the product of their currents, and so the charge.

        A pair in moderate inversion makes the weight bias act on the gain too. That is put down
        for any `slope`, so the weight current itself, which sets the onset, keeps its kappa.
        """
        weight = self.weight.current(stacked(biases, "weight"))
        moved = (weight / _TYPICAL_WEIGHT) ** (1 - 1 / self.slope)
        return Dpi(
            fold=self.fold,
            i_tau=self.tau.current(stacked(biases, "tau")) + self.junction,
            i_weight=weight / moved,
            i_gain=self.gain.current(stacked(biases, "gain")) * moved,
            i_dark=self.dark,
            pulse=self.pulse_width(biases),
            power=self.power,
            i_reference=spec.REFERENCE_CURRENT,
            toe=self.toe,
        )

    @property
    def depression_fold(self) -> Array:
        """The charge taken from the weight's gate that lowers the efficacy e-fold."""
        return np.asarray(spec.DEPRESSION_CAPACITOR / self.depression.steepness)

    def use(self, biases: Biases, pulse_width: Array) -> Array:
        """The share of its efficacy that a synapse loses with each event."""
        use = np.zeros_like(pulse_width)
        for circuit, name in spec.DEPRESSION.items():
            # The recovery transistor's own leakage cancels the off current.
            drain = np.maximum(self.depression.current(biases[name]) - self.depression.off, 0)
            use[circuit] = -np.expm1(-drain * pulse_width[circuit] / self.depression_fold)
        return use


def _gain(devices: Devices) -> Transistor:
    """The paper's virtual transistor, as `Dpi.i_gain` has it.

    Temperature acts on the knee, which is a current of the output transistor.
    """
    power, reference = devices["power"], spec.REFERENCE_CURRENT
    design = np.where(INHIBITORY, devices["i0_n"], devices["i0_p"]) * _OUTPUT
    off = design * devices["gain"]
    factor = devices["gain"] * (off / reference) ** (power - 1)
    knee = devices.fet(~INHIBITORY, _OUTPUT, factor, devices["gain_slope"])
    return dataclasses.replace(
        knee,
        off=knee.off * (knee.off / reference) ** (1 / power - 1),
        source=np.where(INHIBITORY, 0.0, spec.LOW_LEAKAGE_RAIL),
    )


def event_strength(devices: Devices, biases: Biases) -> Array:
    """The w of one event into each circuit (eq. 2.8)."""
    return Synapses.of(devices).biased(biases).charge / Soma.of(devices).charge(biases["nsf"])
