"""The input that a script declares, without drawing any of it. Translation never looks here."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips import noise_inputs, offsets
from pyNN_vlsi.chips.findings import Finding, Layout, spread
from pyNN_vlsi.chips.protocol import ChipInfo
from pyNN_vlsi.network import CellGroup, Network

_SHORTEST_SPAN = 200.0  # ms over which listed spikes count as a rate; a queue takes a volley
_NEVER = 1e9  # ms; PyNN writes an open end as 1e10 or more
_CHANGED, _MOVED = 0.3, 0.6  # shares of a total, and of the values one by one


def rates(group: CellGroup) -> Array:
    """Of each source of a population while it is on, in Hz."""
    p = group.parameters
    if "rate" in p:
        return p["rate"]
    if "beta" in p:
        return np.asarray(p["beta"] / p["alpha"])
    if "b" in p:
        return np.array([(1 / (a * b)).mean() for a, b in zip(p["a"], p["b"], strict=True)])
    first, last = _window(group)
    counts = np.array([len(train) for train in p["spike_times"]])
    return np.asarray(
        1000 * counts / max(last.max(initial=0) - first.min(initial=np.inf), _SHORTEST_SPAN)
    )


def _window(group: CellGroup) -> tuple[Array, Array]:
    """When each source that fires at all sets in and ends, in ms."""
    p = group.parameters
    if "spike_times" not in p:
        return p["start"], p["start"] + p["duration"]
    ends = np.array([(train[0], train[-1]) for train in p["spike_times"] if len(train)])
    return ends.reshape(-1, 2)[:, 0], ends.reshape(-1, 2)[:, 1]


@dataclass(frozen=True)
class Input:
    """A network's sources and currents, as they were at one time."""

    rates: Mapping[str, Array]  # by the population's label
    currents: Array  # for each cell id, the strongest level in nA
    noise: float  # the sum of the noisy currents' standard deviations

    @classmethod
    def of(cls, network: Network) -> "Input":
        sources = [group for group in network.groups if group.is_source and group.size]
        labels = [group.label for group in sources]
        return cls(
            {
                g.label if labels.count(g.label) == 1 else f"{g.label} ({k + 1})": rates(g)
                for k, g in enumerate(sources)
            },
            offsets.peaks(network),
            sum(float(current.parameters["stdev"]) for current in noise_inputs.noisy(network)),
        )

    @staticmethod
    def times(network: Network) -> tuple[float, float]:
        """When the last source or current sets in, and when all have ended, in ms."""
        windows = [_window(group) for group in network.groups if group.is_source]
        onsets = [float(first.min()) for first, _ in windows if len(first)]
        ends = [float(last.max()) for _, last in windows if len(last)]
        for p in (current.parameters for current in network.currents):
            onsets.append(float(np.max(p.get("start", p.get("times", 0.0)), initial=0)))
            ends.append(float(p.get("stop", _NEVER)))
        return max(onsets, default=0.0), max(ends, default=0.0)

    def _levels(self) -> str:
        return spread(self.currents[self.currents != 0]) if self.currents.any() else "0"

    def __str__(self) -> str:
        parts = [f"{label!r} at {own.mean():.3g} Hz" for label, own in self.rates.items()]
        parts = parts[:2] + [f"{len(parts) - 2:,} more populations of sources"] * (len(parts) > 2)
        if self.currents.any():
            parts.append(f"currents of {self._levels()} nA")
        return ", ".join(parts + ["a noisy current"] * bool(self.noise)) or "no input"

    def change_from(self, then: "Input") -> str:
        """A clause on the first thing that has changed much, if any has."""
        for label, now in self.rates.items():
            was = then.rates.get(label, np.zeros_like(now))
            if _differs(now.sum(), was.sum(), _CHANGED):
                return f"{label!r} went from {was.mean():.3g} to {now.mean():.3g} Hz"
            if _differs(now, was, _MOVED):
                return f"other sources of {label!r} are active"
        if _differs(self.currents, then.currents, _CHANGED):
            return f"currents went from {then._levels()} to {self._levels()} nA"
        return "the noisy currents are others" * _differs(self.noise, then.noise, _CHANGED)


def _differs(now: Array | float, then: Array | float, share: float) -> bool:
    size = max(np.abs(now).sum(), np.abs(then).sum())
    return bool(np.abs(now - then).sum() > share * size)


def overload(info: ChipInfo, network: Network, layout: Layout) -> Iterator[Finding]:
    """A finding if the sources' declared rates are more than a chip's input takes."""
    if info.input_rate is None:
        return
    rate, (first, last) = np.zeros(network.size), np.tile([[0.0], [np.inf]], network.size)
    for group in network.groups:
        if group.is_source and group.size:
            rate[group.span] = rates(group)
            if len((window := _window(group))[0]):
                whole = "spike_times" in group.parameters
                first[group.span] = window[0].min() if whole else window[0]
                last[group.span] = window[1].max() + _SHORTEST_SPAN if whole else window[1]
    chips, channels = int(layout.chip.max(initial=0)) + 1, [np.empty(0, np.int64)]
    for projection in network.projections:
        if rate[projection.sources].any():
            pre = (
                projection.pre.astype(np.int64)
                if chips > 1
                else projection.sources[np.diff(projection.row_start) > 0]
            )
            channels.append(
                np.unique(pre * chips + (layout.chip[projection.post] if chips > 1 else 0))
            )
    source, chip = np.divmod(np.unique(np.concatenate(channels)), chips)
    # The load is highest just after some source sets in.
    order = np.lexsort((np.concatenate([last[source], first[source]]), np.tile(chip, 2)))
    load = np.cumsum(np.concatenate([-rate[source], rate[source]])[order]).max(initial=0)
    if load > info.input_rate:
        message = (
            f"The sources declare {load:,.0f} events a second into one chip, which takes "
            f"{info.input_rate:,.0f}: about {1 - info.input_rate / load:.0%} of them are lost. "
            "Use slower sources with larger weights, or let cells share their sources."
        )
        yield Finding("dropped", "system", message, unmet=True)
