"""Which of the hardware's effects is to blame: each alone, each left out, and pairs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from pyNN_vlsi.options import EFFECTS
from pyNN_vlsi.reference import standard
from pyNN_vlsi.reference.error import Assessment
from pyNN_vlsi.studies.compare.judge import Judge
from pyNN_vlsi.studies.compare.trials import Run, Trials, judged, results

NEGLIGIBLE = 0.01  # of an error
NOTABLE = 0.03
_PAIRED = 3  # how many effects are tried in pairs


@dataclass(frozen=True)
class Effect:
    """None stands for a run that the chip refused."""

    name: str
    error: float | None  # with this effect alone, against the chip with none
    population: str | None = None  # where it shows most, and in which measure
    measure: str | None = None
    without: float | None = None  # with all the others, against the reference


@dataclass(frozen=True)
class Pair:
    """Two effects that only matter together."""

    names: tuple[str, str]
    # "both": neither harms alone, and `error` is with just these two, against the chip with none.
    # "either": each harms alone, so both must go, and `error` is what is then left.
    kind: str
    error: float


@dataclass(frozen=True)
class Ranking:
    effects: Sequence[Effect]  # the one whose removal gains most comes first
    pairs: Sequence[Pair]
    residual: float  # the error left with all effects off
    untested: Mapping[str, str]


class Switching:
    """Starts its runs at once, so that the workers are busy while others are judged."""

    def __init__(self, trials: Trials) -> None:
        self._trials, self._on = trials, trials.report.options.effects
        self._runs: dict[frozenset[str], Run] = {}
        self._kept = standard.shared_effects(trials.report.options)
        names = [name for name in EFFECTS if name in self._on - self._kept]
        self._bare = trials.repeats({"effects": self._kept, "strict": False})
        self._runs[self._kept] = self._bare[0]
        self._without = {name: self._with(self._on - {name}) for name in names}
        self._alone = {name: self._with([name]) for name in names}

    def _with(self, names: Iterable[str]) -> Run:
        if (effects := self._kept.union(names)) not in self._runs:
            self._runs[effects] = self._trials.again({"effects": effects, "strict": False})
        return self._runs[effects]

    def ranking(self, reference: Judge, error: float) -> Ranking:
        """`error` is the chip's with all its effects."""
        bare = results(self._bare, "switching all effects off")
        # Alone, effects are held against the chip with none, so that the residual hides nothing.
        own, residual = reference.against(bare), reference(bare[0]).error
        without, refused = judged(self._without, reference, "switching effects off")
        alone, untested = judged(self._alone, own, "switching effects on")
        effects = [
            _effect(name, alone.get(name), without.get(name))
            for name in self._alone
            if name in alone or name in without
        ]
        spreads = {name: _in_spreads(verdict) for name, verdict in alone.items()}
        effects = ranked(effects, error, spreads)
        together = {pair: self._with(pair) for pair in needing_each_other(effects, error)}
        apart = {pair: self._with(self._on - {*pair}) for pair in masking(effects, error, residual)}
        best = max((gain(effect, error) for effect in effects), default=0)
        by_name, pairs = {effect.name: effect for effect in effects}, []
        for names, verdict in judged(together, own, "trying pairs")[0].items():
            if _far_more(verdict.error, sum(by_name[name].error or 0 for name in names)):
                pairs.append(Pair(names, "both", verdict.error))
        for names, verdict in judged(apart, reference, "trying pairs")[0].items():
            singly = sum(max(gain(by_name[name], error), 0) for name in names)
            if _far_more(error - verdict.error, singly) and error - verdict.error > best:
                pairs.append(Pair(names, "either", verdict.error))
        pairs.sort(key=lambda pair: -pair.error if pair.kind == "both" else pair.error - error)
        return Ranking(effects, pairs, residual, refused | untested)


def gain(effect: Effect, error: float) -> float:
    """By how much the error falls without this effect."""
    return 0.0 if effect.without is None else error - effect.without


def ranked(effects: Sequence[Effect], error: float, spreads: Mapping[str, float]) -> list[Effect]:
    """By gain. If no removal gains anything, gains are noise, and the harm done alone decides."""
    gains_count = any(gain(effect, error) >= NEGLIGIBLE for effect in effects)

    def rank(effect: Effect) -> tuple[float, ...]:
        gained = gain(effect, error)
        return gained * gains_count, effect.error or 0, gained, spreads.get(effect.name, 0)

    return sorted(effects, key=rank, reverse=True)


def needing_each_other(effects: Sequence[Effect], error: float) -> list[tuple[str, str]]:
    """Pairs of effects whose removal gains far more than they harm alone."""
    names = [e.name for e in effects if _far_more(gain(e, error), e.error or 0)]
    return list(combinations(names[:_PAIRED], 2))


def masking(effects: Sequence[Effect], error: float, residual: float) -> list[tuple[str, str]]:
    """Pairs of effects that harm alone, where no single removal mends most of the harm."""
    if any(gain(effect, error) >= 0.75 * (error - residual) for effect in effects):
        return []
    harmful = [effect for effect in effects if (effect.error or 0) >= NOTABLE]
    harmful.sort(key=lambda effect: -(effect.error or 0))
    return list(combinations([effect.name for effect in harmful[:_PAIRED]], 2))


def _far_more(value: float, other: float) -> bool:
    return value >= other + max(NOTABLE, other)


def _in_spreads(verdict: Assessment) -> float:
    """Orders the effects whose errors are equal."""
    measures = (difference for _, _, difference in verdict.differences())
    return sum(abs(d.difference) / d.spread for d in measures if d.difference and d.spread)


def _effect(name: str, alone: Assessment | None, without: Assessment | None) -> Effect:
    shown = [(d.error or 0, p.label, m) for p, m, d in (alone.differences() if alone else ())]
    worst, label, measure = max(shown, key=lambda found: found[0], default=(0, "", ""))
    effect = Effect(
        name, alone.error if alone else None, without=without.error if without else None
    )
    return replace(effect, population=label, measure=measure) if worst >= NEGLIGIBLE else effect
