"""A user's files, from the parameter that names them to the archive, and back."""

import shutil
import sys
import zipfile
from pathlib import Path

import nbformat
import pytest
from toy_chapters import RDEX, contents, manifest, printed, rdex, write_chapter

from rdexlib.batch import rerun
from rdexlib.batch.cli import main

METHOD = """
import pathlib, sys
sys.path.insert(0, str(pathlib.Path(__file__).parents[1] / "lib"))
import tqdm
from shared_tools import BASE
import helper
ADDED = int((pathlib.Path(__file__).parent / "added.txt").read_text())

def mine(problem, budget, seed):
    import late
    if budget:  # the trial before the chapters
        problem.evaluate(problem.lower)
    return BASE + helper.N + ADDED + late.N
"""
CALL = """import rdexlib as rx, far
print([rx.method(one).optimiser(0, 0, 0) for one in toy_methods], far.N)"""


@pytest.fixture
def home(tmp_path, monkeypatch):
    (tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path / "home")
    monkeypatch.setattr(sys, "path", list(sys.path))
    return tmp_path / "home"


def write(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)


def current(folder):
    return {name: entry["current"] for name, entry in manifest(folder)["chapters"].items()}


def archived(home):
    assert main(["export", "out"]) == 0
    with zipfile.ZipFile(home / "out.zip") as archive:
        return {name.removeprefix("out/"): archive.read(name) for name in archive.namelist()}


def test_sources_from_anywhere_reach_the_archive_which_then_needs_none_of_them(home, tmp_path):
    away = tmp_path / "away"
    write(away, {"lib/shared_tools.py": "BASE = 1000", "path/far.py": "N = 7", "v1/unused.py": ""})
    for n in (1, 2):
        files = {"de.py": METHOD, "helper.py": f"N = {100 * n}", "added.txt": f"{10 * n}", "late.py": "N = 1"}
        write(away / f"v{n}", files)
    write_chapter(home, "01_a", CALL.replace("(one)", "(one['name'])"), knobs='toy_methods = ["rdex"]')
    methods = f"toy_methods=../away/v1/de.py:mine(label=a), {away}/v2/de.py:mine(label=b)"
    rdex(home, "run", "-p", methods, "--out", "out", "--no-book", PYTHONPATH="../away/path")
    assert printed(home / "out/01_a.ipynb") == "[1111, 1221] 7\n"
    assert "tqdm==" in rdex(home, "export", "out").stderr
    shutil.rmtree(away)

    zipfile.ZipFile(home / "out.zip").extractall(tmp_path / "elsewhere")
    folder = tmp_path / "elsewhere/out"
    files = contents(folder)
    assert not any(str(tmp_path).encode() in content or "unused" in name for name, content in files.items())
    (command,) = rerun.commands(manifest(folder))
    assert command in files["README.md"].decode()
    # Through the archive's own library, which Python can import from the wheel once that is unpacked.
    zipfile.ZipFile(folder / files["requirements.txt"].decode().partition("[")[0].split()[0]).extractall(away)
    rdex(folder, *command.split()[1:], "--no-book", command=[RDEX[0], "-P", *RDEX[1:]], PYTHONPATH=away)
    assert printed(folder / "again/01_a.ipynb") == "[1111, 1221] 7\n"
    sources = {name: content for name, content in files.items() if Path(name).parts[0] == "sources"}
    assert contents(folder / "again", "sources/**/*") == sources != {}
    assert manifest(folder / "again")["parameters"] == manifest(folder)["parameters"]
    assert manifest(folder / "again")["commit"] is None


def test_an_edit_puts_a_chapter_out_of_date_and_undoing_it_brings_it_back(home, capsys):
    write(home, {"de.py": "from helper import mine", "helper.py": "mine = 'cask'"})
    write_chapter(home, "01_a", "print(1)", knobs='toy_method = "de.py:mine"')
    write_chapter(home, "02_b")
    arguments = ["run", "--out", "out", "--no-book"]
    assert main(arguments) == 0
    for file, old, new in (("helper.py", "cask", "rdex"), ("notebooks/01_a.ipynb", "print(1)", "print(2)")):
        before = (home / file).read_text()
        (home / file).write_text(before.replace(old, new))
        assert main(["export", "out"]) == 2
        assert f"01_a ({file.rpartition('/')[2]} edited since)" in capsys.readouterr().err
        assert main([*arguments, "--only", "02"]) == 0
        assert current(home / "out") == {"01_a": False, "02_b": True}
        (home / file).write_text(before)
    saved = nbformat.read(home / "notebooks/01_a.ipynb", 4)
    saved.cells[-1].execution_count = 3  # as JupyterLab leaves it
    nbformat.write(saved, home / "notebooks/01_a.ipynb")
    assert main([*arguments, "--only", "02"]) == 0
    assert current(home / "out") == {"01_a": True, "02_b": True}


def test_the_archive_holds_what_this_run_wrote_and_nothing_of_an_earlier_one(home, capsys):
    code = """import pathlib
pathlib.Path("made").mkdir(exist_ok=True)
for n in problems:
    pathlib.Path(f"made/F{n}.txt").write_text(str(runs))
once = pathlib.Path("once.txt")
print(once.read_text() if once.exists() else once.write_text("kept"))"""
    write_chapter(home, "01_a", code)
    write_chapter(home, "02_b")
    write(home / "notebooks", {"data.csv": "1"})
    runs = [("out", "1-3", 2, "1,2"), ("out", "1", 3, "1"), ("other", "1,4", 4, "1"), ("out", "1", 3, "2")]
    for out, problems, count, only in runs:
        settings = ["-p", f"problems={problems}", "-p", f"runs={count}", "--only", only]
        assert main(["run", *settings, "--out", out, "--no-book"]) == 0
    kept = {
        name: text
        for name, text in archived(home).items()
        if name.endswith((".txt", ".csv")) and name.startswith("notebooks/")
    }
    assert kept == {"notebooks/made/F1.txt": b"3", "notebooks/once.txt": b"kept", "notebooks/data.csv": b"1"}
    assert "left out of notebooks/: made/F2.txt, made/F3.txt, made/F4.txt\n" in capsys.readouterr().err


def test_parameters_arrive_as_written_even_where_black_is_installed(home):
    knobs = "my_options = {}\nmy_grid = [[1]]\nmy_count: int = 3  # how many\nmy_label = ''"
    write_chapter(home, "01_a", "print([my_options, my_grid, my_count, my_label])", knobs=knobs)
    black = "FileMode = dict\ndef format_str(text, mode):\n    return text.replace('[', '[\\n    ')"
    lines = "my_options: {F: 0.5, polish: false, 30: [a]}\nmy_grid: [[1, 2], [3.5]]\nmy_label: 007"
    write(home, {"mine.yaml": f"{lines}\nproblems: 2-28", "black.py": black})
    rdex(home, "run", "mine.yaml", "-p", "my_count=4", "--out", "out", "--no-book")
    meant = [{"F": 0.5, "polish": False, 30: ["a"]}, [[1, 2], [3.5]], 4, "007"]
    assert printed(home / "out/01_a.ipynb") == f"{meant}\n" and current(home / "out") == {"01_a": True}
    injected = {}
    exec(nbformat.read(home / "out/01_a.ipynb", 4).cells[2].source, injected)
    assert (injected["problems"], injected["my_options"]) == (list(range(2, 29)), meant[0])
