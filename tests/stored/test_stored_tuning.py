"""Tunings as earlier versions wrote them. Never change one; add one for each new version."""

import json
from pathlib import Path

import numpy as np
import pytest
from pyNN.vlsi import Tuning, studies

FOLDER = Path(__file__).parent


def test_a_stored_tuning_makes_up_its_networks_delays():
    """The script asks for 8 and 16 ms, and each cell takes a few more to fire."""
    result = studies.run(FOLDER / "tuned.py", tuning=FOLDER / "tuning-1-spikey.json", rasters=False)
    first, second = np.array(result.variables["times"])
    assert first - [10, 110] == pytest.approx([10, 10], abs=3)
    assert second - first == pytest.approx([18, 18], abs=4)
    assert result.report.chip == "spikey"


@pytest.mark.parametrize("name", ["1-ccn", "1-ccn-rehearsal", "1-ifat-rehearsal"])
def test_a_stored_tuning_brings_its_network_close(name, tmp_path):
    path = FOLDER / f"tuning-{name}.json"
    assert studies.run(FOLDER / "driven.py", tuning=path, rasters=False).report.verdict == "close"
    Tuning.load(path).save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(path.read_text())
