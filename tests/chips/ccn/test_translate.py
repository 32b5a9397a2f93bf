import numpy as np
import pyNN.vlsi as sim
import pytest

from pyNN_vlsi import biases


@pytest.mark.parametrize("model", ["IF_curr_exp", "IF_curr_alpha"])
def test_leaky_cells_keep_their_rate_for_each_offset(script, model):
    s = script()
    cells = sim.Population(1, getattr(sim, model)(tau_refrac=2.0))
    cells.record("spikes")
    for k, current in enumerate([0.7, 0.8, 1.0, 3.0]):
        cells.set(i_offset=current)
        sim.run(1000)
        rise = 20.0 * current  # mV, against a threshold 15 mV above rest
        expected = 1000 / (2 + 20 * np.log(rise / (rise - 15))) if rise > 15 else 0
        assert s.rates(cells, 1000 * k + 100) == pytest.approx(expected, rel=0.02)
    assert s.report().says("approximated", "Hz rms")


@pytest.mark.parametrize(("model", "weight"), [("IF_curr_exp", 0.12), ("IF_curr_alpha", 0.044)])
def test_leaky_cells_answer_synaptic_input_like_the_model(script, model, weight):
    rates = []
    for chip in ("ideal", "ccn"):
        s = script(chip)
        cells = sim.Population(30, getattr(sim, model)(tau_syn_E=5.0))
        sources = sim.Population(20, sim.SpikeSourcePoisson(rate=100.0))
        sim.Projection(sources, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=weight))
        cells.record("spikes")
        sim.run(1500)
        rates.append(s.rates(cells).mean())
    assert rates[0] > 30
    assert rates[1] == pytest.approx(rates[0], rel=0.12)


def test_cells_with_different_offsets_get_different_chips(script):
    s = script()
    cells = s.cells(4)
    cells.set(i_offset=0.015 * np.array([15, 45, 45.1, 85]))
    sim.run(2000)
    assert s.report().chips == 3
    assert s.rates(cells)[[0, 3]] == pytest.approx([10, 80], rel=0.03)


def test_a_change_that_splits_a_chip_is_followed_and_reported(script):
    s = script(effects=["sharing"])
    changed, kept = s.cells(3, injection=25), s.cells(3, injection=25)
    sim.run(500)
    changed.set(i_offset=0.015 * 65)
    sim.run(1000)
    assert s.rates(changed) == pytest.approx(60, rel=0.01)
    assert s.rates(kept) == pytest.approx(20, rel=0.01)
    assert s.report().says("virtual", "global to a chip")


@pytest.mark.parametrize("effects", [["sharing"], "none"])
def test_one_population_shares_its_refractory_period(script, effects):
    s = script(effects=effects)
    cells = s.cells(2, injection=105)
    cells.set(tau_refrac=[2.0, 10.0])
    sim.run(1000)
    shared = effects != "none"
    periods = np.array([6.0, 6.0] if shared else [2.0, 10.0])
    assert s.rates(cells) == pytest.approx(1000 / (10 + periods), rel=0.01)
    assert s.report().says("shared", "tau_refrac") == shared


def test_different_weights_become_probabilities_and_repeats(script):
    s = script(effects=["sharing", "quantization"])
    cells, weights = s.cells(5), np.array([0.03, 0.05, 0.08, 0.15, 0.2])
    s.drive(cells, weights[None, :], rate=500.0, duration=6000.0)
    sim.run(6000)
    counts = sim.get_configuration()["route_count"]
    assert counts.min() < 1 < counts.max()
    assert np.array_equal(counts * 128, np.rint(counts * 128))
    assert s.rates(cells) == pytest.approx(500 * weights - 5, rel=0.08)
    assert s.report().says("shared", "by chance")


def test_two_weights_need_no_chance_and_a_tiny_one_is_reported(script):
    s = script()
    cells = s.cells(3)
    s.drive(cells, np.array([[0.5, 0.1, 0.0]]))
    s.drive(cells, np.array([[-1.0, -1.0, -1e-4]]))
    sim.run(1)
    assert sim.get_configuration()["route_count"].tolist() == [1, 1, 0, 4, 4, 0]
    assert s.report().says("dropped", "1 synapses are too weak")


def test_compensation_evens_out_the_cells(script):
    spreads = []
    for compensate in (False, True):
        s = script(compensate=compensate)
        cells = s.cells(100)
        s.drive(cells, 0.1, rate=600.0)
        sim.run(2500)
        rates = s.rates(cells)
        assert rates.mean() == pytest.approx(55, rel=0.02)
        spreads.append(rates.std() / rates.mean())
    assert spreads[0] > 0.18
    assert spreads[1] < 0.04


def test_with_compensation_the_biases_do_not_depend_on_the_cells_used(script):
    settings = []
    for size in (16, 90):
        s = script(compensate=True)
        s.drive(s.cells(size), 0.1)
        sim.run(1)
        settings.append([s.report().settings[name].tolist() for name in ("nlk", "nsynstdw0")])
    assert settings[0] == settings[1]


@pytest.mark.parametrize("inputs", [1, 10])
def test_depression_has_the_steady_state_of_tsodyks_and_markram(script, inputs):
    s = script()
    cells, use, recovery, rate = s.cells(40, threshold=1.0), 0.3, 400.0, 40.0
    sources = sim.Population(400, sim.SpikeSourcePoisson(rate=rate))
    connector = sim.FixedNumberPreConnector(inputs)
    s.connect(sources, cells, 20 / inputs, connector, U=use, tau_rec=recovery, tau_facil=5.0)
    sim.run(3000)
    expected = 20 * use * rate / (1 + use * recovery / 1000 * rate) - 1
    assert s.rates(cells, 1000).mean() == pytest.approx(expected, rel=0.08)
    assert s.report().says("approximated", "share one circuit")
    assert s.report().says("dropped", "no facilitation")


@pytest.mark.parametrize(("effects", "arrival"), [("none", 8.0), (["delays"], 1.0)])
def test_the_chip_has_no_delays(script, effects, arrival):
    s = script(effects=effects)
    cell = s.cells(1)
    cell.record("v")
    s.drive(cell, 0.5, rate=1.0, delay=7.0)
    sim.run(10)
    v = cell.get_data().segments[0].analogsignals[0].magnitude[:, 0]
    assert np.argmax(v > -64.99) == round(arrival / 0.1) + 1
    assert s.report().says("delayed", "7 ms") == (effects != "none")


def test_limits_of_the_neuron_are_reported(script):
    s = script()
    cells = s.cells(2, threshold=0.0, tau=2000.0)
    cells.initialize(v=-55.0)
    s.drive(cells, -0.1)
    sim.run(1)
    report = s.report()
    assert report.says("dropped", "cannot set v")
    assert report.says("clipped", "leaks at least")
    assert report.says("clipped", "nsynaerinhtau is at its rail")
    assert (report.actual(cells, "tau_syn_I") < 1000).all()


def test_a_bias_set_by_hand_replaces_the_translated_one(script):
    s = script(effects="none", biases={"pinj": 2.8})
    everywhere, own = s.cells(1), s.cells(1)
    own.set_biases(pinj=2.8 - 0.0256 / 0.69 * np.log(2))
    sim.run(1)
    current = 4.0e-16 * 0.22 * np.exp(0.69 * 0.5 / 0.0256)
    assert s.report().settings["injection current"] / current == pytest.approx([1, 2])
    everywhere.set_biases(nlk=0.75)
    sim.run(1000)
    assert s.rates(own) > 90
    assert s.rates(everywhere) == 0
    assert s.report().says("approximated", "nlk is 0.750 V")


def test_a_projections_bias_goes_to_the_chip_of_its_targets(script):
    s = script(effects="none")
    cells = s.cells(1)
    drive = s.drive(cells, 0.5)
    sim.run(1)
    drive.set_biases(nsynstdw0=0.0)
    sim.run(1000)
    assert s.rates(cells) == 0
    cells.set_biases(nsynstdw0=0.5)
    with pytest.raises(sim.MappingError, match=r"nsynstdw0.*global to a chip"):
        sim.run(1)


@pytest.mark.parametrize(
    ("bias", "words"), [({"nlk": 3.5}, "'nlk'.*supply"), ({"nkl": 0}, "'nlk'")]
)
def test_a_bad_bias_is_named(script, bias, words):
    script(biases=bias).cells(1)
    with pytest.raises((sim.MappingError, ValueError), match=words):
        sim.run(1)


def test_the_real_chips_default_biases_load_and_run(script, shared_data):
    path = shared_data / "ccn" / "defaultBiases_ifslwta"
    s = script(biases=path)
    silent, fed = s.cells(10, injection=50), s.cells(100)
    fed.set_biases(pinj=2.8)
    sim.run(1000)
    estimate = biases.to_parameters(
        biases.read_biases(path) | {"pinj": 2.8}, sim.get_calibration("ccn", 1)
    )
    assert not s.rates(silent).any()
    assert s.rates(fed).mean() == pytest.approx(estimate["injection"] - estimate["leak"], rel=0.06)
    assert s.report().says("dropped", "nadap")
