"""Planning Detours for the delays that a chip cannot set."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.tuning.corrections import Detours
from pyNN_vlsi.engine.sorting import label_rows
from pyNN_vlsi.events import Events
from pyNN_vlsi.network import Network
from pyNN_vlsi.reference.replica import Latency, fine_step
from pyNN_vlsi.tuning.lags import shortest_interval
from pyNN_vlsi.tuning.relay_cell import Relay

_SHORTEST, _LONGEST = 2.0, 20.0  # ms, of a relay's refractory period; the longer, the sounder
_FEW_INPUTS = 3
_GRAINS = (0.5, 2.0, 5.0)  # ms
_MOST_RELAYS = 10_000


def plans(
    network: Network,
    timestep: float,
    latency: Latency,
    spikes: Events,
    design: Callable[[float], Relay | None],
    sluggish: bool,
) -> Iterator[tuple[Detours, Relay | None]]:
    """From the most exact to the thriftiest.

    `spikes` are the reference's, and `design` gives the relay of a refractory period. If cells are
    `sluggish`, one that few synapses fire is taken to be slow, for the reason that a relay is.
    """
    projections = [p for p in network.projections if p.size]
    if not projections:
        return
    pre = np.concatenate([p.pre for p in projections])
    is_source = ~network.is_neuron[pre]
    # The reference puts a neuron's spike at the end of its time step; a circuit does not wait.
    extra = np.concatenate([p.parameters["delay"] for p in projections]) - latency.of(~is_source)
    extra += ~is_source * (timestep - fine_step(timestep)) / 2
    # A neuron sends one sign and one kind of plasticity, so each needs a last relay of its own.
    kinds: dict[tuple[str, str], int] = {("StaticSynapse", "excitatory"): 0}
    own = [kinds.setdefault((p.model, p.receptor), len(kinds)) for p in projections]
    kind = np.repeat(own, [p.size for p in projections])
    excites = np.repeat(
        [p.receptor != "inhibitory" for p in projections], [p.size for p in projections]
    )
    post = np.concatenate([p.post for p in projections])
    is_slow = sluggish & excites & (np.bincount(post, excites)[post] <= _FEW_INPUTS)
    period = float(np.clip(shortest_interval(spikes) / 2, _SHORTEST, _LONGEST))
    cell = design(round(period, 1)) if extra[~is_source].max(initial=0) > 1 else None
    for relay, grain in product((cell, None) if cell else (None,), _GRAINS):
        plan = _Plan(network.size, relay, grain)
        lateness = is_slow * max(float(np.median(relay.hops)) - latency.neurons if relay else 0, 0)
        detours = plan.detours(pre, extra, lateness, is_source, kind)
        if detours.echoes + detours.relays > 0 and detours.relays <= _MOST_RELAYS:
            yield detours, relay


class _Plan:
    """Detours being laid. Delays that differ by less than `grain` ms may share one."""

    def __init__(self, size: int, relay: Relay | None, grain: float) -> None:
        self._size, self._relay, self._grain = size, relay, grain
        self._parent: list[int] = []
        self._lag: list[float] = []
        self._hop: list[float] = []
        self._stages: dict[tuple[int, int], list[tuple[float, int]]] = defaultdict(list)

    def detours(
        self, pre: Array, extra: Array, lateness: Array, is_source: Array, kind: Array
    ) -> Detours:
        """The arrays have an entry for each synapse.

        `extra` is the delay to make up, and `lateness` the part that its target will take, in ms.
        """
        sender, level = np.full(len(pre), -1, np.int32), np.rint(extra / self._grain).astype(int)
        echoed = np.flatnonzero(is_source & (level > 0) & (extra > 0.5))
        first, echo = label_rows(pre[echoed], level[echoed])
        sender[echoed] = self._size + echo
        lag = (np.bincount(echo, extra[echoed]) / np.bincount(echo)).round(3)
        echoes = Detours(pre[echoed][first].astype(np.int32), lag.astype(float), sender=sender)
        if (relay := self._relay) is None:
            return echoes
        self._size += len(first)
        relayed = np.flatnonzero(~is_source & (level > 0) & (extra - lateness > relay.hops[0] / 2))
        first, tap = label_rows(pre[relayed], level[relayed], kind[relayed])
        if len(first) > _MOST_RELAYS or not len(first):
            return echoes
        wanted, spare = (np.bincount(tap, v[relayed]) / np.bincount(tap) for v in (extra, lateness))
        cells, kinds = pre[relayed][first].tolist(), kind[relayed][first].tolist()
        taps = zip(cells, wanted, spare, kinds, strict=True)
        sender[relayed] = np.array([self._tap(relay, *each) for each in taps])[tap]
        return Detours(
            echoes.echo_source,
            echoes.echo_lag,
            np.array(self._parent, np.int32),
            np.round(self._lag, 3),
            np.array([float(f"{w:.4g}") for w in np.interp(self._hop, relay.hops, relay.weights)]),
            sender,
            relay.model,
            relay.parameters,
        )

    def _tap(self, relay: Relay, cell: int, lag: float, lateness: float, kind: int) -> int:
        """The relay that repeats a cell `lag` ms later, added with those before it if need be."""
        for known, made in self._stages[cell, kind]:
            if abs(known - lag) <= self._grain / 2:
                return made
        shortest, longest = relay.hops[[0, -1]]
        ways = []
        for start, parent in [(0.0, cell), *self._stages[cell, 0]]:
            spare = lateness * (not start)
            way = lag - start - spare
            for hops in {max(round_(way / longest), 1) for round_ in (int, math.ceil)}:
                hop = float(np.clip(way / hops, shortest, longest))
                credit = float(np.clip((lag - start) / hops, shortest, longest + spare / hops))
                miss = max(abs(hops * hop - way), self._grain / 2)
                ways.append((miss, hops, start, parent, hop, credit))
        _, hops, start, parent, hop, credit = min(ways)
        for k in range(1, hops + 1):
            self._parent.append(parent)
            self._hop.append(hop)
            self._lag.append(start + k * credit)
            parent = self._size + len(self._lag) - 1
            self._stages[cell, kind if k == hops else 0].append((self._lag[-1], parent))
        return parent
