"""Chapter 15 with a user's method: what is refused before it starts, and what it finds and writes."""

import re
import sys
import zipfile

import pandas as pd
import pytest
from toy_chapters import ROOT, contents, manifest, printed, rdex

import rdexlib as rx
from rdexlib.batch import rerun
from rdexlib.batch.cli import main
from rdexlib.parameters.declared import declared_in
from rdexlib.parameters.entry import EXAMPLE_RANGES
from rdexlib.report.entry import change_table, new_code
from rdexlib.study.entry import changes_of

EXAMPLE = f"{ROOT}/entries/example.py:mine"
TABLES = "tables/15_your_entry"
FAULTY = """
import rdexlib as rx

def eb_chance(t, rho):
    return rho if t < 0.9 else rh0

def search(problem, budget, seed):
    problem.measure(problem.lower)
    return 1 / 0

late = rx.method("plain-cask", eb_chance=eb_chance)
cask = rx.method("cask", archive_size=5)
"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    problems = [rx.cec2017(number, dim=4) for number in (1, 6, 12)]
    theirs = rx.run_study({"Theirs": "rdex"}, problems, runs=3, seed=9, max_evals=2000, jobs=1)
    theirs.write_competition(tmp_path / "Their runs")
    return tmp_path


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (["entry_method=de.py:late"], "late fails in a short trial on C01. de.py, line 5: .*rh0"),
        (["rival_methods=de.py:search"], "de.py, line 9: ZeroDivisionError"),
        (["entry_method=de.py:cask"], "both named cask"),
        (["entry_method=cask", "rival_methods=cask"], "needs a rival other than itself"),
        (["rival_methods=rdex-mop"], "another number of objectives"),
        (["entry_method=Their runs"], "only rival_methods takes"),
        (["rival_methods=absent.zip"], "There is no absent.zip"),
        (["rival_methods=Their runs", "problems=1-2"], "lack C02.* problems=1,6,12"),
        (["rival_methods=Their runs", "dim=10"], "set instance=generated, dim=4, evals_per_dim=500"),
        (["tune_options=patiense"], "Did you mean 'patience'"),
        (["tune_options={archive_size: [-5, 5]}"], "archive_size cannot go from -5 to 5"),
        (["entry_changes={a: [lern]}"], "Did you mean 'learn'"),
    ],
)
def test_a_fault_is_reported_before_any_chapter_starts(home, capsys, settings, cause):
    (home / "de.py").write_text(FAULTY)
    assert main(["run", "smoke", *(word for setting in settings for word in ("-p", setting))]) == 2
    assert re.search(cause, capsys.readouterr().err) and not (home / "outputs").exists()


def parts(method, groups=None):
    base, changes = changes_of(rx.method(method), rx.cec2017(1, dim=4), 500, groups)
    whole = rx.method(base, **{name: value for change in changes.values() for name, value in change.items()})
    assert whole.same_as(method)
    return base.name, [set(change) for change in changes.values()]


def test_steps_that_share_state_are_one_change_with_their_options():
    tuned = rx.method(EXAMPLE, patience=2, compiled=False)
    drought = {"first_values", "learn", "parents", "patience"}
    assert parts(tuned) == ("plain-cask", [drought, {"archive_size"}])
    assert parts(tuned, {"aim": "parents"}) == ("plain-cask and the rest", [{"parents", "patience"}])
    assert parts(rx.method("cask", archive_size=5, kick_cr=False))[1] == [{"archive_size"}, {"kick_cr"}]
    assert parts("cask") == ("cask", [])


def test_steps_that_cannot_run_apart_are_one_change():
    old_values = rx.method("plain-cask").steps.first_values

    def first_values(run):
        old_values(run)
        run.M_F = run.M_F[:2]

    def learn(run):
        run.M_F[:] = [0.3, 0.6]

    mine = rx.method("plain-cask", first_values=first_values, learn=learn, centre=lambda SR: 0.5)
    assert sorted(parts(mine)[1], key=len) == [{"centre"}, {"first_values", "learn"}]


def test_the_difference_from_the_base_is_shown_as_values_and_as_code():
    def centre(SR, success_exponent=0.4):
        """R2: μ, the typical F, with a larger exponent."""
        return 1 - SR**success_exponent

    mine = rx.method(EXAMPLE, centre=centre)
    table = change_table(mine, changes_of(mine, rx.cec2017(1, dim=4), 500)[1]).droplevel("change")
    assert list(table.loc["archive_size"]) == ["50", "150"] and list(table.loc["patience"]) == ["–", "5"]
    assert "\n+     return 1 - SR" in new_code(mine) and "\n    run.drought = 0\n" in new_code(mine)


def test_the_default_ranges_are_the_examples():
    assert declared_in(ROOT / "notebooks/15_your_entry.ipynb")["tune_options"].default == EXAMPLE_RANGES


@pytest.mark.slow
def test_a_method_with_state_goes_to_an_archive_that_gives_the_same_tables_elsewhere(home):
    text = (ROOT / "entries/example.py").read_text()  # whose steps the book's own test has compiled
    (home / "myde.py").write_text(text.replace('label="example"', 'label="MyDE"'))
    entry = ["entry_method=myde.py:mine", "rival_methods=cask,Their runs", "tune_options=patience"]
    rdex(home, "run", "smoke", "--only", "15", *(f"-p{one}" for one in entry), "--out", "out", "--no-book")
    assert manifest(home / "out")["chapters"]["15_your_entry"]["warnings"] == []
    table = pd.read_csv(home / f"out/{TABLES}/results.csv", index_col=0)
    assert list(table) == ["MyDE", "cask", "Theirs"] and list(table.index[:3]) == ["C01", "C06", "C12"]
    assert "`drought` lies between" in printed(home / "out/15_your_entry.ipynb")
    submitted = rx.read_results(home / "out/files/15_your_entry/submission")
    assert (submitted.methods, [len(runs) for runs in submitted]) == (["MyDE"], [2, 2, 2])

    assert main(["export", "out"]) == 0
    zipfile.ZipFile(home / "out.zip").extractall(home / "elsewhere")
    (home / "myde.py").unlink()
    folder = home / "elsewhere/out"
    rdex(folder, *rerun.commands(manifest(folder))[0].split()[1:], "--no-book")
    first, again = (contents(root / TABLES, "*.csv") for root in (folder, folder / "again"))
    assert first.pop("complexity.csv") and again.pop("complexity.csv")
    assert first == again and {"effects.csv", "tuning.csv", "ranks.csv"} <= first.keys()
    assert contents(folder, "files/**/*") == contents(folder / "again", "files/**/*") != {}


@pytest.mark.slow
def test_an_entry_for_several_objectives_is_weighed_and_tuned(home):
    entry = ["-pentry_method=rdex-mop(cauchy_rate=0.5, label=Mine)", "-ptune_options={cauchy_rate: [0, 1]}"]
    rdex(home, "run", "smoke", "--only", "15", *entry, "--out", "out", "--no-book")
    table = pd.read_csv(home / f"out/{TABLES}/results.csv", index_col=0)
    assert list(table) == ["Mine", "rdex-mop", "tfbceibea"] and list(table.index[:2]) == ["MaOP2", "MaOP7"]
    assert len(pd.read_csv(home / f"out/{TABLES}/tuning.csv")) == 2
    assert (home / "out/files/15_your_entry/submission/Mine_CEC26_MOP_F7.txt").is_file()
