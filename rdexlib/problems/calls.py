"""Calling a user's function, at one point or at many, and checking what it returns.

Worker processes import this module and nothing heavier, so that they start at once.
"""

import inspect
import warnings
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import InputError

FAILED_AT = "_rdexlib_failed_at"  # an exception's attribute: the call's name, and the points that it had


class Call(NamedTuple):
    """`function(x, *args)`, which returns `size` numbers. A lone NaN or inf stands for NaN in them all."""

    name: str
    function: Callable[..., Any]
    args: tuple[Any, ...]
    size: int
    vectorized: bool = False  # x has a column for each point, and so has the result
    known: dict[bytes, Floats] | None = None  # results that were asked for ahead of the run, each used once
    limits: tuple[Floats, Floats] | None = None  # of a constraint: the lowest and highest of each number

    def returned(self, x: Floats) -> Any:
        """What the function returns for x, which has the shape that it takes."""
        try:
            return self.function(x, *self.args)
        except Exception as error:
            with suppress(AttributeError):
                setattr(error, FAILED_AT, (self.name, np.atleast_2d(x.T).copy()))
            raise

    def check_truth_values(self, value: Any) -> None:
        """False is 0, so it meets limits that its author may have meant it to fail. Say so."""
        if self.limits is None or not _has_truth_value(value):
            return
        low, high = self.limits
        rows = np.reshape(_truth_values(value), (self.size, -1)).any(axis=1)
        for k in np.flatnonzero(rows & (low <= 0) & (high >= 0) & (np.isfinite(low) | np.isfinite(high))):
            words = f"Row {k} of {self.name} is True or False. False is 0, which meets its limits"
            advice = "Return a number, such as x[0] - 1 for x[0] >= 1."
            if high[k] >= 1:
                raise InputError(f"{words}, as True does. {advice}")
            warnings.warn(f"{words}, and True does not. {advice}", stacklevel=1)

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

    def unchecked(self, x: Floats) -> Any:
        """What the function returns at one point."""
        return self.returned(x[:, None].copy() if self.vectorized else x.copy())

    def at(self, x: Floats) -> Any:
        """The numbers at x, which the function may change."""
        if self.known and x.tobytes() in self.known:
            value = self.known.pop(x.tobytes())
        else:
            value = self.returned(x[:, None] if self.vectorized else x)
        if self.size == 1 and isinstance(value, float):
            return value
        values = self.numbers(value)
        if len(values) == self.size:
            self.check_truth_values(value)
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
        value = self.returned(points.T.copy())
        values = self.numbers(value)
        if len(values) != rows.size or (self.size > 1 and np.shape(value[0]) != (count,)):
            wanted = (count,) if self.size == 1 else (self.size, count)
            raise InputError(
                f"{self.name} is vectorized, so for an x of shape {points.T.shape}, a column for each point, "
                f"it must return the shape {wanted}. It returned {len(values)} numbers in another shape."
            )
        self.check_truth_values(value)
        return values.reshape(self.size, count).T


def _holds_objects(value: Any) -> bool:
    return isinstance(value, list | tuple) or (getattr(value, "dtype", None) == "O" and np.ndim(value) > 0)


def _has_truth_value(value: Any) -> bool:
    if isinstance(value, float):
        return False
    if isinstance(value, np.ndarray) and value.dtype.kind != "O":
        return value.dtype.kind == "b"
    if _holds_objects(value):
        return any(map(_has_truth_value, value))
    return bool(np.asarray(value).dtype.kind == "b")


def _truth_values(value: Any) -> list[bool]:
    """For each of the numbers that a function returned, whether it was True or False."""
    if _holds_objects(value):
        return [flag for item in value for flag in _truth_values(item)]
    return [_has_truth_value(value)] * np.size(value)


def takes(function: Any, count: int) -> bool | None:
    """Whether a function can be called with so many arguments. None if it shows no signature."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return None
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True


def _arguments(name: str, function: Any, args: Any) -> tuple[Any, ...]:
    """A tuple or list holds the further arguments. So does an array, if the function cannot take it whole."""
    if args is None or isinstance(args, tuple | list):
        return tuple(args or ())
    if not isinstance(args, Collection) or isinstance(args, str | Mapping) or not getattr(args, "ndim", 1):
        return (args,)
    if len(args) == 1 or not takes(function, 1 + len(args)):
        return (args,)
    if not takes(function, 2):
        return tuple(args)
    warnings.warn(
        f"{name} gets args as one argument, where SciPy's differential_evolution would unpack it. "
        "Say which you mean: args=(values,), or args=tuple(values).",
        stacklevel=1,
    )
    return (args,)


def as_call(name: str, function: Any, args: Any = (), size: int = 1, vectorized: bool = False) -> Call:
    if not callable(function):
        raise InputError(f"{name} needs a function of x, not {function!r}.")
    return Call(name, function, _arguments(name, function, args), size, vectorized)


def call_all(calls: Sequence[Call], points: Floats) -> Floats:
    """A row for each point, with the numbers of each call in turn."""
    return np.hstack([np.empty((len(points), 0)), *(call.many(points) for call in calls)])
