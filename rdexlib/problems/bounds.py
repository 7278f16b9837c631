"""The user's bounds and starting point, checked variable by variable."""

import math
from typing import Any

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import MAX_DIM, InputError, whole


def read_bounds(bounds: Any, x0: Any = None) -> tuple[Floats, Floats]:
    """Lower and upper bounds, from (low, high) pairs or SciPy's Bounds. Scalar Bounds take x0's length."""
    try:
        if hasattr(bounds, "lb"):
            shape = np.shape(x0)[-1:] if np.size(bounds.lb) == 1 else ()
            bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub, np.zeros(shape))[:2])
        pairs = np.asarray(bounds).tolist() if getattr(bounds, "ndim", 0) else list(bounds)
    except (TypeError, ValueError):
        raise InputError(f"bounds must be (low, high) pairs or SciPy's Bounds, not {bounds!r}.") from None
    box = np.empty((2, whole("The number of variables", len(pairs), 1, MAX_DIM)))
    for j, pair in enumerate(pairs):
        try:
            low, high = (math.nan if end is None else float(end) for end in pair)
        except (TypeError, ValueError, OverflowError):
            raise InputError(f"The bounds of x[{j}] must be a pair (low, high), not {pair!r}.") from None
        if not math.isfinite(high - low):
            raise InputError(f"The bounds of x[{j}] must span a finite range, not {pair!r}.")
        if low > high:
            raise InputError(f"The bounds of x[{j}] are reversed: {low} is above {high}.")
        box[:, j] = low + 0.0, high + 0.0  # NumPy takes (0.0, -0.0) for reversed
    return box[0], box[1]


def read_start(x0: Any, lower: Floats, upper: Floats) -> Floats:
    """x0 as an array, if it is a point within the bounds."""
    try:
        x = np.array(x0, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"x0 must be a list of numbers, not {x0!r}.") from None
    if x.shape != lower.shape:
        raise InputError(f"x0 must have one number for each of {len(lower)} variables, not shape {x.shape}.")
    for j in np.flatnonzero(~((lower <= x) & (x <= upper))):
        raise InputError(f"x0 has x[{j}] = {x[j]}, outside its bounds ({lower[j]}, {upper[j]}).")
    return x


def read_starts(x0: Any, lower: Floats, upper: Floats) -> Floats:
    """x0, one point or a row for each of several, as rows."""
    try:
        several = np.ndim(x0) == 2
    except ValueError:
        raise InputError("The rows of x0 must all have one number for each variable.") from None
    rows = np.asarray(x0) if several else [x0]
    return np.array([read_start(row, lower, upper) for row in rows]).reshape(-1, len(lower))


def read_integrality(integrality: Any, lower: Floats, upper: Floats) -> tuple[Any, Floats, Floats]:
    """Which variables are whole, and bounds within which rounding gives each whole number the same room."""
    try:
        flags = np.broadcast_to(np.asarray(False if integrality is None else integrality), lower.shape)
    except ValueError:
        flags = None
    if flags is None or flags.dtype.kind not in "biuf" or not np.isin(flags, (0, 1)).all():
        raise InputError(
            f"integrality must be True or False for each of {len(lower)} variables, not {integrality!r}."
        )
    rounded = flags.astype(bool)
    low, high = np.ceil(lower), np.floor(upper)
    for j in np.flatnonzero(rounded & (low > high)):
        raise InputError(f"x[{j}] must be a whole number, but none lies between {lower[j]} and {upper[j]}.")
    room = np.where(low < high, 0.499, 0.0)
    low = np.where(np.rint(low - room) == low, low - room, low)  # a huge bound has no such room
    high = np.where(np.rint(high + room) == high, high + room, high)
    return rounded, np.where(rounded, low, lower), np.where(rounded, high, upper)
