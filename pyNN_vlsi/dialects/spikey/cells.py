"""The three cell types, with that software's defaults, and single cells."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from pyNN import errors

from pyNN_vlsi.chips.spikey import spec
from pyNN_vlsi.dialects.spikey import lowlevel
from pyNN_vlsi.dialects.spikey.experiment import Experiment, Group, latest
from pyNN_vlsi.errors import MappingError


class CellType:
    """Scripts give the class itself, and its parameters in a dictionary."""

    default_parameters: ClassVar[dict[str, Any]]

    def __init__(self, parameters: Mapping[str, Any] | None = None, **named: Any) -> None:
        self.parameters = self.checked({**self.default_parameters, **(parameters or {}), **named})

    @classmethod
    def checked(cls, parameters: Mapping[str, Any]) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for name, value in parameters.items():
            if name == lowlevel.NAME and issubclass(cls, IF_facets_hardware1):
                values[name] = lowlevel.checked(value)
                continue
            if name not in cls.default_parameters:
                raise errors.NonExistentParameterError(name, cls.__name__, cls.default_parameters)
            try:
                is_train = name == "spike_times"
                values[name] = np.sort(np.array(value, float), None) if is_train else float(value)
            except (TypeError, ValueError):
                wanted = "a list of ms" if is_train else "one number"
                raise errors.InvalidParameterValueError(
                    f"{name} must be {wanted}, not {value!r}. For a value of its own in each "
                    f"cell, use tset({name!r}, values)."
                ) from None
        if not values.get("g_leak", 1) > 0:
            raise errors.InvalidParameterValueError(
                f"g_leak must be above 0 nS, not {values['g_leak']:g}."
            )
        return values


class IF_facets_hardware1(CellType):
    """Spikey's neuron. PyNN 0.13's class of this name has other defaults and slower synapses."""

    default_parameters: ClassVar = {
        "g_leak": 20.0, "v_reset": -80.0, "e_rev_I": -80.0, "v_rest": -75.0, "v_thresh": -55.0,
        "tau_refrac": 1.0,
    }  # fmt: skip
    # What that software tells a simulation to assume.
    estimator_cm = float(spec.CAPACITANCE)
    estimator_e_rev_E = 0.0
    estimator_tau_syn_E = estimator_tau_syn_I = 5.0

    def __init__(self, parameters: Mapping[str, Any] | None = None, **named: Any) -> None:
        super().__init__({lowlevel.NAME: {}, **(parameters or {})}, **named)


class SpikeSourcePoisson(CellType):
    default_parameters: ClassVar = {"rate": 1.0, "start": 0.0, "duration": 1e6}


class SpikeSourceArray(CellType):
    default_parameters: ClassVar = {"spike_times": []}


class ID(int):
    """A cell, whose parameters can be read and assigned as attributes."""

    cell: CellType
    experiment: Experiment
    parent: Any

    def __getattr__(self, name: str) -> Any:
        if "cell" in vars(self) and name in self.cell.parameters:
            return self.cell.parameters[name]
        raise AttributeError(f"A cell has no attribute {name!r}.")

    def __setattr__(self, name: str, value: Any) -> None:
        self.set_parameters(**(value if name == "parameters" else {name: value}))

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return int, (int(self),)  # so that results can be saved with the ids in them

    @property
    def cellclass(self) -> type[CellType]:
        return type(self.cell)

    def get_parameters(self) -> dict[str, Any]:
        return dict(self.cell.parameters)

    def set_parameters(self, **parameters: Any) -> None:
        self.cell.parameters.update(self.cell.checked(parameters))
        self.experiment.chip_changed |= self >= 0
        self.experiment.input_changed |= self < 0


def make_cells(
    kind: Any, parameters: Mapping[str, Any] | None, count: int, label: str | None, parent: Any
) -> list[ID]:
    """New cells. Without a label, they join the unlabelled ones just before them."""
    experiment = latest()
    if isinstance(kind, CellType):
        kind, parameters = type(kind), {**kind.parameters, **(parameters or {})}
    if not (isinstance(kind, type) and issubclass(kind, CellType)):
        raise errors.InvalidModelError(
            "Spikey has the cell types IF_facets_hardware1, SpikeSourcePoisson and "
            f"SpikeSourceArray, not {kind!r}. For other models, import pyNN.vlsi."
        )
    is_neuron = issubclass(kind, IF_facets_hardware1)
    family = experiment.neurons if is_neuron else experiment.sources
    if is_neuron and len(family) + count > spec.NEURONS:
        raise MappingError(
            f"The script creates {len(family) + count} neurons, but a Spikey has {spec.NEURONS}. "
            "Use fewer, or import pyNN.vlsi, which spreads a network over several chips."
        )
    numbers = range(len(family), len(family) + count)
    cells = [ID(number if is_neuron else -1 - number) for number in numbers]
    for cell in cells:
        vars(cell).update(cell=kind(parameters), experiment=experiment, parent=parent)
    group = next((g for g in reversed(experiment.groups) if (g.cells[0] >= 0) == is_neuron), None)
    if label or group is None or not group.open or group.kind is not kind:
        name = f"{'neurons' if is_neuron else 'sources'} from {cells[0]}"
        experiment.groups.append(group := Group(label or name, kind, open=not label))
    group.cells += cells
    family += cells
    experiment.chip_changed = True
    experiment.input_changed |= not is_neuron
    return cells


def listed(cells: Any) -> list[ID]:
    """One cell, or any collection of them, as a list. They must be of the present experiment."""
    found: list[Any] = [cells] if isinstance(cells, int) else list(getattr(cells, "flat", cells))
    for cell in found:
        if not isinstance(cell, ID):
            raise TypeError(
                f"Expected cells, such as population[0] or what create() returns, not {cell!r}."
            )
        if cell.experiment is not latest():
            raise errors.ConnectionError(
                f"Cell {cell} was created before the latest setup(), which starts a new network. "
                "Create it again."
            )
    return found
