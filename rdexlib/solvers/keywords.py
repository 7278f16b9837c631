"""Reading the keywords of `minimize` and `minimize_multi`, in our spelling and in SciPy's."""

import inspect
import math
import numbers
import secrets
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from rdexlib.base.checks import MAX_EVALS, InputError, number, unknown, whole
from rdexlib.problems.calls import takes
from rdexlib.solvers.watch import Stop

_SCIPY = {
    "maxiter": "max_evals, which counts evaluations: (maxiter + 1) · popsize · D",
    "maxfun": "max_evals",
    "strategy": 'method, such as method="best/1" for "best1bin"',
    "popsize": "population, an option of most methods, which counts members and not members per variable",
    "mutation": 'f, an option of the classic methods such as method="rand/1". The others adapt it',
    "recombination": 'cr, an option of the classic methods such as method="rand/1". The others adapt it',
    "tol": "patience or target, which say when to stop",
    "atol": "patience or target, which say when to stop",
    "disp": "progress",
    "polish": 'method="rdex-plus", the default, which descends from its best points as it goes',
    "init": "x0, which may have a row for each of several starting points",
    "updating": "vectorized or workers, either of which makes a method update once a generation",
    "jac": "the default method, which estimates the gradients itself",
    "options": "the options themselves as keywords, such as max_evals=10_000",
}


def check_options(given: Iterable[str], options: list[str], function: Callable[..., Any]) -> None:
    """Refuse a keyword that is neither the function's nor an option of its method."""
    for name in given:
        if name in _SCIPY and name not in options:
            raise InputError(f"{name} is SciPy's keyword. Here, use {_SCIPY[name]}.")
        if name in ("target", "patience") and name not in options:
            raise InputError(f"{name} is for one objective. With several, use max_time or a callback.")
        if name not in options:
            raise unknown("option", name, [*inspect.signature(function).parameters][:-1] + options)


def read_seed(seed: Any, rng: Any = None) -> int:
    """The seed as a number: drawn from a NumPy generator, or for None from the operating system."""
    if seed is not None and rng is not None:
        raise InputError("rng is another name for seed. Give one of them.")
    seed = rng if seed is None else seed
    if isinstance(seed, np.random.RandomState):
        return int(seed.randint(2**31, dtype=np.int64))
    if isinstance(seed, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(seed).integers(2**31))
    return secrets.randbits(31) if seed is None else whole("seed", seed, 0, 2**128)


def read_stop(target: Any, patience: Any, max_time: Any) -> Stop:
    return Stop(
        -math.inf if target is None else number("target", target, -math.inf, math.inf),
        MAX_EVALS if patience is None else whole("patience", patience, 1, MAX_EVALS),
        math.inf if max_time is None else number("max_time, in seconds,", max_time, 0, math.inf),
    )


def read_workers(workers: Any) -> Any:
    """1 is SciPy's default, and asks for nothing."""
    is_one = isinstance(workers, numbers.Real) and not isinstance(workers, bool) and workers == 1
    return None if is_one else workers


def asker(callback: Any) -> Callable[..., bool]:
    """The callback, as a function of the best so far and the share of the budget spent. True stops."""
    takes_one = takes(callback, 1)
    if takes_one is None:  # some built-in functions show no signature
        takes_one, names = callable(callback), []
    else:
        names = list(inspect.signature(callback).parameters)
    by_name, named = names == ["intermediate_result"], "convergence" in names
    older = named or (takes(callback, 2) and not takes_one)
    if not (by_name or older or takes_one):
        raise InputError(
            "callback must take one argument, the intermediate result, or two, xk and convergence."
        )

    def ask(best: Any, spent: float = 0.0) -> bool:
        try:
            if older:
                x = best.x if "x" in best else best.X
                return bool(callback(x, convergence=spent) if named else callback(x, spent))
            return bool(callback(intermediate_result=best) if by_name else callback(best))
        except StopIteration:
            return True

    return ask
