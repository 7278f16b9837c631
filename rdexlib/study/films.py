"""A plain method run as Python, and stopped wherever a chapter wants to look."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np

from rdexlib.base.checks import MAX_EVALS
from rdexlib.problems.base import BaseProblem
from rdexlib.solvers.meter import metered
from rdexlib.solvers.methods import MethodLike, method
from rdexlib.solvers.plain.run import new_run
from rdexlib.solvers.random import stream

__all__ = ["blank_run", "film", "steps_in"]


def steps_in(namespace: Mapping[str, Any]) -> dict[str, Any]:
    """The functions in a notebook's `globals()` that have the name of a plain step."""
    names = import_module("rdexlib.solvers.plain.contracts").STEPS
    return {name: namespace[name] for name in names if callable(namespace.get(name))}


@contextmanager
def blank_run(problem: BaseProblem, budget: int) -> Iterator[Any]:
    """The record that the plain steps share, ready for `start`, as a context."""
    with metered(problem, budget) as meter:
        yield new_run(meter, np.empty((0, problem.dim)))


def film(
    problem: BaseProblem, solver: MethodLike, budget: int, seed: int, moments: Sequence[float]
) -> list[Any]:
    """Copies of the `run` that `minimize` makes with this seed, as it first stands at or past each t.

    A copy can be handed to the steps for an experiment. It has a budget of its own, with no end. Unlike
    `minimize`, this never starts a run again: not when it is trapped, nor while no point is finite.
    """
    steps, rng = method(solver).steps, np.random.default_rng(stream(seed))
    spare, frames = metered(problem, MAX_EVALS, checkpoints=1), []
    with blank_run(problem, budget) as run:
        steps.start(rng, run)
        for t in moments:
            while run.t < min(t, 1):
                steps.generation(rng, run)
            frame = type(run)(**{name: copy.copy(value) for name, value in vars(run).items()})
            frame.meter, frame.owner, frame.order = spare.meter, spare, steps.ranking(run.front, run.eps)
            frames.append(frame)
    return frames
