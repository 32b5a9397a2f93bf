"""What the hardware made of the present network."""

from copy import deepcopy
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from pyNN_vlsi import progress
from pyNN_vlsi.api import simulator
from pyNN_vlsi.chips import get_chip
from pyNN_vlsi.chips.configuration import Configuration
from pyNN_vlsi.chips.findings import Comparison, Layout, Setting
from pyNN_vlsi.chips.tuning.stored import Tuning
from pyNN_vlsi.report import PopulationResult, Report, deviations
from pyNN_vlsi.report.examination import examine

T = TypeVar("T", Comparison, Setting, Layout)


def get_report() -> Report:
    """Resources used, requested against actual values, and everything clipped or lost.

    Before the first run, this maps the network without running it.
    """
    return report_of(simulator.state)


def report_of(state: simulator.State) -> Report:
    """The report of any network, also one that a later `setup` has replaced."""
    choice = state.prepare()
    state.store_weights()
    audit, options = choice.session.audit(), replace(state.options, tuning=choice.tuning)
    findings = [*audit.findings, *state.findings(), *deviations.findings(audit.comparisons)]
    with progress.doing("holding the run against the reference"):
        seen = examine(state.replay, replace(options, chip=choice.chip), findings)
    return Report(
        chip=choice.chip,
        dies=tuple(audit.dies),
        options=replace(options, biases=deepcopy(options.biases)),
        duration=state.now,
        populations=[_result(recorder) for recorder in state.recorders],
        findings=[*findings, *seen.findings],
        resources=list(audit.resources),
        comparisons=[_own(comparison) for comparison in audit.comparisons],
        settings=[_own(setting) for setting in audit.settings],
        layout=audit.layout and _own(audit.layout),
        trust=get_chip(choice.chip).info.trust,
        scores=tuple(choice.scores),
        fell_back=choice.fell_back,
        outcome=seen.outcome,
        tuned_on=str(state.tuned or ""),
    )


def get_tuning() -> Tuning | None:
    """The Tuning in force, ready to `save`; None on the ideal chip, or if none was asked for."""
    state = simulator.state
    return state.prepare().tuning if state.options.tuning is not None else None


def get_configuration() -> Configuration:
    """The registers of the chips as they stand: codes, biases, weights and routing tables."""
    return deepcopy(simulator.state.prepare().session.configuration())


def _own(entry: T) -> T:
    """With arrays that the simulator does not hold. A read-only constant stays one."""
    arrays: dict[str, Any] = {
        name: values.copy()
        for name, values in vars(entry).items()
        if isinstance(values, np.ndarray) and (values.flags.writeable or any(values.strides))
    }
    return replace(entry, **arrays)


def _result(recorder: Any) -> PopulationResult:
    group, (cells, spikes), rate = recorder.group, recorder.present_spikes(), recorder.rate()
    return PopulationResult(group.label, group.model, group.first, group.size, cells, spikes, rate)
