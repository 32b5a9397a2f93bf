import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyNN_vlsi.devices.transistor import Transistor

N_FET = Transistor(5.6e-14, 0.76 / 0.0256, source=0.0, edge=0.7)
P_FET = Transistor(4.0e-16, -0.69 / 0.0256, source=3.3, edge=2.4)


@given(st.floats(0, 0.7))
def test_subthreshold_currents_are_exponential(drive):
    assert N_FET.current(drive) / 5.6e-14 == pytest.approx(math.exp(0.76 * drive / 0.0256))
    assert P_FET.current(3.3 - drive) / 4.0e-16 == pytest.approx(math.exp(0.69 * drive / 0.0256))


@given(st.sampled_from([N_FET, P_FET]), st.floats(0, 3.3))
def test_gate_inverts_current(fet, volts):
    assert fet.gate(fet.current(volts)) == pytest.approx(volts, abs=1e-9)


def test_the_square_law_takes_over_smoothly():
    low, middle, high = (math.sqrt(N_FET.current(volts)) for volts in (1.0, 2.0, 3.0))
    assert middle == pytest.approx((low + high) / 2)
    below, at, above = (N_FET.current(0.7 + step) for step in (-1e-5, 0, 1e-5))
    assert (above - at) / (at - below) == pytest.approx(1, rel=1e-3)
