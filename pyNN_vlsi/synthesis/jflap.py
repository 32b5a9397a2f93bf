"""The reader of JFLAP's .jff files."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from xml.parsers import expat

from pyNN_vlsi import files
from pyNN_vlsi.errors import FileFormatError
from pyNN_vlsi.synthesis.machine import StateMachine, Transition

MAX_BYTES = 16 * 2**20

_TYPES = ("fa", "mealy", "moore")
_BEYOND = {
    "pda": "a pushdown automaton",
    "turing": "a Turing machine",
    "turingbb": "a Turing machine",
}
_DECLARED = re.compile(rb"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")
_RANGE = re.compile(r"\[([!-~])-([!-~])\]")  # JFLAP 7 reads [0-9] as any one of those characters


@dataclass
class _Element:
    """An XML element that knows its line."""

    tag: str
    attributes: Mapping[str, str]
    line: int
    pieces: list[str] = field(default_factory=list)
    children: list["_Element"] = field(default_factory=list)

    def all(self, tag: str) -> list["_Element"]:
        return [child for child in self.children if child.tag == tag]

    def text(self, tag: str) -> str:
        """The text of a child; empty if there is no such child."""
        found = self.all(tag)
        if len(found) > 1:
            raise found[1].error(f"this is the second <{tag}> of one <{self.tag}>. Remove one.")
        return "".join(found[0].pieces).strip() if found else ""

    def error(self, problem: str) -> ValueError:
        return ValueError(f"line {self.line}: {problem}")


def read_jflap(path: files.PathLike) -> StateMachine:
    """The finite automaton, Mealy machine or Moore machine in a file saved by JFLAP.

    A transition's label is one symbol, however many characters it has.
    """
    text = _decode(files.read_bytes(path, MAX_BYTES), path)
    try:
        return _machine(_parse(text))
    except ValueError as error:
        raise FileFormatError(f"{path}: {error}") from None


def _decode(content: bytes, path: files.PathLike) -> str:
    """Unicode comes first, because editors convert a file and leave its declaration as it was."""
    try:
        return files.decode(content, path)
    except FileFormatError as error:
        if declared := _DECLARED.match(content):
            try:
                return content.decode(declared[1].decode())
            except (LookupError, UnicodeError):
                raise error from None
        raise


def _parse(text: str) -> _Element:
    """The root element. ElementTree would lose the lines, and would expand entities."""
    parser = expat.ParserCreate()
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))
    open_elements = [_Element("", {}, 0)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = _Element(tag, attributes, skipped + parser.CurrentLineNumber)
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def refuse_doctype(*_: object) -> None:
        raise ValueError(
            f"line {skipped + parser.CurrentLineNumber}: a DOCTYPE can declare entities that "
            "expand without limit or read other files, and JFLAP writes none. Remove it."
        )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.CharacterDataHandler = lambda data: open_elements[-1].pieces.append(data)
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        raise ValueError(
            f"line {skipped + error.lineno}: broken XML ({expat.ErrorString(error.code)}). "
            "Repair that line, or save the machine from JFLAP again."
        ) from None
    return open_elements[0].children[0]


def _machine(root: _Element) -> StateMachine:
    kind = _type(root)
    automaton = next(iter(root.all("automaton")), root)  # early versions have no such element
    states = _states(automaton)
    names = {number: _name(state) for number, state in states.items()}
    initial = _initial(automaton, list(states.values()))
    rules = [t for element in automaton.all("transition") for t in _rules(element, names, kind)]
    if kind == "mealy":
        return StateMachine.mealy(rules, initial, names.values())
    if kind == "moore":
        outputs = {_name(s): s.text("output") for s in states.values() if s.text("output")}
        return StateMachine.moore(rules, initial, outputs, names.values())
    accepting = [_name(state) for state in states.values() if state.all("final")]
    return StateMachine.acceptor(rules, initial, accepting, names.values())


def _type(root: _Element) -> str:
    if root.tag != "structure" or not root.all("type"):
        raise root.error("a JFLAP file begins with <structure> and <type>, and this one does not.")
    kind = root.text("type").lower()
    if kind not in _TYPES:
        what = _BEYOND.get(kind, f"of the type {kind!r}")
        raise root.all("type")[0].error(
            f"this is {what}, which is not a finite state machine. Use a finite automaton, "
            "a Mealy machine or a Moore machine."
        )
    return kind


def _name(state: _Element) -> str:
    return state.attributes.get("name", "").strip() or f"q{state.attributes['id'].strip()}"


def _states(automaton: _Element) -> dict[str, _Element]:
    """The states by their ids."""
    states: dict[str, _Element] = {}
    for state in automaton.all("state"):
        number = state.attributes.get("id", "").strip()
        if not number:
            raise state.error("this state has no id.")
        if number in states:
            raise state.error(
                f"state {_name(state)!r} has the id {number!r}, as has state "
                f"{_name(states[number])!r}. Give each its own."
            )
        states[number] = state
    if not states:
        raise automaton.error("the machine has no states.")
    return states


def _initial(automaton: _Element, states: list[_Element]) -> str:
    marked = [state for state in states if state.all("initial")]
    if not marked:
        raise automaton.error(
            f"the machine has no initial state. Mark one, such as {_name(states[0])!r}, as initial."
        )
    if len(marked) > 1:
        raise marked[1].error(
            f"states {_name(marked[0])!r} and {_name(marked[1])!r} are both initial. Keep one."
        )
    return _name(marked[0])


def _rules(element: _Element, names: Mapping[str, str], kind: str) -> Iterator[Transition]:
    """The transitions that one arrow stands for."""
    for end in ("from", "to"):
        if element.text(end) not in names:
            raise element.error(
                f"this transition leads {end} the id {element.text(end)!r}, which no state has."
            )
    source, target = names[element.text("from")], names[element.text("to")]
    # In a Moore machine, <transout> only repeats the output of the target.
    output = element.text("transout") if kind == "mealy" else ""
    label = element.text("read")
    span = _RANGE.fullmatch(label) if kind == "fa" else None
    symbols = [chr(code) for code in range(ord(span[1]), ord(span[2]) + 1)] if span else []
    for symbol in symbols or [label]:
        yield Transition(source, symbol, target, output or None, element.line)
