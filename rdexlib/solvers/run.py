"""One run of one method on one problem, with any number of objectives: checked, metered, and carried out."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rdexlib.base.arrays import Floats, Ints, Rng
from rdexlib.base.checks import MAX_EVALS, InputError, whole
from rdexlib.compile.identity import digest
from rdexlib.problems.base import HUGE, BaseProblem
from rdexlib.problems.clock import Clock
from rdexlib.problems.fronts import as_front
from rdexlib.problems.user import Problem
from rdexlib.solvers.batches import Batches
from rdexlib.solvers.external import run_external
from rdexlib.solvers.meter import LIMIT, USED, Meter, evaluate, metered
from rdexlib.solvers.methods import Method, MethodLike, method_names
from rdexlib.solvers.methods import method as as_method
from rdexlib.solvers.published.multi import members
from rdexlib.solvers.random import stream
from rdexlib.solvers.referee import REVIEWS, Referee
from rdexlib.solvers.starts import best_first, needs_survey, restore_starts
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

    def leaders(self) -> tuple[Floats, float]:
        """The points that the run would return now, as rows, and their violation."""
        return self.meter.best_x[None].copy(), float(self.meter.best[1])

    def overrule(self, violations: Floats) -> None:
        """The leaders passed as feasible, but have these violations. The trace must claim no less."""
        self.meter.best[1] = violations[0]
        np.maximum(self.meter.trace[1], violations[0], out=self.meter.trace[1])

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

    def leaders(self) -> tuple[Floats, float]:
        noted = self.record.latest[~np.isnan(self.record.latest[:, 0])]
        return noted[:, : len(self.meter.lower)], float(noted[0, -1]) if len(noted) else math.inf

    def overrule(self, violations: Floats) -> None:
        latest, least = self.record.latest, violations.min()
        kept = latest[np.flatnonzero(violations == least)]
        kept[:, -1] = least
        latest[:] = np.nan
        latest[: len(kept)] = kept
        if least > 0:
            noted = self.record.violation
            np.maximum(noted, least, out=noted)
            self.record.igd[:] = np.inf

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
        clock: Clock | None = None,
        starts: int = 0,
    ) -> None:
        """`starts` is the number of the user's starting points, and `clock` has the time spent already."""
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
        kept = starts if self.method.track == "multi" else 0  # with one objective, the meter keeps the best
        self.metered = metered(problem, budget, checkpoints, None, stop, self.batches, clock, kept)
        self.meter, self.note = self.metered.meter, ""
        self.state: dict[str, Floats] | None = None
        gauge = self.metered.gauge
        self.referee: Referee | None = None
        if isinstance(problem, Problem) and gauge and gauge.estimated.any():
            self.referee = Referee(problem, gauge)
        self.interrupted = False  # whether a review has stopped the solver
        if self.batches:
            self.batches.counts = self.meter.counts
        front = None if front is None else as_front(front, problem.n_objectives)
        self.track = track(self.meter, self.method.options, front, self.recorded)

    def perform(self, seed: int | None, rng: Rng, start: Floats, watch: Watch | None) -> None:
        """`rng` is the seed's stream, and `start` the points to evaluate first."""
        if self.referee:
            self.metered.reviews = {math.ceil(share * self.meter.budget): self._review for share in REVIEWS}
        try:
            with self.metered:
                self.metered.lookout.watch = watch
                if self.method.optimiser:
                    run_external(self.method.optimiser, self.problem, self.meter, seed, self.metered.gauge)
                    self._judge()
                else:
                    self._search(rng, start)
        except Exception as error:
            self.problem.explain(error)
            raise

    def _search(self, rng: Rng, start: Floats) -> None:
        """Run the solver. If its answer is overruled, run it again from there, on the rest of the budget."""
        meter, lookout = self.meter, self.metered.lookout
        if needs_survey(self.method, start):
            start = best_first(meter, start)
        while True:
            self._solve(rng, start)
            self._count_unread()
            if len(self.metered.first_points):
                restore_starts(self.metered, self.track.record)
            overruled = self._judge()
            is_over = lookout.has_ended_run or meter.counts[USED] >= meter.budget
            if is_over or not (overruled or self.interrupted):
                return
            start, self.interrupted = self.track.leaders()[0], False
            meter.counts[LIMIT] = min(meter.budget, meter.counts[USED] + meter.patience)

    def _solve(self, rng: Rng, start: Floats) -> None:
        state = self.method.family.solve(self.meter, self.method.options, rng, start, self.track.record)
        self.note = state.pop("note", "") if isinstance(state, dict) else ""
        if self.recorded and self.state:
            state = {name: np.concatenate([rows, state[name]]) for name, rows in self.state.items()}
        self.state = state if self.recorded else None

    def _count_unread(self) -> None:
        """Take in the rest of a batch that the solver stopped in, out of the watch's sight."""
        if self.batches:
            lookout = self.metered.lookout
            watch, lookout.watch = lookout.watch, None
            for x, _ in list(self.batches.ready):
                self.track.count(x)
            self.batches.ready.clear()
            self.batches.waiting.clear()
            lookout.watch = watch

    def _review(self) -> None:
        """During the run, hold the gauge to the terms at one leader.

        A solver's members keep the verdicts that they were given, so one that was misled must start again.
        """
        points, violation = self.track.leaders()
        if not self.referee or violation == math.inf:
            return
        x = self.problem.snap(points[len(points) // 2])
        if violation > 0:
            self.referee.make_room(x)
        elif (violations := self.referee.violations(x[None])).any():
            if self.method.optimiser:
                self.track.overrule(violations)
            else:
                self.interrupted, self.meter.counts[LIMIT] = True, 0

    def _judge(self) -> bool:
        """Hold each leader to the terms at its own point. True if any that had passed as feasible is not."""
        self.metered.reraise()
        if not self.referee:
            return False
        points, violation = self.track.leaders()
        if violation > 0:
            return False
        violations = self.referee.violations(self.problem.snap(points))
        if violations.any():
            self.track.overrule(violations)
        return bool(violations.any())

    def outcome(self) -> Outcome:
        value, violation, solution = self.track.traces(self.problem)
        return Outcome(self.meter.evals, value, violation, solution, int(self.meter.counts[USED]), self.state)


def takes_batches(method: Method) -> bool:
    return method.optimiser is None and method.family.batches


def runner_key(track: str) -> str | None:
    """A hash of the code here that decides what a study keeps of a run."""
    steps = Run.perform, Run._search, Run._solve, Run._count_unread, Run.outcome
    return digest(TRACKS[track], metered, stream, *steps)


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
    start = np.array([] if x0 is None else x0, float).reshape(-1, problem.dim)
    run = Run(problem, method, max_evals, checkpoints=checkpoints, record=record, starts=len(start))
    run.perform(seed, stream(seed), start, watch)
    return run.outcome()
