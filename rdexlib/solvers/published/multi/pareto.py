"""Dominance and crowding: how to choose among points by their place on the front.

A set's objectives come as an (M, n) array, one row an objective, so that the inner loops take
four points at a time. They must be finite.
"""

import math

import numpy as np

from rdexlib.base.arrays import Floats, Ints
from rdexlib.compile.jit import inline, kernel
from rdexlib.compile.lanes import Lanes, fill, fma, lane, load, padded, sqrt, store, where


@kernel
def unflagged(flags: Ints) -> Ints:
    """The indices at which flags is 0."""
    indices = np.empty(len(flags), np.int64)
    count = 0
    for i in range(len(flags)):
        indices[count] = i
        count += flags[i] == 0
    return indices[:count]


@kernel
def widened(f: Floats) -> Floats:
    """A copy whose rows reach a multiple of four, by repeating the last point."""
    result = np.empty((len(f), padded(f.shape[1]) if f.shape[1] else 0))
    for k in range(len(f)):
        for j in range(result.shape[1]):
            result[k, j] = f[k, min(j, f.shape[1] - 1)]
    return result


@inline
def smaller(a: Lanes, b: Lanes) -> Lanes:
    return where(a < b, a, b)


@inline
def larger(a: Lanes, b: Lanes) -> Lanes:
    return where(a > b, a, b)


@inline
def lowest(values: Floats) -> int:
    """The index of the first lowest value."""
    lows = fill(values[0])
    for j in range(0, len(values) - 3, 4):
        lows = smaller(lows, load(values, j))
    index, low = 0, min(lane(lows, 0), lane(lows, 1), lane(lows, 2), lane(lows, 3))
    for j in range(len(values) // 4 * 4, len(values)):
        low = min(low, values[j])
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


@inline
def differences(f: Floats, a: int, j: int) -> tuple[Lanes, Lanes]:
    """The least and the greatest, over the objectives, of point a less each of the points j to j + 3."""
    first, second = f[0, a] - load(f[0], j), f[1, a] - load(f[1], j)
    least, greatest = smaller(first, second), larger(first, second)
    for k in range(2, len(f)):
        gap = f[k, a] - load(f[k], j)
        least, greatest = smaller(least, gap), larger(greatest, gap)
    return least, greatest


@kernel
def nondominated(f: Floats) -> Ints:
    """The indices of the points that no other dominates, duplicates included."""
    n, f = f.shape[1], widened(f)
    beaten = np.empty(f.shape[1], np.int64)
    for j in range(0, n, 4):
        lead = fill(0.0)  # negative once some point is worse nowhere and better somewhere
        for a in range(n):
            least, greatest = differences(f, a, j)
            lead = smaller(lead, where(greatest <= 0.0, least, 0.0))
        for i in range(4):
            beaten[j + i] = lane(lead, i) < 0
    return unflagged(beaten[:n])


@inline
def _squared_distances(others: Floats, a: int, f: Floats, j: int) -> Lanes:
    first, second = others[0, a] - load(f[0], j), others[1, a] - load(f[1], j)
    result = fma(first, first, second * second)
    for k in range(2, len(f)):
        gap = others[k, a] - load(f[k], j)
        result = fma(gap, gap, result)
    return result


@kernel
def distances(f: Floats, others: Floats, rank: int) -> Floats:
    """From each point of f, the distance to its nearest (rank 1) to fourth-nearest of `others`, or inf."""
    n, f = f.shape[1], widened(f)
    result = np.empty(f.shape[1])
    for j in range(0, n, 4):
        d1 = d2 = d3 = d4 = fill(math.inf)
        for a in range(others.shape[1]):
            d = _squared_distances(others, a, f, j)
            if rank > 1:
                d2, d3, d4 = (
                    smaller(d2, larger(d1, d)),
                    smaller(d3, larger(d2, d)),
                    smaller(d4, larger(d3, d)),
                )
            d1 = smaller(d1, d)
        store(result, j, sqrt((d1, d2, d3, d4)[rank - 1]))
    return result[:n]


@inline
def mean(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / len(values)


@kernel
def niche_radius(f: Floats) -> float:
    """The mean distance to the third-nearest neighbour: inf for fewer than four points."""
    return mean(distances(f, f, 4))  # a point's nearest is itself


@kernel
def thin_by_niche(f: Floats, size: int) -> Ints:
    """The indices left after removing the most crowded point, again and again, until `size` remain.

    A point's room is the product, over the others within the niche radius, of distance / radius.
    """
    f = scaled(f, f)
    n, radius, f = f.shape[1], niche_radius(f), widened(f)
    row, room, gone = np.empty(f.shape[1]), np.empty(n), np.zeros(n, np.int64)
    start, neighbour, factor = np.zeros(n + 1, np.int64), np.empty(n * n, np.int64), np.empty(n * n)
    end = 0  # a's neighbours are listed from start[a] to start[a + 1]
    for a in range(n):
        for j in range(0, n, 4):
            store(row, j, _squared_distances(f, a, f, j))
        row[a], room[a] = math.inf, 1.0
        for b in range(n):
            neighbour[np.uint64(end)] = b
            end += row[b] < radius * radius
        start[a + 1] = end
        for i in range(start[a], end):
            factor[i] = math.sqrt(row[neighbour[i]]) / radius
            room[a] *= factor[i]
    for _ in range(n - size):
        worst = lowest(room)
        gone[worst], room[worst] = 1, math.inf
        for a in neighbour[start[worst] : start[worst + 1]]:
            product = math.inf if gone[a] else 1.0
            for i in range(start[a], start[a] if gone[a] else start[a + 1]):
                product *= 1.0 if gone[neighbour[i]] else factor[i]
            room[a] = product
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
