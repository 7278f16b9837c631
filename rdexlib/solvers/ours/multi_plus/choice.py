"""Subset selection: which of the many nondominated points found should be the result.

The choice lowers evenness · log IGD - log hypervolume, to first order. Both are sums over *clients*, each of
which is served by its best chosen point, so this is the p-median problem of facility location. They are

- rays from the reference point, whose lengths measure the hypervolume (Shang, Ishibuchi and Ni, 2020),
- an even sample of the points, whose distances measure the IGD, and
- one for each objective, which wants its least value, so that the ends are kept.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats, Ints
from rdexlib.compile.jit import hot, kernel
from rdexlib.solvers.ours.multi_plus.memory import VIOLATION
from rdexlib.solvers.published.multi.pareto import lowest

RAYS = 4000
REFERENCE_POINT = 1.1  # of the hypervolume, in each normalised objective
END_WEIGHT = 0.05  # of each objective's own client
SAMPLE_PER_POINT = 10  # the even sample's size, over that of the result
LEAST_GAIN = 1e-9  # of a swap
ALPHA, MANY_ALPHA = 0.001, 0.1  # of α-dominance, with fewer than MANY objectives and with more
MANY = 4


class Service(NamedTuple):
    """How the chosen points serve each client."""

    costs: Floats  # (clients, chosen points)
    nearest: Ints  # the chosen point that costs a client least,
    best: Floats  # that cost,
    second: Floats  # and the next lowest
    weights: Floats


@np.errstate(over="ignore")
def choose(members: Floats, span: Floats, size: int, evenness: float, passes: int) -> tuple[Floats, Floats]:
    """At most `size` nondominated members, by swaps from the first so many, and an even sample of all."""
    import moocore

    count = len(span)
    objectives = slice(-count - 1, VIOLATION)
    members = members[members[:, VIOLATION] == members[:, VIOLATION].min()]
    members = members[moocore.is_nondominated(members[:, objectives])]
    f = members[:, objectives] / 2  # differences of halves cannot overflow
    f = ((f - f.min(axis=0)) / span).clip(0, 1e100)
    if len(members) > size:
        # α-dominance (Ikeda and others, 2001) drops those that gain next to nothing at great cost elsewhere.
        alpha = ALPHA if count < MANY else MANY_ALPHA
        kept = moocore.is_nondominated(f + alpha * f.mean(axis=1, keepdims=True))
        members = members[kept]
        f = f[kept] - f[kept].min(axis=0)
    if len(members) <= size:
        return members, members
    f /= np.where(f.max(axis=0) > 0, f.max(axis=0), 1)
    sample = _farthest_point_sample(f.T.copy(), min(len(f), SAMPLE_PER_POINT * size))
    chosen = np.arange(size)
    _swap(f, chosen, rays(count), f[sample].T.copy(), evenness, passes)
    return members[chosen], members[sample]


@functools.cache
def rays(count: int) -> Floats:
    """Evenly spread directions w in M = `count` objectives, as the (M, RAYS) array of w ** -M.

    A box with sides s reaches min(s / w) along a ray, and the volume goes with the M-th power of that.
    """
    from scipy.special import betaincinv

    # A low-discrepancy sequence in the cube, from the generalised golden ratio
    ratio = 2.0
    for _ in range(50):
        ratio = (1 + ratio) ** (1 / max(count - 1, 2))
    index = np.arange(RAYS)[:, None] + 0.5
    cube = np.c_[index / RAYS, index * ratio ** -np.arange(1.0, count - 1) % 1]

    # From the cube to the sphere: each coordinate takes a Beta share of the squared length that is left
    shares = betaincinv(0.5, np.arange(count - 1, 0, -1) / 2, cube)
    squares = np.c_[shares, np.ones(RAYS)] * np.c_[np.ones(RAYS), np.cumprod(1 - shares, axis=1)]
    return np.ascontiguousarray(squares.T.clip(1e-200 ** (2 / count)) ** (-count / 2))


@kernel
def _farthest_point_sample(f: Floats, size: int) -> Ints:
    """The indices of `size` points of f (M, n), each in turn the farthest from those before."""
    n = f.shape[1]
    chosen = np.zeros(size, np.int64)
    nearness = np.full(n, -math.inf)  # minus the squared distance to the nearest chosen point
    squares = np.empty(n)
    for i in range(1, size):
        _squared_distances(f[:, chosen[i - 1]], f, squares)
        for b in range(n):
            nearness[b] = max(nearness[b], -squares[b])
        chosen[i] = lowest(nearness)
    return chosen


@hot
def _squared_distances(point: Floats, others: Floats, out: Floats) -> None:
    """From a point to each column of `others`."""
    for b in range(len(out)):
        out[b] = 0.0
    for k in range(len(point)):
        own = point[k]
        for b in range(len(out)):
            out[b] += (others[k, b] - own) ** 2


@hot
def _client_costs(point: Floats, directions: Floats, sample: Floats, costs: Floats) -> None:
    """Write what the point costs each client: minus the volume along a ray, a distance, or an objective."""
    count = len(point)
    volumes, distances, ends = costs[:RAYS], costs[RAYS:-count], costs[-count:]
    for c in range(RAYS):
        volumes[c] = -math.inf
    for k in range(count):
        side = -(max(REFERENCE_POINT - point[k], 0.0) ** count)
        for c in range(RAYS):
            volumes[c] = max(volumes[c], side * directions[k, c])
        ends[k] = point[k]
    _squared_distances(point, sample, distances)
    for c in range(len(distances)):
        distances[c] = math.sqrt(distances[c])


@kernel
def _first_service(f: Floats, chosen: Ints, directions: Floats, sample: Floats, evenness: float) -> Service:
    """The weights are the derivatives of the two logarithms, at this first choice."""
    first_end = RAYS + sample.shape[1]
    clients = first_end + f.shape[1]
    table, costs = np.empty((clients, len(chosen))), np.empty(clients)
    for place in range(len(chosen)):
        _client_costs(f[chosen[place]], directions, sample, costs)
        for c in range(clients):
            table[c, place] = costs[c]

    nearest = np.zeros(clients, np.int64)
    best, second, weights = np.empty(clients), np.empty(clients), np.empty(clients)
    volume = distance = 1e-300
    for c in range(clients):
        nearest[c], best[c], second[c] = _two_lowest(table[c])
        if c < RAYS:
            volume -= best[c]
        elif c < first_end:
            distance += best[c]
    for c in range(clients):
        if c < RAYS:
            weights[c] = 1 / volume
        elif c < first_end:
            weights[c] = evenness / distance
        else:
            weights[c] = END_WEIGHT
    return Service(table, nearest, best, second, weights)


@kernel
def _swap(f: Floats, chosen: Ints, directions: Floats, sample: Floats, evenness: float, passes: int) -> None:
    """Offer each point of f (n, M) the place of a chosen one: eager swaps, as in FasterPAM (2021)."""
    service = _first_service(f, chosen, directions, sample, evenness)
    _, nearest, best, second, weights = service
    clients = len(weights)
    losses = np.zeros(len(chosen))  # what removing each chosen point would cost
    for c in range(clients):
        losses[nearest[c]] += weights[c] * (second[c] - best[c])

    costs, affected = np.empty(clients), np.empty(clients, np.int64)
    net_losses = np.empty(len(chosen))  # the same, with the candidate there to take its clients over
    for turn in range(passes * len(f)):
        candidate = turn % len(f)
        _client_costs(f[candidate], directions, sample, costs)
        count = 0
        for c in range(clients):  # list the clients that would rank it first or second, without a branch
            affected[np.uint64(count)] = c
            count += costs[c] < second[c]
        for place in range(len(chosen)):
            net_losses[place] = losses[place]
        gain = 0.0
        for c in affected[:count]:
            gain += weights[c] * max(best[c] - costs[c], 0.0)
            net_losses[nearest[c]] -= weights[c] * (second[c] - max(costs[c], best[c]))
        place = lowest(net_losses)
        if gain > net_losses[place] + LEAST_GAIN:
            chosen[place] = candidate
            _replace(service, losses, place, costs)


@hot
def _replace(service: Service, losses: Floats, place: int, costs: Floats) -> None:
    """Put a point with these costs in the place of a chosen one."""
    table, nearest, best, second, weights = service
    for c in range(len(costs)):
        former = table[c, place]
        table[c, place] = costs[c]
        if min(former, costs[c]) <= second[c]:
            losses[nearest[c]] -= weights[c] * (second[c] - best[c])
            nearest[c], best[c], second[c] = _two_lowest(table[c])
            losses[nearest[c]] += weights[c] * (second[c] - best[c])


@hot
def _two_lowest(values: Floats) -> tuple[int, float, float]:
    """The index of the lowest value, that value, and the next lowest."""
    index, best, second = 0, math.inf, math.inf
    for i in range(len(values)):
        if values[i] < best:
            index, best, second = i, values[i], best
        elif values[i] < second:
            second = values[i]
    return index, best, second
