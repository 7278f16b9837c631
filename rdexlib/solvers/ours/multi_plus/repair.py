"""Moving children onto the equality constraints, which a random step all but always misses."""

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.compile.jit import kernel
from rdexlib.solvers.meter import Meter, call
from rdexlib.solvers.published.multi.members import clip_and_announce, read_outputs

STEPS = 8


@kernel
def misses(meter: Meter, members: Floats) -> Floats:
    """Clip and evaluate each member in place, and return its equalities' values: NaN if it failed."""
    h = np.empty((len(members), meter.n_eq))
    clip_and_announce(meter, members)
    for i in range(len(members)):
        valid = call(meter, members[i]) and read_outputs(meter, members[i])
        for k in range(meter.n_eq):
            h[i, k] = meter.out[len(meter.out) - meter.n_eq + k] if valid else np.nan
    return h


@np.errstate(all="ignore")
def repair(meter: Meter, children: Floats, count: int) -> Floats:
    """Every second infeasible child, after Newton steps on the equalities.

    All start from one child's finite differences, and each corrects its own copy by Broyden's rule.
    """
    members, dim, width = (
        children[children[:, -1] > 0][::2].copy(),
        len(meter.lower),
        meter.upper - meter.lower,
    )
    if len(members) == 0:
        return members
    h, probes = misses(meter, members), members[:1].repeat(dim, axis=0)
    nudge = np.where(members[0, :dim] - meter.lower < width / 2, 1e-6, -1e-6)
    probes[:, :dim] += np.diag(nudge * width)
    slopes = np.tile(np.nan_to_num((misses(meter, probes) - h[0]).T / nudge), (len(members), 1, 1))
    sound = np.isfinite(h).all(axis=1)
    going, free = sound, np.ones((len(members), dim), bool)
    for _ in range(STEPS):
        going = going & (abs(h) >= meter.tolerances).any(axis=1) & (abs(slopes) < 1e100).all(axis=(1, 2))
        if not going.any():
            break
        rows, trials = np.flatnonzero(going), members[going]
        wanted = (
            trials[:, :dim]
            - width * (np.linalg.pinv(slopes[rows] * free[rows, None]) @ h[rows, :, None])[..., 0]
        )
        trials[:, :dim] = wanted
        now = misses(meter, trials)
        free[rows] &= trials[:, :dim] == wanted  # a variable that met its bound stays there
        step = np.nan_to_num((trials - members[rows])[:, :dim] / width)[..., None]
        surprise = (now - h[rows])[..., None] - slopes[rows] @ step
        slopes[rows] += surprise * step.swapaxes(1, 2) / (step**2).sum(axis=1, keepdims=True)
        valid = np.isfinite(now).all(axis=1)  # the others' slopes are now NaN, which ends their repair
        members[rows[valid]], h[rows[valid]] = trials[valid], now[valid]
    return members[sound]
