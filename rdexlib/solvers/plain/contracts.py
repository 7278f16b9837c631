"""What a step takes and returns. Fixed kinds let it be compiled, replaced and checked on its own."""

import functools
import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import InputError
from rdexlib.solvers.plain.run import ROUNDING, Overwritten

# The kind of an argument, a result or a declared field follows from its name. Any other name is a float.
KINDS = {
    "N0 N n k i s h slot count": "int",
    "accepted": "bool",
    "x v u pbest r1 r2 lower upper values gains M_F M_CR failures last_f last_eb": "vector",
    "point trial target best one two three": "point",
    "points front elite archive before": "list[point]",
    "order": "list[int]",
    "outcome": "trial",
    "trials": "list[trial]",
    "rng": "rng",
    "run": "run",
}
_ARRAYS = {"vector": (1, np.float64), "matrix": (2, np.float64), "ints": (1, np.int64), "mask": (1, np.bool_)}
_PARTS = {"point": "x", "trial": "accepted", "rng": "random", "run": "t"}  # what tells each of these
_NUMBERS = "int", "float", "bool"


def is_kind(kind: str) -> bool:
    return is_kind(kind[5:-1]) if kind.startswith("list[") else kind in (*_NUMBERS, *_ARRAYS, *_PARTS)


def split(names: str) -> list[str]:
    return names.replace(",", " ").split()


class Contract(NamedTuple):
    """The names of a step's arguments and results, a rule for the results, and the arrays not to write to."""

    takes: str
    gives: str = ""
    rule: str = "True"
    keeps: str = ""


def is_inside(x: Floats, lower: Floats, upper: Floats) -> bool:
    inside = len(x) == len(lower)
    for j in range(len(x) * inside):
        slack = ROUNDING * (abs(lower[j]) + abs(upper[j]))
        inside &= (lower[j] - slack <= x[j]) & (x[j] <= upper[j] + slack)
    return inside


def has_nan(x: Floats) -> bool:
    found = False
    for j in range(len(x)):
        found |= x[j] != x[j]
    return found


RULE_NAMES = {"inf": math.inf, "np": np, "isnan": np.isnan, "is_inside": is_inside, "has_nan": has_nan}


def complaint(name: str, contract: Contract) -> str:
    return f"The step {name} must return {contract.gives}" + f", with {contract.rule}" * (
        contract.rule != "True"
    )


def verification(name: str, contract: Contract, kinds: Mapping[str, str]) -> list[str]:
    """Lines of code that check `result` beside the step's arguments, and return it as its declared kinds."""
    rule, results = f"({contract.rule})", []
    for one in split(contract.gives):
        kind = kinds.get(one, "float")
        rule += f" and {one} == int({one})" * (kind == "int")
        cast = kind if kind in _NUMBERS else "np.ascontiguousarray" if kind in _ARRAYS else ""
        results.append(f"{'list' if kind == 'list[int]' else cast}({one})")
    return [
        f"{contract.gives} = result",
        f"if not ({rule}):",
        f"    raise InputError({complaint(name, contract) + '.'!r})",
        f"return {', '.join(results)}",
    ]


def function_from(name: str, parameters: str, lines: list[str], scope: dict[str, Any]) -> Any:
    scope = scope | {"InputError": InputError, "__name__": "__main__"}
    exec("\n    ".join([f"def made({parameters}):", *lines]), scope)
    made = scope.pop("made")
    made.__name__ = made.__qualname__ = name
    return made


def _is_a(value: Any, kind: str) -> bool:
    if kind in _ARRAYS:
        return isinstance(value, np.ndarray) and value.ndim == _ARRAYS[kind][0]
    if kind.startswith("list["):
        listed = (
            isinstance(value, list) or kind == "list[int]" and isinstance(value, np.ndarray | tuple | range)
        )
        return listed and (len(value) == 0 or _is_a(value[0], kind[5:-1]))
    if kind in _PARTS:
        return hasattr(value, _PARTS[kind])
    return np.ndim(value) == 0 and np.asarray(value).dtype.kind in ("biu" if kind == "bool" else "biuf")


def _guarded(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.flags.writeable:
        value = value.view()
        value.flags.writeable = False
    return value


class Checked:
    """An edited step in Python. Whatever goes wrong in it, or with what it returns, is put down to it."""

    def __init__(self, name: str, step: Any, contract: Contract | None, kinds: Mapping[str, str]) -> None:
        functools.update_wrapper(self, step)
        self.name, self.py_func, self.contract, self.kinds = name, step, contract or Contract(""), kinds
        self.takes, self.gives, self.keeps = (split(self.contract[k]) for k in (0, 1, 3))
        self.__defaults__ = getattr(step, "__defaults__", None)

    @functools.cached_property
    def _verify(self) -> Callable[..., Any]:
        lines = verification(self.name, self.contract, self.kinds)
        return function_from(self.name, f"result, {self.contract.takes}", lines, RULE_NAMES)

    def _call(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        passed = list(arguments)
        for k, name in enumerate(self.takes[: len(passed)] if self.keeps else ()):
            passed[k] = _guarded(passed[k]) if name in self.keeps else passed[k]
        try:
            result = self.py_func(*passed, **keywords)
        except BaseException as error:
            if isinstance(error, ValueError) and "read-only" in str(error):
                raise Overwritten(
                    f"The step {self.name} writes to an array that is not its own, such as a bound or a "
                    "point's x. Work on a copy: `a = a - b` makes one, and `a -= b` does not."
                ) from error
            if not any(
                note.startswith("This was raised in the step") for note in getattr(error, "__notes__", [])
            ):
                error.add_note(f"This was raised in the step {self.name}.")
            raise
        return next((given for given, view in zip(arguments, passed, strict=True) if view is result), result)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        result = self._call(arguments, keywords)
        if not self.gives:
            return result
        if keywords:
            arguments = inspect.signature(self.py_func).bind(*arguments, **keywords).args
        try:
            parts = result if len(self.gives) > 1 else [result]
            if all(
                _is_a(part, self.kinds.get(name, "float"))
                for part, name in zip(parts, self.gives, strict=True)
            ):
                return self._verify(result, *arguments[: len(self.takes)])
        except (TypeError, ValueError, AttributeError, OverflowError):
            pass
        kinds = ", ".join(self.kinds.get(name, "float") for name in self.gives)
        raise InputError(f"{complaint(self.name, self.contract)}. It returned {result!r:.200} for ({kinds}).")

    def __repr__(self) -> str:
        return f"<step {self.name}>"
