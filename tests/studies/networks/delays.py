"""A coincidence detector: two volleys 12 ms apart meet only if the delays are kept."""

import numpy as np
import pyNN.vlsi as sim

sim.setup(timestep=0.1)
beats = np.arange(20.0, 1000.0, 100.0)
cell = sim.IF_cond_exp(cm=0.2, tau_m=5.0, v_rest=-70.0, v_reset=-80.0, v_thresh=-55.0, tau_refrac=2)
detectors = sim.Population(20, cell, initial_values={"v": -70.0}, label="detectors")
for lag, delay in (0.0, 14.5), (12.0, 2.5):
    volley = sim.Population(4, sim.SpikeSourceArray(spike_times=beats + lag))
    synapse = sim.StaticSynapse(weight=0.004, delay=delay)
    sim.Projection(volley, detectors, sim.AllToAllConnector(), synapse)
sim.run(1000.0)
