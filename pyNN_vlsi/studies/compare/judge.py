"""Holding the runs of a script against a reference's, with the labels of its first run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from pyNN_vlsi.reference.activity import Behaviour
from pyNN_vlsi.reference.chance import Chance
from pyNN_vlsi.reference.error import Assessment, Yardstick
from pyNN_vlsi.studies.harness.activity import Observation
from pyNN_vlsi.studies.harness.script import ScriptError


@dataclass(frozen=True)
class Judge:
    named: Behaviour
    yardstick: Yardstick

    @classmethod
    def of(
        cls,
        first: Observation,
        runs: Sequence[Observation],
        name: str,
        ideal: Observation,
        alike: bool = True,
    ) -> "Judge":
        """`runs` are the reference's, one for each seed, and `ideal` has the controls.

        Unless the first of them is `alike` in input and wiring, the other seeds stand for those.
        """
        named = first.behaviour
        controlled = cls(named, Yardstick.of(_like(named, ideal.behaviour), ideal.controls))
        yardstick = replace(controlled.against(runs).yardstick, name=name)
        if not alike and yardstick.seeds:
            yardstick = replace(yardstick, chance=yardstick.seeds)
        return cls(named, yardstick)

    def against(self, runs: Sequence[Observation]) -> "Judge":
        """With another reference, from its runs with each seed."""
        seeds = [_like(self.named, run.behaviour) for run in runs]
        return replace(
            self, yardstick=replace(self.yardstick, reference=seeds[0], seeds=Chance(seeds))
        )

    def __call__(self, run: Observation) -> Assessment:
        return self.yardstick(_like(self.named, run.behaviour))


def _like(named: Behaviour, run: Behaviour) -> Behaviour:
    """The run's counterparts of the named populations and projections."""
    neurons = {}
    for key, activity in named.neurons.items():
        other = run.neurons.get(key)
        if other is None or other.size != activity.size:
            raise ScriptError(
                f"Population {activity.label!r} is missing or has another size in one of the runs, "
                "so they cannot be compared. The script must build the same populations on every "
                "backend."
            )
        neurons[key] = (
            other if other.label == activity.label else replace(other, label=activity.label)
        )
    learning = {
        key: replace(run.learning[key], label=each.label)
        for key, each in named.learning.items()
        if key in run.learning
    }
    return replace(named, neurons=neurons, learning=learning, variables=run.variables)
