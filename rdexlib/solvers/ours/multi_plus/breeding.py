"""Seven ways to make a child, and adaptive operator selection among them, by probability matching."""

import math

import numpy as np

from rdexlib.base.arrays import Floats, Ints, Rng
from rdexlib.compile.jit import hot, kernel
from rdexlib.solvers.ours.multi_plus.comparisons import summed_change
from rdexlib.solvers.ours.multi_plus.memory import Memory
from rdexlib.solvers.published.multi.members import objectives, take
from rdexlib.solvers.published.multi.pareto import mean, scaled
from rdexlib.solvers.published.multi.variation import binomial, polynomial, simulated_binary
from rdexlib.solvers.random import below, normal, uniform

GRAFT = 0  # the parent's trading variables, and the champion's others. Our own, as is AVERAGE
SBX = 1  # simulated binary crossover
DE_RAND = 2  # DE/rand/1/bin, with a low crossover rate
DE_CURRENT = 3  # DE/current/1, in all variables
# The last three mate with neighbours in objective space.
SBX_NEAR = 4
DE_CURRENT_NEAR = 5
AVERAGE = 6  # the mean of four neighbours, crossed with the parent
OPERATORS = 7

NEAR, FAIRLY_NEAR = 12, 4  # a neighbour is the nearest of so many random members
RAND_CR, AVERAGE_CR = 0.1, 0.5
LEAST_F, F_RANGE = 0.2, 0.6  # of DE_CURRENT. DE_RAND has F = 0.5 or 1
LARGEST_NUDGE, NUDGE_SPAN = 0.1, 0.001  # a nudge's deviation is log-uniform, from the first share of a range
BOUNCE_RATE = 0.5  # the other children are clipped, which finds an optimum on a bound but can trap there
SBX_MUTATION_RATE, MUTATION_RATE = 0.4, 0.1  # children that also get polynomial mutation

MATCHING_RATE = 0.75  # the share of operators drawn in proportion to their rewards; the rest, evenly
LEARNING_RATE = 0.005  # of the rewards
LARGEST_GAIN = 0.1  # that is rewarded, in normalised objectives
MARGIN_WEIGHT = 0.05  # of a child's margin over the Pareto set, beside its gain over its parent


@hot
def reward(memory: Memory, operator: int, child: Floats, parent: Floats, margin: float) -> None:
    """An operator earns what its child gains on a parent that it dominates, and a little for its margin."""
    change, traded = summed_change(child, parent, memory.span, 0.0)
    gain = 0.0 if traded else min(max(0.0, -change), LARGEST_GAIN)
    earned = MARGIN_WEIGHT * min(max(0.0, margin), LARGEST_GAIN) + gain
    memory.rewards[operator] += LEARNING_RATE * (earned - memory.rewards[operator])


@hot
def _draw_operator(rng: Rng, rewards: Floats) -> int:
    """Roulette-wheel selection by the rewards, mixed with an even draw so that no operator is forgotten."""
    draw = mean(rewards) * OPERATORS * uniform(rng)
    if draw > 0 and uniform(rng) < MATCHING_RATE:
        for operator in range(OPERATORS):
            draw -= rewards[operator]
            if draw <= 0:
                return operator
    return below(rng, OPERATORS)


@kernel
def breed(
    rng: Rng, lower: Floats, upper: Floats, memory: Memory, pool: Floats, parents: Ints
) -> tuple[Floats, Ints]:
    """A child of each parent in the pool, not yet evaluated, and the operator that made it."""
    dim = len(lower)
    children = take(pool, parents)
    operators = np.empty(len(parents), np.int64)
    f = objectives(pool, dim)
    f = scaled(f, f)
    sibling = np.empty(dim)
    for i, parent in enumerate(parents):
        child = children[i]
        operator = operators[i] = _draw_operator(rng, memory.rewards)
        tries = NEAR if operator >= SBX_NEAR else 1
        a = _mate(rng, f, parent, parent, tries)
        genetic = operator in (SBX, SBX_NEAR)
        if operator == GRAFT:
            _graft(rng, child, lower, upper, memory.champion, memory.trades)
        elif genetic:
            for j in range(dim):
                sibling[j] = pool[a, j]
            simulated_binary(rng, child, sibling, dim)
        elif operator == AVERAGE:
            b = _mate(rng, f, parent, a, tries)
            c = _mate(rng, f, parent, a, FAIRLY_NEAR)
            d = _mate(rng, f, parent, a, FAIRLY_NEAR)
            for j in range(dim):
                child[j] = (pool[a, j] + pool[b, j] + pool[c, j] + pool[d, j]) / 4
            binomial(rng, child, pool[parent], dim, AVERAGE_CR)
        elif operator == DE_RAND:
            b = _mate(rng, f, parent, a, tries)
            base = below(rng, len(pool))
            F = 0.5 * (1 + below(rng, 2))
            for j in range(dim):
                child[j] = pool[base, j] + F * (pool[a, j] - pool[b, j])
            binomial(rng, child, pool[parent], dim, RAND_CR)
        else:
            b = _mate(rng, f, parent, a, tries)
            F = LEAST_F + F_RANGE * uniform(rng)
            for j in range(dim):
                child[j] = pool[parent, j] + F * (pool[a, j] - pool[b, j])

        if uniform(rng) < BOUNCE_RATE:
            _bounce_back(rng, child, pool[parent], lower, upper)
        if uniform(rng) < (SBX_MUTATION_RATE if genetic else MUTATION_RATE):
            polynomial(rng, child, lower, upper)
    return children, operators


@hot
def _mate(rng: Rng, f: Floats, parent: int, other: int, tries: int) -> int:
    """The nearest to the parent of some random members, passing over copies of it and of `other`.

    f holds the members' objectives, one column a member.
    """
    nearest, least = below(rng, f.shape[1]), math.inf
    for _ in range(tries):
        candidate = below(rng, f.shape[1])
        distance = 0.0
        for k in range(len(f)):
            distance += (f[k, candidate] - f[k, parent]) ** 2
        copies_other = f[0, candidate] == f[0, other] and f[1, candidate] == f[1, other]
        if 0 < distance < least and not copies_other:
            nearest, least = candidate, distance
    return nearest


@hot
def _graft(rng: Rng, child: Floats, lower: Floats, upper: Floats, champion: Floats, trades: Ints) -> None:
    """Copy the champion's variables that trade nothing. If that changes none, nudge one, at any scale."""
    changed = False
    nudged = below(rng, len(trades))
    for j in range(len(trades)):
        if not (trades[j] or math.isnan(champion[j])):
            changed = changed or child[j] != champion[j]
            child[j] = champion[j]
        elif not trades[nudged]:  # each trading variable gives one more chance to draw such a one
            nudged = below(rng, len(trades))
    if not changed:
        width = upper[nudged] - lower[nudged]
        child[nudged] += width * LARGEST_NUDGE * NUDGE_SPAN ** uniform(rng) * normal(rng)


@hot
def _bounce_back(rng: Rng, child: Floats, parent: Floats, lower: Floats, upper: Floats) -> None:
    """Put each variable that is past a bound at a random place between that bound and the parent's value."""
    for j in range(len(lower)):
        clipped = min(max(child[j], lower[j]), upper[j])
        if clipped != child[j]:
            child[j] = clipped + uniform(rng) * (parent[j] - clipped)
