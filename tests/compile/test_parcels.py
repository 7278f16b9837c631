"""A worker gets the problem as it stands in the calling process, or the call is refused with the reason."""

import importlib
import multiprocessing
import os
import pickle
import sys
import threading

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rdexlib as rx
from rdexlib.base.carried import Carried, carrying
from rdexlib.base.processes import executor
from rdexlib.compile import parcels
from rdexlib.study import workers

BOX = [(-2, 2)] * 2
MODEL = """
import threading
import numpy as np

TARGET = 0.0
CALLS = 0
LOCK = threading.Lock()

def cost(x):
    return float(((x - TARGET) ** 2).sum())

def noisy(x):
    return cost(x) + np.random.normal(0, 1e-4)

def locked(x):
    global CALLS
    with LOCK:
        CALLS += 1
    return cost(x)

def far_off(x):
    return float(x @ x) + (TARGET if x[0] > 1.999 else 0.0)

class Model:
    def cost(self, x):
        return cost(x)
"""


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """A folder of the user's own and one of installed packages, both of which a worker can import from."""
    own, installed = tmp_path_factory.mktemp("own"), tmp_path_factory.mktemp("env") / "site-packages"
    installed.mkdir()
    (own / "own_model.py").write_text(MODEL)
    (installed / "installed_model.py").write_text(MODEL)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(own)
        patch.syspath_prepend(installed)
        yield own, installed


@pytest.fixture(scope="module")
def pool(folders):
    """One worker for many calls, as on a cluster."""
    with executor(1) as one:
        yield one


@pytest.fixture
def own(folders):
    yield importlib.import_module("own_model")
    del sys.modules["own_model"]


@pytest.fixture
def installed(folders):
    yield importlib.import_module("installed_model")
    del sys.modules["installed_model"]


def solve(function, where, max_evals=1000):
    return rx.minimize(
        function, BOX, method="rand/1", population=10, workers=where, seed=1, max_evals=max_evals
    )


def test_a_study_on_two_cores_sees_a_changed_module_global(own):
    own.TARGET = 1.0
    problem = rx.Problem(own.cost, BOX)
    results = rx.run_study("rand/1", problem, runs=2, max_evals=2000, jobs=2, progress=False)
    assert np.allclose(results["rand/1", "cost"].solutions, 1, atol=0.01)


@pytest.mark.parametrize("route", ["function", "method", "noisy"])
def test_a_worker_that_lives_on_follows_each_change(own, pool, route):
    function = {"function": own.cost, "method": own.Model().cost, "noisy": own.noisy}[route]
    for own.TARGET in (1.0, -1.0):
        assert solve(function, pool, 400).x == pytest.approx([own.TARGET] * 2, abs=0.3)


def test_a_file_that_was_edited_after_its_import_does_not_count(own, folders):
    (folders[0] / "own_model.py").write_text(MODEL.replace("x - TARGET", "x - 1"))
    try:
        assert solve(own.cost, 2).x == pytest.approx([0, 0], abs=0.01)
    finally:
        (folders[0] / "own_model.py").write_text(MODEL)


def test_what_must_be_imported_works_while_it_is_the_same(own, installed, pool):
    own.CALLS = 77
    for function in (own.locked, installed.cost, installed.locked):
        assert solve(function, pool, 100).fun == solve(own.cost, map, 100).fun
    assert solve(installed.noisy, pool, 100).success


@pytest.mark.parametrize("name", ["cost", "noisy", "far_off"])
def test_what_must_be_imported_is_refused_once_it_differs(installed, pool, name):
    installed.TARGET = 1.0
    with pytest.raises(rx.InputError, match=r"installed_model\.TARGET is different there"):
        solve(getattr(installed, name), pool)


def test_a_difference_that_no_code_shows_is_found_by_value(pool, monkeypatch):
    pool.submit(int).result()  # the worker has its environment by now
    monkeypatch.setenv("MODEL_TARGET", "1")
    with pytest.raises(rx.InputError, match=r"it gives \[0\.\] there, and \[1\.\] here"):
        solve(lambda x: float(os.environ.get("MODEL_TARGET", 0)), pool)


def test_a_jitted_function_is_the_same_on_a_worker_or_refused(pool):
    names = {"__name__": "__main__", "A": 1.0}
    f = numba.njit(eval("lambda x: (x[0] - A) ** 2", names))
    assert solve(f, pool, 400).x[0] == pytest.approx(1, abs=0.01)
    names["A"] = -1.0
    with pytest.raises(rx.InputError, match="recompile"):
        solve(f, pool)
    f.recompile()
    assert solve(f, pool, 400).x[0] == pytest.approx(-1, abs=0.01)


NOISES = {
    "normal": lambda rng: rng.normal(),
    "cauchy": lambda rng: rng.standard_cauchy(),
    "coin": lambda rng: float(rng.random() < 0.5),
    "failures": lambda rng: np.nan if rng.random() < 0.3 else 1.0,
}


@given(st.sampled_from(list(NOISES)), st.integers(0, 1000))
def test_noise_of_any_kind_is_no_difference(noise, seed):
    rng = np.random.default_rng(seed)
    here, there = ([np.array([NOISES[noise](rng)]) for _ in range(n)] for n in (2, parcels.ASKINGS))
    assert parcels._agree(here, there)
    assert not parcels._agree([np.array([1e9])] * 2, there)


@pytest.mark.parametrize("shared", [False, True])
def test_threads_do_not_share_a_jitted_objectives_work_array(shared, monkeypatch):
    monkeypatch.delattr(workers, "_in_processes")

    @numba.njit
    def cost(x, work, view):
        for i in range(len(work)):
            work[i] = x[i % len(x)] - 1
        return (work * work).mean() + view[0] ** 2

    work = np.zeros(20_000)
    problem = rx.Problem(cost, BOX * 2, args=(work, work[1:] if shared else np.zeros(1)))
    one, two = (
        rx.run_study("rand/1", problem, runs=6, max_evals=1000, jobs=n, progress=False) for n in (1, 2)
    )
    assert problem.is_compiled and np.array_equal(one["rand/1", "cost"].value, two["rand/1", "cost"].value)


class SimulationError(Exception):
    def __init__(self, code, where):
        super().__init__(f"code {code} in the {where}")
        self.code = code


class HoldsALock(Exception):
    def __init__(self, text):
        super().__init__(text)
        self.lock = threading.Lock()


FAULTS = [
    SimulationError(3, "mesh"),
    HoldsALock("no licence"),
    SystemExit("bad input"),
    StopIteration("no data"),
]


@pytest.mark.parametrize("error", FAULTS, ids=lambda error: type(error).__name__)
def test_any_exception_survives_pickling(error):
    def fail():
        raise error

    with pytest.raises(Carried) as caught:
        carrying(fail)
    back = pickle.loads(pickle.dumps(caught.value)).error
    assert (type(back), str(back)) == (type(error), str(error)) and "in fail" in str(back.__cause__)


def test_an_exception_with_two_arguments_comes_back_as_itself(pool):
    class MeshError(Exception):
        def __init__(self, code, where):
            super().__init__(f"code {code} in the {where}")

    def failing(x):
        raise MeshError(3, "mesh")

    with pytest.raises(MeshError, match="code 3 in the mesh"):
        solve(failing, pool)
    with pytest.raises(MeshError, match="code 3 in the mesh"):
        rx.run_study("rand/1", rx.Problem(failing, BOX), runs=2, jobs=2, progress=False)


def test_stop_iteration_does_not_end_a_map_in_silence():
    def exhausted(x):
        raise StopIteration("no more data")

    with pytest.raises(StopIteration, match="no more data"):
        solve(exhausted, map)
    with pytest.raises(RuntimeError, match="no more data"):
        rx.run_study("rand/1", rx.Problem(exhausted, BOX), runs=2, jobs=1, progress=False)


def test_a_process_of_a_pool_evaluates_the_points_itself(monkeypatch, capsys):
    expected = solve(np.sum, map, 100).fun
    monkeypatch.setitem(multiprocessing.current_process()._config, "daemon", True)
    assert solve(np.sum, 2, 100).fun == expected and "multiprocessing.Pool" in capsys.readouterr().err
