"""Running a function or a script over dies, seeds and parameters."""

import itertools
import math
import os
import queue
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyNN_vlsi import files, progress
from pyNN_vlsi.errors import LimitError
from pyNN_vlsi.options import suggestion
from pyNN_vlsi.studies.harness import workers
from pyNN_vlsi.studies.harness.backends import checked
from pyNN_vlsi.studies.harness.programs.functions import takes_nothing
from pyNN_vlsi.studies.harness.script import Script, one_line
from pyNN_vlsi.studies.sweep import journal
from pyNN_vlsi.studies.sweep.criterion import Criterion
from pyNN_vlsi.studies.sweep.journal import Journal, Outcome, Row, point_key
from pyNN_vlsi.studies.sweep.point import RESERVED, ScriptRun, attempt, identity, storable
from pyNN_vlsi.studies.sweep.result import SweepResult

MAX_RUNS = 1_000_000

Point = dict[str, Any]
Test = Callable[[Mapping[str, Any]], Any]


def sweep(
    function: Callable[..., Any] | files.PathLike,
    grid: Mapping[str, Any],
    *,
    executor: Any = None,
    jobs: int | None = None,
    output: files.PathLike | None = None,
    criterion: str | Test | None = None,
    restart: bool = False,
    arguments: Iterable[object] = (),
    measures: Iterable[str] = (),
    **options: Any,
) -> SweepResult:
    """Call `function(**point)` for every point of the grid, and collect a tidy table.

    :param function: returns a dictionary of results, or one value. Or the path of a script or
        notebook. A function without arguments is treated as a script.
    :param grid: the values of each axis, as in ``{"die": range(20), "seed": [0, 1]}``.
    :param executor: a `concurrent.futures.Executor`, a Dask client or a Dask scheduler's address;
        by default local processes.
    :param jobs: how many local processes; by default one for each core. 0 runs in this one.
    :param output: a CSV file, which grows as results arrive. A rerun does only what is missing.
    :param criterion: a function of a row, or a condition such as ``"5 < rate < 20"``.
    :param restart: discard what `output` holds.
    :param arguments: for a script, its own command line.
    :param measures: for a script, its variables to add as columns.
    :param options: for a script, those of `setup`, such as chip. They win over the script's.
    """
    axes = _axes(grid)
    test = Criterion(criterion) if isinstance(criterion, str) else criterion
    wanted = test.columns if isinstance(test, Criterion) else []
    measures = [measures] if isinstance(measures, str) else list(measures)
    if not callable(function) or (takes_nothing(function) and (axes or options)):
        function = ScriptRun(Script.read(function, arguments), checked(options), measures, wanted)
        function.script.require_portable(jobs)
        function.check(axes)
        given = [*options.values(), *(v for n in axes if function.is_option(n) for v in axes[n])]
        inputs = [function.script.path, *filter(os.path.isfile, function.script.arguments), *given]
        files.protect(inputs, [] if output is None else [output, f"{os.fspath(output)}.journal"])
    elif extra := [*options, *["arguments"] * bool(arguments), *["measures"] * bool(measures)]:
        raise ValueError(f"{extra[0]} is for scripts. For a function, make it an axis of the grid.")
    points = _points(axes)
    with ExitStack() as stack:
        pool = stack.enter_context(workers.chosen(executor, jobs))
        table = _Table(list(axes), list(points), test, [*wanted, *measures])
        if output is not None:
            same = identity(function) | {"axes": sorted(axes)}
            table.resume(stack.enter_context(journal.opened(output, same, restart)))
        todo = [point for key, point in points.items() if not table.has(key)]
        bar = stack.enter_context(progress.bar("sweeping", len(todo), "run"))
        for outcome in _outcomes(pool, function, todo, bar.update):
            table.add(outcome)
        table.write()
    outcomes = [table.outcomes[key] for key in points]
    columns, rows = table.laid_out(outcomes)
    return SweepResult(
        axes=list(axes),
        columns=columns,
        rows=rows,
        resumed=len(points) - len(todo),
        tracebacks=[outcome.details or outcome.error for outcome in outcomes if outcome.error],
        output=None if output is None else Path(output),
    )


def _axes(grid: Mapping[str, Any]) -> dict[str, list[Any]]:
    if not isinstance(grid, Mapping):
        raise ValueError('grid must be a dictionary, such as {"die": range(20)}.')
    axes = {}
    for name, values in grid.items():
        if not isinstance(name, str) or name in RESERVED:
            raise ValueError(f"An axis cannot be called {name!r}. Rename it.")
        several = isinstance(values, Iterable) and not isinstance(values, str)
        axes[name] = list(itertools.islice(values, MAX_RUNS + 1)) if several else [values]
        if not axes[name]:
            raise ValueError(f"The axis {name!r} has no values. Give at least one.")
    if math.prod(map(len, axes.values())) > MAX_RUNS:
        raise LimitError(f"A sweep may have at most {MAX_RUNS:,} runs. Use fewer values.")
    return axes


def _points(axes: Mapping[str, Sequence[Any]]) -> dict[str, Point]:
    points = [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
    return {point_key(storable(point)): point for point in points}


def _outcomes(
    pool: Executor, function: Callable[..., Any], todo: list[Point], advance: Callable[[int], Any]
) -> Iterator[Outcome]:
    """As they arrive, also while the rest is still being submitted."""
    running: dict[Future[Outcome], Point] = {}
    ended: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()
    waiting = iter(todo)
    try:
        while True:
            if ended.empty() and (point := next(waiting, None)) is not None:
                future = pool.submit(attempt, function, point)
                running[future] = point
                future.add_done_callback(ended.put)
            elif not running:
                return
            else:
                try:
                    future = ended.get(timeout=1)
                except queue.Empty:
                    advance(0)  # so that the bar shows during a long first run
                    continue
                yield _outcome(future, running.pop(future))
                advance(1)
    finally:
        for future in running:
            future.cancel()


def _outcome(future: Future[Outcome], point: Point) -> Outcome:
    if future.cancelled() or isinstance(future.exception(), BrokenExecutor):
        raise ConnectionError(
            "The executor or scheduler has stopped. Rows that were written are safe: run the "
            "sweep again to go on."
        )
    if error := future.exception():  # the run killed its worker, or could not be sent there
        return Outcome(storable(point), error=one_line(error))
    return future.result()


@dataclass
class _Table:
    """The outcomes so far, as rows, in memory and on disk."""

    axes: Sequence[str]
    order: Sequence[str]  # the keys of this grid
    test: Test | None
    needed: Sequence[str]  # columns that the user has named

    def __post_init__(self) -> None:
        self.outcomes: dict[str, Outcome] = {}
        self._journal: Journal | None = None

    def resume(self, opened: Journal) -> None:
        """Take up earlier outcomes. Those outside this grid stay in the files."""
        self._journal, self.outcomes = opened, dict(opened.earlier)
        self.write()

    def has(self, key: str) -> bool:
        """A run is done again if it failed, or if it lacks a column that is now needed."""
        known = self.outcomes.get(key)
        return known is not None and not known.error and not self._lacking(known)

    def _lacking(self, outcome: Outcome) -> list[str]:
        return [name for name in self.needed if name not in {**outcome.point, **outcome.results}]

    def add(self, outcome: Outcome) -> None:
        replaces = outcome.key in self.outcomes
        self.outcomes[outcome.key] = outcome
        if self._journal:
            self._journal.keep(outcome)
            if replaces or not self._journal.extend_table(self._row(outcome)):
                self.write()
        for name in () if outcome.error else self._lacking(outcome):
            if not any(name in other.results for other in self.outcomes.values()):
                hint = suggestion(name, [*outcome.point, *outcome.results])
                raise ValueError(f"The criterion names {name!r}, which is no column. {hint}")

    def write(self) -> None:
        if self._journal:
            others = dict(self.outcomes)
            ours = [others.pop(key) for key in self.order if key in others]
            self._journal.write_table(*self.laid_out([*others.values(), *ours]))

    def _row(self, outcome: Outcome) -> Row:
        row = {**outcome.point, **outcome.results}
        if self.test:
            row["passed"] = outcome.error is None and bool(self.test(dict(row)))
        return row | {"status": "failed" if outcome.error else "ok", "error": outcome.error}

    def laid_out(self, outcomes: Sequence[Outcome]) -> tuple[list[str], list[Row]]:
        """The columns, and rows that have them all."""
        results = [name for outcome in outcomes for name in outcome.results]
        verdicts = ["passed"] * bool(self.test) + ["status", "error"]
        columns = list(dict.fromkeys([*self.axes, *results, *verdicts]))
        return columns, [dict.fromkeys(columns) | self._row(outcome) for outcome in outcomes]
