"""Recorded conductances and currents: virtual probes of what the circuits have."""

import numpy as np
import pytest

import pyNN_vlsi as sim
from pyNN_vlsi.dialects import spinnaker

pytestmark = pytest.mark.filterwarnings("ignore::pyNN_vlsi.errors.HardwareWarning")
CHIPS = ["spikey", "ccn", "ifat"]
NAMES = ["gsyn_exc", "gsyn_inh"]
TAU, INTERVAL = 5.0, 20.0  # ms


def driven(cell, weights, record=NAMES, synapse=spinnaker.StaticSynapse, cuts=(1000,), **options):
    """Four cells, each with ten regular sources of each sign. gsyn of a current is its size."""
    spinnaker.setup(**options)
    cells = spinnaker.Population(4, cell)
    trains = [np.arange(1 + 2 * k, 1000, INTERVAL) for k in range(10)]
    for receptor, weight in zip(("excitatory", "inhibitory"), weights, strict=True):
        sources = spinnaker.Population(10, spinnaker.SpikeSourceArray(trains))
        kind = synapse(weight=weight, delay=1.0)
        spinnaker.Projection(sources, cells, sim.AllToAllConnector(), kind, None, receptor)
    cells.record(["spikes", "v", *record])
    for time in cuts:
        sim.run(time)
    return {signal.name: signal.magnitude for signal in cells.get_data().segments[0].analogsignals}


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize(
    ("cell", "weights"),
    [(spinnaker.IF_cond_exp, (0.008, 0.004)), (spinnaker.IF_curr_exp, (0.6, 0.2))],
    ids=["conductance", "current"],
)
def test_the_mean_is_rate_times_weight_times_tau(chip, cell, weights):
    found = driven(cell(tau_refrac=2.0), weights, chip=chip, effects="none", timestep=0.5)
    for name, weight in zip(NAMES, weights, strict=True):
        assert found[name].min() >= 0
        assert found[name].mean() == pytest.approx(10 / INTERVAL * weight * TAU, rel=0.15)
    (finding,) = (f for f in sim.get_report().findings if "no probe for them" in f.message)
    assert (finding.kind, finding.unmet) == ("virtual", True)


@pytest.mark.parametrize("chip", CHIPS)
def test_probing_changes_nothing_and_neither_does_a_pause(chip):
    arguments = spinnaker.IF_cond_exp(tau_refrac=2.0), (0.008, 0.004)
    plain = driven(*arguments, record=[], cuts=[100], chip=chip)
    whole, paused = (driven(*arguments, cuts=cuts, chip=chip) for cuts in ([100], [33.3, 66.7]))
    np.testing.assert_array_equal(plain["v"], whole["v"])
    for name in "v", *NAMES:
        np.testing.assert_array_equal(whole[name], paused[name])


@pytest.mark.parametrize(
    ("chip", "synapse"),
    [
        ("ifat", spinnaker.StaticSynapse),
        ("ifat", lambda **given: sim.TsodyksMarkramSynapse(U=0.9, tau_rec=5.0, **given)),
        ("ccn", spinnaker.StaticSynapse),
    ],
)
def test_the_probed_current_is_what_moves_the_membrane(chip, synapse):
    """On a die, with its mismatch and its random releases: dv/dt = I / cm and a constant leak."""
    cell = spinnaker.IF_curr_exp(tau_m=1e4, cm=2.0, v_thresh=-45.0)
    found = driven(cell, (0.4, 0.1), synapse=synapse, cuts=[30], chip=chip)
    moved = np.diff(found["v"], axis=0)[100:] / 0.1
    slope = (found["gsyn_exc"] - found["gsyn_inh"])[1:][100:] / 2.0
    for own, probed in zip(moved.T, slope.T, strict=True):
        assert np.polyfit(probed, own, 1)[0] == pytest.approx(1, abs=0.1)
        assert np.corrcoef(probed, own)[0, 1] > 0.9


def test_strict_refuses_the_probe():
    with pytest.raises(sim.MappingError, match="no probe for them"):
        driven(spinnaker.IF_cond_exp(), (0.008, 0.004), chip="ifat", strict=True)
