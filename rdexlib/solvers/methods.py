"""Methods by name, and the checking of their options."""

import pkgutil
import typing
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any, TypeAlias

import numpy as np

from rdexlib.base.checks import InputError, number, unknown, whole
from rdexlib.solvers import named
from rdexlib.solvers.family import Family


def _families(package: str) -> Iterator[tuple[str, dict[str, str]]]:
    """The folders that list presets in METHODS, here and in the wings. No solver is loaded."""
    for found in pkgutil.iter_modules(import_module(package).__path__, f"{package}."):
        if found.ispkg:
            yield found.name, vars(import_module(found.name)).get("METHODS", {})
            yield from _families(found.name)


# For each preset, the module that has its FAMILY.
MODULES: dict[str, str] = {
    preset: f"{folder}.{module}"
    for folder, presets in sorted(_families("rdexlib.solvers"), key=lambda found: found[0].split(".")[-1])
    for preset, module in presets.items()
}


def method_names(track: str = "constrained") -> list[str]:
    """The presets of one track: "constrained" or "multi"."""
    return [name for name, module in MODULES.items() if (".multi" in module) == (track == "multi")]


# The plain solvers are known here by these two bases alone. So they are loaded only when they are used, and
# their code is no part of the key of another method's runs.
class MadeOfSteps:
    """The base of `StepSet`."""

    name: str
    steps: Any


class Stepwise:
    """The base of a plain method's options, which check and describe themselves."""


@dataclass(frozen=True, repr=False)
class Method:
    """A preset with its options fixed, or a user's own optimiser. `name` is its label in results."""

    name: str
    preset: str = ""
    options: Any = None
    optimiser: Callable[..., Any] | None = None

    @property
    def family(self) -> Family:
        return self.options.family if self.is_plain else import_module(MODULES[self.preset]).FAMILY

    @property
    def is_plain(self) -> bool:
        """Whether it is made of steps."""
        return isinstance(self.options, Stepwise)

    @property
    def is_compiled(self) -> bool:
        return self.optimiser is None

    @property
    def runs_in_python(self) -> bool:
        """Whether a run holds the interpreter's lock, so that threads would only take turns."""
        return not (self.options.compiles() if self.is_plain else self.is_compiled)

    @property
    def steps(self) -> Any:
        """A plain method's steps, as Python functions that call each other: `steps.factors(rng, 0.5)`."""
        if not self.is_plain:
            raise AttributeError(f"{self.name} is not made of steps, as plain-rdex and plain-cask are.")
        return self.options.functions()

    @property
    def track(self) -> str:
        return self.family.track if self.is_compiled else "constrained"

    @property
    def key(self) -> str | None:
        """A hash of the solver's code and options, whatever the label. None for a user's optimiser."""
        return self.family.key(self.options) if self.is_compiled else None

    @property
    def values(self) -> dict[str, Any]:
        """The value of each option."""
        return self.options.values() if self.is_plain else self.options._asdict() if self.is_compiled else {}

    @property
    def option_names(self) -> list[str]:
        """All that `method` can change in it, steps included."""
        return self.options.names() if self.is_plain else list(self.values)

    @property
    def option_steps(self) -> dict[str, list[str]]:
        """For each option of a plain method, the steps that read it."""
        return self.options.option_steps() if self.is_plain else {}

    @property
    def base(self) -> "Method":
        """The preset, or the set of steps, that it was made from."""
        if not self.is_compiled:
            return self
        return method(self.preset if self.preset in MODULES else self.options.set)

    @property
    def changes(self) -> dict[str, Any]:
        """The steps and options in which it differs from its base: it is `method(base, **changes)`."""
        if self.is_plain:
            return self.options.changes_from(self.base.options)
        theirs = self.base.values
        return {name: value for name, value in self.values.items() if value != theirs[name]}

    def same_as(self, other: "MethodLike") -> bool:
        """Whether it has the other's steps and values, whatever its label. This compiles nothing."""
        other = method(other)
        if self.is_plain and other.is_plain:
            return (ours := self.options.identity()) is not None and ours == other.options.identity()
        same_kind = type(self.options) is type(other.options) and self.optimiser is other.optimiser
        return same_kind and self.options == other.options

    def describe(self) -> list[tuple[str, Any, str]]:
        """Each option's name, value and meaning; for a plain method, each step's signature and purpose."""
        if self.is_plain:
            return self.options.describe()
        hints = _hints(self.options) if self.is_compiled else {}
        return [(name, getattr(self.options, name), hint[-1]) for name, hint in hints.items()]

    def __repr__(self) -> str:
        return f"<method {self.name}>"


MethodLike: TypeAlias = str | Method | MadeOfSteps | Callable[..., Any]


def _hints(options: Any) -> dict[str, tuple[Any, ...]]:
    hints = typing.get_type_hints(type(options), include_extras=True)
    return {name: typing.get_args(hint) for name, hint in hints.items()}


def _checked(options: Any, changes: dict[str, Any]) -> Any:
    """The options with the changes made. Each value takes its declared type, so nothing compiles again."""
    if isinstance(options, Stepwise):
        return options.changed(changes)  # type: ignore[attr-defined]
    hints, values = _hints(options), options._asdict() | changes
    for name, value in values.items():
        if name not in hints and callable(value):
            raise InputError(f"{name} is a function. Only a plain method, such as plain-cask, takes steps.")
        if name not in hints:
            raise unknown("option", name, hints)
        kind, limits = hints[name][:2]
        if kind is not bool:
            values[name] = (whole if kind is int else number)(name, value, *limits)
        elif isinstance(value, int | np.bool_) and value in (0, 1):
            values[name] = bool(value)
        else:
            raise InputError(f"{name} must be True or False, not {value!r}.")
    return type(options)(**values)


def method(base: MethodLike, /, label: str | None = None, **options: Any) -> Method:
    """A method with some options changed, such as `method("cask", archive_size=20)`.

    A plain method also takes steps: `method("plain-cask", factors=my_factors)`.
    `base` is a name in any case, another method, a `StepSet`, or an `optimiser(problem, budget, seed)`.
    "file.py:name" and "package.module:name" run that file, and take any of those from it.
    """
    if isinstance(base, str) and named.is_reference(base):
        found = method(named.load(base))
        unlabelled = found.preset and found.name.partition("(")[0] == found.preset
        base = replace(found, name=named.split(base)[1]) if unlabelled else found
    if isinstance(base, str):
        name = base.strip().lower()
        if name not in MODULES:
            raise unknown("method", base, MODULES)
        family = Method(name, name).family
        base = Method(name, name, _checked(family.options(), dict(family.presets[name])))
    elif isinstance(base, MadeOfSteps):
        if base.name in MODULES:
            raise InputError(f"{base.name} is a preset. Give your set of steps another name.")
        unchanged = import_module("rdexlib.solvers.plain.solver").PlainOptions(base)
        base = Method(base.name, base.name, unchanged.changed(base.steps))
    elif not isinstance(base, Method):
        if not callable(base):
            raise InputError(f"A method is a name, a result of method() or a function, not {base!r}.")
        base = Method(getattr(base, "__name__", type(base).__name__), optimiser=base)
    if options:
        if not base.is_compiled:
            raise InputError(f"{base.name} is your own optimiser, and takes no options from us.")
        chosen = _checked(base.options, options)
        if base.family.check:
            base.family.check(chosen)
        values = options if base.is_plain else chosen._asdict()
        changes = ", ".join(f"{name}={getattr(values[name], '__name__', values[name])}" for name in options)
        base = replace(base, name=f"{base.name}({changes})", options=chosen)
    base = base if label is None else replace(base, name=str(label))
    if base.is_plain and base.options.name != base.name:  # its messages say which method they are about
        base = replace(base, options=replace(base.options, name=base.name))
    return base
