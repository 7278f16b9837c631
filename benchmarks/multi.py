"""The multi-objective solvers on MaOP. For the quality of rdex-mop-plus, see multi_plus.py.

python benchmarks/multi.py speed     runs of rdex-mop and -plus against pymoo's NSGA-II; the target is 10x
python benchmarks/multi.py table     rdex-mop against its report's table; 8 of 10 must be within 15%
python benchmarks/multi.py plain     plain-rdex-mop against rdex-mop: IGD within 10%, in at most 5x the time
python benchmarks/multi.py sweep     the choice of F, CR, p and γ for rdex-mop-report
"""

import argparse
import itertools
import sys
import time

import numpy as np
import pandas as pd
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import rdexlib as rx
from rdexlib import show
from rdexlib.report.published import published

OURS = ["rdex-mop", "rdex-mop-plus"]
GRID = {
    "f": [0.1, 0.3, 0.6],
    "cr": [0.1, 0.5, 0.9],
    "cauchy_rate": [0.02, 0.1, 0.3],
    "cauchy_scale": [0.001, 0.01, 0.1],
}


class Batched(Problem):
    """Our compiled evaluator, called by pymoo once a generation, so that evaluation costs both the same."""

    def __init__(self, problem):
        super().__init__(n_var=problem.dim, n_obj=3, xl=problem.lower, xu=problem.upper)
        self.problem = problem

    def _evaluate(self, x, out):
        out["F"] = self.problem.evaluate_many(x)


def seconds(function, *args, **keywords) -> float:
    start = time.process_time()
    function(*args, **keywords)
    return time.process_time() - start


def speed(runs: int, jobs: int) -> bool:
    """Processor time, on three problems. Ours includes the IGD of every generation, which pymoo is spared."""

    def both(problem, budget, seed):
        return {
            "problem": problem.name,
            **{
                name: seconds(rx.minimize_multi, problem, method=name, max_evals=budget, seed=seed)
                for name in OURS
            },
            "NSGA-II": seconds(minimize, Batched(problem), NSGA2(100), ("n_eval", budget), seed=seed),
        }

    both(rx.maop(1), 500, 0)  # loads and compiles
    rows = [both(rx.maop(number), 100_000, seed) for number in (2, 3, 9) for seed in range(runs or 1)]
    times = pd.DataFrame(rows).groupby("problem", sort=False).mean()
    times.loc["mean"] = times.mean()
    ratios = times[OURS].rdiv(times["NSGA-II"], axis=0)
    print(times.join(ratios.add_suffix(" ratio")).round(2).to_string())
    return ratios.min(axis=None) >= 10


def table(runs: int, jobs: int) -> bool:
    problems = [rx.maop(number, instance="official") for number in range(1, 11)]
    final = rx.run_study("rdex-mop", problems, runs=runs or 25, jobs=jobs).final()
    means = final.groupby("problem", sort=False)["value"].mean().to_frame("ours")
    means["published"] = published("rdex_mop_report").set_index("problem")["mean"]
    means["difference"] = means["ours"] / means["published"] - 1
    agreeing = (means["difference"].abs() <= 0.15).sum()
    print(means.round(4), f"\n{agreeing} of 10 are within 15%.")
    return agreeing >= 8


def plain(runs: int, jobs: int) -> bool:
    """The two take turns in this process, so that their processor times can be compared."""
    rows, pair = [], ["plain-rdex-mop", "rdex-mop"]
    for number in range(1, 11):
        problem = rx.maop(number, instance="official")
        for name in pair:
            rx.minimize_multi(problem, method=name, max_evals=300, seed=0)  # loads and compiles
        for seed, name in itertools.product(range(runs or 10), pair):
            start = time.process_time()
            found = rx.minimize_multi(problem, method=name, seed=seed)
            spent = time.process_time() - start
            rows.append((name, problem.name, seed, spent, rx.igd(found.F, problem.front)))
    every = pd.DataFrame(rows, columns=["method", "problem", "seed", "seconds", "igd"])
    ours, fast = (every.set_index(["method", "problem", "seed"]).loc[name] for name in pair)
    logs = np.log(ours["igd"] / fast["igd"])
    times = ours["seconds"].groupby("problem", sort=False).mean().to_frame("plain, s")
    times["fast, s"] = fast["seconds"].groupby("problem").mean()
    times["time ratio"] = times["plain, s"] / times["fast, s"]
    print(times.assign(**{"IGD ratio": np.exp(logs.groupby("problem").mean())}).round(3).to_string())
    ratio, low, high = show.ratio_interval(logs.groupby("seed").mean(), 0.95)
    slower = times["plain, s"].sum() / times["fast, s"].sum()
    print(f"\nFinal IGD: {ratio:.3f} times ({low:.3f} to {high:.3f}). Processor time: {slower:.2f} times.")
    return abs(ratio - 1) <= 0.1 and slower <= 5


def sweep(runs: int, jobs: int) -> bool:
    """The geometric mean of IGD, on generated fronts and on a seed that no chapter uses."""
    settings = pd.DataFrame(itertools.product(*GRID.values()), columns=list(GRID))
    methods = [rx.method("rdex-mop-report", **options) for options in settings.to_dict("records")]
    problems = [rx.maop(number) for number in range(1, 11)]
    final = rx.run_study(methods, problems, runs=runs or 2, seed=1234, jobs=jobs).final()
    settings["igd"] = np.exp(np.log(final["value"]).groupby(final["method"], sort=False).mean()).to_numpy()
    settings = settings.sort_values("igd")
    print(settings.round(4).to_string(index=False))
    default = rx.method("rdex-mop-report").options
    return all(getattr(default, name) == settings[name].iloc[0] for name in GRID)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, table, plain, sweep)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int, default=0, help="runs of each kind; 0 is the part's own default")
    parser.add_argument("--jobs", type=int, default=0, help="cores for table and sweep; 0 is all")
    arguments = parser.parse_args()
    sys.exit(0 if parts[arguments.part](arguments.runs, arguments.jobs) else 1)
