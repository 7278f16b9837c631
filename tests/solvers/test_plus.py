"""rdex-plus: its quadratic step, its descent, its jumps, and the plan that joins them."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog

import rdexlib as rx
from rdexlib.solvers.meter import USED, Watch, metered
from rdexlib.solvers.ours.plus import local
from rdexlib.solvers.ours.plus.context import Context
from rdexlib.solvers.ours.plus.descent import descend
from rdexlib.solvers.ours.plus.evolution_strategy import new_strategy, run_generations
from rdexlib.solvers.ours.plus.jumps import jump
from rdexlib.solvers.ours.plus.model import bfgs_update, new_model
from rdexlib.solvers.ours.plus.options import IDEAS, Options
from rdexlib.solvers.ours.plus.quadratic import solve_relaxed
from rdexlib.solvers.ours.plus.solver import STAGES, plan
from rdexlib.solvers.ours.plus.stages import Search
from rdexlib.solvers.ours.plus.views import BOTH, OBJECTIVE, VIOLATION
from rdexlib.solvers.random import stream
from rdexlib.solvers.run import solve

seeds = st.integers(0, 2**31)
quick = settings(max_examples=40, deadline=None)


def one_descent(problem, view, x, blur=0.0, evals=5000):
    """The point at which a descent ends, and its meter."""
    x = np.array(x, float)
    model = new_model(problem.dim, problem.n_ineq + 2 * problem.n_eq if view == BOTH else 0)
    with metered(problem, 10 * evals) as meter:
        descend(meter, view, model, x, 0.1, blur, evals, math.inf)
    return x, meter


def positive_definite(random, dim):
    root = random.normal(size=(dim, dim))
    return root @ root.T + 0.1 * np.eye(dim)


def curved_programme(random, dim, m):
    """A programme with a random Hessian, that Hessian, and room for the step and its multipliers."""
    qp, hessian = new_model(dim, m).qp, positive_definite(random, dim)
    qp.norms[:] = 100  # so that every constraint is within the trust radius
    qp.J[:] = np.linalg.inv(np.linalg.cholesky(hessian))
    return qp, hessian, np.zeros(dim), np.zeros(m + 2 * dim)


@quick
@given(seeds, st.integers(1, 8), st.integers(0, 20))
def test_the_step_meets_the_optimality_conditions(seed, dim, m):
    random = np.random.default_rng(seed)
    qp, hessian, d, multipliers = curved_programme(random, dim, m)
    gradient, qp.A[:m] = 5 * random.normal(size=dim), random.normal(size=(m, dim))
    qp.c[:] = -1
    qp.c[:m] = -qp.A[:m] @ random.uniform(-1, 1, dim) - random.random(m)  # one step meets all
    assert solve_relaxed(qp, gradient, d, multipliers)
    excess = qp.c + qp.A @ d
    assert excess.max() < 1e-7 and multipliers.min() >= 0
    assert np.abs(multipliers * excess).max() < 1e-6
    assert gradient + multipliers @ qp.A == pytest.approx(-hessian @ d, abs=1e-6)
    assert qp.J.T @ qp.J == pytest.approx(np.linalg.inv(hessian))


def test_constraints_that_contradict_each_other_still_give_a_step():
    qp, _, d, multipliers = curved_programme(np.random.default_rng(0), 2, 2)
    qp.A[:2], qp.c[:] = [[1, 0], [-1, 0]], [1, 1, -9, -9, -9, -9]
    assert not solve_relaxed(qp, np.array([0.0, 1.0]), d, multipliers)
    assert d[0] == pytest.approx(0, abs=1e-9) and d[1] < 0


@quick
@given(seeds, st.integers(1, 8), st.sampled_from([1.0, 5.0]))
def test_bfgs_keeps_the_hessian_positive_and_meets_the_secant_equation(seed, dim, shrinking):
    random = np.random.default_rng(seed)
    (qp, hessian, *_), (s, y) = curved_programme(random, dim, 0), random.normal(size=(2, dim))
    secant = np.array([s, y, hessian @ s])
    bfgs_update(qp.J, secant, shrinking, qp.work)
    inverse, damped_y = qp.J.T @ qp.J, secant[1]
    assert np.linalg.eigvalsh(inverse).min() > 0
    assert inverse @ damped_y == pytest.approx(s)
    if s @ y >= 0.2 * s @ hessian @ s:
        assert np.array_equal(damped_y, y)


@pytest.mark.parametrize("blur", [0.0, 1e-6])
def test_slopes_at_a_bound_beside_a_nan_and_of_a_fixed_variable(blur):
    problem = rx.Problem(
        lambda x: math.nan if x[1] > 0.5 else x @ [1, 2, 3, 4],
        [(0, 1), (0, 1), (2, 2), (0, 1)],
        {"type": "eq", "fun": lambda x: 5 * x[0] - x[3]},
    )
    x, model = np.array([1, 0.5, 2, 0.3]), new_model(4, 2)
    with metered(problem, 100) as meter:
        descend(meter, BOTH, model, x, 0.1, blur, 2, -math.inf)  # one step
    assert model.gradient == pytest.approx([1, 2, 0, 4], rel=1e-5)
    assert model.qp.A[:2] == pytest.approx(np.array([[5, 0, 0, -1], [-5, 0, 0, 1]]), rel=1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_a_descent_solves_a_linear_programme_of_many_rows(seed):
    random = np.random.default_rng(seed)
    cost, rows, limits = random.normal(size=6), random.normal(size=(60, 6)), 1 + random.random(60)
    problem = rx.Problem(lambda x: cost @ x, [(-0.6, 5)] * 6, LinearConstraint(rows, ub=limits))
    _, meter = one_descent(problem, BOTH, np.full(6, 4))
    assert meter.best[1] == 0
    assert meter.best[0] == pytest.approx(linprog(cost, rows, limits, bounds=(-0.6, 5)).fun, rel=1e-9)


def test_a_descent_ends_just_inside_the_tolerance_of_an_equality():
    problem = rx.Problem(sum, [(-3, 3)] * 5, NonlinearConstraint(lambda x: x @ x, 1, 1), eq_tolerance=1e-4)
    _, meter = one_descent(problem, BOTH, [2, 1, 0, -1, 2.5])
    assert meter.best[1] == 0 and meter.counts[USED] < 1000
    assert meter.best[0] == pytest.approx(-math.sqrt(5 * 1.0001), rel=1e-11)


def test_each_view_has_its_own_optimum():
    problem = rx.Problem(lambda x: x @ x, [(-5, 5)] * 2, {"type": "ineq", "fun": lambda x: x[0] - 1})
    assert one_descent(problem, OBJECTIVE, [-3, 2])[0] == pytest.approx([0, 0], abs=1e-6)
    assert one_descent(problem, BOTH, [-3, 2])[0] == pytest.approx([1, 0], abs=1e-6)
    x, _ = one_descent(problem, VIOLATION, [-3, 2])
    assert x[0] >= 1 and x[1] == 2


def test_blur_sees_past_ripples():
    problem = rx.Problem(lambda x: np.sum(x**2 + 30 * np.sin(4 * x) ** 2), [(-90, 110)] * 4)
    sharp, blurred = (one_descent(problem, OBJECTIVE, [70, -55, 31, 90], blur)[1] for blur in (0.0, 0.2))
    assert blurred.best[0] < 10 and sharp.best[0] > 100


@pytest.mark.parametrize(("price", "end"), [(0.0, 0), (1.0, 0.5), (math.inf, 1)])
def test_jumps_pay_the_price_of_violation(price, end):
    problem = rx.Problem(lambda x: x[0] ** 2, [(-5, 5)], {"type": "ineq", "fun": lambda x: x[0] - 1})
    x = np.array([4.0])
    with metered(problem, 5000) as meter:
        f, violation = jump(meter, stream(0), price, x, 2000, 1e-3, np.ones(0))
    assert meter.counts[USED] <= 2000 and x[0] == pytest.approx(end, abs=0.01)
    assert (f, violation) == (x[0] ** 2, problem.violation(x))


@pytest.mark.parametrize("budget", [1, 7, 3000])
def test_any_choice_of_switches_spends_exactly_the_budget(budget):
    problem = rx.cec2017(12, dim=2)
    for switches in list(itertools.product([False, True], repeat=len(IDEAS)))[:: 1 if budget < 10 else 5]:
        outcome = solve(problem, rx.method("rdex-plus", **dict(zip(IDEAS, switches, strict=True))), budget, 0)
        assert outcome.nfev == budget
        assert problem.evaluate(outcome.solution)[0] == outcome.value[-1]


@pytest.mark.parametrize("idea", IDEAS)
def test_each_switch_changes_the_run(idea):
    problem, without = rx.cec2017(15, dim=10), rx.method("rdex-plus", **{idea: False})
    on, off = (solve(problem, one, 60_000, 0, record=True).state for one in ("rdex-plus", without))
    assert not np.array_equal(on["evals"], off["evals"])


@pytest.mark.parametrize("end", ["low", "high"])
def test_every_constant_at_an_end_of_its_range(end):
    options = type(rx.method("rdex-plus").options)
    for name in set(options._fields) - set(IDEAS):
        value = getattr(options.__annotations__[name].__metadata__[0], end)
        outcome = solve(rx.cec2017(4, dim=4), rx.method("rdex-plus", **{name: value}), 5000, 0)
        assert outcome.nfev == 5000 and np.abs(outcome.solution).max() <= 10


def test_the_record_lists_the_stages_and_changes_nothing():
    problem = rx.cec2017(20, dim=10)
    plain, recorded = (solve(problem, "rdex-plus", 200_000, 3, record=record) for record in (False, True))
    state = recorded.state
    assert np.array_equal(plain.value, recorded.value)
    assert set(state["stage"]) == set(range(len(STAGES))) and np.all(np.diff(state["evals"]) >= 0)
    assert (state["evals"][-1], state["best_f"][-1]) == (200_000, plain.value[-1])


@pytest.mark.parametrize("stop", [1, 50, 2000, 9000, 30_000])
def test_a_watch_stops_any_stage_at_once(stop):
    assert (
        solve(rx.cec2017(8, dim=10), "rdex-plus", 50_000, 0, watch=Watch(lambda _: True, stop)).nfev == stop
    )


def test_the_first_descent_leaves_from_x0():
    def needle(x):
        return min(1.0, 1e4 * np.sum((x - 3) ** 2))

    assert rx.minimize(needle, [(-50, 50)] * 3, method="rdex-plus", x0=[3.002] * 3, max_evals=400).fun < 1e-6


@pytest.mark.parametrize("scale", [1e-6, 1, 1e9])
def test_variables_of_very_different_sizes(scale):
    unit = np.array([scale, 1, 1e3])
    result = rx.minimize(
        lambda x: np.sum((x / unit - 2) ** 2),
        list(zip(-5 * unit, 5 * unit, strict=True)),
        constraints=LinearConstraint([1 / unit], ub=3),
        method="rdex-plus",
        max_evals=1500,
        seed=0,
    )
    assert result.feasible and result.fun == pytest.approx(3, rel=1e-9)


def test_descents_work_with_a_thousand_variables():
    centre = np.linspace(-1, 1, 1000)
    plane = LinearConstraint(np.ones(1000), 100, np.inf)
    result = rx.minimize(
        lambda x: (x - centre) @ (x - centre), [(-3, 3)] * 1000, plane, target=10 + 1e-6, seed=0
    )
    assert result.feasible and result.nfev < 15_000 and "Descents" not in result.message


def test_the_result_says_when_descents_were_off(monkeypatch):
    monkeypatch.setattr(local, "LARGEST_MODEL", 9)
    result = rx.minimize(rx.cec2017(1, dim=10), max_evals=5000, seed=0, record=True)
    assert STAGES.index("descent") not in set(result.state.stage)
    assert result.feasible and "Descents were off" in result.message


@pytest.mark.parametrize(
    ("f", "rough", "kink"),
    [
        (lambda x: x @ x, False, False),
        (lambda x: 1e9 + 1e6 * (x @ x), False, False),
        (lambda x: np.abs(x).max(), False, True),
        (lambda x: np.floor(10 * x @ x + 0.5), True, False),
        (lambda x: x @ x + hash(tuple(x)) % 1000 / 1e4, True, True),
    ],
)
def test_it_tells_noise_steps_and_kinks_from_a_smooth_bowl(f, rough, kink):
    with metered(rx.Problem(f, [(-2, 3)] * 4), 100) as meter:
        search = Context(meter, Options(), stream(0))
        assert (search.has_kink(np.zeros(4), np.zeros(0)), search.rough) == (kink, rough)


def test_the_strategy_learns_the_multiplier_of_a_constraint_and_stays_in_the_box():
    problem = rx.Problem(lambda x: x @ x, [(-5, 5)] * 3 + [(2, 5)], LinearConstraint([1, 1, 0, 0], 3))
    strategy = new_strategy(np.full(4, 4.0), np.eye(4), 12, 1)
    with metered(problem, 10_000) as meter:
        run_generations(meter, stream(0), strategy, 1.0, 250)
    assert strategy.mean == pytest.approx([1.5, 1.5, 0, 2], abs=1e-4)
    assert strategy.multipliers == pytest.approx([3], rel=0.02)


def test_a_gain_earns_more_of_the_budget_only_if_it_matters():
    def share_of_hops(gain):
        """With local minima that lie 1000 apart, and hops that gain so much each time."""
        with metered(rx.cec2017(1, dim=4), 10**6) as meter:
            search, stages = Search(meter, Options(), stream(0)), []
            meter.best[:] = 1, 0
            search.rough = search.kinked = False
            search.minima_f = np.array([1.0, 1000, 2000])
            for _, stage in itertools.islice(plan(search, Options()), 400):
                meter.counts[USED] += 100
                meter.best[0] -= gain * (stage == search.hop)
                stages.append(stage)
        return stages.count(search.hop) / len(stages)

    assert share_of_hops(1000) > 2 * share_of_hops(0.01)
    assert share_of_hops(0.01) <= share_of_hops(0)


def test_a_problem_with_one_smooth_basin_needs_neither_jumps_nor_rdex():
    disc = {"type": "ineq", "fun": lambda x: 1 - x @ x}
    state = rx.minimize(sum, [(-2, 2)] * 2, disc, max_evals=5000, seed=1, record=True).state
    without_strategy = {STAGES[int(kind)] for kind in state.stage[state.gaussian == 0]}
    assert without_strategy == {"descent", "hops"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("workers", [1, map])
@pytest.mark.parametrize(
    ("f", "bounds", "more", "least"),
    [
        (lambda x: (x[0] - 1) ** 2, [(-5, 5)], {}, 0),
        (sum, [(1, 1), (2, 2)], {}, 3),
        (lambda x: 7.0, [(-5, 5)] * 3, {"constraints": LinearConstraint([1, 2, 3], 4, 4)}, 7),
        (lambda x: math.nan, [(-5, 5)] * 3, {}, math.inf),
        (lambda x: math.inf if x[0] < 4 else x @ x, [(-5, 5)] * 2, {}, 16),
        (lambda x: 1e200 * (1 + x @ x), [(-5, 5)] * 2, {}, 1e200),
        (lambda x: np.sum(np.cumsum(x - 17) ** 2), [(-99, 99)] * 5, {"integrality": [True] * 5}, 0),
    ],
)
def test_odd_problems(f, bounds, more, least, workers):
    result = rx.minimize(f, bounds, **more, max_evals=4000, seed=0, workers=workers)
    assert result.nfev == 4000 and result.fun == pytest.approx(least, rel=1e-6, abs=1e-12)


def test_it_takes_most_points_from_rdex_on_instances_that_it_was_not_designed_on():
    problems = [rx.cec2017(number, dim=10, instance_seed=77) for number in (1, 3, 6, 8, 11, 16, 21, 22)]
    results = rx.run_study(["rdex-plus", "rdex"], problems, runs=3, jobs=1, cache=False, progress=False)
    total = rx.u_score(results)["total"]
    assert total["rdex-plus"] > 1.5 * total["rdex"]
