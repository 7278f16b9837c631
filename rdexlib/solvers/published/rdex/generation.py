"""One generation's trials: each is proposed, measured and judged before the next is made."""

import math

from rdexlib.base.arrays import Floats, Rng
from rdexlib.compile.jit import hot, inline
from rdexlib.solvers.meter import Meter, evaluate, finished, progress, scatter
from rdexlib.solvers.published.rdex import operators as op
from rdexlib.solvers.published.rdex.options import Options
from rdexlib.solvers.published.rdex.ranking import count_below
from rdexlib.solvers.published.rdex.state import RIVAL, TRIAL, State, copy, nominate, overwrite
from rdexlib.solvers.published.rdex.trial import (
    Generation,
    earns_race,
    eb_branch,
    finish,
    rival_trial,
    standard_branch,
)
from rdexlib.solvers.random import below, uniform


@inline
def measure(meter: Meter, x: Floats) -> tuple[float, float]:
    """f and φ, the mean violation."""
    f, violation = evaluate(meter, x)
    return f, violation / max(1, meter.n_ineq + meter.n_eq)


@inline
def is_racing(s: State, g: Generation, o: Options) -> bool:
    return o.race and count_below(s.front.violations, g.n, o.race_tolerance) > o.race_feasible_share * g.n


@inline
def propose(
    meter: Meter,
    rng: Rng,
    s: State,
    g: Generation,
    rho: float,
    archived: int,
    line: Floats,
    made: int,
    o: Options,
) -> tuple[int, bool, float, float, float]:
    """Write trial number `made`. Returns its target, its branch, F, CR and its mutant's share."""
    target, t = below(rng, g.n), progress(meter)
    eb = t >= o.eb_start and uniform(rng) < rho
    if eb:
        F, CR = eb_branch(rng, s, g, target, t, o)
        F2, from_archive, stagnant = F, False, False
    else:
        stored = min(archived, len(s.archive))
        F, F2, CR, from_archive, stagnant = standard_branch(rng, s, g, meter, target, stored, o)
    noise = o.perturb_scale if o.perturb_rate > 0 and uniform(rng) < o.perturb_rate else 0.0
    share = finish(rng, s, TRIAL, target, len(meter.lower), CR, noise, o)
    if s.front.violations[0] == math.inf:  # nothing finite to learn from yet, so search blindly
        scatter(meter, rng, s.work[:0], 0, s.work[TRIAL])
    if len(line):
        for k, value in enumerate((F, F2, CR, 1.0 * eb, 1.0 * from_archive, 1.0 * stagnant)):
            line[k] += (value - line[k]) / made
    return target, eb, F, CR, share


@inline
def judge(
    s: State,
    g: Generation,
    target: tuple[int, float, float],
    trial: tuple[Floats, float, float],
    origin: tuple[bool, float, float],
    counts: tuple[int, int, int],
    o: Options,
) -> tuple[int, int, int]:
    """Accept or reject a trial (u, f, φ) of a target (slot, f, φ), which was made by (branch, F, share).

    `counts` is the trials accepted, the members archived and the slot to write next. Returns the new ones.
    """
    front, (aim, f_x, phi_x), (u, f, phi), (accepted, archived, slot) = s.front, target, trial, counts
    front.last_f[aim], front.last_eb[aim] = f, origin[0]
    front.rejections[aim] += 1
    if not op.accepts(f, phi, f_x, phi_x, g.epsilon):
        return counts
    front.rejections[aim] = 0
    s.successes[0, accepted], s.successes[1, accepted] = origin[1], origin[2]
    s.successes[2, accepted] = op.gain(f, phi, f_x, phi_x, g.epsilon)
    if op.archive_admits(front.phi[slot], g.epsilon, o):
        copy(s.archive[archived % len(s.archive)], front.x[slot])
        archived += 1
    overwrite(front, g.n, slot, u, f, phi, g.epsilon)  # the next slot in turn, not the target's
    nominate(s.elite, g.n + accepted, u, f, phi, g.epsilon)
    return accepted + 1, archived, slot + 1 if slot + 1 < g.n else 0


@hot
def make_trials(
    meter: Meter,
    rng: Rng,
    s: State,
    g: Generation,
    rho: float,
    slot: int,
    archived: int,
    line: Floats,
    o: Options,
) -> tuple[int, int]:
    """One generation's trials, each seeing the front as the last left it. Counts accepted and archived."""
    counts, made, racing = (0, archived, slot), 0, is_racing(s, g, o)
    while made < g.n and not finished(meter):
        made, racing = made + 1, racing and progress(meter) < o.race_end
        target, eb, F, CR, share = propose(meter, rng, s, g, rho, counts[1], line, made, o)
        u = s.work[TRIAL]
        f, phi = measure(meter, u)
        if racing and not finished(meter) and earns_race(s, g, target, o):
            rival_share = rival_trial(rng, s, g, target, len(meter.lower), F, CR, o)
            rival_f, rival_phi = measure(meter, s.work[RIVAL])
            if op.accepts(rival_f, rival_phi, f, phi, g.epsilon):
                u, share, f, phi = s.work[RIVAL], rival_share, rival_f, rival_phi
        aim = target, s.front.f[target], s.front.phi[target]
        counts = judge(s, g, aim, (u, f, phi), (eb, F, share), counts, o)
    return counts[0], counts[1]
