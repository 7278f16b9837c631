import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy import stats

import rdexlib
from rdexlib.base.checks import InputError, whole
from rdexlib.compile.lanes import load, store
from rdexlib.compile.native import interpreted
from rdexlib.problems import elementary
from rdexlib.solvers import random


@njit
def lanewise(function, x):
    y = np.empty_like(x)
    for j in range(0, len(x), 4):
        store(y, j, function(load(x, j)))
    return y


@njit
def draws(function, rng, n, *arguments):
    return np.array([function(rng, *arguments) for _ in range(n)])


@pytest.mark.parametrize("name", ["sin", "cos"])
@pytest.mark.parametrize("reach", [1e-9, 4, 1e3, 1e12])
def test_vector_sines_agree_with_numpy(name, reach):
    x = np.random.default_rng(0).uniform(-reach, reach, 40_000)
    assert abs(lanewise(getattr(elementary, name), x) - getattr(np, name)(x)).max() < 1e-15


def test_vector_exp_agrees_with_numpy_and_keeps_nan():
    x = np.linspace(-700, 700, 40_000)
    assert lanewise(elementary.exp, x) == pytest.approx(np.exp(x), rel=1e-15, abs=0)
    edges = np.array([-np.inf, np.inf, np.nan, 0])
    np.testing.assert_equal(lanewise(elementary.exp, edges), [0, np.inf, np.nan, 1])
    np.testing.assert_equal(lanewise(elementary.cos, edges), [np.nan, np.nan, np.nan, 1])


@pytest.mark.parametrize(("name", "law"), [("uniform", "uniform"), ("normal", "norm"), ("cauchy", "cauchy")])
def test_draws_follow_their_distribution(name, law):
    sample = draws(getattr(random, name), random.stream(1), 1_000_000)
    assert stats.kstest(sample, law).pvalue > 0.001
    far = (sample > getattr(stats, law).isf(1e-4)).sum()
    assert stats.binomtest(int(far), len(sample), 1e-4).pvalue > 0.001


def test_below_is_uniform():
    counts = np.bincount(draws(random.below, random.stream(1), 70_000, 7))
    assert len(counts) == 7
    assert stats.chisquare(counts).pvalue > 0.001


@pytest.mark.parametrize("error", [ZeroDivisionError("mine"), KeyboardInterrupt(), StopIteration()])
def test_an_exception_crosses_compiled_code_unchanged(error):
    def function(x):
        raise error

    with pytest.raises(type(error)) as caught:
        interpreted(function, 2, 1).rows(np.zeros((3, 2)), 1)
    assert caught.value is error


@given(st.one_of(st.floats(), st.integers(), st.text(), st.booleans(), st.none()))
def test_whole_gives_the_same_number_or_the_range(value):
    try:
        assert whole("runs", value, 1, 100) == value
    except InputError as error:
        assert "runs must be a whole number from 1 to 100" in str(error)


def test_the_compiled_cache_follows_an_edit_in_another_file(tmp_path):
    package = tmp_path / "rdexlib"
    for layer in ("base", "compile"):
        shutil.copytree(Path(rdexlib.__file__).parent / layer, package / layer)
    (package / "__init__.py").touch()
    header = "from rdexlib.compile.jit import hot, inline\n"
    loop = "from rdexlib.step import step\n@hot\ndef loop(): return step()\n"
    (package / "loop.py").write_text(header + loop)

    def run(body, cache=tmp_path / "cache"):
        (package / "step.py").write_text(f"{header}@inline\ndef step(): {body}\n")
        environment = os.environ | {"RDEX_CACHE": str(cache), "RDEX_PROGRESS": ""}
        command = [sys.executable, "-B", "-c", "from rdexlib.loop import loop; print(loop())"]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True
        )
        return int(done.stdout), "compiling" in done.stderr

    installed = {*package.rglob("*"), package / "step.py"}
    assert run("return 1") == (1, True)
    assert run("return 1  # only a comment") == (1, False)
    assert run("return 2") == (2, True)
    for entry in (tmp_path / "cache" / "compiled").iterdir():
        entry.write_bytes(entry.read_bytes()[:100])
    assert run("return 2") == (2, True)
    assert run("return 2", cache=package / "loop.py" / "cannot be made") == (2, True)
    assert set(package.rglob("*")) == installed  # so a read-only install works
