import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyNN_vlsi.synthesis import StateMachine

DIVISION = [(str(r), str(bit), str((2 * r + bit) % 3)) for r in range(3) for bit in (0, 1)]


@given(st.integers(0, 10**6))
def test_moore_machine_and_acceptor_divide_by_three(number):
    bits = list(f"{number:b}")
    moore = StateMachine.moore(DIVISION, "0", {"0": "none", "1": "one", "2": "two"})
    assert moore.evaluate(bits)[-1] == (str(number % 3), ("none", "one", "two")[number % 3])
    verdict = StateMachine.acceptor(DIVISION, "0", ["0"]).evaluate(bits)[-1].output
    assert verdict == ("reject" if number % 3 else "accept")


def test_a_missing_transition_keeps_the_state():
    rules = [("off", "press", "on"), ("on", "wait", "off")]
    mealy = StateMachine.mealy([(*rules[0], "click"), rules[1]], "off")
    assert mealy.evaluate("press press wait") == [("on", "click"), ("on", None), ("off", None)]
    moore = StateMachine.moore(rules, "off", {"on": "light"})
    assert moore.evaluate("press press wait") == [("on", "light"), ("on", "light"), ("off", None)]


def test_one_accepting_state_may_be_given_by_its_name():
    machine = StateMachine.acceptor([("no", "a", "yes")], "no", "yes")
    assert machine.state_outputs == {"no": "reject", "yes": "accept"}


def test_a_repeated_transition_counts_once():
    assert len(StateMachine.mealy([("p", "a", "q")] * 2, "p").transitions) == 1


@pytest.mark.parametrize(
    ("rules", "initial", "message"),
    [
        ([("p", "a", "q"), ("p", "a", "p")], "p", "not deterministic.*'a', state 'p'"),
        ([("p", "a", "q", "x"), ("p", "a", "q", "y")], "p", "output 'x' and also.*output 'y'"),
        ([("p", "", "q")], "p", "from state 'p' to 'q' reads no symbol"),
        ([("idle", "a", "q")], "Idle", "'Idle' does not exist. Did you mean 'idle'"),
        ([("p", "a", "q")], None, "no initial state"),
        ([(0, "a", 1)], 0, "name must be text.*not 0"),
        ([("p", 1, "q")], "p", "symbol of the transition from state 'p' must be text"),
        (["paq"], "p", r"\(source, symbol, target\).*not 'paq'"),
    ],
)
def test_bad_machines_are_refused(rules, initial, message):
    with pytest.raises(ValueError, match=message):
        StateMachine.mealy(rules, initial)


def test_outputs_must_suit_the_kind():
    with pytest.raises(ValueError, match="only a Mealy machine"):
        StateMachine.moore([("p", "a", "q", "x")], "p", {})
    with pytest.raises(ValueError, match="'r' does not exist"):
        StateMachine.acceptor([("p", "a", "q")], "p", ["r"])


@pytest.mark.parametrize(
    ("text", "message"),
    [("0 2", "'2', symbol 2 of the input. Choose from '0', '1'"), ("011", "spaces: '0 1 1'")],
)
def test_unknown_symbols_are_named(text, message):
    with pytest.raises(ValueError, match=message):
        StateMachine.acceptor(DIVISION, "0", []).evaluate(text)


def test_quotes_hold_a_symbol_together_unless_they_are_symbols():
    symbols = ["a b", "a", "b", "'", "\\", "'a'"]
    machine = StateMachine.mealy([("p", symbol, "p") for symbol in symbols], "p")
    assert machine.parse("\"a b\" a b ' \\ 'a'") == symbols
