"""The quadratic programme that gives a descent its step, by Goldfarb and Idnani's dual method.

It starts from the step that ignores all rows, and takes up the broken ones in turn. The first rows of
`model.root` are kept turned across the active normals, so the others span the moves that keep those rows met.
"""

import math

from rdexlib.base.arrays import Floats
from rdexlib.compile.jit import hot
from rdexlib.solvers.ours.plus.model import Model, extent, outside
from rdexlib.solvers.ours.plus.vectors import add, assign, clear, dot, gather, project

FARTHEST = 0.5  # of the box: how far a row's slope is believed


@hot
def _excess(model: Model, row: int, step: Floats) -> float:
    m, dim = len(model.rows), len(step)
    if row < m:
        return model.level[row] + dot(step, model.normals[row])
    return model.level[row] + (-step[row - m] if row < m + dim else step[row - m - dim])


@hot
def _most_broken(model: Model, step: Floats) -> int:
    """The inactive row that the step breaks by the greatest distance, or -1. A normal has only 8 digits."""
    worst, distance = -1, 1e-8 * extent(model, step)
    for row in range(len(model.level)):
        if model.price[row] == 0 and model.length[row] > 0:
            excess = _excess(model, row, step)
            if excess > distance * model.length[row]:
                worst, distance = row, excess / model.length[row]
    return worst


@hot
def _release(model: Model, gone: int, count: int) -> None:
    """Drop an active row, and make the factor a triangle again by plane rotations."""
    factor, root = model.factor, model.root
    model.price[model.active[gone]] = 0.0
    for k in range(gone, count - 1):
        model.active[k] = model.active[k + 1]
        assign(factor[k], 1.0, factor[k + 1])
    for k in range(gone, count - 1):
        a, b = factor[k, k], factor[k, k + 1]
        norm = math.sqrt(a * a + b * b)
        cos, sin = a / norm, b / norm
        for i in range(k, count - 1):
            a, b = factor[i, k], factor[i, k + 1]
            factor[i, k], factor[i, k + 1] = cos * a + sin * b, cos * b - sin * a
        for j in range(len(root)):
            a, b = root[k, j], root[k + 1, j]
            root[k, j], root[k + 1, j] = cos * a + sin * b, cos * b - sin * a


@hot
def _take_up(model: Model, row: int, count: int, step: Floats) -> int:
    """Raise a row's price until the step meets it. Returns the new count of active rows; -1 if it cannot."""
    m, dim, root, factor, price = len(model.rows), len(step), model.root, model.factor, model.price
    seen, relief, push = model.work[0], model.work[1], model.work[2]
    while True:
        if row < m:
            project(seen, root, model.normals[row])
        else:
            for k in range(dim):
                seen[k] = -root[k, row - m] if row < m + dim else root[k, row - m - dim]
        tail = seen[count:]
        room = dot(tail, tail)
        enough = max(_excess(model, row, step), 0.0) / room if room > 1e-22 * dot(seen, seen) else math.inf
        rise, gone = enough, -1
        assign(relief, 1.0, seen)
        for k in range(count - 1, -1, -1):  # how each active price falls as this one rises
            relief[k] /= factor[k, k]
            add(relief[:k], -relief[k], factor[k])
            if relief[k] > 0 and price[model.active[k]] < rise * relief[k]:
                rise, gone = price[model.active[k]] / relief[k], k
        if not rise < math.inf:
            return -1
        clear(push)
        gather(push, 1.0, tail, root[count:])
        add(step, -rise, push)
        price[row] += rise
        for k in range(count):
            price[model.active[k]] = max(price[model.active[k]] - rise * relief[k], 1e-300)
        if gone < 0:
            break
        _release(model, gone, count)
        count -= 1
    norm = math.copysign(math.sqrt(room), tail[0])  # a reflection leaves one row across the new normal
    add(push, norm, root[count])
    tail[0] += norm
    for k in range(count, dim):
        if seen[k] != 0:
            add(root[k], -seen[k] / (norm * tail[0]), push)
    assign(factor[count], 1.0, seen)
    factor[count, count], model.active[count], price[row] = -norm, row, max(price[row], 1e-300)
    return count + 1


@hot
def _meet_active(model: Model, count: int, pull: float, step: Floats) -> None:
    """The best step that meets the active rows exactly, free of the rounding that the path there gathered."""
    along = model.work[0]
    project(along, model.root, model.gradient)
    assign(along, pull, along)
    for k in range(count):
        along[k] = (model.level[model.active[k]] - dot(along[:k], model.factor[k])) / model.factor[k, k]
    clear(step)
    gather(step, -1.0, along, model.root)


@hot
def best_step(model: Model, pull: float, out: Floats) -> bool:
    """Write the rows' prices, the step d in out[0], and -B·d in out[1]. A `pull` of 0 ignores the gradient.

    Where the rows are far off or contradict each other, it asks less of the broken ones, and returns False.
    """
    step, m, dim, count, attempt = out[0], len(model.rows), len(model.size), 0, 0
    far = outside(model, model.level[:m])
    for i in range(m if far > FARTHEST else 0):
        model.level[i] = min(model.level[i], model.level[i] * FARTHEST / far)
    for attempt in range(5):
        clear(model.price)
        count = 0
        _meet_active(model, count, pull, step)
        for _ in range(10 * dim + 20):
            row = _most_broken(model, step)
            if row < 0:
                break
            count = _take_up(model, row, count, step)
            if count < 0:
                break
        if count >= 0:
            break
        for i in range(m):
            model.level[i] = min(model.level[i], model.level[i] * (0.2 if attempt < 3 else 0.0))
    if count < 0:
        clear(model.price)
    elif count > 0:
        _meet_active(model, count, pull, step)
    assign(out[1], pull, model.gradient)
    gather(out[1], 1.0, model.price, model.normals)
    add(out[1], -1.0, model.price[m:])
    add(out[1], 1.0, model.price[m + dim :])
    return attempt == 0 and far <= FARTHEST
