"""The rates under noise, against their limits and against cells on `ideal`."""

import numpy as np
import pyNN.vlsi as sim
import pytest

from pyNN_vlsi.chips import first_passage as theory


def test_without_noise_the_rates_are_those_of_a_steady_current():
    quiet, lasting, refractory = np.array(0.0), np.array(3.0), np.array(2.0)
    leaky = theory.leaky_rate(np.array(1.5), quiet, np.array(20.0), lasting, refractory)
    assert leaky == pytest.approx(1000 / (2 + 20 * np.log(3)), rel=1e-3)
    linear = theory.constant_leak_rate(np.array(0.05), quiet, lasting, refractory)
    assert linear == pytest.approx(1000 / 22, rel=1e-3)


@pytest.mark.parametrize("tau_syn", [1.0, 10.0])
def test_lasting_noise_fires_cells_as_the_theory_says(tau_syn):
    """Each spike is worth 0.04 of the way to the threshold, and 1.1 come in a ms."""
    sim.setup(chip="ideal")
    cells = (
        sim.Population(50, sim.IF_curr_exp(tau_syn_E=tau_syn, tau_refrac=2.0)),
        sim.Population(50, sim.IF_constant_leak(cm=1.0, i_leak=0.57, tau_refrac=2.0)),
    )
    cells[1].set(tau_syn_E=tau_syn, v_reset=-65.0, v_thresh=-50.0, i_offset=0.0)
    sources = sim.Population(50, sim.SpikeSourcePoisson(rate=1100.0))
    for own in cells:
        own.record("spikes")
        synapse = sim.StaticSynapse(weight=0.04 * 15 / tau_syn)
        sim.Projection(sources, own, sim.OneToOneConnector(), synapse)
    sim.run(4000)
    flow, noise, tau_m, tau, refractory = map(np.array, (0.044, 1.1 * 0.04**2, 20.0, tau_syn, 2.0))
    expected = [
        theory.leaky_rate(flow * tau_m, noise, tau_m, tau, refractory),
        theory.constant_leak_rate(flow - 0.57 / 15, noise, tau, refractory),
    ]
    assert [own.mean_spike_count() / 4 for own in cells] == pytest.approx(
        np.array(expected), rel=0.12
    )


@pytest.mark.parametrize(("lag", "peak"), [(5.0, 4 ** (-1 / 3)), (20.0, 1 / np.e), (2e4, 1e-3)])
def test_the_peak_of_an_exponential_input(lag, peak):
    """With r = lag / tau it is r ** (r / (1 - r)) of the charge."""
    found = theory.leaky_peak(np.array(20.0), np.array(lag), np.array(False))
    assert found == pytest.approx(peak, rel=0.03)
