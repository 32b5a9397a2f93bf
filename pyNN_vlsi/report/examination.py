"""What a replay of the run shows: how close it is to ideal, and whether mismatch or delays harm."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips import get_chip
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.errors import EmulationError, LimitError, MappingError
from pyNN_vlsi.options import Options
from pyNN_vlsi.reference import standard
from pyNN_vlsi.reference.error import Yardstick, combined
from pyNN_vlsi.reference.replay import MOST_SYNAPSES, Replay
from pyNN_vlsi.reference.replica import FINE_STEP, Latency, Variant, controls
from pyNN_vlsi.reference.verdict import Verdict, verdict

LEAST_SPIKES = 3  # a cell that gains or loses fewer proves nothing
_FALSE_ALARMS = 0.01  # for each population
_UNEXAMINED = "The run is not held against ideal"


@dataclass(frozen=True)
class Outcome:
    """The run against the same network and input on the ideal chip."""

    verdict: Verdict
    cut: float | None = None  # ms, if only so much of its start was replayed
    # The error of perfect neurons with the chip's fixed delays, if those changed any.
    of_delays: float | None = None


@dataclass(frozen=True)
class Examination:
    outcome: Outcome | None = None
    findings: Sequence[Finding] = ()


def examine(replay: Replay, options: Options, findings: Sequence[Finding]) -> Examination:
    """`options` name the chip that ran, and `findings` are that chip's."""
    if replay.too_large:
        return _declined(
            f"{_UNEXAMINED}, since it has more than {MOST_SYNAPSES:,} synapses. `pynn-vlsi "
            "compare` does that."
        )
    network = replay.start
    if not network or not replay.log.steps or not any(group.size for group in network.neurons):
        return Examination()
    try:
        reference = replay.on("reference", Variant())
        beside = {name: replay.on(name, each) for name, each in controls(network).items()}
        yardstick = Yardstick.beside(network, reference, beside)
        yardstick = replace(yardstick, name=standard.name(options))
        outcome = Outcome(
            verdict([yardstick(replay.log.behaviour(network))], yardstick.name),
            None if replay.is_whole else replay.log.duration,
            _of_delays(replay, options, yardstick, findings),
        )
        return Examination(
            outcome, list(_mismatched(replay, options, reference.counts(network.size)))
        )
    except (MappingError, EmulationError, LimitError) as error:
        return _declined(f"{_UNEXAMINED}, since its replay failed: {error}")


def _declined(message: str) -> Examination:
    return Examination(None, [Finding("note", "system", message)])


def _of_delays(
    replay: Replay, options: Options, yardstick: Yardstick, findings: Sequence[Finding]
) -> float | None:
    info, network = get_chip(options.chip).info, replay.start
    assert network
    if info.latency is None or yardstick.silence():
        return None
    if not any(f.kind == "delayed" and f.subject != "system" for f in findings):
        return None
    if options.timestep > FINE_STEP:  # the finer step has an effect of its own
        fine = replay.on("fine", Variant(fine=True))
        yardstick = replace(yardstick, reference=fine.behaviour(network))
    variant = Variant(fine=True, latency=Latency(info.input_latency, info.latency))
    if options.tuning is not None:
        variant = replace(variant, detours=options.tuning.detours)
    return combined(yardstick(replay.on("latency", variant).behaviour(network)).certain)


def _mismatched(replay: Replay, options: Options, ideal: Array) -> Iterator[Finding]:
    """For each population in which mismatch silences cells, or at least doubles their rate."""
    assert replay.start
    counts = replay.log.counts(len(ideal))
    # This spares most runs the slower replay.
    if "mismatch" not in options.effects or not np.any(_misfiring(counts, ideal)):
        return
    effects = options.effects - {"mismatch", "faults"}  # all that sets dies apart
    flawless = Variant(options={"chip": options.chip, "effects": effects})
    matched = replay.on("flawless", flawless).counts(len(ideal))
    for group in replay.start.neurons:
        silenced, doubled = blamed(*(c[group.span] for c in (counts, matched, ideal)))
        cells = f"of {group.size:,} cells"
        harms = [f"silences {silenced:,} {cells}"] * bool(silenced)
        harms += [f"at least doubles the rate of {doubled:,} {cells}"] * bool(doubled)
        if harms:
            message = (
                f"Mismatch {' and '.join(harms)}. That is against a flawless die, in the first "
                f"{replay.log.duration:g} ms. Move the cells' drive away from threshold, or try "
                "another die or `pynn-vlsi tune`."
            )
            yield Finding("mismatched", group.subject, message)


def _misfiring(counts: Array, expected: Array) -> tuple[Array, Array]:
    """Which cells are silent, and which fire at least twice as often as expected."""
    clear = np.abs(counts - expected) >= LEAST_SPIKES
    return clear & (counts == 0), clear & (counts >= 2 * expected)


def blamed(counts: Array, matched: Array, ideal: Array) -> tuple[int, int]:
    """How many of a population's cells mismatch silences, and how many it drives to twice the rate.

    `matched` are the counts on the same chip without mismatch. How far those stray from the ideal
    ones, cell by cell, shows what chaos and noise do unaided, in units of a Poisson variance.
    """
    scale = ideal.sum() / matched.sum() if len(counts) > 4 and matched.any() else 1.0
    strays = (ideal - scale * matched) ** 2 / np.maximum(ideal + scale**2 * matched, 1)
    limit = 2 * np.log(len(counts) / _FALSE_ALARMS) * strays.mean()
    beyond_chance = (counts - matched) ** 2 > limit * (counts + matched)
    silenced, doubled = (
        int(np.count_nonzero(beyond_chance & one & other))
        for one, other in zip(_misfiring(counts, matched), _misfiring(counts, ideal), strict=True)
    )
    return silenced, doubled
