"""One run with a Tuning, beside the reference: of a script, or of a network as it stands."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from pyNN_vlsi.chips import choice
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.errors import EmulationError
from pyNN_vlsi.events import Events
from pyNN_vlsi.network import Network
from pyNN_vlsi.options import Options
from pyNN_vlsi.reference import trial
from pyNN_vlsi.reference.log import Log
from pyNN_vlsi.reference.observed import Observed
from pyNN_vlsi.reference.replica import Variant
from pyNN_vlsi.report import Report

_OF_A_JOB = {"chip", "die", "effects", "tuning"}


@dataclass(frozen=True)
class Job:
    options: Mapping[str, Any]  # of `setup`: the chip, die and tuning
    seed: int  # of the input and the noise
    models: Mapping[str, Variant] = field(default_factory=dict)  # to run beside the chip
    duration: float = math.inf  # ms
    measuring: bool = False  # whether to run a script to its end, for its variable
    reporting: bool = False
    forgiving: bool = True  # a failure of the run is a result


@dataclass(frozen=True)
class Trial:
    chip: Log  # with the relays' spikes
    models: Mapping[str, Log]
    inputs: Events  # empty unless one of the models is a shadow
    findings: Sequence[Finding] = ()
    value: float | None = None  # of the variable
    report: Report | None = None
    failure: str = ""
    late_failure: str = ""  # of a script, after its runs had ended well

    @property
    def duration(self) -> float:
        return self.chip.duration

    @classmethod
    def failed(cls, job: Job, failure: str) -> "Trial":
        """Of a run that did not get to its first step."""
        return cls(Log(0), dict.fromkeys(job.models, Log(0)), Events.none(), failure=failure)

    @classmethod
    def of(cls, observed: Observed, job: Job, **more: Any) -> "Trial":
        """Of a run that has ended, well or not."""
        if observed.failure and not job.forgiving:
            raise observed.failure
        empty = Log(observed.log.dt)
        models = {name: observed.beside.get(name, empty) for name in job.models}
        inputs = observed.inputs.spikes if observed.inputs else Events.none()
        more["failure"] = more.get("failure") or str(observed.failure or "")
        return cls(observed.log, models, inputs, observed.findings(), **more)


class Experiment(Protocol):
    """What is tuned. It may be sent to another process."""

    def __call__(self, job: Job) -> Trial: ...


@dataclass(frozen=True)
class AsItStands:
    """A network with the input that its sources are set to."""

    network: Network
    options: Options

    def __call__(self, job: Job) -> Trial:
        chosen = {name: job.options[name] for name in job.options.keys() & _OF_A_JOB}
        options = replace(self.options, rng_seed=job.seed, strict=False, **chosen)
        network, failure = self.network.copy(), ""
        observed = Observed(network, options, inputs="shadow" in job.models)
        observed.attach(choice.start(network, options).session, job.models)
        try:
            trial.play(observed, options, job.duration)
        except EmulationError as error:
            if not job.forgiving:
                raise
            failure = str(error)
        return Trial.of(observed, job, failure=failure)
