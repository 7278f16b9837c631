"""SciPy's constraints, turned into the library's g(x) <= 0 and h(x) = 0."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import InputError, unknown
from rdexlib.problems.wrapping import Call, as_call


class Constraint(NamedTuple):
    """low <= c(x) <= high, where c is a user's function or the product with a sparse matrix."""

    source: Any
    low: Floats
    high: Floats


def _sized(call: Call, probes: Floats) -> Call:
    """Call a constraint to count its values. One NaN may stand for them all, so then look elsewhere."""
    for x in probes:
        values = call.numbers(call.function(x.copy(), *call.args))
        if len(values) != 1 or np.isfinite(values[0]):
            break
    if values.dtype == bool:
        raise InputError(f"{call.name} must return a number, such as x[0] - 1, and not True or False.")
    return call._replace(size=len(values))


def _read(given: Any, name: str, probes: Floats) -> Constraint:
    dim = probes.shape[1]
    if isinstance(given, Mapping):
        for key in given.keys() - {"type", "fun", "args", "jac"}:
            raise unknown(f"key of {name}", key, ["type", "fun", "args", "jac"])
        kind = str(given.get("type")).strip().lower()
        if kind not in ("ineq", "eq"):
            raise unknown(f"type of {name}", given.get("type"), ["ineq", "eq"])
        source = _sized(as_call(name, given.get("fun"), given.get("args", ())), probes)
        size, low, high = source.size, 0.0, np.inf if kind == "ineq" else 0.0
    elif not hasattr(given, "lb"):
        raise InputError(
            f"{name} must be a NonlinearConstraint, a LinearConstraint, or a dict such as "
            f"{{'type': 'ineq', 'fun': c}} for c(x) >= 0, not {given!r}."
        )
    elif hasattr(given, "fun"):
        source = _sized(as_call(name, given.fun), probes)
        size, low, high = source.size, given.lb, given.ub
    else:
        from scipy import sparse

        source = sparse.csr_array(given.A if hasattr(given, "A") else np.eye(dim), dtype=np.float64)
        if source.shape[1:] != (dim,) or not np.isfinite(source.data).all():
            raise InputError(f"The matrix of {name} must be finite, with {dim} columns; got {source.shape}.")
        size, low, high = source.shape[0], given.lb, given.ub
    try:
        lows, highs = (np.broadcast_to(np.ravel(end).astype(np.float64), size) for end in (low, high))
    except (TypeError, ValueError):
        raise InputError(f"{name} has {size} values, which its limits {low} and {high} do not fit.") from None
    for k in np.flatnonzero(~((lows <= highs) & (lows < np.inf) & (highs > -np.inf))):
        raise InputError(f"No number lies between {lows[k]} and {highs[k]}, the limits of row {k} of {name}.")
    return Constraint(source, lows, highs)


def read_constraints(given: Any, objective: Call, probes: Floats) -> tuple[list[Call], Floats, int, int]:
    """The functions to call, the terms that `wrapping.combine` adds up, and the numbers of g and h."""
    several = isinstance(given, Iterable) and not isinstance(given, Mapping | str)
    calls, dim = [objective], probes.shape[1]
    # Each output is a list of (place, weight) over the vector [1, x, every call's values].
    objectives = [[(1 + dim + k, 1.0)] for k in range(objective.size)]
    g, h = [], []
    for index, one in enumerate(given if several else [] if given is None else [given]):
        source, lows, highs = _read(one, f"constraints[{index}]", probes)
        first = 1 + dim + sum(call.size for call in calls)
        for k, (low, high) in enumerate(zip(lows, highs, strict=True)):
            if isinstance(source, Call):
                c = [(first + k, 1.0)]
            else:
                row = slice(source.indptr[k], source.indptr[k + 1])
                c = list(zip(1 + source.indices[row], source.data[row], strict=True))
            if low == high:
                h.append([*c, (0, -low)])
                continue
            if low > -np.inf:
                g.append([*((place, -weight) for place, weight in c), (0, low)])
            if high < np.inf:
                g.append([*c, (0, -high)])
        if isinstance(source, Call):
            calls.append(source)
    terms = [(k, *term) for k, output in enumerate(objectives + g + h) for term in output]
    return calls, np.array(terms, dtype=np.float64).ravel(), len(g), len(h)
