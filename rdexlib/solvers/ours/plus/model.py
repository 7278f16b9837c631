"""What a descent knows about the problem near its point, and how it learns the curvature.

Every constraint becomes a row that must be ≤ 0: the m rows that `views.look` fills, then one for each lower
bound, then one for each upper bound. Distances count each variable in its own `size`, so no unit matters.
"""

import math
from typing import NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats, Ints
from rdexlib.compile.jit import hot
from rdexlib.solvers.meter import Meter
from rdexlib.solvers.ours.plus.vectors import add, assign, clear, dot, gather, project


class Model(NamedTuple):
    """Minimise gradient·d + ½ d·B·d over steps d, subject to level + normals·d ≤ 0."""

    zoom: Floats  # each variable's size as a share of its range; 0 holds it fixed
    units: Floats  # a typical value of each constraint, for the view of the violation; none means 1
    shy: Floats  # 1 once f has been missing at a point: differences then need room inside the constraints
    size: Floats
    root: Floats  # rootᵀ root is the inverse of the curvature B. Turning its rows leaves that unchanged
    gradient: Floats
    normals: Floats
    level: Floats
    length: Floats  # of each normal
    price: Floats  # each row's Lagrange multiplier
    rows: Floats  # the m rows at the point,
    tried: Floats  # at the last trial,
    kept: Floats  # and at the best trial
    weight: Floats  # what the merit charges for breaking each
    step: Floats  # the best step d, and under it -B·d
    bend: Floats  # its correction for the rows' curvature, likewise
    trial: Floats
    move: Floats  # the last move made,
    change: Floats  # and how it changed the slope of the Lagrangian
    active: Ints  # the rows that bind,
    factor: Floats  # and root times each of their normals, which is a triangle
    work: Floats  # three spare vectors


def new_model(dim: int, m: int) -> Model:
    size, gradient, trial, move, change = np.zeros((5, dim))
    level, length, price = np.zeros((3, m + 2 * dim))
    rows, tried, kept, weight = np.zeros((4, m))
    step, bend = np.zeros((2, 2, dim))
    return Model(
        np.ones(dim), np.ones(0), np.zeros(1), size, np.zeros((dim, dim)), gradient, np.zeros((m, dim)),
        level, length, price, rows, tried, kept, weight, step, bend, trial, move, change,
        np.zeros(dim, np.int64), np.zeros((dim, dim)), np.zeros((3, dim)),
    )  # fmt: skip


@hot
def steepness(model: Model, slope: Floats) -> float:
    """The length of a gradient or a normal."""
    squares = 0.0
    for j in range(len(slope)):
        squares += (slope[j] * model.size[j]) * (slope[j] * model.size[j])
    return math.sqrt(squares)


@hot
def extent(model: Model, step: Floats) -> float:
    """The length of a step."""
    squares = 0.0
    for j in range(len(step)):
        if model.size[j] > 0:
            squares += (step[j] / model.size[j]) * (step[j] / model.size[j])
    return math.sqrt(squares)


@hot
def outside(model: Model, rows: Floats) -> float:
    """The distance to the farthest of the broken rows, if they were flat."""
    distance = 0.0
    for i in range(len(rows)):
        if rows[i] > distance * model.length[i] and model.length[i] > 0:
            distance = rows[i] / model.length[i]
    return distance


@hot
def aim(meter: Meter, model: Model, x: Floats, rows: Floats, roundings: float, inset: float) -> None:
    """Set the levels at x, to aim some rounding errors, and a distance `inset`, inside each constraint."""
    m, dim = len(rows), len(x)
    for i in range(m):
        margin = inset * model.length[i]
        for j in range(dim):
            margin += roundings * 1e-16 * abs(model.normals[i, j] * x[j])
        if i >= meter.n_ineq:  # no further than the middle of an equality's band
            margin = min(margin, meter.tolerances[(i - meter.n_ineq) % meter.n_eq])
        model.level[i] = rows[i] + margin
    for j in range(dim):
        model.level[m + j], model.level[m + dim + j] = meter.lower[j] - x[j], x[j] - meter.upper[j]


@hot
def add_slope(out: Floats, scale: float, model: Model) -> None:
    """out += scale · the slope of the Lagrangian, at the last step's prices."""
    add(out, scale, model.gradient)
    gather(out, scale, model.price, model.normals)


@hot
def reset_curvature(model: Model, reach: float) -> None:
    """Forget the curvature and weights. The next free step is downhill, and `reach` long."""
    clear(model.weight)
    slope = steepness(model, model.gradient)
    scale = math.sqrt(reach / slope) if slope > 0 else 1.0
    for j in range(len(model.size)):
        clear(model.root[j])
        model.root[j, j] = scale * model.size[j]


@hot
def learn_curvature(model: Model, growth: float) -> None:
    """BFGS with Powell's damping: the move s changed the slope by y, where the model expected bs.

    BFGS is slow to unlearn a curvature that is too high, so then all of it is lowered, by `growth` at most.
    """
    s, y, bs, u, v = model.move, model.change, model.step[1], model.work[0], model.work[1]
    sy, sbs = dot(s, y), dot(s, bs)
    grow = min(max(sbs / sy, 1.0), growth) if sy > 0 else growth if sy > -0.05 * sbs else 1.0
    sbs /= grow
    if sy < 0.2 * sbs:
        share = 0.8 * sbs / (sbs - sy)
        assign(y, share, y)
        add(y, (1 - share) / grow, bs)
        sy = dot(s, y)
    project(u, model.root, bs)
    project(v, model.root, y)
    norm, stretch = math.sqrt(sy * dot(u, u)), math.sqrt(grow)
    if 0 < norm < math.inf:
        for k in range(len(s)):
            assign(model.root[k], stretch, model.root[k])
            add(model.root[k], u[k] / norm - stretch * v[k] / sy, s)
