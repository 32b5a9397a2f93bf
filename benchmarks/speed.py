"""Time pyNN.vlsi, pyNN.nest and Brian2's C++ standalone mode on the same networks, in one run.

Each measurement has a process of its own, and the systems take turns. The table holds medians.
Ours run on one thread unless their name says otherwise, and the floors hold for that.
"run" is in seconds for each biological second; Brian2's compile time is left out, and so is ours.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

from timing.verdicts import Verdict, conclude
from timing.workloads import WORKLOADS

COLUMNS = {
    "build": "build s", "map": "map s", "run": "run s/s", "read": "read s", "whole": "whole s",
    "memory": "MB", "rate": "Hz",
}  # fmt: skip
PEERS = ("brian2", "nest")
# A system whose first measurement takes longer than this many seconds is not measured again.
PATIENCE = 30
# Workload, our system, the peer (at its best thread count if none is named), phase: times as fast.
FLOORS = {
    ("coba", "ideal", "brian2", "run"): 3,
    ("coba", "single", "brian2", "run"): 5,
    ("brunel", "ideal", "brian2", "run"): 4,
    ("ifat", "ifat", "brian2", "run"): 1.5,
    ("coba", "ideal", "nest", "run"): 50,
    ("coba", "ideal", "nest", "build"): 7,
    ("block", "spikey", "nest x1", "run"): 80,
}
# Different random input, and on a chip its hardware, allow the rates to differ this much.
RATE_TOLERANCE = {"ideal": 0.1, "single": 0.1, "brian2": 0.1, "nest": 0.1}
CHIP_RATE_TOLERANCE = 0.25


def measure(name, label, folder):
    system, _, threads = label.partition(" x")
    command = [sys.executable, "-m", "timing.measure", name, system, threads or "1", folder]
    environment = {k: v for k, v in os.environ.items() if k != "OMP_NUM_THREADS"}
    start = time.perf_counter()
    done = subprocess.run(
        command, cwd=Path(__file__).parent, env=environment, capture_output=True, text=True
    )
    whole = time.perf_counter() - start
    if done.returncode:
        sys.exit(f"{name} failed on {label}:\n{done.stderr}")
    result = json.loads(Path(folder, "result.json").read_text())
    run = 1000 * result["run"] / WORKLOADS[name].duration
    return {**result, "run": run, "whole": whole - result.get("left out", 0)}


def medians(name, systems, repeats, folder):
    """The medians of each system on one workload."""
    threads = sorted({1, os.cpu_count()})
    labels = [s for s in systems if s not in PEERS]
    if WORKLOADS[name].is_large and len(threads) > 1:
        labels += [f"{s} x{threads[-1]}" for s in ("ideal", "single") if s in systems]
    labels += [f"{peer} x{n}" for peer in PEERS if peer in systems for n in threads]
    for label in labels:
        if not label.startswith(PEERS):
            measure(name, label, folder)  # compiles, and fills the cache
    samples = {label: [] for label in labels}
    for _ in range(repeats):
        for label, taken in samples.items():
            if not taken or taken[0]["whole"] < PATIENCE:
                taken.append(measure(name, label, folder))
    return {
        label: {column: statistics.median(s[column] for s in taken) for column in COLUMNS}
        for label, taken in samples.items()
    }


def judge(name, results):
    for peer in PEERS:
        if threaded := [r for label, r in results.items() if label.startswith(peer)]:
            results = {**results, peer: {c: min(r[c] for r in threaded) for c in COLUMNS}}
    ahead = {(name, "ideal", peer, "run"): 1 for peer in PEERS}
    for (workload, ours, peer, phase), floor in (ahead | FLOORS).items():
        if workload == name and {ours, peer} <= results.keys():
            ratio = results[peer][phase] / results[ours][phase]
            yield Verdict(f"{name}: {ours} against {peer}, {phase}, times as fast", ratio, floor)
    for label in sorted(results):
        if label.startswith(("ideal x", "single x")) and "brian2" in results:
            ratio = results["brian2"]["run"] / results[label]["run"]
            yield Verdict(f"{name}: {label} against brian2, run, times as fast", ratio, 1)
    if name == "block" and {"spikey", "nest x1"} <= results.keys():
        ratio = results["nest x1"]["whole"] / results["spikey"]["whole"]
        yield Verdict("block: spikey against nest x1, the whole script, times as fast", ratio, 1)
    if name == "ccn" and "ccn" in results:
        yield Verdict("ccn: times as fast as the real chip", 1 / results["ccn"]["run"], 120)
    for system in (
        results.keys() & set(WORKLOADS[name].systems) - {"ideal"} if "ideal" in results else ()
    ):
        error = abs(results[system]["rate"] / results["ideal"]["rate"] - 1)
        tolerance = RATE_TOLERANCE.get(system, CHIP_RATE_TOLERANCE)
        yield Verdict(
            f"{name}: rate of {system}, share by which it differs from ideal", error, most=tolerance
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "workloads", nargs="*", metavar="WORKLOAD", help=f"default: {' '.join(WORKLOADS)}"
    )
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument(
        "--without", nargs="+", default=[], metavar="SYSTEM", help="such as nest, the slowest"
    )
    arguments = parser.parse_args()
    for name in set(arguments.workloads) - WORKLOADS.keys():
        parser.error(f"there is no workload {name!r}; choose from {', '.join(WORKLOADS)}")
    for peer in set(PEERS) - set(arguments.without):
        if not find_spec(peer):
            parser.error(f"{peer} is not installed: use `make speed`, or pass --without {peer}")
    print(" " * 18 + "".join(f"{title:>9}" for title in COLUMNS.values()))
    verdicts = []
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.workloads or WORKLOADS:
            systems = [s for s in WORKLOADS[name].systems if s not in arguments.without]
            results = medians(name, systems, arguments.repeats, folder)
            for label, result in results.items():
                figures = "".join(f"{float(f'{result[column]:.3g}'):9g}" for column in COLUMNS)
                print(f"{name:8}{label:10}{figures}", flush=True)
            verdicts += judge(name, results)
    print()
    conclude(verdicts)


if __name__ == "__main__":
    main()
