"""What values a parameter may take. Everything in a Network has passed through here."""

from collections.abc import Callable

import numpy as np
from pyNN import errors

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.network import CellGroup

Rule = tuple[str, Callable[[Array], Array]]

FINITE: Rule = "a finite number", np.isfinite
POSITIVE: Rule = "a finite number above 0", lambda x: np.isfinite(x) & (x > 0)
NOT_NEGATIVE: Rule = "a finite number of at least 0", lambda x: np.isfinite(x) & (x >= 0)
FRACTION: Rule = "between 0 and 1", lambda x: (x >= 0) & (x <= 1)
COUNT: Rule = (
    "a whole number of at least 0",
    lambda x: np.isfinite(x) & (x >= 0) & (x == np.rint(x)),
)
OPEN_ENDED: Rule = "at least 0", lambda x: x >= 0

_RULES: dict[str, Rule] = {
    **dict.fromkeys(("cm", "g_leak", "alpha", "dt"), POSITIVE),
    **dict.fromkeys(
        ("tau_refrac", "tau_facil", "tau_rec", "rate", "beta", "start", "spike_times", "tbins",
         "times", "delta_T", "delta_v", "lambda0", "stdev", "i_leak", "gbar_Na", "gbar_K",
         "strength", "mu_plus", "mu_minus"),
        NOT_NEGATIVE,
    ),
    **dict.fromkeys(("U", "p", "step", "bias", "dendritic_delay_fraction"), FRACTION),
    **dict.fromkeys(("duration", "stop"), OPEN_ENDED),
    "n": COUNT,
    "mode": ('"depression" or "facilitation"', lambda x: (x == 0) | (x == 1)),
    "v_thresh": ("a number", lambda x: x > -np.inf),
    "SpikeSourceInhGamma.a": POSITIVE,
    "SpikeSourceInhGamma.b": POSITIVE,
    "HH_cond_exp.g_leak": NOT_NEGATIVE,
}  # fmt: skip
_ASCENDING = ("spike_times", "tbins")
_SAME_LENGTH = (("a", "b", "tbins"), ("tau_eta", "a_eta"), ("tau_gamma", "a_gamma"))


def check(values: Array, name: str, model: str, subject: str, rule: Rule | None = None) -> None:
    """Raise InvalidParameterValueError unless every value suits the parameter."""
    short = name.rpartition(".")[2]
    usual = POSITIVE if short.startswith("tau") else FINITE
    wanted, holds = rule or _RULES.get(f"{model}.{name}") or _RULES.get(short, usual)
    values = values[:1] if values.strides == (0,) else values.reshape(-1)
    if not (good := holds(values)).all():
        raise errors.InvalidParameterValueError(
            f"{name} of {subject} must be {wanted}, but it is {values[good.argmin()]:g}. Set "
            "another value; if it is drawn at random, use a clipped distribution."
        )


def check_cells(values: Array, name: str, group: CellGroup, cells: Array) -> None:
    """As `check`, for some cells of a group, each of which may have a sequence of values."""
    if values.dtype != object:
        check(values, name, group.model, group.subject)
        return
    for cell, sequence in zip(cells, values, strict=True):
        whose = f"cell {cell} of {group.subject}"
        check(sequence, name, group.model, whose)
        if name in _ASCENDING and len(late := np.flatnonzero(np.diff(sequence) < 0)):
            raise errors.InvalidParameterValueError(
                f"{name} of {whose} must be in ascending order, but {sequence[late[0] + 1]:g} "
                f"follows {sequence[late[0]]:g}. Sort them."
            )


def check_together(group: CellGroup) -> None:
    """The rules that bind several parameters, which `set` may break for a while between runs."""
    parameters = group.parameters
    if group.model.startswith("IF_") or group.components[:1] == ("LIF",):
        reset, threshold = parameters["v_reset"], parameters["v_thresh"]
        if len(cells := np.flatnonzero(reset >= threshold)):
            raise errors.InvalidParameterValueError(
                f"cell {cells[0]} of {group.subject} has v_reset {reset[cells[0]]:g} mV and "
                "v_thresh "
                f"{threshold[cells[0]]:g} mV, so it would never stop firing. Put v_reset below "
                "v_thresh."
            )
    if group.model == "SpikeSourcePoissonRefractory":
        busy = parameters["rate"] * parameters["tau_refrac"] / 1000
        if len(cells := np.flatnonzero(busy >= 1)):
            raise errors.InvalidParameterValueError(
                f"cell {cells[0]} of {group.subject} cannot fire at "
                f"{parameters['rate'][cells[0]]:g} "
                "Hz with its tau_refrac. Keep rate x tau_refrac below 1000 Hz ms."
            )
    for names in _SAME_LENGTH:
        if all(name in parameters for name in names):
            for cell, sequences in enumerate(zip(*map(parameters.__getitem__, names), strict=True)):
                if len(set(map(len, sequences))) > 1 or (
                    "tbins" in names and not len(sequences[0])
                ):
                    raise errors.InvalidParameterValueError(
                        f"{', '.join(names)} of cell {cell} of {group.subject} have "
                        f"{[len(s) for s in sequences]} values. Give one of each for every entry."
                    )
