"""What a tuning could not mend, and why."""

from collections.abc import Iterator, Sequence

import numpy as np

from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.network import CellGroup, SynapseGroup
from pyNN_vlsi.reference.profile import TIMING_TAU
from pyNN_vlsi.studies.tune.figures import Figures, Judged
from pyNN_vlsi.tuning.rules import REACH
from pyNN_vlsi.tuning.search import Search

_LEARNING = 0.3  # the error of learned weights that is worth a word
_SHORT = 0.05  # the lack of spikes for which lost events are a suspect
_FEW_ROUNDS = 20

Unmended = dict[str, str]  # subject, symptom and cause


def unmended(search: Search, dies: Sequence[Judged], tolerance: float) -> Iterator[Unmended]:
    survey, findings = search.runner.survey, dies[0].trials[0].findings
    for failure in dict.fromkeys(t.failure for die in dies for t in die.trials if t.failure):
        yield {"subject": "system", "symptom": "A run failed.", "cause": failure}
    for k, group in enumerate(survey.populations):
        parts = [die.populations[k] for die in dies]
        if symptom := _symptom(parts, tolerance):
            cause = next(_causes(search, k, group, parts, findings))
            yield {"subject": group.subject, "symptom": symptom, "cause": cause}
    plastic = [each for each in survey.network.projections if each.components and each.size]
    for projection, part in zip(plastic, dies[0].assessments[0].projections, strict=False):
        if (worst := max(each.error or 0 for each in part.measures.values())) > _LEARNING:
            symptom = (
                f"Its weights change by {part.outcome.chip:.3g} on average, against "
                f"{part.outcome.reference:.3g}, and are {worst:.0%} off one by one."
            )
            cause = _of_learning(projection, findings)
            yield {"subject": projection.subject, "symptom": symptom, "cause": cause}


def _symptom(parts: Sequence[Figures], tolerance: float) -> str:
    off = [part.excess for part in parts if abs(part.excess) > tolerance]
    if off and len(parts) > 1:
        return f"Its rate is more than {tolerance:.0%} off on {len(off)} of {len(parts)} dies."
    if off:
        return f"Its rate is {abs(off[0]):.0%} too {'high' if off[0] > 0 else 'low'}."
    if (cells := np.mean([part.cells for part in parts])) > 2 * tolerance:
        return f"Its cells' rates are {cells:.0%} off, one by one."
    timing = [part.timing for part in parts if part.timing is not None]
    if timing and np.median(timing) > TIMING_TAU / 2:
        return f"Its spikes are typically {np.median(timing):.3g} ms from the reference's."
    return ""


def _causes(
    search: Search,
    index: int,
    group: CellGroup,
    parts: Sequence[Figures],
    findings: Sequence[Finding],
) -> Iterator[str]:
    """The likeliest first."""
    design, rules, span = search.design, search.rules, group.span
    survey, error = search.runner.survey, np.mean([part.error for part in parts])
    assert survey.chance
    chance, chip = survey.chance.populations[index].error, design.blank.chip
    rates = [part.excess for part in parts]
    if len(parts) > 1 and (np.std(rates) > abs(np.mean(rates)) / 2):
        yield "Dies differ by more than one tuning can even out. Tune each die by itself."
    if design.at_best and design.at_best.populations[index].error - chance > error / 2:
        yield f"Perfect neurons would be off too with the delays of {chip}. {_delays(search)}"
    for finding in findings if min(rates) < -_SHORT else ():
        if finding.kind == "dropped" and "events" in finding.message:
            yield f"The chip loses events, which no weight brings back. {finding.message}"
    if not search.knobs.is_free[span].any():
        yield (
            f"These cells have no static input, and {chip} has no bias for a single neuron, so "
            "they can only be moved together."
        )
    if stuck := int(rules.stuck[span].sum()):
        yield f"{stuck:,} of its {group.size:,} cells are still off with their knobs at the end."
    if abs(np.mean(rules.x[span])) > 0.9 * REACH:
        clipped = (f.message for f in findings if f.kind == "clipped")
        yield f"Its knobs are at the end of their range. {next(clipped, '')}".strip()
    spikes, due = (rate * parts[0].cell_seconds for rate in (parts[0].rate, parts[0].reference))
    if abs(spikes - due) > 0.1 * due and due < 400:
        few = f"The reference has only {due:,.0f} spikes in the runs judged"
        if abs(spikes - due) < 3 * np.sqrt(due + 1):
            yield f"{few}, too few to tune on or to judge by. Let the script run for longer."
    if chance > error / 2:
        yield "The reference itself changes about as much when its parameters scatter by 1%."
    if len(search.rounds) < _FEW_ROUNDS and not search.is_done:
        yield f"The search ended after {len(search.rounds)} rounds. Give it a larger budget."
    own = np.sqrt(np.mean(rules.misfit[span] ** 2))
    if own < 0.05:
        yield (
            "Each neuron gives about as many spikes as its model would on the same input. What is "
            "left lies in their timing and noise, which the network adds up."
        )
    yield (
        f"The circuits of {chip} answer this input differently from the model, in a way that "
        "stronger or weaker weights do not make up for."
    )


def _delays(search: Search) -> str:
    design = search.design
    if design.lacking:
        return (
            f"The {design.lacking:,} relays and late inputs that they need do not fit the system."
        )
    network, latency = search.runner.survey.network, design.latency
    assert latency
    is_neuron = network.is_neuron
    for projection in network.projections:
        least = latency.of(is_neuron[projection.pre])
        if (short := projection.parameters["delay"] < least - 0.5).any():
            return f"Nothing makes a delay shorter than {least[short].max():g} ms."
    return "Relays give some delays only roughly, and cannot repeat spikes in quick succession."


def _of_learning(projection: SynapseGroup, findings: Sequence[Finding]) -> str:
    own = [f for f in findings if f.subject == projection.subject and f.kind != "tuned"]
    own.sort(
        key=lambda finding: (finding.kind not in ("dropped", "approximated"), not finding.unmet)
    )
    told = f" {own[0].message}" if own else ""
    return f"Tuning can scale the chip's learning rule, but not reshape it.{told}"
