"""The options of a plain method: a set of steps, the steps that replace some of them, and their values."""

import itertools
import math
import warnings
import weakref
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from types import FunctionType, SimpleNamespace
from typing import Any

from rdexlib.base.checks import InputError, number, switch, unknown, whole
from rdexlib.base.news import tell_once
from rdexlib.solvers.plain.contracts import Checked
from rdexlib.solvers.plain.loose import CLASSES, Option, Step, is_number, loosen
from rdexlib.solvers.plain.sets import StepSet
from rdexlib.solvers.plain.slips import Printer

# For a step's code, the digests that it had when methods were made of it.
_made_with: weakref.WeakKeyDictionary[Any, set[str | None]] = weakref.WeakKeyDictionary()


class Description(list):
    """A row for each step, and one for `compiled`. On the page it also shows the options."""

    options: list[tuple[str, Any, str]] = []

    def __repr__(self) -> str:
        rows = [f"{value}\n    {purpose}" for name, value, purpose in self if name != "compiled"]
        rows += [f"{name} = {value}\n    {meaning}" for name, value, meaning in (*self.options, self[-1])]
        return "\n".join(rows)


@dataclass(frozen=True)
class Steps:
    """What the steps read is looked up when a run starts.

    settings: for a step, the values that its options have been given since it was handed in.
    made: for a step, its digest when it was handed in.
    """

    set: StepSet
    replaced: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    compiled: bool = True
    made: Mapping[str, str | None] = field(default_factory=dict, compare=False)
    name: str = field(default="", compare=False)

    def chosen(self) -> dict[str, Any]:
        return self.set.steps | self.set.given | dict(self.replaced)

    def now(self) -> dict[str, Step]:
        """Every step, cut loose. The library's own follow the method's options of the same names."""
        chosen = self.chosen()
        steps = {name: loosen(name, self.set, chosen, self.settings.get(name, {})) for name in self.set.homes}
        values = _values(steps)
        for name in self.set.given:
            steps[name] = loosen(name, self.set, chosen, {**self.settings.get(name, {}), **values})
        return steps

    def is_edited(self, name: str, step: Step) -> bool:
        return name in self.set.homes and (name, step.digest) not in self.set.trusted

    def changed(self, changes: dict[str, Any]) -> "Steps":
        """These options with the changes made, or an InputError."""
        changes = dict(changes)
        compiled = switch("compiled", changes.pop("compiled", self.compiled))
        functions = {
            name: one for name, one in changes.items() if name in self.set.homes and not is_number(one)
        }
        for name, function in functions.items():
            self.set.check_signature(name, function)
        settings = {name: values for name, values in self.settings.items() if name not in functions}
        new = replace(self, replaced={**self.replaced, **functions}, settings=settings, compiled=compiled)
        new = replace(new, made={**self.made, **{name: new._receive(name) for name in functions}})
        return new._with_values({name: value for name, value in changes.items() if name not in functions})

    def _receive(self, name: str) -> str | None:
        """Look at a step that is handed in, and give its digest."""
        step = loosen(name, self.set, self.chosen(), {})
        _warn_of_draw(name, step)
        for option in step.options:
            self._checked(name, step, option, option.value)
        if step.parts:
            _made_with.setdefault(step.form.__code__, set()).add(step.digest)
        return step.digest

    def _checked(self, name: str, step: Step, option: Option, value: Any) -> Any:
        """An option's value. The set's limits hold where the code that reads it is the library's."""
        limit = self.set.limits.get(option.name)
        if isinstance(option.value, bool):
            return switch(option.name, value)
        if limit and (option.wrapped or not self.is_edited(name, step)):
            return (whole if limit.kind is int else number)(option.name, value, limit.low, limit.high)
        if value is not option.value and (
            not is_number(value) or isinstance(value, bool) or math.isnan(value)
        ):
            raise InputError(f"The option {option.name} of the step {name} must be a number, not {value!r}.")
        return value

    def _with_values(self, values: dict[str, Any]) -> "Steps":
        steps = self.now() if values else {}
        settings = {name: dict(own) for name, own in self.settings.items()}
        for key, value in values.items():
            holders = [(name, one) for name, step in steps.items() for one in step.options if one.name == key]
            if not holders and key in self.set.homes:
                self.set.check_signature(key, value)
            if not holders:
                raise self._unknown(key, value, steps)
            for name, option in holders:
                settings.setdefault(name, {})[key] = self._checked(name, steps[name], option, value)
        return replace(self, settings=settings)

    def _unknown(self, name: str, value: Any, steps: dict[str, Step]) -> InputError:
        if name in self.set.limits and not callable(value):
            return InputError(
                f"No step of this method has the option {name}, as the fast methods do. A plain method gets "
                "that part by replacing a step: describe() lists the steps and their options."
            )
        if callable(value):
            return unknown("step", name, self.set.homes)
        return unknown("option", name, [*_values(steps), "compiled"])

    def values(self) -> dict[str, Any]:
        return _values(self.now())

    def option_steps(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name, step in self.now().items():
            for option in dict.fromkeys(option.name for option in step.options):
                found.setdefault(option, []).extend([name] * (name in self.set.homes))
        return found

    def names(self) -> list[str]:
        """All that `changed` takes."""
        return list(dict.fromkeys([*self.set.homes, *self.values(), "compiled"]))

    @property
    def population(self) -> int:
        """With several objectives, the most points that a result has."""
        return int(self.values().get("population") or 100)

    def identity(self) -> list[Any] | None:
        """Each step's digest and values, or None if some step has no digest."""
        steps = self.now()
        known = all(step.digest for step in steps.values())
        return [(name, step.digest, step.options) for name, step in sorted(steps.items())] if known else None

    def changes_from(self, base: "Steps") -> dict[str, Any]:
        """The steps and values that make `base` into this."""
        ours, theirs, chosen = self.now(), base.now(), self.chosen()
        changes = {
            name: chosen[name]
            for name in self.set.homes
            if not ours[name].digest or ours[name].digest != theirs[name].digest
        }
        theirs = base.changed(changes).now()
        for name, step in ours.items():
            for option in set(step.options) - set(theirs[name].options):
                values = {
                    one.value for other in ours.values() for one in other.options if one.name == option.name
                }
                if len(values) == 1 and not callable(changes.get(option.name)):
                    changes[option.name] = option.value
                elif name in self.set.homes:  # the option's name alone would not say it
                    changes[name] = step.function()
        return changes | ({} if self.compiled == base.compiled else {"compiled": self.compiled})

    def describe(self) -> Description:
        """Each step's name, signature and purpose."""
        chosen, rows, holders = self.chosen(), Description(), self.option_steps()
        for name in self.set.homes:
            rows.append(
                (name, self.set.heading(name), " ".join(str(chosen[name].__doc__ or "Your own.").split()))
            )
        rows.append(("compiled", self.compiled, "False runs the steps as Python, for print or a debugger."))
        rows.options = []
        for name, value in self.values().items():
            meaning = self.set.limits[name].meaning if name in self.set.limits else "an option"
            rows.options.append(
                (name, value, f"{meaning}, in {' and '.join(holders[name]) or 'the library'}")
            )
        return rows

    def warn(self, steps: dict[str, Step]) -> None:
        """Name the steps that will not do what the reader expects of them."""
        for name, step in steps.items():
            if self.is_edited(name, step):
                _warn_of_draw(name, step)
                for own, usual in itertools.product(step.sets - self.set.fields.keys(), self.set.fields):
                    if own.lower() == usual.lower() and len(own) > 1:
                        tell_once(f"the step {name} sets run.{own}, a new field. Did you mean run.{usual}?")
            swept = name in self.made and step.parts and len(_made_with.get(step.form.__code__, ())) > 1
            if swept and loosen(name, self.set, self.chosen(), {}).digest != self.made[name]:
                tell_once(
                    f"the step {name} of {self.name} reads a global or a closure that has changed since that "
                    "method was made, and runs with the new value. To compare values, make it an option: "
                    f"def {name}({', '.join(self.set.takes(name))}, a=0.5), and rx.method(..., a=0.3)."
                )

    def bound(self, steps: dict[str, Step], freeze: bool = False, **others: Any) -> dict[str, Any]:
        """The steps, or `others` in their place, as Python functions that call each other."""
        bound: dict[str, Any] = dict(CLASSES)
        copies: list[tuple[FunctionType, Printer]] = []
        for name, step in steps.items():
            parts: list[FunctionType] = []
            function = step.function(lambda copy, parts=parts: parts.append(copy) or copy, freeze)  # type: ignore[misc]
            printer = Printer(name)
            copies += [(part, printer) for part in parts]
            if parts:
                function.__name__ = name  # by which it is known as a step, if another comes to wrap it
            if self.is_edited(name, step):
                function = Checked(name, function, *self.set.contract_of(name))
            else:
                function.__module__ = __name__
            bound[name] = function
        bound |= others
        for copy, printer in copies:
            offered = bound | {"print": printer}
            copy.__globals__.update(
                {name: offered[name] for name in offered.keys() - copy.__globals__.keys()}
            )
        return bound

    def in_python(self) -> dict[str, Any]:
        steps = self.now()
        self.warn(steps)
        return self.bound(steps)

    def functions(self) -> SimpleNamespace:
        return SimpleNamespace(**{name: one for name, one in self.in_python().items() if name[0] != "_"})


def _values(steps: Mapping[str, Step]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for step in steps.values():
        for option in step.options:
            values.setdefault(option.name, option.value)
    return values


def _warn_of_draw(name: str, step: Step) -> None:
    if step.draw:
        warnings.warn(
            f"The step {name} draws from {step.draw}, which the run's seed does not fix. So the method "
            "runs as Python, and is never cached. Draw from the rng that is handed to a step.",
            stacklevel=2,
        )
