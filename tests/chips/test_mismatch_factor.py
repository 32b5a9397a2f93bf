"""setup(mismatch=FACTOR)."""

import numpy as np
import pyNN.vlsi as sim
import pytest

from pyNN_vlsi import studies
from pyNN_vlsi.chips import REFERENCE, REGISTRY
from pyNN_vlsi.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::pyNN_vlsi.errors.HardwareWarning")

CHIPS = [name for name in REGISTRY if name != REFERENCE]
QUIET = [name for name in sim.EFFECTS if name not in ("noise", "bandwidth")]


def counts(chip, **options):
    sim.setup(chip=chip, **{"calibration": None, "effects": QUIET, **options})
    cells = sim.Population(60, sim.IF_cond_exp(cm=0.2, tau_m=8.0, v_rest=-40.0, tau_refrac=1.0))
    cells.record("spikes")
    sim.run(1000)
    return np.array(list(cells.get_spike_counts().values()))


@pytest.mark.parametrize("chip", CHIPS)
def test_the_scatter_of_uncalibrated_rates_grows_with_the_factor(chip):
    flawless = counts(chip, effects=set(QUIET) - {"mismatch"})
    found = {factor: counts(chip, mismatch=factor) for factor in (0, 0.4, 1, 2)}
    assert "This chip does not exist" in "".join(str(sim.get_report()).splitlines()[:5])
    assert found[0].tolist() == flawless.tolist()
    assert found[1].tolist() == counts(chip).tolist()
    assert (np.diff([each.std() for each in found.values()]) > 0).all()
    assert np.corrcoef(found[0.4], found[1])[0, 1] > 0.7  # the same draws


def test_the_die_is_calibrated_as_it_is_and_its_configuration_replays(tmp_path):
    calibrated = counts("ifat", mismatch=3, calibration="auto", compensate=True)
    sim.get_configuration().save(tmp_path / "run.json")
    assert len(sim.replay(tmp_path / "run.json", None, 1000.0)) == calibrated.sum()
    assert calibrated.std() < counts("ifat", mismatch=3).std() / 2
    sim.get_calibration("ifat").save(tmp_path / "measured.json")
    with pytest.raises(sim.CalibrationError, match="mismatch"):
        counts("ifat", mismatch=3, calibration=tmp_path / "measured.json")


def test_what_is_refused():
    with pytest.raises(ValueError, match="factor from 0 to 4"):
        sim.setup(mismatch=-1)
    with pytest.raises(sim.MappingError, match="a real chip's"):
        counts("spikey", mismatch=0.5, die=__file__)


def test_it_is_an_axis_of_a_sweep_that_draws_itself(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cells.py").write_text(
        "import pyNN.nest as s\ns.Population(9, s.IF_curr_exp(i_offset=1.0), label='$')\ns.run(300)"
    )
    line = "sweep cells.py --chip ccn --calibration none --dies 0-2 --param mismatch=0,2 --jobs 0"
    assert main([*line.split(), "--plot", "picture.txt"]) == 2
    assert main([*line.split(), "--plot", "picture.png"]) == 0
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")
    grid = {"die": range(3), "mismatch": [0, 2]}
    result = studies.sweep(
        "cells.py", grid, chip="ccn", calibration=None, jobs=0, criterion="die < 1"
    )
    shares, rates = result.plot().axes
    assert shares.lines[0].get_xydata() == pytest.approx(np.array([[0, 1 / 3], [2, 1 / 3]]))
    assert rates.get_xlabel() == "mismatch"
    points = [y for drawn in rates.lines[:2] for y in drawn.get_ydata()]
    assert sorted(points) == sorted(row["mean_rate"] for row in result.rows)
    assert len(set(points[:3])) == 1 < len(set(points[3:]))
