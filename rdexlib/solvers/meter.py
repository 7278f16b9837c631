"""All that a solver sees of a problem. The meter counts evaluations, keeps the best point and the trace."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rdexlib.base.arrays import Floats, Ints, Rng
from rdexlib.compile.jit import inline
from rdexlib.compile.native import Evaluator, interpreted, invoke
from rdexlib.problems.base import BaseProblem
from rdexlib.problems.clock import Clock
from rdexlib.problems.tolerance import LEAST
from rdexlib.solvers.first_points import copying
from rdexlib.solvers.random import uniform
from rdexlib.solvers.watch import Lookout, Stop, Watch

USED, LIMIT, CHECKPOINT, NEXT_LOOK = range(4)


class Meter(NamedTuple):
    lower: Floats
    upper: Floats
    n_ineq: int
    n_eq: int
    eq_tolerance: float  # the least that any equality has anywhere
    budget: int
    out: Floats  # the last call's objectives, g and h
    best: Floats  # f and total violation of the best point so far
    best_x: Floats
    evals: Ints  # evaluations at each checkpoint
    trace: Floats  # `best` at each checkpoint, (2, checkpoints)
    counts: Ints  # indexed by USED, LIMIT, CHECKPOINT and NEXT_LOOK
    address: int
    data: Floats
    watch_address: int
    watch_data: Floats
    tolerances: Floats  # at the last call's point, each equality is met while it misses by less
    whole: Ints  # 1 for each variable that the problem rounds to a whole number
    batched: bool  # whether the problem gains from being told of points ahead: see `announce`
    ahead_address: int
    ahead_data: Floats
    best_out: Floats  # `out` at the best point
    target: float  # see Stop
    patience: int


@inline
def used(meter: Meter) -> int:
    return meter.counts[USED]


@inline
def progress(meter: Meter) -> float:
    """t, the share of the budget that is spent."""
    return meter.counts[USED] / meter.budget


@inline
def finished(meter: Meter) -> bool:
    return meter.counts[USED] >= meter.counts[LIMIT]


@inline
def better(f1: float, v1: float, f2: float, v2: float) -> bool:
    """Feasibility first: the lower violation wins, and then the lower f."""
    return (v1 < v2) | ((v1 == v2) & (f1 < f2))


@inline
def scatter(meter: Meter, rng: Rng, start: Floats, i: int, x: Floats) -> None:
    """Write member i of a first population into x: the user's start if there is one, else uniform."""
    for j in range(len(meter.lower)):
        low, high = meter.lower[j], meter.upper[j]
        x[j] = start[i, j] if i < len(start) else min(low + uniform(rng) * (high - low), high)


@inline
def total_violation(meter: Meter) -> float:
    """Of the last call: every positive g, and abs(h) of every unmet equality. inf if any is not finite."""
    total, probe = 0.0, 0 * meter.out[0]
    for k in range(meter.n_ineq):
        g = meter.out[np.uint64(1 + k)]
        total += max(g, 0.0)
        probe += 0 * g
    for k in range(meter.n_eq):
        miss = abs(meter.out[np.uint64(1 + meter.n_ineq + k)])
        total += 0.0 if miss < meter.tolerances[k] else miss
        probe += 0 * miss
    return total if probe == 0 else math.inf


@inline
def _ask(meter: Meter, x: Floats) -> bool:
    if finished(meter):
        return False
    meter.counts[USED] += 1
    if invoke(meter.address, x, len(meter.lower), meter.data, meter.out):
        meter.counts[LIMIT] = 0
        return False
    return True


@inline
def _let_python_look(meter: Meter) -> None:
    if used(meter) >= meter.counts[NEXT_LOOK] and invoke(
        meter.watch_address, meter.out, 0, meter.watch_data, meter.out
    ):
        meter.counts[LIMIT] = 0


@inline
def call(meter: Meter, x: Floats) -> bool:
    """Spend one evaluation, leaving the outputs in meter.out. False, with no call, once the run is over."""
    if not _ask(meter, x):
        return False
    _let_python_look(meter)
    return True


@inline
def evaluate(meter: Meter, x: Floats) -> tuple[float, float]:
    """Spend one evaluation: f and the total violation, both inf if not finite or the run is over."""
    if not _ask(meter, x):
        return math.inf, math.inf
    violation = total_violation(meter)
    f = meter.out[0] if violation < math.inf else math.inf
    if better(f, violation, meter.best[0], meter.best[1]) or used(meter) == 1:
        meter.best[0], meter.best[1] = f, violation
        for j in range(len(meter.lower)):
            meter.best_x[j] = x[j]
        for j in range(len(meter.out)):
            meter.best_out[j] = meter.out[j]
        done = violation == 0 and f <= meter.target
        meter.counts[LIMIT] = used(meter) if done else min(meter.budget, used(meter) + meter.patience)
    k = meter.counts[CHECKPOINT]
    while k < len(meter.evals) and meter.evals[k] <= used(meter):
        meter.trace[0, k], meter.trace[1, k] = meter.best[0], meter.best[1]
        k = meter.counts[CHECKPOINT] = k + 1
    _let_python_look(meter)
    return f, violation


@inline
def announce(meter: Meter, x: Floats) -> None:
    """Promise to evaluate x, so that a vectorized or parallel problem can take several points at once.

    Announce some points, then evaluate exactly those in the same order, before any other. It costs no
    evaluation, and does nothing unless `meter.batched`.
    """
    if meter.batched and invoke(meter.ahead_address, x, len(meter.lower), meter.ahead_data, meter.out):
        meter.counts[LIMIT] = 0


class metered:  # noqa: N801
    """A meter for one run, as a context. Leaving it completes the trace and raises what stopped the run.

    Compiled code hands control to Python about 20 times a second, watched or not, so that Ctrl-C is heard.
    """

    def __init__(
        self,
        problem: BaseProblem,
        budget: int,
        checkpoints: int = 2000,
        watch: Watch | None = None,
        stop: Stop | None = None,
        batches: Any = None,
        clock: Clock | None = None,
        first_points: int = 0,
    ):
        """`batches`, a `solvers.batches.Batches`, answers for the problem and takes the announced points.

        `clock` has the part of the stop's seconds that is spent already. So many `first_points` are kept with
        their outputs, a row each, in the attribute of that name.
        """
        self.stop = stop or Stop()
        clock = clock or Clock(self.stop.seconds)
        gauge = problem.gauge(clock)
        self.gauge = gauge.copy() if gauge else None
        self.reviews: dict[int, Callable[[], None]] = {}  # what to call after so many evaluations
        always = bool(batches) or (self.stop.seconds < math.inf and not problem.is_compiled)
        self.lookout = Lookout(watch, self.stop.seconds - clock.spent, always)

        evaluator = (batches or problem).evaluator()
        looker = interpreted(self._look, 0, 0)
        ahead = batches.listener() if batches else looker
        self.evaluators: tuple[Evaluator, ...] = evaluator, looker, ahead
        tolerances = np.array(gauge.limits[LEAST] if gauge else problem.tolerances, dtype=np.float64)
        if self.gauge:
            evaluator = self.gauge.around(evaluator, tolerances)
        self.first_points = np.full((min(first_points, budget), problem.dim + problem.n_outputs), np.nan)
        if first_points:
            evaluator = copying(evaluator, self.first_points)
        self.evaluators += (evaluator,)

        self.meter = Meter(
            lower=np.array(problem.lower, dtype=np.float64),
            upper=np.array(problem.upper, dtype=np.float64),
            n_ineq=int(problem.n_ineq),
            n_eq=int(problem.n_eq),
            eq_tolerance=float(tolerances.min() if gauge else problem.eq_tolerance),
            budget=int(budget),
            out=np.zeros(problem.n_outputs),
            best=np.full(2, np.inf),
            best_x=np.full(problem.dim, np.nan),
            evals=np.maximum(1, -(-budget * np.arange(checkpoints + 1) // checkpoints)),
            trace=np.empty((2, checkpoints + 1)),
            counts=np.array([0, budget, 0, 1]),
            address=evaluator.address,
            data=evaluator.data,
            watch_address=looker.address,
            watch_data=looker.data,
            tolerances=tolerances,
            whole=np.array(problem.whole, dtype=np.int64),
            batched=bool(batches),
            ahead_address=ahead.address,
            ahead_data=ahead.data,
            best_out=np.full(problem.n_outputs, np.nan),
            target=float(self.stop.target),
            patience=int(self.stop.patience),
        )

    def _look(self, _: Floats) -> tuple[()]:
        counts = self.meter.counts
        count = int(counts[USED])
        if count in self.reviews:
            self.reviews.pop(count)()
        counts[NEXT_LOOK] = min([self.lookout.next_look(count), *self.reviews])
        if self.lookout.ends_run(count, self.meter):
            counts[LIMIT] = 0
        return ()

    def reraise(self) -> None:
        """Raise the exception that stopped the run, if one did."""
        for evaluator in self.evaluators:
            evaluator.reraise()

    def __enter__(self) -> Meter:
        return self.meter

    def __exit__(self, *_: object) -> None:
        self.meter.trace[:, self.meter.counts[CHECKPOINT] :] = self.meter.best[:, None]
        try:
            self.reraise()
        finally:  # these refer to us, and would keep the run's memory
            self.evaluators, self.reviews = (), {}
