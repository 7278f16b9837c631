"""One run of one method on one problem, with any number of objectives: checked, metered, and carried out."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rdexlib.base.arrays import Floats, Ints, Rng
from rdexlib.base.checks import MAX_EVALS, InputError, whole
from rdexlib.compile.identity import digest
from rdexlib.problems.base import BaseProblem
from rdexlib.problems.clock import Clock
from rdexlib.problems.fronts import as_front
from rdexlib.problems.user import Problem
from rdexlib.solvers.batches import Batches
from rdexlib.solvers.external import run_external
from rdexlib.solvers.meter import LIMIT, USED, metered
from rdexlib.solvers.methods import Method, MethodLike, method_names
from rdexlib.solvers.methods import method as as_method
from rdexlib.solvers.random import stream
from rdexlib.solvers.referee import REVIEWS, Referee
from rdexlib.solvers.starts import best_first, needs_survey, restore_starts
from rdexlib.solvers.tracks import OneObjective, SeveralObjectives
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
        self.problem, self.method = problem, as_method(method)
        check_track(self.method, problem)
        track = TRACKS[self.method.track]
        budget = whole("max_evals", track.budget(problem) if max_evals is None else max_evals, 1, MAX_EVALS)
        checkpoints = (
            track.checkpoints if checkpoints is None else whole("checkpoints", checkpoints, 1, 10**6)
        )
        front = getattr(problem, "front", None) if front is None else front
        front = None if front is None else as_front(front, problem.n_objectives)

        if batch is None and problem.batched and takes_batches(self.method):
            batch = problem.evaluate_batch
        self.batches = Batches(problem, batch) if batch else None
        kept = starts if self.method.track == "multi" else 0  # with one objective, the meter keeps the best
        self.metered = metered(problem, budget, checkpoints, None, stop, self.batches, clock, kept)
        self.meter = self.metered.meter
        if self.batches:
            self.batches.counts = self.meter.counts

        self.recorded = bool(record)
        self.track = track(self.meter, self.method.options, front, self.recorded)
        self.state: dict[str, Floats] | None = None
        self.note = ""  # from the solver, for the result's message

        gauge = self.metered.gauge
        self.referee: Referee | None = None
        if isinstance(problem, Problem) and gauge and gauge.estimated.any():
            self.referee = Referee(problem, gauge)
        self.interrupted = False  # whether a review has stopped the solver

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
        options = self.method.options
        if self.recorded and self.method.is_plain:
            options = replace(options, recorded=True)
        state = self.method.family.solve(self.meter, options, rng, start, self.track.record)
        self.note = state.pop("note", "") if isinstance(state, dict) else ""
        if self.recorded:
            self.state = _joined(self.state, state) if self.state else state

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


def _joined(*states: dict[str, Floats]) -> dict[str, Floats]:
    """The rows of several inner states in turn, with NaN where one of them lacks a column."""
    names = dict.fromkeys(name for state in states for name in state)
    blanks = [np.full(max(map(len, state.values()), default=0), np.nan) for state in states]
    parts = list(zip(states, blanks, strict=True))
    return {name: np.concatenate([state.get(name, blank) for state, blank in parts]) for name in names}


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
