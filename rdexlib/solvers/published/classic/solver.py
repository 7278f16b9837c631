"""Classic differential evolution (Storn and Price, 1997): five strategies, with binomial crossover."""

import math
from typing import Annotated as A  # noqa: N817
from typing import NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats, Ints, Rng, new_log
from rdexlib.base.checks import InputError
from rdexlib.compile.jit import hot, inline
from rdexlib.compile.lanes import load, store
from rdexlib.solvers.family import Family, Range
from rdexlib.solvers.meter import Meter, announce, better, evaluate, finished, scatter, used
from rdexlib.solvers.published.rdex.operators import clamp, crossover, rows
from rdexlib.solvers.random import below

COLUMNS = ("evals", "best", "success_rate", "spread")


class Options(NamedTuple):
    f: A[float, Range(0, 2), "F: the scale of each difference"] = 0.7
    cr: A[float, Range(0, 1), "CR: the chance that a coordinate comes from the mutant"] = 0.9
    population: A[int, Range(0, 100_000), "members; 0 is 10·D, but at least 50"] = 0
    differences: A[int, Range(1, 2), "differences in a mutant"] = 1
    from_best: A[bool, "start from the best member, not a random one"] = False
    toward_best: A[bool, "first move the share F of the way to the best member"] = False


def parents_needed(o: Options) -> int:
    return 2 * o.differences + (0 if o.from_best else 1)


@inline
def draw_parents(rng: Rng, n: int, target: int, r: Ints) -> None:
    """Fill r with distinct members, none of them the target."""
    k = 0
    while k < len(r):
        r[k] = below(rng, n)
        fresh = r[k] != target
        for earlier in range(k):
            fresh &= r[k] != r[earlier]
        k += fresh


@inline
def mutate(v: Floats, x: Floats, best: int, r: Ints, lower: Floats, upper: Floats, o: Options) -> None:
    """v = base + F·(each difference), clamped to the bounds. The members are the rows of x."""
    base, first = (best, 0) if o.from_best else (r[0], 1)
    for j in range(0, len(v), 4):
        value = load(x[base], j)
        if o.toward_best:
            value += o.f * (load(x[best], j) - value)
        for k in range(first, len(r), 2):
            value += o.f * (load(x[r[k]], j) - load(x[r[k + 1]], j))
        store(v, j, clamp(value, load(lower, j), load(upper, j)))


@hot
def spread(x: Floats) -> float:
    """The root mean square distance of the members from their centre."""
    squares = 0.0
    for j in range(x.shape[1]):
        centre = x[:, j].mean()
        for i in range(len(x)):
            squares += (x[i, j] - centre) ** 2
    return math.sqrt(squares / len(x))


@hot
def evolve(
    meter: Meter, rng: Rng, start: Floats, space: Floats, scores: Floats, r: Ints, log: Floats, o: Options
) -> int:
    """Run generations until the budget is spent, and return how many were whole."""
    f, violation, n, generation = scores[0], scores[1], scores.shape[1], 0
    lower, upper, x, following = space[0], space[1], space[2 : 2 + n], space[2 + n :]
    for i in range(n):
        scatter(meter, rng, start, i, x[i])
        announce(meter, x[i])
    for i in range(n):
        f[i], violation[i] = evaluate(meter, x[i])
    while True:
        best = accepted = 0
        for i in range(n):
            best = i if better(f[i], violation[i], f[best], violation[best]) else best
        blind = violation[best] == math.inf  # nothing finite to learn from yet
        for i in range(n):
            trial = following[i]
            draw_parents(rng, n, i, r)
            mutate(trial, x, best, r, lower, upper, o)
            crossover(rng, trial, x[i], len(meter.lower), o.cr, 0.0)
            if blind:
                scatter(meter, rng, start[:0], 0, trial)
            announce(meter, trial)
        for i in range(n):
            if finished(meter):
                return generation
            trial = following[i]
            its_f, its_violation = evaluate(meter, trial)
            if better(f[i], violation[i], its_f, its_violation):
                for j in range(0, len(trial), 4):
                    store(trial, j, load(x[i], j))
            else:
                f[i], violation[i], accepted = its_f, its_violation, accepted + 1
        x, following = following, x
        if generation < len(log):
            for k, value in enumerate((float(used(meter)), meter.best[0], accepted / n, spread(x))):
                log[generation, k] = value
        generation += 1


def solve(meter: Meter, o: Options, rng: Rng, start: Floats, record: bool) -> dict[str, Floats]:
    dim = len(meter.lower)
    n = o.population or max(10 * dim, 50)
    space, r = rows(2 + 2 * n, dim), np.zeros(parents_needed(o), np.int64)
    space[:2, :dim] = meter.lower, meter.upper
    log = new_log(meter.budget // n if record else 0, len(COLUMNS))
    generations = evolve(meter, rng, start, space, np.empty((2, n)), r, log, o)
    return dict(zip(COLUMNS, log[:generations].T, strict=True))


def check(o: Options) -> None:
    least = 1 + parents_needed(o)
    if 0 < o.population < least:
        raise InputError(f"population must be from {least} to 100000 for this strategy, not {o.population}.")


PRESETS: dict[str, dict[str, int]] = {
    "rand/1": {},
    "best/1": {"from_best": True},
    "rand/2": {"differences": 2},
    "best/2": {"from_best": True, "differences": 2},
    "rand-to-best/1": {"toward_best": True},
}
FAMILY = Family(Options, PRESETS, solve, check=check, batches=True)
