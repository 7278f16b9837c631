"""Which of the many nondominated points found should be the result.

The choice serves hypervolume and evenness at once. Both are sums over "clients", each served by its best
chosen point: rays from the worst corner measure the volume, and an even sample of the points the gaps.
"""

import functools
import math

import numpy as np

from rdexlib.base.arrays import Floats, Ints
from rdexlib.compile.jit import hot, kernel
from rdexlib.solvers.published.multi.pareto import lowest

RAYS, CORNER, END_WEIGHT = 4000, 1.1, 0.05


@functools.cache
def rays(count: int) -> Floats:
    """(M, RAYS) evenly spread directions w, as w ** -M: a box with sides s reaches min(s / w) along one."""
    from scipy.special import betaincinv

    root = 2.0
    for _ in range(50):  # the generalised golden ratio gives an even sequence in any dimension
        root = (1 + root) ** (1 / max(count - 1, 2))
    index = np.arange(RAYS)[:, None] + 0.5
    cube = np.c_[index / RAYS, index * root ** -np.arange(1.0, count - 1) % 1]
    parts = betaincinv(0.5, np.arange(count - 1, 0, -1) / 2, cube)  # of the squared length that is left
    squares = np.c_[parts, np.ones(RAYS)] * np.c_[np.ones(RAYS), np.cumprod(1 - parts, axis=1)]
    return np.ascontiguousarray(squares.T.clip(1e-200 ** (2 / count)) ** (-count / 2))


@kernel
def spread_out(f: Floats, size: int) -> Ints:
    """The indices of `size` points of f (M, n), each in turn the farthest from those before."""
    chosen, nearness, distance = np.zeros(size, np.int64), np.zeros(f.shape[1]), np.zeros(f.shape[1])
    for i in range(1, size):
        for k in range(len(f)):
            own = f[k, chosen[i - 1]]
            for b in range(f.shape[1]):
                distance[b] = (distance[b] if k else 0.0) - (f[k, b] - own) ** 2
        for b in range(f.shape[1]):
            nearness[b] = max(nearness[b], distance[b]) if i > 1 else distance[b]
        chosen[i] = lowest(nearness)
    return chosen


@hot
def serve(point: Floats, directions: Floats, sample: Floats, costs: Floats) -> None:
    """Write what the point costs each client: the rays, the sample, then the end of each objective."""
    count, reach, gaps = len(point), costs[:RAYS], costs[RAYS : RAYS + sample.shape[1]]
    for k in range(count):
        side, own = -(max(CORNER - point[k], 0.0) ** count), point[k]
        for c in range(RAYS):
            reach[c] = max(reach[c] if k else -math.inf, side * directions[k, c])
        for c in range(len(gaps)):
            gaps[c] = (gaps[c] if k else 0.0) + (sample[k, c] - own) ** 2
        costs[len(costs) - count + k] = own
    for c in range(len(gaps)):
        gaps[c] = math.sqrt(gaps[c])


@kernel
def swap(f: Floats, chosen: Ints, directions: Floats, sample: Floats, evenness: float, passes: int) -> None:
    """Offer each point of f (n, M) a chosen one's place, to lower evenness * log IGD - log hypervolume."""
    size, clients = len(chosen), RAYS + sample.shape[1] + f.shape[1]
    table, costs, weight = np.empty((clients, size)), np.empty(clients), np.empty(clients)
    best, second, owner = np.zeros(clients), np.zeros(clients), np.zeros(clients, np.int64)
    loss, change, touched = np.zeros(size), np.empty(size), np.empty(clients, np.int64)
    volume = gaps = 1e-300
    for place in range(size):
        serve(f[chosen[place]], directions, sample, costs)
        for c in range(clients):
            table[c, place] = costs[c]
    for c in range(clients):
        owner[c], best[c], second[c] = two_lowest(table[c])
        volume, gaps = volume - best[c] * (c < RAYS), gaps + best[c] * (RAYS <= c < clients - f.shape[1])
    for c in range(clients):
        weight[c] = 1 / volume if c < RAYS else evenness / gaps if c < clients - f.shape[1] else END_WEIGHT
        loss[owner[c]] += weight[c] * (second[c] - best[c])
    for turn in range(passes * len(f)):
        serve(f[turn % len(f)], directions, sample, costs)
        gain, count = 0.0, 0
        for place in range(size):
            change[place] = loss[place]
        for c in range(clients):
            touched[np.uint64(count)] = c
            count += costs[c] < second[c]
        for c in touched[:count]:
            gain += weight[c] * max(best[c] - costs[c], 0.0)
            change[owner[c]] -= weight[c] * (second[c] - max(costs[c], best[c]))
        place = lowest(change)
        if gain > change[place] + 1e-9:
            chosen[place] = turn % len(f)
            for c in range(clients):
                former, table[c, place] = table[c, place], costs[c]
                if min(former, costs[c]) <= second[c]:
                    loss[owner[c]] -= weight[c] * (second[c] - best[c])
                    owner[c], best[c], second[c] = two_lowest(table[c])
                    loss[owner[c]] += weight[c] * (second[c] - best[c])


@hot
def two_lowest(values: Floats) -> tuple[int, float, float]:
    """The index of the lowest value, that value, and the next lowest."""
    index, best, second = 0, math.inf, math.inf
    for i in range(len(values)):
        if values[i] < second:
            index = i if values[i] < best else index
            best, second = min(best, values[i]), max(best, values[i])
    return index, best, second


@np.errstate(over="ignore")
def choose(members: Floats, span: Floats, size: int, evenness: float, passes: int) -> tuple[Floats, Floats]:
    """At most `size` unbeaten members, starting from the first, and an even sample ten times as large."""
    import moocore

    count = len(span)
    members = members[members[:, -1] == members[:, -1].min()]
    members = members[moocore.is_nondominated(members[:, -count - 1 : -1])]
    f = members[:, -count - 1 : -1] / 2  # differences of halves cannot overflow
    f = ((f - f.min(axis=0)) / span).clip(0, 1e100)
    if len(members) > size:  # drop those that gain next to nothing in one objective, at great cost in others
        kept = moocore.is_nondominated(f + (0.001 if count < 4 else 0.1) * f.mean(axis=1, keepdims=True))
        members, f = members[kept], f[kept] - f[kept].min(axis=0)
    if len(members) <= size:
        return members, members
    f /= np.where(f.max(axis=0) > 0, f.max(axis=0), 1)
    sample, chosen = spread_out(f.T.copy(), min(len(f), 10 * size)), np.arange(size)
    swap(f, chosen, rays(count), f[sample].T.copy(), evenness, passes)
    return members[chosen], members[sample]
