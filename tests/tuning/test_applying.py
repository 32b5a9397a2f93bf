"""Running with a Tuning that is written by hand."""

import json

import numpy as np
import pyNN.vlsi as sim
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyNN_vlsi.api import simulator
from pyNN_vlsi.chips.tuning.corrections import Corrections, Detours, arrays
from pyNN_vlsi.chips.tuning.echoes import Echoes
from pyNN_vlsi.chips.tuning.outline import Outline
from pyNN_vlsi.errors import FileFormatError
from pyNN_vlsi.events import Events

pytestmark = pytest.mark.filterwarnings("ignore::pyNN_vlsi.errors.HardwareWarning")

CELL = {"cm": 0.2, "tau_m": 20.0, "tau_refrac": 10.0, "tau_syn_E": 5.0}


def pair(weight=0.03, size=2, delay=2.5, order=(0, 1), more=0, times=(10.0, 60.0), **changed):
    """A source fires a first cell, which fires the second."""
    source = sim.Population(1, sim.SpikeSourceArray(spike_times=times))
    cells = sim.Population(size, sim.IF_cond_exp(**CELL | changed), label="cells")
    sim.Projection(source, cells, sim.FromListConnector([(0, 0, 0.03, 2.5)]))
    link = sim.FromListConnector([(*order, weight, delay)])
    projection = sim.Projection(cells, cells, link, label="link")
    for _ in range(more):
        sim.Population(1, sim.IF_cond_exp(), label="extra")
    cells.record("spikes")
    return cells, projection


def tuning_of(build, chip="spikey", dies=("1",), detours=None, **corrections):
    sim.setup(chip="ideal")
    build()
    values = Corrections(**{name: np.array(value) for name, value in corrections.items()})
    outline = Outline.of(simulator.state.network)
    return sim.Tuning(chip, dies, outline, {}, detours or Detours(), values)


def relayed():
    """The source comes 7 ms late, and the link goes through a relay."""
    values = sim.IF_cond_exp.default_parameters | CELL
    ids = [np.array(each, np.int32) for each in ([0], [1], [3, 4])]
    one = np.ones(1)
    detours = Detours(ids[0], 7 * one, ids[1], 4 * one, 0.03 * one, ids[2], "IF_cond_exp", values)
    return tuning_of(pair, detours=detours, target_gain=[1.0, 1.1, 1.0])


def spikes(cells):
    return [train.magnitude for train in cells.get_data().segments[-1].spiketrains]


def integrators():
    source = sim.Population(1, sim.SpikeSourceArray(spike_times=np.arange(1, 1000, 5.0)))
    cells = sim.Population(3, sim.IF_constant_leak(i_leak=0.0, tau_syn_E=20.0))
    synapse = sim.StaticSynapse(weight=0.1)
    cells.record("spikes")
    return cells, sim.Projection(source, cells, sim.AllToAllConnector(), synapse)


def test_gains_scale_rates_while_the_script_reads_and_sets_its_own_weights():
    gains = np.array([0.5, 1.0, 2.0])
    sim.setup(tuning=tuning_of(integrators, "ccn", target_gain=gains), effects="none")
    cells, projection = integrators()
    for weight in 0.1, 0.2:
        sim.run(1000)
        expected = 200 * weight * gains * 20 / 15  # the charge that arrives, over C dV
        assert [len(train) for train in spikes(cells)] == pytest.approx(expected, rel=0.1, abs=1.5)
        assert projection.get("weight", "list", with_address=False) == [weight] * 3
        sim.reset()
        projection.set(weight=0.2)
    tuned = [f.message for f in sim.get_report().findings if f.kind == "tuned"]
    assert tuned == ["weights times 0.5 to 2."]


@pytest.mark.parametrize("injected", [False, True])
def test_a_slower_leak_leaves_the_voltage_that_a_current_drives_to(injected):
    def pacemakers():
        cells = sim.Population(2, sim.IF_cond_exp(cm=0.2, i_offset=0.0 if injected else 0.3))
        if injected:
            cells.inject(sim.DCSource(amplitude=0.3))
        cells.record("spikes")
        return cells

    sim.setup(tuning=tuning_of(pacemakers, tau_m=[1.0, 1.5]), effects="none")
    cells = pacemakers()
    sim.run(300)
    intervals = [np.diff(train).mean() for train in spikes(cells)]
    assert intervals == pytest.approx(0.1 + np.array([20, 30]) * np.log(30 / 15), rel=0.03)
    assert cells.get("tau_m") == 20


def test_detours_delay_spikes_and_count_as_resources():
    plain, longer = tuning_of(pair), relayed()
    times, used = [], []
    for tuning in plain, longer:
        sim.setup(tuning=tuning, effects=["delays"])
        cells, projection = pair()
        sim.run(12)  # with the echo still to come
        sim.run(88)
        times.append(np.array(spikes(cells)))
        used.append(next(r.used for r in sim.get_report().resources if r.name == "neurons"))
    assert times[1][0] - times[0][0] == pytest.approx([7, 7], abs=0.15)
    hops = [second - first for first, second in times]
    assert hops[1] == pytest.approx(2 * hops[0], abs=0.8)  # the relay is a cell like the others
    assert used == [2, 3]
    assert projection.get(["weight", "delay"], "list") == [(0, 1, 0.03, 2.5)]
    sim.reset()
    sim.run(100)
    assert spikes(cells) == pytest.approx(times[1])


@given(st.lists(st.integers(0, 400), max_size=30), st.lists(st.integers(0, 500), max_size=5))
def test_every_echo_comes_once_however_a_run_is_split(steps, cuts):
    inputs = Events.ordered(np.arange(len(steps)) % 3, np.array(steps) / 4)
    sources, lags = np.array([2, 0, 2], np.int32), np.array([1.0, 20.0, 7.5])
    echoes, parts, start = Echoes(Detours(sources, lags), 3), [], -1
    for end in [*sorted(cuts), 1000]:
        part = echoes.add_to(inputs[(inputs.time > start) & (inputs.time <= end / 4)], end / 4)
        assert ((part.time > start) & (part.time <= end / 4)).all()
        parts.append(part)
        start = end / 4
    heard = Events.joined(parts)
    assert (np.diff(heard.time) >= 0).all()
    for echo, (source, lag) in enumerate(zip(sources, lags, strict=True), 3):
        assert list(heard.time[heard.address == echo]) == list(
            inputs.time[inputs.address == source] + lag
        )


def test_learned_weights_are_read_in_the_scripts_terms():
    def plastic():
        source = sim.Population(1, sim.SpikeSourceArray(spike_times=[5.0]))
        bounds = sim.AdditiveWeightDependence(w_max=0.0015)
        synapse = sim.STDPMechanism(sim.SpikePairRule(), bounds, weight=0.0005)
        cells = sim.Population(1, sim.IF_cond_exp())
        return sim.Projection(source, cells, sim.AllToAllConnector(), synapse)

    sim.setup(tuning=tuning_of(plastic, target_gain=[2.0]), effects="none")
    projection = plastic()
    sim.run(50)  # no cell fires, so nothing is learned
    assert projection.get(["weight", "w_max"], "list")[0][2:] == pytest.approx((0.0005, 0.0015))


def test_chosen_neurons_are_used():
    sim.setup(tuning=tuning_of(pair, neuron=np.array([-1, 300, 210], np.int32)))
    pair()
    assert list(sim.get_report().layout.neuron[1:3]) == [300, 210]


@pytest.mark.parametrize(
    ("changed", "told"),
    [
        (
            {"size": 3, "weight": 1},
            "population 'cells' has size = 3, where the tuned network has 2",
        ),
        ({"tau_m": 15.0}, "population 'cells' has tau_m = 15, where the tuned network has 20"),
        ({"weight": 0.02}, "projection 'link' has weight = 0.02, where the tuned network has 0.03"),
        ({"delay": 3.0}, "projection 'link' has delay = 3,"),
        ({"order": (1, 0)}, "projection 'link' has other values of sources"),
        ({"more": 1}, "population 'extra' is one population more"),
    ],
)
def test_another_network_is_refused_with_the_first_difference(changed, told):
    sim.setup(tuning=tuning_of(pair))
    pair(**changed)
    with pytest.raises(sim.TuningError, match=told):
        sim.run(1)


def test_other_input_is_the_same_network_but_growth_is_not():
    sim.setup(tuning=tuning_of(pair), effects=["delays"])
    cells, _ = pair(times=[5.0])
    sim.run(40)
    assert [len(train) for train in spikes(cells)] == [1, 1]
    sim.Population(1, sim.IF_cond_exp())
    with pytest.raises(sim.MappingError, match="grew"):
        sim.run(1)


def test_a_tuning_brings_its_chip_and_die(monkeypatch):
    one, many = tuning_of(pair), tuning_of(pair, dies=["0", "1"])
    monkeypatch.setenv("PYNN_VLSI_CHIP", "ifat")
    for options, die in ({"tuning": one}, "1"), ({"tuning": many, "die": 2}, "2"):
        sim.setup(**options)
        pair()
        assert (sim.get_report().chip, list(sim.get_report().dies)) == ("spikey", [die])
    with pytest.raises(sim.TuningError, match="for die 1, not for die 2"):
        sim.setup(tuning=one, die=2)
    with pytest.raises(sim.TuningError, match="for spikey, not for ccn"):
        sim.setup(tuning=one, chip="ccn")


def test_a_file_keeps_everything(tmp_path):
    tuning = relayed()
    tuning.save(tmp_path / "t.json")
    again = sim.Tuning.load(tmp_path / "t.json")
    for part in "detours", "corrections":
        np.testing.assert_equal(arrays(getattr(again, part)), arrays(getattr(tuning, part)))
    assert again.network == tuning.network
    assert again.detours.relay_parameters == tuning.detours.relay_parameters
    assert (again.chip, again.dies, again.version) == ("spikey", ["1"], 2)


def array(*data, kind="float64"):
    return {"type": kind, "shape": [len(data)], "data": data}


@pytest.mark.parametrize(
    ("part", "key", "value", "told"),
    [
        (None, "version", 3, "Upgrade"),
        (None, "network", 0, "not a number from 1"),
        (None, "chip", "loihi", "no hardware chip"),
        (None, "dies", [], "not a list of dies"),
        (None, "relay_model", "HH_cond_exp", "relays are not cells"),
        ("relay_parameters", "tau_m", -1, "tau_m = -1"),
        ("corrections", "target_gain", array(1.0), "has 1 values, not 3"),
        ("corrections", "target_gain", array(1.0, -1.0, 1.0), "holds -1"),
        ("corrections", "gain", array(1.0), "'gain' is not one of"),
        ("detours", "sender", array(3, 9, kind="int32"), "cells that do not exist"),
        ("detours", "relay_parent", array(4, kind="int32"), "cells that do not exist"),
        ("detours", "echo_source", array(0.5), "not a list of int32"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, part, key, value, told):
    path = tmp_path / "t.json"
    relayed().save(path)
    document = json.loads(path.read_text())
    (document[part] if part else document)[key] = value
    path.write_text(json.dumps(document))

    def use():
        sim.setup(tuning=path)
        pair()
        sim.run(1)

    with pytest.raises(FileFormatError, match=told):
        use()


def test_a_configuration_with_detours_replays_from_its_file(tmp_path):
    sim.setup(tuning=relayed())
    cells, _ = pair()
    sim.run(150)
    sim.get_configuration().save(tmp_path / "run.json")
    again = sim.replay(tmp_path / "run.json", sim.Events.ordered([0, 0], [10.0, 60.0]), 150.0)
    assert all(map(len, spikes(cells)))
    for cell, train in zip(cells, spikes(cells), strict=True):
        assert again.time[again.address == int(cell)] == pytest.approx(train)


def test_a_delay_that_is_set_later_moves_its_late_input():
    def delayed(delay=9.0):
        source = sim.Population(1, sim.SpikeSourceArray(spike_times=[10.0]))
        cells = sim.Population(1, sim.IF_cond_exp(**CELL))
        cells.record("spikes")
        return cells, sim.Projection(source, cells, sim.FromListConnector([(0, 0, 0.05, delay)]))

    late = Detours(np.zeros(1, np.int32), np.array([8.0]), sender=np.array([2], np.int32))
    sim.setup(tuning=tuning_of(delayed, detours=late))
    cells, projection = delayed()
    firsts = []
    for delay in 9.0, 3.0:
        projection.set(delay=delay)
        sim.run(50)
        firsts.append(spikes(cells)[0][0])
        [compared] = (c for c in sim.get_report().comparisons if c.parameter == "delay")
        assert (compared.requested, compared.actual) == (delay, pytest.approx(delay, abs=0.5))
        sim.reset()
    assert firsts[0] - firsts[1] == pytest.approx(6, abs=0.5)


def test_a_refractory_period_that_is_set_later_is_not_scaled():
    sim.setup(tuning=tuning_of(lambda: pair(tau_refrac=0.1), "ifat", tau_refrac=[1, 100.0, 100.0]))
    cells, _ = pair(tau_refrac=0.1)
    for requested, actual in (0.1, 10), (2.0, 2):
        cells.set(tau_refrac=requested)
        sim.run(1)
        [found] = (c for c in sim.get_report().comparisons if c.parameter == "tau_refrac")
        assert (*found.requested, *found.actual) == pytest.approx(
            [requested] * 2 + [actual] * 2, 0.1
        )
    assert "Its tau_refrac changed after the tuning" in str(sim.get_report())
