"""A run's own random numbers. The whole state is one word, passed as `rng`, so runs share nothing.

The generator is SplitMix64 (Steele, Lea and Flood, 2014).
"""

import math

import numpy as np

from rdexlib.base.arrays import Floats, Rng
from rdexlib.compile.jit import hot, inline


def stream(seed: int | None) -> Rng:
    """A new state. None takes fresh entropy from the operating system."""
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)  # type: ignore[return-value]


@inline
def skip(rng: Rng, count: int) -> np.uint64:
    """Pass over so many words. Returns the state before, from which `word_after` gives any of them."""
    before = rng[0]
    rng[0] = before + np.uint64(count) * np.uint64(0x9E3779B97F4A7C15)
    return before


@inline
def word_after(state: np.uint64, k: int) -> np.uint64:
    """The k-th word that follows a state, counting from 1."""
    z = state + np.uint64(k) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def bits(rng: Rng) -> np.uint64:
    """64 random bits."""
    return word_after(skip(rng, 1), 1)


@inline
def _unit(word: np.uint64) -> float:
    return float(np.int64(word >> np.uint64(11))) * 2.0**-53


@inline
def uniform(rng: Rng) -> float:
    """Uniform in [0, 1)."""
    return _unit(bits(rng))


@inline
def below(rng: Rng, n: int) -> int:
    """Uniform among 0, 1, ..., n - 1, for n under 2 ** 24."""
    return (int(np.int64(bits(rng) >> np.uint64(25))) * n) >> 39


@inline
def cauchy(rng: Rng) -> float:
    """A standard Cauchy draw: the slope of a uniform point in the unit disc."""
    while True:
        word = bits(rng)
        x, y = float(np.int32(word)) + 0.5, float(np.int32(word >> np.uint64(32))) + 0.5
        if x * x + y * y < 2.0**62:
            return y / x


def _ziggurat() -> Floats:
    """Edges of 256 layers of equal area under exp(-x²/2), widest first (Marsaglia and Tsang, 2000)."""
    tail = 3.6541528853610088
    height = math.exp(-0.5 * tail**2)
    area = tail * height + math.sqrt(math.pi / 2) * math.erfc(tail / math.sqrt(2))
    edges = [area / height, tail]
    for _ in range(254):
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-0.5 * edges[-1] ** 2))))
    return np.array([*edges, 0.0])


_EDGES = _ziggurat()


@hot
def _overhang(rng: Rng, layer: int, x: float) -> float:
    """The one draw in a hundred that may lie outside the curve. NaN rejects it."""
    if layer == 0:
        while True:
            beyond = -math.log(1 - uniform(rng)) / _EDGES[1]
            if beyond * beyond < -2 * math.log(1 - uniform(rng)):
                return math.copysign(_EDGES[1] + beyond, x)
    low, high = math.exp(-0.5 * _EDGES[layer] ** 2), math.exp(-0.5 * _EDGES[layer + 1] ** 2)
    return x if low + uniform(rng) * (high - low) < math.exp(-0.5 * x * x) else math.nan


@inline
def normal(rng: Rng) -> float:
    """A standard Normal draw."""
    while True:
        word = bits(rng)
        layer = int(np.int64(word & np.uint64(255)))
        x = (2 * _unit(word) - 1) * _EDGES[layer]
        if abs(x) < _EDGES[layer + 1]:
            return x
        x = _overhang(rng, layer, x)
        if not math.isnan(x):
            return x
