import math

import pyNN.vlsi as sim
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyNN_vlsi import biases

WEIGHTS = [name for name in biases.PARAMETERS if name.startswith("w_")]
TAUS = [name for name in biases.PARAMETERS if name.startswith("tau_")]


def test_currents_and_time_constants_follow_the_papers_laws():
    volts = {"pinj": 2.8, "nlk": 0.15, "psynloctau": 3.11, "nsynlocinhtau": 0.06}
    currents, parameters = biases.to_currents(volts), biases.to_parameters(volts)
    injection = 4.0e-16 * 0.22 * math.exp(0.69 * 0.5 / 0.0256)
    leak = 5.6e-14 * 2.35 * math.exp(0.76 * 0.15 / 0.0256)
    i_tau = 4.0e-16 * 3.13 * math.exp(0.69 * 0.19 / 0.0256)
    assert (currents["pinj"] / injection, currents["nlk"] / leak) == pytest.approx((1, 1))
    assert parameters["injection"] == pytest.approx(injection / (1.06e-12 * 1.1), rel=0.01)
    assert parameters["threshold"] == pytest.approx(1.1, abs=1e-3)
    assert parameters["tau_local"] == pytest.approx(1000 * 0.435e-12 * 0.0256 / (0.69 * i_tau))


def test_a_weight_has_the_charge_of_the_authors_fit():
    volts = {"nsynloclat1": 0.55, "psynloctau": 3.11, "nsynlocth": 2.98, "nplsloc": 0.4}
    step = 1.38e-20 * 1.615 * 1.917 / 3.13 * math.exp((0.76 * 0.55 + 0.69 * 0.13) / 0.0256)
    expected = 0.1 * step / (1.06e-12 * 1.1)
    assert biases.to_parameters(volts)["w_first"] == pytest.approx(expected, rel=0.005)


@given(
    st.fixed_dictionaries(
        {
            "leak": st.floats(2, 100),
            "injection": st.floats(1, 300),
            "injection_inh3": st.floats(1, 300),
            "threshold": st.floats(0.8, 1.3),
            "depression1": st.floats(0.01, 0.9),
            **dict.fromkeys(WEIGHTS, st.floats(0.01, 2)),
            **dict.fromkeys(TAUS, st.floats(1, 300)),
        }
    ),
    st.booleans(),
)
def test_parameters_survive_the_way_there_and_back(parameters, calibrated):
    calibration = sim.get_calibration("ccn", 1) if calibrated else None
    back = biases.to_parameters(biases.to_biases(parameters, calibration), calibration)
    assert {name: back[name] for name in parameters} == pytest.approx(parameters, rel=2e-3)


def test_only_the_biases_of_the_named_parameters_move():
    start = {"nlk": 0.2, "nsynloclat1": 0.5, "nsynstdth": 2.85, "nbuf": 0.5}
    volts = biases.to_biases({"w_event0": 0.5, "injection": 90}, start=start)
    assert {name: volts[name] for name in start} == start
    back = biases.to_parameters(volts)
    assert (back["w_event0"], back["injection"]) == pytest.approx((0.5, 90), rel=1e-3)


def test_a_cell_type_gives_the_parameters_of_equation_2_8():
    cell = sim.IF_constant_leak(cm=0.5, i_offset=0.3, i_leak=0.075, tau_syn_I=30.0)
    found = biases.cell_parameters(cell)
    assert (found["injection"], found["leak"], found["tau_event_inh"]) == pytest.approx(
        (40, 10, 30)
    )


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"lek": 1}, "Did you mean 'leak'"),
        ({"w_first": -1}, "w_first must be"),
        ({"tau_event": 0}, "tau_event must be"),
        ({"leak": math.nan}, "leak must be"),
        ({"tau_local_inh": 5000}, "nsynlocinhtau outside the supply"),
        ({"threshold": 0.1}, "nsf outside the supply"),
    ],
)
def test_bad_parameters_are_named(parameters, words):
    with pytest.raises(ValueError, match=words):
        biases.to_biases(parameters)


def test_leaving_the_subthreshold_range_is_reported():
    with pytest.warns(sim.HardwareWarning, match=r"pinj is 2\.000 V"):
        biases.to_parameters({"pinj": 2.0})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "nlk\t0.125\npinj\t3.\n",
        "# notes\r\n\r\n nlk = 1.25e-1 # leak\r\npinj: 3",
        '"nlk";"0.125";\n"pinj";3.0;\n;;\n',
        "nlk,0.125\npinj,3\nnlk,.125",
    ],
)
def test_files_are_read_however_they_were_saved(tmp_path, text, encoding):
    (tmp_path / "b").write_bytes(text.encode(encoding))
    assert biases.read_biases(tmp_path / "b") == {"nlk": 0.125, "pinj": 3.0}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("nlk\t0,125", "'0,125' of 'nlk' has a comma"),
        ("nlk,0,125", "has a comma"),
        ("nlk\t,1", "has a comma"),
        ("nlk\t125", "'nlk' is 125 V, outside the supply"),
        ("nlk\t-0.1", "outside the supply"),
        ("nlk\tnan", "needs one number"),
        ("nlk\t0.1 0.2", "needs one number"),
        ("nlk", "needs one number"),
        ("nkl\t0.1", "no bias 'nkl'.*'nlk'"),
        ("pinj\t2.9", "'pinj' stands twice"),
    ],
)
def test_a_bad_line_is_named(tmp_path, line, words):
    (tmp_path / "b").write_text(f"pinj\t3\n{line}\n")
    with pytest.raises(sim.FileFormatError, match=f"line 2: .*{words}"):
        biases.read_biases(tmp_path / "b")


def test_an_empty_file_is_refused(tmp_path):
    (tmp_path / "b").write_text("\n")
    with pytest.raises(sim.FileFormatError, match="holds no bias"):
        biases.read_biases(tmp_path / "b")


def test_the_real_file_survives_writing(shared_data, tmp_path):
    path = shared_data / "ccn" / "defaultBiases_ifslwta"
    plain = {name: float(v) for name, v in map(str.split, path.read_text().splitlines())}
    biases.write_biases(tmp_path / "b", biases.read_biases(path))
    written = (line.split("\t") for line in (tmp_path / "b").read_text().splitlines())
    assert {name: float(volts) for name, volts in written} == plain
