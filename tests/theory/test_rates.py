import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyNN_vlsi.theory import Competition, RateModel, UnstableError

FIGURE_10 = Competition(w_e=0.3, w_ei=0.05, w_ie=0.15, n_e=20, t_e=5, t_i=50)


def test_figure_10_has_the_papers_gain_and_rates():
    assert FIGURE_10.gain == pytest.approx(1.0)
    rates = FIGURE_10.model(100, 100, groups=2).steady_state([55, 28, 0])
    assert rates[:2] == pytest.approx([75.3, 7.8], abs=0.05)


@given(st.floats(0, 0.45), st.floats(0, 0.1), st.floats(0, 0.3), st.floats(0, 100))
def test_the_closed_form_is_the_steady_state_of_the_units(w_e, w_ei, w_ie, given_input):
    network = Competition(w_e, w_ei, w_ie, n_e=20, t_e=5, t_i=30)
    rates = network.model(100, 20).steady_state([given_input, 0])
    assert rates == pytest.approx(np.array(network.rates(given_input)), abs=1e-6)


def test_the_gain_changes_at_the_knee():
    model = FIGURE_10.model(100, 100)
    assert FIGURE_10.knee == pytest.approx(5 + 50 * 0.4)
    assert model.gain([24, 0])[0, 0] == pytest.approx(2.5)
    assert model.gain([26, 0])[0, 0] == pytest.approx(1.0)


def test_self_excitation_slows_and_amplifies_a_step():
    model, times = RateModel([[0.75]], drive=-5, tau=50), np.array([0, 100, 100, 400.0])
    expected = 10 + 30 * -np.expm1(-times / 200)
    assert model.time_course(times, 15)[:, 0] == pytest.approx(expected, rel=1e-5)
    delayed = model.time_course(times + 1000, lambda t: 15 * (t >= 1000))
    assert delayed[:, 0] == pytest.approx(expected, rel=1e-4)
    assert model.time_constant(15) == pytest.approx(200)


def test_each_synapse_may_have_its_own_time_constant():
    weights = [[0, 0, 0], [1, 0, 0], [1, 0, 0]]
    model = RateModel(weights, [10, 0, 0], tau=[[1], [10], [100]])
    assert model.time_course([10])[0, 1:] == pytest.approx(10 * -np.expm1([-1, -0.1]), rel=1e-5)


def test_the_refractory_period_bounds_the_rate():
    assert RateModel([[0]], 100, 10, refractory=10).steady_state() == pytest.approx([50])


def test_the_start_picks_the_winner_and_a_tie_is_named():
    model = RateModel([[0, -2], [-2, 0]], 10, 10)
    assert model.steady_state(start=[0, 1]) == pytest.approx([0, 10])
    assert not model.is_stable()
    assert model.is_stable([True, False])
    with pytest.raises(UnstableError, match="breaks the tie"):
        model.steady_state()


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: RateModel([[1.2]], 1, 10).steady_state(), "gain is unstable"),
        (lambda: RateModel([[1.0]], 1, 10).steady_state(), "drifting"),
        (lambda: RateModel([[1.8, -2], [2, 0]], [5, 0], [10, 20]).steady_state(), "oscillating"),
        (lambda: Competition(0.5, 0.05, 0.15, 20), "gain is unstable"),
        (lambda: RateModel([[0, 1]], 0, 10), "square"),
        (lambda: RateModel([[0]], [1, 2], 10), "drive has the shape"),
        (lambda: RateModel([[0]], 0, 0), "tau must be"),
        (lambda: RateModel([[0]], 0, 1).time_course([2, 1]), "ascending"),
    ],
)
def test_what_has_no_answer_is_named(attempt, words):
    with pytest.raises(ValueError, match=words):
        attempt()
