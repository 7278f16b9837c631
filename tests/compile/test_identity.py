"""No edit may get the old code's key, and nothing but an edit may change it."""

import functools
import os
import subprocess
import sys
import threading
import types

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rdexlib as rx
from rdexlib.base.news import tell_once
from rdexlib.compile import internals, recipes
from rdexlib.compile.identity import Snapshot, digest
from rdexlib.compile.jit import hot, inline
from rdexlib.solvers.published.rdex import operators as op
from rdexlib.solvers.run import runner_key


def step(source):
    namespace = {"__name__": "cell", "np": np, "functools": functools, "numba": numba, "types": types}
    exec(source, namespace)
    return namespace["f"]


@pytest.mark.parametrize(
    "source",
    [
        "def f(): return {}",
        "def f(a={}): return a",
        "def f(*, a={}): return a",
        "a = {}\ndef f(): return a",
        "a = {}\ndef f(): return [a for _ in 'x']",
        "a = np.arange(2000.0)\na[999] = {}\ndef f(): return a",
        "a = dict(b=[{}])\ndef f(): return a",
        "def g(): return {}\ndef f(): return g()",
        "g = numba.njit(lambda: {})\ndef f(): return g()",
        "g = functools.cache(lambda: {})\ndef f(): return g()",
        "g = np.vectorize(lambda x: {})\ndef f(): return g(0)",
        "f = (lambda a: lambda: a)({})",
        "f = functools.partial(max, {})",
        "class A:\n    a = {}\ndef f(): return A.a",
        "class A:\n    def g(self): return {}\nf = A().g",
        "a = types.SimpleNamespace(b={})\ndef f(): return a.b",
        "m = types.ModuleType('mine')\nm.a = {}\ndef f(): return m.a",
        "import math, cmath\ng = [0, math.sin, cmath.sin][{}]\ndef f(): return g(1)",
    ],
)
def test_a_digest_sees_all_that_a_function_reads(source):
    one, again, other = (digest(step(source.format(value))) for value in (1, 1, 2))
    assert one and other and one == again != other


def test_a_digest_is_blind_to_comments_layout_and_other_globals():
    assert digest(step('def f(x):\n "A."\n return x.a')) == digest(
        step('a = 3\n\ndef f(x):  # B\n "C."\n return (x.a)')
    )


values = st.recursive(
    st.none() | st.integers() | st.floats() | st.text(),
    lambda parts: st.tuples(parts, parts) | st.lists(parts),
)


@given(values, values)
def test_values_share_a_digest_only_if_they_are_the_same(a, b):
    assert (digest(a) == digest(b)) == (repr(a) == repr(b))


def test_what_cannot_be_described_has_no_digest():
    assert digest(threading.Lock()) is None and digest(step("def f(): return open('a').read()")) is None


def test_a_snapshot_notices_a_new_value_and_a_changed_array():
    f = step("a, b = 1, np.zeros(2)\ndef f(): return a + b")
    for change in ("a = 2", "b[0] = 1"):
        snapshot = Snapshot(f)
        assert snapshot.is_current()
        exec(change, f.__globals__)
        assert not snapshot.is_current()


def test_using_the_library_changes_none_of_its_keys():
    def keys():
        methods = [rx.method(name).key for name in [*rx.method_names(), *rx.method_names("multi")]]
        return [runner_key("constrained"), runner_key("multi"), rx.cec2017(1, 4).key, *methods]

    before, problem = keys(), rx.cec2017(1, 4)
    problem.evaluate(problem.lower)  # which keeps an evaluator for the next point
    rx.minimize(problem, method="rdex", max_evals=300)
    assert all(before) and keys() == before


def python(code, **environment):
    command = [sys.executable, "-c", f"import rdexlib as rx\n{code}"]
    return subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)


def test_a_patched_operator_takes_effect_and_leaves_nothing_behind(monkeypatch):
    def run():
        results = rx.run_study("cask", rx.cec2017(1, 4), runs=1, max_evals=600, progress=False)
        return rx.method("cask").key, float(results["cask", "C01"].value[0, -1])

    before = run()
    with monkeypatch.context() as patch:
        patch.setattr(op, "draw_factors", inline(lambda rng, mu, o: (0.01, 0.01)))
        patched = run()
    assert patched[0] != before[0] and patched[1] != before[1] and run() == before
    later = python(
        "r = rx.run_study('cask', rx.cec2017(1, 4), runs=1, max_evals=600, progress=False, cache=False)\n"
        "print((rx.method('cask').key, float(r['cask', 'C01'].value[0, -1])))",
        RDEX_PROGRESS="",
    )
    assert later.stdout.strip() == repr(before) and "compiling" not in later.stderr


def test_a_patch_that_workers_lack_is_refused(monkeypatch):
    monkeypatch.setattr(op, "draw_factors", inline(lambda rng, mu, o: (0.01, 0.01)))
    with pytest.raises(rx.InputError, match="other code for cask"):
        rx.run_study("cask", rx.Problem(sum, [(0, 1)]), runs=2, jobs=2, max_evals=10, progress=False)


@inline
def pick(pair, k):
    return pair[k]


def test_a_callee_may_need_a_constant_or_print(capsys):
    @hot
    def loud(x):
        print("x is", x)
        return x

    assert (
        hot(lambda x: pick((x, 1, True), 0) + loud(x))(1.5) == 3 and capsys.readouterr().out == "x is 1.5\n"
    )


def test_changed_internals_cost_only_time_and_a_message(monkeypatch, capsys, tmp_path):
    monkeypatch.setenv("RDEX_CACHE", str(tmp_path))
    monkeypatch.setattr(internals, "_lower", lambda callee, arguments: callee.gone)
    monkeypatch.setattr(internals.DiskCache, "_path", lambda *_: numba.gone)
    tell_once.cache_clear()
    assert hot(op.counted.py_func)(2.0, 1.0) == hot(lambda: inline_twice(1.0))() == 2
    said = capsys.readouterr().err
    assert "the disk cache" in said and "the quick way" in said and not list(tmp_path.iterdir())


def test_a_numba_that_keeps_its_functions_otherwise_costs_the_cache_and_no_answer(monkeypatch):
    helper = numba.njit(lambda x: x[0] + 1)
    monkeypatch.setattr(recipes, "_recipe", lambda thing: thing.gone)
    assert "machine code" in Snapshot(lambda: helper).reason
    monkeypatch.setattr(internals, "_Held", None)
    assert internals.machine_code_of(helper) != internals.machine_code_of(helper)
    assert rx.Problem(helper, [(0, 1)]).evaluate([0.5])[0] == 1.5


@pytest.mark.parametrize(("newest", "blamed"), [((0, 1), True), ((99, 0), False)])
def test_a_failure_to_compile_names_an_untested_numba(monkeypatch, newest, blamed):
    monkeypatch.setattr(internals, "NEWEST_TESTED", newest)
    with pytest.raises(numba.TypingError) as caught:
        hot(lambda x: x.gone)(1.0)
    assert ("pip install" in "".join(getattr(caught.value, "__notes__", []))) == blamed


@inline
def inline_twice(x):
    return 2 * x


def test_a_disabled_jit_is_explained():
    done = python("rx.minimize(sum, [(0, 1)])", NUMBA_DISABLE_JIT="1")
    assert "InputError: NUMBA_DISABLE_JIT is set" in done.stderr
