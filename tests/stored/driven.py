"""The network of the stored tunings for random input: Poisson sources onto inhibiting cells."""

import pyNN.nest as sim

sim.setup(timestep=0.1)
noise = sim.Population(32, sim.SpikeSourcePoisson(rate=25.0))
cells = sim.Population(8, sim.IF_cond_exp(cm=0.2, tau_m=10.0, tau_refrac=2.0), label="cells")
some = sim.FixedProbabilityConnector(0.6, rng=sim.NumpyRNG(1))
sim.Projection(noise, cells, some, sim.StaticSynapse(weight=0.002, delay=1.0))
sim.Projection(cells, cells, some, sim.StaticSynapse(weight=0.002), receptor_type="inhibitory")
sim.run(2000)
