"""The book that `rdex run` builds, and what it keeps of a user's own chapter."""

import base64
import io
import re
import shutil
import zipfile

import nbformat
import pytest
from browser import PHONE, visit
from nbformat.v4 import new_code_cell, new_markdown_cell
from PIL import Image
from toy_chapters import contents, manifest, printed, write_chapter

from rdexlib.batch import companions
from rdexlib.batch.cli import main

SVG = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><circle r="4"/></svg>'
TEXT = r"""## A sketch

![sketch](attachment:my%20s.png) ![vector](attachment:v.svg) ![rig](rig.png) ![far](../far.png)
<img src="figures/deep one.png" alt="deep"> [the data](data/points.csv), [notes](README.md),
[back](00_first.ipynb#What-we-found), [up](#A-sketch), [unwritten](30_later.ipynb), https://example.org/cited

% of runs: $\frac{1}{2}$, from {x}`y`.

```{python}
fenced
```
"""


def picture(colour, width=4):
    file = io.BytesIO()
    Image.new("RGB", (width, 4), colour).save(file, "png")
    return file.getvalue()


def coded(colour, width=4):
    return base64.b64encode(picture(colour, width)).decode()


def shows(data, *tags):
    return new_code_cell(f"display({data!r}, raw=True)  # drawing", metadata={"tags": list(tags)})


def add(file, *cells):
    notebook = nbformat.read(file, 4)
    notebook.cells += cells
    nbformat.write(notebook, file)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("book")
    write_chapter(home, "00_first")
    add(
        home / "notebooks/00_first.ipynb",
        new_markdown_cell("Is it any good?", metadata={"tags": ["front-page"]}),
        shows({"image/png": coded("navy", 960), "text/plain": "the scores"}, "hide-input", "front-page"),
        shows({"text/markdown": "It is **fair**.\n\n| a |\n|---|\n| $x^2$ |"}, "hide-input", "front-page"),
        new_markdown_cell("## What we found\n\nA zebra."),
    )
    experiment = "from model import cost\nprint(cost(len(open('data/points.csv').read())))"
    write_chapter(home, "20_my own", experiment, knobs="sizes = [\n    1,\n]  # größer [1, 9]")
    pasted = {"my s.png": {"image/png": coded("red")}, "v.svg": {"image/svg+xml": SVG}}
    add(
        home / "notebooks/20_my own.ipynb",
        new_markdown_cell(TEXT, attachments=pasted),
        new_markdown_cell(
            "![again](attachment:my%20s.png)", attachments={"my s.png": {"image/png": coded("tan")}}
        ),
        new_code_cell("print('the' + ' answer')", metadata={"tags": ["solution"]}),
    )
    files = {
        "rig.png": picture("blue"),
        "figures/deep one.png": picture("lime"),
        "../far.png": picture("pink"),
    }
    files |= {"model.py": b"def cost(x):\n    return x * x\n", "data/points.csv": b"1,2"}
    for name, content in (files | {"README.md": b"mine", ".env": b"hidden"}).items():
        (home / "notebooks" / name).parent.mkdir(exist_ok=True)
        (home / "notebooks" / name).write_bytes(content)
    (home / "mine.yaml").write_text("runs: 3\nsizes: 2, 3\njobs: 1")
    assert main(["run", str(home / "mine.yaml"), "--out", str(home / "out")]) == 0
    assert main(["export", str(home / "out")]) == 0
    zipfile.ZipFile(home / "out.zip").extractall(home / "elsewhere")
    return home


def page(home, name):
    return (home / "elsewhere/out" / name).read_text(encoding="utf-8")


def test_the_front_page_has_the_question_the_picture_the_findings_and_three_ways_in(home):
    for name in ("index.html", "README.md"):
        words = ["Is it any good?", "the scores", "fair", "Read.", "Rerun.", "Solve your own."]
        places = [page(home, name).index(word) for word in words]
        assert (
            places == sorted(places) and "drawing" not in page(home, name) and "zebra" not in page(home, name)
        )
    assert "![the scores](cover-1.png)" in page(home, "README.md")
    assert (home / "elsewhere/out/cover-1.png").read_bytes() == picture("navy", 960)


def test_links_lead_to_pages_anchors_and_files_and_none_is_dead(home):
    links = re.findall(r'href="([^"]+)"', page(home, "20_my own.html").partition("<article")[2])
    assert {"00_first.html#what-we-found", "#a-sketch", "data/points.csv", "https://example.org/cited"} <= {
        *links
    }
    assert 'id="what-we-found"' in page(home, "00_first.html") and page(home, "data/points.csv") == "1,2"
    assert not any("30_later" in link for link in links)


def test_the_parameters_are_shown_once_with_the_runs_values(home):
    text = re.sub(r"<[^>]+>", "", page(home, "20_my own.html"))
    shown = re.findall(r"(?m)^(?:runs|sizes) = .*", text)
    assert shown == ["runs = 3  # runs of each method on each problem", "sizes = [2, 3]  # größer [1, 9]"]
    cells = nbformat.read(home / "out/20_my own.ipynb", 4).cells
    assert cells[2].source.splitlines()[2:] == ["runs = 3", "sizes = [2, 3]"]
    folded = [bool(cell.metadata.get("jupyter", {}).get("source_hidden")) for cell in cells]
    assert folded == [False, True, True, False, False, False, True]
    assert cells[-1].metadata.jupyter.outputs_hidden


def test_each_pasted_picture_stays_with_its_cell(home):
    assert all(f'"data:image/png;base64,{coded(c)}"' in page(home, "20_my own.html") for c in ("red", "tan"))


def test_the_unpacked_book_works_on_a_dark_phone_with_no_network(home, tmp_path):
    names = ["index.html", "20_my%20own.html", "search.html?q=zebra"]
    front, mine, search = visit(home / "elsewhere/out", [(name, PHONE) for name in names], tmp_path)
    for seen in (front, mine, search):
        assert seen["requests"] == [] and seen["width"] <= PHONE and seen["theme"] == "dark"
    assert search["results"] == ["00_first.html?mark=zebra#what-we-found"]
    assert mine["menu"][-2:] == ["00_first", "20_my own"]
    assert [image["alt"] for image in front["images"]] == ["the scores"] and front["images"][0]["scale"] > 0.5
    assert len(mine["images"]) == 6 and all(image["scale"] for image in mine["images"])
    assert mine["formulas"] == [True] and "% of runs" in mine["text"] and "{x}y" in mine["text"]
    assert all(words in mine["text"] for words in ("import cost", "fenced", "Solution"))
    assert "answer" not in mine["text"] and "evals_per_dim" not in mine["text"]


def test_the_archive_reruns_a_chapter_with_its_helpers_until_one_is_edited(home, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(home / "elsewhere/out", tmp_path / "copy"))
    assert not (tmp_path / "copy/notebooks/.env").exists() and "Three ways" in page(home, "README.md")
    command = ["run", "parameters.yaml", "--out", "again", "--no-book", "--only"]
    assert main([*command, "20"]) == 0
    assert printed("again/20_my own.ipynb") == "9\nthe answer\n"
    (tmp_path / "copy/notebooks/model.py").write_text("cost = abs")
    assert main([*command, "00"]) == 0
    assert [one["current"] for one in manifest(tmp_path / "copy/again")["chapters"].values()] == [True, False]


def test_book_builds_the_pages_from_the_notebooks_alone(home, tmp_path, capsys):
    copy = shutil.copytree(home / "out", tmp_path / "copy", ignore=shutil.ignore_patterns("*.html", "_*"))
    assert main(["book", str(copy)]) == 0
    assert contents(copy, "*.html") == contents(home / "out", "*.html")
    assert main(["book", str(tmp_path)]) == 2 and "no manifest.json" in capsys.readouterr().err


def test_companions_leave_out_environments_outputs_and_what_is_too_large(tmp_path, monkeypatch):
    names = ["a.py", "env/pyvenv.cfg", "env/b.py", "out/manifest.json", "out/parameters.yaml", "01_a.ipynb"]
    for name in [*names, "big.bin"]:
        (tmp_path / "notebooks" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "notebooks" / name).write_text("x" * (99 if name == "big.bin" else 1))
    (tmp_path / "notebooks/loop").symlink_to(tmp_path / "notebooks")
    monkeypatch.setattr(companions, "MAX_BYTES", 50)
    assert companions.snapshot(tmp_path / "notebooks", tmp_path / "kept") == ["big.bin"]
    assert list(contents(tmp_path / "kept")) == ["a.py"]
