"""A user's own table of runs, made fit to rank: infeasible runs go last, and a blank cell is no result."""

import warnings

import numpy as np
import pandas as pd

from rdexlib.base.checks import InputError

TRUTH = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


def _blank(column: pd.Series) -> pd.Series:
    return column.isna() | (column.astype(str).str.strip() == "")


def _numbers(table: pd.DataFrame, name: str) -> pd.Series:
    """A column as floats, with NaN for each blank cell, or throughout if there is no such column."""
    if name not in table:
        return pd.Series(np.nan, table.index)
    cells = table[name].astype(object).mask(_blank(table[name]), np.nan)
    if name == "feasible":
        cells = cells.map(lambda cell: TRUTH.get(str(cell).strip().lower(), cell))
    try:
        return cells.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The column {name} must hold numbers: {error}.") from None


def _violations(table: pd.DataFrame) -> pd.Series:
    """0 for a feasible run, and NaN where that is not known. A run that is only marked infeasible gets 1."""
    amount, feasible = _numbers(table, "violation").clip(lower=0), _numbers(table, "feasible")
    violation = amount.mask(feasible > 0, 0.0).mask((feasible == 0) & ~(amount > 0), 1.0)
    unconstrained = violation.isna().groupby(table["problem"], observed=True).transform("all")
    return violation.mask(unconstrained, 0.0)


def _without_blanks(runs: pd.DataFrame) -> pd.DataFrame:
    """Leave out the runs that have no result. A method that has no other on a problem has failed there."""
    blank = runs["violation"].isna() | (runs["value"].isna() & (runs["violation"] == 0))
    failed = blank.groupby([runs["problem"], runs["method"]], observed=True).transform("all")
    for rows, fate in (
        (blank & ~failed, "are left out. To count a run as failed, give it the value inf"),
        (failed, "are all that a method has on a problem, so it ranks last there"),
    ):
        if rows.any():
            method, problem = runs.loc[rows, ["method", "problem"]].iloc[0]
            which = f"{rows.sum()} in all, the first of {method} on {problem}"
            warnings.warn(f"Runs with a blank cell ({which}) {fate}.", stacklevel=2)
    runs.loc[failed, ["value", "violation"]] = np.inf
    return runs[failed | ~blank]


def read_runs(table: pd.DataFrame) -> pd.DataFrame:
    """The table in the form of `quality.final_runs`. It may have the columns violation and feasible too.

    As on a user's problem, feasibility comes first, and the value of an infeasible run is its Q_p.
    """
    if table.empty or not {"method", "problem", "value"} <= set(table.columns):
        raise InputError("A table of runs needs at least one row, and the columns method, problem and value.")
    table = table.reset_index(drop=True)
    for name in ("method", "problem"):
        for row in np.flatnonzero(_blank(table[name])):
            raise InputError(f"Row {row} of the table of runs, counted from 0, names no {name}.")
    runs = table[["method", "problem"]].assign(value=_numbers(table, "value"), violation=_violations(table))
    runs = _without_blanks(runs)

    value, infeasible = runs["value"], runs["violation"] > 0
    top = value.where(np.isfinite(value)).groupby(runs["problem"], observed=True).transform("max").fillna(0)
    ceiling = top + np.maximum(1, 2e-9 * top.abs())
    return runs.assign(
        value=value.mask(infeasible, ceiling + runs["violation"]),
        paper=0.0,
        infeasible=infeasible.astype(float),
        own=value.mask(infeasible),
        fixed=False,
    )
