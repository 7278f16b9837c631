"""The table that papers in this field print: mean ± SD on each problem, with marks and their tally."""

import numpy as np
import pandas as pd

from rdexlib.base.checks import whole
from rdexlib.scoring.order import pools, rounded, zero_below
from rdexlib.scoring.quality import outcomes
from rdexlib.study.results import Results, Runs

MARKS = {"better": "+", "similar": "=", "worse": "−"}


def _mean_and_sd(numbers: np.ndarray, figures: int) -> str:
    mean = f"{numbers.mean() + 0.0:.{figures - 1}e}"
    if len(numbers) == 1 or not np.isfinite(numbers).all():
        return mean
    scale = np.abs(numbers).max() or 1.0  # so that no square overflows
    return f"{mean} ± {scale * np.std((numbers - numbers[0]) / scale, ddof=1):.{figures - 1}e}"


def _cell(runs: Runs, figures: int, digits: int) -> str:
    feasible, numbers = rounded(runs.value[:, -1], runs.violation[:, -1], digits, zero_below(runs))
    if not feasible.any():
        return f"violation {_mean_and_sd(numbers, figures)}"
    count = "" if feasible.all() else f" ({feasible.sum()}/{len(runs)} feasible)"
    return _mean_and_sd(numbers[feasible], figures) + count


def paper_table(
    results: Results,
    method: str,
    test: str = "rank-sum",
    alpha: float = 0.05,
    figures: int = 3,
    digits: int = 10,
) -> pd.DataFrame:
    """Mean ± SD of the final f or IGD, as text: a row a problem, and a column a method, with `method` first.

    A rival's cell ends in + where `method` is better than it, − where worse, and = where the test cannot
    tell. The last row counts them, as `tally` does. The test sees all runs, the infeasible behind the
    feasible. An infeasible run's f enters no mean: the cell says how many runs were feasible, and gives the
    violation if none was. `figures` is how many significant digits are printed.
    """
    method, figures = getattr(method, "name", method), whole("figures", figures, 1, 17)
    rivals = [name for name in getattr(results, "methods", []) if name != method]
    pooled = pools(results, [method, *rivals])
    cells = {problem: [_cell(runs, figures, digits) for runs in pool] for problem, pool in pooled.items()}
    table = pd.DataFrame.from_dict(cells, "index", columns=[method, *rivals])
    judged = outcomes(results, method, test=test, alpha=alpha, digits=digits)
    tallies = {method: ""}
    for rival in rivals:
        words = judged[judged["rival"] == rival].set_index("problem")["outcome"]
        table[rival] += " " + words.map(MARKS)
        tallies[rival] = "/".join(str((words == word).sum()) for word in MARKS)
    if rivals:
        table = pd.concat([table, pd.DataFrame(tallies, index=[f"tally {'/'.join(MARKS.values())}"])])
    return table.rename_axis("problem")
