"""The small quadratic programme that gives a descent its step, and the algebra that it needs."""

import math
from typing import NamedTuple

import numpy as np

from rdexlib.base.jit import hot

SOFTNESS = 1e-13  # lets rows that contradict each other give way, so that there is always a step


class Model(NamedTuple):
    """A local model: minimise gradient·d + ½ d·B·d subject to level + normals·d ≤ 0."""

    inverse: np.ndarray  # (D, D): the inverse of the curvature B
    gradient: np.ndarray  # (D,)
    normals: np.ndarray  # (rows, D)
    level: np.ndarray  # (rows,)
    price: np.ndarray  # (rows,): the Lagrange multipliers of the last step
    active: np.ndarray  # the rest is working space: the rows that bind,
    bent: np.ndarray  # their normals times `inverse`,
    factor: np.ndarray  # the Cholesky factor of their Gram matrix,
    wanted: np.ndarray  # and the multipliers that would meet them all exactly


@hot
def dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total


@hot
def add(out: np.ndarray, scale: float, a: np.ndarray) -> None:
    """out += scale · a"""
    for j in range(len(out)):
        out[j] += scale * a[j]


@hot
def assign(out: np.ndarray, scale: float, a: np.ndarray) -> None:
    """out = scale · a"""
    for j in range(len(out)):
        out[j] = scale * a[j]


@hot
def multiply(out: np.ndarray, symmetric: np.ndarray, a: np.ndarray) -> None:
    """out = symmetric @ a"""
    for j in range(len(out)):
        out[j] = 0.0
    for i in range(len(a)):
        if a[i] != 0:
            add(out, a[i], symmetric[i])


@hot
def _solve_active(model: Model, free: np.ndarray, first: int, count: int) -> None:
    """Renew the factor from row `first` on, and find the multipliers that meet every active row exactly."""
    factor, wanted = model.factor, model.wanted
    for i in range(count):
        normal = model.normals[model.active[i]]
        if i >= first:
            multiply(model.bent[i], model.inverse, normal)
            for k in range(i):
                factor[i, k] = (dot(normal, model.bent[k]) - dot(factor[i, :k], factor[k])) / factor[k, k]
            own = abs(dot(normal, model.bent[i]))
            factor[i, i] = math.sqrt(max(own - dot(factor[i, :i], factor[i]), SOFTNESS * own, 1e-300))
        excess = model.level[model.active[i]] + dot(normal, free)
        wanted[i] = (excess - dot(factor[i, :i], wanted)) / factor[i, i]
    for i in range(count - 1, -1, -1):
        wanted[i] /= factor[i, i]
        add(wanted[:i], -wanted[i], factor[i])


@hot
def best_step(model: Model, length: np.ndarray, free: np.ndarray, step: np.ndarray, pull: np.ndarray) -> None:
    """Solve the model by Lawson and Hanson's active-set method, applied to its dual.

    `free` is the step that ignores every row, and `length` the size of each normal (0 leaves a row out).
    Writes the step, the prices, and `pull`: the gradient of the Lagrangian, which equals −B·step.
    """
    price, active, wanted = model.price, model.active, model.wanted
    for row in range(len(price)):
        price[row] = 0.0
    assign(step, 1.0, free)
    count = 0
    for _ in range(len(active)):
        worst, distance = -1, 0.0
        for row in range(len(price)):
            if price[row] == 0 and length[row] > 0:
                excess = (model.level[row] + dot(model.normals[row], step)) / length[row]
                if excess > distance:
                    worst, distance = row, excess
        if worst < 0:
            break
        active[count] = worst
        first, count = count, count + 1
        while True:  # move the prices towards those wanted, and release any row whose price reaches 0
            _solve_active(model, free, first, count)
            share, first = 1.0, -1
            for i in range(count):
                if wanted[i] < 0 and price[active[i]] < share * (price[active[i]] - wanted[i]):
                    share, first = price[active[i]] / (price[active[i]] - wanted[i]), i
            for i in range(count):
                price[active[i]] += share * (wanted[i] - price[active[i]])
            if first < 0:
                break
            price[active[first]] = 0.0
            count -= 1
            for i in range(first, count):
                active[i] = active[i + 1]
        assign(step, 1.0, free)
        for i in range(count):
            add(step, -price[active[i]], model.bent[i])
        if price[worst] == 0:  # only rounding made it look broken
            break
    assign(pull, 1.0, model.gradient)
    for i in range(count):
        add(pull, price[active[i]], model.normals[active[i]])
