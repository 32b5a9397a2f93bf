"""Real chips' calibration files become dies."""

import datetime
import json
import pickle
import re

import numpy as np
import pyNN.vlsi as sim
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.spikey_networks import RECIPES, cell_rates, errors
from pyNN_vlsi.chips.spikey import laws
from pyNN_vlsi.chips.spikey.silicon.imported import MeasuredDie
from pyNN_vlsi.chips.spikey.silicon.original_files import read_chip
from pyNN_vlsi.chips.spikey.silicon.text_pickle import parse
from pyNN_vlsi.cli import main
from pyNN_vlsi.errors import FileFormatError

REAL_CHIPS = [502, 503, 513, 521, 533, 544, 603, 666]
OFFSETS = np.random.default_rng(0).normal(0, 2.7, 384)  # mV
SLOPE = np.linspace(0.15, 0.3, 384)  # 1 / iLeak = SLOPE * tau + 0.1


@pytest.fixture
def folder(tmp_path):
    """Chip 7: only the right block, a poor fit at 200, none at 201, and no inhibitory file."""
    rows = np.column_stack(
        [np.arange(384), 0 * SLOPE, SLOPE, np.tile([0.1, 0.2, 1.2, 0.01], (384, 1))]
    )
    rows[:192, 1:] = [1, 1, 1, 1, 1, 2.0**63]
    rows[200, -1], rows[201, 2] = 0.3, -1
    np.savetxt(tmp_path / "calibTauMem_chip7.dat", rows)
    factors = np.ones((2, 512))
    factors[1, 256:] = np.linspace(0.03, 1.5, 256)
    values = [1000, 250, 1.5, 1, *factors.ravel()]
    np.savetxt(tmp_path / "calibSynDriver_chip7_exc.dat", values, header="calibration factors")
    return tmp_path


def pins_file(folder):
    """Pins that read 0.9 V + 0.05 for each V, and neurons that rest OFFSETS above what is set."""
    pin = np.array([0, 0, 1, -0.05]) / 0.9
    document = {
        "date": datetime.datetime(2016, 3, 26),
        "polyFitOutputPins": {f"pin{k}": pin.copy() for k in range(4, 8)},
        "polyFitNeuronMems": {
            f"neuron{k:03d}": pin - [0, 0, 0, 0.024 * OFFSETS[k]] for k in range(192, 384)
        },
    }
    path = folder / "calibOutputPins_chip7.pkl"
    path.write_bytes(pickle.dumps(document, protocol=0))
    return path


def filed_taus(die, current):
    return laws.resample(die.measured["tau_mem"] + 1e-9, laws.DIE_LEAK_CURRENTS, [current])[:, 0]


def imported(folder):
    read_chip(folder, 7).die.save(folder / "die.json")
    return folder / "die.json"


def test_the_command_says_what_is_measured_and_what_is_drawn(folder, capsys):
    path = folder / "die.json"
    assert main(["import-spikey", str(folder), "--chip-number", "7", "-o", str(path)]) == 0
    text = capsys.readouterr().out
    assert "usable neurons: 191 of 384" in text
    assert "excitatory strength: measured for 256 drivers, drawn for 0" in text
    assert "inhibitory strength: measured for 0 drivers, drawn for 256" in text
    assert "resting offset: measured for 0 neurons" in text
    assert "used as filed: 200." in text
    assert "count as failed: 201." in text
    taus = filed_taus(read_chip(folder, 7).die, 0.5)
    assert taus[202:] == pytest.approx(1.9 / SLOPE[202:], rel=0.005)


def test_the_command_does_not_overwrite_what_it_reads(folder):
    path = folder / "calibTauMem_chip7.dat"
    before = path.read_bytes()
    assert main(["import-spikey", str(folder), "--chip-number", "7", "-o", str(path)]) != 0
    assert path.read_bytes() == before


def test_imported_neurons_rest_at_their_filed_offsets(folder):
    pins_file(folder)
    offsets = read_chip(folder, 7).die.measured["offset"]
    assert np.abs(offsets - OFFSETS[:, None])[192:].max() < 0.002
    sim.setup(chip="spikey", die=imported(folder), calibration=None, effects=["mismatch"])
    cells = sim.Population(182, sim.IF_cond_exp())
    cells.pin(neurons=range(202, 384))
    cells.set_biases(iLeak=2.5, El=0.62)
    rests = next(c.actual for c in sim.get_report().comparisons if c.parameter == "v_rest")
    assert np.corrcoef(rests, OFFSETS[202:])[0, 1] > 0.95
    assert rests.std() == pytest.approx(OFFSETS[202:].std(), rel=0.1)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"cpathlib\nPath.touch\n(cpathlib\nPath\n(S'MARK'\ntRtR.", "names 'pathlib.Path.touch'"),
        (b"(S'MARK'\nS'w'\niio\nopen\n.", "names 'io.open'"),
        (b"cnumpy\nload\n(S'MARK'\ntR.", "names 'numpy.load'"),
        (b"S'io'\nS'open'\n\x93(S'MARK'\nS'w'\ntR.", "not a text pickle"),
        (pickle.dumps({}, protocol=2), "binary pickle"),
        (b"(dp0\nS'person'\np1\n", "truncated"),
        (b"", "truncated"),
        (b"(dp0\n.", "no table 'polyFitOutputPins'"),
        (b"(" * 100_000 + b"t" * 100_000 + b".", "no table"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_pickle_is_only_ever_data(folder, content, words):
    mark = folder / "mark"
    (folder / "calibOutputPins_chip7.pkl").write_bytes(content.replace(b"MARK", bytes(mark)))
    with pytest.raises(FileFormatError, match=words):
        read_chip(folder, 7)
    assert not mark.exists()


@given(st.text("(.tldsaRbNpgcSIVF01'\\\nx", max_size=30))
def test_any_text_parses_or_is_refused(text):
    try:
        parse(text, ["x.x"], "file")
    except FileFormatError as error:
        assert str(error).startswith("file, line")  # noqa: PT017


def test_a_pickle_with_other_line_ends_gives_the_same_offsets(folder):
    path = pins_file(folder)
    clean = read_chip(folder, 7).die.measured["offset"]
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert np.array_equal(read_chip(folder, 7).die.measured["offset"], clean)


def test_a_curve_that_plunges_is_extended_from_its_sound_part(folder):
    path = folder / "calibTauMem_chip7.dat"
    rows = np.loadtxt(path)
    rows[300, 1:4] = 0, 0.1, 0.83  # 0.03 ms at 1.2 uA
    np.savetxt(path, rows)
    result = read_chip(folder, 7)
    assert "extended from their sound part: 300." in " ".join(result.notes)
    assert filed_taus(result.die, 0.4)[300] == pytest.approx((1 / 0.4 - 0.83) / 0.1, rel=0.01)
    assert 2 < filed_taus(result.die, 1.2)[300] < 6


@pytest.mark.system
def test_a_one_block_chip_is_calibrated_and_runs(folder):
    sim.setup(chip="spikey", die=imported(folder))
    cells = sim.Population(191, sim.IF_cond_exp(i_offset=1.5))
    cells.record("spikes")
    sim.run(2000)
    assert set(sim.get_configuration()["neuron_index"]) == set(range(192, 384)) - {201}
    assert cells.mean_spike_count() == pytest.approx(2000 / (20 * np.log(2) + 0.1), rel=0.1)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[: text.rindex("\n", 0, -1)], "383 lines"),
        (lambda text: text.replace(".", ","), "line 1: .* is not a number"),
        (lambda text: text.replace("\n", " 1\n", 1), "line 1 has 8 numbers"),
        (lambda text: text.replace(" ", "\n", 1), "line 1 has 1 numbers"),
        (lambda text: "5" + text[1:], "no line for neuron 0"),
        (lambda text: re.sub(r"e-0.\n", "e+02\n", text), "no usable fit"),
    ],
)
def test_a_damaged_file_is_refused(folder, damage, words):
    path = folder / "calibTauMem_chip7.dat"
    path.write_text(damage(path.read_text()))
    with pytest.raises(FileFormatError, match=words):
        read_chip(folder, 7)


@pytest.mark.parametrize("separator", [";", ",", ", ", "\t"])
def test_other_separators_and_encodings_give_the_same_die(folder, separator):
    path, clean = folder / "calibTauMem_chip7.dat", read_chip(folder, 7).die
    path.write_text(path.read_text().replace(" ", separator), encoding="utf-16", newline="\r\n")
    assert np.array_equal(read_chip(folder, 7).die.measured["tau_mem"], clean.measured["tau_mem"])


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: "Leak fits of chip 7\nneuron a b c low high residual\n" + text,
        lambda text: text.replace(".", ",").replace(" ", ";"),
        lambda text: text.replace(" ", ",").replace("\n", ",,\n"),
        lambda text: text.replace("\n", " measured twice\n", 3),
    ],
)
def test_titles_decimal_commas_and_remarks_give_the_same_die(folder, saved):
    path, clean = folder / "calibTauMem_chip7.dat", read_chip(folder, 7).die
    path.write_text(saved(path.read_text()))
    assert np.array_equal(read_chip(folder, 7).die.measured["tau_mem"], clean.measured["tau_mem"])


def test_a_missing_chip_lists_those_that_are_there(folder):
    with pytest.raises(FileNotFoundError, match="It has the chips 7"):
        read_chip(folder, 8)


def test_a_damaged_die_is_refused(folder):
    path = imported(folder)
    document = json.loads(path.read_text())
    document["values"]["tau_mem"]["data"][-1] = -1
    path.write_text(json.dumps(document))
    with pytest.raises(FileFormatError, match="tau_mem"):
        MeasuredDie.load(path)


@pytest.mark.parametrize("number", REAL_CHIPS)
def test_real_chips_keep_their_filed_curves_and_offsets(number, shared_data):
    die = read_chip(shared_data / "spikey", number).die
    _, a, b, c, lowest, highest, residual = np.loadtxt(
        shared_data / f"spikey/calibTauMem_chip{number}.dat"
    ).T
    assert np.array_equal(die.dead, residual > 1)
    for current in (0.2, 0.35, 0.5, 0.8, 1.2):
        with np.errstate(invalid="ignore"):
            filed = (np.sqrt(b**2 - 4 * a * (c - 1 / current)) - b) / (2 * a)
        usable = ~die.dead & (filed > 0) & (lowest < current + 1e-6) & (highest > current - 1e-6)
        same = np.isclose(filed_taus(die, current), filed, rtol=0.05)
        assert (usable & ~same).sum() <= 2
        assert usable.sum() > 150
    assert filed_taus(die, 1.2)[~die.dead].min() > 1.4
    table = np.loadtxt(
        shared_data / "spikey-lab/rest_offsets_27_chips.csv", delimiter=",", skiprows=1
    )
    assert die.measured["offset"][~die.dead] == pytest.approx(
        table[table[:, 0] == number, 2:], abs=0.01
    )


@pytest.mark.system
@pytest.mark.parametrize("number", REAL_CHIPS)
def test_networks_run_on_every_real_chip(number, shared_data, tmp_path):
    read_chip(shared_data / "spikey", number).die.save(die := tmp_path / "die.json")
    # Depressing drivers scatter by half their strength, and take few levels.
    for name, most in {
        "small cells": 0.25,
        "recurrent excitation": 0.25,
        "all depressing": 0.35,
    }.items():
        ideal = cell_rates(sim, RECIPES[name], 3000, chip="ideal")
        rates = cell_rates(sim, RECIPES[name], 3000, chip="spikey", die=die)
        assert abs(errors(rates, ideal)[0]) < most
