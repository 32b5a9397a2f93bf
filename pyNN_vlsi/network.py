"""The script's cells, synapses and stimuli as plain arrays, in PyNN's names and units.

Cells have consecutive ids from 0, spike sources included. Values are checked before they get
here. Between runs the API replaces entries of the dictionaries and says so in a `Changes`.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from pyNN_vlsi.arrays import Array


@dataclass(frozen=True)
class Pin:
    """Where the user wants a population. None leaves a choice to the placer."""

    chip: int | None = None  # index within the system
    block: int | None = None
    neurons: Array | None = None  # one for each cell: within the block if given, else the chip


def facets_parameters(given: Mapping[str, Any]) -> Mapping[str, Any]:
    """IF_facets_hardware1's parameters as IF_cond_exp's. What it leaves open is as in pyNN.nest."""
    fixed = {"cm": 0.2, "tau_refrac": 1.0, "e_rev_E": 0.0, "i_offset": 0.0}
    g_leak = np.maximum(given["g_leak"] * 1e-3, 1e-300)  # µS
    return {**given, **fixed, "tau_m": fixed["cm"] / g_leak}


@dataclass(eq=False)
class CellGroup:
    """One Population."""

    label: str
    model: str  # PyNN's class name, such as "IF_cond_exp"
    first: int  # id of the first cell
    size: int
    # One float for each cell; for sequence parameters, an object array of float arrays.
    # A PointNeuron's receptor parameters are named like "AMPA.tau_syn".
    parameters: dict[str, Array]
    initial: dict[str, Array] = field(default_factory=dict)
    receptors: tuple[str, ...] = ()
    # PointNeuron only: the class name of its neuron, and of each receptor in order.
    components: tuple[str, ...] = ()
    recorded: dict[str, Array] = field(default_factory=dict)  # variable or "spikes" -> bool mask
    pin: Pin | None = None
    biases: dict[str, float] = field(default_factory=dict)  # set by hand, in the chip's units
    seed: int | None = None  # of a source: populations with one seed draw the same numbers
    stepped: bool = False  # written for SpiNNaker's time steps, which "ideal" then takes

    @property
    def is_source(self) -> bool:
        return self.model.startswith("SpikeSource")

    @property
    def completed(self) -> Mapping[str, Array]:
        """The parameters, with those that the model only implies."""
        if self.model != "IF_facets_hardware1":
            return self.parameters
        values = facets_parameters(self.parameters)
        return {name: np.broadcast_to(value, self.size) for name, value in values.items()}

    @property
    def stream_name(self) -> int | str:
        """What sets a source's random numbers apart from those of the others."""
        return self.first if self.seed is None else f"seed {self.seed}"

    @property
    def ids(self) -> Array:
        return np.arange(self.first, self.first + self.size, dtype=np.int32)

    @property
    def span(self) -> slice:
        """The group's part of an array with one entry for each cell of the network."""
        return slice(self.first, self.first + self.size)

    @property
    def subject(self) -> str:
        """How errors and reports name the group."""
        return f"population {self.label!r}"


@dataclass(eq=False)
class SynapseGroup:
    """One Projection, as compressed rows: row r holds the synapses from cell `sources[r]`.

    A pair of cells may have several synapses. Weights keep PyNN's sign: conductances are
    positive; inhibitory currents and voltage steps are negative.
    """

    label: str
    model: str  # PyNN's class name, such as "StaticSynapse" or "STDPMechanism"
    receptor: str
    sources: Array  # int32 id of each row
    row_start: Array  # int64, one more than the rows
    post: Array  # int32 id of each synapse's target
    # One value for each synapse; a uniform parameter is an `arrays.constant`. Delays are as
    # requested, not yet on the time grid; those of a large StaticSynapse group may be float32.
    # SpikeySTPSynapse's "mode" indexes STP_MODES.
    parameters: dict[str, Array]
    initial: dict[str, Array] = field(default_factory=dict)  # NaN: the model's own value
    # STDPMechanism only: the class names of its timing rule and of its weight dependence.
    components: tuple[str, ...] = ()
    biases: dict[str, float] = field(default_factory=dict)  # set by hand, in the chip's units
    # ms over which a chip is to spread each event's charge, in place of its receptor's own time.
    decay: float | None = None
    adapts: bool = False  # it joins each cell of one group to itself, and stands for adaptation
    carries_current: bool = False  # it stands for a current source, so it is input, not network
    # STDP's bounds apply once for each presynaptic spike, to the sum of the changes since the last.
    bounded_per_spike: bool = False

    @property
    def size(self) -> int:
        return len(self.post)

    @property
    def pre(self) -> Array:
        """The id of each synapse's source, built on every call."""
        return np.repeat(self.sources, np.diff(self.row_start))

    @property
    def subject(self) -> str:
        """How errors and reports name the group."""
        return f"projection {self.label!r}"


STP_MODES = ("depression", "facilitation")

# Every weight dependence is Gütig's, whose own exponents are parameters.
STDP_EXPONENTS: dict[str, dict[str, float]] = {
    "AdditiveWeightDependence": {"mu_plus": 0.0, "mu_minus": 0.0},
    "MultiplicativeWeightDependence": {"mu_plus": 1.0, "mu_minus": 1.0},
    "AdditivePotentiationMultiplicativeDepression": {"mu_plus": 0.0, "mu_minus": 1.0},
    "GutigWeightDependence": {},
}


@dataclass(eq=False)
class Current:
    """One current source and the cells that it is injected into."""

    model: str  # PyNN's class name, such as "DCSource"
    parameters: dict[str, Array]  # 0-d, or 1-d for sequence parameters
    cells: Array  # int32 ids


Part = TypeVar("Part", CellGroup, SynapseGroup)


def frozen(part: Part) -> Part:
    """A copy that the script's later changes leave alone. Arrays are replaced, never altered."""
    return replace(
        part, parameters=dict(part.parameters), initial=dict(part.initial), biases=dict(part.biases)
    )


@dataclass(eq=False)
class Network:
    """Everything that the script has built. The lists only grow, but for bundling anew."""

    groups: list[CellGroup] = field(default_factory=list)
    projections: list[SynapseGroup] = field(default_factory=list)
    currents: list[Current] = field(default_factory=list)

    @property
    def size(self) -> int:
        """The number of cells, spike sources included."""
        return self.groups[-1].first + self.groups[-1].size if self.groups else 0

    @property
    def neurons(self) -> list[CellGroup]:
        """The groups that are not spike sources."""
        return [group for group in self.groups if not group.is_source]

    @property
    def is_neuron(self) -> Array:
        """For each cell id, whether it is no spike source."""
        groups = self.groups
        return np.repeat([not g.is_source for g in groups], [g.size for g in groups]).astype(bool)

    @property
    def is_random(self) -> bool:
        """Whether it has random sources, currents or synapses."""
        return (
            any(group.is_source and group.model != "SpikeSourceArray" for group in self.groups)
            or any(current.model == "NoisyCurrentSource" for current in self.currents)
            or any("Stochastic" in p.model or "Quantal" in p.model for p in self.projections)
        )

    def copy(self) -> "Network":
        """One that can run and learn without the script's noticing."""
        currents = [replace(current) for current in self.currents]
        return Network([*map(frozen, self.groups)], [*map(frozen, self.projections)], currents)

    def group_index(self, cells: Array) -> Array:
        """For each cell id, the index of its group."""
        return np.searchsorted([group.first for group in self.groups], cells, side="right") - 1

    def name_cell(self, cell: int) -> str:
        """How errors name a cell: "cell 17 of population 'exc'"."""
        group = self.groups[int(self.group_index(np.asarray(cell)))]
        return f"cell {cell - group.first} of {group.subject}"

    def gather(self, parameter: str, missing: float = np.nan) -> Array:
        """A scalar parameter for every cell id; `missing` where a cell's model lacks it."""
        values = np.full(self.size, missing)
        for group in self.groups:
            if parameter in group.parameters:
                values[group.span] = group.parameters[parameter]
        return values


@dataclass
class Changes:
    """What the script did to the Network since the last run."""

    structure: bool = False  # groups or projections were added, or a pin was set
    groups: set[CellGroup] = field(default_factory=set)  # neurons with new parameters or biases
    # The names of the parameters set; "biases" for those, and a variable's name for its state.
    projections: dict[SynapseGroup, set[str]] = field(default_factory=dict)
    # State to overwrite now from `group.initial`: (group, variable, indices within the group).
    initialized: list[tuple[CellGroup, str, Array]] = field(default_factory=list)
    # The same for some synapses of a bundle: (group, variable, their places).
    initialized_synapses: list[tuple[SynapseGroup, str, Array]] = field(default_factory=list)
    recording: bool = False
    injected: bool = False  # other currents flow

    def __bool__(self) -> bool:
        return any(vars(self).values())
