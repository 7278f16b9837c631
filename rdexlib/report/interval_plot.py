"""A chapter's statements in one figure: every interval, on a scale of its own margin."""

from collections import Counter
from collections.abc import Mapping
from textwrap import fill

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from rdexlib.report.readings import Reading, Size, Sizes
from rdexlib.report.style import BLACK, BLUE, GREY, ORANGE, RED, SKY, plain

__all__ = ["interval_plot"]

MOST_LABELLED = 4  # more cases than this share one line of text
MOST_SOLID = 10  # more cases than this have faint intervals, which would hide their estimates
WIDTH = 56  # characters in a shared line
REACH = 8  # margins. An estimate beyond is drawn as an arrowhead at the edge
BUNDLE, GAP, INCHES = 2.2, 0.5, 0.16  # heights, in rows; and of a row
COLOURS = {
    **dict.fromkeys([Reading.SIZEABLE, Reading.REAL, Reading.AGREES, Reading.HOLDS], BLUE),
    **dict.fromkeys([Reading.SLIGHTLY_REVERSED, Reading.REVERSED, Reading.DIFFERS, Reading.SHORT], RED),
    **dict.fromkeys([Reading.SEEN, Reading.OPEN], GREY),
    Reading.SMALL: SKY,
    Reading.NONE: ORANGE,
    Reading.UNCLAIMED: BLACK,
}
MEANINGS = {
    BLUE: "as claimed",
    SKY: Reading.SMALL.value,
    ORANGE: Reading.NONE.value,
    RED: "against the claim",
    GREY: f"{Reading.OPEN}, or {Reading.SEEN}",
    BLACK: f"our own measure, and {Reading.UNCLAIMED}",
}


def _draw(ax: Axes, sizes: list[Size], heights: np.ndarray, thickness: float) -> None:
    opacity = 1 if len(sizes) <= MOST_SOLID else 0.15
    for size, y in zip(sizes, heights, strict=True):
        places = size.in_margins()
        estimate, low, high = np.arcsinh(places.clip(-REACH, REACH))
        marker = "D" if size.claimed == "same" else "o"
        if abs(places[0]) > REACH:
            marker = ">" if places[0] > 0 else "<"
        colour = COLOURS[size.reading]
        ax.plot([low, high], [y, y], "-", color=colour, linewidth=thickness, alpha=opacity)
        ax.plot(estimate, y, marker, color=colour, markersize=2.5 * thickness)


def _readings(sizes: Sizes) -> str:
    """The reading of many cases, or how many have each."""
    counts = Counter(size.reading for size in sizes.values()).most_common()
    if sizes.reading != "mixed":
        return sizes.reading
    return ", ".join(f"{reading} ({count})" for reading, count in counts)


def _lines(views: Mapping[str, Size | Sizes]) -> list[tuple[str, list[Size]]]:
    """One statement's lines of text, each with the sizes drawn beside it."""
    lines = []
    for view, given in views.items():
        sizes = Sizes({"": given}) if isinstance(given, Size) else given
        if len(sizes) > MOST_LABELLED:
            found = [(f"{len(sizes)} cases", _readings(sizes), list(sizes.values()))]
        else:
            found = [(case, f"{size}, {size.reading}", [size]) for case, size in sizes.items()]
        for case, words, drawn in found:
            name = ", ".join(filter(None, [view, case]))
            text = f"{name}: {words}" if name else words
            lines.append((fill(text, WIDTH) if len(drawn) > 1 else text, drawn))
    return lines


def _add_key(fig: Figure, sizes: list[Size]) -> None:
    """Say what the colours and the marks that these sizes use mean."""
    used = {COLOURS[size.reading] for size in sizes}
    marks = {words: (colour, "o") for colour, words in MEANINGS.items() if colour in used}
    if any(size.claimed == "same" for size in sizes):
        marks["a claim of agreement: it must lie in the band"] = BLACK, "D"
    if any(abs(size.in_margins()[0]) > REACH for size in sizes):
        marks["off the scale"] = BLACK, ">"
    keys = [Line2D([], [], color=colour, marker=marker, linestyle="") for colour, marker in marks.values()]
    if keys:
        fig.legend(keys, marks, loc="outside upper center", ncols=4, fontsize=8)


def interval_plot(statements: Mapping[str, Mapping[str, Size | Sizes]]) -> Figure:
    """By statement's title and by measure, the interval of each case. The margin is shaded."""
    fig, ax = plt.subplots(layout="constrained")
    top, titles, texts, drawn = 0.0, {}, {}, []
    for title, views in statements.items():
        ax.axhline(top, color="#DDDDDD", linewidth=0.6)
        top += GAP / 2
        titles[top + 0.5] = plain(title)
        for text, sizes in _lines(views) or [("not tested here", [])]:
            drawn += sizes
            height = max(BUNDLE, len(text.splitlines())) if len(sizes) > 1 else 1
            rows = top + height * np.linspace(0, 1, len(sizes) + 2)[1:-1]
            _draw(ax, sizes, rows, 0.8 if len(sizes) > 1 else 1.6)
            texts[top + height / 2] = plain(text)
            top += height
        top += GAP / 2
    edge, margin = 1.06 * np.arcsinh(REACH), np.arcsinh(1)
    ax.axvspan(-margin, margin, color=GREY, alpha=0.13, linewidth=0)
    ax.axvline(0, color=BLACK, linewidth=0.8)
    ax.set(xlim=(-edge, edge), ylim=(max(top, 1), 0), xlabel="effect, in margins (a squeezed scale)")
    ax.set_xticks(np.arcsinh([-4, -1, 0, 1, 4]), ["−4", "−1", "0", "1", "4"])
    ax.set_yticks(list(titles), list(titles.values()), fontsize=8.5)
    right = ax.secondary_yaxis("right")
    right.set_yticks(list(texts), list(texts.values()), fontsize=8)
    for axes in (ax, right):
        axes.tick_params("y", length=0)
        axes.spines[["left", "right"]].set_visible(False)
    ax.grid(False)
    _add_key(fig, drawn)
    fig.set_size_inches(8, 1.1 + INCHES * top)
    return fig
