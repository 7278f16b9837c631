"""sin, cos and exp of four floats at once: reduce the argument, then sum a polynomial.

Each is within a few units in the last place of 1 (of the result, for exp), for arguments up to 1e12.
"""

import math

from rdexlib.compile.jit import inline
from rdexlib.compile.lanes import Lanes, fill, fma, nearest, negate_odd, power_of_two, where

# Chebyshev fits in s = r², lowest power first, of (sin r / r - 1) / s and (cos r - 1) / s for r within ±π/2.
_SIN = (
    -0.16666666666666666,
    0.008333333333333316,
    -0.00019841269841254885,
    2.7557319219139183e-06,
    -2.505210761393476e-08,
    1.6058977114074673e-10,
    -7.643963965925357e-13,
    2.731365867494017e-15,
)
_COS = (
    -0.5,
    0.04166666666666633,
    -0.0013888888888860542,
    2.4801587292400646e-05,
    -2.755731776152069e-07,
    2.087663049158218e-09,
    -1.146467789230149e-11,
    4.627526516965407e-14,
)
_EXP = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_PI_REST = 1.2246467991473532e-16  # π less the nearest float
_LN2, _LN2_REST = math.log(2), 2.3190468138462996e-17
_WHOLE = 1.5 * 2.0**52  # adding this rounds to a whole number, and leaves it in the last bits


@inline
def _series(s: Lanes, c: tuple[float, ...]) -> Lanes:
    """1 + s·(c₀ + c₁s + ... + c₇s⁷), in pairs that do not wait for each other (Estrin's scheme)."""
    s2 = s * s
    low = fma(fma(c[3], s, c[2]), s2, fma(c[1], s, c[0]))
    high = fma(fma(c[7], s, c[6]), s2, fma(c[5], s, c[4]))
    return fma(fma(high, s2 * s2, low), s, 1.0)


@inline
def _half_turns(x: Lanes) -> tuple[Lanes, Lanes]:
    """Write x as k·π + r with r within ±π/2. Returns r, and a float whose last bit is k's."""
    shifted = fma(x, 1 / math.pi, _WHOLE)
    k = shifted - _WHOLE
    return fma(k, -_PI_REST, fma(k, -math.pi, x)), shifted


@inline
def sin(x: Lanes) -> Lanes:
    r, k = _half_turns(x)
    return negate_odd(r, k) * _series(r * r, _SIN)


@inline
def cos(x: Lanes) -> Lanes:
    r, k = _half_turns(x)
    return negate_odd(_series(r * r, _COS), k)


@inline
def tan(r: Lanes) -> Lanes:
    """For arguments within ±π/2 only."""
    return r * _series(r * r, _SIN) / _series(r * r, _COS)


@inline
def exp(x: Lanes) -> Lanes:
    """0 below -708, and inf above 709."""
    k = nearest(x * (1 / _LN2))
    r = fma(k, -_LN2_REST, fma(k, -_LN2, x))
    even = odd = fill(0.0)
    for power in range(0, len(_EXP), 2):
        odd, even = fma(odd, r * r, _EXP[power]), fma(even, r * r, _EXP[power + 1])
    return where(x < -708.0, 0.0, where(x > 709.0, math.inf, power_of_two(k) * fma(odd, r, even)))
