"""The course of a tuning: race the designs, refine the winner, choose, and judge."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyNN_vlsi.chips.tuning.stored import Tuning
from pyNN_vlsi.options import DieName
from pyNN_vlsi.tuning.designs import Design
from pyNN_vlsi.tuning.knobs import Setting
from pyNN_vlsi.tuning.maximize import GENERATION, maximize
from pyNN_vlsi.tuning.rules import Phase
from pyNN_vlsi.tuning.runner import CHOOSING, JUDGING, Case, Runner
from pyNN_vlsi.tuning.search import Search
from pyNN_vlsi.tuning.trials import Trial

_ROUNDS, _POOLED_ROUNDS = 40, 20  # by default
_HEAT = 8  # rounds in which a design shows what it can do; twice as many with relays
_LOCAL = 10  # rounds in which cells are only held against their shadows
_GENERATIONS = 10
_FINALISTS = 3
_VIRTUAL = 0.05  # the error that it is worth to fit one physical system
_CLOSER = 0.005  # and to have circuits that are closer to the models


@dataclass(frozen=True)
class Outcome:
    """The same cases without the tuning, and with it."""

    search: Search
    tuning: Tuning
    cases: Sequence[Case]
    before: Sequence[Trial]
    after: Sequence[Trial]
    interrupted: bool = False

    @cached_property
    def improved(self) -> bool:
        runner = self.search.runner
        return runner.loss(self.after) < runner.loss(self.before)

    @property
    def kept(self) -> Tuning:
        """The tuning, but only if it was better than none."""
        return self.tuning if self.improved else self.search.design.untuned


def _heat(design: Design) -> int:
    return _HEAT * (2 if design.blank.detours.relays else 1)


def _cases(dies: Sequence[DieName], seeds: int, first: int) -> list[Case]:
    """Several inputs on one die, or one on each of several."""
    listed = list(dies) * seeds if len(dies) == 1 else dies
    return [(die, first + k) for k, die in enumerate(listed)]


def usual_runs(runner: Runner, designs: Sequence[Design], test_dies: Sequence[DieName]) -> int:
    """The budget if none is given."""
    rounds = _ROUNDS if len(runner.dies) == 1 else _POOLED_ROUNDS
    rounds += sum(map(_heat, designs)) - _HEAT + len({design.blank.chip for design in designs})
    rounds += GENERATION * _GENERATIONS - rounds // 2 if runner.survey.variable else 0
    choosing, judging = _cases(runner.dies[:6], 2, 0), _cases(test_dies, 3, 0)
    return rounds * runner.batch + _FINALISTS * len(choosing) + 2 * len(judging)


def least_runs(runner: Runner, test_dies: Sequence[DieName]) -> int:
    return 3 * runner.batch + 2 * len(test_dies)


class Course:
    def __init__(
        self, runner: Runner, designs: Sequence[Design], test: Sequence[DieName], own: bool = False
    ) -> None:
        """With `own`, the first input judged on is the script's, as `compare` would draw it."""
        self._runner, self._test_dies, self._own = runner, test, own
        self._untuned: dict[str, list[Trial]] = {}  # a first run on each chip
        self.searches = [Search(runner, design) for design in designs]

    def _judging(self) -> list[Case]:
        whole = self._runner.used + self._runner.left
        first, *rest = _cases(self._test_dies, min(max(whole // 12, 1), 3), JUDGING)
        return [(first[0], 0) if self._own else first, *rest]

    def _choosing(self) -> list[Case]:
        runner = self._runner
        most = (runner.used + runner.left - 2 * len(self._judging())) // 20
        return _cases(runner.dies[:6], 2, CHOOSING)[: 3 * most if runner.batch > 1 else most]

    def _reserve(self) -> int:
        return _FINALISTS * len(self._choosing()) + 2 * len(self._judging())

    def _rounds_left(self) -> int:
        return (self._runner.left - self._reserve()) // self._runner.batch

    def run(self) -> Outcome:
        runner, search = self._runner, self._race()
        spare = GENERATION * (self._rounds_left() // 8) if runner.survey.variable else 0
        while self._rounds_left() > spare and not search.is_done:
            done, left = len(search.rounds), self._rounds_left() - spare
            search.step(Phase(done >= min(left, _LOCAL), done < left, done < 4 * left))
        finalists = search.finalists()
        if runner.survey.variable:
            start = (
                finalists[0] if search.rounds[-1].loss <= search.rounds[0].loss else finalists[1]
            )
            finalists = maximize(search, start, self._reserve())
        tuning, cases = self._choose(search, finalists), self._judging()
        before, after = runner.trials([search.design.untuned, tuning], cases, judging=True)
        return Outcome(search, tuning, cases, before, after)

    def _race(self) -> Search:
        """Give each design a few rounds, within half the budget, and take the one that leads."""
        self._begin(self.searches[0])
        if len(self.searches) == 1:
            return self.searches[0]
        share = min(self._rounds_left() / 2 / sum(_heat(s.design) for s in self.searches), 1)
        for search in self.searches:
            rounds = max(round(share * _heat(search.design)), 1)
            if not search.rounds and self._rounds_left() > 1:
                self._begin(search)
            while (
                0 < len(search.rounds) < rounds and self._rounds_left() > 0 and not search.is_done
            ):
                search.step(Phase(settling=2 * len(search.rounds) >= rounds + 2))
            if search.is_done and search.design.fit.physical:
                break
        return self.leader()

    def _begin(self, search: Search) -> None:
        runner, untuned = self._runner, search.design.untuned
        if untuned.chip not in self._untuned:
            (self._untuned[untuned.chip],) = runner.trials([untuned], runner.next_cases())
        search.step(Phase())

    def leader(self) -> Search:
        """Of the searches that have had a round."""

        def standing(rank: int) -> float:
            search = self.searches[rank]
            scale = abs(search.best.loss) if self._runner.survey.variable else 1
            handicap = _VIRTUAL * (not search.design.fit.physical) + _CLOSER * rank
            return search.best.loss + handicap * min(scale, 1e30)

        started = [rank for rank, search in enumerate(self.searches) if search.rounds]
        return self.searches[min(started, key=standing)]

    def _choose(self, search: Search, finalists: Sequence[Setting]) -> Tuning:
        """On inputs of their own, since the best round may only have been the luckiest."""
        tunings = [search.tuning(setting) for setting in finalists]
        if not (cases := self._choosing()):
            recent = min(each.loss for each in search.rounds[-3:])
            return tunings[0 if len(search.rounds) > 9 and recent == search.best.loss else 1]
        losses = [self._runner.loss(trials) for trials in self._runner.trials(tunings, cases)]
        return tunings[int(np.argmin(losses))]

    def so_far(self) -> Outcome | None:
        """The best round beside the untuned one, each on the input that it had."""
        if not any(search.rounds for search in self.searches):
            return None
        search = self.leader()
        assert search.shown
        before, (after, cases) = self._untuned[search.design.blank.chip], search.shown
        return Outcome(search, search.tuning(search.best.setting), cases, before, after, True)
