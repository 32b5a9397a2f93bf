import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyNN_vlsi.devices.transistor import ToedTransistor, Transistor

N_FET = Transistor(5.6e-14, 0.76 / 0.0256, source=0.0, edge=0.7)
P_FET = Transistor(4.0e-16, -0.69 / 0.0256, source=3.3, edge=2.4)
BENDING = Transistor(5.6e-14, 0.76 / 0.0256, source=0.0, edge=0.7, specific=3e-7)
TOED = ToedTransistor(**vars(N_FET), toe=3e-12)


@given(st.floats(0, 0.7))
def test_subthreshold_currents_are_exponential(drive):
    assert N_FET.current(drive) / 5.6e-14 == pytest.approx(math.exp(0.76 * drive / 0.0256))
    assert P_FET.current(3.3 - drive) / 4.0e-16 == pytest.approx(math.exp(0.69 * drive / 0.0256))


@given(st.sampled_from([N_FET, P_FET, BENDING, TOED]), st.floats(0, 3.3))
def test_gate_inverts_current(fet, volts):
    assert fet.gate(fet.current(volts)) == pytest.approx(volts, abs=1e-9)


def test_the_square_law_takes_over_smoothly():
    low, middle, high = (math.sqrt(N_FET.current(volts)) for volts in (1.0, 2.0, 3.0))
    assert middle == pytest.approx((low + high) / 2)
    below, at, above = (N_FET.current(0.7 + step) for step in (-1e-5, 0, 1e-5))
    assert (above - at) / (at - below) == pytest.approx(1, rel=1e-3)


def slope(fet, volts):
    return math.log(fet.current(volts + 1e-6) / fet.current(volts - 1e-6)) / 2e-6 * 0.0256


@given(st.floats(1e-4, 100))
def test_moderate_inversion_has_the_slope_of_the_ekv_model(inversion):
    root = math.sqrt(inversion)
    volts = BENDING.gate(inversion * 3e-7)
    assert slope(BENDING, volts) == pytest.approx(0.76 * -math.expm1(-root) / root, rel=1e-4)


def test_kappa_doubles_far_below_a_toe_and_stays_far_above_it():
    assert slope(TOED, -0.1) == pytest.approx(2 * 0.76, rel=0.01)
    assert slope(TOED, 0.4) == pytest.approx(0.76, rel=0.01)
    assert (N_FET.current(0.4) - TOED.current(0.4)) / 3e-12 == pytest.approx(1, rel=0.01)


@given(st.floats(0, 0.6), st.floats(273, 343))
def test_heat_raises_the_thermal_voltage_and_lowers_the_threshold(volts, kelvin):
    specific, drift = 3e-7, 1e-3
    threshold = math.log(specific / 5.6e-14) * 0.0256 / 0.76 - drift * (kelvin - 298)
    expected = specific * math.exp(0.76 * (volts - threshold) / (0.0256 * kelvin / 298))
    warm = N_FET.warmed(kelvin / 298, specific * math.exp(0.76 * drift * 298 / 0.0256))
    assert warm.current(volts) / expected == pytest.approx(1)
