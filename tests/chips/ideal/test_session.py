"""Splitting, threads, and changes between runs."""

import numpy as np
import pytest

from pyNN_vlsi.chips.ideal import session
from pyNN_vlsi.errors import MappingError
from pyNN_vlsi.events import Events, Probe
from pyNN_vlsi.network import Pin


def mixed_network(rig, size):
    """Recurrent, with every kind of state that a synapse can have."""
    rng = np.random.default_rng(0)
    cells = rig.cells("IF_cond_exp", size, i_offset=rng.uniform(0.7, 1.5, size))
    inputs = rig.sources(*np.sort(rng.uniform(0, 100, (10, 20))))
    others = rig.cells("IF_cond_alpha", 50, i_offset=1.0)

    def connect(pre, model, **more):
        mask = rng.random((pre.size, size + 50)) < 10 / pre.size
        delay = rng.integers(1, 30, mask.sum()) / 10
        weight = rng.uniform(0, 0.002, mask.sum())
        rig.connect(pre, [cells, others], model, mask=mask, weight=weight, delay=delay, **more)

    connect(cells, "StaticSynapse", receptor="inhibitory")
    connect(cells, "TsodyksMarkramSynapse", U=0.5, tau_rec=50.0, tau_facil=10.0)
    connect(inputs, "MultiQuantalSynapse", U=0.5, n=3, tau_rec=50.0, tau_facil=10.0)
    connect(
        others, "STDPMechanism", components=("SpikePairRule", "MultiplicativeWeightDependence"),
        dendritic_delay_fraction=0.3, tau_plus=20.0, tau_minus=20.0, A_plus=0.1, A_minus=0.1,
        w_min=0.0, w_max=0.003,
    )  # fmt: skip
    return cells


def assert_same(one, other):
    assert len(one[0]) > 100
    np.testing.assert_array_equal(one[0].address, other[0].address)
    np.testing.assert_array_equal(one[0].time, other[0].time)
    np.testing.assert_array_equal(one[1], other[1])


@pytest.mark.parametrize("precision", ["double", "single"])
def test_splitting_a_run_changes_nothing(make_rig, precision):
    whole, split = make_rig(precision=precision), make_rig(precision=precision)
    expected = whole.run(100.0, mixed_network(whole, 100))
    cells = mixed_network(split, 100)
    spikes, samples = zip(*[split.run(t, cells) for t in (0, 0.1, 33.2, 0, 0.7, 66)], strict=True)
    assert_same(expected, (Events.joined(spikes), np.concatenate(samples)))


@pytest.mark.parametrize("threads", [2, 3])
def test_threads_change_nothing(make_rig, monkeypatch, threads):
    monkeypatch.setattr(session, "_cores", lambda: 3)
    one, many = make_rig(), make_rig(threads=threads)
    cells, twins = mixed_network(one, 3100), mixed_network(many, 3100)
    assert_same(one.run(30.0, cells), many.run(30.0, twins))
    assert len(many.session._work) == threads
    many.session._loop._crowded_until = np.inf  # as on a busy machine
    assert_same(one.run(30.0, cells), many.run(30.0, twins))


def test_more_spikes_than_the_log_holds(rig):
    rig.cells(size=500, i_offset=1e3, tau_refrac=0.0)
    spikes, _ = rig.run(100.0)
    np.testing.assert_array_equal(spikes.address, np.tile(np.arange(500), 1000))
    np.testing.assert_allclose(spikes.time, np.repeat(np.arange(1, 1001) / 10, 500))


def test_spikes_in_flight_keep_their_weight_and_delay(rig):
    cell = rig.cells("IF_curr_delta", tau_m=np.inf)
    synapses = rig.connect(rig.sources([1.0, 2.3, 4.0]), cell, weight=1.0, delay=3.0)
    rig.run(3.5)
    rig.set(synapses, weight=2.0, delay=7.0)
    jumps = np.diff(rig.trace(10.0, cell)[:, 0], prepend=-65)
    assert {step + 36: jumps[step] for step in jumps.nonzero()[0]} == {40: 1, 53: 1, 110: 2}


def test_growing_the_network_leaves_the_rest_alone(make_rig):
    plain, grown = make_rig(), make_rig()
    cells = mixed_network(plain, 100)
    plain.run(50.0)
    expected = plain.trace(50.0, cells)
    cells = mixed_network(grown, 100)
    grown.run(50.0)
    new = grown.cells(size=5)
    grown.connect(cells, new, weight=0.01)
    grown.connect(new, cells, weight=0.0, delay=20.0)
    np.testing.assert_array_equal(grown.trace(50.0, cells), expected)
    assert (grown.session.read(Probe("v", new.ids)) > -65).all()


def test_setting_one_cell_leaves_the_others_alone(rig):
    cells = rig.cells(size=3, i_offset=0.5)
    rig.run(10.0)
    rig.set(cells, i_offset=[0.5, 0.0, 0.5])
    cells.initial["v"][:] = -55.0
    rig.changes.initialized.append((cells, "v", np.array([2])))
    rise = 10 * -np.expm1(-0.5)
    expected = [10 * -np.expm1(-1), rise * np.exp(-0.5), 10]
    np.testing.assert_allclose(rig.trace(10.0, cells)[-1] + 65, expected)


def test_reset_empties_spikes_in_flight_and_draws_new_noise(rig):
    cells = rig.cells("IF_curr_delta", 100)
    source = rig.sources([1.0, 4.5])
    rig.connect(source, cells, "SimpleStochasticSynapse", weight=1.0, p=0.5)
    first = rig.trace(5.0, cells)
    rig.reset()
    second = rig.trace(5.0, cells)
    assert (second[:19] == -65).all()
    assert set(second[19]) == {-65, -64}
    assert (first[19] != second[19]).any()


def test_networks_without_neurons_or_synapses_run(rig):
    source = rig.sources([1.0])
    assert len(rig.run(5.0)[0]) == 0
    cell = rig.cells()
    synapses = rig.connect(source, cell, weight=1.0, mask=np.zeros((1, 1), bool))
    rig.run(1.0)
    rig.set(synapses, delay=2.0)
    assert (rig.trace(5.0, cell) == -65).all()


def test_what_has_no_effect_or_is_rounded_is_reported(rig):
    cells = rig.cells(size=2, tau_refrac=[2.0, 0.23])
    cells.pin, cells.biases = Pin(chip=0), {"leak": 0.2}
    rig.run(1.0)
    rounded, *notes = rig.session.audit().findings
    assert "0.23 ms became 0.3 ms" in rounded.message
    assert [(note.kind, note.message.split()[0]) for note in notes] == [
        ("note", "Pins"),
        ("note", "Biases"),
    ]


def test_there_is_no_configuration(rig):
    rig.run(0.0)
    with pytest.raises(MappingError, match="no registers"):
        rig.session.configuration()
