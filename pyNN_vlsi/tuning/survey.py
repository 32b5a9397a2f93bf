"""What can be learned of a network without a chip: the behaviour to aim at."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips import REFERENCE, get_chip
from pyNN_vlsi.chips.admission import admit
from pyNN_vlsi.chips.choice import candidates, listed
from pyNN_vlsi.chips.tuning.corrections import Corrections
from pyNN_vlsi.chips.tuning.outline import Outline
from pyNN_vlsi.engine.random import repeat_seed
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.network import CellGroup, Network
from pyNN_vlsi.options import Options
from pyNN_vlsi.reference import standard
from pyNN_vlsi.reference.error import Assessment, Yardstick
from pyNN_vlsi.reference.log import Log
from pyNN_vlsi.reference.replica import SCATTER, VOLTAGES, Variant, controls
from pyNN_vlsi.tuning.lags import lags, shortest_interval, timing_error
from pyNN_vlsi.tuning.trials import Experiment, Job, Trial

_REPEATABLE = 0.3  # the timing error that a tenth of a control's scatter may cause
_REFRACTORY = 10.0  # ms


@dataclass(frozen=True)
class Survey:
    experiment: Experiment
    network: Network  # as its first run found it
    options: Options
    outline: Outline
    # If the network is drawn from the script's generators, or from rng_seed, those must stay.
    script_seed: int | None = None
    needs_own_seed: bool = False
    notes: Sequence[str] = ()
    varies: bool = True  # whether other seeds give other input
    network_number: int | None = None
    variable: str | None = None
    duration: float = np.inf  # ms
    # `surveyed` fills in the rest.
    variant: Variant = Variant()  # noqa: RUF009 (frozen)
    reference: Log | None = None
    yardstick: Yardstick | None = None
    value: float | None = None  # of the variable, on the ideal chip
    steady: frozenset[int] = frozenset()  # the indices of populations that keep their timing
    # For each cell id, a factor on tau_refrac that changes none of the reference's spikes, or 0.
    # It keeps a neuron from answering twice, where a chip's conductances linger.
    slack: Array | None = None
    chance: Assessment | None = None  # of a control

    def seed(self, number: int) -> int:
        """Of the input with this number. 0 is the script's own."""
        own = self.options.rng_seed
        return repeat_seed(own, number) if number and not self.needs_own_seed else own

    @property
    def controls(self) -> dict[str, Variant]:
        return controls(self.network, self.variant.scattered_start)

    def job(self, number: int, options: Mapping[str, Any], **models: Variant) -> Job:
        """A run on the input with this number, beside the reference."""
        models = {"reference": self.variant, **models}
        return Job(options, self.seed(number), models, self.duration, bool(self.variable))

    @property
    def populations(self) -> list[CellGroup]:
        """Those that an Assessment has."""
        return [group for group in self.network.neurons if group.size]

    def on_ideal(self, number: int, **models: Variant) -> Job:
        return replace(self.job(number, standard.changes(self.options), **models), forgiving=False)

    def yardstick_of(self, trial: Trial) -> Yardstick:
        """With the trial's own controls; where it has none, with what the survey's showed."""
        reference, names = trial.models["reference"], self.controls
        own = {name: log for name, log in trial.models.items() if name in names and log.steps}
        if self.yardstick and not own:
            return replace(self.yardstick, reference=reference.behaviour(self.network), controls={})
        return Yardstick.beside(self.network, reference, own)

    def assess(self, trial: Trial, model: str | None = None) -> Assessment:
        """The chip in a run, or one of the models."""
        run = trial.models[model] if model else trial.chip
        if trial.failure or not run.steps:  # it counts as one in which nothing fires
            assert self.yardstick
            assert self.reference
            return self.yardstick(
                Log(self.reference.dt, self.reference.steps).behaviour(self.network)
            )
        return self.yardstick_of(trial)(run.behaviour(self.network))


def surveyed(pool: Executor, found: Survey) -> Survey:
    """Run the network on the ideal chip."""
    _require_a_chip(found.network, found.options.chip)
    network, notes = found.network, [*found.notes, *standard.notes(found.options)]
    models = {
        **found.controls,
        "dull": Variant(corrections=Corrections(tau_refrac=_lengthened(network))),
        "nudged": Variant(scatter=SCATTER / 10),
    }
    trial = pool.submit(found.experiment, found.on_ideal(0, **models)).result()
    if trial.late_failure:
        notes.append(
            f"The script fails after its run, which tuning can do without: {trial.late_failure}"
        )
    yardstick, reference, variant = found.yardstick_of(trial), trial.models["reference"], Variant()
    if artefact := yardstick.artefact():
        yardstick, reference, variant = (
            yardstick.without_artefact(),
            trial.models[VOLTAGES],
            models[VOLTAGES],
        )
        notes.append(f"{artefact}. That is the goal, and what the errors are measured against.")
    # A flawless chip ignores a longer tau_refrac, just as the real one would.
    slack = _slack(network, trial) * (not found.options.written_for_chip)
    return replace(
        found, duration=trial.duration, variant=variant, reference=reference, yardstick=yardstick,
        chance=yardstick(next(iter(yardstick.controls.values()))), notes=notes, value=trial.value,
        steady=_repeated(network, reference, trial.models["nudged"]), slack=slack,
    )  # fmt: skip


def _require_a_chip(network: Network, named: str) -> None:
    """Refuse models that have no circuits, and so no knobs either."""
    refusals = []
    for chip in candidates(network) if named in ("auto", REFERENCE) else [get_chip(named)]:
        try:
            return admit(chip.info, network)
        except MappingError as refusal:
            refusals.append((chip.info.name, str(refusal)))
    raise none_holds(refusals)


def none_holds(refusals: Sequence[tuple[str, str]]) -> MappingError:
    """From each chip's name and reason."""
    if len(refusals) == 1:
        return MappingError(refusals[0][1])
    listing = listed(dict(refusals))
    return MappingError(f"No chip can hold this network, so none can be tuned:\n{listing}")


def _repeated(network: Network, one: Log, other: Log) -> frozenset[int]:
    """The indices of the populations that fire at about the same times in both."""
    gaps, owner = lags(one.spikes, other.spikes), network.group_index(one.spikes.address)
    firing = np.unique(owner).tolist()
    return frozenset(k for k in firing if timing_error(gaps[owner == k]) < _REPEATABLE)


def _lengthened(network: Network) -> Array:
    """For each cell id, the factor that makes its tau_refrac at least _REFRACTORY."""
    return np.asarray(_REFRACTORY / network.gather("tau_refrac", np.inf).clip(0.05, _REFRACTORY))


def _slack(network: Network, trial: Trial) -> Array:
    usual, dull = trial.models["reference"], trial.models["dull"]
    moved = np.abs(lags(usual.spikes, dull.spikes)) > 0.15
    differs = np.bincount(usual.spikes.address, moved, network.size) > 0
    counts, factors = usual.counts(network.size), _lengthened(network)
    slack = np.zeros(network.size)
    differs |= counts != dull.counts(network.size)
    owner = network.group_index(usual.spikes.address)
    for index, group in enumerate(network.groups):
        # Where the trial had no period to lengthen, the intervals must tell.
        tried = "tau_refrac" in group.parameters and (factors[group.span] > 1).all()
        own = usual.spikes[owner == index]
        rare = tried or shortest_interval(own) > 2 * _REFRACTORY
        if rare and len(own) and not differs[group.span].any():
            slack[group.span] = factors[group.span]
    return slack
