"""Whether the reference itself hangs on an exactness that no chip has."""

from dataclasses import dataclass, replace

from pyNN_vlsi.reference.error import Assessment, Yardstick
from pyNN_vlsi.reference.measures import OUTCOMES
from pyNN_vlsi.reference.replica import PARAMETERS, SCATTER, VOLTAGES
from pyNN_vlsi.reference.verdict import CLOSE
from pyNN_vlsi.studies.harness.activity import Observation

SCATTERS = {
    VOLTAGES: "from scattered initial voltages",
    PARAMETERS: f"with {SCATTER:.0%} of scatter in its parameters",
}
AS_MUCH = 0.7  # of the chip's differences, in the same measures


@dataclass(frozen=True)
class Fragility:
    """A small change that moves the ideal chip about as far as the hardware does."""

    cause: str  # "initial voltages" or "parameters"
    error: float  # of the ideal chip with that scatter, against itself without
    remaining: float  # the hardware's error against the ideal chip with that scatter
    differs: bool  # whether the hardware differs from that too

    @property
    def message(self) -> str:
        likeness = "still differs" if self.differs else "does not differ"
        return (
            f"The reference is fragile: {SCATTERS[self.cause]}, ideal itself changes as much "
            f"(error {self.error:.2f}). From that, the chip {likeness} "
            f"(error {self.remaining:.2f})."
        )


def examine(run: Observation, ideal: Observation, chip: Assessment) -> Fragility | None:
    """`chip` is the assessment of the `run`, and `ideal` has the controls."""
    exact = Yardstick.of(ideal.behaviour, {})
    for cause in SCATTERS:
        if cause in ideal.controls and changes_as_much(own := exact(ideal.controls[cause]), chip):
            yardstick = Yardstick.of(ideal.behaviour, ideal.controls)
            if cause == VOLTAGES:
                yardstick = yardstick.scattered()
            else:
                yardstick = replace(yardstick, reference=ideal.controls[cause])
            left = yardstick(run.behaviour)
            return Fragility(cause, own.error, left.error, left.error > CLOSE and left.differs)
    return None


def changes_as_much(scattered: Assessment, chip: Assessment) -> bool:
    """Measure by measure: that scatter shifts the spikes does not excuse a wrong rate."""
    own = {(part.label, name): d.difference for part, name, d in scattered.differences()}
    shares = [
        (
            name,
            min(abs(own.get((part.label, name)) or 0) / abs(d.difference), 1)
            if d.difference
            else 0,
        )
        for part, name, d in chip.differences()
        if d.differs
    ]
    every = [share for _, share in shares]
    outcomes = [share for name, share in shares if name in OUTCOMES]
    return bool(every) and all(sum(some) >= AS_MUCH * len(some) for some in (every, outcomes))
