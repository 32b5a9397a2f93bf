"""setup(tuning="auto")."""

import numpy as np
import pyNN.vlsi as sim
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::pyNN_vlsi.errors.HardwareWarning")


def amplifier(chip="ccn", rate=150.0, **options):
    """Without a calibration, each cell's gain is off by its mismatch."""
    sim.setup(chip=chip, calibration=None, **options)
    drive = sim.Population(12, sim.SpikeSourcePoisson(rate=rate), label="drive")
    cells = sim.Population(12, sim.IF_constant_leak(i_leak=0.015, tau_syn_E=20.0), label="cells")
    sim.Projection(drive, cells, sim.OneToOneConnector(), sim.StaticSynapse(weight=0.25))
    cells.record("spikes")
    return drive, cells


def counts(cells):
    sim.run(1500)
    return np.array(list(cells.get_spike_counts().values()))


def text():
    return " ".join(str(sim.get_report()).split())


def test_it_brings_cells_closer_and_is_then_as_a_file(tmp_path):
    ideal, untuned = (counts(amplifier(chip)[1]) for chip in ("ideal", "ccn"))
    assert sim.get_tuning() is None
    assert 'tuning="auto"' in text()
    _, cells = amplifier(tuning="auto")
    tuned = counts(cells)
    assert np.abs(tuned - ideal).sum() < np.abs(untuned - ideal).sum() / 3
    assert "uncalibrated, tuned;" in text()
    assert "ms of 'drive' at 150 Hz" in text()
    assert cells.get_data().segments[0].annotations["tuned"] is True
    sim.get_tuning().save(tmp_path / "tuning.json")
    assert counts(amplifier(tuning=tmp_path / "tuning.json")[1]).tolist() == tuned.tolist()


def test_it_takes_the_input_of_the_first_run_and_stays_when_that_changes():
    drive, _ = amplifier(rate=0.0, tuning="auto")
    assert "population 'cells': It got no input" in text()
    drive.set(rate=150.0)
    sim.run(10)
    assert "[untuned]" not in text()
    found, registers = sim.get_tuning(), sim.get_configuration().registers
    drive.set(rate=40.0)
    sim.reset()
    sim.run(10)
    assert sim.get_tuning() is found
    np.testing.assert_equal(dict(sim.get_configuration().registers), dict(registers))
    assert "Likely to matter: - [untuned] The input has changed" in text()
    assert "'drive' went from 150 to 40 Hz" in text()


def test_the_ideal_chip_has_nothing_to_tune():
    amplifier("ideal", tuning="auto")
    assert sim.get_tuning() is None
    assert "no effect on the ideal chip" in text()
