"""The designs in the threshold-linear model, integrated in time."""

import numpy as np
import pytest

from pyNN_vlsi.synthesis import LATCHING, PAPER, Design


def test_the_state_meets_the_papers_conditions():
    state = Design(state_rate=70.0, stiffness=2.0).state
    stiffness, c = 1 - state.w_e + state.w_ie * state.w_ei, state.w_ie * state.t_i - state.t_e
    assert (stiffness, c / stiffness) == pytest.approx((2.0, 70.0))
    assert state.w_e > state.t_e / state.t_i * state.w_ei + 1


@pytest.mark.parametrize(("share", "final"), [(0.9, 0.0), (1.1, LATCHING.state_rate)])
def test_a_state_grows_only_from_above_its_ignition(share, final):
    model = LATCHING.state.model(LATCHING.tau, LATCHING.inhibitory_tau)
    start = [share * LATCHING.ignition * LATCHING.state_rate, 0]
    assert model.steady_state(start=start)[0] == pytest.approx(final)


@pytest.mark.parametrize(("design", "winner"), [(LATCHING, 0), (PAPER, 1)])
def test_only_the_latch_keeps_the_next_transition_silent(design, winner):
    """The first transition has lost its state to the second, while their symbol stays on."""
    both = design.state_input + design.symbol_input
    model = design.transition.model(design.tau, design.inhibitory_tau, 2)
    started = model.steady_state([both, design.symbol_input, 0])
    later = model.steady_state([design.symbol_input, both, 0], started)
    assert np.flatnonzero(later[:2]).tolist() == [winner]
    assert design.latches == (winner == 0)
    assert not model.steady_state(0.0, later).any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ignition": 1.2}, "No state would outlast"),
        ({"coupling": 1.0}, "excitation of its own"),
        ({"state_share": 1.0}, "A state alone"),
        ({"symbol_share": 1.1}, "A symbol alone"),
        ({"state_share": 0.1}, "No transition would start"),
        ({"overdrive": 0.9}, "less than b_min"),
        ({"transition_excitation": 3.0}, "outlast its symbol"),
        ({"tau": float("nan")}, "tau must be a finite number"),
    ],
)
def test_a_broken_condition_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        Design(**change)
