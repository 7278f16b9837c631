import csv
import io
import re
import shutil
import subprocess

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

from rdexlib.report.style import use_style
from rdexlib.report.table_formats import shown, to_csv, to_html, to_latex

AWKWARD = "=1+1 <b>50%</b> a_b & $x$ \\input{y}"


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.12345, "0.123"), (192754.4, "192754"), (4.27e7, "4.27e+07"), (-0.0, "0"), (np.nan, "–"), (7, "7")],
)
def test_numbers_are_shown_to_their_significant_digits(value, text):
    assert shown(value, 3) == text


def test_text_stays_text_in_cells_and_labels():
    table = pd.DataFrame({AWKWARD: [AWKWARD]}, index=pd.Index([AWKWARD], name=AWKWARD))
    assert to_html(table).count("&lt;b&gt;50%&lt;/b&gt; a_b &amp; $x$") == 4
    assert to_latex(table).count(r"$<$b$>$50\%$<$/b$>$ a\_b \& \$x\$ \textbackslash{}input\{y\}") == 4
    assert list(csv.reader(io.StringIO(to_csv(table)))) == [[f"'{AWKWARD}"] * 2] * 2


def test_latex_spells_out_symbols():
    latex = to_latex(pd.DataFrame({"ε₀": ["1 ± 2"], "n": [0.12345]}))
    assert r"$\epsilon$$_0$ & n \\" in latex and r"1 $\pm$ 2 & 0.123 \\" in latex


def test_latex_lines_up_decimal_points_and_leaves_words_alone():
    table = pd.DataFrame({"x": [-1.5, 20], "both": ["1 ± 0.25", "1.5 ± 10"], "name": ["C01", "C2"]})
    latex = to_latex(table)
    assert r"\begin{tabular}{rrl}" in latex and "inside a table environment" in latex
    assert r"$-$1.5 & 1\hphantom{.0} $\pm$ \hphantom{0}0.25 & C01 \\" in latex
    assert r"20\hphantom{.0} & 1.5 $\pm$ 10\hphantom{.00} & C2 \\" in latex


def awkward_tables():
    rng = np.random.default_rng(0)
    words = "Whether the archive earns its place depends on ε, 57.6% (53.9% to 61.2%) of_the time".split()

    def sentences(count, longest):
        return [" ".join(rng.choice(words, rng.integers(1, longest))) for _ in range(count)]

    def means(count):
        values = rng.normal(size=(count, 2)) * 10.0 ** rng.integers(-30, 6, (count, 1))
        return [f"{a:.3g} ± {abs(b):.3g} {rng.choice([*'+=−'])}" for a, b in values]

    problems = pd.MultiIndex.from_product(
        [[f"C{n}" for n in range(45)], ["ours", "paper"]], names=["p", "by"]
    )
    methods = pd.MultiIndex.from_product([["a method with a long name", "b"], ["best", "mean", "sd"]])
    return {
        "ledger": pd.DataFrame({f"c{n}": sentences(40, n) for n in (2, 3, 5, 40, 60, 20, 25, 8, 4)}),
        "long": pd.DataFrame({f"method {n}": means(90) for n in range(7)}, problems),
        "wide": pd.DataFrame(rng.normal(size=(3, 30))).add_prefix("the share of rdex-plus against "),
        "levels": pd.DataFrame(rng.normal(size=(2, 6)), ["[a]", "*b"], methods),
        "words": pd.DataFrame({"W" * 150: ["M" * 300, AWKWARD], "n": [np.nan, np.inf]}),
        "no rows": pd.DataFrame(columns=["a"]),
        "nothing": pd.DataFrame(),
    }


def test_latex_that_is_split_keeps_every_cell_and_repeats_the_labels():
    table = pd.DataFrame(1000 + np.arange(4000).reshape(100, 40), [f"row{n}" for n in range(100)])
    latex = to_latex(table.add_prefix("c"))
    assert sorted(map(int, re.findall(r"\b\d{4}\b", latex))) == list(range(1000, 5000))
    assert latex.count("row99 ") == 3 and latex.count(" c39 ") == 2 and "inside a table* " in latex


@pytest.mark.parametrize("options", ["conference", "journal,onecolumn"])
def test_latex_fits_an_ieee_page(tmp_path, options):
    if not shutil.which("kpsewhich") or subprocess.run(["kpsewhich", "IEEEtran.cls"]).returncode:
        pytest.skip("needs pdflatex, with IEEEtran")
    lines = [rf"\documentclass[{options}]{{IEEEtran}}\usepackage{{booktabs}}\begin{{document}}"]
    for number, table in enumerate(awkward_tables().values()):
        latex = to_latex(table)
        (tmp_path / f"{number}.tex").write_text(latex, encoding="utf-8")
        kind = "table*" if "table*" in latex else "table"
        in_float = rf"\begin{{{kind}}}\caption{{A}}\centering\input{{{number}}}\end{{{kind}}}"
        lines += ["Text.\n", in_float if options == "conference" else rf"\input{{{number}}}", r"\clearpage"]
    (tmp_path / "paper.tex").write_text("\n".join([*lines, r"\end{document}"]))
    command = ["pdflatex", "-interaction=nonstopmode", "paper"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0 and not re.search("Overfull|too large", done.stdout), done.stdout


def test_a_pdf_figure_embeds_no_type_3_font():
    with mpl.rc_context():
        use_style()
        figure, pdf = Figure(), io.BytesIO()
        figure.suptitle(r"ε and $\mu_F^2$")
        figure.savefig(pdf, format="pdf")
    assert b"/Type3" not in pdf.getvalue() and b"/FontFile2" in pdf.getvalue()


def test_csv_has_one_header_row():
    table = pd.DataFrame([[1, "-2.5 ± 1e-3"]], columns=pd.MultiIndex.from_product([["cask"], ["mean", "sd"]]))
    assert to_csv(table) == "cask / mean,cask / sd\n1,-2.5 ± 1e-3\n"


@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_csv_keeps_every_digit(values):
    assert [float(line) for line in to_csv(pd.DataFrame({"x": values})).split()[1:]] == values
