"""Balancing a cell's inputs against each other, by when it fires.

If the shadow's spikes follow an excitatory input more closely than the neuron's do, that input is
too weak on the chip; if they avoid an inhibitory one more, so is that. The same holds for a source,
over all its targets. Every step keeps each cell's drive, which its excitability sees to.
"""

import numpy as np
from scipy import signal, sparse

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.events import Events
from pyNN_vlsi.tuning.knobs import Knobs, means
from pyNN_vlsi.tuning.trials import Trial

_MEMORY = 15.0  # ms, for which an input counts
_FINEST_BIN = 2.0  # ms
_LEAST_BINS, _MOST_BINS = 100, 2000
_MOST_VALUES = 4_000_000  # cells times bins
_LEAST_SPIKES = 5
_CERTAIN = 1.5  # standard errors; what is less is taken for chance
_RATE, _LONGEST_STEP, _REACH = 0.5, 0.1, 0.7
_RELUCTANCE = 0.1  # the imbalance that is left alone at a factor of e, in standard deviations


class Balance:
    """The logarithms of further factors on weights: for each port, and for each source's row."""

    def __init__(self, knobs: Knobs) -> None:
        self._knobs, bundles = knobs, list(knobs.twin.bundles.values())
        self._source = np.concatenate([np.empty(0, int), *(bundle.sources for bundle in bundles)])
        self._bundle = np.repeat(np.arange(len(bundles)), [len(b.sources) for b in bundles])
        self.ports, self.rows = np.zeros(len(knobs.port_cell)), np.zeros(len(self._source))
        blocks = [
            sparse.coo_array((np.abs(b.twin.parameters["weight"]), b.places), shape=b.shape)
            for b in bundles
        ]
        self._wires = sparse.csr_array(sparse.block_diag(blocks)) if blocks else None
        self._sign = np.where(knobs.plastic, 0, np.where(knobs.inhibits, -1, 1))

    def learn(self, trial: Trial, judged: Array) -> None:
        """Take one step, by the cells that `judged` marks."""
        knobs, wires, size = self._knobs, self._wires, len(judged)
        cell, widest = knobs.port_cell, max(size, len(self.ports), len(self.rows))
        bins = min(int(trial.duration / _FINEST_BIN), _MOST_BINS, _MOST_VALUES // widest)
        if wires is None or bins < _LEAST_BINS:
            return

        def binned(events: Events) -> Array:
            column = np.minimum(events.time * (bins / trial.duration), bins - 1).astype(int)
            return np.bincount(events.address * bins + column, None, size * bins).reshape(size, -1)

        ours, theirs = binned(trial.chip.spikes), binned(trial.models["shadow"].spikes)
        heard = (ours + binned(knobs.echoes().add_to(trial.inputs, np.inf)))[self._source]
        trace = signal.lfilter([1], [1, -np.exp(-trial.duration / bins / _MEMORY)], heard)
        evidence = np.minimum(ours.sum(axis=1), theirs.sum(axis=1))
        evidence = (evidence * judged * (evidence >= _LEAST_SPIKES))[cell]
        ours, theirs = (s / np.maximum(s.sum(axis=1, keepdims=True), 1) for s in (ours, theirs))
        miss, drive = (theirs - ours)[cell], wires @ trace
        usual = (((theirs + ours) / 2)[cell] * drive).sum(axis=1)
        stretches = int(np.clip(trial.duration / (4 * _MEMORY), 2, bins))

        ports = _certain(miss * (drive - usual[:, None]), drive.std(axis=1), stretches)
        ports = _step(ports * self._sign[knobs.port_bundle] * (evidence > 0), self.ports)
        fans = (wires * evidence[:, None]).T.tocsr()
        terms = (fans @ miss) * (trace - trace.mean(axis=1, keepdims=True))
        rows = _certain(terms, trace.std(axis=1) * fans.sum(axis=1), stretches)
        # What all of a projection's sources share is its ports' business.
        rows *= self._sign[self._bundle] * ((wires > 0).sum(axis=0) > 1)
        rows = _step(rows - means(self._bundle, rows), self.rows)

        rates = trace.mean(axis=1)
        moved = ports + wires @ (rows * rates) / np.maximum(wires @ rates, 1e-300)
        pull = knobs.force * usual * self._sign[knobs.port_bundle]
        leverage = np.maximum(np.bincount(cell, pull * knobs.power, size), 1e-300)
        excess = np.bincount(cell, pull * moved, size) / leverage
        self.ports = self.ports + (ports - knobs.power * excess[cell]) * (pull != 0)
        self.rows = self.rows + rows


def _step(error: Array, factors: Array) -> Array:
    step = (_RATE * (error - _RELUCTANCE * factors)).clip(-_LONGEST_STEP, _LONGEST_STEP)
    return np.asarray((factors + step).clip(-_REACH, _REACH) - factors)


def _certain(terms: Array, scale: Array, stretches: int) -> Array:
    """Each row's sum over its scale, shrunk to 0 where stretches of the run disagree on it."""
    parts = np.add.reduceat(terms, np.linspace(0, terms.shape[1], stretches, False).astype(int), 1)
    total = parts.sum(axis=1)
    doubt = _CERTAIN**2 * (parts**2).sum(axis=1) / np.maximum(total**2, 1e-200)
    return np.asarray(total * (1 - doubt).clip(min=0) / np.maximum(scale, 1e-200))
