"""A generation whose trials are all made before any is evaluated, for vectorized and parallel problems.

This departs from the authors' programs, in which each trial sees the front as the one before left it.
"""

import numpy as np

from rdexlib.base.arrays import Floats, Rng
from rdexlib.compile.jit import kernel
from rdexlib.solvers.meter import Meter, announce, progress
from rdexlib.solvers.published.rdex import operators as op
from rdexlib.solvers.published.rdex.generation import is_racing, judge, measure, propose
from rdexlib.solvers.published.rdex.options import Options
from rdexlib.solvers.published.rdex.state import RIVAL, TRIAL, State, copy
from rdexlib.solvers.published.rdex.trial import Generation, earns_race, rival_trial


@kernel
def make_batch(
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
    """As `make_trials`. Each trial is judged against its target as that stood when the trial was made."""
    trials, notes = np.empty((2 * g.n, s.work.shape[1])), np.empty((g.n, 7))
    racing = is_racing(s, g, o) and progress(meter) < o.race_end
    for i in range(g.n):
        target, eb, F, CR, share = propose(meter, rng, s, g, rho, archived, line, i + 1, o)
        copy(trials[i], s.work[TRIAL])
        announce(meter, trials[i])
        rival_share = -1.0
        if racing and earns_race(s, g, target, o):
            rival_share = rival_trial(rng, s, g, target, len(meter.lower), F, CR, o)
            copy(trials[g.n + i], s.work[RIVAL])
            announce(meter, trials[g.n + i])
        note = float(target), s.front.f[target], s.front.phi[target], 1.0 * eb, F, share, rival_share
        for k in range(7):
            notes[i, k] = note[k]
    counts = 0, archived, slot
    for i in range(g.n):
        row, share, rival_share = i, notes[i, 5], notes[i, 6]
        f, phi = measure(meter, trials[i])
        if rival_share >= 0:
            rival_f, rival_phi = measure(meter, trials[g.n + i])
            if op.accepts(rival_f, rival_phi, f, phi, g.epsilon):
                row, share, f, phi = g.n + i, rival_share, rival_f, rival_phi
        aim, origin = (int(notes[i, 0]), notes[i, 1], notes[i, 2]), (notes[i, 3] > 0, notes[i, 4], share)
        counts = judge(s, g, aim, (trials[row], f, phi), origin, counts, o)
    return counts[0], counts[1]
