"""The matrix adaptation evolution strategy, MA-ES (Beyer and Sendhoff, 2017).

It is CMA-ES with a factor M of the covariance matrix in place of the matrix, so it needs no eigenvalues.
Equation numbers are those of Hansen's tutorial on CMA-ES (arXiv:1604.00772), whose learning rates and
negative weights it has. Samples are ranked by an augmented Lagrangian, as by Atamna, Auger and Hansen (2016).
"""

import math
from typing import NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats, Ints, Rng
from rdexlib.compile.jit import hot
from rdexlib.solvers.meter import Meter, finished
from rdexlib.solvers.ours.plus.vectors import add, add_rows, assign, clear, dot
from rdexlib.solvers.ours.plus.views import FIRST_CONSTRAINT, F, Samples, evaluate_samples, new_samples
from rdexlib.solvers.random import normal

MOST_GROWTH = 0.5  # of log σ in one generation
MULTIPLIER_RATE = 0.2  # the share of the method of multipliers' update that one generation makes
MOST_SLACK = 3.0  # deviations inside a constraint that count in that update
LEAST_SPREAD = 1e-100  # so that a flat f still has penalties
WHOLE_DEVIATION = 0.2  # the least deviation of a whole-number variable


class Rates(NamedTuple):
    """The constants of the update."""

    weights: Floats  # of the samples in the new mean, by rank
    matrix_weights: Floats  # likewise in the rank-μ update, times c_μ. The worse half are negative
    mu_eff: float
    c_sigma: float
    d_sigma: float
    c_1: float


class Strategy(NamedTuple):
    """Samples are mean + σ·d, where d = z @ M for a standard Normal z. The caller holds σ."""

    mean: Floats
    M: Floats
    path: Floats  # the evolution path p_σ
    multipliers: Floats  # of the constraints
    rates: Rates
    z: Floats
    d: Floats
    samples: Samples
    fitness: Floats
    column: Floats  # spare, with an entry for each sample
    ranks: Ints


def default_population(dim: int) -> int:
    """λ, by equation 48."""
    return 4 + int(3 * math.log(dim))


def default_rates(dim: int, population: int) -> Rates:
    """Equations 49 to 58, less the growth of d_σ with μ, and bound 51 on negative weights."""
    raw = math.log((population + 1) / 2) - np.log(np.arange(1, population + 1))
    positive = np.maximum(raw, 0) / raw[raw > 0].sum()
    negative = np.minimum(raw, 0) / -raw[raw < 0].sum()
    mu_eff = float(1 / np.sum(positive**2))
    c_sigma = (mu_eff + 2) / (dim + mu_eff + 5)
    d_sigma = 1 + c_sigma
    c_1 = 2 / ((dim + 1.3) ** 2 + mu_eff)
    c_mu = min(1 - c_1, 2 * (mu_eff - 1.75 + 1 / mu_eff) / ((dim + 2) ** 2 + mu_eff))
    c_negative = min(c_1 + c_mu, (1 - c_1 - c_mu) / dim)
    return Rates(positive, c_mu * positive + c_negative * negative, mu_eff, c_sigma, d_sigma, c_1)


def new_strategy(mean: Floats, M: Floats, population: int, constraints: int) -> Strategy:
    dim = len(mean)
    return Strategy(
        mean=mean.copy(),
        M=np.array(M, order="C"),
        path=np.zeros(dim),
        multipliers=np.zeros(constraints),
        rates=default_rates(dim, population),
        z=np.zeros((population, dim)),
        d=np.zeros((population, dim)),
        samples=new_samples(population, dim, constraints),
        fitness=np.zeros(population),
        column=np.zeros(population),
        ranks=np.zeros(population, np.int64),
    )


@hot
def run_generations(
    meter: Meter, rng: Rng, strategy: Strategy, sigma: float, generations: int
) -> tuple[float, float, float]:
    """Sample, rank and update, so many times. Returns σ, and the last Lagrangians' mean and spread."""
    mean, M, path, multipliers, rates, z, d, samples, fitness, column, ranks = strategy
    points, values, _ = samples
    level = spread = math.inf
    for _generation in range(generations):
        _sample(rng, mean, sigma, M, z, d, points)
        evaluate_samples(meter, samples, len(points))
        if finished(meter):
            break
        level, spread = _augmented_lagrangian(fitness, values, multipliers, column)
        _penalise_clipping(fitness, max(spread, LEAST_SPREAD), mean, sigma, d, meter.lower, meter.upper)
        _rank(ranks, fitness)
        _update_mean_and_path(mean, path, sigma, z, d, ranks, rates)
        _update_matrix(M, path, z, d, ranks, rates, points[0])
        # Cumulative step-size adaptation: equation 44, with the squared length of the path
        growth = 0.5 * rates.c_sigma / rates.d_sigma * (dot(path, path) / len(path) - 1)
        sigma *= math.exp(min(growth, MOST_GROWTH))
        _keep_whole_variables_moving(M, sigma, meter.whole)
    return sigma, level, spread


@hot
def _sample(rng: Rng, mean: Floats, sigma: float, M: Floats, z: Floats, d: Floats, points: Floats) -> None:
    """Equations 38 to 40."""
    for k in range(len(z)):
        for j in range(len(mean)):
            z[k, j] = normal(rng)
        clear(d[k])
        add_rows(d[k], 1.0, z[k], M)
        assign(points[k], 1.0, mean)
        add(points[k], sigma, d[k])


@hot
def _mean_and_spread(column: Floats, values: Floats) -> tuple[float, float]:
    """The mean and the mean absolute deviation, over the samples whose f is finite."""
    count = mean = spread = 0.0
    for k in range(len(column)):
        if values[k, F] < math.inf:
            count += 1
            mean += (column[k] - mean) / count
    for k in range(len(column)):
        if values[k, F] < math.inf:
            spread += abs(column[k] - mean) / count
    return mean, spread


@hot
def _augmented_lagrangian(
    fitness: Floats, values: Floats, multipliers: Floats, column: Floats
) -> tuple[float, float]:
    """Write each sample's fitness, and update the multipliers. Returns the Lagrangians' mean and spread.

    A constraint's penalty factor is the Lagrangian's spread over the square of its own, so no unit matters.
    """
    for k in range(len(fitness)):
        column[k] = values[k, F] + dot(multipliers, values[k][FIRST_CONSTRAINT:])
    level, spread = _mean_and_spread(column, values)
    for k in range(len(fitness)):
        fitness[k] = values[k, F] - level
    for i in range(len(multipliers)):
        for k in range(len(fitness)):
            column[k] = values[k, FIRST_CONSTRAINT + i]
        c_mean, c_spread = _mean_and_spread(column, values)
        if c_spread > 0:
            penalty = max(spread, LEAST_SPREAD) / c_spread / c_spread
            for k in range(len(fitness)):
                c = max(column[k], -multipliers[i] / penalty)
                fitness[k] += multipliers[i] * c + 0.5 * penalty * c * c
            c_mean = min(max(c_mean, -MOST_SLACK * c_spread), c_spread)
            multipliers[i] = max(multipliers[i] + MULTIPLIER_RATE * penalty * c_mean, 0.0)
    return level, spread


@hot
def _penalise_clipping(
    fitness: Floats, spread: float, mean: Floats, sigma: float, d: Floats, lower: Floats, upper: Floats
) -> None:
    """A sample outside the box was evaluated on its edge. Each squared deviation beyond costs one spread."""
    for j in range(len(mean)):
        variance = 0.0
        for k in range(len(d)):
            variance += (sigma * d[k, j]) * (sigma * d[k, j]) / len(d)
        for k in range(len(d)):
            x = mean[j] + sigma * d[k, j]
            beyond = max(x - upper[j], lower[j] - x)
            if beyond > 0 and variance > 0:
                fitness[k] += spread * beyond * beyond / variance


@hot
def _rank(ranks: Ints, fitness: Floats) -> None:
    """0 for the lowest fitness. NaN ranks as inf does, and ties go by index."""
    for k in range(len(fitness)):
        fitness[k] = fitness[k] if fitness[k] < math.inf else math.inf
    for k in range(len(fitness)):
        rank = 0
        for other in range(len(fitness)):
            rank += (fitness[other] < fitness[k]) | ((fitness[other] == fitness[k]) & (other < k))
        ranks[k] = rank


@hot
def _update_mean_and_path(
    mean: Floats, path: Floats, sigma: float, z: Floats, d: Floats, ranks: Ints, rates: Rates
) -> None:
    """Weighted recombination and cumulation: equations 41 to 43."""
    weights, _, mu_eff, c_sigma, _, _ = rates
    assign(path, 1 - c_sigma, path)
    for k in range(len(z)):
        weight = weights[ranks[k]]
        add(mean, sigma * weight, d[k])
        add(path, math.sqrt(c_sigma * (2 - c_sigma) * mu_eff) * weight, z[k])


@hot
def _update_matrix(
    M: Floats, path: Floats, z: Floats, d: Floats, ranks: Ints, rates: Rates, path_step: Floats
) -> None:
    """M ← [I + ½ c₁ (p pᵀ - I) + ½ c_μ Σ w (z zᵀ - I)] M: to first order, the square root of equation 47."""
    _, matrix_weights, _, _, _, c_1 = rates
    clear(path_step)
    add_rows(path_step, 1.0, path, M)
    decay = 1 - 0.5 * c_1
    for weight in matrix_weights:
        decay -= 0.5 * weight
    for j in range(len(M)):  # the rank-one update
        assign(M[j], decay, M[j])
        add(M[j], 0.5 * c_1 * path[j], path_step)
    for k in range(len(z)):  # the rank-μ update
        weight = matrix_weights[ranks[k]]
        if weight < 0:  # equation 46
            weight *= len(M) / dot(z[k], z[k])
        step = d[k]
        for j in range(len(M)):
            add(M[j], 0.5 * weight * z[k, j], step)


@hot
def _keep_whole_variables_moving(M: Floats, sigma: float, whole: Ints) -> None:
    """Widen any whole-number variable that rounding would freeze (Marty, Hansen, Auger and others, 2024)."""
    for j in range(len(M)):
        if whole[j]:
            variance = 0.0
            for k in range(len(M)):
                variance += M[k, j] * M[k, j]
            deviation = sigma * math.sqrt(variance)
            if 0 < deviation < WHOLE_DEVIATION:
                for k in range(len(M)):
                    M[k, j] *= WHOLE_DEVIATION / deviation
