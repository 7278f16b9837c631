"""Jumps of one variable at a time, at every scale: a cheap way out of a local minimum."""

import math

from rdexlib.base.arrays import Floats, Rng
from rdexlib.compile.jit import hot
from rdexlib.solvers.meter import Meter, better, finished
from rdexlib.solvers.ours.plus.pointers import pointer
from rdexlib.solvers.ours.plus.views import BATCH, clip, measure, promise
from rdexlib.solvers.random import below, normal, uniform


@hot
def _leap(meter: Meter, rng: Rng, x: Floats, smallest: float) -> tuple[int, float]:
    """Move one variable of x. Returns which, and where it was."""
    j = below(rng, len(x))
    old, size = x[j], (meter.upper[j] - meter.lower[j]) * smallest ** uniform(rng) * 0.5 * normal(rng)
    x[j] += math.copysign(max(abs(size), meter.whole[j]), size)
    clip(meter, x)
    return j, old


@hot
def jump(
    meter: Meter, rng: Rng, price: float, x: Floats, evals: int, smallest: float, units: Floats | None = None
) -> tuple[float, float]:
    """Try `evals` jumps from x, and keep those that lower f + price · violation. Returns x's f and violation.

    An infinite price is feasibility first. A jump's scale is log-uniform, over a span of 1 / `smallest`.
    Of a batch of jumps, only the best is kept.
    """
    meter = pointer(meter)
    scales, fan = x[:0] if units is None else units, BATCH if meter.batched else 1
    f, violation = measure(meter, scales, x)
    for _ in range(1, evals, fan):
        if finished(meter):
            break
        state, best_j, best_value = rng[0], 0, x[0]
        for _ in range(fan if meter.batched else 0):
            j, old = _leap(meter, rng, x, smallest)
            promise(meter, x)
            x[j] = old
        rng[0] = state  # to draw the announced jumps again
        for _ in range(fan):
            j, old = _leap(meter, rng, x, smallest)
            new_f, new_violation = measure(meter, scales, x)
            if max(price, violation, f) == math.inf:
                keep = better(new_f, new_violation, f, violation)
            else:
                keep = new_f + price * new_violation < f + price * violation
            if keep:
                f, violation, best_j, best_value = new_f, new_violation, j, x[j]
            x[j] = old
        x[best_j] = best_value
    return f, violation
