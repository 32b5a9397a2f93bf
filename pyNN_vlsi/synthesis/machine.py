"""Deterministic finite state machines, as plain data."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from pyNN_vlsi.options import suggestion

Kind = Literal["mealy", "moore", "acceptor"]
ACCEPT, REJECT = "accept", "reject"  # the outputs of an acceptor


@dataclass(frozen=True)
class Transition:
    """In state `source`, `symbol` leads to `target`; a Mealy machine then gives `output`."""

    source: str
    symbol: str
    target: str
    output: str | None = None
    line: int | None = field(default=None, compare=False, repr=False)  # in its file, for errors

    def __str__(self) -> str:
        giving = "" if self.output is None else f" with output {self.output!r}"
        place = "" if self.line is None else f" (line {self.line})"
        return f"to {self.target!r}{giving}{place}"


class Step(NamedTuple):
    """The state after a symbol, and the output for it. None stands for none."""

    state: str | None
    output: str | None


Rules = Iterable[Transition | Sequence[str | None]]


@dataclass(frozen=True)
class StateMachine:
    """A Mealy machine, a Moore machine or an acceptor; the methods of those names make one.

    States, symbols and outputs are text. A symbol with no transition leaves the state as it is.
    """

    kind: Kind
    states: tuple[str, ...]
    initial: str
    transitions: tuple[Transition, ...]
    state_outputs: Mapping[str, str] = field(default_factory=dict, hash=False)

    @classmethod
    def mealy(cls, transitions: Rules, initial: str, states: Iterable[str] = ()) -> "StateMachine":
        """From (source, symbol, target, output) tuples, whose output may be left out.

        `states` lists all states, in order; by default they are those that the transitions name.
        """
        return cls._of("mealy", transitions, initial, states, {})

    @classmethod
    def moore(
        cls,
        transitions: Rules,
        initial: str,
        outputs: Mapping[str, str],
        states: Iterable[str] = (),
    ) -> "StateMachine":
        """From (source, symbol, target) tuples, and the output of each state that has one."""
        return cls._of("moore", transitions, initial, states, outputs)

    @classmethod
    def acceptor(
        cls, transitions: Rules, initial: str, accepting: Iterable[str], states: Iterable[str] = ()
    ) -> "StateMachine":
        """From (source, symbol, target) tuples. Each state's output is "accept" or "reject"."""
        bare = cls._of("acceptor", transitions, initial, states, {})
        verdicts = dict.fromkeys(bare.states, REJECT) | dict.fromkeys(_names(accepting), ACCEPT)
        return cls("acceptor", bare.states, initial, bare.transitions, verdicts)

    @classmethod
    def _of(
        cls,
        kind: Kind,
        rules: Rules,
        initial: str,
        states: Iterable[str],
        outputs: Mapping[str, str],
    ) -> "StateMachine":
        transitions = tuple(dict.fromkeys(map(_transition, rules)))
        named = dict.fromkeys(state for t in transitions for state in (t.source, t.target))
        listed = _names(states) or tuple(named) or (initial,)
        return cls(kind, listed, initial, transitions, dict(outputs))

    def __post_init__(self) -> None:
        for state in self.states:
            _require_text(state, "A state's name")
        if len(self._known) < len(self.states):
            twice = next(state for state in self.states if self.states.count(state) > 1)
            raise ValueError(f"Two states are named {twice!r}. Give each its own name.")
        if self.initial is None:
            raise ValueError(f"There is no initial state. Make one, such as {self.states[0]!r}.")
        self._require_state(self.initial, "The initial state")
        for state, output in self.state_outputs.items():
            self._require_state(state, "The state")
            _require_text(output, f"The output of state {state!r}")
        for transition in self.transitions:
            self._check(transition)

    def _check(self, transition: Transition) -> None:
        source, symbol = transition.source, transition.symbol
        name = f"The transition from state {source!r} {transition}"
        self._require_state(source, "The state")
        self._require_state(transition.target, "The state")
        if symbol in ("", None):
            raise ValueError(
                f"{name} reads no symbol, but only a symbol can change a circuit's state. "
                "Give it a symbol, or merge the two states."
            )
        _require_text(symbol, f"The symbol of the transition from state {source!r}")
        if transition.output is not None:
            _require_text(transition.output, f"The output of the transition from state {source!r}")
            if self.kind != "mealy":
                raise ValueError(f"{name} has an output, which only a Mealy machine allows.")
        if (other := self._table[source, symbol]) is not transition:
            raise ValueError(
                f"The machine is not deterministic: on the symbol {symbol!r}, state {source!r} "
                f"goes {transition} and also {other}. Keep one of them; JFLAP's Convert menu "
                "makes an acceptor deterministic."
            )

    def _require_state(self, state: str, role: str) -> None:
        if state not in self._known:
            raise ValueError(f"{role} {state!r} does not exist. {suggestion(state, self.states)}")

    @cached_property
    def _known(self) -> frozenset[str]:
        return frozenset(self.states)

    @cached_property
    def _table(self) -> dict[tuple[str, str], Transition]:
        return {(t.source, t.symbol): t for t in self.transitions}

    @cached_property
    def symbols(self) -> tuple[str, ...]:
        """The input alphabet."""
        return tuple(dict.fromkeys(t.symbol for t in self.transitions))

    @cached_property
    def outputs(self) -> tuple[str, ...]:
        """The output alphabet."""
        given = (*self.state_outputs.values(), *(t.output for t in self.transitions))
        return tuple(dict.fromkeys(output for output in given if output is not None))

    def transition(self, state: str, symbol: str) -> Transition | None:
        """The transition that a symbol takes from a state, if there is one."""
        return self._table.get((state, symbol))

    def step(self, state: str, symbol: str) -> Step:
        """What one symbol does in one state."""
        taken = self.transition(state, symbol) or Transition(state, symbol, state)
        return Step(taken.target, self.state_outputs.get(taken.target, taken.output))

    def evaluate(self, symbols: str | Iterable[str]) -> list[Step]:
        """The exact answer, with one step for each symbol; no circuit is involved."""
        steps = [Step(self.initial, None)]
        for symbol in self.parse(symbols):
            steps.append(self.step(str(steps[-1].state), symbol))
        return steps[1:]

    def parse(self, symbols: str | Iterable[str]) -> list[str]:
        """An input as a list of known symbols.

        In one string, spaces separate them, and quotes hold together one that has a space.
        """
        words = self._split(symbols) if isinstance(symbols, str) else list(symbols)
        known = set(self.symbols)
        for position, word in enumerate(words, 1):
            if word not in known:
                raise ValueError(
                    f"No state has a transition on {word!r}, symbol {position} of the input. "
                    + self._advice(word)
                )
        return words

    def _split(self, text: str) -> list[str]:
        """Quotes and backslashes may be symbols too, so only known symbols lose their quotes."""
        quoted = {mark + symbol + mark: symbol for symbol in self.symbols for mark in "'\""}
        quoted = {form: symbol for form, symbol in quoted.items() if form not in self.symbols}
        words = re.findall(
            "|".join([*(rf"{re.escape(form)}(?!\S)" for form in quoted), r"\S+"]), text
        )
        return [quoted.get(word, word) for word in words]

    def _advice(self, word: object) -> str:
        if not self.symbols:
            return "The machine has no transitions at all."
        if set(letters := str(word).replace(",", "")) <= set(self.symbols) and len(letters) > 1:
            return f"Separate symbols with spaces: {' '.join(letters)!r}."
        return suggestion(word, self.symbols)


def _transition(rule: Transition | Sequence[str | None]) -> Transition:
    if isinstance(rule, Transition):
        return rule
    if not isinstance(rule, tuple | list) or len(rule) not in (3, 4):
        raise ValueError(
            f"A transition is (source, symbol, target) or (source, symbol, target, output), "
            f"not {rule!r}."
        )
    return Transition(*rule)


def _names(names: Iterable[str]) -> tuple[str, ...]:
    """A single name must not fall apart into its letters."""
    return (names,) if isinstance(names, str) else tuple(names)


def _require_text(value: object, what: str) -> None:
    if not isinstance(value, str) or not value:
        raise ValueError(f"{what} must be text that is not empty, not {value!r}.")
