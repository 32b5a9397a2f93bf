"""One source with a strong synapse, so that its weak ones are a third of a 4-bit step."""

import numpy as np
import pyNN.vlsi as sim

sim.setup(timestep=0.1)
cell = sim.IF_cond_exp(cm=0.2, tau_m=10, v_rest=-70.0, v_reset=-80.0, v_thresh=-55.0, tau_refrac=2)
cells = sim.Population(40, cell, initial_values={"v": -70.0}, label="cells")
bursts = np.add.outer(np.arange(20.0, 1000.0, 100.0), np.arange(0, 10, 0.5)).ravel()
source = sim.Population(1, sim.SpikeSourceArray(spike_times=bursts))
weights = np.full((1, 40), 0.0005)
weights[0, 0] = 0.0225
sim.Projection(source, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=weights, delay=2.5))
sim.run(1000.0)
