"""Files as released versions wrote them. Never change one; add one for each new version."""

from pathlib import Path

import numpy as np
import pyNN.vlsi as sim
import pytest

FOLDER = Path(__file__).parent


@pytest.mark.parametrize("path", sorted(FOLDER.glob("configuration-*.json")), ids=lambda p: p.stem)
def test_a_stored_configuration_replays(path):
    """Source 0 drives cell 1 strongly; cell 2 has no input."""
    spikes = sim.replay(path, {0: np.arange(50, 100, 5)}, 100)
    assert set(spikes.address) == {1}
    assert spikes.time.min() > 50


def test_a_stored_calibration_serves_its_die():
    sim.setup(chip="ccn", die=1, calibration=FOLDER / "calibration-1-ccn.json")
    cells = sim.Population(124, sim.IF_constant_leak(i_offset=0.825, i_leak=0.075))
    cells.record("spikes")
    sim.run(1000)
    assert cells.mean_spike_count() == pytest.approx(1000 * 0.75 / 15, rel=0.05)  # I / (C dV)
