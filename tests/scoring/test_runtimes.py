"""Runtimes and their ratios, on traces whose true differences are known."""

import ast
from dataclasses import replace
from pathlib import Path

import nbformat
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up_runs import random_results, runs_of
from scipy import stats

import rdexlib as rx
from rdexlib.scoring.other_problems import kinships, over_problems


def walk(delay, steps=300, checkpoints=2000):
    """The same steps for everyone, with a wait of so many checkpoints at each."""
    return 0.97 ** np.minimum(np.arange(checkpoints) // delay, steps)


def race(a, b, runs=3):
    return rx.Results(
        runs_of(method, [walk(delay)] * runs, problem=f"p{k}")
        for method, delays in (("a", a), ("b", b))
        for k, delay in enumerate(delays)
    )


def rough(seed, sizes=(3, 3), checkpoints=7):
    """Two methods whose traces have ties, near ties, negative values and spells of infeasibility."""
    rng = np.random.default_rng(seed)
    return rx.Results(
        runs_of(
            method,
            -np.sort(-rng.choice([-3, -1e-9, 0, 1, 1 + 1e-12, 7, 5e12], (size, checkpoints))),
            -np.sort(-rng.choice([0, 0, 1e-12, 2, 9], (size, checkpoints))),
        )
        for method, size in zip("ab", sizes, strict=True)
    )


def test_runtimes_and_their_expectation_by_hand():
    results = rx.Results(
        [runs_of("a", [[-9, 5, 1, 1], [3, 3, 3, 3], [0, 0, 0, 0]], [[1, 0, 0, 0], [0] * 4, [2] * 4])]
    )
    assert rx.runtimes(results, [4, 1, 0]).runtime.tolist() == [30, 30, np.inf, 10, *[np.inf] * 5]
    table = rx.expected_runtime(results, {"P": [4, 1, 0]})
    assert table.ert.tolist() == [(30 + 10 + 40) / 2, 30 + 40 + 40, np.inf]
    assert table.reached.tolist() == [2, 1, 0]
    assert rx.runtimes(results, "feasible").runtime.tolist() == [20, 10, np.inf]
    assert rx.goals(results, "final").value.tolist() == [3]
    assert rx.runtime_distribution(results, [4, 1, 0]).a.to_dict() == {
        10: 1 / 9,
        20: 1 / 9,
        30: 3 / 9,
        40: 3 / 9,
    }


def test_three_times_sooner_is_a_ratio_of_a_third():
    found = rx.runtime_ratio(race([1] * 5, [3] * 5), "a", "b")
    assert found.ratio == pytest.approx(1 / 3, rel=0.01) and found.high < 1 and found.p < 0.01


def test_the_same_lead_shows_where_nobody_is_feasible_and_in_igd():
    stuck = rx.Results(runs_of(m, [walk(d) * np.nan], [1 + walk(d)]) for m, d in (("a", 1), ("b", 3)))
    assert (rx.goals(stuck).violation > 1).all()
    multi = rx.Results(replace(one, track="multi") for one in race([1], [3]))
    for results in stuck, multi:
        assert rx.runtime_ratio(results, "a", "b").ratio == pytest.approx(1 / 3, rel=0.01)


def test_a_method_that_gives_up_is_not_called_sooner_unless_its_failures_are_dropped():
    results = rx.Results([runs_of("a", [walk(1, steps=100)] * 2), runs_of("b", [walk(2)] * 25)])
    found = rx.runtime_ratio(results, "a", "b")
    assert found.ratio > 2 and found.by_problem.loc["P"].tolist()[1:] == [0.45, 0]
    ratios = found.sensitivity.ratio
    assert ratios.iloc[0] == pytest.approx(0.5, rel=0.01) and ratios.is_monotonic_increasing
    assert ratios["10 budgets"] == found.ratio
    assert ratios["100 budgets"] == rx.runtime_ratio(results, "a", "b", unreached=100).ratio


def test_never_arriving_is_no_better_than_arriving_rarely():
    results = rx.Results([runs_of("a", [[1, 1]] * 2), runs_of("b", [[1, 0]] + [[1, 1]] * 24)])
    assert rx.runtime_ratio(results, "a", "b", goals=0).ratio == 1
    assert rx.runtime_ratio(results, "a", "b", goals=0, unreached=100).ratio == pytest.approx(4)
    with pytest.raises(rx.InputError, match="No goal was reached by both"):
        rx.runtime_ratio(results, "a", "b", goals=0, unreached="drop")


@given(st.integers(0, 999))
def test_no_method_is_favoured(seed):
    results = rough(seed, sizes=(2, 5))
    ratio = rx.runtime_ratio(results, "a", "b").ratio
    assert ratio * rx.runtime_ratio(results, "b", "a").ratio == pytest.approx(1)
    a, b = results
    tripled = runs_of("a", np.tile(a.value[:, 1:], (3, 1)), np.tile(a.violation[:, 1:], (3, 1)))
    assert rx.runtime_ratio(rx.Results([tripled, b]), "a", "b").ratio == pytest.approx(ratio)
    assert rx.runtimes(results, rx.goals(results)).equals(rx.runtimes(results))


@given(st.integers(0, 999), st.sampled_from([2.0**-80, 2.0**50]))
def test_the_unit_of_a_users_problem_does_not_matter(seed, unit):
    own = rx.Results(replace(one, instance="user") for one in random_results({"a": 0, "b": 1}, 3, 1, seed))
    scaled = rx.Results(replace(one, value=one.value * unit) for one in own)
    assert rx.runtimes(scaled).equals(rx.runtimes(own))


def test_a_trace_that_gets_worse_keeps_its_best():
    results = rx.Results([runs_of("a", [[5, 1, 9, np.nan]], [[0, 0, 0, 3]])])
    assert rx.runtimes(results, 1).runtime.tolist() == [20]


@pytest.fixture(scope="module")
def chapter():
    cells = nbformat.read(Path(__file__).parents[2] / "notebooks/03_scoring.ipynb", 4).cells
    nodes = [node for cell in cells if cell.cell_type == "code" for node in ast.parse(cell.source).body]
    names = {"np": np, "stats": stats}
    exec(ast.unparse([node for node in nodes if isinstance(node, ast.FunctionDef)]), names)
    return names


@given(st.integers(0, 999), st.sampled_from([1, 7, 450]))
def test_the_ratio_is_that_of_chapter_03(chapter, seed, checkpoints):
    results = rough(seed, checkpoints=checkpoints)
    assert chapter["suite_ratio"](results, "a", "b") == pytest.approx(
        rx.runtime_ratio(results, "a", "b").ratio
    )


def test_winning_three_problems_of_five_says_little_about_others():
    results = race([1, 1, 1, 2, 2], [2, 2, 2, 1, 1], runs=25)
    assert rx.share_interval(results, "a", "b", part="speed").low > 0.5
    found = rx.share_interval(results, "a", "b", part="speed", over="problems")
    assert found.low < 0.5 < found.high and found.p > 0.05
    assert tuple(rx.share_table(results, [("a", "b")], over="problems").iloc[1, 3:]) == found
    assert (
        rx.runtime_ratio(results, "a", "b").high
        < 1
        < rx.runtime_ratio(results, "a", "b", over="problems").high
    )


@pytest.mark.parametrize("count", [1, 5, 6, 12])
def test_winning_every_problem_is_as_sure_as_the_sign_test_makes_it(count):
    found = rx.share_interval(race([1] * count, [2] * count, runs=10), "a", "b", "speed", over="problems")
    assert found.p == pytest.approx(2 ** (1 - count)) and (found.low > 0.5) == (count >= 6)


def test_with_no_kin_the_interval_over_problems_is_students():
    values = np.random.default_rng(0).normal(0.2, 1, 15)
    test = stats.ttest_1samp(values, 0)
    assert over_problems(values, np.arange(15), 0.95)[:2] == pytest.approx(test.confidence_interval())


def test_rotations_and_instances_are_drawn_together():
    names = ["C12", "C21", "C20", "C11", "C28", "C19 (official)", "C04 (D=2)", "C04 (D=2, official)"]
    results = rx.Results(runs_of("a", [[1]], problem=name) for name in names)
    assert kinships(results, names).tolist() == [2, 2, 4, 1, 3, 3, 0, 0]
    own = rx.Results(runs_of("a", [[1]], problem=name, instance="user") for name in names[:2])
    assert kinships(own, names[:2]).tolist() == [0, 1]
    values = np.random.default_rng(0).normal(0, 1, 8)
    twice = over_problems(np.repeat(values, 2), np.repeat(np.arange(8), 2), 0.95)
    assert twice == pytest.approx(over_problems(values, np.arange(8), 0.95))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"goals": "lader"}, "Did you mean 'ladder'"),
        ({"goals": {"p0": 1}}, "No goal is given for p1"),
        ({"goals": [1, np.nan]}, "needs a value"),
        ({"goals": ["low"]}, "or numbers"),
        ({"unreached": 0.5}, "unreached must be"),
        ({"unreached": "skip"}, "drop"),
        ({"over": "problem"}, "Did you mean 'problems'"),
        ({"b": "c"}, "Unknown method 'c'"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(rx.InputError, match=message):
        rx.runtime_ratio(race([1, 1], [2, 2], runs=1), **{"a": "a", "b": "b"} | options)


def test_a_published_result_file_is_timed(reference):
    theirs = rx.read_results(reference / "result-files/cl-srde.zip", method="a").select(
        problems=["C01", "C17"]
    )
    twice = np.minimum(2 * np.arange(2001), 2000)
    hurried = (
        replace(r, method="b", value=r.value[:, twice], violation=r.violation[:, twice]) for r in theirs
    )
    assert rx.runtime_ratio(theirs + rx.Results(hurried), "b", "a").ratio == pytest.approx(0.5, rel=0.05)
