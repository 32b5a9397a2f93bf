"""Running a script on a chip and on a reference, and finding the effect behind the difference."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from pyNN_vlsi.chips import REFERENCE
from pyNN_vlsi.options import suggestion, whole_number
from pyNN_vlsi.reference import standard
from pyNN_vlsi.reference.verdict import verdict
from pyNN_vlsi.studies.compare import advice, fragility
from pyNN_vlsi.studies.compare.effects import Switching
from pyNN_vlsi.studies.compare.judge import Judge
from pyNN_vlsi.studies.compare.result import CompareResult
from pyNN_vlsi.studies.compare.trials import Trials, results
from pyNN_vlsi.studies.harness import peers, workers
from pyNN_vlsi.studies.harness.activity import Observation, of_reference, showing
from pyNN_vlsi.studies.harness.backends import checked
from pyNN_vlsi.studies.harness.runs import observe_first
from pyNN_vlsi.studies.harness.script import Program, Script

REFERENCES = (REFERENCE, *peers.INSTALL)
SEEDS = 5


def compare(
    script: Program,
    arguments: Iterable[object] = (),
    *,
    against: str = REFERENCE,
    seeds: int = SEEDS,
    explain: bool = False,
    jobs: int | None = None,
    measures: Iterable[str] = (),
    network: int | None = None,
    **options: Any,
) -> CompareResult:
    """Run a script on a chip and on a reference, in other processes, and compare what it does.

    :param script: the path of a script or notebook, or a function without arguments.
    :param arguments: the script's own command line.
    :param against: "ideal", "nest" or "brian2".
    :param seeds: how often the reference runs, to measure its own spread.
    :param explain: also rank the hardware's effects, and try remedies.
    :param jobs: how many processes run at once; by default one for each core. 0 runs in this one.
    :param measures: variables of the script to compare too, such as an accuracy.
    :param network: the only one to compare, counted from 1 by the script's calls of `setup`.
    :param options: those of `setup`, such as chip and die. They win over the script's.
    """
    if against not in REFERENCES:
        raise ValueError(f"There is no reference {against!r}. {suggestion(against, REFERENCES)}")
    if against != REFERENCE:
        peers.require(against)
    loaded, options = Script.read(script, arguments), checked(options | {"network": network})
    loaded.require_portable(jobs if against == REFERENCE else None)
    seeds = whole_number("seeds", seeds, 1)
    measures = [measures] if isinstance(measures, str) else list(measures)
    with workers.chosen(None, jobs) as pool:
        begun = pool.submit(observe_first, loaded, options, against != REFERENCE, measures)
        if isinstance(pool, workers.LocalPool):
            pool.warm(seeds - 1)
        [first] = results([begun], "running on the chip")
        trials = Trials(loaded, options, seeds, first, first.reports[max(first.reports)], pool)
        return _study(trials, against, explain, jobs)


def explain(script: Program, arguments: Iterable[object] = (), **keywords: Any) -> CompareResult:
    """`compare`, and then the hardware's effects, worst first, and the remedies that work."""
    return compare(script, arguments, explain=True, **keywords)


def _study(trials: Trials, against: str, explain: bool, jobs: int | None) -> CompareResult:
    first, is_ideal = trials.first, against == REFERENCE
    # The controls run on the ideal chip, whichever the reference is.
    options = trials.report.options
    name = standard.name(options) if is_ideal else against
    plain = standard.changes(options) if is_ideal else standard.NO_HARDWARE
    runs = trials.repeats(plain, True) if is_ideal else [trials.again(plain, 0, True)]
    reference = [] if is_ideal else trials.on_peer(against, 1 if jobs == 0 else jobs)
    switching = Switching(trials) if explain else None
    ideal = results(runs, f"running on {REFERENCE}")
    reference = reference or ideal
    # The reference stops at the last run, so it may lack projections made after that.
    wiring = {key: sum for key, sum in reference[0].wiring.items() if key[0] in _places(first)}
    same_wiring = all(sum in (None, first.wiring.get(key)) for key, sum in wiring.items())
    same_inputs = is_ideal or reference[0].inputs.keys() == first.inputs.keys()
    judge = Judge.of(first, reference, name, ideal[0], same_wiring and same_inputs)
    found = judge(first)
    judged, fragile = verdict([found], name), None
    remedies = advice.start(trials) if explain and found.differs else {}
    if found.differs:
        fragile = fragility.examine(first, ideal[0], found)
    result = CompareResult(
        report=showing(trials.report, first.behaviour.neurons),
        reference=of_reference(against, trials.report, judge.yardstick.reference.neurons),
        script=trials.script.path,
        seeds=trials.seeds,
        same_connectivity=same_wiring,
        same_inputs=same_inputs,
        error=found.error,
        verdict=judged.grade,
        reason=judged.reason,
        populations=found.populations,
        projections=found.projections,
        variables=found.variables,
        notes=_notes(trials, against, same_wiring, same_inputs),
        fragile=fragile,
        networks=first.reports,
    )
    if not switching:
        return result
    ranking = switching.ranking(judge, found.error)
    # Tuning is dear, and has nothing to mend where the reference is the artefact.
    enough = found.error / 2 if not fragile or fragile.remaining > found.error / 2 else None
    tried = advice.remedies(trials, remedies, judge, enough) if remedies else []
    return replace(
        result,
        effects=ranking.effects,
        pairs=ranking.pairs,
        residual=ranking.residual,
        untested=ranking.untested,
        tried=tried,
        advice=advice.advise(ranking, tried, found.error, found.differs, fragile),
    )


def _places(run: Observation) -> set[int]:
    return {network for network, _ in run.behaviour.neurons}


def _notes(trials: Trials, against: str, same_wiring: bool, same_inputs: bool) -> list[str]:
    report = trials.report
    notes = {
        "The two runs drew different connections. Use a NumpyRNG, with a fixed seed or none, "
        "in place of a NativeRNG or the clock.": not same_wiring,
        f"{against} drew its own random input, since the script resets the network or reads "
        "its sources' parameters.": not same_inputs,
        "With one seed the spread is unknown, so whatever is not equal differs.": trials.seeds == 1,
        f"The script ran on {REFERENCE}, not on hardware. `pynn-vlsi check` tells which chips "
        "can hold it.": report.chip == REFERENCE and "chip" not in trials.options,
    }
    return [note for note, applies in notes.items() if applies]
