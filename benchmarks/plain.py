"""How fast are the plain solvers, what does state cost, and how soon does an edited step run?

    python benchmarks/plain.py [runs] [state] [start]

All times are CPU seconds of this process. The authors' C++ takes 2.6 yardsticks a run: see speed.py.
"""

import os
import sys
import tempfile
import time

import numpy as np
from speed import AUTHORS, yardstick

import rdexlib as rx

CASK = rx.method("plain-cask")
OLD = CASK.steps
pick, evaluate, Trial = OLD.pick, OLD.evaluate, OLD.Trial
standard_mutant, crossover, repair, select = OLD.standard_mutant, OLD.crossover, OLD.repair, OLD.select
old_values, old_learn, old_parents, old_attempt = OLD.first_values, OLD.learn, OLD.parents, OLD.attempt


def seconds(function, *arguments, **keywords):
    start = time.process_time()
    function(*arguments, **keywords)
    return time.process_time() - start


def run(method, problem, **keywords):
    return seconds(rx.minimize, problem, method=method, seed=0, **keywords)


def archive_of_failures():
    def first_values(run):
        old_values(run)
        run.rejected = run.front[:1]

    def learn(run):
        old_learn(run)
        run.rejected = (run.rejected + [trial.point for trial in run.trials if not trial.accepted])[-50:]

    def parents(rng, run, i):
        pbest, r1, r2 = old_parents(rng, run, i)
        return pbest, r1, run.rejected[pick(rng, len(run.rejected))] if rng.random() < 0.1 else r2

    return rx.method(
        CASK, first_values=first_values, learn=learn, parents=parents, label="an archive of failures"
    )


def bandit():
    def first_values(run):
        old_values(run)
        run.rewards, run.arm = np.full(2, 0.5), 0

    def parents(rng, run, i):
        pbest, r1, r2 = old_parents(rng, run, i)
        return run.best if run.arm else pbest, r1, r2

    def attempt(rng, run, i):
        run.arm = pick(rng, 2) if rng.random() < 0.1 else np.argmax(run.rewards)
        trial = old_attempt(rng, run, i)
        run.rewards[run.arm] += 0.01 * (trial.accepted - run.rewards[run.arm])
        return trial

    return rx.method(CASK, first_values=first_values, parents=parents, attempt=attempt, label="a bandit")


def eigenvector_crossover():
    def first_values(run):
        old_values(run)
        run.basis, run.learnt = np.eye(len(run.lower)), 0.0

    def learn(run):
        old_learn(run)
        if run.t > run.learnt + 0.01:
            X = np.array([point.x for point in run.front])
            run.basis, run.learnt = np.linalg.eigh(np.cov(X.T))[1].copy(), run.t

    def attempt(rng, run, i, eigen_rate=0.4):
        if rng.random() >= eigen_rate:
            return old_attempt(rng, run, i)
        target, (v, F, CR) = run.front[i], standard_mutant(rng, run, i)
        u, share = crossover(rng, v @ run.basis, target.x @ run.basis, CR)
        point = evaluate(run, repair(run.basis @ u, target.x, run.lower, run.upper))
        accepted, gain = select(point, target, run.eps)
        return Trial(point, F, share, False, accepted, gain)

    return rx.method(
        CASK, first_values=first_values, learn=learn, attempt=attempt, label="an eigenvector crossover"
    )


def runs(presets=("plain-rdex",)):
    """One run of each problem, with a fifth of a yardstick before each."""
    yardstick(1)
    for preset in presets:
        total = sticks = 0.0
        for problem in (rx.cec2017(number, 30) for number in range(1, 29)):
            run(preset, problem, max_evals=1)
            sticks += 5 * seconds(yardstick, 2 * 10**7)
            total += run(preset, problem)
        ratio = total / sticks
        print(f"{preset}: {ratio:.2f} yardsticks a run, or {AUTHORS / ratio:.1f} times the authors' speed")


def state():
    """Each idea beside its base, in turn, on three problems."""
    methods = [CASK, archive_of_failures(), bandit(), eigenvector_crossover()]
    problems = [rx.cec2017(number, 30) for number in (1, 6, 12)]
    for method in methods:
        run(method, problems[0], max_evals=1)
        assert not method.runs_in_python and method.key
    times = np.sum([[run(one, p, max_evals=150_000) for one in methods] for p in problems * 3], axis=0)
    for method, total in zip(methods[1:], times[1:], strict=True):
        print(f"{method.name}: {total / times[0]:.2f} times plain-cask's time")


def factors(rng, mu, scale=0.1):
    F = min(1.0, abs(rng.laplace(mu, scale)))
    return F, F


def start():
    """From an empty cache, so this comes first."""
    problem = rx.cec2017(1, 30)
    edited = rx.method(CASK, factors=factors)
    waits = {
        "the first run on a machine": CASK,
        "an edited step": edited,
        "a new value of an option": rx.method(edited, scale=0.2),
        "three steps with a new field": archive_of_failures(),
    }
    for what, method in waits.items():
        print(f"{what} starts after {run(method, problem, max_evals=1):.2f} s")
    trial = run(CASK, problem, max_evals=20_000, compiled=False) / 20_000
    print(f"as Python, a trial takes {1e6 * trial:.0f} µs")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        chosen = [part for part in (start, runs, state) if part.__name__ in sys.argv[1:] or not sys.argv[1:]]
        if start in chosen:
            os.environ["RDEX_CACHE"] = empty
        for part in chosen:
            part()
