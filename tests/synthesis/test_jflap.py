from pathlib import Path

import pytest

from pyNN_vlsi.errors import FileFormatError
from pyNN_vlsi.synthesis import read_jflap

MACHINES = Path(__file__).parents[2] / "examples" / "machines"
ACCEPTOR = (MACHINES / "ends-in-ab.jff").read_text()


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "machine.jff"
    path.write_bytes(text.encode(encoding))
    return read_jflap(path)


@pytest.mark.parametrize(
    ("name", "kind", "text", "outputs"),
    [
        ("turnstile", "mealy", "push coin coin push", ["alarm", "unlock", None, "lock"]),
        ("remainder", "moore", "1 0 1 1", [str(n % 3) for n in (1, 2, 5, 11)]),
        ("ends-in-ab", "acceptor", "a a b b", ["reject", "reject", "accept", "reject"]),
    ],
)
def test_each_kind(name, kind, text, outputs):
    machine = read_jflap(MACHINES / f"{name}.jff")
    assert machine.kind == kind
    assert [step.output for step in machine.evaluate(text)] == outputs


@pytest.mark.parametrize(
    ("encoding", "declared"),
    [("utf-8-sig", "UTF-8"), ("utf-16", "UTF-8"), ("cp1252", "windows-1252"), ("utf-8", "latin1")],
)
def test_encodings(tmp_path, encoding, declared):
    text = ACCEPTOR.replace("UTF-8", declared).replace('"start"', '"début &lt;1&gt;"')
    assert read(tmp_path, "\r\n" + text, encoding).initial == "début <1>"


def test_an_undeclared_code_page_is_not_guessed(tmp_path):
    with pytest.raises(FileFormatError, match=r"line 6.*Save it as UTF-8"):
        read(tmp_path, ACCEPTOR.replace('"start"', '"début"'), "cp1252")


def test_early_files_have_neither_names_nor_an_automaton_element(tmp_path):
    text = "<structure><type>fa</type><state id='7'><initial/></state></structure>"
    assert read(tmp_path, text).states == ("q7",)


def test_a_range_stands_for_its_characters(tmp_path):
    machine = read(tmp_path, ACCEPTOR.replace("<read>b", "<read>[1-3]"))
    assert machine.symbols == ("a", "1", "2", "3")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<initial/>", "", "line 5: the machine has no initial state.*'start'"),
        ("<final/>", "<initial/>", "line 8: states 'start' and 'ab' are both initial"),
        (">fa<", ">pda<", "line 4: this is a pushdown automaton"),
        (">fa<", ">turing<", "line 4: this is a Turing machine"),
        (">fa<", ">grammar<", "line 4: this is of the type 'grammar'"),
        ("<read>b</read>", "<read/>", r"state 'a' to 'ab' \(line 10\) reads no symbol"),
        ("<read>b", "<read>a", r"state 'ab' goes to 'a' \(line 11\) and also.*\(line 12\)"),
        ("<to>2", "<to>9", "line 10: .* to the id '9'"),
        ("<to>2</to>", "<to>2</to><to>1</to>", "line 10: this is the second <to>"),
        ('id="2"', 'id="1"', "line 8: state 'ab' has the id '1', as has state 'a'"),
        ('id="2"', "", "line 8: this state has no id"),
        ('name="ab"', 'name="a"', "Two states are named 'a'"),
        ("<final/>", "<final>", "line 8: broken XML"),
        ("<read>b", "<read>&b;", r"line 10: broken XML \(undefined entity"),
        ("structure>", "html>", "line 3: a JFLAP file begins with"),
        (ACCEPTOR, "", "line 1: broken XML"),
        ("<structure>", '<!DOCTYPE s [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>', "line 3: a DOCTYPE"),
    ],
    ids=range(17),
)
def test_errors_name_the_state_or_the_line(tmp_path, old, new, message):
    with pytest.raises(FileFormatError, match=rf"machine\.jff: .*{message}"):
        read(tmp_path, ACCEPTOR.replace(old, new))
