import errno
import json
import os
import signal
import subprocess
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from study_helpers import assert_same, own_runs, wait_until  # noqa: F401

import rdexlib as rx
from rdexlib.solvers.run import solve
from rdexlib.study import cache, progress, workers
from rdexlib.study import run as study_run
from rdexlib.study.run import run_seeds

pytestmark = pytest.mark.usefixtures("own_runs")


def study(methods="ude4", problems=None, **settings):
    problems = [rx.cec2017(1, 4), rx.cec2017(6, 4)] if problems is None else problems
    return rx.run_study(methods, problems, **({"runs": 2, "jobs": 1, "max_evals": 600} | settings))


@pytest.fixture
def computed(monkeypatch):
    """The jobs that this process has carried out."""
    jobs, perform = [], workers.perform
    monkeypatch.setattr(workers, "perform", lambda job, watch: jobs.append(job) or perform(job, watch))
    return jobs


def entries():
    return sorted((cache.cache_dir() / "runs").glob("*/*"))


def test_each_run_is_the_solve_of_its_seed_on_any_number_of_cores():
    results = study(["ude3", "ude4"], runs=3, cache=False)
    for jobs in 2, None:
        assert_same(study(["ude3", "ude4"], runs=3, jobs=jobs, cache=False), results)
    runs = results["ude3", "C06"]
    alone = solve(rx.cec2017(6, 4), "ude3", 600, int(runs.seeds[2]))
    np.testing.assert_equal((runs.evals, runs.value[2], runs.violation[2], runs.solutions[2]), alone[:4])
    assert (
        runs.seeds.tolist() == results["ude4", "C06"].seeds.tolist() != results["ude4", "C01"].seeds.tolist()
    )
    assert cache.cache_size() == (0, 0)


@given(st.integers(0, 2**64 - 2), st.text())
def test_seeds_are_distinct_and_more_runs_keep_the_earlier_ones(seed, name):
    seeds = run_seeds(seed, name, 500)
    assert len(set(seeds)) == 500 and 0 <= min(seeds) and max(seeds) < 2**31
    assert run_seeds(seed, name, 3) == seeds[:3] != run_seeds(seed + 1, name, 3)


def test_seeds_stay_as_they_are_so_that_published_studies_repeat():
    assert run_seeds(0, "C01", 2) == [1732531653, 92000118]


def test_budgets():
    problem = rx.cec2017(1, 2)
    assert study(problems=problem, runs=1, max_evals=None)["ude4", problem].evals[-1] == 40_000
    assert study(problems=problem, max_evals=None, evals_per_dim=1e2)["ude4", problem].evals[-1] == 200


def test_only_new_runs_are_computed(computed):
    first = study()
    more = study(["ude3", "ude4"], runs=3)
    assert len(computed) == 12 == cache.cache_size()[0]
    assert_same(more.select("ude4", runs=2), first)
    assert study({"mine": "UDE4"}).methods == ["mine"] and len(computed) == 12
    cache.clear_cache()
    assert cache.cache_size() == (0, 0)


def test_all_that_decides_a_run_is_in_its_key(computed, monkeypatch):
    problem = rx.cec2017(1, 4)
    for count, change in enumerate(
        [
            {},
            {"seed": 1},
            {"max_evals": 601},
            {"methods": rx.method("ude4", label="ude4", population=20)},
            {"problems": rx.cec2017(1, 6)},
            {"problems": rx.cec2017(1, 4, instance_seed=1)},
        ],
        1,
    ):
        study(**({"problems": problem, "runs": 1} | change))
        assert len(computed) == count
    for count, module in enumerate(["solvers.family", "solvers.run", "problems.base"], 7):
        monkeypatch.setattr(f"rdexlib.{module}.digest", lambda *things, **_: "edited")
        study(problems=problem, runs=1)
        assert len(computed) == count


def test_one_method_under_two_labels_runs_once(computed):
    results = study(["ude4", rx.method("ude4", label="twin")], cache=False)
    assert len(computed) == 4
    assert_same(results.select("twin").rename({"twin": "ude4"}), results.select("ude4"))


def test_damaged_entries_are_computed_again(computed):
    whole = study(runs=3)
    empty, cut, flipped, misplaced, intact, _ = entries()
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:-1])
    flipped.write_bytes(bytes(byte ^ (k == 40) for k, byte in enumerate(flipped.read_bytes())))
    misplaced.write_bytes(intact.read_bytes())
    for _ in range(2):
        assert_same(study(runs=3), whole)
        assert len(computed) == 10


def test_a_full_disk_warns_once_and_loses_nothing(computed, monkeypatch):
    def write_two(path, content, write=cache.write_atomic):
        if len(entries()) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, content)

    with monkeypatch.context() as patch, pytest.warns(UserWarning, match="No space left") as caught:
        patch.setattr(cache, "write_atomic", write_two)
        cramped = study()
    assert len(caught) == 1
    assert_same(study(), cramped)
    assert len(computed) == 4 + 2


def test_clearing_passes_over_an_entry_that_windows_holds_open(monkeypatch):
    study()
    busy, unlink, error = entries()[0], type(entries()[0]).unlink, PermissionError("in use")

    def as_on_windows(path, missing_ok):
        if path == busy:
            raise error
        unlink(path, missing_ok)

    monkeypatch.setattr(type(busy), "unlink", as_on_windows)
    with pytest.raises(PermissionError):
        cache.clear_cache()
    error.winerror = cache.IN_USE
    cache.clear_cache()
    assert entries() == [busy]


def child(code):
    return subprocess.Popen([sys.executable, "-c", f"import rdexlib as rx\n{code}"], stderr=subprocess.PIPE)


def test_a_killed_study_goes_on_in_two_processes_that_share_the_cache(computed):
    code = "rx.run_study('ude4', rx.cec2017(6, 4), runs={}, jobs=2, max_evals=20000)"
    with child(code.format(10_000)) as victim:
        try:
            wait_until(lambda: cache.cache_size()[0] >= 3)
        finally:
            victim.kill()
    runs = cache.cache_size()[0] + 20
    with child(code.format(runs)) as one, child(code.format(runs)) as other:
        assert (one.wait(), other.wait()) == (0, 0)
    settings = {"problems": rx.cec2017(6, 4), "runs": runs, "max_evals": 20_000}
    resumed = study(**settings)
    assert not computed
    assert_same(resumed, study(**settings, cache=False))


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_stops_the_runs_under_way_and_caches_none_of_them(jobs, monkeypatch):
    started, ended, perform = [], [], workers.perform

    def watched(job, watch):
        started.append(job)
        if len(started) == 1:
            threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
        try:
            return perform(job, watch)
        finally:
            ended.append(job)

    study(cache=False)  # compiles
    monkeypatch.setattr(workers, "perform", watched)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            study(runs=50, jobs=jobs, max_evals=10**10)
    finally:
        signal.signal(signal.SIGINT, previous)
    wait_until(lambda: len(ended) == len(started), 20)
    assert len(started) <= jobs and not entries()


def test_python_code_runs_in_processes_to_the_same_results_and_is_not_cached(tmp_path):
    def fun(x):
        (tmp_path / f"pid {os.getpid()}").touch()
        return float(x @ x)

    def guess(problem, budget, seed):
        for x in np.random.default_rng(seed).uniform(problem.lower, problem.upper, (budget, problem.dim)):
            problem.evaluate(x)

    problem = rx.Problem(fun, [(-1, 1)] * 2, name="bowl")
    apart = study(["ude4", guess], problem, jobs=2, max_evals=200)
    assert {path.name for path in tmp_path.glob("pid *")} - {f"pid {os.getpid()}"}
    assert_same(apart, study(["ude4", guess], problem, max_evals=200))
    assert not entries()


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_exception_of_the_users_arrives_as_raised(jobs):
    def broken(problem, budget, seed):
        raise ZeroDivisionError("mine")

    with pytest.raises(ZeroDivisionError, match="mine"):
        study(["ude4", broken], jobs=jobs)
    assert len(entries()) == 4


def test_what_cannot_be_pickled_runs_here():
    lock = threading.Lock()
    problem = rx.Problem(lambda x: x[0] + lock.locked(), [(0, 1)], name="locked")
    assert study(problems=problem, jobs=2).final().value.tolist() == [0, 0]


def test_fronts_come_back_from_the_cache(computed):
    first = study("rdex-mop", rx.maop(2))
    assert first.track == "multi" and next(iter(first)).solutions[0].shape[1] == 3
    assert_same(study("rdex-mop", rx.maop(2)), first)
    assert len(computed) == 2


def test_mistakes_are_refused_before_any_work(computed):
    frontless = rx.maop(2)
    frontless.front = None
    for settings, message in (
        ({"methods": "rdex-mop", "problems": [rx.maop(1), frontless]}, "MaOP2 needs a reference front"),
        ({"methods": ["ude4", "UDE4"]}, "2 methods are named 'ude4'"),
        ({"methods": ["ude4", "ude5"]}, "Did you mean"),
        ({"methods": []}, "at least one method"),
        ({"methods": ["ude4", "rdex-mop"]}, "rdex-mop is for several objectives"),
        ({"problems": [rx.cec2017(1, 4), rx.maop(1)]}, "ude4 is for one objective"),
        ({"problems": [rx.cec2017(1, 4), rx.cec2017(1, 4)]}, "2 problems are named 'C01'"),
        ({"problems": [1, 4]}, "1 is not a problem"),
        ({"runs": 0}, "runs must be"),
        ({"seed": -1}, "seed must be"),
        ({"jobs": 1.5}, "jobs must be"),
        ({"max_evals": 0}, "max_evals must be"),
        ({"evals_per_dim": 5}, "not both"),
        ({"methods": {str(k): "ude4" for k in range(30)}, "runs": 10_000}, str(study_run.MAX_STUDY_RUNS)),
    ):
        with pytest.raises(rx.InputError, match=message):
            study(**settings)
    assert not computed


def test_progress_goes_to_the_file_that_the_environment_names(tmp_path, monkeypatch, capsys):
    study(runs=1)
    capsys.readouterr()
    monkeypatch.setenv("RDEX_PROGRESS", str(tmp_path / "progress"))
    study(runs=3)
    first, *_, last = map(json.loads, (tmp_path / "progress").read_text().splitlines())
    assert (first, last) == ({"done": 2, "total": 6, "cached": 2}, {"done": 6, "total": 6, "cached": 2})
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("terminal", [False, True])
def test_a_terminal_gets_a_bar_that_goes_away_and_a_log_a_few_lines(terminal, monkeypatch, capsys):
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=iter(range(1000)).__next__))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    meter = progress.Progress(total=700, cached=100, visible=True)
    for _ in range(600):
        meter.step()
    meter.close()
    told = capsys.readouterr().err
    if terminal:
        assert "\n" not in told and "09:30 left" in told and told.split("\r")[-2].isspace()
    else:
        assert told.startswith("130/700 runs, 09:30 left\n") and told.count("\n") < 10 and "\r" not in told
