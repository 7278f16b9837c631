"""The five strategies against SciPy's, and the test functions and designs against independent values."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.optimize._differentialevolution import DifferentialEvolutionSolver

import rdexlib as rx
from rdexlib.problems.engineering import DESIGNS
from rdexlib.problems.functions import FUNCTIONS
from rdexlib.solvers.published.classic.solver import PRESETS, draw_parents
from rdexlib.solvers.random import stream

DIM, MEMBERS, GENERATIONS = 5, 20, 30


def ours(problem, strategy, f=0.6, cr=0.8):
    method = rx.method(strategy, f=f, cr=cr, population=MEMBERS)
    budget = MEMBERS * (GENERATIONS + 1)
    return [rx.minimize(problem, method=method, max_evals=budget, seed=seed).fun for seed in range(100)]


def scipys(problem, strategy):
    return [
        optimize.differential_evolution(
            lambda columns: problem.evaluate_many(columns.T)[:, 0],
            optimize.Bounds(problem.lower, problem.upper),
            strategy=strategy.replace("-", "").replace("/", "") + "bin",
            maxiter=GENERATIONS, popsize=MEMBERS // DIM, mutation=0.6, recombination=0.8, tol=0, rng=seed,
            updating="deferred", polish=False, init="random", vectorized=True,
        ).fun
        for seed in range(25)
    ]  # fmt: skip


@pytest.fixture
def clamping(monkeypatch):
    """SciPy redraws a coordinate that leaves the box. That is the one intended difference, so remove it."""
    monkeypatch.setattr(DifferentialEvolutionSolver, "_ensure_constraint", lambda _, x: x.clip(0, 1, out=x))


@pytest.mark.parametrize("strategy", PRESETS)
@pytest.mark.parametrize("function", FUNCTIONS)
def test_final_values_agree_with_scipys_in_distribution(clamping, function, strategy):
    problem = rx.classic_function(function, DIM)
    assert stats.ks_2samp(ours(problem, strategy), scipys(problem, strategy)).pvalue > 0.05 / 20


def test_that_comparison_tells_strategies_and_settings_apart(clamping):
    sphere = rx.classic_function("sphere", DIM)
    theirs = scipys(sphere, "best/2")
    wrong = [ours(sphere, strategy) for strategy in PRESETS if strategy != "best/2"]
    for values in [*wrong, ours(sphere, "best/2", f=0.7)]:
        assert stats.ks_2samp(values, theirs).pvalue < 0.05 / 20


@given(st.integers(0, 2**32), st.integers(0, 5))
def test_parents_are_distinct_and_never_the_target(seed, target):
    parents = np.zeros(5, np.int64)
    draw_parents(stream(seed), 6, target, parents)
    assert sorted([*parents, target]) == list(range(6))


@pytest.mark.parametrize(("strategy", "least"), list(zip(PRESETS, [4, 3, 6, 5, 4], strict=True)))
def test_the_least_population(strategy, least):
    assert rx.minimize(rx.classic_function("sphere", 2), method=strategy, population=least).nfev == 40_000
    with pytest.raises(rx.InputError, match=f"from {least} to"):
        rx.method(strategy, population=least - 1)


@pytest.mark.parametrize(
    ("name", "bound", "optimum", "formula"),
    [
        ("sphere", 100, 0, lambda x: x @ x),
        ("Rosenbrock", 30, 1, optimize.rosen),
        ("rastrigin", 5.12, 0, lambda x: 70 + np.sum(x**2 - 10 * np.cos(2 * np.pi * x))),
        ("schwefel", 500, 420.968746, lambda x: 7 * 418.982887272 - x @ np.sin(np.sqrt(abs(x)))),
    ],
)
def test_the_functions(name, bound, optimum, formula):
    problem, x = rx.classic_function(name, 7), np.random.default_rng(0).uniform(-bound, bound, 7)
    assert problem.evaluate(x)[0] == pytest.approx(formula(x), rel=1e-9)
    assert 0 <= problem.evaluate(np.full(7, optimum))[0] < 1e-10
    assert (problem.upper == bound).all() and (problem.lower == -bound).all()


def test_each_formula_and_size_has_its_own_key():
    problems = [rx.classic_function(name, dim) for name in FUNCTIONS for dim in (2, 3)]
    assert len({problem.key for problem in [*problems, *map(rx.engineering, DESIGNS)]}) == 11


def test_misspelt_problems():
    with pytest.raises(rx.InputError, match="Did you mean 'rastrigin'"):
        rx.classic_function("rastrigen")
    with pytest.raises(rx.InputError, match="Did you mean 'tension_spring'"):
        rx.engineering("spring")


@pytest.mark.parametrize(
    ("name", "design"),
    [
        ("Welded beam", [0.205730, 3.470489, 9.036624, 0.205730]),
        ("tension-spring", [0.051689, 0.356718, 11.28897]),
        ("pressure_vessel", [0.778169, 0.384649, 40.319619, 200]),
    ],
)
def test_the_optimum_is_the_published_design(name, design):
    problem = rx.engineering(name)
    result = rx.minimize(problem, method="rand/1", max_evals=100_000, seed=0)
    assert result.success and result.x == pytest.approx(design, rel=1e-4)
    assert result.fun == pytest.approx(problem.best_known, rel=1e-6)


@pytest.mark.parametrize("method", ["rdex", "cask", "rdex-plus"])
@pytest.mark.parametrize("name", DESIGNS)
def test_ten_seeds_of_ten_reach_the_best_known_value(name, method):
    problem = rx.engineering(name)
    for seed in range(10):
        result = rx.minimize(problem, method=method, max_evals=100_000, seed=seed)
        assert result.success and result.fun == pytest.approx(problem.best_known, rel=1e-4)
