"""What every score starts from: runs that can be compared, rounded, and put in one order."""

from collections.abc import Sequence

import numpy as np

from rdexlib.base.checks import InputError, unknown, whole
from rdexlib.study.results import Results, Runs

NEGLIGIBLE = 1e-8
"""The competition records an objective value of smaller magnitude as 0."""
POWERS = np.append(10.0 ** np.arange(309.0), np.inf)


def has_fixed_unit(runs: Runs) -> bool:
    """A benchmark's definition fixes its unit, so absolute sizes mean something. A user's may be anything."""
    return runs.instance != "user"


def zero_below(runs: Runs) -> float:
    """The magnitude under which these runs' objective values count as 0."""
    return NEGLIGIBLE if has_fixed_unit(runs) else 0.0


def are_paired(a: Runs, b: Runs) -> bool:
    """Whether each run of a has the seed of the same run of b."""
    return bool(np.array_equal(a.seeds, b.seeds) and a.seeds[0] != -1)


def pools(results: Results, methods: Sequence[str] | None = None) -> dict[str, list[Runs]]:
    """For each problem, the runs of each method in turn. All must be there, with the same checkpoints."""
    if not isinstance(results, Results):
        raise InputError(
            f"Scoring needs Results, from run_study or read_results, not {type(results).__name__}."
        )
    found = {(runs.method, runs.problem): runs for runs in results}
    names = list(results.methods if methods is None else methods)
    for name in names:
        if name not in results.methods:
            raise unknown("method", name, results.methods)
    pooled = {}
    for problem in results.problems:
        missing = [name for name in names if (name, problem) not in found]
        if len(missing) == len(names):
            continue
        if missing:
            raise InputError(
                f"{missing[0]!r} has no runs on {problem}. Keep the problems that all methods share, "
                "with results.select(problems=...)."
            )
        first, *others = pooled[problem] = [found[name, problem] for name in names]
        for other in others:
            if not np.array_equal(first.evals[1:], other.evals[1:]):
                raise InputError(
                    f"{first.method!r} and {other.method!r} have different budgets or checkpoints on "
                    f"{problem}, so their runs cannot be compared."
                )
    return pooled


def significant(x: np.ndarray, digits: int) -> np.ndarray:
    """x rounded to so many significant digits. Zeros, infinities and NaN pass through."""
    digits = whole("digits", digits, 1, 17)
    if digits > 15:  # all that a float holds
        return x
    with np.errstate(all="ignore"):
        # What rounds up to a power of ten is treated like that power, so that both give the same float.
        places = digits - 1 - np.floor(np.log10(np.abs(x)) - np.log10(1 - 0.5 / 10**digits))
        scale = POWERS.take(np.abs(places).astype(int), mode="clip")
        result = np.where(places >= 0, np.rint(x * scale) / scale, np.rint(x / scale) * scale)
    return np.where(np.isfinite(result), result, x)


def rounded(
    value: np.ndarray, violation: np.ndarray, digits: int | None, zero: float = NEGLIGIBLE
) -> tuple[np.ndarray, np.ndarray]:
    """Which results are feasible, and the number that counts for each: f if feasible, else the violation.

    Rounding never makes a point feasible, and a point with no usable result gets an infinite violation.
    `digits=None` neither rounds nor sets values under `zero` to 0.
    """
    feasible = (violation == 0) & np.isfinite(value)
    number = np.where(feasible, value, np.where(violation > 0, violation, np.inf))
    if digits is None:
        return feasible, number
    number[feasible & (np.abs(number) < zero)] = 0
    return feasible, significant(number, digits)


def standing(
    value: np.ndarray, violation: np.ndarray, digits: int | None, zero: float = NEGLIGIBLE
) -> np.ndarray:
    """Each result as one number, lower being better: the violation if there is one, else i·f.

    NumPy orders complex numbers by real part and then by imaginary part, which is the order we need.
    """
    feasible, number = rounded(value, violation, digits, zero)
    result = np.zeros(number.shape, complex)
    np.copyto(result.real, number, where=~feasible)
    np.copyto(result.imag, number, where=feasible)
    return result
