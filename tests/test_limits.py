import subprocess
import sys

import pytest

pytestmark = [
    pytest.mark.system,
    pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit -v"),
]

SCRIPT = """
import resource
import psutil
import pyNN.vlsi as sim

sim.setup(chip="ideal")
cells = sim.Population(30_000, sim.IF_cond_exp())
sim.run(1)
cap = psutil.Process().memory_info().vms + 2**29
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
try:
    {}
except sim.LimitError as error:
    print(error)
sim.run(1)
"""


@pytest.mark.parametrize(
    "mistake",
    [
        "sim.Population(5_000_000, sim.IF_cond_exp())",
        "sim.Projection(cells, cells, sim.AllToAllConnector())",
        "sim.Projection(cells, cells, sim.FixedNumberPreConnector(20_000))",
        "sim.Projection(cells, cells, sim.OneToOneConnector()).get('weight', 'array')",
        "cells.record('v'); sim.run(5000)",
    ],
)
def test_under_a_memory_cap_the_estimate_comes_first_and_the_script_can_go_on(mistake):
    command = [sys.executable, "-c", SCRIPT.format(mistake)]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
    assert "GB of memory is free" in result.stdout
