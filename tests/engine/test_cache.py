import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import grimp
import numba
import pytest

from pyNN_vlsi.chips import REGISTRY
from pyNN_vlsi.engine import cache, sorting

NOISE = """
import numpy as np
from pyNN_vlsi.engine.currents import _noise
_noise(1, np.arange(2), 1)
print(sum(_noise.stats.cache_hits.values()))
"""


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph("pyNN_vlsi", cache_dir=None)


def python(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_the_digest_covers_all_that_a_kernels_file_imports(graph):
    users = graph.find_modules_that_directly_import("pyNN_vlsi.engine.jit")
    assert len(users) > 10
    for module in users:
        expected = {module, *graph.find_upstream_modules(module)}
        found = cache.sources(Path(find_spec(module).origin))
        assert set(found) == {Path(find_spec(name).origin) for name in expected}


def test_no_chip_of_the_registry_imports_another(graph):
    folders = {f"pyNN_vlsi.chips.{entry.partition(':')[0]}" for entry in REGISTRY.values()}
    pairs = [(one, other) for one in folders for other in folders - {one}]
    assert not [pair for pair in pairs if graph.chain_exists(*pair, as_packages=True)]


def test_sources_replaced_under_a_running_process_are_not_cached(monkeypatch):
    path = Path(sorting.__file__)
    assert cache._digest(path)
    monkeypatch.setitem(cache._SOURCES, path.with_name("jit.py"), b"# as it was loaded")
    assert cache._digest(path) is None


def double(x):
    return 2 * x


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda whole: b"", lambda whole: whole[:90] + bytes([whole[90] ^ 1]) + whole[91:]],
    ids=["empty", "one bit"],
)
def test_a_damaged_file_is_compiled_again_and_replaced(monkeypatch, tmp_path, pattern, damage):
    monkeypatch.setattr(cache, "kernel_folder", lambda: tmp_path)

    def start():
        kernel = numba.njit(double)
        kernel._cache = cache._Cache(double, "digest")
        return kernel(21), sum(kernel.stats.cache_hits.values())

    start()
    [path] = tmp_path.rglob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    assert [start(), start()] == [(42, 0), (42, 1)]


@pytest.mark.system
def test_a_second_process_loads_what_the_first_compiled(tmp_path):
    hits = [python(NOISE, NUMBA_CACHE_DIR=str(tmp_path)).stdout.strip() for _ in range(2)]
    assert hits == ["0", "1"]


@pytest.mark.system
def test_a_cache_that_cannot_be_written_only_warns(tmp_path):
    (tmp_path / "file").touch()
    result = python(NOISE, NUMBA_CACHE_DIR=str(tmp_path / "file"))
    assert (result.stdout.strip(), "PYNN_VLSI_CACHE" in result.stderr) == ("0", True)


@pytest.mark.system
def test_a_disabled_compiler_is_named():
    result = python("import pyNN.vlsi", NUMBA_DISABLE_JIT="1")
    assert "NUMBA_DISABLE_JIT is set" in result.stderr.splitlines()[-1]
