"""However a function comes by a value, an edit of that value never gets an old result."""

import functools
import os
import subprocess
import sys
import sysconfig
import types
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rdexlib as rx
from rdexlib.base.news import tell_once
from rdexlib.compile.identity import Snapshot, digest
from rdexlib.compile.jit import hot, inline
from rdexlib.solvers.published.rdex import operators

pytestmark = pytest.mark.filterwarnings("ignore:First-class function")

# Where a value is kept: what sets it up, an expression that reads it, and a statement that edits it.
PLACES = {
    "global": ("LEVEL = {value}", "LEVEL", "LEVEL = {value}"),
    "array": ("TABLE = np.array([{value}])", "TABLE[0]", "TABLE[0] = {value}"),
    "array in a tuple": ("PAIR = (1, np.array([{value}]))", "PAIR[1][0]", "PAIR[1][0] = {value}"),
    "named tuple": (
        "KNOBS = collections.namedtuple('Knobs', 'level')({value})",
        "KNOBS.level",
        "KNOBS = KNOBS._replace(level={value})",
    ),
    "closure": (
        "read = (lambda level: lambda: level)({value})",
        "read()",
        "read.__closure__[0].cell_contents = {value}",
    ),
    "default": (
        "def read(pair=({value}, 0.0)): return pair[0]",
        "read()",
        "read.__defaults__ = (({value}, 0.0),)",
    ),
    "code": ("def read(): return {value}", "read()", "read.__code__ = (lambda: {value}).__code__"),
    "module": ("config = module('config', level={value})", "config.level", "config.level = {value}"),
    "submodule": (
        "lab = module('lab', config=module('lab.config', level={value}))",
        "lab.config.level",
        "lab.config.level = {value}",
    ),
    "module as an argument": (
        "config = module('config', level={value})\ndef read(whole): return whole.level",
        "read(config)",
        "config.level = {value}",
    ),
}
# What may stand between the step and the value. Whatever Numba makes is compiled before the edit.
DETOURS = {
    "helper": ("def {name}(): return {inner}", "{name}()"),
    "jitted": ("{name} = numba.njit(lambda: {inner})\n{name}()", "{name}()"),
    "jitted with a signature": ("{name} = numba.njit('f8()')(lambda: {inner})", "{name}()"),
    "ufunc": ("{name} = numba.vectorize(['f8(f8)'])(lambda x: {inner} + x)", "{name}(0.0)"),
    "lazy ufunc": ("{name} = numba.vectorize(lambda x: {inner} + x)\n{name}(0.0)", "{name}(0.0)"),
    "C function": ("{name} = numba.cfunc('f8()')(lambda: {inner})", "{name}()"),
    "default argument": (
        "def {name}(helper=numba.njit('f8()')(lambda: {inner})): return helper()",
        "{name}()",
    ),
    "tuple": ("{name} = (numba.njit('f8()')(lambda: {inner}), 0)", "{name}[0]()"),
    "module's helper": (
        "{name} = module('{name}', read=numba.njit('f8()')(lambda: {inner}))",
        "{name}.read()",
    ),
}


def module(name, **values):
    made = types.ModuleType(name)
    vars(made).update(values)
    return made


def notebook(source):
    names = {"__name__": "__main__", "module": module}
    exec(f"import collections, enum, functools, numba, numpy as np, os, random, time\n{source}", names)
    return names


def editable(place, detours, value):
    """A step that reads a value from this place by these detours, and a function that edits the value."""
    source, inner, edit = PLACES[place]
    names = notebook(source.format(value=value))
    if "read" in names and detours:  # Numba can call only what is jitted
        exec(f"jitted = numba.njit(read)\n{edit.format(value=value)}", names)
        inner = inner.replace("read", "jitted")
    for k, detour in enumerate(detours):
        definition, call = (part.format(name=f"detour{k}", inner=inner) for part in DETOURS[detour])
        exec(definition, names)
        if detour == "helper" and k + 1 < len(detours):
            exec(f"detour{k} = numba.njit(detour{k})", names)
        inner = call
    exec(f"def centre(SR): return {inner}", names)
    return names["centre"], lambda new: exec(edit.format(value=new), names)


def final(centre):
    """The end of one run, from the cache if that has it."""
    method, problem = rx.method("plain-cask", centre=centre), rx.cec2017(1, dim=4)
    return rx.run_study(method, problem, runs=1, max_evals=1500, jobs=1, progress=False).final()["value"][0]


@functools.cache
def expected(value):
    return final(notebook(f"def centre(SR): return {value}")["centre"])


def check_edit(place, detours):
    centre, edit = editable(place, detours, 0.1)
    assert final(centre) == expected(0.1)
    edit(0.9)
    assert final(centre) == expected(0.9) != expected(0.1)


@pytest.mark.parametrize("place", PLACES)
def test_an_edit_in_any_place_takes_effect(place):
    check_edit(place, [])


@pytest.mark.parametrize("detour", [name for name in DETOURS if name != "C function"])
def test_an_edit_behind_old_machine_code_takes_effect(detour):
    check_edit("global", [detour])


ROUTES = st.sampled_from(list(PLACES)), st.lists(st.sampled_from(list(DETOURS)), min_size=1, max_size=2)


@settings(max_examples=8)
@given(*ROUTES)
def test_an_edit_by_any_route_takes_effect(place, detours):
    check_edit(place, detours)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("def f(): return os.environ['LEVEL']", "f reads os.environ, which depends on more"),
        ("from os import environ\ndef f(): return environ['LEVEL']", "f reads environ"),
        ("def f(): return time.time()", "time.time"),
        ("from random import random\ndef f(): return random()", "reads random"),
        ("def f(): return np.random.rand()", "np.random.rand"),
        ("def f(): return np.loadtxt('table')", "np.loadtxt"),
        ("def g(): return globals()['a']\ndef f(): return g()", "g reads globals"),
        ("def f():\n    import not_yet_imported", "imported on demand"),
        ("import ctypes\ng = ctypes.pythonapi.Py_IsInitialized\ndef f(): return g()", "f reads g"),
        ("def g(): ...\nnumba.extending.overload(g)(lambda: lambda: 1)\ndef f(): return g()", "@overload"),
        (
            "@numba.experimental.jitclass([])\nclass A:\n    def __init__(self): pass\ndef f(): return A()",
            "machine code",
        ),
    ],
)
def test_what_cannot_be_seen_is_not_cached_and_one_line_says_why(source, words, capsys):
    tell_once.cache_clear()
    f = notebook(source)["f"]
    assert digest(f) is None and digest(f) is None
    (line,) = capsys.readouterr().err.splitlines()
    assert "not cached" in line and words in line


@pytest.mark.parametrize(
    "source",
    [
        "def f(): return f.level\nf.level = {}",
        "class A(enum.Enum):\n    a = {}\ndef f(): return A.a.value",
        "def wrap(g, a): return functools.wraps(g)(lambda x: a * g(x))\nf = wrap(np.clip, {})",
        "m = module('mine', a={})\ndef f(): return getattr(m, 'a')",
    ],
)
def test_a_digest_sees_what_only_python_can_read(source):
    one, again, other = (Snapshot(notebook(source.format(value))["f"]).text for value in (1, 1, 2))
    assert one and other and one == again != other


def python(code, **environment):
    environment = os.environ | {name: str(value) for name, value in environment.items()}
    return subprocess.check_output([sys.executable, "-B", "-c", code], env=environment, text=True)


def test_a_reinstalled_package_of_helpers_gets_new_keys(tmp_path):
    site = Path(sysconfig.get_path("purelib", f"{os.name}_user", {"userbase": str(tmp_path)}))
    site.mkdir(parents=True)
    code = """
import labsteps, rdexlib as rx
for centre in (lambda SR: labsteps.schedule(SR), lambda SR: labsteps.TABLE[0]):
    print(rx.method("plain-cask", centre=centre).key)
"""
    keys = []
    for value in (0.1, 0.9):
        (site / "labsteps.py").write_text(
            f"import numpy\nSCALE = {value}\nTABLE = numpy.array([{value}])\ndef schedule(SR): return SCALE\n"
        )
        keys += python(code, PYTHONUSERBASE=tmp_path, PYTHONPATH=site).split()
    assert len(set(keys)) == 4 and "None" not in keys


def test_keys_are_the_same_when_packages_come_from_pythonpath(tmp_path):
    (tmp_path / "site").symlink_to(Path(np.__file__).parents[1])
    code = "import rdexlib as rx; print(rx.method('cask').key, rx.cec2017(1, 4).key)"
    keys = [rx.method("cask").key, rx.cec2017(1, 4).key]
    assert python(code, PYTHONPATH=tmp_path / "site").split() == keys and all(keys)


def test_a_recompiled_objective_and_constraint_are_the_ones_used():
    names = notebook(
        "A, B = 0.0, -4.0\nf = numba.njit(lambda x: (x[0] - A) ** 2)\nc = numba.njit(lambda x: x[0] - B)"
    )
    problem = rx.Problem(names["f"], [(-5, 5)], {"type": "ineq", "fun": names["c"]})

    def answer():
        return rx.minimize(problem, method="rand/1", seed=1, max_evals=3000).x[0]

    assert problem.is_compiled and answer() == pytest.approx(0, abs=1e-3)
    names["A"] = 2.0
    assert answer() == pytest.approx(0, abs=1e-3)  # as f itself still says
    names["f"].recompile()
    assert answer() == pytest.approx(2, abs=1e-3)
    names["B"] = 3.0
    names["c"].recompile()
    assert answer() == pytest.approx(3, abs=1e-3)


def test_a_constant_in_args_reaches_the_machine_code_that_python_calls():
    names = notebook("A = 1.0\nf = numba.njit(lambda x, k, pair: A * k * pair[1])")
    assert names["f"](np.zeros(1), 2, (1, 3)) == 6
    names["A"] = 5.0
    problem = rx.Problem(names["f"], [(0, 1)], args=(2, (1, 3)))
    assert problem.is_compiled and problem.evaluate([0])[0] == 6


def test_a_hot_function_follows_its_jitted_helper():
    names = notebook("A = 1.0\nhelper = numba.njit('f8()')(lambda: A)\ndef f(): return helper()")
    f = hot(names["f"])
    assert f() == 1
    names["A"] = 2.0
    assert f() == 1  # as the helper itself still says
    names["helper"].recompile()
    assert f() == 2


def test_a_patch_that_links_the_users_machine_code_is_not_cached(monkeypatch, capsys):
    helper = numba.njit(lambda: 0.01)
    monkeypatch.setattr(operators, "draw_factors", inline(lambda rng, mu, o: (helper(), helper())))
    assert rx.method("cask").key is None and "compiled by Numba itself" in capsys.readouterr().err
