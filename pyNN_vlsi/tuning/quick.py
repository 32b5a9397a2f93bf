"""Tuning a network before its first run, on the input as it stands: `setup(tuning="auto")`."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyNN_vlsi import progress
from pyNN_vlsi.chips.declared import Input
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.tuning.outline import Outline
from pyNN_vlsi.chips.tuning.stored import Tuning
from pyNN_vlsi.network import Network
from pyNN_vlsi.options import AUTO, Options
from pyNN_vlsi.reference import trial
from pyNN_vlsi.reference.observed import Observed
from pyNN_vlsi.reference.verdict import CLOSE
from pyNN_vlsi.tuning.course import Course
from pyNN_vlsi.tuning.designs import blank, designs
from pyNN_vlsi.tuning.runner import JUDGING, Runner
from pyNN_vlsi.tuning.survey import Survey, surveyed
from pyNN_vlsi.tuning.trials import AsItStands

RUNS = 22  # the budget; `tune` has about 50
RUNS_TO_RENEW = 50  # a tuning of version 1
# One run lasts, in ms: at least; usually; and at most, while some population has fired too little.
SHORTEST, USUAL, LONGEST = 200.0, 1000.0, 6000.0
WORK = 4e7  # of one run; see `reference.trial`
_SPIKES_A_CELL = 20
_AFTERMATH = 100.0  # ms after the last of an input that ends


@dataclass(frozen=True)
class Tuned:
    """A Tuning, and what it was found on."""

    tuning: Tuning
    input: Input
    duration: float  # ms of each run
    idle: Sequence[str]  # the subjects of populations that did not fire
    renewed: str = ""  # the name of the outdated tuning that it stands in for

    def __str__(self) -> str:
        """What it was found on, as a clause."""
        return f"{self.duration:g} ms of {self.input}"

    def findings(self, network: Network) -> Iterator[Finding]:
        """`network` is the tuned one, as it is now."""
        if change := Input.of(network).change_from(self.input):
            message = (
                f"The input has changed since the tuning, which may not hold for it: {change}. Set "
                "typical input before the first run, or use `pynn-vlsi tune`."
            )
            yield Finding("untuned", "system", message)
        for subject in self.idle:
            message = (
                f"It got no input that made it fire on ideal in the {self.duration:g} ms that were "
                "tuned on, so it is as good as untuned. Set typical input before the first run."
            )
            yield Finding("untuned", subject, message)
        if self.renewed:
            message = (
                f"{self.renewed} is of version 1, and was measured on a translation or on circuits "
                "that are gone. It was no longer close, so it was made anew before the first run. "
                "Keep the new one with get_tuning().save(path), or run `pynn-vlsi tune` again."
            )
            yield Finding("note", "system", message)


class _Here(Executor):
    def submit(self, function: Callable[..., Any], /, *arguments: Any, **more: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*arguments, **more))
        return future


def tune(network: Network, options: Options, outdated: Tuning | None = None) -> Tuned | None:
    """For the chip that the options name. None if the `outdated` one can stay."""
    network, options = network.copy(), replace(options, tuning=None)
    runs = RUNS_TO_RENEW if outdated else RUNS
    with progress.bar(f"tuning on {options.chip}", runs, "run") as bar:
        experiment, duration = AsItStands(network, options), _duration(network, options)
        found = Survey(experiment, network, options, Outline.of(network), duration=duration)
        found = surveyed(_Here(), found)
        runner = Runner(_Here(), found, [options.die], bar, runs)
        assert found.yardstick
        assert found.reference
        counts = found.reference.counts(network.size)
        idle = [g.subject for g in network.neurons if g.size and not counts[g.span].any()]
        empty = replace(blank(runner, options.chip), name=AUTO)
        tuned = Tuned(empty, Input.of(network), duration, idle)
        if not counts.any():
            return None if outdated else tuned
        if outdated:
            (earlier,) = runner.trials([outdated], [(options.die, JUDGING)], judging=True)
            if runner.error(earlier) <= CLOSE:
                return None
        outcome = Course(runner, designs(runner), [options.die]).run()
        judged = outcome.after if outcome.improved else outcome.before
        if outdated and runner.error(earlier) <= runner.error(judged):
            return None
        return replace(
            tuned,
            tuning=replace(outcome.kept, name=AUTO),
            renewed=outdated.name if outdated else "",
        )


def _duration(network: Network, options: Options) -> float:
    """Until every source has set in and every population has fired enough, if the work allows."""
    last_onset, end = Input.times(network)
    sizes = np.array([group.size for group in network.neurons])

    def is_enough(observed: Observed, work: float) -> bool:
        now = observed.log.duration
        if now < SHORTEST or work > WORK:
            return now >= SHORTEST
        spikes = observed.log.spikes
        if now >= end + _AFTERMATH and not (spikes.time > now - _AFTERMATH).any():
            return True
        counts = observed.log.counts(network.size)
        fired = np.array([counts[group.span].sum() for group in network.neurons])
        return now >= max(USUAL, last_onset + SHORTEST) and bool(
            (fired >= _SPIKES_A_CELL * sizes).all()
        )

    return trial.run(network, trial.on_ideal(options), LONGEST, limit=is_enough).log.duration
