"""How each run moves the knobs.

Each cell moves by its own error, which converges in balanced and competitive networks too. What is
then left of a population's error against the reference is taken out by moving all its cells.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.tuning.balance import Balance
from pyNN_vlsi.tuning.dial import FIRST_RATE, LONGEST_STEP, Dial
from pyNN_vlsi.tuning.evidence import Evidence
from pyNN_vlsi.tuning.knobs import Knobs, Setting
from pyNN_vlsi.tuning.timing import Timing
from pyNN_vlsi.tuning.trials import Trial

REACH = 1.3  # of a cell's excitability, from that of its kind; and of a kind's
_KEENER = 0.05  # the excitability of a second shadow, which tells how steep the cells are
_BOLDNESS = 0.7  # the share of an error that the first step should take away
_DOUBT = 3.0  # spikes; fewer than this are little evidence
_WAKE, _FADING = 0.2, 0.7  # the first step of cells that no activity reaches, and of each next


def _shortfall(aim: Array, count: Array) -> Array:
    """From -1 to 1; about half the logarithm of their ratio."""
    return np.asarray((aim - count) / (aim + count + _DOUBT))


class Phase(NamedTuple):
    """What a round may do."""

    settling: bool = False  # move each kind towards the reference's rate
    balancing: bool = True  # weigh a cell's inputs against each other
    daring: bool = True  # move spikes in time, at the risk of losing or doubling them


class Rules:
    """The state of the search on one chip. If `pooled`, cells of a kind are treated alike."""

    def __init__(self, knobs: Knobs, timing: Timing, pooled: bool) -> None:
        self.knobs, self._timing, self._pooled = knobs, timing, pooled
        size, kinds = len(knobs.kind), int(knobs.kind.max()) + 1
        self.x, self.misfit = np.zeros((2, size))
        self.learning = np.zeros((2, int(knobs.rule.max(initial=0)) + 1))
        self._cells, self._kinds, self._outer = Dial(size), Dial(kinds), Dial(kinds, 0.4)
        self._learning = Dial(self.learning.size, 1.0, 0.7)
        self._balance = Balance(knobs)
        self._is_relay = (knobs.origin != np.arange(size)) & knobs.is_neuron
        self._wakings = np.zeros(2)  # of the script's cells, and of relays
        self._sound: Array | None = None

    def setting(self) -> Setting:
        ports, rows = self._balance.ports, self._balance.rows
        return Setting(self.x.copy(), self.learning.copy(), ports, rows, self._timing.echo_lag)

    def keener(self) -> Setting:
        """The present setting, with every cell a little more excitable."""
        return replace(self.setting(), x=self.x + _KEENER * self.knobs.is_neuron)

    def _total(self, values: Array) -> Array:
        return np.bincount(self.knobs.kind, values)

    def learn(self, trials: Sequence[Trial], phase: Phase) -> None:
        """Take one step."""
        if any(trial.failure and not len(trial.chip.spikes) for trial in trials):
            self.back_off()
            return
        kind, self._sound = self.knobs.kind, self.x.copy()
        if "keener" in trials[0].models:
            self._gauge(trials)
        seen = Evidence.of(self.knobs, trials)
        count, aim, reference = seen.count, seen.aim, seen.reference
        self.misfit += (_shortfall(aim, count) - self.misfit) / 2
        total, aimed, wanted = map(self._total, (count, aim, reference))
        step = self._timing.step(self.x, seen, phase.daring)
        # Activity that dies on its way leaves no evidence further on.
        starved = (count + aim == 0) & (reference > 0)
        starved &= (np.maximum(total, aimed) < wanted / 2)[kind]
        if self._pooled:
            starved = (self._total(starved) > self._total(reference > 0) / 2)[kind]
        step += self._wake(starved, count < aim)

        # Where relays keep the time, a rate that is off with every spike in place is theirs.
        locked = self._timing.locked
        timed = self._is_relay.any() & (self._total(locked) > self._total(aim > 0) / 2)
        local = timed | (self._total(starved | self._is_relay) > 0) | (not phase.settling)
        trusted = self._total(seen.trust * reference) > 0.9 * wanted
        local |= trusted & (self._total(locked) > 0)
        step += self._outer.step(_shortfall(wanted, self._total(seen.fired)) * ~local)[kind]
        doubt = 1 if self._pooled else _DOUBT / (aim + count + _DOUBT) * ~locked
        step += doubt * ~starved * self._kinds.step(_shortfall(aimed, total) * local)[kind]
        if not self._pooled:
            # While its kind is moved as one, a cell only keeps its place among the others.
            aim = aim * np.where(local, 1, (total + _DOUBT) / (aimed + _DOUBT))[kind]
            error = _shortfall(aim, count)
            step += self._cells.step(error * self.knobs.is_free)
            if phase.balancing:
                self._balance.learn(trials[0], (np.abs(error) < 0.2) & ~locked)
        self._move(step)
        self._follow_learning(trials)

    def _gauge(self, trials: Sequence[Trial]) -> None:
        """Start with small steps where the model answers steeply to its knobs."""
        usual, keener = (
            self._total(
                np.sum([trial.models[name].counts(len(self.x)) for trial in trials], axis=0)
            )
            for name in ("shadow", "keener")
        )
        slope = _shortfall(keener, usual) / _KEENER
        rate = np.minimum(_BOLDNESS / slope.clip(1e-9), FIRST_RATE)
        rate = np.where(self._total(self.knobs.sparing) > 0, FIRST_RATE, rate)
        self._cells.begin_at(rate[self.knobs.kind])
        self._kinds.begin_at(rate)
        self._outer.begin_at(rate * 2 / 3)

    def _wake(self, starved: Array, failed: Array) -> Array:
        """Cells further on probably fall short as those did at which the activity died."""
        family = self._is_relay.astype(int)
        woken = np.bincount(family, failed, 2) > 0
        woken[0] |= not woken.any()
        self._wakings += woken * starved.any()
        return np.asarray(starved * (woken * _WAKE * _FADING ** (self._wakings - 1))[family])

    def back_off(self) -> None:
        """After a run whose activity ran away."""
        self.x = self.x - LONGEST_STEP / 2 if self._sound is None else (self.x + self._sound) / 2

    def restart(self, cells: Array) -> None:
        """Forget what was found of cells that have moved to other neurons."""
        self.x[cells] = self.misfit[cells] = 0
        self._timing.forget(cells)
        self._cells.forget(cells)

    @property
    def _centre(self) -> Array:
        kind = self.knobs.kind
        return np.asarray((self._total(self.x) / np.bincount(kind)).clip(-REACH, REACH)[kind])

    @property
    def stuck(self) -> Array:
        """Whether each cell is far off although its knobs are at their end."""
        spent = (self.x - self._centre) * np.sign(self.misfit) > 0.9 * REACH
        return np.asarray(spent & (np.abs(self.misfit) > 0.1))

    def _move(self, step: Array) -> None:
        self.x = (self.x + step) * self.knobs.is_neuron
        self.x = self.x.clip(self._centre - REACH * (not self._pooled), self._centre + REACH)

    def _follow_learning(self, trials: Sequence[Trial]) -> None:
        """Scale potentiation by the weights' gains, and depression by their losses."""
        rules = self.knobs.rule[self.knobs.plastic]
        moved = np.zeros((2, *self.learning.shape))
        for trial in trials:
            for side, behaviour in zip(moved, (trial.chip, trial.models["reference"]), strict=True):
                for rule, change in zip(rules, behaviour.learned, strict=False):
                    side[:, rule] += change.clip(min=0).sum(), -change.clip(max=0).sum()
        error = (moved[1] - moved[0]) / np.maximum(moved.sum(axis=(0, 1)), 1e-30)
        step = self._learning.step(error.ravel()).reshape(error.shape)
        self.learning = (self.learning + step).clip(-3, 3)
