"""Questions about an unedited PyNN script: does it fit, what changes, why, and on which dies."""

from pyNN_vlsi.studies.checking import CheckResult, check
from pyNN_vlsi.studies.comparing import compare, explain
from pyNN_vlsi.studies.comparison import CompareResult
from pyNN_vlsi.studies.running import RunResult, run
from pyNN_vlsi.studies.script import ScriptError
from pyNN_vlsi.studies.sweeping import sweep
from pyNN_vlsi.studies.tally import SweepResult

__all__ = [
    "CheckResult",
    "CompareResult",
    "RunResult",
    "ScriptError",
    "SweepResult",
    "check",
    "compare",
    "explain",
    "run",
    "sweep",
]
