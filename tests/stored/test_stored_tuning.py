"""Tunings as earlier versions wrote them. Never change one; add one for each new version."""

import json
from pathlib import Path

import numpy as np
import pytest
from pyNN.vlsi import Configuration, Tuning, replay, studies

FOLDER = Path(__file__).parent


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_tuning_makes_up_its_networks_delays(version):
    """The script asks for 8 and 16 ms, and each cell takes a few more to fire."""
    path = FOLDER / f"tuning-{version}-spikey.json"
    result = studies.run(FOLDER / "tuned.py", tuning=path, rasters=False)
    first, second = np.array(result.variables["times"])
    assert first - [10, 110] == pytest.approx([10, 10], abs=3)
    assert second - first == pytest.approx([18, 18], abs=4)
    assert result.report.chip == "spikey"


def test_a_stored_configuration_of_that_network_keeps_its_delays_and_hides_its_relays():
    stored = Configuration.load(FOLDER / "tuned-configuration-2-spikey.json")
    assert stored.conditions.mismatch == 0.5
    spikes = replay(stored, {0: [10.0, 110.0]}, 200)
    assert spikes.address.tolist() == [1, 2, 1, 2]
    assert spikes.time == pytest.approx([20, 38, 120, 138], abs=4)


@pytest.mark.parametrize("name", ["1-ccn", "1-ccn-rehearsal", "1-ifat-rehearsal"])
def test_a_stored_tuning_brings_its_network_close(name, tmp_path):
    path = FOLDER / f"tuning-{name}.json"
    assert studies.run(FOLDER / "driven.py", tuning=path, rasters=False).report.verdict == "close"
    Tuning.load(path).save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(path.read_text())
