"""Executing a user's program, unedited, and leaving the process as it was found."""

import __future__

import ast
import linecache
import os
import sys
import tempfile
import threading
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import chdir, contextmanager, nullcontext, redirect_stderr, redirect_stdout
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import IO, Any
from unittest.mock import patch

from pyNN_vlsi import files
from pyNN_vlsi.api import simulator
from pyNN_vlsi.chips.choice import Choice
from pyNN_vlsi.chips.findings import Finding
from pyNN_vlsi.errors import EmulationError, MappingError
from pyNN_vlsi.studies.harness import hints
from pyNN_vlsi.studies.harness.programs import classic, notebooks, own_modules, python2
from pyNN_vlsi.studies.harness.programs.functions import Function
from pyNN_vlsi.studies.harness.programs.source import Piece, ScriptError, decoded

# A PyNN backend is global state, so threads of one process, as in a Dask worker, take turns.
ONE_AT_A_TIME = threading.RLock()
FAILURE = "script"  # the subject of the finding that a failure after a run leaves
_ASSIGNED = "__assigned__"  # the script's name of `Script.assigned`
_LAST_LINES = 15

Program = files.PathLike | Callable[[], Any]  # a script's or a notebook's path, or a function


class Enough(BaseException):
    """Ends a script early. It is no Exception, so that the script does not catch it."""


class LastRun(simulator.Observer):
    """Knows the network whose run ended last, unless another run has begun since.

    It also tells each network's report how the program was read.
    """

    def __init__(self) -> None:
        self.state: simulator.State | None = None
        self.remarks: Callable[[], Mapping[str, Finding]] = dict

    def mapped(self, state: simulator.State, chosen: Choice) -> Choice:
        state.remarks.update(self.remarks())
        return chosen

    def before_run(self, state: simulator.State) -> None:
        self.state = None
        state.remarks.update(self.remarks())

    def after_run(self, state: simulator.State) -> None:
        self.state = state


@dataclass(frozen=True)
class Script:
    """A program with its text, so that all runs see one version, also on other machines."""

    path: Path | None  # None for a function
    source: bytes  # what tells it from another version
    arguments: tuple[str, ...]
    folder: Path  # the working directory
    pieces: tuple[Piece, ...] = ()
    skipped: tuple[str, ...] = ()  # the lines that only Jupyter runs
    function: Function | None = None
    assigned: Mapping[str, Any] = field(default_factory=dict)  # new values of its variables

    @classmethod
    def read(
        cls, program: "Program | Script", arguments: Iterable[object] = (), copied: bool = True
    ) -> "Script":
        """Unless it is `copied`, a function's runs share all that it takes from outside."""
        if isinstance(program, Script):
            return program
        if isinstance(arguments, str):
            raise ValueError(f"arguments must be a list, such as {arguments.split()}.")
        words = tuple(map(str, arguments))
        if callable(program):
            if words:
                raise ValueError(
                    "arguments are a script's command line. For a function, pass "
                    "functools.partial(function, ...)."
                )
            function = Function.of(program, copied)
            source = (function.source or function.name).encode()
            return cls(None, source, (), Path.cwd(), function=function)
        if not isinstance(program, str | os.PathLike):
            raise ValueError(
                f"Give the path of a script or notebook, or a function, not {program!r:.60}. For a "
                "function, write its name without brackets."
            )
        if not Path(program).is_file():
            raise FileNotFoundError(f"There is no script {os.fspath(program)!r}. Check the path.")
        path, source, folder = Path(program).absolute(), files.read_bytes(program), Path.cwd()
        if notebooks.is_notebook(path, source):
            book, folder = notebooks.read(path, source), path.parent  # as in Jupyter
            source = "\0".join(piece.text for piece in book.pieces).encode(errors="replace")
        else:
            book = notebooks.exported(path, decoded(source, path))
        pieces = python2.adapted(book.pieces, book.is_python_2)
        return cls(path, source, words, folder, pieces, book.skipped)

    @property
    def name(self) -> str:
        """For messages."""
        return self.function.name if self.function else self.pieces[0].path.name

    @property
    def is_python_2(self) -> bool:
        return any(piece.origins for piece in self.pieces)

    def require_portable(self, jobs: int | None) -> None:
        """Refuse a function that cannot get to the processes which are to run it."""
        if self.function and jobs != 0:
            self.function.require_portable()

    def where_to_assign(self) -> str:
        """Advice on a variable that it lacks."""
        if self.function:
            return "Return it in a dictionary."
        return "Assign it at the script's top level."

    def trees(self) -> list[ast.Module]:
        """Of its pieces, with the first assignment to each of `assigned` replaced."""
        trees = [python2.tree_of(piece) for piece in self.pieces]
        first = _assignments([statement for tree in trees for statement in tree.body])
        for name in self.assigned:
            lookup = ast.Subscript(ast.Name(_ASSIGNED, ast.Load()), ast.Constant(name), ast.Load())
            first[name].value = ast.copy_location(lookup, first[name])
        return list(map(ast.fix_missing_locations, trees))

    def parse(self) -> ast.Module | None:
        """All of it as one tree, to look at. None for a function whose source is unknown."""
        if self.function:
            return ast.parse(self.function.source) if self.function.source else None
        with warnings.catch_warnings(action="ignore"):
            return ast.Module([each for piece in self.pieces for each in piece.parse().body], [])

    def initial_values(self) -> dict[str, ast.expr | None]:
        """What each of `variables` is first set to."""
        tree = None if self.function else self.parse()
        return {name: node.value for name, node in _assignments(tree.body if tree else []).items()}

    def variables(self) -> list[str]:
        """The names that `assigned` may hold."""
        return list(self.initial_values())


def _assignments(body: list[ast.stmt]) -> dict[str, ast.Assign | ast.AnnAssign]:
    found: dict[str, ast.Assign | ast.AnnAssign] = {}
    for statement in reversed(body):
        match statement:
            case ast.Assign(targets=[ast.Name(name)]) | ast.AnnAssign(target=ast.Name(name)):
                found[name] = statement
            case ast.If(test=ast.Compare(left=ast.Name("__name__"))):
                found |= _assignments(statement.body)
    return found


def execute(
    script: Script, where: str, quiet: bool, failures: list[ScriptError] | None = None
) -> dict[str, Any]:
    """Run the script as `python` would, and return its variables. `where` is for messages.

    A failure after a run, in the plotting say, does not lose that run. It is not raised, but
    becomes a finding in the run's report, and is added to `failures`.
    """
    main = ModuleType("__main__")
    variables = {} if script.function else vars(main)
    translated: list[Piece] = []  # of the modules that it imports
    observers = simulator.state.supervision.observers
    last = next((each for each in observers if isinstance(each, LastRun)), LastRun())
    last.remarks = lambda: _remarks(script, translated)

    def fail(cause: BaseException, failure: ScriptError) -> None:
        if last.state is None:
            raise failure from None
        message = (
            f"{script.name} stopped{_place(script, cause)}, after a run, so the results hold only "
            f"what had run until then. {failure.summary}"
        )
        last.state.remarks[FAILURE] = Finding("note", FAILURE, message)
        if failures is not None:
            failures.append(failure)

    with (
        tempfile.TemporaryFile("w+", encoding="utf-8", errors="replace") as printed,
        _quotable(script.pieces),
    ):
        try:
            with warnings.catch_warnings(), diverted(printed if quiet else None, errors=True):
                if script.function:
                    variables = script.function.call()
                else:
                    _run_as_main(script, main, translated)
        except Enough:
            pass
        except (MappingError, EmulationError):
            raise
        except SystemExit as exit:
            if exit.code:
                printed.seek(0)
                lines = "".join(printed.readlines()[-_LAST_LINES:])
                message = f"{script.name} exited {where} with {exit.code!r}\n{lines}".rstrip()
                status = exit.code if isinstance(exit.code, int) else 1
                fail(exit, ScriptError(message, one_line(exit), status))
        except Exception as error:
            hint = hints.for_error(error, [*script.pieces, *translated])
            if script.skipped and isinstance(error, NameError | ImportError | FileNotFoundError):
                hint = f"{hint}\n{notebooks.finding(script.skipped)}".lstrip()
            cell = _place(script, error) if script.pieces and script.pieces[0].cell else ""
            message = f"{script.name} failed {where}{cell}:\n{own_traceback(error)}\n{hint}"
            fail(error, ScriptError(message.rstrip(), one_line(error, hint)))
    for state in filter(None, (last.state, simulator.state)):
        state.remarks.update(last.remarks() if observers else {})
    return variables


def _run_as_main(script: Script, main: ModuleType, translated: list[Piece]) -> None:
    assert script.path
    names = vars(main)
    names["__file__"] = str(script.path)
    if script.assigned:
        names[_ASSIGNED] = deepcopy(dict(script.assigned))
    if script.is_python_2:
        names["__builtins__"] = classic.BUILTINS
    if script.pieces[0].cell:
        names["display"] = notebooks.display
    with (
        patch.object(sys, "argv", [str(script.path), *script.arguments]),
        modules({"__main__": main}),
        own_modules.importable(script.path.resolve().parent, script.is_python_2, translated),
        chdir(script.folder if script.folder.is_dir() else "."),
    ):
        flags = 0
        for piece, tree in zip(script.pieces, script.trees(), strict=True):
            code = compile(tree, piece.filename, "exec", flags, dont_inherit=True)
            flags |= code.co_flags & __future__.annotations.compiler_flag
            with notebooks.own_figures() if piece.cell else nullcontext():
                exec(code, names)  # noqa: S102 (running the script is what was asked)


def _remarks(script: Script, translated: Sequence[Piece]) -> dict[str, Finding]:
    old = [script.name] * script.is_python_2 + [piece.path.name for piece in translated]
    said = {
        "python 2": old and python2.finding(list(dict.fromkeys(old))),
        "skipped": script.skipped and notebooks.finding(script.skipped),
    }
    return {key: Finding("note", FAILURE, message) for key, message in said.items() if message}


def _place(script: Script, error: BaseException) -> str:
    """The last line of the program's own that the error passed, as " at line 7"."""
    pieces = {piece.filename: piece for piece in script.pieces}
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if frame.filename in pieces and frame.lineno:
            return f" at {pieces[frame.filename].place(frame.lineno)}"
    return ""


@contextmanager
def _quotable(pieces: Sequence[Piece]) -> Iterator[None]:
    """Let tracebacks quote the text that runs, which no file may hold in that form."""
    for piece in pieces:
        lines = [f"{line}\n" for line in piece.text.split("\n")]
        linecache.cache[piece.filename] = len(piece.text), None, lines, piece.filename
    try:
        yield
    finally:
        for piece in pieces:
            linecache.cache.pop(piece.filename, None)


def own_traceback(error: BaseException) -> str:
    """The traceback without the frames that ran the program and caught the error."""
    if isinstance(error, ScriptError):  # a module that it imports cannot be read
        return str(error)
    shown = traceback.TracebackException.from_exception(error)
    ours = str(Path(__file__).parent / "programs"), __file__, "<frozen importlib"
    shown.stack[:] = [frame for frame in shown.stack[1:] if not frame.filename.startswith(ours)]
    return "".join(shown.format()).rstrip()


def one_line(error: BaseException, hint: str = "") -> str:
    """The kind of the error and its message, and a hint's opening sentences."""
    hint = first if (first := hint.partition("\n")[0]).endswith(".") else ""
    hint = " ".join([*getattr(error, "__notes__", ()), hint]).strip()
    return " ".join(f"{type(error).__name__}: {error}{'. ' * bool(hint)}{hint}".split())


@contextmanager
def modules(replacements: Mapping[str, ModuleType]) -> Iterator[None]:
    """Entries of `sys.modules`, for a while. Unlike `patch.dict`, this keeps what gets imported."""
    before = {name: sys.modules[name] for name in replacements if name in sys.modules}
    sys.modules.update(replacements)
    try:
        yield
    finally:
        for name in replacements:
            sys.modules.pop(name, None)
        sys.modules.update(before)


@contextmanager
def diverted(target: IO[str] | None, errors: bool = False) -> Iterator[None]:
    """Send standard output to an open file, also that of compiled code and child processes."""
    if target is None:
        yield
        return
    saved = {number: os.dup(number) for number in ((1, 2) if errors else (1,))}
    sys.stdout.flush()
    # Never closed: a logging handler that the script sets up may outlive it.
    stream = open(1, "w", 1, "utf-8", "backslashreplace", closefd=False)  # noqa: SIM115
    try:
        for number in saved:
            os.dup2(target.fileno(), number)
        with redirect_stdout(stream), redirect_stderr(stream if errors else sys.stderr):
            yield
    finally:
        for each in stream, sys.__stdout__:
            if each and not each.closed:
                each.flush()
        for number, original in saved.items():
            os.dup2(original, number)
            os.close(original)
