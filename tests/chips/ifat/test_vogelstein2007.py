"""The paper's script, on a die that played no part in choosing its free parameters."""

import json
import subprocess
import sys
from pathlib import Path

SCRIPT = Path(__file__).parents[3] / "benchmarks" / "papers" / "vogelstein2007.py"


def test_every_row_holds():
    command = [sys.executable, SCRIPT, "--die", "11", "--json"]
    rows = json.loads(subprocess.run(command, capture_output=True, check=False).stdout)
    assert len(rows) > 20
    assert [row for row in rows if not row["ok"]] == []
