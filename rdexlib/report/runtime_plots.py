"""Sizes in evaluations: runtime distributions, ratios of runtimes, and the effects of an ablation."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, PercentFormatter

from rdexlib.report.share_plots import DOT_LABEL, Pairs, pair_labels
from rdexlib.report.style import BLACK, GREY, look, plain
from rdexlib.scoring.effects import Ablation
from rdexlib.scoring.runtime_ratio import runtime_ratio
from rdexlib.scoring.runtimes import runtime_distribution
from rdexlib.study.results import Results

__all__ = ["effects_plot", "ratio_plot", "runtime_plot"]


def runtime_plot(results: Results, problems: object = None, goals: Any = "ladder") -> Figure:
    """Each method's runtime distribution: the share of (run, goal) pairs reached, by evaluations spent.

    Higher is better, and the gap between two curves at one height is a ratio of runtimes.
    """
    table = runtime_distribution(results.select(problems=problems), goals)
    fig, ax = plt.subplots(figsize=(7.5, 3.4), layout="constrained")
    for method, reached in table.items():
        style = look(method, [line.get_color() for line in ax.lines])
        del style["marker"]
        ax.step(table.index, reached, where="post", label=plain(method), **style)
    # The axis starts shortly before anything happens.
    start = table.index[np.argmax(table.max(axis=1) >= 0.01 * table.max(axis=None))]
    ax.set(xscale="log", xlim=(start / 1.5, table.index[-1]), ylim=(0, 1.02))
    ax.set(xlabel="evaluations (log scale)", ylabel="runs and goals reached")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if table.index[-1] < 1000 * start else (1,)))
    ax.xaxis.set(major_formatter=EngFormatter(sep=""), minor_formatter="")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    fig.legend(loc="outside right upper")
    return fig


def _two_intervals(ax: Axes, value: Any, runs: Any, problems: Any, even: float) -> None:
    """A row for each value: a thick bar over runs, and a thin one over problems. Ends are (low, high)."""
    rows = np.arange(len(value))
    ax.axvline(even, color=BLACK, linewidth=0.8)
    ax.hlines(rows, *problems, color=GREY, linewidth=1.2, label="over problems: others like these")
    ax.hlines(rows, *runs, color=BLACK, linewidth=3.5, label="over runs: these problems")
    ax.plot(value, rows, "o", color="white", markeredgecolor=BLACK)
    ax.set_ylim(len(rows) - 0.5, -0.8)


def _ratio_panel(ax: Axes, value: Any, runs: Any, problems: Any, ticks: int) -> None:
    """A log axis that includes 1. An interval from very few problems runs off it."""
    near = np.array([min(1, np.min(runs)), max(1, np.max(runs))]).clip(1e-9, 1e9)
    far = np.log(
        np.array([min(1, np.min(problems)), max(1, np.max(problems))]).clip(near[0] / 5, near[1] * 5)
    )
    low, high = np.exp(far + max(0.02, 0.08 * np.ptp(far)) * np.array([-1, 1]))
    _two_intervals(ax, value, np.clip(runs, low, high), np.clip(problems, low, high), even=1)
    ax.set(xscale="log", xlim=(low, high))
    if high < 5 * low:
        ax.xaxis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 2.5, 5, 10]))
    else:
        ax.xaxis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if high < 2.5**ticks * low else (1,), numticks=9)
        )
    ax.xaxis.set_major_formatter("{x:g}")
    ax.minorticks_off()


def ratio_plot(results: Results, pairs: Pairs, labels: Sequence[str] | None = None, **options: Any) -> Figure:
    """For each pair (a, b), `runtime_ratio` with both its intervals. The options are that function's."""
    runs, problems = (
        np.array(
            [
                (r.ratio, r.low, r.high)
                for r in (runtime_ratio(results, *pair, over=over, **options) for pair in pairs)
            ]
        ).T
        for over in ("runs", "problems")
    )
    names, rival = pair_labels(pairs, labels)
    fig, ax = plt.subplots(figsize=(7.5, 1.3 + 0.36 * len(pairs)), layout="constrained")
    _ratio_panel(ax, runs[0], runs[1:], problems[1:], ticks=6)
    for row, ratio in enumerate(runs[0]):
        ax.annotate(f"{ratio:.2f}", (ratio, row), (0, 6), **DOT_LABEL)
    ax.set_yticks(range(len(pairs)), names)
    ax.set_xlabel(f"ratio of expected runtimes{rival} (under 1 is sooner)")
    _legend(fig, options.get("level", 0.95))
    return fig


def _legend(fig: Figure, level: float) -> None:
    bars, names = fig.axes[0].get_legend_handles_labels()
    fig.legend(
        bars[::-1], [f"{100 * level:g}% {name}" for name in names[::-1]], loc="outside upper center", ncols=2
    )


def effects_plot(ablation: Ablation) -> Figure:
    """Each change's effect on accuracy, speed, feasibility and runtime, with both intervals."""
    near, far = ablation.effects, ablation.over_problems
    fig, axes = plt.subplots(1, 4, figsize=(8, 1.6 + 0.28 * len(near)), sharey=True, layout="constrained")
    panels = {
        "accuracy": (0.5, "share of the points"),
        "speed": (0.5, "share of the points"),
        "feasibility": (0, "gain in feasible runs"),
        "runtime": (1, "ratio; under 1 is sooner"),
    }
    for ax, (measure, (even, meaning)) in zip(axes, panels.items(), strict=True):
        runs, problems = (table[[f"{measure}_low", f"{measure}_high"]].to_numpy().T for table in (near, far))
        if measure == "runtime":
            _ratio_panel(ax, near[measure], runs, problems, ticks=3)
        else:
            _two_intervals(ax, near[measure], runs, problems, even)
            reach = 1.1 * max(0.02, np.abs(problems - even).max())
            ax.set_xlim(even - reach, even + reach)
            ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
            ax.xaxis.set_major_formatter(PercentFormatter(1, 0))
        ax.set_title(measure)
        ax.set_xlabel(meaning, fontsize=9)
    needs = {name: f" (with {', '.join(ablation.needs[name])})" for name in ablation.needs}
    axes[0].set_yticks(range(len(near)), [plain(name + needs.get(name, "")) for name in near.index])
    _legend(fig, ablation.level)
    return fig
