"""A user's functions, on their way to the workers of one run.

Worker processes import this module and nothing heavier, so that they start at once.
"""

import functools
from collections.abc import Sequence
from typing import Any

from rdexlib.base.arrays import Floats
from rdexlib.base.carried import carrying
from rdexlib.base.checks import InputError
from rdexlib.compile.parcels import unwrap, wrap
from rdexlib.problems.calls import Call, call_all


def _values(x: Floats, calls: Sequence[Call]) -> Floats:
    return call_all(calls, x[None])[0]


class Task:
    """`call_all` at one point, as something that any pool can send to a worker, closures included.

    A worker checks its copy at `first`, a point that the run evaluates anyway.
    """

    def __init__(self, calls: Sequence[Call], first: Floats) -> None:
        self.calls, self.first = [call._replace(known=None) for call in calls], first.copy()

    def __call__(self, x: Floats) -> Floats:
        return carrying(_values, x, self.calls)

    @functools.cached_property
    def packed(self) -> bytes:
        try:
            return wrap(self.calls, "the problem", functools.partial(_values, self.first))
        except Exception as error:
            raise InputError(f"With workers, the problem must be sent to other processes: {error}") from error

    def __reduce__(self) -> Any:
        return _Sent, (self.packed,)


class _Sent:
    """A task in a worker. It is opened when called, as no pool survives an exception while it unpickles."""

    def __init__(self, packed: bytes) -> None:
        self.packed = packed

    def __call__(self, x: Floats) -> Floats:
        return carrying(lambda: _values(x, unwrap(self.packed)))
