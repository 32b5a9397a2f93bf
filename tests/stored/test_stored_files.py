"""Files as released versions wrote them. Never change one; add one for each new version."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyNN.vlsi as sim
import pytest
from pyNN.vlsi import studies

from pyNN_vlsi.chips import pool
from pyNN_vlsi.chips.spikey import SPIKEY
from pyNN_vlsi.chips.spikey.silicon.imported import MeasuredDie

FOLDER = Path(__file__).parent
DIE = FOLDER / "die-1-spikey.json"
INPUTS = dict(enumerate(np.sort(np.random.default_rng(1).uniform(1, 1000, (64, 30))).round(1)))


@pytest.mark.parametrize("path", sorted(FOLDER.glob("configuration-*.json")), ids=lambda p: p.stem)
def test_a_stored_configuration_replays(path):
    """Source 0 drives cell 1 strongly; cell 2 has no input."""
    spikes = sim.replay(path, {0: np.arange(50, 100, 5)}, 100)
    assert set(spikes.address) == {1}
    assert spikes.time.min() > 50


@pytest.mark.parametrize(("name", "die"), [("spikey-network", None), ("spikey-imported", DIE)])
def test_an_early_spikey_network_is_restated_for_todays_circuits(name, die):
    """48 cells on 64 sources at 30 Hz, which fired at 21 and 22 Hz when they were stored."""
    with pytest.warns(sim.HardwareWarning, match="restated"):
        spikes = sim.replay(FOLDER / f"early-configuration-{name}.json", INPUTS, 1000, die=die)
    assert 21.5 / 2 < len(spikes) / 48 < 21.5 * 2


@pytest.mark.parametrize(
    ("name", "die", "then"),
    [
        ("static", None, 2647),
        ("depressing", None, 2259),
        ("facilitating", None, 2774),
        ("imported", FOLDER / "die-2-spikey.json", 2821),
    ],
)
def test_a_spikey_network_of_revision_3_is_restated_for_todays_drivers(name, die, then):
    """`then` is the number of spikes that its release replayed, with no driver ever busy."""
    stored = sim.Configuration.load(FOLDER / f"revision-3-configuration-{name}.json")
    unlimited = replace(stored.conditions, effects=stored.conditions.effects - {"bandwidth"})
    with pytest.warns(sim.HardwareWarning, match="restated"):
        spikes = sim.replay(replace(stored, conditions=unlimited), INPUTS, 1000, die=die)
    assert len(spikes) == pytest.approx(then, rel=0.15)


@pytest.mark.filterwarnings("error")
def test_a_configuration_of_the_prototype_replays_as_in_its_release():
    assert len(sim.replay(FOLDER / "revision-3-configuration-prototype.json", INPUTS, 1000)) == 84


def test_a_spikey_calibration_of_revision_3_keeps_its_neurons(tmp_path):
    stored = sim.Calibration.load(FOLDER / "revision-3-calibration-spikey.json")
    marked = replace(stored, values={**stored.values, "leak": 2 * stored["leak"]})
    marked.save(tmp_path / "marked.json")
    found = pool.load(SPIKEY.info, SPIKEY.stages, 1, tmp_path / "marked.json")
    assert np.array_equal(found["leak"], marked["leak"])
    for name in "gain", "charge", "stp":
        assert np.array_equal(found[name], sim.get_calibration("spikey", 1)[name])
    assert "the drivers were measured again" in found.notes[0]


@pytest.mark.parametrize(
    ("chip", "die", "name", "notes"),
    [
        ("spikey", 1, "spikey", 1),
        ("spikey-2010", 1, "spikey-2010", 0),
        pytest.param("spikey", DIE, "spikey-imported", 1, marks=pytest.mark.system),
    ],
)
def test_an_early_spikey_calibration_keeps_what_holds(chip, die, name, notes):
    sim.setup(chip=chip, die=die, calibration=FOLDER / f"calibration-1-{name}.json")
    cell = sim.IF_cond_exp(tau_m=10.0, v_rest=-45.0, tau_refrac=2.0)
    cells = sim.Population(100, cell)
    cells.record("spikes")
    sim.run(1000)
    assert cells.mean_spike_count() == pytest.approx(1000 / (2 + 10 * np.log(4)), rel=0.25)
    assert sum("measured again" in f.message for f in sim.get_report().findings) == notes


def test_an_early_calibration_with_a_gap_is_refused(tmp_path):
    text = (FOLDER / "calibration-1-spikey.json").read_text()
    (tmp_path / "gap.json").write_text(text.replace('"refractory_rate"', '"other"'))
    sim.setup(chip="spikey", die=1, calibration=tmp_path / "gap.json")
    sim.Population(1, sim.IF_cond_exp())
    with pytest.raises(sim.CalibrationError, match="'refractory_rate' is missing"):
        sim.run(1)


def test_a_stored_calibration_serves_its_die():
    sim.setup(chip="ccn", die=1, calibration=FOLDER / "calibration-1-ccn.json")
    cells = sim.Population(124, sim.IF_constant_leak(i_offset=0.825, i_leak=0.075))
    cells.record("spikes")
    sim.run(1000)
    assert cells.mean_spike_count() == pytest.approx(1000 * 0.75 / 15, rel=0.05)  # I / (C dV)


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_die_keeps_what_was_measured(version):
    """Made up: 1 / iLeak = slope * tau_m + 0.1 in the right block, and a bad fit at neuron 200."""
    working = np.setdiff1d(np.arange(192, 384), [200])
    die = MeasuredDie.load(FOLDER / f"die-{version}-spikey.json")
    assert np.array_equal(np.flatnonzero(~die.dead), working)
    slope, zero = 0.15 + 0.01 * (working % 16), np.zeros(len(working))
    fits = np.column_stack([zero, slope, zero + 0.1])
    assert die.measured["leak_fit"][working] == pytest.approx(fits, abs=1e-3)
    assert np.array_equal(die.measured["refractory"][working].T, [8 + working % 4, zero + 20])
    assert np.count_nonzero(die.measured["drviout"], axis=0).tolist() == [256, 0]


def test_a_stored_die_runs():
    sim.setup(chip="spikey", die=FOLDER / "die-1-spikey.json", calibration=None)
    cells = sim.Population(100, sim.IF_cond_exp(i_offset=2.0))
    cells.pin(neurons=range(201, 301))
    cells.record("spikes")
    sim.run(100)
    assert cells.mean_spike_count() > 1


def test_a_stored_sweep_is_resumed(tmp_path):
    for name in "sweep-1.csv", "sweep-1.csv.journal":
        shutil.copy(FOLDER / name, tmp_path)
    currents = np.array([1.0, 1.5, 2.0])
    result = studies.sweep(
        FOLDER / "swept.py", {"current": currents.tolist()}, output=tmp_path / "sweep-1.csv",
        measures=["spikes"], jobs=0, chip="ideal",
    )  # fmt: skip
    assert (result.resumed, result.failed) == (2, 0)
    rates = 1000 / (2 + 20 * np.log(currents / (currents - 0.75)))
    assert [row["spikes"] for row in result.rows] == pytest.approx(rates, abs=1)
