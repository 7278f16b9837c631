"""Operators that make a new member from old ones. Each writes the variables of `child`."""

from rdexlib.base.arrays import Floats, Rng
from rdexlib.compile.jit import hot
from rdexlib.solvers.random import below, cauchy, normal, uniform

INDEX = 20  # distribution index of the genetic operators


@hot
def other_than(rng: Rng, n: int, a: int, b: int, c: int) -> int:
    """A uniform index below n that is none of a, b and c."""
    while True:
        index = below(rng, n)
        if index != a and index != b and index != c:
            return index


@hot
def binomial(rng: Rng, child: Floats, parent: Floats, dim: int, cr: float) -> None:
    """Keep each variable of the mutant `child` with probability cr, and one for sure."""
    sure = below(rng, dim)
    for j in range(dim):
        child[j] = child[j] if (uniform(rng) < cr) | (j == sure) else parent[j]


@hot
def cauchy_step(
    rng: Rng,
    child: Floats,
    lower: Floats,
    upper: Floats,
    rate: float,
    scale: float,
    shared: float,
    light: bool,
) -> None:
    """Move each variable, with probability `rate`, by `shared` or if 0 its own draw: Normal if `light`."""
    for j in range(len(lower)):
        if uniform(rng) < rate:
            draw = shared if shared != 0 else normal(rng) if light else cauchy(rng)
            child[j] += (upper[j] - lower[j]) * scale * draw


@hot
def simulated_binary(rng: Rng, child: Floats, twin: Floats, dim: int) -> None:
    """Simulated binary crossover of two copies of the parents, in place."""
    for j in range(dim):
        if uniform(rng) < 0.5:
            u = uniform(rng)
            spread = (2 * u if u <= 0.5 else 1 / (2 - 2 * u)) ** (1 / (INDEX + 1))
            middle, half = (child[j] + twin[j]) / 2, (child[j] - twin[j]) / 2
            half *= spread if uniform(rng) < 0.5 else -spread
            child[j], twin[j] = middle + half, middle - half


@hot
def polynomial(rng: Rng, child: Floats, lower: Floats, upper: Floats) -> None:
    """Clip, then polynomial mutation at rate 1 / D, in the form that respects the bounds."""
    for j in range(len(lower)):
        child[j], width = min(max(child[j], lower[j]), upper[j]), upper[j] - lower[j]
        if uniform(rng) * len(lower) < 1 and width > 0:
            u, down = uniform(rng), uniform(rng) < 0.5
            behind = (upper[j] - child[j] if down else child[j] - lower[j]) / width
            step = 1 - (u + (1 - u) * behind ** (INDEX + 1)) ** (1 / (INDEX + 1))
            child[j] += width * (-step if down else step)
