"""Each kind of verdict: on scripts whose harm is known by construction, and on real chips."""

import json
import re
from pathlib import Path

import pytest

from pyNN_vlsi import studies
from pyNN_vlsi.cli import main
from pyNN_vlsi.options import EFFECTS
from pyNN_vlsi.studies.compare import advice

CASES = Path(__file__).parents[1] / "cases"
NETWORKS = Path(__file__).parent / "networks"

# Die 1 of the ideal chip stands for hardware. The script itself does the harm, by the effects.
STAGE = """
import pyNN.vlsi as sim
sim.setup()
options = sim.simulator.state.options
hardware = options.die == 1
on = options.effects if hardware else ()
def cells(offset, size=2, **more):
    return sim.Population(size, sim.IF_curr_exp(i_offset=offset, tau_refrac=2.0, **more))
"""


@pytest.fixture
def staged(script):
    def study(text, **keywords):
        path = script(f"{STAGE}{text}\nsim.run(300)")
        return studies.compare(path, chip="ideal", die=1, seeds=2, jobs=0, **keywords)

    return study


def test_one_silent_population_among_many_makes_the_result_differ(staged):
    result = staged("[cells(1.0) for _ in range(24)]\ncells(0.0 if hardware else 1.0)")
    assert result.differs
    assert result.error > 0.3
    assert not result.fragile
    assert str(result).startswith("far: 'population24' fires at 0 Hz, against 33.3 Hz on ideal")
    assert len(str(result).splitlines()) < 40 < len(result.to_text(full=True).splitlines())


LEARNING = """
times = [30.0 * k for k in range(1, 9)]
pre = sim.Population(3, sim.SpikeSourceArray(spike_times=times))
teacher = sim.Population(1, sim.SpikeSourceArray(spike_times=[t + 5 for t in times]))
post = cells(0.0, 1, tau_syn_E=0.3)
sim.Projection(teacher, post, sim.AllToAllConnector(), sim.StaticSynapse(weight=80.0))
rule = sim.SpikePairRule(A_plus=0.05 * (not hardware or HARMLESS), A_minus=0.0)
synapse = sim.STDPMechanism(rule, sim.AdditiveWeightDependence(w_max=1e-3), weight=1e-4)
sim.Projection(pre, post, sim.AllToAllConnector(), synapse, label="plastic")
"""


@pytest.mark.parametrize("harmless", [False, True])
def test_learning_is_compared_although_the_spikes_agree(staged, harmless):
    result = staged(LEARNING.replace("HARMLESS", str(harmless)))
    [projection], [population] = result.projections, result.populations
    assert population.error == 0
    assert projection.measures["change"].reference > 1e-4
    assert projection.error == pytest.approx(0 if harmless else 1, abs=0.01)
    assert result.differs != harmless


def test_a_named_variable_is_compared(script, capfd):
    path = script(f"{STAGE}cells(1.0)\nsim.run(50)\naccuracy = 0.6 if hardware else 0.8")
    line = f"compare {path} --chip ideal --die 1 --seeds 2 --jobs 0 --json --max-error 0.1"
    assert main(line.split()) == 0
    capfd.readouterr()
    assert main([*line.split(), "--measure", "accuracy"]) == 1
    [variable] = json.loads(capfd.readouterr().out)["variables"]
    assert variable["error"] == pytest.approx(0.25)
    assert main([*line.split(), "--measure", "acuracy"]) == 2
    assert "Did you mean 'accuracy'" in capfd.readouterr().err


def test_the_ranking_follows_what_removal_gains(staged):
    """Alone, mismatch does most harm, but beside the delays it does none."""
    text = 'cells(1.5 if "delays" in on else 0.0 if "mismatch" in on and len(on) == 1 else 1.0)'
    result = staged(text, explain=True)
    by_name = {effect.name: effect for effect in result.effects}
    assert result.effects[0].name == "delays"
    assert by_name["delays"].without == 0 < by_name["delays"].error < by_name["mismatch"].error
    assert by_name["mismatch"].without == result.error
    assert by_name.keys() == set(EFFECTS)
    assert result.advice.startswith("delays: ")
    assert not result.pairs


@pytest.mark.parametrize(("word", "kind"), [("and", "both"), ("or", "either")])
def test_pairs_that_only_matter_together(staged, word, kind):
    result = staged(f'cells(0.0 if "noise" in on {word} "sharing" in on else 1.0)', explain=True)
    [pair] = result.pairs
    assert (set(pair.names), pair.kind) == ({"noise", "sharing"}, kind)
    assert {effect.name for effect in result.effects[:2]} == {"noise", "sharing"}
    assert "noise and sharing" in result.advice
    assert "noise and sharing" in result.to_html()


def test_a_reference_on_the_edge_is_fragile(staged):
    """0.75 nA takes these cells exactly to their threshold, so a percent decides."""
    result = staged("cells([0.735, 0.765] * 20 if hardware else 0.7499, 40)")
    assert result.fragile.cause == "parameters"
    assert str(result).startswith("unknown: nothing fires on ideal")
    assert "The reference is fragile" in str(result)


def test_scatter_that_only_shifts_spikes_does_not_excuse_a_wrong_rate(staged):
    assert not staged("cells(2.0 if hardware else 1.0, 20)").fragile


@pytest.mark.system
def test_advice_gives_the_error_that_following_it_leaves():
    result = studies.explain(CASES / "learning.py", chip="spikey", seeds=2, jobs=0)
    assert result.projections[0].measures["change"].differs
    assert result.effects[0].name == "ranges"  # the pairs lie outside the window
    chip, left = re.search(r"`--chip (\w+)` left (\d\.\d+)", result.advice).groups()
    followed = studies.compare(CASES / "learning.py", chip=chip, seeds=2, jobs=0)
    assert followed.error == pytest.approx(float(left), abs=0.005)
    assert followed.error < result.error / 2


@pytest.mark.system
def test_tuning_is_tried_where_no_option_helps(monkeypatch):
    monkeypatch.setattr(advice, "_alternatives", lambda chip, options: [{"die": 1}])
    path = NETWORKS / "mismatch.py"
    result = studies.explain(path, chip="ccn", effects=["mismatch"], seeds=2, jobs=0)
    best = result.tried[0]
    assert best.action.startswith("pynn-vlsi tune")
    assert best.error < result.error


@pytest.mark.system
def test_lockstep_is_the_references_artefact():
    result = studies.compare(CASES / "lockstep.py", chip="spikey", seeds=3, jobs=0)
    assert result.fragile.cause == "initial voltages"
    assert result.fragile.remaining < result.error
    assert result.verdict == "unknown"
    assert "lockstep" in result.reason


@pytest.mark.system
def test_the_rings_delays_come_first_on_a_flawless_die():
    effects = ["delays", "bandwidth", "sharing", "quantization"]
    result = studies.explain(CASES / "ring.py", chip="spikey", effects=effects, seeds=2, jobs=0)
    assert result.populations[0].measures["rate"].differs
    assert result.effects[0].name == "delays"
    assert not result.fragile


@pytest.mark.system
@pytest.mark.parametrize(
    ("name", "chip"),
    [("relay", "ccn"), ("chain", "ccn"), ("fluctuations", "ccn"), ("faint", "ccn"),
     ("tonic", "spikey"), ("probes", "ifat")],
)  # fmt: skip
def test_the_verdict_on_a_case_agrees_with_its_rates(name, chip):
    """Uncalibrated, so that there is something to find."""
    result = studies.compare(CASES / f"{name}.py", chip=chip, calibration=None, jobs=0)
    for rate in (population.measures["rate"] for population in result.populations):
        ratio = min(rate.chip, rate.reference) / max(rate.chip, rate.reference)
        assert rate.differs or ratio > 0.5
        assert not rate.differs or ratio < 0.95
    assert result.differs
    assert len(str(result).splitlines()) < 40


@pytest.mark.system
def test_no_warning_of_a_worker_that_grew_reaches_the_terminal(script, capfd, recwarn):
    """loky replaces a process that has grown by 300 MB, and warns of it."""
    path = script("""
        import sys, time, pyNN.nest as sim
        sys.runs = getattr(sys, "runs", 0) + 1
        if sys.runs == 2:
            sys.ballast = b"x" * 400_000_000
            time.sleep(1.1)
        PACEMAKERS
        sim.run(50)
    """)
    assert not studies.compare(path, chip="ideal", seeds=2, jobs=1).differs
    assert (capfd.readouterr().err, [str(w.message) for w in recwarn]) == ("", [])


@pytest.mark.peers
def test_learning_and_variables_against_nest():
    result = studies.compare(
        NETWORKS / "plastic.py", chip="ideal", against="nest", seeds=3, jobs=1, measures=["strong"]
    )
    found = result.projections[0].measures
    assert found["change"].chip == pytest.approx(found["change"].reference, rel=0.2)
    assert found["weights"].difference < found["weights"].spread / 2
    assert result.variables[0].measures["value"].reference > 0
