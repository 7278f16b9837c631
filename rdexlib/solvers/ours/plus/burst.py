"""A burst: a short run of RDEx (Tao and others, 2026), by the very loop of `published.rdex`.

That loop takes the function that makes a generation's trials as an argument. Ours keeps to RDEx's standard
branch, and counts each constraint in its own unit. The loop paces itself by a meter, so a burst gives it a
*clock*: a copy of the run's meter with the burst's own budget and count, through which nothing is evaluated.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats, Ints, Rng
from rdexlib.compile.jit import hot
from rdexlib.problems.base import HUGE
from rdexlib.solvers.meter import LIMIT, USED, Meter, finished, scatter
from rdexlib.solvers.ours.plus.vectors import assign
from rdexlib.solvers.ours.plus.views import PHI, F, Samples, evaluate_samples, new_samples
from rdexlib.solvers.published.rdex.generation import judge
from rdexlib.solvers.published.rdex.options import Options
from rdexlib.solvers.published.rdex.ranking import admit, count_below, move, order_key
from rdexlib.solvers.published.rdex.solver import generations
from rdexlib.solvers.published.rdex.state import TRIAL, State, new_state, nominate
from rdexlib.solvers.published.rdex.trial import Generation, finish, standard_branch
from rdexlib.solvers.random import below

AGREEMENT = 1e-12  # a population whose values differ by less than this share has converged


class Burst(NamedTuple):
    """What our trials need. RDEx's loop hands it on unread, in the place of its random numbers."""

    meter: Meter
    rng: Rng
    samples: Samples
    targets: Ints  # of each trial in a batch, its target's slot,
    notes: Floats  # and that target's f and φ, the trial's F, and the share that came from its mutant
    patience: int  # evaluations without a new best point that end the burst


def burst(
    meter: Meter, rng: Rng, units: Floats, evals: int, patience: int, first: Floats, o: Options
) -> Floats:
    """Evolve the population `first` for at most about `evals` evaluations, and return its best point."""
    size, dim = first.shape
    state = new_state(meter, o._replace(population=size))
    samples = new_samples(size, dim, units=units)
    samples.points[:] = first
    clock = meter._replace(budget=evals, counts=np.zeros_like(meter.counts))
    clock.counts[USED] = size
    clock.counts[LIMIT] = min(evals, size + patience)
    run = Burst(meter, rng, samples, np.zeros(size, np.int64), np.zeros((size, 4)), patience)
    _evolve(clock, run, state, np.zeros((0, 0)), o)
    return state.elite.x[state.elite.ranking.rows[0], :dim].copy()


@hot
def _evolve(clock: Meter, run: Any, s: State, no_log: Floats, o: Options) -> None:
    """Evaluate the samples, which become RDEx's first front and elite, and run its generations."""
    front, elite = s.front, s.elite
    points, values, _ = run.samples
    size = len(points)
    evaluate_samples(run.meter, run.samples, size)
    for i in range(size):  # as `published.rdex.solver.populate` ranks them, at ε = 0
        f, phi = _f_and_phi(values[i])
        assign(front.x[i, : points.shape[1]], 1.0, points[i])
        front.f[i] = f
        front.phi[i] = phi
        front.ranking.keys[i] = order_key(f, phi, 0.0)
        move(front.violations, i, count_below(front.violations, i + 1, phi), phi)
        nominate(elite, i, front.x[i], f, phi, 0.0)
    admit(front.ranking, 0, size)
    admit(elite.ranking, 0, size)
    generations(_make_trials, clock, run, s, no_log, o)


@hot
def _f_and_phi(values: Floats) -> tuple[float, float]:
    """As RDEx wants them: an f that was withheld is huge, but finite."""
    withheld = values[F] == math.inf and values[PHI] < math.inf
    return HUGE if withheld else values[F], values[PHI]


@hot
def _make_trials(
    clock: Meter,
    run: Burst,
    s: State,
    g: Generation,
    eb_rate: float,
    slot: int,
    archived: int,
    log_line: Floats,
    o: Options,
) -> tuple[int, int]:
    """One generation's trials, singly or as one batch, as `published.rdex.generation.make_trials`."""
    meter, rng, samples, targets, notes, patience = run
    points, values, _ = samples
    front, elite, trial = s.front, s.elite, s.work[TRIAL]
    best, dim = meter.best, points.shape[1]
    best_before = best[0], best[1]
    count = g.n if meter.batched else 1
    tally = 0, archived, slot  # trials accepted, members archived, and the front's slot to write next
    for _batch in range(0, g.n, count):
        for k in range(count):
            target = targets[k] = below(rng, g.n)
            stored = min(tally[1], len(s.archive))
            scale_factor, _, CR, _, _ = standard_branch(rng, s, g, meter, target, stored, o)
            notes[k, 0] = front.f[target]
            notes[k, 1] = front.phi[target]
            notes[k, 2] = scale_factor
            notes[k, 3] = finish(rng, s, TRIAL, target, dim, CR, 0.0, o)
            assign(points[k], 1.0, trial)
            if front.violations[0] == math.inf:  # nothing finite to learn from yet, so search blindly
                scatter(meter, rng, points[:0], 0, points[k])
        evaluate_samples(meter, samples, count)
        for k in range(count):
            assign(trial[:dim], 1.0, points[k])
            f, phi = _f_and_phi(values[k])
            # `judge` takes the target (slot, f, φ), the trial, and its origin (EB?, F, mutant's share).
            aim = targets[k], notes[k, 0], notes[k, 1]
            tally = judge(s, g, aim, (trial, f, phi), (False, notes[k, 2], notes[k, 3]), tally, o)

    # Advance the clock, and stop it if the run is over or the population has converged.
    clock.counts[USED] += g.n
    if (best[0], best[1]) != best_before:
        clock.counts[LIMIT] = min(clock.budget, clock.counts[USED] + patience)
    first, last = elite.ranking.rows[0], front.ranking.rows[g.n - 1]
    same_f = abs(front.f[last] - elite.f[first]) <= AGREEMENT * abs(elite.f[first])
    if finished(meter) or (same_f and front.phi[last] <= elite.phi[first] * (1 + AGREEMENT)):
        clock.counts[LIMIT] = 0
    return tally[0], tally[1]
