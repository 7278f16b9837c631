"""Evaluating the points that a solver announces all at once: in one vectorized call, or on workers."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from multiprocessing import current_process
from typing import Any

import numpy as np

from rdexlib.base.arrays import Floats, Ints
from rdexlib.base.carried import Carried
from rdexlib.base.checks import InputError, whole
from rdexlib.base.news import tell_once
from rdexlib.compile.native import Evaluator, interpreted
from rdexlib.problems.base import BaseProblem
from rdexlib.problems.calls import Call, call_all
from rdexlib.problems.task import Task
from rdexlib.problems.user import Problem
from rdexlib.solvers.meter import LIMIT, USED


class Batches:
    """Stands between a meter and a problem. The first announced point to be asked for brings them all."""

    counts: Ints  # the meter's

    def __init__(self, problem: BaseProblem, evaluate: Callable[[Floats], Floats]) -> None:
        self.problem, self.evaluate = problem, evaluate
        self.waiting: list[Floats] = []
        self.ready: deque[tuple[Floats, Floats]] = deque()  # evaluated points, not yet asked for

    def _answer(self, x: Floats) -> Floats:
        if not self.ready:
            left = int(self.counts[LIMIT] - self.counts[USED])  # x itself is counted already
            announced = self.waiting and self.waiting[0].tobytes() == x.tobytes()
            points = np.array(self.waiting[: left + 1] if announced else [x])
            del self.waiting[: len(points) if announced else None]
            self.ready.extend(zip(points, self.evaluate(points), strict=True))
        point, outputs = self.ready.popleft()
        if point.tobytes() != x.tobytes():
            raise RuntimeError("The solver did not evaluate the points that it announced, in their order.")
        return outputs

    def _listen(self, x: Floats) -> tuple[()]:
        self.waiting.append(x)
        return ()

    def evaluator(self) -> Evaluator:
        return interpreted(self._answer, self.problem.dim, self.problem.n_outputs)

    def listener(self) -> Evaluator:
        return interpreted(self._listen, self.problem.dim, 0)


def _row(problem: BaseProblem, x: Floats) -> Floats:
    return problem.evaluate_many(x[None])[0]


def _spread(
    mapper: Callable[..., Any], tasks: dict[Any, Task], calls: Sequence[Call], points: Floats
) -> Floats:
    """`call_all`, a point at a time through a map."""
    if not calls or not len(points):
        return call_all(calls, points)
    task = tasks.setdefault(tuple(call.name for call in calls), Task(calls, points[0]))
    try:
        answers = [one.result() if hasattr(one, "result") else one for one in mapper(task, list(points))]
    except Carried as carried:
        raise carried.error from carried.error.__cause__
    if len(answers) != len(points):
        raise InputError(
            f"workers must give one result for each point, and gave {len(answers)} for {len(points)}."
        )
    return np.array(answers)


@contextmanager
def _mapper(workers: Any) -> Iterator[Callable[..., Any]]:
    if callable(mapper := getattr(workers, "map", workers)):
        yield mapper
        return
    from joblib import cpu_count

    from rdexlib.base.processes import executor

    if isinstance(workers, int | np.integer) and workers == -1:
        workers = cpu_count()
    count = whole("workers, unless it is -1 or a map,", workers, 1, 61 if os.name == "nt" else 1024)
    if count > 1 and current_process().daemon:
        tell_once(
            "a process of a multiprocessing.Pool may start no workers, so it evaluates the points itself."
        )
        count = 1
    if count == 1:
        yield map
        return

    def in_pool(task: Task, points: list[Floats]) -> Any:
        return task.packed and pool.map(task, points, chunksize=max(1, len(points) // (4 * count)))

    with executor(count) as pool:
        yield in_pool


def _known_first(spread: Any, calls: Sequence[Call], points: Floats) -> Floats:
    """Points whose objectives were found ahead of the run lead the first batches, and cost no call again."""
    known = calls[0].known if calls else None
    count = max((i + 1 for i, x in enumerate(points) if x.tobytes() in known), default=0) if known else 0
    return np.vstack([*(call_all(calls, x[None]) for x in points[:count]), spread(calls, points[count:])])


@contextmanager
def batch_evaluation(problem: BaseProblem, workers: Any) -> Iterator[Callable[[Floats], Floats] | None]:
    """How to evaluate rows of points, or None if one at a time is as good. Workers last for the context.

    workers: None, a number of processes (-1 for one a core), a `map(function, points)`, or what has one.
    """
    if workers is None and not problem.batched:
        yield None
    elif workers is None and not isinstance(problem, Problem):
        yield problem.evaluate_batch
    else:
        with _mapper(map if workers is None else workers) as mapper:
            spread = call_all if workers is None else partial(_spread, mapper, {})
            if isinstance(problem, Problem):
                yield partial(problem.evaluate_batch, spread=partial(_known_first, spread))
            else:
                yield partial(spread, [Call(problem.name, partial(_row, problem), (), problem.n_outputs)])
