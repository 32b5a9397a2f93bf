"""Eleven networks on Spikey beside NEST: uncalibrated, as its own software ran it, and with ours.

Ours runs untuned, and with tuning="auto", found on other input spikes than it is judged on.
Every figure is a median over dies of the error in percent: of the population's rate, and the RMS
over the cells. With --data, the dies are the real chips whose files are in that folder.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyNN.vlsi as sim
from papers import rows
from spikey_networks import DURATION, RECIPES, build, cell_rates, errors

CALIBRATIONS = (None, "original", "auto")
UNTUNED_BOUND = 15  # percent, of the median network's rate


def real_chips(data, folder):
    """The files of the imported dies."""
    for path in sorted(Path(data).glob("calibTauMem_chip*.dat")):
        number = path.stem.removeprefix("calibTauMem_chip")
        die = Path(folder) / f"{number}.json"
        command = ["import-spikey", data, "--chip-number", number, "-o", str(die)]
        subprocess.run([sys.executable, "-m", "pyNN_vlsi", *command], check=True, stdout=sys.stderr)
        yield die


def ours_is_best(name, percent):
    for what, column in zip(("population", "cell by cell"), percent.T, strict=True):
        none, original, ours, tuned = column
        others = f"uncalibrated {none:.0f}, original {original:.0f}, tuned {tuned:.0f}"
        label = f"{name}: {what}, % off untuned ({others})"
        yield rows.between(label, "", ours, high=round(min(none, original), 1))


def tuned_rates(recipe, die):
    build(sim, recipe, DURATION, other_input=True, chip="spikey", die=die, tuning="auto")
    sim.run(DURATION)
    return cell_rates(sim, recipe, chip="spikey", die=die, tuning=sim.get_tuning())


def networks(dies):
    import pyNN.nest

    percent = []
    for name, recipe in RECIPES.items():
        nest = cell_rates(pyNN.nest, recipe, spike_precision="on_grid")
        ideal = cell_rates(sim, recipe, chip="ideal")
        label = f"{name}: ideal, Hz (cell by cell {100 * errors(ideal, nest)[1]:.0f}% off)"
        yield rows.near(label, nest.mean(), ideal.mean(), 0.03 * nest.mean())
        found = [
            [
                errors(cell_rates(sim, recipe, chip="spikey", die=die, calibration=source), nest)
                for die in dies
            ]
            for source in CALIBRATIONS
        ]
        found.append([errors(tuned_rates(recipe, die), nest) for die in dies])
        percent.append(100 * np.abs(found))
        yield from ours_is_best(name, np.median(percent[-1], axis=1))
    median = np.median(np.median(percent, axis=2), axis=0)
    yield from ours_is_best("median network", median)
    yield rows.between("median network: rate, % off untuned", "", median[2, 0], high=UNTUNED_BOUND)


def measure(arguments):
    if arguments.plot:
        raise SystemExit("This script draws no plot.")
    with tempfile.TemporaryDirectory() as folder:
        numbered = range(arguments.die, arguments.die + arguments.dies)
        dies = list(real_chips(arguments.data, folder) if arguments.data else numbered)
        if not dies:
            raise SystemExit("There is no die to run on.")
        yield from networks(dies)


if __name__ == "__main__":
    options = rows.parser(__doc__)
    options.add_argument("--dies", type=int, default=10, help="how many, from --die on")
    options.add_argument("--data", metavar="FOLDER", help="real chips' calibration files")
    rows.main(options, measure)
