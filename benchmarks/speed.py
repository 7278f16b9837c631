"""The speed of the RDEx solver, as ratios measured side by side. Run it on an idle machine.

    python benchmarks/speed.py [runs] [scaling] [start]

A yardstick is the time of a jitted loop that sums sin(0.001 i) for i below 10⁸. The authors' RDEx program
takes 2.6 yardsticks for a run (D = 30, 600000 evaluations, g++ -O2, mean over the 28 problems), so our
ratio to it is an estimate. The problems are generated instances, which cost the same as the official ones.
"""

import math
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import mean, median
from typing import Any

import numpy as np
from numba import njit

import rdexlib as rx
from rdexlib.compile.jit import hot
from rdexlib.compile.native import invoke
from rdexlib.solvers.run import solve

AUTHORS, BUDGET = 2.6, 600_000
UNROTATED = [1, 3, 4, *range(6, 21)]


@njit
def yardstick(n: int = 10**8) -> float:
    total = 0.0
    for i in range(n):
        total += math.sin(0.001 * i)
    return total


@hot
def bare_loop(address: int, points: Any, data: Any, out: Any, count: int) -> None:
    for i in range(count):
        invoke(address, points[i & 63], points.shape[1], data, out)


def seconds(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> float:
    start = time.perf_counter()
    function(*arguments, **keywords)
    return time.perf_counter() - start


def evaluations(problem: Any, count: int) -> float:
    points = np.random.default_rng(0).uniform(problem.lower, problem.upper, (64, problem.dim))
    evaluator = problem.evaluator()
    return seconds(bare_loop, evaluator.address, points, evaluator.data, np.zeros(problem.n_outputs), count)


def runs(suite: list[Any]) -> None:
    """Yardsticks are timed between the runs, so that both see the machine in the same mood."""
    methods = ["rdex", "cask", "ude4", "rdex-plus"]
    sticks, bare, times = [], [], {name: [] for name in methods}
    for name in methods:
        solve(suite[0], name, 5000, 0)
    yardstick(1), evaluations(suite[0], 1)
    for k, problem in enumerate(suite):
        if k % 4 == 0:
            sticks.append(seconds(yardstick, 10**8))
        bare.append(evaluations(problem, BUDGET))
        for name in methods:
            times[name].append(seconds(solve, problem, name, BUDGET, k))
    stick = median(sticks)
    print(f"yardstick {stick:.2f} s; {BUDGET} bare evaluations {mean(bare):.3f} s")
    for name in methods:
        run = mean(times[name])
        print(
            f"{name}: {run:.3f} s a run, {AUTHORS * stick / run:.1f}x the speed of the authors' RDEx, "
            f"{run / mean(times['rdex']):.2f}x the time of ours; "
            f"own part {(run - mean(bare)) / stick:.3f} yardsticks"
        )
    t1 = mean(evaluations(problem, 10_000) for problem in suite)
    for name in methods:
        t2 = mean(seconds(solve, problem, name, 10_000, 0) for problem in suite)
        print(f"{name}: cost ratio (T2 - T1) / T1 = {(t2 - t1) / t1:.2f}")


def scaling(suite: list[Any]) -> None:
    cost = {
        dim: mean(seconds(solve, rx.cec2017(k, dim), "rdex", 20_000 * dim, 0) / dim for k in UNROTATED)
        for dim in (10, 100)
    }
    print(f"an evaluation's cost at D = 100 over D = 10: {cost[100] / cost[10]:.1f}")
    study = partial(rx.run_study, ["rdex"], suite, 2, cache=False, progress=False)
    gains = [seconds(study, jobs=1) / seconds(study, jobs=2) for _ in range(5)]
    print(f"a study on two cores: a median of {median(gains):.2f}x one, from {np.round(gains, 2)}")
    # What the machine itself gives: two processes that share nothing, against one.
    job = (
        "import rdexlib as rx; p = rx.cec2017(4); [rx.minimize(p, method='rdex', seed=s) for s in range(25)]"
    )
    alone, together = (seconds(processes, job, n) for n in (1, 2))
    print(f"two separate processes: {2 * alone / together:.2f}x one")


def processes(code: str, count: int = 1, **environment: str) -> None:
    started = [
        subprocess.Popen([sys.executable, "-c", code], env=os.environ | environment) for _ in range(count)
    ]
    if any([process.wait() for process in started]):
        raise SystemExit("A timed process failed.")


def start_up() -> None:
    """Whole processes, each with an empty cache of compiled code, in yardsticks."""
    readme = re.findall(
        r"(?s)```python\n(.*?)```", (Path(__file__).parents[1] / "README.md").read_text("utf-8")
    )
    on_suite = "import rdexlib as rx; rx.minimize(rx.cec2017(1, 30), method='rdex')"
    for what, code in {"the README's first example": readme[0], "an rdex run on the suite": on_suite}.items():
        with tempfile.TemporaryDirectory() as empty:
            stick = seconds(yardstick, 10**8)
            first, second = (seconds(processes, code, RDEX_CACHE=empty) for _ in range(2))
        print(
            f"{what}: {first / stick:.1f} yardsticks ({first:.1f} s), and {second:.1f} s in a second process"
        )
    building = seconds(rx.cec2017, 2, 1000)
    starting = seconds(solve, rx.cec2017(2, 1000), "rdex", 100, 0)
    print(f"at D = 1000: {building:.2f} s to build C02, and {starting:.2f} s for a run of 100 evaluations")


if __name__ == "__main__":
    problems = [rx.cec2017(number, 30) for number in range(1, 29)]
    parts = {"runs": partial(runs, problems), "scaling": partial(scaling, problems), "start": start_up}
    yardstick(1), solve(problems[0], "rdex", 5000, 0)
    for part in sys.argv[1:] or parts:
        parts[part]()
