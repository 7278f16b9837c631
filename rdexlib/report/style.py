"""One look for every figure, and one colour for each method."""

import zlib
from collections.abc import Collection
from typing import Any

import matplotlib as mpl
from cycler import cycler

__all__ = ["BLACK", "BLUE", "GREEN", "GREY", "ORANGE", "PINK", "RED", "SKY", "colour", "look", "plain"]

# Okabe and Ito's colours, and Paul Tol's where those run out. Both sets suit colour-blind readers.
BLUE, RED, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PINK, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#000000", "#777777"
DASHES: list[Any] = ["-", (0, (5, 1.5)), (0, (1, 1.2)), (0, (5, 1.5, 1, 1.5)), (0, (2.5, 1.2))]

PRESETS = {
    "cask": (RED, 0, "o"),
    "cask-released": ("#882255", 1, "o"),
    "cask-paper": ("#999933", 3, "h"),
    "plain-cask": (RED, 2, "o"),
    "plain-rdex": (BLUE, 2, "s"),
    "plain-rde26": (PINK, 2, "P"),
    "plain-rdex-mop": (BLUE, 2, "s"),
    "rdex-mop-plus": (BLACK, 0, "*"),
    "rdex": (BLUE, 1, "s"),
    "ude3": (GREEN, 2, "^"),
    "cl-srde": (ORANGE, 3, "D"),
    "rde26": (PINK, 4, "P"),
    "ude4": (SKY, 0, "v"),
    "rdex-plus": (BLACK, 0, "*"),
    "rand/1": ("#555555", 1, "X"),
    "best/1": (GREEN, 4, ">"),
    "rand/2": ("#AA3377", 0, "p"),
    "best/2": (SKY, 3, "<"),
    "rand-to-best/1": ("#7F4F24", 2, "d"),
    "rdex-mop": (BLUE, 0, "s"),
    "rdex-mop-report": (SKY, 1, "v"),
    "tfbceibea": (ORANGE, 3, "D"),
}
_VARIANTS = [
    ("#332288", 2, "X"),
    ("#44AA99", 3, "<"),
    ("#882255", 4, ">"),
    ("#999933", 1, "p"),
    (GREY, 0, "h"),
    ("#AA4499", 3, "d"),
    ("#117733", 4, "8"),
    ("#CC6677", 2, "H"),
]


def look(method: object, taken: Collection[object] = ()) -> dict[str, Any]:
    """A method's color, linestyle and marker, as arguments for `plot`.

    A preset's are fixed. A variant's follow from its name, but step past colours that are already taken.
    """
    name = str(getattr(method, "name", method))
    first = zlib.crc32(name.encode()) % len(_VARIANTS)
    choices = _VARIANTS[first:] + _VARIANTS[:first]
    color, dash, marker = PRESETS.get(name) or next((c for c in choices if c[0] not in taken), choices[0])
    return {"color": color, "linestyle": DASHES[dash], "marker": marker}


def colour(method: object) -> str:
    """The colour of a method, given as itself or by name."""
    return look(method)["color"]


def plain(text: object) -> str:
    """A label that Matplotlib shows as written: not as mathematics, and not hidden from a legend."""
    label = str(text).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def use_style() -> None:
    """Apply the notebooks' style to all later figures."""
    mpl.rcParams.update(
        {
            "figure.figsize": (7.5, 3.6),
            "figure.dpi": 90,
            "figure.facecolor": "white",
            "figure.constrained_layout.use": True,
            "figure.titlesize": 11,
            "figure.labelsize": 10,
            "font.size": 10,
            "axes.titlesize": 10,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.prop_cycle": cycler(color=[BLUE, RED, GREEN, ORANGE, PINK, SKY, BLACK, GREY]),
            "axes.grid": True,
            "axes.axisbelow": True,
            "grid.color": "#EBEBEB",
            "xtick.labelsize": 9,
            "ytick.labelsize": 9,
            "lines.linewidth": 1.6,
            "lines.markersize": 5,
            "legend.frameon": False,
            "legend.fontsize": 9,
            "image.cmap": "cividis",
            "pdf.fonttype": 42,  # TrueType, since IEEE refuses the default, Type 3
            "ps.fonttype": 42,
        }
    )
