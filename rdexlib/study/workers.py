"""Carrying out runs on this machine: in threads when they are compiled, else in processes."""

import threading
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import as_completed
from functools import lru_cache, partial
from multiprocessing import current_process
from typing import Any, NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.base.carried import Carried, carrying
from rdexlib.base.checks import InputError
from rdexlib.base.news import tell_once
from rdexlib.compile.identity import Snapshot
from rdexlib.compile.parcels import private_copy, unwrap, wrap
from rdexlib.problems.base import BaseProblem
from rdexlib.solvers.external import run_external
from rdexlib.solvers.methods import Method
from rdexlib.solvers.run import runner_key, solve
from rdexlib.solvers.watch import Watch
from rdexlib.study.cache import Trace

Finished = Generator[tuple[int, Trace], None, None]  # each job's index and trace, in order of finishing


class Job(NamedTuple):
    method: Method
    problem: BaseProblem
    budget: int
    seed: int


def perform(job: Job, watch: Watch | None = None) -> Trace:
    outcome = solve(job.problem, job.method, job.budget, job.seed, watch=watch)
    return Trace(outcome.evals, outcome.value, outcome.violation, outcome.solution)


def _code(thing: object) -> tuple[str | None, ...]:
    """The keys of the library's code that this process would run for a method or a problem."""
    if isinstance(thing, Method):
        return runner_key(thing.track), Snapshot(run_external if thing.optimiser else thing.family.solve).text
    return (getattr(thing, "key", None),)


def _values(points: Floats, sent: tuple[BaseProblem, Any]) -> Floats:
    return sent[0].evaluate_many(points)


def _wrap(thing: Method | BaseProblem) -> bytes:
    """A problem with no key is the user's own, and a worker checks its copy's values at two points."""
    probe = None
    if isinstance(thing, BaseProblem) and thing.key is None:
        points = np.random.default_rng(0).uniform(thing.lower, thing.upper, (2, thing.dim))
        probe = partial(_values, points)
    return wrap((thing, _code(thing)), thing.name, probe)


def pack(jobs: Iterable[Job]) -> list[tuple[bytes, bytes, int, int]]:
    """Jobs as bytes and numbers for another process, each method and problem wrapped once."""
    wrapped: dict[int, bytes] = {}

    def once(thing: Method | BaseProblem) -> bytes:
        if id(thing) not in wrapped:
            wrapped[id(thing)] = _wrap(thing)
        return wrapped[id(thing)]

    return [(once(job.method), once(job.problem), job.budget, job.seed) for job in jobs]


@lru_cache(maxsize=64)
def _check_code(packed: bytes) -> None:
    thing, code = unwrap(packed)
    if code != _code(thing):  # its runs would be cached under a key that does not describe them
        raise InputError(
            f"A worker has other code for {thing.name} than the process that sent it. Either rdexlib was "
            "patched here, which only jobs=1 can run, or its files or the versions of Python, NumPy or Numba "
            "differ."
        )


def _perform_packed(method: bytes, problem: bytes, budget: int, seed: int) -> Trace:
    _check_code(method)
    _check_code(problem)
    return perform(Job(unwrap(method)[0], unwrap(problem)[0], budget, seed))


def perform_packed(index: int, *job: Any) -> tuple[int, Trace]:
    """In a worker. An exception leaves as Carried."""
    return index, carrying(_perform_packed, *job)


def _in_turn(jobs: Sequence[Job], indices: list[int]) -> Finished:
    for index in indices:
        yield index, carrying(perform, jobs[index], None)


def _in_threads(jobs: Sequence[Job], indices: list[int], cores: int) -> Finished:
    stop, thread = threading.Event(), threading.local()
    watch = Watch(lambda meter: stop.is_set())
    problems = {id(jobs[index].problem): jobs[index].problem for index in indices}
    users = {name for name, problem in problems.items() if problem.key is None}

    def task(index: int) -> Trace:
        job, copies = jobs[index], vars(thread)
        if id(job.problem) in users:  # its functions may write to the arrays in their args
            if (name := str(id(job.problem))) not in copies:
                copies.clear()
                copies[name] = private_copy(job.problem)
            job = job._replace(problem=copies[name])
        return perform(job, watch)

    from multiprocessing.pool import ThreadPool

    pool = ThreadPool(min(cores, len(indices)))
    try:
        yield from pool.imap_unordered(lambda index: (index, carrying(task, index)), indices)
    finally:
        stop.set()  # after Ctrl-C or an error, runs under way end early, and nobody reads their traces
        pool.terminate()


def _in_processes(jobs: Sequence[Job], indices: list[int], cores: int) -> Finished:
    from rdexlib.base.processes import executor

    try:
        packed = pack(jobs[index] for index in indices)
    except Exception as error:  # it holds an open file, a lock or the like
        tell_once(f"these runs take turns on one core, as they cannot be sent to other processes: {error}.")
        yield from _in_turn(jobs, indices)
        return
    with executor(min(cores, len(indices))) as pool:
        calls = (pool.submit(perform_packed, i, *job) for i, job in zip(indices, packed, strict=True))
        for future in as_completed(calls):
            yield future.result()


def _suits_threads(problem: BaseProblem) -> bool:
    """Whether it is compiled, and all that it reads can be seen. A C library may keep a state of its own."""
    if not problem.is_compiled or problem.key is not None:
        return problem.is_compiled
    snapshot = Snapshot(problem, users_only=True)
    # Numba's own threads may not be started from two of ours at once.
    parallel = any(getattr(one, "targetoptions", {}).get("parallel") for one in snapshot.machine_code)
    return snapshot.reason is None and not parallel


def delivered(finished: Finished) -> Finished:
    """The finished jobs, or a job's exception as it was raised."""
    try:
        yield from finished
    except Carried as carried:
        if isinstance(carried.error, StopIteration):  # which cannot leave a generator
            raise RuntimeError(f"A run raised {carried}") from carried.error
        raise carried.error from carried.error.__cause__


def run_here(jobs: Sequence[Job], cores: int) -> Finished:
    """Perform the jobs on so many cores, or on all of them for 0."""
    return delivered(_share_out(jobs, cores))


def _share_out(jobs: Sequence[Job], cores: int) -> Finished:
    if cores == 0:
        from joblib import cpu_count

        cores = cpu_count()  # heeds a container's or a batch job's limit
    methods = {id(job.method): job.method for job in jobs}
    problems = {id(job.problem): job.problem for job in jobs}
    # Python code holds the interpreter's lock, so threads would only take turns.
    apart = {name for name, method in methods.items() if method.runs_in_python}
    apart |= {name for name, problem in problems.items() if cores > 1 and not _suits_threads(problem)}
    in_processes = [i for i, job in enumerate(jobs) if {id(job.method), id(job.problem)} & apart]
    in_threads = sorted(set(range(len(jobs))) - set(in_processes))
    if min(cores, len(in_threads)) > 1:
        yield from _in_threads(jobs, in_threads, cores)
    else:
        yield from _in_turn(jobs, in_threads)
    if min(cores, len(in_processes)) > 1 and not current_process().daemon:  # which may have no children
        yield from _in_processes(jobs, in_processes, cores)
    else:
        yield from _in_turn(jobs, in_processes)
