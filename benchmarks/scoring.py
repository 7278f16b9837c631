"""Time and memory of scoring 8 methods × 28 problems × 25 runs, and ten times the runs.

    python benchmarks/scoring.py [RUNS ...]

Each size runs in a new process, so its peak memory covers the interpreter, the traces and the scoring.
The traces are the hardest kind: every run improves at every one of its 2001 checkpoints. "Every score" is
the U-score, Q_p, TTT, one method's tallies, and the Wilcoxon and Friedman tests. "The sizes" are
the goals, runtimes, expected runtimes and runtime distributions; one method's runtime ratio against each
rival with both intervals, by problem and under each treatment of unreached goals; its shares over problems;
the paper's table; and every table of an ablation, with the 8 methods as a design of three changes.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context

import numpy as np
import pandas as pd

import rdexlib as rx
from rdexlib.study.results import Results, Runs

METHODS, PROBLEMS, CHECKPOINTS = 8, 28, 2001
TARGETS = {25: "5 s, 10 s and 1 GB", 250: "4 GB"}


def traces(runs: int) -> Results:
    """Runs whose violation falls to 0 at a random time, or never, while f keeps falling."""
    rng, evals = np.random.default_rng(0), np.arange(CHECKPOINTS) * 300

    def one(method: str, problem: str) -> Runs:
        fall = rng.exponential(0.01, (runs, CHECKPOINTS)).cumsum(axis=1)
        value, violation = 1e4 * np.exp(-fall) - 1, np.maximum(rng.uniform(0, 25, (runs, 1)) - fall, 0)
        return Runs(method, problem, 30, "official", "constrained", evals, value, violation, np.arange(runs))

    return Results(one(f"method {m}", f"C{p + 1:02d}") for m in range(METHODS) for p in range(PROBLEMS))


def sizes(results: Results) -> None:
    first, *rivals = results.methods
    for table in rx.goals, rx.runtimes, rx.expected_runtime, rx.runtime_distribution:
        table(results)
    for rival in rivals:
        rx.runtime_ratio(results, first, rival, over="problems")
        ratio = rx.runtime_ratio(results, first, rival)
        _ = ratio.by_problem, ratio.sensitivity
    rx.share_table(results, [(first, rival) for rival in rivals], over="problems")
    rx.paper_table(results, first)
    found = rx.Ablation(results, pd.DataFrame(product([False, True], repeat=3), results.methods, list("abc")))
    _ = found.effects, found.over_problems, found.by_problem, found.pairs, found.add_one, found.leave_one_out


def measure(runs: int) -> str:
    results = traces(runs)
    start = time.process_time()
    rx.u_score(results)
    u_score = time.process_time() - start
    rx.tally(results, "method 0", "quality")
    rx.tally(results, "method 0", "ttt")
    rx.wilcoxon_holm(results)
    rx.friedman_nemenyi(results)
    everything = time.process_time() - start
    sizes(results)
    sized = time.process_time() - start - everything
    held = sum(one.value.nbytes + one.violation.nbytes for one in results) / 1e9
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e9 / 1024
    )
    return (
        f"| {runs} | {u_score:.1f} s | {everything:.1f} s | {sized:.1f} s | {held:.2f} GB | {peak:.2f} GB | "
        f"{TARGETS.get(runs, '')} |"
    )


if __name__ == "__main__":
    print("| runs | U-score | every score | the sizes | the traces | peak memory | target |")
    print("|---" * 7 + "|")
    for size in map(int, sys.argv[1:] or TARGETS):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            print(fresh.submit(measure, size).result(), flush=True)
