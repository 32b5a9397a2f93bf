import json

import numpy as np
import pyNN.vlsi as sim
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from pyNN_vlsi import files

TYPES = st.sampled_from(["bool", "uint8", "int16", "int32", "int64", "float32", "float64"])
ARRAYS = arrays.arrays(
    TYPES,
    arrays.array_shapes(min_dims=0, min_side=0),
    elements={"allow_nan": False, "allow_infinity": False},
)


@given(registers=st.dictionaries(st.text(), ARRAYS, max_size=3))
def test_any_registers_survive_their_file(tmp_path, registers):
    sim.Configuration("spikey", registers, ("0",)).save(tmp_path / "c.json")
    loaded = sim.Configuration.load(tmp_path / "c.json")
    assert loaded == sim.Configuration("spikey", registers, ("0",))
    assert all(loaded[name].dtype == array.dtype for name, array in registers.items())


@pytest.fixture
def path(tmp_path):
    sim.Calibration("ccn", {"gain": np.array([1, 2], np.uint8)}, die="3").save(tmp_path / "c.json")
    return tmp_path / "c.json"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32"])
def test_a_file_saved_again_by_an_editor(path, encoding):
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert sim.Calibration.load(path)["gain"].tolist() == [1, 2]


def test_every_truncation_is_refused(path):
    text = path.read_text().strip()
    for length in range(len(text)):
        path.write_text(text[:length])
        with pytest.raises(sim.CalibrationError, match=r"truncated.*pynn-vlsi calibrate"):
            sim.Calibration.load(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 2', "Upgrade"),
        ("calibration", "configuration", "not a pynn-vlsi calibration file"),
        ('"die": "3"', '"die": "3", "die": "4"', "'die' stands twice"),
        ('"die"', '"dye"', "'die' is missing"),
        ("[1,2]", "[1,256]", "does not fit the type uint8"),
        ("[1,2]", "[1,2.5]", "does not fit the type uint8"),
        ("[1,2]", "[1,NaN]", "finite numbers"),
        ("[1,2]", '[1,"2"]', "finite numbers"),
        ("[1,2]", "[1]", "'gain' is damaged"),
        ("uint8", "object", "not a known type"),
    ],
)
def test_edits_are_refused_with_the_cause(path, old, new, message):
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(sim.CalibrationError, match=message):
        sim.Calibration.load(path)


def test_limits_of_depth_and_size(path):
    path.write_text(json.dumps({"brackets in text": "[" * 100}) + "[" * 100_000)
    with pytest.raises(sim.LimitError, match="32 levels"):
        sim.Calibration.load(path)
    with open(path, "wb") as file:
        file.truncate(files.MAX_FILE_BYTES + 2**20)
    with pytest.raises(sim.LimitError, match=r"513\.0 MiB"):
        sim.Calibration.load(path)


def test_a_failed_save_leaves_the_earlier_file(path):
    before = path.read_text()
    with pytest.raises(ValueError, match="finite"):
        sim.Calibration("ccn", {"gain": np.array([np.nan])}).save(path)
    assert [file.read_text() for file in path.parent.iterdir()] == [before]
