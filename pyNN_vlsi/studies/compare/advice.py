"""What to do about a difference. Only what has been tried in a run is suggested."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pyNN_vlsi.chips import REFERENCE, REGISTRY, get_chip
from pyNN_vlsi.chips.pool import POOL_SIZE
from pyNN_vlsi.options import Options
from pyNN_vlsi.studies.compare.effects import NEGLIGIBLE, Pair, Ranking, gain
from pyNN_vlsi.studies.compare.fragility import Fragility
from pyNN_vlsi.studies.compare.judge import Judge
from pyNN_vlsi.studies.compare.trials import FAILURES, Run, Trials, judged
from pyNN_vlsi.studies.harness.script import one_line
from pyNN_vlsi.studies.tune.study import tune

TUNING_RUNS = 24
_TUNE = f"pynn-vlsi tune --runs {TUNING_RUNS}"
HELPS = 0.75  # of the error, at most, is left by a remedy that is worth suggesting


@dataclass(frozen=True)
class Remedy:
    """Something that a user could do, and what it gave in a run."""

    action: str  # options of the command, or another command
    error: float | None  # against the reference; None if the run failed
    differs: bool | None = None
    reason: str | None = None  # why it failed


def _alternatives(chip: str, options: Options) -> Iterator[dict[str, Any]]:
    """Other chips, the calibration if it is not in use, and the bundled dies."""
    calibrated = {} if options.calibration == "auto" else {"calibration": "auto"}
    portable = {} if options.calibration is None else calibrated
    numbered = {} if isinstance(options.die, int) and options.die < POOL_SIZE else {"die": 0}
    for name in REGISTRY:
        if name not in (chip, REFERENCE) and get_chip(name).info.automatic:
            yield {"chip": name, **numbered, **portable}
    if calibrated:
        yield calibrated
    if options.effects & {"mismatch", "faults"} and options.tuning is None:
        own_file = {} if isinstance(options.calibration, str) else portable
        dies = [die for die in range(POOL_SIZE) if die != options.die]
        yield from ({"die": die, **own_file} for die in dies[: POOL_SIZE - 1])


def start(trials: Trials) -> dict[str, Run]:
    """A run for each set of options that might do better."""
    report = trials.report
    return {
        " ".join(f"--{name} {value}" for name, value in changes.items()): trials.again(
            changes | {"tuning": None}
        )
        for changes in _alternatives(report.chip, report.options)
        if report.chip != REFERENCE
    }


def remedies(
    trials: Trials, runs: Mapping[str, Run], reference: Judge, enough: float | None
) -> list[Remedy]:
    """Best first. If none of the runs leaves an error of `enough` or less, tuning is tried too."""
    verdicts, failures = judged(runs, reference, "trying remedies")
    untuned = trials.report.options.tuning is None
    if enough is not None and untuned and all(v.error > enough for v in verdicts.values()):
        try:
            tuned, failed = judged({_TUNE: _tuned(trials)}, reference, "trying the tuning")
        except FAILURES as error:
            tuned, failed = {}, {_TUNE: one_line(error)}
        verdicts, failures = verdicts | tuned, failures | failed
    found = [Remedy(action, v.error, v.differs) for action, v in verdicts.items()]
    found.sort(key=lambda remedy: remedy.error or 0)
    return found + [Remedy(action, None, reason=why) for action, why in failures.items()]


def _tuned(trials: Trials) -> Run:
    options: dict[str, Any] = {**trials.options, "chip": trials.report.chip, "tuning": None}
    result = tune(trials.script, runs=TUNING_RUNS, executor=trials.pool, **options)
    if result.interrupted:
        raise KeyboardInterrupt
    return trials.again({"tuning": result.tuning})


def advise(
    ranking: Ranking,
    tried: Sequence[Remedy],
    error: float,
    differs: bool,
    fragile: Fragility | None,
) -> str:
    """The cause, and then the remedies that helped. `error` is the chip's with all effects."""
    if not differs:
        return "No effect needs mending: all together change no more than another seed would."
    if fragile and fragile.remaining <= HELPS * error:
        return (
            f"{fragile.message} Scatter the {fragile.cause} in the script before blaming the chip."
        )
    lead = [fragile.message] if fragile else []
    return " ".join([*lead, _cause(ranking, error), _way_out(tried, error)]).strip()


def _cause(ranking: Ranking, error: float) -> str:
    worst = next(iter(ranking.effects), None)
    gained = gain(worst, error) if worst else 0.0
    circuits = (
        f"With all effects off, an error of {ranking.residual:.2f} is left: the chip's circuits "
        "are not the script's model."
    )
    sentences = [described(pair) for pair in ranking.pairs[:1]]
    masked = any(pair.kind == "either" for pair in ranking.pairs[:1])
    if worst and gained >= NEGLIGIBLE and not masked:
        line = f"{worst.name}: without it, the error falls from {error:.2f} to {worst.without:.2f}."
        sentences.insert(0, line)
    if ranking.residual >= error / 2:
        sentences.insert(0 if gained < error / 4 else len(sentences), circuits)
    return " ".join(sentences) or "No single effect or pair is to blame, but all together are."


def described(pair: Pair) -> str:
    names = " and ".join(pair.names)
    if pair.kind == "both":
        return f"{names} only matter together: those two alone give an error of {pair.error:.2f}."
    return (
        f"{names} each hide the other: only without both does the error fall, to {pair.error:.2f}."
    )


def _way_out(tried: Sequence[Remedy], error: float) -> str:
    ran = [(remedy.error, remedy.action) for remedy in tried if remedy.error is not None]
    if helping := [f"`{action}` left {left:.2f}" for left, action in ran if left <= HELPS * error]:
        return f"Of the error of {error:.2f}, {', and '.join(helping[:2])}."
    if not ran:
        return ""
    return f"Nothing that was tried helps: the best, `{ran[0][1]}`, left {ran[0][0]:.2f}."
