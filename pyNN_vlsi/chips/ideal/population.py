"""One population's state and inputs, and the tasks that update it."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from pyNN_vlsi.arrays import Array, aligned, is_uniform
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.ideal import cells, stepped
from pyNN_vlsi.chips.ideal.equations.emit import BACKWARDS, FORWARDS, TO_AND_FRO, compiled
from pyNN_vlsi.chips.ideal.integrate import INJECTED, NOISE, Cell, refractory_steps
from pyNN_vlsi.chips.ideal.tasks import electrodes
from pyNN_vlsi.chips.ideal.tasks.loop import WORD, Raster
from pyNN_vlsi.chips.ideal.tasks.stdp import History
from pyNN_vlsi.chips.ideal.tasks.task import Task
from pyNN_vlsi.engine.random import stream
from pyNN_vlsi.errors import EmulationError, LimitError, MappingError
from pyNN_vlsi.network import CellGroup
from pyNN_vlsi.options import Options

SMALLEST_PART = 1024  # cells: fewer take less time than threads need to meet
_CACHED_PART = 8192  # cells: more do not stay in a core's cache, and gain by going to and fro
MAX_RING_BYTES = 2**34


class Part:
    """The cells of a population that one thread works on."""

    def __init__(self, ids: range) -> None:
        self.ids = ids
        self.history: History | None = None  # kept only if STDP needs it
        self.thread = 0


class Population:
    """Arrays have `width` entries, which is the size padded to whole words of spikes."""

    def __init__(self, group: CellGroup, options: Options, key: int) -> None:
        self.group, self.dt = group, options.timestep
        self.ids = range(group.first, group.first + group.size)
        self.model = _model(group)
        self.dtype = np.dtype(np.float32 if options.precision == "single" else np.float64)
        self.width = -(-group.size // WORD) * WORD
        count = max(1, min(options.threads, group.size // SMALLEST_PART))
        share = -(-self.width // (count * WORD)) * WORD
        self.parts = [Part(self.ids[i : i + share]) for i in range(0, group.size, share)]
        self._key = stream(key, "cells", group.first)
        self.variables: dict[str, Array] = {}
        # For each inlet, row s modulo the number of rows has what arrives as step s ends.
        self.rings: dict[str, Array] = {}
        if self.model.noisy:
            self.rings[NOISE] = aligned((1, self.width), self.dtype)
        self.read_parameters()
        for variable in group.initial:
            self.initialize(variable, slice(None))

    def read_parameters(self) -> None:
        values = {name: self._for_lanes(array) for name, array in self.group.parameters.items()}
        self.parameters = self.model.complete(values)
        self.receptors = self.model.receptors(self.parameters)
        self.rounding = self._rounding()
        self._stale = True

    def initialize(self, variable: str, which: Array | slice) -> None:
        values = np.broadcast_to(self.group.initial[variable], self.group.size)
        self._variable(variable)[: self.group.size][which] = values[which]

    def values(self, variable: str) -> Array:
        """The live array of a state variable."""
        self._prepare()
        if variable not in self.variables:
            raise MappingError(f"{self.group.subject} has no variable {variable!r} to record.")
        return self.variables[variable]

    def inlets(self, receptor: str) -> tuple[str, ...]:
        """Where the events of a receptor go."""
        if not self.model.inlets and all(receptor != known.name for known in self.receptors):
            raise MappingError(
                f"{self.group.subject} has no synaptic receptor {receptor!r}. Choose from "
                f"{', '.join(repr(known.name) for known in self.receptors)}."
            )
        return self.model.inlets or (receptor,)

    def make_ring(self, inlet: str, slots: int, step: int) -> bool:
        """Make room for arrivals up to `slots` steps ahead. Returns whether the ring has moved."""
        old = self.rings.get(inlet, np.empty((0, self.width)))
        if len(old) >= slots:
            return False
        if slots * self.width * self.dtype.itemsize > MAX_RING_BYTES:
            raise LimitError(
                f"A delay of {slots * self.dt:g} ms onto {self.group.subject} needs more than "
                f"{MAX_RING_BYTES // 2**30} GiB for spikes in flight. Use a shorter delay or a "
                "longer time step."
            )
        self.rings[inlet] = ring = aligned((slots, self.width), self.dtype)
        for ahead in range(step, step + len(old)):
            ring[ahead % slots] = old[ahead % len(old)]
        self._stale |= not len(old)
        return True

    def accept_current(self) -> bool:
        """Make ready for injected currents. Returns whether that has changed anything."""
        if self.model.shunting:
            raise MappingError(
                f"{self.group.subject} is {self.group.model}, which has no capacitance and so "
                "takes no current. Drive it with spikes."
            )
        return self.make_ring(INJECTED, 1, 0)

    def per_cell(self, value: Any) -> Array:
        """A parameter as a contiguous array, whether or not it is uniform."""
        return np.full(self.width, value, float)

    def tasks(self, part: Part, raster: Raster) -> Iterator[Task]:
        """What takes a part through one step."""
        self._prepare()
        offset = part.ids.start - self.group.first
        if self.model.noisy:
            span = range(offset, offset + len(part.ids))
            yield electrodes.noise(self.rings[NOISE][0], span, self._key)
        if len(self.parts) == 1 or len(part.ids) > _CACHED_PART:
            yield self._update(part.ids, TO_AND_FRO, raster)
            return
        # A processor fetches ahead of a loop. Going inwards, it takes nothing from another thread.
        half = len(part.ids) // (2 * WORD) * WORD
        for ids, direction in ((part.ids[:half], FORWARDS), (part.ids[half:], BACKWARDS)):
            if ids:
                yield self._update(ids, direction, raster)

    def _update(self, ids: range, direction: int, raster: Raster) -> Task:
        words = [len(ids), direction, self._scalars.ctypes.data]
        offset, spikes = ids.start - self.group.first, raster.bits_from(ids.start)
        views = [self._view(key, offset, spikes) for key in self._arrays]
        for view in views:
            words += view.ctypes.data, len(view), view.strides[0]
        keeps = (self._kernel, self._scalars, views)
        return Task(self._kernel.address, np.array(words, np.int64), keeps)

    def check_finite(self, time: float) -> None:
        v = self.variables["v"][: self.group.size]
        if not np.isfinite(v).all():
            raise EmulationError(
                f"By {time:g} ms the voltage of cell {np.argmin(np.isfinite(v))} of "
                f"{self.group.subject} is no longer finite. Check its parameters and weights."
            )

    def _rounding(self) -> list[Finding]:
        group, found = self.group, []
        asked = np.atleast_1d(self.parameters.get("tau_refrac", 0.0))
        actual = refractory_steps(asked, self.dt) * self.dt
        worst = int(np.argmax(actual - asked))
        if actual[worst] - asked[worst] > 1e-6 * self.dt:
            message = (
                f"Refractory periods are rounded up to whole steps of {self.dt:g} ms: "
                f"{asked[worst]:g} ms became {actual[worst]:g} ms. A shorter step avoids that."
            )
            found.append(Finding("rounded", group.subject, message))
        return found

    def _prepare(self) -> None:
        """Trace the model with the present parameters and inlets."""
        if not self._stale:
            return
        cell = Cell(self.parameters, self.dt, self.receptors, self.rings)
        if self.group.stepped:
            fired = stepped.step(cells.TICKS[self.model.step], cell)
        else:
            fired = self.model.step(cell)
            cell.receive()
        trace = cell.trace
        for variable, value in cell.items():
            trace.store(("variable", variable), value)
            self._variable(variable)
        trace.flag("spikes", fired)
        self._kernel = compiled(tuple(trace.operations), self.dtype)
        self._scalars = np.array(trace.scalars, self.dtype)
        self._arrays = trace.arrays
        self._coefficients = aligned((len(trace.coefficients), self.width), self.dtype)
        for row, values in zip(self._coefficients, trace.coefficients.values(), strict=True):
            row[:] = values
        self._stale = False

    def _view(self, key: Hashable, offset: int, spikes: Array) -> Array:
        """The rows of one of the kernel's arrays, from a part's first cell on."""
        match key:
            case ("variable", str(name)):
                return self.variables[name][None, offset:]
            case ("inlet", str(name)):
                return self.rings[name][:, offset:]
            case int(row):
                return self._coefficients[row, None, offset:]
        return spikes

    def _variable(self, name: str) -> Array:
        if name not in self.variables:
            self.variables[name] = aligned((self.width,), self.dtype)
        return self.variables[name]

    def _for_lanes(self, values: Array) -> Any:
        """One number if the cells agree, else a padded array; for sequences, a list of those."""
        if values.dtype == object:
            if len({len(sequence) for sequence in values}) > 1:
                raise MappingError(
                    f"The cells of {self.group.subject} have sequence parameters of different "
                    "lengths. Pad the shorter ones with terms of zero amplitude."
                )
            return [self._for_lanes(column) for column in np.array(list(values), float).T]
        if is_uniform(values):
            return np.float64(values[0])
        return np.concatenate([values, np.full(self.width - len(values), values[-1])])


def _model(group: CellGroup) -> cells.Model:
    if group.model == "PointNeuron":
        neuron, *responses = group.components
        return cells.point_neuron(neuron, dict(zip(group.receptors, responses, strict=True)))
    if group.model not in cells.CELLS:
        raise MappingError(f"{group.subject} is {group.model}, for which there are no equations.")
    return cells.CELLS[group.model]
