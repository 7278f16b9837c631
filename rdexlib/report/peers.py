"""Judging a method beyond its own suite: pymoo's problems, and hypervolume."""

import numpy as np
from numpy.typing import ArrayLike

from rdexlib.problems.from_pymoo import pymoo_problem
from rdexlib.problems.fronts import as_front, as_points

__all__ = ["hypervolume", "pymoo_problem"]


def hypervolume(points: ArrayLike, reference: ArrayLike) -> float:
    """The dominated share of a box from the reference set's best corner to 10% past its worst."""
    import moocore

    reference = as_front(reference)
    points, span = as_points("points", points, reference.shape[1]), np.ptp(reference, axis=0)
    scaled = (points - reference.min(axis=0)) / (1.1 * np.where(span > 0, span, 1))
    return float(moocore.hypervolume(scaled, ref=np.ones(len(span)))) if len(points) else 0.0
