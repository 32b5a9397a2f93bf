"""Tuning one Design towards the reference, a round at a time."""

from dataclasses import dataclass, replace

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips import get_chip
from pyNN_vlsi.chips.tuning.stored import Tuning
from pyNN_vlsi.tuning.designs import Design, fitted
from pyNN_vlsi.tuning.knobs import Knobs, Setting
from pyNN_vlsi.tuning.rules import Phase, Rules
from pyNN_vlsi.tuning.runner import Case, Runner
from pyNN_vlsi.tuning.seats import Seats
from pyNN_vlsi.tuning.timing import Timing
from pyNN_vlsi.tuning.trials import Trial

_GOOD_ENOUGH = 0.01
_AVERAGED = 3  # one in so many rounds, the last ones, are averaged
_MOVING = (9, 17)  # the rounds after which cells that are stuck get other neurons


@dataclass(frozen=True)
class Round:
    setting: Setting
    error: float
    loss: float


class Search:
    def __init__(self, runner: Runner, design: Design) -> None:
        self.runner, self.design, survey = runner, design, runner.survey
        detours = design.blank.detours
        self.knobs = Knobs(survey, detours, get_chip(design.blank.chip).info)
        pooled = len(runner.dies) > 1
        timing = Timing(self.knobs, detours, design.relay, pooled)
        self.rules = Rules(self.knobs, timing, pooled)
        self._seats = Seats(design.fit, self.knobs.twin.network, len(runner.dies))
        self._shadow = replace(
            survey.variant, shadow=True, fine=True, latency=design.latency, detours=detours
        )
        self.rounds: list[Round] = []
        self._since = 0  # the first round on the present neurons
        # The best round's runs, to show if the search is interrupted.
        self.shown: tuple[list[Trial], list[Case]] | None = None

    def tuning(self, setting: Setting) -> Tuning:
        blank = self.design.blank
        detours = replace(blank.detours, echo_lag=setting.echo_lag.round(2))
        return replace(blank, detours=detours, corrections=self.knobs.corrections(setting))

    @property
    def best(self) -> Round:
        return min(self.rounds, key=lambda each: each.loss)

    @property
    def is_done(self) -> bool:
        """Whether the last rounds were as good as perfect, or no longer change anything."""
        errors = [each.error for each in self.rounds]
        if len(errors) > 2 and max(errors[-3:]) < _GOOD_ENOUGH:
            return True
        return len(errors) > _MOVING[-1] + 2 and np.ptp(errors[-8:]) < _GOOD_ENOUGH / 2

    def _present(self) -> Setting:
        return replace(self.rules.setting(), neuron=self._seats.neuron)

    def step(self, phase: Phase) -> None:
        """Run once on each die of a batch, and move the knobs."""
        runner, setting = self.runner, self._present()
        cases, models = runner.next_cases(), {"shadow": self._shadow}
        if not self.rounds:
            keener = self.knobs.corrections(self.rules.keener())
            models["keener"] = replace(self._shadow, corrections=keener)
        (trials,) = runner.trials([self.tuning(setting)], cases, False, **models)
        self.note(setting, trials, cases)
        self.rules.learn(trials, phase)
        if len(self.rounds) in _MOVING and runner.left > 20:
            self._move(self.rules.stuck)

    def note(self, setting: Setting, trials: list[Trial], cases: list[Case]) -> None:
        error = self.runner.error(trials)
        done = Round(setting, error, self.runner.loss(trials))
        if not self.rounds or done.loss < self.best.loss:
            self.shown = trials, cases
        self.rounds.append(done)

    def _move(self, stuck: Array) -> None:
        if (neuron := self._seats.others(stuck)) is None:
            return
        room = fitted(self.runner, self.tuning(replace(self._present(), neuron=neuron)))
        if not isinstance(room, str) and room.chips == 1:
            self.rules.restart(self._seats.take(neuron))
            self._since = len(self.rounds)

    def finalists(self) -> list[Setting]:
        """The mean of the last rounds, which evens out their noise; the best; and the last."""
        recent = [each.setting for each in self.rounds[self._since :]]
        recent = recent[len(recent) - len(recent) // _AVERAGED :]
        return [Setting.mean([*recent, self._present()]), self.best.setting, self._present()]
