"""Seven ways to make a child, drawn by what each has earned."""

import math

import numpy as np

from rdexlib.base.arrays import Floats, Ints, Rng
from rdexlib.compile.jit import hot, kernel
from rdexlib.solvers.meter import Meter
from rdexlib.solvers.published.multi.members import objectives, take
from rdexlib.solvers.published.multi.pareto import lowest, mean, scaled
from rdexlib.solvers.published.multi.variation import binomial, polynomial, simulated_binary
from rdexlib.solvers.random import below, normal, uniform

GRAFT, GENETIC, SPARSE, WHOLE, GENETIC_NEAR, WHOLE_NEAR, AVERAGE = range(7)  # the last three mate nearby
OPERATORS = 7


@hot
def mate(rng: Rng, f: Floats, own: int, other: int, tries: int) -> int:
    """The nearest to `own` of some random members, passing over copies of it and of `other`."""
    best, least = below(rng, f.shape[1]), math.inf
    for _ in range(tries):
        b, distance = below(rng, f.shape[1]), 0.0
        for k in range(len(f)):
            distance += (f[k, b] - f[k, own]) ** 2
        if 0 < distance < least and (f[0, b] != f[0, other] or f[1, b] != f[1, other]):
            best, least = b, distance
    return best


@hot
def roulette(rng: Rng, earned: Floats) -> int:
    """An operator in proportion to its earnings or, one time in four, any."""
    draw = mean(earned) * OPERATORS * uniform(rng)
    if draw > 0 and uniform(rng) < 0.75:
        for operator in range(OPERATORS):
            draw -= earned[operator]
            if draw <= 0:
                return operator
    return below(rng, OPERATORS)


@hot
def graft(meter: Meter, rng: Rng, child: Floats, champion: Floats, trades: Ints) -> None:
    """Copy the champion's variables that trade nothing. If that changes none, nudge one, at any scale."""
    changed, j = False, below(rng, len(trades))
    for i in range(len(trades)):
        if not (trades[i] or math.isnan(champion[i])):
            child[i], changed = champion[i], changed or child[i] != champion[i]
        elif not trades[j]:
            j = below(rng, len(trades))
    if not changed:
        child[j] += (meter.upper[j] - meter.lower[j]) * 0.1 * 0.001 ** uniform(rng) * normal(rng)


@kernel
def breed(
    meter: Meter, rng: Rng, pool: Floats, parents: Ints, earned: Floats, champion: Floats, trades: Ints
) -> tuple[Floats, Ints]:
    """A child of each parent in the pool, not yet evaluated, and the operator that made it."""
    dim, children, operators = len(meter.lower), take(pool, parents), np.empty(len(parents), np.int64)
    f, twin = objectives(pool, dim), np.empty(dim)
    f = scaled(f, f)
    for i, own in enumerate(parents):
        child, operator = children[i], roulette(rng, earned)
        operators[i], tries = operator, 12 if operator >= GENETIC_NEAR else 1
        a, genetic = mate(rng, f, own, own, tries), operator in (GENETIC, GENETIC_NEAR)
        if operator == GRAFT:
            graft(meter, rng, child, champion, trades)
        elif genetic:
            for j in range(dim):
                twin[j] = pool[a, j]
            simulated_binary(rng, child, twin, dim)
        elif operator == AVERAGE:
            b, c, d = mate(rng, f, own, a, tries), mate(rng, f, own, a, 4), mate(rng, f, own, a, 4)
            for j in range(dim):
                child[j] = (pool[a, j] + pool[b, j] + pool[c, j] + pool[d, j]) / 4
            binomial(rng, child, pool[own], dim, 0.5)
        else:
            b, base = mate(rng, f, own, a, tries), below(rng, len(pool)) if operator == SPARSE else own
            factor = 0.5 * (1 + below(rng, 2)) if operator == SPARSE else 0.2 + 0.6 * uniform(rng)
            for j in range(dim):
                child[j] = pool[base, j] + factor * (pool[a, j] - pool[b, j])
            if operator == SPARSE:
                binomial(rng, child, pool[own], dim, 0.1)
        if uniform(rng) < 0.5:  # the rest are clipped, which finds an optimum on a bound but can trap there
            for j in range(dim):
                inside = min(max(child[j], meter.lower[j]), meter.upper[j])
                if inside != child[j]:
                    child[j] = inside + uniform(rng) * (pool[own, j] - inside)
        if uniform(rng) < (0.4 if genetic else 0.1):
            polynomial(rng, child, meter.lower, meter.upper)
    return children, operators


@kernel
def leads(new: Floats, old: Floats, span: Floats) -> Floats:
    """How far each new member is ahead: what all its objectives could lose before an old one dominated it.

    A gain in violation counts as its share of the least old violation, and a loss as -inf.
    """
    dim, result, least = new.shape[1] - len(span) - 1, np.empty(len(new)), math.inf
    f, gap = objectives(old, dim), np.empty(len(old))
    for b in range(len(old)):
        least = min(least, old[b, -1])
    for i in range(len(new)):
        result[i] = 1 - new[i, -1] / least if new[i, -1] < least else -math.inf
        if new[i, -1] == least:
            for k in range(len(span)):
                own, weight = new[i, dim + k], 1 / span[k]
                for b in range(len(old)):
                    gap[b] = max(gap[b] if k else -math.inf, (f[k, b] - own) * weight)
            result[i] = gap[lowest(gap)]
    return result
