"""Every option of `setup` changes the run on every chip, or the report says that it is ignored."""

import numpy as np
import pyNN.vlsi as sim
import pytest

from pyNN_vlsi.chips import REFERENCE, REGISTRY
from pyNN_vlsi.options import OF_SETUP

pytestmark = pytest.mark.filterwarnings("ignore::pyNN_vlsi.errors.HardwareWarning")

OTHER_VALUES = {
    "timestep": 0.05, "min_delay": 3.0, "die": 1, "calibration": None, "effects": "none",
    "strict": True, "rng_seed": 5, "precision": "single", "threads": 2,
    "biases": {"no such bias": 1.0}, "compensate": True, "temperature": 35.0, "tuning": "auto",
    "mismatch": 0,
}  # fmt: skip
# The ideal chip has nothing to refuse, and its threads change no spike.
IDLE = {(REFERENCE, "strict"), (REFERENCE, "threads")}


def outcome(chip, **options):
    sim.setup(chip=chip, **options)
    noise = sim.Population(12, sim.SpikeSourcePoisson(rate=150.0, duration=150.0))
    cells = sim.Population(4, sim.IF_cond_exp(cm=0.2, tau_m=10.0, tau_refrac=2.0))
    sim.Projection(noise, cells, sim.AllToAllConnector(), sim.StaticSynapse(weight=0.002))
    cells.inject(sim.DCSource(amplitude=0.01))
    cells.record("v")
    sim.run(40)
    findings = sim.get_report().findings
    return cells.get_data().segments[0].analogsignals[0].magnitude, {f.message for f in findings}


def test_the_table_has_every_option():
    assert set(OF_SETUP) == {"chip", *OTHER_VALUES}


@pytest.mark.parametrize("chip", REGISTRY)
def test_an_option_is_honoured_or_reported(chip):
    plain, said = outcome(chip)
    silent = []
    for name, value in OTHER_VALUES.items():
        try:
            membranes, messages = outcome(chip, **{name: value})
        except sim.MappingError:
            continue
        word = {"min_delay": "elay", "biases": "iases", "tuning": "tun"}.get(name, name)
        if np.array_equal(membranes, plain) and not any(word in text for text in messages - said):
            silent.append((chip, name))
    assert set(silent) == {each for each in IDLE if each[0] == chip}
