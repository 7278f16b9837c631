"""A set of steps: the functions that make up a method, with their contracts, their state and their checks."""

import copy
import inspect
import typing
from collections.abc import Callable, Iterable, Mapping
from types import ModuleType
from typing import Any, NamedTuple

from rdexlib.base.checks import InputError, unknown
from rdexlib.solvers.methods import MadeOfSteps
from rdexlib.solvers.plain import pareto_run, run
from rdexlib.solvers.plain.contracts import KINDS, Contract, is_kind, split

Functions = ModuleType | Mapping[str, Callable[..., Any]] | Iterable[Callable[..., Any]]

REQUIRED = {"start": Contract("rng, run"), "generation": Contract("rng, run")}
# The library's steps that are compiled on their own, and the kinds of their names and of its fields.
GIVEN_CONTRACTS = {
    "evaluate": Contract("run, x", "point"),
    "_note_own": Contract("run, line"),
    "_search": Contract("rng, run, meter, x0, record, columns, width", "lines"),
}
GIVEN_KINDS = {
    **{name: name for name in ("rng", "run", "point", "meter", "record")},
    **dict.fromkeys(["x", "line", "lower", "upper"], "vector"),
    **dict.fromkeys(["columns", "width", "evals", "_first", "_late"], "int"),
    **dict.fromkeys(["front", "pareto"], "list[point]"),
    **{
        "x0": "matrix",
        "lines": "list[vector]",
        "t": "float",
        "best": "point",
        "_finite": "bool",
        "_box": "pair",
    },
}
CONSTANT_FIELDS = "meter", "x0"
_FIELDS = "meter x0 lower upper t evals _first _late _finite _box"
_DRIVER = "evaluate _prepare _members _check _trapped _report _note _note_own _inspect _search".split()
_TRACKS = {"constrained": (run, "best front"), "multi": (pareto_run, "pareto")}


class Limit(NamedTuple):
    """What an option's value must be, and what it means."""

    kind: type
    low: float
    high: float
    meaning: str


def functions_of(steps: Any) -> dict[str, Any]:
    """Steps by name: the public functions that a module defines, or those that are listed."""
    if isinstance(steps, ModuleType):
        return {
            name: value
            for name, value in vars(steps).items()
            if getattr(value, "__module__", None) == steps.__name__
            and callable(value)
            and not (isinstance(value, type) or name.startswith("_"))
        }
    if isinstance(steps, str) or not isinstance(steps, Iterable):
        raise InputError(f"The steps of a set are a list of functions, or a module, not {steps!r}.")
    pairs = (
        [*steps.items()] if isinstance(steps, Mapping) else [(getattr(f, "__name__", ""), f) for f in steps]
    )
    for name, function in pairs:
        if not (callable(function) and str(name).isidentifier() and not name.startswith("_")):
            raise InputError(f"A step is a function whose name begins with a letter, not {function!r}.")
        if sum(name == other for other, _ in pairs) > 1:
            raise InputError(f"Two steps are named {name}.")
    return dict(pairs)


def _limits(options: type | None) -> dict[str, Limit]:
    hints = typing.get_type_hints(options, include_extras=True) if options else {}
    limits = {}
    for name, hint in hints.items():
        kind, *span, meaning = typing.get_args(hint)
        low, high = span[0] if span else (0, 1)
        limits[name] = Limit(kind, low, high, meaning)
    return limits


class StepSet(MadeOfSteps):
    """A method of your own, as plain NumPy functions: `rx.method(StepSet("mine", [start, generation, ...]))`.

    steps: functions, or a module of them. `start(rng, run)` makes the first points, and
        `generation(rng, run)` is repeated until the budget is spent. Any can be replaced by name.
    track: "constrained" for one objective, or "multi" for several.
    contracts: for any step, a `Contract`. Such a step is compiled on its own, and its results are checked.
    kinds: the kind of each name in the contracts and the state, such as {"fit weights": "vector"}.
    state: fields of `run` whose kinds follow from their names. Any other field is inferred, and recorded.
    limits: a fast method's class of options, whose ranges hold for the options of the same names.

    The library's own sets also say what it does around their steps, in `given`, `columns`, `restart` (the
    steps that replace others when a run starts again) and `least_generation` (in evaluations).
    """

    def __init__(
        self,
        name: str,
        steps: Functions,
        *,
        track: str = "constrained",
        contracts: Mapping[str, Any] | None = None,
        kinds: Mapping[str, str] | None = None,
        state: str = "",
        limits: type | None = None,
        given: Mapping[str, Any] | None = None,
        columns: tuple[str, ...] = run.COLUMNS,
        restart: Mapping[str, Any] | None = None,
        least_generation: int = 1,
    ) -> None:
        if track not in _TRACKS:
            raise unknown("track", track, _TRACKS)
        module, fields = _TRACKS[track]
        self.track, self.limits, self.columns = track, _limits(limits), columns
        self.restart, self.least_generation = dict(restart or {}), least_generation
        self.given = {one: vars(module).get(one, vars(run)[one]) for one in _DRIVER} | dict(given or {})
        self.fields = {field: GIVEN_KINDS[field] for field in split(f"{_FIELDS} {fields}")}
        self.homes: dict[str, Mapping[str, Any]] = {}  # where each step is looked up, so that a patch is seen
        self.contracts: dict[str, Contract] = dict(REQUIRED)
        self.kinds = {one: kind for names, kind in KINDS.items() for one in split(names)}
        self.trusted: set[tuple[str, str | None]] = set()  # the presets' own steps, by name and digest
        self._add(name, steps, contracts, kinds, state)

    def extended(
        self,
        name: str,
        steps: Functions,
        *,
        contracts: Mapping[str, Any] | None = None,
        kinds: Mapping[str, str] | None = None,
        state: str = "",
    ) -> "StepSet":
        """This set with more steps, or other versions of its own, under a new name."""
        new = copy.copy(self)
        vars(new).update({part: copy.copy(value) for part, value in vars(self).items()})
        new._add(name, steps, contracts, kinds, state)
        return new

    def _add(self, name: str, steps: Functions, contracts: Any, kinds: Any, state: str) -> None:
        if not (isinstance(name, str) and name.strip()):
            raise InputError(
                f'A set of steps takes its name first, as in StepSet("mine", steps), not {name!r:.60}.'
            )
        self.name, found = name, functions_of(steps)
        self.homes |= dict.fromkeys(found, vars(steps) if isinstance(steps, ModuleType) else found)
        self.contracts |= {one: Contract(*parts) for one, parts in (contracts or {}).items()}
        self.kinds |= {one: kind for names, kind in (kinds or {}).items() for one in split(names)}
        self.fields = {field: self.kinds.get(field, "float") for field in split(state)} | self.fields
        for kind in self.kinds.values():
            if not is_kind(kind):
                raise InputError(
                    f"{kind!r} is not a kind, as int, float, vector, matrix and list[point] are."
                )
        for one in self.contracts.keys() - self.homes.keys():
            raise InputError(f"The set {name} needs a step {one}({self.contracts[one].takes}).")
        for one in found.keys() & {*self.given, "compiled", "label"}:
            raise InputError(f"The name {one} is the library's. Give the step another.")
        for one, function in found.items():
            self.check_signature(one, function)

    @property
    def steps(self) -> dict[str, Any]:  # type: ignore[override]
        return {name: home[name] for name, home in self.homes.items()}

    def with_steps(self, steps: dict[str, Any]) -> "StepSet":
        """The same set, holding these functions and no module."""
        new = copy.copy(self)
        new.homes = dict.fromkeys(self.homes, steps)
        return new

    def contract_of(self, name: str) -> tuple[Contract | None, Mapping[str, str]]:
        """A step's contract, if it has one, and the kinds of the names in that."""
        if name in self.given:
            return GIVEN_CONTRACTS.get(name), GIVEN_KINDS
        return self.contracts.get(name), self.kinds

    def takes(self, name: str) -> list[str]:
        """The arguments that a step is called with."""
        if contract := self.contract_of(name)[0]:
            return split(contract.takes)
        parameters = inspect.signature(self.given.get(name) or self.homes[name][name]).parameters.values()
        return [parameter.name for parameter in parameters if parameter.default is parameter.empty]

    def heading(self, name: str) -> str:
        contract = self.contracts.get(name)
        return f"{name}({', '.join(self.takes(name))})" + (
            f" -> {contract.gives or 'None'}" if contract else ""
        )

    def check_signature(self, name: str, function: Any) -> None:
        takes, contract = self.takes(name), self.contracts.get(name)
        try:
            inspect.signature(function).bind(*takes)
        except (TypeError, ValueError):
            gives = f" to {contract.gives or 'None'}" if contract else ""
            shown = f"of {inspect.signature(function)}" if hasattr(function, "__code__") else repr(function)
            raise InputError(
                f"The step {name} must be a function from ({', '.join(takes)}){gives}, not {shown}."
            ) from None

    def __repr__(self) -> str:
        return f"<set of steps {self.name}: {', '.join(self.homes)}>"
