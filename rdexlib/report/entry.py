"""What chapter 15 shows of a user's method: its setting, how it differs from its base, and one run."""

import difflib
import inspect
import re
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from rdexlib.parameters.entry import KNOBS, Setting, setting_from
from rdexlib.report.inner_state import LABELS
from rdexlib.report.style import GREY, PRESETS, colour, plain
from rdexlib.solvers.methods import Method

__all__ = ["change_table", "new_code", "one_run_plot", "setting_of", "stand_out"]


def setting_of(chapter: Any) -> Setting:
    """A chapter's entry, rivals, problems, budget and ranges to tune, checked against each other."""
    return setting_from({name: getattr(chapter, name) for name in KNOBS})


def stand_out(entry: Method) -> None:
    """Give a method of the user's a dark, solid line in all later figures. A preset keeps its own."""
    PRESETS.setdefault(entry.name, ("#332288", 0, "X"))


def change_table(entry: Method, changes: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """A row for each step and option in which a method differs from its base, under the change it is in."""
    old, now = entry.base.values, entry.values
    rows: dict[tuple[str, str], tuple[str, str]] = {}
    for title, change in changes.items():
        steps = [name for name, value in change.items() if callable(value)]
        rows |= {(title, step): ("the base's step", "replaced") for step in steps}
        own = [name for name in now.keys() - old.keys() if {*steps} & {*entry.option_steps.get(name, ())}]
        for option in sorted({*own, *change} - {*steps}):
            rows[title, option] = (str(old.get(option, "–")), str(now[option]))
    index = pd.MultiIndex.from_tuples(rows, names=["change", "step or option"])
    return pd.DataFrame(list(rows.values()), index, [entry.base.name, entry.name])


def _source(function: Any) -> list[str]:
    function = getattr(function, "py_func", function)
    try:
        return textwrap.dedent(inspect.getsource(getattr(function, "__code__", type(function)))).splitlines()
    except (OSError, TypeError):
        return [f"# The source of {getattr(function, '__name__', type(function).__name__)} cannot be read."]


def _block(language: str, lines: list[str]) -> str:
    code = "\n".join(lines)
    fence = "`" + max(["``", *re.findall("`+", code)], key=len)
    return f"{fence}{language}\n{code}\n{fence}"


def new_code(entry: Method) -> str:
    """As Markdown, the code that a method brings. A step that is an edit of the base's shows as a diff."""
    if entry.optimiser:
        return _block("python", _source(entry.optimiser))
    if not entry.is_plain:
        return ""
    ours, theirs = entry.options.chosen(), entry.base.options.chosen()
    blocks = []
    for name in entry.options.set.homes:
        from_library = str(getattr(ours[name], "__module__", "")).startswith("rdexlib.")
        if callable(entry.changes.get(name)) or not from_library:
            old, new = _source(theirs[name]), _source(ours[name])
            if old != new and difflib.SequenceMatcher(None, old, new).ratio() >= 0.5:
                blocks.append(_block("diff", [line for line in difflib.ndiff(old, new) if line[0] != "?"]))
            else:
                blocks.append(_block("python", new))
    return "\n\n".join(blocks)


def one_run_plot(states: Mapping[str, pd.DataFrame], columns: Sequence[str]) -> Figure:
    """A panel for each column, generation by generation: the first method in colour, the others in grey."""
    across = 2 if len(columns) == 4 else min(3, len(columns))
    down = -(-len(columns) // across)
    fig, axes = plt.subplots(down, across, figsize=(7.5, 0.7 + 1.8 * down), sharex=True, squeeze=False)
    for ax, column in zip(axes.flat, columns, strict=False):
        for place, (name, state) in enumerate(states.items()):
            if column in state:
                style = {"color": GREY, "alpha": 0.6, "zorder": 1} if place else {"color": colour(name)}
                ax.plot(state[column], linewidth=0.9, label=plain(name), **style)
        if column in ("epsilon", "spread"):
            ax.set_yscale("symlog", linthresh=1e-8)
            ax.yaxis.get_major_locator().set_params(numticks=5)
        ax.set_title(plain(LABELS.get(column, column)))
        ax.xaxis.set_major_formatter(EngFormatter(sep=""))
    for ax in axes.flat[len(columns) :]:
        ax.remove()
    lines = {str(line.get_label()): line for ax in fig.axes for line in ax.lines}
    fig.legend(lines.values(), lines, loc="outside upper center", ncols=len(lines))
    fig.supxlabel("evaluations")
    return fig
