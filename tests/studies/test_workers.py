"""Sweeps over several processes, and what is left when one is killed."""

import csv
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil
import pytest

from pyNN_vlsi import studies

DRIVEN = """
    import pyNN.nest as sim
    sim.setup(timestep=0.1)
    cells = sim.Population(20, sim.IF_cond_exp(), label="cells")
    noise = sim.Population(20, sim.SpikeSourcePoisson(rate=50))
    connector = sim.FixedProbabilityConnector(0.5, rng=sim.NumpyRNG())
    sim.Projection(noise, cells, connector, sim.StaticSynapse(weight=0.01))
    sim.run(300)
"""
# Logs each run. While the file "hold" exists, seeds from 3 on wait, and say who is waiting.
HELD = """
    import os, pathlib, time
    import pyNN.vlsi as sim
    PACEMAKERS
    number = sim.simulator.state.options.rng_seed
    with open("log", "a") as log:
        log.write(f"{number} ")
    if number >= 3 and os.path.exists("hold"):
        pathlib.Path(f"waiting-{os.getpid()}").touch()
        while os.path.exists("hold"):
            time.sleep(0.05)
    sim.run(100)
"""


def until(condition):
    for _ in range(2400):
        if found := condition():
            return found
        time.sleep(0.05)
    raise TimeoutError


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextmanager
def cluster():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
    ) as started:  # fmt: skip
        yield started.scheduler_address


@contextmanager
def held_sweep(script, folder, *options):
    """A sweep of seeds 0 to 5 in a process of its own, once it has finished some and is waiting."""
    (folder / "hold").touch()
    command = [sys.executable, "-m", "pyNN_vlsi", "sweep", script(HELD), "--chip", "ideal"]
    command += ["--seeds", "0-5", "-o", "out.csv", *options]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            until(lambda: len(list(folder.glob("waiting-*"))) == 2)
            yield process, [psutil.Process(int(p.name[8:])) for p in folder.glob("waiting-*")]
        finally:
            process.kill()


def test_a_crash_costs_only_its_own_run():
    result = studies.sweep(lambda k: os._exit(1) if k == 1 else k, {"k": range(3)}, jobs=1)
    assert [row["result"] for row in result.rows] == [0, None, 2]
    assert "died" in result.rows[1]["error"]


def test_missing_dask_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ImportError, match=r"dask\[distributed\]"):
        studies.sweep(print, {"end": [""]}, executor="tcp://127.0.0.1:1")


def everywhere(sweep):
    """What a sweep gives in this process, in a local pool, and on a scheduler with two workers."""
    yield sweep(jobs=0)
    yield sweep(jobs=2)
    with cluster() as address:
        yield sweep(executor=address)


@pytest.mark.system
def test_twenty_dies_give_the_same_rows_everywhere(script, tmp_path):
    def sweep(**where):
        grid, output = {"die": range(20), "seed": [0, 1]}, tmp_path / "out.csv"
        # Uncalibrated, since measuring the 17 dies that are not bundled takes minutes.
        options = {"chip": "spikey", "calibration": None, "restart": True}
        return studies.sweep(script(DRIVEN), grid, output=output, **options, **where).rows, rows(
            output
        )

    alone, pool, dask = everywhere(sweep)
    assert alone == pool == dask
    assert [row["status"] for row in alone[0]] == ["ok"] * 40
    assert len({row["mean_rate"] for row in alone[0]}) > 20


@pytest.mark.system
def test_workers_that_meet_at_a_new_die_leave_one_whole_calibration(script, tmp_path, monkeypatch):
    cache = tmp_path / "cache"
    monkeypatch.setenv("PYNN_VLSI_CACHE", str(cache))

    def sweep(**where):
        result = studies.sweep(script(DRIVEN), {"die": 3, "seed": range(4)}, chip="ifat", **where)
        [calibration] = cache.rglob("*.json")
        content = calibration.read_bytes()
        calibration.unlink()
        return result.failed, result.rows, content

    alone, pool, dask = everywhere(sweep)
    assert alone == pool == dask
    assert alone[0] == 0


@pytest.mark.system
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_sweep_loses_no_finished_row_and_leaves_no_worker(script, tmp_path, how):
    output = tmp_path / "out.csv"
    with held_sweep(script, tmp_path, "--jobs", "2") as (process, workers):
        until(lambda: len(rows(output)) == 3)
        process.send_signal(how)
        assert process.wait(60) == (130 if how == signal.SIGINT else -how)
        until(lambda: all(map(is_gone, workers)))
    (tmp_path / "hold").unlink()
    assert sorted(row["seed"] for row in rows(output)) == ["0", "1", "2"]
    result = studies.sweep("model.py", {"seed": range(6)}, chip="ideal", output=output, jobs=0)
    assert (result.resumed, result.failed, len(rows(output))) == (3, 0, 6)
    assert sorted((tmp_path / "log").read_text().split()) == list("01233445")


@pytest.mark.system
def test_a_killed_local_worker_costs_one_run(script, tmp_path):
    with held_sweep(script, tmp_path, "--jobs", "2") as (process, workers):
        workers[0].kill()
        (tmp_path / "hold").unlink()
        assert process.wait(120) == 1
    assert sorted(row["status"] for row in rows(tmp_path / "out.csv")) == ["failed"] + ["ok"] * 5


@pytest.mark.system
def test_a_killed_dask_worker_costs_nothing(script, tmp_path):
    with (
        cluster() as address,
        held_sweep(script, tmp_path, "--scheduler", address) as (process, workers),
    ):
        workers[0].kill()
        (tmp_path / "hold").unlink()
        assert process.wait(120) == 0
    assert [row["rate_cells"] for row in rows(tmp_path / "out.csv")] == ["60.0"] * 6
