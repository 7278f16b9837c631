"""How well a set of points approximates a reference front. For all three indicators, lower is better.

Points are rows. A point with a NaN or infinite objective counts as absent.
"""

import math
from collections.abc import Iterable

import moocore
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rdexlib.base.checks import InputError
from rdexlib.problems.base import BaseProblem
from rdexlib.problems.fronts import as_front, as_points
from rdexlib.study.results import Results


def _prepared(points: ArrayLike, front: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    front = as_front(front)
    points = as_points("points", points, front.shape[1])
    return points[np.isfinite(points).all(axis=1)], front


def igd(points: ArrayLike, front: ArrayLike) -> float:
    """The mean distance from a reference point to its nearest point, with no scaling."""
    points, front = _prepared(points, front)
    return float(moocore.igd(points, ref=front)) if len(points) else math.inf


def igd_plus(points: ArrayLike, front: ArrayLike) -> float:
    """IGD, counting only the objectives in which a point is worse than the reference point."""
    points, front = _prepared(points, front)
    return float(moocore.igd_plus(points, ref=front)) if len(points) else math.inf


def hypervolume_loss(points: ArrayLike, front: ArrayLike) -> float:
    """The front's hypervolume less that of the points: scaled to the front's range, against (1.1, ...)."""
    points, front = _prepared(points, front)
    low, span = front.min(axis=0), np.ptp(front, axis=0)
    span[span == 0] = 1
    whole, part = (
        moocore.hypervolume((f - low) / span, ref=np.full(len(low), 1.1)) if len(f) else 0.0
        for f in (front, points)
    )
    return float(whole - part)


def final_indicators(results: Results, problems: Iterable[BaseProblem]) -> pd.DataFrame:
    """One row a run: method, problem, run, and the igd, igd_plus and hypervolume_loss of its final front."""
    fronts = {results.label(problem): getattr(problem, "front", None) for problem in problems}
    rows = []
    for runs in results:
        front = fronts.get(runs.problem)
        if front is None:
            raise InputError(f"None of the problems given is {runs.problem} with a reference front.")
        if not runs.solutions:
            raise InputError(f"The runs of {runs.method} on {runs.problem} came without their final fronts.")
        for run, points in enumerate(runs.solutions):
            scores = {f.__name__: f(points, front) for f in (igd, igd_plus, hypervolume_loss)}
            rows.append({"method": runs.method, "problem": runs.problem, "run": run, **scores})
    return pd.DataFrame(rows)
