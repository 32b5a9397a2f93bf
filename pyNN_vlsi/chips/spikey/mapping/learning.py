"""From STDPMechanism to a threshold and two look-up tables."""

from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array, constant, is_uniform
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.spikey import spec
from pyNN_vlsi.chips.spikey.mapping.place import Placement
from pyNN_vlsi.chips.spikey.registers import Registers, schedule
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.network import STDP_EXPONENTS, SynapseGroup

_WINDOW_END = 3  # time constants
_LEVELS = np.arange(spec.TOP_WEIGHT + 1.0)
_FEW_LEVELS = 8
_NEVER = 1e9  # a threshold, in pairs


@dataclass(frozen=True)
class Rule:
    threshold: float  # in pairs at no distance
    tau: float  # ms
    tables: Array  # the new weight for each old one: after causal, and after acausal pairs
    exact: Array  # the same, as the model would have it
    top: int = spec.TOP_WEIGHT  # the level of w_max
    row_time: float = spec.STDP_ROW_TIME  # ms


def refuse_other_rules(projection: SynapseGroup) -> None:
    timing, dependence = projection.components
    if timing != "SpikePairRule" or dependence not in STDP_EXPONENTS:
        raise MappingError(
            f"{projection.subject} uses {timing} with {dependence}, but Spikey's sensors only "
            'weigh pairs of spikes. Use SpikePairRule, or chip="ideal".'
        )


def _means(projection: SynapseGroup) -> dict[str, float]:
    means = {name: float(values.mean()) for name, values in projection.parameters.items()}
    return means | STDP_EXPONENTS[projection.components[1]]


def pair_areas(projection: SynapseGroup, weights: Array) -> Array:
    """At these weights, the areas of the model's causal and acausal windows, in w_max times ms."""
    mean = _means(projection)
    share = ((weights - mean["w_min"]) / ((mean["w_max"] - mean["w_min"]) or 1)).clip(0, 1)
    up = mean["A_plus"] * mean["tau_plus"] * (1 - share) ** mean["mu_plus"]
    return np.array([up, -mean["A_minus"] * mean["tau_minus"] * share ** mean["mu_minus"]])


def _rule(projection: SynapseGroup, top: int, effects: frozenset[str]) -> Rule:
    """The rule whose mean drift under uncorrelated spikes comes closest to the model's."""
    refuse_other_rules(projection)
    mean = _means(projection)
    if not (mean["w_max"] and 0 <= mean["w_min"] / mean["w_max"] < 1):
        raise MappingError(
            f"{projection.subject} has w_min = {mean['w_min']:g} and w_max = {mean['w_max']:g}, "
            "but Spikey's weights are conductances of one sign. Choose a w_min between 0 and w_max."
        )
    tau = float(
        spec.STDP_TAU if "ranges" in effects else (mean["tau_plus"] + mean["tau_minus"]) / 2
    )
    floor, weights = top * mean["w_min"] / mean["w_max"], _LEVELS * mean["w_max"] / top
    change = top * pair_areas(projection, weights) / tau  # in levels
    typical = np.abs(change[:, : top + 1]).mean(axis=1)
    typical = typical[typical > 0]
    # Steps that shrink towards the bounds need room to do so.
    levels = 1 if mean["mu_plus"] == mean["mu_minus"] == 0 or top < _FEW_LEVELS else 2
    threshold = float(levels / typical.mean()) if len(typical) else _NEVER
    if "ranges" in effects and threshold < spec.STDP_LEAST_THRESHOLD:
        threshold *= np.ceil(spec.STDP_LEAST_THRESHOLD / threshold)
    exact = (_LEVELS + threshold * change).clip(floor, top)
    rounded = np.maximum(np.rint(exact), np.ceil(floor - 1e-9))
    return Rule(threshold, tau, rounded if "quantization" in effects else exact, exact, top)


def plastic_spans(placement: Placement) -> list[tuple[SynapseGroup, slice]]:
    return [
        (p, span) for p, span in placement.spans.items() if p.model == "STDPMechanism" and p.size
    ]


def set_learning(
    effects: frozenset[str],
    placement: Placement,
    drivers: Registers,
    driver: Array,
    room: Array,
) -> tuple[dict[str, Array], Array, list[Finding]]:
    """The rule table with each driver's rule, and each driver's level of w_max, else 0.

    `driver` is each synapse's row of `drivers`. Each of those has `room` for so many levels.
    """
    plastic = plastic_spans(placement)
    if not plastic:
        none = np.broadcast_to(np.int32(-1), len(room))
        return rule_table(none, []), constant(0.0, len(room)), []
    tops = [int(np.median(room[driver[span]]).clip(1, spec.TOP_WEIGHT)) for _, span in plastic]
    rules = [_rule(p, top, effects) for (p, _), top in zip(plastic, tops, strict=True)]
    chip = drivers["driver_chip"]
    number, on_chip = np.full(len(chip), -1, np.int32), np.full(placement.chips, -1, np.int32)
    for index in np.argsort([projection.size for projection, _ in plastic], kind="stable"):
        mine = driver[plastic[index][1]]
        number[mine] = on_chip[chip[mine]] = index
    if "sharing" in effects:  # the largest projection of a chip came last
        number = np.where(number >= 0, on_chip[chip], number)
    rows = np.flatnonzero(number >= 0)
    period = np.zeros(len(chip))
    period[rows] = schedule(chip[rows], drivers["driver_index"][rows])[1] * spec.STDP_ROW_TIME
    findings = []
    for rule, (projection, span) in zip(rules, plastic, strict=True):
        findings.append(_difference(projection, rule, period[driver[span]].max()))
        used = [rules[index] for index in np.unique(number[driver[span]])]
        varied = [
            n
            for n, v in projection.parameters.items()
            if n not in ("weight", "delay") and not is_uniform(v)
        ]
        if varied or not all(_same(rule, other) for other in used):
            message = (
                "A chip has one STDP rule: that of its largest plastic projection, with the mean "
                "of its parameters. Use one rule for all plastic synapses."
            )
            findings.append(Finding("shared", projection.subject, message, unmet=True))
    return rule_table(number, rules), np.array([*tops, 0])[number], findings


def rule_table(number: Array, rules: list[Rule]) -> dict[str, Array]:
    """The registers of the rules, of which each driver has the one with its `number`."""
    tables = np.array([rule.tables for rule in rules]).reshape(-1, 2, len(_LEVELS))
    row_time = np.array([rule.row_time for rule in rules], float)
    return {
        "stdp_rule": number,
        "stdp_threshold": np.array([rule.threshold for rule in rules], float),
        "stdp_tau": np.array([rule.tau for rule in rules], float),
        "stdp_causal": tables[:, 0].copy(),
        "stdp_acausal": tables[:, 1].copy(),
        **({"stdp_row_time": row_time} if (row_time != spec.STDP_ROW_TIME).any() else {}),
    }


def _same(one: Rule, other: Rule) -> bool:
    close = np.allclose([one.threshold, one.tau], [other.threshold, other.tau])
    return close and np.allclose(one.tables, other.tables)


def _difference(projection: SynapseGroup, rule: Rule, period: float) -> Finding:
    moves, exact = ((x - _LEVELS)[:, : rule.top + 1] for x in (rule.tables, rule.exact))
    error = np.sqrt(((moves - exact) ** 2).sum() / max((exact**2).sum(), 1e-30))
    plus, minus = (projection.parameters[name].mean() for name in ("tau_plus", "tau_minus"))
    message = (
        f"Only nearest neighbours pair, in windows of {rule.tau:g} ms ({plus:g} and {minus:g} ms "
        f"asked; the area is kept), so spikes more than {_WINDOW_END * rule.tau:g} ms apart teach "
        f"next to nothing. A weight moves by up to {np.abs(moves).max():.2g} of its "
        f"{rule.top} steps once one direction leads by {rule.threshold:.3g} close pairs, "
        f"and at most once in {period:,.0f} ms."
    )
    if rule.top < spec.TOP_WEIGHT:
        message += f" A w_max so small leaves fewer than {spec.TOP_WEIGHT} steps."
    if error >= 0.01:
        message += f" The look-up tables miss the model's steps by {error:.0%} RMS."
    unmet = not np.allclose([plus, minus], rule.tau, rtol=0.05)
    return Finding("approximated", projection.subject, message, unmet)
