"""Finding a Tuning. Results are checked by runs of their own, on seeds of their own."""

import json
from dataclasses import replace

import numpy as np
import pyNN.vlsi as sim
import pytest
from pyNN.vlsi import studies

from pyNN_vlsi.cli import main
from pyNN_vlsi.tuning.course import Course
from pyNN_vlsi.tuning.runner import Runner

pytestmark = pytest.mark.filterwarnings("ignore::pyNN_vlsi.errors.HardwareWarning")

RING = """
import numpy as np
import pyNN.nest as sim

sim.setup(timestep=0.1)
cells = sim.Population(4, sim.IF_cond_exp(cm=0.25, tau_refrac=8.0, v_reset=-70.0), label="ring")
kick = sim.Population(1, sim.SpikeSourceArray(spike_times=[1.0]))
links = [(k, (k + 1) % 4, 0.035, 13.0) for k in range(4)]
sim.Projection(cells, cells, sim.FromListConnector(links))
sim.Projection(kick, cells, sim.FromListConnector([(0, 0, 0.035, 2.5)]))
cells.record("spikes")
sim.run(400)
laps = np.diff(cells.get_data().segments[0].spiketrains[0].magnitude)
period = laps.mean() if len(laps) else 0.0
"""


def variable(script, name, **options):
    return np.array(studies.run(script, rasters=False, rng_seed=77, **options).variables[name])


def miss(script, **options):
    """The RMS error of the cells' counts, as a share of their mean."""
    reference = variable(script, "counts", chip="ideal")
    return (
        np.sqrt(np.mean((variable(script, "counts", **options) - reference) ** 2))
        / reference.mean()
    )


def test_the_command_evens_out_a_die_within_its_budget_and_repeats(amplifier, tmp_path, capsys):
    script, first, second = amplifier(), tmp_path / "a.json", tmp_path / "b.json"
    command = ["tune", str(script), "--chip", "ccn", "--die", "1", "--runs", "16", "--jobs", "0"]
    assert main([*command, "-o", str(first), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["runs"] <= 16
    (cells,) = result["populations"]
    assert cells["after"]["cell_error"] < cells["before"]["cell_error"] / 2
    assert miss(script, tuning=first) < min(0.08, miss(script, chip="ccn", die=1) / 2)
    capsys.readouterr()
    assert main([*command, "-o", str(second)]) == 0
    assert "What the tuning changed" in capsys.readouterr().out
    assert first.read_bytes() == second.read_bytes()


def test_judging_seeds_are_never_tuned_on(amplifier, monkeypatch):
    numbers, trials = [], Runner.trials

    def noting(runner, tunings, cases, *rest, **more):
        numbers.append([runner.survey.seed(number) for _, number in cases])
        return trials(runner, tunings, cases, *rest, **more)

    monkeypatch.setattr(Runner, "trials", noting)
    result = studies.tune(amplifier(), chip="ccn", runs=8, jobs=0)
    assert numbers[-1] == result.to_dict()["seeds"]
    assert not set(numbers[-1]) & {seed for seeds in numbers[:-1] for seed in seeds}


def test_relays_keep_a_rings_period(write):
    script = write(RING)
    result = studies.tune(script, chip="spikey", runs=30, jobs=0)
    period = variable(script, "period", chip="ideal")
    assert variable(script, "period", chip="spikey") < 0.8 * period
    assert variable(script, "period", tuning=result.tuning) == pytest.approx(period, rel=0.1)
    neurons = next(r.used for r in result.report.resources if r.name == "neurons")
    assert neurons == 4 + result.to_dict()["relays"] > 4


def test_what_cannot_be_mended_is_told_with_its_cause(write):
    """A hop takes about 2 ms on ideal, which is less than Spikey's delay alone."""
    longer = RING.replace("(4", "(16").replace("% 4", "% 16")
    script = write(longer.replace("0.035, 13.0", "0.05, 0.2"))
    result = studies.tune(script, chip="spikey", effects=["delays"], runs=8, jobs=0)
    (entry,) = result.to_dict()["unmended"]
    assert entry["subject"] == "population 'ring'"
    assert "Nothing makes a delay shorter than" in entry["cause"]


def test_a_tuning_that_does_not_help_changes_nothing(amplifier, monkeypatch):
    def spoiled(course, search, finalists):
        best = finalists[0]
        return search.tuning(replace(best, x=best.x + 1))

    monkeypatch.setattr(Course, "_choose", spoiled)
    script = amplifier()
    result = studies.tune(script, chip="ccn", runs=6, jobs=0)
    assert not result.improved
    assert result.after == result.before
    assert "nothing did better" in str(result)
    untuned = variable(script, "counts", chip="ccn")
    assert list(variable(script, "counts", tuning=result.tuning)) == list(untuned)


def test_ctrl_c_keeps_the_best_so_far(amplifier, tmp_path, monkeypatch, capsys):
    trials = Runner.trials

    def interrupted(runner, *arguments, **more):
        if runner.used == 7:
            raise KeyboardInterrupt
        return trials(runner, *arguments, **more)

    monkeypatch.setattr(Runner, "trials", interrupted)
    script, output = amplifier(), tmp_path / "t.json"
    assert main(["tune", str(script), "--chip", "ccn", "--jobs", "0", "-o", str(output)]) == 130
    assert "Interrupted after 7 runs" in capsys.readouterr().out
    assert miss(script, tuning=output) < miss(script, chip="ccn") / 2


@pytest.mark.system
def test_a_variable_is_maximized_although_the_reference_does_otherwise(amplifier):
    script = amplifier(more="closeness = -abs(sum(counts) / 12 - 48)\n")  # ideal gives 29
    result = studies.tune(script, chip="ccn", maximize="closeness", runs=60, jobs=0)
    assert variable(script, "closeness", chip="ideal") < -15
    assert variable(script, "closeness", tuning=result.tuning) > -5


def test_one_tuning_for_many_dies_is_judged_on_others(amplifier):
    script = amplifier("SpikeSourcePoisson(rate=150.0)", "SpikeSourcePoisson(rate=100.0)")
    options = {"chip": "ccn", "calibration": None, "jobs": 0}
    result = studies.tune(script, dies=[0, 1], runs=24, **options).to_dict()
    assert result["test_dies"] == [2, 3, 4]
    assert result["after"]["error"] <= result["before"]["error"]
    assert result["after"]["yield"] * 3 == pytest.approx(round(result["after"]["yield"] * 3))


@pytest.mark.system
def test_without_a_chip_the_one_that_learns_alike_is_chosen(write):
    script = write(
        """
        import pyNN.nest as sim

        sim.setup()
        times = [40.0 * k for k in range(1, 20)]
        pre = sim.Population(1, sim.SpikeSourceArray(spike_times=times))
        teacher = sim.Population(1, sim.SpikeSourceArray(spike_times=[t + 14 for t in times]))
        cell = sim.Population(1, sim.IF_cond_exp(cm=0.2, tau_refrac=12.0))
        every = sim.AllToAllConnector()
        sim.Projection(teacher, cell, every, sim.StaticSynapse(weight=0.04, delay=2.5))
        rule = sim.SpikePairRule(A_plus=0.05, A_minus=0.0)
        bounds = sim.AdditiveWeightDependence(w_max=0.0015)
        synapse = sim.STDPMechanism(rule, bounds, weight=0.0005, delay=2.5)
        plastic = sim.Projection(pre, cell, every, synapse)
        sim.run(800)
        change = plastic.get("weight", "list")[0][2] - 0.0005
        """
    )
    result = studies.tune(script, runs=24, jobs=0)
    assert {"spikey", "ifat"} <= {each["chip"] for each in result.to_dict()["tried"]}
    wanted = variable(script, "change", chip="ideal")
    assert variable(script, "change", tuning=result.tuning) == pytest.approx(wanted, rel=0.2)


def test_a_network_from_unseeded_generators_is_drawn_again_alike(amplifier):
    weights = 'weight=sim.RandomDistribution("uniform", (0.2, 0.3), rng=sim.NumpyRNG())'
    script = amplifier("weight=0.25", weights)
    result = studies.tune(script, chip="ccn", runs=8, jobs=0)
    assert "does not seed" in result.to_dict()["notes"][0]
    assert variable(script, "counts", tuning=result.tuning).min() > 0


def test_the_page_has_three_rasters_and_keeps_labels_as_text(amplifier):
    result = studies.tune(amplifier('"cells"', '"<script>x"'), chip="ccn", runs=8, jobs=0)
    page = result.to_html()
    assert page.count('class="raster"') == 3
    assert "<script>" not in page
    assert "&lt;script&gt;x" in page


@pytest.mark.parametrize(
    ("options", "more", "told"),
    [
        ({"chip": "ideal"}, "", "nothing to tune"),
        ({"runs": 3}, "", "at least 5 runs"),
        ({"seconds": -1}, "", "seconds must be a positive number"),
        ({"dies": [0, 1], "die": 0}, "", "not both"),
        ({"dies": [0, 1], "test_dies": [1]}, "", "Die 1 is tuned on"),
        ({"maximize": "acuracy"}, "accuracy = 1", "Did you mean 'accuracy'"),
        ({"maximize": "counts"}, "", "only one number"),
        ({}, "sim.Population(1, sim.IF_constant_leak()); sim.run(1)", "adds to its network"),
        ({}, "sim.setup(); sim.Population(1, sim.IF_curr_exp()); sim.run(1)", "several networks"),
    ],
)
def test_mistakes_are_named(amplifier, options, more, told):
    with pytest.raises(ValueError, match=told):
        studies.tune(amplifier(more=more), jobs=0, **{"chip": "ccn"} | options)


def test_the_script_is_never_overwritten_and_a_refusal_is_the_chips(amplifier):
    script = amplifier()
    with pytest.raises(ValueError, match="overwrite"):
        studies.tune(script, output=script)
    with pytest.raises(sim.MappingError, match="IF_constant_leak"):
        studies.tune(script, chip="spikey", jobs=0)
    script = amplifier("IF_constant_leak(i_leak=0.015, tau_syn_E=20.0)", "HH_cond_exp()")
    with pytest.raises(sim.MappingError, match="No chip can hold"):
        studies.tune(script, jobs=0)


@pytest.mark.system
def test_processes_and_dask_give_the_same_file(amplifier, tmp_path):
    distributed = pytest.importorskip("distributed")
    script, paths = amplifier(), [tmp_path / f"{k}.json" for k in range(3)]
    options = {"chip": "ccn", "runs": 12}
    assert studies.tune(script, output=paths[0], jobs=0, **options).improved
    studies.tune(script, output=paths[1], jobs=2, **options)
    with distributed.Client(n_workers=1, threads_per_worker=1, dashboard_address=None) as client:
        studies.tune(script, output=paths[2], executor=client, **options)
    assert len({path.read_bytes() for path in paths}) == 1


def test_a_tuned_runs_page_shows_the_same_die_untuned(amplifier):
    script = amplifier()
    tuning = studies.tune(script, chip="ccn", die=1, runs=8, jobs=0).tuning
    result = studies.run(script, tuning=tuning, rng_seed=77)
    untuned = variable(script, "counts", chip="ccn", die=1)
    assert len(result.untuned.populations[1].spikes) == untuned.sum()
    assert "ccn, untuned" in result.to_html()
