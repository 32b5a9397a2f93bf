"""Ratios measured within one run, beside their targets."""

import sys
from dataclasses import dataclass


@dataclass(frozen=True)
class Verdict:
    name: str
    value: float
    least: float = 0.0
    most: float = float("inf")

    @property
    def ok(self):
        return self.least <= self.value <= self.most

    def __str__(self):
        target = f"at least {self.least:g}" if self.least else f"at most {self.most:g}"
        return f"{'ok' if self.ok else 'MISS':5}{self.name:66}{self.value:9.3g}  {target}"


def conclude(verdicts):
    """Print each as it comes, and exit with 1 if one misses."""
    missed = False
    for verdict in verdicts:
        print(verdict, flush=True)
        missed |= not verdict.ok
    sys.exit(int(missed))
