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
_F = np.float32
_ROOT_HALF = _F(math.sqrt(0.5)).view(np.int32)


def stream(*names: int | str) -> int:
    """The key, which fits an int64, of the stream with these names."""
    digest = hashlib.blake2b("/".join(map(str, names)).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little") >> 1


def repeat_seed(seed: int, repeat: int) -> int:
    """The `rng_seed` of a further run, within the range that every simulator takes."""
    return 1 + stream(seed, "repeat", repeat) % (2**31 - 1)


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
def minus_log(x: np.float32) -> np.float32:
    """-log(x) to float32's precision, in a form that vectorises, which `log` does not."""
    word = _F(x).view(np.int32)
    power = np.int32(np.int32(word - _ROOT_HALF) >> np.int32(23))
    mantissa = np.int32(word - (power << np.int32(23))).view(_F)  # between sqrt(1/2) and sqrt(2)
    s = (_F(1) - mantissa) / (_F(1) + mantissa)
    z = s * s
    twice_artanh = s * (_F(2) + z * (_F(2 / 3) + z * (_F(2 / 5) + z * _F(2 / 7))))
    return twice_artanh - _F(power) * _F(math.log(2.0))  # type: ignore[no-any-return]


@inline
def normal(key: int, n: int) -> float:
    """Standard normal, by the Box-Muller transform."""
    radius = math.sqrt(-2.0 * math.log(uniform(key, 2 * n)))
    return radius * math.cos(2.0 * math.pi * uniform(key, 2 * n + 1))
