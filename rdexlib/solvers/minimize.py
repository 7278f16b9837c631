"""The front door: two calls in the style of SciPy's, for one objective and for several, on one path."""

import copy
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rdexlib.base.arrays import Floats, Rng
from rdexlib.base.checks import MAX_EVALS, InputError, number, whole
from rdexlib.problems.base import BaseProblem
from rdexlib.problems.bounds import read_starts
from rdexlib.problems.clock import Clock
from rdexlib.problems.user import Problem
from rdexlib.solvers.batches import batch_evaluation
from rdexlib.solvers.keywords import asker, check_options, read_seed, read_stop, read_workers
from rdexlib.solvers.meter import USED, Meter
from rdexlib.solvers.methods import Method, MethodLike, method_names
from rdexlib.solvers.methods import method as as_method
from rdexlib.solvers.random import stream, uniform
from rdexlib.solvers.result import FrontResult, Result, result_of, so_far
from rdexlib.solvers.run import Run, takes_batches
from rdexlib.solvers.tracks import SeveralObjectives
from rdexlib.solvers.watch import Watch

DEFAULT_METHOD = "rdex-plus"
DEFAULT_MULTI_METHOD = "rdex-mop-plus"


def minimize(
    fun: Callable[..., Any] | BaseProblem,
    bounds: Any = None,
    constraints: Any = (),
    *,
    args: Any = (),
    integrality: Any = None,
    eq_tolerance: float | None = None,
    method: MethodLike = DEFAULT_METHOD,
    x0: Any = None,
    seed: Any = None,
    rng: Any = None,
    max_evals: int | None = None,
    target: float | None = None,
    patience: int | None = None,
    max_time: float | None = None,
    vectorized: bool = False,
    workers: Any = None,
    callback: Callable[..., Any] | None = None,
    progress: bool = False,
    checkpoints: int = 2000,
    record: bool = False,
    **options: Any,
) -> Result:
    """Minimise a problem, or `fun(x, *args)` within `bounds` and `constraints`.

    The problem: see `Problem` for args, integrality, eq_tolerance and vectorized.
    method: a name, a result of `method()`, or your own optimiser. Other keywords are its options.
    x0: a point to start from, or a row for each of several.
    seed, or rng: a number or a NumPy generator, which fixes the result. None draws one, which is reported.

    max_evals: the budget, by default 20000·D. The methods pace themselves by it, and spend it all, unless
    target: a feasible point has f at or below this,
    patience: so many evaluations in a row bring no new best point, or
    max_time: so many seconds have passed, compilation aside.

    workers: a number of processes (-1 for one a core), or a `map`, or a pool or Dask client that has one.
        1 is the same as none.
    callback: called every 10·D evaluations with the best point so far (x, fun, violation, feasible, nfev).
        It stops the run by returning True or raising StopIteration.
    checkpoints: the trace has this many rows, after the first point's.
    record: keep the method's inner state, as `result.state`.

    An exception that ends the run, Ctrl-C included, carries the result so far as its `result`.
    """
    chosen = _method(method, options, "constrained", minimize)
    stop = read_stop(target, patience, max_time)
    clock = Clock(stop.seconds)
    problem = _problem(fun, bounds, constraints, args, integrality, vectorized, eq_tolerance, x0, clock)
    return _optimise(
        problem,
        chosen,
        x0=x0,
        seed=read_seed(seed, rng),
        max_evals=max_evals,
        stop=stop,
        clock=clock,
        workers=read_workers(workers),
        callback=callback,
        progress=progress,
        checkpoints=checkpoints,
        record=record,
    )


def minimize_multi(
    fun: Callable[..., Any] | BaseProblem,
    bounds: Any = None,
    constraints: Any = (),
    *,
    args: Any = (),
    integrality: Any = None,
    eq_tolerance: float | None = None,
    method: str | Method | None = None,
    x0: Any = None,
    seed: Any = None,
    rng: Any = None,
    max_evals: int | None = None,
    max_time: float | None = None,
    vectorized: bool = False,
    workers: Any = None,
    callback: Callable[..., Any] | None = None,
    progress: bool = False,
    checkpoints: int = 500,
    front: ArrayLike | None = None,
    record: bool = False,
    **options: Any,
) -> FrontResult:
    """Minimise all objectives of a problem, or of a `fun(x, *args)` that returns two or more numbers.

    The keywords are those of `minimize`, but for these:
    method: by default "rdex-mop-plus", or "rdex-mop" if options of that method are given.
    x0: may be the X of an earlier result.
    max_evals: by default 100000.
    front: reference points for the trace's IGD; by default the problem's own, if it has any.
    callback: called about once a generation with the points so far (X, F, nfev).
    record: only a plain method keeps an inner state.
    """
    if method is None:
        released = options and options.keys() <= set(as_method("rdex-mop").option_names)
        method = "rdex-mop" if released else DEFAULT_MULTI_METHOD
    chosen = _method(method, options, "multi", minimize_multi)
    stop = read_stop(None, None, max_time)
    clock = Clock(stop.seconds)
    problem = _problem(fun, bounds, constraints, args, integrality, vectorized, eq_tolerance, x0, clock)
    return _optimise(
        problem,
        chosen,
        x0=x0,
        seed=read_seed(seed, rng),
        max_evals=max_evals,
        stop=stop,
        clock=clock,
        workers=read_workers(workers),
        callback=callback,
        progress=progress,
        uncounted=problem is not fun and callable(fun),
        checkpoints=checkpoints,
        front=front,
        record=record,
    )


def _method(given: MethodLike, options: dict[str, Any], track: str, door: Callable[..., Any]) -> Method:
    chosen = as_method(given)
    if chosen.track != track:
        if track == "multi":
            raise InputError(f"{chosen.name} is for one objective. Use {' or '.join(method_names(track))}.")
        raise InputError(f"{chosen.name} is for several objectives: use minimize_multi.")
    check_options(options, chosen.option_names if options else [], door)
    return as_method(chosen, **options)


def _problem(
    fun: Any,
    bounds: Any,
    constraints: Any,
    args: Any,
    integrality: Any,
    vectorized: Any,
    tolerance: Any,
    x0: Any,
    clock: Clock,
) -> BaseProblem:
    if not isinstance(fun, BaseProblem):
        keywords = {"integrality": integrality, "vectorized": vectorized, "eq_tolerance": tolerance}
        return Problem(fun, bounds, constraints, args=args, x0=x0, _clock=clock, **keywords)
    parts = bounds, constraints, args, integrality, vectorized or None
    if any(not (part is None or isinstance(part, tuple) and not part) for part in parts):
        raise InputError(f"{fun.name} is a whole problem: it takes no bounds, constraints, args or the like.")
    if tolerance is not None:
        fun = copy.copy(fun)
        fun.eq_tolerance = number("eq_tolerance", tolerance, 0, 1e100)
    return fun


def _draws(problem: BaseProblem, rng: Rng) -> Iterator[Floats]:
    """The very points that a solver would draw first."""
    while True:
        shares = np.array([uniform(rng) for _ in problem.lower])
        yield np.minimum(problem.lower + shares * (problem.upper - problem.lower), problem.upper)


def _count_objectives(
    problem: Problem, start: Floats, rng: Rng, max_evals: int | None, clock: Clock
) -> Floats:
    """Let the problem learn how many objectives it has. Returns the start, with any points drawn for that."""
    budget = SeveralObjectives.budget(problem) if max_evals is None else max_evals
    candidates = islice(chain(start, _draws(problem, rng)), whole("max_evals", budget, 1, MAX_EVALS))
    try:
        tried = problem.count_objectives(clock.timed(candidates))
    except Exception as error:
        problem.explain(error)
        raise
    return max(start, tried, key=len)


def _optimise(
    problem: BaseProblem,
    method: Method,
    *,
    x0: Any,
    seed: int,
    max_evals: int | None,
    clock: Clock,
    workers: Any,
    callback: Any,
    progress: bool,
    uncounted: bool = False,
    **keywords: Any,
) -> Any:
    """Check what is left, and run. Further keywords are those of `Run`.

    `uncounted` says that the number of objectives is not yet known.
    """
    ask = None if callback is None else asker(callback)
    rng = stream(seed)
    if x0 is not None and method.optimiser:
        raise InputError(f"{method.name} is your own optimiser, and takes no x0 from us.")
    vectorized = isinstance(problem, Problem) and problem.batched
    if (workers is not None or vectorized) and not takes_batches(method):
        keyword = "vectorized" if workers is None else "workers"
        raise InputError(f"{method.name} evaluates one point at a time, so it cannot use {keyword}.")
    start = np.empty((0, problem.dim)) if x0 is None else read_starts(x0, problem.lower, problem.upper)
    starts = len(start)  # the user's own: counting the objectives may add more
    cut_short = ""

    def look(meter: Meter) -> bool:
        nonlocal cut_short
        best = so_far(run)
        if progress:
            bar.set_postfix_str(best._status(), refresh=False)
            bar.update(best.nfev - bar.n)
        ready = problem.n_objectives == 1 or best.nfev > run.track.round  # a first generation has been noted
        if ask and ready and ask(best, best.nfev / meter.budget):
            cut_short = "The callback stopped the run"
        return bool(cut_short)

    with ExitStack() as stack:
        batch = stack.enter_context(batch_evaluation(problem, workers))
        if uncounted and isinstance(problem, Problem):
            start = _count_objectives(problem, start, rng, max_evals, clock)
        run = Run(problem, method, max_evals, batch=batch, clock=clock, starts=starts, **keywords)
        if progress:
            from tqdm import tqdm

            bar = stack.enter_context(
                tqdm(total=run.meter.budget, desc=method.name, unit="eval", unit_scale=True)
            )
        watch = Watch(look, run.track.round if ask else 0) if ask or progress else None
        try:
            run.perform(seed, rng, start, watch)
        except BaseException as error:
            _hand_over(error, run, seed)
            raise
        if progress:
            bar.update(int(run.meter.counts[USED]) - bar.n)
    return result_of(run, seed, cut_short)


def _hand_over(error: Any, run: Run, seed: int) -> None:
    """Let the exception carry the result so far, unless it has a `result` of its own."""
    if run.meter.counts[USED] > 1 and isinstance(getattr(error, "result", None), Result | FrontResult | None):
        with suppress(AttributeError):
            error.result = result_of(run, seed, f"{type(error).__name__} stopped the run")
            error.add_note(
                f"The result so far ({error.result._status()}) is this exception's `result`. "
                "At a prompt or in a notebook, that is sys.last_value.result."
            )
