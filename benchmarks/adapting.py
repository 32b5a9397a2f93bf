"""The steady rates of adapting cells under steps of current, untuned, against `ideal`.

The steps cover the upper three quarters of each f-I curve. The IFAT and one other chip must be
within 25% at every step, in the median over the dies.
"""

import argparse
import warnings

import numpy as np
import pyNN.vlsi as sim

from pyNN_vlsi.cli.sweep import values

CHIPS, CELLS, STEP, MOST = ("spikey", "ccn", "ifat"), 24, 1500.0, 0.25
# Each with its rheobase and the current at the top of its curve, in nA.
MODELS = {
    "EIF, defaults": (sim.EIF_cond_exp_isfa_ista, 0.6, 1.8),
    "EIF, b = 0.4 nA": (lambda: sim.EIF_cond_exp_isfa_ista(a=2.0, b=0.4, tau_w=250.0), 0.6, 4.0),
    "EIF alpha, brief": (
        lambda: sim.EIF_cond_alpha_isfa_ista(b=0.04, tau_w=80.0, tau_refrac=2.0, v_reset=-60.0),
        0.6,
        1.3,
    ),
    "gsfa_grr, defaults": (sim.IF_cond_exp_gsfa_grr, 0.75, 3.0),
    "PointNeuron, AdExp": (lambda: sim.PointNeuron(sim.AdExp(), AMPA=sim.AlphaPSR()), 0.6, 1.8),
    "Izhikevich, regular": (lambda: sim.Izhikevich(d=8.0), 0.004, 0.025),
    "Izhikevich, fast": (lambda: sim.Izhikevich(a=0.1), 0.004, 0.01),
}


def rates(name, **options):
    make, low, high = MODELS[name]
    sim.setup(**options)
    cells, starts = sim.Population(CELLS, make()), STEP * np.arange(4)
    amplitudes = np.linspace(low, high, 5)[1:]
    cells.inject(sim.StepCurrentSource(times=starts + 1, amplitudes=amplitudes))
    cells.record("spikes")
    sim.run(4 * STEP)
    times = np.asarray(cells.get_data().segments[0].spiketrains.multiplexed[1])
    return np.array(
        [((times > t + STEP - 1000) & (times <= t + STEP)).sum() / CELLS for t in starts]
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dies", type=values, default=[3, 4, 5])
    dies, missed = parser.parse_args().dies, 0
    warnings.simplefilter("ignore")
    for name in MODELS:
        ideal = rates(name, chip="ideal")
        worst = {
            chip: np.median([abs(rates(name, chip=chip, die=d) / ideal - 1).max() for d in dies])
            for chip in CHIPS
        }
        missed += max(worst["ifat"], min(worst["spikey"], worst["ccn"])) > MOST
        errors = "  ".join(f"{chip} {error:4.0%}" for chip, error in worst.items())
        print(f"{name:20} {ideal[0]:3.0f} to {ideal[-1]:3.0f} Hz  {errors}", flush=True)
    return int(missed > 0)


if __name__ == "__main__":
    raise SystemExit(main())
