"""The weights of a state-machine circuit, from the conditions of Neftci et al. 2013.

Weights join whole populations and rates are in Hz, as in the paper's threshold-linear units. No
weight depends on the machine.
"""

import math
from dataclasses import dataclass, fields

from pyNN_vlsi.theory import Attractor, LinearCell


@dataclass(frozen=True)
class Design:
    """The free choices, from which the weights follow. ValueError if they break a condition."""

    threshold: float = 50.0  # Hz, T_E
    inhibitory_threshold: float = 125.0  # Hz, T_I
    tau: float = 50.0  # ms, between excitatory cells; the paper's range is 50 to 150
    inhibitory_tau: float = 10.0  # ms, to and from inhibitory cells
    state_rate: float = 60.0  # Hz
    # A state's activity dies below this share of its rate, and grows above it.
    ignition: float = 0.45
    coupling: float = 0.5  # gamma over w_E: the share of a state's excitation from its twin
    stiffness: float = 2.5  # Lambda. More holds the rates better, until the inhibition rings.
    # The shares of the threshold that a transition gets from its state and from its symbol.
    state_share: float = 0.48
    symbol_share: float = 0.8
    # w_ET. Well above 1, the symbol alone keeps a started transition active: it latches.
    transition_excitation: float = 2.25
    transition_knee: float = 28.0  # Hz, the rate at which a transition begins to inhibit others
    transition_stiffness: float = 1.0  # low, so that a latched transition inhibits strongly
    overdrive: float = 2.4  # what a transition gives its target, over b_min

    def __post_init__(self) -> None:
        for field in fields(self):
            if not 0 < (value := getattr(self, field.name)) < math.inf:
                raise ValueError(f"{field.name} must be a finite number above 0, not {value!r}.")
        both = self.state_share + self.symbol_share
        conditions = (
            (self.ignition < 1, "No state would outlast its input. Keep ignition below 1."),
            (self.coupling < 1, "A state needs excitation of its own. Keep coupling below 1."),
            (self.state_share < 1, "A state alone would start a transition. Lower state_share."),
            (self.symbol_share < 1, "A symbol alone would start a transition. Lower symbol_share."),
            (both > 1, "No transition would start. Make state_share + symbol_share exceed 1."),
            (self.overdrive > 1, "A target would get less than b_min. Keep overdrive above 1."),
            (
                self.transition.sustaining_input > 0,
                "A transition would outlast its symbol. Lower transition_excitation.",
            ),
        )
        for met, problem in conditions:
            if not met:
                raise ValueError(problem)

    @property
    def cell(self) -> LinearCell:
        return LinearCell(self.threshold, self.tau, self.inhibitory_tau)

    @property
    def inhibitory_cell(self) -> LinearCell:
        return LinearCell(self.inhibitory_threshold, self.inhibitory_tau, self.inhibitory_tau)

    def _network(self, w_e: float, knee: float, stiffness: float) -> Attractor:
        w_ei = self.inhibitory_threshold / knee
        w_ie = (stiffness + w_e - 1) / w_ei
        return Attractor(w_e, w_ei, w_ie, self.threshold, self.inhibitory_threshold)

    @property
    def state(self) -> Attractor:
        """The two coupled state networks as one, with w_E = alpha + gamma."""
        w_e = 1 + self.threshold / (self.ignition * self.state_rate)
        knee = (self.stiffness * self.state_rate + self.threshold) / (self.stiffness + w_e - 1)
        return self._network(w_e, knee, self.stiffness)

    @property
    def transition(self) -> Attractor:
        return self._network(
            self.transition_excitation, self.transition_knee, self.transition_stiffness
        )

    @property
    def output(self) -> Attractor:
        """The output network has no memory, and limits its rate like a state network."""
        return self._network(0.5, self.state.knee, self.stiffness)

    @property
    def alpha(self) -> float:
        """Within each of a state's two populations."""
        return (1 - self.coupling) * self.state.w_e

    @property
    def gamma(self) -> float:
        """Between them."""
        return self.coupling * self.state.w_e

    @property
    def loop_excitation(self) -> float:
        """w_ET of a transition to its own state: halfway to where that state would sustain it."""
        spare = (self.threshold - self.state_input) / self.transition_knee
        return min(self.transition_excitation, 1 + spare / 2)

    @property
    def state_input(self) -> float:
        """What a transition gets from its state."""
        return self.state_share * self.threshold

    @property
    def symbol_input(self) -> float:
        """b_in: what it gets from its symbol."""
        return self.symbol_share * self.threshold

    @property
    def target_input(self) -> float:
        """What it gives its target, as does the stimulus that starts the machine."""
        return self.overdrive * self.state.rival_input()

    @property
    def from_state(self) -> float:
        """phi_1."""
        return self.state_input / self.state.rate()

    @property
    def to_target(self) -> float:
        """phi_2."""
        return self.target_input / self.transition.rate(self.state_input + self.symbol_input)

    @property
    def to_output(self) -> float:
        """A transition or a state starts its output at half the transition network's knee."""
        return 2 * self.threshold / self.transition_knee

    @property
    def latches(self) -> bool:
        """Whether a transition, held by its symbol alone, keeps those of the new state silent."""
        return self.transition.rival_input(self.symbol_input) > self.state_input + self.symbol_input


LATCHING = Design()
# The paper's transition network has no memory, so an ambiguous transition is a race between the
# end of the symbol and a second change of state. Symbols of about 300 ms win it.
PAPER = Design(transition_excitation=1.0, transition_stiffness=2.25)
