"""The Network that a chip gets in place of the script's: with Detours, and with Corrections."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyNN_vlsi.arrays import Array, compact, constant, inverse
from pyNN_vlsi.chips.tuning.corrections import Corrections, Detours
from pyNN_vlsi.chips.tuning.echoes import Echoes
from pyNN_vlsi.network import CellGroup, Changes, Network, Pin, SynapseGroup

RELAYS, ECHOES, RELAY_INPUTS = "relays (tuning)", "echoes (tuning)", "to relays (tuning)"


@dataclass
class Bundle:
    """A projection of the twin, and how it follows from the script's."""

    script: SynapseGroup
    twin: SynapseGroup
    order: Array | slice  # the script's synapse for each of the twin's
    lag: Array | None  # ms of each synapse's delay that a detour provides
    gain: Array | float = 1.0  # on each synapse's weight
    learning: tuple[float, float] = (1.0, 1.0)

    @cached_property
    def targets(self) -> Array:
        return np.unique(self.twin.post)

    @cached_property
    def sources(self) -> Array:
        return np.unique(self.twin.sources[np.diff(self.twin.row_start) > 0])

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.targets), len(self.sources)

    @property
    def places(self) -> tuple[Array, Array]:
        """Each synapse's place among the targets, and among the sources."""
        twin = self.twin
        return np.searchsorted(self.targets, twin.post), np.searchsorted(self.sources, twin.pre)


class Twin:
    """Follows the script's Network, and never writes into it."""

    def __init__(
        self, script: Network, detours: Detours, least_delay: float, latency: float = 0
    ) -> None:
        """`latency` is the chip's delay between neurons, which the relays ask for."""
        self._script, self._least_delay, self._corrections = script, least_delay, Corrections()
        self._detours, self._first_added = detours, script.size
        self.echoes = Echoes(detours, script.size)
        added = list(_added_groups(script.size, detours))
        self.groups = {group: replace(group) for group in (*script.groups, *added)}
        self.bundles = {each.script: each for each in _bundles(script, detours)}
        if detours.relays:
            inputs = _relay_inputs(added[-1], detours, max(latency, least_delay))
            self.bundles[inputs] = Bundle(inputs, replace(inputs), slice(None), None)
        # The values that the corrections were found for.
        parts: list[CellGroup | SynapseGroup] = [*script.neurons, *script.projections]
        self.first_values = {part: dict(part.parameters) for part in parts}
        self.network = Network(
            list(self.groups.values()),
            [bundle.twin for bundle in self.bundles.values()],
            script.currents,
        )
        # A slower leak would lift a cell further for the same current. An i_offset is scaled to
        # make up for that; a current source serves many cells, so their cm and weights are.
        self._injected = np.zeros(self.network.size, bool)
        for current in script.currents:
            self._injected[current.cells] = True
        for group in self.groups:
            self._injected[group.span] &= "cm" in group.parameters
        for group in self.groups:
            self._refresh_cells(group)
        for bundle in self.bundles.values():
            self._refresh_synapses(bundle, set(bundle.script.parameters))

    def seat(self, neuron: Array) -> None:
        """Pin the populations whose cells all have a place. The script's own pins stay."""
        for twin in self.network.neurons if len(neuron) else ():
            if twin.pin is None and (neuron[twin.span] >= 0).all():
                twin.pin = Pin(chip=0, neurons=neuron[twin.span])

    def correct(self, corrections: Corrections) -> Changes:
        """Take up the corrections, and say what they change."""
        self._corrections, changes = corrections, Changes()
        changes.groups = {own for group, own in self.groups.items() if self._refresh_cells(group)}
        target_gain, source_gain = corrections.target_gain, corrections.source_gain
        for k, bundle in enumerate(self.bundles.values()):
            twin = bundle.twin
            gain: Array | float = 1.0
            if len(target_gain):
                gain = gain * target_gain[np.searchsorted(bundle.targets, twin.post)]
                target_gain = target_gain[len(bundle.targets) :]
            if len(source_gain):
                gain = gain * source_gain[np.searchsorted(bundle.sources, twin.pre)]
                source_gain = source_gain[len(bundle.sources) :]
            if len(corrections.tau_m):
                gain = gain * corrections.tau_m[twin.post] ** self._injected[twin.post]
            names = set()
            if np.any(gain != 1):
                bundle.gain = gain
                names |= {"weight", "w_min", "w_max"}
            up, down = (
                float(factors[k]) if len(factors) else 1.0
                for factors in (corrections.potentiation, corrections.depression)
            )
            if (up, down) != (1, 1):
                bundle.learning = up, down
                names |= {"A_plus", "A_minus"}
            if names := names & twin.parameters.keys():
                self._refresh_synapses(bundle, names)
                changes.projections[twin] = names
        return changes

    def follow(self, changes: Changes) -> Changes:
        """Copy the script's changes, and restate them for the twin."""
        if changes.structure:
            self._grow()
        for group in changes.groups:
            self._refresh_cells(group)
        named = {p: names for p, names in changes.projections.items() if p in self.bundles}
        if self._detours.echoes and any("delay" in names for names in named.values()):
            for bundle in self._follow_delays():
                named[bundle.script] = named.get(bundle.script, set()) | {"delay"}
        for projection, names in named.items():
            self._refresh_synapses(self.bundles[projection], names)
        synapses = [each for each in changes.initialized_synapses if each[0] in self.bundles]
        for projection, _, _ in synapses:
            self._refresh_synapses(self.bundles[projection], set())
        return replace(
            changes,
            groups={self.groups[group] for group in changes.groups},
            projections={self.bundles[p].twin: names for p, names in named.items()},
            initialized=[(self.groups[g], name, which) for g, name, which in changes.initialized],
            initialized_synapses=[(self.bundles[p].twin, name, at) for p, name, at in synapses],
        )

    def _grow(self) -> None:
        """Only a twin without Detours and Corrections can."""
        script, known = self._script, self.bundles
        self.groups = {
            g: self.groups.get(g) or replace(g, parameters=dict(g.parameters))
            for g in script.groups
        }
        self.bundles = {
            p: known.get(p)
            or Bundle(p, replace(p, parameters=dict(p.parameters)), slice(None), None)
            for p in script.projections
        }
        self.network.groups[:] = self.groups.values()
        self.network.projections[:] = [bundle.twin for bundle in self.bundles.values()]
        self._injected = np.pad(self._injected, (0, script.size - len(self._injected)))

    def _follow_delays(self) -> list[Bundle]:
        """An echo moves with the delays of its synapses, if they all move alike."""
        detours, detoured = self._detours, [b for b in self.bundles.values() if b.lag is not None]
        low, high = np.full((2, len(detours.lag)), [[np.inf], [-np.inf]])
        for bundle in detoured:
            added = bundle.twin.pre - self._first_added
            then = self.first_values[bundle.script]["delay"]
            moved = (bundle.script.parameters["delay"] - then)[bundle.order][added >= 0]
            np.minimum.at(low, added[added >= 0], moved)
            np.maximum.at(high, added[added >= 0], moved)
        shift = np.where(np.abs(high - low) < 1e-6, low, 0)[: detours.echoes]
        self.echoes.lag = (detours.echo_lag + shift).clip(0)
        lags = replace(detours, echo_lag=self.echoes.lag).lag
        for bundle in detoured:
            bundle.lag = _lags(bundle.twin.pre, self._first_added, lags)
        return detoured

    def refractory_factors(self, group: CellGroup) -> Array:
        """A period is not scaled, but replaced, so the factor holds only for the tuned value."""
        factors = self._corrections.tau_refrac[group.span]
        then = self.first_values.get(group, group.parameters).get("tau_refrac")
        if then is None or not len(factors):
            return np.ones(group.size)
        return np.where(group.parameters["tau_refrac"] == then, factors, 1.0)

    def learned(self) -> dict[SynapseGroup, Array]:
        """The weights of the plastic projections as they stand, in the script's terms."""
        weights = {}
        for projection, bundle in self.bundles.items():
            if projection.components:
                values, order = bundle.twin.parameters["weight"] / bundle.gain, bundle.order
                weights[projection] = values if isinstance(order, slice) else values[inverse(order)]
        return weights

    def _refresh_cells(self, group: CellGroup) -> bool:
        """Returns whether the twin's parameters now differ from the script's."""
        twin, values, c = self.groups[group], dict(group.parameters), self._corrections
        twin.parameters = values
        if group.is_source:
            return False
        injected = self._injected[group.span]
        for name, factor, power in (
            ("tau_m", c.tau_m, 1),
            ("g_leak", c.tau_m, -1),
            ("cm", c.tau_m, 1 * injected),
            ("i_offset", c.tau_m, injected - 1),
            ("i_offset", c.drive, 1),
        ):
            if name in values and len(factor) and ((by := factor[group.span] ** power) != 1).any():
                values[name] = compact(values[name] * by)
        if ((by := self.refractory_factors(group)) != 1).any():
            values["tau_refrac"] = compact(values["tau_refrac"] * by)
        if "v_rest" in values and c.v_rest[group.span].any():
            values["v_rest"] = compact(values["v_rest"] + c.v_rest[group.span])
        return any(values[name] is not own for name, own in group.parameters.items())

    def _refresh_synapses(self, bundle: Bundle, names: set[str]) -> None:
        script, twin, order = bundle.script, bundle.twin, bundle.order
        factors = dict.fromkeys(("weight", "w_min", "w_max"), bundle.gain)
        factors |= dict(zip(("A_plus", "A_minus"), bundle.learning, strict=True))
        twin.parameters = dict(twin.parameters)
        for name in names & script.parameters.keys():
            values = script.parameters[name][order]
            if np.any(factors.get(name, 1.0) != 1):
                values = compact(values * factors[name])
            if name == "delay" and bundle.lag is not None:
                values = compact(np.maximum(values - bundle.lag, self._least_delay))
            twin.parameters[name] = values
        twin.initial = {name: values[order] for name, values in script.initial.items()}


def _added_groups(first: int, detours: Detours) -> Iterator[CellGroup]:
    if detours.echoes:
        trains = np.empty(detours.echoes, object)
        trains.fill(np.empty(0))
        yield CellGroup(ECHOES, "SpikeSourceArray", first, detours.echoes, {"spike_times": trains})
    if size := detours.relays:
        values = {name: constant(v, size) for name, v in detours.relay_parameters.items()}
        yield CellGroup(
            RELAYS, detours.relay_model, first + detours.echoes, size, values,
            initial={"v": values.get("v_rest", values["v_reset"])},
            receptors=("excitatory", "inhibitory"),
        )  # fmt: skip


def _rows(pre: Array, post: Array) -> tuple[Array, dict[str, Array]]:
    """The order of some synapses in compressed rows, and those rows."""
    order = np.lexsort((post, pre))
    sources, counts = np.unique(pre, return_counts=True)
    start = np.concatenate([[0], np.cumsum(counts)])
    return order, {"sources": sources.astype(np.int32), "row_start": start, "post": post[order]}


def _bundles(script: Network, detours: Detours) -> Iterator[Bundle]:
    first, lags = 0, detours.lag
    for projection in script.projections:
        sender = detours.sender[first : (first := first + projection.size)]
        if not (sender >= 0).any():
            yield Bundle(projection, replace(projection), slice(None), None)
            continue
        order, rows = _rows(np.where(sender < 0, projection.pre, sender), projection.post)
        twin = replace(projection, **rows)  # type: ignore[arg-type]
        yield Bundle(projection, twin, order, _lags(twin.pre, script.size, lags))


def _lags(pre: Array, first: int, lags: Array) -> Array:
    """For each synapse, that of the added cell which sends it. `first` is the first one's id."""
    return np.where(pre < first, 0.0, lags[np.maximum(pre - first, 0)])


def _relay_inputs(relays: CellGroup, detours: Detours, delay: float) -> SynapseGroup:
    order, rows = _rows(detours.relay_parent, relays.ids)
    values = {"weight": compact(detours.relay_weight[order]), "delay": constant(delay, relays.size)}
    return SynapseGroup(RELAY_INPUTS, "StaticSynapse", "excitatory", parameters=values, **rows)  # type: ignore[arg-type]
