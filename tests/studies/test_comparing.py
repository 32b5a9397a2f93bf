import json
import math
from pathlib import Path

import pytest

from pyNN_vlsi import MappingError, studies
from pyNN_vlsi.options import EFFECTS
from pyNN_vlsi.studies.harness import peers

NETWORKS = Path(__file__).parent / "networks"

# Nothing here is seeded, the rate changes midway, and the script clears what it records.
DRIVEN = """
    import numpy as np
    from pyNN.random import NumpyRNG, RandomDistribution
    import pyNN.vlsi as sim
    sim.setup(timestep=0.1, chip="ifat")
    cells = sim.Population(10, sim.IF_curr_exp(tau_refrac=2.0), label="cells")
    cells[:2].set(v_thresh=1000.0)  # their membranes show the input and nothing else
    cells.initialize(v=RandomDistribution("uniform", (-65, -55)))
    cells.pin(chip=0)
    noise = sim.Population(40, sim.SpikeSourcePoisson(rate=60.0))
    synapse = sim.StaticSynapse(weight=np.random.uniform(0.2, 0.21), delay=1.0)
    sim.Projection(noise, cells, sim.FixedProbabilityConnector(0.5, rng=NumpyRNG()), synapse)
    cells[:2].record("v")
    sim.run(200)
    cells.get_data(clear=True)
    print(sim.get_report())
    noise.set(rate=120.0)
    sim.run(200)
    with open("ends", "a") as file:
        file.write("x")
"""


@pytest.fixture
def interpreted_brian2(tmp_path):
    """Brian2 reads this file in the working directory, and then spends no minutes compiling."""
    (tmp_path / "brian_preferences").write_text('codegen.target = "numpy"')


def measures(result, index=0):
    return result.populations[index].measures


def test_both_runs_get_the_same_connections_and_input(script, tmp_path):
    result = studies.compare(script(DRIVEN), chip="ideal", seeds=2, jobs=1)
    assert result.same_connectivity
    assert result.same_inputs
    assert measures(result)["cell_rates"].difference == measures(result)["trace"].difference == 0
    assert measures(result)["trace"].spread > 1  # another seed does give other input
    assert (result.error, result.differs) == (0, False)
    assert (tmp_path / "ends").read_text() == "x"  # only one run goes on to write its results
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["against"] == "ideal"


@pytest.mark.system
@pytest.mark.parametrize("effect", ["delays", "quantization", "mismatch", "bandwidth"])
def test_explain_ranks_the_effect_that_a_network_was_built_to_suffer_from(effect):
    chip = "ccn" if effect == "mismatch" else "spikey"
    result = studies.explain(NETWORKS / f"{effect}.py", chip=chip, seeds=3, jobs=0).to_dict()
    first, second, *_ = result["effects"]
    assert first["name"] == effect
    assert first["without"] < min(second["without"], result["error"] - 0.05)
    assert first["error"] > max(2 * result["residual"], 0.05)
    assert result["advice"].startswith(effect)
    assert {entry["name"] for entry in result["effects"]} == set(EFFECTS)


@pytest.mark.system
def test_chaos_shows_as_spread_even_with_no_random_input(script):
    path = script("""
        import pyNN.nest as sim
        sim.setup()
        rng = sim.NumpyRNG(seed=1)
        cell = sim.IF_curr_exp(v_rest=-49, v_reset=-60, tau_refrac=5, tau_syn_I=10)
        cells = sim.Population(400, cell)
        cells.initialize(v=sim.RandomDistribution("uniform", (-60, -50), rng=rng))
        for part, weight in (cells[:320], 0.2), (cells[320:], -0.9):
            connector = sim.FixedProbabilityConnector(0.1, rng=rng)
            sim.Projection(part, cells, connector, sim.StaticSynapse(weight=weight))
        sim.run(1000)
    """)
    assert measures(studies.compare(path, chip="ideal", seeds=3))["cell_rates"].spread > 1


@pytest.mark.system
def test_every_setup_counts_and_connections_from_the_clock_are_noticed(script):
    path = script("""
        import time, pyNN.nest as sim
        def once(duration):
            sim.setup()
            cells = sim.Population(30, sim.IF_curr_exp(i_offset=1), label="cells")
            rng = sim.NumpyRNG(seed=time.time_ns() % 2**32)
            sim.Projection(cells, cells, sim.FixedProbabilityConnector(0.5, rng=rng))
            sim.run(duration)
        once(100)
        once(50)
    """)
    result = studies.compare(path, chip="ideal", seeds=1)
    assert [population.label for population in result.populations] == ["cells", "cells (2)"]
    assert [measures(result, k)["rate"].reference for k in (0, 1)] == pytest.approx([30, 20])
    assert not result.same_connectivity


@pytest.mark.system
@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        ("import pyNN.nest\n1 / 0", studies.ScriptError, "(?s)line 2.*ZeroDivisionError"),
        ("import argparse; argparse.ArgumentParser().error('no size')", ValueError, "no size"),
        ("import os; os._exit(3)", OSError, "died"),
        ("import pyNN.nest as s; s.Population(1, s.HH_cond_exp()); s.run(1)", MappingError, "HH_"),
    ],
)
def test_a_failure_in_another_process_is_explained(script, text, error, message):
    with pytest.raises(error, match=message):
        studies.compare(script(text), chip="spikey")


def test_a_missing_peer_says_how_to_install_it(script, monkeypatch):
    monkeypatch.setattr(peers, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match="pip install nest-simulator"):
        studies.compare(script(DRIVEN), against="nest")


@pytest.mark.peers
@pytest.mark.parametrize("peer", ["nest", "brian2"])
def test_a_peer_gets_the_same_connections_and_input(script, peer, interpreted_brian2):
    result = studies.compare(script(DRIVEN), chip="ideal", against=peer, seeds=2, jobs=1)
    found = measures(result)
    assert result.same_connectivity
    assert result.same_inputs
    assert found["rate"].reference > 10
    assert found["rate"].chip == pytest.approx(found["rate"].reference, rel=0.05)
    assert found["trace"].difference < 0.1 < 1 < found["trace"].spread


@pytest.mark.peers
def test_a_script_that_reads_its_sources_keeps_the_peers_own(script):
    path = script(DRIVEN.replace("rate=120.0", "rate=2 * noise.get('rate')"))
    result = studies.compare(path, chip="ideal", against="nest", seeds=1)
    assert not result.same_inputs
    assert measures(result)["rate"].chip == pytest.approx(measures(result)["rate"].reference, 0.3)


@pytest.mark.peers
def test_trials_between_resets_are_compared_with_brian2(script, interpreted_brian2):
    path = script("import pyNN.nest as sim\nPACEMAKERS\nsim.run(100); sim.reset(); sim.run(50)")
    found = measures(studies.compare(path, chip="ideal", against="brian2", seeds=1))
    assert found["rate"].chip == found["rate"].reference == pytest.approx((6 + 3) / 0.15)
    # Brian2's cells gain a step with every spike: at most 0.7 ms here.
    assert found["timing"].difference < 1 - math.exp(-0.7 / 5)


@pytest.mark.peers
def test_pynns_tsodyksmarkram_against_nest(pynn_source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = pynn_source / "examples" / "tsodyksmarkram.py"
    result = studies.compare(path, chip="spikey", against="nest", seeds=2, jobs=1)
    assert [p.label for p in result.populations] == ["static", "depressing", "facilitating"]
    for population in result.populations:
        assert 0 < population.measures["trace"].difference < 1


@pytest.mark.peers
def test_pynns_vabenchmarks_against_nest(pynn_source, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = pynn_source / "examples" / "VAbenchmarks.py"
    result = studies.compare(path, ["COBA"], chip="spikey", against="nest", seeds=2)
    assert result.same_connectivity
    assert result.same_inputs
    assert len(result.report.dies) >= 4000 / 384
    for population in result.populations:
        assert 10 < population.measures["rate"].reference < 30
        assert population.measures["irregularity"].reference > 1
