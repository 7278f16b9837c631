"""Studies of several instances and dimensions, and the files that other tools read."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from made_up_runs import runs_of
from study_helpers import assert_same

import rdexlib as rx

PROBLEMS = [rx.cec2017(6, 4), rx.cec2017(6, 4, instance_seed=1), rx.cec2017(6, 6), rx.cec2017(1, 4)]


def study(methods, problems):
    return rx.run_study(methods, problems, runs=2, max_evals=1500, jobs=1, progress=False)


@pytest.fixture(scope="module")
def mixed():
    return study({"rand/1": "ude4", "Rand-1": "ude3"}, PROBLEMS)


def test_instances_and_dimensions_share_a_study_and_keep_their_runs(mixed):
    assert mixed.problems == [
        "C06 (D=4, generated:0)",
        "C06 (D=4, generated:1)",
        "C06 (D=6, generated:0)",
        "C01",
    ]
    assert study("ude4", PROBLEMS[:2]).problems == ["C06 (generated:0)", "C06 (generated:1)"]
    assert study("ude4", PROBLEMS[::2]).problems == ["C06 (D=4)", "C06 (D=6)"]
    for problem in PROBLEMS:
        alone = study({"rand/1": "ude4"}, problem)
        assert_same([replace(mixed["rand/1", problem], problem=problem.name)], alone)
        assert mixed.select(problems=problem).problems == [mixed.label(problem)]


def test_a_study_of_one_instance_joins_its_namesake_in_a_study_of_several(mixed):
    joined = study("ude4", PROBLEMS[1]) + mixed
    assert sorted(joined.problems) == sorted(mixed.problems)
    assert rx.shares(joined.select(problems=PROBLEMS[1]), "ude4", "rand/1").total.item() == 0.5


def test_each_instance_gets_its_own_folder_of_competition_files(mixed, tmp_path):
    mixed.select("rand/1").write_competition(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "D4-generated-0",
        "D4-generated-1",
        "D6-generated-0",
    ]
    back = rx.read_results(tmp_path / "D4-generated-1")["rand/1", "C06"]
    np.testing.assert_array_equal(back.violation, mixed["rand/1", PROBLEMS[1]].violation)


def read_ioh(results, folder):
    iohinspector = pytest.importorskip("iohinspector")
    results.write_iohprofiler(folder)
    manager = iohinspector.DataManager()
    manager.add_folder(str(folder))
    return manager.load(monotonic=False, include_meta_data=True).to_pandas()


def test_iohinspector_reads_every_run_back(mixed, tmp_path):
    table = read_ioh(mixed, tmp_path)
    groups = table.groupby(["algorithm_name", "function_id", "dimension", "instance"])
    assert groups.ngroups == 8
    for runs in mixed:
        own = groups.get_group((runs.method, int(runs.problem[1:3]), runs.dim, 1 + int(runs.instance[-1])))
        for (_, rows), value, violation in zip(
            own.groupby("run_id"), runs.value, runs.violation, strict=True
        ):
            rows = rows.sort_values("evaluations")
            assert rows.evaluations.iloc[-1] == 1500 and rows.raw_y.is_monotonic_decreasing
            held = rows.iloc[np.searchsorted(rows.evaluations, runs.evals, side="right") - 1]
            np.testing.assert_array_equal(held.violation, violation)
            np.testing.assert_array_equal(held.raw_y[violation == 0], value[violation == 0])
    for _, rows in table.groupby("function_id"):
        assert not rows.raw_y[rows.violation > 0].min() <= rows.raw_y[rows.violation == 0].max()


def test_missing_values_and_odd_names_reach_iohinspector(tmp_path):
    name = '../a.dat "b"'
    odd = runs_of(name, [[np.nan, np.inf, -2]], [[np.inf, 3, 0]], problem=name, instance="user")
    table = read_ioh(rx.Results([replace(odd, evals=odd.evals + 5)]), tmp_path / "out")
    assert table[["evaluations", "raw_y"]].to_numpy().tolist() == [[1, 4], [35, -2]]
    assert {*table.algorithm_name, *table.function_name} == {name}
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_the_long_csv_holds_every_number(mixed, tmp_path):
    mixed.write_csv(tmp_path / "all.csv")
    mixed.write_csv(tmp_path / "few.csv", changes_only=True)
    whole, few = (pd.read_csv(tmp_path / name, engine="pyarrow") for name in ("all.csv", "few.csv"))
    for runs, (labels, rows) in zip(mixed, whole.groupby(["method", "problem"], sort=False), strict=True):
        assert labels == (runs.method, runs.problem) and rows.seed.unique().tolist() == runs.seeds.tolist()
        for column in "value", "violation":
            np.testing.assert_array_equal(rows[column], getattr(runs, column).ravel())
    keys = ["method", "problem", "run", "checkpoint"]
    assert len(few) < len(whole) / 10 and few.checkpoint.iloc[-1] == 2000
    filled = whole[keys].merge(few, how="left").ffill()
    assert filled[["value", "violation"]].equals(whole[["value", "violation"]])


def test_a_label_stays_text_in_the_csv(tmp_path):
    results = rx.Results([runs_of("=1+1", [[1]], problem='é, "b"\nc')])
    results.write_csv(tmp_path / "runs.csv")
    assert pd.read_csv(tmp_path / "runs.csv").iloc[0, :2].tolist() == ["'=1+1", 'é, "b"\nc']
    with pytest.raises(rx.InputError, match="is a folder"):
        results.write_csv(tmp_path)
    with pytest.raises(rx.InputError, match="is a file"):
        results.write_iohprofiler(tmp_path / "runs.csv")
