"""Making a variable of the script large, with CMA-ES.

It moves each kind's excitability, each projection's weights and each learning rule, on top of the
corrections that single cells already have.
"""

from dataclasses import replace

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.tuning.knobs import Knobs, Setting
from pyNN_vlsi.tuning.search import Search

GENERATION = 6
_SIGMA = 0.2  # of the logarithms of factors
_FARTHEST = 2.5
_FULL_COVARIANCE = 40  # dimensions, up to which their correlations are learned too


def maximize(search: Search, start: Setting, reserve: int) -> list[Setting]:
    """Search around `start` until only `reserve` runs are left. Returns the finalists."""
    from cmaes import CMA, SepCMA

    runner, knobs = search.runner, search.knobs
    size = max(sum(map(len, _axes(knobs))), 2)
    optimizer = (CMA if size <= _FULL_COVARIANCE else SepCMA)(
        np.zeros(size),
        _SIGMA,
        bounds=np.tile([-_FARTHEST, _FARTHEST], (size, 1)),
        seed=runner.survey.seed(0) % 2**32,
        population_size=GENERATION,
    )
    elite = [np.zeros(size)]
    while runner.left - reserve >= GENERATION * runner.batch:
        points = [optimizer.ask() for _ in range(GENERATION)]
        settings = [_moved(knobs, start, point) for point in points]
        cases = runner.next_cases()  # the same for all, so that their ranks are not the input's
        batches = runner.trials([search.tuning(setting) for setting in settings], cases)
        for setting, trials in zip(settings, batches, strict=True):
            search.note(setting, trials, cases)
        losses = [min(each.loss, 1e30) for each in search.rounds[-GENERATION:]]
        optimizer.tell(list(zip(points, losses, strict=True)))
        elite = [points[k] for k in np.argsort(losses, kind="stable")[: GENERATION // 2]]
    return [_moved(knobs, start, np.mean(elite, axis=0)), search.best.setting, start]


def _axes(knobs: Knobs) -> tuple[Array, Array, Array]:
    rules = np.unique(knobs.rule[knobs.plastic])
    return np.unique(knobs.kind[knobs.is_neuron]), np.unique(knobs.port_bundle), np.tile(rules, 2)


def _moved(knobs: Knobs, start: Setting, point: Array) -> Setting:
    kinds, bundles, rules = _axes(knobs)
    parts = np.split(point, np.cumsum([len(kinds), len(bundles), len(rules)]))
    x, learning = start.x.copy(), start.learning.copy()
    x[knobs.is_neuron] += parts[0][np.searchsorted(kinds, knobs.kind[knobs.is_neuron])] / 2
    learning[:, rules[: len(rules) // 2]] += parts[2].reshape(2, -1)
    ports = start.ports + parts[1][np.searchsorted(bundles, knobs.port_bundle)]
    return replace(start, x=x, learning=learning, ports=ports)
