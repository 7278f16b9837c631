"""A user's own table of runs: infeasible runs, blank cells, and the ways in which a sheet is typed."""

import io

import numpy as np
import pandas as pd
import pytest

import rdexlib as rx
from rdexlib.scoring.statistics import summary


def stay_at(x):
    return lambda problem, budget, seed: problem.evaluate([x])


@pytest.fixture(scope="module")
def results():
    floor = {"type": "ineq", "fun": lambda x: x[0] - 1}
    problems = [rx.Problem(lambda x: x[0], [(0, 2)], floor, name=f"p{k}") for k in range(7)]
    methods = {"inside": stay_at(1.5), "near": stay_at(0.9), "far": stay_at(0)}
    return rx.run_study(methods, problems, runs=2, max_evals=10, jobs=1, progress=False)


@pytest.mark.filterwarnings("error")
def test_the_final_table_ranks_as_its_results_do(results):
    table = results.final()
    assert rx.rank_sum(table).to_dict() == {"inside": 7, "near": 14, "far": 21}
    for test in (summary, rx.wilcoxon_holm, lambda runs: rx.friedman_nemenyi(runs).ranks):
        assert test(table).to_dict() == test(results).to_dict()
    as_text = pd.read_csv(io.StringIO(table.to_csv()), dtype=str)
    assert rx.rank_sum(as_text).equals(rx.rank_sum(table))


@pytest.mark.parametrize(("dropped", "near", "far"), [("feasible", 14, 21), ("violation", 17.5, 17.5)])
def test_either_column_tells_which_runs_are_infeasible(results, dropped, near, far):
    table = results.final().drop(columns=dropped)
    table.loc[table["method"] == "far", "value"] = np.nan  # as in the competitions' files
    assert rx.rank_sum(table).to_dict() == {"inside": 7, "near": near, "far": far}


def sheet(blank):
    cells = {"problem": np.repeat(range(8), 3), "a": [1.0, 1.1, blank] * 8, "b": 2.0, "c": 3.0}
    return pd.DataFrame(cells).melt("problem", var_name="method")


@pytest.mark.parametrize("blank", [np.nan, None, pd.NA, "", " "])
def test_blank_cells_are_left_out_with_a_warning(blank):
    with pytest.warns(UserWarning, match="8 in all, the first of a on 0.*left out"):
        assert rx.friedman_nemenyi(sheet(blank)).ranks.to_dict() == {"a": 1, "b": 2, "c": 3}


@pytest.mark.filterwarnings("error")
def test_inf_is_a_failed_run():
    assert rx.rank_sum(sheet(np.inf)).to_dict() == {"a": 24, "b": 8, "c": 16}


def test_cells_that_cannot_be_read_are_named():
    with pytest.raises(rx.InputError, match="value must hold numbers.*'crashed'"):
        rx.rank_sum(sheet("crashed"))
    merged = sheet(1.0).astype({"problem": object})
    merged.loc[1, "problem"] = None
    with pytest.raises(rx.InputError, match="Row 1 .* names no problem"):
        rx.rank_sum(merged)
