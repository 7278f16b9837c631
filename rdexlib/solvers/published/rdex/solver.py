"""The loop of CL-SRDE, RDEx, RDEx-CASK and RDE26, as their authors' released programs run it."""

import math
from typing import Any

from rdexlib.base.arrays import Floats, Rng, new_log
from rdexlib.compile.jit import hot, inline
from rdexlib.solvers.family import Family
from rdexlib.solvers.meter import LIMIT, USED, Meter, announce, finished, progress, scatter, used
from rdexlib.solvers.published.rdex import operators as op
from rdexlib.solvers.published.rdex.deferred import make_batch
from rdexlib.solvers.published.rdex.generation import make_trials, measure
from rdexlib.solvers.published.rdex.options import PRESETS, Options
from rdexlib.solvers.published.rdex.ranking import admit, count_below, move, order_key, reorder
from rdexlib.solvers.published.rdex.state import (
    State,
    new_state,
    nominate,
    shrink,
    spread,
    trapped,
    winnings,
)
from rdexlib.solvers.published.rdex.trial import Generation

# The inner state, one row a generation. The first six are means over its trials; the rest, as it ends.
COLUMNS = (
    *("f", "f2", "cr", "eb_share", "archive_share", "kick_share"),
    *("evals", "size", "epsilon", "success_rate", "eb_rate", "stagnant_share", "feasible_share", "spread"),
)


@hot
def populate(meter: Meter, rng: Rng, start: Floats, s: State) -> None:
    """The first front is uniform, and the first elite is a copy of it."""
    front, n = s.front, len(s.front.f)
    for i in range(n):
        scatter(meter, rng, start, i, front.x[i])
        announce(meter, front.x[i])
    for i in range(n):
        f, phi = measure(meter, front.x[i])
        front.f[i], front.phi[i], front.ranking.keys[i] = f, phi, order_key(f, phi, 0.0)
        move(front.violations, i, count_below(front.violations, i + 1, phi), phi)
        nominate(s.elite, i, front.x[i], f, phi, 0.0)
    admit(front.ranking, 0, n)
    admit(s.elite.ranking, 0, n)


@hot
def note(line: Floats, meter: Meter, s: State, g: Generation, SR: float, rho: float, o: Options) -> None:
    stagnant = feasible = 0
    for slot in range(g.n):
        stagnant += s.front.rejections[slot] >= o.stagnation_limit
        feasible += s.front.phi[slot] == 0
    line[6], line[7], line[8], line[9], line[10] = used(meter), g.n, g.epsilon, SR, rho
    line[11], line[12], line[13] = stagnant / g.n, feasible / g.n, spread(s.front, g.n, len(meter.lower))


@inline
def generations(trials: Any, meter: Meter, rng: Rng, s: State, log: Floats, o: Options) -> int:
    """Run generations until the budget is spent, or a small problem's front is trapped. Returns how many."""
    front, elite = s.front, s.elite
    n, SR, rho, epsilon = len(front.f), o.first_success_rate, o.eb_rate, 0.0
    generation = slot = archived = lessons = 0
    while not finished(meter):
        level = op.epsilon_level(front.violations, n, progress(meter), o)
        if level != epsilon:
            epsilon = level
            reorder(front.ranking, n, front.f, front.phi, epsilon)
            reorder(elite.ranking, n, elite.f, elite.phi, epsilon)
        for i in range(n):
            front.first_f[i] = front.f[i]

        g = Generation(n, epsilon, SR, SR**o.success_exponent, math.exp(-o.rank_pressure))
        line = log[generation] if generation < len(log) else front.f[:0]
        accepted, archived = trials(meter, rng, s, g, rho, slot, archived, line, o)

        SR, slot, generation = accepted / n, (slot + accepted) % n, generation + 1
        if progress(meter) > o.eb_start:
            won_eb, won_standard = winnings(front, n)
            rho = op.next_eb_rate(rho, won_eb, won_standard, o)
        if accepted:
            h, lessons = lessons % o.memory_size, lessons + 1
            for k in range(2):
                s.memory[k, h] = op.remember(s.memory[k, h], s.successes[k, :accepted], s.successes[2], o)
        if len(line):
            note(line, meter, s, g, SR, rho, o)

        admit(elite.ranking, n, n + accepted)
        size = op.population_size(len(front.f), progress(meter), o)
        if size < n:
            shrink(front, n, size)
            n = size
        slot %= n
        if epsilon > 0 and len(meter.lower) < o.restart_below_dim and trapped(front, n, meter):
            break
    return generation


@hot
def evolve(meter: Meter, rng: Rng, s: State, log: Floats, o: Options) -> int:
    return generations(make_trials, meter, rng, s, log, o)


@hot
def evolve_in_batches(meter: Meter, rng: Rng, s: State, log: Floats, o: Options) -> int:
    return generations(make_batch, meter, rng, s, log, o)


def solve(meter: Meter, o: Options, rng: Rng, start: Floats, record: bool) -> dict[str, Floats]:
    log, count = new_log(meter.budget // 4 + 1 if record else 0, len(COLUMNS)), 0
    while meter.counts[USED] < meter.counts[LIMIT]:
        state = new_state(meter, o)
        populate(meter, rng, start, state)
        count += (evolve_in_batches if meter.batched else evolve)(meter, rng, state, log[count:], o)
        start, o = start[:0], o._replace(epsilon_end=0.0)  # for what a trapped front has left of the budget
    return dict(zip(COLUMNS, log[:count].T.copy(), strict=True))


FAMILY = Family(Options, PRESETS, solve, batches=True)
