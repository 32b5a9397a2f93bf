"""One projection's parameters and state, and the tasks that deliver its spikes."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from pyNN_vlsi.arrays import Array, is_uniform, pieces
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.ideal.pathways import Pathway, split
from pyNN_vlsi.chips.ideal.population import Population
from pyNN_vlsi.chips.ideal.rules import RULES
from pyNN_vlsi.chips.ideal.tasks import synapses, tallies
from pyNN_vlsi.chips.ideal.tasks.pathway import DELAY, PATHWAY, whole_steps
from pyNN_vlsi.chips.ideal.tasks.task import Task
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.network import SynapseGroup


class Projection:
    """A projection whose weights change only when the script sets them."""

    def __init__(
        self, group: SynapseGroup, populations: Iterable[Population], dt: float, key: int
    ) -> None:
        if group.model not in RULES:
            raise MappingError(f"{group.subject} is {group.model}, which has no equations here.")
        self.group, self.dt, self.key = group, dt, key
        self.rule = RULES[group.model]
        self.names = ("weight", "delay", *self.rule.parameters)
        self.pathways = list(split(group, populations))
        self.targets = {pathway.target for pathway in self.pathways}
        if "e_rev" in self.names:
            self._require_shunting()
        self.tables: dict[str, Array] = {}  # each has one value, or one for each synapse
        self.rounding: list[Finding] = []
        self.slots = 1
        self.state: Array | None = None  # for each synapse; until it must be, it is for each row
        self._tasks: dict[Pathway, Task] = {}
        for pathway in self.pathways:
            rows, variables = len(pathway.sources), len(self.rule.variables)
            pathway.arrays = {
                "last": np.zeros(rows, np.int64),
                "spikes": np.zeros(rows, np.int64),
                "state": np.zeros((rows, variables)),
            }
        self._take({*self.names, *self.rule.variables})

    @property
    def fixed(self) -> Mapping[str, float]:
        return self.rule.fixed

    def change(self, names: set[str], step: int) -> None:
        """Take up the parameters and variables of these names, before this step."""
        self._take(names if step else names | set(self.rule.variables))  # some follow parameters

    def initialize(self, variable: str, places: Array) -> None:
        """Give some synapses the initial value of a variable; the others keep their state."""
        if not self.pathways:
            return
        self._tasks.clear()
        if self.state is None:
            self._give_each_synapse_state()
        assert self.state is not None
        column = list(self.rule.variables).index(variable)
        self.state[places, column] = self.group.initial[variable][places]

    def retarget(self) -> None:
        """Take up new parameters or rings of the targets."""
        self._tasks.clear()
        if self.state is None and self.rule.variables and not self._can_share():
            self._give_each_synapse_state()

    def make_rings(self, step: int) -> set[Population]:
        """Make room for the longest delay. Returns the targets whose rings have moved."""
        return {
            target
            for target in self.targets
            for inlet in target.inlets(self.group.receptor)
            if target.make_ring(inlet, self.slots, step)
        }

    def task(self, pathway: Pathway) -> Task:
        if pathway not in self._tasks:
            ids, function, more = pathway.part.ids, self.rule.task, {}
            if self._is_tallied(pathway.target):
                function = tallies.one_to_one if pathway.one_to_one else tallies.dense
                more = {"tally": np.zeros(len(ids), np.uint8), "low": ids.start, "cells": len(ids)}
            self._tasks[pathway] = self._bind(function, pathway, **more)
        return self._tasks[pathway]

    def _is_tallied(self, target: Population) -> bool:
        """A tally rounds otherwise than a sum, so this must not depend on the number of threads."""
        alike = all(len(table) == 1 for table in self.tables.values())
        if self.rule.task is not synapses.static or not alike or target.model.shunting:
            return False
        rows = len(self.group.sources)
        return self.group.size == rows or self.group.size >= tallies.DENSE * rows * target.width

    def _take(self, names: set[str]) -> None:
        if not self.pathways:
            return
        for name in names.intersection(self.names):
            self.tables[name] = self._table(name)
        if "delay" in names:
            self._read_delays()
        self.retarget()
        for column, (name, default) in enumerate(self.rule.variables.items()):
            if name in names:
                first = self.tables[default] if isinstance(default, str) else default
                values = np.atleast_1d(self.group.initial.get(name, first))
                values = np.where(np.isnan(values), first, values)
                if self.state is not None:
                    self.state[:, column] = values
                for pathway in self.pathways:
                    pathway.arrays["state"][:, column] = values[0]

    def _table(self, name: str) -> Array:
        if name in self.fixed:
            return np.array([self.fixed[name]])
        values = self.group.parameters[name]
        if is_uniform(values):
            return np.array(values[:1], float)
        narrow = name == "delay" and values.dtype == np.float32
        return np.ascontiguousarray(values, np.float32 if narrow else float)

    def _read_delays(self) -> None:
        delays, self.slots = self.tables["delay"], 1
        moved, worst = 0, (0.0, 0.0, 0.0)
        for piece in pieces(len(delays)):
            asked = np.asarray(delays[piece], float)
            steps = whole_steps(asked, 1 / self.dt)
            error = abs(steps * self.dt - asked)
            at = np.argmax(error)
            self.slots = max(self.slots, int(steps.max()))
            moved += int((error > 1e-6 * self.dt).sum())
            worst = max(worst, (error[at], asked[at], steps[at] * self.dt))
        count = moved * self.group.size // len(delays)
        message = (
            f"{count:,} of {self.group.size:,} delays are rounded to the time step of {self.dt:g} "
            f"ms; at worst, {worst[1]:g} ms became {worst[2]:g} ms. Use multiples of the step."
        )
        self.rounding = [Finding("rounded", self.group.subject, message)] if moved else []

    def _can_share(self) -> bool:
        own = [self.tables[name] for name in self.rule.parameters]
        own += [
            values for name, values in self.group.initial.items() if name in self.rule.variables
        ]
        own += [np.atleast_1d(self._target_tau(target)) for target in self.targets]
        return self.rule.deterministic and all(map(is_uniform, own))

    def _give_each_synapse_state(self) -> None:
        self.state = np.zeros((self.group.size, len(self.rule.variables)))
        for pathway in self.pathways:
            if pathway.arrays["state"].any():
                sizes = pathway.end - pathway.begin
                self.state[pathway.synapses] = np.repeat(pathway.arrays["state"], sizes, axis=0)

    def _target_tau(self, target: Population) -> Any:
        """How fast released resources inactivate; at once if the target takes voltage jumps."""
        taus = [r.tau_decay for r in target.receptors if r.name == self.group.receptor]
        return taus[0] if taus and "tau_rec" in self.names else 0.0

    def _require_shunting(self) -> None:
        for target in self.targets:
            if not target.model.shunting:
                raise MappingError(
                    f"{self.group.subject} is {self.group.model}, which needs IF_cond_delta "
                    f"targets, but {target.group.subject} is {target.group.model}. Use "
                    "MultiQuantalSynapse for other cells."
                )

    def _bind(self, function: Callable[..., None], pathway: Pathway, **more: Any) -> Task:
        target, receptor = pathway.target, self.group.receptor
        ring, *pull = (target.rings[inlet] for inlet in target.inlets(receptor))
        if pull:
            reversal = target.parameters["e_rev_I" if receptor == "inhibitory" else "e_rev_E"]
            more |= {"shunting": 1, "pull": pull[0], "reversal": target.per_cell(reversal)}
        if "tau_rec" in self.names:
            more["target_tau"] = target.per_cell(self._target_tau(target))
        own = pathway.arrays | ({"shared": 1} if self.state is None else {"state": self.state})
        tables = [self.tables[name] for name in self.names]
        strides = np.array([len(table) > 1 for table in tables], np.int64)
        if tables[DELAY].dtype == np.float32:
            more |= {"narrow": 1, "narrow_delays": tables[DELAY]}
            tables[DELAY] = np.empty(0)
        return PATHWAY[target.dtype].bind(
            function, pathway.sources, begin=pathway.begin, end=pathway.end,
            post=np.ascontiguousarray(self.group.post, np.int32), rows=len(pathway.sources),
            parameters=tables, strides=strides,
            rate=1 / self.dt, ring=ring, slots=len(ring), width=target.width,
            first=target.group.first, key=self.key,
            **own, **more,
        )  # fmt: skip
