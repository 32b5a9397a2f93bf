"""What a Tuning changed, in words for the report."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from pyNN_vlsi.arrays import Array, inverse
from pyNN_vlsi.chips.findings import Comparison, Finding, spread
from pyNN_vlsi.chips.protocol import ChipInfo
from pyNN_vlsi.chips.tuning.corrections import Corrections
from pyNN_vlsi.chips.tuning.stored import Tuning
from pyNN_vlsi.chips.tuning.twin import Bundle, Twin
from pyNN_vlsi.network import CellGroup, SynapseGroup
from pyNN_vlsi.options import Options

_ON_TIME = 0.5  # ms


def describe(tuning: Tuning, twin: Twin) -> Iterator[Finding]:
    """Of a twin that has taken up the tuning's corrections."""
    detours = tuning.detours
    if detours.relays:
        yield Finding("tuned", "system", f"Relay neurons that make up delays: {detours.relays:,}.")
    if detours.echoes:
        late = f"{detours.echoes:,}, by {spread(twin.echoes.lag)} ms"
        yield Finding("tuned", "system", f"Inputs that the host sends late: {late}.")
    changed = [
        (group.subject, _of_cells(group, tuning.corrections, twin.refractory_factors(group)))
        for group in twin.groups
        if not group.is_source
    ]
    changed += [(bundle.twin.subject, _of_synapses(bundle)) for bundle in twin.bundles.values()]
    for subject, clauses in changed:
        if words := "; ".join(clauses):
            yield Finding("tuned", subject, f"{words}.")


def _times(what: str, factors: Array | float) -> Iterator[str]:
    if np.any(factors != 1):
        yield f"{what} times {spread(np.asarray(factors))}"


def _of_cells(group: CellGroup, corrections: Corrections, refractory: Array) -> Iterator[str]:
    yield from _times("tau_m", corrections.tau_m[group.span])
    yield from _times("tau_refrac", refractory)
    yield from _times("i_offset", corrections.drive[group.span])
    if (shift := corrections.v_rest[group.span]).any():
        yield f"v_rest moved by {spread(shift)} mV"
    if (corrections.neuron[group.span] >= 0).any():
        yield "pinned to chosen neurons"


def _of_synapses(bundle: Bundle) -> Iterator[str]:
    yield from _times("weights", bundle.gain)
    if bundle.twin.components:
        yield from _times("A_plus", bundle.learning[0])
        yield from _times("A_minus", bundle.learning[1])
    if bundle.lag is not None:
        yield f"detours of {spread(bundle.lag)} ms"


def set_since(twin: Twin) -> Iterator[Finding]:
    """For each part whose values are no longer those that it was tuned with."""
    for part, then in twin.first_values.items():
        learns = isinstance(part, SynapseGroup) and bool(part.components)
        names = [
            name
            for name, values in part.parameters.items()
            if values is not then[name] and not np.array_equal(values, then[name])
            if not (learns and name == "weight")
        ]
        if names:
            own = " A new tau_refrac is left as it was set." * ("tau_refrac" in names)
            message = (
                f"Its {', '.join(names)} changed after the tuning, whose corrections were found "
                f"for other values and may not hold.{own}"
            )
            yield Finding("untuned", part.subject, message)


def detoured_delays(twin: Twin, info: ChipInfo, options: Options) -> Iterator[Finding]:
    """In the script's terms, for the projections that have Detours."""
    is_neuron = twin.network.is_neuron
    for bundle in twin.bundles.values():
        if bundle.lag is None:
            continue
        own = bundle.twin.parameters["delay"]
        if info.latency is not None and "delays" in options.effects:
            own = np.where(is_neuron[bundle.twin.pre], info.latency, info.input_latency)
        asked, given = bundle.script.parameters["delay"][bundle.order], own + bundle.lag
        if (off := np.abs(given - asked) > _ON_TIME).any():
            since = asked != twin.first_values[bundle.script]["delay"][bundle.order]
            unmet = bool((off & since).any())
            message = (
                f"With the tuning's detours, delays of {spread(asked[off])} ms became about "
                f"{spread(given[off])} ms.{' Tune again for these delays.' * unmet}"
            )
            yield Finding("delayed", bundle.script.subject, message, unmet=unmet)


def as_requested(twin: Twin, comparisons: Iterable[Comparison]) -> Iterator[Comparison]:
    """The chip's comparisons, with the script's values as the request in place of the twin's."""
    groups = {group.subject: (group, own) for group, own in twin.groups.items()}
    bundles = {bundle.script.subject: bundle for bundle in twin.bundles.values()}
    for each in comparisons:
        name, size = each.parameter, np.size(each.requested)
        if (pair := groups.get(each.subject)) and size == pair[0].size:
            script, own = (group.completed.get(name) for group in pair)
            if script is not None and script is not own:
                # Beyond that, the request may hold more: a resting voltage includes i_offset.
                each = replace(each, requested=script + (each.requested - own))
        elif (bundle := bundles.get(each.subject)) and size == bundle.script.size:
            actual, order = each.actual, bundle.order
            if name == "delay" and bundle.lag is not None:
                actual = actual + bundle.lag
            back = order if isinstance(order, slice) else inverse(order)
            requested = bundle.script.parameters.get(name, each.requested[back])
            each = replace(each, requested=requested, actual=actual[back])
        yield each


def other_conditions(tuning: Tuning, now: Mapping[str, str]) -> Iterator[Finding]:
    """A warning for each condition under which the tuning was not made."""
    for name, then in {"mismatch": "1", **tuning.conditions}.items():
        if now.get(name, then) != then:
            message = (
                f"The tuning was made with {name} = {then}, but this run has {now[name]}, so its "
                "corrections may not hold. Tune again for this."
            )
            yield Finding("untuned", "system", message)
