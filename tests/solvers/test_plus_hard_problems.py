"""Kinds of problem on which a search can end at a poor point and report success. Each has a known answer."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numba import njit
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog, rosen

import rdexlib as rx


def test_two_overlapping_peaks_on_a_decay():
    """The data are free of noise, so the least misfit is 0."""
    t = np.linspace(1, 250, 120)

    @njit
    def curve(p):
        peaks = p[2] * np.exp(-(((t - p[3]) / p[4]) ** 2)) + p[5] * np.exp(-(((t - p[6]) / p[7]) ** 2))
        return p[0] * np.exp(-p[1] * t) + peaks

    measured = curve(np.array([95, 0.011, 100, 110, 22, 72, 146, 19]))
    bounds = [(0, 200), (0, 1)] + [(0, 200), (0, 250), (1, 100)] * 2
    misfit = njit(lambda p: np.sum((curve(p) - measured) ** 2))
    ends = [rx.minimize(misfit, bounds, target=1e-7, seed=seed).fun for seed in range(10, 50)]
    assert max(ends) < 1e-6, ends


@pytest.mark.parametrize("x0", [[1, 1e-9], None])
def test_a_tiny_parameter_in_a_wide_box(x0):
    t = np.linspace(0, 1e-8, 40)
    measured = 3 * np.exp(-t / 2e-9)

    def misfit(p):
        return np.sum((p[0] * np.exp(-t / p[1]) - measured) ** 2)

    result = rx.minimize(misfit, [(0, 1e3), (1e-15, 1e6)], x0=x0, max_evals=5000, seed=1)
    assert result.x == pytest.approx([3, 2e-9], rel=1e-4, abs=0)


def test_more_than_a_hundred_equalities():
    """A tank's level over 120 steps, steered by 12 valve settings."""

    def balance(z):
        level, flow = np.r_[1.0, z[:120]], np.repeat(z[120:], 10)
        return np.diff(level) - 0.05 * (flow - np.sqrt(level[:-1]))

    def cost(z):
        return np.mean((z[:120] - 2) ** 2) + 0.1 * np.mean(z[120:] ** 2)

    bounds, kept = [(0.1, 4)] * 120 + [(0, 3)] * 12, {"type": "eq", "fun": balance}
    result = rx.minimize(cost, bounds, kept, eq_tolerance=1e-7, max_evals=50_000, target=0.274358, seed=1)
    assert result.feasible and result.fun == pytest.approx(0.274353, abs=1e-5)


def test_more_than_a_hundred_variables_at_their_bounds():
    rng = np.random.default_rng(0)
    A, c = rng.random((10, 150)), -rng.random(150)
    best, rows = linprog(c, A, np.full(10, 10.0), bounds=(0, 1)).fun, LinearConstraint(A, -np.inf, 10)
    result = rx.minimize(lambda x: c @ x, [(0, 1)] * 150, rows, max_evals=50_000, target=best + 1e-7, seed=1)
    assert result.fun == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_sharp_and_slanted_ridge(seed):
    """The worst of ten errors with unlike weights."""
    turn, weights = np.linalg.qr(np.random.default_rng(0).normal(size=(10, 10)))[0], np.logspace(0, 3, 10)

    def worst(x):
        return np.abs(weights * (turn @ (x - 1))).max()

    assert rx.minimize(worst, [(-5, 5)] * 10, max_evals=20_000, target=1e-9, seed=seed).fun < 1e-8


@pytest.mark.parametrize("seed", range(3))
def test_a_slanted_sum_of_absolute_values(seed):
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(16, 16)))[0]
    rows = np.logspace(0, 3, 16)[:, None] * turn
    result = rx.minimize(
        lambda x: np.abs(rows @ (x - 1)).sum(), [(-5, 5)] * 16, max_evals=60_000, target=1e-7, seed=seed
    )
    assert result.fun <= 1e-7


def test_ripples_in_each_variable_are_crossed_one_variable_at_a_time():
    centre = np.linspace(-3, 4, 10)

    def rastrigin(x):
        return np.sum((x - centre) ** 2 + 10 - 10 * np.cos(2 * np.pi * (x - centre)))

    assert rx.minimize(rastrigin, [(-5, 5)] * 10, max_evals=8000, blur=False, target=1e-8, seed=0).fun <= 1e-8


@pytest.mark.parametrize("seed", range(3))
def test_a_vessel_with_plates_in_sixteenths_of_an_inch(seed):
    vessel, inches = rx.engineering("pressure_vessel").evaluator(), np.array([1 / 16, 1 / 16, 1, 1])

    def outputs(x):
        return vessel.rows([x * inches], 5)[0]

    limits = NonlinearConstraint(lambda x: outputs(x)[1:], -np.inf, 0)
    result = rx.minimize(
        lambda x: outputs(x)[0], [(1, 99)] * 2 + [(10, 200)] * 2, limits,
        integrality=[1, 1, 0, 0], max_evals=10_000, target=6059.7144, seed=seed,
    )  # fmt: skip
    assert result.fun == pytest.approx(6059.714, abs=1e-3) and result.x[:2].tolist() == [13, 7]


def test_an_optimum_on_the_edge_of_where_f_may_be_called():
    ball = NonlinearConstraint(lambda x: x @ x, -np.inf, 1, keep_feasible=True)
    result = rx.minimize(sum, [(-2, 2)] * 5, ball, max_evals=600, seed=0)
    assert result.fun == pytest.approx(-(5**0.5), abs=1e-7)


@settings(max_examples=5, deadline=None, derandomize=True, phases=[Phase.generate])
@given(st.lists(st.integers(-40, 40), min_size=5, max_size=5))
def test_units_that_round_alike_give_the_very_same_search(powers):
    """Of constraints and variables. A power of four changes no digit, even under a square root."""

    def points(of_g, of_other, *of_x):
        seen, unit = [], np.array(of_x)
        ball = {"type": "ineq", "fun": lambda x: of_g * (2 - (x / unit) @ (x / unit))}
        plane = {"type": "ineq", "fun": lambda x: of_other * (1 - np.sum(x / unit))}

        def f(x):
            seen.append(x / unit)
            return np.sum((x / unit - 1) ** 2) + np.abs(x / unit).sum()

        rx.minimize(f, list(zip(-2 * unit, 2 * unit, strict=True)), [ball, plane], max_evals=3000, seed=0)
        return np.array(seen)

    assert np.array_equal(points(*4.0 ** np.array(powers)), points(*np.ones(5)))


@pytest.mark.parametrize("dim", [3, 10])
def test_batches_keep_eight_workers_busy_and_lose_nothing(dim):
    sizes = []

    def workers(function, points):
        sizes.append(len(points))
        return map(function, points)

    ball = NonlinearConstraint(lambda x: x @ x, -np.inf, dim / 2)
    serial, shared = (
        rx.minimize(rosen, [(-2, 2)] * dim, ball, max_evals=2000, seed=0, workers=w) for w in (1, workers)
    )
    assert shared.fun == pytest.approx(serial.fun, rel=1e-8)
    assert sum(sizes) / np.ceil(np.array(sizes) / 8).sum() > 5.5
