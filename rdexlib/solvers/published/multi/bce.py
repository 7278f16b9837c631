"""RDEx-MOP as its authors released it, and its baseline TFBCEIBEA.

Both are bi-criterion evolution (Li, Yang and Liu, 2016): an indicator population Q drives toward the
front, while a Pareto set P, which is the result, keeps the spread and explores where Q is absent.

The authors had no constraints. Here feasibility comes first in every comparison.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats, Ints, Rng
from rdexlib.compile.jit import kernel
from rdexlib.solvers.family import Family, Range
from rdexlib.solvers.meter import Meter, finished, progress
from rdexlib.solvers.published.multi.ibea import fitness, thin_by_fitness
from rdexlib.solvers.published.multi.members import (
    Record,
    evaluate_all,
    first_population,
    join,
    least_violating,
    note,
    objectives,
    take,
    unbeaten,
)
from rdexlib.solvers.published.multi.pareto import (
    ascending,
    distances,
    niche_radius,
    scaled,
    thin_by_niche,
    unflagged,
)
from rdexlib.solvers.published.multi.variation import (
    binomial,
    cauchy_step,
    other_than,
    polynomial,
    simulated_binary,
)
from rdexlib.solvers.random import below, cauchy, normal, uniform


class Options(NamedTuple):
    population: Annotated[int, Range(4, 1000), "members of Q, and the most that P may hold"] = 100
    differential: Annotated[bool, "differential operators, in place of genetic ones"] = True
    cauchy_step: Annotated[bool, "add a Cauchy step to the offspring"] = True
    cauchy_rate: Annotated[float, Range(0, 1), "chance that a variable takes the Cauchy step"] = 0.2
    cauchy_scale: Annotated[float, Range(0, 10), "scale of the step, as a share of the bounds' width"] = 0.2
    stage_rate: Annotated[float, Range(0, 1), "chance that a late generation works on P"] = 0.5
    shared_step: Annotated[bool, "one Cauchy draw serves a whole generation"] = True
    pareto_twice: Annotated[bool, "P enters its own selection twice"] = True
    rank_by_q: Annotated[bool, "when working on P, rank the parents by Q's members at their indices"] = True
    normal_step: Annotated[bool, "draw the Cauchy step from a Normal distribution instead"] = False


@kernel
def shuffled(rng: Rng, indices: Ints) -> Ints:
    """Shuffle in place."""
    for i in range(1, len(indices)):
        j = below(rng, i + 1)
        indices[i], indices[j] = indices[j], indices[i]
    return indices


@kernel
def pareto_selection(rng: Rng, members: Floats, dim: int, size: int) -> tuple[Floats, int]:
    """At most `size` nondominated members, well spread, and how many there were to choose from."""
    front = take(members, shuffled(rng, unbeaten(members, dim)))
    if len(front) <= size:
        return front, len(front)
    return take(front, thin_by_niche(objectives(front, dim), size)), len(front)


@kernel
def lonely(p: Floats, q: Floats, reach: float) -> Ints:
    """The indices of the points of p with at most one point of q within `reach` niche radii."""
    p, q = scaled(p, p), scaled(q, p)
    radius, company = reach * niche_radius(p), np.zeros(p.shape[1], np.int64)
    for a, distance in enumerate(distances(p, q, 2)):
        company[a] = distance <= radius
    return unflagged(company)


@kernel
def explore(meter: Meter, options: Options, rng: Rng, p: Floats, alone: Ints) -> Floats:
    """One new member, not yet evaluated, near each lonely member of P."""
    dim, x, new = len(meter.lower), take(p, alone), take(p, alone)
    a = take(p, shuffled(rng, alone))
    for i in range(len(new)):
        b = below(rng, len(p))
        if options.differential:
            f = min(max(0.7 + 0.2 * cauchy(rng), 0.0), 1.0)
            for j in range(dim):
                new[i, j] += f * (a[i, j] - p[b, j])
            binomial(rng, new[i], x[i], dim, 0.5 + 0.1 * normal(rng))
        else:
            for j in range(dim):
                a[i, j] = p[b, j]
            simulated_binary(rng, new[i], a[i], dim)
            polynomial(rng, new[i], meter.lower, meter.upper)
    return new


@kernel
def merit(members: Floats, dim: int) -> Floats:
    """IBEA's fitness among the least violating members. The others come far below, in order of violation."""
    among, result = least_violating(members), np.empty(len(members))
    for i in range(len(members)):
        result[i] = -1e15 * (1 + math.log1p(members[i, -1]))
    for place, value in enumerate(fitness(objectives(take(members, among), dim))):
        result[among[place]] = value
    return result


@kernel
def tournament(rng: Rng, fit: Floats, size: int) -> Ints:
    """The indices of the winners of `size` contests between two."""
    winners = np.empty(size, np.int64)
    for i in range(size):
        a, b = below(rng, len(fit)), below(rng, len(fit))
        winners[i] = a if fit[a] >= fit[b] else b
    return winners


@kernel
def vary(meter: Meter, options: Options, rng: Rng, parents: Floats, ranked: Floats) -> Floats:
    """The parents' offspring, not yet evaluated. The fitness of `ranked` decides which parents lead."""
    n, dim, new = len(parents), len(meter.lower), join(parents, parents[:0])
    if options.differential:
        order = ascending(merit(ranked, dim))
        elite = max(2, int(0.17 * n * (1 - 0.9 * progress(meter)) + 0.5))
        for i in range(n):
            pbest, r1 = order[n - 1 - below(rng, elite)], other_than(rng, n, i, i, i)
            r2, f = other_than(rng, n, i, r1, r1), (0.6, 0.8, 1.0)[below(rng, 3)]
            for j in range(dim):
                new[i, j] += f * (parents[pbest, j] - parents[i, j] + parents[r1, j] - parents[r2, j])
            binomial(rng, new[i], parents[i], dim, (0.1, 0.2, 1.0)[below(rng, 3)])
    else:
        for i in range(n // 2):
            simulated_binary(rng, new[i], new[i + n // 2], dim)
        for i in range(n):
            polynomial(rng, new[i], meter.lower, meter.upper)
    if options.cauchy_step:
        shared = (normal(rng) if options.normal_step else cauchy(rng)) if options.shared_step else 0.0
        rate, scale = options.cauchy_rate, options.cauchy_scale
        for i in range(n):
            cauchy_step(rng, new[i], meter.lower, meter.upper, rate, scale, shared, options.normal_step)
    return new


@kernel
def indicator_selection(members: Floats, dim: int, size: int) -> Floats:
    """The `size` fittest of the feasible members or, if those are too few, the least violating."""
    leaders = take(members, least_violating(members))
    if len(leaders) >= size:
        return take(leaders, thin_by_fitness(objectives(leaders, dim), size))
    return take(members, ascending(members[:, -1].copy())[:size])


@kernel
def solve(meter: Meter, options: Options, rng: Rng, start: Floats, record: Record) -> None:
    """Run until the meter stops, noting the Pareto set after each generation."""
    size, dim = options.population, len(meter.lower)
    q = first_population(meter, rng, start, record)
    p, candidates = pareto_selection(rng, q, dim, size)
    note(record, meter, p)
    while not finished(meter):
        alone = lonely(objectives(p, dim), objectives(q, dim), candidates / size)
        explorers = explore(meter, options, rng, p, alone)
        explorers = take(explorers, evaluate_all(meter, explorers))

        on_p = progress(meter) >= 0.5 and uniform(rng) < options.stage_rate
        work = indicator_selection(join(p if on_p else q, explorers), dim, size)
        chosen = tournament(rng, merit(work, dim), size)
        ranked = take(q if on_p and options.rank_by_q else work, chosen)
        offspring = vary(meter, options, rng, take(work, chosen), ranked)
        offspring = take(offspring, evaluate_all(meter, offspring))
        work = indicator_selection(join(work, offspring), dim, size)

        pool = join(join(p, offspring), explorers)
        if on_p or options.pareto_twice:
            pool = join(pool, work if on_p else p)
        p, candidates = pareto_selection(rng, pool, dim, size)
        q = q if on_p else work
        note(record, meter, p)


FAMILY = Family(
    Options,
    presets={"rdex-mop": {}, "tfbceibea": {"differential": False, "cauchy_step": False, "stage_rate": 0.4}},
    solve=solve,
    track="multi",
    batches=True,
)
