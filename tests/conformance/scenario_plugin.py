"""The conftest.py of a scratch copy of PyNN's scenarios: runs them on pyNN.vlsi, notes outcomes."""

import json
import traceback
import warnings
from pathlib import Path

import pyNN.vlsi as sim
import pytest

from . import fixtures

fixtures.run_with_simulators = lambda *names: pytest.mark.parametrize("sim", [sim], ids=["vlsi"])
outcomes = {}


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    outcome = outcomes[item.originalname] = {"error": None, "message": ""}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return (yield)
        except BaseException as error:  # a skip, too, is no pass
            outcome.update(error=type(error).__name__, message=str(error)[:500])
            # numpy 2.4 raises IndexError while it words a failed comparison of two Neo signals.
            frames = [frame.name for frame in traceback.extract_tb(error.__traceback__)]
            outcome["numerical"] = (
                isinstance(error, AssertionError) or "assert_array_compare" in frames
            )
            raise
        finally:
            outcome["warned"] = any(w.category is sim.HardwareWarning for w in caught)
            outcome["chip"] = getattr(sim.simulator.state.choice, "chip", None)


def pytest_sessionfinish():
    Path("outcomes.json").write_text(json.dumps(outcomes, indent=1))
