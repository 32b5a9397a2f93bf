"""Measurements of real Spikey chips, beside ours.

All were made through the chip's original software, so ours use calibration="original". With
--data, the recordings of chips 539, 544 and 666 are repeated on the dies imported from their files.
Without it, and for the statistics of many chips, ours are the medians of ten numbered dies.
Rows are marked as fitted or predicted. See docs/validation/spikey.rst.
"""

import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import rows
from spikey_lab import device_rows, network_rows, spike_rows

_WEAK = "our calibrated excitation is too weak at low rates"
# The rows that we do not reproduce, by the start of their names.
MISSES = {
    "synfire ring: undershoot": "our reset is instant and exact",
    "excitatory PSP at drviout 2.4 and drvifall 0.1: half width": "our ramps end too gently",
    "recovery at tau_rec 150 ms: last": "real PSPs grow after the first, for no known cause",
    "facilitation: first PSP": "the table's Vfac halves ours; why the real one is large is unknown",
    "recurrent inhibition: median error of the 25 CVs": "ours vary too much on few inputs",
    "recurrent inhibition: median error of the 25 rates, on other": "chips differ; give --data",
    "faint chain": _WEAK,
    "rate over g_leak": _WEAK,
    "depression: peak": _WEAK,
    **{
        f"EPSP: {figure}": "the real driver is stronger than nearly all of ours"
        for figure in ("height", "half width", "area", "left at 20", "left at 30")
    },
}


def imported(data, number, folder):
    """The die of a real chip."""
    die = folder / f"chip-{number}.json"
    command = ["import-spikey", data / "spikey", "--chip-number", str(number), "-o", die]
    subprocess.run([sys.executable, "-m", "pyNN_vlsi", *command], check=True, stdout=sys.stderr)
    return die


def fitted(found):
    return (replace(row, name=f"{row.name} (fitted)") for row in found)


def experiments(arguments, folder, figures):
    dies, data = range(arguments.die, arguments.die + arguments.dies), arguments.data
    chip_539, chip_666 = ([imported(data, n, folder)] if data else dies for n in (539, 666))
    if arguments.only != "networks":
        yield from fitted(device_rows.neurons(dies))
        yield from fitted(device_rows.raw_drivers(dies, figures))
        yield from fitted(device_rows.one_driver(chip_539))
        yield from fitted(device_rows.driver_search(dies))
        if data:
            yield from fitted(device_rows.chip_544(imported(data, 544, folder), data, figures))
        yield from spike_rows.fast_trains(chip_539)
        yield from spike_rows.recovery(chip_539, figures)
        yield from spike_rows.levels(chip_539)
        yield from spike_rows.facilitation(chip_539)
    if arguments.only != "devices":
        yield from network_rows.inhibition(chip_539, figures)
        yield from network_rows.chain(chip_539)
        yield from network_rows.over_leak(chip_666, figures)
        yield from network_rows.chip_666(chip_666, figures)


def measure(arguments):
    figures = {}
    with tempfile.TemporaryDirectory() as folder:
        for row in experiments(arguments, Path(folder), figures):
            causes = [cause for start, cause in MISSES.items() if row.name.startswith(start)]
            yield rows.known_miss(row, causes[0]) if causes else row
    if arguments.plot:
        from spikey_lab.figures import draw

        draw(figures, arguments.plot)


if __name__ == "__main__":
    options = rows.parser(__doc__)
    options.add_argument("--dies", type=int, default=10, help="how many, from --die on")
    options.add_argument("--only", choices=("devices", "networks"))
    options.add_argument(
        "--data", type=Path, metavar="FOLDER", help="with spikey/ and spikey-lab/, for real chips"
    )
    rows.main(options, measure)
