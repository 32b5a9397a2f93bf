"""Further runs of a script whose first run, on the chip, is known."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor, Future, wait
from dataclasses import dataclass, replace
from typing import Any

from pyNN_vlsi import progress
from pyNN_vlsi.errors import EmulationError, MappingError
from pyNN_vlsi.reference.error import Assessment
from pyNN_vlsi.report import Report
from pyNN_vlsi.studies.compare.judge import Judge
from pyNN_vlsi.studies.harness import peers
from pyNN_vlsi.studies.harness.activity import Observation
from pyNN_vlsi.studies.harness.runs import observe_again
from pyNN_vlsi.studies.harness.script import Script, ScriptError
from pyNN_vlsi.studies.harness.seeds import script_seed
from pyNN_vlsi.studies.harness.workers import LocalPool, WorkerLost

# A variant may be refused, run away, or break the script's own analysis. The study goes on.
FAILURES = (MappingError, EmulationError, ValueError, WorkerLost)

Run = Future[Observation]


@dataclass(frozen=True)
class Trials:
    script: Script
    options: Mapping[str, Any]
    seeds: int
    first: Observation
    report: Report
    pool: Executor

    def again(self, changes: Mapping[str, Any], repeat: int = 0, controlled: bool = False) -> Run:
        """With other options. What "auto" first chose and found stays."""
        found = {"tuning": self.report.options.tuning} if len(self.first.reports) == 1 else {}
        return self.pool.submit(
            observe_again,
            self.script,
            self.options,
            self.first.horizon,
            self.report.options.rng_seed,
            repeat,
            list(self.first.behaviour.variables),
            controlled,
            {"chip": self.report.chip, **found, **changes},
        )

    def repeats(self, changes: Mapping[str, Any], controlled: bool = False) -> list[Run]:
        """One for each seed. Only the first can be `controlled`."""
        return [self.again(changes, k, controlled and not k) for k in range(self.seeds)]

    def on_peer(self, peer: str, jobs: int | None) -> list[Observation]:
        first, seed = self.first, self.report.options.rng_seed
        plan = peers.Plan(
            first.horizon, first.longest_delay, script_seed(self.options), seed,
            measures=list(first.behaviour.variables),
        )  # fmt: skip
        replaying = replace(plan, inputs=first.inputs if first.replayable else {})
        with LocalPool(jobs) as pool:
            runs = [
                pool.submit(peers.observe, self.script, peer, plan if repeat else replaying, repeat)
                for repeat in range(self.seeds)
            ]
            await_all(runs, f"running on {peer}", tolerant=bool(replaying.inputs))
            # A script may need its sources as they are, for example to read their rates.
            if replaying.inputs and isinstance(runs[0].exception(), ScriptError):
                runs[0] = pool.submit(peers.observe, self.script, peer, plan, 0)
            return results(runs, f"running on {peer}")


def await_all(runs: Sequence[Future[Any]], description: str, tolerant: bool = True) -> None:
    """Until all have ended, or, unless `tolerant`, until one fails."""
    pending = set(runs)
    with progress.bar(description, len(runs), "run") as bar:
        while pending:
            done, pending = wait(pending, timeout=1, return_when="FIRST_COMPLETED")
            bar.update(len(done))
            for run in () if tolerant else done:
                run.result()


def results(runs: Sequence[Run], description: str) -> list[Observation]:
    await_all(runs, description, tolerant=False)
    return [run.result() for run in runs]


def judged(
    runs: Mapping[Any, Run], judge: Judge, description: str
) -> tuple[dict[Any, Assessment], dict[Any, str]]:
    """The assessment of each run, and for those that failed, why."""
    verdicts, failures = {}, {}
    for name, run in progress.track(runs.items(), description, "run"):
        try:
            verdicts[name] = judge(run.result())
        except FAILURES as error:
            failures[name] = error.summary if isinstance(error, ScriptError) else str(error)
    return verdicts, failures
