"""A chapter in a running shell: its parameters follow their cell, and slips are pointed out."""

import sys

import numpy as np
import pytest
from IPython.core.interactiveshell import InteractiveShell
from toy_chapters import SHARED_LINES
from traitlets.config import Config

import rdexlib as rx
from rdexlib.report import chapter, moving
from rdexlib.report.contrast import duel
from rdexlib.report.rulings import Ruling
from rdexlib.report.verdicts import Verdict

CELL = SHARED_LINES + "sweep_runs = 0  # runs in a sweep [0, 1000]\ntoy_runs = 2  # of the toy [1, 9]\n"
START = "from rdexlib.report.chapter import Chapter\nch = Chapter('toy', globals())"


@pytest.fixture
def shell(monkeypatch, tmp_path):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])  # the shell puts its own there
    yield InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    InteractiveShell.clear_instance()


@pytest.fixture
def run(shell, capsys):
    """Runs cells, and gives what they told."""

    def run(*cells):
        for cell in cells:
            shell.run_cell(cell, store_history=True).raise_error()
        return capsys.readouterr().err

    return run


@pytest.fixture
def ch(shell, run):
    assert run(CELL, START, START) == ""
    return shell.user_ns["ch"]


def test_parameters_follow_their_cell_and_back(ch, run):
    assert len(ch.suite) == 28
    run(CELL.replace("runs = 5", "runs = 25").replace("'1-28'", "'C04'").replace("dim = 10", "dim = 4"))
    assert (ch.runs, ch.sweep_runs, ch.budget, [p.dim for p in ch.suite]) == (25, 25, 20000, [4])
    run(CELL)
    assert (ch.runs, ch.sweep_runs, ch.budget, len(ch.suite)) == (5, 5, 50000, 28)


def test_a_cell_of_its_own_sets_a_parameter_and_other_code_may_use_the_name(ch, run):
    run("for seed in range(3): pass", "problems = [object()]", "runs: int = 7\nsweep_runs = 2")
    assert (ch.seed, len(ch.problems), ch.runs, ch.sweep_runs) == (0, 28, 7, 2)


def test_a_person_is_told_what_does_not_follow(ch, run, monkeypatch):
    monkeypatch.setattr(moving, "is_live", lambda: True)
    assert "ch.dim has not changed" in run("dim = 2\nprint(dim)") and ch.dim == 10
    assert "go by toy_runs instead" in run("runs = 9")


def test_a_bad_value_is_told_at_once_and_stops_the_chapter_until_it_is_mended(ch, run):
    assert "runs must be a whole number" in run("runs = -1")
    with pytest.raises(rx.InputError, match="runs must be"):
        ch.study(["rdex"])
    assert run("runs = 2") == "" and ch.runs == 2


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        (CELL.replace("\nruns =", "\nrusn ="), "runs"),
        (CELL.replace("toy_runs", "toy_run"), "toy_runs"),
        (CELL.replace("evals_per_dim", "eval_per_dim"), "evals_per_dim"),
        (CELL + "Seed = 3", "seed"),
        ("run = 25", "runs"),
    ],
)
def test_a_misspelt_parameter_is_told(ch, run, cell, meant):
    assert run(cell).count(f"Did you mean {meant}?") == 1
    assert run(CELL) == "" and run(CELL + "toy_runs = 3") == ""


def test_it_is_also_told_before_the_chapter_is_made_and_a_knob_of_ones_own_is_not(run):
    assert "Did you mean runs?" in run(CELL.replace("\nruns =", "\nrun ="), START)
    assert run(CELL + "seeds = [1, 2]  # mine\nwidth = 3", START) == ""


def test_a_step_under_a_misspelt_name_is_told(ch, run):
    assert run("import rdexlib as rx\nrx.method('plain-rdex')\ndef centre(SR): return SR") == ""
    assert "center is not a step, so no method runs it. Did you mean centre?" in run("def center(SR): ...")
    assert run("def my_centre(SR): ...", "def centred(SR, x): ...", "def centr(SR): ...\nmine = centr") == ""


@pytest.fixture
def said(monkeypatch):
    seen = []
    monkeypatch.setattr(chapter, "display", lambda content, **_: seen.append(content["text/markdown"]))
    return seen


def test_a_study_takes_the_fast_copies_only_while_the_steps_are_unchanged(said):
    ch, book = chapter.Chapter("toy", {}), rx.method("plain-rdex", label="book")
    (fast,) = ch.fast_unless_edited(book, "plain-rdex", [book], ["rdex"])
    assert (fast.name, fast.preset, said) == ("book", "rdex", [])
    edited = rx.method("plain-cask", label="edited")
    chosen = ch.fast_unless_edited(edited, book, [book, edited], ["rdex", "cask"])
    assert chosen == [book, edited] and "edited" in said[0]


def test_a_conclusion_stands_only_if_it_holds(said):
    ch = chapter.Chapter("toy", {})
    ch.conclude("It helps.", np.True_, "60%.")
    ch.conclude("It helps.", False, "40%.")
    assert said[0] == "It helps. 60%."
    assert said[1].startswith("40%.") and "does not bear out" in said[1] and said[1].endswith("> It helps.")


def test_a_verdict_shows_the_same_when_its_cell_is_run_again(said):
    ch = chapter.Chapter("toy", {})
    for claim in ["de-slow", "de-spread"] * 2:
        ch.judge(claim, Ruling(Verdict.REPRODUCED))
    assert said[:2] == said[2:] and ["indications" in text for text in said[:2]] == [True, False]


def test_a_duel_has_the_shares_of_the_library():
    results = rx.run_study(["rdex", "rand/2"], rx.cec2017(1, 4), runs=6, max_evals=4000, jobs=1)
    won, lost = duel(results, "rdex", "rand/2"), duel(results, "rand/2", "rdex")
    assert won.speed.share == pytest.approx(rx.shares(results, "rdex", "rand/2").speed.mean())
    assert won.total.ahead and lost.total.behind and not won.total.behind and not lost.total.ahead
