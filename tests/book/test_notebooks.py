"""The chapters: tidy as committed, and sound when executed under smoke.yaml."""

import ast
import json
import os
import re
import sys
from pathlib import Path

import nbclient
import nbformat
import pandas as pd
import pytest
from browser import PHONE, visit
from toy_chapters import ROOT, contents, manifest, outputs, rdex

from rdexlib.batch.plan import make_plan
from rdexlib.parameters.declared import SHARED, declared_in
from rdexlib.parameters.file import read_file
from rdexlib.parameters.typed import items
from rdexlib.report.claims import TESTED

CHAPTERS = sorted(ROOT.glob("notebooks/*.ipynb"))
FOLDED = {"parameters", "hide-input", "hide-cell", "solution"}
each_chapter = pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda path: path.stem)


def test_the_chapters_are_numbered_without_a_gap():
    assert len(CHAPTERS) >= 14
    assert [int(chapter.name[:2]) for chapter in CHAPTERS] == list(range(len(CHAPTERS)))


@each_chapter
def test_a_chapter_is_tidy(chapter):
    notebook = nbformat.read(chapter, 4)
    nbformat.validate(notebook)
    assert notebook.cells[0].source.startswith("# ")
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell for cell in code if "parameters" in cell.metadata.get("tags", [])] == code[:1]
    assert f'Chapter("{chapter.stem}", globals())' in "".join(cell.source for cell in code)
    for cell in code:
        assert not cell.outputs and cell.execution_count is None
        assert len(cell.source.splitlines()) <= 25, cell.source
        assert "sys.path" not in cell.source


def tags(cell):
    return set(cell.metadata.get("tags", []))


def cells_of(chapter):
    """All but the cells that `make links` writes."""
    return [cell for cell in nbformat.read(chapter, 4).cells if "launch" not in tags(cell)]


@each_chapter
def test_a_chapter_needs_only_two_imports_of_ours(chapter):
    code = "\n".join(cell.source for cell in cells_of(chapter) if cell.cell_type == "code")
    imports = [node for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Import | ast.ImportFrom)]
    ours = {line for line in map(ast.unparse, imports) if "rdexlib" in line}
    assert ours <= {"import rdexlib as rx", "from rdexlib import show"}


@each_chapter
def test_a_chapters_folded_cells_start_collapsed_and_its_prose_outweighs_the_rest(chapter):
    cells = cells_of(chapter)
    code = [cell for cell in cells if cell.cell_type == "code"]
    assert "hide-cell" in tags(code[1]), "the imports follow the parameters, folded"
    for cell in code:
        assert tags(cell) <= {*FOLDED, "front-page"}
        assert cell.metadata.get("jupyter", {}).get("source_hidden", False) == bool(FOLDED & tags(cell))
        assert FOLDED & tags(cell) or "plt.subplots" not in cell.source, f"drawing is folded: {cell.source}"
    prose = sum(len(cell.source) for cell in cells if cell.cell_type == "markdown")
    assert prose > sum(len(cell.source) for cell in code if not FOLDED & tags(cell))


@pytest.mark.parametrize(
    "chapter", [c for c in CHAPTERS[1:] if c.stem != "16_ledger"], ids=lambda path: path.stem
)
def test_a_chapter_ends_with_findings_and_solved_exercises(chapter):
    outline = []
    for cell in cells_of(chapter):
        text = re.sub(r"(?s)```.*?```", "", cell.source) if cell.cell_type == "markdown" else ""
        outline += re.findall(r"(?m)^## (.+)", text) + ["solution"] * ("solution" in tags(cell))
    assert re.search(r"\|What we found\|Exercises(\|solution){2,}\|Sources$", "|".join(outline))


@each_chapter
def test_a_chapter_links_to_its_neighbours_and_cites_its_sources(chapter):
    text = "\n".join(cell.source for cell in nbformat.read(chapter, 4).cells if cell.cell_type == "markdown")
    links = set(re.findall(r"\]\((?!https?:|#)([^)#\s]+)[^)\s]*\)", re.sub(r"(?s)```.*?```|`.*?`", "", text)))
    number = int(chapter.name[:2])
    assert {other.name for other in CHAPTERS if abs(int(other.name[:2]) - number) == 1} <= links
    assert links <= {other.name for other in CHAPTERS}, "other relative links break in an output folder"
    assert re.search(r"(?m)^#+ Sources", text)


@each_chapter
def test_a_chapters_defaults_are_quick_yaml_and_its_knobs_are_explained(chapter):
    defaults = {}
    exec(next(c.source for c in nbformat.read(chapter, 4).cells if c.cell_type == "code"), {}, defaults)
    quick = make_plan([chapter], read_file(ROOT / "params/quick.yaml")).values[chapter.stem]
    for name, parameter in declared_in(chapter).items():
        assert parameter.read(defaults[name]) == parameter.read(parameter.default) == quick[name]
        assert parameter.meaning
        if name not in SHARED and type(next(iter(items(parameter.default)), "")) in (int, float):
            assert parameter.high < float("inf"), f"{name} needs a range"


def test_a_knob_is_the_same_in_every_chapter_that_has_it():
    first = {}
    for chapter in CHAPTERS:
        for name, one in declared_in(chapter).items():
            other = first.setdefault(name, one)
            assert (one.default, one.low, one.high) == (other.default, other.low, other.high), name


def test_paper_yaml_is_the_papers_protocol():
    values = make_plan(CHAPTERS, read_file(ROOT / "params/paper.yaml")).values["10_ablations"]
    protocol = {"dim": 30, "runs": 25, "instance": "official", "evals_per_dim": 20000, "sweep_runs": 10}
    assert protocol.items() <= values.items() and len(values["problems"]) == 28


@pytest.fixture(scope="module")
def smoke(tmp_path_factory):
    """All chapters, from an empty folder and with no official data."""
    folder = tmp_path_factory.mktemp("smoke")
    rdex(folder, "run", "smoke", RDEX_DATA=folder / "no data")
    return folder / "outputs/smoke"


@pytest.mark.slow
@each_chapter
def test_a_chapter_executes_cleanly(smoke, chapter):
    assert manifest(smoke)["chapters"][chapter.stem]["warnings"] == []
    shown = outputs(smoke / chapter.name)
    assert any("image/png" in output.get("data", {}) for output in shown)
    for data in (output.data for output in shown if "data" in output):
        assert "text/plain" in data and not data["text/plain"].startswith(("<Figure", "<IPython")), (
            data.keys()
        )
        assert not any("widget" in kind for kind in data)
    html = (smoke / f"{chapter.stem}.html").read_text(encoding="utf-8")
    assert '<code class="latex">' not in html and not re.search(r"<m[io]>\\\w+", html), "unconverted LaTeX"
    for link in re.findall(r'href="(?!https?:|#)([^"#]+)', html):
        assert (smoke / link.partition("?")[0]).exists(), link
    assert 'class="absent"' not in html
    for page, anchor in re.findall(r'href="(\d\d_\w+\.html)#([^"]+)', html):
        assert f'id="{anchor}"' in (smoke / page).read_text(encoding="utf-8"), f"{page}#{anchor}"


@pytest.mark.slow
def test_every_claim_is_judged_in_its_chapter_and_reaches_the_ledger(smoke):
    judged = {key: file.stem for file in smoke.glob("claims/*") for key in json.loads(file.read_bytes())}
    assert judged == {claim.id: claim.chapter for claim in TESTED.values()}
    verdicts = pd.read_csv(smoke / "tables/16_ledger/ledger.csv", index_col="id").verdict
    assert set(judged) <= set(verdicts.index) and "not run" not in set(verdicts)


@pytest.mark.slow
def test_no_output_names_this_machine(smoke):
    for name, content in contents(smoke).items():
        for place in (smoke.parents[1], ROOT / "rdexlib", ROOT / "notebooks", sys.prefix):
            assert str(place).encode() not in content, name


@pytest.mark.slow
def test_plain_papermill_runs_a_chapter(tmp_path):
    scripts = Path(sys.executable).parent
    rdex(
        tmp_path,
        *(ROOT / "notebooks/05_cask_cauchy.ipynb", "out.ipynb", "-f", ROOT / "params/smoke.yaml"),
        *("-p", "runs", "3"),
        command=[sys.executable, "-m", "papermill"],
        PATH=f"{scripts}{os.pathsep}{os.environ['PATH']}",
    )
    assert nbformat.read(tmp_path / "out.ipynb", 4).metadata.papermill.parameters.runs == 3
    assert any("image/png" in output.get("data", {}) for output in outputs(tmp_path / "out.ipynb"))
    assert [file.name for file in tmp_path.iterdir()] == ["out.ipynb"]


@pytest.mark.slow
def test_run_all_takes_an_edited_parameters_cell(monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    notebook = nbformat.read(ROOT / "notebooks/03_scoring.ipynb", 4)
    cell = next(cell for cell in notebook.cells if cell.cell_type == "code")
    cell.source = cell.source.replace('"1-28"', '"C04"').replace("= 5000", "= 2e2")
    notebook.cells.append(nbformat.v4.new_code_cell("print(ch.problems, ch.budget)"))
    nbclient.execute(notebook, cwd=ROOT / "notebooks")
    assert notebook.cells[-1].outputs[0].text == "[4] 2000\n"


@pytest.mark.slow
def test_the_book_shows_its_formulas_and_figures_in_chromium_with_no_network(smoke, tmp_path):
    names = [f"{chapter.stem}.html" for chapter in CHAPTERS]
    seen = dict(zip(names, visit(smoke, [(name, PHONE) for name in names], tmp_path), strict=True))
    for name, page in seen.items():
        assert page["requests"] == [] and page["width"] <= PHONE, name
        assert page["images"] and all(image["scale"] >= 0.5 for image in page["images"]), name
        assert all(page["formulas"]), name
    assert any(page["formulas"] for page in seen.values())
