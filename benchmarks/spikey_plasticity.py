"""The steady efficacy of TsodyksMarkramSynapse on Spikey, untuned, over that on "ideal".

Each of 64 drivers has one synapse, and its conductance is averaged over a regular train.
"""

import argparse
import warnings

import numpy as np
import pyNN.vlsi as sim

RATES = (10, 20, 50)  # Hz
MODELS = (
    (0.5, 100, 0),
    (0.25, 300, 0),
    (0.5, 800, 0),
    (0.2, 10, 100),
    (0.1, 50, 500),
    (0.1, 1, 300),
)
DRIVERS, TRAIN = 64, 3000  # the last in ms


def steady(model, weight, **options):
    """The mean conductance over the last third of each train, as rates x drivers."""
    sim.setup(timestep=0.1, **options)
    times = [TRAIN * turn + np.arange(1, TRAIN, 1000 / rate) for turn, rate in enumerate(RATES)]
    sources = sim.Population(DRIVERS, sim.SpikeSourceArray(spike_times=np.concatenate(times)))
    cells = sim.Population(DRIVERS, sim.IF_cond_exp(tau_syn_E=3.0, v_thresh=-20.0))
    parameters = dict(zip(("U", "tau_rec", "tau_facil"), model, strict=True))
    synapse = sim.TsodyksMarkramSynapse(weight=weight, **parameters)
    sim.Projection(sources, cells, sim.OneToOneConnector(), synapse)
    cells.record("gsyn_exc")
    sim.run(TRAIN * len(RATES))
    g = np.asarray(cells.get_data().segments[0].analogsignals[0])[1:]
    return g.reshape(len(RATES), 3, -1, DRIVERS)[:, -1].mean(axis=1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dies", type=int, nargs="+", default=[3, 4, 5])
    parser.add_argument("--weight", type=float, default=0.05, help="in uS")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sim.HardwareWarning)
    print(f"U, tau_rec, tau_facil: error of the median driver at {RATES} Hz; median size of errors")
    for model in MODELS:
        ideal = steady(model, arguments.weight, chip="ideal")
        found = [steady(model, arguments.weight, chip="spikey", die=n) for n in arguments.dies]
        error = np.hstack([one / ideal - 1 for one in found])
        medians = (f"{value:+5.0%}" for value in np.median(error, axis=1))
        print(f"{model!s:16}", *medians, f"{np.median(np.abs(error)):6.0%}")
