"""A full IFAT board, 9,600 neurons and 4 million synapses: events a second, and peak memory."""

import argparse
import resource
import sys
import time
import warnings

import numpy as np

NEURONS, SOURCES = 9600, 2000
LEAST_EVENT_RATE, MOST_MEMORY = 3e7, 500  # a second; MB


def build(sim):
    """Excitation from Poisson sources and recurrent inhibition. Returns the neurons."""
    cells = sim.Population(NEURONS, sim.IF_cond_delta(e_rev_I=-80.0))
    noise = sim.Population(SOURCES, sim.SpikeSourcePoisson(rate=30.0))
    for pre, inputs, e_rev in (noise, 200, 0.0), (cells, 217, -80.0):
        connector = sim.FixedNumberPreConnector(inputs, rng=sim.NativeRNG(1))
        synapse = sim.QuantalSynapse(weight=0.02, p=0.5, e_rev=e_rev)
        receptor = "inhibitory" if e_rev else "excitatory"
        sim.Projection(pre, cells, connector, synapse, receptor_type=receptor)
    return cells


def peak_memory():
    """Of this whole process so far, in MB."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def main():
    import pyNN.vlsi as sim

    def events():
        settings = {row.name: row.values[0] for row in sim.get_report().settings}
        return np.array([settings["table entries read"], settings["bus events"]], int)

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--duration", type=float, default=1000.0, help="ms (default: 1000)")
    duration = parser.parse_args().duration
    warnings.simplefilter("ignore", sim.HardwareWarning)
    sim.setup(chip="ifat")
    cells = build(sim)
    cells.record("spikes")
    sim.run(1.0)  # maps and compiles
    before, start = events(), time.perf_counter()
    sim.run(duration)
    elapsed = time.perf_counter() - start
    read, count = events() - before
    rate = 1000 * cells.mean_spike_count() / (duration + 1)
    print(f"{read:,} entries read and {count:,} events sent; neurons at {rate:.1f} Hz")
    print(f"{count / elapsed:.3g} events sent a second (at least {LEAST_EVENT_RATE:g})")
    print(f"{peak_memory():.0f} MB at the peak, reports included (under {MOST_MEMORY})")
    return int(count / elapsed < LEAST_EVENT_RATE or peak_memory() >= MOST_MEMORY)


if __name__ == "__main__":
    sys.exit(main())
