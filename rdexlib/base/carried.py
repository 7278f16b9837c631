"""A user's exception on its way out of a worker. Many cannot be pickled, and a pool then loses their text."""

import contextlib
import pickle
import traceback
from collections.abc import Callable
from typing import Any

import cloudpickle


class WorkerTraceback(Exception):
    """Where in the worker the exception was raised."""


class Carried(Exception):
    """Holds any exception, and always survives pickling."""

    def __init__(self, error: BaseException) -> None:
        super().__init__(_headline(error))
        self.error = error

    def __reduce__(self) -> Any:
        lines = "".join(traceback.format_exception(self.error))
        return _arrive, (_pickled(self.error), str(self), lines)


def _headline(error: BaseException) -> str:
    return "".join(traceback.format_exception_only(error)).strip()


def _without_init(kind: Any, arguments: tuple[Any, ...], attributes: dict[str, Any]) -> BaseException:
    """An exception whose `__init__` takes other arguments than it passes on."""
    error = kind.__new__(kind)
    error.args = arguments
    vars(error).update(attributes)
    return error


class _InParts:
    def __init__(self, *parts: Any) -> None:
        self.parts = parts

    def __reduce__(self) -> Any:
        return _without_init, self.parts


def _pickled(error: BaseException) -> bytes:
    """The fullest form of the exception that comes back with the same text. Empty if there is none."""
    kind = type(error)
    for form in (error, _InParts(kind, error.args, vars(error)), _InParts(kind, (str(error),), {})):
        with contextlib.suppress(Exception):
            packed = cloudpickle.dumps(form)
            back = pickle.loads(packed)
            if type(back) is kind and str(back) == str(error):
                return packed
    return b""


def _arrive(packed: bytes, headline: str, lines: str) -> Carried:
    try:
        error = pickle.loads(packed)
    except Exception:  # such as for a class that only the worker can import
        error = RuntimeError(f"A worker raised {headline}")
    error.__cause__ = WorkerTraceback(f"\n\n{lines}")
    return Carried(error)


def carrying(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function in a worker. What it raises leaves as Carried, SystemExit and StopIteration too."""
    try:
        return function(*arguments)
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        left_a_generator = type(error) is RuntimeError and isinstance(error.__cause__, StopIteration)
        carried = Carried(error.__cause__ if left_a_generator and error.__cause__ else error)
    raise carried  # out here it has no context, which a pool might try to pickle too
