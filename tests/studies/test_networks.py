"""Scripts with several networks, and one error for one run in every command."""

import json

import pytest

from pyNN_vlsi import TuningError, studies
from pyNN_vlsi.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::pyNN_vlsi.errors.HardwareWarning")

BUILD = """
import pyNN.nest as sim
def build(weight, label, duration=400):
    sim.setup(timestep=0.1)
    noise = sim.Population(20, sim.SpikeSourcePoisson(rate=40.0))
    cells = sim.Population(6, sim.IF_cond_exp(cm=0.25, tau_refrac=2.0), label=label)
    sim.Projection(noise, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=weight))
    cells.record("spikes")
    sim.run(duration)
    return cells.mean_spike_count()
"""
TWO = BUILD + 'build(0.0015 + 1e-5 * build(0.002, "first"), "second")'


def test_auto_the_report_compare_and_tune_give_one_error(script):
    path = script(BUILD + 'import sys\nbuild(0.002, "cells", float(sys.argv[1]))')
    chosen = studies.run(path, [1], rasters=False).report.scores[0]
    arguments, options = [chosen.duration], {"chip": chosen.chip, "jobs": 0}
    compared = studies.compare(path, arguments, seeds=2, **options)
    tuned = studies.tune(path, arguments, runs=8, **options)
    assert chosen.error > 0
    assert (compared.error, compared.report.to_dict()["error"], tuned.before) == pytest.approx(
        [chosen.error] * 3
    )
    assert chosen.verdict == compared.verdict == tuned.to_dict()["before"]["verdict"]
    again = studies.compare(path, arguments, seeds=2, tuning=tuned.tuning, **options)
    assert (again.error, again.verdict) == (pytest.approx(tuned.after), tuned.verdict)


def test_every_network_is_reported_unless_one_is_picked(script, capfd):
    path = script(TWO)
    for command in "run", "compare --jobs 0 --seeds 2", "check":
        for flag, numbers in ("", [1, 2]), ("--network 1", [1]), ("--network 2", [2]):
            assert main(f"{command} {path} --chip ifat --json {flag}".split()) == 0
            networks = json.loads(capfd.readouterr().out)["networks"]
            assert [each["network"] for each in networks] == numbers
        assert main(f"{command} {path} --chip ifat --network 3".split()) == 2
        assert "no network number 3" in capfd.readouterr().err
    result = studies.run(path, chip="ifat")
    assert len(str(result).splitlines()) < 40
    assert all(label in str(result) and label in result.to_html() for label in ("first", "second"))
    [row] = studies.sweep(path, {"die": [0]}, chip="ifat", network=2, jobs=0).rows
    assert "rate_first" not in row
    assert row["rate_second"] == pytest.approx(result.report.populations[1].rate)


def test_one_of_several_networks_can_be_tuned(script):
    path, options = script(TWO), {"chip": "ccn", "die": 1, "runs": 8, "jobs": 0}
    with pytest.raises(TuningError, match="--network"):
        studies.tune(path, **options)
    tuned = studies.tune(path, network=2, output="tuning.json", **options)
    networks = studies.run(path, tuning="tuning.json", rasters=False).to_dict()["networks"]
    assert [(n["chip"], n["die"], bool(n["tuning"])) for n in networks] == [
        ("ccn", 1, False),
        ("ccn", 1, True),
    ]
    compared = studies.compare(path, tuning="tuning.json", network=2, seeds=2, jobs=0)
    assert compared.error == pytest.approx(tuned.after)


def test_a_silent_reference_is_no_goal(script):
    path = script(BUILD + 'build(1e-5, "cells")')
    assert studies.compare(path, chip="ifat", seeds=2, jobs=0).verdict == "unknown"
    with pytest.raises(TuningError, match="nothing fires on ideal"):
        studies.tune(path, chip="ifat", jobs=0)


def test_input_that_is_always_the_same_is_not_called_new(script):
    path = script("import pyNN.nest as sim\nPACEMAKERS\nsim.run(200)")
    result = studies.tune(path, chip="ifat", runs=6, jobs=0)
    assert not result.to_dict()["new_input"]
    assert "judged on the input that it was tuned on" in str(result)
    assert "not tuned on" not in str(result) + result.to_html()


@pytest.mark.parametrize(("starts", "load"), [((0, 0), "40,000"), ((0, 500), None)])
def test_check_adds_up_the_rates_that_are_declared_for_one_time(script, starts, load):
    path = script(f"""
        import pyNN.nest as sim
        sim.setup()
        cells = sim.Population(20, sim.IF_cond_exp())
        for start in {starts}:
            drive = sim.Population(20, sim.SpikeSourcePoisson(rate=1000, start=start, duration=500))
            sim.Projection(drive, cells, sim.OneToOneConnector(), sim.StaticSynapse(weight=0.001))
    """)
    [fit] = studies.check(path, chip="spikey").chips
    assert bool(fit.overload) == bool(load)
    assert not load or f"declare {load} events a second" in fit.unmet[0]
