"""The steps in chapters 04 to 08 are the library's plain solvers, to the letter."""

import ast
import inspect
from pathlib import Path

import nbformat
import pytest

import rdexlib as rx
from rdexlib.solvers.plain.rdex_set import CONTRACTS

STEPS = [name for name in CONTRACTS if name != "evaluate"]
BOOKKEEPING = {"overwrite", "shrink", "linear_rank", "cut_cauchy", "winnings"}
NOTEBOOKS = Path(__file__).parents[2] / "notebooks"


def steps_of(number):
    """The source of each step that a chapter defines: once, and folded only if it is bookkeeping."""
    (path,) = NOTEBOOKS.glob(f"{number:02d}_*.ipynb")
    found = {}
    for cell in nbformat.read(path, 4).cells:
        for node in ast.parse(cell.source).body if cell.cell_type == "code" else ():
            if isinstance(node, ast.FunctionDef) and node.name in STEPS:
                assert node.name not in found and (node.name in BOOKKEEPING or not cell.metadata.get("tags"))
                found[node.name] = ast.get_source_segment(cell.source, node)
    return found


@pytest.mark.parametrize(("preset", "last"), [("plain-rdex", 4), ("plain-cask", 8), ("cask-paper", 8)])
def test_the_cells_are_the_module(preset, last):
    cells = {}
    for number in range(4, last + 1):
        cells |= steps_of(number)
    if preset == "plain-cask":  # chapter 08 goes on to the paper's loop
        cells |= {name: steps_of(4)[name] for name in ("choose_target", "choose_slot", "eb_chance")}
    steps = rx.method(preset).steps
    assert cells == {name: inspect.getsource(getattr(steps, name)).strip() for name in STEPS}


def test_cells_get_the_presets_compiled_code_and_runs():
    notebook = {"evaluate": rx.method("plain-rdex").steps.evaluate}
    for source in ["import numpy as np", *steps_of(4).values()]:
        exec(source, notebook)
    assert (
        rx.method("plain-cask", **{name: notebook[name] for name in STEPS}).key == rx.method("plain-rdex").key
    )


def test_chapter_06s_branch_is_casks_while_nothing_stagnates():
    notebook = {}
    exec(steps_of(6)["standard_mutant"], notebook)
    ours, theirs = (
        rx.minimize(rx.cec2017(6, dim=4), method="plain-cask", max_evals=2000, seed=0, **options).trace
        for options in ({}, {"standard_mutant": notebook["standard_mutant"]})
    )
    assert ours.equals(theirs)


def test_chapter_06s_copy_of_its_branch_is_that_branch():
    """The chapter notices an edit by comparing the two."""
    (path,) = NOTEBOOKS.glob("06_*.ipynb")
    (copy,) = [cell.source for cell in nbformat.read(path, 4).cells if "def unedited_mutant" in cell.source]
    bodies = (ast.parse(source).body[0].body[1:] for source in (copy, steps_of(6)["standard_mutant"]))
    assert len({ast.unparse(body) for body in bodies}) == 1
