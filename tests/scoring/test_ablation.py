"""Factorial designs, and the effects that they find: planted in made-up runs, and in real ones."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from made_up_runs import runs_of
from study_helpers import own_runs  # noqa: F401

import rdexlib as rx
from rdexlib import show
from rdexlib.solvers.published.rdex.options import CHANGES, Options
from rdexlib.solvers.published.rdex.switches import SWITCHES
from rdexlib.study import cost, workers
from rdexlib.study.design import factorial

NUMBERS = (
    "f_spread pbest_share memory_f memory_cr cr_spread bound_pull eb_rate eb_scale extra_f extra_cr".split()
)
NUMBERS += "epsilon_end epsilon_share eb_start learning_rate perturb_rate".split()


def design_of(count, needs=None):
    return factorial("rdex", {f"c{k}": {NUMBERS[k]: 0.123} for k in range(count)}, needs)


def planted(design, slowness, runs, problems=6, noise=0.1, seed=0):
    """Runs that all take the same 20 steps, at a pace that `slowness` sets from the changes."""
    rng, time = np.random.default_rng(seed), np.arange(200)
    table = pd.DataFrame(design.rows, design.labels, design.factors.names)
    results = rx.Results(
        runs_of(
            label,
            20 - np.minimum(time / slowness(row) / rng.lognormal(0, noise, (runs, 1)), 20).astype(int),
            problem=f"p{p}",
            first_seed=k * (runs == 1),
        )
        for k, (label, row) in enumerate(table.drop_duplicates().iterrows())
        for p in range(problems)
    )
    return rx.Ablation(results, table, design.factors.by_name())


@pytest.mark.parametrize(("count", "size"), [(1, 2), (5, 32), (6, 32), (8, 64), (11, 128), (15, 256)])
def test_no_change_or_pair_is_confused_with_another(count, size):
    design = design_of(count)
    terms = design.factors.terms(design.rows)
    assert len(design.methods) == size and terms.shape[1] == 1 + count * (count + 1) // 2
    assert np.count_nonzero(terms.T @ terms) == terms.shape[1]


def test_casks_ten_changes_take_128_methods_and_s2_is_known_to_need_a():
    design = factorial("rdex", list(CHANGES))
    assert len(design.rows) == 128 and design.factors.by_name() == {"S2": ["A"]}
    terms = design.factors.terms(design.rows)
    assert np.linalg.matrix_rank(terms) == terms.shape[1] == 1 + 10 + 44
    for one in design.methods:
        assert one.options == rx.with_changes(*one.name.split("+")[1:]).options
        assert one.options.archive or not one.options.kick_archive
    assert factorial("cask", {"A": {"archive": True}, "size": {"archive_size": 9}}).factors.by_name() == {}


def test_the_switches_are_the_familys():
    assert {*SWITCHES}.union(*SWITCHES.values()) <= set(Options._fields)
    assert not any(getattr(Options(), switch) for switch in SWITCHES)


def test_a_change_may_override_one_that_it_needs():
    changes = {"more": {"memory_size": 20}, "some": {"memory_size": 10}}
    design = factorial("rdex", changes, needs={"more": "some"})
    assert [one.options.memory_size for one in design.methods] == [5, 10, 20]


def test_one_change_gets_the_share_of_a_duel():
    found = planted(design_of(1), lambda on: 2 + 0.1 * on.c0, runs=8)
    duel = rx.shares(found.results, "rdex+c0", "rdex")
    np.testing.assert_allclose(found.by_problem.loc["c0", ["accuracy", "speed", "share"]], duel)
    assert found.effects.share["c0"] == pytest.approx(duel.total.mean()) and found.pairs.empty


@pytest.mark.parametrize(("count", "runs"), [(4, 4), (7, 1)])
def test_planted_effects_and_a_planted_pair_are_found(count, runs):
    found = planted(design_of(count), lambda on: 2 * 1.5**on.c0 * 1.3 ** (on.c1 & on.c2), runs)
    effects = found.effects
    np.testing.assert_allclose(effects.runtime[:4], [1.5, 1.3**0.5, 1.3**0.5, 1], rtol=0.03)
    assert effects.speed_high["c0"] < 0.2 and effects.low["c3"] < 0.5 < effects.high["c3"]
    assert (effects.accuracy == 0.5).all() and (effects.feasibility == 0).all()
    assert found.pairs.index[0] == ("c1", "c2") and found.pairs.interacts.iloc[0]
    assert found.pairs.runtime.iloc[0] == pytest.approx(1.3, rel=0.05)
    np.testing.assert_allclose(found.add_one.runtime[:3], [1.5, 1, 1], rtol=0.08)
    np.testing.assert_allclose(found.leave_one_out.runtime[:3], [1 / 1.5, 1 / 1.3, 1 / 1.3], rtol=0.08)
    assert (found.over_problems.low <= effects.low).all() and (found.over_problems.p >= effects.p).all()


@pytest.mark.parametrize(("count", "runs"), [(3, 4), (6, 1)])
def test_a_change_that_needs_another_is_weighed_in_full_and_is_no_pair(count, runs):
    found = planted(design_of(count, {"c1": "c0"}), lambda on: 2 * 1.5**on.c1, runs, noise=0.03)
    assert found.effects.runtime["c1"] == pytest.approx(1.5, rel=0.04)
    assert ("c0", "c1") not in found.pairs.index
    np.testing.assert_allclose(found.add_one.runtime[:2], [1, 1.5], rtol=0.05)
    np.testing.assert_allclose(found.leave_one_out.runtime[:2], [1 / 1.5, 1 / 1.5], rtol=0.05)


@pytest.mark.parametrize("runs", [1, 3])
def test_idle_changes_raise_few_false_alarms(runs):
    tables = [planted(design_of(4), lambda on: 2, runs, problems=3, seed=seed).effects for seed in range(25)]
    p = pd.concat(tables).p
    assert (p < 0.05).mean() <= 0.1 and (p < 0.5).mean() >= 0.35


def test_an_ablation_tells_a_harmful_change_from_an_idle_one(capsys):
    changes = {"timid": {"success_exponent": 8}, "idle": {"archive_size": 7}}
    problems = [rx.cec2017(number, dim=10) for number in (1, 2, 5, 8, 13, 22)]
    found = rx.ablation("rdex", changes, problems, runs=4, max_evals=20_000, jobs=1, progress=False)
    assert found.effects.loc["timid", "high"] < 0.5 and found.effects.loc["timid", "runtime_low"] > 1
    assert found.effects.loc["idle", "low"] < found.effects.loc["idle", "share"] == 0.5
    assert capsys.readouterr().out == ""


@pytest.mark.usefixtures("own_runs")
def test_it_tells_its_cost_first_and_then_runs_only_what_the_cache_lacks(monkeypatch, capsys):
    said, perform = [], workers.perform
    monkeypatch.setattr(workers, "perform", lambda *job: said.append(capsys.readouterr()) or perform(*job))
    monkeypatch.setattr(cost, "WORTH_TELLING", 1e-9)
    settings = {"problems": rx.cec2017(1, 4), "runs": 10, "max_evals": 10_000, "jobs": 1}
    rx.ablation("rdex", ["A"], **settings)
    assert said[0].out == "2 methods × 1 problem × 10 runs = 20 runs, 200,000 evaluations.\n"
    assert said[0].err.startswith("20 runs are not in the cache: roughly") and len(said) == 20
    rx.ablation("rdex", ["A", "S2"], **settings)
    assert len(said) == 30


def test_single_runs_have_their_own_seeds_and_can_be_analysed_again(tmp_path):
    found = rx.ablation("rdex", ["A", "C"], rx.cec2017(1, 4), runs=1, max_evals=600, jobs=1, progress=False)
    assert len({one.seeds[0] for one in found.results}) == 4
    found.results.save(tmp_path / "runs.parquet")
    again = rx.Ablation(rx.Results.load(tmp_path / "runs.parquet"), found.design, found.needs)
    assert again.effects.equals(found.effects) and np.isfinite(found.effects).all(axis=None)


def centre(SR, power=0.4):
    return SR**power


def test_a_change_may_be_a_step_and_its_option_is_known_to_need_it():
    base = rx.method("plain-rdex", label="plain", compiled=False)
    changes = {"timid": {"power": 30}, "centre": {"centre": centre}}
    found = rx.ablation(base, changes, rx.cec2017(1, 4), runs=2, max_evals=300, jobs=1, progress=False)
    assert found.needs == {"timid": ["centre"]}
    assert found.results.methods == ["plain", "plain+centre", "plain+timid+centre"]
    assert len({one.value.tobytes() for one in found.results}) == 3


def test_several_objectives_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    arguments = "rdex-mop", {"crowd": {"population": 300}}, rx.maop(1)
    settings = {"runs": 4, "max_evals": 3000, "jobs": 1, "cache": False, "progress": False}
    here = rx.ablation(*arguments, **settings).effects
    assert here.runtime["crowd"] > 1 and here.share["crowd"] < 0.5
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None, "processes": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        assert rx.ablation(*arguments, scheduler=cluster, **settings).effects.equals(here)


def test_the_plots_show_the_tables_figures():
    found = planted(design_of(2, {"c1": "c0"}), lambda on: 2 * 1.5**on.c1, runs=2, problems=1)
    effects = show.effects_plot(found)
    assert [label.get_text() for label in effects.axes[0].get_yticklabels()] == ["c0", "c1 (with c0)"]
    assert list(effects.axes[3].lines[1].get_xdata()) == list(found.effects.runtime)
    ratios = show.ratio_plot(found.results, [("rdex+c0+c1", "rdex")])
    assert ratios.axes[0].lines[1].get_xdata() == rx.runtime_ratio(found.results, "rdex+c0+c1", "rdex").ratio
    curves = show.runtime_plot(found.results)
    assert list(curves.axes[0].lines[0].get_ydata()) == list(rx.runtime_distribution(found.results)["rdex"])
    for figure in effects, ratios, curves:
        figure.canvas.draw()
        plt.close(figure)


@pytest.mark.parametrize(
    ("changes", "needs", "message"),
    [
        ({}, None, "1 to 15 changes, not 0"),
        ({str(k): {"archive": True} for k in range(16)}, None, "not 16"),
        ({"archive": True}, None, "The change 'archive' needs"),
        (["A", "S4"], None, "Unknown change of CASK's 'S4'"),
        ({"A": {"archiv": True}, "C": {"race": True}}, None, "cannot take 'A': Unknown option 'archiv'"),
        ({"A": {"label": "x"}}, None, "no label"),
        ({"x": {"eb_rate": 0.1}, "y": {"eb_rate": 0.2}}, None, "both set eb_rate"),
        (["A", "C"], {"A": "C", "C": "A"}, "cannot need each other"),
        (["A", "C"], {"A": "B"}, "Unknown change 'B'"),
        (["A", "C"], ["A"], "needs must be a dict"),
    ],
)
def test_mistakes_are_refused_before_any_work(changes, needs, message, monkeypatch):
    monkeypatch.delattr(workers, "perform")
    with pytest.raises(rx.InputError, match=message):
        rx.ablation("rdex", changes, rx.cec2017(1, 4), needs=needs, jobs=1, cache=False)


def test_too_many_runs_to_score_are_refused_before_they_are_made():
    with pytest.raises(
        rx.InputError, match="runs of each of 4 methods must be a whole number from 1 to 1250"
    ):
        rx.ablation("rdex", ["A", "C"], rx.cec2017(1, 4), runs=2000)
