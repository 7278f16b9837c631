"""Jumps of one variable at a time, at every scale: a cheap way out of a local minimum."""

import math

from rdexlib.base.arrays import Floats, Rng
from rdexlib.base.jit import hot
from rdexlib.base.random import below, normal, uniform
from rdexlib.solvers.meter import Meter, better, evaluate, finished


@hot
def jump(meter: Meter, rng: Rng, price: float, x: Floats, evals: int, smallest: float) -> tuple[float, float]:
    """Try `evals` jumps from x, and keep those that lower f + price · violation. Returns x's f and violation.

    An infinite price is feasibility first. A jump's scale is log-uniform, over a span of 1 / `smallest`.
    """
    f, violation = evaluate(meter, x)
    for _ in range(evals - 1):
        if finished(meter):
            break
        j = below(rng, len(x))
        old, low, high = x[j], meter.lower[j], meter.upper[j]
        x[j] = min(max(old + (high - low) * smallest ** uniform(rng) * 0.5 * normal(rng), low), high)
        new_f, new_violation = evaluate(meter, x)
        if max(price, violation) == math.inf:
            keep = better(new_f, new_violation, f, violation)
        else:
            keep = new_f + price * new_violation < f + price * violation
        if keep:
            f, violation = new_f, new_violation
        else:
            x[j] = old
    return f, violation
