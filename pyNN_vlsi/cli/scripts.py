"""What the commands that take a PyNN script have in common."""

import argparse
import json
import os
from typing import Any

from pyNN_vlsi import files
from pyNN_vlsi.chips import REGISTRY
from pyNN_vlsi.options import EFFECTS

CHIPS = ", ".join(REGISTRY)


def add_command(commands: Any, name: str, summary: str, exit_codes: str) -> argparse.ArgumentParser:
    """A subcommand with a script, the script's arguments and --json."""
    parser = commands.add_parser(
        name,
        help=summary,
        description=summary,
        usage="%(prog)s SCRIPT [options] [-- ARGUMENT ...]",
        epilog=f"Options win over those in the script's setup(). Exit codes: {exit_codes}",
    )
    parser.add_argument("script", metavar="SCRIPT", help="a script or notebook, for any backend")
    # With nargs="*", argparse would settle for none as soon as it has seen the script.
    parser.add_argument(
        "arguments", nargs="+", default=[], metavar="ARGUMENT", help="the script's own, after --"
    ).required = False
    parser.add_argument("--json", action="store_true", help="print the result as JSON")
    parser.add_argument("--full", action="store_true", help="print everything, however long")
    parser.add_argument(
        "--network",
        type=int,
        metavar="N",
        help="only the script's N-th, counted by its setup() calls",
    )
    return parser


def add_chip(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--chip", help=f"{CHIPS} or auto (default: the script's, else auto)")


def add_die_and_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--die", help="a die's number or file (default: 0)")
    parser.add_argument(
        "--seed",
        type=int,
        dest="rng_seed",
        metavar="N",
        help="of noise, random sources, and the generators that the script does not seed",
    )


def add_hardware(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--effects", metavar="LIST", help=f"all, none, or some of {', '.join(EFFECTS)}"
    )
    parser.add_argument(
        "--calibration", metavar="FILE", help="auto, original (Spikey), none or a calibration file"
    )
    parser.add_argument(
        "--temperature", type=float, metavar="C", help="of the CCN chips, in Celsius"
    )
    parser.add_argument(
        "--mismatch", type=float, metavar="X", help="a factor on the die's scatter (default: 1)"
    )
    parser.add_argument(
        "--tuning",
        metavar="FILE",
        help="auto, to fit the network to its input; or from `pynn-vlsi tune`, with chip and die",
    )
    parser.add_argument(
        "--strict",
        action="store_true",
        default=None,
        help="refuse what one physical system could not do as asked",
    )


def setup_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options of `setup` that the command line gives. No output may replace an input."""
    _protect(arguments)
    names = (
        "chip",
        "die",
        "rng_seed",
        "effects",
        "calibration",
        "temperature",
        "mismatch",
        "tuning",
        "strict",
        "network",
    )
    options = {
        name: vars(arguments)[name] for name in names if vars(arguments).get(name) is not None
    }
    if options.get("calibration") == "none":
        options["calibration"] = None
    return options


def _protect(arguments: argparse.Namespace) -> None:
    given = vars(arguments)
    named = [given.get(name) for name in ("die", "calibration", "tuning")]
    named += [word.rpartition("=")[2] for word in arguments.arguments]
    inputs = [arguments.script, *(path for path in named if path and os.path.isfile(path))]
    files.protect(inputs, [given.get("report"), given.get("output")])


def share(text: str) -> float:
    """An argument from 0 to 1."""
    if not 0 <= float(text) <= 1:
        raise argparse.ArgumentTypeError(f"{text} is not between 0 and 1")
    return float(text)


def show(result: Any, arguments: argparse.Namespace) -> None:
    """Print a result as text or JSON, and write its page. If one fails, the other is not lost."""
    try:
        if arguments.json:
            print(json.dumps(result.to_dict(), allow_nan=False))
        else:
            print(
                result.to_text(full=True)
                if arguments.full and hasattr(result, "to_text")
                else result
            )
    finally:
        if vars(arguments).get("report"):
            result.to_html(arguments.report)
