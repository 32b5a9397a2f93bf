"""What a run says about each neuron: how many spikes it gave, and how many it should have given.

The reference cannot say that where the neuron's input was not the reference's, so the neuron is
held against its shadow: the model's cell, given the spikes that the neuron really got. That is its
own error, free of the network's feedback. But a shadow may fail on a volley that the chip has only
blurred. So where the reference is steady, and the input had the right counts, it is asked instead.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.events import Events
from pyNN_vlsi.tuning.knobs import Knobs
from pyNN_vlsi.tuning.lags import lags
from pyNN_vlsi.tuning.trials import Trial

LATEST = 15.0  # ms; a spike that is further from its shadow's is another spike
_FIRST_SPIKES = 5
_FOREIGN = 0.5  # the error of a cell's input from which the reference says nothing about the cell


@dataclass(frozen=True)
class Evidence:
    """Of the runs of one round together. Arrays have spike counts by cell id."""

    pairs: Sequence[tuple[Events, Events]]  # the chip's spikes and the shadow's
    count: Array
    aim: Array
    fired: Array  # in the whole run, like the reference's
    reference: Array
    # In ms: how much later than in the reference each steady cell's first spikes come, beyond the
    # lateness of the cells that fire it. NaN where that is not known.
    lateness: Array
    trust: Array  # from 0 to 1, how far the aim is the reference's

    @classmethod
    def of(cls, knobs: Knobs, trials: Sequence[Trial]) -> "Evidence":
        size = len(knobs.kind)

        def counted(parts: Sequence[Events]) -> Array:
            return np.sum([np.bincount(part.address, minlength=size) for part in parts], axis=0)

        pairs = [_paired(t.chip.spikes, t.models["shadow"].spikes, t.duration) for t in trials]
        count, shadow = map(counted, zip(*pairs, strict=True))
        fired, inputs = (
            counted([t.chip.spikes for t in trials]),
            counted([t.inputs for t in trials]),
        )
        reference = counted([trial.models["reference"].spikes for trial in trials])[knobs.origin]
        heard, due = fired + inputs[knobs.origin], reference + inputs[knobs.origin]
        error = abs(knobs.pull) @ np.abs(heard - due) / np.maximum(abs(knobs.pull) @ due, 1e-30)
        trust = knobs.steady * (1 - error / _FOREIGN).clip(0, 1)
        excitation = knobs.pull * (knobs.pull > 0)
        ratio = (excitation @ heard + 1e-30) / (excitation @ due + 1e-30)
        cut = fired - count
        scaled, whole = reference * ratio - cut, reference - cut
        # A count between the answers that can be defended is left alone.
        answers = np.array(
            [shadow + trust * (scaled - shadow), np.where(trust > 0.5, whole, scaled)]
        )
        low, high = answers.min(axis=0), answers.max(axis=0)
        # The shadow's is one of them, as far as the inputs' own counts are off, or one of their
        # spikes came too late to be answered before the end.
        ending = [t.models["reference"].spikes for t in trials] + [t.chip.spikes for t in trials]
        ending = [s[s.time > trials[0].duration - LATEST - knobs.longest_delay] for s in ending]
        doubt = np.abs(heard - due) + len(trials) * (counted(ending)[knobs.origin] > 0)
        play = excitation @ doubt / np.maximum(excitation.sum(axis=1), 1e-30)
        near = shadow.clip(low - play, high + play)
        aim = np.where(trust > 0, count.clip(np.minimum(low, near), np.maximum(high, near)), shadow)
        return cls(
            pairs, count, aim.round().clip(0), fired, reference, _lateness(knobs, trials), trust
        )


def _lateness(knobs: Knobs, trials: Sequence[Trial]) -> Array:
    size, synapses = len(knobs.kind), knobs.pull.tocoo()
    post, pre = synapses.row, knobs.origin[synapses.col]
    found = []
    for trial in trials:
        ours, theirs = (
            _first_spikes(Events.joined([side.spikes, trial.inputs]), size)
            for side in (trial.chip, trial.models["reference"])
        )
        for late, due in zip(ours - theirs, theirs, strict=True):
            cause = (synapses.data > 0) & (due[pre] < due[post]) & ~np.isnan(late[pre])
            pull = synapses.data[cause]
            total = np.bincount(post[cause], pull, size)
            inherited = np.bincount(post[cause], pull * late[pre[cause]], size) / total.clip(1e-30)
            found.append(np.where(knobs.steady & (total > 0), late - inherited, np.nan))
    plausible = np.ma.masked_where(~(np.abs(found) < LATEST), found)
    return np.asarray(np.ma.median(plausible, axis=0).filled(np.nan))


def _first_spikes(spikes: Events, size: int) -> Array:
    """A row with each cell's first spike, one with its second, and so on; NaN if there is none."""
    spikes = spikes[np.argsort(spikes.address, kind="stable")]
    number = np.arange(len(spikes)) - np.searchsorted(spikes.address, spikes.address)
    times, early = np.full((_FIRST_SPIKES, size), np.nan), number < _FIRST_SPIKES
    times[number[early], spikes.address[early]] = spikes.time[early]
    return times


def _paired(chip: Events, shadow: Events, duration: float) -> tuple[Events, Events]:
    """Without the last spikes of the run, whose partners may have come after its end."""

    def kept(own: Events, other: Events) -> Events:
        lag = lags(own, other)
        first = own.time + np.where(np.abs(lag) < LATEST, np.minimum(lag, 0), 0)
        return own[first < max(duration - LATEST, 0.8 * duration)]

    return kept(chip, shadow), kept(shadow, chip)
