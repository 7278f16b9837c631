"""Each fast operator against a plain statement of its definition."""

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from scipy.stats import cauchy, kstest

from rdexlib.solvers.published.multi import bce, ibea, pareto, report, variation
from rdexlib.solvers.random import stream

shapes = st.tuples(st.integers(0, 10**6), st.integers(2, 5), st.integers(5, 40))


def cloud(seed, m, n):
    return np.random.default_rng(seed).normal(size=(m, n)) * np.arange(1, m + 1)[:, None]


def unit(f):
    span = np.ptp(f, axis=1, keepdims=True)
    return (f - f.min(axis=1, keepdims=True)) / np.where(span == 0, 1, span)


def ibea_terms(f):
    indicator = (unit(f)[:, :, None] - unit(f)[:, None, :]).max(axis=0)
    scale = 0.05 * abs(indicator).max(axis=0)
    return indicator, scale, 1 - np.exp(-indicator / scale).sum(axis=0)


def crowding(f):
    distance = np.zeros(f.shape[1])
    for row in f:
        order = np.argsort(row, kind="stable")
        distance[order] += np.r_[np.inf, row[order[2:]] - row[order[:-2]], np.inf]
    return distance


@given(shapes)
def test_nondominated_with_ties_and_duplicates(shape):
    f = cloud(*shape).round()
    expected = moocore.is_nondominated(f.T, keep_weakly=True)
    assert pareto.nondominated(f).tolist() == np.flatnonzero(expected).tolist()


@given(shapes)
def test_ascending_is_a_stable_argsort(shape):
    values = cloud(*shape)[0].round()
    assert pareto.ascending(values).tolist() == np.argsort(values, kind="stable").tolist()


@given(shapes, st.integers(1, 4))
def test_distances(shape, rank):
    f, others = cloud(*shape), cloud(1, shape[1], 7)
    assert pareto.distances(f, others, rank) == pytest.approx(np.sort(cdist(f.T, others.T))[:, rank - 1])


@given(shapes)
def test_fitness(shape):
    f = cloud(*shape)
    np.testing.assert_allclose(ibea.fitness(f), ibea_terms(f)[2], rtol=1e-9, atol=1e-14)


@given(shapes)
def test_indicator_selection_updates_with_the_scale_of_the_removed(shape):
    f = cloud(*shape)
    (indicator, scale, fit), kept = ibea_terms(f), list(range(shape[2]))
    while len(kept) > shape[2] // 2:
        worst = kept.pop(np.argmin(fit[kept]))
        fit += np.exp(-indicator[worst] / scale[worst])
    assert ibea.thin_by_fitness(f, len(kept)).tolist() == kept


@given(shapes)
def test_niche_thinning(shape):
    f = cloud(*shape)
    f[:, 3] = f[:, 0]
    apart, kept = cdist(unit(f).T, unit(f).T) + np.diag([np.inf] * shape[2]), list(range(shape[2]))
    factor = np.minimum(apart / np.sort(apart)[:, 2].mean(), 1)
    while len(kept) > 3:
        kept.pop(np.argmin(factor[np.ix_(kept, kept)].prod(axis=1)))
    assert pareto.thin_by_niche(f, 3).tolist() == kept


@given(shapes)
def test_crowding_thinning(shape):
    f, kept = cloud(*shape), list(range(shape[2]))
    assert pareto.thin_by_crowding(f, len(kept))[1] == pytest.approx(crowding(unit(f)))
    while len(kept) > 2:
        kept.pop(np.argmin(crowding(unit(f)[:, kept])))
    assert pareto.thin_by_crowding(f, 2)[0].tolist() == kept


def test_a_constant_objective_makes_no_point_an_end():
    f = np.array([[1.0, 0, 4, 3], [5, 5, 5, 5]])
    assert pareto.thin_by_crowding(f, 4)[1].tolist() == [0.75, np.inf, np.inf, 0.75]


@given(shapes)
def test_lonely_members(shape):
    p, q = cloud(*shape), cloud(1, shape[1], 30)
    scaled_q = (q - p.min(axis=1, keepdims=True)) / np.ptp(p, axis=1, keepdims=True)
    radius = 0.8 * np.sort(cdist(unit(p).T, unit(p).T))[:, 3].mean()
    company = (cdist(unit(p).T, scaled_q.T) <= radius).sum(axis=1)
    assert bce.lonely(p, q, 0.8).tolist() == np.flatnonzero(company <= 1).tolist()


def test_contest_goes_by_dominance_then_crowding():
    members = np.array([[0, 5, 5], [1, 1, 8], [2, 5.1, 4.9], [3, 7, 3]])  # a name, and two objectives
    trials = np.array([[10, 4.9, 4.9], [11, 2, 20], [12, 20, 0], [13, np.nan, np.nan]])
    for violations, winners in ([0, 0, 0, 0], [10, 1, 12, 3]), ([2, 0, 1, 0], [0, 11, 12, 3]):
        own = [0, 1, 1, 0] if any(violations) else violations
        chosen = report.contest(np.c_[members, own], np.c_[trials, violations], np.arange(3), 1)
        assert chosen[:, 0].tolist() == winners


def test_cauchy_step_is_scaled_by_the_bounds_and_may_be_shared():
    rng, lower, upper = stream(0), np.zeros(20_000), np.full(20_000, 10.0)
    own, shared = np.zeros((2, 20_000))
    variation.cauchy_step(rng, own, lower, upper, 0.2, 0.2, 0.0, False)
    variation.cauchy_step(rng, shared, lower, upper, 0.2, 0.2, 1.5, False)
    assert np.mean(own != 0) == pytest.approx(0.2, abs=0.01)
    assert kstest(own[own != 0], cauchy(scale=2).cdf).pvalue > 0.01
    assert set(shared) == {0, 3}


def test_genetic_operators_follow_their_distributions():
    rng, child, twin = stream(0), np.ones(20_000), -np.ones(20_000)
    variation.simulated_binary(rng, child, twin, 20_000)
    assert (child == -twin).all() and np.mean(child < 0) == pytest.approx(0.25, abs=0.01)
    assert kstest(abs(child[child != 1]), lambda b: np.where(b < 1, b**21 / 2, 1 - b**-21 / 2)).pvalue > 0.01
    points = np.full((5000, 1), 0.5)
    for point in points:
        variation.polynomial(rng, point, np.zeros(1), np.ones(1))
    steps = points[:, 0] - 0.5
    assert kstest(steps, lambda d: 0.5 + np.sign(d) * (1 - (1 - abs(d)) ** 21) / 2).pvalue > 0.01
