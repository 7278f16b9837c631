"""Methods against each other: shares of points with their intervals, heat maps, and mean ranks."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import Colormap, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MultipleLocator, PercentFormatter

from rdexlib.base.checks import unknown
from rdexlib.report.style import BLACK, BLUE, GREY, PRESETS, RED, colour, plain
from rdexlib.scoring.statistics import Ranking
from rdexlib.scoring.uscore import PARTS, share_table, shares
from rdexlib.study.results import Results

__all__ = ["critical_difference", "heatmap", "share_heatmap", "share_plot", "sweep_plot"]

Pairs = Sequence[tuple[str, str]]
DOT_LABEL: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "fontsize": 8.5}
DOT_LABEL["path_effects"] = [withStroke(linewidth=3, foreground="white")]  # to be read across a line
BEHIND_TO_AHEAD = LinearSegmentedColormap.from_list("shares", [RED, "white", BLUE], N=21)


def pair_labels(pairs: Pairs, labels: Sequence[str] | None) -> tuple[list[str], str]:
    """A label for each pair, and words that name the rival when all pairs have the same one."""
    one_rival = len({b for _, b in pairs}) == 1
    names = labels or [a if one_rival else f"{a} against {b}" for a, b in pairs]
    return [plain(name) for name in names], f" against {plain(pairs[0][1])}" if one_rival else ""


def _reach(rows: pd.DataFrame) -> np.ndarray:
    return np.array([rows["share"] - rows["low"], rows["high"] - rows["share"]])


def _percent(axis: Axis, reach: float, room: float = 3) -> None:
    """Ticks in percent, one of them at 50%, for an axis that reaches so far from there."""
    step = next((step for step in (0.01, 0.02, 0.05, 0.1, 0.25) if reach < room * step), 0.5)
    axis.set(major_locator=MultipleLocator(step), major_formatter=PercentFormatter(1, 0))


def share_plot(results: Results, pairs: Pairs, labels: Sequence[str] | None = None) -> Figure:
    """For each pair (a, b), a's share of the accuracy, speed and total points, with its 95% interval."""
    table = share_table(results, pairs)
    names, rival = pair_labels(pairs, labels)
    dots = [colour(a) if a in PRESETS else BLACK for a, _ in pairs]
    size = (7.5, 1.0 + 0.36 * len(pairs))
    fig, axes = plt.subplots(1, 3, figsize=size, sharex=True, sharey=True, layout="constrained")
    for ax, part in zip(axes, PARTS, strict=True):
        rows = table[table["part"] == part]
        ax.axvline(0.5, color=BLACK, linewidth=0.8)
        ax.errorbar(rows["share"], range(len(rows)), xerr=_reach(rows), fmt="none", color=GREY)
        ax.scatter(rows["share"], range(len(rows)), c=dots, zorder=3)
        for row, share in enumerate(rows["share"]):
            ax.annotate(f"{share:.0%}", (share, row), (0, 5), **DOT_LABEL)
        ax.set_title(part)
    reach = 1.2 * max(0.5 - table["low"].min(), table["high"].max() - 0.5)
    axes[0].set(xlim=(max(-0.1, 0.5 - reach), min(1.1, 0.5 + reach)), ylim=(len(pairs) - 0.5, -0.8))
    axes[0].set_yticks(range(len(pairs)), names)
    _percent(axes[0].xaxis, reach, room=2.5 if reach < 0.5 else 1)  # 100% is too wide to stand by 75%
    fig.supxlabel(f"share of the points{rival}, with a 95% interval (50% is even)")
    return fig


def sweep_plot(ax: Axes, table: pd.DataFrame, methods: Mapping[float, str], chosen: float) -> None:
    """A sweep's shares, from rows of `share_table`. `methods` names the method of each value swept.

    All are measured against the chosen value, which therefore sits at 50%.
    """
    values = sorted({*methods, chosen})
    swept = [value for value in values if value != chosen]
    ax.axhline(0.5, color=BLACK, linewidth=0.8)
    for part, shift, marker, color in zip(
        PARTS, (-0.2, 0, 0.2), "^so", ("#44AA99", "#AA4499", BLACK), strict=True
    ):
        rows = (
            table[table["part"] == part].drop_duplicates("a").set_index("a").loc[[methods[v] for v in swept]]
        )
        x = [values.index(value) + shift for value in swept]
        ax.errorbar(x, rows["share"], _reach(rows), fmt=marker, color=color, linewidth=1, label=part)
    ax.plot(values.index(chosen), 0.5, "*", color=colour("cask"), markersize=13, label="the value chosen")
    ax.set_xticks(range(len(values)), [f"{value:g}" for value in values])
    ax.set_xlim(-0.6, len(values) - 0.4)
    _percent(ax.yaxis, max(abs(end - 0.5) for end in ax.get_ylim()))


def heatmap(table: pd.DataFrame, label: str, cmap: str | Colormap = BEHIND_TO_AHEAD) -> Figure:
    """A table of shares from 0 to 1, as coloured cells that also give the percentage."""
    import seaborn as sns

    rows, columns = table.shape
    fig, ax = plt.subplots(figsize=(min(8, 4 + 0.3 * columns), 1.4 + 0.27 * rows), layout="constrained")
    cells = 100 * table.astype(float).rename(index=plain, columns=plain)
    bar = {"format": "%d%%", "ticks": [0, 50, 100], "pad": 0.01, "aspect": 6 + 2 * rows, "fraction": 0.03}
    numbers = {"annot": True, "fmt": ".0f", "annot_kws": {"size": 6.5 if columns > 20 else 8.5}}
    sns.heatmap(
        cells, vmin=0, vmax=100, cmap=cmap, cbar_kws=bar, xticklabels=1, yticklabels=1, ax=ax, **numbers
    )
    ax.set(title=label, xlabel=table.columns.name, ylabel=None)
    ax.tick_params("x", rotation=90)
    ax.tick_params("y", rotation=0)
    ax.grid(False)
    return fig


def share_heatmap(
    results: Results, pairs: Pairs, part: str = "total", labels: Sequence[str] | None = None
) -> Figure:
    """For each pair (a, b) and each problem, a's share of the points: blue if a leads, else orange."""
    if part not in PARTS:
        raise unknown("part", part, PARTS)
    names, rival = pair_labels(pairs, labels)
    table = pd.DataFrame([shares(results, a, b)[part] for a, b in pairs], index=names)
    return heatmap(table.rename_axis(columns="problem"), f"share of the {part} points{rival} (%)")


def critical_difference(ranking: Ranking) -> Figure:
    """Mean ranks on a line. A bar joins methods that Nemenyi's test cannot tell apart."""
    ranks, k = ranking.ranks.to_numpy(), len(ranking.ranks)
    gap = ranking.critical_difference if ranking.p < ranking.alpha else np.inf
    ends = np.searchsorted(ranks, ranks + gap, side="right") - 1
    groups = [(i, end) for i, end in enumerate(ends) if end > i and (i == 0 or end > ends[i - 1])]
    depth = 0.5 * len(groups) + 1 + (k + 1) // 2
    fig, ax = plt.subplots(figsize=(8, 1.1 + 0.27 * depth), layout="constrained")
    for level, (first, last) in enumerate(groups, 1):
        ax.plot(
            [ranks[first] - 0.03, ranks[last] + 0.03], [0.5 * level] * 2, color=BLACK, linewidth=3.5, zorder=3
        )
    for i, (method, rank) in enumerate(ranking.ranks.items()):
        left = i < k / 2
        x, y = (0.9 if left else k + 0.1), 0.5 * len(groups) + 1 + min(i, k - 1 - i)
        ax.plot([rank, rank, x], [0, y, y], color=colour(method), clip_on=False)
        side: Any = "right" if left else "left"
        ax.text(x, y, f" {plain(method)} ({rank:.2f}) ", ha=side, va="center")
    ax.set(xlim=(0.9, k + 0.1), ylim=(depth, 0), xticks=range(1, k + 1), yticks=[])
    ax.set_title(
        f"mean rank over the problems (1 is best); critical difference {ranking.critical_difference:.2f}"
    )
    ax.xaxis.tick_top()
    ax.spines[["left", "right", "bottom"]].set_visible(False)
    ax.spines["top"].set_visible(True)
    ax.grid(False)
    return fig
