"""One string through a circuit, and its reading from the spikes (Neftci et al. 2013, methods)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.synthesis.groups import Activity
from pyNN_vlsi.synthesis.machine import ACCEPT, StateMachine, Step, Transition

# The paper's protocol, in ms and Hz.
SYMBOL, GAP = 300.0, 700.0
SETTLING = 500.0  # from the end of a symbol to the reading of the state
BIN = 30.0
CRITERION = 15.0
# A Mealy machine's output is brief. It is read this long before and after the end of the symbol.
OUTPUT_REACH = 100.0


@dataclass(frozen=True, eq=False)
class Trial:
    """The spikes of a run, and what they say. A reading is None unless one group is active."""

    machine: StateMachine
    symbols: Sequence[str]
    start: float  # ms, when the initial state was stimulated
    onsets: Array  # ms, of each symbol
    duration: float  # ms, of each symbol
    gap: float
    state_spikes: Activity[str]
    transition_spikes: Activity[Transition] | None
    output_spikes: Activity[str] | None

    @cached_property
    def initial(self) -> Step:
        """The reading before the first symbol."""
        return self._read(self.start + SYMBOL)

    @cached_property
    def steps(self) -> list[Step]:
        """The reading after each symbol."""
        return [self._read(onset + self.duration) for onset in self.onsets]

    @property
    def states(self) -> list[str | None]:
        return [step.state for step in self.steps]

    @property
    def outputs(self) -> list[str | None]:
        return [step.output for step in self.steps]

    @property
    def accepted(self) -> bool:
        """Whether an acceptor's circuit accepted the whole string."""
        return [self.initial, *self.steps][-1].output == ACCEPT

    @property
    def correct(self) -> bool:
        """Whether the circuit did what the machine says, at every step."""
        started = self.initial.state == self.machine.initial
        return started and self.steps == self.machine.evaluate(self.symbols)

    def _read(self, end: float) -> Step:
        """After a stimulus that ended at this time; a short gap is read at its own end."""
        settled = end + min(SETTLING + BIN, self.gap)
        window = (settled - BIN, settled)
        state = self.state_spikes.winner(*window, CRITERION)
        if self.output_spikes is None:
            return Step(state, None)
        if self.machine.kind == "mealy":
            window = (end - OUTPUT_REACH, end + OUTPUT_REACH)
        return Step(state, self.output_spikes.winner(*window, CRITERION))
