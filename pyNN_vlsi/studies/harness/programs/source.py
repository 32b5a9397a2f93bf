"""A program's text: its encoding, its statements, and the pieces that are compiled one by one."""

import ast
import codecs
import re
import traceback
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pyNN_vlsi import files
from pyNN_vlsi.errors import FileFormatError

_DECLARATION = re.compile(
    rb"(?:[ \t\f]*(?:#[^\r\n]*)?(?:\r\n?|\n))??[ \t\f]*#[^\r\n]*?coding[:=][ \t]*([-\w.]+)"
)
_TEXT = (
    r"""#[^\n]*|'''(?:\\.|[^\\])*?'''|\"\"\"(?:\\.|[^\\])*?\"\"\""""
    r"""|'(?:\\.|[^\\'\n])*'|"(?:\\.|[^\\"\n])*\""""
)
_TOKEN = re.compile(rf"{_TEXT}|\\\n|[][(){{}}\n]", re.S)
_UNDECODED = re.compile("[\udc80-\udcff]")


class ScriptError(ValueError):
    """The script failed. The message holds its own traceback."""

    def __init__(self, message: str, summary: str = "", status: int | None = None) -> None:
        super().__init__(message)
        self.summary = summary or message.partition("\n")[0]
        self.status = status  # what the script gave to sys.exit, if that is how it ended


@dataclass(frozen=True)
class Piece:
    """A whole file, or a cell of a notebook."""

    path: Path
    text: str  # as its author sees it
    code: str  # as it is compiled
    cell: int | None = None  # counted from 1, among cells of every kind
    origins: tuple[int, ...] = ()  # if translated from Python 2: the text's line for each of code
    old_division: bool = False
    in_package: bool = False

    @property
    def filename(self) -> str:
        """In tracebacks."""
        return f"{self.path}, cell {self.cell}" if self.cell else str(self.path)

    def place(self, line: int) -> str:
        return f"cell {self.cell}, line {line}" if self.cell else f"line {line}"

    def parse(self) -> ast.Module:
        """Without a file's name, since Python would quote the line from there."""
        try:
            return ast.parse(self.code, "")
        except SyntaxError as error:
            error.filename = self.filename
            raise

    def refusal(self, error: SyntaxError, advice: str = "") -> ScriptError:
        line, lines = error.lineno or 1, self.text.split("\n")
        if self.origins:
            line = self.origins[min(line, len(self.origins)) - 1]
        text = lines[min(line, len(lines)) - 1]
        column = error.offset if (error.text or text).rstrip("\n") == text else None
        shown = type(error)(error.msg, (self.filename, line, column, text))
        details = "".join(traceback.format_exception_only(shown)).rstrip()
        opening = f"{self.path.name} is not valid Python at {self.place(line)}"
        return ScriptError(f"{opening}:\n{details}\n{advice}".rstrip(), f"{opening}: {error.msg}")


def decoded(content: bytes, path: Path) -> str:
    """A script as text: by its byte-order mark, else as it declares, else as UTF-8."""
    marked = content.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if marked or b"\0" in content[:4]:
        try:
            text = files.decode(content, path)
        except FileFormatError as error:
            raise ScriptError(str(error)) from None
    else:
        text = _as_declared(content.removesuffix(b"\x1a"), path)
    if "\0" in text:
        raise ScriptError(f"{path} is binary, not a script or a notebook. Check the path.")
    return text


def _as_declared(content: bytes, path: Path) -> str:
    declared = _DECLARATION.match(content)
    encoding = declared[1].decode() if declared else "UTF-8"
    encoding = re.sub("-(unix|dos|mac)$", "", encoding)  # Emacs adds the kind of line end
    try:
        text = re.sub(r"\r\n?", "\n", content.decode(encoding, "surrogateescape"))
    except (LookupError, UnicodeError):
        raise ScriptError(
            f"{path} declares the encoding {encoding!r}, in which it cannot be read. Save it as "
            "UTF-8, and remove the declaration."
        ) from None

    def readable(match: re.Match[str]) -> str:  # what stands in a comment changes no result
        return _UNDECODED.sub("\ufffd", match[0]) if match[0][0] == "#" else match[0]

    text = re.sub(_TEXT, readable, text, flags=re.S)
    if (wrong := _UNDECODED.search(text)) and "\0" not in text:
        line, byte = text.count("\n", 0, wrong.start()) + 1, ord(wrong[0]) & 0xFF
        raise ScriptError(
            f"{path}, line {line}: byte 0x{byte:02x} is not {encoding}. Save the script as UTF-8, "
            "or declare its encoding in its first line, as in `# coding: cp1252`."
        )
    return text


def bare(code: str) -> str:
    """Without comments, and with '' for each string. The lines stay where they are."""

    def blank(match: re.Match[str]) -> str:
        return ("" if match[0].startswith("#") else "''") + "\n" * match[0].count("\n")

    return re.sub(_TEXT, blank, code, flags=re.S)


def logical_lines(code: str, foreign: re.Pattern[str] | None = None) -> Iterator[str]:
    """Each with its continuations and its line end. One that begins as `foreign` is no Python."""
    start = 0
    while start < len(code):
        end, depth = len(code), 0
        if foreign and foreign.match(code, start):
            found = re.compile(r"(?<!\\)\n").search(code, start)
            end = found.end() if found else end
        else:
            for token in _TOKEN.finditer(code, start):
                depth += (token[0] in "([{") - (token[0] in ")]}")
                if token[0] == "\n" and depth <= 0:
                    end = token.end()
                    break
        yield code[start:end]
        start = end
