"""IBEA's fitness and selection (Zitzler and Künzli, 2004), on objectives laid out as in `pareto`."""

import math

import numpy as np

from rdexlib.base.arrays import Floats, Ints
from rdexlib.base.jit import hot, inline, kernel
from rdexlib.solvers.multi.pareto import lowest, scaled, unflagged

KAPPA = 0.05


@inline
def _exp(x: float) -> float:
    """exp(x / 256) ** 256: exp to ten digits on [-20, 20] and, unlike math.exp, vectorisable."""
    y = max(x, -100.0) / 256
    y2 = y * y
    high = (1 / 24 + y * (1 / 120)) + y2 * (1 / 720 + y * (1 / 5040))
    z = 1 + y + y2 * ((1 / 2 + y * (1 / 6)) + y2 * high)
    z = (z * z) * (z * z)
    z = (z * z) * (z * z)
    z = (z * z) * (z * z)
    return (z * z) * (z * z)


@hot
def indicator(f: Floats, a: int, row: Floats) -> None:
    """Fill row with I(a, b) for each b: how far a must improve, in every objective at once, to match b."""
    own = f[0, a]
    for b in range(len(row)):
        row[b] = own - f[0, b]
    for k in range(1, len(f)):
        own = f[k, a]
        for b in range(len(row)):
            row[b] = max(row[b], own - f[k, b])


@kernel
def _sharpness(f: Floats) -> Floats:
    """1 / (KAPPA * C(b)) for each b, where C(b) is the largest |I(a, b)|. The objectives are scaled."""
    m, n = f.shape
    largest, result = np.zeros(n), np.empty(n)
    for k in range(m):
        top = 0.0
        for b in range(n):
            top = max(top, f[k, b])
        for b in range(n):
            largest[b] = max(largest[b], top - f[k, b])
    for b in range(n):
        # The largest -I(a, b) is at most b's smallest objective, so it seldom needs a search.
        bound = math.inf
        for k in range(m):
            bound = min(bound, f[k, b])
        for a in range(n if bound > largest[b] else 0):
            lead = math.inf
            for k in range(m):
                lead = min(lead, f[k, b] - f[k, a])
            largest[b] = max(largest[b], lead)
        result[b] = 1 / (KAPPA * largest[b]) if largest[b] > 1e-300 else 0.0
    return result


@kernel
def fitness(f: Floats) -> Floats:
    """Each point's fitness in its set. Higher is better."""
    f = scaled(f, f)
    n, sharpness = f.shape[1], _sharpness(f)
    row, fit = np.empty(n), np.zeros(n)
    for a in range(n):
        indicator(f, a, row)
        own = fit[a]
        for b in range(n):
            fit[b] -= _exp(-row[b] * sharpness[b])
        fit[a] = own
    return fit


@kernel
def thin_by_fitness(f: Floats, size: int) -> Ints:
    """The indices left after removing the least fit point, again and again, until `size` remain."""
    n = f.shape[1]
    row, gone = np.empty(n), np.zeros(n, np.int64)
    if n > size:
        fit, f = fitness(f), scaled(f, f)
        sharpness = _sharpness(f)
        for _ in range(n - size):
            worst = lowest(fit)
            indicator(f, worst, row)
            own = sharpness[worst]  # the released program's C(r), where the fitness has C(b)
            for b in range(n):
                fit[b] += _exp(-row[b] * own)
            gone[worst], fit[worst] = 1, math.inf
    return unflagged(gone)
