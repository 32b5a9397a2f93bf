import textwrap

import pytest

# Cells that fire regularly: from -70 mV, the membrane heads for -50 mV and crosses -55 mV after
# 10 ms * ln(4); with 2 ms of refractoriness, that is 63 Hz.
PACEMAKERS = """
sim.setup(timestep=0.1)
cell = sim.IF_cond_exp(cm=0.2, tau_m=10, v_rest=-50, v_reset=-70, v_thresh=-55, tau_refrac=2)
cells = sim.Population(4, cell, initial_values={"v": -70}, label="cells")
"""


@pytest.fixture
def script(tmp_path, monkeypatch):
    """Writes a script into an empty working directory. PACEMAKERS stands for a small network."""
    monkeypatch.chdir(tmp_path)

    def write(text, name="model.py"):
        text = textwrap.dedent(text).replace("PACEMAKERS", PACEMAKERS)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write
