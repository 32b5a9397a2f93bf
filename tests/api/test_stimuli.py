import numpy as np
import pyNN.vlsi as sim
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

SOURCES = {
    "poisson": lambda: sim.SpikeSourcePoisson(rate=[50, 400, 0], start=[0, 20, 0], duration=60),
    "dense": lambda: sim.SpikeSourcePoisson(rate=4000),
    "refractory": lambda: sim.SpikeSourcePoissonRefractory(rate=200, tau_refrac=3),
    "gamma": lambda: sim.SpikeSourceGamma(alpha=2.5, beta=500),
    "inhomogeneous": lambda: sim.SpikeSourceInhGamma(a=[2, 4], b=[0.002, 0.001], tbins=[0, 50]),
    "array": lambda: sim.SpikeSourceArray(spike_times=[0, 0.1 + 0.2, 7.77, 7.77, 100]),
}


def trains(celltype, size, *durations, **options):
    sim.setup(chip="ideal", **options)
    population = sim.Population(size, celltype)
    population.record("spikes")
    for duration in durations:
        sim.run(duration)
    return [train.magnitude.tolist() for train in population.get_data().segments[0].spiketrains]


@pytest.mark.parametrize("name", SOURCES)
@given(cuts=st.lists(st.integers(0, 1000), max_size=4))
def test_splitting_a_run_changes_no_source(name, cuts):
    durations = np.diff([0, *sorted(cuts), 1000]) / 10
    assert trains(SOURCES[name](), 3, *durations) == trains(SOURCES[name](), 3, 100)


def test_the_seed_decides_the_spikes():
    a, b, c = (trains(SOURCES["poisson"](), 3, 100, rng_seed=seed) for seed in (None, None, 1))
    assert a == b != c


def test_intervals_are_exponential_far_into_the_tail():
    intervals = np.diff(trains(sim.SpikeSourcePoisson(rate=1e6), 1, 200)[0]) * 1000
    assert stats.kstest(intervals, "expon").pvalue > 0.001
    assert (intervals > 7).mean() == pytest.approx(np.exp(-7), rel=0.3)


def test_poisson_cells_have_their_own_rates_and_windows_and_are_independent():
    celltype = sim.SpikeSourcePoisson(rate=[200, 800, 0], start=[0, 5000, 0], duration=10_000)
    a, b, c = map(np.array, trains(celltype, 3, 20_000))
    assert (a.max() <= 10_000, b.min() > 5000, b.max() <= 15_000, len(c)) == (True, True, True, 0)
    for train, interval in (a, 5), (b, 1.25):
        assert stats.kstest(np.diff(train), "expon", (0, interval)).pvalue > 1e-3
    counts = [np.histogram(train, np.arange(5000, 10_001, 5))[0] for train in (a, b)]
    assert abs(np.corrcoef(counts)[0, 1]) < 4 / np.sqrt(1000)


@pytest.mark.parametrize("name", ["refractory", "gamma"])
def test_renewal_sources_start_in_equilibrium(name):
    count = sum(map(len, trains(SOURCES[name](), 2000, 2)))
    assert abs(count - 2000 * 0.4) < 4 * np.sqrt(2000 * 0.4)  # both fire at 200 Hz


def test_an_inhomogeneous_gamma_source_follows_its_bins():
    celltype = sim.SpikeSourceInhGamma(a=[2, 6], b=[0.01, 0.001], tbins=[0, 1000])
    spikes = [np.array(train) for train in trains(celltype, 20, 2000)]
    for first, last, shape, scale in (0, 1000, 2, 10), (1020, 2000, 6, 1):
        intervals = np.concatenate([np.diff(t[(t > first) & (t < last)]) for t in spikes])
        assert stats.kstest(intervals, "gamma", (shape, 0, scale)).pvalue > 1e-3


def test_a_new_rate_acts_at_once():
    population = sim.Population(100, sim.SpikeSourcePoisson(rate=0.001))
    population.record("spikes")
    sim.run(100)
    population.set(rate=1000)
    sim.run(10)
    assert abs(population.mean_spike_count() - 10) < 4 * np.sqrt(10 / 100)


def test_spike_times_set_in_the_past_are_reported():
    population = sim.Population(1, sim.SpikeSourceArray(spike_times=[5]))
    sim.run(10)
    population.set(spike_times=[2, 5, 12])
    with pytest.warns(sim.HardwareWarning, match="dropped"):
        sim.run(10)
    assert "1 spike times were set when they had already passed" in str(sim.get_report())


def test_a_recorded_current_follows_its_changes():
    source = sim.ACSource(amplitude=2, offset=1, frequency=100, phase=90, start=5)
    sim.Population(1, sim.IF_curr_exp()).inject(source)
    source.record()
    sim.run(10)
    source.amplitude = 3
    sim.run(10)
    t = np.arange(201) / 10
    expected = (1 + np.where(t < 10, 2, 3) * np.cos(2 * np.pi * (t - 5) / 10)) * (t >= 5)
    assert_allclose(source.get_data().magnitude[:, 0], expected, atol=1e-9)


def test_each_cell_gets_its_own_noise():
    cells = sim.Population(2000, sim.IF_curr_exp())
    cells.inject(sim.NoisyCurrentSource(mean=0.5, stdev=0.2, dt=1.0))
    cells.record("v")
    sim.run(1)
    v = cells.get_data().segments[0].analogsignals[0].magnitude[-1]
    current = (v + 65) / (20 * (1 - np.exp(-1 / 20)))
    assert stats.kstest(current, stats.norm(0.5, 0.2).cdf).pvalue > 1e-3


def test_a_current_that_starts_off_the_grid_is_reported():
    sim.Population(1, sim.IF_curr_exp()).inject(sim.DCSource(start=1.234))
    assert "such as 1.234 ms" in sim.get_report().findings[0].message
