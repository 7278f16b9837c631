"""A DataFrame as HTML, CSV and LaTeX. In each, text stays text."""

import math
import numbers
import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from rdexlib.report import latex


def shown(value: Any, digits: int) -> str:
    """A cell as text. Numbers get `digits` significant digits, and below a million keep their whole part."""
    if value is None or value is pd.NA or (isinstance(value, numbers.Real) and math.isnan(value)):
        return "–"
    if not isinstance(value, numbers.Real) or isinstance(value, numbers.Integral):
        return str(value)
    x = float(value) + 0.0
    return f"{x:.0f}" if 10 ** (digits - 1) <= abs(x) < 1e6 else f"{x:.{digits}g}"


def _mapped(table: pd.DataFrame, cell: Callable[[Any], Any], label: Callable[[Any], Any]) -> pd.DataFrame:
    def relabelled(axis: pd.Index) -> pd.Index:
        levels = [[label(name) for name in axis.get_level_values(i)] for i in range(axis.nlevels)]
        names = [None if name is None else label(name) for name in axis.names]
        if axis.nlevels == 1:
            return pd.Index(levels[0], name=names[0], dtype=object)
        return pd.MultiIndex.from_arrays(levels, names=names)

    rows = [[cell(value) for value in row] for row in table.itertuples(index=False, name=None)]
    return pd.DataFrame(rows, relabelled(table.index), relabelled(table.columns), dtype=object)


def _for_reading(table: pd.DataFrame, digits: int) -> pd.DataFrame:
    text = _mapped(table, lambda value: shown(value, digits), str)
    if text.index.name and text.columns.names == [None]:  # in the corner, the name needs no row of its own
        return text.rename_axis(index=None, columns=text.index.name)
    return text


def _has_row_labels(table: pd.DataFrame) -> bool:
    return table.index.name is not None or not table.index.equals(pd.RangeIndex(len(table)))


def to_text(table: pd.DataFrame, digits: int = 3) -> str:
    return _for_reading(table, digits).to_string(index=_has_row_labels(table))


def to_html(table: pd.DataFrame, digits: int = 3) -> str:
    with pd.option_context("display.max_colwidth", None):
        text = _for_reading(table, digits)
        html = text.to_html(index=_has_row_labels(table), border=0, classes="tex2jax_ignore mathjax_ignore")
    return re.sub(r">\s+<", "><", html)


def to_csv(table: pd.DataFrame) -> str:
    """One header row, full precision. Text that a spreadsheet would run gets a leading apostrophe."""

    def inert(value: Any) -> Any:
        runs = isinstance(value, str) and re.match(
            r"\s*([=@]|[+-](?![\d.]*(e[+-]?\d+)?%?( ± [\d.e+-]+)?$))", value
        )
        return f"'{value}" if runs else value

    if table.columns.nlevels > 1:
        table = table.set_axis([" / ".join(map(str, names)) for names in table.columns], axis="columns")
    return _mapped(table, inert, inert).to_csv(index=_has_row_labels(table), lineterminator="\n")


def to_latex(table: pd.DataFrame, digits: int = 3) -> str:
    """The body of a float, for the booktabs package. What does not fit an IEEE page continues on the next."""
    text, columns = _for_reading(table, digits), []
    rows, levels = text.index, text.columns.nlevels
    for level in range(rows.nlevels * _has_row_labels(table)):
        is_last = level == rows.nlevels - 1
        corner = [name if name and is_last else "" for name in text.columns.names]
        corner[-1] = " / ".join(filter(None, [rows.names[level], corner[-1]]))
        columns.append(latex.Column(corner, list(rows.get_level_values(level)), is_label=True))
    for heading, cells in text.items():
        columns.append(latex.Column(heading if levels > 1 else [heading], list(cells)))
    return latex.table(columns)
