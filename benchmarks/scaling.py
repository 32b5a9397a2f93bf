"""How time and memory follow size, threads, chips, studies, parameter changes and the first start.

Each measurement has a process of its own.
"""

import argparse
import hashlib
import multiprocessing
import os
import re
import statistics
import subprocess
import sys
import tempfile
import textwrap
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pyNN.vlsi as sim
from timing import workloads
from timing.measure import Clock, peak_megabytes
from timing.verdicts import Verdict, conclude

ROOT = Path(__file__).parents[1]


def apart(function, *arguments, repeats=3):
    """The median of each figure that the function returns, each time in a new process."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(
        1, context, warnings.simplefilter, ["ignore"], max_tasks_per_child=1
    ) as pool:
        results = [pool.submit(function, *arguments).result() for _ in range(repeats)]
    return {name: statistics.median_low(r[name] for r in results) for name in results[0]}


def network(
    size, inputs=80, threads=1, duration=1000.0, chip="ideal", conductances=True, native=True
):
    """A Vogels-Abbott network, after a small one has loaded the kernels."""
    for cells, fan_in, length in (400, 80, 10.0), (size, inputs, duration):
        clock, before = Clock(), peak_megabytes()
        with clock.phase("build"):
            sim.setup(chip=chip, threads=threads)
            rng = sim.NativeRNG(1) if native else None
            (population,) = workloads.vogels_abbott(sim, cells, conductances, fan_in, rng)
            population.record("spikes")
        with clock.phase("map"):
            sim.run(0.1)
        with clock.phase("run"):
            sim.run(length)
    peak, spikes = peak_megabytes(), sim.get_report().populations[0].spikes
    digest = hashlib.sha256(spikes.address.tobytes() + spikes.time.tobytes()).hexdigest()
    return {**clock, "memory": peak - before, "peak": peak, "spikes": digest}


def size():
    small, large = apart(network, 4000), apart(network, 40_000)
    for name in "build", "run", "memory":
        growth = large[name] / small[name] / 10
        yield Verdict(f"{name} for each cell, 40,000 against 4,000 cells", growth, most=1.5)
    huge = apart(network, 100_000, 1000, 1, 100.0, repeats=1)
    yield Verdict("100,000 cells with 1e8 synapses, peak GB", huge["peak"] / 1000, most=2.5)


def threads():
    one, two = (apart(network, 40_000, 80, n) for n in (1, 2))
    yield Verdict(
        "40,000 cells, two threads against one, times as fast", one["run"] / two["run"], 1.5
    )
    yield Verdict(
        "40,000 cells, two threads give the same spikes", one["spikes"] == two["spikes"], 1
    )


def mapping():
    for chip, conductances in ("ideal", True), ("spikey", True), ("ifat", True), ("ccn", False):
        result = apart(network, 4000, 80, 1, 1.0, chip, conductances, False)
        yield Verdict(
            f"4,000 cells, mapping onto {chip} against building",
            result["map"] / result["build"],
            most=1,
        )


def chips():
    ideal, ifat = (apart(network, 4000, 80, 1, 500.0, chip) for chip in ("ideal", "ifat"))
    yield Verdict("4,000 cells, run time on ifat over ideal's", ifat["run"] / ideal["run"], most=15)
    large = apart(network, 40_000, 80, 1, 500.0, "ifat", repeats=1)
    yield Verdict("ifat, run time of 40,000 cells over 4,000", large["run"] / ifat["run"], most=15)
    ideal, spikey = (apart(network, 40_000, 80, 1, 20.0, c, repeats=1) for c in ("ideal", "spikey"))
    yield Verdict(
        "40,000 cells, peak memory on spikey over ideal's", spikey["peak"] / ideal["peak"], most=2.5
    )


def seconds(*arguments, repeats=1, **environment):
    """The median time of a Python command. Exit code 1 is a study's negative answer."""
    taken = []
    for _ in range(repeats):
        began = time.perf_counter()
        done = subprocess.run(
            [sys.executable, *map(str, arguments)],
            env=os.environ | environment,
            capture_output=True,
            text=True,
        )
        taken.append(time.perf_counter() - began)
        if done.returncode > ("pyNN_vlsi" in arguments):
            sys.exit(done.stderr)
    return statistics.median(taken)


def studies():
    command, script = ("-m", "pyNN_vlsi"), ROOT / "examples" / "synfire_chain.py"
    check = seconds(*command, "check", script, repeats=3)
    explain = seconds(*command, "compare", script, "--chip", "spikey", "--explain", repeats=3)
    yield Verdict("the tutorial's compare --explain, over its check", explain / check, most=3)


def auto():
    for script in sorted((ROOT / "tests" / "cases").glob("*.py")):
        run = ("-m", "pyNN_vlsi", "run", script, "--chip")
        chip = sim.studies.run(script, chip="auto").report.chip
        extra = seconds(*run, "auto", repeats=3) - seconds(*run, chip, repeats=3)
        yield Verdict(f"{script.name} on auto, s beyond naming {chip}", extra, most=2)


def changing(chip):
    sim.setup(chip=chip)
    (cells,) = workloads.block(sim)
    cells.record("spikes")
    sim.run(10)
    clock = Clock()
    with clock.phase("whole"):
        sim.run(1000)
    with clock.phase("pieces"):
        for k in range(1000):
            cells.set(v_rest=-65.0 + k / 1000)
            sim.run(1)
    return {"extra": clock["pieces"] - clock["whole"]}


def changes():
    for chip in "ideal", "spikey", "ccn", "ifat":
        extra = apart(changing, chip)["extra"]
        yield Verdict(f"set() and run(1) on {chip}, ms beyond the emulation", extra, most=2)


def start():
    script = re.search(r"code-block:: python\n((?:\n| .*\n)+)", (ROOT / "README.rst").read_text())
    with tempfile.TemporaryDirectory() as folder:
        empty, code = {"NUMBA_CACHE_DIR": folder, "PYNN_VLSI_CACHE": folder}, script.group(1)
        run, mock = ("-c", textwrap.dedent(code)), ("-c", "import pyNN.mock")
        yield Verdict("the README's script, first time, s", seconds(*run, **empty), most=8)
        later = seconds(*run, repeats=5, **empty) - seconds(*mock, repeats=5)
        yield Verdict("the README's script, later, s beyond importing pyNN.mock", later, most=0.8)
    with tempfile.TemporaryDirectory() as folder:
        empty = {"NUMBA_CACHE_DIR": folder, "PYNN_VLSI_CACHE": folder}
        check = "-m", "pyNN_vlsi", "check", ROOT / "examples" / "synfire_chain.py"
        yield Verdict("check, first time, s", seconds(*check, **empty), most=5)


def noisy_cells(chip, size):
    """A noisy current for each cell, after a small network has loaded the kernels."""
    for count in 20, size:
        sim.setup(chip=chip)
        cells = sim.Population(count, sim.IF_curr_exp(cm=0.4, tau_refrac=2.0, i_offset=0.22))
        for cell in cells:
            cell.inject(sim.NoisyCurrentSource(mean=0.0, stdev=0.8, dt=0.1))
        links = sim.FixedNumberPreConnector(min(40, count // 2), rng=sim.NumpyRNG(1))
        sim.Projection(cells, cells, links, sim.StaticSynapse(weight=0.002, delay=2.0))
        with (clock := Clock()).phase("run"):
            sim.run(500.0)
    return clock


def noise():
    ideal = apart(noisy_cells, "ideal", 400)["run"]
    for chip in "spikey", "ccn", "ifat", "auto":
        few, many = (apart(noisy_cells, chip, size)["run"] for size in (400, 1600))
        yield Verdict(
            f"a noisy current for each of 400 cells, {chip} over ideal", few / ideal, most=5
        )
        yield Verdict(
            f"the same for each cell, 1,600 over 400, on {chip}", many / few / 4, most=1.5
        )


def tuning():
    block = ROOT / "benchmarks" / "tuning_networks" / "recipe.py"
    for chip in "spikey", "ccn", "ifat":
        run = "-m", "pyNN_vlsi", "run", block, "--chip", chip
        plain, tuned = (
            seconds(*run, *more, "--", "recurrent excitation", repeats=3)
            for more in ((), ("--tuning", "auto"))
        )
        yield Verdict(f'tuning="auto" for one block on {chip}, s more', tuned - plain, most=5)
    with tempfile.TemporaryDirectory() as folder:
        tune = "-m", "pyNN_vlsi", "tune", block, "--chip", "spikey", "-o", Path(folder, "t.json")
        taken = seconds(*tune, "--", "recurrent excitation", repeats=3)
        yield Verdict("tune for one block on spikey, s", taken, most=8)


def calibrating(chip):
    clock = Clock()
    with clock.phase("seconds"):
        sim.calibrate(chip, 7)
    return clock


def calibration():
    for chip in "spikey", "spikey-2010", "ccn", "ccn-2048", "ifat":
        yield Verdict(
            f"calibrating a {chip} die, s", apart(calibrating, chip, repeats=1)["seconds"], most=30
        )


CHECKS = {
    check.__name__: check
    for check in (
        size,
        threads,
        mapping,
        chips,
        studies,
        auto,
        changes,
        start,
        noise,
        tuning,
        calibration,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", metavar="CHECK", help=f"default: {' '.join(CHECKS)}")
    names = parser.parse_args().checks or CHECKS
    for name in set(names) - CHECKS.keys():
        parser.error(f"there is no check {name!r}; choose from {', '.join(CHECKS)}")
    conclude(verdict for name in names for verdict in CHECKS[name]())
