"""Dominance and crowding: how to choose among points by their place on the front.

A set's objectives come as an (M, n) array, one row an objective, so that the inner loops run over
adjacent numbers and compile to vector instructions. They must be finite.
"""

import math

import numpy as np

from rdexlib.base.arrays import Floats, Ints
from rdexlib.base.jit import hot, inline, kernel


@kernel
def unflagged(flags: Ints) -> Ints:
    """The indices at which flags is 0."""
    indices = np.empty(len(flags), np.int64)
    count = 0
    for i in range(len(flags)):
        indices[count] = i
        count += flags[i] == 0
    return indices[:count]


@inline
def lowest(values: Floats) -> int:
    """The index of the first lowest value."""
    index, low = 0, values[0]
    for i in range(len(values)):
        low = min(low, values[i])
    while values[index] > low:
        index += 1
    return index


@kernel
def ascending(values: Floats) -> Ints:
    """A stable argsort. At a few hundred values, counting the smaller ones beats sorting."""
    order = np.empty(len(values), np.int64)
    for i in range(len(values)):
        value, place = values[i], 0
        for j in range(len(values)):
            place += (values[j] < value) | ((values[j] == value) & (j < i))
        order[place] = i
    return order


@kernel
def scaled(f: Floats, by: Floats) -> Floats:
    """The objectives f, with the range of the set `by` mapped to [0, 1]. A zero range counts as 1."""
    result = np.empty(f.shape)
    for k in range(len(f)):
        low, high = math.inf, -math.inf
        for value in by[k]:
            low, high = min(low, value / 2), max(high, value / 2)  # a range of halves cannot overflow
        span = high - low if high > low else 0.5
        for j in range(f.shape[1]):
            result[k, j] = (f[k, j] / 2 - low) / span
    return result


@kernel
def nondominated(f: Floats) -> Ints:
    """The indices of the points that no other dominates, duplicates included."""
    n = f.shape[1]
    beaten, verdict = np.zeros(n, np.int64), np.empty(n, np.int64)
    for a in range(n):
        if beaten[a]:
            continue  # whatever beat a also beats all that a beats
        for b in range(n):
            verdict[b] = 0
        for k in range(len(f)):
            own = f[k, a]
            for b in range(n):
                verdict[b] |= (1 if own < f[k, b] else 0) | (2 if own > f[k, b] else 0)
        for b in range(n):
            beaten[b] |= verdict[b] == 1  # a is better somewhere, and worse nowhere
    return unflagged(beaten)


@hot
def squared_distances(f: Floats, others: Floats, a: int, row: Floats) -> None:
    """Fill row with the squared distance from point a of `others` to each point of f."""
    for b in range(len(row)):
        row[b] = 0.0
    for k in range(len(f)):
        own = others[k, a]
        for b in range(len(row)):
            row[b] += (f[k, b] - own) * (f[k, b] - own)


@kernel
def niche_radius(f: Floats) -> float:
    """The mean distance to the third-nearest neighbour: inf for fewer than four points."""
    n = f.shape[1]
    row, first, second, third = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    for b in range(n):
        first[b] = second[b] = third[b] = math.inf
    for a in range(n):
        squared_distances(f, f, a, row)
        row[a] = math.inf
        for b in range(n):
            third[b] = min(third[b], max(second[b], row[b]))
            second[b] = min(second[b], max(first[b], row[b]))
            first[b] = min(first[b], row[b])
    total = 0.0
    for b in range(n):
        total += math.sqrt(third[b])
    return total / n


@kernel
def thin_by_niche(f: Floats, size: int) -> Ints:
    """The indices left after removing the most crowded point, again and again, until `size` remain.

    A point's room is the product, over the others within the niche radius, of distance / radius.
    """
    f = scaled(f, f)
    n, radius = f.shape[1], niche_radius(f)
    row, room, gone = np.empty(n), np.empty(n), np.zeros(n, np.int64)
    count, neighbour, factor = np.zeros(n, np.int64), np.empty((n, n), np.int64), np.empty((n, n))
    for a in range(n):
        squared_distances(f, f, a, row)
        row[a], room[a] = math.inf, 1.0
        for b in range(n):
            if row[b] < radius * radius:
                neighbour[a, count[a]], factor[a, count[a]] = b, math.sqrt(row[b]) / radius
                room[a] *= factor[a, count[a]]
                count[a] += 1
    for _ in range(n - size):
        worst = lowest(room)
        gone[worst], room[worst] = 1, math.inf
        for a in neighbour[worst, : count[worst]]:
            if not gone[a]:
                room[a] = 1.0
                for i in range(count[a]):
                    room[a] *= 1.0 if gone[neighbour[a, i]] else factor[a, i]
    return unflagged(gone)


@inline
def _gaps(f: Floats, before: Ints, after: Ints, a: int) -> float:
    total = 0.0
    for k in range(len(f)):
        left, right = before[k, a], after[k, a]
        total += f[k, right] - f[k, left] if min(left, right) >= 0 else math.inf
    return total


@kernel
def thin_by_crowding(f: Floats, size: int) -> tuple[Ints, Floats]:
    """The indices left after removing points one at a time until `size` remain, and every crowding distance.

    A point's crowding distance adds up, over the scaled objectives, the gap between its two neighbours.
    It is inf at either end of an objective that varies.
    """
    f = scaled(f, f)
    m, n = f.shape
    before, after = np.empty((m, n), np.int64), np.empty((m, n), np.int64)
    distance, gone = np.empty(n), np.zeros(n, np.int64)
    for k in range(m):
        order = ascending(f[k])
        for i, a in enumerate(order):
            before[k, a], after[k, a] = order[i - 1] if i > 0 else -1, order[i + 1] if i < n - 1 else -1
            if f[k, order[-1]] == 0:  # constant: a point is its own neighbour, at a gap of 0
                before[k, a] = after[k, a] = a
    for a in range(n):
        distance[a] = _gaps(f, before, after, a)
    for _ in range(n - size):
        worst = lowest(distance)
        while gone[worst]:  # only ends are left, as inf as the points that are gone
            worst += 1
        gone[worst], distance[worst] = 1, math.inf
        for k in range(m):
            left, right = before[k, worst], after[k, worst]
            if left >= 0 and left != worst:
                after[k, left] = right
                distance[left] = _gaps(f, before, after, left)
            if right >= 0 and right != worst:
                before[k, right] = left
                distance[right] = _gaps(f, before, after, right)
    return unflagged(gone), distance
