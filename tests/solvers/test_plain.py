"""The plain solvers: that they are the method, and that any step can be replaced."""

import functools
import sys
from types import ModuleType

import cloudpickle
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rdexlib as rx
from rdexlib import show
from rdexlib.solvers.plain import rdex
from rdexlib.solvers.plain.rdex import cut_normal
from rdexlib.solvers.plain.rdex_set import CONTRACTS as STEPS
from rdexlib.solvers.plain.run import Point, Run
from rdexlib.solvers.run import runner_key

PRESETS = ["plain-rdex", "plain-cask", "cask-paper"]
PROBLEM = rx.cec2017(6, dim=4)
SCALE, WEIGHTS, CALLS = 0.5, np.array([0.5]), 0


def end(method, problem=PROBLEM, budget=1500, **options):
    return rx.minimize(problem, method=method, max_evals=budget, seed=1, **options).x.tolist()


def scaled(rng, mu):
    F = cut_normal(rng, mu, 0.05)
    return F, shortened(F)


def always(mu):
    return lambda SR: mu


def shortened(F):
    return SCALE * WEIGHTS[0] * F


@pytest.mark.parametrize("preset", PRESETS)
def test_compiled_and_python_runs_have_the_same_bits(preset):
    fast, slow = (
        rx.minimize(PROBLEM, method=preset, max_evals=2500, seed=3, record=True, compiled=on)
        for on in (True, False)
    )
    assert fast.trace.equals(slow.trace) and fast.state.equals(slow.state)
    (last,) = show.film(PROBLEM, preset, 2500, 3, [1])
    assert last.best.x.tolist() == fast.x.tolist() and len(last.front) == 4


@pytest.mark.parametrize(("plain", "fast"), [("plain-rdex", "rdex"), ("plain-cask", "cask")])
def test_a_plain_preset_is_level_with_the_fast_one(plain, fast):
    """Speed points are sensitive: the other preset of the two falls outside this range."""
    problems = [rx.cec2017(number, dim=10) for number in (1, 2, 5, 8)]
    results = rx.run_study(
        [plain, fast], problems, runs=12, max_evals=12_000, jobs=1, cache=False, progress=False
    )
    assert 0.38 < rx.shares(results, plain, fast).total.mean() < 0.62


def test_the_kick_wakes_at_180_failures_and_only_then():
    steps = rx.method("plain-cask", mutate=lambda x, pbest, r1, r2, F, F2: np.r_[pbest[:2], r2[:2]]).steps
    rng, marked = np.random.default_rng(0), Point(np.full(4, 777.0), 0, 0)
    (run,) = show.film(PROBLEM, "plain-cask", 3000, 0, [0.3])
    run.best, run.archive = marked, [marked]
    run.M_CR[:], run.failures[:2] = 0.2, (179, 180)
    for run.SR, slot, kicked, raised in [(0.05, 0, 0, 0), (0.05, 1, 1, 1), (0.1, 1, 1, 0)]:
        made = [steps.standard_mutant(rng, run, slot) for _ in range(400)]
        assert np.mean([v[0] == 777 for v, _, _ in made]) == kicked
        assert np.mean([v[2] == 777 for v, _, _ in made]) == pytest.approx(0.65 * kicked, abs=0.07)
        assert np.mean([CR >= 0.95 for _, _, CR in made]) == raised


def test_cask_paper_takes_each_target_once_and_replaces_it():
    before, after = show.film(PROBLEM, "cask-paper", 10**6, 0, [0, 1.5e-4])
    assert 25 < sum(trial.eb for trial in after.trials) < 75
    expected = [
        trial.point if trial.accepted else old for trial, old in zip(after.trials, before.front, strict=True)
    ]
    assert len(after.front) == 99 and all(any(new is one for one in expected) for new in after.front)


SMALL = st.sampled_from([0.0, 0.5, 1.0, 2.0])


@given(st.lists(st.tuples(SMALL, SMALL), min_size=5, max_size=12), SMALL, st.integers(0, 3))
def test_overwriting_keeps_the_front_in_order(values, eps, slot):
    new, *front = (Point(None, f, phi) for f, phi in values)
    run = Run(front=front, eps=eps, order=rdex.ranking(front, eps))
    rdex.overwrite(run, slot, new)
    keys = [rdex.standing(front[i], eps) for i in run.order]
    assert keys == sorted(keys) and sorted(run.order) == list(range(len(front))) and front[slot] is new


def test_describe_lists_every_step_with_its_signature_and_purpose():
    rows = {name: rest for name, *rest in rx.method("plain-cask").describe()}
    assert rows["factors"][0] == "factors(rng, mu) -> F, F2" and "heavy tails" in rows["factors"][1]
    assert [
        name for name, value in vars(rdex).items() if getattr(value, "__module__", "") == rdex.__name__
    ] == [*STEPS]
    for name, contract in STEPS.items():
        code = (step := getattr(rdex, name)).__code__
        assert (
            ", ".join(code.co_varnames[: code.co_argcount - len(step.__defaults__ or ())]) == contract.takes
        )


def test_a_changed_global_array_or_closure_gets_new_code_and_a_new_key(monkeypatch):
    mine, seen = rx.method("plain-cask", factors=scaled), []

    def look(method):
        assert not method.runs_in_python and end(method) == end(method, compiled=False)
        seen.append((method.key, str(end(method))))

    look(mine)
    monkeypatch.setitem(globals(), "SCALE", 0.9)
    look(mine)
    monkeypatch.setitem(globals(), "WEIGHTS", np.array([1.0]))
    look(mine)
    WEIGHTS[0] = 0.7
    look(mine)
    for value in (0.4, 0.6):
        look(rx.method("plain-cask", centre=always(value)))
    assert all(len(set(column)) == 6 and None not in column for column in zip(*seen, strict=True))
    assert rx.method("plain-cask", factors=rdex.factors).key != rx.method("plain-cask").key


def test_a_jitted_helper_in_a_module_is_compiled_anew_when_its_global_changes():
    helpers = ModuleType("helpers")
    exec("MU = 0.4\ndef level():\n    return MU", vars(helpers))
    helpers.level = numba.njit(helpers.level)
    assert helpers.level() == 0.4
    helpers.MU = 0.6
    mine = rx.method("plain-cask", centre=lambda SR: helpers.level())
    assert not mine.runs_in_python and end(mine) == end("plain-cask", centre=always(0.6))


def test_a_plain_method_leaves_the_key_of_other_runs_alone():
    before = runner_key("constrained"), runner_key("multi")
    end(rx.method("plain-cask", factors=scaled))
    assert all(before) and before == (runner_key("constrained"), runner_key("multi"))


def test_a_patched_step_is_used_and_leaves_the_preset_unharmed(monkeypatch):
    clean = rx.method("plain-rdex").key, end("plain-rdex")
    with monkeypatch.context() as patch:
        patch.setattr(rdex, "centre", lambda SR: 0.3)
        assert rx.method("plain-rdex").key != clean[0] and end("plain-rdex") != clean[1]
    assert (rx.method("plain-rdex").key, end("plain-rdex")) == clean


def test_a_step_may_wrap_the_old_one_be_jitted_or_use_other_steps_by_name():
    old = rx.method("plain-cask").steps.standard_mutant
    wrapped = rx.method("plain-cask", standard_mutant=lambda rng, run, i: old(rng, run, i))
    assert not wrapped.runs_in_python and end(wrapped) == end("plain-cask")
    assert end(wrapped, factors=scaled) == end("plain-cask", factors=scaled) != end("plain-cask")
    assert end("plain-cask", centre=numba.njit(lambda SR: SR**0.4)) == end("plain-cask")
    unimported = eval("lambda rng, mu: (cut_normal(rng, mu, 0.05), cut_cauchy(rng, mu, 0.1))", {})
    assert end("plain-rdex", factors=unimported) == end(
        "plain-rdex", factors=rx.method("plain-cask").steps.factors
    )


def choosy(rng, mu):
    return rng.choice([0.4, 0.6]), mu


def popping(run, point):
    run.archive.append(point)
    if len(run.archive) > 50:
        run.archive.pop(0)


def counting(SR):
    global CALLS
    CALLS += 1
    return 0.5


@pytest.mark.parametrize(
    ("name", "step", "why"),
    [
        ("factors", choosy, "choice"),
        ("retire", popping, "pop"),
        ("centre", functools.partial(lambda floor, SR: max(floor, SR), 0.5), "ordinary function"),
        ("centre", counting, "assigns"),
    ],
)
def test_a_step_that_cannot_be_compiled_runs_as_python_with_one_line(name, step, why, capsys):
    globals()["CALLS"] = 0
    mine = rx.method("plain-cask", **{name: step})
    assert end(mine, budget=400) == end(mine, budget=400) and mine.key is None
    (line,) = [line for line in capsys.readouterr().err.splitlines() if "compiling" not in line]
    assert f"step {name} " in line and why in line
    assert CALLS > 500 or step is not counting


def test_without_compiling_print_works_and_nothing_is_cached(capsys):
    mine = rx.method("plain-rdex", centre=lambda SR: print("SR is", SR) or 0.5, compiled=False)
    end(mine, budget=300)
    assert capsys.readouterr().out.startswith("SR is 0.5\n") and mine.key is None and mine.runs_in_python


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"factor": scaled}, "Did you mean 'factors'"),
        ({"factors": lambda mu: mu}, r"step factors must be a function from \(rng, mu\) to F, F2"),
        ({"factors": 0.5}, "step factors must be a function"),
        ({"compiled": "no"}, "True or False"),
        ({"factors": lambda rng, mu: mu}, "step factors must return F, F2"),
        ({"factors": lambda rng, mu: (mu, np.nan)}, "step factors must return F, F2"),
        ({"centre": lambda SR: 7.0}, "step centre must return mu, with 0 <= mu <= 1"),
        ({"centre": lambda SR: None}, "step centre must return"),
        ({"perturb": lambda rng, x: x[:1], "compiled": False}, "step perturb must return"),
        ({"repair": lambda u, x, lower, upper: u + 1e3, "compiled": False}, "step repair must return"),
        ({"population_size": lambda N0, t: 2}, "step population_size must return"),
        ({"choose_target": lambda rng, N, k: 0.5}, "step choose_target must return"),
        ({"generation": lambda rng, run: None}, "generation must evaluate"),
    ],
)
def test_a_wrong_step_is_named(options, words):
    with pytest.raises(rx.InputError, match=words):
        end(rx.method("plain-cask", **options), budget=400)


def test_an_error_in_compiled_code_names_its_step():
    with pytest.raises(IndexError) as caught:
        end("plain-rdex", choose_slot=lambda run, i: run.order[10_000])
    assert "step choose_slot" in caught.value.__notes__[0]


def test_an_objective_may_run_another_plain_method():
    def objective(x):
        if len(calls) == 150:
            calls.append(end("cask-paper"))
        calls.append(None)
        return x @ x

    calls = []
    assert end("plain-rdex", rx.Problem(objective, [(-1, 1)] * 2), 400) == end(
        "plain-rdex", rx.Problem(lambda x: x @ x, [(-1, 1)] * 2), 400
    )
    assert calls[150] == end("cask-paper")


def test_a_step_travels_with_the_values_that_it_reads_now(monkeypatch):
    mine = rx.method("plain-cask", factors=scaled)
    sent, key, expected = cloudpickle.dumps(mine), mine.key, end(mine)
    monkeypatch.setitem(globals(), "SCALE", 0.9)
    arrived = cloudpickle.loads(sent)
    assert (arrived.key, end(arrived)) == (key, expected)


def test_a_worker_whose_module_differs_refuses(monkeypatch):
    settings = ModuleType("plain_settings")
    settings.mu = 0.4
    monkeypatch.setitem(sys.modules, settings.__name__, settings)
    sent = cloudpickle.dumps(rx.method("plain-cask", centre=lambda SR: settings.mu))
    settings.mu = 0.6
    with pytest.raises(rx.InputError, match="step centre"):
        cloudpickle.loads(sent)


def test_studies_agree_on_one_core_on_two_and_on_dask():
    distributed = pytest.importorskip("distributed")
    methods = [rx.method("plain-cask", factors=scaled), rx.method("plain-cask", factors=choosy), "cask-paper"]

    def study(**where):
        results = rx.run_study(methods, PROBLEM, runs=2, max_evals=600, cache=False, progress=False, **where)
        return [one.value.tolist() for one in results]

    with distributed.LocalCluster(n_workers=1, processes=False, dashboard_address=None) as cluster:
        assert study(jobs=1) == study(jobs=2) == study(scheduler=cluster)
