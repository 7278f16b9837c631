"""The operators of the RDEx family. Each is small, and can be called from a notebook.

Points are rows made by `rows`: padded with zeros, so that a loop can take four coordinates at a time
(`load` and `store`). `o` is the method's options, and `t` the share of the budget that is spent.
"""

import math

import numpy as np

from rdexlib.base.arrays import Floats, Rng, aligned
from rdexlib.compile.jit import inline
from rdexlib.compile.lanes import WIDTH, Lanes, fill, indices, load, quarters, store, total, where
from rdexlib.problems.elementary import tan
from rdexlib.solvers.published.rdex.options import Options
from rdexlib.solvers.random import below, cauchy, normal, skip, uniform, word_after


def rows(count: int, dim: int) -> Floats:
    """Room for `count` points, padded, and aligned for vector loads."""
    width = -(-dim // WIDTH) * WIDTH
    return aligned(count * width).reshape(count, width)


# Drawing the factors


@inline
def cut_normal(rng: Rng, centre: float, spread: float) -> float:
    """A Normal draw, repeated until it lies in [0, 1]."""
    while True:
        value = centre + spread * normal(rng)
        if 0 <= value <= 1:
            return value


@inline
def cut_cauchy(rng: Rng, centre: float, scale: float) -> float:
    """A Cauchy draw, repeated until it lies in [0, 1]."""
    while True:
        value = centre + scale * cauchy(rng)
        if 0 <= value <= 1:
            return value


@inline
def draw_factors(rng: Rng, mu: float, o: Options) -> tuple[float, float]:
    """F and F₂ of the standard branch, both centred on mu."""
    F = cut_normal(rng, mu, o.f_spread)
    if not o.second_factor:
        return F, F
    if o.second_cauchy:
        return F, cut_cauchy(rng, mu, o.second_scale)
    return F, cut_normal(rng, mu, o.second_scale)


@inline
def draw_cr(rng: Rng, centre: float, o: Options) -> float:
    """A Normal draw around a remembered CR, clipped to [0, 1]."""
    return min(max(centre + o.cr_spread * normal(rng), 0.0), 1.0)


# Drawing the parents


@inline
def exponential_rank(rng: Rng, n: int, pressure: float, tail: float) -> int:
    """Rank k of n with weight exp(-k · pressure / n), by inversion. `tail` is exp(-pressure)."""
    if pressure < 1e-9:
        return below(rng, n)
    return min(int(math.log(1 - uniform(rng) * (1 - tail)) * (-n / pressure)), n - 1)


@inline
def linear_rank(rng: Rng, count: int, n: int) -> int:
    """Rank k among the best `count` of n, with weight n - k, by inversion."""
    weight = uniform(rng) * count * (2 * n + 1 - count)
    return min(int(n + 0.5 - math.sqrt((n + 0.5) ** 2 - weight)), count - 1)


@inline
def archive_chance(stored: int, n: int, stagnant: bool, o: Options) -> float:
    """p_A, the chance that r2 comes from an archive that holds `stored` members."""
    chance = stored / (stored + n)
    return max(chance, o.archive_floor) if stagnant and o.kick_archive else chance


@inline
def archive_admits(phi: float, epsilon: float, o: Options) -> bool:
    """Whether a member that is about to be overwritten goes to the archive."""
    return o.archive and (phi <= epsilon or not o.archive_gate)


@inline
def is_stagnant(rng: Rng, rejections: int, o: Options) -> bool:
    return rejections >= o.stagnation_limit or (o.random_kicks > 0 and uniform(rng) < o.random_kicks)


@inline
def follows_best(stagnant: bool, best_violation: float, o: Options) -> bool:
    """S1: whether the best point seen takes the place of pbest."""
    return stagnant and o.kick_best and (best_violation == 0 or not o.kick_feasible_only)


@inline
def kicked_cr(CR: float, stagnant: bool, SR: float, o: Options) -> float:
    """S3: raise a stagnant target's CR, while few trials succeed."""
    if stagnant and o.kick_cr and (SR < o.kick_success_limit or not o.kick_cr_gate):
        return max(CR, o.kick_cr_floor)
    return CR


# Building a trial


@inline
def mutate(v: Floats, x: Floats, pbest: Floats, r1: Floats, r2: Floats, F: float, F2: float) -> None:
    """v = x + F·(pbest - x) + F₂·(r1 - r2)."""
    for j in range(0, len(v), 4):
        pull, difference = load(pbest, j) - load(x, j), load(r1, j) - load(r2, j)
        store(v, j, load(x, j) + F * pull + F2 * difference)


@inline
def four_cauchy(high: np.uint64, low: np.uint64) -> Lanes:
    share = (quarters(high) + (quarters(low) + 0.5) * 2.0**-16) * 2.0**-16
    return tan(math.pi * (share - 0.5))


@inline
def crossover(rng: Rng, v: Floats, x: Floats, dim: int, CR: float, noise: float) -> float:
    """Keep each coordinate of v with probability CR, and one for certain. Returns the share kept.

    The others go back to x's value, plus a Cauchy step of scale `noise` if that is not 0.
    """
    forced, limit = below(rng, dim), CR * 65536 - 0.5
    words = 3 if noise > 0 else 1  # for every four coordinates: one to choose, and two for their steps
    state = skip(rng, words * (len(v) // 4))
    if limit > 65535:
        return 1.0
    kept = latest = fill(0.0)
    place = indices(0)
    for k in range(len(v) // 4):
        keep = where(place == forced, -1.0, quarters(word_after(state, words * k + 1))) < limit
        kept, latest, other = kept + latest, where(keep, 1.0, 0.0), load(x, 4 * k)
        if noise > 0:
            other += noise * four_cauchy(word_after(state, 3 * k + 2), word_after(state, 3 * k + 3))
        store(v, 4 * k, where(keep, load(v, 4 * k), other))
        place += 4.0
    return total(kept + where(place < dim + 4, latest, 0.0)) / dim


@inline
def clamp(value: Lanes, low: Lanes, high: Lanes) -> Lanes:
    value = where(value > low, value, low)
    return where(value < high, value, high)


@inline
def repair(u: Floats, x: Floats, lower: Floats, upper: Floats, m: float) -> None:
    """A coordinate past a bound is put the share m of the way from x to that bound."""
    for j in range(0, len(u), 4):
        low, high = load(lower, j), load(upper, j)
        inside = clamp(load(u, j), low, high)
        pulled = clamp(load(x, j) + m * (inside - load(x, j)), low, high)
        store(u, j, where(inside == load(u, j), inside, pulled))


# Selecting and learning


@inline
def epsilon_level(violations: Floats, n: int, t: float, o: Options) -> float:
    """ε, from the front's n violations in rising order. A point that is not finite is never within it."""
    if t > o.epsilon_end:
        return 0.0
    return min(violations[min(int(o.epsilon_share * n * (1 - t) ** 2), n - 1)], 1e308)


@inline
def counted(phi: float, epsilon: float) -> float:
    """A violation within ε counts as none."""
    return 0.0 if phi <= epsilon else phi


@inline
def accepts(f_u: float, phi_u: float, f_x: float, phi_x: float, epsilon: float) -> bool:
    """Whether the trial u is as good as its target x. A trial that is not finite never is."""
    u, x = counted(phi_u, epsilon), counted(phi_x, epsilon)
    return ((u < x) | ((u == x) & (f_u <= f_x))) & (u < math.inf)


@inline
def gain(f_u: float, phi_u: float, f_x: float, phi_x: float, epsilon: float) -> float:
    """What an accepted trial won: its fall in f if that was at stake, else its fall in violation."""
    u, x = counted(phi_u, epsilon), counted(phi_x, epsilon)
    won = f_x - f_u if ((u == 0) | (u == x)) & (f_u <= f_x) else x - u
    return won if won < math.inf else 0.0


@inline
def remember(old: float, values: Floats, gains: Floats, o: Options) -> float:
    """A memory slot's new value: part of the way to the Lehmer mean of the values, weighted by gain."""
    weight = first = second = 0.0
    for k in range(len(values)):
        weight += gains[k]
        first += gains[k] * values[k]
        second += gains[k] * values[k] ** 2
    lehmer = second / first if first > 1e-8 * weight else 1.0
    return o.learning_rate * lehmer + (1 - o.learning_rate) * old


@inline
def next_eb_rate(rho: float, won_eb: float, won_standard: float, o: Options) -> float:
    """ρ follows the EB branch's share of what both branches won."""
    if won_eb > 0 and won_standard > 0 and won_eb + won_standard < math.inf:
        aim, step = won_eb / (won_eb + won_standard), o.eb_learning_rate
    else:
        aim, step = o.eb_rate, o.eb_return_rate
    return rho + step * (aim - rho) if o.eb_smoothing else aim


@inline
def population_size(first: int, t: float, o: Options) -> int:
    """N falls in a straight line with the budget."""
    return int(first + (min(o.final_population, first) - first) * t)
