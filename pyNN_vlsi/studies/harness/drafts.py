"""A script's networks as they are built, before their first runs."""

import ast
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pyNN_vlsi.api import simulator
from pyNN_vlsi.api.checks import check_together
from pyNN_vlsi.network import Network
from pyNN_vlsi.options import Options
from pyNN_vlsi.studies.harness.backends import on_vlsi
from pyNN_vlsi.studies.harness.script import Enough, Script, ScriptError, execute
from pyNN_vlsi.studies.harness.seeds import repeatable
from pyNN_vlsi.studies.harness.tap import no_such_network

_LOOPS = ast.For, ast.While, ast.ListComp, ast.DictComp, ast.SetComp, ast.GeneratorExp


@dataclass(frozen=True)
class Draft:
    number: int
    network: Network
    options: Options
    remarks: Sequence[str]  # a dialect's
    after: str | None  # the chip on which the network before it ran


class _Drafting(simulator.Observer):
    """Ends the script as it asks for the first run of the last network that is wanted."""

    def __init__(self, first: int, most: int) -> None:
        self._first, self._most, self._chip = first, most, None
        self.drafts: dict[int, Draft] = {}

    def before_run(self, state: simulator.State) -> None:
        if state.number >= self._first and state.number not in self.drafts:
            self.note(state)
            if len(self.drafts) == self._most:
                raise Enough

    def after_run(self, state: simulator.State) -> None:
        self._chip = state.origin["chip"]

    def note(self, state: simulator.State) -> None:
        for group in state.network.groups:
            check_together(group)
        state.projections.bundle(anew=True)  # as a mapping would
        state.changes.structure = True
        remarks = [finding.message for finding in state.remarks.values()]
        network = state.network.copy()
        self.drafts[state.number] = Draft(state.number, network, state.options, remarks, self._chip)


def drafts(
    script: Script,
    options: Mapping[str, Any],
    seed: int,
    most: int = 1,
    own: Mapping[str, Any] | None = None,
) -> list[Draft]:
    """At `most` so many, from the first or from the options' "network". See `on_vlsi` for `own`."""
    first = options.get("network") or 1
    drafting = _Drafting(first, most)
    with on_vlsi(options, drafting, own=own), repeatable(seed):
        execute(script, "before its first run", quiet=True)
        if not drafting.drafts:
            drafting.note(simulator.state)
    found = [each for each in drafting.drafts.values() if each.network.neurons]
    if first > 1 and not any(each.number == first for each in found):
        raise no_such_network(script.name, first, drafting.drafts)
    if not found:
        raise ScriptError(
            f"{script.name} built no neurons. It must import a PyNN backend and create "
            "populations when it runs as the main program."
        )
    return found


def may_have_several(script: Script) -> bool:
    """Whether its text calls setup() twice or in a loop, also by way of its own functions."""
    if (tree := script.parse()) is None:
        return True
    bodies = {n.name: n.body for n in ast.walk(tree) if isinstance(n, ast.FunctionDef)}
    known = {"setup": 1}

    def calls(node: ast.AST) -> int:
        if isinstance(node, ast.FunctionDef):
            return 0
        if isinstance(node, ast.If):
            return max(sum(map(calls, branch)) for branch in (node.body, node.orelse))
        count = sum(map(calls, ast.iter_child_nodes(node)))
        if isinstance(node, ast.Call):
            name = getattr(node.func, "attr", getattr(node.func, "id", ""))
            if name not in known:
                known[name] = 0  # should it call itself
                known[name] = sum(map(calls, bodies.get(name, ())))
            count += known[name]
        return count * (2 if isinstance(node, _LOOPS) else 1)

    return calls(tree) > 1
