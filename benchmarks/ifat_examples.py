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
from pathlib import Path
from unittest import mock

import pyNN.vlsi as sim
from papers import rows

# The script, its arguments, and its variables with the excitatory and the inhibitory rate in Hz.
EXAMPLES = (
    ("VAbenchmarks.py", ["COBA"], ("E_count", "I_count")),  # over one second
    ("brunel.py", [], ("E_rate", "I_rate")),
)


def run(script, arguments, chip, die):
    """The script's variables, after a run in a scratch folder."""
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        mock.patch.dict(os.environ, PYNN_VLSI_CHIP=chip, PYNN_VLSI_DIE=str(die)),
        mock.patch.object(sys, "argv", [script.name, "vlsi", *arguments]),
        mock.patch.object(sim.Population, "sample", lambda population, n: population),
    ):
        Path("Results").mkdir()
        return runpy.run_path(str(script), run_name="__main__")


def measure(options):
    """Rows whose "published" figure is the rate on `ideal`."""
    for name, arguments, variables in EXAMPLES:
        script = options.examples.resolve() / name
        ideal, ifat = (run(script, arguments, chip, options.die) for chip in ("ideal", "ifat"))
        for kind, rate in zip(("excitatory", "inhibitory"), variables, strict=True):
            yield rows.near(f"{name}, {kind} (Hz)", ideal[rate], ifat[rate], 0.25 * ideal[rate])


if __name__ == "__main__":
    parser = rows.parser(__doc__)
    parser.add_argument("examples", type=Path, help="the folder of PyNN's examples")
    rows.main(parser, measure)
