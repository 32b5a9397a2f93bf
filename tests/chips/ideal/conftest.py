"""Networks built by hand, so that these tests need nothing of the PyNN API."""

import numpy as np
import pytest

from pyNN_vlsi.arrays import compact
from pyNN_vlsi.chips.ideal import IDEAL
from pyNN_vlsi.events import Events, Injection, Probe
from pyNN_vlsi.network import CellGroup, Changes, Network, SynapseGroup
from pyNN_vlsi.options import Options

LEAKY = {
    "cm": 1.0, "tau_m": 20.0, "v_rest": -65.0, "v_reset": -65.0, "v_thresh": -50.0,
    "tau_refrac": 2.0, "i_offset": 0.0, "tau_syn_E": 5.0, "tau_syn_I": 5.0, "e_rev_E": 0.0,
    "e_rev_I": -80.0,
}  # fmt: skip


class Rig:
    """A Network, its Session, and the spikes that its sources are to emit."""

    def __init__(self, **options):
        self.network, self.options = Network(), Options(chip="ideal", **options)
        self.changes, self.session, self.step = Changes(), None, 0
        self.inputs = Events.none()

    def cells(self, model="IF_curr_exp", size=1, initial=None, **parameters):
        values = {name: np.full(size, x, float) for name, x in (LEAKY | parameters).items()}
        start = {name: np.full(size, x, float) for name, x in (initial or {"v": -65.0}).items()}
        group = CellGroup(model, model, self.network.size, size, values, start)
        self.network.groups.append(group)
        return group

    def sources(self, *trains):
        group = CellGroup("input", "SpikeSourceArray", self.network.size, len(trains), {})
        self.network.groups.append(group)
        address = np.repeat(group.ids, [len(train) for train in trains])
        self.inputs = Events.ordered(
            np.r_[self.inputs.address, address], np.concatenate([self.inputs.time, *trains])
        )
        return group

    def connect(
        self, pre, post, model="StaticSynapse", receptor="excitatory", mask=None, components=(),
        **parameters,
    ):  # fmt: skip
        """All to all unless there is a mask; `post` may be a list of populations."""
        targets = np.concatenate([g.ids for g in (post if isinstance(post, list) else [post])])
        mask = np.ones((pre.size, len(targets)), bool) if mask is None else mask
        size = mask.sum()
        values = {n: compact(np.full(size, x)) for n, x in ({"delay": 1.0} | parameters).items()}
        group = SynapseGroup(
            model, model, receptor, pre.ids, np.r_[0, np.cumsum(mask.sum(axis=1))],
            targets[mask.nonzero()[1]], values, components=components,
        )  # fmt: skip
        self.network.projections.append(group)
        return group

    def set(self, group, **parameters):
        for name, value in parameters.items():
            group.parameters[name] = np.full(group.size, value, float)
        if isinstance(group, CellGroup):
            self.changes.groups.add(group)
        else:
            self.changes.projections.setdefault(group, set()).update(parameters)

    def run(self, duration, group=None, variable="v", injection=None):
        """The spikes, and the samples of one population: row n is at the end of step n."""
        if self.session is None:
            self.session = IDEAL.start(self.network, self.options)
        else:
            self.session.update(self.changes)
        dt, steps = self.options.timestep, round(duration / self.options.timestep)
        stamps = np.maximum(np.ceil(self.inputs.time / dt - 1e-6), 1)
        inputs = self.inputs[(stamps > self.step) & (stamps <= self.step + steps)]
        probes = [Probe(variable, group.ids)] if group else []
        output = self.session.run(steps, inputs, injection or Injection.none(steps), probes)
        self.changes, self.step = Changes(), self.step + steps
        return output.spikes, output.samples[0] if group else None

    def trace(self, duration, group, variable="v"):
        return self.run(duration, group, variable)[1]

    def reset(self):
        self.session.reset()
        self.step = 0

    def weights(self, group):
        self.session.store_weights()
        return group.parameters["weight"]


@pytest.fixture(scope="session")
def make_rig():
    return Rig


@pytest.fixture
def rig():
    return Rig()
