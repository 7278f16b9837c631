"""sin, cos and exp of four floats at once: reduce the argument, then sum a Taylor series.

Each is within a few units in the last place of 1 (of the result, for exp), for arguments up to 1e12.
"""

import math

from rdexlib.base.jit import inline
from rdexlib.base.lanes import Lanes, fill, fma, nearest, power_of_two, where

# Highest power first. The first term left out is under 2e-17 on the reduced range.
_SIN = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(10, -1, -1))
_COS = tuple((-1) ** k / math.factorial(2 * k) for k in range(10, -1, -1))
_EXP = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_PI_REST = 1.2246467991473532e-16  # π less the nearest float
_LN2, _LN2_REST = math.log(2), 2.3190468138462996e-17


@inline
def _series(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    value = fill(coefficients[0])
    for k in range(1, len(coefficients)):
        value = fma(value, x, coefficients[k])
    return value


@inline
def _half_turns(x: Lanes) -> tuple[Lanes, Lanes]:
    """Write x as k·π + r with r within ±π/2. Returns r and (-1) ** k."""
    k = nearest(x * (1 / math.pi))
    r = fma(k, -_PI_REST, fma(k, -math.pi, x))
    return r, where(nearest(0.5 * k) == 0.5 * k, 1.0, -1.0)


@inline
def sin(x: Lanes) -> Lanes:
    r, sign = _half_turns(x)
    return sign * r * _series(r * r, _SIN)


@inline
def cos(x: Lanes) -> Lanes:
    r, sign = _half_turns(x)
    return sign * _series(r * r, _COS)


@inline
def tan(r: Lanes) -> Lanes:
    """For arguments within ±π/2 only."""
    return r * _series(r * r, _SIN) / _series(r * r, _COS)


@inline
def exp(x: Lanes) -> Lanes:
    """0 below -708, and inf above 709."""
    k = nearest(x * (1 / _LN2))
    value = power_of_two(k) * _series(fma(k, -_LN2_REST, fma(k, -_LN2, x)), _EXP)
    return where(x < -708.0, 0.0, where(x > 709.0, math.inf, value))
