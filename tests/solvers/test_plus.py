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
from rdexlib.solvers.ours.plus.descent import descend
from rdexlib.solvers.ours.plus.gaussian import adapt, new_gaussian
from rdexlib.solvers.ours.plus.jumps import jump
from rdexlib.solvers.ours.plus.model import learn_curvature, new_model
from rdexlib.solvers.ours.plus.options import IDEAS, Options
from rdexlib.solvers.ours.plus.quadratic import best_step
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


def curved_model(random, dim, m):
    """A model with a random curvature, and that curvature."""
    model, curvature = new_model(dim, m), positive_definite(random, dim)
    model.size[:], model.length[:] = 100, 100
    model.root[:] = np.linalg.inv(np.linalg.cholesky(curvature))
    return model, curvature


@quick
@given(seeds, st.integers(1, 8), st.integers(0, 20))
def test_the_step_meets_the_optimality_conditions(seed, dim, m):
    random = np.random.default_rng(seed)
    model, curvature = curved_model(random, dim, m)
    model.gradient[:], model.normals[:] = 5 * random.normal(size=dim), random.normal(size=(m, dim))
    model.level[:] = -1
    model.level[:m] = -model.normals @ random.uniform(-1, 1, dim) - random.random(m)  # one step meets all
    assert best_step(model, 1.0, model.step)
    (step, pull), normals = model.step, np.vstack([model.normals, -np.eye(dim), np.eye(dim)])
    excess = model.level + normals @ step
    assert excess.max() < 1e-7 and model.price.min() >= 0
    assert np.abs(model.price * excess).max() < 1e-6
    assert pull == pytest.approx(model.gradient + model.price @ normals)
    assert pull == pytest.approx(-curvature @ step, abs=1e-6)
    assert model.root.T @ model.root == pytest.approx(np.linalg.inv(curvature))


def test_rows_that_contradict_each_other_still_give_a_step():
    model, _ = curved_model(np.random.default_rng(0), 2, 2)
    model.gradient[:], model.normals[:], model.level[:] = [0, 1], [[1, 0], [-1, 0]], [1, 1, -9, -9, -9, -9]
    assert not best_step(model, 1.0, model.step)
    assert model.step[0, 0] == pytest.approx(0, abs=1e-9) and model.step[0, 1] < 0


@quick
@given(seeds, st.integers(1, 8), st.sampled_from([1.0, 5.0]))
def test_learning_keeps_the_curvature_positive_and_fits_the_move(seed, dim, growth):
    random = np.random.default_rng(seed)
    (model, curvature), (move, change) = curved_model(random, dim, 0), random.normal(size=(2, dim))
    model.step[1], model.move[:], model.change[:] = curvature @ move, move, change
    learn_curvature(model, growth)
    inverse = model.root.T @ model.root
    assert np.linalg.eigvalsh(inverse).min() > 0
    assert inverse @ model.change == pytest.approx(move)
    if move @ change >= 0.2 * move @ curvature @ move:
        assert np.array_equal(model.change, change)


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
    assert model.normals[:2] == pytest.approx(np.array([[5, 0, 0, -1], [-5, 0, 0, 1]]), rel=1e-5)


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
    assert meter.counts[USED] == 2000 and x[0] == pytest.approx(end, abs=0.01)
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
        search = local.Local(meter, Options(), stream(0))
        search.survey(np.zeros((1, 4)))
        assert (search.has_kink(np.zeros(4), np.zeros(0)), search.rough) == (kink, rough)


def test_a_gaussian_learns_the_price_of_a_constraint_and_stays_in_the_box():
    problem = rx.Problem(lambda x: x @ x, [(-5, 5)] * 3 + [(2, 5)], LinearConstraint([1, 1, 0, 0], 3))
    g = new_gaussian(np.full(4, 4.0), np.ones(4), 12, 1)
    with metered(problem, 10_000) as meter:
        adapt(meter, stream(0), g, 250)
    assert g.mean == pytest.approx([1.5, 1.5, 0, 2], abs=1e-4) and g.price == pytest.approx([3], rel=0.02)


def test_a_stage_that_gains_gets_more_of_the_budget():
    def share_of_hops(gaining):
        with metered(rx.cec2017(1, dim=4), 10**6) as meter:
            search, stages = Search(meter, Options(), stream(0)), []
            meter.best[:] = 1, 0
            search.rough = search.kinked = False
            for kind, *_ in itertools.islice(plan(search, Options()), 400):
                meter.counts[USED] += 100
                meter.best[0] -= STAGES[kind] == gaining
                stages.append(STAGES[kind])
        return stages.count("hops") / len(stages)

    assert share_of_hops("hops") > 1.5 * share_of_hops("jumps")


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
