import io
from dataclasses import replace

import matplotlib.pyplot as plt
import numba
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up_runs import random_results, runs_of
from nbconvert.filters import markdown2html

from rdexlib.base.checks import InputError
from rdexlib.report import plots
from rdexlib.report.listing import listing
from rdexlib.report.published import SOURCES, published
from rdexlib.report.style import colour, look
from rdexlib.report.verdicts import Verdict, describe_share, judge, listed, literal
from rdexlib.scoring.statistics import Ranking
from rdexlib.scoring.uscore import share_interval, share_table, shares
from rdexlib.solvers.methods import method_names
from rdexlib.study.results import Results

# An old Matplotlib draws deprecations from pyparsing, which are UserWarnings too.
pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "error::UserWarning", "default::DeprecationWarning"
)


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


def drawn(fig):
    fig.savefig(io.BytesIO(), dpi=30)
    return fig


@pytest.mark.parametrize(
    ("margins", "p", "expected"),
    [
        ([1], [0.03], Verdict.HOLDS),
        ([-1], [0.03], Verdict.FAILS),
        ([1, 1], [0.03, 0.04], Verdict.TOO_CLOSE),  # each would pass alone
        ([1, 1], [0.02, 0.04], Verdict.HOLDS),
        ([1, 1], [0.001, 0.5], Verdict.TOO_CLOSE),
        ([1, -1], [0.001, 0.001], Verdict.FAILS),
        ([1, -1], [0.001, 0.5], Verdict.TOO_CLOSE),
        ([0], [0.0], Verdict.TOO_CLOSE),
        ([1], [np.nan], Verdict.TOO_CLOSE),
        ([], [], Verdict.TOO_CLOSE),
    ],
)
def test_verdicts(margins, p, expected):
    assert judge(margins, p) is expected


def test_a_solver_against_itself_on_other_seeds_is_too_close_to_call():
    import rdexlib as rx

    suite = [rx.cec2017(number, 4) for number in (1, 4, 6, 7, 12, 20)]
    first, second, short = (
        rx.run_study([method], suite, runs=10, seed=seed, max_evals=2000, jobs=1, cache=False, progress=False)
        for seed, method in enumerate(
            ["rdex", rx.method("rdex", label="again"), rx.method("rdex", label="crowd", population=1000)]
        )
    )
    share = share_interval(first + second, "rdex", "again")
    assert judge([share.share - 0.5], [share.p]) is Verdict.TOO_CLOSE
    sentence = describe_share(first + second, "rdex", "again")
    assert "rdex shows no clear difference." in sentence
    assert f"{share.share:.1%} of all (95% interval {share.low:.1%} to {share.high:.1%})" in sentence
    assert "is more accurate, faster and ahead overall." in describe_share(first + short, "rdex", "crowd")
    assert "is less accurate, slower and behind overall." in describe_share(first + short, "crowd", "rdex")


def test_the_front_is_shown_to_the_end_of_a_run_that_is_trapped():
    from scipy.optimize import LinearConstraint

    import rdexlib as rx
    from rdexlib.study.inner_state import front_at

    problem = rx.Problem(lambda x: x @ x, [(-5, 5)] * 2, LinearConstraint([1, 0], 1, 1.1))
    early, late = front_at(problem, "cask", 40_000, 1, [101, 30_000])
    assert np.ptp(early, axis=0).min() > 5 and np.ptp(late, axis=0).max() < 1e-5 and late[0, 0] < 1


@given(st.text("ab*_`[]()<>|$\\&#~!", min_size=1, max_size=12))
def test_a_label_stays_text_in_markdown(label):
    from bs4 import BeautifulSoup

    page = BeautifulSoup(markdown2html(f"So {literal(label)} wins"), "html.parser")
    assert page.get_text().strip() == f"So {label} wins" and len(page.find_all()) == 1


def test_lists_in_prose():
    assert [listed("abc"[:n]) for n in range(4)] == ["none", "a", "a and b", "a, b and c"]


def test_the_published_tables_add_up_to_their_papers_totals():
    paper = published("cask_paper")
    totals = (paper["accuracy"] + paper["speed"]).groupby(paper["method"]).sum()
    assert totals.to_dict() == {"cask": 94044.5, "rdex": 78870, "ude3": 59704, "cl-srde": 44581.5}
    assert [published(name)["problem"].iloc[-1] for name in SOURCES] == ["C28", "C28", "C28", "MaOP10"]
    with pytest.raises(InputError, match="Did you mean 'cask_paper'"):
        published("cask")


def test_a_listing_shows_the_source_of_a_jitted_function():
    @numba.njit
    def double(x):
        return 2 * x

    assert listing(double).data == "```python\n@numba.njit\ndef double(x):\n    return 2 * x\n```"


def test_methods_in_one_figure_differ_in_colour():
    methods = ["cask", "rdex", "ude3", "cl-srde", "rde26", "ude4", "rdex-plus", *(f"v{i}" for i in range(8))]
    _, ax = plt.subplots()
    for method in methods:
        plots.band(ax, [0, 1], [[0, 1]], method)
    assert len({line.get_color() for line in ax.lines}) == len(methods)
    assert look("cask", taken=[colour("cask")])["color"] == ax.lines[0].get_color()


def test_no_two_presets_of_a_track_look_alike():
    for track in "constrained", "multi":
        lines = [(look(name)["color"], look(name)["linestyle"]) for name in method_names(track)]
        assert len(set(lines)) == len(lines)


@pytest.mark.parametrize("values", [[10.7, 10.6], [2, 0.3], [50, 0.04]])
def test_an_igd_axis_has_plain_ticks(values):
    ax = drawn(plots.convergence(Results([replace(runs_of("a", [values]), track="multi")]))).axes[0]
    ticks = [float(label.get_text()) for label in ax.get_yticklabels(which="both")]
    assert 2 <= sum(ax.get_ylim()[0] <= tick <= ax.get_ylim()[1] for tick in ticks) <= 6


def test_a_band_follows_the_median_past_infinities_and_gaps():
    _, ax = plt.subplots()
    plots.band(ax, range(3), [[1, np.nan, np.nan], [np.inf, 5, np.nan], [2, np.nan, np.nan]], "a")
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), [2, 5, np.nan])


def test_convergence_draws_any_kind_of_run_in_the_order_of_scoring():
    results = Results(
        [
            runs_of("feasible", [[np.nan, 1e9, -800]], [[np.inf, 0, 0]]),
            runs_of("tiny", [[1, 1e-29, 0]]),
            runs_of("_$infeasible^$", [[-1e9] * 3], [[50, 1, 1e-6]]),
            runs_of("tiny", [[np.nan] * 3], [[np.inf] * 3], problem="nothing usable"),
        ]
    )
    fig = drawn(plots.convergence(results))
    feasible, tiny, infeasible = (line.get_ydata() for line in fig.axes[0].lines)
    assert 0 == feasible[2] < tiny[2] < feasible[1] < infeasible[2] < infeasible[0] <= feasible[0] == 1
    assert np.isfinite(fig.axes[1].lines[0].get_ydata()).all()
    assert len(fig.legends[0].get_texts()) == 3


def test_convergence_tells_apart_the_tiny_values_of_a_users_problem():
    runs = replace(runs_of("a", [[1e-9, 1e-10, 1e-12, 1e-15]]), instance="user")
    assert (np.diff(drawn(plots.convergence(Results([runs]))).axes[0].lines[0].get_ydata()) < 0).all()


def test_the_share_plots_show_the_shares():
    results = random_results({"a": 0, "$b^$": 1, "c": 2}, 3, 2)
    pairs = [("a", "c"), ("$b^$", "c")]
    table = share_table(results, pairs)
    totals = list(table.query("part == 'total'")["share"])
    assert list(drawn(plots.share_plot(results, pairs)).axes[2].collections[-1].get_offsets()[:, 0]) == totals
    cells = drawn(plots.share_heatmap(results, pairs)).axes[0].collections[0].get_array()
    assert list(cells[0]) == list(100 * shares(results, "a", "c")["total"])
    labels = plots.share_plot(results, pairs).axes[2].texts
    assert [label.get_text() for label in labels] == [f"{share:.0%}" for share in totals]
    _, ax = plt.subplots()
    plots.sweep_plot(ax, table, {10: "a", 20: "c", 30: "$b^$"}, chosen=20)
    assert list(ax.containers[2].lines[0].get_ydata()) == totals


@pytest.mark.parametrize(("p", "bars"), [(0.001, [(1, 2), (2, 3)]), (0.3, [(1, 4.5)])])
def test_bars_join_the_methods_that_cannot_be_told_apart(p, bars):
    ranking = Ranking(pd.Series({"a": 1, "b": 2, "c": 3, "d": 4.5}), p, 1.2, 0.05)
    lines = drawn(plots.critical_difference(ranking)).axes[0].lines
    assert [tuple(np.round(line.get_xdata(), 1)) for line in lines if line.get_linewidth() > 3] == bars
