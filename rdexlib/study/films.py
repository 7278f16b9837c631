"""A plain method run as Python, and stopped wherever a chapter wants to look."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from rdexlib.base.checks import MAX_EVALS, InputError
from rdexlib.problems.base import BaseProblem
from rdexlib.solvers.meter import metered
from rdexlib.solvers.methods import Method, MethodLike, method
from rdexlib.solvers.plain import pareto_run, rdex_run
from rdexlib.solvers.plain.run import Run
from rdexlib.solvers.random import stream
from rdexlib.solvers.run import check_track

__all__ = ["blank_run", "film", "steps_in"]


def _plain(solver: MethodLike) -> Method:
    chosen = method(solver)
    if not chosen.is_plain:
        raise InputError(f"{chosen.name} is not made of steps, as plain-rdex and plain-cask are.")
    return chosen


def steps_in(namespace: Mapping[str, Any], method: MethodLike = "plain-rdex") -> dict[str, Any]:
    """The functions in a notebook's `globals()` that have the name of one of a plain method's steps."""
    names = _plain(method).options.set.homes
    return {name: namespace[name] for name in names if callable(namespace.get(name))}


@contextmanager
def _prepared(problem: BaseProblem, budget: int, prepare: Any) -> Iterator[Any]:
    with metered(problem, budget) as meter:
        prepare(run := Run(), meter, np.empty((0, problem.dim)))
        yield run


def blank_run(problem: BaseProblem, budget: int) -> Any:
    """The record that the plain steps share, ready for `start`, as a context."""
    return _prepared(problem, budget, (pareto_run if problem.n_objectives > 1 else rdex_run)._prepare)


def _still(value: Any) -> Any:
    """A copy that the run's later steps cannot change. Points, and the bounds, cannot change anyway."""
    if isinstance(value, list):
        return [_still(item) for item in value]
    is_fixed = isinstance(value, tuple) or isinstance(value, np.ndarray) and not value.flags.writeable
    return value if is_fixed else copy.copy(value)


def film(
    problem: BaseProblem, solver: MethodLike, budget: int, seed: int, moments: Sequence[float]
) -> list[Any]:
    """Copies of the `run` that `minimize` makes with this seed, as it first stands at or past each t.

    A copy can be handed to the steps for an experiment. It has a budget of its own, with no end. Unlike
    `minimize`, this never starts a run again: not when it is trapped, nor while no point is finite.
    """
    chosen, rng = _plain(solver), np.random.default_rng(stream(seed))
    check_track(chosen, problem)
    steps, spare, frames = chosen.options.in_python(), metered(problem, MAX_EVALS, checkpoints=1), []

    def advance(step: str) -> None:
        spent = run.evals
        steps[step](rng, run)
        steps["_inspect"](run, spent)

    with _prepared(problem, budget, steps["_prepare"]) as run:
        advance("start")
        for t in moments:
            while run.t < min(t, 1):
                advance("generation")
            frame = Run(**{name: _still(value) for name, value in vars(run).items()})
            frame.meter, frame.owner = spare.meter, spare
            if "add_member" in steps:  # RDEx's order is out of date once the front has shrunk
                frame.order = steps["ranking"](run.front, run.eps)
            frames.append(frame)
    return frames
