"""A Session with a Tuning. The script sees its own network, and the chip the tuned one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.chips.configuration import Configuration, Host
from pyNN_vlsi.chips.findings import Audit, Finding, Layout, Resource
from pyNN_vlsi.chips.protocol import Chip
from pyNN_vlsi.chips.tuning import changes as told
from pyNN_vlsi.chips.tuning.check import check_corrections, check_detours, check_network
from pyNN_vlsi.chips.tuning.stored import Tuning, conditions
from pyNN_vlsi.chips.tuning.twin import Twin
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.events import GRID_TOLERANCE, Events, Injection, Output, Probe
from pyNN_vlsi.network import Changes, Network
from pyNN_vlsi.options import Options


class TunedSession:
    """See `chips.protocol.Session`."""

    def __init__(self, chip: Chip, network: Network, options: Options, tuning: Tuning) -> None:
        check_network(tuning, network)
        check_detours(tuning, network)
        self._size, self._dt, self._tuning = network.size, options.timestep, tuning
        self._twin = Twin(network, tuning.detours, options.timestep, chip.info.latency or 0)
        check_corrections(tuning, self._twin)
        # The chip places the untuned network, so that no correction moves a cell or an input away
        # from the circuit that it was made for.
        self._twin.seat(tuning.corrections.neuron)
        options = replace(options, tuning=None if tuning.is_blank else tuning)
        self._session = chip.start(self._twin.network, options)
        if corrected := self._twin.correct(tuning.corrections):
            self._session.update(corrected)
        self._info, self._options = chip.info, options
        self._findings: list[Finding] | None = None  # until they are asked for
        self.spikes = Events.none()  # of the last stretch, with those of the relays
        self._rewind()

    def _rewind(self) -> None:
        self._step, self._may_have_learned = 0, False
        self._twin.echoes.reset()

    @property
    def resources(self) -> Sequence[Resource]:
        return self._session.resources

    @property
    def layout(self) -> Layout | None:
        return self._session.layout

    def update(self, changes: Changes) -> None:
        if changes.structure:
            raise MappingError(
                "The network grew after it had run. It would be placed again, on circuits for "
                "which the tuning was not made. Build the whole network before the first run."
            )
        self._session.update(self._twin.follow(changes))
        self._findings = None

    def run(
        self, steps: int, inputs: Events, injection: Injection, probes: Sequence[Probe]
    ) -> Output:
        self._step += steps
        inputs = self._twin.echoes.add_to(inputs, (self._step + GRID_TOLERANCE) * self._dt)
        output = self._session.run(steps, inputs, injection, probes)
        self.spikes, self._may_have_learned = output.spikes, True
        if not self._tuning.detours.relays:
            return output
        return replace(output, spikes=output.spikes[output.spikes.address < self._size])

    def read(self, probe: Probe) -> Array:
        return self._session.read(probe)

    def reset(self) -> None:
        self.store_weights()
        self._session.reset()
        self._rewind()

    def store_weights(self) -> None:
        # Once after a run: from then on the script may have set other weights.
        if self._may_have_learned:
            self._session.store_weights()
            for projection, weights in self._twin.learned().items():
                projection.parameters["weight"] = weights
        self._may_have_learned = False

    def _restated(self, findings: Sequence[Finding]) -> list[Finding]:
        """The chip's findings, but for delays that it knows only a part of, and the tuning's."""
        twin, tuning, info, options = self._twin, self._tuning, self._info, self._options
        if self._findings is None:
            self._findings = [
                *told.other_conditions(tuning, conditions(info, options)),
                *told.describe(tuning, twin),
                *told.detoured_delays(twin, info, options),
                *(() if tuning.is_blank else told.set_since(twin)),
            ]
        detoured = {b.script.subject for b in twin.bundles.values() if b.lag is not None}
        kept = [f for f in findings if f.kind != "delayed" or f.subject not in detoured]
        return kept + self._findings

    def findings(self) -> list[Finding]:
        return self._restated(self._session.findings())

    def audit(self) -> Audit:
        audit = self._session.audit()
        comparisons = list(told.as_requested(self._twin, audit.comparisons))
        return replace(audit, findings=self._restated(audit.findings), comparisons=comparisons)

    def configuration(self) -> Configuration:
        detours, written = self._tuning.detours, self._session.configuration()
        if not detours.echoes + detours.relays:
            return written
        added = self._size + np.arange(detours.echoes + detours.relays, dtype=np.int32)
        echoes, relays = np.split(added, [detours.echoes])
        return replace(
            written, host=Host(detours.echo_source, self._twin.echoes.lag, echoes, relays)
        )
