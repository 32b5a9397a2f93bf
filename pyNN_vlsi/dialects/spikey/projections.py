"""PyNN 0.6's Projection, with Spikey's driver factors and digital weights."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pyNN import errors

from pyNN_vlsi import files
from pyNN_vlsi.dialects.remarks import refuse
from pyNN_vlsi.dialects.spikey import hardware, readback
from pyNN_vlsi.dialects.spikey.building import latency
from pyNN_vlsi.dialects.spikey.cells import ID, listed
from pyNN_vlsi.dialects.spikey.connectors import Connector, spread
from pyNN_vlsi.dialects.spikey.experiment import latest
from pyNN_vlsi.dialects.spikey.populations import Population
from pyNN_vlsi.dialects.spikey.procedural_api import join


class Projection:
    def __init__(
        self,
        presynaptic_population: Population,
        postsynaptic_population: Population,
        method: Connector,
        source: None = None,
        target: str | None = None,
        synapse_dynamics: Any = None,
        label: str | None = None,
        rng: Any = None,
    ) -> None:
        self.pre, self.post = presynaptic_population, postsynaptic_population
        for end in self.pre, self.post:
            if not isinstance(end, Population):
                raise errors.ConnectionError(
                    f"A Projection joins Populations, not {type(end).__name__}. For single "
                    "cells, use connect()."
                )
            listed(end)
        if not isinstance(method, Connector) or source is not None:
            raise TypeError(
                "In the Spikey dialect, write Projection(pre, post, AllToAllConnector(weights=w), "
                'target="excitatory").'
            )
        self.synapse_type = self.target = target
        self.synapse_dynamics, self._experiment = synapse_dynamics, latest()
        self.label = label or f"{self.pre.label}→{self.post.label}"
        rows = method.rows(self.pre, self.post, rng or np.random, target == "inhibitory")
        self._pairs = [row[:2] for row in rows]
        self._weights, self._delays = [row[2] for row in rows], [row[3] for row in rows]
        self._join()

    def _join(self) -> None:
        listed(self.pre)
        for pair, weight, delay in zip(self._pairs, self._weights, self._delays, strict=True):
            join(*pair, weight, delay, self.synapse_type, self.synapse_dynamics, self.label)

    def __len__(self) -> int:
        return len(self._pairs)

    def size(self, gather: bool = True) -> int:
        return len(self)

    def connections(self) -> Iterator[tuple[ID, ID]]:
        return iter(self._pairs)

    def setWeights(self, w: Any) -> None:
        """In µS: one value, one for each synapse, a source x target array or a distribution."""
        if np.shape(w) == (self.pre.size, self.post.size):
            w = np.asarray(w)[self._indices()]
        self._weights = spread(w, len(self), "weights")
        self._join()

    def setDelays(self, d: Any) -> None:
        """The chip has its own latency, and the report says so; "ideal" uses these."""
        self._delays = spread(d, len(self), "delays")
        self._join()

    randomizeWeights, randomizeDelays = setWeights, setDelays

    def _indices(self) -> tuple[list[int], list[int]]:
        return (
            [abs(source - self.pre.first_id) for source, _ in self._pairs],
            [target - self.post.first_id for _, target in self._pairs],
        )

    def _formatted(self, values: Sequence[float], format: str, missing: float = np.nan) -> Any:
        if format == "list":
            return list(values)
        if format != "array":
            raise ValueError(f'format must be "list" or "array", not {format!r}.')
        array = np.full((self.pre.size, self.post.size), missing)
        array[self._indices()] = values
        return array

    def getWeights(self, format: str = "list", gather: bool = True) -> Any:
        """As the script set them."""
        return self._formatted(self._weights, format)

    def getDelays(self, format: str = "list", gather: bool = True) -> Any:
        delays = zip(self._pairs, self._delays, strict=True)
        return self._formatted([latency(p[0]) if d is None else d for p, d in delays], format)

    def getWeightsHW(self, format: str = "list", gather: bool = True, readHW: bool = False) -> Any:
        """The chip's whole levels in µS: as written to it, or with `readHW` as learned since."""
        listed(self.pre)
        weights = readback.weights(self._experiment, self._pairs, learned=readHW)
        return self._formatted(weights, format, missing=0.0)

    def weightHistogram(self, min: Any = None, max: Any = None, nbins: int = 10) -> Any:
        return np.histogram(self._weights, nbins, None if None in (min, max) else (min, max))

    def printWeights(self, filename: Any, format: str = "list", gather: bool = True) -> None:
        with files.replacing(filename) as scratch:
            np.savetxt(scratch, self.getWeights(format), "%.17g")

    def saveConnections(self, filename: Any, gather: bool = False) -> None:
        """For FromFileConnector."""
        rows = zip(self._pairs, self._weights, self.getDelays(), strict=True)
        lines = (
            f"pre{list(self.pre.locate(source))}\tpost{list(self.post.locate(target))}\t"
            f"{float(weight)!r}\t{float(delay)!r}\n"
            for (source, target), weight, delay in rows
        )
        files.write_text(filename, "".join(lines))

    def _drivers(self) -> list[readback.Driver]:
        listed(self.pre)
        return readback.drivers(self._experiment, self._pairs)

    def _get_factors(self, name: str) -> list[float]:
        currents = readback.currents(self._experiment, name, self._drivers())
        return [current / readback.NOMINAL[name] for current in currents]

    def _set_factors(self, name: str, factors: Any) -> None:
        """A factor belongs to the driver, so it acts on all synapses of that source in a block."""
        low, high = _range(name)
        factors = [factors] * len(self) if np.ndim(factors) == 0 else list(factors)
        if len(factors) < len(self):
            raise errors.InvalidDimensionsError(
                f"{self.label!r} has {len(self)} synapses, but {len(factors)} factors were given."
            )
        for factor in factors:
            if not low <= factor <= high:
                raise ValueError(f"A {name} factor must be from {low:g} to {high:g}, not {factor}.")
        for driver, factor in zip(self._drivers(), factors, strict=False):
            self._experiment.currents[name, *driver] = float(factor) * readback.NOMINAL[name]
        self._experiment.chip_changed = True

    def getDrvifallFactors(self) -> list[float]:
        return self._get_factors("drvifall")

    def getDrvioutFactors(self) -> list[float]:
        return self._get_factors("drviout")

    def setDrvifallFactors(self, value_list: Any) -> None:
        self._set_factors("drvifall", value_list)

    def setDrvioutFactors(self, value_list: Any) -> None:
        self._set_factors("drviout", value_list)

    def scaleDrvifallFactors(self, factor: float) -> None:
        self.setDrvifallFactors(np.multiply(self.getDrvifallFactors(), factor))

    def scaleDrvioutFactors(self, factor: float) -> None:
        self.setDrvioutFactors(np.multiply(self.getDrvioutFactors(), factor))

    def getDrvifallFactorsRange(self, syntype: str = "exc") -> list[float]:
        return _range("drvifall")

    def getDrvioutFactorsRange(self, syntype: str = "exc") -> list[float]:
        return _range("drviout")

    def getDrviriseFactor(self) -> float:
        return 1.0

    def getDrviriseFactorsRange(self) -> list[float]:
        return list(hardware.CURRENTS)

    def setDrviriseFactor(self, value: float) -> None:
        if value != 1:
            refuse("another drvirise", "The emulated drivers rise at its default; leave it at 1.")

    scaleDrviriseFactor = setDrviriseFactor


def _range(name: str) -> list[float]:
    return [current / readback.NOMINAL[name] for current in hardware.CURRENTS]
