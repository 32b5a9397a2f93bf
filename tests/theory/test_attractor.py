import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from pyNN_vlsi.theory import Attractor, UnstableError

MEMORY = Attractor(w_e=2.0, w_ei=3.0, w_ie=1.0, t_e=20.0, t_i=120.0)


def test_the_papers_formulas():
    stiffness, c = 1 - 2.0 + 1.0 * 3.0, 1.0 * 120.0 - 20.0
    assert MEMORY.rate() == pytest.approx(c / stiffness)
    assert MEMORY.rival_input() == pytest.approx(c * (1.0 * 3.0 / stiffness - 1))


@given(st.floats(0, 2.5), st.floats(-60, 150))
def test_the_rate_is_where_the_equations_settle(w_e, input):
    network = Attractor(w_e, 3.0, 1.0, 20.0, 120.0)
    assume(abs(input - network.sustaining_input) > 5)
    expected = network.rate(input)
    start = max(expected, network.knee)
    settled = network.model(50.0, 2.0).steady_state([input, 0], [start, 3.0 * start - 120.0])
    assert settled[0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("share", "winner"), [(0.95, 0), (1.05, 1)])
def test_b_min_switches_the_state(share, winner):
    model = MEMORY.model(50.0, 2.0, units=2)
    held = model.steady_state(start=[MEMORY.rate(), 0, 30])
    assert model.steady_state([0, share * MEMORY.rival_input(), 0], held)[:2].argmax() == winner


def test_bad_weights_are_refused():
    with pytest.raises(UnstableError, match="strengthen the inhibition"):
        Attractor(3.0, 1.0, 1.0, 20.0, 120.0)
    with pytest.raises(ValueError, match="w_ie must be"):
        Attractor(2.0, 3.0, -1.0, 20.0, 120.0)
