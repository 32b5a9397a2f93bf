"""PyNN's examples VAbenchmarks.py (COBA) and brunel.py on calibrated IFAT, beside `ideal`.

They are in PyNN's source distribution: pip download --no-deps --no-binary PyNN PyNN==0.13.0

The scripts run unedited. brunel.py records 50 cells a population, drawn anew each time, whose
rates differ so much that their mean is uncertain by a quarter; here its sample is every cell.
"""

import contextlib
import os
import runpy
import sys
import tempfile
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pyNN.vlsi as sim
from papers import rows

# The script, its arguments, and its variables with the excitatory and the inhibitory rate in Hz.
EXAMPLES = (
    ("VAbenchmarks.py", ["COBA"], ("E_count", "I_count")),  # over one second
    ("brunel.py", [], ("E_rate", "I_rate")),
)
MISSES = {"brunel.py": "strong balance magnifies small errors of gain"}


def run(script, arguments, variables, chip, die, trial):
    """Some of the script's variables, after a run in a scratch folder. Trial 0 has no seed."""
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        mock.patch.dict(os.environ, PYNN_VLSI_CHIP=chip, PYNN_VLSI_DIE=str(die)),
        mock.patch.object(sys, "argv", [script.name, "vlsi", *arguments]),
        mock.patch.object(sim.Population, "sample", lambda population, n: population),
        mock.patch.object(sim, "setup", partial(sim.setup, rng_seed=trial or None)),
    ):
        Path("Results").mkdir()
        found = runpy.run_path(str(script), run_name="__main__")
    return [found[name] for name in variables]


def measure(options):
    """Rows whose "published" figure is the rate on `ideal`."""
    for name, arguments, variables in EXAMPLES:
        script = options.examples.resolve() / name
        rates = [
            [run(script, arguments, variables, chip, options.die, k) for k in range(options.trials)]
            for chip in ("ideal", "ifat")
        ]
        print(f"{name}, each trial on ideal and on ifat:", np.round(rates, 1).tolist())
        for kind, ideal, ifat in zip(
            ("excitatory", "inhibitory"), *np.mean(rates, axis=1), strict=True
        ):
            row = rows.near(f"{name}, {kind} (Hz)", ideal, ifat, 0.25 * ideal)
            yield rows.known_miss(row, MISSES.get(name, ""))


if __name__ == "__main__":
    parser = rows.parser(__doc__)
    parser.add_argument("examples", type=Path, help="the folder of PyNN's examples")
    parser.add_argument("--trials", type=int, default=5, help="seeds to average over (default: 5)")
    rows.main(parser, measure)
