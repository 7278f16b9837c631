"""A plain method: its steps, their replacement, and a run of them, compiled or as Python."""

import functools
import graphlib
import inspect
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats, Rng
from rdexlib.base.checks import InputError, unknown
from rdexlib.compile.copies import ABSENT, is_ours, rebuilt
from rdexlib.compile.identity import digest
from rdexlib.solvers.family import Family
from rdexlib.solvers.meter import LIMIT, USED, Meter
from rdexlib.solvers.methods import Stepwise
from rdexlib.solvers.plain import cask, compiler, paper, rdex, run
from rdexlib.solvers.plain.contracts import CALLED, STEPS, checked

GIVEN = {"Point": run.Point, "Trial": run.Trial}


class Step(NamedTuple):
    """A step as it is now. Where it calls another step, that name is left undefined."""

    function: Any
    digest: str | None
    calls: set[str]


class Description(list):
    def __repr__(self) -> str:
        return "\n".join(f"{value}\n    {purpose}" for _, value, purpose in self)


def _defined_in(*modules: Any) -> dict[str, Any]:
    return {name: vars(module)[name] for module in modules for name in STEPS if _is_from(module, name)}


def _is_from(module: Any, name: str) -> bool:
    return getattr(vars(module).get(name), "__module__", None) == module.__name__


@functools.cache
def _tell(name: str, code: object, reason: str) -> None:
    """Said once for each version of a step."""
    print(
        f"rdexlib: the step {name} is not compiled ({reason}), so the method runs as Python.", file=sys.stderr
    )


@dataclass(frozen=True)
class Steps(Stepwise):
    """The steps that differ from RDEx's. What they read is looked up when a run starts."""

    replaced: Mapping[str, Any] = field(default_factory=dict)
    compiled: bool = True

    def changed(self, changes: dict[str, Any]) -> "Steps":
        steps = dict(changes)
        compiled = steps.pop("compiled", self.compiled)
        if not (isinstance(compiled, int | np.bool_) and compiled in (0, 1)):
            raise InputError(f"compiled must be True or False, not {compiled!r}.")
        for name, function in steps.items():
            if name not in STEPS:
                raise unknown("step", name, [*STEPS, "compiled"])
            takes, gives, _ = STEPS[name]
            wanted = f"The step {name} must be a function from ({takes}) to {gives or 'None'}"
            try:
                inspect.signature(function).bind(*takes.split(","))
            except (TypeError, ValueError):
                shown = getattr(function, "__code__", None) and f"of {inspect.signature(function)}"
                raise InputError(f"{wanted}, not {shown or repr(function)}.") from None
        return Steps({**self.replaced, **steps}, bool(compiled))

    def _chosen(self) -> dict[str, Any]:
        return {name: self.replaced.get(name, getattr(rdex, name)) for name in CALLED}

    def describe(self) -> Description:
        rows = Description()
        for name, (takes, gives, _) in STEPS.items():
            purpose = " ".join(str(self._chosen()[name].__doc__ or "Your own.").split())
            rows.append((name, f"{name}({takes}) -> {gives or 'None'}", purpose))
        rows.append(
            ("compiled", self.compiled, "compiled: False runs the steps as Python, for print or a debugger.")
        )
        return rows

    def _now(self) -> dict[str, Step]:
        """Each step cut loose. A step's name means the method's step, unless the reader has taken it."""
        chosen = self._chosen()

        def loose(owner: str) -> Step:
            def meaning(name: str, value: Any) -> Any:
                given = value is ABSENT or is_ours(value) or value is chosen.get(name)
                handed_in = callable(value) and name in self.replaced and not is_ours(chosen[name])
                if name in CALLED and name != owner and (given or handed_in):
                    calls.add(name)
                    return ABSENT
                return GIVEN.get(name, value) if value is ABSENT else value

            calls: set[str] = set()
            function = rebuilt(chosen[owner], meaning)
            return Step(function, digest(function), calls)

        return {name: loose(name) for name in CALLED}

    def functions(self, check: bool = False) -> SimpleNamespace:
        bound: dict[str, Any] = dict(GIVEN)
        copies: list[Any] = []

        def keep(copy: Any) -> Any:
            copy.__module__ = __name__
            copies.append(copy)
            return copy

        for name, step in self._now().items():
            function = rebuilt(step.function, lambda _, value: value, keep)
            bound[name] = (
                checked(name, function, False) if check and step.digest not in _OURS[name] else function
            )
        for copy in copies:
            copy.__globals__.update({name: bound[name] for name in bound.keys() - copy.__globals__.keys()})
        return SimpleNamespace(**bound)

    def _compiled(self, everything: bool) -> dict[str, Any] | None:
        """The compiled steps, or only the edited ones. None if the method must run as Python."""
        if not self.compiled:
            return None
        steps, made = self._now(), {}
        try:
            graphlib.TopologicalSorter({name: step.calls for name, step in steps.items()}).prepare()
        except graphlib.CycleError as error:
            return _tell(error.args[1][0], None, "it calls itself through another step")
        for name in sorted(steps, key=lambda name: steps[name].digest in _OURS[name]):
            function, text, _ = steps[name]
            if (edited := text not in _OURS[name]) or everything:
                made[name] = compiler.compiled(name, function, text, edited)
                if isinstance(made[name], str):
                    return _tell(name, getattr(function, "__code__", None), made[name])
        return made

    def _python_search(self) -> Any:
        steps = vars(self.functions(check=True))
        return rebuilt(run.search, steps.get)

    def compiles(self) -> bool:
        return self._compiled(everything=False) is not None

    def digests(self) -> list[str | None]:
        return [step.digest for step in self._now().values()]

    def __reduce__(self) -> Any:
        """Steps travel by value, with what they read now, since a worker's modules may hold other values."""
        loose = {name: step.function for name, step in self._now().items()}
        return _arrived, (loose, self.compiled, self.digests() if self.compiles() else None)


def _arrived(loose: dict[str, Any], compiled: bool, digests: list[str | None] | None) -> Steps:
    steps = Steps(loose, compiled)
    for name, there, here in zip(CALLED, digests or (), steps.digests(), strict=False):
        if there and there != here:
            raise InputError(
                f"The step {name} reads something that is different on a worker, such as a module."
            )
    return steps


class PlainFamily(Family):
    def key(self, options: Steps) -> str | None:
        """None for steps that run as Python: they may print, count, or read what no digest can see."""
        digests = options.digests()
        known = all(digests) and options.compiles()
        return digest(digests, run.search, solve.__code__, _no_epsilon, np.__version__) if known else None


def _no_epsilon(front: Any, t: float) -> float:
    return 0.0


def solve(meter: Meter, options: Steps, rng: Rng, start: Floats, record: bool) -> dict[str, Floats]:
    log = np.zeros(
        (meter.budget // 4 + 1 if record else 0, len(run.COLUMNS))
    )  # only rows written take memory
    generator, rows = np.random.default_rng(rng), 0
    while meter.counts[USED] < meter.counts[LIMIT]:
        arguments = generator, meter, start, log[rows:]
        if (compiled := options._compiled(everything=True)) is not None:
            rows += compiler.search_with(compiled, *arguments)
        else:
            rows += options._python_search()(*arguments)
        options = options.changed({"epsilon": _no_epsilon})  # for what a trapped front has left of the budget
    return dict(zip(run.COLUMNS, log[:rows].T.copy(), strict=True))


PRESETS = {"plain-rdex": {}, "plain-cask": _defined_in(cask), "cask-paper": _defined_in(cask, paper)}
FAMILY = PlainFamily(Steps, PRESETS, solve)
# The digests of the book's own steps. Any other step has its results checked.
_OURS = dict(zip(CALLED, zip(*(Steps(one).digests() for one in PRESETS.values()), strict=True), strict=True))
