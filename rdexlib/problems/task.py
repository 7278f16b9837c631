"""A user's functions, on their way to the workers of one run.

Worker processes import this module and nothing heavier, so that they start at once.
"""

import functools
from collections.abc import Sequence
from typing import Any

import cloudpickle

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import InputError
from rdexlib.problems.calls import Call, call_all


class Task:
    """`call_all` at one point, as something that any pool can send to a worker, closures included."""

    def __init__(self, calls: Sequence[Call]) -> None:
        self.calls = [call._replace(known=None) for call in calls]

    def __call__(self, x: Floats) -> Floats:
        return call_all(self.calls, x[None])[0]

    @functools.cached_property
    def packed(self) -> bytes:
        try:
            return cloudpickle.dumps(self.calls)
        except Exception as error:
            raise InputError(f"With workers, the problem must be sent to other processes: {error}") from error

    def __reduce__(self) -> Any:
        return _unpack, (self.packed,)


@functools.lru_cache(4)
def _unpack(packed: bytes) -> Task:
    return Task(cloudpickle.loads(packed))
