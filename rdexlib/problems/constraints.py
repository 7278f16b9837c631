"""SciPy's constraints, turned into the library's g(x) <= 0 and h(x) = 0."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import InputError, unknown
from rdexlib.problems.calls import Call, as_call
from rdexlib.problems.clock import Clock

CONDITION_PROBES = 30  # points at which a row must be 0 or 1 to be taken for a condition

Sum = list[tuple[int, float]]  # places in the vector [1, x, every call's values], each with its weight
ONE = 0  # the place of the 1
INEQUALITY = (-1, 0.0)  # a last term that marks a g: see `wrapping.combine`


class Constraint(NamedTuple):
    """low <= c(x) <= high, where c is a user's function or the product with a sparse matrix."""

    source: Any
    low: Floats
    high: Floats
    keep_feasible: Any = False  # for each row


class Plan(NamedTuple):
    """How a problem's outputs come from the user's functions."""

    calls: list[Call]  # the objective, then the constraints that are functions
    terms: Floats  # what `wrapping.combine` adds up
    n_ineq: int
    n_eq: int
    guards: list[int]  # the outputs that must be at most 0 before the objective is called
    owners: list[tuple[int, int]]  # for each g and each h, its constraint and the row there


def _first_value(call: Call, probes: Iterable[Floats]) -> Any:
    """What a constraint returns, to count its values. One NaN may stand for all, so then look elsewhere."""
    for x in probes:
        value = call.unchecked(x)
        values = call.numbers(value)
        if len(values) != 1 or np.isfinite(values[0]):
            break
    if values.dtype == bool:
        raise InputError(f"{call.name} must return a number, such as x[0] - 1, and not True or False.")
    return value


def _warn_of_zeros_and_ones(call: Call, rows: Any, first: Floats, probes: Iterable[Floats]) -> None:
    """An array turns True and False into 1 and 0. These rows accept both, so see if they give no more."""
    zeros, ones = first == 0, first == 1
    rows = rows & (zeros | ones)
    for x in probes if rows.any() else ():
        values = call.at(x.copy())
        zeros, ones = zeros | (values == 0), ones | (values == 1)
        rows = rows & (np.isin(values, (0, 1)) | np.isnan(values))
        if not rows.any():
            return
    for k in np.flatnonzero(rows & zeros & ones):
        warnings.warn(
            f"Row {k} of {call.name} gave only 0 and 1, which both meet its limits. If it is a condition, "
            "False counts as met: return a number, such as x[0] - 1 for x[0] >= 1.",
            stacklevel=1,
        )


def _limits(given: Any, name: str, size: int, low: Any, high: Any) -> tuple[Floats, Floats, Any]:
    """The limits and keep_feasible of each row."""
    try:
        lows, highs = (np.broadcast_to(np.ravel(end).astype(np.float64), size) for end in (low, high))
        kept = np.broadcast_to(np.ravel(getattr(given, "keep_feasible", False)).astype(bool), size)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} has {size} values, which its limits {low} and {high}, or its keep_feasible, do not fit."
        ) from None
    for k in np.flatnonzero(~((lows <= highs) & (lows < np.inf) & (highs > -np.inf))):
        raise InputError(f"No number lies between {lows[k]} and {highs[k]}, the limits of row {k} of {name}.")
    return lows, highs, kept


def _read_matrix(given: Any, name: str, dim: int) -> Constraint:
    from scipy import sparse

    matrix = sparse.csr_array(given.A if hasattr(given, "A") else np.eye(dim), dtype=np.float64)
    if matrix.shape[1:] != (dim,) or not np.isfinite(matrix.data).all():
        raise InputError(f"The matrix of {name} must be finite, with {dim} columns; got {matrix.shape}.")
    return Constraint(matrix, *_limits(given, name, matrix.shape[0], given.lb, given.ub))


def _read(given: Any, name: str, probes: Floats, vectorized: bool, clock: Clock) -> Constraint:
    if isinstance(given, Mapping):
        for key in given.keys() - {"type", "fun", "args", "jac"}:
            raise unknown(f"key of {name}", key, ["type", "fun", "args", "jac"])
        kind = str(given.get("type")).strip().lower()
        if kind not in ("ineq", "eq"):
            raise unknown(f"type of {name}", given.get("type"), ["ineq", "eq"])
        call = as_call(name, given.get("fun"), given.get("args", ()), 1, vectorized)
        low, high = 0.0, np.inf if kind == "ineq" else 0.0
    elif not hasattr(given, "lb"):
        raise InputError(
            f"{name} must be a NonlinearConstraint, a LinearConstraint, or a dict such as "
            f"{{'type': 'ineq', 'fun': c}} for c(x) >= 0, not {given!r}. "
            "Further arguments of the objective go by name, as args=(...)."
        )
    elif hasattr(given, "fun"):
        call, low, high = as_call(name, given.fun, (), 1, vectorized), given.lb, given.ub
    else:
        return _read_matrix(given, name, probes.shape[1])

    value = _first_value(call, clock.timed(probes))
    first = call.numbers(value)
    lows, highs, kept = _limits(given, name, len(first), low, high)
    call = call._replace(size=len(first), limits=(lows, highs))
    call.check_truth_values(value)
    accept_both = (lows == 0) & (highs > 1)
    _warn_of_zeros_and_ones(call, accept_both, first, clock.timed(probes[1:CONDITION_PROBES], share=0.25))
    return Constraint(call, lows, highs, kept)


def read_constraints(
    given: Any, probes: Floats, vectorized: bool = False, clock: Clock | None = None
) -> list[Constraint]:
    """One constraint, a list of them, or None. Those that are functions are called at the probes."""
    if given is None:
        return []
    several = isinstance(given, Iterable) and not isinstance(given, Mapping | str)
    return [
        _read(one, f"constraints[{index}]", probes, vectorized, clock or Clock())
        for index, one in enumerate(given if several else [given])
    ]


def _value(source: Any, row: int, first: int) -> Sum:
    """A row of a constraint, whose function's values, if it has one, begin at the place `first`."""
    if isinstance(source, Call):
        return [(first + row, 1.0)]
    entries = slice(source.indptr[row], source.indptr[row + 1])
    return list(zip(1 + source.indices[entries], source.data[entries], strict=True))


def arrange(objective: Call, constraints: list[Constraint], dim: int) -> Plan:
    """Write each output as a sum over the vector [1, x, every call's values]."""
    calls = [objective]
    g: list[tuple[Sum, tuple[int, int]]] = []  # each with its owner
    h: list[tuple[Sum, tuple[int, int]]] = []
    for index, (source, lows, highs, _) in enumerate(constraints):
        first = 1 + dim + sum(call.size for call in calls)
        for row, (low, high) in enumerate(zip(lows, highs, strict=True)):
            value, owner = _value(source, row, first), (index, row)
            if low == high:
                h.append(([*value, (ONE, -low)], owner))
                continue
            if low > -np.inf:
                negated = [(place, -weight) for place, weight in value]
                g.append(([*negated, (ONE, low), INEQUALITY], owner))
            if high < np.inf:
                g.append(([*value, (ONE, -high), INEQUALITY], owner))
        if isinstance(source, Call):
            calls.append(source)

    objectives = [[(1 + dim + k, 1.0)] for k in range(objective.size)]
    outputs = objectives + [output for output, _ in g + h]
    terms = [(k, *term) for k, output in enumerate(outputs) for term in output]
    owners = [owner for _, owner in g + h]
    guards = [
        objective.size + k
        for k, (index, row) in enumerate(owners[: len(g)])
        if constraints[index].keep_feasible[row]
    ]
    return Plan(calls, np.array(terms, np.float64).ravel(), len(g), len(h), guards, owners)
