"""The verdict of `compare` beside the worst population's rate, for many scripts on three chips.

No script that is more than 30% off may be "close", and none whose measures are all within 5% "far".
"""

import argparse
import warnings
from collections import Counter
from pathlib import Path

from pyNN_vlsi import MappingError, studies
from pyNN_vlsi.errors import EmulationError

ROOT = Path(__file__).parents[1]
FOLDERS = ("examples", "tests/cases", "benchmarks/tuning_networks")
CHIPS = ("spikey", "ccn", "ifat")
ARGUMENTS = {"recipe": ["recurrent excitation"]}


def worst_rate(result) -> float:
    """As a share of the reference's rate."""
    rates = [part.measures["rate"] for part in result.populations]
    return max(abs(r.difference) / r.reference if r.reference else float(r.chip > 0) for r in rates)


def is_wrong(result) -> bool:
    parts = [*result.populations, *result.projections]
    largest = max(each.error or 0 for part in parts for each in part.measures.values())
    if result.verdict == "close":
        return worst_rate(result) > 0.3
    return result.verdict == "far" and largest <= 0.05


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", metavar="NAME")
    parser.add_argument("--die", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    paths = [path for folder in FOLDERS for path in sorted((ROOT / folder).glob("*.py"))]
    grades, wrong = Counter(), 0
    for path in (p for p in paths if not arguments.only or p.stem in arguments.only):
        for chip in CHIPS:
            name, given = f"{path.parent.name}/{path.stem}", ARGUMENTS.get(path.stem, ())
            try:
                result = studies.compare(path, given, chip=chip, die=arguments.die, seeds=2, jobs=0)
            except (MappingError, EmulationError, ValueError) as error:
                print(f"{name:28} {chip:7} -        {str(error).splitlines()[0][:70]}", flush=True)
                continue
            grades[result.verdict] += 1
            wrong += is_wrong(result)
            figures = f"error {result.error:.2f}  worst rate {worst_rate(result):6.0%}"
            mark = "WRONG " * is_wrong(result)
            print(
                f"{name:28} {chip:7} {result.verdict:8} {figures}  {mark}{result.reason}",
                flush=True,
            )
    print(f"{dict(grades)}; {wrong} wrong")
    return int(wrong > 0)


if __name__ == "__main__":
    raise SystemExit(main())
