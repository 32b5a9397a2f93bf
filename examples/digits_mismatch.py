"""How much mismatch does the digit classifier bear, and what are calibration and tuning worth?

Each die is scored on the held-out images: uncalibrated, calibrated, and tuned on training images.

    python examples/digits_mismatch.py mismatch.png --chip ccn
"""

import argparse
import contextlib
import io
import warnings
from pathlib import Path

from pyNN.vlsi import HardwareWarning, studies

SCRIPT = Path(__file__).with_name("digits.py")
SETTINGS = ["uncalibrated", "calibrated", "tuned"]


def score(chip, die, mismatch, settings):
    options = {"chip": chip, "die": die, "mismatch": mismatch}
    if settings == "uncalibrated":
        options["calibration"] = None
    if settings == "tuned":
        found = studies.tune(SCRIPT, ["--training", 60], runs=30, jobs=0, **options)
        options["tuning"] = found.tuning
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore", HardwareWarning)
        result = studies.run(SCRIPT, rasters=False, rng_seed=1, **options)
    return {"accuracy": result.variables["accuracy"]}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("picture", nargs="?", default="mismatch.png")
    parser.add_argument("--chip", default="ccn")
    parser.add_argument("--dies", type=int, default=3, help="how many")
    parser.add_argument("--factors", type=float, nargs="+", default=[0, 0.5, 1, 1.5, 2, 3])
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    grid = {
        "chip": [given.chip],
        "mismatch": given.factors,
        "die": range(given.dies),
        "settings": SETTINGS,
    }
    result = studies.sweep(score, grid, jobs=given.jobs)
    print(result.to_text(full=True))
    result.plot(given.picture, x="mismatch")
