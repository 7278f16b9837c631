"""Do the 95% intervals cover the truth 95 times in 100? A simulation on real traces.

    python benchmarks/intervals.py [--studies 100] [--seed 0] [--jobs N]

A bank of real runs stands for the population: RDEx with three groups of CASK's changes in every combination,
and CL-SRDE. Each has 60 runs on the 28 problems at D = 10, with 50000 evaluations. The truth is what the
whole bank gives. Each simulated study draws its seeds from the bank, with replacement, and finds its own
goals. For an interval over problems it draws its problems too, a problem and its rotation together.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

import rdexlib as rx
from rdexlib.scoring.other_problems import kinships
from rdexlib.solvers.published.rdex.options import CHANGES
from rdexlib.study.design import factorial
from rdexlib.study.results import Results, Runs

SUITE = [rx.cec2017(number, dim=10) for number in range(1, 29)]
BANK_RUNS, BUDGET, THINNING = 60, 50_000, 10
GROUPS = {"early": ["C", "A", "R1", "R2", "R3"], "kicks": ["S1", "S2", "S3"], "late": ["R4", "R5"]}
GROUPED = {
    group: {k: v for name in names for k, v in CHANGES[name].items()} for group, names in GROUPS.items()
}
CASK, RDEX, SLOW = "rdex+early+kicks+late", "rdex", "cl-srde"
ENDS = {"share": ("low", "high"), "runtime": ("runtime_low", "runtime_high")}
ENDS |= {measure: (f"{measure}_low", f"{measure}_high") for measure in ("accuracy", "speed", "feasibility")}

Check = tuple[str, str, float, float, float]  # the interval, the study, the truth, and the interval's ends


def thinned(results: Results) -> Results:
    """Every tenth checkpoint, so that the simulation is quick."""
    kept = np.arange(0, 2001, THINNING)
    return Results(
        replace(one, evals=one.evals[kept], value=one.value[:, kept], violation=one.violation[:, kept])
        for one in results
    )


def bank_of(jobs: int | None) -> tuple[rx.Ablation, Results]:
    """The ablation, and the runs of a much slower method."""
    found = rx.ablation(RDEX, GROUPED, SUITE, BANK_RUNS, max_evals=BUDGET, jobs=jobs)
    slow = rx.run_study(SLOW, SUITE, BANK_RUNS, max_evals=BUDGET, jobs=jobs)
    return rx.Ablation(thinned(found.results), found.design, found.needs), thinned(slow)


def picked(one: Runs, picks: np.ndarray, first_seed: int = 0, **labels: str) -> Runs:
    seeds = first_seed + np.arange(len(picks))
    return replace(one, value=one.value[picks], violation=one.violation[picks], seeds=seeds, **labels)


def drawn(bank: Results, runs: int, rng: np.random.Generator, shared: bool = True) -> Results:
    """A study of the bank's problems, whose methods share their seeds or have their own."""
    seeds = {problem: rng.integers(BANK_RUNS, size=runs) for problem in bank.problems}
    return Results(
        picked(one, seeds[one.problem])
        if shared
        else picked(one, rng.integers(BANK_RUNS, size=runs), k * runs)
        for k, one in enumerate(bank)
    )


def other_suite(bank: Results, count: int, rng: np.random.Generator) -> Results:
    """So many kinships of problems. The members of one become instances of one new problem."""
    kin = kinships(bank, bank.problems)
    return Results(
        replace(bank[method, problem], problem=f"P{place} ({problem})", instance=problem)
        for place, chosen in enumerate(rng.integers(kin.max() + 1, size=count))
        for problem in np.array(bank.problems)[kin == chosen].tolist()
        for method in bank.methods
    )


def duels(bank: Results, a: str, kind: str, studies: int, rng: np.random.Generator) -> Iterator[Check]:
    pair = bank.select([a, RDEX])
    share, ratio = rx.share_interval(pair, a, RDEX).share, rx.runtime_ratio(pair, a, RDEX)
    print(
        f"{kind}: {a} takes {share:.1%} of the points from {RDEX}, with a runtime ratio of {ratio.ratio:.2f}"
    )

    def judged(study: Results, over: str, words: str) -> Iterator[Check]:
        points, times = (f(study, a, RDEX, over=over) for f in (rx.share_interval, rx.runtime_ratio))
        yield f"share over {over}, {kind}", words, share, points.low, points.high
        yield f"runtime ratio over {over}, {kind}", words, ratio.ratio, times.low, times.high

    for _ in range(studies):
        for runs in 2, 5, 25:
            yield from judged(drawn(pair, runs, rng), "runs", f"28 problems, {runs} runs")
        for count in 5, 20:
            study = drawn(other_suite(pair, count, rng), 10, rng)
            yield from judged(study, "problems", f"{count} kinships, 10 runs")
        problem = str(rng.choice(pair.problems))
        one = rx.runtime_ratio(drawn(pair.select(problems=problem), 25, rng), a, RDEX)
        truth = ratio.by_problem.ratio[problem]
        yield f"runtime ratio over runs, {kind}", "1 problem, 25 runs", truth, one.low, one.high


def rows_of(
    found: pd.DataFrame, truth: pd.DataFrame, name: str, words: str, every: bool = False
) -> Iterator[Check]:
    """The checks of one table: of the effect on all points, or on every measure."""
    for measure, (low, high) in ENDS.items() if every else [(found.columns[0], ENDS["share"])]:
        for row in zip(truth[measure][found.index], found[low], found[high], strict=True):
            yield (f"ablation: {measure}, {name}", words, *row)


def whole_designs(bank: rx.Ablation, studies: int, rng: np.random.Generator) -> Iterator[Check]:
    for _ in range(studies):
        for runs in 1, 2, 10:
            found = rx.Ablation(drawn(bank.results, runs, rng, shared=runs > 1), bank.design, bank.needs)
            words = f"6 methods, {runs} run{'s' * (runs > 1)}"
            yield from rows_of(found.effects, bank.effects, "effects", words, every=True)
            for table in "by_problem", "pairs", "add_one", "leave_one_out":
                yield from rows_of(getattr(found, table), getattr(bank, table), table, words)
        found = rx.Ablation(drawn(other_suite(bank.results, 20, rng), 2, rng), bank.design, bank.needs)
        yield from rows_of(
            found.over_problems, bank.effects, "over_problems", "6 methods, 2 runs", every=True
        )


def fractions(bank: rx.Ablation, studies: int, rng: np.random.Generator) -> Iterator[Check]:
    """Ten changes in 128 methods of one run: the bank's three, and seven that do nothing."""
    idle = [
        "race_end",
        "race_pull",
        "race_step",
        "race_cr_low",
        "race_cr_high",
        "race_tolerance",
        "race_guide_share",
    ]
    design = factorial(RDEX, GROUPED | {name: {name: 0.5} for name in idle})
    table = pd.DataFrame(design.rows, design.labels, design.factors.names)
    source = {
        label: "+".join(word for word in label.split("+") if word not in idle) for label in design.labels
    }
    nothing = {"share": 0.5, "accuracy": 0.5, "speed": 0.5, "feasibility": 0, "runtime": 1, "gain": 0}
    for _ in range(studies):
        study = Results(
            picked(bank.results[real, problem], rng.integers(BANK_RUNS, size=1), k, method=label)
            for k, (label, real) in enumerate(source.items())
            for problem in bank.results.problems
        )
        found = rx.Ablation(study, table, bank.needs)
        for name in "effects", "by_problem", "pairs", "add_one", "leave_one_out":
            ours = getattr(found, name)
            truth = getattr(bank, name).reindex(ours.index).fillna(nothing)
            yield from rows_of(ours, truth, name, "128 methods, 1 run", every=name == "effects")


def report(bank: rx.Ablation, slow: Results, studies: int, seed: int) -> str:
    rng = np.random.default_rng(seed)
    checks = pd.DataFrame(
        [
            *duels(bank.results, CASK, "a close pair", studies, rng),
            *duels(bank.results + slow, SLOW, "a far pair", studies, rng),
            *whole_designs(bank, studies // 2, rng),
            *fractions(bank, studies // 10, rng),
        ],
        columns=["interval", "study", "truth", "low", "high"],
    )
    covered = checks["truth"].between(checks["low"], checks["high"])
    table = covered.groupby([checks["interval"], checks["study"]]).agg(covered="mean", intervals="size")
    return table.to_string(formatters={"covered": "{:.1%}".format})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--studies", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int)
    arguments = parser.parse_args()
    print(report(*bank_of(arguments.jobs), arguments.studies, arguments.seed))
