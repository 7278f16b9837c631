"""A step cut loose from its method: a copy that names other steps without holding them, and holds no option.

That form is what is hashed and compiled, so one step is the same in every method and at every value.
"""

import functools
import inspect
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import FunctionType
from typing import Any, NamedTuple

import numpy as np

from rdexlib.compile.bytecode import ATTRIBUTES, mentions
from rdexlib.compile.copies import ABSENT, is_ours, rebuilt
from rdexlib.compile.identity import Snapshot
from rdexlib.solvers.plain.contracts import Checked
from rdexlib.solvers.plain.points import Point, Trial
from rdexlib.solvers.plain.sets import StepSet
from rdexlib.solvers.plain.slips import Printer, stray_draw

CLASSES = {"Point": Point, "Trial": Trial}  # which a step may use with no import
_SLOT = "an option"
_snapshots: dict[Any, tuple[Snapshot, Snapshot]] = {}  # of a step of the library, and of its form


class Option(NamedTuple):
    name: str
    value: Any
    wrapped: bool  # whether it belongs to an older step that this one calls


@dataclass
class Step:
    """In `form`, the default of option k is (_SLOT, the step's name, k, its type)."""

    form: Any
    parts: list[FunctionType]  # the form and its helpers
    calls: set[str]
    options: list[Option]
    source: Any
    owner: str

    @functools.cached_property
    def snapshot(self) -> Snapshot:
        """Of the form. That of a library's step is kept until something that it reads is patched."""
        if not (is_ours(self.source) and self.source.__globals__["__name__"] == self.source.__module__):
            return Snapshot(self.form)
        key = self.source, self.owner, frozenset(self.calls), tuple(type(one.value) for one in self.options)
        if key not in _snapshots or not _snapshots[key][0].is_current():
            _snapshots[key] = Snapshot(self.source), Snapshot(self.form)
        return _snapshots[key][1]

    @property
    def digest(self) -> str | None:
        return self.snapshot.text

    @functools.cached_property
    def draw(self) -> str | None:
        """A source of random numbers that it uses, other than its `rng`."""
        return next(filter(None, map(stray_draw, self.parts or [self.form])), None)

    def mentions(self, *operations: str) -> set[Any]:
        return {name for part in self.parts for name in mentions(part.__code__, *operations)}

    @property
    def sets(self) -> set[str]:
        """The attributes that it assigns to."""
        return self.mentions("STORE_ATTR")

    @property
    def names(self) -> set[Any]:
        """All that may be the name of a field that it uses."""
        return self.mentions(*ATTRIBUTES, "STORE_ATTR", "LOAD_CONST")

    def function(
        self, finish: Callable[[FunctionType], Any] = lambda copy: copy, freeze: bool = False
    ) -> Any:
        """A copy of the form, with the options' values as its defaults."""

        def filled(copy: FunctionType) -> Any:
            set_defaults(copy, {name: self.options[k].value for name, (_, k, _) in slots(copy).items()})
            return finish(copy)

        return rebuilt(self.form, lambda _, value: value, filled, freeze)


def defaults(function: FunctionType) -> dict[str, Any]:
    code, values = function.__code__, function.__defaults__ or ()
    names = code.co_varnames[code.co_argcount - len(values) : code.co_argcount]
    return dict(zip(names, values, strict=True)) | (function.__kwdefaults__ or {})


def set_defaults(function: FunctionType, changes: Mapping[str, Any]) -> None:
    if changes:
        values, keyword_only = defaults(function) | dict(changes), function.__kwdefaults__ or {}
        function.__kwdefaults__ = {name: values.pop(name) for name in keyword_only} or None
        function.__defaults__ = tuple(values.values()) or None


def slots(part: FunctionType) -> dict[str, tuple[str, int, type]]:
    """For each option of a function in a form: its step, its number there, and its type."""
    found = defaults(part).items()
    return {name: value[1:] for name, value in found if type(value) is tuple and value and value[0] is _SLOT}


def is_number(value: Any) -> bool:
    is_huge = isinstance(value, numbers.Integral) and abs(int(value)) >= 2**63
    return isinstance(value, int | float | np.integer | np.floating | np.bool_) and not is_huge


def _typed(default: Any, value: Any, declared: type | None) -> Any:
    """An option keeps its default's type. But a whole default may be given a fraction."""
    if isinstance(default, bool | np.bool_):
        return bool(value)
    is_whole = isinstance(default, numbers.Integral) and declared is not float
    return int(value) if is_whole and abs(value) < 2**63 and value == int(value) else float(value)


def _take_options(
    owner: str, top: Any, parts: list[FunctionType], steps: StepSet, values: Any
) -> list[Option]:
    """Put slots in place of the options: the step's own, and those of any older step that it wraps."""
    options: list[Option] = []
    for part in sorted(parts, key=lambda part: part is not top):
        name = owner if part is top else part.__name__
        if part is top or name in steps.homes:
            passed = list(inspect.signature(part).parameters)[: len(steps.takes(name))]
            for option, default in defaults(part).items():
                if is_number(default) and option not in passed:
                    limit = steps.limits.get(option)
                    value = _typed(default, values.get(option, default), limit and limit.kind)
                    set_defaults(part, {option: (_SLOT, owner, len(options), type(value))})
                    options.append(Option(option, value, part is not top))
    return options


def is_library_made(value: Any) -> bool:
    """Whether a value is one of the library's steps, or came from a method's `.steps`."""
    return is_ours(value) or isinstance(value, Checked)


def loosen(owner: str, steps: StepSet, chosen: Mapping[str, Any], values: Mapping[str, Any]) -> Step:
    """One of the chosen steps. A step's name in it means the method's, unless the reader has taken it."""
    calls: set[str] = set()
    parts: list[FunctionType] = []

    def meaning(name: str, value: Any) -> Any:
        if name in chosen and name != owner:
            given = value is ABSENT or is_library_made(value) or value is chosen[name]
            if given or callable(value) and not is_ours(chosen[name]):  # it was handed in, and defined again
                calls.add(name)
                return ABSENT
        if isinstance(value, Printer):
            return ABSENT
        return CLASSES.get(name, value) if value is ABSENT else value

    form = rebuilt(chosen[owner], meaning, lambda copy: parts.append(copy) or copy)  # type: ignore[func-returns-value]
    return Step(form, parts, calls, _take_options(owner, form, parts, steps, values), chosen[owner], owner)


def own_fields(steps: StepSet, now: Mapping[str, Step]) -> list[str]:
    """The fields of `run` that some step sets, and that the set does not declare."""
    return sorted(set().union(*(step.sets for step in now.values())) - steps.fields.keys())
