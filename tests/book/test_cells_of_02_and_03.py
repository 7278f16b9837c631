"""The rules that these chapters define in their cells are the library's."""

import ast
from pathlib import Path

import nbformat
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from made_up_runs import runs_of

import rdexlib as rx
from rdexlib.solvers.published.rdex import operators

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"


def functions_of(name, wanted):
    cells = nbformat.read(NOTEBOOKS / f"{name}.ipynb", 4).cells
    nodes = [node for cell in cells if cell.cell_type == "code" for node in ast.parse(cell.source).body]
    namespace = {"np": np}
    exec(ast.unparse([node for node in nodes if getattr(node, "name", "") in wanted]), namespace)
    return namespace


RULE = functions_of("02_constraints", ["accepts", "epsilon"])
SCORE = functions_of("03_scoring", ["significant", "standings", "point", "play", "games"])


@given(st.integers(0, 999), st.floats(0, 1))
def test_the_epsilon_rule_is_the_fast_solvers(seed, t):
    rng = np.random.default_rng(seed)
    phi, pairs = rng.random(37), rng.integers(4, size=(4, 50)) / 3
    eps = RULE["epsilon"](phi, t)
    assert eps == operators.epsilon_level.py_func(np.sort(phi), len(phi), t, rx.method("rdex").options)
    assert list(RULE["accepts"](*pairs, eps)) == [operators.accepts.py_func(*pair, eps) for pair in pairs.T]


@given(st.integers(0, 999))
def test_the_u_score_is_the_librarys(seed):
    rng = np.random.default_rng(seed)
    f = -np.sort(-rng.choice([-3, -1e-9, 0, 1, 1 + 1e-12, 5e12], (5, 4)))
    violation = -np.sort(-rng.choice([0, 0, 1e-12, 2], (5, 4)))
    pool = [runs_of(str(run), f[[run]], violation[[run]]) for run in range(5)]
    start = np.ones((5, 1))
    points = SCORE["games"](SCORE["standings"](np.c_[start, f], np.c_[start, violation])).sum(axis=1) - 0.5
    np.testing.assert_array_equal(points, rx.u_score(rx.Results(pool))[["accuracy", "speed"]])
