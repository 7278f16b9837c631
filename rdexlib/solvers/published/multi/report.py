"""RDEx-MOP as its report prints it (Tao et al., 2025, Algorithm 1)."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats, Ints, Rng
from rdexlib.compile.jit import inline, kernel
from rdexlib.solvers.family import Family, Range
from rdexlib.solvers.meter import Meter, finished
from rdexlib.solvers.published.multi.members import (
    Record,
    best_layer,
    evaluate_all,
    filled,
    first_population,
    join,
    note,
    objectives,
    take,
)
from rdexlib.solvers.published.multi.pareto import thin_by_crowding, unflagged
from rdexlib.solvers.published.multi.variation import binomial, cauchy_step, other_than
from rdexlib.solvers.random import uniform


class Options(NamedTuple):
    """The report gives no f, cr, cauchy_rate or cauchy_scale: these come from benchmarks/multi.py's sweep."""

    population: Annotated[int, Range(4, 1000), "members, and the most that the archive may hold"] = 100
    f: Annotated[float, Range(0, 2), "scale factor F"] = 0.3
    cr: Annotated[float, Range(0, 1), "crossover rate CR"] = 0.1
    cauchy_rate: Annotated[float, Range(0, 1), "chance p that a variable takes a Cauchy step"] = 0.02
    cauchy_scale: Annotated[float, Range(0, 10), "scale of the step, as a share of the bounds' width"] = 0.001
    current_base: Annotated[bool, "start the mutant from the member itself, not from r1"] = False
    refill: Annotated[bool, "fill the next population from the archive as well as the survivors"] = True
    target_igd: Annotated[float, Range(0, 1e300), "stop once the archive's IGD is below this"] = 0.0


@kernel
def make_trials(meter: Meter, options: Options, rng: Rng, x: Floats, archive: Floats) -> Floats:
    """One trial, not yet evaluated, for each member of x."""
    n, dim, trials = len(x), len(meter.lower), np.empty(x.shape)
    weight, largest = thin_by_crowding(objectives(archive, dim), len(archive))[1], 0.0
    for distance in weight:
        largest = max(largest, distance if distance < math.inf else 0.0)
    for a in range(len(weight)):  # running totals, with inf as twice the largest
        weight[a] = (min(weight[a], 2 * largest) if largest > 0 else 1.0) + (weight[a - 1] if a else 0.0)
    for i in range(n):
        r1 = other_than(rng, n, i, i, i)
        r2 = other_than(rng, n, i, r1, r1)
        r3 = other_than(rng, n, i, r1, r2)
        best, draw, base = 0, uniform(rng) * weight[-1], i if options.current_base else r1
        for a in range(len(weight) - 1):
            best += weight[a] <= draw
        for j in range(dim):
            trials[i, j] = x[base, j] + options.f * (archive[best, j] - x[i, j] + x[r2, j] - x[r3, j])
        binomial(rng, trials[i], x[i], dim, options.cr)
        cauchy_step(
            rng, trials[i], meter.lower, meter.upper, options.cauchy_rate, options.cauchy_scale, 0.0, False
        )
    return trials


@inline
def dominates(f: Floats, a: int, b: int) -> bool:
    better = worse = False
    for k in range(len(f)):
        better, worse = better | (f[k, a] < f[k, b]), worse | (f[k, a] > f[k, b])
    return better and not worse


@kernel
def contest(x: Floats, trials: Floats, valid: Ints, dim: int) -> Floats:
    """Each member or its trial: the less violating, else the one that dominates, or else the less crowded."""
    both, winners = join(x, take(trials, valid)), unflagged(np.zeros(len(x), np.int64))
    f = objectives(both, dim)
    room = thin_by_crowding(f, len(both))[1]
    for place, i in enumerate(valid):
        trial = len(x) + place
        wins = dominates(f, trial, i) or (room[trial] > room[i] and not dominates(f, i, trial))
        if both[trial, -1] < both[i, -1] or (both[trial, -1] == both[i, -1] and wins):
            winners[i] = trial
    return take(both, winners)


@kernel
def union(first: Floats, second: Floats) -> Floats:
    """The first set, and the members of the second that it lacks."""
    known = np.zeros(len(second), np.int64)
    for b in range(len(second)):
        for a in range(len(first)):
            j = first.shape[1] - 1
            while j >= 0 and first[a, j] == second[b, j]:
                j -= 1
            known[b] |= j < 0
    return join(first, take(second, unflagged(known)))


@kernel
def solve(meter: Meter, options: Options, rng: Rng, start: Floats, record: Record) -> None:
    """Run until the meter stops or the target is met, noting the archive after each generation."""
    size, dim = options.population, len(meter.lower)
    x = first_population(meter, rng, start, record)
    archive = best_layer(x, dim, size)[0]
    while note(record, meter, archive) >= options.target_igd and not finished(meter):
        trials = make_trials(meter, options, rng, x, archive)
        survivors = contest(x, trials, evaluate_all(meter, trials), dim)
        archive, rest = best_layer(union(survivors, archive), dim, size)
        x = filled(archive if options.refill else survivors, rest, dim, size)


FAMILY = Family(Options, presets={"rdex-mop-report": {}}, solve=solve, track="multi", batches=True)
