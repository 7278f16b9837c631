"""All that differs between a run with one objective and a run with several."""

import math
from typing import Any

import numpy as np

from rdexlib.base.arrays import Floats
from rdexlib.base.checks import InputError
from rdexlib.problems.base import HUGE, BaseProblem
from rdexlib.solvers.meter import LIMIT, USED, Meter, evaluate
from rdexlib.solvers.published.multi import members


class OneObjective:
    """Here the meter itself keeps the best point."""

    checkpoints = 2000

    @staticmethod
    def budget(problem: BaseProblem) -> int:
        return 20_000 * problem.dim

    def __init__(self, meter: Meter, options: Any, front: Floats | None, record: bool) -> None:
        self.meter, self.record = meter, record
        self.round = 10 * len(meter.lower)  # evaluations that count as one iteration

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
        never_called = (f == HUGE) & (violation > 0)
        return np.where(never_called, np.inf, f), violation, problem.snap(self.meter.best_x)


class SeveralObjectives:
    """Here the solver notes its nondominated members in a record, once a generation."""

    checkpoints = 500

    @staticmethod
    def budget(problem: BaseProblem) -> int:
        return 100_000

    def __init__(self, meter: Meter, options: Any, front: Floats | None, record: bool) -> None:
        if front is None and getattr(options, "target_igd", None):
            raise InputError("target_igd needs reference points to measure IGD against: pass front=...")
        self.meter = meter
        self.record = members.new_record(meter, options, front, len(meter.evals) - 1)
        self.round = len(self.record.latest)
        self.measured = front is not None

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
