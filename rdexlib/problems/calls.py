"""Calling a user's function, at one point or at many, and checking what it returns.

Worker processes import this module and nothing heavier, so that they start at once.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import InputError


class Call(NamedTuple):
    """`function(x, *args)`, which returns `size` numbers. A lone NaN or inf stands for NaN in them all."""

    name: str
    function: Callable[..., Any]
    args: tuple[Any, ...]
    size: int
    vectorized: bool = False  # x has a column for each point, and so has the result
    known: dict[bytes, Floats] | None = None  # results that were asked for ahead of the run, each used once

    def numbers(self, value: Any) -> Floats:
        """What the function returned, as a flat array."""
        try:
            try:
                array = np.ravel(value)
            except ValueError:  # a list of numbers and arrays
                array = np.hstack(value)
            if array.dtype.kind in "fiub":
                return np.ma.filled(array.astype(float), np.nan) if hasattr(array, "mask") else array
            if array.dtype.kind == "O":
                return np.array([float(item) for item in array])
        except (TypeError, ValueError):
            pass
        raise InputError(f"{self.name} must return real numbers, but it returned {value!r}.")

    def unsized(self, x: Floats) -> Floats:
        """The numbers at x, however many they are."""
        return self.numbers(self.function(x[:, None].copy() if self.vectorized else x.copy(), *self.args))

    def at(self, x: Floats) -> Any:
        """The numbers at x, which the function may change."""
        if self.known and x.tobytes() in self.known:
            value = self.known.pop(x.tobytes())
        else:
            value = self.function(x[:, None] if self.vectorized else x, *self.args)
        if self.size == 1 and isinstance(value, float):
            return value
        values = self.numbers(value)
        if len(values) == self.size:
            return values
        if len(values) != 1 or np.isfinite(values[0]):
            raise InputError(f"{self.name} returned {len(values)} numbers at x = {x}, not {self.size}.")
        return np.full(self.size, np.nan)

    def many(self, points: Floats) -> Floats:
        """A row of numbers for each row of points."""
        rows, count = np.empty((len(points), self.size)), len(points)
        if not self.vectorized or count < 2:
            for i, x in enumerate(points):
                rows[i] = self.at(x.copy())
            return rows
        value = self.function(points.T.copy(), *self.args)
        values = self.numbers(value)
        if len(values) != rows.size or (self.size > 1 and np.shape(value[0]) != (count,)):
            wanted = (count,) if self.size == 1 else (self.size, count)
            raise InputError(
                f"{self.name} is vectorized, so for an x of shape {points.T.shape}, a column for each point, "
                f"it must return the shape {wanted}. It returned {len(values)} numbers in another shape."
            )
        return values.reshape(self.size, count).T


def as_call(name: str, function: Any, args: Any = (), size: int = 1, vectorized: bool = False) -> Call:
    """As in SciPy, `args` is a tuple or list of further arguments, or None, or else the only one."""
    if not callable(function):
        raise InputError(f"{name} needs a function of x, not {function!r}.")
    given = () if args is None else tuple(args) if isinstance(args, tuple | list) else (args,)
    return Call(name, function, given, size, vectorized)


def call_all(calls: Sequence[Call], points: Floats) -> Floats:
    """A row for each point, with the numbers of each call in turn."""
    return np.hstack([np.empty((len(points), 0)), *(call.many(points) for call in calls)])
