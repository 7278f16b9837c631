import numpy as np
import pytest
from made_up_runs import random_results, runs_of

import rdexlib as rx


def finals(method, values, violations=None, **labels):
    return runs_of(method, np.c_[values], None if violations is None else np.c_[violations], **labels)


def test_an_infeasible_runs_f_enters_no_mean_and_loses_the_test():
    results = rx.Results(
        [
            finals("never", [-99] * 5, [1, 2, 3, 4, 5]),
            finals("mine", [1, 2, 3, 4, 5]),
            finals("lucky once", [0, -99, -99, np.nan, -99], [0, 1, 1, 1, 1]),
            finals("better", [-5, -4, -3, -2, -1]),
        ]
    )
    table = rx.paper_table(results, "mine")
    assert table.loc["P"].to_dict() == {
        "mine": "3.00e+00 ± 1.58e+00",
        "never": "violation 3.00e+00 ± 1.58e+00 +",
        "lucky once": "0.00e+00 (1/5 feasible) =",
        "better": "-3.00e+00 ± 1.58e+00 −",
    }
    assert table.iloc[-1].tolist() == ["", "1/0/0", "0/1/0", "0/0/1"]


@pytest.mark.parametrize("test", ["rank-sum", "means"])
def test_the_last_row_is_the_tally(test):
    results = random_results({"a": 0, "b": 0.6, "c": -0.6}, runs=10, problems=6)
    counts = rx.tally(results, "a", test=test).astype(str).agg("/".join, axis=1)
    assert rx.paper_table(results, "a", test=test).iloc[-1, 1:].tolist() == counts.tolist()


def test_one_method_alone_and_extreme_numbers():
    tiny = finals("a", [1e-200, 3e-200], problem="own", instance="user")
    results = rx.Results([finals("a", [1e-9, 0.0]), finals("a", [0.1] * 3, problem="same"), tiny])
    assert rx.paper_table(results, "a", figures=2).a.tolist() == [
        "0.0e+00 ± 0.0e+00",
        "1.0e-01 ± 0.0e+00",
        "2.0e-200 ± 1.4e-200",
    ]
    with pytest.raises(rx.InputError, match="Unknown method"):
        rx.paper_table(results, "b")
