"""Jumps of one variable at a time, at every scale: a cheap way out of a local minimum."""

import math

import numpy as np

from rdexlib.base.arrays import Floats, Rng
from rdexlib.base.jit import hot
from rdexlib.base.random import below, normal, uniform
from rdexlib.solvers.meter import Meter, better, evaluate, finished
from rdexlib.solvers.plus.views import OBJECTIVE


@hot
def jump(meter: Meter, rng: Rng, view: int, x: Floats, evals: int, smallest: float) -> None:
    """Try `evals` jumps from x, each between `smallest` of a variable's range and all of it. Keep the good."""
    f, violation = evaluate(meter, x)
    for _ in range(evals - 1):
        if finished(meter):
            break
        j = below(rng, len(x))
        old, low, high = x[j], meter.lower[j], meter.upper[j]
        x[j] = min(max(old + (high - low) * smallest ** uniform(rng) * 0.5 * normal(rng), low), high)
        new_f, new_violation = evaluate(meter, x)
        if new_f < f if view == OBJECTIVE else better(new_f, new_violation, f, violation):
            f, violation = new_f, new_violation
        else:
            x[j] = old
