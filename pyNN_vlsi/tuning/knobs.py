"""From how much more excitable each cell should be to the Corrections that make it so.

An excitability of x multiplies a cell's excitation by exp(x), and moves its other knobs the same
way, as far as the chip lets each neuron have its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import partial

import numpy as np
from scipy import sparse

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.adaptation.network import Substitution
from pyNN_vlsi.chips.offsets import peaks
from pyNN_vlsi.chips.protocol import ChipInfo
from pyNN_vlsi.chips.tuning.corrections import Corrections, Detours
from pyNN_vlsi.chips.tuning.echoes import Echoes
from pyNN_vlsi.chips.tuning.twin import Twin
from pyNN_vlsi.engine.sorting import label_rows
from pyNN_vlsi.network import Network, SynapseGroup
from pyNN_vlsi.reference.replica import FINE_STEP, resting
from pyNN_vlsi.tuning.survey import Survey

_INHIBITION = 0.5  # the power of its factor, in a cell that has excitation too
_LEAK = 0.5  # the power of the factor on tau_m, in a cell that rests well below threshold
_NEAR = 0.3  # of the way from threshold to reset: a cell that rests nearer has its rest moved
_SHIFT = 0.3  # of that way, for an excitability of 1
_DIGITS = 4


@dataclass(frozen=True)
class Setting:
    """Where the knobs stand. The first four are logarithms of factors."""

    x: Array  # each cell's excitability
    learning: Array  # of A_plus and of A_minus, for each rule
    ports: Array  # a further factor on each port's weights
    rows: Array  # and on those of each source of each projection
    echo_lag: Array  # ms
    neuron: Array = field(default_factory=lambda: np.empty(0, np.int32))

    @classmethod
    def mean(cls, settings: Sequence["Setting"]) -> "Setting":
        """On the neurons of the last."""
        names = [each.name for each in fields(cls) if each.name != "neuron"]
        values = {name: np.mean([getattr(s, name) for s in settings], axis=0) for name in names}
        return cls(**values, neuron=settings[-1].neuron)


class Knobs:
    """Those of one network on one chip. Arrays are by cell id, relays included."""

    def __init__(self, survey: Survey, detours: Detours, info: ChipInfo) -> None:
        script = survey.network
        self.echoes = partial(Echoes, detours, script.size)
        self.twin = twin = Twin(script, detours, FINE_STEP)
        network, bundles = twin.network, list(twin.bundles.values())
        size, self._own = network.size, info.own
        self.is_neuron, rest = np.zeros(size, bool), np.zeros(size)
        plain = Substitution(network, FINE_STEP).network  # of leaky cells alone
        for group in plain.neurons:
            self.is_neuron[group.span], rest[group.span] = True, resting(group)
        threshold, reset = plain.gather("v_thresh", 1.0), plain.gather("v_reset", 0.0)
        rest += peaks(network) * plain.gather("tau_m", 20.0) / plain.gather("cm", 1.0)
        gap = np.clip(threshold - reset, 1, 30)
        height = (rest - threshold) / gap

        # A port is the synapses of one projection onto one cell.
        targets = [bundle.targets for bundle in bundles]
        self.port_cell = np.concatenate([np.empty(0, int), *targets])
        self.port_bundle = np.repeat(np.arange(len(bundles)), [len(t) for t in targets])
        self.inhibits = np.array([_inhibits(each, threshold) for each in plain.projections], bool)
        self.plastic = np.array([bool(bundle.twin.components) for bundle in bundles], bool)
        inhibitory, static = self.inhibits[self.port_bundle], ~self.plastic[self.port_bundle]
        excited = np.bincount(self.port_cell[~inhibitory & static], minlength=size) > 0
        self.power = np.where(inhibitory, -np.where(excited, _INHIBITION, 1)[self.port_cell], 1)
        forces = [_force(plain, side, threshold) for side in "EI"]
        self.force = np.where(inhibitory, forces[1][self.port_cell], forces[0][self.port_cell])
        pulls = [
            np.abs(each.parameters["weight"]) * forces[sign][each.post] * (1 - 2 * sign)
            for each, sign in zip(
                plain.projections, self.inhibits.astype(int).tolist(), strict=True
            )
        ]
        ends = [np.empty((2, 0), int), *(np.array([b.twin.post, b.twin.pre]) for b in bundles)]
        # How hard each cell is pulled by a spike of each other cell.
        self.pull = sparse.csr_array(
            (np.concatenate([[], *pulls]), tuple(np.concatenate(ends, axis=1))), (size, size)
        )
        # Such cells answer one volley with one spike, over a wide range of excitabilities.
        self.sparing = np.ones(size, bool)
        self.sparing[: script.size] = survey.slack is not None and survey.slack > 0
        delays = [p.parameters["delay"].max() for p in script.projections if p.size]
        self.longest_delay = float(max(delays, default=0))
        self.steady = np.isin(network.group_index(np.arange(size)), list(survey.steady))
        # The script's cell whose spikes each cell gives.
        self.origin = np.concatenate(
            [np.arange(script.size), detours.echo_source, detours.relay_parent]
        )
        for relay in range(size - detours.relays, size):
            self.origin[relay] = self.origin[self.origin[relay]]

        leaky = ~np.isnan(network.gather("v_rest"))
        self._leak = np.where(height > 0, -1, _LEAK * np.minimum(-height, 1))
        self._leak *= leaky * ("tau_m" in info.own) * ("v_rest" not in info.own)
        self._refractory, self._slack = np.zeros((2, size))
        if "tau_refrac" in info.own and survey.reference and survey.slack is not None:
            refractory = survey.reference.counts(script.size) * script.gather("tau_refrac", 0.0)
            busy = refractory / survey.duration
            self._refractory[: script.size] = -np.where(busy > 0.1, busy, 0)
            self._slack[: script.size] = np.log(survey.slack.clip(1))
        near = np.clip(1 + height / _NEAR, 0, 1)
        self._shift = near * _SHIFT * np.maximum(gap, np.minimum(rest - threshold, 100)) * leaky
        self._drive = (height > 0) & ~leaky & self.is_neuron
        self._alike = _alike(network, rest, threshold, reset)
        self.is_free = np.bincount(self.port_cell[static], minlength=size) > 0
        self.is_free |= (self._leak != 0) | ((self._shift != 0) & ("v_rest" in info.own))

        inhibitor = np.zeros(size, int)
        for bundle in np.array(bundles, object)[self.inhibits]:
            inhibitor[bundle.sources] = 1
        # A kind is a population's excitatory cells, or its inhibitory ones.
        self.kind = label_rows(network.group_index(np.arange(size)), inhibitor)[1]
        self.rule = _rules([bundle.twin for bundle in bundles])

    def corrections(self, setting: Setting) -> Corrections:
        x = setting.x
        gain = self.power * x[self.port_cell] + setting.ports
        # A chip's learning rule has one w_max.
        gain = np.where(self.plastic[self.port_bundle], means(self.port_bundle, gain), gain)
        mean = means(self._alike, x)
        # A shared voltage must also reach the cells that need the most.
        common = mean + 0.5 * np.sqrt(means(self._alike, (x - mean) ** 2))
        own = "v_rest" in self._own
        shift = self._shift * x if own else means(self._alike, self._shift) * common
        up, down = setting.learning[:, self.rule] * self.plastic
        return Corrections(
            target_gain=_factors(gain),
            source_gain=_factors(setting.rows),
            potentiation=_factors(up),
            depression=_factors(down),
            tau_m=_factors(self._leak * x),
            tau_refrac=_factors(self._refractory * x + self._slack),
            v_rest=shift.clip(-50, 50).round(2) + 0.0 if shift.any() else np.empty(0),
            drive=_factors(mean * self._drive),
            neuron=setting.neuron,
        )


def _factors(logarithms: Array) -> Array:
    factors = np.exp(logarithms.clip(-6, 6)).round(_DIGITS)
    return factors if (factors != 1).any() else np.empty(0)


def means(label: Array, values: Array) -> Array:
    """For each value, the mean of those with its label."""
    return np.asarray(np.bincount(label, values) / np.maximum(np.bincount(label), 1))[label]


def _inhibits(projection: SynapseGroup, threshold: Array) -> bool:
    if "e_rev" in projection.parameters and projection.size:
        return bool((projection.parameters["e_rev"] - threshold[projection.post]).mean() < 0)
    return projection.receptor == "inhibitory"


def _force(network: Network, side: str, threshold: Array) -> Array:
    """For each cell, what a weight of 1 on its receptor "E" or "I" does near threshold."""
    distance = np.nan_to_num(np.abs(network.gather(f"e_rev_{side}") - threshold), nan=1)
    return np.asarray(distance * network.gather(f"tau_syn_{side}", 1.0))


def _alike(network: Network, *voltages: Array) -> Array:
    """A label for populations with the same voltages, which a chip may have put on one bias."""
    labels: dict[tuple[float, ...], int] = {}
    alike = np.zeros(network.size, int)
    for group in network.neurons:
        key = tuple(round(float(values[group.span].mean()), 6) for values in voltages)
        alike[group.span] = labels.setdefault(key, len(labels) + 1)
    return alike


def _rules(projections: list[SynapseGroup]) -> Array:
    """A label for projections that learn alike, which a chip may serve with one rule."""
    labels: dict[tuple[object, ...], int] = {}
    names = ("A_plus", "A_minus", "tau_plus", "tau_minus")
    keys = [
        (*p.components, *(tuple(p.parameters.get(name, np.empty(0))[:1]) for name in names))
        for p in projections
    ]
    return np.array([labels.setdefault(key, len(labels)) for key in keys], int)
