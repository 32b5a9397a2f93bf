"""`pynn-vlsi chips`: list the chips and their limits."""

import argparse
import json
from collections.abc import Iterator
from typing import Any

from pyNN_vlsi.chips import REFERENCE, REGISTRY, get_chip
from pyNN_vlsi.report.wording import wrapped

LIKENESS = ("native", "same dynamics", "matched in effect", "rough likeness")


def add_parser(commands: Any) -> None:
    summary = "list the chips, their limits and the models that they run"
    parser = commands.add_parser("chips", help=summary, description=summary)
    parser.add_argument("names", nargs="*", metavar="CHIP", help="only these (default: all)")
    parser.add_argument("--json", action="store_true", help="print the list as JSON")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    chips = [_entry(name) for name in arguments.names or REGISTRY]
    if arguments.json:
        print(json.dumps({"version": 1, "chips": chips}))
    else:
        print("\n\n".join("\n".join(_lines(chip)) for chip in chips))
    return 0


def _entry(name: str) -> dict[str, Any]:
    info = get_chip(name).info
    return {
        "name": info.name,
        "summary": info.summary,
        "limits": dict(info.limits),
        "models": {model: LIKENESS[distance] for model, distance in info.models.items()},
        "records": None if name == REFERENCE else ["spikes", *info.variables],
    }


def _lines(chip: dict[str, Any]) -> Iterator[str]:
    facts = dict(chip["limits"])
    facts["records"] = ", ".join(chip["records"] or ["every variable"])
    for likeness in LIKENESS:
        if models := [model for model, found in chip["models"].items() if found == likeness]:
            facts[f"models, {likeness}"] = ", ".join(models)
    yield from wrapped(chip["summary"], f"{chip['name']}: ")
    indent = max(map(len, facts)) + 4
    for name, text in facts.items():
        yield from wrapped(text, f"  {name}".ljust(indent))
