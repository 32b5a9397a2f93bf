"""How often `compare` flags `ideal` against `ideal` with another seed.

Each trial has runs of its own: five for the reference and one that stands for the chip.
"""

import argparse
from collections import Counter
from pathlib import Path

from pyNN_vlsi.reference.verdict import verdict
from pyNN_vlsi.studies.compare.judge import Judge
from pyNN_vlsi.studies.compare.study import SEEDS
from pyNN_vlsi.studies.harness.runs import observe_again, observe_first
from pyNN_vlsi.studies.harness.script import Script

TESTS = Path(__file__).parents[1] / "tests"
NETWORKS = {
    "cases/faint.py": (),
    "cases/fluctuations.py": (),
    "cases/probes.py": (),
    "cases/tonic.py": (),
    "studies/networks/crowd.py": (),
    "studies/networks/plastic.py": ("strong",),
    "studies/networks/rare.py": (),
}
MOST_FLAGGED, MOST_GRADED = 0.05, 0.01  # `differs`; and a verdict of "off" or "far"


def alarms(name: str, trials: int, seed: int) -> list[tuple[list[str], str]]:
    """For each trial, the measures that were flagged, and the verdict."""
    script, options, measures = Script.read(TESTS / name), {"chip": "ideal"}, NETWORKS[name]
    first, found = observe_first(script, options, False, measures), []
    for trial in range(trials):
        repeats = range(1 + trial * (SEEDS + 1), 1 + (trial + 1) * (SEEDS + 1))
        other, *runs = (
            observe_again(script, options, first.horizon, seed, k, measures, k == repeats[1])
            for k in repeats
        )
        assessed = Judge.of(first, runs, "ideal", runs[0], alike=False)(other)
        flagged = [measure for _, measure, d in assessed.differences() if d.differs]
        found.append((flagged, verdict([assessed]).grade))
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=15, help="for each network (default: 15)")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    flagged, grades = 0, Counter()
    for name in NETWORKS:
        measures, own = zip(*alarms(name, arguments.trials, arguments.seed), strict=True)
        count = sum(map(bool, measures))
        flagged, grades = flagged + count, grades + Counter(own)
        why = dict(Counter(measure for trial in measures for measure in trial))
        print(
            f"{name:30} {count} of {len(own)} flagged {why or ''} {dict(Counter(own))}", flush=True
        )
    total, graded = grades.total(), grades["off"] + grades["far"]
    print(f"Flagged: {flagged} of {total}; at most {MOST_FLAGGED:.0%} may be.")
    print(f"Off or far: {graded} of {total}; at most {MOST_GRADED:.0%} may be.")
    return int(flagged > MOST_FLAGGED * total or graded > MOST_GRADED * total)


if __name__ == "__main__":
    raise SystemExit(main())
