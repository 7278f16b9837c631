"""How does `rdex-plus` do on suites other than its own, beside the tools that a practitioner would try?

    python benchmarks/plus_world.py [bbob] [ridge] [coco] [peers] [cec2006] [slsqp] [--budgets 100 1000]

bbob     its share of the goals of bbob and bbob-mixint at D = 10: 24 functions, five instances
ridge    runs of ten that bring a slanted sum of 16 absolute values to 1e-7 in 60,000 evaluations
coco     the share of bbob-constrained's goals that it reaches: 54 functions, one run on each instance
peers    the same on nine of the functions, beside restarted SLSQP, SciPy's DE and CMA-ES
cec2006  runs of 69 that come within 1e-4 in 20,000 evaluations, plain and with each constraint rescaled
slsqp    its evaluations over SLSQP's on CEC 2006, from the same starts

It needs the `benchmarks` extra. With no part named, all run. The exit status is 1 if a target is missed.
"""

import argparse
import sys

import numpy as np
import pandas as pd
from scipy import optimize

import rdexlib as rx
from rdexlib.compile.native import interpreted
from rdexlib.problems.base import BaseProblem
from rdexlib.solvers.peers.usual_tools import usual_tools
from rdexlib.study.coco import coco_hits

PLUS = "rdex-plus"
SAMPLE = [6 * k + 1 + k % 6 for k in range(9)]  # each objective once, and each number of constraints in turn
WANTED = {(10, 100): 0.55, (10, 1000): 0.82, (10, 10_000): 0.90}  # by D and evaluations per variable
UNCONSTRAINED = {("bbob", 1000): 0.65, ("bbob", 10_000): 0.85, ("bbob-mixint", 1000): 0.65}  # at D = 10
NUMBERS = [number for number in range(1, 25) if number != 20]  # g20 has no known feasible point


def reached(method, numbers, dim: int, per_dim: int, instances, suite="bbob-constrained") -> np.ndarray:
    """The share of the goals reached, by function."""
    hits = [
        [coco_hits(method, k, dim, i, per_dim * dim, 100 * i + k, suite) for i in instances] for k in numbers
    ]
    return np.isfinite(hits).mean(axis=(1, 2))


def bbob(settings) -> bool:
    met = True
    for (suite, per_dim), wanted in UNCONSTRAINED.items():
        if per_dim in settings.budgets:
            shares = reached(PLUS, range(1, 25), 10, per_dim, settings.instances or range(6, 11), suite)
            unsolved = ", ".join(f"f{k} {share:.2f}" for k, share in enumerate(shares, 1) if share < 1)
            print(f"{suite}, {per_dim}·D: {shares.mean():.3f}, for {wanted}; {unsolved}", flush=True)
            met &= shares.mean() >= wanted
    return met


def ridge(settings) -> bool:
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(16, 16)))[0]
    rows = np.logspace(0, 3, 16)[:, None] * turn
    problem = rx.Problem(lambda x: np.abs(rows @ (x - 1)).sum(), [(-5, 5)] * 16)
    ends = np.array([rx.minimize(problem, max_evals=60_000, target=1e-7, seed=s).fun for s in range(10)])
    print(f"{np.sum(ends <= 1e-7)} of 10 reach 1e-7; the worst ends at {ends.max():.1e}")
    return bool(np.sum(ends <= 1e-7) >= 9)


def coco(settings) -> bool:
    met = True
    for dim in settings.dims:
        for per_dim in settings.budgets:
            shares = reached(PLUS, range(1, 55), dim, per_dim, settings.instances or [6])
            by_objective = shares.reshape(9, 6).mean(axis=1).round(2)
            print(f"D = {dim}, {per_dim}·D: {shares.mean():.3f}; by objective {by_objective}", flush=True)
            met &= shares.mean() >= WANTED.get((dim, per_dim), 0)
    return met


def peers(settings) -> bool:
    methods = [rx.method(PLUS), *usual_tools()]
    rows = {
        (dim, per_dim): {
            m.name: reached(m, SAMPLE, dim, per_dim, (settings.instances or [6])[:1]).mean() for m in methods
        }
        for dim in settings.dims
        for per_dim in settings.budgets
    }
    table = pd.DataFrame(rows).T.rename_axis(["D", "evaluations / D"])
    print(table.round(2).to_string())
    return bool((table[PLUS] == table.max(axis=1)).all())


class Cec2006(BaseProblem):
    """With a seed, each constraint and its tolerance are multiplied by a factor between 1e-3 and 1e3."""

    def __init__(self, number: int, seed: int | None = None) -> None:
        import pygmo

        inner = pygmo.cec2006(number)
        self.name, self.instance, self.inner = f"g{number:02d}", "official", pygmo.problem(inner)
        self.lower, self.upper = self.inner.get_bounds()
        self.n_eq, self.n_ineq = self.inner.get_nec(), self.inner.get_nic()
        self.goal = self.inner.fitness(inner.best_known())[0] + 1e-4
        self.order = np.r_[0, 1 + self.n_eq + np.arange(self.n_ineq), 1 + np.arange(self.n_eq)]
        powers = np.random.default_rng([number, seed or 0]).uniform(-3, 3, len(self.order) - 1)
        self.factors = 10 ** np.r_[0, powers * (seed is not None)]

    @property
    def tolerances(self):
        return 1e-4 * self.factors[1 + self.n_ineq :]

    def outputs(self, x):
        return self.inner.fitness(x)[self.order] * self.factors

    def evaluator(self):
        return interpreted(self.outputs, self.dim, self.n_outputs)

    def cost_of_plus(self, seed: int, x0=None) -> float:
        result = rx.minimize(self, max_evals=20_000, target=self.goal, seed=seed, x0=x0)
        return result.nfev if result.feasible and result.fun <= self.goal else np.inf

    def cost_of_slsqp(self, x0) -> float:
        """Distinct points until one reaches the goal. Unlike ours, it may break an inequality by 1e-6."""
        seen, split = {}, 1 + self.n_ineq

        def at(x):
            return seen.setdefault(x.tobytes(), self.outputs(np.clip(x, self.lower, self.upper)))

        limits = [{"type": "ineq", "fun": lambda x: -at(x)[1:split]}] * (self.n_ineq > 0)
        limits += [{"type": "eq", "fun": lambda x: at(x)[split:]}] * (self.n_eq > 0)
        box, options = np.c_[self.lower, self.upper], {"maxiter": 500, "ftol": 1e-12}
        optimize.minimize(
            lambda x: at(x)[0], x0, method="SLSQP", bounds=box, constraints=limits, options=options
        )
        out = np.array(list(seen.values()))
        met = (out[:, 1:split] <= 1e-6).all(axis=1) & (np.abs(out[:, split:]) < 1e-4).all(axis=1)
        return min(1 + np.flatnonzero(met & (out[:, 0] <= self.goal)), default=np.inf)


def cec2006(settings) -> bool:
    met = True
    for scaled in False, True:
        runs = [(Cec2006(k, seed if scaled else None), seed) for k in NUMBERS for seed in settings.seeds]
        missed = [problem.name for problem, seed in runs if problem.cost_of_plus(seed) == np.inf]
        print(
            f"{'rescaled' if scaled else 'plain'}: {len(runs) - len(missed)} of {len(runs)}; missed {missed}"
        )
        met &= len(missed) <= len(runs) * 3 / 69
    return met


def slsqp(settings) -> bool:
    rows = []
    for problem in map(Cec2006, NUMBERS):
        for seed in settings.seeds:
            x0 = np.random.default_rng(seed).uniform(problem.lower, problem.upper)
            if (theirs := problem.cost_of_slsqp(x0)) < np.inf:
                rows.append((problem.name, problem.cost_of_plus(seed, x0) / theirs))
    ratios = pd.DataFrame(rows, columns=["problem", "ratio"])
    print(ratios.groupby("problem").ratio.median().round(1).to_dict())
    print(f"median over the {len(ratios)} runs in which SLSQP succeeds: {ratios.ratio.median():.2f}")
    return bool(ratios.ratio.median() <= 3)


def main() -> int:
    parts = {part.__name__: part for part in (bbob, ridge, coco, peers, cec2006, slsqp)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--dims", type=int, nargs="+", default=[5, 10, 20])
    parser.add_argument("--budgets", type=int, nargs="+", default=[100, 1000, 10_000], help="per variable")
    parser.add_argument("--instances", type=int, nargs="+", help="of COCO; 1 to 5 served in the design")
    parser.add_argument("--seeds", type=int, nargs="+", default=[10, 11, 12], help="on CEC 2006")
    settings = parser.parse_args()
    if unknown := set(settings.parts) - set(parts):
        parser.error(f"no part {min(unknown)!r}: choose from {', '.join(parts)}")
    missed = [name for name in settings.parts or parts if not parts[name](settings)]
    print(f"targets missed: {', '.join(missed) or 'none'}")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
