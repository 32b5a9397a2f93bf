"""PyNN's own system scenarios, fetched at test time."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.conformance

POINT_NEURON_SCENARIOS = 65
MANUAL = Path(__file__).parents[2] / "docs" / "pynn.rst"


def run_scenarios(source, folder, chip):
    scenarios = shutil.copytree(source / "test/system/scenarios", folder / "scenarios")
    (scenarios / "test_scenario5.py").unlink()  # multi-compartment
    shutil.copy(Path(__file__).with_name("scenario_plugin.py"), scenarios / "conftest.py")
    command = [sys.executable, "-m", "pytest", "-q", "--tb=short", "--show-capture=no", "scenarios"]
    subprocess.run(command, cwd=folder, env={**os.environ, "PYNN_VLSI_CHIP": chip}, check=False)
    outcomes = json.loads((folder / "outcomes.json").read_text())
    assert len(outcomes) == POINT_NEURON_SCENARIOS
    return {name: outcome for name, outcome in outcomes.items() if outcome["error"]}


def test_all_scenarios_pass_on_ideal(pynn_source, tmp_path):
    assert run_scenarios(pynn_source, tmp_path, "ideal") == {}


def test_on_auto_only_numbers_differ_and_only_after_a_warning(pynn_source, tmp_path):
    failed = run_scenarios(pynn_source, tmp_path, "auto")
    unexcused = {
        name: outcome
        for name, outcome in failed.items()
        if not outcome["numerical"] or not outcome["warned"] or outcome["chip"] == "ideal"
    }
    assert unexcused == {}
    documented = re.search(r"(\d+) of the 65 pass", MANUAL.read_text())
    assert POINT_NEURON_SCENARIOS - len(failed) >= int(documented.group(1))
