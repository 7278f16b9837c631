"""The verdicts that copies of the 0.2 notebooks give, their error rate, and their place in the ledger."""

import json
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up_runs import random_results

from rdexlib.base.checks import InputError
from rdexlib.report.claims import CLAIMS, TESTED
from rdexlib.report.ledger import Ledger
from rdexlib.report.rulings import combine, mean_interval, settle, weigh, weigh_share, within
from rdexlib.report.verdicts import Finding, Verdict
from rdexlib.study.results import Results


def ruled(effect, reach, runs=10, **how):
    return weigh(effect, effect - reach, effect + reach, runs=runs, margin=5, unit=" points", **how)


YES, NO, NIL, OPEN = ruled(8, 2), ruled(-8, 2), ruled(0, 2), ruled(2, 6)


@pytest.mark.parametrize(
    ("ruling", "words"),
    [
        (YES, "reproduced"),
        (NO, "contradicted"),
        (ruled(0, 2.01), "no effect larger than 2.1 points"),  # a bound is rounded up
        (ruled(-3.5, 5), "no effect larger than 1.5 points in the direction claimed"),
        (combine({"a": ruled(-4, 5), "b": NIL}), "no effect larger than 2.0 points in the direction claimed"),
        (
            combine({"a": YES, "b": NO}).span,
            "+8.0 points (+6.0 to +10.0) for a and -8.0 points (-10.0 to -6.0) for b",
        ),
        (OPEN, "not decided: it would take about 40 runs"),
        (ruled(2, 1), "reproduced"),
        (ruled(2, 1, strong=True), "no effect larger than 3.0 points"),
        (ruled(4, 2, strong=True), "not decided: it would take about 40 runs"),
        (ruled(2, 6, seen=True), "reproduced"),
        (ruled(8, 0, runs=1, seen=True), "not decided: it would take 3 runs or more"),
        (ruled(math.nan, 1), "not decided: it would take 11 runs or more"),
        (within(3, 2.5, 4, runs=9, least=2, most=5), "reproduced"),
        (within(7, 6, 8, runs=9, least=2, most=5), "contradicted"),
        (within(4.5, 3.5, 5.5, runs=9, least=2, most=5), "not decided: it would take about 36 runs"),
        (combine({"a": YES, "b": NIL, "c": OPEN}), "reproduced in part: 1 of 3 cases"),
        (combine({"a": YES, "b": OPEN}), str(OPEN)),
        (combine({"a": NIL, "b": OPEN}), str(OPEN)),
        (combine({"a": NO, "b": OPEN, "c": NIL}), "contradicted"),
        (combine({"a": NIL, "b": ruled(1, 3)}), "no effect larger than 4.0 points"),
        (combine({}), "cannot be tested: none of its cases was run"),
    ],
)
def test_each_kind_of_evidence_gets_its_own_verdict(ruling, words):
    assert str(ruling) == words


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.floats(-20, 20), st.floats(0.1, 30), st.integers(3, 100))
def test_the_runs_asked_for_would_decide(effect, reach, runs):
    first = ruled(effect, reach, runs)
    if first.verdict is Verdict.UNDECIDED:
        shrunk = reach * math.sqrt(runs / (1.1 * first.size))  # the count is rounded to two digits
        assert ruled(effect, shrunk, runs).verdict is not Verdict.UNDECIDED


def test_runs_that_all_agree_prove_only_so_much():
    assert mean_interval([0] * 5, step=1)[2] > 0.45  # the exact one-sided bound
    assert mean_interval([1.0]) == (1, -math.inf, math.inf)


def test_shares_need_runs_and_a_budget():
    def ruling(runs, stretch):
        results = random_results({"a": 0, "b": 3}, runs, 8)
        return weigh_share(Results(replace(one, evals=one.evals * stretch) for one in results), "a", "b")

    found = [ruling(10, 100), ruling(1, 100), ruling(10, 1)]
    assert [one.verdict for one in found] == [Verdict.REPRODUCED, Verdict.UNDECIDED, Verdict.UNTESTABLE]
    assert not any("nan" in f"{one} {one.span}" for one in found)


def test_only_the_open_parts_of_an_open_statement_get_more_runs():
    asked = []

    def part(name, first):
        return lambda runs, level: asked.append((name, runs, level)) or (first if runs == 10 else YES)

    assert settle({"a": part("a", YES), "b": part("b", OPEN)}, 10, 30).verdict is Verdict.REPRODUCED
    assert asked == [("a", 10, 0.9875), ("b", 10, 0.9875), ("b", 30, 0.9875)]
    assert settle({"a": part("a", NO), "b": part("b", OPEN)}, 10, 30).verdict is Verdict.CONTRADICTED
    assert len(asked) == 5


def verdicts_on_made_up_scores(truth, spread, rule):
    found = Counter()
    for scores in np.random.default_rng(1).normal(truth, spread, (4000, 30)):

        def test(runs, level, scores=scores):
            return weigh(*mean_interval(scores[:runs], level), runs=runs, margin=5)

        found[rule(test).verdict] += 1 / 4000
    return found


def test_the_second_stage_keeps_its_error_rate_where_a_plain_second_look_does_not():
    def staged(test):
        return settle(test, 10, 30)

    def peeking(test):
        return first if (first := test(10, 0.95)).verdict is not Verdict.UNDECIDED else test(30, 0.95)

    def false_alarms(rule):  # scores so noisy that the first stage is nearly always open
        found = verdicts_on_made_up_scores(0, 30, rule)
        return found[Verdict.REPRODUCED] + found[Verdict.CONTRADICTED]

    assert false_alarms(staged) < 0.05 < 0.07 < false_alarms(peeking)
    real = verdicts_on_made_up_scores(5, 6, staged)
    assert real[Verdict.NO_EFFECT] + real[Verdict.CONTRADICTED] < 0.05
    assert real[Verdict.REPRODUCED] > 0.9


class Page(Ledger):
    def __init__(self, folder):
        self._name, self._output, self._claims, self.is_paper, self.said = "page", folder, {}, True, []
        self.say = self.said.append
        (folder / "ledger").mkdir()

    def _save(self, path, text):
        if path.startswith("claims/"):
            (self._output / "ledger/page.json").write_text(text, encoding="utf-8")


def test_the_ledger_keeps_both_measures_of_an_older_notebook(tmp_path):
    page = Page(tmp_path)
    page.judge("cask-speed", YES, cause="never shown")
    page.judge("cask-ttt", YES, "So it is.", ("one | goal", NIL), "chance")
    table = page.ledger()
    assert "never shown" not in "".join(page.said)
    assert "| So it is. | **reproduced** |" in page.said[-1] and "| Cause: chance. |" in page.said[-1]
    assert r"no effect larger than 2.0 points (one \| goal)" in page.said[-1]
    assert (table.verdict == "not run").sum() == len(TESTED) - 2
    with pytest.raises(InputError, match="cask-speed"):
        page.judge("cask-sped", YES)


def test_an_older_notebooks_verdict_stays_with_the_wording_that_it_tested(tmp_path):
    page = Page(tmp_path)
    page.record(Finding("cask6", Verdict.HOLDS, "So it is."))
    assert json.loads((tmp_path / "ledger/page.json").read_bytes())["cask6"]["verdict"] == "holds"
    table = page.ledger()
    assert table.verdict[table.chapter.str.startswith("07")].to_dict() == {"cask6": "holds"}


def test_every_statement_has_a_section_and_either_a_chapter_or_a_reason():
    retired = [
        f"{name}{i + 1}" for name, count in {"de": 6, "cask": 10, "mop": 4}.items() for i in range(count)
    ]
    assert [key for key, claim in CLAIMS.items() if claim.retired] == retired
    assert all(c.retired or (c.section and bool(c.chapter) != bool(c.untestable)) for c in CLAIMS.values())
