import json
from pathlib import Path

import pytest

from pyNN_vlsi.chips import REGISTRY
from pyNN_vlsi.cli import main
from pyNN_vlsi.cli.sweep import values

NOISY = """
import os, subprocess, sys
import pyNN.nest as sim
print("from print")
os.write(1, b"from compiled code")
subprocess.run([sys.executable, "-S", "-c", "print('from a child')"])
sim.setup(chip="ifat")
kind = getattr(sim, sys.argv[1]) if sys.argv[1:] else sim.IF_cond_exp
sim.Population(3, kind(i_offset=1.0), label="cells")
sim.run(100)
sys.exit(int(os.environ.get("STATUS", 0)))
"""


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Runs a command line, and gives its exit code, standard output and standard error."""
    monkeypatch.chdir(tmp_path)
    Path("model.py").write_text(NOISY)
    return lambda line: (main(line.split()), *capfd.readouterr())


@pytest.mark.parametrize(
    "line",
    [
        "run model.py --chip spikey --report out.html",
        "check model.py --chip spikey",
        "sweep model.py --chip spikey --dies 0-1 --jobs 0",
        "compare model.py --chip spikey --seeds 1 --jobs 1 --report out.html",
    ],
)
def test_json_is_alone_on_standard_output(command, line):
    code, out, _ = command(f"{line} --json")
    assert code == 0
    assert json.loads(out)["version"] == 1
    assert Path("out.html").exists() == ("--report" in line)


def test_run_shows_the_scripts_output_and_then_the_report(command):
    code, out, _ = command("run model.py --die 1 --chip spikey --calibration none -- IF_cond_alpha")
    assert code == 0
    assert out.index("from print") < out.index("spikey: 1 chip (die 1), uncalibrated")


def test_run_passes_on_the_scripts_exit_code(command, monkeypatch):
    monkeypatch.setenv("STATUS", "7")
    assert command("run model.py --chip ideal")[0] == 7


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("run missing.py", 2, "There is no script"),
        ("run model.py --chip spiky", 2, "Did you mean 'spikey'"),
        ("run model.py --chip ideal -- Nothing", 2, 'model.py", line 8'),
        ("run model.py --chip spikey -- HH_cond_exp", 1, "HH_cond"),
        ("check model.py", 0, "runs out first"),
        ("check model.py --chip ccn -- HH_cond_exp", 1, "HH_cond"),
        ("compare model.py --against nets", 2, "Did you mean 'nest'"),
        ("compare model.py --seeds 0", 2, "at least 1"),
        ("compare model.py --chip spikey --seeds 1 --jobs 1 --max-error 0", 1, "on ideal"),
        ("sweep model.py", 2, "nothing to sweep"),
        ("sweep model.py --dies 0 --param die=1", 2, "twice"),
        ("sweep model.py --dies 0 --min-share 1", 2, "--criterion"),
        ("sweep model.py --dies 0-1 --jobs 0 --criterion die<1 --min-share 0.5", 0, "1 of 2 dies"),
        ("sweep model.py --dies 0-1 --jobs 0 --criterion die<1 --min-share 0.6", 1, "(50%)"),
        ("sweep model.py --param kind=Nothing --jobs 0 -- {kind}", 1, 'model.py", line 8'),
        ("chips spiky", 2, "Did you mean 'spikey'"),
        ("chips spikey", 0, "4 bits"),
    ],
)
def test_exit_codes(command, line, code, message):
    found, out, err = command(line)
    assert found == code
    assert message in out + err


def test_chips_lists_them_all(command):
    chips = json.loads(command("chips --json")[1])["chips"]
    assert [chip["name"] for chip in chips] == list(REGISTRY)
    assert all(chip["limits"] for chip in chips if chip["name"] != "ideal")


def test_lists_of_values():
    assert values("0-2, 07,-1,1e-3,True,spikey-2010,a/b.json") == [
        0, 1, 2, 7, -1, 0.001, True, "spikey-2010", "a/b.json",
    ]  # fmt: skip


@pytest.mark.parametrize("option", ["--dies=3-1", "--dies=1,,2", "--param=x", "--min-share=80"])
def test_malformed_options_are_refused(command, option):
    with pytest.raises(SystemExit, match="2"):
        command(f"sweep model.py {option}")


@pytest.mark.parametrize("name", ["run", "check", "chips", "compare", "sweep"])
def test_help(command, capfd, name):
    with pytest.raises(SystemExit, match="0"):
        command(f"{name} --help")
    assert "--json" in capfd.readouterr().out
