"""The examples in the README and the manual run, and their links lead somewhere."""

import re
from pathlib import Path

import pytest

import rdexlib as rx
from rdexlib.solvers.meter import metered
from rdexlib.solvers.random import stream

ROOT = Path(__file__).parents[1]


def examples(page):
    return re.findall(r"(?s)```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"))


def test_the_readmes_examples_print_what_it_says(capsys):
    solve, entry, study = examples("README.md")
    namespace = {}
    exec(solve, namespace)
    assert capsys.readouterr().out.strip() == solve.rpartition("# ")[2].strip()
    exec(entry + study, namespace)
    assert rx.u_score(namespace["results"]).total.sum() == 3 * 2 * (10 * 9 / 2)
    assert rx.share_interval(namespace["results"], "MyDE", "plain-cask").share != 0.5  # the step took effect


def test_the_manuals_new_method_solves_a_sphere():
    namespace = {"__name__": "climber"}
    exec(examples("docs/extending.md")[0], namespace)
    problem, family = rx.classic_function("sphere", 2), namespace["FAMILY"]
    with metered(problem, 5000) as meter:
        family.solve(meter, family.options(), stream(0), problem.upper[None], False)
    assert meter.best[0] < 0.1 < meter.trace[0, 0]


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda p: p.name)
def test_every_link_leads_to_a_file(page):
    text = re.sub(r"(?s)```.*?```|`.*?`", "", page.read_text(encoding="utf-8"))
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
