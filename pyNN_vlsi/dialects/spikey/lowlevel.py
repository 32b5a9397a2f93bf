"""A neuron's `lowlevel_parameters`: voltages on the chip, which win over the biological ones."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from pyNN import errors

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.spikey import spec
from pyNN_vlsi.dialects.spikey.experiment import Experiment, Group
from pyNN_vlsi.options import suggestion

NAME = "lowlevel_parameters"
_VOLTAGES, _FIRING = tuple(spec.VOLTAGES.values()), "permanentFiring"


def checked(given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise errors.InvalidParameterValueError(
            f'{NAME} must be a dictionary, such as {{"v_rest": 0.7}}, not {given!r}.'
        )
    for name in given.keys() & set(_VOLTAGES):
        if not isinstance(given[name], Real) or not 0 <= given[name] <= spec.DAC_RANGE:
            raise errors.InvalidParameterValueError(
                f"{name} in {NAME} is a voltage on the chip. Give 0 to {spec.DAC_RANGE:g} V, not "
                f"{given[name]!r}."
            )
    return dict(given)


def apply(experiment: Experiment, group: Group, values: dict[str, Array]) -> dict[str, float]:
    """Put them into the cells' `values`, in mV. Returns the biases that no parameter can carry."""
    biases: dict[str, float] = {}
    for k, cell in enumerate(group.cells):
        for name, value in (given := checked(cell.cell.parameters[NAME])).items():
            if name in _VOLTAGES:
                values[name][k] = (value - spec.NOMINAL_ORIGIN) / spec.NOMINAL_SLOPE
            elif name != _FIRING:
                hint = suggestion(name, (*_VOLTAGES, _FIRING))
                experiment.tell(
                    "dropped", f"As on the real chip, {name!r} in {NAME} is ignored. {hint}"
                )
        if given.get(_FIRING):  # so that the way from reset to threshold takes one time constant
            rest, reset = values["v_rest"][k], values["v_reset"][k]
            values["v_thresh"][k] = rest - (rest - reset) / math.e
        if "e_rev_E" in given:
            biases.setdefault("Ex", given["e_rev_E"])
    if biases and len(set(values["e_rev_E"])) > 1:
        experiment.tell(
            "shared",
            f"The cells of {group.label!r} differ in the e_rev_E of their {NAME}. On the chip, "
            f"all get the first, {biases['Ex']:g} V.",
        )
    return biases
