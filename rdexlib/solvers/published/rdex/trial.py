"""The three ways in which the RDEx family builds a trial: the standard branch, the EB branch and the race.

As in the authors' programs, parents are drawn until their index numbers differ, although some of those
numbers are slots of the front and some are ranks in the elite.
"""

from typing import NamedTuple

from rdexlib.base.arrays import Rng
from rdexlib.compile.jit import inline
from rdexlib.solvers.meter import Meter
from rdexlib.solvers.published.rdex import operators as op
from rdexlib.solvers.published.rdex.options import Options
from rdexlib.solvers.published.rdex.ranking import order_key, rank_of
from rdexlib.solvers.published.rdex.state import BEST, LOWER, RIVAL, TRIAL, UPPER, State
from rdexlib.solvers.random import below, uniform


class Generation(NamedTuple):
    """What stays fixed while a generation's trials are made."""

    n: int
    epsilon: float
    SR: float
    mu: float
    rank_tail: float


@inline
def standard_branch(
    rng: Rng, s: State, g: Generation, meter: Meter, target: int, stored: int, o: Options
) -> tuple[float, float, float, bool, bool]:
    """Write the mutant. Returns F, F₂, CR, and whether it used the archive and a stagnant target."""
    elite, by_rank = s.elite, s.elite.ranking.rows
    p = target
    while p == target:
        p = below(rng, max(2, int(o.pbest_share * g.n)))
    a = b = p
    while a == p:
        a = s.front.ranking.rows[op.exponential_rank(rng, g.n, o.rank_pressure, g.rank_tail)]
    while b == p or b == a:
        b = below(rng, g.n)
    pbest, r1, r2 = elite.x[by_rank[p]], s.front.x[a], elite.x[by_rank[b]]

    stagnant = op.is_stagnant(rng, s.front.rejections[target], o)
    if op.follows_best(stagnant, meter.best[1], o):
        pbest = s.work[BEST]
        for j in range(len(meter.best_x)):
            pbest[j] = meter.best_x[j]
    from_archive = stored > 0 and uniform(rng) < op.archive_chance(stored, g.n, stagnant, o)
    if from_archive:
        r2 = s.archive[below(rng, stored)]

    F, F2 = op.draw_factors(rng, g.mu, o)
    CR = op.draw_cr(rng, s.memory[1, below(rng, o.memory_size)], o)
    op.mutate(s.work[TRIAL], s.front.x[target], pbest, r1, r2, F, F2)
    return F, F2, op.kicked_cr(CR, stagnant, g.SR, o), from_archive, stagnant


@inline
def eb_branch(rng: Rng, s: State, g: Generation, target: int, t: float, o: Options) -> tuple[float, float]:
    """Write the mutant x + F·(best - x) + F·(mid - worst), from three parents sorted by f. Returns F, CR."""
    elite, by_rank = s.elite, s.elite.ranking.rows
    p = target
    while p == target:
        p = op.linear_rank(rng, max(2, int(g.n * o.eb_pbest_share * (1 - o.eb_pbest_decay * t))), g.n)
    a = b = p
    while a == p:
        a = s.front.ranking.rows[op.linear_rank(rng, g.n, g.n)]
    while b == p or b == a:
        b = op.linear_rank(rng, g.n, g.n)
    best = elite.f[by_rank[p]], elite.x[by_rank[p]]
    mid = s.front.f[a], s.front.x[a]
    worst = elite.f[by_rank[b]], elite.x[by_rank[b]]
    if mid[0] < best[0]:
        best, mid = mid, best
    if worst[0] < mid[0]:
        mid, worst = worst, mid
    if mid[0] < best[0]:
        best, mid = mid, best

    slot = below(rng, o.memory_size + 1)
    F = op.cut_cauchy(rng, s.memory[0, slot], o.eb_scale)
    op.mutate(s.work[TRIAL], s.front.x[target], best[1], mid[1], worst[1], F, F)
    return F, op.draw_cr(rng, s.memory[1, slot], o)


@inline
def finish(rng: Rng, s: State, row: int, target: int, dim: int, CR: float, noise: float, o: Options) -> float:
    """Turn the mutant in a work row into a trial. Returns the share of it that came from the mutant."""
    share = op.crossover(rng, s.work[row], s.front.x[target], dim, CR, noise)
    op.repair(s.work[row], s.front.x[target], s.work[LOWER], s.work[UPPER], o.bound_pull)
    return share


@inline
def earns_race(s: State, g: Generation, target: int, o: Options) -> bool:
    """Whether the target is among the front's very best."""
    count = max(1, int(o.race_target_share * g.n + 0.5))
    key = order_key(s.front.f[target], s.front.phi[target], g.epsilon)
    return key <= s.front.ranking.keys[count - 1] and rank_of(s.front.ranking, g.n, target, key) < count


@inline
def rival_trial(
    rng: Rng, s: State, g: Generation, target: int, dim: int, F: float, CR: float, o: Options
) -> float:
    """Write RDE26's second trial. Returns the share of it that came from its mutant."""
    elite, by_rank = s.elite, s.elite.ranking.rows
    guide = target
    while guide == target:  # from at least two, so that there is one besides the target
        guide = s.front.ranking.rows[below(rng, max(2, int(o.race_guide_share * g.n + 0.5)))]
    a = b = below(rng, g.n)
    while b == a:
        b = below(rng, g.n)
    pull, step = o.race_pull * F, o.race_step * F
    op.mutate(
        s.work[RIVAL],
        s.front.x[target],
        s.front.x[guide],
        elite.x[by_rank[a]],
        elite.x[by_rank[b]],
        pull,
        step,
    )
    return finish(rng, s, RIVAL, target, dim, min(max(CR, o.race_cr_low), o.race_cr_high), 0.0, o)
