"""What `problem.evaluate` costs for one point of a suite, beside the same point as a batch of one.

Run: python benchmarks/evaluate.py
"""

import time
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np

import rdexlib as rx


def microseconds(call: Callable[[], object], number: int) -> float:
    """The processor time of one call: the least of five means."""
    call()
    return 1e6 * min(timeit.repeat(call, number=number, repeat=5, timer=time.process_time)) / number


def main() -> None:
    suites = {f"CEC 2017, D = {dim}": [rx.cec2017(k, dim) for k in range(1, 29)] for dim in (10, 30, 100)}
    suites["MaOP, D = 7"] = [rx.maop(k) for k in range(1, 11)]
    for name, problems in suites.items():
        single, batch = [], []
        for problem in problems:
            x = np.random.default_rng(0).uniform(problem.lower, problem.upper)
            single.append(microseconds(partial(problem.evaluate, x), 500))
            batch.append(microseconds(partial(problem.evaluate_many, x[None]), 20))
        ratio = np.median(np.divide(batch, single))
        print(
            f"{name}: median {np.median(single):.1f} µs, most {max(single):.1f} µs; "
            f"a batch of one takes {ratio:.0f} times that"
        )


if __name__ == "__main__":
    main()
