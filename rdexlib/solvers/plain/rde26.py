"""RDE26, the winner of 2026: RDEx with other constants, which `rde26_set` gives it, and with a race."""

# mypy: allow-untyped-defs
from rdexlib.solvers.plain import rdex
from rdexlib.solvers.plain.rdex import (
    crossover,
    eb_chance,
    eb_mutant,
    mutate,
    perturb,
    pick,
    repair,
    select,
    standard_mutant,
)
from rdexlib.solvers.plain.run import Trial, evaluate

rdex_generation = rdex.generation


def is_racing(front, race_feasible_share=0.48, race_tolerance=1e-4):
    """Whether this generation holds races: enough of the front must be nearly feasible."""
    nearly_feasible = [point for point in front if point.phi < race_tolerance]
    return len(nearly_feasible) > race_feasible_share * len(front)


def earns_race(run, i, race_end=0.76, race_target_share=0.08):
    """Whether the target in slot i gets a second trial. Only the front's very best do, and none late on."""
    count = max(1, int(race_target_share * len(run.front) + 0.5))
    return run.racing and run.t < race_end and i in run.order[:count]


def rival_mutant(rng, run, i, F, race_guide_share=0.27, race_pull=0.62, race_step=1.16):
    """The second trial's mutant: a shorter way toward a good member of the front, and a longer difference."""
    N, guide = len(run.front), i
    while guide == i:
        guide = run.order[pick(rng, max(2, int(race_guide_share * N + 0.5)))]
    a = b = pick(rng, len(run.elite))
    while b == a:
        b = pick(rng, len(run.elite))
    x, r1, r2 = run.front[i].x, run.elite[a].x, run.elite[b].x
    return mutate(x, run.front[guide].x, r1, r2, race_pull * F, race_step * F)


def rival_rate(CR, race_cr_low=0.26, race_cr_high=0.85):
    """The second trial's CR: the first one's, kept away from the extremes."""
    return min(max(CR, race_cr_low), race_cr_high)


def attempt(rng, run, i):
    """RDEx's trial, and in a race a second one. The winner of the two goes on to meet the target."""
    target, race = run.front[i], earns_race(run, i)
    eb = rng.random() < eb_chance(run.t, run.rho)
    v, F, CR = eb_mutant(rng, run, i) if eb else standard_mutant(rng, run, i)
    u, share = crossover(rng, v, perturb(rng, target.x), CR)
    point = evaluate(run, repair(u, target.x, run.lower, run.upper))
    if race and run.t < 1:
        u, rival_share = crossover(rng, rival_mutant(rng, run, i, F), target.x, rival_rate(CR))
        rival = evaluate(run, repair(u, target.x, run.lower, run.upper))
        rival_wins, _ = select(rival, point, run.eps)
        if rival_wins:
            point, share = rival, rival_share
    accepted, gain = select(point, target, run.eps)
    return Trial(point, F, share, eb, accepted, gain)


def generation(rng, run):
    """RDEx's generation, once it is settled whether there are races in it."""
    run.racing = is_racing(run.front)
    rdex_generation(rng, run)
