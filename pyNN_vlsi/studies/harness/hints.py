"""What to write today, for a program that stops on an old habit."""

import re
import traceback
from collections.abc import Sequence

from pyNN_vlsi.api.outdated import todays_form
from pyNN_vlsi.studies.harness import dropped
from pyNN_vlsi.studies.harness.programs.source import Piece, ScriptError, bare

_MOST_LINES = 8

_LISTS = "list(zip(...)) for zip(...) where a list is meant, and likewise map, filter and range"
# For a program that mixes them with Python 3, or that has no other sign of Python 2.
_NAMES = {
    r"\bxrange\b": "range for xrange",
    r"\.has_key\b": "key in d for d.has_key(key)",
    r"\.iter(items|keys|values)\b": "items, keys and values for iteritems, iterkeys and itervalues",
    r"\braw_input\b": "input for raw_input",
    r"\bcPickle\b": "pickle for cPickle",
    r"\bexecfile\b": "runpy.run_path(path) for execfile(path)",
    r"\b(unicode|basestring)\b": "str for unicode and basestring",
}
_PYNN_0_7 = {
    r"Connector\(.*\b(weights|delays)\s*=": (
        "a StaticSynapse(weight=w, delay=d) after the connector, for its weights= and delays="
    ),
    r"\btarget\s*=\s*''\s*[,)]|\bsynapse_type\s*=\s*''": (
        "receptor_type= for target=, and for connect's synapse_type="
    ),
    r"\bSynapseDynamics\b": "TsodyksMarkramSynapse or STDPMechanism for SynapseDynamics",
    r"\.record\(\s*\)": 'record("spikes") for record()',
    r"\.record_(v|gsyn)\(\s*\)": 'record("v") for record_v(), and likewise gsyn_exc and gsyn_inh',
    r"\.(getSpikes|get_v|get_gsyn)\(": "get_data().segments[0] for getSpikes, get_v and get_gsyn",
    r"\.set\(\s*(\{|'')": "set(tau_m=20.0) or set(**parameters) for a name or a dictionary",
    r"\.initialize\(\s*''|\.randomInit\b": 'initialize(v=x) for initialize("v", x) and randomInit',
}
_PYTHON_2 = "That is Python 2's form. Today, write {}."
# What an error says, and what has changed.
_ERRORS = {
    r"'(zip|map|filter|range|dict_\w+)'|array is 0-dimensional|iteration over a 0-d array": (
        f"If that is Python 2's form, write {_LISTS}."
    ),
    r"'float' object cannot be interpreted as an integer|indices must be integers.*(float|None)|"
    r"only integers, slices|sequence of integers or a single integer": (
        "A size or an index must be an integer. Write int(...), or a // b for a / b."
    ),
    r"name 'reduce' is not defined": _PYTHON_2.format("from functools import reduce"),
    r"name 'long' is not defined": _PYTHON_2.format("int for long"),
    r"name 'file' is not defined": _PYTHON_2.format("open(path) for file(path)"),
    r"write\(\) argument must be str, not bytes|'utf-8' codec can't decode byte 0x80|"
    r"a bytes-like object is required, not 'str'|iterator should return strings, not bytes": (
        'Since Python 3, open a pickle with "rb" or "wb", and text with "r" or "w".'
    ),
    r"No module named 'pyNN\.(pcsim|nest[12]|neuron2|moose|nemo)'": (
        "PyNN has dropped that backend. Import pyNN.vlsi."
    ),
    r"No module named 'NeuroTools": "Neo and Elephant have replaced it. Read get_data().",
    r"no locations to connect to": (
        "If the connector got a weight by position, as in PyNN 0.7, give it to StaticSynapse."
    ),
    r"No module named '(spynnaker|spinn_|spinnman|pacman|pynn_spinnaker)": (
        "The SpiNNaker dialect has sPyNNaker's interface for scripts, not its inner modules. "
        "Take the models from the backend's module, and remove what steers the machine."
    ),
    r"No module named '(hwconfig_default|pylogging|workstation_control|pyhal)": (
        "The Spikey dialect has that chip's interface for scripts, not its inner modules. Remove "
        "the import, and write the constants out."
    ),
    r"No module named '(nest|neuron|brian2?)'": (
        "A chip runs only what is written in PyNN. Remove the simulator's own calls."
    ),
    r"name 'get_ipython' is not defined": "Only Jupyter has it. Run the notebook's own file.",
    r"No module named '(IPython|ipywidgets|google)": (
        "That module serves a notebook's display. Install it, or remove the lines that use it."
    ),
    r"No module named '(?!pyNN)\w+'": "Install that package, or put that file beside the program.",
}


def _for_pynn_0_7(pieces: Sequence[Piece]) -> str:
    """Every such form in the program, so that they need not be met one at a time."""
    spikey = r"\bimport\b.*\b(spikey|stage1)\b|\b(spikey|stage1)\s+import\b"
    if any(re.search(spikey, bare(piece.text)) for piece in pieces):
        return ""  # they are that dialect's own
    listing = ""
    for pattern, advice in _PYNN_0_7.items():
        found = ((piece, _matching(pattern, piece)) for piece in pieces)
        if places := [_lines(piece, at, pieces[0]) for piece, at in found if at]:
            listing += f"\n  - {advice} ({'; '.join(places)})"
    return listing and f"\nFor the script's forms of PyNN 0.7, write{listing}"


def _matching(pattern: str, piece: Piece) -> list[int]:
    lines = enumerate(bare(piece.text).split("\n"), 1)
    return [number for number, line in lines if re.search(pattern, line)]


def _lines(piece: Piece, numbers: list[int], main: Piece) -> str:
    more = f" and {len(numbers) - _MOST_LINES} more" * (len(numbers) > _MOST_LINES)
    listed = f"line{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:_MOST_LINES]))}{more}"
    if piece.cell:
        return f"cell {piece.cell}, {listed}"
    return listed if piece is main else f"{piece.path.name}, {listed}"


def for_error(error: Exception, pieces: Sequence[Piece]) -> str:
    """What to change for an error that a program has raised. Empty if unknown, or already said."""
    if isinstance(error, ScriptError):
        return ""
    complaint = "".join(traceback.format_exception_only(error))
    if advice := todays_form(complaint):
        return (("" if advice in complaint else advice) + _for_pynn_0_7(pieces)).lstrip()
    if isinstance(error, NameError | AttributeError | ImportError) and error.name:
        for pattern, advice in _NAMES.items():
            if re.fullmatch(pattern, error.name) or re.fullmatch(pattern, f".{error.name}"):
                return _PYTHON_2.format(advice)
    statements = "\n".join(frame.line or "" for frame in traceback.extract_tb(error.__traceback__))
    return dropped.advice(complaint, statements) or next(
        (advice for pattern, advice in _ERRORS.items() if re.search(pattern, complaint)), ""
    )
