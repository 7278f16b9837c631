"""Carrying out runs on this machine: in threads when they are compiled, else in processes."""

import threading
from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import as_completed
from functools import lru_cache
from multiprocessing import current_process
from typing import Any, NamedTuple

import cloudpickle

from rdexlib.base.checks import InputError
from rdexlib.compile.identity import digest
from rdexlib.problems.base import BaseProblem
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
        return runner_key(thing.track), None if thing.optimiser else digest(thing.family.solve)
    return (getattr(thing, "key", None),)


def pack(jobs: Iterable[Job]) -> list[tuple[bytes, bytes, int, int]]:
    """Jobs as bytes and numbers for another process, each method and problem pickled once."""
    pickled: dict[int, bytes] = {}

    def dump(thing: object) -> bytes:
        if id(thing) not in pickled:
            pickled[id(thing)] = cloudpickle.dumps((thing, _code(thing)))
        return pickled[id(thing)]

    return [(dump(job.method), dump(job.problem), job.budget, job.seed) for job in jobs]


@lru_cache(maxsize=16)  # so that a worker compiles a user's jitted problem once, and not for every run
def _unpack(packed: bytes) -> Any:
    thing, code = cloudpickle.loads(packed)
    if code != _code(thing):  # its runs would be cached under a key that does not describe them
        raise InputError(
            f"A worker has other code for {thing.name} than the process that sent it. Either rdexlib was "
            "patched there, which only jobs=1 can run, or the versions of Python, NumPy or Numba differ."
        )
    return thing


def perform_packed(index: int, method: bytes, problem: bytes, budget: int, seed: int) -> tuple[int, Trace]:
    return index, perform(Job(_unpack(method), _unpack(problem), budget, seed))


def _in_threads(jobs: Sequence[Job], indices: list[int], cores: int) -> Finished:
    stop = threading.Event()
    watch = Watch(lambda meter: stop.is_set())

    def task(index: int) -> tuple[int, Trace]:
        return index, perform(jobs[index], watch)

    if cores == 1 or len(indices) < 2:
        yield from map(task, indices)
        return
    from multiprocessing.pool import ThreadPool

    pool = ThreadPool(min(cores, len(indices)))
    try:
        yield from pool.imap_unordered(task, indices)
    finally:
        stop.set()  # after Ctrl-C or an error, runs under way end early, and nobody reads their traces
        pool.terminate()


def _in_processes(jobs: Sequence[Job], indices: list[int], cores: int) -> Finished:
    from rdexlib.base.processes import executor

    try:
        packed = pack(jobs[index] for index in indices)
    except Exception:  # it holds an open file, a lock or the like, so it can only run here
        yield from _in_threads(jobs, indices, 1)
        return
    with executor(min(cores, len(indices))) as pool:
        calls = (pool.submit(perform_packed, i, *job) for i, job in zip(indices, packed, strict=True))
        for future in as_completed(calls):
            yield future.result()


def run_here(jobs: Sequence[Job], cores: int) -> Finished:
    """Perform the jobs on so many cores, or on all of them for 0."""
    if cores == 0:
        from joblib import cpu_count

        cores = cpu_count()  # heeds a container's or a batch job's limit
    methods = {id(job.method): job.method for job in jobs}
    slow = {key for key, method in methods.items() if method.runs_in_python}
    compiled = [id(job.method) not in slow and job.problem.is_compiled for job in jobs]
    yield from _in_threads(jobs, [i for i, free in enumerate(compiled) if free], cores)
    # Python code holds the interpreter's lock, so threads would only take turns.
    plain = [i for i, free in enumerate(compiled) if not free]
    apart = min(cores, len(plain)) > 1 and not current_process().daemon  # which may have no children
    yield from _in_processes(jobs, plain, cores) if apart else _in_threads(jobs, plain, 1)
