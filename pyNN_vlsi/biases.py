"""Between a CCN chip's bias voltages and its parameters, in both directions, and pyNCS's files.

The parameters are those of threshold-linear units (Neftci et al. 2011, eq. 2.8), for the chip's
mean neuron. Without a `calibration`, the transistors are the paper's.
"""

import copy
import math
import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from pyNN_vlsi.api import checks
from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.calibration import Calibration
from pyNN_vlsi.chips.ccn import spec
from pyNN_vlsi.chips.ccn.calibration.calibrate import mean_neuron
from pyNN_vlsi.chips.ccn.calibration.solve import (
    TAU_LEADERS,
    WEIGHT_LEADERS,
    Aims,
    Solver,
    injection,
)
from pyNN_vlsi.chips.ccn.devices import Devices
from pyNN_vlsi.chips.ccn.laws import INHIBITORY, Soma, Synapses
from pyNN_vlsi.chips.ccn.mapping import by_hand
from pyNN_vlsi.chips.ccn.mapping.by_hand import read as read_biases
from pyNN_vlsi.chips.ccn.mapping.by_hand import write as write_biases
from pyNN_vlsi.chips.ccn.mapping.cells import Units
from pyNN_vlsi.errors import CalibrationError, HardwareWarning, MappingError
from pyNN_vlsi.options import suggestion

__all__ = [
    "PARAMETERS", "cell_parameters", "read_biases", "to_biases", "to_currents", "to_parameters",
    "write_biases",
]  # fmt: skip


class Parameter(NamedTuple):
    bias: str
    unit: str


PARAMETERS = {
    "injection": Parameter("pinj", "Hz"),
    **{f"injection_inh{b[-1]}": Parameter(b, "Hz") for b in spec.INHIBITORY_INJECTION},
    "leak": Parameter("nlk", "Hz"),
    "threshold": Parameter("nsf", "V"),
    "tau_refrac": Parameter("nrf", "ms"),
    "tau_local": Parameter("psynloctau", "ms"),
    "tau_local_inh": Parameter("nsynlocinhtau", "ms"),
    "tau_event": Parameter("psynstdtau", "ms"),
    "tau_event_inh": Parameter("nsynaerinhtau", "ms"),
    "w_self": Parameter("nsynlocself", ""),
    "w_first": Parameter("nsynloclat1", ""),
    "w_second": Parameter("nsynloclat2", ""),
    "w_to_inh": Parameter("nsynexcinh", ""),
    "w_from_inh": Parameter("psynlocinhw", ""),
    "w_event0": Parameter("nsynstdw0", ""),
    "w_event1": Parameter("nsynstdw1", ""),
    "w_event_inh": Parameter("psynaerinhw", ""),
    "depression0": Parameter("nsynstdwd0", ""),
    "depression1": Parameter("nsynstdwd1", ""),
}
_SET_BY = {parameter.bias: name for name, parameter in PARAMETERS.items()}
_INJECTIONS = ("pinj", *spec.INHIBITORY_INJECTION)


def to_parameters(
    biases: Mapping[str, float],
    calibration: Calibration | None = None,
    event_rate: float | None = None,
) -> dict[str, float]:
    """Every parameter that these biases give. Biases left out are those of a silent chip.

    With an `event_rate` in Hz, the event synapses' weights are those at that rate.
    """
    _check_rate(event_rate)
    volts = spec.RESTING | by_hand.checked(biases)
    _warn_beyond_subthreshold(volts)
    return _parameters(volts, _mean_neuron(calibration), event_rate)


def to_currents(
    biases: Mapping[str, float], calibration: Calibration | None = None
) -> dict[str, float]:
    """The current in A that each bias sets (eqs. 2.10 and 2.11), short of the parasitic leak."""
    volts, devices = _columns(spec.RESTING | by_hand.checked(biases)), _mean_neuron(calibration)
    soma, dpi = Soma.of(devices), Synapses.of(devices).biased(volts)
    currents = {name: soma.injection.current(volts[name]) for name in _INJECTIONS}
    currents["nlk"] = soma.leak.current(volts["nlk"])
    currents |= {name: dpi.i_tau[circuit] for name, circuit in TAU_LEADERS.items()}
    currents |= {name: dpi.i_weight[circuit] for name, circuit in WEIGHT_LEADERS.items()}
    return {name: float(current[0]) for name, current in currents.items()}


def to_biases(
    parameters: Mapping[str, float],
    calibration: Calibration | None = None,
    start: Mapping[str, float] | None = None,
    event_rate: float | None = None,
) -> dict[str, float]:
    """Every bias, in V, for these parameters.

    The biases of parameters that are left out keep their value in `start`, or else that of a
    silent chip. ValueError names a parameter that no bias within the supply can give.

    Synapses and neurons are only roughly linear. Given the `event_rate` in Hz that the event
    synapses will get, each alone moves the neuron's rate by its weight times that rate.
    """
    _check(parameters)
    _check_rate(event_rate)
    start, devices = by_hand.checked(start or {}), _mean_neuron(calibration)
    free = {PARAMETERS[name].bias for name in parameters}
    free |= {c.gain for c in spec.CIRCUITS if c.weight in free and c.gain not in start}
    fixed = {name: v for name, v in (spec.RESTING | start).items() if name not in free}
    soma = Soma.of(devices)
    if "threshold" in parameters:
        nsf = parameters["threshold"] - soma.threshold(0.0)[0]
        fixed["nsf"] = float(np.clip(nsf, 0, spec.VDD))
    wanted = _parameters(spec.RESTING | start | fixed, devices) | dict(parameters)
    solver, aims = Solver(devices, fixed), _aims(wanted)
    solved = solver.solve(aims) if event_rate is None else solver.solve_at(aims, event_rate)
    for name in free.intersection(spec.INHIBITORY_INJECTION):
        rate = wanted[_SET_BY[name]]
        drive, leak = np.array([rate - wanted["leak"]]), soma.total_leak(solved["nlk"])
        current = injection(soma, solved, drive, leak) * (rate > 0)
        solved[name] = np.clip(soma.injection.gate(current), 0, spec.VDD)
    biases = {name: float(volts[0]) for name, volts in solved.items()}
    _check_reached(parameters, biases, _parameters(biases, devices, event_rate))
    _warn_beyond_subthreshold(biases)
    return biases


def cell_parameters(celltype: Any) -> dict[str, float]:
    """The parameters for an IF_constant_leak, IF_curr_exp or IF_curr_alpha with single values."""
    model, values = type(celltype).__name__, {}
    for name, value in celltype.parameter_space.items():
        if not value.is_homogeneous:
            raise ValueError(f"{name} must be one number, since a bias is global to a chip.")
        single = copy.deepcopy(value)
        single.shape = (1,)
        values[name] = np.array(single.evaluate(), float, ndmin=1)
        checks.check(values[name], name, model, "The cell type")
    try:
        units = Units.of_model(model, values, "The cell type")
    except MappingError as error:
        raise ValueError(str(error)) from None
    (excitatory,), (inhibitory,) = units.tau.tolist()
    return {
        "injection": float(units.injection[0]),
        "leak": float(units.leak[0]),
        "tau_refrac": float(units.refractory[0]),
        "tau_local": excitatory,
        "tau_event": excitatory,
        "tau_local_inh": inhibitory,
        "tau_event_inh": inhibitory,
    }


def _mean_neuron(calibration: Calibration | None) -> Devices:
    if calibration is None:
        return Devices.of({}, 1)
    if calibration.chip not in spec.VARIANTS:
        raise CalibrationError(
            f"This is a calibration of {calibration.chip}, which has no bias voltages to "
            f"translate. Use one of {' or '.join(spec.VARIANTS)}."
        )
    return mean_neuron(spec.VARIANTS[calibration.chip], calibration)


def _columns(biases: Mapping[str, float]) -> dict[str, Array]:
    return {name: np.array([volts]) for name, volts in biases.items()}


def _parameters(
    biases: Mapping[str, float], devices: Devices, event_rate: float | None = None
) -> dict[str, float]:
    volts, soma, synapses = _columns(biases), Soma.of(devices), Synapses.of(devices)
    dpi, charge = synapses.biased(volts), soma.charge(volts["nsf"])
    leak, use = soma.total_leak(volts["nlk"]), synapses.use(volts, dpi.pulse)
    weights = dpi.charge / charge
    if event_rate is not None:
        net = soma.injection.current(volts["pinj"]) - leak
        output = dpi.mean_output(event_rate)
        fed = net + np.where(INHIBITORY, -output, output)
        moved = soma.rate(volts["nsf"], fed, leak, INHIBITORY * output)
        moved -= soma.rate(volts["nsf"], net, leak)
        weights[spec.EVENT_0 :] = np.abs(moved[spec.EVENT_0 :]) / event_rate
    values = {
        "nlk": leak / charge,
        "nsf": soma.threshold(volts["nsf"]),
        "nrf": 1000 * soma.refractory_period(volts["nrf"]),
        **{name: 1000 * dpi.tau[circuit] for name, circuit in TAU_LEADERS.items()},
        **{name: weights[circuit] for name, circuit in WEIGHT_LEADERS.items()},
        **{name: use[circuit] for circuit, name in spec.DEPRESSION.items()},
    }
    for name in _INJECTIONS:
        net = soma.injection.current(volts[name]) - leak
        values[name] = np.maximum(values["nlk"] + soma.rate(volts["nsf"], net, leak), 0)
    return {name: float(values[parameter.bias][0]) for name, parameter in PARAMETERS.items()}


def _aims(parameters: Mapping[str, float]) -> Aims:
    def by_circuit(biases: list[str | None]) -> Array:
        return np.array([[parameters[_SET_BY[name]] if name else 0.0] for name in biases])

    injection, leak, refractory = by_circuit(["pinj", "nlk", "nrf"])
    return Aims(
        injection,
        leak,
        refractory / 1000,
        by_circuit([circuit.tau for circuit in spec.CIRCUITS]) / 1000,
        by_circuit([circuit.weight for circuit in spec.CIRCUITS]),
        by_circuit([spec.DEPRESSION.get(k) for k in range(len(spec.CIRCUITS))]).clip(0, 1 - 1e-12),
    )


def _check(parameters: Mapping[str, float]) -> None:
    for name, value in parameters.items():
        if name not in PARAMETERS:
            raise ValueError(f"There is no parameter {name!r}. {suggestion(name, PARAMETERS)}")
        positive = name == "threshold" or PARAMETERS[name].bias in TAU_LEADERS
        top = 1 if name.startswith("depression") else math.inf
        if not isinstance(value, Real) or not 0 <= float(value) < top or (positive and not value):
            bounds = ("above 0" if positive else "of at least 0") + " and below 1" * (top == 1)
            raise ValueError(f"{name} must be a finite number {bounds}, not {value!r}.")


def _check_rate(rate: float | None) -> None:
    if rate is not None and not (isinstance(rate, Real) and 0 < rate < math.inf):
        raise ValueError(f"event_rate must be a finite number of Hz above 0, not {rate!r}.")


def _check_reached(
    asked: Mapping[str, float], biases: Mapping[str, float], reached: Mapping[str, float]
) -> None:
    """Zero stands for as little as can be, and the parasitic leak is made up by injection."""
    for name, value in asked.items():
        bias, unit = PARAMETERS[name]
        slack = 0.01 * value + (reached["leak"] if unit == "Hz" and value < reached[name] else 0)
        if value and biases[bias] in (0, spec.VDD) and abs(reached[name] - value) > slack:
            raise ValueError(
                f"{name} = {value:g} {unit}".rstrip() + f" needs the bias {bias} outside the "
                f"supply of 0 to {spec.VDD:g} V. The nearest value is {reached[name]:.3g}."
            )


def _warn_beyond_subthreshold(biases: Mapping[str, float]) -> None:
    for name, volts in biases.items():
        if message := by_hand.beyond_subthreshold(name, volts, volts):
            warnings.warn(message, HardwareWarning, stacklevel=3)
