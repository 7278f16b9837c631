"""A study: every method on every problem, many times, computing only what the cache lacks."""

import hashlib
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any

import numpy as np

from rdexlib.base.checks import MAX_EVALS, MAX_RUNS, InputError, whole
from rdexlib.base.paths import cache_dir
from rdexlib.problems.base import BaseProblem
from rdexlib.solvers.methods import Method, method
from rdexlib.solvers.run import TRACKS, check_track, runner_key
from rdexlib.study.cache import Trace, fetch, run_key, store
from rdexlib.study.progress import Progress
from rdexlib.study.results import Results, Runs
from rdexlib.study.runs import problem_label
from rdexlib.study.workers import Job, run_here

MAX_STUDY_RUNS = 500_000  # 16 GB of traces


def run_seeds(seed: int, problem: str, runs: int) -> list[int]:
    """The seed of each run on a problem: distinct, the same for every method, and below 2³¹."""
    first = int.from_bytes(hashlib.sha256(f"{seed} {problem}".encode()).digest()[:8], "little")
    return [(first + run * 0x9E3779B1) % 2**31 for run in range(runs)]


class _Cell:
    """The runs of one method on one problem, filled in as they come."""

    def __init__(self, seeds: list[int]) -> None:
        self.seeds = np.array(seeds, dtype=np.int64)
        self.solutions: dict[int, np.ndarray] = {}

    def put(self, run: int, trace: Trace) -> None:
        if not self.solutions:
            self.evals = trace.evals
            self.value, self.violation = np.empty((2, len(self.seeds), len(trace.evals)))
        self.value[run], self.violation[run] = trace.value, trace.violation
        self.solutions[run] = np.array(trace.solution)

    def runs(self, who: Method, problem: BaseProblem, label: str) -> Runs:
        labels = (who.name, label, problem.dim, problem.instance, who.track)
        solutions = tuple(self.solutions[run] for run in range(len(self.seeds)))
        return Runs(*labels, self.evals, self.value, self.violation, self.seeds, solutions)


def _listed(things: Any) -> list[Any]:
    one = isinstance(things, str | Method) or not isinstance(things, Iterable)
    return [things] if one else list(things)


def _labels(problems: list[BaseProblem]) -> list[str]:
    """Each problem's name, with its dimension or instance where those differ among problems of that name."""
    dims = Counter(name for name, _ in {(problem.name, problem.dim) for problem in problems})
    instances = Counter(name for name, _ in {(problem.name, problem.instance) for problem in problems})
    return [
        problem_label(
            p.name, p.dim if dims[p.name] > 1 else None, p.instance if instances[p.name] > 1 else None
        )
        for p in problems
    ]


def _checked(methods: Any, problems: Any) -> tuple[list[Method], dict[str, BaseProblem]]:
    if isinstance(methods, Mapping):
        methods = [method(one, label=label) for label, one in methods.items()]
    methods, problems = [method(one) for one in _listed(methods)], _listed(problems)
    for problem in problems:
        if not isinstance(problem, BaseProblem):
            raise InputError(f"{problem!r} is not a problem. Make one with cec2017, maop or Problem.")
        if problem.n_objectives > 1 and getattr(problem, "front", None) is None:
            raise InputError(f"A study compares IGD, so {problem.name} needs a reference front.")
    labels = _labels(problems)
    for kind, names, fix in (
        ("method", [one.name for one in methods], "Tell them apart with method(..., label=...)."),
        ("problem", labels, "Give each its own name, or its own study."),
    ):
        if not names:
            raise InputError(f"A study needs at least one {kind}.")
        name, count = Counter(names).most_common(1)[0]
        if count > 1:
            raise InputError(f"{count} {kind}s are named {name!r}. {fix}")
    for one in methods:
        for problem in problems:
            check_track(one, problem)
    return methods, dict(zip(labels, problems, strict=True))


def _budget(problem: BaseProblem, max_evals: int | None, evals_per_dim: int | None) -> int:
    if max_evals is not None and evals_per_dim is not None:
        raise InputError("Give max_evals or evals_per_dim, not both.")
    if max_evals is not None:
        return whole("max_evals", max_evals, 1, MAX_EVALS)
    if evals_per_dim is not None:
        return whole("evals_per_dim", evals_per_dim, 1, MAX_EVALS // problem.dim) * problem.dim
    return TRACKS["multi" if problem.n_objectives > 1 else "constrained"].budget(problem)


class Study:
    """A study that is checked and has read the cache. `missing` holds the runs that are left to do.

    The arguments are those of `run_study`. Without `paired`, a run's seed depends on its method's label too.
    """

    def __init__(
        self,
        methods: Any,
        problems: Any,
        runs: int,
        seed: int,
        jobs: int | None,
        max_evals: int | None,
        evals_per_dim: int | None,
        cache: bool,
        paired: bool = True,
    ) -> None:
        self.methods, self.problems = _checked(methods, problems)
        self.runs, seed = whole("runs", runs, 1, MAX_RUNS), whole("seed", seed, 0, 2**64 - 1)
        self.cores = 0 if jobs in (None, -1) else whole("jobs", jobs, 0, 4096)
        self.budgets = {label: _budget(p, max_evals, evals_per_dim) for label, p in self.problems.items()}
        size = len(self.methods) * len(self.problems) * self.runs
        whole("methods × problems × runs", size, 1, MAX_STUDY_RUNS)

        # Methods that differ only in their label share their cells.
        keys = {one.name: one.key for one in self.methods}
        self._identity = {name: key if key and paired else name for name, key in keys.items()}
        distinct = {self._identity[one.name]: one for one in self.methods}
        runner = runner_key(self.methods[0].track)
        self._cells: dict[tuple[str, str], _Cell] = {}
        self._places: list[tuple[_Cell, int, str | None]] = []
        self.missing: list[Job] = []
        for label, problem in self.problems.items():
            budget, problem_key = self.budgets[label], problem.key if cache and runner else None
            for name, one in distinct.items():
                seeds = run_seeds(seed, problem.name if paired else f"{problem.name} {one.name}", self.runs)
                cell = self._cells[name, label] = _Cell(seeds)
                method_key = keys[one.name]
                for run, its_seed in enumerate(seeds):
                    key = (
                        method_key
                        and problem_key
                        and run_key(method_key, problem_key, str(runner), budget, its_seed)
                    )
                    if key and (trace := fetch(key)):
                        cell.put(run, trace)
                    else:
                        self.missing.append(Job(one, problem, budget, its_seed))
                        self._places.append((cell, run, key))

    def run(self, scheduler: Any, progress: bool) -> Results:
        total = len(self._cells) * self.runs
        with closing(Progress(total, total - len(self.missing), progress)) as meter:
            if self.missing:
                _compute(self.missing, self._places, self.cores, scheduler, meter)
        return Results(
            self._cells[self._identity[one.name], label].runs(one, problem, label)
            for one in self.methods
            for label, problem in self.problems.items()
        )


def run_study(
    methods: Any,
    problems: Any,
    runs: int = 25,
    seed: int = 0,
    jobs: int | None = None,
    max_evals: int | None = None,
    evals_per_dim: int | None = None,
    scheduler: Any = None,
    cache: bool = True,
    progress: bool = True,
) -> Results:
    """Run each method `runs` times on each problem.

    methods: names, `method(...)` objects or your own optimisers; or a dict of them by label.
    problems: two dimensions or instances of one problem get labels such as "C04 (D=10)".
    seed: with a problem's name and a run's index, it fixes that run's seed, for every method alike.
    jobs: the cores to use; None or 0 is all. The results do not depend on it.
    max_evals, evals_per_dim: a run's budget; by default 20000·D, or 100000 with several objectives.
    scheduler: a Dask scheduler's address, or a client or cluster, to run there instead of here.
    cache: keep each run on disk as it finishes, and reuse it. Runs of your own code are never cached.
    """
    return Study(methods, problems, runs, seed, jobs, max_evals, evals_per_dim, cache).run(
        scheduler, progress
    )


def _compute(
    jobs: list[Job], places: list[tuple[_Cell, int, str | None]], cores: int, scheduler: Any, meter: Progress
) -> None:
    if scheduler in (None, ""):
        finished = run_here(jobs, cores)
    else:
        from rdexlib.study.cluster import run_on_cluster

        finished = run_on_cluster(jobs, scheduler)
    warned = False
    with closing(finished):
        for index, trace in finished:
            cell, run, key = places[index]
            cell.put(run, trace)
            try:
                if key:
                    store(key, trace)
            except OSError as error:
                if not warned:
                    warnings.warn(
                        f"Runs cannot be saved in the cache at {cache_dir()}: {error.strerror or error}. The "
                        "study goes on in memory. Make room, or point RDEX_CACHE at another folder.",
                        stacklevel=4,
                    )
                warned = True
            meter.step()
