import hashlib

from scipy import stats

from pyNN_vlsi.devices.mismatch import Draws


def test_draws_are_shake_256_of_their_names():
    """No numpy generator is involved, so a die is the same on every machine and version."""
    word = int.from_bytes(hashlib.shake_256(b"spikey/7/leak").digest(4), "little")
    assert Draws("spikey", 7).uniform("leak", 5)[0] == (word + 0.5) / 2**32


def test_factors_are_log_normal_with_the_spread_asked_for():
    factors = Draws("ccn", 0).factor("weight", 20_000, cv=0.25)
    expected = stats.lognorm(s=0.24622, scale=1 / 1.0625**0.5)  # s^2 = ln(1 + cv^2)
    assert stats.kstest(factors, expected.cdf).pvalue > 1e-3
