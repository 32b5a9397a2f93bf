"""Steps that bring spikes on time, for cells that already fire spike for spike with their shadows.

A neuron fires sooner the more excitable it is, but only between a floor, below which it misses
spikes, and a ceiling, above which it adds some. Detours also make up for their targets' lateness.
"""

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.tuning.corrections import Detours
from pyNN_vlsi.chips.tuning.echoes import Echoes
from pyNN_vlsi.events import Events
from pyNN_vlsi.tuning.dial import Dial
from pyNN_vlsi.tuning.evidence import LATEST, Evidence
from pyNN_vlsi.tuning.knobs import Knobs, means
from pyNN_vlsi.tuning.lags import lags
from pyNN_vlsi.tuning.relay_cell import Relay

_LATENCY = 4.0  # ms by which a spike comes earlier for an excitability of 1, roughly
_ON_TIME = 0.1  # ms
_MARGIN = 0.1  # that is kept from an excitability at which the count was wrong
_LONGEST_STEP, _REACH = 0.15, 0.4


class Timing:
    def __init__(self, knobs: Knobs, detours: Detours, relay: Relay | None, pooled: bool) -> None:
        size = len(knobs.kind)
        self._knobs, self._pooled, self._dial = knobs, pooled, Dial(size, longest=_LONGEST_STEP)
        self._floor, self._ceiling = np.full(size, -np.inf), np.full(size, np.inf)
        self._hurried, self.locked = np.zeros(size), np.zeros(size, bool)
        self._reach = np.array([[-_REACH], [_REACH]]) * np.where(knobs.sparing, 2, 1)
        self._first, self._parent = size - detours.relays, detours.relay_parent
        lag = np.concatenate([np.zeros(self._first), detours.relay_lag])
        self._due = Detours(self._parent, detours.relay_lag - lag[self._parent])
        self._slowest = relay.hops[-1] if relay else 0.0
        if relay and detours.relays:
            self._reach[1, self._first :] = np.log(relay.weights[0] / detours.relay_weight)
            self._reach[0, self._first :] = -np.inf
        # The synapses from added cells to the script's.
        taps = [(b.twin.pre, b.twin.post) for b in knobs.twin.bundles.values() if b.lag is not None]
        pre, post = np.concatenate([np.empty((2, 0), int), *map(np.array, taps)], axis=1)
        self._tap, self._target = pre[pre >= self._first], post[pre >= self._first]
        self._reach[:, self._target] = [[-_REACH], [_REACH]]
        echo = pre - (self._first - detours.echoes)
        echoed = (echo >= 0) & (pre < self._first)
        self._echo, self._listener = echo[echoed], post[echoed]
        self.echo_lag = self._planned = detours.echo_lag

    def forget(self, cells: Array) -> None:
        self._floor[cells], self._ceiling[cells], self._hurried[cells] = -np.inf, np.inf, 0

    def step(self, x: Array, evidence: Evidence, daring: bool) -> Array:
        pairs, count, aim = evidence.pairs, evidence.count, evidence.aim
        size, kind = len(x), self._knobs.kind
        expected = [self._expected(*pair) for pair in pairs]
        cells = np.concatenate([spikes.address for spikes in expected])
        late = np.concatenate([lags(e, chip) for e, (chip, _) in zip(expected, pairs, strict=True)])
        cells, late = cells[np.abs(late) < LATEST], late[np.abs(late) < LATEST]
        met = np.bincount(cells, minlength=size)
        lag = np.bincount(cells, late, size) / np.maximum(met, 1)
        jitter = np.sqrt(np.bincount(cells, (late - lag[cells]) ** 2, size) / np.maximum(met, 1))
        known = np.abs(evidence.lateness) < LATEST
        in_step = (met >= np.maximum(aim, 1)) & (jitter < _LATENCY / 2)
        locked = (count == aim) & (
            in_step | (known & (count > 0) & (count <= evidence.reference + 1))
        )
        locked &= np.bincount(self._knobs.port_cell, minlength=size) > 0
        share = means(kind, locked) / np.maximum(means(kind, count + aim > 0), 1e-9)
        self.locked = locked = locked & (share > 0.6)
        # A relay that is as slow as the weakest sound one is about to fail.
        spent = np.zeros(size, bool)
        spent[self._first :] = self._due.echo_lag + lag[self._first :] > self._slowest
        lateness = np.where(known & locked, evidence.lateness, np.nan)
        self._send_earlier(np.where(known & locked, lateness, lag), locked | (met > aim / 2))
        lag = self._along_relays(lag * locked, lateness)
        if self._pooled:
            lag = means(kind, lag) / np.maximum(means(kind, locked), 1e-9)
            locked, count, aim = share > 0.9, means(kind, count), means(kind, aim)
        self._floor = np.where(count < aim, x + _MARGIN, self._floor)
        self._ceiling = np.where(count > aim, x - 1.5 * _MARGIN, self._ceiling)
        step = self._dial.step(np.where(np.abs(lag) > _ON_TIME, lag, 0) / _LATENCY)
        step = np.where(spent, step.clip(0), step) * daring
        step = (x + step.clip(*(self._reach - self._hurried))).clip(self._floor, self._ceiling) - x
        step = np.where(locked & (self._floor < self._ceiling), step, 0)
        step = step.clip(-_LONGEST_STEP, _LONGEST_STEP)
        self._hurried += step
        return np.asarray(step)

    def _send_earlier(self, lag: Array, judged: Array) -> None:
        """Shorten each echo by the lateness of the cells that hear it."""
        weight, size = judged[self._listener], len(self.echo_lag)
        late: Array = np.bincount(self._echo, lag[self._listener] * weight, size)
        late = late / np.maximum(np.bincount(self._echo, weight, size), 1)
        least = np.maximum(self._planned - _LATENCY, 0)
        self.echo_lag = (self.echo_lag - late / 3).clip(least, self._planned + _LATENCY / 2)

    def _expected(self, chip: Events, shadow: Events) -> Events:
        """The shadow's spikes, but a relay's where its hop should put them."""
        if not len(self._parent):
            return shadow
        due = Echoes(self._due, 2 * len(self.locked)).add_to(chip, np.inf)
        due = due[due.address >= 2 * len(self.locked)]
        own = shadow[shadow.address < self._first]
        relays = due.address - 2 * len(self.locked) + self._first
        return Events.ordered(np.append(own.address, relays), np.append(own.time, due.time))

    def _along_relays(self, lag: Array, lateness: Array) -> Array:
        """How late each cell is, relays included; a relay gets its share of its targets'.

        `lag` is against the shadows. `lateness` is against the reference, where that is known.
        """
        size, relays = len(lag), list(enumerate(self._parent.tolist(), self._first))
        behind, depth = np.zeros((2, size))
        for relay, parent in relays:
            behind[relay], depth[relay] = behind[parent] + lag[relay], depth[parent] + 1
        inherited: Array = np.bincount(self._target, behind[self._tap], size)
        inherited = inherited / np.maximum(np.bincount(self._target, None, size), 1)
        own = np.where(np.isnan(lateness), lag, lateness - inherited)
        shares = (behind[self._tap] + own[self._target]) / np.maximum(depth[self._tap], 1)
        total, taps = np.bincount(self._tap, shares, size), np.bincount(self._tap, None, size)
        total, taps = total.astype(float), taps.astype(float)
        for relay, parent in reversed(relays):
            total[parent] += total[relay]
            taps[parent] += taps[relay]
        return np.where(depth > 0, total / np.maximum(taps, 1), own + inherited)
