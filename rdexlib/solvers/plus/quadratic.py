"""The small quadratic programme that gives a descent its step."""

import math

from rdexlib.base.arrays import Floats
from rdexlib.base.jit import hot
from rdexlib.solvers.plus.model import Model
from rdexlib.solvers.plus.vectors import add, assign, dot, multiply

SOFTNESS = 1e-13  # lets rows that contradict each other give way, so that there is always a step


@hot
def _solve_active(model: Model, first: int, count: int) -> None:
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
        excess = model.level[model.active[i]] + dot(normal, model.free)
        wanted[i] = (excess - dot(factor[i, :i], wanted)) / factor[i, i]
    for i in range(count - 1, -1, -1):
        wanted[i] /= factor[i, i]
        add(wanted[:i], -wanted[i], factor[i])


@hot
def _most_broken(model: Model, step: Floats) -> int:
    """The inactive row that the step breaks by the greatest distance, or -1."""
    m, dim, worst, distance = len(model.rows), len(step), -1, 0.0
    for row in range(m + 2 * dim):
        if model.price[row] == 0 and model.length[row] > 0:
            if row < m:
                rise = dot(model.normals[row], step)
            else:
                rise = -step[row - m] if row < m + dim else step[row - m - dim]
            if model.level[row] + rise > distance * model.length[row]:
                worst, distance = row, (model.level[row] + rise) / model.length[row]
    return worst


@hot
def best_step(model: Model, out: Floats) -> None:
    """Solve the model by Lawson and Hanson's active-set method, applied to its dual.

    Writes the rows' prices, the step d in out[0], and -B·d in out[1].
    """
    step, pull, free = out[0], out[1], model.free
    price, active, wanted = model.price, model.active, model.wanted
    for row in range(len(price)):
        price[row] = 0.0
    assign(step, 1.0, free)
    count = 0
    for _ in range(len(active)):
        worst = _most_broken(model, step)
        if worst < 0:
            break
        active[count] = worst
        first, count = count, count + 1
        while True:  # move the prices towards those wanted, and release any row whose price reaches 0
            _solve_active(model, first, count)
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
