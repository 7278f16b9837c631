"""Moving children onto the equality constraints, which a random step all but always misses.

This is gradient-based repair (Chootinan and Chen, 2006), with Broyden's update in place of new gradients.
"""

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.compile.jit import kernel
from rdexlib.problems.base import HUGE
from rdexlib.solvers.meter import Meter, call
from rdexlib.solvers.ours.multi_plus.memory import VIOLATION
from rdexlib.solvers.published.multi.members import clip_and_announce, read_outputs

NEWTON_STEPS = 8
INTERVAL = 1e-6  # of the finite differences, as a share of a variable's range


@kernel
def _equalities(meter: Meter, members: Floats) -> Floats:
    """Clip and evaluate each member in place, and return its equalities' values h: NaN if it failed."""
    h = np.empty((len(members), meter.n_eq))
    clip_and_announce(meter, members)
    for i in range(len(members)):
        valid = call(meter, members[i]) and read_outputs(meter, members[i])
        for k in range(meter.n_eq):
            h[i, k] = meter.out[len(meter.out) - meter.n_eq + k] if valid else np.nan
    return h


def _jacobian(meter: Meter, member: Floats, h: Floats) -> Floats:
    """Of the equalities at a member, by differences towards the box's middle, per range of a variable."""
    dim, width = len(meter.lower), meter.upper - meter.lower
    intervals = np.where(member[:dim] - meter.lower < width / 2, INTERVAL, -INTERVAL)
    probes = np.tile(member, (dim, 1))
    probes[:, :dim] += np.diag(intervals * width)
    return np.nan_to_num((_equalities(meter, probes) - h).T / intervals)


@np.errstate(all="ignore")
def repair(meter: Meter, children: Floats) -> Floats:
    """Every second infeasible child, after Newton steps on the equalities.

    All start from the Jacobian of the first that has values, and each corrects its own copy.
    """
    members = children[children[:, VIOLATION] > 0][::2].copy()
    if len(members) == 0:
        return members
    dim, width = len(meter.lower), meter.upper - meter.lower
    h = _equalities(meter, members)
    finite = np.isfinite(h).all(axis=1)
    first = finite.argmax()
    jacobians = np.tile(_jacobian(meter, members[first], h[first]), (len(members), 1, 1))
    going = finite.copy()
    free = np.ones((len(members), dim), bool)  # a variable that meets its bound stays there
    for _ in range(NEWTON_STEPS):
        going &= (abs(h) >= meter.tolerances).any(axis=1) & (abs(jacobians) < HUGE).all(axis=(1, 2))
        rows = np.flatnonzero(going)
        if len(rows) == 0:
            break

        # Newton's step of least length
        trials = members[rows]
        inverses = np.linalg.pinv(jacobians[rows] * free[rows, None])
        unclipped = trials[:, :dim] - width * (inverses @ h[rows, :, None])[..., 0]
        trials[:, :dim] = unclipped
        new_h = _equalities(meter, trials)
        free[rows] &= trials[:, :dim] == unclipped

        # Broyden's update. A trial that failed makes its Jacobian NaN, which ends its repair.
        s = np.nan_to_num((trials - members[rows])[:, :dim] / width)[..., None]
        residual = (new_h - h[rows])[..., None] - jacobians[rows] @ s
        jacobians[rows] += residual * s.swapaxes(1, 2) / (s**2).sum(axis=1, keepdims=True)
        valid = np.isfinite(new_h).all(axis=1)
        members[rows[valid]] = trials[valid]
        h[rows[valid]] = new_h[valid]
    return members[finite]
