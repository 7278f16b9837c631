"""IBEA's fitness and selection (Zitzler and Künzli, 2004), on objectives laid out as in `pareto`."""

import math

import numpy as np

from rdexlib.base.arrays import Floats, Ints
from rdexlib.compile.jit import inline, kernel
from rdexlib.compile.lanes import Lanes, fill, fma, load, nearest, power_of_two, store
from rdexlib.solvers.published.multi.pareto import differences, larger, lowest, scaled, unflagged, widened

KAPPA = 0.05
_TAYLOR = tuple(math.log(2) ** k / math.factorial(k) for k in range(10))


@inline
def _two_to(x: Lanes) -> Lanes:
    """2 ** x to eleven digits, for x up to 1000: half the work of a full-precision exp."""
    x = larger(x, fill(-1000.0))
    whole = nearest(x)
    rest, odd, even = x - whole, fill(_TAYLOR[9]), fill(_TAYLOR[8])
    for power in range(6, -1, -2):
        odd, even = fma(odd, rest * rest, _TAYLOR[power + 1]), fma(even, rest * rest, _TAYLOR[power])
    return power_of_two(whole) * fma(odd, rest, even)


@kernel
def _sharpness(f: Floats) -> Floats:
    """-log₂(e) / (KAPPA * C(b)) for each b, where C(b) is the largest |I(a, b)|. f is scaled."""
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
        result[b] = -1 / (math.log(2) * KAPPA * largest[b]) if largest[b] > 1e-300 else 0.0
    return result


@kernel
def fitness(f: Floats) -> Floats:
    """Each point's fitness in its set: -Σ exp(-I(a, b) / (KAPPA * C(b))) over the others."""
    n, f = f.shape[1], widened(scaled(f, f))
    fit, sharpness = np.empty(f.shape[1]), _sharpness(f)
    for j in range(0, n, 4):
        total = fill(1.0)  # cancels each point's term against itself
        for a in range(n):
            indicator = differences(f, a, j)[1]
            total -= _two_to(indicator * load(sharpness, j))
        store(fit, j, total)
    return fit[:n]


@kernel
def thin_by_fitness(f: Floats, size: int) -> Ints:
    """The indices left after removing the least fit point, again and again, until `size` remain."""
    n = f.shape[1]
    gone = np.zeros(n, np.int64)
    if n > size:
        fit, f = widened(fitness(f).reshape(1, n))[0], widened(scaled(f, f))
        sharpness = _sharpness(f)
        for _ in range(n - size):
            worst = lowest(fit[:n])
            for j in range(0, n, 4):  # with the released program's C(worst), where the fitness has C(b)
                store(fit, j, load(fit, j) + _two_to(differences(f, worst, j)[1] * sharpness[worst]))
            gone[worst], fit[worst] = 1, math.inf
    return unflagged(gone)
