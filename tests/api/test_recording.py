import neo
import numpy as np
import pyNN.vlsi as sim
import pytest
import quantities as pq
from numpy.testing import assert_allclose, assert_array_equal


def sources():
    population = sim.Population(2, sim.SpikeSourceArray(spike_times=[[0, 10, 10.03, 25], [5, 15]]))
    population.record("spikes")
    return population


def times(cells, **options):
    segments = cells.get_data(**options).segments
    return [[train.magnitude.tolist() for train in segment.spiketrains] for segment in segments]


def charging(size=2):
    """Cells whose voltage is -65 + 10 (1 - exp(-t / 20))."""
    return sim.Population(size, sim.IF_curr_exp(i_offset=0.5))


def charge(t):
    return -65 + 10 * (1 - np.exp(-np.asarray(t) / 20))


def test_units_and_sampling():
    cells = sim.Population(1, sim.IF_cond_exp())
    cells.record(["v", "gsyn_exc", "spikes"], sampling_interval=0.5)
    sim.run(10)
    segment = cells.get_data().segments[0]
    v, g = segment.analogsignals
    assert (v.units, g.units, segment.spiketrains[0].units) == (pq.mV, pq.uS, pq.ms)
    assert_allclose(v.times.rescale("ms").magnitude, np.arange(21) * 0.5)


def test_a_source_records_only_what_it_has_emitted():
    population = sources()
    sim.run(10)
    assert times(population) == [[[0, 10], [5]]]
    assert population.get_spike_counts() == {0: 2, 1: 1}


def test_reset_keeps_what_came_after_a_clear():
    population = sources()
    sim.run(10)
    population.get_data(clear=True)
    sim.run(10)
    sim.reset(annotations={"trial": 1})
    sim.run(5)
    assert times(population) == [[[10.03], [15]], [[0], [5]]]
    first = population.get_data().segments[0]
    assert (first.annotations["trial"], first.spiketrains[0].t_start) == (1, 10 * pq.ms)


def test_clearing_one_view_or_variable_leaves_the_rest():
    population, cells = sources(), charging()
    cells.record(["v", "spikes"])
    sim.run(20)
    sim.reset()
    sim.run(5)
    assert times(population[:1], clear=True) == [[[0, 10, 10.03]], [[0]]]
    assert times(population[1:], clear=True) == [[[5, 15]], [[5]]]
    assert times(population) == [[[], []]]
    cells.get_data("spikes", clear=True)
    assert [s.analogsignals[0].shape for s in cells[1:].get_data("v").segments] == [
        (201, 1),
        (51, 1),
    ]


def test_cleared_signals_continue_on_their_grid():
    cells = charging()
    cells.record("v", sampling_interval=1.0)
    for start, end in [(0, 3), (3, 5.5), (6, 8)]:
        sim.run_until(end)
        v = cells.get_data(clear=True).segments[0].analogsignals[0]
        expected = np.arange(start, int(end) + 1)
        assert_allclose(v.times.magnitude, expected)
        assert_allclose(v.magnitude[:, 1], charge(expected))


def test_a_cell_recorded_late_has_nan_before():
    cells = charging()
    cells[:1].record("v")
    sim.run(1)
    cells.record("v")
    sim.run(1)
    v = cells.get_data().segments[0].analogsignals[0].magnitude
    assert_array_equal(np.isnan(v).sum(axis=0), [0, 10])
    assert_allclose(v[10:, 1], charge(np.arange(10, 21) / 10))


def test_runs_off_the_time_grid_add_up():
    cells = charging()
    cells.record("v")
    assert [sim.run(0.25) for _ in range(4)] == [0.25, 0.5, 0.75, 1.0]
    assert len(cells.get_data().segments[0].analogsignals[0]) == 11


def test_returned_data_is_a_copy():
    population, cells = sources(), charging()
    cells.record("v")
    sim.run(10)
    population.get_data().segments[0].spiketrains[1].magnitude[:] = 1
    cells.get_data().segments[0].analogsignals[0].magnitude[:] = 0
    assert times(population) == [[[0, 10], [5]]]
    assert cells.get_data().segments[0].analogsignals[0].max() < -60 * pq.mV


def test_an_assembly_writes_one_file_with_all_members(tmp_path):
    both = charging(2) + charging(3)
    both.record(["v", "spikes"], to_file=tmp_path / "new folder" / "data.pkl")
    sim.run(1)
    sim.end()
    segment = neo.io.PickleIO(tmp_path / "new folder" / "data.pkl").read_block().segments[0]
    assert (len(segment.spiketrains), segment.analogsignals[0].shape) == (5, (11, 5))


def test_a_failed_write_loses_nothing(tmp_path):
    population = sources()
    sim.run(10)
    (tmp_path / "data.txt").write_text("earlier")
    with pytest.raises(OSError, match="not currently supported"):
        population.write_data(tmp_path / "data.txt", clear=True)
    assert times(population) == [[[0, 10], [5]]]
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_sampling_intervals_must_fit():
    cells = charging()
    with pytest.raises(ValueError, match="whole number of time steps"):
        cells.record("v", sampling_interval=0.25)
    cells[:1].record("v", sampling_interval=1)
    with pytest.raises(ValueError, match="same sampling interval"):
        cells[1:].record("v", sampling_interval=2)


def test_a_recording_beyond_the_limit_is_refused_before_the_run():
    charging(10_000).record("v")
    with pytest.raises(sim.LimitError, match="745 GiB"):
        sim.run(1e6)
    assert sim.get_current_time() == 0


def test_the_reports_rate_counts_spikes_that_were_cleared():
    sim.setup(chip="ideal")
    sources = sim.Population(2, sim.SpikeSourceArray(spike_times=[10.0, 20.0, 30.0, 150.0]))
    sources.record("spikes")
    for cleared, rate in (sources, 30), (sources[:1], 20):
        sim.run(100)
        cleared.get_data(clear=True)
        assert sim.get_report().populations[0].rate == pytest.approx(rate)
    sim.reset()
    sim.run(25)
    assert sim.get_report().populations[0].rate == pytest.approx(80)
