"""Runs seen from the inside: the state that a method records, and its front at given moments."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rdexlib.base.arrays import Floats
from rdexlib.problems.base import BaseProblem
from rdexlib.solvers.meter import Meter, metered, progress, used
from rdexlib.solvers.methods import MethodLike, method
from rdexlib.solvers.minimize import minimize
from rdexlib.solvers.published.rdex import solver as rdex
from rdexlib.solvers.published.rdex.operators import population_size
from rdexlib.solvers.published.rdex.state import new_state
from rdexlib.solvers.random import stream
from rdexlib.solvers.watch import Watch
from rdexlib.study.run import run_seeds

__all__ = ["by_time", "inner_state", "recorded_runs"]

STEPS = 100


def recorded_runs(problem: BaseProblem, solver: MethodLike, budget: int, runs: int, seed: int) -> list[Any]:
    """The runs that a study with this seed makes, as results of `minimize`, each with its `state`."""
    seeds = run_seeds(seed, problem.name, runs)
    return [minimize(problem, method=solver, max_evals=budget, seed=one, record=True) for one in seeds]


def by_time(state: pd.DataFrame, budget: int) -> pd.DataFrame:
    """A run's state by t. A row is the mean over the generations that end in a hundredth of the budget."""
    step = np.ceil(state["evals"].to_numpy() * STEPS / budget) / STEPS
    return state.groupby(step).mean().reindex(np.arange(1, STEPS + 1) / STEPS).bfill()


def inner_state(problem: BaseProblem, solver: MethodLike, budget: int, runs: int, seed: int) -> pd.DataFrame:
    """`by_time` of each of the runs that a study with this seed makes, indexed by run and t."""
    tables = [by_time(run.state, budget) for run in recorded_runs(problem, solver, budget, runs, seed)]
    return pd.concat(tables, keys=range(runs), names=["run", "t"])


def front_at(
    problem: BaseProblem, solver: MethodLike, budget: int, seed: int, evals: Sequence[int]
) -> list[Floats]:
    """The points of one run's front after each of these numbers of evaluations. It never restarts."""
    options = method(solver, restart_below_dim=0).options
    fronts: list[Floats] = []

    def look(meter: Meter) -> None:
        if used(meter) in evals:
            size = population_size(len(state.front.f), progress(meter), options)
            fronts.append(state.front.x[:size, : problem.dim].copy())

    with metered(problem, budget, watch=Watch(look, every=1)) as meter:
        state, rng = new_state(meter, options), stream(seed)
        rdex.populate(meter, rng, np.empty((0, problem.dim)), state)
        rdex.evolve(meter, rng, state, np.empty((0, len(rdex.COLUMNS))), options)
    return fronts
