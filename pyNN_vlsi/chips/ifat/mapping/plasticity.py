"""Tsodyks-Markram synapses and pair STDP, as rules by which the controller rewrites the table.

Under STDP an entry's p is its weight, as a share of the largest. Short-term plasticity scales the
number of events that each spike sends.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from pyNN_vlsi.arrays import Array, compact
from pyNN_vlsi.chips.ifat import registers
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.network import STDP_EXPONENTS, SynapseGroup

Values = Mapping[str, Array]

_TINY = 1e-30


def learns(projection: SynapseGroup) -> bool:
    return projection.model == "STDPMechanism"


def is_plastic(projection: SynapseGroup) -> bool:
    return learns(projection) or projection.model == "TsodyksMarkramSynapse"


def extreme(values: Values) -> Array:
    """The bound of STDP that is further from 0."""
    return np.where(abs(values["w_max"]) >= abs(values["w_min"]), values["w_max"], values["w_min"])


def midway(values: Values) -> dict[str, Array]:
    """With weights halfway between the bounds of STDP, for settings that learning must not move."""
    return {**values, "weight": compact((values["w_min"] + values["w_max"]) / 2)}


def largest(projection: SynapseGroup, values: Values) -> Array:
    """The size of the weight at its strongest."""
    return np.asarray(np.abs(extreme(values) if learns(projection) else values["weight"]))


def typical(projection: SynapseGroup, values: Values) -> Values:
    """The parameters with the weight of a first spike, never 0: the one to get exactly right."""
    if not is_plastic(projection):
        return values
    if learns(projection):
        weight = extreme(values) * np.maximum(level(values), 0.01)
    else:
        weight = values["weight"] * values["U"]
    return {**values, "weight": np.where(weight == 0, _TINY, weight)}


def set_start(
    projection: SynapseGroup, values: Values, columns: dict[str, Array], effects: frozenset[str]
) -> None:
    """Lower the p of entries that learn from their ceiling to their first weight."""
    if learns(projection):
        columns["stdp_ceiling"] = np.maximum(columns["p"], _TINY)
        columns["p"] = columns["p"] * stored(level(values), effects)


def stored(share: Array, effects: frozenset[str]) -> Array:
    """A weight, as a share of the largest, in the steps of a learned p."""
    levels = registers.learned_levels(effects)
    return np.rint(share * levels) / levels if levels else share


def weight_at(share: Array, values: Values) -> Array:
    """The inverse of `level`."""
    return np.asarray(extreme(values) * np.clip(share, _floor(values), 1))


def out_of_bounds(projection: SynapseGroup) -> int:
    """How many weights start outside the bounds of STDP."""
    if not learns(projection):
        return 0
    weight, *bounds = (projection.parameters[name] for name in ("weight", "w_min", "w_max"))
    slack = 1e-6 * np.abs(extreme(projection.parameters))
    return int(
        ((weight < np.minimum(*bounds) - slack) | (weight > np.maximum(*bounds) + slack)).sum()
    )


def rule(projection: SynapseGroup, values: Values, tau_syn: Array) -> dict[str, Array]:
    """Each synapse's rule, by register; synapses that differ in one need their own route."""
    if not is_plastic(projection):
        return {}
    if not learns(projection):
        own = {f"stp_{name}": values[name] for name in ("U", "tau_rec", "tau_facil")}
        return own | {"stp_tau_inact": tau_syn}
    timing, dependence = projection.components
    if timing != "SpikePairRule" or (values["w_min"] * values["w_max"] < 0).any():
        raise MappingError(
            f"{projection.subject} learns by {timing} from w_min = {values['w_min'][0]:g} to "
            f"w_max = {values['w_max'][0]:g}, but IFAT's controller has only SpikePairRule, with "
            'weights of one sign. Use that, or chip="ideal".'
        )
    given: dict[str, ArrayLike] = {**values, **STDP_EXPONENTS[dependence]}
    names = ("tau_plus", "tau_minus", "A_plus", "A_minus", "mu_plus", "mu_minus")
    columns = {name: given[name] for name in names}
    columns["floor"] = _floor(values)
    columns["dendritic"] = values["dendritic_delay_fraction"]
    return {f"stdp_{name}": np.broadcast_to(value, len(tau_syn)) for name, value in columns.items()}


def _share(weight: Array, values: Values) -> Array:
    bound = extreme(values)
    return np.asarray(np.divide(weight, bound, np.zeros(len(bound)), where=bound != 0))


def _floor(values: Values) -> Array:
    return _share(values["w_min"] + values["w_max"] - extreme(values), values)


def level(values: Values) -> Array:
    """Each weight under STDP as a share of the largest."""
    return np.asarray(np.clip(_share(values["weight"], values), _floor(values), 1))
