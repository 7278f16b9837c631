"""The book's one rule, its error rate, and how a chapter's statements reach the ledger."""

import io
import json
import math
import re
import subprocess
import zipfile

import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from toy_chapters import ROOT

from rdexlib.base.checks import InputError
from rdexlib.report.claims import CLAIMS, TESTED
from rdexlib.report.ledger import Ledger
from rdexlib.report.readings import Reading, Size, Sizes, mean_size, measured, ratio_size, the_rule


def share(low, high, runs=25, **how):
    return Size((low + high) / 2, low, high, runs, 55, 50, "%", **how)


@pytest.mark.parametrize(
    ("size", "reading"),
    [
        (share(56, 60), "real and sizeable"),
        (share(52, 60), "real"),
        (share(51, 54), "real but small"),
        (share(40, 54), "little or none"),
        (share(46, 49), "reversed but small"),
        (share(40, 49), "reversed"),
        (share(49, 56), "open"),
        (share(56, 60, runs=2), "open"),
        (share(49, 54, seen=True), "only reads the same"),
        (share(40, 49, seen=True), "reversed"),
        (share(46, 54, claimed="same"), "agrees"),
        (share(10, 90, claimed="same"), "open"),  # a test that fails to reject is no agreement
        (share(56, 60, claimed="same"), "differs"),
        (share(46, 90, claimed="no worse"), "holds"),
        (share(44, 90, claimed="no worse"), "open"),
        (share(30, 44, claimed="no worse"), "falls short"),
        (share(10, 20, claimed="nothing"), "no claim"),  # a measure of our own reverses nothing
        (Size(1.12, 1.09, 1.15, 25, 1.25, 1, "×"), "real but small"),
        (Size(0.5, 0.4, 0.6, 25, 1 / 1.1, 1, "×"), "real and sizeable"),
        (Size(0.86, 0.86, 0.86, None, 1.1, 1, "×"), "reversed"),
        (Size(1, math.nan, math.nan, 25, 5), "open"),
    ],
)
def test_the_reading_follows_from_the_interval(size, reading):
    assert size.reading == reading


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.integers(-12, 12), st.integers(0, 12), st.sampled_from(["effect", "same", "no worse"]))
def test_a_reading_does_not_depend_on_the_unit_or_the_direction(middle, reach, claimed):
    up = Size(middle, middle - reach, middle + reach, 10, 5, claimed=claimed)
    down = Size(7 - 4 * middle, 7 - 4 * up.high, 7 - 4 * up.low, 10, 7 - 20, 7, claimed=claimed)
    assert up.reading is down.reading


def test_a_size_prints_what_its_interval_can_bear():
    assert str(share(62.13, 67.21)) == "64.7% (62.1 to 67.2)"
    assert str(Size(-3.2, -40.4, 34, 5, 15, unit=" pp")) == "−3 pp (−40 to +34)"
    assert str(ratio_size(np.log([2, 8]))) == "4.00× (no interval)"


def test_one_feasible_run_in_25_falls_short():
    less_than_rival = [0] + [-100] * 24
    assert mean_size(less_than_rival, mark=15, step=100, claimed="no worse").reading is Reading.SHORT


def test_only_an_open_case_gets_the_second_stage_and_all_share_the_error():
    asked = []

    def case(low, high):
        return lambda runs, level: asked.append((runs, level)) or share(low, high, runs)

    found = measured({"a": case(56, 60), "b": case(40, 60)}, 10, 30)
    assert asked == [(10, 0.9875), (10, 0.9875), (30, 0.9875)]
    assert (found.reading, found.by_reading()) == ("mixed", "real and sizeable: a; open: b")


@pytest.mark.parametrize(
    ("truth", "claimed", "wrong"),
    [
        (0, "effect", lambda size: size.is_real or size.is_reversed),
        (5, "effect", lambda size: size.reading in (Reading.NONE, Reading.SMALL, Reading.SIZEABLE)),
        (5, "same", lambda size: size.reading is not Reading.OPEN),
    ],
)
def test_two_stages_err_at_most_once_in_twenty(truth, claimed, wrong):
    errors = []
    for scores in np.random.default_rng(0).normal(truth, 6, (1500, 30)):
        found = measured(lambda n, level, x=scores: mean_size(x[:n], level, mark=5, claimed=claimed), 10, 30)
        errors.append(wrong(found[""]))
    assert 0.01 < np.mean(errors) < 0.06


def test_the_rule_claims_other_runs_only_under_another_seed():
    assert "other runs" not in the_rule(0) and "no independent test" in the_rule(0)
    assert "chosen on other runs" in the_rule(2027)
    assert all(reading in the_rule(0) for reading in Reading)


class Page(Ledger):
    def __init__(self, folder):
        self._name, self._output, self._claims, self.is_paper, self.said = "page", folder, {}, True, []
        self.say, self.saved = self.said.append, {}
        (folder / "ledger").mkdir()

    def figure(self, figure, name, alt):
        self.drawn = [label.get_text() for label in figure.axes[0].child_axes[0].get_yticklabels()]
        plt.close(figure)

    def _save(self, path, text):
        self.saved[path] = text
        if path.startswith("claims/"):
            (self._output / "ledger/page.json").write_text(text, encoding="utf-8")


def test_a_statement_reaches_the_figure_and_the_ledger_with_a_link_to_its_evidence(tmp_path):
    page = Page(tmp_path)
    page.state("cask-speed", "x < y | z.", {"released": share(60, 70), "designed": share(51, 54)})
    page.state("cask-behind", "Gaps.", Sizes(C04=share(60, 70), C18=share(0, math.inf, runs=1)))
    page.state("cask-table-1", "Other settings.")
    page.statements()
    assert "designed: 52.5% (51.0 to 54.0), real but small" in page.drawn
    assert '<details id="cask-speed">' in page.said[-1] and "x &lt; y" in page.said[-1]
    json.loads(page.saved["claims/page.json"], parse_constant=pytest.fail)

    table = page.ledger()
    assert table.verdict["cask-speed"] == "released: real and sizeable; designed: real but small"
    assert table.verdict["cask-table-1"] == "not tested"
    assert (table.verdict == "not run").sum() == len(TESTED) - 3
    assert "(09_comparison.ipynb#cask-speed)" in page.said[-1]
    assert "| C04: 65% (60 to 70) | **real and sizeable** |" in page.said[-1]
    rows = [row for row in page.saved["tables/page/ledger.tex"].splitlines() if "More speed points" in row]
    assert [len(re.findall(r"(?<!\\)&", row)) for row in rows] == [2]


def test_a_chapter_may_draw_only_some_of_its_statements(tmp_path):
    page = Page(tmp_path)
    page.state("cask-speed", "Speed.", share(60, 70))
    page.state("cask-trade", "Accuracy.", share(51, 54))
    page.statements("cask-trade")
    assert page.drawn == ["52.5% (51.0 to 54.0), real but small"] and "cask-speed" not in page.said[-1]
    with pytest.raises(InputError, match="statement of this chapter 'cask-ttt'"):
        page.statements("cask-ttt")


def test_the_ledger_of_one_source_names_the_exceptions_among_many_cases(tmp_path):
    page = Page(tmp_path)
    cases = Sizes({f"C{n:02d}": share(60, 70) for n in range(1, 10)} | {"C10": share(30, 40)})
    page.state("cask-behind", "Gaps.", {"cask": cases})
    table = page.ledger("RDEx-CASK paper")
    assert "| **real and sizeable**: 9 cases<br>**reversed**: C10 |" in page.said[-1]
    assert "RDEx-MOP" not in page.said[-1] and "mop-table" in table.index
    assert page.readings().loc["cask-behind"].iloc[-1].tolist() == [
        "cask",
        "C10",
        "35% (30 to 40)",
        "reversed",
    ]
    with pytest.raises(InputError, match="Did you mean 'RDEx-CASK paper'"):
        page.ledger("CASK paper")


def test_what_is_no_size_is_refused(tmp_path):
    page = Page(tmp_path)
    with pytest.raises(InputError, match="show.Size"):
        page.state("cask-speed", "A share.", 0.6)
    with pytest.raises(InputError, match="needs a margin"):
        page.state("cask-speed", "A share.", Size(1, 0, 2, 10, mark=0))
    with pytest.raises(InputError, match="no worse"):
        page.state("cask-speed", "A share.", share(1, 2, claimed="no-worse"))


@pytest.mark.parametrize("commit", ["af09697", "HEAD"], ids=["released", "today's"])
def test_the_committed_claims_open_whole(tmp_path, commit):
    command = ["git", "archive", "--format=zip", f"{commit}:outputs/paper/claims"]
    try:
        packed = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"this needs git, and a clone with the commit {commit}")
    page, stored = Page(tmp_path), {}
    zipfile.ZipFile(io.BytesIO(packed)).extractall(tmp_path / "ledger")
    for file in (tmp_path / "ledger").glob("*.json"):
        stored |= json.loads(file.read_bytes())
    table = page.ledger()
    assert stored and "not run" not in set(table.verdict)
    for key, entry in stored.items():
        assert (table.verdict[key], table.evidence[key]) == (entry["verdict"], entry["evidence"])


def test_every_statement_of_today_has_a_short_title():
    assert all(0 < len(claim.title) <= 32 for claim in CLAIMS.values() if not claim.retired)


def test_an_interval_ends_where_its_quantity_does():
    never = mean_size([0] * 25, mark=25, even=50, step=25, unit="%")
    always_behind = mean_size([-100] * 25, mark=15, step=100, unit=" pp")
    assert never.low == 0 < never.high and always_behind.low == -100 < always_behind.high
