"""Time and memory of scoring 8 methods × 28 problems × 25 runs, and ten times the runs.

    python benchmarks/scoring.py [RUNS ...]

Each size runs in a new process, so its peak memory covers the interpreter, the traces and the scoring.
The traces are the hardest kind: every run improves at every one of its 2001 checkpoints. "Every score" is
the U-score, Q_p, TTT, one method's tallies, and the Wilcoxon and Friedman tests.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

import rdexlib as rx
from rdexlib.study.results import Results, Runs

METHODS, PROBLEMS, CHECKPOINTS = 8, 28, 2001
TARGETS = {25: "5 s and 1 GB", 250: "4 GB"}


def traces(runs: int) -> Results:
    """Runs whose violation falls to 0 at a random time, or never, while f keeps falling."""
    rng, evals = np.random.default_rng(0), np.arange(CHECKPOINTS) * 300

    def one(method: str, problem: str) -> Runs:
        fall = rng.exponential(0.01, (runs, CHECKPOINTS)).cumsum(axis=1)
        value, violation = 1e4 * np.exp(-fall) - 1, np.maximum(rng.uniform(0, 25, (runs, 1)) - fall, 0)
        return Runs(method, problem, 30, "official", "constrained", evals, value, violation, np.arange(runs))

    return Results(one(f"method {m}", f"C{p + 1:02d}") for m in range(METHODS) for p in range(PROBLEMS))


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
    held = sum(one.value.nbytes + one.violation.nbytes for one in results) / 1e9
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e9 / 1024
    )
    return (
        f"| {runs} | {u_score:.1f} s | {everything:.1f} s | {held:.2f} GB | {peak:.2f} GB | "
        f"{TARGETS.get(runs, '')} |"
    )


if __name__ == "__main__":
    print("| runs | U-score | every score | the traces | peak memory | target |\n|---|---|---|---|---|---|")
    for size in map(int, sys.argv[1:] or TARGETS):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            print(fresh.submit(measure, size).result(), flush=True)
