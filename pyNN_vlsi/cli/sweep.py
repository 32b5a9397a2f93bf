"""`pynn-vlsi sweep`: run a script over dies, seeds and parameters."""

import argparse
import ast
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pyNN_vlsi import files
from pyNN_vlsi.cli import scripts

_LONGEST_RANGE = 1_000_000
_TOKEN = re.compile(r"""(?<!\w)(?:'[^']*'|"[^"]*")|.""", re.DOTALL)


def add_parser(commands: Any) -> None:
    parser = scripts.add_command(
        commands,
        "sweep",
        "run a script over dies, seeds and parameters, into a CSV table",
        "0 done, 1 a run failed or the share is below --min-share, 2 bad input.",
    )
    scripts.add_chip(parser)
    scripts.add_hardware(parser)
    add = parser.add_argument
    add("--dies", type=values, metavar="LIST", help="numbers, ranges or files, as in 0-19,42")
    add("--seeds", type=values, metavar="LIST", help="numbers or ranges, as in 0-4")
    add(
        "--param",
        type=parameter,
        action="append",
        default=[],
        metavar="NAME=LIST",
        help="a further axis: a variable of the script, {NAME} in its arguments, or an option "
        "such as chip or temperature; may be repeated",
    )
    add(
        "--measure",
        action="append",
        default=[],
        metavar="NAME",
        help="a variable of the script to add as a column; may be repeated",
    )
    add("--criterion", metavar="CONDITION", help='on a row, as in "5 < mean_rate < 20"')
    add("--min-share", type=scripts.share, metavar="X", help="exit with 1 if fewer dies meet it")
    add("-o", "--output", metavar="FILE", help="the table (default: SCRIPT-sweep.csv)")
    add("--restart", action="store_true", help="discard the rows that the table holds")
    add("--jobs", type=int, metavar="N", help="processes (default: one a core; 0: only this one)")
    add("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    parser.add_argument("--plot", metavar="FILE", help="draw the results against an axis")
    parser.set_defaults(run=run)


def values(text: str) -> list[Any]:
    """A list such as "0-3,7", "0.01,0.02", "(2,3),(4,5)" or "spikey,ccn"."""
    found: list[Any] = []
    for word in _words(text):
        if span := re.fullmatch(r"(\d+)-(\d+)", word):
            first, last = map(int, span.groups())
            if not 0 <= last - first < _LONGEST_RANGE:
                raise argparse.ArgumentTypeError(
                    f"the range {word} must ascend, by less than {_LONGEST_RANGE:,}"
                )
            found += range(first, last + 1)
        else:
            found.append(_literal(word))
    return found


def _words(text: str) -> list[str]:
    """The entries between the commas that lie outside brackets and quotes."""
    words, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("(", "[")) - (token in (")", "]"))
        if token == "," and depth <= 0:
            words.append("")
        else:
            words[-1] += token
    if not all(word.strip() for word in words):
        raise argparse.ArgumentTypeError(f"{text!r} has an empty entry; write it like 0-3,7")
    return [word.strip() for word in words]


def _literal(word: str) -> Any:
    """A number, True, False, None, quoted text, or a tuple or list of those; else the text."""
    if re.fullmatch(r"[+-]?\d+", word, re.ASCII):
        return int(word)
    if files.NUMBER.fullmatch(word) or word.lower().lstrip("+-") in ("inf", "nan"):
        return float(word)
    try:
        value = ast.literal_eval(word)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return word
    return value if isinstance(value, int | float | str | tuple | list | None) else word


def parameter(text: str) -> tuple[str, str]:
    name, equals, listed = text.partition("=")
    if not equals or not name.strip().isidentifier():
        raise argparse.ArgumentTypeError(f"write {text!r} like weight=0.01,0.02")
    _words(listed)
    return name.strip(), listed


def _parameters(arguments: argparse.Namespace) -> Iterator[tuple[str, list[Any]]]:
    """A variable that holds text gets its values as they are written, even 007 or 1-3."""
    from pyNN_vlsi.studies.harness.script import Script
    from pyNN_vlsi.studies.sweep.point import ScriptRun

    script = ScriptRun(Script.read(arguments.script, arguments.arguments), {}, ())
    for name, listed in arguments.param:
        if script.kind(name) == "text":
            yield name, [_literal(word) if word[0] in "'\"" else word for word in _words(listed)]
            continue
        try:
            yield name, values(listed)
        except argparse.ArgumentTypeError as error:
            raise ValueError(f"--param {name}: {error}.") from None


def run(arguments: argparse.Namespace) -> int:
    from pyNN_vlsi import files, studies
    from pyNN_vlsi.studies.sweep.plot import require_plotting

    if arguments.min_share is not None and arguments.criterion is None:
        raise ValueError("--min-share needs a --criterion for the dies to meet.")
    output = arguments.output or f"{Path(arguments.script).stem}-sweep.csv"
    if arguments.plot:
        require_plotting(arguments.plot)
        files.protect([arguments.script], [output, arguments.plot])
    result = studies.sweep(
        arguments.script,
        _grid(arguments),
        executor=arguments.scheduler,
        jobs=arguments.jobs,
        output=output,
        criterion=arguments.criterion,
        restart=arguments.restart,
        arguments=arguments.arguments,
        measures=arguments.measure,
        **scripts.setup_options(arguments),
    )
    if result.failed:
        print(f"pynn-vlsi: the first run that failed: {result.tracebacks[0]}", file=sys.stderr)
    scripts.show(result, arguments)
    if arguments.plot:
        result.plot(arguments.plot)
    return int(result.failed > 0 or (result.share or 0) < (arguments.min_share or 0))


def _grid(arguments: argparse.Namespace) -> dict[str, list[Any]]:
    grid: dict[str, list[Any]] = {}
    for name, listed in [
        ("die", arguments.dies),
        ("seed", arguments.seeds),
        *_parameters(arguments),
    ]:
        if name in grid:
            raise ValueError(f"The axis {name!r} is given twice. List all its values at once.")
        if name in ("calibration", "tuning"):
            listed = [None if value == "none" else value for value in listed]
        if listed is not None:
            grid[name] = listed
    if not grid:
        raise ValueError("There is nothing to sweep. Give --dies, --seeds or --param.")
    return grid
