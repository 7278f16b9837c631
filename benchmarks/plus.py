"""Does `rdex-plus` beat the competition winners, on the official problems and on engineering designs?

    python benchmarks/plus.py [designs] [awkward] [time] [30] [pool] [10] [50] [--runs N] [--jobs 0]

designs     seeds of ten that reach each design's best known value within 1e-4, in 100000 evaluations
awkward     its shares against `rdex` under noise, steps and many basins; 40% of the speed points
time        its processor time over that of `rdex`, at D = 30; at most 3
30, 10, 50  its share of the points against each rival at that dimension (25, 10 and 10 runs); 80% at 30
pool        U-scores and feasibility at D = 30: of the competition methods (25 runs), and of all methods (3)

With no part named, all run. The exit status is 1 if a target is missed.
"""

import argparse
import sys
import time

import numpy as np
import pandas as pd
from numba import njit
from scipy.optimize import LinearConstraint, NonlinearConstraint

import rdexlib as rx
from rdexlib.problems.engineering import DESIGNS
from rdexlib.scoring.uscore import share_table, shares
from rdexlib.solvers.methods import method_names
from rdexlib.solvers.run import solve

PLUS = "rdex-plus"
RIVALS = ["rde26", "cask", "rdex", "ude3", "ude4"]
RUNS = {30: 25, 10: 10, 50: 10}
PARTS = ["designs", "awkward", "time", "30", "pool", "10", "50"]


def suite(dim: int) -> list:
    return [rx.cec2017(number, dim=dim, instance="official") for number in range(1, 29)]


def designs() -> bool:
    hits = pd.DataFrame(0, index=list(DESIGNS), columns=[PLUS, *RIVALS])
    for name in hits.index:
        problem = rx.engineering(name)
        for method in hits.columns:
            for seed in range(10):
                result = rx.minimize(problem, method=method, max_evals=100_000, seed=seed)
                hits.loc[name, method] += result.feasible and abs(result.fun / problem.best_known - 1) < 1e-4
    print(hits.to_string())
    return bool((hits[PLUS] == hits.max(axis=1)).all())


@njit
def noisy_valley(x):
    """Rosenbrock's valley, with a relative error of up to 1% that is scrambled from x."""
    noise = (np.sin(1e6 * (x * np.arange(1, len(x) + 1)).sum()) * 43758.5) % 2 - 1
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum() * (1 + 0.01 * noise)


@njit
def stepped_bowl(x):
    return (np.floor(10 * np.cumsum(x - 1) + 0.5) ** 2).sum()


@njit
def bump(x):
    """Keane's bump, which is g02 of the CEC 2006 suite."""
    squares = np.cos(x) ** 2
    return -abs((squares**2).sum() - 2 * squares.prod()) / np.sqrt((np.arange(1, len(x) + 1) * x * x).sum())


def awkward(runs: int, jobs: int | None) -> bool:
    limits = [NonlinearConstraint(njit(lambda x: x.prod()), 0.75, np.inf), LinearConstraint([1] * 20, ub=150)]
    problems = [rx.Problem(f, [(-5, 5)] * 20) for f in (noisy_valley, stepped_bowl)]
    problems.append(rx.Problem(bump, [(1e-9, 10)] * 20, limits))
    results = rx.run_study([PLUS, "rdex"], problems, runs=runs, jobs=jobs)
    medians = results.final().pivot_table("value", "problem", "method", "median")
    taken = shares(results, PLUS, "rdex")
    print(medians.join(taken).to_string(float_format="{:.3g}".format))
    return bool(taken.speed.min() >= 0.4)


def cost() -> bool:
    seconds = pd.DataFrame(0.0, index=range(28), columns=[PLUS, "rdex"])
    for i, problem in enumerate(suite(30)):
        for method in seconds.columns:
            solve(problem, method, 50_000, 0)  # loads the compiled code
            began = time.process_time()
            solve(problem, method, 600_000, 0)
            seconds.loc[i, method] = time.process_time() - began
    ours, theirs = seconds.mean()
    worst = (seconds[PLUS] / seconds["rdex"]).max()
    print(f"{ours:.2f} s a run against {theirs:.2f} s: {ours / theirs:.2f} times; at worst {worst:.2f} times")
    return ours <= 3 * theirs


def contest(dim: int, runs: int, jobs: int | None) -> bool:
    results = rx.run_study([PLUS, *RIVALS], suite(dim), runs=runs, jobs=jobs)
    table = share_table(results, [(PLUS, rival) for rival in RIVALS])
    print(table.drop(columns=["a", "p"]).to_string(index=False, float_format="{:.1%}".format))
    for rival in RIVALS:
        lost = (100 * shares(results, PLUS, rival)).query("accuracy < 50 or speed < 50")
        listing = [f"{name} {row.accuracy:.0f}/{row.speed:.0f}" for name, row in lost.iterrows()]
        print(f"under half against {rival} (accuracy/speed, %): {', '.join(listing) or 'none'}")
    least = table.groupby("part").share.min()
    return bool(least.min() > 0.5 and least["total"] >= 0.8 if dim == 30 else least["total"] > 0.5)


def pool(methods: list[str], runs: int, jobs: int | None) -> bool:
    results = rx.run_study(methods, suite(30), runs=runs, jobs=jobs)
    table = rx.u_score(results).assign(feasible=results.final().groupby("method").feasible.sum())
    print(f"{28 * runs} runs of each\n{table.sort_values('total', ascending=False).to_string()}")
    return bool((table.loc[PLUS] == table.max())[["total", "feasible"]].all())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--runs", type=int, help="in place of each study's own number")
    parser.add_argument("--jobs", type=int, default=0)
    settings = parser.parse_args()
    if unknown := set(settings.parts) - set(PARTS):
        parser.error(f"no part {min(unknown)!r}: choose from {', '.join(PARTS)}")
    runs, jobs, missed = settings.runs, settings.jobs or None, []
    for part in settings.parts or PARTS:
        print(f"\n== {part}")
        if part == "pool":
            met = pool([PLUS, *RIVALS, "cl-srde"], runs or 25, jobs)
            met &= pool(method_names(), runs or 3, jobs)
        elif part == "awkward":
            met = awkward(runs or 10, jobs)
        elif part.isdigit():
            met = contest(int(part), runs or RUNS[int(part)], jobs)
        else:
            met = designs() if part == "designs" else cost()
        missed += [] if met else [part]
    print(f"\ntargets missed: {', '.join(missed) or 'none'}")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
