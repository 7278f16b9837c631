"""One run of one method on one problem, with any number of objectives: checked, metered, and carried out."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rdexlib.base.arrays import Floats, Ints, Rng
from rdexlib.base.checks import MAX_EVALS, InputError, whole
from rdexlib.compile.identity import digest
from rdexlib.problems.base import HUGE, BaseProblem
from rdexlib.problems.fronts import as_front
from rdexlib.solvers.batches import Batches
from rdexlib.solvers.external import run_external
from rdexlib.solvers.meter import LIMIT, USED, Meter, evaluate, metered
from rdexlib.solvers.methods import Method, MethodLike, method_names
from rdexlib.solvers.methods import method as as_method
from rdexlib.solvers.published.multi import members
from rdexlib.solvers.random import stream
from rdexlib.solvers.watch import Stop, Watch


class Outcome(NamedTuple):
    """The best so far at each checkpoint, the final solution, and the inner state if recorded.

    With several objectives, `value` is the lowest IGD so far, and `solution` the feasible points' objectives.
    """

    evals: Ints
    value: Floats
    violation: Floats
    solution: Floats
    nfev: int
    state: dict[str, Floats] | None = None


class OneObjective:
    """All that differs by the number of objectives: here the meter itself keeps the best point."""

    checkpoints = 2000

    @staticmethod
    def budget(problem: BaseProblem) -> int:
        return 20_000 * problem.dim

    def __init__(self, meter: Meter, options: Any, front: Floats | None, record: bool) -> None:
        self.meter, self.record, self.round = meter, record, 10 * len(meter.lower)

    def count(self, x: Floats) -> None:
        """Take in a point that was evaluated with its batch, but that the solver stopped before reading."""
        self.meter.counts[LIMIT] = self.meter.counts[USED] + 1
        evaluate(self.meter, x)

    def traces(self, problem: BaseProblem) -> tuple[Floats, Floats, Floats]:
        f, violation = self.meter.trace
        return np.where((f == HUGE) & (violation > 0), np.inf, f), violation, problem.snap(self.meter.best_x)


class SeveralObjectives:
    """Here the solver notes its nondominated members in a record, once a generation."""

    checkpoints = 500

    @staticmethod
    def budget(problem: BaseProblem) -> int:
        return 100_000

    def __init__(self, meter: Meter, options: Any, front: Floats | None, record: bool) -> None:
        if front is None and getattr(options, "target_igd", None):
            raise InputError("target_igd needs reference points to measure IGD against: pass front=...")
        self.meter, self.record = meter, members.new_record(meter, options, front, len(meter.evals) - 1)
        self.round, self.measured = len(self.record.latest), front is not None

    def count(self, x: Floats) -> None:
        self.meter.counts[USED] += 1

    def traces(self, problem: BaseProblem) -> tuple[Floats, Floats, Floats]:
        igd = np.minimum.accumulate(self.record.igd) if self.measured else self.record.igd * np.nan
        _, f, violation = members.latest(self.record)
        least = np.minimum.accumulate(self.record.violation)
        return igd, least if problem.n_ineq + problem.n_eq else np.zeros(len(igd)), f[violation == 0]


TRACKS: dict[str, Any] = {"constrained": OneObjective, "multi": SeveralObjectives}


def check_track(method: Method, problem: BaseProblem) -> None:
    if (method.track == "multi") != (problem.n_objectives > 1):
        solves = "several objectives" if method.track == "multi" else "one objective"
        names = ", ".join(method_names("multi" if problem.n_objectives > 1 else "constrained")[:4])
        raise InputError(
            f"{method.name} is for {solves}, but {problem.name} has {problem.n_objectives}. Try {names}."
        )


class Run:
    """A run, ready to `perform`. Its `outcome` can be read however it ends."""

    def __init__(
        self,
        problem: BaseProblem,
        method: MethodLike,
        max_evals: int | None,
        *,
        checkpoints: int | None = None,
        stop: Stop | None = None,
        record: bool = False,
        front: ArrayLike | None = None,
        batch: Callable[[Floats], Floats] | None = None,
    ) -> None:
        self.problem, self.method, self.recorded = problem, as_method(method), bool(record)
        check_track(self.method, problem)
        track = TRACKS[self.method.track]
        budget = whole("max_evals", track.budget(problem) if max_evals is None else max_evals, 1, MAX_EVALS)
        checkpoints = whole(
            "checkpoints", track.checkpoints if checkpoints is None else checkpoints, 1, 10**6
        )
        front = getattr(problem, "front", None) if front is None else front
        if batch is None and problem.batched and takes_batches(self.method):
            batch = problem.evaluate_batch
        self.batches = Batches(problem, batch) if batch else None
        self.metered = metered(problem, budget, checkpoints, None, stop, self.batches)
        self.meter, self.state, self.note = self.metered.meter, None, ""
        if self.batches:
            self.batches.counts = self.meter.counts
        front = None if front is None else as_front(front, problem.n_objectives)
        self.track = track(self.meter, self.method.options, front, self.recorded)

    def perform(self, seed: int | None, rng: Rng, start: Floats, watch: Watch | None) -> None:
        """`rng` is the seed's stream, and `start` the points to evaluate first."""
        self.metered.lookout.watch = watch
        with self.metered as meter:
            if self.method.optimiser:
                self._hand_to(self.method.optimiser, seed)
            else:
                state = self.method.family.solve(meter, self.method.options, rng, start, self.track.record)
                self.note = state.pop("note", "") if isinstance(state, dict) else ""
                self.state = state if self.recorded else None
            self.metered.lookout.watch = None
            for x, _ in list(self.batches.ready) if self.batches else ():
                self.track.count(x)

    def _hand_to(self, optimiser: Callable[..., Any], seed: int | None) -> None:
        run_external(optimiser, self.problem, self.meter, seed)

    def outcome(self) -> Outcome:
        value, violation, solution = self.track.traces(self.problem)
        return Outcome(self.meter.evals, value, violation, solution, int(self.meter.counts[USED]), self.state)


def takes_batches(method: Method) -> bool:
    return method.optimiser is None and method.family.batches


def runner_key(track: str) -> str | None:
    """A hash of the code here that decides what a study keeps of a run."""
    return digest(TRACKS[track], metered, stream, Run.perform, Run.outcome)


def solve(
    problem: BaseProblem,
    method: MethodLike,
    max_evals: int,
    seed: int | None,
    *,
    checkpoints: int | None = None,
    x0: Floats | None = None,
    watch: Watch | None = None,
    record: bool = False,
) -> Outcome:
    """Run until the budget is spent or the watch says stop. x0, if given, must lie within the bounds."""
    run = Run(problem, method, max_evals, checkpoints=checkpoints, record=record)
    run.perform(seed, stream(seed), np.array([] if x0 is None else x0, float).reshape(-1, problem.dim), watch)
    return run.outcome()
