"""A Jupyter notebook's code cells as plain Python. Magics and shell lines are never run."""

import json
import re
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyNN_vlsi import files
from pyNN_vlsi.errors import FileFormatError
from pyNN_vlsi.studies.harness.programs.source import Piece, ScriptError, bare, logical_lines

_TARGETS = r"(?:[\w.]+(?:[ \t]*,[ \t]*[\w.]+)*[ \t]*=[ \t]*)?"
# `%magic`, `!shell`, either assigned to names, and `?name` or `name?` for help.
_MAGIC = re.compile(rf"[ \t]*(?:{_TARGETS}[%!]|\?|[\w.*]+\?\??[ \t]*$)", re.M)
# IPython lets a cell of one line leave out the percent sign.
_UNMARKED = re.compile(
    r"(?:(?:pip|conda|cd|ls|cat|mkdir|rm|cp|mv|run|env|load_ext|matplotlib|pylab)"
    r"[ \t]+[\w~/$'\".-].*|ls|pwd|whos?)"
)
_EXPORTED = re.compile(r"[ \t]*get_ipython\(\)\.(run_line_magic|magic|system)\(")
# These only watch the Python that follows them, which is part of the program.
_WATCHING_A_LINE = re.compile(rf"([ \t]*{_TARGETS})(%time)[ \t]+(?![%!])(.*)", re.S)
_WATCHING_A_CELL = ("time", "capture", "prun")
_PYLAB = (
    "import numpy, matplotlib; from matplotlib import mlab, pylab, pyplot; np, plt = numpy, pyplot"
)
_MOST_LISTED, _LONGEST = 12, 40
_NOT_JSON = {
    r"\A\s*\Z": "it is empty",
    r"\Aversion https://git-lfs": "it is only a pointer of Git LFS. Fetch it with `git lfs pull`",
    r"(?i)\A\s*<(!doctype|html)": "it is a web page. Download the raw file instead",
    r"(?m)^<{7} ": "it holds the markers of a merge conflict. Resolve that",
    r"\A\s*[^\s{[]": "it is not JSON. If it is a script, name it *.py",
}


@dataclass(frozen=True)
class Notebook:
    pieces: tuple[Piece, ...]
    skipped: tuple[str, ...]  # each with its place
    is_python_2: bool  # by its own word


def is_notebook(path: Path, content: bytes) -> bool:
    """By its name, or else by its content, since a browser may have added ".json" or ".txt"."""
    is_json = re.match(
        rb'(\xef\xbb\xbf)?\s*\{\s*"(cells|metadata|nbformat\w*|worksheets)"', content
    )
    return path.suffix.lower() == ".ipynb" or bool(is_json and b'"nbformat"' in content)


def read(path: Path, content: bytes) -> Notebook:
    book = _opened(path, content)
    kernel, about = (_mapping(book.get("metadata"), key) for key in ("kernelspec", "language_info"))
    language = str(about.get("name") or kernel.get("language") or "python")
    if "python" not in language.lower():
        raise ScriptError(f"{path.name} is a notebook in {language}, but PyNN needs Python.")
    pieces, skipped = [], []
    for number, cell in enumerate(book["cells"], 1):
        if cell["cell_type"] != "code":
            continue
        text = re.sub(r"\r\n?", "\n", "".join(cell["source"])).lstrip("\ufeff")
        if "skip-execution" in (_mapping(cell, "metadata").get("tags") or ()):
            skipped.append(f"cell {number}, which is tagged skip-execution")
        elif text.strip():
            code, left_out = _python(text)
            pieces.append(piece := Piece(path, text, code, number))
            skipped += [f"{_short(what)} ({piece.place(line)})" for line, what in left_out]
    if not pieces:
        raise ScriptError(f"{path.name} has no cell with code to run.")
    version = str(about.get("version") or str(kernel.get("name")).removeprefix("python"))
    return Notebook(tuple(pieces), tuple(skipped), version.startswith("2"))


def exported(path: Path, text: str) -> Notebook:
    """A script, without the calls that nbconvert writes for magics and shell lines."""
    if "get_ipython()" not in text:
        return Notebook((Piece(path, text, text),), (), False)
    lines, skipped, number = [], [], 1
    for line in logical_lines(text):
        if _EXPORTED.match(line):
            skipped.append(f"{_short(line.strip().partition('.')[2])} (line {number})")
            line = _in_place_of(line, "pass")
        lines.append(line)
        number += line.count("\n")
    return Notebook((Piece(path, text, "".join(lines)),), tuple(skipped), False)


def finding(skipped: tuple[str, ...]) -> str:
    more = f"; and {len(skipped) - _MOST_LISTED} more" * (len(skipped) > _MOST_LISTED)
    return f"Skipped, since only Jupyter runs them: {'; '.join(skipped[:_MOST_LISTED])}{more}."


def display(*objects: Any, **options: Any) -> None:
    """What every notebook has without an import."""
    for each in objects:
        print(each)


@contextmanager
def own_figures() -> Iterator[None]:
    """As in Jupyter, a cell's figures close at its end, so the next cell does not draw on them."""

    def numbers() -> set[int]:
        pyplot = sys.modules.get("matplotlib.pyplot")
        return set(pyplot.get_fignums() if pyplot else ())

    before = numbers()
    try:
        yield
    finally:
        for number in numbers() - before:
            sys.modules["matplotlib.pyplot"].close(number)


def _mapping(owner: Any, key: str) -> Mapping[str, Any]:
    found = owner.get(key) if isinstance(owner, Mapping) else None
    return found if isinstance(found, Mapping) else {}


def _opened(path: Path, content: bytes) -> Mapping[str, Any]:
    """In the format's version 4. Only what is needed to run it has to be valid."""
    import nbformat

    def broken(cause: str) -> ScriptError:
        return ScriptError(f"{path.name} cannot be read as a Jupyter notebook: {cause}.")

    try:
        text = files.decode(content, path)
        plain = json.loads(text)
    except FileFormatError as error:
        raise ScriptError(str(error)) from None
    except RecursionError:
        raise broken("its JSON is nested too deeply") from None
    except json.JSONDecodeError as error:
        known = (cause for pattern, cause in _NOT_JSON.items() if re.search(pattern, text))
        if error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated"):
            cause = f"it is cut off at line {error.lineno}. Copy or save it again"
        else:
            cause = f"its JSON is damaged at line {error.lineno}, column {error.colno}: {error.msg}"
        raise broken(next(known, cause)) from None
    if not isinstance(plain, dict) or not plain.keys() & {"cells", "worksheets"}:
        raise broken('its JSON has no "cells"')
    version = plain.get("nbformat", 4 if "cells" in plain else 3)
    if version not in tuple(nbformat.versions):
        raise broken(f"it has format version {version!r}, not one of the numbers 1 to 4")
    try:
        with warnings.catch_warnings(action="ignore"):
            book = nbformat.from_dict(plain)
            if version < 4:
                book = nbformat.convert(nbformat.reader.reads(text), 4)
    except (AttributeError, KeyError, TypeError, ValueError, nbformat.ValidationError) as error:
        raise broken(f"it does not follow version {version} of the format ({error})") from None
    if not isinstance(book.get("cells"), list):
        raise broken('its "cells" are not a list')
    for number, cell in enumerate(book["cells"], 1):
        kind = cell.get("cell_type") if isinstance(cell, dict) else None
        if kind not in ("code", "markdown", "raw", "heading"):
            raise broken(f'cell {number} has the "cell_type" {kind!r}, not code, markdown or raw')
        source = cell.get("source")
        is_text = isinstance(source, str | list) and all(isinstance(line, str) for line in source)
        if kind == "code" and not is_text:
            raise broken(f'cell {number} has no text as its "source"')
    return book


def _python(text: str) -> tuple[str, list[tuple[int, str]]]:
    """A cell's code, line for line, and what was left out of which line."""
    first = text.count("\n", 0, len(text) - len(text.lstrip())) + 1
    opening = text.lstrip().partition("\n")[0]
    if opening.startswith("%%") and [*opening[2:].split(), ""][0] not in _WATCHING_A_CELL:
        return "", [(first, f"{opening.split()[0]} with its cell")]
    if _UNMARKED.fullmatch(text.strip()):
        return _stand_in(f"%{opening}".split()), [(first, opening)]
    lines, left_out, number = [], [], 1
    for line in _dedented(text):
        if timed := _WATCHING_A_LINE.match(line):
            left_out.append((number, "the timing of %time"))
            line = timed[1] + timed[3]
        elif _MAGIC.match(line) or _EXPORTED.match(line):
            left_out.append((number, line.strip()))
            line = _in_place_of(line, _stand_in(line.split()))
        lines.append(line)
        number += line.count("\n")
    return "".join(lines), left_out


def _dedented(text: str) -> Iterator[str]:
    """IPython overlooks an indentation that the cell's first statement has."""
    margin = None
    for line in logical_lines(text, _MAGIC):
        if margin is None and bare(line).strip() and not line.lstrip().startswith("%%"):
            margin = line[: len(line) - len(line.lstrip(" \t"))]
        yield line.removeprefix(margin or "")


def _stand_in(words: list[str]) -> str:
    """The cells after %pylab rely on its imports."""
    if words[0] != "%pylab":
        return "" if words[0].startswith("%%") else "pass"
    everything = "; from pylab import *"
    return _PYLAB + everything * ("--no-import-all" not in words)


def _in_place_of(line: str, statement: str) -> str:
    return line[: len(line) - len(line.lstrip())] + statement + "\n" * line.count("\n")


def _short(text: str) -> str:
    text = " ".join(text.split())
    return text if len(text) <= _LONGEST else f"{text[: _LONGEST - 3]}..."
