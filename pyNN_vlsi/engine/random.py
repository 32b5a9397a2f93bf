"""Counter-based random numbers: draw n of a stream depends on its key and n alone.

No generator state is carried, so neither splitting a run nor threads can change a draw.
"""

import hashlib
import math

import numpy as np

from pyNN_vlsi.engine.jit import inline

# The increment and mixing constants of SplitMix64 (Steele, Lea and Flood 2014).
_STEP = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)
_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.int64)


def stream(*names: int | str) -> int:
    """The key, which fits an int64, of the stream with these names."""
    digest = hashlib.blake2b("/".join(map(str, names)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 1


@inline
def bits(key: int, n: int) -> np.uint64:
    """64 random bits; they also serve as the key of a sub-stream."""
    z = np.uint64(key) + np.uint64(n) * _STEP
    z = (z ^ (z >> np.uint64(30))) * _MIX_1
    z = (z ^ (z >> np.uint64(27))) * _MIX_2
    return z ^ (z >> np.uint64(31))


@inline
def uniform(key: int, n: int) -> float:
    """Uniform between 0 and 1, both excluded."""
    return (np.int64(bits(key, n) >> np.uint64(12)) + 0.5) * 2.0**-52  # type: ignore[return-value]


@inline
def exponential(key: int, n: int) -> float:
    """-log(uniform(key, n)), to 1e-11 and in a form that vectorises, which `log` does not."""
    word = np.float64(uniform(key, n)).view(np.int64)
    power = (word - _ROOT_HALF) >> 52
    mantissa = np.int64(word - (power << 52)).view(np.float64)  # between sqrt(1/2) and sqrt(2)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    z = s * s
    tail = 1 / 7 + z * (1 / 9 + z * (1 / 11 + z * (1 / 13)))
    artanh = s * (1 + z * (1 / 3 + z * (1 / 5 + z * tail)))
    return -(np.int32(power) * math.log(2.0) + 2.0 * artanh)  # type: ignore[return-value]


@inline
def normal(key: int, n: int) -> float:
    """Standard normal, by the Box-Muller transform."""
    radius = math.sqrt(-2.0 * math.log(uniform(key, 2 * n)))
    return radius * math.cos(2.0 * math.pi * uniform(key, 2 * n + 1))
