"""Sets of points in objective space: checking those that users give, and thinning dense ones."""

import numpy as np
from numpy.typing import ArrayLike

from rdexlib.base.checks import InputError


def as_points(name: str, points: ArrayLike, objectives: int | None = None) -> np.ndarray:
    """The points as a float array, one row each."""
    try:
        array = np.array(points, dtype=float, ndmin=2, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a table of numbers, one row a point: {error}") from None
    if array.size == 0 and objectives:
        return np.empty((0, objectives))
    if array.ndim != 2 or array.shape[1] < 2 or array.shape[1] != (objectives or array.shape[1]):
        raise InputError(
            f"{name} must have one row a point and {objectives or 'two or more'} columns, one an objective, "
            f"not the shape {array.shape}."
        )
    return array


def as_front(front: ArrayLike, objectives: int | None = None) -> np.ndarray:
    """A reference front as a float array: one or more finite points."""
    array = as_points("front", front, objectives)
    if len(array) == 0 or not np.isfinite(array).all():
        raise InputError("front must hold at least one point, and only finite numbers.")
    return array


def thin_evenly(points: np.ndarray, size: int) -> np.ndarray:
    """`size` of the points, each in turn the farthest from those already chosen."""
    columns = np.ascontiguousarray(points.T)
    chosen, nearest = [0], np.full(len(points), np.inf)
    while len(chosen) < min(size, len(points)):
        np.minimum(nearest, sum((column - column[chosen[-1]]) ** 2 for column in columns), out=nearest)
        chosen.append(int(nearest.argmax()))
    return points[chosen]
