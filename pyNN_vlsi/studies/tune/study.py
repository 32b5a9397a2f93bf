"""Finding a Tuning for a script."""

import math
import time
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from pyNN_vlsi import files, progress
from pyNN_vlsi.chips import REFERENCE
from pyNN_vlsi.errors import TuningError
from pyNN_vlsi.options import DieName, parse_die, whole_number
from pyNN_vlsi.studies.harness import workers
from pyNN_vlsi.studies.harness.backends import checked
from pyNN_vlsi.studies.harness.script import Program, Script
from pyNN_vlsi.studies.tune.experiment import drafted
from pyNN_vlsi.studies.tune.result import TuneResult, conclude
from pyNN_vlsi.tuning import course
from pyNN_vlsi.tuning.designs import designs
from pyNN_vlsi.tuning.runner import Runner
from pyNN_vlsi.tuning.survey import surveyed

TOLERANCE = 0.1
MOST_DIES = 1000
_LEAST_TEST_DIES = 3
_PATIENCE = 5  # times the usual runs, at most, if only seconds are given


def tune(
    script: Program | Script,
    arguments: Iterable[object] = (),
    *,
    output: files.PathLike | None = None,
    dies: Iterable[Any] | None = None,
    test_dies: Iterable[Any] | None = None,
    maximize: str | None = None,
    runs: int | None = None,
    seconds: float | None = None,
    tolerance: float = TOLERANCE,
    executor: Any = None,
    jobs: int | None = None,
    network: int | None = None,
    **options: Any,
) -> TuneResult:
    """Adjust a script's network, in a loop with a chip, until it behaves as on the ideal chip.

    Ctrl-C ends the search early: the best tuning so far is written and returned.

    :param script: the path of a script or notebook, or a function without arguments.
    :param arguments: the script's own command line.
    :param output: the file to write the Tuning to, for ``setup(tuning=...)``.
    :param dies: find one tuning that suits all of these, in place of one for `die`.
    :param test_dies: on which to judge that; by default as many as `dies`, with the next numbers.
    :param maximize: a variable of the script to make large, in place of the reference's behaviour.
    :param runs: the budget, in runs on the chip. The default is about 50 for one chip and die.
    :param seconds: the budget in time. The result then depends on the machine's speed.
    :param tolerance: the error of a population's rate, as a share, that counts as working.
    :param executor: as for `sweep`.
    :param jobs: as for `sweep`.
    :param network: which of the script's networks to tune, counted from 1 by its `setup` calls.
    :param options: those of `setup`, such as chip and die. They win over the script's. If neither
        names a chip, the one that tunes best is chosen.
    """
    began, loaded = time.monotonic(), Script.read(script, arguments)
    given = _checked(options | {"network": network}, dies is not None)
    loaded.require_portable(0 if isinstance(executor, workers.ThisProcess) else jobs)
    _check_budget(runs, seconds, tolerance)
    tuned_on, judged_on = _dies(dies, test_dies)
    paths = [value for value in given.values() if isinstance(value, Path)]
    _check_output(output, [loaded.path, *paths, *tuned_on, *judged_on])
    with ExitStack() as stack:
        pool = stack.enter_context(workers.chosen(executor, jobs))
        bar = stack.enter_context(progress.bar("tuning", runs, "run"))
        others = {"die": tuned_on[0]} if tuned_on else {}  # for the script's other networks
        found = surveyed(pool, pool.submit(drafted, loaded, others | given, maximize).result())
        assert found.yardstick
        if not maximize and (silence := found.yardstick.silence()):
            raise TuningError(
                f"There is no goal to tune {loaded.name} to: {silence}. Make the network fire "
                "on ideal, or run it for longer, or tune for a variable with --maximize."
            )
        runner = Runner(pool, found, tuned_on or [found.options.die], bar)
        judged_on = judged_on or list(runner.dies)
        if runs is not None and runs < (least := course.least_runs(runner, judged_on)):
            raise ValueError(f"Tuning and judging take at least {least} runs, not {runs}.")
        candidates = designs(runner)
        usual = course.usual_runs(runner, candidates, judged_on)
        bar.total = runner.runs = runs or usual * (_PATIENCE if seconds else 1)
        runner.deadline = began + seconds if seconds else math.inf
        going = course.Course(runner, candidates, judged_on, own=True)
        try:
            outcome = going.run()
        except KeyboardInterrupt:
            if (so_far := going.so_far()) is None:
                raise
            outcome = so_far
            if isinstance(pool, workers.LocalPool) and executor is None:
                pool.shutdown(cancel_futures=True)
        result = conclude(loaded.name, going.searches, outcome, tolerance)
        if output is not None:
            result.tuning.save(output)
    return replace(result, output=None if output is None else Path(output))


def _checked(options: dict[str, Any], many_dies: bool) -> dict[str, Any]:
    if options.get("tuning") is not None:
        raise ValueError("tune starts from the untuned network. Leave the tuning out.")
    if options.get("chip") == REFERENCE:
        raise ValueError(f"{REFERENCE} is the goal, and has nothing to tune. Name a hardware chip.")
    if many_dies and "die" in options:
        raise ValueError("Give either one die or several dies, not both.")
    return checked(options) | {"tuning": None}


def _check_budget(runs: int | None, seconds: float | None, tolerance: float) -> None:
    if runs is not None:
        whole_number("runs", runs, 1)
    for name, value in ("seconds", 1 if seconds is None else seconds), ("tolerance", tolerance):
        if not isinstance(value, Real) or not 0 < float(value) < math.inf:
            raise ValueError(f"{name} must be a positive number, not {value!r}.")


def _check_output(output: files.PathLike | None, inputs: Iterable[object]) -> None:
    """Before the work, not after it."""
    if output is None:
        return
    files.protect(inputs, [output])
    if Path(output).is_dir():
        raise IsADirectoryError(f"{output} is a folder. Give the name of a file to write.")
    Path(output).resolve().parent.mkdir(parents=True, exist_ok=True)


def _dies(
    dies: Iterable[Any] | None, test_dies: Iterable[Any] | None
) -> tuple[Sequence[DieName], Sequence[DieName]]:
    """Those to tune on and those to judge on; none stands for the die of `setup`."""
    tuned_on = _listed("dies", dies)
    if len(tuned_on) < 2:
        if test_dies is not None:
            raise ValueError("A tuning for one die is judged on that die. Give several dies.")
        return tuned_on, []
    first = max((die for die in tuned_on if isinstance(die, int)), default=-1) + 1
    following = range(first, first + max(len(tuned_on), _LEAST_TEST_DIES))
    judged_on = _listed("test_dies", following if test_dies is None else test_dies)
    for die in judged_on:
        if die in tuned_on:
            raise ValueError(f"Die {die} is tuned on, so it cannot be a test die. Choose others.")
    return tuned_on, judged_on


def _listed(name: str, dies: Iterable[Any] | None) -> list[DieName]:
    if dies is None:
        return []
    several = isinstance(dies, Iterable) and not isinstance(dies, str)
    listed = [
        die for die, _ in zip(dies if several else [dies], range(MOST_DIES + 1), strict=False)
    ]
    if not 0 < len(listed) <= MOST_DIES:
        raise ValueError(f"{name} must list from 1 to {MOST_DIES:,} dies, such as range(10).")
    return list(dict.fromkeys(map(parse_die, listed)))
