"""Leaky cells on every chip, untuned and with tuning="auto": their rates beside those on `ideal`.

A network's error is that of its population that is furthest off. A tuning draws its own random
input, so the run that is judged has Poisson trains and noise that it did not meet. Exits with 1 if
a chip's tuned median is beyond the bound.
"""

import argparse
import sys
import time
import warnings

import numpy as np
import pyNN.vlsi as sim

BOUND = 0.08
MODELS = ("IF_curr_exp", "IF_cond_exp", "IF_curr_alpha", "IF_cond_alpha", "IF_curr_delta")


def connect(pre, post, weight, inputs=None, inhibitory=False, synapse=sim.StaticSynapse, **more):
    connector = sim.AllToAllConnector()
    if inputs:
        connector = sim.FixedNumberPreConnector(inputs, rng=sim.NumpyRNG(pre.size + inputs))
    receptor = "inhibitory" if inhibitory or weight < 0 else "excitatory"
    sim.Projection(pre, post, connector, synapse(weight=weight, **more), receptor_type=receptor)


def poisson(size, rate, **window):
    return sim.Population(size, sim.SpikeSourcePoisson(rate=rate, **window))


def balanced():
    cells = sim.Population(40, sim.IF_curr_exp(tau_refrac=2.0, tau_syn_I=8.0, i_offset=0.3))
    connect(poisson(400, 15.0), cells, 0.35, 60)
    connect(poisson(100, 15.0), cells, -0.7, 15)
    return [cells], 4000


def two_layers():
    cell = sim.IF_curr_alpha(tau_syn_E=2.0, tau_m=10.0, cm=0.25, v_reset=-70.0, tau_refrac=2.0)
    first, second = sim.Population(60, cell), sim.Population(30, cell)
    connect(poisson(300, 12.0), first, 0.09, 45)
    connect(first, second, 0.12, 30, delay=2.0)
    return [first, second], 4000


def recurrent_currents():
    cell = sim.IF_curr_exp(cm=0.2, v_rest=-49.0, v_reset=-60.0, tau_refrac=5.0, tau_syn_I=10.0)
    cells = sim.Population(400, cell)
    cells.initialize(v=sim.RandomDistribution("uniform", (-60.0, -50.0), rng=sim.NumpyRNG(1)))
    connect(cells[:320], cells, 0.0162, 64)
    connect(cells[320:], cells, -0.09, 16)
    return [cells], 2000


def voltage_steps():
    cell = sim.IF_curr_delta(v_rest=0.0, v_reset=10.0, v_thresh=20.0, tau_refrac=2.0)
    excitatory, inhibitory = sim.Population(160, cell), sim.Population(40, cell)
    noise = poisson(500, 100.0)
    for cells in excitatory, inhibitory:
        cells.initialize(v=0.0)
        connect(noise, cells, 0.5, 22)
        connect(excitatory, cells, 0.5, 16, delay=1.5)
        connect(inhibitory, cells, -3.0, 4, delay=1.5)
    return [excitatory, inhibitory], 2000


def conductances():
    cells = sim.Population(40, sim.IF_cond_exp(cm=0.2, tau_m=10.0, e_rev_I=-80.0, tau_refrac=2.0))
    connect(poisson(300, 10.0), cells, 0.002, 60)
    connect(poisson(100, 10.0), cells, 0.008, 20, inhibitory=True)
    return [cells], 4000


def late_stimulus():
    cells = sim.Population(30, sim.IF_curr_exp(tau_m=10.0, cm=0.5))
    connect(poisson(200, 30.0, start=1500.0), cells, 0.12, 35)
    return [cells], 5000


def depressing():
    cells = sim.Population(30, sim.IF_curr_exp(i_offset=0.4))
    rule = {"U": 0.4, "tau_rec": 200.0, "tau_facil": 0.0}
    connect(poisson(200, 20.0), cells, 0.7, 25, synapse=sim.TsodyksMarkramSynapse, **rule)
    return [cells], 4000


def coincidences():
    cells = sim.Population(50, sim.IF_curr_exp(tau_m=5.0, cm=0.25, tau_syn_E=1.0, tau_refrac=3.0))
    connect(poisson(150, 20.0), cells, 2.0, 8)
    return [cells], 4000


def graded_offsets():
    offsets = np.linspace(0.4, 0.9, 24)
    cells = sim.Population(24, sim.IF_curr_exp(i_offset=offsets, v_reset=-60.0, tau_refrac=4.0))
    connect(poisson(100, 25.0), cells, 0.15, 10)
    return [cells], 4000


def feedback_inhibition():
    cell = sim.IF_curr_exp(tau_m=15.0, cm=0.3, tau_syn_E=3.0, tau_syn_I=7.0, tau_refrac=2.0)
    excitatory, inhibitory = sim.Population(100, cell), sim.Population(25, cell)
    connect(poisson(500, 20.0), excitatory, 0.16, 35)
    connect(excitatory, inhibitory, 0.2, 40, delay=1.0)
    connect(inhibitory, excitatory, -0.1, 10, delay=1.0)
    return [excitatory, inhibitory], 3000


def conductance_volleys():
    cells = sim.Population(25, sim.SpikeSourceArray(spike_times=np.arange(20.0, 2000, 125)))
    groups = []
    for _ in range(4):
        cell = sim.IF_cond_exp(cm=0.25, tau_syn_E=2.0, tau_refrac=5.0)
        before, cells = cells, sim.Population(25, cell)
        connect(before, cells, 0.0032, 15, delay=3.0)
        groups.append(cells)
    return groups, 2000


def noisy_current():
    cells = sim.Population(40, sim.IF_curr_exp(tau_refrac=2.0))
    sim.NoisyCurrentSource(mean=0.6, stdev=1.0, start=0.0, stop=1e4, dt=1.0).inject_into(cells)
    return [cells], 4000


NETWORKS = [
    balanced, two_layers, recurrent_currents, voltage_steps, conductances, late_stimulus,
    depressing, noisy_current, coincidences, graded_offsets, feedback_inhibition,
    conductance_volleys,
]  # fmt: skip


def drawn(seed):
    """One population whose mean input takes it 0.65 to 1.35 of the way to its threshold."""

    def network():
        rng, model = np.random.default_rng(seed), MODELS[seed % len(MODELS)]
        ends = np.log([(8, 30), (0.2, 1), (1, 5), (1, 6), (2, 10), (15, 100), (5, 50)])
        tau_m, cm, tau_refrac, *taus, inputs, rate = np.exp(rng.uniform(*ends.T))
        v_thresh, offset = rng.uniform(-55, -50), rng.choice([0, 0, 0.5])
        way, areas = v_thresh + 65, np.ones(2)
        values = {"tau_m": tau_m, "cm": cm, "tau_refrac": tau_refrac, "v_thresh": v_thresh}
        values |= {"v_reset": rng.choice([-70.0, -65, -60]), "i_offset": offset * way * cm / tau_m}
        if "delta" not in model:
            taus = np.divide(taus, 2 if "alpha" in model else 1)
            values |= {"tau_syn_E": taus[0], "tau_syn_I": taus[1]}
            areas = taus / cm * (np.e if "alpha" in model else 1)
        if "cond" in model:
            values["e_rev_I"] = rng.choice([-70.0, -80.0])
            areas = areas * [-v_thresh, values["e_rev_I"] - v_thresh]
        cells, against = sim.Population(32, getattr(sim, model)(**values)), rng.choice([0, 0.4, 1])
        lifts = np.array([rng.uniform(0.65, 1.35) - offset + against, -against])
        counts = np.array([inputs, inputs / 3], int)
        weights = lifts * way / (tau_m * counts * rate / 1000 * areas)
        for side in range(1 + (against > 0)):
            connect(poisson(200, rate), cells, weights[side], int(counts[side]), inhibitory=side)
        return [cells], 2500

    network.__name__ = f"drawn_{seed}"
    return network


def rates(network, **options):
    sim.setup(timestep=0.1, **options)
    populations, duration = network()
    for population in populations:
        population.record("spikes")
    sim.run(duration)
    return np.array([1000 * population.mean_spike_count() / duration for population in populations])


def error(network, wanted, **options):
    """The error, or NaN if the chip cannot hold the network; and the seconds that it took."""
    start = time.perf_counter()
    try:
        errors = rates(network, **options) / wanted - 1
    except sim.MappingError:
        errors = np.array([np.nan])
    return errors[np.abs(errors).argmax()], time.perf_counter() - start


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="of networks (default: all twelve)")
    parser.add_argument("--chips", nargs="+", default=["spikey", "ccn", "ifat"])
    parser.add_argument("--die", type=int, default=0)
    parser.add_argument("--drawn", nargs=2, type=int, metavar=("FIRST", "COUNT"), help="seeds")
    parser.add_argument("--untuned", action="store_true", help="leave out the tuned runs")
    arguments = parser.parse_args()
    networks = [n for n in NETWORKS if n.__name__ in arguments.names or not arguments.names]
    if arguments.drawn:
        networks = [drawn(arguments.drawn[0] + k) for k in range(arguments.drawn[1])]
    warnings.simplefilter("ignore", sim.HardwareWarning)
    tunings = {"untuned": None} | ({} if arguments.untuned else {"tuned": "auto"})
    columns = [(chip, name) for chip in arguments.chips for name in tunings]
    print(f"{'':20}{'ideal (Hz)':>11}", *(f"{' '.join(column):>14}" for column in columns))
    table = []
    for network in networks:
        wanted = rates(network, chip="ideal")
        if wanted.min() < 1:  # too few spikes for a ratio
            continue
        runs = ({"chip": chip, "tuning": tunings[name]} for chip, name in columns)
        table.append([error(network, wanted, die=arguments.die, **run) for run in runs])
        cells = (f"{'refused':>14}" if np.isnan(e) else f"{e:>+14.0%}" for e, _ in table[-1])
        print(f"{network.__name__:20}{wanted[-1]:11.1f}", *cells, flush=True)
    errors, seconds = np.moveaxis(table, 2, 0)
    medians = np.nanmedian(np.abs(errors), axis=0)
    print(f"{f'median of {len(table)}':31}", *(f"{median:>14.1%}" for median in medians))
    print(f"{'longest run (s)':31}", *(f"{longest:>14.1f}" for longest in seconds.max(axis=0)))
    sys.exit(int(not arguments.untuned and (medians[1::2] > BOUND).any()))


if __name__ == "__main__":
    main()
