"""A run of a plain method, compiled or as Python."""

import math
import sys
import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib import import_module
from typing import Any

import numba
import numpy as np

from rdexlib.base.arrays import Floats, Rng, new_log
from rdexlib.base.checks import InputError
from rdexlib.base.news import tell_once
from rdexlib.compile.copies import is_ours
from rdexlib.compile.identity import digest
from rdexlib.compile.jit import hot
from rdexlib.compile.native import invoke
from rdexlib.solvers.family import Family
from rdexlib.solvers.meter import LIMIT, USED, Meter
from rdexlib.solvers.methods import Stepwise
from rdexlib.solvers.plain import probe, recording
from rdexlib.solvers.plain.loose import Step, own_fields
from rdexlib.solvers.plain.run import Overwritten, Run
from rdexlib.solvers.plain.sets import StepSet
from rdexlib.solvers.plain.steps import Steps

# NumPy and Numba may rightly differ in these: in the order of ties, or in a basis that is not unique.
_UNSETTLED = {"argsort", "argpartition", "eig", "eigh", "svd", "qr"}
_PATIENCE = 10.0  # seconds that a loop may go without an evaluation, before anything is said
_probed: dict[Any, bool] = {}  # by the steps' digests: whether their machine code agrees with Python
_probing = threading.RLock()


@cache
def _compiler() -> Any:
    try:
        return import_module("rdexlib.solvers.plain.compiler")
    except Exception as error:
        return _unfit(error)


@cache
def _tell(name: str, reason: str, code: object) -> None:
    """Said once for each version of a step."""
    print(
        f"rdexlib: the step {name} is not compiled ({reason}), so the method runs as Python.", file=sys.stderr
    )


def _unfit(error: Exception) -> None:
    tell_once(
        f"steps cannot be compiled with Numba {numba.__version__} ({type(error).__name__}: {error!s:.100}), "
        "so plain methods run as Python. The results are the same, but come later."
    )


def _digests(steps: dict[str, Step]) -> tuple[Any, ...]:
    return tuple((name, step.digest) for name, step in steps.items())


@dataclass(frozen=True)
class PlainOptions(Steps, Stepwise):
    """Steps that can be run. With several objectives, `recorded` asks for the inner state."""

    recorded: bool = False

    @property
    def family(self) -> Family:
        return PlainFamily(partial(PlainOptions, self.set), {}, solve, self.set.track)

    def program(self, steps: dict[str, Step], everything: bool, record: bool = False) -> Any:
        """The compiled steps, or only the edited ones. None if the method must run as Python."""
        drawn = any(step.draw for name, step in steps.items() if self.is_edited(name, step))
        if not self.compiled or drawn or not _probed.get(_digests(steps), True) or not _compiler():
            return None
        try:
            return _compiler().program(self.set, steps, everything, record)
        except _compiler().Refusal as refusal:
            name, reason = refusal.args
            _tell(
                name, reason, tuple(getattr(steps[one].form, "__code__", None) for one in name.split(" or "))
            )
        except Exception as error:
            _unfit(error)
        return None

    def compiles(self) -> bool:
        return self.program(self.now(), everything=False) is not None

    def python_search(self, steps: dict[str, Step], freeze: bool = False) -> probe.Search:
        search = self.bound(steps, freeze, _note_own=recording.for_python(own_fields(self.set, steps)))[
            "_search"
        ]
        return lambda rng, *arguments: search(rng, Run(), *arguments)

    def __reduce__(self) -> Any:
        """Steps travel by value, with what they read now, since a worker's modules may hold other values."""
        steps = self.now()
        self.warn(steps)
        functions, chosen = {name: steps[name].function() for name in self.set.homes}, self.chosen()
        for name in filter(lambda name: is_ours(chosen[name]), functions):
            functions[name].__module__ = __name__
        loose = self.set.with_steps(functions)
        settings = {name: self.settings[name] for name in self.settings.keys() & self.set.given.keys()}
        digests = _digests(steps) if self.compiles() else ()
        return _arrived, (PlainOptions, (loose, {}, settings, self.compiled, {}, self.name), digests)


def _arrived(kind: type[PlainOptions], parts: tuple[Any, ...], digests: tuple[Any, ...]) -> PlainOptions:
    options = kind(*parts)
    steps = options.now()
    for name, there in digests:
        if there and there != steps[name].digest:
            raise InputError(
                f"The step {name} reads something that is different on a worker, such as a module."
            )
    return options


class PlainFamily(Family):
    def key(self, options: PlainOptions) -> str | None:
        """None for steps that run as Python: they may print, count, or read what no digest can see."""
        steps = options.now()
        options.warn(steps)
        if options.program(steps, everything=False) is None:
            return None
        for name, step in steps.items():
            if not step.digest:
                return tell_once(f"runs with the step {name} are not cached, as {step.snapshot.reason}.")
        parts = [
            (name, step.digest, [one.value for one in step.options]) for name, step in sorted(steps.items())
        ]
        return digest(parts, solve.__code__, options.set.restart, np.__version__)


@hot
def _look(meter: Meter) -> None:
    """Let the run's clock and its watch have their say, as they do between evaluations."""
    if invoke(meter.watch_address, meter.out, 0, meter.watch_data, meter.out):
        meter.counts[LIMIT] = 0


class _Patrol:
    """Called while compiled code loops without evaluating. That it is Python is what lets Ctrl-C be heard."""

    def __init__(self, meter: Meter) -> None:
        self.meter, self.count, self.since = meter, -1, 0.0

    def __call__(self, function: str) -> None:
        counts, now = self.meter.counts, time.monotonic()
        if counts[USED] != self.count:
            self.count, self.since = counts[USED], now
        if now - self.since < 0.5:
            return
        if counts[LIMIT] > 0:
            _look(self.meter)
        if counts[LIMIT] == 0:
            raise InputError(f"The run was stopped in a loop of {function}, which evaluates nothing.")
        if now - self.since > _PATIENCE:
            tell_once(
                f"a loop of {function} has gone {_PATIENCE:.0f} s without an evaluation. Stop will end it."
            )


def _give_up(function: str) -> None:
    raise TimeoutError


def _agrees(options: PlainOptions, steps: dict[str, Step], program: Any, meter: Meter) -> bool:
    """Whether machine code and Python take one path in a short run. It is tried once in a process.

    A step that writes to an array that is not its own is named here, as only Python can do that. Any other
    error settles nothing: it may come from the probe's problem, and otherwise the real run will raise it.
    """
    edited = [name for name, step in steps.items() if options.is_edited(name, step)]
    shape = probe.shape_of(meter) if edited else (2, *probe.shape_of(meter)[1:])
    try:
        theirs = probe.path_sum(partial(program.search, _give_up), shape)
    except TimeoutError:
        return True
    except Exception:
        theirs = math.nan
    try:
        ours = probe.path_sum(options.python_search(steps, freeze=True), shape)
    except Overwritten:
        raise
    except Exception:
        return True
    if not abs(ours - theirs) > 1e-7 * ours or any(_UNSETTLED & steps[name].names for name in edited):
        return True
    which = f"the step {' or '.join(edited)}" if edited else f"the method, on Numba {numba.__version__},"
    tell_once(f"{which} gives other values when it is compiled, so the method runs as Python.")
    return False


def _search(options: PlainOptions, steps: dict[str, Step], meter: Meter, record: bool) -> probe.Search:
    program, digests = options.program(steps, True, record), _digests(steps)
    if program and all(text for _, text in digests):
        with _probing:
            if digests not in _probed:
                _probed[digests] = _agrees(options, steps, program, meter)
    if program and _probed.get(digests, True):
        return partial(program.search, _Patrol(meter))
    return options.python_search(steps)


def solve(meter: Meter, options: PlainOptions, rng: Rng, start: Floats, record: Any) -> dict[str, Floats]:
    """`record` is whether to keep the inner state or, with several objectives, where to note the result."""
    steps, columns, first = options.now(), options.set.columns, int(meter.counts[USED])
    options.warn(steps)
    keep, fields = record is True or options.recorded, own_fields(options.set, steps)
    if keep:
        new_log(meter.budget // options.set.least_generation, 0)  # which refuses too many rows
    width = len(columns) + recording.WIDTH * len(fields) if keep else 0
    generator, lines = np.random.default_rng(rng), []
    while meter.counts[USED] < meter.counts[LIMIT]:
        x0 = np.array(start[meter.counts[USED] - first :], order="C")
        try:
            lines += _search(options, steps, meter, keep)(generator, meter, x0, record, len(columns), width)
        except Overwritten as error:
            if str(error).startswith("The step"):
                raise
            edited = " or ".join(name for name, step in steps.items() if options.is_edited(name, step))
            raise Overwritten(f"The step {edited} has changed {error} in place. Work on a copy.") from None
        if meter.counts[USED] < meter.counts[LIMIT]:
            options = replace(options, replaced={**options.replaced, **options.set.restart})
            steps = options.now()
    return recording.table(lines, columns, fields)


def family_of(steps: StepSet, presets: Mapping[str, Mapping[str, Any]]) -> Family:
    """Presets that are made of a set of steps, each as its changes. Their steps need no checks."""
    for changes in (*presets.values(), steps.restart):
        functions = {name: value for name, value in changes.items() if callable(value)}
        steps.trusted |= set(_digests(PlainOptions(steps, functions).now()))
    return PlainFamily(partial(PlainOptions, steps), presets, solve, steps.track)
