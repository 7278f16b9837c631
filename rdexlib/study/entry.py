"""A user's method taken apart: a short trial of it, the changes that it makes to its base, and its cost."""

import contextlib
import dis
import io
import os
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import CodeType, FunctionType
from typing import Any

import numpy as np
import pandas as pd

from rdexlib.base.checks import InputError, unknown
from rdexlib.problems.base import BaseProblem
from rdexlib.solvers import named
from rdexlib.solvers.meter import used
from rdexlib.solvers.methods import Method, method
from rdexlib.solvers.run import solve
from rdexlib.solvers.watch import Watch
from rdexlib.study.design import MAX_CHANGES
from rdexlib.study.run import run_seeds

__all__ = ["changes_of", "complexity", "state_of"]

TIMED_EVALS = 10_000  # the competition's
CLOCK = time.perf_counter if os.name == "nt" else time.process_time  # Windows' CPU time has steps of 16 ms


def fault_in(one: Method, problem: BaseProblem, budget: int) -> str | None:
    """What goes wrong in some ten generations, if anything. Steps run as Python, so as to start at once."""
    short = min(budget, 100 * max(problem.dim, 10))
    try:
        with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
            if one.optimiser:  # it plans by its budget, so it gets the real one, and is stopped
                solve(problem, one, budget, 0, watch=Watch(lambda meter: used(meter) >= short, every=100))
            elif one.is_plain:
                solve(problem, method(one, compiled=False), short, 0)
    except Exception as error:
        return named.fault(error)
    return None


def _reached(function: Any, seen: set[Any]) -> Iterator[CodeType]:
    """The code of a function, of those nested in it, and of the helpers that it names."""
    function = getattr(function, "py_func", function)
    if not isinstance(function, FunctionType) or function in seen:
        return
    seen.add(function)
    waiting = [function.__code__]
    while waiting:
        yield (code := waiting.pop())
        waiting += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
        for name in code.co_names:
            if getattr(helper := function.__globals__.get(name), "__module__", None) == function.__module__:
                yield from _reached(helper, seen)
    for cell in function.__closure__ or ():
        yield from _reached(cell.cell_contents, seen)


def _fields(step: Any, operation: str) -> set[str]:
    return {
        one.argval
        for code in _reached(step, set())
        for one in dis.get_instructions(code)
        if one.opname == operation
    }


def _joined(groups: list[list[str]], together: Callable[[str], bool]) -> list[list[str]]:
    """The groups, with all those as one that have a member for which `together` holds."""
    chosen = [group for group in groups if any(map(together, group))]
    merged = [name for group in chosen for name in group]
    return [merged if group in chosen else group for group in groups if group not in chosen[1:]]


def _by_state(entry: Method, changes: dict[str, Any]) -> list[list[str]]:
    """The entry's changes in groups: steps that share new state are one, and their options go with them."""
    steps = {name: value for name, value in changes.items() if callable(value)}
    groups = [[name] for name in (*steps, *(name for name in changes if name not in steps))]
    if not steps:
        return groups
    old = set().union(*(_fields(step, "STORE_ATTR") for step in entry.base.options.chosen().values()))
    stored = {name: _fields(step, "STORE_ATTR") - old for name, step in steps.items()}
    for field in sorted(set().union(*stored.values())):
        users = {name for name, step in steps.items() if field in stored[name] | _fields(step, "LOAD_ATTR")}
        groups = _joined(groups, users.__contains__)
    for option in sorted(changes.keys() - steps.keys()):
        if readers := steps.keys() & entry.option_steps.get(option, ()):
            groups = _joined(groups, {option, *readers}.__contains__)
    return groups


def _runs_with(base: Method, changes: dict[str, Any], problem: BaseProblem, budget: int) -> bool:
    try:
        return not fault_in(method(base, **changes), problem, budget)
    except InputError:
        return False


def changes_of(
    entry: Method, problem: BaseProblem, budget: int, groups: Mapping[str, Any] | None = None
) -> tuple[Method, dict[str, dict[str, Any]]]:
    """A base, and the changes by name that make the entry of it, as `rx.ablation` takes them.

    Steps that share state of their own are one change, and so are those that cannot run apart on `problem`.
    `groups` names the steps and options of each change instead. What it leaves out then belongs to the base.
    """
    base, changes = entry.base, dict(entry.changes)
    if "compiled" in changes:  # how it runs is no change to what it does
        base = method(base, label=base.name, compiled=changes.pop("compiled"))
    if groups:
        told = grouped(entry, groups)
        rest = {
            name: value for name, value in changes.items() if not any(name in one for one in told.values())
        }
        return (method(base, label=f"{base.name} and the rest", **rest) if rest else base), told
    found = _by_state(entry, changes)
    if len(found) > 1:
        tied = {
            group[0]
            for group in found
            for names in (group, [name for name in changes if name not in group])
            if not _runs_with(base, {name: changes[name] for name in names}, problem, budget)
        }
        found = _joined(found, tied.__contains__)
    found = _joined(found, {group[0] for group in found[MAX_CHANGES - 1 :]}.__contains__)
    return base, {_title(group, changes): {name: changes[name] for name in group} for group in found}


def _title(group: list[str], changes: Mapping[str, Any]) -> str:
    names = [name for name in group if callable(changes[name])] or group
    return ", ".join(names[:3]) + ", ..." * (len(names) > 3)


def grouped(entry: Method, groups: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """The changes that `groups` names. An option that it leaves out goes with its step."""
    changes, told = entry.changes, dict[str, dict[str, Any]]()
    left = dict(changes)
    for title, names in groups.items():
        for name in map(str, names if isinstance(names, list) else [names]):
            if name not in changes and name in entry.values.keys() - entry.base.values.keys():
                continue  # a step's own option, at its default
            if name not in changes:
                raise InputError(f"In entry_changes: {unknown('change', name, changes)}")
            if name not in left:
                raise InputError(f"entry_changes has {name} twice. A step that several need goes in none.")
            told.setdefault(str(title), {})[name] = left.pop(name)
    for option, value in left.items():
        steps = () if callable(value) else entry.option_steps.get(option, ())
        holders = [change for change in told.values() if any(callable(change.get(step)) for step in steps)]
        for change in holders[:1]:
            change[option] = value
    return told


def state_of(one: Method, problem: BaseProblem, budget: int, seed: int) -> pd.DataFrame:
    """The inner state in a study's first run, by evaluations spent. Empty if the method records none."""
    state = (
        None
        if one.optimiser
        else solve(problem, one, budget, run_seeds(seed, problem.name, 1)[0], record=True).state
    )
    return (
        pd.DataFrame(state).set_index("evals")
        if isinstance(state, dict) and "evals" in state
        else pd.DataFrame()
    )


def _seconds(function: Callable[..., Any], *arguments: Any, **options: Any) -> float:
    """The least of three timings, since other work only ever adds to one. A long one is taken once."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < 0.1:
        began = CLOCK()
        function(*arguments, **options)
        times.append(CLOCK() - began)
    return min(times)


def complexity(methods: Sequence[Method], problems: Sequence[BaseProblem]) -> pd.DataFrame:
    """The competition's table, in seconds on this machine, as means over the problems.

    T1 is the time of 10,000 evaluations, and T2 that of a run of as many. Compiling is left out.
    """
    rng = np.random.default_rng(0)
    problems[0].evaluate_many(problems[0].lower[None])
    points = (rng.uniform(one.lower, one.upper, (TIMED_EVALS, one.dim)) for one in problems)
    t1 = float(np.mean([_seconds(one.evaluate_many, x) for one, x in zip(problems, points, strict=True)]))
    rows = {}
    for one in methods:
        solve(problems[0], one, TIMED_EVALS, 0, checkpoints=1)
        t2 = np.mean([_seconds(solve, problem, one, TIMED_EVALS, 0, checkpoints=1) for problem in problems])
        rows[one.name] = {"T1 (s)": t1, "T2 (s)": t2, "(T2 − T1) / T1": (t2 - t1) / t1}
    return pd.DataFrame(rows).T.rename_axis("method")
