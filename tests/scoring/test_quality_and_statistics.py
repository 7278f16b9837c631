import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up_runs import random_results, runs_of

from rdexlib.base.checks import InputError
from rdexlib.scoring.quality import outcomes, quality, tally, time_to_target
from rdexlib.scoring.statistics import friedman_nemenyi, holm, rank_sum, summary, wilcoxon_holm
from rdexlib.study.results import Results


def table_of(**methods):
    """Runs from method=[the runs on each problem]."""
    rows = [
        (method, problem, value)
        for method, problems in methods.items()
        for problem, values in enumerate(problems)
        for value in np.atleast_1d(values)
    ]
    return pd.DataFrame(rows, columns=["method", "problem", "value"])


def test_an_infeasible_run_ranks_above_the_largest_finite_value():
    a = runs_of("a", [[-3], [1e-20], [np.nan]], [[0], [0], [2]])
    b = runs_of("b", [[7], [np.inf]], [[0.5], [np.inf]])
    assert list(quality(Results([a, b]))["value"]) == [-3, 0, 10, 8.5, np.inf]
    assert quality(Results([a, b]), digits=None)["value"][1] == 1e-20
    assert list(quality(Results([runs_of("a", [[np.nan]], [[4]])]))["value"]) == [5]


def test_time_to_the_pooled_target_and_to_a_methods_own():
    results = Results([runs_of("good", [[9, 4, 1], [4, 3, 2]]), runs_of("stuck", [[8, 8, 8], [9, 7, 7]])])
    assert list(time_to_target(results)["value"]) == [2, 1, 4, 4]  # the target is 4.5
    assert list(time_to_target(results, "own")["value"]) == [3, 4, 4, 2]  # 1.5 and 7.5


def test_a_low_value_reaches_no_target_while_infeasible():
    results = Results([runs_of("a", [[-50, 6, 5]], [[1, 0, 0]])])
    assert list(time_to_target(results)["value"]) == [3]


def test_the_test_ignores_noise_that_the_means_count():
    a, b = [[1e-29 * k] for k in range(1, 7)], [[1e-27 * k] for k in range(1, 7)]
    results = Results([runs_of("a", a), runs_of("b", b)])
    assert list(tally(results, "a").loc["b"]) == [0, 1, 0]
    assert list(tally(results, "a", test="means", digits=None).loc["b"]) == [1, 0, 0]


def test_small_violations_are_not_lost_beside_a_large_value():
    results = Results(runs_of(m, [[1e18]] * 5, [[v]] * 5) for m, v in [("a", 1e-3), ("b", 2e-3)])
    assert list(outcomes(results, "a")["outcome"]) == ["better"]


@pytest.mark.parametrize("runs", [1, 2, 3])
def test_few_tied_runs_are_never_significant(runs):
    results = Results([runs_of("a", [[1]] * runs), runs_of("b", [[2]] * runs)])
    assert list(tally(results, "a").loc["b"]) == [0, 1, 0]


@given(st.integers(0, 99), st.sampled_from(["quality", "ttt"]), st.sampled_from(["rank-sum", "means"]))
def test_a_tally_is_its_rivals_tally_reversed(seed, measure, test):
    results = random_results({"a": 0, "b": 0.8}, 6, 3, seed)
    ours, theirs = (list(tally(results, m, measure, test).iloc[0]) for m in "ab")
    assert ours == theirs[::-1] and sum(ours) == 3


def test_holm_by_hand():
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert list(holm([np.nan, 0.7, 0.1])) == pytest.approx([1, 1, 0.3])
    assert len(holm([])) == 0


@given(st.lists(st.floats(0, 1), min_size=1, max_size=9))
def test_holm_lies_between_no_correction_and_bonferronis(p):
    assert (np.array(p) <= holm(p)).all() and (holm(p) <= np.array(p) * len(p)).all()


def test_ranks_go_by_mean_then_deviation_and_are_shared_on_a_full_tie():
    table = table_of(wide=[[0, 4], [1, 1]], narrow=[[1, 3], [1, 1]], poor=[[3, 3], [0, 0]])
    assert rank_sum(table).to_dict() == {"wide": 2 + 2.5, "narrow": 1 + 2.5, "poor": 3 + 1}
    assert list(summary(table).loc[0, "narrow"]) == pytest.approx([1, 2, 2**0.5, 3, 1])
    with pytest.warns(UserWarning, match="ranks last"):
        assert rank_sum(table_of(a=[1], b=[np.nan])).to_dict() == {"a": 1, "b": 2}


def test_wilcoxon_by_hand():
    table = wilcoxon_holm(table_of(a=range(8), b=2 * np.arange(8) + 1, twin=range(8)), "a")
    assert list(table.loc["a", "b"]) == [8, 0, "a", 2 / 2**8, 4 / 2**8, True]
    assert list(table.loc["a", "twin"]) == [0, 0, "neither", 1, 1, False]


def test_friedman_by_hand_and_nemenyi_as_tabulated():
    ranking = friedman_nemenyi(table_of(c=[3] * 6, a=[1] * 6, b=[2] * 6))
    assert list(ranking.ranks.items()) == [("a", 1), ("b", 2), ("c", 3)]
    assert ranking.p == pytest.approx(6 / 6**6)  # one of six orders, on all six problems
    assert ranking.critical_difference == pytest.approx(2.343 * (12 / 36) ** 0.5, abs=1e-3)
    assert friedman_nemenyi(table_of(a=[1], b=[1], c=[1])).p == 1


def test_bad_input_is_named():
    results = random_results({"a": 0, "b": 0}, 2, 2)
    for call, message in [
        (lambda: friedman_nemenyi(results), "at least 3 methods"),
        (lambda: wilcoxon_holm(results, "c"), "Unknown method"),
        (lambda: rank_sum(table_of(a=[1, 2], b=[1])), "every problem"),
        (lambda: rank_sum(pd.DataFrame({"x": [1]})), "columns method"),
        (lambda: tally(results, "a", test="mean"), "Did you mean 'means'"),
        (lambda: time_to_target(results, "pool"), "Did you mean 'pooled'"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
