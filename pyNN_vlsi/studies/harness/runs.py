"""The ways to run a script on pyNN.vlsi, in this process or in a worker's."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from pyNN_vlsi.arrays import Array
from pyNN_vlsi.engine.random import repeat_seed
from pyNN_vlsi.options import suggestion
from pyNN_vlsi.reference.replica import controls
from pyNN_vlsi.studies.harness.activity import Horizon, Observation
from pyNN_vlsi.studies.harness.backends import on_vlsi
from pyNN_vlsi.studies.harness.observers import Checksums
from pyNN_vlsi.studies.harness.script import Script, ScriptError, execute
from pyNN_vlsi.studies.harness.seeds import Nudge, repeatable, script_seed
from pyNN_vlsi.studies.harness.tap import Tap


def place(options: Mapping[str, Any]) -> str:
    """How messages say where a script ran."""
    return f"on {options.get('chip', 'pyNN.vlsi')}"


def observe_first(
    script: Script, options: Mapping[str, Any], for_peer: bool, measures: Sequence[str] = ()
) -> Observation:
    """The whole script, with its reports and with what a peer needs to do the same."""
    tap, checksums = Tap(options.get("network"), keeping_inputs=for_peer), Checksums()
    with on_vlsi(options, tap, checksums, Nudge(0)), repeatable(script_seed(options)):
        variables = execute(script, place(options), quiet=True)
        tap.require_network(script.name)
        if not (behaviour := tap.behaviour()).neurons:
            raise ScriptError(
                f"{script.name} ran no neurons, so there is nothing to compare. It must "
                "import a PyNN backend, build a network and call run()."
            )
        projections = [p for take in tap.every for p in take.state.network.projections if p.size]
        return Observation(
            replace(behaviour, variables=numbers(script, variables, measures)),
            checksums.of(tap),
            inputs=tap.inputs(),
            replayable=all(take.observed.log.trials == 1 for take in tap.every),
            longest_delay=max((float(p.parameters["delay"].max()) for p in projections), default=0),
            reports=tap.reports(),
        )


def observe_again(
    script: Script,
    options: Mapping[str, Any],
    horizon: Horizon,
    rng_seed: int,
    repeat: int = 0,
    measures: Sequence[str] = (),
    controlled: bool = False,
    changes: Mapping[str, Any] | None = None,
) -> Observation:
    """The script up to its last run. A `repeat` above 0 has other noise and random input.

    With `measures`, it runs to its end for those variables. If it is `controlled`, the reference's
    controls run beside it. `changes` of the options hold for their "network", or else for all.
    """
    tap, checksums = Tap(options.get("network"), horizon=None if measures else horizon), Checksums()
    if controlled:
        tap.beside = lambda state, chosen: controls(state.network)
    own = {**(changes or {}), **({"rng_seed": repeat_seed(rng_seed, repeat)} if repeat else {})}
    with (
        on_vlsi(options, tap, checksums, Nudge(repeat), own=own),
        repeatable(script_seed(options)),
    ):
        variables = execute(script, place({**options, **own}), quiet=True)
    behaviour = replace(tap.behaviour(), variables=numbers(script, variables, measures))
    return Observation(behaviour, checksums.of(tap), controls=tap.replicas())


def numbers(script: Script, variables: Mapping[str, Any], names: Sequence[str]) -> dict[str, Array]:
    """Some of the script's variables, each a number or an array of numbers."""
    found = {}
    for name in names:
        if name not in variables:
            known = [
                key for key, value in variables.items() if isinstance(value, Real | np.ndarray)
            ]
            hint = suggestion(name, known) if known else script.where_to_assign()
            raise ScriptError(f"{script.name} ended without a variable {name!r}. {hint}")
        value = variables[name]
        try:
            found[name] = np.array(
                [*value.values()] if isinstance(value, Mapping) else value, float
            )
        except (TypeError, ValueError):
            raise ScriptError(
                f"The variable {name!r} is a {type(value).__name__}, which cannot be compared. "
                "Name a number, or a list, array or dictionary of numbers."
            ) from None
    return found
