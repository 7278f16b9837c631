"""A burst of RDEx: its standard branch and selection, with a fresh population and a short clock.

It differs from a run of RDEx in counting each constraint in its own unit.
"""

import math

import numpy as np

from rdexlib.base.arrays import Floats, Rng
from rdexlib.compile.jit import hot, inline
from rdexlib.problems.base import HUGE
from rdexlib.solvers.meter import Meter, announce, better, finished, scatter, used
from rdexlib.solvers.ours.plus.pointers import pointer
from rdexlib.solvers.ours.plus.views import measure
from rdexlib.solvers.published.rdex import operators as op
from rdexlib.solvers.published.rdex.generation import judge
from rdexlib.solvers.published.rdex.options import Options
from rdexlib.solvers.published.rdex.ranking import admit, count_below, move, order_key, reorder
from rdexlib.solvers.published.rdex.state import TRIAL, State, copy, new_state, nominate, shrink
from rdexlib.solvers.published.rdex.trial import Generation, finish, standard_branch
from rdexlib.solvers.random import below


@inline
def _measure(meter: Meter, units: Floats, x: Floats) -> tuple[float, float]:
    f, phi = measure(meter, units, x)
    return HUGE if f == math.inf > phi else f, phi


@hot
def _populate(meter: Meter, rng: Rng, units: Floats, start: Floats, s: State) -> None:
    front, n = s.front, len(s.front.f)
    for i in range(n):
        scatter(meter, rng, start, i, front.x[i])
        announce(meter, front.x[i])
    for i in range(n):
        f, phi = _measure(meter, units, front.x[i])
        front.f[i], front.phi[i], front.ranking.keys[i] = f, phi, order_key(f, phi, 0.0)
        move(front.violations, i, count_below(front.violations, i + 1, phi), phi)
        nominate(s.elite, i, front.x[i], f, phi, 0.0)
    admit(front.ranking, 0, n)
    admit(s.elite.ranking, 0, n)


@hot
def _breed(
    meter: Meter,
    rng: Rng,
    units: Floats,
    s: State,
    g: Generation,
    counts: tuple[int, int, int],
    held: Floats,
    o: Options,
) -> tuple[int, int, int]:
    """One generation, made and judged a trial at a time, or else all at once. `counts` is as for `judge`.

    Each row of `held` keeps a trial, and after it its target's slot, f and φ, its F and its mutant's share.
    """
    fan, dim, end = g.n if meter.batched else 1, len(meter.lower), s.work.shape[1]
    for _ in range(0, g.n, fan):
        for i in range(fan):
            target, row = below(rng, g.n), held[i]
            F, _, CR, _, _ = standard_branch(rng, s, g, meter, target, min(counts[1], len(s.archive)), o)
            row[end], row[end + 1], row[end + 2] = target, s.front.f[target], s.front.phi[target]
            row[end + 3], row[end + 4] = F, finish(rng, s, TRIAL, target, dim, CR, 0.0, o)
            copy(row[:end], s.work[TRIAL])
            if s.front.violations[0] == math.inf:  # nothing finite to learn from yet, so search blindly
                scatter(meter, rng, held[:0], 0, row)
            announce(meter, row)
        for i in range(fan):
            row = held[i]
            f, phi = _measure(meter, units, row)
            aim, origin = (int(row[end]), row[end + 1], row[end + 2]), (False, row[end + 3], row[end + 4])
            counts = judge(s, g, aim, (row[:end], f, phi), origin, counts, o)
    return counts


@hot
def evolve(
    meter: Meter,
    rng: Rng,
    units: Floats,
    start: Floats,
    s: State,
    held: Floats,
    evals: int,
    patience: int,
    o: Options,
) -> None:
    """RDEx's generations, with t running from 0 to 1 over `evals`.

    They end early once all members agree, or after `patience` evaluations without a new best point.
    """
    meter, s, o = pointer(meter), pointer(s), pointer(o)
    _populate(meter, rng, units, start, s)
    front, elite, began = s.front, s.elite, used(meter)
    n, SR, epsilon = len(front.f), o.first_success_rate, 0.0
    slot = archived = lessons = 0
    f, violation, news = meter.best[0], meter.best[1], began
    while not finished(meter) and used(meter) < min(began + evals, news + patience):
        t = (used(meter) - began) / evals
        level = op.epsilon_level(front.violations, n, t, o)
        if level != epsilon:
            epsilon = level
            reorder(front.ranking, n, front.f, front.phi, epsilon)
            reorder(elite.ranking, n, elite.f, elite.phi, epsilon)
        g = Generation(n, epsilon, SR, SR**o.success_exponent, math.exp(-o.rank_pressure))
        accepted, archived, slot = _breed(meter, rng, units, s, g, (0, archived, slot), held, o)
        SR = accepted / n
        if accepted:
            h, lessons = lessons % o.memory_size, lessons + 1
            s.memory[1, h] = op.remember(s.memory[1, h], s.successes[1, :accepted], s.successes[2], o)
        admit(elite.ranking, n, n + accepted)
        size = op.population_size(len(front.f), t, o)
        if size < n:
            shrink(front, n, size)
            n = size
        slot %= n
        if better(meter.best[0], meter.best[1], f, violation):
            f, violation, news = meter.best[0], meter.best[1], used(meter)
        best, worst = elite.ranking.rows[0], front.ranking.rows[n - 1]
        same_f = abs(front.f[worst] - elite.f[best]) <= 1e-12 * abs(elite.f[best])
        if same_f and front.phi[worst] <= elite.phi[best] * (1 + 1e-12):
            break


def burst(
    meter: Meter, rng: Rng, units: Floats, evals: int, patience: int, start: Floats, o: Options
) -> Floats:
    """Evolve a population for at most about `evals` evaluations, and return its best point."""
    state = new_state(meter, o)
    held = np.zeros((len(state.front.f), state.work.shape[1] + 8))
    evolve(meter, rng, units, start, state, held, evals, patience, o)
    return state.elite.x[state.elite.ranking.rows[0], : len(meter.lower)].copy()
