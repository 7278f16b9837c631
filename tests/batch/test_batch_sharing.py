"""What an output folder holds, and the commands that hand it on."""

import json
import shutil
import zipfile

import pandas as pd
import pytest
from toy_chapters import ROOT, START, contents, manifest, outputs, printed, rdex, write_chapter

import rdexlib as rx
from rdexlib.batch.cli import main
from rdexlib.batch.sweep import _read_table
from rdexlib.report.table_formats import to_csv

EXPERIMENT = """\
import matplotlib.pyplot as plt
from rdexlib.report.verdicts import Finding, Verdict
results = ch.study(["rdex", "cask"])
ch.table(results.final(), "final")
figure, ax = plt.subplots()
ax.plot([1, ch.toy_size])
ch.figure(figure, "line", alt='a "rising" <line>')
ch.record([Finding("cask1", Verdict.HOLDS if ch.toy_size > 2 else Verdict.FAILS, "So it is.")])
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("sharing")
    write_chapter(home, "00_ledger", START, "ledger = ch.ledger()")
    write_chapter(home, "01_toy", START, EXPERIMENT, knobs="toy_size = 2  # a size [1, 9]")
    rdex(home, "run", "smoke", "-p", "toy_size=3", "-p", "seed=7")
    return home


def test_a_folder_holds_everything_that_a_reader_needs(home):
    out = home / "outputs/smoke"
    files = contents(out, "[!.]*") | contents(out, "[cft]*/**/*")
    assert set(files) == {
        *("index.html", "README.md", "manifest.json", "parameters.yaml", "claims/01_toy.json"),
        *("search.html", "searchindex.js"),
        *("00_ledger.ipynb", "00_ledger.html", "01_toy.ipynb", "01_toy.html"),
        *("tables/00_ledger/ledger.csv", "tables/00_ledger/ledger.tex"),
        *("tables/01_toy/final.csv", "tables/01_toy/final.tex"),
        *("figures/01_toy/line.png", "figures/01_toy/line.pdf"),
    }
    assert files["figures/01_toy/line.pdf"].startswith(b"%PDF")
    assert b'href="figures/01_toy/line.pdf"' in files["index.html"]
    assert b"rising" in files["01_toy.html"] and b"<line>" not in files["01_toy.html"]


def test_the_manifest_tells_how_the_runs_were_made(home):
    out = home / "outputs/smoke"
    told = manifest(out)
    assert (told["parameters"]["seed"], told["parameters"]["toy_size"]) == (7, 3)
    assert told["versions"]["pandas"] == pd.__version__
    for study in told["chapters"]["01_toy"]["studies"]:
        runs = rx.Results.load(out / study["file"])[study["method"], "C06"]
        assert list(runs.seeds) == told["seeds"]["C06"]


def test_the_manifest_has_the_hashes_of_official_data(official, tmp_path, monkeypatch, capsys):
    from rdexlib.problems.official import SUITE_SHA256

    monkeypatch.chdir(tmp_path)
    write_chapter(tmp_path, "01_toy")
    assert main(["data"]) == 0 and str(official) in capsys.readouterr().out
    assert main(["run", "-p", "instance=official", "-p", "problems=1", "--no-book"]) == 0
    assert manifest(tmp_path / "outputs/quick")["data_sha256"] == SUITE_SHA256


def test_the_ledger_takes_only_verdicts_made_under_the_same_parameters(home, tmp_path):
    def verdict(folder):
        ledger = pd.read_csv(folder / "tables/00_ledger/ledger.csv", index_col="id")
        return ledger.verdict.get("cask1", "not run")

    assert verdict(home / "outputs/smoke") == "holds"
    assert "**holds** †" in printed(home / "outputs/smoke/00_ledger.ipynb")
    copy = shutil.copytree(home / "outputs/smoke", tmp_path / "copy")
    rdex(home, "run", "smoke", "-p", "toy_size=4", "-p", "seed=7", "--only", "00", "--out", copy, "--no-book")
    assert verdict(copy) == "not run"
    assert contents(copy, "runs/*") == contents(home / "outputs/smoke", "runs/*")
    assert manifest(copy)["chapters"]["00_ledger"]["current"]
    rdex(home, "run", "smoke", "-p", "toy_size=4", "-p", "seed=7", "--only", "01", "--out", copy, "--no-book")
    assert [chapter["current"] for chapter in manifest(copy)["chapters"].values()] == [False, True]


def test_the_archive_has_the_runs_and_reproduces_its_tables(home, tmp_path):
    assert main(["export", str(home / "outputs/smoke"), "--out", str(tmp_path / "supplement.zip")]) == 0
    zipfile.ZipFile(tmp_path / "supplement.zip").extractall(tmp_path)
    folder = tmp_path / "supplement"
    rdex_runs, cask_runs = (folder / one["file"] for one in manifest(folder)["chapters"]["01_toy"]["studies"])
    results = rx.Results.load(rdex_runs) + rx.Results.load(cask_runs)
    assert to_csv(results.final()) == (folder / "tables/01_toy/final.csv").read_text()
    rdex(folder, "run", "parameters.yaml", "--out", "again", "--no-book")
    assert contents(folder / "again", "tables/*/*") == contents(folder, "tables/*/*")


def test_export_says_how_to_make_what_is_missing(home, tmp_path, capsys):
    copy = shutil.copytree(home / "outputs/smoke", tmp_path / "copy", ignore=shutil.ignore_patterns("runs"))
    assert main(["export", str(copy)]) == 0
    assert "The runs are left out" in (said := capsys.readouterr().err) and "rdex run parameters.yaml" in said
    assert b"The runs are left out" in zipfile.ZipFile(tmp_path / "copy.zip").read("copy/README.md")
    (copy / "01_toy.ipynb").unlink()
    assert main(["export", str(copy)]) == 2 and "lacks 01_toy.ipynb" in capsys.readouterr().err


def test_a_fresh_clone_exports_with_its_pages_figures_and_manual(tmp_path):
    """Git keeps no runs, figures or pages. One chapter of the committed folder stands for all."""
    clone, chapter = tmp_path / "paper", "04_rdex"
    shutil.copytree(ROOT / "outputs/paper/claims", clone / "claims")
    for name in ("parameters.yaml", "README.md", f"{chapter}.ipynb"):
        shutil.copy(ROOT / "outputs/paper" / name, clone)
    told = manifest(ROOT / "outputs/paper")
    (clone / "manifest.json").write_text(
        json.dumps(told | {"chapters": {chapter: told["chapters"][chapter]}})
    )
    before = contents(clone)
    assert main(["export", str(clone)]) == 0 and contents(clone) == before
    archive = zipfile.ZipFile(tmp_path / "paper.zip")
    pictures = [one for one in outputs(clone / f"{chapter}.ipynb") if "image/png" in one.get("data", {})]
    figures = [name for name in archive.namelist() if name.startswith(f"paper/figures/{chapter}/")]
    assert len(figures) == len(pictures) > 5 and f"paper/figures/{chapter}/toy_run.png" in figures
    assert all(archive.read(name).startswith(b"\x89PNG") for name in figures)
    assert {f"paper/{name}" for name in ("index.html", f"{chapter}.html", "docs/steps.md")} <= {
        *archive.namelist()
    }
    assert b"rdex data\nrdex run parameters.yaml --only 04 " in archive.read("paper/README.md")


def test_a_sweep_makes_a_folder_for_each_value_and_tables_across_them(home, capsys, monkeypatch):
    monkeypatch.chdir(home)
    assert main(["sweep", "smoke", "toy_size=1,30"]) == 2
    assert main(["sweep", "smoke", "toy_size=1,1.0"]) == 2
    out = home / "outputs/smoke-sweep-toy_size"
    assert not out.exists()
    assert main(["sweep", "smoke", "toy_size=1,5"]) == 0
    assert [manifest(out / f"toy_size-{n}")["parameters"]["toy_size"] for n in (1, 5)] == [1, 5]
    assert pd.read_csv(out / "sweep.csv", index_col=0).cask1.to_dict() == {1: "does not hold", 5: "holds"}
    assert list(pd.read_csv(out / "tables/01_toy/final.csv").toy_size) == [1] * 12 + [5] * 12
    page = (out / "index.html").read_text(encoding="utf-8")
    assert 'href="toy_size-5/index.html"' in page and "does not hold" in page


def test_a_sweep_keeps_labels_that_look_like_numbers(tmp_path):
    table = pd.DataFrame({"label": ["007", "1.10", "1e3"], "n": [7, 2**60 + 1, 9], "f": [0.1, None, 1e-300]})
    (tmp_path / "table.csv").write_text(to_csv(table))
    assert to_csv(_read_table(tmp_path / "table.csv")) == to_csv(table)


def test_score_pools_files_of_any_kind(home, tmp_path, capsys):
    cask, rdex_runs = (rx.Results.load(file) for file in sorted(home.glob("outputs/smoke/runs/*")))
    cask.write_competition(tmp_path / "theirs")
    rdex_runs.save(tmp_path / "ours.parquet")
    sources = [f"Theirs={tmp_path / 'theirs'}", str(tmp_path / "ours.parquet")]
    assert main(["score", *sources, "--instance", "generated:0", "--csv", str(tmp_path / "scores.csv")]) == 0
    expected = rx.u_score(cask + rdex_runs).total
    scores = pd.read_csv(tmp_path / "scores.csv", index_col=0).total.to_dict()
    assert scores == {"Theirs": expected["cask"], "rdex": expected["rdex"]}
    assert main(["score", sources[1], sources[1]]) == 2
    assert "NAME=PATH" in capsys.readouterr().err


def test_score_reads_published_files_or_says_why_not(reference, capsys):
    assert main(["score", str(reference / "result-files/tfbceibea")]) == 0
    assert f"{10 * 30 * 29}.0" in capsys.readouterr().out  # 10 problems, 2 points for each pair of 30 runs
    assert main(["score", str(reference / "result-files/cask-submission")]) == 2
    assert "negative" in capsys.readouterr().err


def test_init_copies_the_collection_and_overwrites_no_edit(tmp_path, capsys):
    assert main(["init", str(tmp_path)]) == 0
    shipped = contents(ROOT, "notebooks/*.ipynb") | contents(ROOT, "params/*.yaml")
    assert contents(tmp_path) == shipped | contents(ROOT, "entries/example.py")
    (tmp_path / "params/quick.yaml").write_text("runs: 2")
    assert main(["init", str(tmp_path)]) == 2
    assert (tmp_path / "params/quick.yaml").read_text() == "runs: 2"
