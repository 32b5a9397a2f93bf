"""The links between the host and the chips, and the events that they lose."""

from collections.abc import Iterator

import numpy as np

from pyNN_vlsi.arrays import Array, ranges
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.chips.spikey import spec
from pyNN_vlsi.chips.spikey.registers import Registers, count_chips
from pyNN_vlsi.chips.spikey.silicon.kernels.buckets import admit, space
from pyNN_vlsi.engine.sorting import label_rows
from pyNN_vlsi.events import Events

_GROUP = int(spec.DRIVERS_PER_INPUT_GROUP)
_GROUPS = spec.DRIVERS // _GROUP
_NOTABLE, _TOLERABLE = 0.02, 0.25  # shares of the drivers' charge that restarts cut off


def restarts(alone: float, cut: float) -> Iterator[Finding]:
    """`alone` is the charge of all events, in lone ones, had each ramp run to its end."""
    if cut > _NOTABLE * alone:
        yield Finding(
            "clipped",
            "system",
            f"Events lost {cut / alone:.0%} of their charge on average: a driver has one ramp, "
            "which each event starts again, so those a few ms apart do not add up fully. Spread "
            "fast input over more sources.",
            unmet=bool(cut > _TOLERABLE * alone),
        )


class Inputs:
    """A channel carries one external source to one chip, where it may feed several drivers."""

    def __init__(
        self, variant: spec.Variant, registers: Registers, external: Array, limited: bool
    ) -> None:
        self._variant, self._limited = variant, limited
        source, chip = registers["driver_source"][external], registers["driver_chip"][external]
        first, _ = label_rows(source, chip)
        self.channels = len(first)
        self._source, self._chip = source[first], chip[first].astype(np.int64)
        self._group = self._chip * _GROUPS + registers["driver_index"][external][first] // _GROUP
        chips = count_chips(registers)
        self._chip_queue = np.zeros(chips)
        self._group_queue, self._group_free = np.zeros((2, chips * _GROUPS))
        self._sent = self._lost = self._slipped = 0

    @staticmethod
    def channels_of(registers: Registers, external: Array) -> Array:
        """The channel of each external driver."""
        source, chip = registers["driver_source"], registers["driver_chip"]
        return label_rows(source[external], chip[external])[1]

    def send(self, events: Events) -> tuple[Array, Array]:
        """The time and the channel of every event that gets through."""
        first = np.searchsorted(self._source, events.address)
        count = np.searchsorted(self._source, events.address, side="right") - first
        time, channel = np.repeat(events.time, count), ranges(first, count)
        if not self._limited:
            return time, channel
        sent = len(time)
        for link, rate, links, queue in (
            (self._group, spec.INPUT_GROUP_RATE, 1, self._group_queue),
            (
                self._chip,
                self._variant.input_rate,
                1 if self._variant.prototype else 3,
                self._chip_queue,
            ),
        ):
            kept = admit(time, link[channel], 1000 / rate, links * spec.QUEUE_DEPTH, queue)
            time, channel = time[kept], channel[kept]
        spaced = space(time, self._group[channel], float(spec.INPUT_SLIP), self._group_free)
        self._sent += sent
        self._lost += sent - len(time)
        self._slipped += int(np.count_nonzero(spaced > time + 1e-9))
        return spaced, channel

    def findings(self) -> Iterator[Finding]:
        if self._lost:
            rate = self._variant.input_rate
            yield Finding(
                "dropped",
                "system",
                f"{self._lost:,} of {self._sent:,} input events were lost: a chip takes "
                f"{rate:,.0f} events/s, and a group of {_GROUP} drivers "
                f"{min(rate, spec.INPUT_GROUP_RATE):,.0f}. Use slower sources with larger weights, "
                "or let cells share their sources.",
                unmet=True,
            )
        if self._slipped:
            yield Finding(
                "delayed",
                "system",
                f"{self._slipped:,} of {self._sent:,} input events met another in their group of "
                f"drivers and slipped in steps of {spec.INPUT_SLIP:g} ms.",
            )


class Outputs:
    """The readout. A lost spike still reaches its targets; only the recording misses it."""

    def __init__(self, variant: spec.Variant, registers: Registers, limited: bool) -> None:
        self._limited = limited
        if variant.prototype:
            # The prototype is run again for every three neurons, which have the link to themselves.
            self._link = np.arange(len(registers["neuron_chip"])) // int(spec.PROTOTYPE_RECORDABLE)
            self._rate, self._depth = spec.PROTOTYPE_OUTPUT_RATE, float(spec.QUEUE_DEPTH)
        else:
            self._link = registers["neuron_chip"].astype(np.int64)
            self._rate, self._depth = spec.OUTPUT_RATE, spec.QUEUE_DEPTH * spec.ENCODERS
        self._unit = "run of the prototype" if variant.prototype else "chip"
        self._queue = np.zeros(self._link.max(initial=0) + 1)
        self._sent = self._lost = 0

    def receive(self, time: Array, neuron: Array, recorded: Array) -> Array:
        """Which spikes are not lost. Only those of `recorded` neurons take the link."""
        kept = np.ones(len(time), bool)
        if self._limited:
            sent = np.flatnonzero(recorded[neuron])
            link = self._link[neuron[sent]]
            kept[sent] = admit(time[sent], link, 1000 / self._rate, self._depth, self._queue)
            self._sent += len(sent)
            self._lost += len(time) - int(np.count_nonzero(kept))
        return kept

    def findings(self) -> Iterator[Finding]:
        if self._lost:
            yield Finding(
                "dropped",
                "system",
                f"{self._lost:,} of {self._sent:,} spikes are missing from the recording: the "
                f"readout carries {self._rate:,.0f} events/s for each {self._unit}. The network "
                "itself saw them all. Record fewer cells, or lower the rates.",
                unmet=True,
            )
