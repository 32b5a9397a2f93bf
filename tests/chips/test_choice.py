import re
import warnings
from pathlib import Path

import pyNN.vlsi as sim
import pytest

from pyNN_vlsi import limits
from pyNN_vlsi.api import auto
from pyNN_vlsi.chips import REGISTRY, get_chip, hardware


def chosen(celltype, inputs=1, **options):
    sim.setup(**options)
    sources = sim.Population(inputs, sim.SpikeSourcePoisson())
    synapse = sim.StaticSynapse(weight=0.001)
    sim.Projection(sources, sim.Population(2, celltype), sim.AllToAllConnector(), synapse)
    return sim.get_report().chip


@pytest.mark.parametrize(
    ("model", "chip"),
    [
        ("IF_cond_exp", "spikey"),
        ("IF_facets_hardware1", "spikey"),
        ("IF_constant_leak", "ccn"),
        ("IF_curr_exp", "ccn"),
        ("IF_cond_delta", "ifat"),
        ("IF_curr_delta", "ifat"),
    ],
)
def test_auto_takes_the_closest_circuits(model, chip):
    assert chosen(getattr(sim, model)()) == chip


def test_auto_passes_over_a_chip_that_is_too_small_and_says_why():
    assert chosen(sim.IF_cond_exp(), inputs=300) == "ifat"
    assert re.search(r"Not on spikey: .* 300 inputs", str(sim.get_report()))


def test_auto_falls_back_to_ideal_with_the_reason():
    assert chosen(sim.HH_cond_exp()) == "ideal"
    with pytest.warns(sim.HardwareWarning, match="runs on ideal.*HH_cond_exp"):
        sim.run(1)
    with pytest.raises(sim.MappingError, match="No chip can hold"):
        chosen(sim.HH_cond_exp(), strict=True)


def test_auto_does_not_hide_a_slip_in_a_bias():
    with pytest.raises(sim.MappingError, match="nlkk"):
        chosen(sim.IF_constant_leak(), biases={"nlkk": 0.2})


def test_auto_chooses_again_after_a_reset():
    assert chosen(sim.IF_cond_exp()) == "spikey"
    sim.run(1)
    sim.reset()
    sim.Population(1, sim.HH_cond_exp())
    assert sim.get_report().chip == "ideal"


def test_the_manuals_table_of_models_is_the_codes():
    page = (Path(__file__).parents[2] / "docs" / "models.rst").read_text().partition(":native:")[0]
    header, *rows = (line.split() for line in re.findall(r"^(?:Model|``\w+``) +\S.*", page, re.M))
    documented = {
        chip: {row[0].strip("`"): row[column] for row in rows if row[column] != "no"}
        for column, chip in enumerate(header[1:], 1)
    }
    words = ("native", "alike", "matched", "rough")
    assert documented == {
        chip: {model: words[distance] for model, distance in get_chip(chip).info.models.items()}
        for chip in REGISTRY
    }


def ring(size=40, **options):
    """One spike circles with delays of 17 ms, which Spikey's fixed ones would shorten."""
    sim.setup(timestep=1.0, **options)
    cell = sim.IF_cond_exp(cm=0.25, tau_refrac=10.0, v_reset=-70.0, e_rev_I=-80.0)
    cells = sim.Population(size, cell)
    kick = sim.Population(1, sim.SpikeSourceArray(spike_times=[1.0]))
    links = [(k, (k + 1) % size, 0.035, 17.0) for k in range(size)]
    sim.Projection(cells, cells, sim.FromListConnector(links))
    sim.Projection(kick, cells, sim.FromListConnector([(0, 0, 0.035, 1.0)]))
    cells.record("spikes")
    return cells


def scores():
    return {score.chip: score for score in sim.simulator.state.prepare().scores}


@pytest.mark.parametrize("size", [40, 6000])
def test_auto_prefers_the_closer_result_to_the_closer_circuits(size):
    ring(size)
    found = scores()
    assert next(iter(found)) == sim.get_report().chip == "ifat"
    assert (found["ifat"].cells == size) == (size == 40)


def test_the_trials_disturb_neither_spikes_nor_learning():
    def run(chip):
        sim.setup(chip=chip)
        noise = sim.Population(16, sim.SpikeSourcePoisson(rate=40.0))
        cells = sim.Population(4, sim.IF_cond_exp(cm=0.2, tau_m=10.0, tau_refrac=2.0))
        rule, bounds = sim.SpikePairRule(A_plus=0.05), sim.AdditiveWeightDependence(w_max=0.006)
        synapse = sim.STDPMechanism(rule, bounds, weight=0.003, delay=2.5)
        projection = sim.Projection(noise, cells, sim.AllToAllConnector(), synapse)
        cells.record("spikes")
        sim.run(300)
        trains = [train.magnitude.tolist() for train in cells.get_data().segments[0].spiketrains]
        return trains, projection.get("weight", "list")

    result, first = run("auto"), scores()
    assert len(first) > 1
    assert any(result[0])
    assert result == run(sim.get_report().chip) == run("auto")
    assert scores() == first


def test_of_equals_auto_takes_the_system_that_could_exist():
    sim.setup()
    sim.Population(500, sim.IF_cond_exp())  # silent on any chip, and more than one Spikey
    found = scores()
    assert (found["spikey"].physical, found["ifat"].physical) == (False, True)
    assert sim.get_report().chip == "ifat"


def test_trials_calibrate_no_die(monkeypatch, tmp_path):
    monkeypatch.setenv("PYNN_VLSI_CACHE", str(tmp_path))
    ring(die=41)
    chip = sim.get_report().chip
    assert {path.name for path in tmp_path.rglob("*.json")} == {f"{chip}-41.json"}


def test_a_network_beyond_all_trials_goes_by_its_models(monkeypatch):
    monkeypatch.setattr(auto, "SAMPLED", (10, 10, 10))
    ring()
    report = sim.get_report()
    assert report.chip == "spikey"
    assert any("too large for a trial" in finding.message for finding in report.findings)


def driven(weight=0.002, rate=20.0, **options):
    sim.setup(**options)
    noise = sim.Population(64, sim.SpikeSourcePoisson(rate=rate))
    cells = sim.Population(40, sim.IF_cond_exp(cm=0.2, tau_m=10.0, tau_refrac=2.0))
    connector = sim.FixedProbabilityConnector(0.5, rng=sim.NumpyRNG(1))
    sim.Projection(noise, cells, connector, sim.StaticSynapse(weight=weight, delay=1.0))
    cells.record("spikes")
    return noise, cells


def test_of_chips_with_one_verdict_auto_takes_the_best_checked(monkeypatch):
    driven(0.004)
    found = scores()
    assert found["spikey"].verdict == found["ifat"].verdict == "close"
    assert next(iter(found)) == "spikey"
    monkeypatch.setitem(vars(get_chip("ifat").info), "evidence", 3)
    driven(0.004)
    assert next(iter(scores())) == "ifat"


def test_a_look_before_the_run_does_not_settle_the_choice():
    noise, _ = driven(rate=0.0)
    assert {score.verdict for score in sim.get_report().scores} == {"unknown"}
    noise.set(rate=20.0)
    after_looking = scores()
    driven()
    assert scores() == after_looking


def test_a_report_opens_by_saying_that_no_chip_comes_close():
    sim.setup(timestep=1.0)
    kick = sim.Population(3, sim.SpikeSourceArray(spike_times=[4.0]))
    latch = sim.Population(3, sim.IF_curr_exp())
    for pre in kick, latch:
        sim.Projection(pre, latch, sim.OneToOneConnector(), sim.StaticSynapse(weight=5, delay=2))
    latch.record("spikes")
    sim.run(120)
    assert str(sim.get_report()).startswith("No chip comes close")
    assert latch.mean_spike_count() > 5  # of the far ones, one on which the activity lasts


def avalanche(start, **options):
    sim.setup(**options)
    kick = sim.Population(1, sim.SpikeSourceArray(spike_times=[start]))
    cells = sim.Population(300, sim.IF_cond_exp())  # too many inputs for Spikey
    for pre in kick, cells:
        sim.Projection(pre, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=5.0))
    sim.run(start + 30)


def test_auto_passes_over_a_chip_that_would_end_the_script():
    with pytest.raises(sim.EmulationError, match="avalanche"):
        avalanche(1.0, chip="ifat")
    avalanche(1.0)
    assert sim.get_report().chip != "ifat"
    with pytest.raises(sim.EmulationError, match=r'"auto" chose ifat.*"ideal"'):
        avalanche(auto.LONGEST + 1)


def test_auto_passes_over_chips_that_need_too_much_memory(monkeypatch):
    monkeypatch.setattr(limits, "free_memory", lambda: 1e9)
    monkeypatch.setattr(hardware, "_BYTES_A_SYNAPSE", 1e9)
    assert chosen(sim.IF_cond_exp()) == "ideal"
    with pytest.raises(sim.LimitError, match=r"2 synapses to ifat would need about 2\.00 GB"):
        chosen(sim.IF_cond_exp(), chip="ifat")


def test_every_change_of_chip_is_told_and_the_data_names_its_chip():
    named = []
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("default")
        for model in [sim.IF_cond_exp, sim.IF_curr_delta, sim.HH_cond_exp] * 2:
            sim.setup(die=1)
            cells = sim.Population(1, model())
            cells.record("spikes")
            sim.run(1)
            block, chip = cells.get_data(), sim.get_report().chip
            for data in block, *block.segments:
                assert data.annotations.items() >= {"chip": chip, "die": 1, "tuned": False}.items()
            assert f"runs on {chip}" in str(told[-1].message)
            named.append(chip)
    assert len(set(named)) == 3
