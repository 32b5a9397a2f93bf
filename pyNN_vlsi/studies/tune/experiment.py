"""A script as the thing that is tuned: which network it builds, and one run of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from pyNN_vlsi.api.simulator import State
from pyNN_vlsi.chips import REFERENCE
from pyNN_vlsi.chips.choice import Choice
from pyNN_vlsi.chips.tuning.outline import Outline
from pyNN_vlsi.errors import EmulationError, TuningError
from pyNN_vlsi.network import Network
from pyNN_vlsi.options import suggestion
from pyNN_vlsi.studies.harness.backends import on_vlsi
from pyNN_vlsi.studies.harness.drafts import Draft, drafts
from pyNN_vlsi.studies.harness.runs import place
from pyNN_vlsi.studies.harness.script import Enough, Script, ScriptError, execute
from pyNN_vlsi.studies.harness.seeds import repeatable, script_seed
from pyNN_vlsi.studies.harness.tap import Tap
from pyNN_vlsi.tuning.survey import Survey
from pyNN_vlsi.tuning.trials import Job, Trial


@dataclass(frozen=True)
class ScriptExperiment:
    """See `tuning.trials.Experiment`."""

    script: Script
    given: Mapping[str, Any]  # the options that win over the script's
    own_seed: int  # the script's rng_seed
    script_seed: int | None = None  # if its generators must stay as they are
    variable: str | None = None

    def __call__(self, job: Job) -> Trial:
        seed = self.script_seed
        if seed is None:
            seed = script_seed(self.given) if job.seed == self.own_seed else job.seed
        tap, value, failure = _OneNetwork(self, job), None, ""
        late: list[ScriptError] = []
        with on_vlsi(self.given, tap, own={**job.options, "rng_seed": job.seed}), repeatable(seed):
            try:
                variables = execute(self.script, place(job.options), True, late)
                # What fails after the last run, a plot say, matters only if it costs the variable.
                if late and job.measuring and self.variable not in variables:
                    raise late[0]
                value = self._number(variables) if job.measuring else None
            except (EmulationError, ScriptError) as error:
                if not job.forgiving:
                    raise
                failure = getattr(error, "summary", str(error))
            if not tap.takes and failure:
                return Trial.failed(job, failure)
            if not tap.takes:
                name = self.script.name
                raise ScriptError(f"{name} never ran its network. It must call run().")
            report = tap.takes[-1].report() if job.reporting else None
            first, *later = (take.finish() for take in tap.takes)
        for each in later:
            first.extend(each)
        after = late[0].summary if late else ""
        return Trial.of(first, job, value=value, report=report, failure=failure, late_failure=after)

    def _number(self, variables: Mapping[str, Any]) -> float | None:
        name, script = str(self.variable), self.script.name
        if name not in variables:
            numbers = [key for key, value in variables.items() if isinstance(value, Real)]
            hint = suggestion(name, numbers) if numbers else self.script.where_to_assign()
            raise ScriptError(f"{script} ended without a variable {name!r}. {hint}")
        value = np.asarray(variables[name])
        if value.size != 1 or value.dtype.kind not in "biuf":
            kind = type(variables[name]).__name__
            raise ScriptError(
                f"{name!r} of {script} is a {kind}, but only one number can be maximized."
            )
        return float(value.item()) if np.isfinite(value).all() else None


class _OneNetwork(Tap):
    """Runs the job's models beside the chip, for as long as the network stays the same."""

    def __init__(self, experiment: ScriptExperiment, job: Job) -> None:
        super().__init__(experiment.given.get("network"), True, "shadow" in job.models)
        self.beside = lambda state, chosen: job.models
        self._name, self._job = experiment.script.name, job
        self._mapped: Outline | None = None
        self._outline: Outline | None = None
        self._state: State | None = None  # the last that ran

    def mapped(self, state: State, chosen: Choice) -> Choice:
        self._mapped = Outline.of(state.network)
        return super().mapped(state, chosen)

    def before_run(self, state: State) -> None:
        if state is self._state and state.changes.structure:
            raise TuningError(
                f"A tuning is for one network, but {self._name} adds to its network after a run. "
                "Build one whole network before the first run."
            )
        if self.network and state.number > self.network and not self._job.measuring:
            raise Enough

    def after_run(self, state: State) -> None:
        if not self.attends(state):
            return
        assert self._mapped
        if state is not self._state:
            if self._outline and (difference := self._mapped.difference(self._outline)):
                raise TuningError(
                    f"A tuning is for one network, but {self._name} runs several networks: in "
                    f"number {state.number}, {difference}. Choose one with --network N, or use "
                    "--tuning auto with `run` or `compare`, which tunes each."
                )
            self._state, self._outline = state, self._mapped
        duration = sum(take.observed.log.duration for take in self.takes)
        if duration >= self._job.duration - 1e-6 and not self._job.measuring:
            raise Enough


def drafted(script: Script, given: Mapping[str, Any], variable: str | None) -> Survey:
    """Build the network with several seeds, to learn which of them it depends on."""
    seed = script_seed(given)

    def build(seed: int, **own: Any) -> Draft:
        return drafts(script, given, seed, own=own)[0]

    draft = build(seed)
    if draft.options.chip == "auto" and draft.after not in (None, REFERENCE):
        given = {**given, "chip": draft.after}  # what this network is made of may hang on it
        draft = build(seed)
    network, own_seed = draft.network, draft.options.rng_seed
    outline, notes, fixed, needs_own = Outline.of(network), [], None, False
    again = build(seed + 1, rng_seed=own_seed + 1).network
    if Outline.of(again).difference(outline):
        fixed, again = seed, build(seed, rng_seed=own_seed + 1).network
        note = (
            "The script draws its network from generators that it does not seed. The tuning is for "
            "one draw, which the commands repeat; for setup(tuning=), seed them and tune again."
        )
        if Outline.of(again).difference(outline):
            needs_own, again = True, build(seed).network
            note = f"The network depends on rng_seed, so the tuning is for {own_seed} alone."
        if difference := Outline.of(again).difference(outline):
            raise ScriptError(f"{script.name} builds another network each time: {difference}.")
        notes.append(note)
    found = Survey(
        ScriptExperiment(script, given, own_seed, fixed, variable), network, draft.options, outline
    )
    return replace(
        found, script_seed=fixed, needs_own_seed=needs_own, notes=notes, variable=variable,
        varies=not needs_own and not _same_input(network, again),
        network_number=given.get("network"),
    )  # fmt: skip


def _same_input(one: Network, other: Network) -> bool:
    for ours, theirs in zip(one.groups, other.groups, strict=True):
        trains = (group.parameters.get("spike_times", ()) for group in (ours, theirs))
        if not all(map(np.array_equal, *trains)):
            return False
    return not one.is_random
