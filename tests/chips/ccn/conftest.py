from types import SimpleNamespace

import numpy as np
import pyNN.vlsi as sim
import pytest

from pyNN_vlsi.theory import LinearCell


class Script:
    """Builds and reads networks in the units of the theory."""

    def __init__(self, chip="ccn", **options):
        sim.setup(chip=chip, **options)
        self.units = {}

    def cells(self, size, threshold=5.0, tau=20.0, injection=0.0, label=None):
        unit = LinearCell(threshold, tau, tau, injection)
        population = sim.Population(size, sim.IF_constant_leak(**unit.parameters), label=label)
        population.record("spikes")
        self.units[population] = unit
        return population

    def connect(self, pre, post, w, connector=None, **synapse):
        model = sim.TsodyksMarkramSynapse if "U" in synapse else sim.StaticSynapse
        weight = self.units[getattr(post, "grandparent", post)].weight(w)
        return sim.Projection(
            pre,
            post,
            connector or sim.AllToAllConnector(),
            model(weight=weight, **synapse),
            receptor_type="inhibitory" if np.min(w) < 0 else "excitatory",
        )

    def drive(self, post, w, rate=100.0, duration=3000.0, **synapse):
        """A regular train into every cell."""
        times = np.arange(1.0, duration, 1000 / rate)
        source = sim.Population(1, sim.SpikeSourceArray(spike_times=times))
        return self.connect(source, post, w, **synapse)

    def neighbours(self, population, w, distance=1, ring=False):
        size = population.size
        pairs = [(k, k + step) for k in range(size) for step in {-distance, distance}]
        pairs = [(k, n % size) for k, n in pairs if ring or 0 <= n < size]
        return self.connect(population, population, w, sim.FromListConnector(pairs))

    @staticmethod
    def rates(population, start=500.0):
        """In Hz, from each cell's mean interval after `start`."""
        trains = population.get_data().segments[-1].spiketrains
        late = [train.magnitude[train.magnitude > start] for train in trains]
        return np.array([1000 * (len(t) - 1) / np.ptp(t) if len(t) > 1 else 0 for t in late])

    @staticmethod
    def report():
        report = sim.get_report()
        return SimpleNamespace(
            chips=len(report.dies),
            layout=report.layout,
            settings={setting.name: setting.values for setting in report.settings},
            actual=lambda owner, name: next(
                c.actual
                for c in report.comparisons
                if c.parameter == name and repr(owner.label) in c.subject
            ),
            says=lambda kind, words: any(
                f.kind == kind and words in f.message for f in report.findings
            ),
        )


@pytest.fixture
def script():
    return Script
