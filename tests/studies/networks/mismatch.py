"""Each cell has one synapse, which takes it to about 95% of the way to its threshold."""

import numpy as np
import pyNN.vlsi as sim

sim.setup(timestep=0.1)
cell = sim.IF_cond_exp(cm=0.2, tau_m=10, v_rest=-70.0, v_reset=-80.0, v_thresh=-55.0, tau_refrac=2)
cells = sim.Population(100, cell, initial_values={"v": -70.0}, label="cells")
sources = sim.Population(100, sim.SpikeSourceArray(spike_times=np.arange(20.0, 1000.0, 100.0)))
sim.Projection(sources, cells, sim.OneToOneConnector(), sim.StaticSynapse(weight=0.0188, delay=2.5))
sim.run(1000.0)
