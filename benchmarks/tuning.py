"""What `pynn-vlsi tune` achieves. A line is printed for each result.

    python benchmarks/tuning.py cases|ring|recipes|kinds|digits [--dies 3-5] [--only NAME ...]

`recipes` is judged against NEST if `--nest` names a Python that has it, and else against `ideal`.
`digits` draws its picture with `--plot FILE`.
"""

import argparse
import contextlib
import io
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
from spikey_networks import RECIPES, errors

from pyNN_vlsi import studies
from pyNN_vlsi.cli.sweep import values

ROOT = Path(__file__).parents[1]
NETWORKS = ROOT / "benchmarks" / "tuning_networks"
SEED = 4711


def variables(script, arguments=(), **options):
    with contextlib.redirect_stdout(io.StringIO()):
        return studies.run(script, arguments, rasters=False, rng_seed=SEED, **options).variables


def chosen(names, only):
    return [name for name in names if not only or name in only]


def tune_each(paths, arguments, **options):
    """Judged by `tune` itself, on three seeds; a script may give the same input for all."""
    for die in arguments.dies:
        for name in chosen(paths, arguments.only):
            result = studies.tune(paths[name], die=die, jobs=0, **options).to_dict()
            rate, cells = (
                [max(p[side][key] for p in result["populations"]) for side in ("before", "after")]
                for key in ("rate_error", "cell_error")
            )
            print(
                f"{name:14} die {die}  {result['chip']:7} worst rate {rate[0]:.1%} -> {rate[1]:.1%}"
                f"  cells {cells[0]:.0%} -> {cells[1]:.0%}  {result['runs']} runs"
                f"  error {result['before']['error']:.2f} -> {result['after']['error']:.2f}"
                f"  {'new' if result['new_input'] else 'same'} input"
            )


def cases(arguments):
    paths = sorted((ROOT / "tests" / "cases").glob("*.py"))
    tune_each({path.stem: path for path in paths}, arguments)


def kinds(arguments):
    """On Spikey, unless only the CCN has the cells."""
    paths = {path.stem: path for path in sorted(NETWORKS.glob("*.py")) if path.stem != "recipe"}
    on_ccn = {
        name: paths.pop(name) for name in list(paths) if "constant_leak" in paths[name].read_text()
    }
    tune_each(paths, arguments, chip="spikey")
    tune_each(on_ccn, arguments, chip="ccn")


def ring(arguments):
    """The ring of tests/cases, cut down to 64 cells."""
    text = (ROOT / "tests" / "cases" / "ring.py").read_text().replace("200", "64")
    text = text.replace("sim.run(", 'cells.record("spikes")\nsim.run(')

    def period(**options):
        times = (
            variables(script, **options)["cells"].get_data().segments[0].spiketrains[1].magnitude
        )
        return np.diff(times).mean() if len(times) > 1 else np.inf

    with tempfile.TemporaryDirectory() as folder:
        (script := Path(folder) / "ring.py").write_text(text)
        for die in arguments.dies:
            result = studies.tune(script, chip="spikey", die=die, jobs=0)
            print(
                f"die {die}: period {period(chip='ideal'):.0f} ms on ideal, "
                f"{period(chip='spikey', die=die):.0f} untuned, {period(tuning=result.tuning):.0f} "
                f"tuned, with {result.to_dict()['relays']} relays on {len(result.report.dies)} chip"
            )


def recipes(arguments):
    script = NETWORKS / "recipe.py"
    for name in chosen(RECIPES, arguments.only):
        if arguments.nest:
            with tempfile.TemporaryDirectory() as folder:
                command = [arguments.nest, script, name, str(SEED), f"{folder}/rates"]
                subprocess.run(command, check=True, capture_output=True)
                reference = np.loadtxt(f"{folder}/rates")
        else:
            reference = variables(script, [name, SEED], chip="ideal")["rates"]
        for die in arguments.dies:
            tuning = studies.tune(script, [name], chip="spikey", die=die, jobs=0).tuning
            before, after = (
                errors(variables(script, [name, SEED], **options)["rates"], reference)
                for options in ({"chip": "spikey", "die": die}, {"tuning": tuning})
            )
            print(
                f"{name:24} die {die}  rate {before[0]:+.1%} -> {after[0]:+.1%}  "
                f"cells {before[1]:.1%} -> {after[1]:.1%}"
            )


def digits(arguments):
    """Tuned on training images, and scored on the held-out ones."""
    script, found = ROOT / "examples" / "digits.py", {}
    ideal = variables(script, chip="ideal")["accuracy"]
    print(f"ideal {ideal:.1%}")
    for chip in chosen(["spikey", "ccn", "ifat"], arguments.only):
        for die in arguments.dies:
            tuning = studies.tune(script, ["--training", 60], chip=chip, die=die, jobs=0).tuning
            pair = [
                variables(script, **o)["accuracy"]
                for o in ({"chip": chip, "die": die}, {"tuning": tuning})
            ]
            found.setdefault(chip, []).append(pair)
            print(f"{chip:7} die {die}  {pair[0]:.1%} -> {pair[1]:.1%}")
    if arguments.plot:
        plot_digits(ideal, found, arguments.plot)


def plot_digits(ideal, found, path):
    from matplotlib import pyplot as plt
    from sklearn.datasets import load_digits

    figure = plt.figure(figsize=(8, 3.9), layout="constrained")
    top, bottom = figure.subfigures(2, height_ratios=[1, 5])
    shown = top.subplots()
    shown.imshow(np.hstack(np.pad(load_digits().images[:60:3], ((0, 0), (0, 0), (1, 1)))), "Greys")
    shown.set_axis_off()
    panels = bottom.subplots(1, len(found), sharey=True, squeeze=False)[0]
    for axes, (chip, pairs) in zip(panels, found.items(), strict=True):
        percent = 100 * np.array(pairs)
        axes.axhline(100 * ideal, color="#566273", linestyle="--", label=f"ideal, {ideal:.1%}")
        axes.plot([0, 1], percent.T, color="#c9d0da", zorder=1)
        for x, colour in enumerate(["#c2372c", "#2563c9"]):
            axes.scatter(np.full(len(percent), x), percent[:, x], color=colour, s=22, zorder=3)
        means = percent.mean(axis=0)
        axes.set_xticks([0, 1], [f"untuned\n{means[0]:.1f}%", f"tuned\n{means[1]:.1f}%"])
        axes.set(xlim=(-0.4, 1.4), title=f"{chip}, {len(pairs)} dies")
        axes.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("held-out digits correct, %")
    panels[0].legend(loc="lower left", frameon=False)
    figure.savefig(path, dpi=120)


def main():
    parts = {"cases": cases, "ring": ring, "recipes": recipes, "kinds": kinds, "digits": digits}
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument("--dies", type=values, default=[3, 4, 5])
    parser.add_argument("--only", nargs="+", metavar="NAME")
    parser.add_argument("--nest", metavar="PYTHON")
    parser.add_argument("--plot", metavar="FILE")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    parts[arguments.part](arguments)


if __name__ == "__main__":
    main()
