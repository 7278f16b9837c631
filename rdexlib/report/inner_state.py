"""Pictures of the inner state that a method records."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from rdexlib.base.checks import unknown
from rdexlib.report.plots import band

__all__ = ["state_plot"]

LABELS = {
    "f": "mean F",
    "f2": "mean F₂",
    "cr": "mean CR",
    "stored": "members in the archive",
    "size": "population size N",
    "epsilon": "ε",
    "success_rate": "success rate SR",
    "eb_rate": "EB rate ρ",
    "eb_share": "share of trials in the EB branch",
    "archive_share": "share of trials using the archive",
    "kick_share": "share of targets that are stagnant",
    "stagnant_share": "stagnant share of the front",
    "feasible_share": "feasible share of the front",
    "spread": "spread of the front",
}


def state_plot(states: Mapping[str, pd.DataFrame], columns: Sequence[str]) -> Figure:
    """A panel for each column: the median run of each method that has it, and the middle half of its runs."""
    columns = [columns] if isinstance(columns, str) else columns
    known = list(dict.fromkeys(column for state in states.values() for column in state))
    for column in columns:
        if column not in known:
            raise unknown("column", column, known)
    across = 2 if len(columns) == 4 else min(3, len(columns))
    down = -(-len(columns) // across)
    size = (max(6, 2.65 * across), 0.6 + 2.2 * down)
    fig, axes = plt.subplots(down, across, figsize=size, sharex=True, squeeze=False)
    legend: dict[str, Any] = {}
    for ax, column in zip(axes.flat, columns, strict=False):
        found = {name: state[column] for name, state in states.items() if column in state}
        for name, series in found.items():
            runs = series.unstack("t")
            band(ax, runs.columns, runs, name)
        legend |= {label: handle for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
        values = pd.concat(found)
        if column in ("epsilon", "spread") and (values > 0).any():
            ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(max(values[values > 0].min(), 1e-6))))
            ax.yaxis.get_major_locator().set_params(numticks=6)
        ax.set(title=LABELS.get(column, column), ylim=(None if values.min() < 0 else 0, None))
    for ax in axes.flat[len(columns) :]:
        ax.remove()
    fig.supxlabel("t, the share of the budget spent")
    fig.legend(list(legend.values()), list(legend), loc="outside upper center", ncols=len(states))
    return fig
