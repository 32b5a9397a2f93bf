"""`pynn-vlsi check`: tell which chips can hold a script's network."""

import argparse
from typing import Any

from pyNN_vlsi.cli import scripts


def add_parser(commands: Any) -> None:
    parser = scripts.add_command(
        commands,
        "check",
        "map a script's network to each chip, without running it",
        "0 it fits at least one of the chips, 1 it fits none, 2 bad input.",
    )
    parser.add_argument(
        "--chip", action="append", help=f"only this one, of {scripts.CHIPS}; may be repeated"
    )
    scripts.add_die_and_seed(parser)
    scripts.add_hardware(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from pyNN_vlsi import studies

    result = studies.check(
        arguments.script, arguments.arguments, **scripts.setup_options(arguments)
    )
    scripts.show(result, arguments)
    return 0 if result.fits else 1
