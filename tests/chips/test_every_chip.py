"""What must hold on every chip, through the public interface."""

import dataclasses
import json
import warnings

import numpy as np
import pyNN.vlsi as sim
import pytest
from numpy.testing import assert_array_equal

CELLS = {
    "ideal": lambda **p: sim.IF_cond_exp(cm=0.2, tau_m=10, **p),
    "spikey": lambda **p: sim.IF_cond_exp(cm=0.2, tau_m=10, **p),
    "ccn": lambda **p: sim.IF_curr_exp(tau_syn_E=20, **p),
    "ifat": lambda **p: sim.IF_curr_delta(**p),
}
WEIGHTS = {"ideal": 0.004, "spikey": 0.004, "ccn": 0.25, "ifat": 3.0}
HARDWARE = ["spikey", "ccn", "ifat"]
every_chip = pytest.mark.parametrize("chip", CELLS)
every_hardware = pytest.mark.parametrize("chip", HARDWARE)


def build(chip, source=None, synapse=sim.StaticSynapse, **options):
    """Eight cells that fire at some tens of Hz."""
    sim.setup(chip=chip, **options)
    sources = sim.Population(8, source or sim.SpikeSourcePoisson(rate=50), label="in")
    cells = sim.Population(8, CELLS[chip](), label="cells")
    synapse = synapse(weight=WEIGHTS[chip], delay=2.0)
    projection = sim.Projection(sources, cells, sim.AllToAllConnector(), synapse, label="drive")
    sources.record("spikes")
    cells.record(["spikes", "v"])
    return sources, cells, projection


def spikes(cells, segment=-1, **options):
    trains = cells.get_data("spikes", **options).segments[segment].spiketrains
    return [train.magnitude.tolist() for train in trains]


def count(cells, after=0.0, segment=-1):
    return sum(t > after for train in spikes(cells, segment) for t in train)


def run(chip, duration=300, **options):
    cells = build(chip, **options)[1]
    sim.run(duration)
    return spikes(cells)


def stdp(**parameters):
    rule = sim.SpikePairRule(A_plus=0.05, A_minus=0.01)
    bounds = sim.AdditiveWeightDependence(w_max=2 * parameters["weight"])
    return sim.STDPMechanism(rule, bounds, **parameters)


@every_hardware
def test_the_seed_and_the_die_decide_the_spikes(chip):
    first = run(chip)
    assert any(first)
    assert first == run(chip)
    assert first != run(chip, die=1)
    assert first != run(chip, rng_seed=1)


@every_hardware
def test_without_mismatch_and_faults_the_die_does_not_matter(chip):
    effects = set(sim.EFFECTS) - {"mismatch", "faults"}
    assert run(chip, effects=effects, die=0) == run(chip, effects=effects, die=12345)


@every_hardware
@pytest.mark.parametrize("effect", sim.EFFECTS)
def test_each_effect_runs_alone_near_the_ideal_rate(chip, effect):
    ideal = sim.setup(chip="ideal") or sim.Population(8, sim.SpikeSourcePoisson(rate=50))
    cells = sim.Population(8, CELLS[chip]())
    sim.Projection(ideal, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=WEIGHTS[chip]))
    cells.record("spikes")
    sim.run(1000)
    assert sum(map(len, run(chip, 1000, effects=[effect]))) == pytest.approx(count(cells), rel=0.25)


@every_chip
def test_a_loop_that_clears_returns_each_spike_once(chip):
    whole, gathered = run(chip), [[] for _ in range(8)]
    cells = build(chip)[1]
    for _ in range(30):
        sim.run(10)
        for train, part in zip(gathered, spikes(cells, clear=True), strict=True):
            train += part
    assert gathered == whole


@every_chip
def test_reset_empties_spikes_in_flight_and_keeps_parameters_and_data(chip):
    sources, cells, projection = build(chip, sim.SpikeSourceArray(spike_times=[5, 6, 7, 49.9, 50]))
    sim.run(50)
    before = spikes(cells)
    sources.set(spike_times=[])
    projection.set(weight=2 * WEIGHTS[chip])
    sim.reset()
    sim.run(50)
    assert any(before)
    assert (spikes(cells, 0), count(cells)) == (before, 0)
    assert np.ptp(cells.get_data("v").segments[1].analogsignals[0].magnitude, axis=0).max() < 2
    assert projection[0].weight == 2 * WEIGHTS[chip]


@every_chip
def test_a_weight_set_between_runs_acts_in_the_next(chip):
    _, cells, projection = build(chip)
    sim.run(300)
    weights = np.full((8, 8), WEIGHTS[chip])
    weights[:, :4] = 0
    projection.set(weight=weights)
    sim.run(400)
    assert (count(cells[:4]) > 0, count(cells[:4], 400), count(cells[4:], 400) > 0) == (
        True,
        0,
        True,
    )
    assert_array_equal(projection.get("weight", "array"), weights)


@every_chip
def test_a_parameter_set_between_runs_acts_in_the_next(chip):
    cells = build(chip, sim.SpikeSourceArray())[1]
    sim.run(100)
    cells.set(i_offset=1.0 / cells.get("tau_m") * cells.get("cm") * 25)  # 25 mV; the gap is 15
    sim.run(200)
    assert count(cells) == count(cells, 100) > 8


@every_chip
def test_a_current_source_acts_while_it_is_on(chip):
    cells = build(chip, sim.SpikeSourceArray())[1]
    amplitude = 25 * cells.get("cm") / cells.get("tau_m")
    cells[:4].inject(sim.DCSource(amplitude=amplitude, start=100, stop=300))
    sim.run(400)
    fired = np.concatenate(spikes(cells[:4]))
    assert (len(fired) > 4, fired.min() > 100, fired.max() < 310) == (True, True, True)
    assert count(cells[4:]) == 0


@every_chip
def test_a_change_that_changes_nothing_keeps_state_and_spikes_in_flight(chip):
    whole = run(chip)
    sources, cells, projection = build(chip)
    for _ in range(10):
        sim.run(30)
        cells.set(tau_m=cells.get("tau_m"))
        sources.set(rate=50)
        projection.set(weight=WEIGHTS[chip])
    assert spikes(cells) == whole


@pytest.mark.parametrize("chip", ["ideal", "spikey", "ifat"])
def test_learned_weights_outlast_a_reset_but_not_a_set(chip):
    projection = build(chip, synapse=stdp)[2]
    sim.run(3000)
    learned = projection.get("weight", "array")
    assert np.abs(learned / WEIGHTS[chip] - 1).max() > 0.2
    sim.reset()
    assert_array_equal(projection.get("weight", "array"), learned)
    sim.run(1000)
    projection.set(weight=WEIGHTS[chip] / 2)
    sim.reset()
    sim.run(0.1)
    assert np.mean(projection.get("weight", "array")) == pytest.approx(WEIGHTS[chip] / 2, rel=0.1)


@every_chip
def test_a_network_can_grow_between_runs(chip):
    sources, cells, _ = build(chip)
    sim.run(100)
    later = sim.Population(4, CELLS[chip]())
    sim.Projection(sources, later, sim.AllToAllConnector(), sim.StaticSynapse(weight=WEIGHTS[chip]))
    later.record("spikes")
    sim.run(200)
    assert count(later) == count(later, 100) > 0
    assert 0 < count(cells, 100) < count(cells)
    assert ("placed again" in str(sim.get_report())) == (chip != "ideal")


@every_hardware
def test_a_saved_configuration_replays_without_the_script(chip, tmp_path):
    sources, cells, _ = build(chip, die=1, rng_seed=4)
    sim.run(300)
    sim.get_configuration().save(tmp_path / "run.json")
    inputs = sources.get_data().segments[0].spiketrains
    sim.setup()
    replayed = sim.replay(tmp_path / "run.json", inputs, 300)
    assert [replayed.time[replayed.address == cell].tolist() for cell in cells] == spikes(cells)
    elsewhere = sim.replay(tmp_path / "run.json", inputs, 300, die=2)
    assert not np.array_equal(elsewhere.time, replayed.time)


@every_hardware
def test_one_warning_points_to_the_report(chip):
    build(chip)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sim.run(50)
        sim.run(50)
    assert [(w.category, w.filename) for w in caught] == [(sim.HardwareWarning, __file__)]
    assert "get_report()" in str(caught[0].message)
    report = sim.get_report()
    assert json.loads(json.dumps(report.to_dict(), allow_nan=False))["chip"] == chip
    assert all(
        part in str(report) for part in ("population 'cells'", "projection 'drive'", "chips")
    )


@every_hardware
def test_strict_refuses_what_would_be_reported(chip):
    cells = build(chip, strict=True)[1]
    cells.set(tau_m=1e-3)
    with pytest.raises(sim.MappingError, match="strict=False"):
        sim.run(1)


@every_hardware
def test_a_calibration_serves_its_own_die_only(chip, tmp_path):
    sim.get_calibration(chip, 1).save(tmp_path / "one.json")
    assert run(chip, die=1, calibration=tmp_path / "one.json") == run(chip, die=1)
    with pytest.raises(
        sim.CalibrationError, match=f"die 1, not of {chip} die 0.*pynn-vlsi calibrate"
    ):
        run(chip, calibration=tmp_path / "one.json")


def test_a_calibration_with_absurd_values_is_refused(tmp_path):
    sound = sim.get_calibration("spikey", 0)
    values = {**sound.values, "leak": 0 * sound["leak"]}
    dataclasses.replace(sound, values=values).save(tmp_path / "edited.json")
    with np.errstate(all="ignore"), pytest.raises(sim.CalibrationError, match="cannot be right"):
        run("spikey", calibration=tmp_path / "edited.json")


@every_hardware
def test_a_named_chip_never_falls_back(chip):
    sim.setup(chip=chip)
    sim.Population(1, sim.HH_cond_exp(), label="squid")
    with pytest.raises(sim.MappingError, match="population 'squid' uses HH_cond_exp"):
        sim.run(1)


@pytest.mark.parametrize(
    ("name", "model"), [("spikey", "IF_cond_exp"), ("ccn", "IF_curr_exp"), ("ifat", "IF_cond_exp")]
)
def test_a_synapses_initial_state_is_reported_as_dropped(name, model):
    sim.setup(chip=name)
    source = sim.Population(1, sim.SpikeSourcePoisson())
    cells = sim.Population(2, getattr(sim, model)())
    synapse = sim.TsodyksMarkramSynapse(weight=0.005)
    sim.Projection(source, cells, sim.AllToAllConnector(), synapse, label="input").initialize(u=0.9)
    [finding] = [f for f in sim.get_report().findings if "initial u" in f.message]
    assert (finding.kind, finding.unmet) == ("dropped", True)
    assert "input" in finding.subject
