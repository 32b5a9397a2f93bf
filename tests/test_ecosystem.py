"""Results go through Neo's writers, Elephant and PyNN's plotting as they are."""

import neo
import numpy as np
import pyNN.vlsi as sim
import pytest
import quantities as pq
from numpy.testing import assert_allclose, assert_array_equal


@pytest.fixture(params=["ideal", "spikey"])
def cells(request):
    sim.setup(chip=request.param)
    cells = sim.Population(3, sim.IF_cond_exp(i_offset=[1.0, 1.0, 0.0]), label="cells")
    cells.record(["spikes", "v"])
    sim.run(500)
    return cells


@pytest.mark.parametrize("suffix", [".pkl", ".mat", ".nix"])
def test_neos_writers(cells, tmp_path, suffix):
    path = str(tmp_path / f"data{suffix}")
    cells.write_data(path)
    io = {".pkl": neo.io.PickleIO, ".mat": neo.io.NeoMatlabIO, ".nix": neo.io.NixIO}[suffix]
    written, read = cells.get_data().segments[0], io(path).read_block().segments[0]
    assert_array_equal(read.analogsignals[0], written.analogsignals[0])
    for a, b in zip(read.spiketrains, written.spiketrains, strict=True):
        assert (a.magnitude.tolist(), a.t_stop) == (b.magnitude.tolist(), b.t_stop)


def test_elephant(cells):
    from elephant.conversion import BinnedSpikeTrain
    from elephant.statistics import isi, mean_firing_rate

    trains = cells.get_data().segments[0].spiketrains
    counts = list(cells.get_spike_counts().values())
    assert_allclose(
        [mean_firing_rate(t).rescale("Hz").item() for t in trains], 2 * np.array(counts)
    )
    assert BinnedSpikeTrain(trains, bin_size=5 * pq.ms).to_array().sum() == sum(counts)
    # 20 mV of drive for a gap of 15 mV: tau_m ln(20 / 5) and the refractory period.
    assert isi(trains[0]).mean().item() == pytest.approx(20 * np.log(4) + 0.1, rel=0.1)


def test_pynns_plotting(cells, tmp_path, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    import matplotlib.pyplot as plt
    from pyNN.utility.plotting import Figure, Panel

    segment = cells.get_data().segments[0]
    figure = Figure(Panel(segment.spiketrains), Panel(segment.analogsignals[0]))
    figure.save(str(tmp_path / "figure.png"))
    raster, traces = figure.fig.axes
    plt.close(figure.fig)
    assert len(raster.lines[0].get_xdata()) == sum(cells.get_spike_counts().values())
    assert len(traces.lines) == 3
