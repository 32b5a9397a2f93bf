import pyNN.vlsi as sim
import pytest


@pytest.fixture(autouse=True)
def _fresh_network():
    sim.setup(chip="ideal")
