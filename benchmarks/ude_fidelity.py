"""Do `ude3` and `ude4` agree with the table in the UDE-IV report (D = 30, 25 runs, official problems)?

    python benchmarks/ude_fidelity.py [--runs 8] [--seed 0] [--jobs 0]

With n runs of ours, a problem agrees when either
- it is always feasible there and here, and the means differ by at most
  3·√(s²/25 + max(s, s′)²/n) + 0.001·|mean| + 1e-8, where s is the published deviation and s′ ours; or
- it is never feasible there or here, and the violations per constraint are within 5% on average.
C11 is left out, as few runs end feasible. Each method must agree on 25 of the other 27.
"""

import argparse
import math
import sys

import pandas as pd

import rdexlib as rx
from rdexlib.report.published import published

METHODS = ["ude3", "ude4"]
NUMBERS = [number for number in range(1, 29) if number != 11]
REQUIRED = 25


def agrees(theirs: pd.Series, ours: pd.DataFrame, constraints: int) -> bool:
    if theirs.feasible_share == 1 and ours.feasible.all():
        noise = math.sqrt(theirs.sd**2 / 25 + max(theirs.sd, ours.value.std()) ** 2 / len(ours))
        return abs(ours.value.mean() - theirs["mean"]) <= 3 * noise + 0.001 * abs(theirs["mean"]) + 1e-8
    if theirs.feasible_share == 0 and not ours.feasible.any():
        return (
            abs(ours.violation.mean() / constraints - theirs.mean_violation) <= 0.05 * theirs.mean_violation
        )
    return False


def compare(numbers: list[int], runs: int, seed: int, jobs: int) -> pd.DataFrame:
    problems = [rx.cec2017(number, dim=30, instance="official") for number in numbers]
    constraints = {problem.name: problem.n_ineq + problem.n_eq for problem in problems}
    table = published("ude_report").set_index(["method", "problem"])
    final = rx.run_study(METHODS, problems, runs=runs, seed=seed, jobs=jobs).final()
    return pd.DataFrame(
        {
            "method": method,
            "problem": problem,
            "mean": ours.value.mean(),
            "their mean": table.loc[method, problem]["mean"],
            "feasible": ours.feasible.mean(),
            "their feasible": table.loc[method, problem].feasible_share,
            "violation": ours.violation.mean() / constraints[problem],
            "their violation": table.loc[method, problem].mean_violation,
            "agrees": agrees(table.loc[method, problem], ours, constraints[problem]),
        }
        for (method, problem), ours in final.groupby(["method", "problem"])
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name, default in ("runs", 8), ("seed", 0), ("jobs", 0):
        parser.add_argument(f"--{name}", type=int, default=default)
    settings = parser.parse_args()
    if settings.runs < 8:
        parser.error("the criterion needs at least 8 runs")
    table = compare(NUMBERS, **vars(settings))
    print(table.to_string(index=False, float_format="{:.5g}".format))
    for method, rows in table.groupby("method"):
        misses = ", ".join(rows.problem[~rows.agrees]) or "none"
        print(f"{method} agrees on {rows.agrees.sum()} of {len(rows)}; misses: {misses}")
    return int(table.groupby("method").agrees.sum().min() < REQUIRED)


if __name__ == "__main__":
    sys.exit(main())
