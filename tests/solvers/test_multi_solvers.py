import _thread
import threading
import time

import moocore
import numba
import numpy as np
import pytest
from scipy.optimize import Bounds

import rdexlib as rx
from rdexlib.report.published import published
from rdexlib.scoring.indicators import igd
from rdexlib.solvers.methods import method_names
from rdexlib.solvers.peers.nsga2 import NSGA2

BOX = [(-3, 5)] * 3
LINE = np.linspace(0, 2, 200)
FRONT = np.c_[LINE**2, (LINE - 2) ** 2]
QUIET = {"jobs": 1, "progress": False}


def bowls(x, centre=2.0):
    rest = np.sum(x[1:] ** 2)
    return x[0] ** 2 + rest, (x[0] - centre) ** 2 + rest


@pytest.fixture(params=method_names("multi"))
def solve(request):
    def solve(fun=bowls, bounds=BOX, **settings):
        defaults = {"method": request.param, "max_evals": 1500, "seed": 1, "population": 20}
        return rx.minimize_multi(fun, bounds, **defaults | settings)

    return solve


def test_finds_the_front_and_reports_it_truly(solve):
    result = solve(max_evals=5000, front=FRONT)
    assert result.success and result.nfev == 5000 and igd(result.F, FRONT) < 0.15
    assert result.F == pytest.approx(np.array([bowls(x) for x in result.X]))
    assert moocore.is_nondominated(result.F).all()
    assert list(result.trace) == ["evals", "igd"] and len(result.trace) == 501
    assert result.trace.igd.is_monotonic_decreasing and result.trace.igd.iloc[-1] < 0.15


def test_the_traced_igd_is_moocores(solve):
    result = solve(rx.maop(7), None, max_evals=20)
    assert result.trace.igd.iloc[-1] == pytest.approx(moocore.igd(result.F, rx.maop(7).front), rel=1e-12)
    assert solve().trace.igd.isna().all()


def test_plain_jitted_and_wrapped_functions_give_one_result(solve):
    plain = solve(args=(1.0,))
    assert plain.F[:, 0].max() < 2
    np.testing.assert_allclose(solve(JITTED, args=(1.0,)).X, plain.X)
    # A bare function's objectives are counted at a first point, which steps would not have drawn themselves.
    start = {"x0": [1, 1, 1]} if plain.method.startswith("plain-") else {}
    wrapped = solve(rx.Problem(bowls, BOX, args=1.0, n_objectives=2), None, **start)
    np.testing.assert_allclose(wrapped.X, solve(args=(1.0,), **start).X)


JITTED = numba.njit(bowls)


@pytest.mark.parametrize("budget", [1, 2, 19, 20, 21, 333])
@pytest.mark.parametrize("x0", [None, [1, 1, 1]])
def test_nfev_is_the_calls_made(solve, budget, x0):
    calls = []
    result = solve(lambda x: calls.append(x) or bowls(x), max_evals=budget, x0=x0)
    assert result.nfev == len(calls) == budget and len(result.X) >= 1
    assert np.min(calls) >= -3 and np.max(calls) <= 5 and (x0 is None or calls[0].tolist() == x0)


@pytest.mark.parametrize("failure", [np.nan, [np.nan, -9], [-9, np.inf], [-np.inf, -np.inf]])
def test_failed_points_never_win(solve, failure):
    calls = []
    result = solve(lambda x: calls.append(x) or (bowls(x) if 0 < x[0] < 0.3 else failure))
    assert np.isfinite(result.F).all() and len(result.X) > 5 and result.nfev == len(calls) == 1500
    assert ((result.X[:, 0] > 0) & (result.X[:, 0] < 0.3)).all()


def test_no_finite_point(solve):
    result = solve(lambda x: [np.nan, 1], front=FRONT)
    assert not result.success and "NaN" in result.message and result.nfev == 1500
    assert result.X.shape == (0, 3) and result.F.shape == (0, 2) and result.trace.igd.iloc[-1] == np.inf


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: [1, 1],
        lambda x: [x @ x, 7],
        lambda x: [x @ x, x @ x],
        lambda x: [*bowls(x), 0],
        lambda x: np.round(bowls(x)),
        lambda x: [3e307 * x[0], -3e307 * x[0]],
        lambda x: [1e-320 * x[0], -1e-320 * x[0]],
        lambda x: np.sin(np.arange(1, 9) * x[0]),
    ],
)
def test_degenerate_objectives(solve, fun):
    result = solve(fun)
    assert result.nfev == 1500 and 1 <= len(result.X) == len(np.unique(result.X, axis=0)) <= 20
    assert moocore.is_nondominated(result.F, keep_weakly=True).all()


def test_a_front_of_one_point_is_found(solve):
    found = np.unique(solve(lambda x: [x @ x, 7], max_evals=4000).F, axis=0)
    assert found == pytest.approx(np.array([[0, 7]]), abs=0.01)


def test_bounds_of_every_kind(solve):
    assert (solve(bounds=[(-3, 5), (0.3, 0.3)]).X[:, 1] == 0.3).all()
    assert solve(bounds=[(1, 1)] * 2).X.tolist() == [[1, 1]]
    assert igd(solve(bounds=Bounds([-3], [5])).F, FRONT) < 0.15
    assert np.isfinite(solve(lambda x: [x[0], -x[0]], [(-8e307, 8e307)] * 2).X).all()
    assert solve(population=5).nfev == solve(population=4).nfev == 1500


def test_a_function_may_change_its_argument(solve):
    def careless(x):
        f = np.array(bowls(x))[:, None]
        x[:] = 99
        return f

    np.testing.assert_array_equal(solve(careless).X, solve().X)


@pytest.mark.parametrize("when", [1, 10, 300])
def test_an_exception_arrives_as_raised(solve, when):
    calls, error = [], KeyError("mine")

    def failing(x):
        calls.append(x)
        if len(calls) == when:
            raise error
        return bowls(x)

    with pytest.raises(KeyError) as caught:
        solve(failing)
    assert caught.value is error and len(calls) == when


def test_ctrl_c_stops_a_compiled_run(solve):
    problem = rx.maop(2)
    solve(problem, None)
    threading.Timer(0.2, _thread.interrupt_main).start()
    start = time.process_time()
    with pytest.raises(KeyboardInterrupt):
        solve(problem, None, max_evals=10**8)
    assert time.process_time() - start < 2.2


def test_seed_fixes_the_result_and_numpy_is_left_alone(solve):
    before = np.random.get_state()[1].copy()
    first = solve(seed=None)
    np.testing.assert_array_equal(solve(seed=first.seed).X, first.X)
    assert not np.array_equal(solve(seed=2).X, solve(seed=3).X)
    np.testing.assert_array_equal(np.random.get_state()[1], before)


def test_callback_sees_the_front_and_can_stop(solve, capsys):
    seen = []
    result = solve(callback=lambda front: seen.append(front) or front.nfev >= 200, front=FRONT, progress=True)
    assert result.nfev == 200 == result.trace.evals.iloc[-1] and not result.success
    assert [front.nfev for front in seen] == list(range(40, 201, 20))
    assert all(front.F[0] == pytest.approx(bowls(front.X[0])) for front in seen)
    assert "200/1.50k" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bounds": [(0, 1), (2, 1)]}, r"x\[1\]"),
        ({"bounds": [(0, np.inf)]}, r"x\[0\]"),
        ({"x0": [0, 0, 6]}, r"x\[2\]"),
        ({"method": "rdex-mpo"}, "'rdex-mop'"),
        ({"method": "rand/1"}, "one objective"),
        ({"method": "rdex-mop", "cauchy_rat": 0.1}, "'cauchy_rate'"),
        ({"max_eval": 10}, "'max_evals'"),
        ({"method": "rdex-mop", "cauchy_rate": 2}, "from 0 to 1"),
        ({"max_evals": 0}, "max_evals"),
        ({"front": [[1, 2, 3]]}, "2 columns"),
        ({"fun": lambda x: 1.0}, "two or more"),
        ({"fun": lambda x: np.nan}, "never a vector"),
        ({"fun": lambda x: [1, 2, 3][: 2 + (x[0] > 0)]}, "numbers at x"),
        ({"fun": rx.maop(2)}, "no bounds"),
        ({"method": "rdex-mop-report", "target_igd": 0.1}, "front="),
    ],
)
def test_bad_input_is_named(solve, settings, message):
    with pytest.raises(rx.InputError, match=message):
        solve(**settings)


@pytest.mark.parametrize("name", ["rdex-mop", "rdex-mop-report"])
def test_every_option_changes_the_run(name):
    def run(**options):
        return rx.minimize_multi(rx.maop(7), method=name, max_evals=3000, seed=0, **options).F

    base = run()
    for option, value, _ in rx.method(name).describe():
        changed = not value if isinstance(value, bool) else value / 2 or 1000
        assert not np.array_equal(run(**{option: changed}), base), option


def test_the_report_variant_stops_at_its_target():
    result = rx.minimize_multi(rx.maop(6), method="rdex-mop-report", target_igd=0.5, seed=0)
    assert result.success and result.nfev < 50_000
    assert result.trace.igd.iloc[-1] < 0.5 <= result.trace.igd.iloc[-2]


def test_a_study_is_the_same_on_two_cores_and_from_a_file(tmp_path):
    own = rx.Problem(bowls, BOX, n_objectives=2)
    settings = {"runs": 2, "max_evals": 450, "cache": False, "progress": False}
    with pytest.raises(rx.InputError, match="front"):
        rx.run_study("rdex-mop", own, jobs=1, **settings)
    own.front = FRONT
    methods = method_names("multi")
    rx.run_study(methods, [rx.maop(2), own], jobs=1, **settings).save(tmp_path / "runs.parquet")
    loaded = rx.Results.load(tmp_path / "runs.parquet")
    for runs in rx.run_study(methods, rx.maop(2), jobs=2, **settings):
        np.testing.assert_array_equal(runs.value, loaded[runs.method, "MaOP2"].value)
        np.testing.assert_array_equal(runs.solutions[1], loaded[runs.method, "MaOP2"].solutions[1])
    assert np.isfinite(loaded["rdex-mop", "bowls"].value).all()


def test_nsga2_is_pymoos_own_run():
    from pymoo.algorithms.moo.nsga2 import NSGA2 as Theirs
    from pymoo.optimize import minimize
    from pymoo.problems.functional import FunctionalProblem

    from rdexlib.solvers.random import stream

    ours = rx.minimize_multi(rx.Problem(bowls, BOX, n_objectives=2), method=NSGA2, max_evals=500, seed=3)
    problem = FunctionalProblem(3, [lambda x: bowls(x)[0], lambda x: bowls(x)[1]], xl=-3, xu=5)
    theirs = minimize(problem, Theirs(pop_size=100), ("n_eval", 500), seed=int(stream(3)[0]))
    np.testing.assert_allclose(ours.F, np.unique(theirs.F, axis=0))


def test_rdex_mop_agrees_with_its_published_table_on_the_steady_problems(official):
    table = published("rdex_mop_report").set_index("problem")["mean"]
    problems = [rx.maop(number, instance="official") for number in (1, 2, 4, 6, 7, 8, 9, 10)]
    for runs in rx.run_study("rdex-mop", problems, runs=2, cache=False, **QUIET):
        assert runs.value[:, -1].mean() == pytest.approx(table[runs.problem], rel=0.15), runs.problem
