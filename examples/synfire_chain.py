"""A synfire chain with feed-forward inhibition, written for NEST.

Each group excites the next one and its inhibitory cells. Those answer a few ms later, so only a
tight volley gets through, once. Try it on a chip without editing it:

    pynn-vlsi compare examples/synfire_chain.py --chip spikey --explain --report report.html
"""

import numpy as np
import pyNN.nest as sim

groups = 3
weight = 0.0025  # uS
delay = 8.0  # ms
volleys = np.arange(10.0, 240.0, 60.0)  # ms

sim.setup(timestep=0.1)
cell = sim.IF_cond_exp(
    cm=0.2, tau_m=10.0, v_rest=-70.0, v_reset=-80.0, v_thresh=-55.0, e_rev_I=-80.0, tau_refrac=2.0
)
rng = np.random.default_rng(1)
times = [volleys + rng.normal(0, 1, len(volleys)) for _ in range(30)]
previous = sim.Population(30, sim.SpikeSourceArray(spike_times=times), label="stimulus")
ten_each = sim.FixedNumberPreConnector(10, rng=sim.NumpyRNG(seed=2))

for k in range(1, groups + 1):
    exc = sim.Population(30, cell, initial_values={"v": -70.0}, label=f"exc{k}")
    inh = sim.Population(10, cell, initial_values={"v": -70.0}, label=f"inh{k}")
    for target in exc, inh:
        sim.Projection(previous, target, ten_each, sim.StaticSynapse(weight=weight, delay=delay))
    inhibition = sim.StaticSynapse(weight=0.01, delay=4.0)
    sim.Projection(inh, exc, sim.AllToAllConnector(), inhibition, receptor_type="inhibitory")
    exc.record("spikes")
    exc[:2].record("v")
    previous = exc

sim.run(240.0)
spikes_per_volley = exc.mean_spike_count() / len(volleys)
print(f"Each cell of the last group fires {spikes_per_volley:.2f} spikes a volley.")
sim.end()
