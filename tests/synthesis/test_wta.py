import dataclasses

import numpy as np
import pyNN.vlsi as sim
import pytest

from pyNN_vlsi import theory
from pyNN_vlsi.synthesis import soft_wta


def test_the_defaults_have_the_weights_of_figure_10():
    sim.setup()
    assert dataclasses.astuple(soft_wta().theory) == pytest.approx(
        (0.3, 0.05, 0.15, 20, 4, 5, 50, 0)
    )


@pytest.mark.parametrize(("gain", "time_constant"), [(0.3, 50), (1, 100), (3, 400), (10, 900)])
def test_the_built_network_has_the_gain_and_time_constant_asked_for(gain, time_constant):
    sim.setup()
    wta = soft_wta(gain, time_constant, groups=2)
    built = theory.from_network().model
    winning = [200, -1000, 0]
    assert built.gain(winning)[0, 0] == pytest.approx(gain)
    assert built.time_constant(winning) == pytest.approx(time_constant, rel=1e-5)
    assert wta.rates([200, -1000]) == pytest.approx(built.steady_state(winning)[:2])


@pytest.mark.parametrize(("chip", "tolerance"), [("ideal", 3), ("ccn", 8)])
def test_the_stronger_input_wins(chip, tolerance):
    sim.setup(chip=chip)
    wta = soft_wta(1.0, 140.0)
    for k, (group, given) in enumerate(zip(wta.groups, (55, 28), strict=True)):
        wta.stimulate(k, given)
        group.record("spikes")
    sim.run(5000)
    trains = (group.get_data().segments[0].spiketrains for group in wta.groups)
    rates = [np.mean([(train.magnitude > 1000).sum() / 4 for train in own]) for own in trains]
    assert rates == pytest.approx([75.3, 7.8], abs=tolerance)


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ({"gain": 50}, "gain of 50 would be unstable"),
        ({"gain": -1}, "gain of -1"),
        ({"contrast_gain": np.inf}, "contrast_gain of inf would be unstable"),
        ({"gain": 3, "contrast_gain": 2}, "at least the gain"),
        ({"time_constant": 0}, "time_constant"),
        ({"size": 2}, "size"),
        ({"threshold": -1}, "at least 0"),
    ],
)
def test_a_bad_design_is_named_and_builds_nothing(design, words):
    sim.setup()
    with pytest.raises(ValueError, match=words):
        soft_wta(**design)
    assert sim.simulator.state.network.size == 0
