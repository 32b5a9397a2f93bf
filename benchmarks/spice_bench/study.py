"""One corner: calibrate the netlist, and measure it at points that the calibration left out."""

import sys
from dataclasses import dataclass, field

import numpy as np
from spice_bench.bench import SpiceBench, variant
from spice_bench.trials import CIRCUITS, Emulated, Netlist, Request, mean_rate

from pyNN_vlsi.chips.ccn import spec
from pyNN_vlsi.chips.ccn.calibration.calibrate import calibrate

INTERVALS = 5  # for each of the calibration's rates: the netlist has no noise
COLD, WARM = 20.0, 35.0  # Celsius
RATES = {
    "injection": [Request(rate) for rate in (12.0, 30.0, 65.0, 150.0)],
    "injection and leak": [
        Request(*pair) for pair in ((30.0, 20.0), (50.0, 40.0), (70.0, 40.0), (190.0, 40.0))
    ],
    "excitation": [
        Request(leak=5.0, excitation=w, events=rate)
        for w, rate in ((0.15, 100.0), (0.5, 100.0), (1.0, 155.0))
    ],
    "inhibition": [
        Request(120.0, inhibition=0.25, events=100.0),
        Request(100.0, inhibition=0.5, events=100.0),
        Request(150.0, inhibition=0.5, events=200.0),
        Request(60.0, excitation=0.6, inhibition=0.4, events=100.0),
    ],
}
# Worth 25 to 100 Hz, with time constants of 5 to 100 ms.
SYNAPSES = [
    Request(excitation=w, inhibition=w, events=rate, tau=tau)
    for w, rate, tau in (
        (0.25, 200.0, 5.0),
        (0.2, 250.0, 10.0),
        (0.25, 100.0, 20.0),
        (1.0, 100.0, 20.0),
        (1.0, 50.0, 50.0),
        (0.5, 100.0, 100.0),
    )
]
ONSETS = [Request(excitation=0.3, inhibition=0.3, events=160.0, onset=hz) for hz in (8.0, 45.0)]
WARMED_RATES = {
    "injection": Request(50.0),
    "injection and leak": Request(80.0, 30.0),
    "excitation": RATES["excitation"][1],
    "inhibition": RATES["inhibition"][1],
}
WARMED_SYNAPSES = Request(excitation=0.5, inhibition=0.5, events=100.0, tau=40.0)


@dataclass
class Study:
    """Results by what ran them: "netlist", "emulator", or the netlist with other biases.

    Those are "uncalibrated", from the paper's constants, and "linear", from a translation that is
    not told the rate of events.
    """

    corner: str
    calibration: object
    signs: tuple[str, ...]
    rates: dict = field(default_factory=dict)  # [kind of RATES][what ran] -> Hz for each request
    synapses: dict = field(default_factory=dict)  # [what ran] -> requests x Response x signs
    onsets: dict = field(default_factory=dict)  # [what ran] -> ONSETS x signs
    warmed_rates: dict = field(default_factory=dict)  # [kind][what ran] -> cold and warm
    warmed_synapses: dict = field(default_factory=dict)  # [what ran] -> 2 x Response x signs

    @classmethod
    def of(cls, process, neurons, die, short):
        print(f"Calibrating {neurons} neurons at the corner {process.corner}.", file=sys.stderr)
        bench = SpiceBench(process, neurons, die)
        circuits = (spec.EVENT_0,) if short else tuple(CIRCUITS)
        calibration = calibrate(variant(neurons, circuits), bench, INTERVALS)
        study = cls(process.corner, calibration, ("excitation", "inhibition")[: len(circuits)])
        chips = {"netlist": Netlist(bench, calibration), "emulator": Emulated(calibration, neurons)}
        study._measure(chips, linear=process.corner == "tt")
        for name, chip in chips.items():
            study.onsets[name] = np.array(
                [chip.response(r, r.biases(calibration)).onset for r in ONSETS]
            )
        if process.corner == "tt":
            study._warm(chips)
        return study

    def _kinds(self):
        return [kind for kind in RATES if kind in self.signs or kind.startswith("injection")]

    def _measure(self, chips, linear):
        runs = {name: (chip, self.calibration, True) for name, chip in chips.items()}
        runs["uncalibrated"] = chips["netlist"], None, True
        if linear:
            runs["linear"] = chips["netlist"], self.calibration, False
        for name, (chip, calibration, told) in runs.items():
            for kind in self._kinds():
                if told or kind in self.signs:
                    self.rates.setdefault(kind, {})[name] = np.array(
                        [mean_rate(chip.bench, r, r.biases(calibration, told)) for r in RATES[kind]]
                    )
            self.synapses[name] = np.array(
                [chip.response(r, r.biases(calibration, told)) for r in SYNAPSES]
            )

    def _warm(self, chips):
        for name, chip in chips.items():
            for kind in self._kinds():
                volts = WARMED_RATES[kind].biases(self.calibration)
                self.warmed_rates.setdefault(kind, {})[name] = np.array(
                    [mean_rate(chip.bench, WARMED_RATES[kind], volts, t) for t in (COLD, WARM)]
                )
            volts = WARMED_SYNAPSES.biases(self.calibration)
            self.warmed_synapses[name] = np.array(
                [chip.response(WARMED_SYNAPSES, volts, t) for t in (COLD, WARM)]
            )
