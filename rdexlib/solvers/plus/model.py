"""What a descent knows about the problem near its point, and how it learns the curvature.

Every constraint becomes a row that must be ≤ 0: the m rows that `views.look` fills, then one for each lower
bound, then one for each upper bound.
"""

import math
from typing import NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats, Ints
from rdexlib.base.jit import hot
from rdexlib.solvers.meter import Meter
from rdexlib.solvers.plus.vectors import add, assign, dot, multiply

MOST_ACTIVE = 100  # rows that one step may follow; this bounds the work between two evaluations


class Model(NamedTuple):
    """Minimise gradient·d + ½ d·B·d over steps d, subject to level + normals·d ≤ 0."""

    inverse: Floats  # the inverse of the curvature B
    gradient: Floats
    normals: Floats
    level: Floats
    length: Floats  # of each normal
    price: Floats  # each row's Lagrange multiplier
    rows: Floats  # the m rows at the point,
    tried: Floats  # and at the last trial
    weight: Floats  # what the merit charges for breaking each
    free: Floats  # the best step if there were no rows
    step: Floats  # the best step d, and under it -B·d
    bend: Floats  # its correction for the rows' curvature, likewise
    trial: Floats
    move: Floats  # the last move made,
    change: Floats  # and how it changed the slope of the Lagrangian
    active: Ints  # the rows that bind,
    bent: Floats  # their normals times `inverse`,
    factor: Floats  # the Cholesky factor of their Gram matrix,
    wanted: Floats  # and the prices that would meet them all exactly


def new_model(dim: int, m: int) -> Model:
    most = min(2 * dim + 4, MOST_ACTIVE)
    gradient, free, trial, move, change = np.zeros((5, dim))
    level, length, price = np.ones((3, m + 2 * dim))
    rows, tried, weight = np.zeros((3, m))
    step, bend = np.zeros((2, 2, dim))
    normals = np.vstack([np.zeros((m, dim)), -np.eye(dim), np.eye(dim)])
    return Model(
        np.zeros((dim, dim)), gradient, normals, level, length, price, rows, tried, weight,
        free, step, bend, trial, move, change,
        np.zeros(most, np.int64), np.zeros((most, dim)), np.zeros((most, most)), np.zeros(most),
    )  # fmt: skip


@hot
def aim(meter: Meter, model: Model, x: Floats, margin: float) -> None:
    """Set the rows' levels at x, aiming `margin` rounding errors inside each constraint."""
    m, dim = len(model.rows), len(x)
    for i in range(m):
        rounding = 0.0
        for j in range(dim):
            rounding += 1e-16 * abs(model.normals[i, j] * x[j])
        model.level[i] = model.rows[i] + margin * rounding
        model.length[i] = math.sqrt(dot(model.normals[i], model.normals[i]))
    for j in range(dim):
        model.level[m + j], model.level[m + dim + j] = meter.lower[j] - x[j], x[j] - meter.upper[j]


@hot
def add_slope(out: Floats, scale: float, model: Model) -> None:
    """out += scale · the slope of the Lagrangian, at the last step's prices."""
    add(out, scale, model.gradient)
    for i in range(len(model.rows)):
        add(out, scale * model.price[i], model.normals[i])


@hot
def reset_curvature(meter: Meter, model: Model, reach: float) -> None:
    """Forget the curvature and weights. The next free step is downhill, and `reach` of the box long."""
    for i in range(len(model.weight)):
        model.weight[i] = 0.0
    slope = 0.0
    for j in range(len(model.gradient)):
        slope += (model.gradient[j] * (meter.upper[j] - meter.lower[j])) ** 2
    scale = reach / math.sqrt(slope) if slope > 0 else 1.0
    for i in range(len(model.gradient)):
        for j in range(len(model.gradient)):
            model.inverse[i, j] = scale * (meter.upper[j] - meter.lower[j]) ** 2 if i == j else 0.0


@hot
def learn_curvature(model: Model) -> None:
    """BFGS with Powell's damping: the move s changed the slope by y, where the model expected bs."""
    s, y, bs, hy = model.move, model.change, model.step[1], model.free
    sy, sbs = dot(s, y), dot(s, bs)
    if sy < 0.2 * sbs:
        share = 0.8 * sbs / (sbs - sy)
        assign(y, share, y)
        add(y, 1 - share, bs)
        sy = dot(s, y)
    if sy > 0:
        multiply(hy, model.inverse, y)
        add(hy, -0.5 * (1 + dot(y, hy) / sy), s)
        for i in range(len(s)):
            add(model.inverse[i], -s[i] / sy, hy)
            add(model.inverse[i], -hy[i] / sy, s)
