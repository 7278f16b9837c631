"""A page shows what Jupyter shows, on a screen and on paper, or warns that it cannot. No kernel runs here."""

import contextlib
import io
import re
from types import SimpleNamespace
from urllib.parse import unquote

import pandas as pd
import pytest
from browser import LAPTOP, PHONE, on_paper, visit
from bs4 import BeautifulSoup
from hypothesis import given
from hypothesis import strategies as st
from nbformat.v4 import new_code_cell, new_notebook, new_output, new_raw_cell
from nbformat.v4 import new_markdown_cell as text

from rdexlib.batch import companions, page_formulas, pages
from rdexlib.report.table_formats import to_html


def output(data, source="show()", tags=(), **metadata):
    shown = new_output("display_data", data, metadata=metadata)
    return new_code_cell(source, outputs=[shown], metadata={"tags": list(tags)})


# Each cell, the number of formulas in it, and how it reads without spaces.
AS_IN_JUPYTER = [
    (text(r"$\newcommand{\point}{\mathbf{x}}\DeclareMathOperator*{\best}{best}$"), 1, ""),
    (text(r"We take $\best_i \point$."), 1, "Wetakebestix."),
    (text(r"$\def\twice#1{#1#1}\renewcommand{\point}{y}\twice\point$"), 1, "yy"),
    (text(r"See \eqref{eq:a_b} and $\ref{own}$."), 2, "See(1)and7."),
    (text("\\begin{equation}\na = b \\label{eq:a_b}\n\\end{equation}"), 1, "(1)a=b"),
    (text(r"$$c \tag{7} \label{own}$$ (so)"), 1, "(7)c(so)"),
    (text("Thus\n$$\na\n+ b\n= c\n$$\nholds"), 1, "Thusa+b=cholds"),
    (text(r"Take \begin{matrix} a*b \\ c*d \end{matrix} here"), 1, "Takea∗bc∗dhere"),
    (text(r"\\(a_1\\) and \\[b_2\\], not \(c\)"), 2, "a1andb2,not(c)"),
    (text("| n | m |\n|---|---|\n| $|x|$ | $a<b$ |\n| $5 | $6 |"), 2, "nm|x|a<b$5$6"),
    (text("> $$\n> a\n> $$"), 1, "a"),
    (text(r"$1 \text{ if $x$}$"), 1, "1ifx"),
    (text(r"\$5 or \\$6, `$a` and `$b`"), 0, "$5or$6,$aand$b"),
    (text("```\n$a_1$ \\$\n```\n\n    $b*$"), 0, "$a_1$\\$$b*$"),
    (text("<div>Then $x^2$</div>"), 1, "Thenx2"),
    (text("~~~{note}\nbody\n~~~\n\n> ``` {include} x\n> more\n> ```"), 0, "bodymore"),
    (text("---\nkept: yes\n\n---\nafter"), 0, "kept:yesafter"),
    (text("one\n\n</div>\n\ntwo `<div>`"), 0, "onetwo<div>"),
    (output({"text/html": "one</div></div>two"}), 0, "onetwo"),
    (new_raw_cell("raw <b>\n\n$x$ *y*"), 0, "raw<b>$x$*y*"),
    (output({"text/latex": "The least cost is $f<3$ at $x$"}), 2, "Theleastcostisf<3atx"),
    (output({"text/latex": r"$\displaystyle \point$"}), 1, "y"),
    (output({"text/html": r"<b>\(\point\)</b><script>$('a'); $('b')</script>"}), 1, "y"),
    (output({"text/html": to_html(pd.DataFrame({"$a$": ["$b$"]}))}), 0, "$a$$b$"),
    (output({"text/markdown": "### Said $z$\n\n```{note}\nbody\n```"}), 1, "Saidzbody"),
    (output({"application/json": {"a": 1}, "text/plain": "<JSON>"}), 0, '{"a":1}'),
]
LINKS = """## Links

[a](data/a%20(1).csv) <A HREF=data/b.csv>b</A> [c](../docs/c.md) [d](README.md) <video poster="e.png"></video>
[ε](02_wide.ipynb#The-ε-rule) [own](../notebooks/02_wide.ipynb#My_Place)
<iframe src="site/up.html"></iframe>"""
FILES = {
    "chart.html": '<script src="lib/draw.js"></script><link href="lib/look.css" rel="stylesheet">',
    "lib/draw.js": 'import "./more.js"; fetch("points.json"); fetch(".env.json")',
    "lib/look.css": "b { background: url(dot.png) }",
    "site/up.html": '<script src="../../common.js"></script>',
}
PLAIN = "lib/more.js lib/dot.png points.json .env.json unlinked.csv data/b.csv README.md e.png ../docs/c.md"
FILES |= {name: name for name in [*PLAIN.split(), "data/a (1).csv", "../common.js", "../../outside.csv"]}
UNSHOWN = [
    text(r"$\nothing x$ $\eqref{absent}$ [a](gone.csv) [b](../../outside.csv) [c](#Nowhere)"),
    text("![far](https://example.invalid/a.png)\n\n```mermaid\ngraph TD\n```"),
    output({"application/vnd.plotly.v1+json": {}}),
]
TABLE = pd.DataFrame({f"method {n}": [f"{n}.17e-29 ± {n}.26e-29"] for n in range(6)})
WIDE = [
    text("# Wide\n\nIn plain black."),
    output({"text/html": to_html(TABLE)}, rdex={"saved": "tables/02_wide/table 1"}),
    text("$$" + "x + " * 28 + "y$$"),
    output({"text/plain": "printed " * 30 + "lastword"}, "call(" + "argument, " * 20 + "lastargument)"),
    output({"text/plain": "fortytwo"}, "solve()", ["solution"]),
    text('## The ε rule\n\n<a id="My_Place"></a>' + "Filler.\n\n" * 40),
    output({"text/plain": "Two zebras."}, tags=["solution"]),
    new_code_cell("import this", metadata={"tags": ["hide-cell"]}),
    output(
        {"text/markdown": '<details id="why"><summary>Why</summary><p>Because.</p></details>'},
        tags=["hide-cell"],
    ),
]


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    root = tmp_path_factory.mktemp("pages")
    home, out = root / "project/notebooks", root / "out"
    saved = ["tables/02_wide/table 1.csv", "tables/02_wide/table 1.tex", "figures/02_wide/other.png"]
    for file, content in [*((home / n, c) for n, c in FILES.items()), *((out / n, "") for n in saved)]:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(content)
    cases = [cell for n, (case, *_) in enumerate(AS_IN_JUPYTER) for cell in (text(f"## Case {n}"), case)]
    frame = output({"text/html": '<iframe src="chart.html?a=1"></iframe>'})
    chapters = {
        "01_own": [text("# Own $x_1$"), *cases, text(LINKS), frame],
        "02_wide": WIDE,
        "03_unshown": UNSHOWN,
        "index": [text("# Front")],
    }
    notebooks = {name: new_notebook(cells=cells) for name, cells in chapters.items()}
    linked = [file for one in notebooks.values() for file in companions.keep_linked(one, home, out)]
    with contextlib.redirect_stderr(io.StringIO()) as stderr:
        pages.build(out, notebooks)
    return SimpleNamespace(out=out, linked=linked, warnings=stderr.getvalue().splitlines())


def read(book, name):
    return BeautifulSoup((book.out / f"{name}.html").read_text(encoding="utf-8"), "html.parser")


def test_text_and_outputs_read_as_in_jupyter(book):
    page, seen = read(book, "01_own"), []
    for number in range(len(AS_IN_JUPYTER)):
        section = page.find(id=f"case-{number}")
        for tag in section.select("h2, script, .cell_input, .headerlink"):
            tag.decompose()
        seen.append((len(section.select(".formula")), re.sub(r"[\s\u2061]", "", section.get_text())))
    assert seen == [(count, words) for _, count, words in AS_IN_JUPYTER]
    assert page.find("mi", mathvariant="bold").string == "x" and not page.select(".admonition.note")
    assert page.find(id=unquote(page.select_one("svg a")["href"][1:])), "a reference leads to its equation"
    assert read(book, "index").select(".bd-sidebar-primary .formula")
    assert not any(
        page_formulas.HIDDEN.search(f.read_text(encoding="utf-8")) for f in book.out.glob("*.html")
    )


@given(st.text("$\\`~{}()[]a \n|*", max_size=40).filter(lambda source: "\\\\" not in source))
def test_hiding_formulas_loses_nothing(source):
    page = BeautifulSoup(page_formulas.hide(f"a{source}"), "html.parser")
    page_formulas.uncover(page)
    assert page.get_text() == f"a{source}"


def test_linked_files_come_along_with_the_files_that_they_load(book):
    section = read(book, "01_own").find(id="links")
    *files, rule, own = (unquote(a["href"]) for a in section.select("p a"))
    assert [(book.out / file).read_text() for file in files] == [
        *("data/a (1).csv", "data/b.csv", "../docs/c.md", "README.md")
    ]
    assert (rule, own) == ("02_wide.html#the-rule", "02_wide.html#My_Place")
    moved, chart = (frame["src"] for frame in section.select("iframe"))
    assert ((book.out / moved).parent / "../../common.js").is_file() and chart == "chart.html?a=1"
    assert {"lib/draw.js", "lib/more.js", "lib/dot.png", "points.json", "e.png"} <= set(book.linked)
    assert not re.search("unlinked|env|outside", " ".join(book.linked))


def test_what_cannot_be_shown_is_named_and_nothing_else_is(book):
    causes = [r"\nothing", "absent", "gone.csv", "outside.csv", "#Nowhere", "network", "Mermaid", "plotly"]
    assert [sum(cause in line for line in book.warnings) for cause in causes] == [1] * len(causes)
    assert len(book.warnings) == len(causes) and all("03_unshown.html" in line for line in book.warnings)
    marked = [tag.get_text() for tag in read(book, "03_unshown").select(".not-shown")]
    assert marked == [r"$\nothing x$", "This output can be seen only in Jupyter."]


def test_a_table_links_to_its_files_and_the_others_are_listed_at_the_end(book):
    beneath, last = read(book, "02_wide").select("p.files")
    assert beneath.find_parent(class_="cell_output").table
    assert [a["href"] for a in beneath("a")] == [f"tables/02_wide/table%201.{end}" for end in ("csv", "tex")]
    assert [a["href"] for a in last("a")] == ["figures/02_wide/other.png"]


def test_nothing_is_hidden_on_a_laptop_a_phone_is_told_to_scroll_and_search_marks_the_word(book, tmp_path):
    found = "02_wide.html?mark=zebras#the-rule"
    visits = [
        (found, LAPTOP),
        ("02_wide.html", PHONE),
        ("search.html?q=the+Zebra", PHONE),
        ("01_own.html", PHONE),
    ]
    laptop, phone, search, own = visit(book.out, visits, tmp_path)
    assert search["results"] == [found] and "Two zebras." in search["text"]
    assert laptop["marked"] == ["zebras"] and laptop["scrolling"] == [] and laptop["width"] <= LAPTOP
    told = [name.split()[0] for name, hint in phone["scrolling"] if "scroll sideways" in hint]
    assert told == ["scrolls", "formula"] and phone["width"] <= PHONE
    assert own["formulas"].count(False) == 1, "only the definitions draw nothing"


def test_a_fold_says_whether_it_holds_a_result_and_opens_for_a_link_into_it(book, tmp_path):
    folds = read(book, "02_wide").select(".tag_hide-cell:not(.tag_solution) summary .collapsed")
    assert [fold.get_text() for fold in folds] == ["Setup", "Details"]
    unlinked, linked = visit(book.out, [("02_wide.html", LAPTOP), ("02_wide.html#why", LAPTOP)], tmp_path)
    assert "Because." not in unlinked["text"] and "Because." in linked["text"]


def test_paper_loses_nothing_and_is_dark_on_white(book, tmp_path):
    words, sheet = on_paper(book.out / "02_wide.html", tmp_path)
    assert all(word in words for word in ("Wide", "5.26e-29", "lastword", "lastargument", "fortytwo"))
    assert (sheet[:, :55] == 255).all() and (sheet[:, -55:] == 255).all() and sheet[110:160].min() < 80
