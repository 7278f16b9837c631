"""An evolution strategy that learns the shape of its Normal distribution, and a price for each constraint.

The shape follows Beyer and Sendhoff's MA-ES, a form of CMA-ES that needs no eigenvalues, and learns from the
bad samples too. Samples are ranked by an augmented Lagrangian, whose penalties come from the spreads within
each generation, and so depend on no unit.
"""

import math
from typing import NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats, Rng
from rdexlib.compile.jit import hot
from rdexlib.solvers.meter import Meter, finished
from rdexlib.solvers.ours.plus.pointers import pointer
from rdexlib.solvers.ours.plus.vectors import add, assign, clear, dot, gather
from rdexlib.solvers.ours.plus.views import BOTH, look, promise
from rdexlib.solvers.random import normal

LEVEL, SPREAD = range(2)


class Gaussian(NamedTuple):
    """Samples are mean + z @ root, for standard Normal z."""

    mean: Floats
    root: Floats
    path: Floats  # a fading sum of the mean's moves in z
    price: Floats  # each row's Lagrange multiplier
    news: Floats  # the LEVEL and SPREAD of the last generation's Lagrangian
    weights: Floats  # by rank: for the mean, and under it for the shape
    rates: Floats  # how fast the path fades, and how strongly it and the samples pull on the shape
    z: Floats
    steps: Floats
    rows: Floats  # of each sample
    scores: Floats  # f, the same with the prices, and with the penalties too
    work: Floats


def new_gaussian(mean: Floats, deviations: Floats, n: int, m: int) -> Gaussian:
    """n samples a generation, on a problem of m rows. The constants are CMA-ES's usual ones."""
    dim, raw = len(mean), math.log((n + 1) / 2) - np.log(np.arange(1, n + 1))
    good, bad = np.maximum(raw, 0) / raw[raw > 0].sum(), np.minimum(raw, 0) / -raw[raw < 0].sum()
    mass = 1 / (good * good).sum()
    one = 2 / ((dim + 1.3) ** 2 + mass)
    many = min(1 - one, 2 * (mass - 1.75 + 1 / mass) / ((dim + 2) ** 2 + mass))
    shape = many * good + bad * min(many + one, (1 - one - many) / dim)
    return Gaussian(
        mean.copy(), np.diag(deviations), np.zeros(dim), np.zeros(m), np.zeros(2), np.array([good, shape]),
        np.array([(mass + 2) / (mass + dim + 5), one, mass]), np.zeros((n, dim)), np.zeros((n, dim)),
        np.zeros((n, m)), np.zeros((3, n)), np.zeros((2, dim)),
    )  # fmt: skip


@hot
def _centre_and_spread(values: Floats, f: Floats) -> tuple[float, float]:
    """The mean and the mean deviation from it, over the samples whose f is finite."""
    count = centre = spread = 0.0
    for k in range(len(f)):
        if f[k] < math.inf:
            count += 1
            centre += (values[k] - centre) / count
    for k in range(len(f)):
        if f[k] < math.inf:
            spread += abs(values[k] - centre) / count
    return centre, spread


@hot
def _score(meter: Meter, g: Gaussian) -> None:
    """Charge each sample for its rows and for leaving the box, and move the prices."""
    f, column, score, n = g.scores[0], g.scores[1], g.scores[2], len(g.z)
    for k in range(n):
        column[k] = f[k] + dot(g.price, g.rows[k])
    level, spread = _centre_and_spread(column, f)
    g.news[LEVEL], g.news[SPREAD], spread = level, spread, max(spread, 1e-100)
    for k in range(n):
        score[k] = f[k] - level if f[k] < math.inf else math.inf
    for i in range(len(g.price)):
        for k in range(n):
            column[k] = g.rows[k, i]
        centre, width = _centre_and_spread(column, f)
        if width > 0:
            stiffness, price = spread / width / width, g.price[i]
            for k in range(n):
                row = max(column[k], -price / stiffness)
                score[k] += row * (price + 0.5 * stiffness * row)
            g.price[i] = max(price + 0.2 * stiffness * min(max(centre, -3 * width), width), 0.0)
    for j in range(len(g.mean)):
        beyond = variance = 0.0
        for k in range(n):
            x = g.mean[j] + g.steps[k, j]
            column[k] = max(x - meter.upper[j], meter.lower[j] - x, 0.0)
            beyond, variance = beyond + column[k], variance + g.steps[k, j] * g.steps[k, j] / n
        for k in range(n if beyond > 0 and variance > 0 else 0):
            score[k] += spread * column[k] * column[k] / variance


@hot
def _learn(g: Gaussian) -> None:
    """Move the mean towards the best samples, and stretch the shape along them and along the path."""
    to_mean, to_shape, score, dim = g.scores[0], g.scores[1], g.scores[2], len(g.mean)
    fade, one, mass, keep, along = g.rates[0], g.rates[1], g.rates[2], 1 - 0.5 * g.rates[1], g.work[0]
    for k in range(len(score)):  # NaN ranks last
        score[k] = score[k] if score[k] < math.inf else math.inf
    for k in range(len(score)):
        rank = 0
        for other in range(len(score)):
            rank += (score[other] < score[k]) | ((score[other] == score[k]) & (other < k))
        to_mean[k], to_shape[k] = g.weights[0, rank], 0.5 * g.weights[1, rank]
        keep -= to_shape[k]
        if to_shape[k] < 0:
            to_shape[k] *= dim / dot(g.z[k], g.z[k])
    gather(g.mean, 1.0, to_mean, g.steps)
    assign(g.path, 1 - fade, g.path)
    gather(g.path, math.sqrt(mass * fade * (2 - fade)), to_mean, g.z)
    clear(along)
    gather(along, 0.5 * one, g.path, g.root)
    growth = math.exp(min(0.5 * fade * (dot(g.path, g.path) / dim - 1), 0.5))
    for j in range(dim):
        for k in range(len(score)):
            to_mean[k] = to_shape[k] * g.z[k, j]
        assign(g.root[j], keep * growth, g.root[j])
        add(g.root[j], growth * g.path[j], along)
        gather(g.root[j], growth, to_mean, g.steps)


@hot
def adapt(meter: Meter, rng: Rng, g: Gaussian, generations: int) -> None:
    """Sample, rank and learn, so many times."""
    meter, g = pointer(meter), pointer(g)
    x = g.work[1]
    for _ in range(generations):
        for k in range(len(g.z)):
            for j in range(len(x)):
                g.z[k, j] = normal(rng)
            clear(g.steps[k])
            gather(g.steps[k], 1.0, g.z[k], g.root)
        for sweep in range(0 if meter.batched else 1, 2):
            for k in range(len(g.z)):
                assign(x, 1.0, g.mean)
                add(x, 1.0, g.steps[k])
                if sweep:
                    g.scores[0, k] = look(meter, BOTH, x[:0], x, g.rows[k])
                else:
                    promise(meter, x)
        if finished(meter):
            break
        _score(meter, g)
        _learn(g)
