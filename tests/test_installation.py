"""The package as a user gets it: installed into a new environment, away from the checkout."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import textwrap
import venv
from pathlib import Path

import pytest

pytestmark = pytest.mark.system

ROOT = Path(__file__).parents[1]
ALIASES = """
import sys
sys.path.append(sys.argv[1])
import pyNN.mock, pyNN.vlsi.report, pyNN_vlsi.report
assert pyNN.vlsi is pyNN_vlsi and pyNN.vlsi.report is pyNN_vlsi.report
print(pyNN_vlsi.__file__)
"""
COUNT = """
import sys
sys.path.append(sys.argv[1])
import pyNN.vlsi as sim
sim.setup(chip="ideal")
sources = sim.Population(100, sim.SpikeSourcePoisson(rate=100.0))
sources.record("spikes")
sim.run(1000.0)
print(sources.mean_spike_count())
"""
HALVED_INTERVALS = """
_whole = minus_log

@inline
def minus_log(x):
    return _whole(x) / 2
"""


def call(*command, cwd, **environment):
    environment = {**os.environ, "PYTHONPATH": "", **environment}
    result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture
def source(tmp_path):
    """A copy of the files that a clone has."""
    for name in call("git", "ls-files", "-z", cwd=ROOT).split("\0")[:-1]:
        (tmp_path / "source" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / "source" / name)
    return tmp_path / "source"


def environment(folder):
    venv.create(folder, with_pip=False)
    return folder / "bin" / "python"


def pip(python, *arguments):
    call(sys.executable, "-m", "pip", "--python", python, *arguments, cwd=python.parent)


def test_a_wheel_runs_the_readmes_script(source, tmp_path):
    call(sys.executable, "-m", "build", "--outdir", tmp_path, cwd=source)  # through the sdist
    python = environment(tmp_path / "env")
    pip(python, "install", "--no-compile", *tmp_path.glob("*.whl"))
    script = re.search(r"code-block:: python\n((?:\n| .*\n)+)", (ROOT / "README.rst").read_text())
    cache = tmp_path / "cache"
    printed = call(
        python, "-c", textwrap.dedent(script.group(1)), cwd=tmp_path, PYNN_VLSI_CACHE=cache
    )
    assert re.match(r"spikey: 1 chip \(die 0\), calibrated", printed)
    assert not list(cache.rglob("*.json"))  # the calibration came with the wheel
    assert "ifat" in call(python.with_name("pynn-vlsi"), "chips", cwd=tmp_path)
    pip(python, "uninstall", "--yes", "pyNN.vlsi")
    call(python, "-c", "import pyNN.mock", cwd=tmp_path)
    assert not [
        path for path in (tmp_path / "env").rglob("*vlsi*") if path.suffix in (".py", ".pth")
    ]


@pytest.mark.parametrize("kind", ["git", "editable"])
def test_other_installs_give_the_alias(source, tmp_path, kind):
    if kind == "git":
        for step in ("init", "add .", "-c user.name=test -c user.email=test commit -m test"):
            call("git", *step.split(), cwd=source)
    python = environment(tmp_path / "env")
    what = [f"git+{source.as_uri()}"] if kind == "git" else ["--editable", source]
    pip(python, "install", "--no-deps", *what)
    # The dependencies are borrowed as a plain path, whose .pth files do not run.
    found = call(python, "-c", ALIASES, sysconfig.get_path("purelib"), cwd=tmp_path)
    assert Path(found.strip()).is_relative_to(tmp_path)


def test_an_upgrade_replaces_kernels_that_inline_what_changed(source, tmp_path):
    python, cache = environment(tmp_path / "env"), tmp_path / "cache"

    def install_and_count():
        pip(python, "install", "--no-deps", "--upgrade", source)
        borrowed, folders = sysconfig.get_path("purelib"), {"NUMBA_CACHE_DIR": ""}
        return float(
            call(python, "-c", COUNT, borrowed, cwd=tmp_path, PYNN_VLSI_CACHE=cache, **folders)
        )

    assert install_and_count() == pytest.approx(100, rel=0.05)
    assert list(cache.rglob("*.nbc"))
    with open(source / "pyNN_vlsi" / "engine" / "random.py", "a") as file:
        file.write(HALVED_INTERVALS)
    assert install_and_count() == pytest.approx(200, rel=0.05)
    pip(python, "uninstall", "--yes", "pyNN.vlsi")
    assert not list((tmp_path / "env").rglob("pyNN_vlsi"))
