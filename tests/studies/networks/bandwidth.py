"""Cells that need 100,000 input events a second to fire."""

import pyNN.vlsi as sim

sim.setup(timestep=0.1)
cell = sim.IF_cond_exp(cm=0.2, tau_m=10, v_rest=-70.0, v_reset=-80.0, v_thresh=-55.0, tau_refrac=2)
cells = sim.Population(20, cell, initial_values={"v": -70.0}, label="cells")
sources = sim.Population(200, sim.SpikeSourcePoisson(rate=500.0))
sim.Projection(sources, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=2e-5, delay=2.5))
sim.run(1000.0)
